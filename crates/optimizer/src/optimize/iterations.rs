//! Makes a copy of a loop's body that runs once, for the passes that take one iteration out of a loop.
//!
//! ```text
//! the loop                            the copy, for the arguments (0)
//!
//! loop L1(i) from (0):                j = 0
//!   next = checked i + 1              later = checked j + 1
//!   jump L1(next)                     jump L2(later)
//! ```
//!
//! The copy has new names, because it may come to lie around the loop. The simplifier accepts a variable that is bound
//! twice only where the first binding is no longer needed.

use rekind_ir::pure::{Block, End, Function, Join, Loop, Op, Stmt, atoms};
use rekind_ir::{Atom, JumpLabel, Var, Variable};
use rustc_hash::FxHashMap;

use crate::uses::rename_operands;

/// Turns `body`, which is a clone of a loop's body or of a part of it, into an iteration for `arguments`. Where the
/// loop would go on, it jumps to `next`.
pub fn copy_iteration(
    function: &mut Function,
    the_loop: &Loop,
    mut body: Block,
    arguments: &[Atom],
    next: JumpLabel,
) -> Block {
    let mut new_vars: FxHashMap<Var, Var> = FxHashMap::default();
    let mut bindings = Vec::new();
    for (&parameter, &argument) in the_loop.parameters.iter().zip(arguments) {
        let var = copy_variable(function, parameter);
        new_vars.insert(parameter, var);
        bindings.push(Stmt::Let(var, Op::Copy(argument)));
    }
    rename_bound(function, &mut body, new_vars, FxHashMap::from_iter([(the_loop.label, next)]));
    body.statements.splice(..0, bindings);
    body
}

/// Returns a join whose body is the loop, so that the jumps in `scope` to `label` start it.
pub fn start_loop_from(function: &mut Function, scope: Block, label: JumpLabel, mut the_loop: Loop) -> End {
    let parameters: Vec<Var> = the_loop.parameters.iter().map(|&var| copy_variable(function, var)).collect();
    the_loop.arguments = atoms(&parameters);
    End::Join(Box::new(Join { label, parameters, scope, body: End::Loop(Box::new(the_loop)).into() }))
}

/// Adds a variable that is declared as another is. The bounds of a counter may not hold for it.
fn copy_variable(function: &mut Function, var: Var) -> Var {
    let copy = Var(function.variables.len() as u32);
    function.variables.push(Variable { bounds: None, ..function.variables[var.index()].clone() });
    copy
}

/// Replaces each variable and each jump label that `code` binds by a new one, and those in the two maps as they say.
fn rename_bound(
    function: &mut Function,
    code: &mut Block,
    mut new_vars: FxHashMap<Var, Var>,
    mut new_labels: FxHashMap<JumpLabel, JumpLabel>,
) {
    code.for_each_block_mut(|block| {
        let mut bound: Vec<&mut Var> = Vec::new();
        for statement in &mut block.statements {
            match statement {
                Stmt::Let(var, _) => bound.push(var),
                Stmt::Call(call) => bound.extend(&mut call.results),
            }
        }
        let declaration = match &mut block.end {
            End::Join(join) => Some((&mut join.label, &mut join.parameters)),
            End::Loop(the_loop) => Some((&mut the_loop.label, &mut the_loop.parameters)),
            End::Jump(label, _) => {
                *label = new_labels.get(label).copied().unwrap_or(*label);
                None
            }
            _ => None,
        };
        if let Some((label, parameters)) = declaration {
            *label = *new_labels.entry(*label).or_insert_with(|| function.new_label());
            bound.extend(parameters);
        }
        for var in bound {
            *var = *new_vars.entry(*var).or_insert_with(|| copy_variable(function, *var));
        }
        rename_operands(block, 0, |var| new_vars.get(&var).copied().unwrap_or(var));
    });
}
