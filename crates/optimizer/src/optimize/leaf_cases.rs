//! Partial inlining for functions in continuation-passing style.
//!
//! Such a function usually opens with a switch, and in its *leaf cases* does a little work and calls its continuation.
//! A caller that writes the continuation as a lambda would build a closure, only for it to be called at once. So this
//! pass gives the function a wrapper that has the leaf cases, and sends those callers there. Once the wrapper is
//! inlined, the lambda is called directly, and its closure is built only for the other cases.
//!
//! ```text
//! the function                        its wrapper
//!
//! fun eval(e, k):                     fun eval.leaves(e, k):
//!   when e has tag 0:                   until L1:
//!     x = e[0]                            when e has tag 0:
//!     y = (closure k)(x)                    x = e[0]
//!     return y                              jump L1(x)
//!   when e has tag 1:                     else:
//!     ... calls eval ...                    y = eval(e, k)
//!   when e has tag 2:                       return y
//!     ... calls eval ...                L1(x):
//!                                       y = (closure k)(x)
//!                                       return y
//! ```
//!
//! The pass runs on the original program, so each call is treated once, wherever it is inlined later.

use rekind_ir::pure::{Block, End, Function, Join, Op, Stmt, Switch, atoms};
use rekind_ir::{Atom, Call, Callee, FunctionId, RepAtom, Var};
use rekind_runtime::Site;
use rustc_hash::{FxHashMap, FxHashSet};

use super::base_case::is_cheap_test;
use super::function_table::FunctionTable;
use super::heuristics::code_size;

/// The limit on the sizes of a function's leaf cases, added up.
const MAX_LEAVES_SIZE: usize = 40;
/// The size of the largest lambda that is worth a second copy, together with the lambdas inside it. Without this limit,
/// each link of a long chain of continuations would have a copy of all the rest.
const MAX_LAMBDA_SIZE: usize = 40;

/// The wrapper of a function that takes a continuation.
struct Wrapper {
    id: FunctionId,
    /// The position of the continuation among the parameters.
    position: usize,
}

/// Sends each call that passes a lambda as a continuation to a wrapper. No function may have been optimised yet.
pub fn redirect_calls_to_wrappers(functions: &mut FunctionTable) {
    let originals: Vec<FunctionId> = functions.ids().collect();
    let mut wrappers = FxHashMap::default();
    for &id in &originals {
        // A function in this style recurs through its own lambdas. Any other is inlined, or cloned for its closures.
        if functions[id].is_on_cycle
            && let Some((wrapper, position)) = build_wrapper(id, functions)
        {
            wrappers.insert(id, Wrapper { id: functions.add_wrapper(wrapper), position });
        }
    }
    if wrappers.is_empty() {
        return;
    }
    let small_lambdas = originals.iter().copied().filter(|&id| is_small_lambda(id, functions)).collect();
    for id in originals {
        redirect_calls(functions.original_mut(id), &wrappers, &small_lambdas);
    }
}

fn is_small_lambda(lambda: FunctionId, functions: &FunctionTable) -> bool {
    let mut size = 0;
    let mut worklist = vec![lambda];
    while let Some(id) = worklist.pop() {
        let function = functions.function(id);
        size += code_size(&function.body);
        if size > MAX_LAMBDA_SIZE {
            return false;
        }
        for statement in function.body.all_statements() {
            if let Stmt::Let(_, Op::Closure(inner, ..)) = *statement
                && functions[inner].is_used_once
            {
                worklist.push(inner);
            }
        }
    }
    true
}

fn redirect_calls(
    function: &mut Function,
    wrappers: &FxHashMap<FunctionId, Wrapper>,
    small_lambdas: &FxHashSet<FunctionId>,
) {
    let mut closures = FxHashSet::default();
    function.body.for_each_block_mut(|block| {
        for statement in &mut block.statements {
            match statement {
                Stmt::Let(var, Op::Closure(target, ..)) if small_lambdas.contains(target) => {
                    closures.insert(Atom::Var(*var));
                }
                Stmt::Call(Call { callee: Callee::Known(callee), arguments, .. }) => {
                    if let Some(wrapper) = wrappers.get(callee)
                        && closures.contains(&arguments[wrapper.position])
                    {
                        *callee = wrapper.id;
                    }
                }
                _ => {}
            }
        }
    });
}

