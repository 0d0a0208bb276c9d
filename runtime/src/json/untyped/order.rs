//! The two orders of `Json` values of which one or both hold untyped text.
//!
//! Sorting needs a total order that agrees with `==`, so there the text decides between two spellings of one number.
//! `<` and its kin look at the values alone.
//!
//! ```text
//! left   right   compare   left < right
//! 9.5    10.6    -1        true
//! 5      5.0     -1        false
//! 5              -1        fails
//! ```

use std::cmp::Ordering;

use super::notation::{NumberReading, is_guess_to_keep, record_if_guess};
use crate::context::Context;
use crate::failure::Fault;
use crate::json::value::{Json, SortKey};

/// Compares two values in the total order.
#[inline]
pub(crate) fn order_untyped(context: &mut Context, left: Json, right: Json) -> Ordering {
    if has_guess(left) || has_guess(right) {
        record_guesses_that_matter(context, left, right, |left, right| left.compare(right));
    }
    left.compare(right)
}

/// Compares two values as `<` does.
pub(crate) fn order_by_value(context: &mut Context, left: Json, right: Json) -> Result<Ordering, Fault> {
    if has_guess(left) || has_guess(right) {
        record_guesses_that_matter(context, left, right, compare_values);
    }
    compare_values(left, right)
}

fn compare_values(left: Json, right: Json) -> Result<Ordering, Fault> {
    match (left.sort_key(), right.sort_key()) {
        (SortKey::Number(left, _), SortKey::Number(right, _)) => Ok(left.cmp(&right)),
        (SortKey::Number(..), _) if is_empty(right) => Err(Fault::EmptyCell),
        (_, SortKey::Number(..)) if is_empty(left) => Err(Fault::EmptyCell),
        (left, right) => Ok(left.cmp(&right)),
    }
}

fn is_empty(value: Json) -> bool {
    matches!(value, Json::Untyped(text, _) if text.trim().is_empty())
}

fn has_guess(value: Json) -> bool {
    matches!(value, Json::Untyped(_, reading) if reading.is_guess)
}

/// Returns the value as it would be if the guess at its separator were wrong.
fn with_other_guess(value: Json) -> Json {
    match value {
        Json::Untyped(text, reading) if reading.is_guess => {
            Json::Untyped(text, NumberReading::guessed(reading.separator.other()))
        }
        _ => value,
    }
}

/// Records a guess if the two values would compare otherwise without it, or if only the guess makes its text a number.
fn record_guesses_that_matter<Outcome: PartialEq>(
    context: &mut Context,
    left: Json,
    right: Json,
    compare: impl Fn(Json, Json) -> Outcome,
) {
    let is_to_keep = |value| matches!(value, Json::Untyped(text, reading) if is_guess_to_keep(context, text, reading));
    if !is_to_keep(left) && !is_to_keep(right) {
        return;
    }
    let changes_outcome = compare(left, right) != compare(with_other_guess(left), with_other_guess(right));
    for value in [left, right] {
        if let Json::Untyped(text, reading) = value
            && (changes_outcome || !matches!(with_other_guess(value).sort_key(), SortKey::Number(..)))
        {
            record_if_guess(context, text, reading);
        }
    }
}
