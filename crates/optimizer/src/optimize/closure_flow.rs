//! Closure flow analysis: sorts the closures of a whole program into *classes*, such that each call can reach the
//! closures of only one class. It is a unification-based points-to analysis (Steensgaard, 1996), so it takes nearly
//! linear time.
//!
//! If all the closures of a class wait for the same number of arguments, a call that passes that many needs no test of
//! the arity. If all its calls do, the class is *exact*, and can have a calling convention of its own.
//!
//! ```text
//! f = closure inc []                  f and g meet in `fs`, and so are of one class. It is exact.
//! g = closure add [n]
//! fs = new [f, new [g, 1]]
//! h = closure add []                  h is of another class, and is called with too few arguments.
//! k = (closure h)(n)
//! ```
//!
//! [`constraints`] reads the program, and [`graph`] holds what it finds.

mod constraints;
mod graph;

use rekind_ir::pure::{End, Function};
use rekind_ir::{Atom, FunctionId, Var};
use rekind_runtime::Image;
use rustc_hash::{FxHashMap, FxHashSet};

use super::reachability::Reachable;

/// Identifies an exact class of closures. The classes are numbered from zero.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ExactClass(pub usize);

/// The result of the analysis. By default no class is exact, which is right for any program.
#[derive(Default)]
pub struct ClosureFlow {
    class_count: usize,
    /// The class of the closures of each code, if it is exact.
    code_classes: FxHashMap<FunctionId, ExactClass>,
    /// The class of each variable that is called, if it is exact.
    callee_classes: FxHashMap<(FunctionId, Var), ExactClass>,
    /// The arity of each variable that is called, if all the closures of its class have the same.
    callee_arities: FxHashMap<(FunctionId, Var), usize>,
    /// For each function, the variables that say whether a closure waits for enough arguments, and that are sure to be
    /// true. The code for their being false has not been analysed.
    true_arity_tests: FxHashMap<FunctionId, FxHashSet<Var>>,
}

impl ClosureFlow {
    pub fn analyze(program: &Reachable, image: &Image) -> Self {
        if program.codes.is_empty() || may_exchange_closures(image) {
            return Self::default();
        }
        constraints::solve(program)
    }

    pub fn class_count(&self) -> usize {
        self.class_count
    }

    /// Returns the class of the closures that have this code, if it is exact.
    pub fn class_of_code(&self, code: FunctionId) -> Option<ExactClass> {
        self.code_classes.get(&code).copied()
    }

    /// Returns the class of a closure that `function` calls, if it is exact.
    pub fn class_of_callee(&self, function: FunctionId, closure: Atom) -> Option<ExactClass> {
        self.callee_classes.get(&(function, closure.var()?)).copied()
    }

    /// Returns the number of arguments that a closure which `function` calls waits for, if that is known.
    pub fn arity_of_callee(&self, function: FunctionId, closure: Atom) -> Option<usize> {
        self.callee_arities.get(&(function, closure.var()?)).copied()
    }

    /// Replaces each branch on a test of an arity that is sure to succeed by its true arm, and returns whether there
    /// were any. The classes hold for a function only once this has been done.
    pub fn remove_arity_tests(&self, id: FunctionId, function: &mut Function) -> bool {
        let Some(true_tests) = self.true_arity_tests.get(&id) else { return false };
        function.body.for_each_block_mut(|block| {
            while let End::Switch(switch) = &mut block.end
                && constraints::branch_condition(switch).is_some_and(|condition| true_tests.contains(&condition))
                && let Some(mut true_arm) = switch.default.take()
            {
                block.statements.append(&mut true_arm.statements);
                block.end = true_arm.end;
            }
        });
        true
    }
}

/// Returns whether the program may call a closure that it has not seen being made, or make one that others call.
fn may_exchange_closures(image: &Image) -> bool {
    let mut parameter_types = image.entries.iter().flat_map(|entry| &entry.parameters);
    image.shares_globals || parameter_types.any(|&parameter_type| image.types.contains_function(parameter_type))
}
