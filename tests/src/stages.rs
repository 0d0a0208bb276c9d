//! The compiler's stages one by one, for tests and benchmarks that need more than the public API shows.

use std::sync::Arc;

use rekind_frontend::{Diagnostic, NoImports, Source};
use rekind_ir::counted;
use rekind_jit::Jit;
use rekind_lowering::{Request, indexed};
use rekind_runtime::{Engine, library, primitive};
use rekind_typer::{Checked, Options, Primitive};
use rekind_vm::Vm;

/// A program with the library.
pub struct Parsed {
    pub program: rekind_frontend::Program,
    primitives: Vec<Primitive>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    Vm,
    Jit,
}

fn first_error(diagnostics: &[Diagnostic]) -> Result<(), Box<Diagnostic>> {
    diagnostics.iter().find(|diagnostic| diagnostic.is_error()).map_or(Ok(()), |error| Err(error.clone().into()))
}

pub fn parse(source: &str) -> Result<Parsed, Box<Diagnostic>> {
    let (mut program, errors) = rekind_frontend::load(Source::new("main.rk", source), library::MODULES, &mut NoImports);
    first_error(&errors)?;
    let primitives = primitive::PRIMITIVES.iter().map(|primitive| {
        Primitive::declare(&mut program, primitive.name, primitive.scheme).expect("a primitive's scheme parses")
    });
    Ok(Parsed { primitives: primitives.collect(), program })
}

impl Parsed {
    pub fn check(&self) -> Result<Checked, Box<Diagnostic>> {
        let checked = rekind_typer::check(&self.program, &self.primitives, Options::default());
        first_error(&checked.diagnostics).map(|()| checked)
    }

    /// Entry 1 is `main`, of all its arguments.
    pub fn elaborate(&self, checked: &Checked) -> Result<indexed::Program, Box<Diagnostic>> {
        let arguments = checked.lookup(&self.program, "main").map_or(0, |main| checked.arity(main));
        rekind_lowering::elaborate(&self.program, checked, &Request::Run { arguments })
    }
}

/// Specialises and optimises a program, and counts its references.
pub fn lower(indexed: &indexed::Program, options: rekind_optimizer::Options) -> counted::Program {
    let pure = rekind_lowering::specialize(indexed, options.optimize);
    rekind_optimizer::compile(pure, options)
}

impl Backend {
    pub const ALL: [Self; 2] = [Self::Vm, Self::Jit];

    pub fn compile(self, program: &counted::Program) -> Arc<dyn Engine> {
        match self {
            Self::Vm => Arc::new(Vm::compile(program)),
            Self::Jit => Arc::new(Jit::compile(program, false).expect("Cranelift compiles every counted program")),
        }
    }
}
