//! Finds and counts the uses of variables, in either language.

use rekind_ir::{Atom, Function, Statement, Var};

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
