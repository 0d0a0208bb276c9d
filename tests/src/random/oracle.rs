//! Answers the reference interpreter's questions about types, for programs that decode or encode JSON.

use std::collections::HashMap;

use rekind_frontend::Span;
use rekind_lowering::{DirectedUses, Request};
use rekind_reference::{Oracle, TypeContext, is_type_directed};
use rekind_runtime::TypeId;
use rekind_runtime::host::{Instance, Store};
use rekind_typer::Checked;

use crate::stages::Parsed;

pub struct TypeOracle<'a> {
    directed_uses: DirectedUses<'a>,
    /// For each use of a type-directed primitive in each context, its type and an instance that knows that type.
    answers: HashMap<(Span, TypeContext), (Instance, TypeId)>,
}

impl<'a> TypeOracle<'a> {
    /// Makes the oracle for a run that passes so many arguments to `main`.
    pub fn new(parsed: &'a Parsed, checked: &'a Checked, arguments: usize) -> Self {
        let directed_uses = DirectedUses::find(&parsed.program, checked, &Request::Run { arguments }, is_type_directed);
        Self { directed_uses, answers: HashMap::new() }
    }
}

impl Oracle for TypeOracle<'_> {
    fn is_use_dependent(&self, binder: Span) -> bool {
        self.directed_uses.is_use_dependent(binder)
    }

    fn is_shared(&self, binder: Span) -> bool {
        self.directed_uses.is_shared(binder)
    }

    fn definition_of_part(&self, expr: Span) -> Option<Span> {
        self.directed_uses.definition_of_part(expr)
    }

    fn enter(&mut self, place: Option<Span>, at_use: TypeContext, at_definition: TypeContext) -> TypeContext {
        TypeContext(self.directed_uses.enter(place, at_use.0, at_definition.0))
    }

    fn type_at(&mut self, span: Span, context: TypeContext) -> (Store<'_>, TypeId) {
        let (instance, type_id) = self.answers.entry((span, context)).or_insert_with(|| {
            let (types, type_id) = self.directed_uses.describe(span, context.0);
            (Instance::detached(types), type_id)
        });
        (instance.store(), *type_id)
    }
}
