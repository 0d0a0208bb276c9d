//! Type inference, Figure 3: one pass from left to right that builds the typed tree.
//!
//! A failed unification changes nothing and is reported. What it concerned gets [`Type::ERROR`], which agrees with
//! every type, so checking goes on and one mistake makes one message.

mod calls;
mod declarations;
mod definitions;
mod expressions;
mod patterns;
mod records;
mod scope;
mod unknown;
mod written;

use rekind_frontend::syntax::{self, Ident};
use rekind_frontend::{Diagnostic, ModuleId, Name, Program, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::report::{Context, Report, Site};
use crate::trace::Trace;
use crate::tree::{Binder, BinderId, BinderRole, Expr, ExprId, ExprKind, Tree};
use crate::types::{Class, Failure, Label, MAX_INSTANCE_SIZE, Role, Scheme, Store, Type};
use crate::{Checked, Options, Primitive, codes};

/// Checking stops after this many errors and warnings.
const MAX_DIAGNOSTICS: usize = 500;

/// The steps that inference may take: so many, and so many more for each expression.
const ALLOWANCE: (u64, u64) = (300_000_000, 2_000);

struct Checker<'a> {
    program: &'a Program,
    primitives: &'a [Primitive],
    store: Store,
    tree: Tree,
    diagnostics: Vec<Diagnostic>,
    scopes: scope::Scopes,
    module: ModuleId,
    /// The label of each name that has served as one.
    labels: Vec<Option<Label>>,
    /// The variables of the enclosing signatures.
    signature_variables: FxHashMap<Name, Type>,
    /// The functions being defined without `rec`, whose own names are not in scope.
    defining: Vec<Ident>,
    /// Unknown names that the present top-level declaration has been told about.
    reported: FxHashSet<(Option<Name>, Name)>,
    /// Members of the enclosing recursive groups that have signatures, as the other members see them.
    promised: FxHashMap<BinderId, Scheme>,
    /// How many equations have had no solution.
    failures: usize,
    has_stopped: bool,
}

pub fn check(program: &Program, primitives: &[Primitive], options: Options) -> Checked {
    let allowance = ALLOWANCE.0 + ALLOWANCE.1 * program.tree.exprs.len() as u64;
    let mut checker = Checker {
        program,
        primitives,
        store: Store::new(options.strict, allowance),
        tree: Tree::default(),
        diagnostics: Vec::new(),
        scopes: scope::Scopes::new(program),
        module: ModuleId(0),
        labels: vec![None; program.names.count()],
        signature_variables: FxHashMap::default(),
        defining: Vec::new(),
        reported: FxHashSet::default(),
        promised: FxHashMap::default(),
        failures: 0,
        has_stopped: false,
    };
    checker.tree.exprs.reserve(program.tree.exprs.len());
    checker.declare_primitives();
    for index in 0..program.modules.len() {
        if options.trace && index + 1 == program.modules.len() {
            checker.store.trace = Some(Box::new(Trace::new()));
        }
        checker.module(ModuleId(index as u32));
    }
    let explanation = checker.store.take_explanation();
    let (scope, prelude) = checker.scopes.finish();
    let Checker { store, tree, diagnostics, module: entry, .. } = checker;
    Checked { store, tree, diagnostics, scope, prelude, entry, explanation }
}

impl<'a> Checker<'a> {
    fn syntax(&self) -> &'a syntax::Tree {
        &self.program.tree
    }

    fn text(&self, name: Name) -> &'a str {
        &self.program.names[name]
    }

    fn label(&mut self, name: Name) -> Label {
        let names = &self.program.names;
        *self.labels[name.index()].get_or_insert_with(|| self.store.label(&names[name], &names.label(name)))
    }

    fn add(&mut self, kind: ExprKind, ty: Type, span: Span) -> ExprId {
        self.tree.add_expr(Expr { kind, ty, span })
    }

    fn binder(&mut self, name: &str, span: Span, ty: Type, role: BinderRole) -> BinderId {
        self.tree.add_binder(Binder { name: name.into(), span, scheme: Scheme::monotype(ty), role })
    }

    fn type_of(&self, expr: ExprId) -> Type {
        self.tree[expr].ty
    }

    /// Whether a syntax error may have hidden declarations of this module.
    fn is_incomplete(&self) -> bool {
        self.program.modules[self.module.0 as usize].is_incomplete
    }

    fn emit(&mut self, diagnostic: Diagnostic) {
        if self.has_stopped || self.store.is_exhausted() {
            return;
        }
        if self.diagnostics.len() < MAX_DIAGNOSTICS {
            self.diagnostics.push(diagnostic);
        } else if diagnostic.is_error() {
            let message = format!("checking stops here, after {MAX_DIAGNOSTICS} messages");
            self.diagnostics.push(Diagnostic::error(codes::TOO_MANY_ERRORS, diagnostic.primary.span, message));
            self.has_stopped = true;
        }
    }

    /// Refuses the program if its types have outgrown their limits, which happened within `span`.
    fn check_limits(&mut self, span: Span) {
        if self.store.is_exhausted() && !std::mem::replace(&mut self.has_stopped, true) {
            let diagnostic = Diagnostic::error(codes::TYPES_TOO_LARGE, span, "the types here grow too large to check")
                .note(format!(
                    "one use of a polymorphic name may copy {MAX_INSTANCE_SIZE} parts of its type, and a program's \
                     checking may take {} million steps and {} more for each expression",
                    ALLOWANCE.0 / 1_000_000,
                    ALLOWANCE.1
                ))
                .help(
                    "a signature with fewer variables, or a data type, keeps a type from doubling at each definition",
                );
            self.diagnostics.push(diagnostic);
        }
    }

    /// Solves `expected ≐ actual`, or reports why not.
    fn unify(&mut self, expected: Type, actual: Type, site: Site) -> bool {
        let outcome = self.store.unify(expected, actual);
        outcome.map_err(|failure| self.report(&failure, expected, actual, site)).is_ok()
    }

    /// Requires the type of `expr`, which was inferred from `source`.
    fn expect(&mut self, expected: Type, expr: ExprId, source: syntax::ExprId, context: Context) -> bool {
        self.unify(expected, self.type_of(expr), self.site(source, context))
    }

    fn require(&mut self, ty: Type, class: Class, (span, role): (Span, Role), site: Site) -> bool {
        let origin = self.store.origin(span, role);
        let outcome = self.store.require(ty, class, origin);
        outcome.map_err(|failure| self.report(&failure, ty, ty, site)).is_ok()
    }

    fn site<'c>(&self, expr: syntax::ExprId, context: Context<'c>) -> Site<'c> {
        Site { span: self.syntax()[expr].span, expr: Some(expr), context }
    }

    fn report(&mut self, failure: &Failure, expected: Type, actual: Type, site: Site) {
        self.failures += 1;
        if self.has_stopped {
            return;
        }
        let mut report = Report::new(self.program, &self.store, site);
        report.reserve(self.signature_variables.keys().map(|&name| self.text(name)));
        let mut diagnostic = report.failure(failure, expected, actual);
        if let Context::Operation(label, Role::Read) = site.context
            && let Some(function) = self.library_function_for(actual, label)
        {
            diagnostic.notes.clear();
            diagnostic = diagnostic.help(format!(
                "there are no methods: a function stands before its arguments, as in `{function} … value`"
            ));
        }
        self.emit(diagnostic);
    }

    /// Runs `steps` without tracing them.
    fn quietly<R>(&mut self, steps: impl FnOnce(&mut Self) -> R) -> R {
        let trace = self.store.trace.take();
        let result = steps(self);
        self.store.trace = trace;
        result
    }
}
