//! Writing a borrowed value as JSON, at once or a piece at a time.

use super::{SharedContext, View};
use crate::json::WriteError;
use crate::json::write::{Inference, Pieces, write_with_inference, written_fields};
use crate::types::{Type, TypeId};

impl<'a> View<'a> {
    /// Appends the value as compact JSON. If that fails, nothing is appended.
    #[inline]
    pub fn write_json(self, out: &mut Vec<u8>) -> Result<(), WriteError> {
        self.write_json_with(Inference::Off, out)
    }

    /// Appends the value as [`View::write_json`] does, with its untyped texts as `inference` says.
    #[inline]
    pub fn write_json_with(self, inference: Inference, out: &mut Vec<u8>) -> Result<(), WriteError> {
        self.context.with(|context| {
            let max_bytes = context.limits().memory;
            // SAFETY: the value is live and of its type.
            unsafe { write_with_inference(context, self.value, inference, out, max_bytes) }
        })
    }

    /// Returns the means to write the same JSON as [`View::write_json_with`] does, a piece at a time.
    #[inline]
    pub fn json_pieces(self, inference: Inference) -> JsonPieces<'a> {
        JsonPieces { context: self.context, pieces: Pieces::new(self.value, inference) }
    }

    /// Returns the labels and the types of the fields of a record type, or of an `Option` of one, in the order of
    /// output. Any other type has none. The type is one of the same store as the value.
    pub fn fields_of_type(self, mut type_id: TypeId) -> Vec<(String, TypeId)> {
        self.context.with(|context| {
            while let Some(item_type) = context.types.option_item(type_id) {
                type_id = item_type;
            }
            match context.types.get(type_id) {
                Type::Record(_) => written_fields(context, type_id),
                _ => Vec::new(),
            }
        })
    }
}

/// The JSON of a borrowed value that has yet to be written. A piece ends only where a value starts.
pub struct JsonPieces<'a> {
    context: SharedContext<'a>,
    pieces: Pieces<'a>,
}

impl JsonPieces<'_> {
    #[inline]
    pub fn is_finished(&self) -> bool {
        self.pieces.is_finished()
    }

    /// Replaces the contents of `piece` with the next piece. After a failure there are no more.
    #[inline]
    pub fn read_next(&mut self, piece: &mut Vec<u8>) -> Result<(), WriteError> {
        piece.clear();
        self.context.with(|context| {
            let max_bytes = context.limits().memory;
            // SAFETY: the value and its context are borrowed for as long as the pieces exist.
            unsafe { self.pieces.write_next(context, piece, max_bytes) }
        })
    }
}
