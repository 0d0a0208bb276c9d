//! Reference counting: dups, drops, tests for uniqueness, and the release of a heap block.
//!
//! How much a dup or a drop must test depends on the representation:
//!
//! ```text
//! Int, Float      no code at all
//! Pointer         count += 1
//! Mixed           if the word is no immediate { count += 1 }
//! run-time rep    if the rep is counted and the word is no immediate { count += 1 }
//! ```

mod leaves;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use rekind_ir::counted::{Release, SlotSet};
use rekind_ir::{Atom, RepAtom};
use rekind_runtime::object::{COUNT_OFFSET, IMMEDIATE_BIT};
use rekind_runtime::{Rep, Site};

use super::Emitter;
use super::memory::Location;
use crate::instructions;
use crate::slow_path::SlowPath;

/// The most dups and copies of slots that are emitted inline to get a reuse token from a shared heap
/// block. If more are needed, the whole block is copied out of line.
const MAX_INLINE_COPIES: u32 = 8;

fn contains_slot(set: SlotSet, slot: usize) -> bool {
    (set >> slot) & 1 != 0
}

/// Returns the slots of a set in ascending order.
fn slots_in(set: SlotSet) -> impl Iterator<Item = usize> {
    (0..SlotSet::BITS as usize).filter(move |&slot| contains_slot(set, slot))
}

