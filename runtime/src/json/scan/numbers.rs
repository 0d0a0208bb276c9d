//! Scanning numbers, and converting the usual ones on the way.
//!
//! A loop over digits costs a mispredicted branch for each number, since their lengths vary. So a *plain* number, which
//! is short and has no exponent, is measured by one test of a block and converted by arithmetic on words. All others,
//! and whatever is malformed, are left to the loop.
//!
//! ```text
//! block    -118.667,34.49]
//! digits   011101110110110      the whole part is 1..4, and the number ends at 8
//! ```

use super::{Problem, Scanned, Scanner};
use crate::json::number::MAX_SHORT_INTEGER_DIGITS;
use crate::vectors::{BLOCK_BYTES, Baseline, Block, Mask, Vectors, block_at};

const WORD_DIGITS: usize = size_of::<u64>();

/// The greatest length of a plain number. A word can be loaded at any of its digits without leaving the block.
const MAX_PLAIN_BYTES: usize = BLOCK_BYTES - WORD_DIGITS;

const POWERS_OF_TEN: [u64; MAX_SHORT_INTEGER_DIGITS + 1] = {
    let mut powers = [1; MAX_SHORT_INTEGER_DIGITS + 1];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

/// A well-formed number without an exponent, at the start of a block.
pub(in crate::json) struct PlainNumber<'a> {
    block: &'a Block,
    /// The offset of the first digit, which is 1 if the number has a sign.
    whole_start: usize,
    whole_end: usize,
    pub length: usize,
}

impl<'a> PlainNumber<'a> {
    #[inline(always)]
    pub fn at_start_of(vectors: impl Vectors, block: &'a Block) -> Option<Self> {
        let sign = Mask::from(block[0] == b'-');
        let digits = vectors.in_range(block, b'0', b'9');
        let leading_zeros = vectors.equal(block, b'0') & (digits >> 1);
        let starts_well = ((digits & !leading_zeros) >> sign) & 1 != 0;
        let whole_end = (digits | sign).trailing_ones() as usize;
        if !starts_well || whole_end > MAX_PLAIN_BYTES {
            return None;
        }

        let mut length = whole_end;
        if block[whole_end] == b'.' {
            let fraction_digits = (digits >> (whole_end + 1)).trailing_ones() as usize;
            length += 1 + fraction_digits;
            if fraction_digits == 0 || length > MAX_PLAIN_BYTES {
                return None;
            }
        }
        if matches!(block[length], b'e' | b'E') {
            return None;
        }
        Some(Self { block, whole_start: sign as usize, whole_end, length })
    }

    /// Returns the number as an `Int`, if it is short and has no fraction.
    #[inline(always)]
    pub fn to_int(&self) -> Option<i64> {
        if self.length > self.whole_end || self.length > MAX_SHORT_INTEGER_DIGITS {
            return None;
        }
        let magnitude = self.digits_value(self.whole_start, self.whole_end).cast_signed();
        Some(if self.whole_start == 0 { magnitude } else { -magnitude })
    }

    /// Returns the nearest `Float`, if the number is short. Its digits and the power of ten are then both exact as
    /// floats, so their quotient is rounded only once (Clinger, 1990).
    #[inline(always)]
    pub fn to_float(&self) -> Option<f64> {
        if self.length > MAX_SHORT_INTEGER_DIGITS {
            return None;
        }
        let whole = self.digits_value(self.whole_start, self.whole_end);
        let mut magnitude = whole.cast_signed() as f64;
        if self.length > self.whole_end {
            let scale = POWERS_OF_TEN[self.length - self.whole_end - 1];
            let scaled = whole * scale + self.digits_value(self.whole_end + 1, self.length);
            magnitude = scaled.cast_signed() as f64 / scale.cast_signed() as f64;
        }
        Some(if self.whole_start == 0 { magnitude } else { -magnitude })
    }

    /// Returns the value of the digits from `start` to `end`, of which there are from 1 to 16.
    #[inline(always)]
    fn digits_value(&self, start: usize, end: usize) -> u64 {
        if end - start <= WORD_DIGITS {
            return self.word_value(start, end - start);
        }
        let middle = end - WORD_DIGITS;
        self.word_value(start, middle - start) * POWERS_OF_TEN[WORD_DIGITS] + self.word_value(middle, WORD_DIGITS)
    }

