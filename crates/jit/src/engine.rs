//! The engine that runs a program as machine code.

use rekind_ir::counted::Program;
use rekind_runtime::image::NextItem;
use rekind_runtime::{Context, Engine, Failure, Image, Word};

use crate::code::Code;
use crate::compiler::{self, Compiler};
use crate::linker::Symbols;
use crate::target::{OptLevel, exceeds_size, host_isa};
use crate::{Error, Stage, Strategy, TierCounts, Unavailable, arena, stack, tiers};

/// The largest [size](crate::target::code_size) of a program that is optimised as a whole before it runs.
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

/// Returns the reason why this thread cannot generate code and run it at present, if there is one.
pub fn check_availability() -> Result<(), Unavailable> {
    if host_isa(OptLevel::Full).is_err() {
        return Err(Unavailable::Machine);
    }
    if arena::is_executable_memory_refused() {
        return Err(Unavailable::ExecutableMemory);
    }
    Ok(())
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
        // Linking would find a refusal too, but only after all the work of compiling.
        check_availability().map_err(Error::Unavailable)?;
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
        let trampoline = self.code.trampoline(entry);
        // SAFETY: the caller gives the entry's arguments, in a context with this image.
        unsafe { stack::run(context, self.code.max_frame_bytes(), |context| trampoline(context, arguments.as_ptr())) }
    }

    /// Makes all the calls in one stay on the stack for programs.
    unsafe fn fold(
        &self,
        context: &mut Context,
        entry: usize,
        mut state: Word,
        next_item: NextItem,
    ) -> Result<Word, Failure> {
        let trampoline = self.code.trampoline(entry);
        let calls = move |context: &mut Context| {
            while let Some(item) = next_item(context) {
                context.begin_call();
                // SAFETY: the caller gives the entry's arguments, in a context with this image.
                state = unsafe { trampoline(context, [state, item].as_ptr()) };
            }
            state
        };
        // SAFETY: `calls` owns nothing but words, and `next_item` has returned whenever the program runs.
        unsafe { stack::run(context, self.code.max_frame_bytes(), calls) }
    }
}
