//! The types that the reference interpreter needs, since it passes no evidence.
//!
//! A primitive such as `Json.decode` is *type-directed*: what it does depends on the type at which it is used. Inside a
//! polymorphic definition, that type depends in turn on the use of the definition.
//!
//! ```text
//! let get text = Json.decode text     // `get` is generic: it is polymorphic, and holds a type-directed use
//! let main = get "1" == Ok 1          // this use of `get` makes that use of `Json.decode` decode an `Int`
//! ```
//!
//! [`DirectedUses`] finds the generic definitions, and works out the type at the end of such a chain of uses.

use rekind_frontend::Span;
use rekind_runtime::primitive::PRIMITIVES;
use rekind_runtime::{TypeId, Types};
use rekind_typer::Checked;
use rekind_typer::tree::{BinderId, BinderRole, Definition, ExprId, ExprKind, Tree};
use rekind_typer::types::Class;
use rustc_hash::{FxHashMap, FxHashSet};

use super::evidence::Parameters;
use super::{Elaborator, Request};
use crate::indexed::ParamId;

/// The uses of type-directed primitives in a program, and the definitions whose types those depend on.
pub struct DirectedUses<'p> {
    source: &'p rekind_frontend::Program,
    checked: &'p Checked,
    /// Where each generic definition binds its name.
    generic: FxHashSet<Span>,
    /// The uses of the generic definitions and of the type-directed primitives.
    uses: FxHashMap<Span, ExprId>,
}

impl<'p> DirectedUses<'p> {
    /// Finds the generic definitions: those that are polymorphic, and hold a use of a type-directed primitive or of another
    /// generic definition. `is_directed` tells a type-directed primitive by its name.
    pub fn find(source: &'p rekind_frontend::Program, checked: &'p Checked, is_directed: fn(&str) -> bool) -> Self {
        let tree = &checked.tree;
        let definitions = all_definitions(tree);
        let mut unvisited_uses = polymorphic_uses(tree);
        let mut worklist = Vec::new();
        for &binder in unvisited_uses.keys() {
            if let BinderRole::Primitive(index) = tree[binder].role
                && is_directed(PRIMITIVES[index].name)
            {
                worklist.push(binder);
            }
        }

        let mut found = Self { source, checked, generic: FxHashSet::default(), uses: FxHashMap::default() };
        while let Some(binder) = worklist.pop() {
            for expr in unvisited_uses.remove(&binder).unwrap_or_default() {
                let span = tree[expr].span;
                found.uses.insert(span, expr);
                for definition in &definitions {
                    if !definition.values().iter().any(|&value| tree[value].span.contains(span)) {
                        continue;
                    }
                    // A definition that nothing instantiates is evaluated where it stands, so it is not generic.
                    let members = tree.bound_by(definition);
                    if members.iter().any(|member| unvisited_uses.contains_key(member)) {
                        found.generic.extend(members.iter().map(|&member| tree[member].span));
                        worklist.extend(members);
                    }
                }
            }
        }
        found
    }

    /// Whether the name that is bound at `binder` belongs to a generic definition.
    pub fn is_generic(&self, binder: Span) -> bool {
        self.generic.contains(&binder)
    }

    /// Describes the type that directs the primitive used at `chain[0]`. Each further span is a use of the generic
    /// definition around the one before.
    pub fn describe(&self, request: &Request, chain: &[Span]) -> (Types, TypeId) {
        let uses: Vec<ExprId> = chain.iter().filter_map(|span| self.uses.get(span).copied()).collect();
        describe_use(self.source, self.checked, request, &uses)
    }
}

/// Lists every definition of the program, at the top level or in a `let`.
fn all_definitions(tree: &Tree) -> Vec<&Definition> {
    let mut definitions: Vec<&Definition> = tree.definitions.iter().map(|(_, definition)| definition).collect();
    for expr in &tree.exprs {
        if let ExprKind::Let(local, _) = &expr.kind {
            definitions.extend(local);
        }
    }
    definitions
}

/// Lists, for each polymorphic name, the expressions that instantiate it.
fn polymorphic_uses(tree: &Tree) -> FxHashMap<BinderId, Vec<ExprId>> {
    let mut uses: FxHashMap<BinderId, Vec<ExprId>> = FxHashMap::default();
    for (index, expr) in tree.exprs.iter().enumerate() {
        if let ExprKind::Variable(binder, instance) = &expr.kind
            && !instance.is_empty()
        {
            uses.entry(*binder).or_default().push(ExprId(index as u32));
        }
    }
    uses
}

/// Describes the first `Data` variable of the scheme that `uses[0]` instantiates. Each further use is that of the polymorphic
/// definition around the one before. Around the last there is at most `main`, as `request` uses it.
fn describe_use(
    source: &rekind_frontend::Program,
    checked: &Checked,
    request: &Request,
    uses: &[ExprId],
) -> (Types, TypeId) {
    let main = checked.lookup(source, "main").expect("the program has been elaborated for this request");
    let mut elaborator = Elaborator::new(source, checked, Types::default(), checked.tree[main].span);
    let mut calls = elaborator.instantiate_main(Some(main), request).expect("likewise");
    let instances = uses.iter().rev().map(|&expr| match checked.tree[expr].kind {
        ExprKind::Variable(binder, instance) => (binder, checked.store.list(instance).to_vec()),
        _ => unreachable!("a use is a variable"),
    });
    // From the outside in, each use passes the descriptors that the engines would. A parameter is a place in `passed`.
    let (mut passed, mut first) = (Vec::new(), 0);
    for (binder, instance) in [(main, calls.remove(0).instance)].into_iter().chain(instances) {
        let variables = checked.store.list(checked.tree[binder].scheme.variables).iter().copied();
        let described: Vec<_> = variables.zip(instance).filter(|pair| elaborator.class(pair.0) != Class::Any).collect();
        first = passed.len();
        for &(_, ty) in &described {
            let term = elaborator.descriptor(ty);
            let arguments: Vec<TypeId> = term.arguments.iter().map(|it| passed[it.0 as usize]).collect();
            passed.push(elaborator.output.types.instantiate(term.template, &arguments));
        }
        for (place, (variable, _)) in (first as u32..).zip(described) {
            elaborator.evidence.in_scope.insert(variable, Parameters::describing(ParamId(place)));
        }
    }
    let described = passed[first];
    elaborator.declare_data_types();
    elaborator.list_labels();
    (elaborator.output.types, described)
}
