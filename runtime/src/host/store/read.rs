//! Reading values from JSON and from untyped text.

use super::Store;
use crate::host::Value;
use crate::json::{self, GuessedNumber, NumberNotation, ReadError, UntypedMember};
use crate::types::TypeId;

impl Store<'_> {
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
    /// not name go to its remainder, if it has one. For any other type the result is `None`.
    #[inline]
    pub fn read_untyped_object<'m, Notation: NumberNotation + 'm>(
        &mut self,
        type_id: TypeId,
        members: impl Iterator<Item = UntypedMember<'m, Notation>>,
    ) -> Option<Result<Value, ReadError>> {
        let result = match json::read_untyped_object(self.context, type_id, members)? {
            // SAFETY: the reader returns an owned value of the type.
            Ok(word) => Ok(unsafe { self.adopt(type_id, word) }),
            Err(error) => Err(self.note_read_error(error)),
        };
        Some(result)
    }

    /// Takes one of the untyped texts since the last call whose value as a number was a guess, and mattered.
    #[inline]
    pub fn take_guessed_number(&mut self) -> Option<Box<GuessedNumber>> {
        self.context.plans.guessed_number.take()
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
