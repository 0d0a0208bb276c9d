//! Finds the next byte that has a meaning in CSV.
//!
//! Cells are too short for a vectorised search to pay for its setup, so this one tests a word of eight bytes at a time.

const WORD_BYTES: usize = size_of::<u64>();

/// A word with the lowest bit of each byte set.
const LOW_BITS: u64 = u64::from_ne_bytes([0x01; WORD_BYTES]);

/// A word with the highest bit of each byte set.
const HIGH_BITS: u64 = u64::from_ne_bytes([0x80; WORD_BYTES]);

/// Returns the offset of the first byte that is one of `needles`, or the length of `bytes` if there is none.
#[inline(always)]
pub fn find_any(needles: [u8; 4], bytes: &[u8]) -> usize {
    let (words, tail) = bytes.as_chunks::<WORD_BYTES>();
    for (index, word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(*word);
        let mut matches = 0;
        for needle in needles {
            matches |= flag_equal_bytes(word, needle);
        }
        if matches != 0 {
            let offset_in_word = (matches.trailing_zeros() / u8::BITS) as usize;
            return index * WORD_BYTES + offset_in_word;
        }
    }
    let offset_in_tail = tail.iter().position(|byte| needles.iter().any(|needle| needle == byte));
    words.len() * WORD_BYTES + offset_in_tail.unwrap_or(tail.len())
}

/// Sets the high bit of the lowest byte of `word` that equals `needle`, and of no byte below it. Bytes above it may be
/// flagged wrongly, because the subtraction borrows from them.
#[inline(always)]
fn flag_equal_bytes(word: u64, needle: u8) -> u64 {
    let difference = word ^ (LOW_BITS * u64::from(needle));
    difference.wrapping_sub(LOW_BITS) & !difference & HIGH_BITS
}
