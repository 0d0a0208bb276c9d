//! The definitions so far, and their values.
//!
//! Each entry is compiled together with all that came before it, as one program whose globals keep the slots of the
//! last. Only its new definitions are evaluated. An entry that fails leaves no trace.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rekind_frontend::syntax::{DeclarationKind, PatternKind};
use rekind_frontend::{NoImports, Source};
use rekind_lowering::Request;
use rekind_runtime::host::{Instance, Shape};
use rekind_runtime::{Fault, Types};
use rekind_typer::BinderId;
use rekind_typer::tree::Definition;
use signal_hook::consts::SIGINT;

use crate::cli::files::Files;
use crate::cli::inspect;
use crate::cli::options::{Flags, Program};
use crate::cli::report::Stop;
use crate::driver::{self, Settings, Sites, Syntax, Typed};
use crate::{Error, codes};

/// On a terminal, no more of a value is printed.
const MAX_SHOWN_BYTES: usize = 10_000;

pub struct Session<'a> {
    flags: &'a Flags,
    settings: Settings,
    syntax: Syntax,
    lowering: rekind_lowering::Session,
    instance: Instance,
    /// The types of what top-level patterns have bound. These are not generalised, so a later entry may narrow them.
    monotypes: Vec<String>,
    /// How many have been reported.
    warnings: usize,
    /// While it is set, Ctrl-C ends the process as usual.
    is_idle: Arc<AtomicBool>,
}

