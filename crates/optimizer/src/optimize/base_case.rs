//! Partial inlining of a recursion's base case.
//!
//! In a tree of calls about half are base cases, and each would pay for a whole stack frame. So if a function opens
//! with a cheap test that leads to a cheap result, this pass builds its *fast path*: a function that handles just that
//! case and calls the original for the other. The driver then inlines the fast path at the recursive calls.
//!
//! ```text
//! the function                        its fast path
//!
//! fun fib(n):                         fun fib(n):
//!   small = n < 2                       small = n < 2
//!   unless small:                       unless small:
//!     ... two calls to fib ...            result = fib(n)
//!     return sum                          return result
//!   else:                               else:
//!     return n                            return n
//! ```

use rekind_ir::pure::{Block, End, Function, Op, Stmt, Switch, atoms};
use rekind_ir::{Callee, FunctionId};
use rekind_runtime::Site;

use super::heuristics::code_size;

/// The most statements that may come before the switch that selects the base case.
const MAX_TEST_STATEMENTS: usize = 2;
/// The size of the largest base case that is copied into a fast path.
const MAX_BASE_CASE_SIZE: usize = 3;

/// Builds the fast path of the function `id`, if that opens with a cheap two-way test for a cheap result.
pub fn build_fast_path(id: FunctionId, function: &Function) -> Option<Function> {
    let Block { statements: test, end } = &function.body;
    let End::Switch(switch) = end else { return None };
    if !is_cheap_test(test) || end.children().count() != 2 || !end.children().any(is_base_case) {
        return None;
    }

    // The fast path has all the function's variables, so that code can be copied into it without renaming.
    let mut fast_path = function.with_same_signature(function.name.clone(), function.site);
    fast_path.variables = function.variables.clone();

    let cases = switch.cases.iter().map(|(case, arm)| (*case, build_arm(&mut fast_path, id, arm))).collect();
    let default = switch.default.as_ref().map(|arm| build_arm(&mut fast_path, id, arm));
    let fast_path_switch = Switch { value: switch.value, family: switch.family, cases, default };
    fast_path.body = Block { statements: test.clone(), end: End::Switch(Box::new(fast_path_switch)) };
    Some(fast_path)
}

/// Builds what the fast path does in place of `arm`: the arm itself if it is a base case, or else a call to `original`.
fn build_arm(fast_path: &mut Function, original: FunctionId, arm: &Block) -> Block {
    if is_base_case(arm) {
        return arm.clone();
    }
    let arguments = atoms(&fast_path.parameters);
    fast_path.tail_call(Callee::Known(original), arguments, Site::CALLER)
}

/// Returns whether the statements are a little arithmetic that cannot fail.
pub fn is_cheap_test(statements: &[Stmt]) -> bool {
    statements.len() <= MAX_TEST_STATEMENTS && statements.iter().all(is_infallible_arithmetic)
}

fn is_infallible_arithmetic(statement: &Stmt) -> bool {
    matches!(statement, Stmt::Let(_, op @ Op::Scalar(_)) if !op.has_effect())
}

/// Returns whether an arm returns after nothing but a little arithmetic and some reads of slots.
fn is_base_case(arm: &Block) -> bool {
    matches!(arm.end, End::Return(_))
        && code_size(arm) <= MAX_BASE_CASE_SIZE
        && arm.statements.iter().all(|statement| matches!(statement, Stmt::Let(_, Op::Scalar(_) | Op::Field(..))))
}
