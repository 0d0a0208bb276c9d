//! Writes an instant by a `strftime` format.
//!
//! `jiff` writes the runs of the format that need only a date and a time. The directives between them, `%s`, `%Z` and
//! `%Q`, would need one of its timestamps, which do not cover the whole range of instants.

use jiff::Timestamp;
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::{Offset, TimeZone};

use super::directive::{Directive, directives, invalid_format};
use super::{MILLISECONDS_PER_SECOND, NANOSECONDS_PER_MILLISECOND, USUAL_TEXT_BYTES, to_date_time};
use crate::failure::Fault;
use crate::primitive::Resources;

/// A long format is written in runs of about this length, between which the limits are checked.
const MAX_RUN_BYTES: usize = 256;

/// Writes an instant by a `strftime` format, in UTC.
pub fn format_with(resources: &mut dyn Resources, format: &str, milliseconds: i64) -> Result<String, Fault> {
    let mut fields = BrokenDownTime::from(to_date_time(milliseconds)?);
    fields.set_offset(Some(Offset::UTC));
    let mut writer = Writer { format, out: String::with_capacity(USUAL_TEXT_BYTES) };
    let mut run_start = 0;
    for directive in directives(format) {
        let is_special = matches!(directive.letter, b's' | b'Z' | b'Q');
        if directive.start < run_start || (!is_special && directive.start - run_start < MAX_RUN_BYTES) {
            continue;
        }
        writer.write(&fields, &format[run_start..directive.start])?;
        resources.check_room(writer.out.len())?;
        resources.consume_fuel(1)?;
        run_start = match directive.letter {
            b's' => writer.write_seconds(directive, milliseconds)?,
            b'Z' | b'Q' => {
                let in_utc = Timestamp::UNIX_EPOCH.to_zoned_datetime(TimeZone::UTC);
                writer.write(&BrokenDownTime::from(&in_utc), directive.text)?;
                directive.end()
            }
            _ => directive.start,
        };
    }
    writer.write(&fields, &format[run_start..])?;
    Ok(writer.out)
}

struct Writer<'a> {
    format: &'a str,
    out: String,
}

impl Writer<'_> {
    /// Writes a run of the format.
    fn write(&mut self, fields: &BrokenDownTime, run: &str) -> Result<(), Fault> {
        let Err(error) = fields.format(run, &mut self.out) else { return Ok(()) };
        for directive in directives(run) {
            directive.check(self.format)?;
        }
        Err(invalid_format(self.format, error))
    }

    /// Writes `%s`, and returns the position in the format at which to go on. Alone, it is the second in which the
    /// instant lies. With a fraction it is a decimal number, which before 1970 counts back: -1250 is `-1.250`.
    fn write_seconds(&mut self, directive: Directive, milliseconds: i64) -> Result<usize, Fault> {
        directive.check(self.format)?;
        let Some(fraction) = directive.attached_fraction(self.format) else {
            let seconds = milliseconds.div_euclid(MILLISECONDS_PER_SECOND);
            self.write_padded(directive, seconds < 0, seconds.abs());
            return Ok(directive.end());
        };
        self.write_padded(directive, milliseconds < 0, milliseconds.abs() / MILLISECONDS_PER_SECOND);
        let nanoseconds = (milliseconds.abs() % MILLISECONDS_PER_SECOND) as i32 * NANOSECONDS_PER_MILLISECOND;
        let mut fields = BrokenDownTime::default();
        fields.set_subsec_nanosecond(Some(nanoseconds)).expect("a fraction is less than a second");
        self.write(&fields, &self.format[directive.end()..fraction.end()])?;
        Ok(fraction.end())
    }

    fn write_padded(&mut self, directive: Directive, is_negative: bool, magnitude: i64) {
        let sign = if is_negative { "-" } else { "" };
        let width = directive.width().unwrap_or(0);
        let padded = match directive.text.as_bytes()[1] {
            b'-' => format!("{sign}{magnitude}"),
            b'0' => format!("{sign}{magnitude:0digits$}", digits = width.saturating_sub(sign.len())),
            _ => format!("{:>width$}", format!("{sign}{magnitude}")),
        };
        self.out.push_str(&padded);
    }
}
