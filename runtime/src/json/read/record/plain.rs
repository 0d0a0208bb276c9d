//! Reading the members that make up most events, with few branches and no check of bounds.
//!
//! A member is *plain* if its key is the guessed one and no repeat, and its value is a string without escapes, a plain number or a
//! keyword. It must be far enough from the end of the text that a whole *window* starts with it. Nothing here reports an
//! error or has an effect before the member has proved plain, so the general reader can take over any other.
//!
//! ```text
//! window   "delay":66,"distance":1750,"origin":"DTW"...
//!          └guess─┘└┘ the value, which one test of a block measures
//! ```

use super::{OpenObject, Reader};
use crate::json::guess::{GuessCell, Reading};
use crate::json::scan::PlainNumber;
use crate::json::string::{find_special_byte, special_bytes};
use crate::layout::SlotValue;
use crate::object::text::{MAX_SHORT_BYTES, short_from_content};
use crate::object::{WORD_BYTES, Word};
use crate::vectors::{BLOCK_BYTES, Block, Vectors};

/// A window holds the longest guess, a block of the value after it, and what follows that.
const WINDOW_BYTES: usize = 2 * BLOCK_BYTES + WORD_BYTES;

/// What stands between two members of compact JSON, with the first byte of the second.
const BEFORE_KEY: &[u8] = b",\"";

/// The end of a plain member.
pub struct MemberEnd {
    /// The offset after the value.
    pub end: usize,
    /// Whether a comma follows, and the next key directly after it. This may be false although they do.
    pub is_before_key: bool,
}

impl Reader<'_> {
    /// Reads the member at `start` in `text`, which is that of the scanner, if it is plain.
    #[inline(always)]
    pub(super) fn read_plain_member<const FILLS_REMAINDER: bool>(
        &mut self,
        vectors: impl Vectors,
        object: &mut OpenObject,
        guess: &GuessCell,
        text: &str,
        start: usize,
    ) -> Option<MemberEnd> {
        let window: &[u8; WINDOW_BYTES] = text.as_bytes().get(start..)?.first_chunk()?;
        if !guess.matches(vectors, window.first_chunk()?) {
            return None;
        }
        let guess = guess.get();
        let value_start = start + guess.length();
        let from_value = &window[guess.length()..];
        let block: &Block = from_value.first_chunk()?;

        let length = if guess.reading == Reading::Skip {
            let length = plain_value_length(vectors, block, text, value_start)?;
            if FILLS_REMAINDER && guess.is_unnamed() {
                let key = start..start + guess.key_length();
                self.add_to_remainder(&mut object.pending_run, key, value_start..value_start + length);
            }
            length
        } else {
            let slot = guess.slot()?;
            let (word, length) = self.plain_field(vectors, guess.reading, block, text, value_start)?;
            if !object.record.note_key(slot) {
                let is_counted = guess.reading == Reading::String;
                // SAFETY: the value has just been made, and nothing else refers to it.
                unsafe { self.context.heap.drop_values(&[SlotValue { word, is_counted }]) };
                return None;
            }
            // SAFETY: the key has not occurred before, so the slot is blank. The guess reads the field's type.
            unsafe { object.record.set(slot, word) };
            if FILLS_REMAINDER {
                self.add_placeholder(object, slot);
            }
            length
        };
        let is_before_key = length <= BLOCK_BYTES && from_value[length..].starts_with(BEFORE_KEY);
        Some(MemberEnd { end: value_start + length, is_before_key })
    }

    /// Reads the value of a field, which `block` starts with, and returns it with its length.
    #[inline(always)]
    fn plain_field(
        &mut self,
        vectors: impl Vectors,
        reading: Reading,
        block: &Block,
        text: &str,
        start: usize,
    ) -> Option<(Word, usize)> {
        match reading {
            Reading::Int => {
                let number = PlainNumber::at_start_of(vectors, block)?;
                Some((number.to_int()?.cast_unsigned(), number.length))
            }
            Reading::Float => {
                let number = PlainNumber::at_start_of(vectors, block)?;
                Some((number.to_float()?.to_bits(), number.length))
            }
            Reading::String if block[0] == b'"' => {
                let length = plain_string_length(vectors, block, text, start)?;
                let content_length = length - 2;
                if content_length <= MAX_SHORT_BYTES {
                    let bytes = Word::from_le_bytes(*block[1..].first_chunk()?);
                    let content = bytes & !(Word::MAX << (content_length * u8::BITS as usize));
                    return Some((short_from_content(content, content_length), length));
                }
                // If memory is short, the general reader fails in the same way, and says so.
                let string = self.context.heap.new_string(&text[start + 1..start + length - 1]).ok()?;
                Some((string, length))
            }
            _ => None,
        }
    }
}

/// Returns the length of the plain value that `block` starts with. The block is at `start` in `text`.
#[inline(always)]
fn plain_value_length(vectors: impl Vectors, block: &Block, text: &str, start: usize) -> Option<usize> {
    if block[0] == b'"' {
        plain_string_length(vectors, block, text, start)
    } else if block[0] <= b'9' {
        Some(PlainNumber::at_start_of(vectors, block)?.length)
    } else if block.starts_with(b"null") || block.starts_with(b"true") {
        Some("true".len())
    } else if block.starts_with(b"false") {
        Some("false".len())
    } else {
        None
    }
}

/// Returns the length, with its quotes, of the string that `block` starts with, unless it has an escape.
#[inline(always)]
fn plain_string_length(vectors: impl Vectors, block: &Block, text: &str, start: usize) -> Option<usize> {
    let after_opening_quote = special_bytes(vectors, block) & !1;
    if after_opening_quote != 0 {
        let special = after_opening_quote.trailing_zeros() as usize;
        return if block[special] == b'"' { Some(special + 1) } else { None };
    }
    let special = find_special_byte(vectors, text.as_bytes(), start + BLOCK_BYTES);
    if text.as_bytes().get(special) == Some(&b'"') { Some(special + 1 - start) } else { None }
}
