//! Compiles a program of the counted language to machine code with Cranelift, and runs it.
//!
//! This crate translates one operation at a time. It knows no types or labels, and leaves optimising
//! the program to the optimiser, which does that once for both engines. It does change Cranelift's
//! output on x86-64, where `peephole` rewrites overflow checks and accesses to the context.
//! It is internal to Rekind and has no stable API.
//!
//! | modules | job |
//! |---|---|
//! | `compiler`, `linker`, `target`, `signatures`, `code` | set Cranelift up, and compile and link a program |
//! | `backend` | runs Cranelift, on several threads for a large program |
//! | `tiers` | compiles a large program cheaply at first, and optimises what turns out to be hot |
//! | `emit` | translates one function to Cranelift's IR |
//! | `routines` | the code for common statements, which cheaply compiled functions share |
//! | `slow_path`, `stubs`, `trap` | the rare cases, which are handled out of line |
//! | `context_offsets`, `instructions` | what `emit` and `stubs` both use |
//! | `stack` | runs the code on a stack of its own |
//!
//! While generated code runs, Cranelift's pinned register points to the [`Context`]. The layout of
//! objects is defined in [`rekind_runtime::object`], and nowhere in this crate.

mod backend;
mod code;
mod compiler;
mod context_offsets;
mod emit;
mod instructions;
mod linker;
mod peephole;
mod routines;
mod signatures;
mod slow_path;
mod stack;
mod stubs;
mod target;
mod tiers;
mod trap;

use std::fmt;

use rekind_ir::counted::Program;
use rekind_runtime::{Context, Engine, Failure, Image, Word};

use self::code::Code;
use self::compiler::Compiler;
use self::linker::Symbols;
use self::target::{OptLevel, exceeds_size};
pub use self::tiers::TierCounts;

/// The largest [size](target::code_size) of a program that is optimised as a whole before it runs.
/// Optimising one of this size takes some 50 ms.
const MAX_UNTIERED_SIZE: usize = 5000;
/// How many times over a function of a larger program may run its code before it is optimised. By then it has lost a
/// fraction of the time that optimising takes.
const BASELINE_RUNS: u16 = 500;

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

/// When the functions of a program are optimised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// All are optimised before the program runs.
    Eager,
    /// Each is compiled cheaply at first, and is optimised when it has run its code about `runs` times over.
    Tiered { runs: u16 },
}

/// Returns whether Cranelift can compile for this machine in the way that Rekind needs.
pub fn is_supported() -> bool {
    target::host_isa(OptLevel::Full).is_ok()
}

/// Returns a listing of the user's functions.
pub fn dump(program: &Program, stage: Stage) -> Result<String, Error> {
    compiler::check_parameter_counts(program)?;
    let count_allocations = false;
    Compiler::new(program, &mut Symbols::new(program, count_allocations)?).listing(stage)
}

impl Jit {
    /// Compiles a program. With `count_allocations`, cells that are allocated inline add to the heap's count too.
    pub fn compile(program: &Program, count_allocations: bool) -> Result<Self, Error> {
        let strategy = if exceeds_size(&program.functions, MAX_UNTIERED_SIZE) {
            Strategy::Tiered { runs: BASELINE_RUNS }
        } else {
            Strategy::Eager
        };
        Self::compile_with(program, strategy, count_allocations)
    }

    /// Compiles a program as [`Self::compile`] does, but with a strategy that does not depend on its size.
    pub fn compile_with(program: &Program, strategy: Strategy, count_allocations: bool) -> Result<Self, Error> {
        compiler::check_parameter_counts(program)?;
        let symbols = Symbols::new(program, count_allocations)?;
        let code = match strategy {
            Strategy::Eager => compiler::compile_optimized(program, symbols)?,
            Strategy::Tiered { runs } => tiers::compile_baseline(program, symbols, runs)?,
        };
        Ok(Self { code, image: program.image.clone() })
    }

    /// Returns how much code has been compiled in each tier so far, or `None` if the program is not tiered.
    pub fn tier_counts(&self) -> Option<TierCounts> {
        self.code.tiers().map(tiers::Tiers::counts)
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
