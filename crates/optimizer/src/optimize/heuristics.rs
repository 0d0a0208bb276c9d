//! The decisions that trade the size of code for its speed: what to inline, to unroll and to split into a worker and a
//! wrapper. All sizes are in the units of [`code_size`].
//!
//! A limit that concerns only one pass, such as the widest record to unbox, is in the file of that pass.

use rekind_ir::pure::{Block, Op, Stmt};

use super::function_table::FunctionInfo;
use super::summary::Summary;

/// A callee of up to this size is no larger than the call that it replaces.
const MAX_TINY_CALLEE_SIZE: usize = 8;
/// A callee of up to this size is inlined without any particular reason.
const MAX_SMALL_CALLEE_SIZE: usize = 36;
/// A callee of up to this size is inlined where that promises a gain, as when an argument is a known heap block or
/// closure, or the result is a new one.
const MAX_PROMISING_CALLEE_SIZE: usize = 120;
/// A callee of up to this size is inlined into the code of a closure, if nothing else names it.
const MAX_LAMBDA_SIZE: usize = 200;
/// A callee of up to this size is inlined into its only caller.
const MAX_USED_ONCE_CALLEE_SIZE: usize = 500;

/// A caller that has grown beyond this size inlines only tiny functions and wrappers.
const MAX_CALLER_SIZE: usize = 1500;
/// A caller that has grown beyond this size inlines only wrappers. Even tiny functions could multiply without end
/// through closures in data.
const MAX_CALLER_SIZE_FOR_TINY_CALLEES: usize = 8 * MAX_CALLER_SIZE;
/// The most inlined calls that may be nested in one another.
const MAX_INLINING_DEPTH: usize = 24;

/// A function below this size is inlined, so it needs no worker.
const MIN_WORKER_SIZE: usize = 36;
/// The size of the largest recursive function that is inlined into itself.
const MAX_UNROLLED_SIZE: usize = 40;

/// Estimates the number of operations in a block and the blocks inside it.
pub fn code_size(body: &Block) -> usize {
    let mut size = 0;
    for block in body.blocks() {
        let statements_size: usize = block.statements.iter().map(statement_size).sum();
        // The block's end counts as one operation.
        size += statements_size + 1;
    }
    size
}

fn statement_size(statement: &Stmt) -> usize {
    /// So many slots or arguments count as one operation.
    const OPERANDS_PER_UNIT: usize = 4;

    match statement {
        // Reading a slot is free, since most reads only feed a copy of the heap block that reuse makes needless.
        Stmt::Let(_, Op::Copy(_) | Op::Field(..) | Op::Global(_)) => 0,
        Stmt::Let(_, Op::Make(_, slots, _) | Op::Closure(_, slots, _)) => 2 + slots.len() / OPERANDS_PER_UNIT,
        Stmt::Let(_, Op::Native(..)) => 2,
        Stmt::Let(..) => 1,
        Stmt::Call(call) => 3 + call.arguments.len() / OPERANDS_PER_UNIT,
    }
}

/// Returns whether calls to a function are likely to stay calls, so that it pays to pass its records in registers.
/// A worker is not split again.
pub fn needs_worker(info: &FunctionInfo, summary: &Summary) -> bool {
    let stays_a_call = summary.is_recursive || summary.has_loop || summary.size >= MIN_WORKER_SIZE;
    stays_a_call && !info.is_worker && !summary.must_stay_a_call
}

/// Returns whether to inline a function once into itself. `fills_holes` says whether tail recursion modulo cons has
/// made a loop of it.
pub fn should_unroll(summary: &Summary, fills_holes: bool) -> bool {
    may_inline_at_self_calls(summary) && summary.size <= MAX_UNROLLED_SIZE && !fills_holes
}

/// Returns whether to test for a function's base case before its recursive calls. That pays where the calls form a
/// tree, which takes several of them or a loop.
pub fn should_inline_fast_path(summary: &Summary) -> bool {
    let calls_form_tree = summary.self_calls > 1 || summary.has_loop;
    may_inline_at_self_calls(summary) && calls_form_tree
}

/// Returns whether a function calls itself and applies no parameter. One that applies a parameter is going to be
/// cloned for its callers, and it is the clones that are unrolled.
fn may_inline_at_self_calls(summary: &Summary) -> bool {
    summary.self_calls > 0 && !summary.parameters.iter().any(|parameter| parameter.is_applied)
}

/// The circumstances of a call that might be inlined.
pub struct CallContext {
    /// The size of the caller, with all that it has inlined in this round.
    pub caller_size: usize,
    /// Whether the caller is the code of a closure or an entry of the program.
    pub caller_is_uniform: bool,
    pub caller_is_closure_code: bool,
    /// The number of inlined calls that this call is nested in.
    pub inlining_depth: usize,
    pub is_in_loop: bool,
    /// Whether the call passes a known closure that the callee applies, or a known heap block that it inspects.
    pub has_known_argument: bool,
    pub callee_is_used_once: bool,
}

/// Returns whether to replace a call by the body of its callee.
pub fn should_inline(callee: &Summary, call: &CallContext) -> bool {
    if callee.is_recursive || callee.must_stay_a_call || call.inlining_depth >= MAX_INLINING_DEPTH {
        return false;
    }
    if callee.is_wrapper {
        return true;
    }
    if call.caller_size > MAX_CALLER_SIZE_FOR_TINY_CALLEES {
        return false;
    }
    callee.size <= max_callee_size(callee, call)
}

/// Returns the size up to which a callee of this sort is worth inlining at this call.
fn max_callee_size(callee: &Summary, call: &CallContext) -> usize {
    if call.caller_size > MAX_CALLER_SIZE {
        return MAX_TINY_CALLEE_SIZE;
    }
    // A lambda belongs in the code of its closure, where it can reuse the closure's cell.
    if call.caller_is_closure_code && call.callee_is_used_once && !callee.has_loop {
        return MAX_LAMBDA_SIZE;
    }
    // A closure's code is compiled twice, to own and to borrow its parameters, so the two share what is not small.
    if call.caller_is_uniform && !call.has_known_argument {
        return MAX_SMALL_CALLEE_SIZE;
    }
    // A loop runs no faster in a larger function, unless it learns something there or is entered often.
    if callee.has_loop && !call.has_known_argument {
        return if call.callee_is_used_once && call.is_in_loop {
            MAX_PROMISING_CALLEE_SIZE
        } else if callee.returns_new_heap_block {
            MAX_SMALL_CALLEE_SIZE
        } else {
            MAX_TINY_CALLEE_SIZE
        };
    }
    if call.callee_is_used_once {
        return MAX_USED_ONCE_CALLEE_SIZE;
    }
    let allocates_in_loop = callee.returns_new_heap_block && call.is_in_loop;
    if call.has_known_argument || allocates_in_loop { MAX_PROMISING_CALLEE_SIZE } else { MAX_SMALL_CALLEE_SIZE }
}
