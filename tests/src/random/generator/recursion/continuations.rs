//! The branches of recursive functions in continuation-passing style.
//!
//! ```text
//! rec f1 v2 k3 =
//!     (match v2 with
//!     | [] -> (k3 "a")
//!     | v4 :: v5 -> (f1 v5 (fun v6 -> (k3 (v6 ++ v4)))) end)
//! ```

use super::Branch;
use crate::random::callable::Parameter;
use crate::random::generator::Generator;
use crate::random::tree::Node;
use crate::random::types::Type;

/// The most recursive calls that follow one another, each in the continuation of the one before.
const MAX_NESTED_CALLS: usize = 2;

/// A parameter to which a function passes its value. It returns what the function does.
pub(super) struct Continuation {
    pub name: String,
    pub argument: Type,
}

impl Generator {
    pub(super) fn new_continuation(&mut self) -> Continuation {
        Continuation { name: self.fresh_name("k"), argument: self.any_type(2) }
    }

    /// Writes a branch whose tail positions make some recursive calls if they may, and then call the continuation.
    pub(super) fn continuing_branch(&mut self, branch: &Branch, continuation: &Continuation, size: usize) -> Node {
        let tail = |generator: &mut Self, size| {
            let may_recur = !branch.smaller_arguments.is_empty();
            let call_count = if may_recur { generator.rng.between(1, MAX_NESTED_CALLS) } else { 0 };
            generator.recur_then_continue(branch, continuation, call_count, size)
        };
        // The branches are small, because only such a base case is inlined at the calls.
        let size = size / 4;
        if self.rng.percent(30) { self.control(&branch.group.signature.result, size, &tail) } else { tail(self, size) }
    }

    fn recur_then_continue(&mut self, branch: &Branch, continuation: &Continuation, calls: usize, size: usize) -> Node {
        let signature = &branch.group.signature;
        if calls == 0 {
            // Now and then the function escapes, and leaves its continuation uncalled.
            if self.rng.percent(10) {
                return self.expression(&signature.result, size);
            }
            return Node::new(format!("({} $)", continuation.name), [self.expression(&continuation.argument, size)]);
        }

        let name = self.rng.pick(&branch.group.names);
        let smaller_argument = self.rng.pick(&branch.smaller_arguments);
        let mut arguments = Vec::new();
        for parameter in signature.call_parameters() {
            let Parameter::Value(ty) = parameter else { unreachable!("a signature restricts no parameter") };
            arguments.push(self.expression(&ty, size / 2));
        }
        self.scoped(|generator| {
            let value = generator.fresh_variable(&continuation.argument);
            let rest = generator.recur_then_continue(branch, continuation, calls - 1, size);
            let template = format!("({name} {smaller_argument} $ (fun {value} -> $))");
            Node::new(template, [Node::joined(" ", arguments), rest])
        })
    }
}
