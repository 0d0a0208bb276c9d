//! Numbers to and from text.

use std::convert::Infallible;

use super::plain::{Evidence, Joined, Output};
use crate::failure::Fault;
use crate::heap::MAX_TEXT_BYTES;

/// No float has more decimals than this that are not zero.
const EXACT_DECIMALS: usize = 1074;

pub fn parse_int(text: &str) -> Option<i64> {
    text.parse().ok()
}

pub fn parse_float(text: &str) -> Option<f64> {
    text.parse().ok()
}

pub fn fixed(decimals: i64, value: f64) -> Result<Fixed, Fault> {
    let decimals = if value.is_finite() { decimals.max(0) as u64 } else { 0 };
    let decimals = usize::try_from(decimals).ok().filter(|&it| it < MAX_TEXT_BYTES).ok_or(Fault::Memory)?;
    let exact = decimals.min(EXACT_DECIMALS);
    Ok(Fixed { digits: format!("{value:.exact$}"), zeros: decimals - exact })
}

/// A number's digits, and how many zeros follow them.
pub struct Fixed {
    digits: String,
    zeros: usize,
}

impl Fixed {
    fn joined(&self) -> impl Output {
        const ZEROS: &str = "0000000000000000000000000000000000000000000000000000000000000000";
        let whole = std::iter::repeat_n(ZEROS, self.zeros / ZEROS.len());
        Joined([self.digits.as_str(), &ZEROS[..self.zeros % ZEROS.len()]].into_iter().chain(whole))
    }
}

impl Output for Fixed {
    fn into_word(self, context: &mut crate::Context) -> Result<crate::Word, Fault> {
        self.joined().into_word(context)
    }

    fn into_plain(self) -> Result<super::Plain, Fault> {
        self.joined().into_plain()
    }
}

pub fn out_of_range(_: Evidence, value: f64) -> Result<Infallible, Fault> {
    Err(Fault::Library(format!("{value:?} does not fit in an Int").into()))
}
