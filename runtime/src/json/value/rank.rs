//! Reduces a `Json` to an integer that is ordered as the values are, so that a sort need not parse it at each
//! comparison. Different values may have the same rank.
//!
//! The highest bits of a rank say which kind of value it is. The others are the leading bits of a number, or some bytes
//! of a string.

use super::{Json, SortKey};
use crate::compare::rank::{TEXT_RANK_BITS, float_rank, text_rank};
use crate::json::number::parse_short_integer;
use crate::json::untyped::NumberReading;

/// The kinds of value, in their order.
#[derive(Clone, Copy)]
enum Kind {
    Null,
    Bool,
    Number,
    String,
    /// An array or an object. All of these tie.
    Compound,
}

impl Kind {
    fn rank(self, rank_in_kind: u64) -> u64 {
        ((self as u64) << TEXT_RANK_BITS) | rank_in_kind
    }
}

impl Json<'_> {
    /// Returns the rank of the value. That of a string disregards its first `offset` bytes.
    ///
    /// A value whose order rests on a guess has none, since each comparison must check whether the guess matters.
    pub(crate) fn rank(self, offset: usize) -> Option<u64> {
        if let Self::Untyped(_, NumberReading { is_guess: true, .. }) = self {
            return None;
        }
        if let Some(integer) = parse_short_integer(self.source().as_bytes()) {
            return Some(number_rank(integer as f64));
        }
        if let Self::Text(json) = self
            && json.starts_with(['[', '{'])
        {
            return Some(Kind::Compound.rank(0));
        }
        let rank = match (self.sort_key(), self) {
            (SortKey::Null, _) => Kind::Null.rank(0),
            (SortKey::Bool(truth), _) => Kind::Bool.rank(truth.into()),
            (SortKey::Number(..), Self::Text(number)) => number_rank(number.parse().ok()?),
            (SortKey::Number(..), Self::Untyped(text, reading)) => {
                number_rank(reading.normalize(text.trim())?.parse().ok()?)
            }
            (SortKey::String(text), _) => Kind::String.rank(text_rank(text.as_bytes(), offset)),
            (SortKey::Array(_) | SortKey::Object(_), _) => Kind::Compound.rank(0),
        };
        Some(rank)
    }

    /// Whether a rank is that of a string.
    pub(crate) fn is_rank_of_string(rank: u64) -> bool {
        rank >> TEXT_RANK_BITS == Kind::String as u64
    }
}

/// Rounding a number to a float, and dropping the lowest bits of that, never reverses the order of two numbers.
fn number_rank(number: f64) -> u64 {
    Kind::Number.rank(float_rank(number) >> (u64::BITS - TEXT_RANK_BITS))
}
