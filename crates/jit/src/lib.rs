//! Compiles a program of the counted language to machine code with Cranelift, and runs it.
//!
//! This crate translates one operation at a time. It knows no types or labels, and leaves optimising
//! the program to the optimiser, which does that once for both engines. It does change Cranelift's
//! output on x86-64, where `peephole` rewrites overflow checks and accesses to the context.
//! It is internal to Rekind and has no stable API.
//!
//! | modules | job |
//! |---|---|
//! | `engine`, `error` | the crate's interface |
//! | `compiler`, `linker`, `target`, `signatures` | set Cranelift up, and compile and link a program |
//! | `code`, `arena` | hold the finished code, in memory that is made executable |
//! | `backend` | runs Cranelift, on several threads for a large program |
//! | `tiers` | compiles a large program cheaply at first, and optimises what turns out to be hot |
//! | `emit` | translates one function to Cranelift's IR |
//! | `routines` | the code for common statements, which cheaply compiled functions share |
//! | `slow_path`, `stubs`, `trap` | the rare cases, which are handled out of line |
//! | `context_offsets`, `instructions` | what `emit` and `stubs` both use |
//! | `stack` | runs the code on a stack of its own |
//! | `unsupported` | takes the place of `engine` and all below it on other machines, which `build.rs` tells apart |
//!
//! While generated code runs, Cranelift's pinned register points to the [`Context`](rekind_runtime::Context).
//! The layout of objects is defined in [`rekind_runtime::object`], and nowhere in this crate.

#[cfg(has_jit)]
mod arena;
#[cfg(has_jit)]
mod backend;
#[cfg(has_jit)]
mod code;
#[cfg(has_jit)]
mod compiler;
#[cfg(has_jit)]
mod context_offsets;
#[cfg(has_jit)]
mod emit;
#[cfg(has_jit)]
mod engine;
mod error;
#[cfg(has_jit)]
mod instructions;
#[cfg(has_jit)]
mod linker;
#[cfg(has_jit)]
mod peephole;
#[cfg(has_jit)]
mod routines;
#[cfg(has_jit)]
mod signatures;
#[cfg(has_jit)]
mod slow_path;
#[cfg(has_jit)]
mod stack;
#[cfg(has_jit)]
mod stubs;
#[cfg(has_jit)]
mod target;
#[cfg(has_jit)]
mod tiers;
#[cfg(has_jit)]
mod trap;
#[cfg(not(has_jit))]
mod unsupported;

#[cfg(has_jit)]
pub use self::engine::{Jit, check_availability, dump};
pub use self::error::{Error, Unavailable};
#[cfg(not(has_jit))]
pub use self::unsupported::{Jit, check_availability, dump};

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

/// How much code of a tiered program has been compiled in each way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TierCounts {
    /// The number of functions that started as baseline code.
    pub baseline: usize,
    /// The number of those that have been optimised since.
    pub optimized: usize,
    /// The number of loops whose continuation has been compiled.
    pub continuations: usize,
}

/// Returns whether this build has a JIT. The system may still keep it from running, as [`check_availability`] tells.
pub const fn is_supported() -> bool {
    cfg!(has_jit)
}
