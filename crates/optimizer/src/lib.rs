//! From [`rekind_ir::pure`] to [`rekind_ir::counted`]: the optimiser, and then reference counting.
//!
//! This crate must not know syntax, inference or which engine runs the result. It is internal to Rekind and has no stable
//! API.
#![forbid(unsafe_code)]

mod block_tree;
mod constants;
mod optimize;
mod refcount;

use rekind_ir::{counted, pure};

use self::block_tree as outline;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Options {
    /// Whether to inline, clone and unbox. Without it, only the passes within one function run.
    pub optimize: bool,
    /// Whether calls and loops count against the fuel.
    pub fuel: bool,
}

/// Optimises a program and makes its memory management explicit.
pub fn compile(program: pure::Program, options: Options) -> counted::Program {
    // Rewriting is free while nothing is counted. Closures are converted at its end, when few are left.
    let mut program = optimize::optimize(program, options.optimize);
    // Only now is it known which constants are built at all.
    if options.optimize {
        constants::hoist_constants(&mut program);
    }
    // Counting is last, because it fixes the order of everything and needs to see every caller.
    refcount::insert_reference_counts(program, options)
}