/// Builds the wrapper of a function that has leaf cases, and returns it with the position of the continuation.
fn build_wrapper(id: FunctionId, functions: &FunctionTable) -> Option<(Function, usize)> {
    let function = functions.function(id);
    let End::Switch(switch) = &function.body.end else { return None };
    if !is_cheap_test(&function.body.statements) || function.is_generic() {
        return None;
    }
    let is_leaf = |arm: &Block| !arm.all_statements().any(|statement| may_recur(statement, functions));
    let leaves: Vec<&Block> = function.body.end.children().filter(|arm| is_leaf(arm)).collect();
    let other_count = function.body.end.children().count() - leaves.len();
    if other_count == 0 || leaves.iter().map(|leaf| code_size(leaf)).sum::<usize>() > MAX_LEAVES_SIZE {
        return None;
    }
    let (position, call) = find_continuation(&function, &leaves)?;

    // The wrapper has all the function's variables and labels, so that code can be copied into it without renaming.
    let mut wrapper = function.with_same_signature(format!("{}.leaves", function.name).into(), function.site);
    wrapper.variables = function.variables.clone();
    wrapper.label_count = function.label_count;
    let other_arm = wrapper.tail_call(Callee::Known(id), atoms(&function.parameters), Site::CALLER);

    // The closure can sink only into a single arm, so several other arms become one default.
    let mut switch = Switch::clone(switch);
    if other_count > 1 {
        switch.cases.retain(|(_, arm)| is_leaf(arm));
        switch.default = Some(other_arm.clone());
    }
    let mut scope = Block { statements: function.body.statements.clone(), end: End::Switch(Box::new(switch)) };
    for arm in scope.end.children_mut() {
        if !is_leaf(arm) {
            *arm = other_arm.clone();
        }
    }
    wrapper.body = merge_calls_like(call, &mut wrapper, scope);
    Some((wrapper, position))
}

/// Returns whether a statement names a function that may lead back to the one that it is in.
fn may_recur(statement: &Stmt, functions: &FunctionTable) -> bool {
    statement.function().is_some_and(|named| functions[named].is_on_cycle)
}

/// Finds a parameter that the leaves call in tail position, and returns its position and one such call. The call with
/// the fewest constant arguments is preferred, since only a variable tells its representation.
fn find_continuation<'f>(function: &Function, leaves: &[&'f Block]) -> Option<(usize, &'f Call)> {
    let tail_calls = leaves.iter().flat_map(|leaf| leaf.blocks()).filter_map(Block::tail_call);
    let calls_of_parameters = tail_calls.filter_map(|call| {
        let position = function.parameters.iter().position(|&var| call.callee == Callee::Closure(var.into()))?;
        Some((position, call))
    });
    calls_of_parameters.min_by_key(|(_, call)| call.arguments.iter().filter(|atom| atom.var().is_none()).count())
}

/// Makes the tail calls in `scope` that are like `model` jump to one copy of it, so that the lambda is inlined once.
/// Calls are alike if they differ only in variables of the same representation, or in having a constant for one.
fn merge_calls_like(model: &Call, wrapper: &mut Function, mut scope: Block) -> Block {
    let variables: Vec<Var> = model.arguments.iter().filter_map(|argument| argument.var()).collect();
    let reps: Vec<RepAtom> = variables.iter().map(|&var| wrapper.rep(var)).collect();
    if reps.len() < model.arguments.len() {
        return scope;
    }
    let label = wrapper.new_label();
    scope.for_each_block_mut(|block| {
        let Some(call) = block.tail_call() else { return };
        let fits = |(argument, &rep): (&Atom, &RepAtom)| argument.var().is_none_or(|var| wrapper.rep(var) == rep);
        if call.callee == model.callee
            && call.arguments.len() == reps.len()
            && call.arguments.iter().zip(&reps).all(fits)
        {
            block.end = End::Jump(label, call.arguments.clone());
            block.statements.pop();
        }
    });
    let parameters: Vec<Var> = reps.into_iter().map(|rep| wrapper.new_var(rep, None)).collect();
    let body = wrapper.tail_call(model.callee, atoms(&parameters), model.site);
    End::Join(Box::new(Join { label, parameters, scope, body })).into()
}
