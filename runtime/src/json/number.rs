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
//! 9,791.50   Positive   9,791  5      4
//! ```

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::iter;

use super::error::Hint;

/// The marks that may group thousands, whichever the decimal separator is: spaces of four widths, and apostrophes.
const GROUP_MARKS: [char; 6] = [' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '\u{2019}'];
/// The number of digits in a group of thousands.
const GROUP_DIGITS: usize = 3;
/// The number of digits in each group but the last, where lakhs and crores are grouped, as in `12,34,567`.
const LAKH_GROUP_DIGITS: usize = 2;
/// A larger exponent is taken for this one, so that adding the length of a text cannot overflow.
const MAX_EXPONENT: i64 = 1 << 60;
/// No `Int` has more digits than this.
const MAX_INT_DIGITS: i64 = 19;
/// Every integer with up to this many digits is both an `Int` and, exactly, a `Float`.
pub(super) const MAX_SHORT_INTEGER_DIGITS: usize = 15;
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

    /// Returns the separator that this is not. It may group thousands where this one marks the fraction.
    #[inline]
    pub fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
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
    /// The significant digits that were written before the decimal separator, with any marks that group them.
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
        Self::from_whole_part(separator, text, whole, after_whole)
    }

    /// Parses the numbers that [`Self::parse_with`] does, and those whose thousands are grouped, as in `1,234.5` and
    /// `1 234,5`.
    #[inline]
    pub fn parse_grouped(separator: DecimalSeparator, text: &'a str) -> Option<Self> {
        Self::parse_with(separator, text).or_else(|| Self::parse_with_group_marks(separator, text))
    }

    fn parse_with_group_marks(separator: DecimalSeparator, text: &'a str) -> Option<Self> {
        let (whole, after_whole) = split_grouped_digits(strip_sign(text), separator.other().as_char())?;
        let mut number = Self::from_whole_part(separator, text, whole, after_whole)?;
        // The marks have been counted as digits, and the zeros that were trimmed may have had some among them.
        number.exponent -= whole.bytes().filter(|byte| !byte.is_ascii_digit()).count() as i64;
        if number.tail.is_empty() {
            number.head = number.head.trim_end_matches(|character| !matches!(character, '1'..='9'));
        }
        Some(number)
    }

    /// Parses the number `text`, which has been split after its whole part.
    #[inline(always)]
    fn from_whole_part(separator: DecimalSeparator, text: &str, whole: &'a str, after_whole: &'a str) -> Option<Self> {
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
        self.head.bytes().filter(u8::is_ascii_digit).chain(self.tail.bytes())
    }

    pub fn is_whole(&self) -> bool {
        self.exponent >= self.digits().count() as i64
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

/// Splits a text after its leading digits and the marks among them, if those group thousands. The marks must be all
/// the same: `punctuation`, or one of [`GROUP_MARKS`].
fn split_grouped_digits(text: &str, punctuation: char) -> Option<(&str, &str)> {
    let (first_group, after_first_group) = split_digits(text);
    if first_group.is_empty() || first_group.starts_with('0') {
        return None;
    }
    let mark = after_first_group.chars().next().filter(|&mark| mark == punctuation || GROUP_MARKS.contains(&mark))?;
    let rest = text.trim_start_matches(|character: char| character == mark || character.is_ascii_digit());
    let whole = &text[..text.len() - rest.len()];

    let (leading_groups, last_group) = whole.rsplit_once(mark)?;
    let has_groups_of = |digits: usize| {
        first_group.len() <= digits && leading_groups.split(mark).skip(1).all(|group| group.len() == digits)
    };
    let is_grouped = last_group.len() == GROUP_DIGITS
        && (has_groups_of(GROUP_DIGITS) || (mark == ',' && has_groups_of(LAKH_GROUP_DIGITS)));
    if is_grouped { Some((whole, rest)) } else { None }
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
        (self.sign, self.exponent, self.digits().count()).hash(hasher);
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
        Ok(float) if is_rounded_integer(number, float) => {
            Err(if parse_int(number).is_ok() { Hint::Inexact } else { Hint::TooManyDigits })
        }
        Ok(float) => Ok(float),
        Err(_) => Err(Hint::OutOfRange),
    }
}

/// Whether `number` is written as an integer and differs from `nearest`, the `Float` that it parses to.
fn is_rounded_integer(number: &str, nearest: f64) -> bool {
    !number.contains(['.', 'e', 'E']) && Decimal::parse(&format!("{nearest:.0}")) != Decimal::parse(number)
}
