//! How an argument is passed to a function, a loop or a join.

use rekind_ir::Atom;
use rekind_runtime::native::Native;

/// Whether a parameter comes with a reference of its own.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Ownership {
    /// The argument is consumed, and the receiver must give up the reference.
    Owned,
    /// Whoever passes the argument keeps it alive for as long as the receiver runs.
    Borrowed,
}

/// The ownership of each parameter of a function, a loop or a join.
pub type Signature = Vec<Ownership>;

impl Ownership {
    /// Returns how a native function takes the argument at `position`.
    pub fn of_native_parameter(native: &Native, position: usize) -> Self {
        if (native.consumes & (1 << position)) != 0 { Self::Owned } else { Self::Borrowed }
    }
}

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
