//! Native code for a counted program, through Cranelift.
//!
//! This crate translates operation by operation. It knows no types or labels, and does not optimise:
//! that is done once, in lowering, for both engines. It is internal to Rekind and has no stable API.

mod callouts;
mod emit;
mod module;
mod overflow;
mod routines;
mod stack;

use std::fmt;

use rekind_ir::counted::Program;
use rekind_runtime::{Context, Engine, Failure, Image, Word};

use self::module::{Code, Compiler};

/// A program as native code, which is freed with it.
pub struct Jit {
    code: Code,
    image: Image,
}

#[derive(Debug)]
pub struct Error(String);

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Cranelift's IR, after its own optimisation.
    Clif,
    Asm,
}

/// Whether Cranelift can compile for this machine in the way that Rekind needs.
pub fn is_supported() -> bool {
    module::host_isa(module::Effort::Full).is_ok()
}

/// The user's functions, as text.
pub fn dump(program: &Program, stage: Stage) -> Result<String, Error> {
    Compiler::new(program, false)?.listing(stage)
}

impl Jit {
    /// With `count_allocations`, inline allocation adds to the heap's count.
    pub fn compile(program: &Program, count_allocations: bool) -> Result<Self, Error> {
        Ok(Self { code: Compiler::new(program, count_allocations)?.finish()?, image: program.image.clone() })
    }
}

// SAFETY: the code is a translation of a well-typed program with this image.
unsafe impl Engine for Jit {
    fn image(&self) -> &Image {
        &self.image
    }

    unsafe fn call(&self, context: &mut Context, entry: usize, arguments: &[Word]) -> Result<Word, Failure> {
        context.begin_call();
        // SAFETY: the caller gives the entry's arguments, in a context with this image.
        unsafe { stack::run(context, self.code.entry(entry), arguments, self.code.largest_frame()) }
    }
}
