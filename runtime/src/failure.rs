//! Run-time errors. A [`Fault`] is what went wrong, a [`Site`] is where, and a [`Failure`] is both.

use std::fmt;

/// A location in the user's source at which running code can fail, as an index into the compiled
/// program's table of spans.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Site(pub u32);

impl Site {
    /// The site of all library code. A failure there is reported at the place where the user's code
    /// named the library function that it entered last, which the context keeps track of.
    pub const CALLER: Site = Site(0);
}

/// The reason why running code stopped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The result of integer arithmetic does not fit in an `Int`.
    Overflow,
    DivisionByZero,
    /// The program called `fail` with this message.
    Failed(Box<str>),
    /// A library function failed in a way that its documentation states, such as an index out of bounds.
    Library(Box<str>),
    /// `<` or one of its kin met a number and empty untyped text. The input is at fault, and not the program.
    EmptyCell,
    /// The limit on the stack was reached.
    Stack,
    /// The limit on the heap was reached, an object would be too large, or the system has no more memory.
    Memory,
    /// The fuel ran out, or the call was interrupted.
    Fuel,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Overflow => "integer overflow",
            Self::DivisionByZero => "division by zero",
            Self::EmptyCell => "an empty cell is neither less nor greater than a number",
            Self::Failed(message) | Self::Library(message) => message,
            Self::Stack => "stack overflow",
            Self::Memory => "out of memory",
            Self::Fuel => "out of fuel",
        })
    }
}

/// A fault, and the site at which it is reported.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    pub fault: Fault,
    /// The site is [`Site::CALLER`] only if none of the user's code was running.
    pub site: Site,
}
