//! The crate's interface on a machine that it generates no code for. Every attempt to compile says so.

use std::convert::Infallible;

use rekind_ir::counted::Program;
use rekind_runtime::{Context, Engine, Failure, Image, Word};

use crate::{Error, Stage, Strategy, TierCounts, Unavailable};

/// A program as machine code, of which there is none on this machine.
pub struct Jit(Infallible);

pub fn check_availability() -> Result<(), Unavailable> {
    Err(Unavailable::Machine)
}

pub fn dump(_: &Program, _: Stage) -> Result<String, Error> {
    Err(Error::Unavailable(Unavailable::Machine))
}

impl Jit {
    pub fn compile(_: &Program, _count_allocations: bool) -> Result<Self, Error> {
        Err(Error::Unavailable(Unavailable::Machine))
    }

    pub fn compile_with(_: &Program, _: Strategy, _count_allocations: bool) -> Result<Self, Error> {
        Err(Error::Unavailable(Unavailable::Machine))
    }

    pub fn tier_counts(&self) -> Option<TierCounts> {
        match self.0 {}
    }
}

// SAFETY: the type has no values.
unsafe impl Engine for Jit {
    fn image(&self) -> &Image {
        match self.0 {}
    }

    unsafe fn call(&self, _: &mut Context, _: usize, _: &[Word]) -> Result<Word, Failure> {
        match self.0 {}
    }
}
