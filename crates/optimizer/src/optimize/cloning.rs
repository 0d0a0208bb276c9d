//! Function cloning: specialises a higher-order function for the known closures that a call passes to it.
//!
//! The clone takes what each closure captures in place of the closure, and starts by making the closure again. When
//! the clone is simplified, its calls of that closure become direct and may be inlined. Its recursive calls pass the
//! same known closure, so they become calls to the clone itself.
//!
//! ```text
//! before                              after
//!
//! fun main(n, tree):                  fun main(n, tree):
//!   f = closure add [n]                 sum = fold[add](n, tree)
//!   sum = fold(f, tree)                 return sum
//!   return sum
//!                                     fun fold[add](n, tree):
//! fun fold(f, tree):                    f = closure add [n]
//!   ...                                 ...
//! ```

use rekind_ir::pure::{Function, Op, Stmt, atoms};
use rekind_ir::{FunctionId, RepAtom, Var};
use rustc_hash::FxHashMap;

use super::function_table::FunctionTable;

/// The longest chain of clones in which each is made from, or for a call in, the one before.
const MAX_CLONE_DEPTH: usize = 4;
/// The limit on the sizes of all the clones of a program, added up.
const MAX_TOTAL_CLONE_SIZE: usize = 40_000;

/// An argument that is known to be a closure of a certain function.
#[derive(PartialEq, Eq, Hash)]
pub struct KnownClosure {
    /// The position of the closure among the call's arguments.
    pub position: usize,
    /// The function that the closure calls.
    pub target: FunctionId,
    /// The number of the target's first arguments that the closure captures.
    pub captured_count: usize,
}

/// Identifies a clone. Calls with equal keys share one.
#[derive(PartialEq, Eq, Hash)]
pub struct CloneKey {
    pub original: FunctionId,
    /// The closures to specialise for, in the order of their positions.
    pub closures: Vec<KnownClosure>,
}

/// The clones that have been made so far.
#[derive(Default)]
pub struct Clones {
    ids: FxHashMap<CloneKey, FunctionId>,
    /// The sum of the sizes that the clones had when they were made.
    total_size: usize,
}

impl Clones {
    /// Returns the clone of an optimised function for a call in `caller`. A clone that does not exist yet is added to
    /// `functions`, unless that would exceed a limit.
    pub fn find_or_add(
        &mut self,
        functions: &mut FunctionTable,
        key: CloneKey,
        caller: FunctionId,
    ) -> Option<FunctionId> {
        if let Some(&id) = self.ids.get(&key) {
            return Some(id);
        }
        let clone_depth = functions[key.original].clone_depth.max(functions[caller].clone_depth) + 1;
        let total_size = self.total_size + functions.summary(key.original)?.size;
        if clone_depth > MAX_CLONE_DEPTH || total_size > MAX_TOTAL_CLONE_SIZE {
            return None;
        }
        self.total_size = total_size;

        let mut clone = Function::clone(&functions.function(key.original));
        // The last closure goes first, so that replacing it does not move the parameters of the others.
        for closure in key.closures.iter().rev() {
            replace_parameter_by_captures(&mut clone, closure, &functions.function(closure.target));
        }
        let id = functions.add(clone);
        functions[id].clone_depth = clone_depth;
        self.ids.insert(key, id);
        Some(id)
    }
}

/// Makes `clone` take the values that a closure of `target` captures, and bind its old parameter to that closure.
fn replace_parameter_by_captures(clone: &mut Function, closure: &KnownClosure, target: &Function) {
    // The captured values are the target's first variables, and they include any evidence that they mention. So the
    // target's variable `n` corresponds to the clone's variable `first_captured + n`.
    let first_captured = clone.variables.len() as u32;
    let mut captured = Vec::with_capacity(closure.captured_count);
    for variable in &target.variables[..closure.captured_count] {
        let rep = match variable.rep {
            RepAtom::Dynamic(evidence) => RepAtom::Dynamic(Var(first_captured + evidence.0)),
            known => known,
        };
        captured.push(clone.new_var(rep, variable.name.clone()));
    }

    let old_parameter = clone.parameters[closure.position];
    let make_closure = Op::Closure(closure.target, atoms(&captured), clone.site);
    clone.body.statements.insert(0, Stmt::Let(old_parameter, make_closure));
    clone.parameters.splice(closure.position..=closure.position, captured);
    clone.name = format!("{}[{}]", clone.name, target.name).into();
}
