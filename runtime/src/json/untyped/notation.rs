//! How untyped text spells numbers.
//!
//! Whether `1,234` is a little more than one or more than a thousand is for the host to say, through its
//! [`NumberNotation`]. The host may only be able to guess. It is told of such a guess once a result depends on it.
//!
//! ```text
//! text      with a decimal point   with a decimal comma
//! 1,234     1234                   1.234
//! 1 234,5                          1234.5
//! ```

use std::borrow::Cow;

use crate::context::Context;
use crate::json::number::{Decimal, DecimalSeparator};
use crate::layout::Origin;

/// How an input of untyped text writes numbers. Short integers are read without asking it.
pub trait NumberNotation {
    /// Returns how to read `text` as an `Int` or a `Float`, or `None` to refuse it.
    fn reading_as_number(&self, text: &str) -> Option<NumberReading>;

    /// Returns how `text` is to be ordered and decoded if it is stored in a `Json`.
    fn reading_as_json(&self, text: &str) -> NumberReading;

    /// Returns advice for the user about a text that could not be read as a number.
    fn advice(&self, text: &str) -> Option<&'static str>;
}

/// The way in which one text is read as a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NumberReading {
    pub separator: DecimalSeparator,
    /// Whether the other separator may be the right one.
    pub is_guess: bool,
}

impl NumberReading {
    #[inline]
    pub fn certain(separator: DecimalSeparator) -> Self {
        Self { separator, is_guess: false }
    }

    #[inline]
    pub fn guessed(separator: DecimalSeparator) -> Self {
        Self { separator, is_guess: true }
    }

    /// Returns the origin of a `Json` whose text is read in this way.
    #[inline]
    pub(super) fn origin(self) -> Origin {
        match (self.separator, self.is_guess) {
            (DecimalSeparator::Point, false) => Origin::Untyped,
            (DecimalSeparator::Comma, false) => Origin::UntypedWithComma,
            (DecimalSeparator::Point, true) => Origin::GuessedPoint,
            (DecimalSeparator::Comma, true) => Origin::GuessedComma,
        }
    }

    /// Returns the number that `text` spells, as [`Decimal::parse`] takes it, or `None` if it spells none.
    #[inline]
    pub(in crate::json) fn normalize(self, text: &str) -> Option<Cow<'_, str>> {
        if self.separator == DecimalSeparator::Point && Decimal::parse(text).is_some() {
            return Some(Cow::Borrowed(text));
        }
        Decimal::parse_grouped(self.separator, text)?;
        let mut number = String::with_capacity(text.len());
        for character in text.chars() {
            if character == self.separator.as_char() {
                number.push('.');
            } else if character.is_ascii_alphanumeric() || matches!(character, '+' | '-') {
                number.push(character);
            }
        }
        Some(Cow::Owned(number))
    }
}

/// The notation that reads every text in one way.
impl NumberNotation for NumberReading {
    fn reading_as_number(&self, _: &str) -> Option<NumberReading> {
        Some(*self)
    }

    fn reading_as_json(&self, _: &str) -> NumberReading {
        *self
    }

    fn advice(&self, _: &str) -> Option<&'static str> {
        None
    }
}

/// A text that was read or ordered as a number, with the separator that was guessed for it.
pub struct GuessedNumber {
    pub text: String,
    pub separator: DecimalSeparator,
}

/// Whether `text` is to be kept for the host, if a result depends on its reading. Of several guesses the least text is
/// kept and not the first, since the optimiser may change the order of comparisons.
#[inline]
pub(super) fn is_guess_to_keep(context: &Context, text: &str, reading: NumberReading) -> bool {
    reading.is_guess && context.plans.guessed_number.as_ref().is_none_or(|kept| text < kept.text.as_str())
}

/// Keeps a text for the host if its reading is a guess.
#[inline]
pub(super) fn record_if_guess(context: &mut Context, text: &str, reading: NumberReading) {
    if is_guess_to_keep(context, text, reading) {
        context.plans.guessed_number =
            Some(Box::new(GuessedNumber { text: text.into(), separator: reading.separator }));
    }
}
