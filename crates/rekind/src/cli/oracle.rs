//! Answers the reference interpreter's questions about types.

use std::collections::{BTreeSet, HashMap};

use rekind_frontend::Span;
use rekind_lowering::Request;
use rekind_reference::Oracle;
use rekind_runtime::TypeId;
use rekind_runtime::host::{Instance, Store};
use rekind_runtime::primitive::PRIMITIVES;
use rekind_typer::BinderId;
use rekind_typer::tree::{BinderRole, Definition, ExprId, ExprKind};

use crate::driver::Typed;

pub struct TypeOracle<'a> {
    typed: &'a Typed<'a>,
    request: Request,
    /// Where each generic definition binds its name.
    generic: BTreeSet<Span>,
    /// The uses of those definitions and of the primitives that types direct.
    uses: HashMap<Span, ExprId>,
    answers: HashMap<Vec<Span>, (Instance, TypeId)>,
}

impl<'a> TypeOracle<'a> {
    /// A definition is generic if it is polymorphic and holds a use of a directed primitive or of a generic definition.
    pub fn new(typed: &'a Typed<'a>, request: Request) -> TypeOracle<'a> {
        let tree = &typed.checked.tree;
        let mut uses_of: HashMap<BinderId, Vec<ExprId>> = HashMap::new();
        let mut groups: Vec<&Definition> = tree.definitions.iter().map(|definition| &definition.1).collect();
        for (id, expr) in (0..).map(ExprId).zip(&tree.exprs) {
            match &expr.kind {
                ExprKind::Variable(binder, instance) if !instance.is_empty() => {
                    uses_of.entry(*binder).or_default().push(id)
                }
                ExprKind::Let(definitions, _) => groups.extend(definitions),
                _ => {}
            }
        }
        let is_directed = |binder: &BinderId| matches!(tree[*binder].role, BinderRole::Primitive(at) if rekind_reference::is_directed(PRIMITIVES[at].name));
        let mut pending: Vec<BinderId> = uses_of.keys().copied().filter(is_directed).collect();
        let (mut generic, mut uses) = (BTreeSet::new(), HashMap::new());
        while let Some(binder) = pending.pop() {
            for id in uses_of.remove(&binder).unwrap_or_default() {
                uses.insert(tree[id].span, id);
                let holds_it =
                    |group: &&&Definition| group.values().iter().any(|&value| tree[value].span.contains(tree[id].span));
                for members in groups.iter().filter(holds_it).map(|group| tree.bound_by(group)) {
                    // One that nothing instantiates is evaluated where it stands.
                    if members.iter().any(|member| uses_of.contains_key(member)) {
                        generic.extend(members.iter().map(|&member| tree[member].span));
                        pending.extend(members);
                    }
                }
            }
        }
        TypeOracle { typed, request, generic, uses, answers: HashMap::new() }
    }
}

impl Oracle for TypeOracle<'_> {
    fn is_generic(&self, binder: Span) -> bool {
        self.generic.contains(&binder)
    }

    fn type_at(&mut self, uses: Vec<Span>) -> (Store<'_>, TypeId) {
        let (instance, of) = self.answers.entry(uses).or_insert_with_key(|uses| {
            let uses: Vec<ExprId> = uses.iter().filter_map(|span| self.uses.get(span).copied()).collect();
            let Typed { syntax, checked, .. } = self.typed;
            let (types, of) = rekind_lowering::describe_use(&syntax.program, checked, &self.request, &uses);
            (Instance::detached(types), of)
        });
        (instance.store(), *of)
    }
}
