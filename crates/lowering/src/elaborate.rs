//! From the typed tree to the implementation calculus: Ohori's compilation to index passing.
//!
//! Each polymorphic definition abstracts over the evidence that its scheme asks for, and each use supplies the
//! evidence of its instance. A variable that no enclosing scheme quantifies was never determined, and stands for its
//! default. Only `Json.decode` can make a value of such a type, so the defaults are those of input: `Float` for `Num`,
//! `Json` for `Data`, and for a record kind its least record, with a remainder if it is `Data`. The rest are `{}`.

mod bindings;
mod descriptors;
mod entries;
mod evidence;
mod patterns;
mod print;
mod terms;
mod uses;

use std::rc::Rc;

use rekind_frontend::syntax::DeclarationKind;
use rekind_frontend::{Diagnostic, ModuleId, Span};
use rekind_runtime::object::MAX_SLOTS;
use rekind_runtime::{Site, Types};
use rekind_typer::tree::{BinderId, ExprKind, Tree};
use rekind_typer::types::{Label, Store};
use rekind_typer::{Checked, codes};
use rustc_hash::FxHashMap;

pub use entries::Request;
pub use uses::DirectedUses;

use crate::indexed::{self, RepTerm, VarId};

struct Elaborator<'a> {
    source: &'a rekind_frontend::Program,
    tree: &'a Tree,
    /// A copy, since a request unifies and defaults variables.
    store: Store,
    output: indexed::Program,
    evidence: evidence::Environment,
    descriptors: descriptors::Descriptors,
    variables: Vec<Option<VarId>>,
    polymorphic: FxHashMap<BinderId, bindings::Polymorphic>,
    /// The number of parameters of each name that is bound to a function.
    arities: FxHashMap<BinderId, usize>,
    labels: FxHashMap<Label, Rc<str>>,
    in_library: bool,
    /// The first limit that the program has passed.
    refusal: Option<Box<Diagnostic>>,
}

/// Compiles a program that has no errors. It fails if `main` does not fit the request, or past a limit.
pub fn elaborate(
    source: &rekind_frontend::Program,
    checked: &Checked,
    request: &Request,
) -> Result<indexed::Program, Box<Diagnostic>> {
    elaborate_onto(source, checked, request, Types::default())
}

/// [`elaborate`], keeping the descriptors of `types` valid.
pub fn elaborate_onto(
    source: &rekind_frontend::Program,
    checked: &Checked,
    request: &Request,
    types: Types,
) -> Result<indexed::Program, Box<Diagnostic>> {
    let main = checked.lookup(source, "main");
    let file = source.modules.last().map(|module| module.file).unwrap_or_default();
    let place = main.map_or(Span { file, start: 0, end: 0 }, |main| checked.tree[main].span);
    let mut elaborator = Elaborator::new(source, checked, types, place);
    // The request comes first: it may determine variables that a destructuring `let` left open.
    let calls = elaborator.instantiate_main(main, request)?;
    let mut bindings = Vec::new();
    for (&(module, ref definition), is_reached) in checked.tree.definitions.iter().zip(reached(source, &checked.tree)) {
        if is_reached {
            elaborator.in_library = is_library(source, module);
            bindings.push((definition, elaborator.binding(definition)));
            elaborator.qualify(module, checked.tree.bound_by(definition));
        }
    }
    elaborator.in_library = false;
    elaborator.output.entries = calls.into_iter().map(|call| elaborator.entry(call)).collect();
    elaborator.output.bindings = elaborator.with_instances(bindings);
    elaborator.finish()
}

/// The user's code in the implementation calculus, as `dump indexed` prints it.
pub fn dump_indexed(source: &rekind_frontend::Program, checked: &Checked) -> Result<String, Box<Diagnostic>> {
    Ok(print::program(&elaborate(source, checked, &Request::Definitions)?))
}

fn is_library(source: &rekind_frontend::Program, module: ModuleId) -> bool {
    source.modules[module.0 as usize].library.is_some()
}

/// For each top-level definition, whether it is the user's or one of those needs it.
fn reached(source: &rekind_frontend::Program, tree: &Tree) -> Vec<bool> {
    let (mut is_used, mut is_reached) = (vec![false; tree.binders.len()], vec![false; tree.definitions.len()]);
    for (index, (module, definition)) in tree.definitions.iter().enumerate().rev() {
        is_reached[index] =
            !is_library(source, *module) || tree.bound_by(definition).iter().any(|it| is_used[it.0 as usize]);
        let mut pending = if is_reached[index] { definition.values() } else { Vec::new() };
        while let Some(expr) = pending.pop() {
            match tree[expr].kind {
                ExprKind::Variable(binder, _) => is_used[binder.0 as usize] = true,
                _ => pending.extend(tree.subterms(expr)),
            }
        }
    }
    is_reached
}

