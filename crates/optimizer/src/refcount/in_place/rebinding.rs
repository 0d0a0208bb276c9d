//! Gives fresh names to the variables and jump labels that copied code has bound more than once.

use rekind_ir::pure::{End, Function, Stmt};
use rekind_ir::{Atom, JumpLabel, Var};

/// The name that each variable and jump label got where it was last bound, if it has been.
struct Names {
    vars: Vec<Option<Var>>,
    labels: Vec<Option<JumpLabel>>,
}

/// Renames each binding but the first, and the uses that it reaches. No variable that holds evidence may be bound
/// twice.
pub fn rename_rebound(function: &mut Function) {
    let mut names =
        Names { vars: vec![None; function.variables.len()], labels: vec![None; function.label_count as usize] };
    let mut body = std::mem::take(&mut function.body);
    // No name is bound again while it is in scope, so in pre-order each use belongs to the latest binding.
    body.for_each_block_mut(|block| {
        for statement in &mut block.statements {
            statement.for_each_atom_mut(|operand| names.rename_operand(operand));
            match statement {
                Stmt::Let(var, _) => names.bind_vars(function, std::slice::from_mut(var)),
                Stmt::Call(call) => names.bind_vars(function, &mut call.results),
            }
        }
        for operand in block.end.atoms_mut() {
            names.rename_operand(operand);
        }
        match &mut block.end {
            End::Jump(label, _) => {
                *label = names.labels[label.index()].expect("a jump label is bound before its jumps")
            }
            End::Join(join) => {
                names.bind_label(function, &mut join.label);
                names.bind_vars(function, &mut join.parameters);
            }
            End::Loop(the_loop) => {
                names.bind_label(function, &mut the_loop.label);
                names.bind_vars(function, &mut the_loop.parameters);
            }
            _ => {}
        }
    });
    function.body = body;
}

impl Names {
    fn rename_operand(&self, operand: &mut Atom) {
        if let Atom::Var(var) = operand {
            *var = self.vars[var.index()].unwrap_or(*var);
        }
    }

    fn bind_vars(&mut self, function: &mut Function, vars: &mut [Var]) {
        for var in vars {
            let original = var.index();
            if self.vars[original].is_some() {
                *var = copy_var(function, *var);
            }
            self.vars[original] = Some(*var);
        }
    }

    fn bind_label(&mut self, function: &mut Function, label: &mut JumpLabel) {
        let original = label.index();
        if self.labels[original].is_some() {
            *label = function.new_label();
        }
        self.labels[original] = Some(*label);
    }
}

/// Adds a variable that is declared as `original` is.
pub fn copy_var(function: &mut Function, original: Var) -> Var {
    let copy = function.new_var(function.rep(original), None);
    function.variables[copy.index()] = function.variables[original.index()].clone();
    copy
}
