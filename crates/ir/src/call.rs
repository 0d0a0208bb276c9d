//! Calls to functions and closures.

use rekind_runtime::Site;
use rekind_runtime::native::Native;

use crate::{Atom, FunctionId, Var};

/// A call, which binds a variable to each of the callee's results.
#[derive(Clone, Debug)]
pub struct Call {
    pub results: Vec<Var>,
    pub callee: Callee,
    pub arguments: Vec<Atom>,
    pub site: Site,
    /// What the second code of a called closure borrows, if it has one. Closure conversion decides this.
    pub second_code: Option<Convention>,
    /// Whether the call is to the code in a closure's second slot, which borrows, and not to that in its first.
    /// Reference counting decides this.
    pub borrows: bool,
}

impl Call {
    pub fn new(results: Vec<Var>, callee: Callee, arguments: Vec<Atom>, site: Site) -> Self {
        Self { results, callee, arguments, site, second_code: None, borrows: false }
    }
}

/// What a call runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    /// A function that is known at compile time.
    Known(FunctionId),
    /// A closure.
    ///
    /// Before closure conversion it may take any number of arguments, and has one result. Afterwards it takes exactly
    /// those of the call and may have several results, and its code is called with the closure followed by the
    /// arguments.
    Closure(Atom),
}

/// How the code of a closure takes the closure and the arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Convention {
    OwnsAll,
    BorrowsAll,
    /// The code borrows the closure, and owns the arguments.
    BorrowsClosure,
}

impl Convention {
    /// Returns how the code takes its parameter at a position. The closure is the first.
    pub fn ownership(self, position: usize) -> Ownership {
        match self {
            Self::BorrowsAll => Ownership::Borrowed,
            Self::BorrowsClosure if position == 0 => Ownership::Borrowed,
            Self::OwnsAll | Self::BorrowsClosure => Ownership::Owned,
        }
    }
}

/// Whether a parameter comes with a reference of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ownership {
    /// The argument is consumed, and the receiver must give up the reference.
    Owned,
    /// Whoever passes the argument keeps it alive for as long as the receiver runs.
    Borrowed,
}

impl Ownership {
    /// Returns how a native function takes the argument at `position`.
    pub fn of_native_parameter(native: &Native, position: usize) -> Self {
        if (native.owned_arguments & (1 << position)) != 0 { Self::Owned } else { Self::Borrowed }
    }
}