impl<'a> Elaborator<'a> {
    fn new(source: &'a rekind_frontend::Program, checked: &'a Checked, types: Types, main: Span) -> Elaborator<'a> {
        Elaborator {
            source,
            tree: &checked.tree,
            store: checked.store.clone(),
            output: indexed::Program {
                bindings: Vec::new(),
                entries: Vec::new(),
                variables: Vec::new(),
                parameters: Vec::new(),
                layouts: Vec::new(),
                types,
                sites: vec![main],
            },
            evidence: evidence::Environment::default(),
            descriptors: descriptors::Descriptors::new(source, checked),
            variables: vec![None; checked.tree.binders.len()],
            polymorphic: FxHashMap::default(),
            arities: FxHashMap::default(),
            labels: FxHashMap::default(),
            in_library: false,
            refusal: None,
        }
    }

    fn finish(mut self) -> Result<indexed::Program, Box<Diagnostic>> {
        self.declare_data_types();
        self.list_labels();
        if self.store.is_exhausted() {
            self.refuse(self.output.sites[0], "the types of this program are too large to compile".into());
        }
        self.refusal.map_or(Ok(self.output), Err)
    }

    /// Notes the order in which the user's code writes labels, which output keeps.
    fn list_labels(&mut self) {
        let (mut literals, mut extensions) = (Vec::new(), Vec::new());
        for expr in &self.tree.exprs {
            match &expr.kind {
                ExprKind::Record(fields) if self.is_users(expr.span) => literals.push((expr.span, fields)),
                ExprKind::Extend(_, label, value) if self.is_users(expr.span) => {
                    extensions.push((self.tree[*value].span, *label))
                }
                _ => {}
            }
        }
        literals.sort_by_key(|literal| literal.0);
        extensions.sort_by_key(|extension| extension.0);
        let text = |label| self.store.text(label).clone();
        self.output.types.literals =
            literals.iter().map(|(_, fields)| fields.iter().map(|it| text(it.0)).collect()).collect();
        self.output.types.extensions = extensions.iter().map(|extension| text(extension.1)).collect();
    }

    fn is_users(&self, span: Span) -> bool {
        self.source.modules.iter().rev().any(|module| module.file == span.file && module.library.is_none())
    }

    /// Gives top-level names the name of their module, unless that is the prelude or the entry.
    fn qualify(&mut self, module: ModuleId, binders: Vec<BinderId>) {
        let (modules, index) = (&self.source.modules, module.0 as usize);
        let mut declarations = modules[index + 1..].iter().flat_map(|importer| &importer.declarations);
        let name = modules[index].library.or_else(|| {
            declarations.find_map(|declaration| match declaration.kind {
                DeclarationKind::Import { alias, module: imported, .. } if imported == Some(module) => Some(alias.name),
                _ => None,
            })
        });
        let Some(name) = name.filter(|_| index > 0) else { return };
        for variable in binders.into_iter().filter_map(|binder| self.variables[binder.0 as usize]) {
            let variable = &mut self.output.variables[variable.0 as usize];
            variable.name = format!("{}.{}", &self.source.names[name], variable.name).into();
        }
    }

    fn site(&mut self, span: Span) -> Site {
        if self.in_library {
            return Site::CALLER;
        }
        self.output.sites.push(span);
        Site(self.output.sites.len() as u32 - 1)
    }

    fn temporary(&mut self, name: &str, rep: RepTerm) -> VarId {
        self.output.variables.push(indexed::Variable { name: name.into(), rep, in_library: self.in_library });
        VarId(self.output.variables.len() as u32 - 1)
    }

    /// The variable of a binder, made when it is first met. The evidence of its scheme must then be in scope.
    fn variable(&mut self, binder: BinderId) -> VarId {
        if let Some(variable) = self.variables[binder.0 as usize] {
            return variable;
        }
        let rep = self.rep(self.tree[binder].scheme.body);
        let variable = self.temporary(&self.tree[binder].name, rep);
        self.variables[binder.0 as usize] = Some(variable);
        variable
    }

    fn label(&mut self, label: Label) -> Rc<str> {
        self.labels.entry(label).or_insert_with(|| Rc::from(&**self.store.text(label))).clone()
    }

    fn check_width(&mut self, width: usize, span: Span) {
        if width > MAX_SLOTS {
            self.refuse(span, format!("this has {width} parts, and a record or a tuple may have {MAX_SLOTS}"));
        }
    }

    fn refuse(&mut self, span: Span, message: String) {
        self.refusal.get_or_insert_with(|| Diagnostic::error(codes::TOO_LARGE_TO_COMPILE, span, message).into());
    }
}
