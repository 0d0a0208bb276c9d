//! Traps: the failures that generated code detects by its own checks.
//!
//! These are not Cranelift's traps, which raise signals. A failed check passes a [`Trap`], packed into
//! one word, to [`SlowPath::Trap`](crate::slow_path::SlowPath::Trap).

use rekind_runtime::{Context, Failure, Fault, Site, Word};

/// A packed trap has its code in this many low bits, and its site above them.
const CODE_BITS: u32 = 8;

/// The check that failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TrapCode {
    IntegerOverflow = 0,
    DivisionByZero = 1,
    StackOverflow = 2,
    OutOfFuel = 3,
    /// A native function has failed, and has recorded its fault in the context.
    NativeFault = 4,
}

/// A check that failed, and where.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Trap {
    pub code: TrapCode,
    pub site: Site,
}

impl Trap {
    pub fn pack(self) -> Word {
        (Word::from(self.site.0) << CODE_BITS) | self.code as Word
    }

    /// Recovers a trap from the word that [`Self::pack`] made of it.
    pub fn unpack(word: Word) -> Self {
        let code = match word & ((1 << CODE_BITS) - 1) {
            0 => TrapCode::IntegerOverflow,
            1 => TrapCode::DivisionByZero,
            2 => TrapCode::StackOverflow,
            3 => TrapCode::OutOfFuel,
            _ => TrapCode::NativeFault,
        };
        Self { code, site: Site((word >> CODE_BITS) as u32) }
    }

    /// Returns the failure that the trap reports. A native function's fault is taken out of the context.
    pub fn into_failure(self, context: &mut Context) -> Failure {
        let fault = match self.code {
            TrapCode::IntegerOverflow => Fault::Overflow,
            TrapCode::DivisionByZero => Fault::DivisionByZero,
            TrapCode::StackOverflow => Fault::Stack,
            TrapCode::OutOfFuel => Fault::Fuel,
            TrapCode::NativeFault => return context.take_failure(self.site),
        };
        context.failure(fault, self.site)
    }
}
