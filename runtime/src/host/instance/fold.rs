//! Many calls of a fold's step at once, between which the state needs no handle.

use super::Instance;
use crate::context::Context;
use crate::failure::Failure;
use crate::host::{Store, Value};

impl Instance {
    /// Passes `state` through an entry with each item that `next_item` makes, and returns the last state. The outcome
    /// is that of one [`Self::call`] for each item, so a failure is that of the latest. The instance must have been
    /// initialised.
    #[inline(always)]
    pub fn fold(
        &mut self,
        entry: usize,
        state: Value,
        mut next_item: impl FnMut(&mut Store) -> Option<Value>,
    ) -> Result<Value, Failure> {
        assert!(self.is_initialized, "the program's definitions have been evaluated");
        let state_type = state.type_id();
        let state = self.store().take(state, state_type).word;
        let engine = self.engine.as_ref().expect("an initialised instance has a program");
        let signature = &engine.image().entries[entry];
        let [parameter_type, item_type] = signature.parameters[..] else { panic!("a step has two parameters") };
        assert!(parameter_type == state_type && signature.result == state_type, "a step takes and gives the state");

        let mut next_word = |context: &mut Context| {
            // What the host does between calls costs no fuel.
            context.fuel = i64::MAX;
            let mut store = Store::new(context);
            let item = next_item(&mut store)?;
            Some(store.take(item, item_type).word)
        };
        // SAFETY: the types have been checked, and a store can neither run the program nor recover the heap.
        match unsafe { engine.fold(&mut self.context, entry, state, &mut next_word) } {
            // SAFETY: the engine returns an owned state.
            Ok(state) => Ok(unsafe { Store::new(&mut self.context).adopt(state_type, state) }),
            Err(failure) => Err(self.note_failure(failure)),
        }
    }
}