impl Emitter<'_, '_, '_> {
    /// Emits a word that is 1 if the representation passed as `evidence` is counted, and otherwise 0.
    pub(super) fn is_evidence_counted(&mut self, evidence: Atom) -> Value {
        let evidence = self.word(evidence);
        let shifted = self.builder.ins().ushr_imm_u(evidence, i64::from(Rep::COUNTED_BIT));
        self.builder.ins().band_imm_u(shifted, 1)
    }

    /// Emits the test of whether a reference count is that of a unique object.
    pub(super) fn is_count_one(&mut self, count: Value) -> Value {
        self.builder.ins().icmp_imm_s(IntCC::Equal, count, 1)
    }

    /// Emits the test of whether an object is unique. It shares no load with a change of the count, which can then be
    /// made by a single instruction.
    fn is_unique(&mut self, object: Value) -> Value {
        let count = self.builder.ins().uload32(self.regions.header, object, COUNT_OFFSET);
        self.is_count_one(count)
    }

    /// Makes the code from `emit_action` run only if the value points to an object.
    fn if_object(&mut self, value: Value, rep: RepAtom, emit_action: impl FnOnce(&mut Self)) {
        let is_not_object = match rep {
            RepAtom::Known(Rep::Int | Rep::Float | Rep::Byte) => return,
            RepAtom::POINTER => return emit_action(self),
            RepAtom::MIXED => instructions::is_immediate(self.builder, value),
            RepAtom::Dynamic(evidence) => {
                // `is_counted` is 0 or 1, so `is_counted & !value` tests the value's immediate bit too.
                const { assert!(IMMEDIATE_BIT == 1) };
                let is_counted = self.is_evidence_counted(evidence.into());
                let is_object = self.builder.ins().band_not(is_counted, value);
                self.builder.ins().icmp_imm_s(IntCC::Equal, is_object, 0)
            }
        };
        let action = self.new_block();
        let done = self.new_block();
        self.builder.ins().brif(is_not_object, done, &[], action, &[]);
        self.builder.switch_to_block(action);
        emit_action(self);
        self.jump(done, &[]);
        self.builder.switch_to_block(done);
    }

    pub(super) fn dup(&mut self, value: Value, rep: RepAtom) {
        self.if_object(value, rep, |emitter| emitter.add_to_count(value, 1));
    }

    pub(super) fn drop(&mut self, value: Value, rep: RepAtom) {
        if !self.inlines_fast_paths && matches!(rep, RepAtom::POINTER | RepAtom::MIXED) {
            self.call_slow_path(SlowPath::Drop, value, value);
        } else {
            self.if_object(value, rep, |emitter| emitter.drop_object(value));
        }
    }

    /// Lowers the count of an object, and destroys it if that leaves zero.
    fn drop_object(&mut self, object: Value) {
        let is_last = self.is_unique(object);
        self.add_to_count(object, -1);
        let dead = self.new_cold_block();
        let done = self.new_block();
        self.builder.ins().brif(is_last, dead, &[], done, &[]);
        self.builder.switch_to_block(dead);
        self.call_slow_path(SlowPath::Destroy, object, object);
        self.jump(done, &[]);
        self.builder.switch_to_block(done);
    }

    /// Takes over a reference to a heap block or an array. The result is the object itself if it is
    /// unique, and otherwise a unique copy.
    pub(super) fn unshare(&mut self, object: Value, site: Site) -> Value {
        let count = self.load_count(object);
        let is_unique = self.is_count_one(count);
        self.fast_or_slow(
            is_unique,
            |_| object,
            |emitter| emitter.call_allocating_slow_path(SlowPath::CopyShared, object, site),
        )
    }

    /// Drops a heap block in exchange for references to its kept slots, and perhaps a reuse token. See [`Release`].
    pub(super) fn release(&mut self, release: &Release) {
        let block = self.word(release.object);
        let copies = release.kept.count_ones() + release.copied.count_ones();
        if let Some(token) = release.token
            && (!self.inlines_fast_paths || copies > MAX_INLINE_COPIES)
        {
            // Once the block has been made unique, only the code for a unique block is needed.
            let cell = self.unshare(block, release.site);
            self.drop_slots_not_kept(cell, release);
            self.define(token, cell);
            return;
        }

        let if_unique = self.new_block();
        // Code that builds in the cell expects to have it for itself, and so does the code that owns a closure.
        let is_own_closure = self.function.is_uniform && self.function.parameters.first() == Some(&release.object);
        let if_shared =
            if release.token.is_some() || is_own_closure { self.new_cold_block() } else { self.new_block() };
        let done = self.new_block();
        let is_unique = self.is_unique(block);

        self.branch_into(is_unique, if_unique, if_shared);
        let reused_cell = self.release_unique(block, release);
        self.jump(done, reused_cell.as_slice());

        self.builder.switch_to_block(if_shared);
        let new_cell = self.release_shared(block, release);
        self.jump(done, new_cell.as_slice());

        self.builder.switch_to_block(done);
        if let Some(token) = release.token {
            let cell = self.builder.append_block_param(done, I64);
            self.define(token, cell);
        }
    }

    /// Releases a unique heap block. Its cell is returned if a reuse token is wanted, and otherwise freed.
    fn release_unique(&mut self, block: Value, release: &Release) -> Option<Value> {
        self.drop_slots_not_kept(block, release);
        if release.token.is_some() {
            Some(block)
        } else {
            self.free_cell(block, release.shape.words());
            None
        }
    }

    /// Releases a shared heap block. It returns a new cell if a reuse token is wanted.
    fn release_shared(&mut self, block: Value, release: &Release) -> Option<Value> {
        self.add_to_count(block, -1);
        for slot in slots_in(release.kept) {
            let value = match self.recent_loads.get(&(release.object, slot as i32)) {
                Some(&var) => self.word(var),
                None => self.load_slot(block, slot),
            };
            self.dup(value, release.shape.slots[slot]);
        }
        if release.token.is_some() { Some(self.copy_for_reuse(block, release)) } else { None }
    }

    /// Allocates a cell to be the reuse token of a shared heap block, with that block's header and `copied` slots.
    fn copy_for_reuse(&mut self, block: Value, release: &Release) -> Value {
        let cell = self.allocate_cell(release.shape.words(), release.site);
        self.store_header(cell, &release.shape);
        for slot in slots_in(release.copied) {
            let value = self.load_slot(block, slot);
            self.store(value, Location::slot(cell, slot));
        }
        cell
    }

    fn drop_slots_not_kept(&mut self, block: Value, release: &Release) {
        for (slot, &rep) in release.shape.slots.iter().enumerate() {
            if rep.may_be_counted() && !contains_slot(release.kept, slot) {
                let value = self.load_slot(block, slot);
                if rep == RepAtom::POINTER && self.frees_leaves_inline() {
                    self.drop_possible_leaf(value);
                } else {
                    self.drop(value, rep);
                }
            }
        }
    }
}
