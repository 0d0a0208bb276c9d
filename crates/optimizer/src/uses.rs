//! Finds, counts and renames the uses of variables.

use rekind_ir::{Atom, End, Function, Statement, Var, pure};

/// Returns the operands that are variables, in order.
pub fn variables_among(atoms: &[Atom]) -> impl Iterator<Item = Var> {
    atoms.iter().filter_map(|atom| atom.var())
}

/// Returns how often each variable is used, by statements and by the ends of blocks.
pub fn count_uses<S: Statement>(function: &Function<S>) -> Vec<u32> {
    let mut use_counts = vec![0; function.variables.len()];
    for block in function.body.blocks() {
        for statement in &block.statements {
            statement.for_each_use(&mut |var| use_counts[var.index()] += 1);
        }
        for var in variables_among(block.end.atoms()) {
            use_counts[var.index()] += 1;
        }
    }
    use_counts
}

/// Returns the arguments of each jump that starts another iteration of a loop.
pub fn next_iteration_arguments(the_loop: &pure::Loop) -> impl Iterator<Item = &[Atom]> {
    the_loop.body.blocks().filter_map(|block| match &block.end {
        End::Jump(label, arguments) if *label == the_loop.label => Some(&arguments[..]),
        _ => None,
    })
}

/// Replaces each variable by its `new_name` in the operands of a block's end, and in those of its statements from the
/// index `first_statement` on. The blocks inside it are left as they are.
pub fn rename_operands(block: &mut pure::Block, first_statement: usize, new_name: impl Fn(Var) -> Var) {
    let rename = |operand: &mut Atom| {
        if let Atom::Var(var) = operand {
            *var = new_name(*var);
        }
    };
    for statement in &mut block.statements[first_statement..] {
        statement.for_each_atom_mut(rename);
    }
    for operand in block.end.atoms_mut() {
        rename(operand);
    }
}
