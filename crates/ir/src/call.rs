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
    /// Whether a called closure has code that borrows. Closure conversion decides this.
    pub may_borrow: bool,
    /// Whether the code of a called closure only borrows the closure and the arguments. The call is then to the code in
    /// the closure's second slot, and otherwise to that in its first. Reference counting decides this.
    pub borrows: bool,
}

impl Call {
    pub fn new(results: Vec<Var>, callee: Callee, arguments: Vec<Atom>, site: Site) -> Self {
        Self { results, callee, arguments, site, may_borrow: false, borrows: false }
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
