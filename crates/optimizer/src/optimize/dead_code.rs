//! Dead-code elimination: removes the operations whose results are unused and that have no effect, and the unused
//! parameters of joins and loops.
//!
//! The function is walked backwards, so that all the uses of a variable are seen before its definition, and an
//! operation that only dead code uses is dead as well. The jumps back to a loop are seen before the uses of its
//! parameters, so those parameters are dealt with beforehand, in a walk of their own. Calls always stay.
//!
//! ```text
//! before                              after
//!
//! pair = new [a, b]                   until L1:
//! until L1:                             unless c:
//!   unless c:                             jump L1(a)
//!     jump L1(a, pair)                  else:
//!   else:                                 jump L1(b)
//!     jump L1(b, pair)                L1(x):
//! L1(x, unused):                      return x
//! return x
//! ```

use rekind_ir::pure::{Block, End, Function, Stmt};
use rekind_ir::{Atom, JumpLabel, Statement, Var, ensure_stack};
use rustc_hash::FxHashMap;

use crate::uses::variables_among;

/// Removes a function's dead code. The variables that `is_evidence` flags count as used.
pub fn eliminate_dead_code(function: &mut Function, is_evidence: &[bool]) {
    remove_dead_loop_parameters(function);
    let mut eliminator = Eliminator { is_used: is_evidence.to_vec(), used_parameters: FxHashMap::default() };
    eliminator.visit_block(&mut function.body);
}

/// The state of the backward walk.
struct Eliminator {
    /// For each variable, whether the code that has been visited and is to stay uses it.
    is_used: Vec<bool>,
    /// For each join whose body has been visited, which of its original parameters are used.
    used_parameters: FxHashMap<JumpLabel, Vec<bool>>,
}

impl Eliminator {
    fn visit_block(&mut self, block: &mut Block) {
        self.visit_end(&mut block.end);

        let mut has_dead_statement = false;
        for statement in block.statements.iter().rev() {
            if self.is_dead(statement) {
                has_dead_statement = true;
            } else {
                statement.for_each_use(&mut |var| self.is_used[var.index()] = true);
            }
        }
        if has_dead_statement {
            block.statements.retain(|statement| !self.is_dead(statement));
        }
    }

    fn visit_end(&mut self, end: &mut End) {
        match end {
            End::Join(join) => {
                ensure_stack(|| self.visit_block(&mut join.body));
                let used: Vec<bool> = join.parameters.iter().map(|var| self.is_used[var.index()]).collect();
                retain_positions(&mut join.parameters, &used);
                self.used_parameters.insert(join.label, used);
                ensure_stack(|| self.visit_block(&mut join.scope));
            }
            End::Jump(label, arguments) => {
                if let Some(used) = self.used_parameters.get(label) {
                    retain_positions(arguments, used);
                }
            }
            End::Switch(_) | End::Loop(_) => {
                for child in end.children_mut().rev() {
                    ensure_stack(|| self.visit_block(child));
                }
            }
            End::Return(_) | End::Unreachable => {}
        }
        for var in variables_among(end.atoms()) {
            self.is_used[var.index()] = true;
        }
    }

    /// Returns whether a statement can go. All the code after it must have been visited.
    fn is_dead(&self, statement: &Stmt) -> bool {
        matches!(statement, Stmt::Let(var, op) if !self.is_used[var.index()] && !op.has_effect())
    }
}

/// Removes each parameter of a loop whose only use, if any, is to be passed on as itself to the next iteration.
fn remove_dead_loop_parameters(function: &mut Function) {
    let used_parameters = find_used_loop_parameters(function);
    if used_parameters.values().flatten().all(|&is_used| is_used) {
        return;
    }
    function.body.for_each_block_mut(|block| match &mut block.end {
        End::Jump(label, arguments) => {
            if let Some(used) = used_parameters.get(label) {
                retain_positions(arguments, used);
            }
        }
        End::Loop(the_loop) => {
            let used = &used_parameters[&the_loop.label];
            retain_positions(&mut the_loop.parameters, used);
            retain_positions(&mut the_loop.arguments, used);
        }
        _ => {}
    });
}

/// Returns, for each loop, which of its parameters have a use other than being passed on as themselves.
fn find_used_loop_parameters(function: &Function) -> FxHashMap<JumpLabel, Vec<bool>> {
    let mut is_used = vec![false; function.variables.len()];
    let mut loop_parameters: FxHashMap<JumpLabel, &[Var]> = FxHashMap::default();
    for block in function.body.blocks() {
        for statement in &block.statements {
            statement.for_each_use(&mut |var| is_used[var.index()] = true);
        }
        let repeated_parameters = match &block.end {
            End::Jump(label, _) => loop_parameters.get(label),
            _ => None,
        };
        for (position, &atom) in block.end.atoms().iter().enumerate() {
            let Atom::Var(var) = atom else { continue };
            let is_passed_as_itself = repeated_parameters.is_some_and(|parameters| parameters[position] == var);
            if !is_passed_as_itself {
                is_used[var.index()] = true;
            }
        }
        if let End::Loop(the_loop) = &block.end {
            loop_parameters.insert(the_loop.label, &the_loop.parameters);
        }
    }

    let mut used_parameters = FxHashMap::default();
    for (label, parameters) in loop_parameters {
        let used = parameters.iter().map(|var| is_used[var.index()]).collect();
        used_parameters.insert(label, used);
    }
    used_parameters
}

/// Removes the parameters or the arguments at the positions where `is_retained` is false.
pub fn retain_positions<T>(items: &mut Vec<T>, is_retained: &[bool]) {
    let mut position = 0;
    items.retain(|_| {
        let retained = is_retained[position];
        position += 1;
        retained
    });
}
