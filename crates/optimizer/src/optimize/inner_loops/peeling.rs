//! Loop peeling: runs a loop's first iteration before the loop.
//!
//! What every iteration would compute alike is then available in the loop, and the simplifier removes it there, along
//! with the checks that it has passed. No failure changes its place in the order. An array that the first iteration has
//! updated is also unique from then on, so reference counting can drop the test of that.
//!
//! ```text
//! before                              after, once it is simplified
//!
//! loop L1(j) from (0):                ... the first iteration, which reads row ...
//!   ...                               loop L1(j) from (1):
//!   is_valid = i <u length              ...
//!   unless is_valid: ...                x = row[j + 2]
//!   row = rows[i + 2]
//!   x = row[j + 2]
//! ```
//!
//! An exit is not copied unless it is tiny. It becomes a join around the first iteration and the loop.

use rekind_ir::pure::{Block, End, Function, Join, Loop, Op, Stmt, atoms};
use rekind_ir::{Atom, JumpLabel, Statement, Var};
use rustc_hash::FxHashSet;

use super::Region;
use crate::optimize::iterations::{copy_iteration, start_loop_from};
use crate::uses::variables_among;

/// The most statements of an exit that is copied.
const MAX_COPIED_EXIT_STATEMENTS: usize = 3;

/// Peels the loop that ends `block` if that pays, and returns whether it has.
pub fn peel(function: &mut Function, block: &mut Block, region: &Region) -> bool {
    let End::Loop(the_loop) = &mut block.end else { return false };
    if !repeats_work(the_loop, region) {
        return false;
    }
    let Some(exits) = move_exits_out(function, the_loop, region) else { return false };

    let End::Loop(the_loop) = std::mem::take(&mut block.end) else { unreachable!("the block ends in a loop") };
    let label = function.new_label();
    let mut body = copy_iteration(function, &the_loop, the_loop.body.clone(), &the_loop.arguments, label);

    // The loop goes as far in as it can, so that it sees all that the first iteration has computed.
    let dominator = innermost_block_with_all_jumps(&mut body, label);
    let scope = Block::from(std::mem::take(&mut dominator.end));
    dominator.end = start_loop_from(function, scope, label, *the_loop);

    for exit in exits {
        body = End::Join(Box::new(Join { scope: body, ..exit })).into();
    }
    block.statements.append(&mut body.statements);
    block.end = body.end;
    true
}

/// Returns whether every iteration reads the same element of an array, or tests whether the same array is unique.
fn repeats_work(the_loop: &Loop, region: &Region) -> bool {
    let mut invariants = FxHashSet::default();
    let mut block = &the_loop.body;
    loop {
        for statement in &block.statements {
            let Stmt::Let(var, op) = statement else { continue };
            let mut has_invariant_operands = true;
            statement.for_each_use(&mut |operand| {
                has_invariant_operands &= invariants.contains(&operand) || !region.bound.contains(&operand);
            });
            match op {
                Op::Unshare(Atom::Var(array), _) if the_loop.parameters.contains(array) => return true,
                Op::Select(_) if has_invariant_operands => return true,
                // A copy stands for a length that has been moved out.
                Op::Copy(_) => {
                    invariants.insert(*var);
                }
                Op::Scalar(_) | Op::Field(..) if has_invariant_operands => {
                    invariants.insert(*var);
                }
                _ => {}
            }
        }
        let Some(position) = only_child_with_jumps(block, region.label) else { return false };
        block = block.end.children().nth(position).expect("the position is that of a child");
    }
}

/// Returns the position of the block directly inside `block` that has all its jumps to `label`, if there is one.
fn only_child_with_jumps(block: &Block, label: JumpLabel) -> Option<usize> {
    let has_jump = |child: &Block| child.blocks().any(|inner| inner.end.target() == Some(label));
    let mut children = block.end.children().enumerate().filter(|(_, child)| has_jump(child));
    let (position, _) = children.next()?;
    if children.next().is_none() { Some(position) } else { None }
}

fn innermost_block_with_all_jumps(mut block: &mut Block, label: JumpLabel) -> &mut Block {
    while let Some(position) = only_child_with_jumps(block, label) {
        block = block.end.children_mut().nth(position).expect("the position is that of a child");
    }
    block
}

/// Replaces each exit that is not tiny by a jump to a new join, and returns those joins without their scopes. If some
/// exit cannot be moved, it changes nothing.
fn move_exits_out(function: &mut Function, the_loop: &mut Loop, region: &Region) -> Option<Vec<Join>> {
    let mut exits = region.for_each_repeating_block(&mut the_loop.body, |_| {});
    exits.retain(|exit| exit.statements.len() > MAX_COPIED_EXIT_STATEMENTS || exit.end.children().next().is_some());

    let mut all_parameters = Vec::new();
    for exit in &exits {
        let parameters = variables_from_loop(exit, region);
        // An object that is read in the loop must stay in sight of what it is read from, or it could not be moved out.
        let is_movable = |var: &Var| the_loop.parameters.contains(var) || !function.rep(*var).may_be_counted();
        let jumps_into_loop =
            exit.blocks().filter_map(|block| block.end.target()).any(|label| region.joins.contains(&label));
        if jumps_into_loop || !parameters.iter().all(is_movable) {
            return None;
        }
        all_parameters.push(parameters);
    }

    let mut joins = Vec::new();
    for (exit, parameters) in exits.into_iter().zip(all_parameters) {
        let label = function.new_label();
        let body = std::mem::replace(exit, End::Jump(label, atoms(&parameters)).into());
        joins.push(Join { label, parameters, scope: Block::default(), body });
    }
    Some(joins)
}

/// Returns the variables that an exit uses and the repeating blocks bind, in order.
fn variables_from_loop(exit: &Block, region: &Region) -> Vec<Var> {
    let mut used = Vec::new();
    for block in exit.blocks() {
        for statement in &block.statements {
            statement.for_each_use(&mut |var| used.push(var));
        }
        used.extend(variables_among(block.end.atoms()));
    }
    used.retain(|var| region.bound.contains(var));
    used.sort_unstable();
    used.dedup();
    used
}
