//! Tests for a recursion's base case before the call. In a tree of calls about half are base cases,
//! and each would pay for a whole frame.

use rekind_runtime::Site;

use super::summary::size;
use rekind_ir::pure::{Block, End, Function, Op, Stmt, Switch, atoms};
use rekind_ir::{Callee, FunctionId};

const LONGEST_TEST: usize = 2;
const LARGEST_BASE_CASE: usize = 3;

/// If the function opens with a cheap test for a cheap result: one that does just that, and else calls it.
pub fn guard(id: FunctionId, function: &Function) -> Option<Function> {
    let End::Switch(switch) = &function.body.end else { return None };
    let is_test = |statement: &Stmt| matches!(statement, Stmt::Let(_, op @ Op::Scalar(_)) if !op.has_effect());
    let is_base = |arm: &Block| {
        matches!(arm.end, End::Return(_))
            && size(arm) <= LARGEST_BASE_CASE
            && arm.statements.iter().all(|statement| matches!(statement, Stmt::Let(_, Op::Scalar(_) | Op::Field(..))))
    };
    let (test, arms) = (&function.body.statements, || function.body.end.children());
    if test.len() > LONGEST_TEST || !test.iter().all(is_test) || arms().count() != 2 || !arms().any(is_base) {
        return None;
    }
    let mut guard = Function {
        variables: function.variables.clone(),
        ..function.with_same_signature(function.name.clone(), function.site)
    };
    let mut guarded = |arm: &Block| match is_base(arm) {
        true => arm.clone(),
        false => guard.tail_call(Callee::Known(id), atoms(&function.parameters), Site::CALLER),
    };
    let cases = switch.cases.iter().map(|(case, arm)| (*case, guarded(arm))).collect();
    let end = End::Switch(Box::new(Switch { cases, default: switch.default.as_ref().map(guarded), ..**switch }));
    Some(Function { body: Block { statements: test.clone(), end }, ..guard })
}
