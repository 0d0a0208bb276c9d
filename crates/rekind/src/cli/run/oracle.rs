//! Answers the reference interpreter's questions about types.
//!
//! The interpreter runs the syntax tree and knows no types, but `Json.decode` and `Json.encode` are directed by the
//! type at which they are used. The interpreter must not depend on `rekind_lowering`, so the command connects the two.

use std::collections::HashMap;

use rekind_frontend::Span;
use rekind_lowering::{DirectedUses, Request};
use rekind_reference::Oracle;
use rekind_runtime::TypeId;
use rekind_runtime::host::{Instance, Store};

use crate::driver::TypedProgram;

/// An [`Oracle`] that takes its answers from the inferred types of a program.
pub struct TypeOracle<'a> {
    directed_uses: DirectedUses<'a>,
    request: Request,
    /// The answers so far. Each key is a use of a type-directed primitive, followed by the uses of the use-dependent
    /// definitions around it.
    answers: HashMap<Vec<Span>, Answer>,
}

/// The type that directs one use of a primitive.
struct Answer {
    /// An instance without code, whose store has the descriptor of the type.
    instance: Instance,
    type_id: TypeId,
}

impl<'a> TypeOracle<'a> {
    pub fn new(typed: &'a TypedProgram<'a>, request: Request) -> TypeOracle<'a> {
        let directed_uses =
            DirectedUses::find(&typed.parsed.program, &typed.checked, rekind_reference::is_type_directed);
        TypeOracle { directed_uses, request, answers: HashMap::new() }
    }
}

impl Oracle for TypeOracle<'_> {
    fn is_use_dependent(&self, binder: Span) -> bool {
        self.directed_uses.is_use_dependent(binder)
    }

    fn type_at(&mut self, uses: Vec<Span>) -> (Store<'_>, TypeId) {
        let answer = self.answers.entry(uses).or_insert_with_key(|uses| {
            let (types, type_id) = self.directed_uses.describe(&self.request, uses);
            Answer { instance: Instance::detached(types), type_id }
        });
        (answer.instance.store(), answer.type_id)
    }
}
