//! Compiles a program of the counted language to machine code with Cranelift, and runs it.
//!
//! This crate translates one operation at a time. It knows no types or labels, and leaves optimising
//! the program to the optimiser, which does that once for both engines. It does change Cranelift's
//! output in one way: on x86-64, `overflow` rewrites the machine code of each overflow check.
//! It is internal to Rekind and has no stable API.
//!
//! | modules | job |
//! |---|---|
//! | `compiler`, `linker`, `target`, `signatures`, `code` | set Cranelift up, and compile and link a program |
//! | `emit` | translates one function to Cranelift's IR |
//! | `slow_path`, `stubs`, `trap` | the rare cases, which are handled out of line |
//! | `context_offsets`, `instructions` | what `emit` and `stubs` both use |
//! | `stack` | runs the code on a stack of its own |
//!
//! While generated code runs, Cranelift's pinned register points to the [`Context`]. The layout of
//! objects is defined in [`rekind_runtime::object`], and nowhere in this crate.

mod code;
mod compiler;
mod context_offsets;
mod emit;
mod instructions;
mod linker;
mod overflow;
mod signatures;
mod slow_path;
mod stack;
mod stubs;
mod target;
mod trap;

use std::fmt;

use rekind_ir::counted::Program;
use rekind_runtime::{Context, Engine, Failure, Image, Word};

use self::code::Code;
use self::compiler::Compiler;
use self::target::OptLevel;

/// A program as machine code, which is freed with it.
pub struct Jit {
    code: Code,
    image: Image,
}

/// The reason why a program cannot be compiled to machine code.
#[derive(Debug)]
pub struct Error(String);

impl Error {
    fn new(cause: impl fmt::Display) -> Self {
        Self(cause.to_string())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

/// The form in which [`dump`] shows the code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Cranelift's IR, after its own optimisation.
    Clif,
    /// Cranelift's machine instructions, before the overflow checks are rewritten.
    Asm,
}

/// Returns whether Cranelift can compile for this machine in the way that Rekind needs.
pub fn is_supported() -> bool {
    target::host_isa(OptLevel::Full).is_ok()
}

/// Returns a listing of the user's functions.
pub fn dump(program: &Program, stage: Stage) -> Result<String, Error> {
    let count_allocations = false;
    Compiler::new(program, count_allocations)?.listing(stage)
}

impl Jit {
    /// Compiles a program. With `count_allocations`, cells that are allocated inline add to the heap's count too.
    pub fn compile(program: &Program, count_allocations: bool) -> Result<Self, Error> {
        let code = Compiler::new(program, count_allocations)?.compile_program()?;
        Ok(Self { code, image: program.image.clone() })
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
        unsafe { stack::run(context, self.code.trampoline(entry), arguments, self.code.max_frame_bytes()) }
    }
}
