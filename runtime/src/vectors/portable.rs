//! Tests of blocks by arithmetic on words of eight bytes.
//!
//! A test *flags* a byte by setting its highest bit. No sum or difference may carry from one byte into the next.

use super::{Block, Mask, Vectors};

const WORD_BYTES: usize = size_of::<u64>();
const LOW_BITS: u64 = u64::from_ne_bytes([0x01; WORD_BYTES]);
const HIGH_BITS: u64 = u64::from_ne_bytes([0x80; WORD_BYTES]);

/// A product with this has the flags of a word side by side in its highest byte.
const GATHER_FLAGS: u64 = 0x0002_0408_1020_4081;

#[derive(Clone, Copy)]
pub struct Portable;

impl Vectors for Portable {
    #[inline(always)]
    fn equal(self, block: &Block, byte: u8) -> Mask {
        mask_of(|index| flag_zeros(word_at(block, index) ^ repeat(byte)))
    }

    #[inline(always)]
    fn in_range(self, block: &Block, low: u8, high: u8) -> Mask {
        mask_of(|index| {
            let word = word_at(block, index);
            flag_at_least(word, repeat(low)) & flag_at_least(repeat(high), word)
        })
    }

    #[inline(always)]
    fn agree(self, left: &Block, right: &Block) -> Mask {
        mask_of(|index| flag_zeros(word_at(left, index) ^ word_at(right, index)))
    }
}

#[inline(always)]
fn word_at(block: &Block, index: usize) -> u64 {
    u64::from_le_bytes(block.as_chunks().0[index])
}

#[inline(always)]
fn repeat(byte: u8) -> u64 {
    LOW_BITS * u64::from(byte)
}

#[inline(always)]
fn flag_zeros(word: u64) -> u64 {
    // The sum carries into the highest bit of a byte if any of its other bits is set.
    !(((word & !HIGH_BITS) + !HIGH_BITS) | word) & HIGH_BITS
}

/// Flags the bytes of `left` that are at least those of `right`.
#[inline(always)]
fn flag_at_least(left: u64, right: u64) -> u64 {
    // The lower seven bits decide where the highest bits are equal.
    let by_lower_bits = (left | HIGH_BITS) - (right & !HIGH_BITS);
    ((left & !right) | (!(left ^ right) & by_lower_bits)) & HIGH_BITS
}

/// Makes a mask of the flags that `flag_word` gives for each word of a block.
#[inline(always)]
fn mask_of(flag_word: impl Fn(usize) -> u64) -> Mask {
    let mut bytes = [0; size_of::<Mask>()];
    for (index, byte) in bytes.iter_mut().enumerate() {
        *byte = flag_word(index).wrapping_mul(GATHER_FLAGS).to_be_bytes()[0];
    }
    Mask::from_le_bytes(bytes)
}
