//! Gives up the references of dead variables, and decides how long that can be put off.
//!
//! A dead variable is dropped, unless it is a heap block of known shape. That is released instead, which is Perceus's
//! drop specialisation: the dups of the slots that stay live are fused with the drop, and cost nothing if the heap
//! block is unique.
//!
//! ```text
//! with a drop         with a release
//! rest = xs[1]        rest = xs[1]
//! dup rest            release xs keeping [1]
//! drop xs             return rest
//! return rest
//! ```

use std::rc::Rc;

use rekind_ir::counted::{Release, SlotSet, Stmt};
use rekind_ir::{RepAtom, Shape, Var};

use super::Inserter;
use super::environment::{Binding, Reference, ValueInfo};

/// A release that keeps nothing and would drop more slots than this becomes a plain drop, which the runtime carries
/// out.
const MAX_INLINE_DROPS: usize = 2;

impl Inserter<'_, '_> {
    /// Emits every pending release, and frees the reuse tokens that have no further use.
    pub(super) fn flush(&mut self) {
        self.release_all_pending();
        self.free_useless_tokens();
    }

    /// Emits every pending release, including those of the dead slots that these releases keep.
    pub(super) fn release_all_pending(&mut self) {
        while let Some(var) = self.environment.pending_releases.pop() {
            self.release(var);
        }
    }

    /// Emits the pending releases that gain nothing by waiting: the cell will not be reused, and nothing is borrowed
    /// from the variable.
    pub(super) fn release_unneeded(&mut self) {
        self.release_unless_reusable_or(|_, binding| !binding.children.is_empty());
    }

    /// Emits the pending releases that are better made once before a switch than in each of its arms. A number that is
    /// yet to be loaded is no reason to wait here, though a borrowed object is.
    pub(super) fn release_before_switch(&mut self) {
        self.release_unless_reusable_or(Self::has_counted_child);
    }

    /// Emits each pending release, unless the cell may be reused or `is_worth_waiting` holds of the variable.
    fn release_unless_reusable_or(&mut self, is_worth_waiting: impl Fn(&Self, &Binding) -> bool) {
        for var in std::mem::take(&mut self.environment.pending_releases) {
            let binding = self.environment.binding(var);
            if self.has_reusable_cell(binding) || is_worth_waiting(self, binding) {
                self.environment.pending_releases.push(var);
            } else {
                self.release(var);
            }
        }
    }

    fn has_reusable_cell(&self, binding: &Binding) -> bool {
        binding.info.is_heap_block_of(self.future_allocations)
    }

    fn has_counted_child(&self, binding: &Binding) -> bool {
        binding.children.iter().any(|&child| self.is_counted(child))
    }

    /// Gives up the reference of a variable that is owned and dead.
    fn release(&mut self, var: Var) {
        let info = self.environment.binding(var).info.clone();
        if let ValueInfo::HeapBlock(shape) = &info {
            self.release_heap_block(var, shape);
        } else {
            self.detach_children(var);
            if let Some(rep) = self.rep_for_counting(var, &info) {
                self.emit(Stmt::Drop(self.output_name(var), rep));
            }
        }
        self.environment.remove(var);
    }

    fn release_heap_block(&mut self, var: Var, shape: &Rc<Shape>) {
        let kept = self.take_over_slots(var);
        self.detach_children(var);
        let object = self.output_name(var);
        let token = self.new_token_if_useful(var, shape);

        let counted_slots = shape.slots.iter().filter(|slot| slot.may_be_counted()).count();
        if token.is_none() && kept == 0 && counted_slots > MAX_INLINE_DROPS {
            self.emit(Stmt::Drop(object, RepAtom::POINTER));
            return;
        }
        // Which slots the token must hold is not known yet, so clean-up fills in `copied`.
        let release = Release { object, shape: shape.clone(), kept, token, copied: 0, site: self.function.site };
        self.emit(Stmt::Release(release));
    }

    /// Chooses the slots that the release of `heap_block` keeps, and returns them. The child in each such slot is
    /// loaded and becomes owned. A slot has only one reference to give, so any second child from it stays borrowed.
    fn take_over_slots(&mut self, heap_block: Var) -> SlotSet {
        let mut kept: SlotSet = 0;
        let mut still_borrowed = Vec::new();
        for child in self.environment.children(heap_block) {
            let binding = self.environment.binding(child);
            if let Reference::BorrowedFromSlot { slot, .. } = binding.reference
                && self.is_counted(child)
                && (kept & (1 << slot)) == 0
                && self.is_worth_owning(binding)
            {
                self.load(child);
                self.environment.make_owned(child);
                kept |= 1 << slot;
            } else {
                still_borrowed.push(child);
            }
        }
        self.environment.set_children(heap_block, still_borrowed);
        kept
    }

    /// Whether a child should get the reference in its slot. A dead child gets it only to be released in turn, for the
    /// sake of its own counted children or of its cell.
    fn is_worth_owning(&self, child: &Binding) -> bool {
        child.is_live || self.has_counted_child(child) || self.has_reusable_cell(child)
    }
}
