//! Borrow signatures, which say whether a function, a loop or a join owns or borrows each of its parameters.

use rekind_ir::{Atom, Ownership};

/// The ownership of each parameter of a function, a loop or a join.
pub type BorrowSignature = Vec<Ownership>;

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
