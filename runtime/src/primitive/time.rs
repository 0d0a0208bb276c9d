//! The `Time` module. An instant is milliseconds since 1970 in UTC. No clock and no zone database is read.

use jiff::Timestamp;
use jiff::civil::Time;
use jiff::fmt::strtime::{self, BrokenDownTime};
use jiff::tz::{Offset, TimeZone};

use crate::failure::Fault;
use rekind_spelling::excerpt;

/// Rounds down, so that an instant before 1970 keeps the digits that it was written with.
fn milliseconds(instant: Timestamp) -> i64 {
    instant.as_nanosecond().div_euclid(1_000_000) as i64
}

fn instant(milliseconds: i64) -> Result<Timestamp, Fault> {
    Timestamp::from_millisecond(milliseconds)
        .map_err(|_| Fault::Library(format!("{milliseconds} milliseconds is outside the years -9999 to 9999").into()))
}

pub fn parse(text: &str) -> Option<i64> {
    text.parse().ok().map(milliseconds)
}

pub fn format(milliseconds: i64) -> Result<String, Fault> {
    let decimals = if milliseconds % 1000 == 0 { 0 } else { 3 };
    Ok(format!("{:.decimals$}", instant(milliseconds)?))
}

/// A missing time of day is midnight, and a missing offset is UTC.
pub fn parse_with(format: &str, text: &str) -> Result<Option<i64>, Fault> {
    let parsed = strtime::parse(format, text).ok().filter(|parts| parts.iana_time_zone().is_none()).and_then(|parts| {
        parts.timestamp().or_else(|| {
            let time = if parts.hour().is_some() { parts.to_time().ok()? } else { Time::midnight() };
            parts.offset().unwrap_or(Offset::UTC).to_timestamp(parts.to_date().ok()?.to_datetime(time)).ok()
        })
    });
    if parsed.is_none() {
        // A format that cannot be written either is the program's fault and not the text's.
        format_with(format, 0)?;
    }
    Ok(parsed.map(milliseconds))
}

pub fn format_with(format: &str, milliseconds: i64) -> Result<String, Fault> {
    BrokenDownTime::from(&instant(milliseconds)?.to_zoned_datetime(TimeZone::UTC))
        .to_string(format)
        .map_err(|error| Fault::Library(format!("{} is not a time format: {error}", excerpt(format)).into()))
}
