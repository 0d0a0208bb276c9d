//! Decimal numbers: taken exactly as they are written, and converted to `Int` and `Float`.
//!
//! A [`Decimal`] borrows the significant digits from the text, so numbers of any length and any
//! exponent compare exactly, and nothing is allocated.
//!
//! ```text
//! text       sign       head   tail   exponent
//! 120.50     Positive   120    5      3
//! -0.0012    Negative          12     -2
//! 1200e1     Positive   12            5
//! ```

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::iter;

use super::error::Hint;

/// A larger exponent is taken for this one, so that adding the length of a text cannot overflow.
const MAX_EXPONENT: i64 = 1 << 60;
/// No `Int` has more digits than this.
const MAX_INT_DIGITS: i64 = 19;
/// Every integer with up to this many digits is both an `Int` and, exactly, a `Float`.
const MAX_SHORT_INTEGER_DIGITS: usize = 15;
/// Every integer of a smaller magnitude is exactly a `Float`.
const EXACT_FLOAT_BOUND: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// The character between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalSeparator {
    Point,
    Comma,
}

impl DecimalSeparator {
    #[inline]
    pub fn as_char(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Sign {
    Negative = -1,
    Zero = 0,
    Positive = 1,
}

/// The number `±0.d₁d₂… × 10^exponent`, whose digits are those of `head` and then those of `tail`.
/// Neither the first digit nor the last is a zero, so equal numbers have the same digits and exponent.
#[derive(Clone, Copy, Debug)]
pub struct Decimal<'a> {
    sign: Sign,
    exponent: i64,
    /// The significant digits that were written before the decimal separator.
    head: &'a str,
    /// The significant digits that were written after the decimal separator.
    tail: &'a str,
}

impl<'a> Decimal<'a> {
    /// Parses a number as JSON writes it, and also forms such as `+1`, `007`, `1.` and `.5`.
    pub fn parse(text: &'a str) -> Option<Self> {
        Self::parse_with(DecimalSeparator::Point, text)
    }

    /// Parses the numbers that [`Self::parse`] does, but with the given separator.
    pub fn parse_with(separator: DecimalSeparator, text: &'a str) -> Option<Self> {
        let (whole, after_whole) = split_digits(strip_sign(text));
        let (fraction, after_fraction) = match after_whole.strip_prefix(separator.as_char()) {
            Some(after_separator) => split_digits(after_separator),
            None => ("", after_whole),
        };
        if whole.is_empty() && fraction.is_empty() {
            return None;
        }
        let written_exponent = parse_exponent(after_fraction)?;

        let head = whole.trim_start_matches('0');
        let tail = if head.is_empty() { fraction.trim_start_matches('0') } else { fraction };
        let leading_fraction_zeros = fraction.len() - tail.len();
        let exponent = written_exponent + head.len() as i64 - leading_fraction_zeros as i64;

        let tail = tail.trim_end_matches('0');
        let head = if tail.is_empty() { head.trim_end_matches('0') } else { head };
        if head.is_empty() && tail.is_empty() {
            return Some(Self { sign: Sign::Zero, exponent: 0, head, tail });
        }
        let sign = if text.starts_with('-') { Sign::Negative } else { Sign::Positive };
        Some(Self { sign, exponent, head, tail })
    }

    /// Returns the significant digits, as ASCII.
    fn digits(&self) -> impl Iterator<Item = u8> + use<'a> {
        self.head.bytes().chain(self.tail.bytes())
    }

    pub fn is_whole(&self) -> bool {
        self.exponent >= (self.head.len() + self.tail.len()) as i64
    }

    /// Returns the number as an `Int`, if it is whole and in range.
    pub fn to_int(self) -> Option<i64> {
        if !self.is_whole() || self.exponent > MAX_INT_DIGITS {
            return None;
        }
        let mut magnitude: i128 = 0;
        for digit in self.digits().chain(iter::repeat(b'0')).take(self.exponent as usize) {
            magnitude = magnitude * 10 + i128::from(digit - b'0');
        }
        i64::try_from(magnitude * self.sign as i128).ok()
    }
}

