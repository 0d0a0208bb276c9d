//! Guessing the next key of an object.
//!
//! The events of a stream mostly have the same keys in the same order. So the reader remembers the
//! key that it last saw at each position, and first tests whether the text goes on with those very
//! bytes. That takes three masked comparisons of words, which is much faster than finding the key's
//! end and looking it up.
//!
//! ```text
//! guess    "id":
//! text     "id":7,"name":"Ada",...      a match: the key's role is known, and its value is at 5
//! text     "idle":true,"id":7,...       no match: the key is scanned, and becomes the guess
//! ```

use std::array;

use super::plan::KeyRole;
use crate::object::{WORD_BYTES, Word};

const GUESS_WORDS: usize = 3;
/// The longest guess, with its quotes and its colon. A guess is made and tested only where this
/// much text is left.
const MAX_GUESS_BYTES: usize = GUESS_WORDS * WORD_BYTES;

/// A key as it was written, with its quotes and its colon.
#[derive(Clone, Copy)]
pub(super) struct KeyGuess {
    /// The bytes of the guess, padded with zeros.
    words: [Word; GUESS_WORDS],
    /// The bits of `words` that are not padding.
    mask: [Word; GUESS_WORDS],
    /// The length of the guess in bytes.
    pub length: usize,
    pub role: KeyRole,
}

impl KeyGuess {
    /// A guess that matches no text, because its words have bits outside its mask.
    pub const NEVER: Self = Self { words: [1; GUESS_WORDS], mask: [0; GUESS_WORDS], length: 0, role: KeyRole::Unnamed };

    /// Makes a guess of the first `length` bytes of `text`, unless they are too many or the text is too short.
    pub fn new(text: &[u8], length: usize, role: KeyRole) -> Option<Self> {
        if length > MAX_GUESS_BYTES {
            return None;
        }
        let mut words = leading_words(text)?;
        let mut mask = [0; GUESS_WORDS];
        for index in 0..GUESS_WORDS {
            let used_bytes = length.saturating_sub(index * WORD_BYTES).min(WORD_BYTES);
            mask[index] = !Word::MAX.unbounded_shl(used_bytes as u32 * u8::BITS);
            words[index] &= mask[index];
        }
        Some(Self { words, mask, length, role })
    }

    /// Whether `text` starts with the guess.
    #[inline(always)]
    pub fn matches(&self, text: &[u8]) -> bool {
        let Some(found) = leading_words(text) else { return false };
        let mut differing_bits = 0;
        for (index, word) in found.into_iter().enumerate() {
            differing_bits |= (word & self.mask[index]) ^ self.words[index];
        }
        differing_bits == 0
    }
}

/// Returns the start of `text` as little-endian words, if the text is long enough.
#[inline(always)]
fn leading_words(text: &[u8]) -> Option<[Word; GUESS_WORDS]> {
    let (words, _) = text.first_chunk::<MAX_GUESS_BYTES>()?.as_chunks();
    Some(array::from_fn(|index| Word::from_le_bytes(words[index])))
}
