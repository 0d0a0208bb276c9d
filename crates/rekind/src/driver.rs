//! The compiler, as the list of its passes.

use std::sync::Arc;

use rekind_frontend::{Importer, Source, Sources, Span};
use rekind_ir::counted;
use rekind_jit::Jit;
use rekind_lowering::{Request, indexed};
use rekind_runtime::{Engine, Failure, library, primitive};
use rekind_spelling::{NameKind, nearest};
use rekind_typer::{BinderId, Checked, Primitive};
use rekind_vm::Vm;

use crate::{Diagnostic, Error, ErrorKind, codes};

/// The stack that the passes run on. It is reserved, and costs memory only where it is used.
const COMPILER_STACK_BYTES: usize = 256 << 20;

#[derive(Clone, Copy)]
pub struct Settings {
    pub strict: bool,
    pub optimize: bool,
    /// Whether the code checks its fuel.
    pub fuel: bool,
    /// Whether to make native code, and not bytecode.
    pub native: bool,
    pub count_allocations: bool,
}

impl Settings {
    pub fn optimizer(self) -> rekind_optimizer::Options {
        rekind_optimizer::Options { optimize: self.optimize, fuel: self.fuel }
    }
}

/// Compiles `main` for the use that `request` names.
pub fn compile(syntax: &Syntax, request: &Request, settings: Settings) -> Result<Compiled, Error> {
    // Inference comes first: the kinds that it finds say which indices each definition takes.
    let typed = syntax.check(settings.strict)?;
    // Labels become indices. From here on nothing depends on a label's text.
    let indexed = typed.elaborate(request)?;
    // Constant indices are specialised away before optimising, since every later pass does better with known shapes.
    let pure = rekind_lowering::specialize(&indexed, settings.optimize);
    // The optimiser counts references last, so that only the objects that are left pay for it.
    let counted = rekind_optimizer::compile(pure, settings.optimizer());
    // Both engines take the same program, so every optimisation serves both.
    let engine = generate(&counted, settings)?;
    Ok(Compiled { engine, sites: Sites::new(syntax, indexed.sites), warnings: typed.diagnostics })
}

/// Runs passes on a stack that is deep enough for any program within the stated limits.
pub fn on_deep_stack<T>(passes: impl FnOnce() -> T) -> T {
    // Always a new one: inside a host function, there is no telling how much of the current one is left.
    stacker::grow(COMPILER_STACK_BYTES, passes)
}

/// The library and the entries so far, parsed.
#[derive(Clone)]
pub struct Syntax {
    pub program: rekind_frontend::Program,
    primitives: Vec<Primitive>,
    errors: Vec<rekind_frontend::Diagnostic>,
}

impl Syntax {
    /// The library alone, followed by the `(name, text)` modules that a host adds to it.
    pub fn library(host_modules: &[(&str, &str)]) -> Syntax {
        let (mut program, errors) = rekind_frontend::Program::with_library(&[library::MODULES, host_modules].concat());
        let primitives = primitive::PRIMITIVES.iter().map(|primitive| {
            Primitive::declare(&mut program, primitive.name, primitive.scheme).expect("a primitive's scheme parses")
        });
        Syntax { primitives: primitives.collect(), program, errors }
    }

    /// Adds an entry and its imports. It sees the names of the entries before it.
    pub fn with(mut self, entry: Source, importer: &mut dyn Importer) -> Syntax {
        self.errors.extend(self.program.add(entry, importer));
        self
    }

    pub fn check(&self, strict: bool) -> Result<Typed<'_>, Error> {
        self.infer(rekind_typer::Options { strict, trace: false }).accepted()
    }

    /// Infers what it can, whatever the errors.
    pub fn infer(&self, options: rekind_typer::Options) -> Typed<'_> {
        let mut checked = rekind_typer::check(&self.program, &self.primitives, options);
        let mut found = std::mem::take(&mut checked.diagnostics);
        self.program.blame_layout(&mut found);
        found.splice(..0, self.errors.iter().cloned());
        let mut order = vec![0; self.program.sources.count()];
        self.program.modules.iter().enumerate().for_each(|(index, module)| order[module.file.0 as usize] = index);
        found.sort_by_key(|found| (order[found.primary.span.file.0 as usize], found.primary.span.start));
        Typed { syntax: self, checked, diagnostics: found.into_iter().map(|found| self.resolve(found)).collect() }
    }

    pub fn resolve(&self, diagnostic: rekind_frontend::Diagnostic) -> Diagnostic {
        Diagnostic::new(diagnostic, &self.program.sources)
    }

    pub fn entry(&self) -> &rekind_frontend::Module {
        self.program.modules.last().expect("there is a library at least")
    }
}

