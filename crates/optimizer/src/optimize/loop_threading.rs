//! Jump threading for loops: where a loop is started with a new constructor that it at once takes apart, this runs a
//! copy of the right arm first. The constructor then need not be built. It comes from a call such as
//! `exec (Block rest)`, once the callee has been inlined.
//!
//! ```text
//! before                              after, once it is simplified
//!
//! block = new tag 1 [rest]            ... the arm for tag 1, on rest ...
//! loop L1(s) from (block):            loop L1(s) from (first):
//!   when s has tag 0:                   when s has tag 0:
//!     ...                                 ...
//!   when s has tag 1:                   when s has tag 1:
//!     ...                                 ...
//!     jump L1(first)                      jump L1(first)
//! ```

use rekind_ir::pure::{Block, End, Function, Loop, Op, Stmt};
use rekind_ir::{Atom, Case, Statement, Var};

use super::heuristics::code_size;
use super::iterations::{copy_iteration, start_loop_from};

/// The size of the largest arm that is copied.
const MAX_COPIED_SIZE: usize = 40;

/// Threads the starts of a function's loops, and returns whether there were any to thread.
pub fn thread_loop_entries(function: &mut Function) -> bool {
    if function.is_generic() {
        return false;
    }
    let mut changed = false;
    let mut body = std::mem::take(&mut function.body);
    body.for_each_block_mut(|block| {
        let End::Loop(the_loop) = &block.end else { return };
        let Some(arm) = known_arm(&block.statements, the_loop) else { return };
        let has_loop = arm.blocks().any(|inner| matches!(inner.end, End::Loop(_)));
        if has_loop || code_size(arm) > MAX_COPIED_SIZE {
            return;
        }
        changed = true;
        let label = function.new_label();
        let first_iteration = copy_iteration(function, the_loop, arm.clone(), &the_loop.arguments, label);
        let End::Loop(the_loop) = std::mem::take(&mut block.end) else { unreachable!("the block ends in a loop") };
        block.end = start_loop_from(function, first_iteration, label, *the_loop);
    });
    function.body = body;
    changed
}

/// Returns the arm that a loop takes first, if it opens with a switch on a constructor that `before` builds for it.
fn known_arm<'f>(before: &[Stmt], the_loop: &'f Loop) -> Option<&'f Block> {
    let End::Switch(switch) = &the_loop.body.end else { return None };
    if !the_loop.body.statements.is_empty() {
        return None;
    }
    let position = the_loop.parameters.iter().position(|&parameter| switch.value == parameter.into())?;
    let Op::Make(shape, slots, _) = definition(before, the_loop.arguments[position].var()?)? else { return None };

    // A literal, such as a list of several items, would lose only its first cell.
    let is_nested = |slot: &Atom| matches!(slot.var().and_then(|var| definition(before, var)), Some(Op::Make(..)));
    if slots.last().is_some_and(is_nested) {
        return None;
    }
    let (_, arm) = switch.cases.iter().find(|(case, _)| *case == Case::Tag(shape.tag))?;
    Some(arm)
}

/// Returns the operation that one of `statements` binds to `var`.
fn definition(statements: &[Stmt], var: Var) -> Option<&Op> {
    match statements.iter().rfind(|statement| statement.definitions().contains(&var))? {
        Stmt::Let(_, op) => Some(op),
        Stmt::Call(_) => None,
    }
}
