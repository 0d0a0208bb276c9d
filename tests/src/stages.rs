//! The compiler's stages one by one, for tests and benchmarks that need more than the public API shows.
//!
//! In order, they are [`parse`], [`Parsed::check`], [`Parsed::elaborate`], [`lower`] and [`Backend::compile`]. A stage
//! that can refuse a program returns its first error.

use std::sync::Arc;

use rekind_frontend::{Diagnostic, NoImports, Source};
use rekind_ir::counted;
use rekind_jit::Jit;
use rekind_lowering::{Request, Strategy, indexed};
use rekind_runtime::primitive::PRIMITIVES;
use rekind_runtime::{Engine, library};
use rekind_typer::{Checked, Options, Primitive};
use rekind_vm::Vm;

/// The index of `main` among the entries of an engine whose program came from [`Parsed::elaborate`]. Entry 0 computes
/// the program's globals.
pub const MAIN_ENTRY: usize = 1;

/// A program that has been parsed together with the standard library and the schemes of the primitives.
pub struct Parsed {
    pub program: rekind_frontend::Program,
    primitives: Vec<Primitive>,
}

/// Parses a program of one file, which cannot import others.
pub fn parse(source: &str) -> Result<Parsed, Box<Diagnostic>> {
    let source = Source::new("main.rk", source);
    let (mut program, diagnostics) = rekind_frontend::load(source, library::MODULES, &mut NoImports);
    fail_on_first_error(&diagnostics)?;
    let mut primitives = Vec::new();
    for primitive in PRIMITIVES.iter() {
        let declared = Primitive::declare(&mut program, primitive.name, primitive.scheme);
        primitives.push(declared.expect("a primitive's scheme parses"));
    }
    Ok(Parsed { program, primitives })
}

impl Parsed {
    /// Infers the program's types, with the default options.
    pub fn check(&self) -> Result<Checked, Box<Diagnostic>> {
        let checked = rekind_typer::check(&self.program, &self.primitives, Options::default());
        fail_on_first_error(&checked.diagnostics)?;
        Ok(checked)
    }

    /// Translates the program to the indexed calculus, with one entry that calls `main` with all its arguments.
    pub fn elaborate(&self, checked: &Checked) -> Result<indexed::Program, Box<Diagnostic>> {
        let arguments = checked.lookup(&self.program, "main").map_or(0, |main| checked.arity(main));
        rekind_lowering::elaborate(&self.program, checked, &Request::Run { arguments })
    }
}

/// Specialises a program, optimises it if the options say so, and inserts its reference counting.
pub fn lower(indexed: &indexed::Program, options: rekind_optimizer::Options) -> counted::Program {
    let strategy = if options.optimize { Strategy::Clone } else { Strategy::PassEvidence };
    let pure = rekind_lowering::specialize(indexed, strategy);
    rekind_optimizer::compile(pure, options)
}

/// A way to run a lowered program: as bytecode, or as native code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    Vm,
    Jit,
    /// The JIT as it treats a large program, but with budgets so small that most code changes tier while it runs.
    TieredJit,
}

impl Backend {
    /// All that this machine has.
    pub const ALL: &[Self] =
        if rekind_jit::is_supported() { &[Self::Vm, Self::Jit, Self::TieredJit] } else { &[Self::Vm] };

    pub fn compile(self, program: &counted::Program) -> Arc<dyn Engine> {
        let count_allocations = false;
        let jit = match self {
            Self::Vm => return Arc::new(Vm::compile(program)),
            Self::Jit => Jit::compile(program, count_allocations),
            Self::TieredJit => Jit::compile_with(program, rekind_jit::Strategy::Tiered { runs: 1 }, count_allocations),
        };
        Arc::new(jit.expect("Cranelift compiles every counted program"))
    }
}

fn fail_on_first_error(diagnostics: &[Diagnostic]) -> Result<(), Box<Diagnostic>> {
    match diagnostics.iter().find(|diagnostic| diagnostic.is_error()) {
        Some(error) => Err(Box::new(error.clone())),
        None => Ok(()),
    }
}