pub struct Typed<'a> {
    pub syntax: &'a Syntax,
    pub checked: Checked,
    /// In source order. Only warnings, once it is accepted.
    pub diagnostics: Vec<Diagnostic>,
}

impl Typed<'_> {
    pub fn accepted(self) -> Result<Self, Error> {
        match self.diagnostics.iter().any(Diagnostic::is_error) {
            true => Err(Error::new(ErrorKind::Compile, self.diagnostics)),
            false => Ok(self),
        }
    }

    /// What a top-level name means at the end of the last entry.
    pub fn definition(&self, name: &str) -> Result<BinderId, Error> {
        let program = &self.syntax.program;
        self.checked.lookup(program, name).ok_or_else(|| {
            let entry = self.syntax.entry();
            let error = Diagnostic::error(codes::NO_DEFINITION, format!("the program has no `{name}`"));
            let defined: Vec<_> =
                self.checked.definitions().into_iter().map(|binder| &self.checked.tree[binder]).collect();
            let near_name = nearest(NameKind::Definition, name, defined.iter().map(|binder| &*binder.name));
            Error::refused(match defined.iter().find(|binder| Some(&*binder.name) == near_name) {
                Some(near) => error.at(&program.sources, near.span, format!("did you mean `{}` to be it?", near.name)),
                None => {
                    let end = entry.declarations.last().map_or(0, |last| last.span.end);
                    let error = error.at(&program.sources, Span { file: entry.file, start: end, end }, "");
                    error.help(format!("define it: `let {name} = …`"))
                }
            })
        })
    }

    pub fn refusal(&self, diagnostic: rekind_frontend::Diagnostic) -> Error {
        Error::refused(self.syntax.resolve(diagnostic))
    }

    pub fn scheme(&self, binder: BinderId) -> Result<String, Error> {
        self.checked.scheme_text(binder).map_err(|error| self.refusal(*error))
    }

    pub fn elaborate(&self, request: &Request) -> Result<indexed::Program, Error> {
        self.definition("main")?;
        rekind_lowering::elaborate(&self.syntax.program, &self.checked, request).map_err(|error| self.refusal(*error))
    }
}

pub fn generate(counted: &counted::Program, settings: Settings) -> Result<Arc<dyn Engine>, Error> {
    Ok(match settings.native {
        true => Arc::new(Jit::compile(counted, settings.count_allocations).map_err(no_native_code)?),
        false => Arc::new(Vm::compile(counted)),
    })
}

pub fn no_native_code(error: rekind_jit::Error) -> Error {
    let error = Diagnostic::error(codes::NO_NATIVE_CODE, format!("cannot make native code: {error}"));
    Error::refused(error.help("the VM runs the same programs"))
}

pub struct Compiled {
    pub engine: Arc<dyn Engine>,
    pub sites: Sites,
    pub warnings: Vec<Diagnostic>,
}

/// The places that a compiled program names by number.
#[derive(Clone)]
pub struct Sites {
    pub sources: Sources,
    pub spans: Vec<Span>,
}

impl Sites {
    pub fn new(syntax: &Syntax, spans: Vec<Span>) -> Sites {
        Sites { sources: syntax.program.sources.clone(), spans }
    }

    pub fn span(&self, site: rekind_runtime::Site) -> Span {
        self.spans[site.0 as usize]
    }

    pub fn failure(&self, failure: &Failure) -> Error {
        Error::failed(&failure.fault, &self.sources, self.span(failure.site))
    }

    /// A failure while no code of the program's ran, which is placed at `main`.
    pub fn fault(&self, fault: rekind_runtime::Fault) -> Error {
        self.failure(&Failure { fault, site: rekind_runtime::Site::CALLER })
    }
}
