//! The ranks of numbers and of text: unsigned integers that are ordered as the values are, and are cheap to sort.

const SIGN_BIT: u64 = 1 << 63;

/// The number of bytes of text that one rank covers.
pub const TEXT_RANK_BYTES: usize = 7;
/// The number of bits below those bytes, which say how many of them the text has.
const LENGTH_BITS: u32 = 4;
/// What those bits say if the text goes on after the bytes.
const UNFINISHED: u64 = TEXT_RANK_BYTES as u64 + 1;
/// The number of bits that the rank of a text takes.
pub const TEXT_RANK_BITS: u32 = TEXT_RANK_BYTES as u32 * u8::BITS + LENGTH_BITS;

#[inline(always)]
pub fn integer_rank(integer: i64) -> u64 {
    // Flipping the sign bit turns the signed order into the unsigned one.
    integer.cast_unsigned() ^ SIGN_BIT
}

/// Returns a rank that ties only for floats that are equal in the total order, in which NaN comes last.
#[inline(always)]
pub fn float_rank(number: f64) -> u64 {
    if number.is_nan() {
        return u64::MAX;
    }
    // Adding zero turns -0.0 into 0.0.
    let bits = (number + 0.0).to_bits();
    // The bits of a float grow with its magnitude, so those of a negative one are inverted.
    if bits & SIGN_BIT == 0 { bits | SIGN_BIT } else { !bits }
}

/// Returns the rank of a text among those that have the same first `offset` bytes. Texts with the same rank are equal,
/// unless it [is unfinished](is_unfinished).
#[inline(always)]
pub fn text_rank(text: &[u8], offset: usize) -> u64 {
    let rest = &text[offset..];
    if let Some(&bytes) = rest.first_chunk() {
        return ((u64::from_be_bytes(bytes) >> u8::BITS) << LENGTH_BITS) | UNFINISHED;
    }
    let mut bytes = 0;
    for &byte in rest {
        bytes = (bytes << u8::BITS) | u64::from(byte);
    }
    let padding_bits = (TEXT_RANK_BYTES - rest.len()) as u32 * u8::BITS;
    (bytes << (padding_bits + LENGTH_BITS)) | rest.len() as u64
}

/// Whether a text goes on after the bytes that its rank covers.
#[inline(always)]
pub fn is_unfinished(text_rank: u64) -> bool {
    text_rank % (1 << LENGTH_BITS) == UNFINISHED
}
