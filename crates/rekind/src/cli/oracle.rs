//! Answers the reference interpreter's questions about types, which it cannot put to `rekind_lowering` itself.

use std::collections::HashMap;

use rekind_frontend::Span;
use rekind_lowering::{DirectedUses, Request};
use rekind_reference::Oracle;
use rekind_runtime::TypeId;
use rekind_runtime::host::{Instance, Store};

use crate::driver::Typed;

pub struct TypeOracle<'a> {
    uses: DirectedUses<'a>,
    request: Request,
    /// The answer for each chain of uses that has been asked about.
    answers: HashMap<Vec<Span>, (Instance, TypeId)>,
}

impl<'a> TypeOracle<'a> {
    pub fn new(typed: &'a Typed<'a>, request: Request) -> TypeOracle<'a> {
        let uses = DirectedUses::find(&typed.syntax.program, &typed.checked, rekind_reference::is_directed);
        TypeOracle { uses, request, answers: HashMap::new() }
    }
}

impl Oracle for TypeOracle<'_> {
    fn is_generic(&self, binder: Span) -> bool {
        self.uses.is_generic(binder)
    }

    fn type_at(&mut self, uses: Vec<Span>) -> (Store<'_>, TypeId) {
        let (instance, type_id) = self.answers.entry(uses).or_insert_with_key(|chain| {
            let (types, type_id) = self.uses.describe(&self.request, chain);
            (Instance::detached(types), type_id)
        });
        (instance.store(), *type_id)
    }
}