    /// Returns the value of `count` digits, which fit into a word. Each of three steps joins neighbouring groups of
    /// digits into groups that are twice as long.
    #[inline(always)]
    fn word_value(&self, start: usize, count: usize) -> u64 {
        let word = u64::from_le_bytes(*self.block[start..].first_chunk().expect("a plain number is short"));
        // The shift drops what follows the digits, and puts zeros before them.
        let ones = (word << ((WORD_DIGITS - count) * u8::BITS as usize)) & 0x0f0f_0f0f_0f0f_0f0f;
        let twos = (ones * 10 + (ones >> 8)) & 0x00ff_00ff_00ff_00ff;
        let fours = (twos * 100 + (twos >> 16)) & 0x0000_ffff_0000_ffff;
        (fours * 10_000 + (fours >> 32)) & 0xffff_ffff
    }
}

impl<'a> Scanner<'a> {
    /// Scans the number at `start`.
    #[inline(always)]
    pub fn number(&self, start: usize) -> Scanned {
        self.number_with(Baseline {}, start)
    }

    #[inline(always)]
    pub(super) fn number_with(&self, vectors: impl Vectors, start: usize) -> Scanned {
        match self.plain_number(vectors, start) {
            Some(number) => Ok(start + number.length),
            None => self.number_by_bytes(start),
        }
    }

    /// Returns the plain number at `start`, if there is one and a whole block is left.
    #[inline(always)]
    fn plain_number(&self, vectors: impl Vectors, start: usize) -> Option<PlainNumber<'a>> {
        PlainNumber::at_start_of(vectors, block_at(self.text.as_bytes(), start)?)
    }

    /// Scans any number, and finds what is wrong with a malformed one.
    #[inline(never)]
    fn number_by_bytes(&self, start: usize) -> Scanned {
        let mut offset = start;
        if self.byte(offset) == b'-' {
            offset += 1;
        }
        // A leading zero is the whole of the integer part.
        offset = if self.byte(offset) == b'0' { offset + 1 } else { self.digits(offset)? };
        if self.byte(offset) == b'.' {
            offset = self.digits(offset + 1)?;
        }
        if matches!(self.byte(offset), b'e' | b'E') {
            offset += 1;
            if matches!(self.byte(offset), b'+' | b'-') {
                offset += 1;
            }
            offset = self.digits(offset)?;
        }
        Ok(offset)
    }

    /// Scans one digit or more.
    #[inline(always)]
    fn digits(&self, start: usize) -> Scanned {
        let mut offset = start;
        while self.byte(offset).is_ascii_digit() {
            offset += 1;
        }
        if offset > start { Ok(offset) } else { Err(self.stop(offset, Problem::Expected("a digit"))) }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::vectors::InstructionSet;
    use crate::with_vectors;

    const NUMBER_OR_NEARLY: &str =
        r"-?[0-9]{0,17}(\.[0-9]{0,12})?([eE][-+]?[0-9]{0,2})?|-?[019]{1,8}(\.[019]{1,8})?|[-+.0-9e]{1,6}";

    proptest! {
        #![proptest_config(ProptestConfig { cases: 10_000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn a_plain_number_has_the_end_and_the_value_that_the_slow_way_finds(number in NUMBER_OR_NEARLY) {
            let text = format!("{number},{}", "7".repeat(BLOCK_BYTES));
            let scanner = Scanner::new(&text);
            for instructions in InstructionSet::available() {
                let Some(plain) = with_vectors!(instructions, |vectors| scanner.plain_number(vectors, 0)) else {
                    let is_well_formed = scanner.number_by_bytes(0).ok() == Some(number.len());
                    prop_assert!(!is_well_formed || number.len() > MAX_PLAIN_BYTES || number.contains(['e', 'E']));
                    continue;
                };
                prop_assert_eq!(Some(plain.length), scanner.number_by_bytes(0).ok());
                let spelling = &text[..plain.length];
                if spelling.len() <= MAX_SHORT_INTEGER_DIGITS {
                    prop_assert_eq!(plain.to_int(), spelling.parse().ok());
                    prop_assert_eq!(plain.to_float().map(f64::to_bits), spelling.parse().ok().map(f64::to_bits));
                } else {
                    prop_assert_eq!((plain.to_int(), plain.to_float()), (None, None));
                }
            }
        }
    }
}
