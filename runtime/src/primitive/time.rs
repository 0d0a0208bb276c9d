//! The primitives of the `Time` module.
//!
//! An instant is a number of milliseconds since the start of 1970 in UTC. Neither a clock nor a
//! database of time zones is ever read. The first and last days of the years -9999 to 9999 lie outside the range of
//! `jiff`'s timestamps, so an instant is converted to and from a date and time in UTC instead.

mod directive;
mod read;
mod write;

use jiff::civil::DateTime;
use jiff::fmt::temporal::{DateTimePrinter, Pieces};
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

pub use self::read::parse_with;
pub use self::write::format_with;
use crate::failure::Fault;

const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
const NANOSECONDS_PER_MILLISECOND: i32 = 1_000_000;
const MILLISECONDS_PER_SECOND: i64 = 1000;
/// The text of most instants is no longer than this.
const USUAL_TEXT_BYTES: usize = 32;

/// Converts the time since the epoch to an instant. It rounds down, so that an instant before 1970 keeps the digits
/// that it was written with.
fn to_milliseconds(since_epoch: SignedDuration) -> i64 {
    let fraction = since_epoch.subsec_nanos().div_euclid(NANOSECONDS_PER_MILLISECOND);
    since_epoch.as_secs() * MILLISECONDS_PER_SECOND + i64::from(fraction)
}

/// Returns the instant at which a clock with this offset from UTC shows a date and time.
fn to_instant(shown: DateTime, offset: Offset) -> i64 {
    to_milliseconds(shown.duration_since(EPOCH)) - i64::from(offset.seconds()) * MILLISECONDS_PER_SECOND
}

/// Returns the date and time of an instant in UTC.
fn to_date_time(milliseconds: i64) -> Result<DateTime, Fault> {
    if let Ok(timestamp) = Timestamp::from_millisecond(milliseconds) {
        return Ok(Offset::UTC.to_datetime(timestamp));
    }
    EPOCH
        .checked_add(SignedDuration::from_millis(milliseconds))
        .map_err(|_| Fault::Library(format!("{milliseconds} milliseconds is outside the years -9999 to 9999").into()))
}

/// Reads a date and a time with an offset, as RFC 3339 writes them.
pub fn parse(text: &str) -> Option<i64> {
    if let Ok(timestamp) = text.parse::<Timestamp>() {
        return Some(to_milliseconds(timestamp.as_duration()));
    }
    let pieces = Pieces::parse(text).ok()?;
    Some(to_instant(pieces.date().to_datetime(pieces.time()?), pieces.to_numeric_offset()?))
}

/// Writes an instant as RFC 3339 does, in UTC. The milliseconds are left out if they are zero.
pub fn format(milliseconds: i64) -> Result<String, Fault> {
    let date_time = to_date_time(milliseconds)?;
    let decimals = if milliseconds % MILLISECONDS_PER_SECOND == 0 { 0 } else { 3 };
    let mut text = String::with_capacity(USUAL_TEXT_BYTES);
    DateTimePrinter::new()
        .precision(Some(decimals))
        .print_datetime(&date_time, &mut text)
        .expect("writing to a string cannot fail");
    text.push('Z');
    Ok(text)
}