fn strip_sign(text: &str) -> &str {
    text.strip_prefix(['-', '+']).unwrap_or(text)
}

/// Splits a text after its leading digits.
fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

/// Parses what follows the digits of a number, which must be nothing or an exponent such as `e-3`.
#[inline]
fn parse_exponent(text: &str) -> Option<i64> {
    if text.is_empty() {
        return Some(0);
    }
    let signed = text.strip_prefix(['e', 'E'])?;
    let (digits, rest) = split_digits(strip_sign(signed));
    if digits.is_empty() || !rest.is_empty() {
        return None;
    }
    let magnitude = digits.parse::<i64>().unwrap_or(MAX_EXPONENT).min(MAX_EXPONENT);
    Some(if signed.starts_with('-') { -magnitude } else { magnitude })
}

impl Ord for Decimal<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        if self.sign != other.sign {
            return self.sign.cmp(&other.sign);
        }
        let by_magnitude = self.exponent.cmp(&other.exponent).then_with(|| self.digits().cmp(other.digits()));
        if self.sign == Sign::Negative { by_magnitude.reverse() } else { by_magnitude }
    }
}

impl PartialOrd for Decimal<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Decimal<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Decimal<'_> {}

impl Hash for Decimal<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        // Equal numbers may divide their digits differently between the head and the tail.
        (self.sign, self.exponent, self.head.len() + self.tail.len()).hash(hasher);
        for digit in self.digits() {
            hasher.write_u8(digit);
        }
    }
}

/// Parses a few digits with an optional minus. This is the fast path for both `Int` and `Float`, so
/// it refuses `-0`, which is a different number as a `Float`.
#[inline(always)]
pub(super) fn parse_short_integer(number: &[u8]) -> Option<i64> {
    let digits = number.strip_prefix(b"-").unwrap_or(number);
    if !(1..=MAX_SHORT_INTEGER_DIGITS).contains(&digits.len()) {
        return None;
    }
    let mut magnitude = 0;
    for digit in digits {
        if !digit.is_ascii_digit() {
            return None;
        }
        magnitude = magnitude * 10 + i64::from(digit - b'0');
    }
    let is_negative = digits.len() < number.len();
    if !is_negative {
        Some(magnitude)
    } else if magnitude != 0 {
        Some(-magnitude)
    } else {
        None
    }
}

/// Returns the `Int` that equals a number, which must be one that [`Decimal::parse`] accepts.
pub(super) fn parse_int(number: &str) -> Result<i64, Hint> {
    let Some(decimal) = Decimal::parse(number) else { return Err(Hint::OutOfRange) };
    match decimal.to_int() {
        Some(int) => Ok(int),
        None if decimal.is_whole() => Err(Hint::OutOfRange),
        None => Err(Hint::Fraction),
    }
}

/// Returns the `Float` that is nearest to a number, which must be one that [`Decimal::parse`]
/// accepts. A number that is written as an integer must be held exactly.
#[inline]
pub(super) fn parse_float(number: &str) -> Result<f64, Hint> {
    match number.parse::<f64>() {
        Ok(float) if float.abs() < EXACT_FLOAT_BOUND => Ok(float),
        Ok(float) if !float.is_finite() => Err(Hint::OutOfRange),
        Ok(float) if is_rounded_integer(number, float) => Err(Hint::Inexact),
        Ok(float) => Ok(float),
        Err(_) => Err(Hint::OutOfRange),
    }
}

/// Whether `number` is written as an integer and differs from `nearest`, the `Float` that it parses to.
fn is_rounded_integer(number: &str, nearest: f64) -> bool {
    !number.contains(['.', 'e', 'E']) && Decimal::parse(&format!("{nearest:.0}")) != Decimal::parse(number)
}
