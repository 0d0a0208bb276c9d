//! From the typed tree to first-order code: the compilation of labels to indices, after Ohori.
//!
//! There are two passes. [`elaborate`] translates the typed tree to the implementation calculus ([`indexed`]), in which
//! polymorphic definitions take evidence. [`specialize`] translates that to [`rekind_ir::pure`], with one copy of a
//! definition for each vector of constant evidence.
//!
//! This is the last crate to know the typer's types. It must not know the optimiser or any engine. It is internal to
//! Rekind and has no stable API.
#![forbid(unsafe_code)]

mod elaborate;
pub mod indexed;
mod specialize;

pub use elaborate::{DirectedUses, Request, dump_indexed, elaborate, elaborate_onto};
use rekind_ir::pure;
use rekind_runtime::Image;

/// Translates a program that runs alone to first-order code. Unless `clone_instances` is set, every polymorphic
/// definition is translated once, and takes its evidence at run time.
pub fn specialize(source: &indexed::Program, clone_instances: bool) -> pure::Program {
    Session::default().specialize(source, clone_instances)
}

/// Specialises programs that run one after another in the same context, as a REPL's entries do.
///
/// Each program's globals extend those of the one before, and its first entry evaluates only the
/// definitions that are new. A definition must keep its span and its type, and types their ids.
#[derive(Clone)]
pub struct Session {
    global_table: specialize::GlobalTable,
    budget: usize,
}

impl Default for Session {
    fn default() -> Self {
        Self::with_budget(specialize::CLONED_TERMS)
    }
}

impl Session {
    /// Specialisation stops once it has cloned `budget` terms. Evidence is passed at run time from there on.
    pub fn with_budget(budget: usize) -> Self {
        Self { global_table: specialize::GlobalTable::default(), budget }
    }

    /// Translates the next program, as [`specialize`] does.
    pub fn specialize(&mut self, source: &indexed::Program, clone_instances: bool) -> pure::Program {
        specialize::specialize(source, clone_instances, self.budget, &mut self.global_table)
    }

    /// Takes over the globals of the last program as it will run. The optimiser adds some, and the next program must
    /// number its own after those.
    pub fn adopt_globals(&mut self, image: &Image) {
        self.global_table.globals.clone_from(&image.globals);
    }

    /// Forgets which definitions were evaluated since `earlier`, because a first entry has failed. Their globals keep
    /// their numbers.
    pub fn roll_back(&mut self, earlier: &Self) {
        self.global_table.roll_back(&earlier.global_table);
    }
}
