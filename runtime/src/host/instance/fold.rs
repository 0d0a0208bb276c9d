//! Many calls of a fold's step at once, between which neither the state nor the items need handles.

use super::Instance;
use crate::build;
use crate::context::Context;
use crate::failure::Failure;
use crate::host::{Store, Value};
use crate::json::{self, NumberNotation, ReadError, UntypedMember};
use crate::object::Word;
use crate::types::TypeId;

/// Reads the next item of a fold. It does not say why an item cannot be read, which a [`Store`] does.
pub struct ItemReader<'a> {
    context: &'a mut Context,
    item_type: TypeId,
    item: Option<Word>,
}

impl ItemReader<'_> {
    /// Reads the JSON object that `text` starts with, if it does, and returns the offset after it.
    #[inline(always)]
    pub fn read_json_object(&mut self, text: &str) -> Option<usize> {
        if !text.starts_with('{') {
            return None;
        }
        match json::try_read_object(self.context, self.item_type, text) {
            Ok(parsed) => {
                self.replace_item(Some(parsed.word));
                Some(parsed.end)
            }
            Err(fault) => {
                self.context.host.needs_recovery |= fault.is_some();
                None
            }
        }
    }

    /// Reads an object of untyped texts, if the items are records, maps or `Json`.
    #[inline(always)]
    pub fn read_untyped_object<'m, Notation: NumberNotation + 'm>(
        &mut self,
        members: impl Iterator<Item = UntypedMember<'m, Notation>>,
    ) -> Option<()> {
        match json::read_untyped_object(self.context, self.item_type, members)? {
            Ok(word) => {
                self.replace_item(Some(word));
                Some(())
            }
            Err(error) => {
                self.context.host.needs_recovery |= matches!(error, ReadError::Fault(_));
                None
            }
        }
    }

    /// Whether [`Store::take_guessed_number`] would give a guess.
    #[inline(always)]
    pub fn has_guessed_number(&self) -> bool {
        self.context.plans.guessed_number.is_some()
    }

    #[inline(always)]
    fn replace_item(&mut self, item: Option<Word>) {
        if let Some(word) = std::mem::replace(&mut self.item, item) {
            let Context { types, heap, .. } = self.context;
            // SAFETY: the reader owned the word, which was read at this type.
            unsafe { heap.drop_values(&[build::slot_value(types, self.item_type, word)]) };
        }
    }
}

impl Instance {
    /// Passes `state` through an entry with each item that `read_next` reads, until that returns `None`. Returns the
    /// last state. The outcome is that of one [`Self::call`] for each item, so a failure is that of the latest. The
    /// instance must have been initialised.
    #[inline(always)]
    pub fn fold(
        &mut self,
        entry: usize,
        state: Value,
        mut read_next: impl FnMut(&mut ItemReader) -> Option<()>,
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
            let mut reader = ItemReader { context, item_type, item: None };
            if read_next(&mut reader).is_none() {
                reader.replace_item(None);
            }
            reader.item
        };
        // SAFETY: the types have been checked, and the reader can neither run the program nor recover the heap.
        match unsafe { engine.fold(&mut self.context, entry, state, &mut next_word) } {
            // SAFETY: the engine returns an owned state.
            Ok(state) => Ok(unsafe { Store::new(&mut self.context).adopt(state_type, state) }),
            Err(failure) => Err(self.note_failure(failure)),
        }
    }
}
