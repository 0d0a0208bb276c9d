//! Calls to functions and closures.

use rekind_runtime::Site;

use crate::{Atom, FunctionId, Var};

/// A call, which binds a variable to each of the callee's results.
#[derive(Clone, Debug)]
pub struct Call {
    pub results: Vec<Var>,
    pub callee: Callee,
    pub arguments: Vec<Atom>,
    pub site: Site,
    /// Whether a called closure only borrows itself and its arguments. The call is then to the code in the closure's
    /// second slot. Reference counting decides this.
    // RENAME: borrows
    pub lends: bool,
}

impl Call {
    pub fn new(results: Vec<Var>, callee: Callee, arguments: Vec<Atom>, site: Site) -> Self {
        Self { results, callee, arguments, site, lends: false }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    /// A function that is known at compile time.
    Known(FunctionId),
    /// A closure, which has one result.
    ///
    /// Before closure conversion it may take any number of arguments. Afterwards it takes exactly those of the call,
    /// and its code is called with the closure followed by the arguments.
    Closure(Atom),
}
