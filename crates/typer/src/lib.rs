//! Internal to Rekind, with no stable API: syntax tree to typed tree.
//!
//! The type system of Alves and Ramos, repaired as `docs/calculus.md` says: kinds with present and absent labels,
//! extensible types, kinded unification and closure, with data types, signatures and match coverage around them.
//! This crate must not know about indices, representations, the runtime, files or terminals. The library and the
//! primitives reach it as source text.

#![forbid(unsafe_code)]

pub mod codes;
mod coverage;
mod dump;
mod infer;
pub mod notation;
pub mod presentation;
mod report;
mod trace;
pub mod tree;
pub mod types;

use rekind_frontend::{Diagnostic, ModuleId, Name, Program, Span, syntax};
use rustc_hash::FxHashMap;

pub use tree::BinderId;

use notation::Notation;
use tree::Tree;
use types::{DataId, Store, Type};

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// The paper's discipline: an absent label has a type.
    pub strict: bool,
    /// Keep the steps of inference in the last module, for [`Checked::explanation`].
    pub trace: bool,
}

/// A function that has a scheme and no source: one of the runtime's, or of a host's.
#[derive(Clone, Debug)]
pub struct Primitive {
    module: Option<Name>,
    name: Name,
    scheme: syntax::Scheme,
}

impl Primitive {
    /// `name` is `show` or `String.slice`. The scheme is read with the types of that module and of the prelude.
    pub fn declare(program: &mut Program, name: &str, scheme: &str) -> Result<Primitive, Vec<Diagnostic>> {
        let (module, name) = name.split_once('.').map_or((None, name), |(module, name)| (Some(module), name));
        Ok(Primitive {
            module: module.map(|module| program.names.intern(module)),
            name: program.names.intern(name),
            scheme: program.parse_scheme(scheme)?,
        })
    }
}

/// A program after inference. Its tree means something only if it has no errors.
#[derive(Clone, Debug)]
pub struct Checked {
    pub store: Store,
    pub tree: Tree,
    /// Errors and warnings.
    pub diagnostics: Vec<Diagnostic>,
    /// The top-level names of the last module.
    scope: FxHashMap<Name, BinderId>,
    /// The prelude's data types.
    prelude: FxHashMap<Name, DataId>,
    entry: ModuleId,
    explanation: String,
}

/// Infers the type of everything in a program, and goes on after errors.
pub fn check(program: &Program, primitives: &[Primitive], options: Options) -> Checked {
    infer::check(program, primitives, options)
}

impl Checked {
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// What the last module defines, in order, shadowed names too. A binder's name is `checked.tree[binder].name`.
    pub fn definitions(&self) -> Vec<BinderId> {
        let own = self.tree.definitions.iter().filter(|(module, _)| *module == self.entry);
        own.flat_map(|(_, definition)| self.tree.bound_by(definition)).collect()
    }

    /// What `name` means at the end of the last module, the library aside.
    pub fn lookup(&self, program: &Program, name: &str) -> Option<BinderId> {
        self.scope.get(&program.names.get(name)?).copied()
    }

    /// `Option`, `Result` or `Map`.
    pub fn prelude_type(&self, program: &Program, name: &str) -> Option<DataId> {
        self.prelude.get(&program.names.get(name)?).copied()
    }

    /// A name's scheme on one line, as it can be pasted back as a signature.
    pub fn scheme_text(&self, binder: BinderId) -> Result<String, Box<Diagnostic>> {
        let tree::Binder { name, span, scheme, .. } = &self.tree[binder];
        Notation::scheme_text(&self.store, scheme.body).ok_or_else(|| {
            Diagnostic::error(codes::TYPE_TOO_LONG, *span, format!("the type of `{name}` is too long to print"))
                .note(format!("a scheme is printed in at most {} MiB", notation::MAX_SCHEME_TEXT >> 20))
                .into()
        })
    }

    /// How many arguments a name can take, by the arrows of its scheme.
    pub fn arity(&self, binder: BinderId) -> usize {
        self.store.arrows(self.tree[binder].scheme.body).0.len()
    }

    /// Whether a destructuring `let` has left a variable in a name's type that later code could still determine.
    pub fn is_unsettled(&self, binder: BinderId) -> bool {
        let scheme = self.tree[binder].scheme;
        presentation::Presentation::default().variables(&self.store, scheme.body).len() > scheme.variables.len()
    }

    /// The labels, as source code writes them, of the record that `binder.path` is known to be.
    pub fn field_names(&self, binder: BinderId, path: &[&str]) -> Vec<String> {
        let mut fields = self.store.known_fields(self.tree[binder].scheme.body);
        for step in path {
            let field = fields.iter().find(|(label, _)| self.store.written(*label) == *step);
            fields = field.map(|(_, field)| self.store.known_fields(field.ty)).unwrap_or_default();
        }
        fields.into_iter().map(|(label, _)| self.store.written(label).into()).collect()
    }

    /// The steps of inference, up to and including any failure. Empty without [`Options::trace`].
    pub fn explanation(&self) -> &str {
        &self.explanation
    }

    /// The user's code as the typed tree has it.
    pub fn dump(&self, program: &Program) -> String {
        dump::program(program, self)
    }
}

/// Unifies the type of a name with the one that a host needs. `what` says who needs it: "`map`".
pub fn fit(
    program: &Program,
    store: &mut Store,
    what: &str,
    span: Span,
    needed: Type,
    ty: Type,
) -> Result<(), Box<Diagnostic>> {
    store.unify(needed, ty).map_err(|failure| {
        let site = report::Site { span, expr: None, context: report::Context::Host(what) };
        report::Report::new(program, store, site).failure(&failure, needed, ty).into()
    })
}
