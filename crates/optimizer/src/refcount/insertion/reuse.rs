//! Builds new heap blocks in the cells of released ones.
//!
//! A release yields a reuse token if a heap block of the same size may be built later. A construction takes the token
//! that saves the most stores, and does not store a value that is still in its slot, which is Perceus's reuse
//! specialisation. A path that has no use for a token frees it.
//!
//! ```text
//! without reuse                     with reuse
//! rest = xs[1]                      token = release xs keeping [1]
//! release xs keeping [1]            ys = reuse token as tag 1 [y, _]
//! ys = new tag 1 [y, rest]
//! ```

use std::rc::Rc;

use rekind_ir::counted::{Make, Op, Stmt};
use rekind_ir::{Atom, RepAtom, Shape, Var};
use rekind_runtime::Site;

use super::Inserter;
use super::environment::ValueInfo;
use crate::refcount::liveness::MAX_LOOP_DEPTH;

/// The cell of a released heap block. Each path must either build in it or free it.
#[derive(Clone)]
pub struct ReuseToken {
    /// The variable that holds the cell's address.
    pub var: Var,
    /// The heap block that was released.
    heap_block: Var,
    shape: Rc<Shape>,
    /// The number of loops around the release.
    pub loop_depth: u32,
}

/// The slot of a heap block that a variable was read from.
pub struct SlotOrigin {
    pub heap_block: Var,
    pub shape: Rc<Shape>,
    pub slot: u32,
}

impl Inserter<'_, '_> {
    /// Adds a reuse token for a heap block that is being released, if a cell of its size may be allocated later.
    /// Returns the variable that the release must define.
    pub(super) fn new_token_if_useful(&mut self, heap_block: Var, shape: &Rc<Shape>) -> Option<Var> {
        if !self.future_allocations.contains_size_of(shape) || self.loop_depth >= MAX_LOOP_DEPTH {
            return None;
        }
        let var = self.function.new_var(RepAtom::INT, None);
        self.environment.tokens.push(ReuseToken { var, heap_block, shape: shape.clone(), loop_depth: self.loop_depth });
        Some(var)
    }

    /// Translates the construction of a heap block, in a reuse token if one fits.
    pub(super) fn make(&mut self, var: Var, shape: &Rc<Shape>, values: &[Atom], site: Site, dying: &[Var]) {
        self.flush();
        self.consume(values, &[], |var| dying.contains(&var));
        let token = self.take_best_token(shape, values);

        let mut slots = Vec::with_capacity(values.len());
        for (slot, &value) in values.iter().enumerate() {
            let is_in_place = token.as_ref().is_some_and(|token| self.token_holds(token, values, slot));
            slots.push(if is_in_place { None } else { Some(self.operand(value)) });
        }
        let same_shape = token.as_ref().is_some_and(|token| token.shape == *shape);
        let original = self.original_of(shape, values, token.as_ref());
        let token = token.map(|token| token.var);
        self.define(var, Op::Make(Make { shape: shape.clone(), slots, token, same_shape, original, site }));
        self.environment.learn(var, ValueInfo::Pointer);
    }

    /// Removes and returns the token of the right size that already holds most of `values`. Among equals it prefers a
    /// token of the same shape, whose header need not be written, and then the newest.
    fn take_best_token(&mut self, shape: &Rc<Shape>, values: &[Atom]) -> Option<ReuseToken> {
        let tokens = self.environment.tokens.iter().enumerate();
        let candidates = tokens.filter(|(_, token)| token.shape.words() == shape.words() && self.is_available(token));
        let (best, _) = candidates.max_by_key(|(_, token)| {
            let slots_in_place = (0..values.len()).filter(|&slot| self.token_holds(token, values, slot)).count();
            (slots_in_place, token.shape == *shape)
        })?;
        Some(self.environment.tokens.remove(best))
    }

    /// Whether the token's cell already has `values[slot]` in that slot.
    fn token_holds(&self, token: &ReuseToken, values: &[Atom], slot: usize) -> bool {
        let Some(origin) = self.origin_in_same_slot(values, slot) else { return false };
        origin.heap_block == token.heap_block && token.shape.slots.len() == values.len()
    }

    /// Returns where `values[slot]` was read from, if that is the slot with the same number in some heap block.
    fn origin_in_same_slot(&self, values: &[Atom], slot: usize) -> Option<&SlotOrigin> {
        let origin = self.slot_origins.get(&values[slot].var()?)?;
        if origin.slot as usize == slot { Some(origin) } else { None }
    }

    /// Finds the [`Make::original`] of a construction. Among several, it prefers the one whose cell is reused.
    fn original_of(&self, shape: &Rc<Shape>, values: &[Atom], token: Option<&ReuseToken>) -> Option<Var> {
        let mut original = None;
        let mut kept_slots = 0;
        for slot in 0..values.len() {
            let Some(origin) = self.origin_in_same_slot(values, slot) else { continue };
            let is_reused = token.is_some_and(|token| token.heap_block == origin.heap_block);
            if original == Some(origin.heap_block) {
                kept_slots += 1;
            } else if (original.is_none() || is_reused) && origin.shape == *shape {
                original = Some(origin.heap_block);
                kept_slots = 1;
            }
        }
        if kept_slots < values.len() { Some(self.output_name(original?)) } else { None }
    }

    /// Whether a token may be used or freed in the current block. A token that was made outside a loop must last until
    /// no further iteration can follow, since each iteration expects to find it.
    fn is_available(&self, token: &ReuseToken) -> bool {
        !self.repeating_loops.has_loop_deeper_than(token.loop_depth)
    }

    /// Frees the available tokens whose size will not be allocated.
    pub(super) fn free_useless_tokens(&mut self) {
        self.free_tokens_if(|inserter, token| {
            inserter.is_available(token) && !inserter.future_allocations.contains_size_of(&token.shape)
        });
    }

    pub(super) fn free_tokens_if(&mut self, should_free: impl Fn(&Self, &ReuseToken) -> bool) {
        for token in std::mem::take(&mut self.environment.tokens) {
            if should_free(self, &token) {
                self.emit(Stmt::Free(token.var, token.shape.words()));
            } else {
                self.environment.tokens.push(token);
            }
        }
    }
}
