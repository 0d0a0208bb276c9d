//! Finishes a counted function with what is known only once insertion has walked all of it.
//!
//! Insertion loads every slot that a release keeps, before it knows whether the slot will stay in a reused cell. It
//! also frees every reuse token at a jump to a join, before it knows whether all the other jumps have the token too.
//! This pass removes the loads and frees that turn out to be needless.
//!
//! ```text
//! before                                after
//! rest = xs[1]
//! token = release xs keeping [1]        token = release xs keeping [1]
//! until L1:                             until L1:
//!   unless c:                             unless c:
//!     free token
//!     jump L1(2)                            jump L1(2)
//!   else:                                 else:
//!     y = f(n)                              y = f(n)
//!     free token
//!     jump L1(y)                            jump L1(y)
//! L1(z):                                L1(z):
//! ys = reuse token as tag 1 [z, _]      ys = reuse token as tag 1 [z, _]
//! ```
//!
//! It also removes the drops on paths that fail, tells each release which slots its token must hold, and puts the
//! comparison that a switch tests directly before the switch. Lastly, [`unique_arrays`] removes tests for uniqueness.

mod unique_arrays;

use rekind_ir::counted::{Address, Block, End, Function, Make, Op, SlotSet, Stmt};
use rekind_ir::{Binary, JumpLabel, Scalar, Statement, Var, ensure_stack};
use rustc_hash::{FxHashMap, FxHashSet};

use super::insertion::TokensAtJoins;
use crate::uses::count_uses;

/// Cleans up the function that insertion has produced.
pub fn clean_up(function: &mut Function, tokens_at_joins: &TokensAtJoins) {
    // This comes first, because a value that is no longer dropped may not have to be loaded.
    remove_drops_before_failure(&mut function.body, &mut FxHashSet::default());

    let unused_loads = unused_loads(function);
    let unchanged_slots = unchanged_slots_by_token(function);
    function.body.for_each_block_mut(|block| {
        block.statements.retain(|statement| !matches!(statement, Stmt::Let(var, _) if unused_loads.contains(var)));
        remove_frees_before_join(block, tokens_at_joins);
        set_copied_slots(block, &unchanged_slots);
        sink_comparison(block);
    });
    unique_arrays::remove_needless_unshares(function);
}

/// Removes the drops and frees from each block on which every path fails without making a call, and returns whether
/// `block` is such a block. Recovery reclaims that memory after the failure. A call may run for long, and should not
/// find the memory still in use.
///
/// `failing_joins` collects the joins whose bodies are such blocks.
fn remove_drops_before_failure(block: &mut Block, failing_joins: &mut FxHashSet<JumpLabel>) -> bool {
    let end_fails = ensure_stack(|| remove_drops_in_end(&mut block.end, failing_joins));
    if !end_fails || block.statements.iter().any(|statement| statement.as_call().is_some()) {
        return false;
    }
    block.statements.retain(|statement| !matches!(statement, Stmt::Drop(..) | Stmt::Free(..)));
    true
}

/// Applies [`remove_drops_before_failure`] to the blocks inside `end`, and returns whether every path from `end` fails
/// without making a call.
fn remove_drops_in_end(end: &mut End, failing_joins: &mut FxHashSet<JumpLabel>) -> bool {
    match end {
        End::Unreachable => true,
        End::Return(_) => false,
        End::Jump(label, _) => failing_joins.contains(label),
        End::Join(join) => {
            if remove_drops_before_failure(&mut join.body, failing_joins) {
                failing_joins.insert(join.label);
            }
            remove_drops_before_failure(&mut join.scope, failing_joins)
        }
        End::Switch(_) | End::Loop(_) => {
            let mut all_fail = true;
            for child in end.children_mut() {
                if !remove_drops_before_failure(child, failing_joins) {
                    all_fail = false;
                }
            }
            all_fail
        }
    }
}

/// Returns the variables that are loaded from a slot or a global, and are used by nothing but other such loads.
fn unused_loads(function: &Function) -> FxHashSet<Var> {
    // A variable has a load on each path that needs it, so it may have several.
    let mut loads: FxHashMap<Var, Vec<&Stmt>> = FxHashMap::default();
    for statement in function.body.all_statements() {
        if let Stmt::Let(var, Op::Load(_) | Op::Global(_)) = statement {
            loads.entry(*var).or_default().push(statement);
        }
    }

    let mut use_counts = count_uses(function);
    let mut unused = FxHashSet::default();
    let mut worklist: Vec<Var> = loads.keys().copied().filter(|var| use_counts[var.index()] == 0).collect();
    while let Some(var) = worklist.pop() {
        let Some(definitions) = loads.remove(&var) else { continue };
        unused.insert(var);
        for load in definitions {
            load.for_each_use(&mut |operand| {
                use_counts[operand.index()] -= 1;
                if use_counts[operand.index()] == 0 {
                    worklist.push(operand);
                }
            });
        }
    }
    unused
}

/// Returns for each reuse token the slots that some construction in its cell does not store.
fn unchanged_slots_by_token(function: &Function) -> FxHashMap<Var, SlotSet> {
    let mut unchanged_slots: FxHashMap<Var, SlotSet> = FxHashMap::default();
    for statement in function.body.all_statements() {
        if let Stmt::Let(_, Op::Make(Make { slots, token: Some(token), .. })) = statement {
            let unchanged = unchanged_slots.entry(*token).or_default();
            for (slot, value) in slots.iter().enumerate() {
                if value.is_none() {
                    *unchanged |= 1 << slot;
                }
            }
        }
    }
    unchanged_slots
}

/// Removes the frees of the reuse tokens that a block's jump passes on to a join.
fn remove_frees_before_join(block: &mut Block, tokens_at_joins: &TokensAtJoins) {
    let End::Jump(label, _) = block.end else { return };
    let Some(tokens) = tokens_at_joins.get(&label) else { return };
    block.statements.retain(|statement| !matches!(statement, Stmt::Free(token, _) if tokens.contains(token)));
}

/// Tells each release which slots to copy into its reuse token if the heap block turns out to be shared.
fn set_copied_slots(block: &mut Block, unchanged_slots: &FxHashMap<Var, SlotSet>) {
    for statement in &mut block.statements {
        if let Stmt::Release(release) = statement
            && let Some(token) = release.token
            && let Some(&slots) = unchanged_slots.get(&token)
        {
            release.copied = slots;
        }
    }
}

/// Moves the comparison that a switch tests past the counting that follows it, so that an engine can fuse the two.
fn sink_comparison(block: &mut Block) {
    let End::Switch(switch) = &block.end else { return };
    let Some(position) = block.statements.iter().rposition(|statement| !is_counting(statement)) else { return };
    if let Stmt::Let(var, Op::Scalar(Scalar::Binary(operator, ..))) = block.statements[position]
        && matches!(operator, Binary::IntCompare(_) | Binary::FloatCompare(_) | Binary::UnsignedLess)
        && switch.value == var.into()
    {
        block.statements[position..].rotate_left(1);
    }
}

/// Whether a statement is of a sort that insertion emits to release a variable. None of those reads a comparison's
/// result.
fn is_counting(statement: &Stmt) -> bool {
    matches!(
        statement,
        Stmt::Release(_)
            | Stmt::Drop(..)
            | Stmt::Dup(..)
            | Stmt::Free(..)
            | Stmt::Let(_, Op::Load(Address { index: None, .. }))
    )
}
