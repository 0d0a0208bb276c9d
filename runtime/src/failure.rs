//! Run-time errors.

use std::fmt;

/// A place in the user's source, as an index into the compiled program's table of spans.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Site(pub u32);

impl Site {
    /// The site of all library code: where the user's code named the library function it entered last.
    pub const CALLER: Site = Site(0);
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fault {
    Overflow,
    DivisionByZero,
    /// `fail`, with its message.
    Failed(Box<str>),
    /// A library function's stated failure.
    Library(Box<str>),
    Stack,
    Memory,
    Fuel,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Overflow => "integer overflow",
            Self::DivisionByZero => "division by zero",
            Self::Failed(message) | Self::Library(message) => message,
            Self::Stack => "stack overflow",
            Self::Memory => "out of memory",
            Self::Fuel => "out of fuel",
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    pub fault: Fault,
    /// [`Site::CALLER`] only if no code of the user's was running.
    pub site: Site,
}
