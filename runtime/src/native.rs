//! The calling convention of functions that the runtime implements.

use crate::context::Context;
use crate::object::Word;

pub const MAX_NATIVE_ARGUMENTS: usize = 5;

/// Floats travel as their bits, and unused arguments are arbitrary. The result is owned.
/// A function fails through [`Context::outcome`]; it must not panic, and need not clean up.
pub type NativeFn = unsafe extern "C" fn(&mut Context, Word, Word, Word, Word, Word) -> Word;

/// What a call may do besides giving its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    None,
    /// It may reach a limit. A call whose result is unused can be left out.
    Limits,
    /// It may fail, or changes a memo cell.
    Fails,
    /// It always fails.
    Diverges,
}

#[derive(Debug)]
pub struct Native {
    pub name: &'static str,
    pub call: NativeFn,
    /// Bit `i` is set if the function consumes argument `i`, evidence included. It borrows the others.
    pub consumes: u8,
    pub effect: Effect,
}

impl PartialEq for Native {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}
