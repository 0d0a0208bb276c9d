//! From the typed tree to the program that the JIT and the VM run.
//!
//! This crate knows no engine, and nothing after elaboration knows inference or compares labels.
//! It is internal to Rekind and has no stable API.
#![forbid(unsafe_code)]

mod builder;
mod constants;
mod count;
pub mod counted;
mod elaborate;
pub mod indexed;
pub mod ir;
mod listing;
mod optimize;
mod outline;
mod pure;
mod specialize;
mod verify;

pub use elaborate::{Request, describe_use, dump_indexed, elaborate, elaborate_onto};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Options {
    /// Off, nothing is specialised or inlined, and indices are passed at run time.
    pub optimize: bool,
    /// Whether calls and loops count against the fuel.
    pub fuel: bool,
}

pub fn compile(source: &indexed::Program, options: Options) -> counted::Program {
    Session::default().compile(source, options)
}

/// Compiles programs that run one after another in the same context, as a REPL's entries do.
///
/// Each program's globals extend those of the one before, and its first entry evaluates only the
/// definitions that are new. A definition must keep its span and its type, and types their ids.
#[derive(Clone)]
pub struct Session {
    slots: specialize::Slots,
    budget: usize,
}

impl Default for Session {
    fn default() -> Self {
        Self::with_budget(specialize::CLONED_TERMS)
    }
}

impl Session {
    /// Specialisation stops once it has cloned so many terms. Indices are passed from there on.
    pub fn with_budget(budget: usize) -> Self {
        Self { slots: specialize::Slots::default(), budget }
    }

    /// The passes after elaboration.
    pub fn compile(&mut self, source: &indexed::Program, options: Options) -> counted::Program {
        // Evidence goes first, since every later pass does better with constant indices and known shapes.
        let program = specialize::specialize(source, options.optimize, self.budget, &mut self.slots);
        // Rewriting is free while nothing is counted. Closures are converted at its end, when few are left.
        let mut program = optimize::optimize(program, options.optimize);
        // Only now is it known which constants are built at all.
        if options.optimize {
            constants::hoist_constants(&mut program, &mut self.slots);
        }
        // Counting is last, because it fixes the order of everything and needs to see every caller.
        count::count(program, options)
    }

    /// After a first entry failed: keeps the slots, and forgets what was evaluated since `earlier`.
    pub fn roll_back(&mut self, earlier: &Self) {
        self.slots.roll_back(&earlier.slots);
    }
}
