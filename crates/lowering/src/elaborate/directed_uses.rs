//! The types that the reference interpreter needs, since it passes no evidence.
//!
//! A primitive such as `Json.decode` is *type-directed*: what it does depends on the type at which it is used. Inside a
//! polymorphic definition, that type depends in turn on the use of the definition.
//!
//! ```text
//! let get text = Json.decode text     // `get` is use-dependent: it is polymorphic, and has a type-directed use
//! let main = get "1" == Ok 1          // this use of `get` makes that use of `Json.decode` decode an `Int`
//! ```
//!
//! [`DirectedUses`] finds the use-dependent definitions, and works out the type at the end of such a chain of uses.

use rekind_frontend::Span;
use rekind_runtime::primitive::PRIMITIVES;
use rekind_runtime::{TypeId, Types};
use rekind_typer::Checked;
use rekind_typer::tree::{BinderId, BinderRole, Definition, ExprId, ExprKind, Tree};
use rekind_typer::types::{Class, Type};
use rustc_hash::{FxHashMap, FxHashSet};

use super::evidence::VariableEvidence;
use super::{Elaborator, Request};
use crate::indexed::ParamId;

/// The uses of type-directed primitives in a program, and the definitions whose types those depend on.
pub struct DirectedUses<'p> {
    source: &'p rekind_frontend::Program,
    checked: &'p Checked,
    /// The span at which each use-dependent definition binds its name.
    use_dependent: FxHashSet<Span>,
    /// The uses of the use-dependent definitions and of the type-directed primitives.
    uses: FxHashMap<Span, ExprId>,
}

impl<'p> DirectedUses<'p> {
    /// Finds the use-dependent definitions: those that are polymorphic, and contain a use of a type-directed primitive
    /// or of another use-dependent definition. `is_directed` tells a type-directed primitive by its name.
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

        let mut found = Self { source, checked, use_dependent: FxHashSet::default(), uses: FxHashMap::default() };
        while let Some(binder) = worklist.pop() {
            for expr in unvisited_uses.remove(&binder).unwrap_or_default() {
                let span = tree[expr].span;
                found.uses.insert(span, expr);
                for definition in &definitions {
                    if !definition.values().iter().any(|&value| tree[value].span.contains(span)) {
                        continue;
                    }
                    // A definition that nothing instantiates is evaluated where it stands, so it is not use-dependent.
                    let members = tree.bound_by(definition);
                    if members.iter().any(|member| unvisited_uses.contains_key(member)) {
                        found.use_dependent.extend(members.iter().map(|&member| tree[member].span));
                        worklist.extend(members);
                    }
                }
            }
        }
        found
    }

    /// Whether the name that is bound at `binder` belongs to a use-dependent definition.
    pub fn is_use_dependent(&self, binder: Span) -> bool {
        self.use_dependent.contains(&binder)
    }

    /// Describes the type that directs the primitive used at `chain[0]`. Each further span is a use of the
    /// use-dependent definition around the one before.
    pub fn describe(&self, request: &Request, chain: &[Span]) -> (Types, TypeId) {
        let checked = self.checked;
        let main = checked.lookup(self.source, "main");
        let mut elaborator = Elaborator::new(self.source, checked, main, Types::default());
        let Ok(Some(main)) = elaborator.instantiate_main(main, request) else {
            unreachable!("the program has been elaborated for this request, which has an entry")
        };

        // From `main` inwards, each use passes the descriptors that the engines would.
        let mut passed = Vec::new();
        let mut first_of_innermost_use = 0;
        pass_descriptors(&mut elaborator, main.binder, &main.instance, &mut passed);
        for span in chain.iter().rev() {
            let Some(&expr) = self.uses.get(span) else { continue };
            let ExprKind::Variable(binder, instance) = checked.tree[expr].kind else {
                unreachable!("a use is a variable")
            };
            first_of_innermost_use = passed.len();
            pass_descriptors(&mut elaborator, binder, checked.store.type_list(instance), &mut passed);
        }
        // A primitive is directed by the first variable of its scheme that has a descriptor.
        let descriptor = passed[first_of_innermost_use];

        elaborator.describe_data_types();
        elaborator.note_label_order();
        (elaborator.output.types, descriptor)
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

/// Does what a use of `binder` at `instance` does at run time. It appends to `passed` the descriptor of each variable
/// of the scheme that is `Data` or `Num`, and brings those descriptors into scope for the uses further in.
///
/// The evidence parameters are not those of any program: `ParamId(i)` stands for `passed[i]`.
fn pass_descriptors(elaborator: &mut Elaborator, binder: BinderId, instance: &[Type], passed: &mut Vec<TypeId>) {
    let variables = elaborator.store.type_list(elaborator.tree[binder].scheme.variables).to_vec();
    let mut parameters = Vec::new();
    for (variable, &ty) in variables.into_iter().zip(instance) {
        if elaborator.class(variable) == Class::Any {
            continue;
        }
        let term = elaborator.descriptor(ty);
        let arguments: Vec<TypeId> = term.arguments.iter().map(|parameter| passed[parameter.0 as usize]).collect();
        parameters.push((variable, ParamId(passed.len() as u32)));
        passed.push(elaborator.output.types.instantiate(term.template, &arguments));
    }
    // The instance is described in the scope of the use, so the new parameters come into scope only afterwards.
    for (variable, parameter) in parameters {
        let evidence = VariableEvidence { descriptor: Some(parameter), ..VariableEvidence::default() };
        elaborator.evidence_in_scope.insert(variable, evidence);
    }
}
