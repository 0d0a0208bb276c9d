//! The primitives of the `Int` and `Float` modules that convert numbers to and from text.

use std::convert::Infallible;

use super::argument::UnusedEvidence;
use super::output::{Joined, Output};
use super::{OffHeapValue, Resources};
use crate::context::Context;
use crate::failure::Fault;
use crate::object::Word;
use crate::object::text::MAX_TEXT_BYTES;

/// In the exact decimal expansion of any float, all decimals after this many are zero.
const MAX_NONZERO_DECIMALS: usize = 1074;

/// Converts an `Int` that is meant as a count or a length. A negative one is zero.
#[inline]
pub fn clamp_to_usize(number: i64) -> usize {
    usize::try_from(number.max(0)).unwrap_or(usize::MAX)
}

pub fn parse_int(text: &str) -> Option<i64> {
    text.parse().ok()
}

pub fn parse_float(text: &str) -> Option<f64> {
    text.parse().ok()
}

/// Writes a float with so many decimals. An infinity or a NaN gets none.
pub fn fixed(decimals: i64, number: f64) -> Result<ZeroPadded, Fault> {
    let decimals = if number.is_finite() { clamp_to_usize(decimals) } else { 0 };
    if decimals >= MAX_TEXT_BYTES {
        return Err(Fault::Memory);
    }
    let formatted_decimals = decimals.min(MAX_NONZERO_DECIMALS);
    Ok(ZeroPadded { digits: format!("{number:.formatted_decimals$}"), trailing_zeros: decimals - formatted_decimals })
}

/// A `String` of digits followed by zeros. There may be very many zeros, so they are not written
/// until the limits are known to allow them.
pub struct ZeroPadded {
    digits: String,
    trailing_zeros: usize,
}

impl ZeroPadded {
    fn as_joined(&self) -> impl Output {
        const ZEROS: &str = "0000000000000000000000000000000000000000000000000000000000000000";
        let partial_run = &ZEROS[..self.trailing_zeros % ZEROS.len()];
        let full_runs = std::iter::repeat_n(ZEROS, self.trailing_zeros / ZEROS.len());
        let parts = [self.digits.as_str(), partial_run].into_iter().chain(full_runs);
        Joined { parts, separator: None }
    }
}

impl Output for ZeroPadded {
    fn into_word(self, context: &mut Context) -> Result<Word, Fault> {
        self.as_joined().into_word(context)
    }

    fn into_off_heap(self, resources: &mut dyn Resources) -> Result<OffHeapValue, Fault> {
        self.as_joined().into_off_heap(resources)
    }
}

/// Reports that a float cannot be rounded to an `Int`.
pub fn out_of_range(_: UnusedEvidence, number: f64) -> Result<Infallible, Fault> {
    Err(Fault::Library(format!("{number:?} does not fit in an Int").into()))
}
