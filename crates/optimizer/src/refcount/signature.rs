//! Signatures, which say how each argument is passed to a function, a loop or a join.

use rekind_ir::{Atom, Ownership};

/// The ownership of each parameter of a function, a loop or a join.
pub type Signature = Vec<Ownership>;

/// Returns the arguments that `signature` passes with the `wanted` ownership, in order.
pub fn arguments_passed_as(wanted: Ownership, arguments: &[Atom], signature: &[Ownership]) -> Vec<Atom> {
    let mut selected = Vec::new();
    for (&argument, &ownership) in arguments.iter().zip(signature) {
        if ownership == wanted {
            selected.push(argument);
        }
    }
    selected
}
