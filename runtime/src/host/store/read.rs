//! Reading values from JSON and from untyped text.

use std::sync::Arc;

use super::Store;
use crate::host::Value;
use crate::json::{self, GuessedNumber, NumberNotation, ReadError, TagField, UntypedMember};
use crate::types::{Type, TypeId};
use crate::vectors::InstructionSet;

impl Store<'_> {
    /// Has the host read and write tags as objects with their label under the key `name`, if there is one.
    /// `event_type` is the type of the host's input, whose tags are written as objects even if they carry nothing.
    pub fn set_tag_field(&mut self, name: Option<Arc<str>>, event_type: TypeId) {
        self.context.types.tag_field = name.map(|name| Arc::new(TagField::new(name, event_type)));
    }

    /// Reads text that is one JSON value and nothing else.
    pub fn read_json(&mut self, type_id: TypeId, text: &str) -> Result<Value, ReadError> {
        match json::read_document(self.context, type_id, text) {
            // SAFETY: the reader returns an owned value of the type.
            Ok(word) => Ok(unsafe { self.adopt(type_id, word) }),
            Err(error) => Err(self.note_read_error(error)),
        }
    }

    /// Reads the JSON value that `text` starts with, and returns it with the offset after it.
    #[inline(always)]
    pub fn read_json_prefix(&mut self, type_id: TypeId, text: &str) -> Result<(Value, usize), ReadError> {
        match json::read_prefix(self.context, type_id, text) {
            // SAFETY: the reader returns an owned value of the type.
            Ok(parsed) => Ok((unsafe { self.adopt(type_id, parsed.word) }, parsed.end)),
            Err(error) => Err(self.note_read_error(error)),
        }
    }

    /// Has JSON read with these instructions, in place of the fastest.
    pub fn set_instructions(&mut self, instructions: InstructionSet) {
        self.context.plans.instructions = instructions;
    }

    /// Reads untyped text, such as a cell of CSV, so that the type decides what it means.
    #[inline]
    pub fn read_untyped(
        &mut self,
        type_id: TypeId,
        text: &str,
        notation: &dyn NumberNotation,
    ) -> Result<Value, ReadError> {
        match json::read_untyped(self.context, type_id, text, notation) {
            // SAFETY: the reader returns an owned value of the type.
            Ok(word) => Ok(unsafe { self.adopt(type_id, word) }),
            Err(error) => Err(self.note_read_error(error)),
        }
    }

    /// Reads an object whose members are each given as a key and untyped text, so that the type
    /// decides what each text means.
    ///
    /// The type may be a record, a map whose keys are strings, or `Json`. Members that a record does
    /// not name go to its remainder, if it has one. With a tag field, it may also be a type of tags. For
    /// any other type the result is `None`.
    #[inline]
    pub fn read_untyped_object<'m, Notation: NumberNotation + 'm>(
        &mut self,
        type_id: TypeId,
        members: impl Iterator<Item = UntypedMember<'m, Notation>>,
    ) -> Option<Result<Value, ReadError>> {
        let types = &self.context.types;
        let read = if types.tag_field.is_some() && matches!(types.get(type_id), Type::Tags(_)) {
            json::read_untyped_tag(self.context, type_id, members)
        } else {
            json::read_untyped_object(self.context, type_id, members)?
        };
        let result = match read {
            // SAFETY: the reader returns an owned value of the type.
            Ok(word) => Ok(unsafe { self.adopt(type_id, word) }),
            Err(error) => Err(self.note_read_error(error)),
        };
        Some(result)
    }

    /// Whether reading an object as this type passes over the member with this key.
    pub fn ignores_key(&mut self, type_id: TypeId, key: &str) -> bool {
        self.context.ignores_key(type_id, key)
    }

    /// Takes one of the untyped texts since the last call whose value as a number was a guess, and mattered.
    #[inline]
    pub fn take_guessed_number(&mut self) -> Option<Box<GuessedNumber>> {
        self.context.plans.guessed_number.take()
    }

    /// Takes the label of a tag without a payload that has been written since the last call, if it was read from an
    /// object that differs from what was written.
    #[inline]
    pub fn take_altered_tag(&mut self) -> Option<&str> {
        let number = self.context.bare_tags.altered.take()?;
        Some(&self.context.types.tags[number as usize].label)
    }

    /// Passes an error on. A reader cleans up after itself unless it has reached a limit.
    #[cold]
    fn note_read_error(&mut self, error: ReadError) -> ReadError {
        if let ReadError::Fault(_) = error {
            self.context.host.needs_recovery = true;
        }
        error
    }
}