impl<'a> Session<'a> {
    pub fn new(flags: &'a Flags) -> Result<Session<'a>, Stop> {
        let mut instance = Instance::detached(Types::default());
        instance.set_limits(flags.limits());
        let is_idle = Arc::new(AtomicBool::new(!io::stdin().is_terminal()));
        signal_hook::flag::register_conditional_default(SIGINT, is_idle.clone())
            .and_then(|_| signal_hook::flag::register(SIGINT, instance.interrupt().clone()))
            .map_err(|error| Stop::file("catch Ctrl-C", &error))?;
        // Code looks for Ctrl-C where it checks its fuel.
        let settings = Settings { fuel: true, ..flags.settings() };
        let syntax = Syntax::library(&[]);
        Ok(Session {
            flags,
            settings,
            syntax,
            lowering: Default::default(),
            instance,
            monotypes: Vec::new(),
            warnings: 0,
            is_idle,
        })
    }

    pub fn syntax(&self) -> &Syntax {
        &self.syntax
    }

    pub fn settings(&self) -> Settings {
        Settings { fuel: self.flags.fuel.is_some(), ..self.settings }
    }

    /// The program as it would be after one more entry.
    pub fn with(&self, entry: Source) -> Syntax {
        self.syntax.clone().with(entry, &mut Files::default())
    }

    pub fn schemes(&self, entry: Source) -> Result<String, Stop> {
        let syntax = self.with(entry);
        Ok(inspect::schemes(&syntax.check(self.settings.strict)?, !syntax.entry().is_expression)?)
    }

    pub fn load(&mut self, program: &Program) -> Result<String, Stop> {
        let mut files = Files::default();
        let entry = files.open(program)?;
        self.add(self.syntax.clone().with(entry, &mut files))
    }

    pub fn evaluate(&mut self, entry: Source) -> Result<String, Stop> {
        self.add(self.with(entry))
    }

    fn add(&mut self, syntax: Syntax) -> Result<String, Stop> {
        self.instance.interrupt().store(false, Ordering::Relaxed);
        let was_idle = self.is_idle.swap(false, Ordering::Relaxed);
        let outcome = self.define(syntax);
        self.is_idle.store(was_idle, Ordering::Relaxed);
        outcome
    }

    fn define(&mut self, mut syntax: Syntax) -> Result<String, Stop> {
        name_result(&mut syntax);
        let typed = syntax.check(self.settings.strict).map_err(|mut error| {
            error.diagnostics.retain(crate::Diagnostic::is_error);
            error
        })?;
        // Warnings come in the order of the entries, so the new ones are the last.
        self.flags.report(typed.diagnostics.get(self.warnings..).unwrap_or_default());
        let binders = inspect::visible(&typed);
        let schemes = binders.iter().map(|&binder| typed.scheme(binder)).collect::<Result<Vec<_>, _>>()?;
        let monotypes = monotypes(&typed)?;

        let earlier = self.lowering.clone();
        if !monotypes.starts_with(&self.monotypes) {
            // Values were computed at a default type that no longer holds. They are pure, so they are computed again.
            self.lowering.roll_back(&Default::default());
        }
        let shown: Vec<BinderId> = binders.iter().copied().filter(|&binder| typed.checked.arity(binder) == 0).collect();
        let viewer = viewer(&typed, &shown);
        let values = self.run(&syntax.clone().with(viewer.clone(), &mut NoImports));
        let mut values = values.inspect_err(|_| self.lowering.roll_back(&earlier))?.into_iter();

        let mut text = type_names(&syntax);
        for (binder, scheme) in binders.into_iter().zip(schemes) {
            let value = if typed.checked.arity(binder) == 0 { values.next() } else { None };
            text +=
                &format!("{} : {scheme} = {}\n", typed.checked.tree[binder].name, value.as_deref().unwrap_or("<fun>"));
        }
        self.warnings = typed.diagnostics.len();
        // Evaluated definitions are known by their places, so no later entry may take the viewer's.
        syntax.program.sources.add(viewer);
        (self.syntax, self.monotypes) = (syntax, monotypes);
        Ok(text)
    }

    /// Evaluates what is new, and shows the fields of `main`.
    fn run(&mut self, syntax: &Syntax) -> Result<Vec<String>, Error> {
        let typed = syntax.check(self.settings.strict)?;
        let (request, types) = (Request::Run { arguments: 0 }, self.instance.types().clone());
        let indexed = rekind_lowering::elaborate_onto(&syntax.program, &typed.checked, &request, types)
            .map_err(|error| typed.refusal(*error))?;
        let pure = self.lowering.specialize(&indexed, self.settings.optimize);
        let counted = rekind_optimizer::compile(pure, self.settings.optimizer());
        self.lowering.adopt_globals(&counted.image);
        let engine = driver::generate(&counted, self.settings)?;
        let mut sites = Sites::new(syntax, indexed.sites);
        // A failure outside the user's code belongs to the entry, and not to the viewer.
        let entry = syntax.program.modules.iter().rev().nth(1).and_then(|entry| entry.declarations.last());
        sites.spans[0] = entry.map_or(sites.spans[0], |declaration| declaration.span);
        self.instance.continue_with(engine).map_err(|fault| sites.fault(fault))?;
        let record = self.instance.call(1, []).map_err(|failure| {
            let mut error = sites.failure(&failure);
            if failure.fault == Fault::Fuel && self.instance.interrupt().load(Ordering::Relaxed) {
                (error.diagnostics[0].code, error.diagnostics[0].message) = (codes::INTERRUPTED, "interrupted".into());
            }
            error
        })?;
        let mut store = self.instance.store();
        let Shape::Record(_, fields) = store.view(&record).shape() else { unreachable!("the viewer makes a record") };
        let shown = fields.map(|field| field.show().map(abridged)).collect::<Result<_, _>>();
        store.release(record);
        shown.map_err(|fault| sites.fault(fault))
    }
}

/// An entry that is one expression defines `it`, and leaves the user's `main` alone.
fn name_result(syntax: &mut Syntax) {
    if let (true, [only]) = (syntax.entry().is_expression, &syntax.entry().declarations[..])
        && let DeclarationKind::Let(definition) = &only.kind
    {
        let pattern = definition.bindings[0].pattern;
        syntax.program.tree.patterns[pattern.0 as usize].kind =
            PatternKind::Variable(syntax.program.names.intern("it"));
    }
}

/// An entry whose `main` is a record of these values. It is bound by a pattern, so that it is not generalised and takes
/// each value at the instance that has been evaluated anyway.
fn viewer(typed: &Typed, values: &[BinderId]) -> Source {
    let fields =
        values.iter().enumerate().map(|(at, &binder)| format!("v{at:010} = {},", typed.checked.tree[binder].name));
    Source::new("<viewer>", format!("let {{main}} = {{main = {{{}}}}}", fields.collect::<String>()))
}

fn monotypes(typed: &Typed) -> Result<Vec<String>, Error> {
    let tree = &typed.checked.tree;
    let patterns = tree.definitions.iter().filter(|definition| matches!(definition.1, Definition::Destructure(..)));
    patterns.flat_map(|definition| tree.bound_by(&definition.1)).map(|binder| typed.scheme(binder)).collect()
}

/// A line for each type and import that the last entry declares.
fn type_names(syntax: &Syntax) -> String {
    let line = |word: &str, name| format!("{word} {}\n", &syntax.program.names[name]);
    let lines = syntax.entry().declarations.iter().map(|declaration| match &declaration.kind {
        DeclarationKind::Types(types) => types.iter().map(|data| line("type", data.name.name)).collect(),
        DeclarationKind::Alias { name, .. } => line("type alias", name.name),
        DeclarationKind::Import { alias, .. } => line("import", alias.name),
        DeclarationKind::Let(_) => String::new(),
    });
    lines.collect()
}

fn abridged(mut value: String) -> String {
    if value.len() > MAX_SHOWN_BYTES && io::stdout().is_terminal() {
        value.truncate(value.floor_char_boundary(MAX_SHOWN_BYTES));
        value.push_str(" …");
    }
    value
}
