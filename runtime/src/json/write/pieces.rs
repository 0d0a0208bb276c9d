//! Writes the JSON of a value a piece at a time, so that a long text need never be in memory whole.

use std::mem;

use super::{Frame, Inference, Writer};
use crate::context::Context;
use crate::inspect::TypedValue;
use crate::json::WriteError;

/// A piece ends before the first value that would start after this many bytes.
const PIECE_BYTES: usize = 64 << 10;

/// The state of a writer between two pieces.
pub(crate) struct Pieces<'a> {
    inference: Inference,
    /// The part of the value with which the next piece starts, or `None` after the last piece.
    next: Option<TypedValue>,
    innermost: Option<Frame<'a>>,
    outer: Vec<Frame<'a>>,
    /// The length of all the pieces so far.
    length: usize,
}

impl Pieces<'_> {
    #[inline]
    pub fn new(value: TypedValue, inference: Inference) -> Self {
        Self { inference, next: Some(value), innermost: None, outer: Vec::new(), length: 0 }
    }

    #[inline]
    pub fn is_finished(&self) -> bool {
        self.next.is_none()
    }

    /// Appends the next piece to `out`. It fails once all the pieces together are longer than `max_bytes`.
    ///
    /// # Safety
    /// The value is a live value of its type, and has been since the first piece. The context is the same each time.
    pub unsafe fn write_next(
        &mut self,
        context: &mut Context,
        out: &mut Vec<u8>,
        max_bytes: usize,
    ) -> Result<(), WriteError> {
        let start = out.len();
        let mut next = self.next.take();
        let mut writer = Writer::new(context, out, self.inference);
        writer.innermost = self.innermost.take();
        writer.outer = mem::take(&mut self.outer);
        while let Some(value) = next
            && writer.out.len() - start < PIECE_BYTES
        {
            next = writer.step(value).map_err(|error| writer.with_nearest_label(error))?;
        }

        self.length += writer.out.len() - start;
        if self.length > max_bytes {
            return Err(WriteError::TooLong);
        }
        self.next = next;
        self.innermost = writer.innermost;
        self.outer = writer.outer;
        Ok(())
    }
}
