//! The primitives of the `Time` module.
//!
//! An instant is a number of milliseconds since the start of 1970 in UTC. Neither a clock nor a
//! database of time zones is ever read.

use jiff::Timestamp;
use jiff::civil::Time;
use jiff::fmt::strtime::{self, BrokenDownTime};
use jiff::tz::{Offset, TimeZone};
use rekind_spelling::excerpt;

use crate::failure::Fault;

const NANOSECONDS_PER_MILLISECOND: i128 = 1_000_000;
const MILLISECONDS_PER_SECOND: i64 = 1000;

/// Converts a timestamp to an instant. It rounds down, so that an instant before 1970 keeps the digits
/// that it was written with.
fn to_milliseconds(timestamp: Timestamp) -> i64 {
    timestamp.as_nanosecond().div_euclid(NANOSECONDS_PER_MILLISECOND) as i64
}

fn to_timestamp(milliseconds: i64) -> Result<Timestamp, Fault> {
    Timestamp::from_millisecond(milliseconds)
        .map_err(|_| Fault::Library(format!("{milliseconds} milliseconds is outside the years -9999 to 9999").into()))
}

/// Reads a date and a time with an offset, as RFC 3339 writes them.
pub fn parse(text: &str) -> Option<i64> {
    text.parse().ok().map(to_milliseconds)
}

/// Writes an instant as RFC 3339 does, in UTC. The milliseconds are left out if they are zero.
pub fn format(milliseconds: i64) -> Result<String, Fault> {
    let timestamp = to_timestamp(milliseconds)?;
    let decimals = if milliseconds % MILLISECONDS_PER_SECOND == 0 { 0 } else { 3 };
    Ok(format!("{timestamp:.decimals$}"))
}

/// Reads an instant by a `strptime` format. It returns `None` if the text does not fit the format, and
/// fails if the format is invalid.
pub fn parse_with(format: &str, text: &str) -> Result<Option<i64>, Fault> {
    if let Some(timestamp) = parse_timestamp(format, text) {
        return Ok(Some(to_milliseconds(timestamp)));
    }
    // If the format cannot be used for writing either, the fault is the program's and not the text's.
    format_with(format, 0)?;
    Ok(None)
}

/// Reads a timestamp by a `strptime` format. A missing time of day is midnight, and a missing offset is
/// UTC. A named time zone is refused, because it would need a database.
fn parse_timestamp(format: &str, text: &str) -> Option<Timestamp> {
    let fields = strtime::parse(format, text).ok()?;
    if fields.iana_time_zone().is_some() {
        return None;
    }
    if let Some(timestamp) = fields.timestamp() {
        return Some(timestamp);
    }
    let time = if fields.hour().is_some() { fields.to_time().ok()? } else { Time::midnight() };
    let date = fields.to_date().ok()?;
    let offset = fields.offset().unwrap_or(Offset::UTC);
    offset.to_timestamp(date.to_datetime(time)).ok()
}

/// Writes an instant by a `strftime` format, in UTC.
pub fn format_with(format: &str, milliseconds: i64) -> Result<String, Fault> {
    let in_utc = to_timestamp(milliseconds)?.to_zoned_datetime(TimeZone::UTC);
    BrokenDownTime::from(&in_utc)
        .to_string(format)
        .map_err(|error| Fault::Library(format!("{} is not a time format: {error}", excerpt(format)).into()))
}
