//! Translates [`rekind_ir::pure`] to [`rekind_ir::counted`]: optimises a program, and then inserts its reference
//! counting. [`compile`] lists the stages.
//!
//! This crate must not know syntax, inference or which engine runs the result. It is internal to Rekind and has no
//! stable API.

#![forbid(unsafe_code)]

mod block_tree;
mod constant_hoisting;
mod optimize;
mod refcount;
mod table_writes;
mod uses;

use rekind_ir::{counted, pure};

use self::optimize::Level;

/// The settings that affect the generated code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Options {
    /// Whether to run every pass. Without it, nothing is inlined, cloned or unboxed, and no constant is hoisted.
    pub optimize: bool,
    /// Whether calls and loops count against the fuel.
    pub fuel: bool,
}

/// Optimises a program and makes its memory management explicit.
pub fn compile(mut program: pure::Program, options: Options) -> counted::Program {
    let level = if options.optimize { Level::Full } else { Level::Minimal };

    // The lookups in a table can move only until they are inlined.
    refcount::hoist_table_reads(&mut program);

    // Optimisation is next, because code is easy to rewrite while it has no reference counts to keep right.
    // It ends with closure conversion, by which time few closures are left.
    let mut program = optimize::optimize(program, level);

    // Only after optimisation is it known which constants are built at all.
    if level == Level::Full {
        constant_hoisting::hoist_constants(&mut program);
    }

    // Reference counting is last, because it fixes the order of all operations and needs to see every caller.
    refcount::insert_reference_counts(program, options)
}
