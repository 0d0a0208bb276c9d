//! Answers the reference interpreter's questions about types.
//!
//! The interpreter runs the syntax tree and knows no types, but `Json.decode` and `Json.encode` are directed by the
//! type at which they are used. The interpreter must not depend on `rekind_lowering`, so this crate connects the two.

use std::collections::HashMap;

use rekind_frontend::{Program, Span};
use rekind_lowering::{DirectedUses, Request};
use rekind_reference::{Oracle, TypeContext};
use rekind_runtime::TypeId;
use rekind_runtime::host::{Instance, Store};
use rekind_typer::Checked;

/// An [`Oracle`] that takes its answers from the inferred types of a program.
pub struct TypeOracle<'a> {
    directed_uses: DirectedUses<'a>,
    /// The answers so far, by the use of a type-directed primitive and its context.
    answers: HashMap<(Span, TypeContext), Answer>,
}

/// The type that directs one use of a primitive.
struct Answer {
    /// An instance without code, whose store has the descriptor of the type.
    instance: Instance,
    type_id: TypeId,
}

impl<'a> TypeOracle<'a> {
    pub fn new(program: &'a Program, checked: &'a Checked, request: &Request) -> TypeOracle<'a> {
        let directed_uses = DirectedUses::find(program, checked, request, rekind_reference::is_type_directed);
        TypeOracle { directed_uses, answers: HashMap::new() }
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
        let answer = self.answers.entry((span, context)).or_insert_with(|| {
            let (types, type_id) = self.directed_uses.describe(span, context.0);
            Answer { instance: Instance::detached(types), type_id }
        });
        (answer.instance.store(), answer.type_id)
    }
}
