//! Reads an instant by a `strptime` format.
//!
//! The format is judged first, so that whether it is refused never depends on the text. Then `jiff` reads the runs of
//! the format between the directives that are read here: seconds since 1970, centuries, offsets and zones.
//!
//! ```text
//! %d %b %Y %T %Z     "03 Mar 2025 10:15:00 " by jiff, and "GMT" here
//! ```

use std::ops::RangeInclusive;

use jiff::SignedDuration;
use jiff::civil::{Time, Weekday};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::Offset;
use rekind_spelling::excerpt;

use super::directive::{Directive, Letters, directives, invalid_format};
use super::{to_date_time, to_instant, to_milliseconds};
use crate::failure::Fault;

/// The names of zones that mean UTC. Any other abbreviation may have several meanings, or needs a database.
const UTC_NAMES: [&str; 6] = ["UTC", "GMT", "UT", "Z", "Etc/UTC", "Etc/GMT"];
const ABBREVIATION_LENGTHS: RangeInclusive<usize> = 2..=5;
/// The abbreviations in use that do not end in a `T` for "time".
const IRREGULAR_ABBREVIATIONS: [&str; 5] = ["MSK", "MEZ", "MESZ", "WIB", "WITA"];
const NANOSECOND_DECIMALS: usize = 9;
const YEARS_PER_CENTURY: i16 = 100;

/// Reads an instant by a `strptime` format. It returns `None` if the text does not fit the format. It fails if the
/// format cannot be used for reading, or if the text fits but has a zone whose offset is not known.
pub fn parse_with(format: &str, text: &str) -> Result<Option<i64>, Fault> {
    let letters = readable_letters(format)?;
    let default = check_fields(letters).map_err(|reason| unusable_format(format, reason))?;
    let mut reader = Reader::new(format, text);
    if reader.read_all(letters).is_none() {
        return Ok(None);
    }
    let instant = reader.instant(letters, default);
    if let Some(zone) = reader.unknown_zone
        && reader.since_epoch.is_none()
        && reader.fields.offset().is_none()
    {
        if instant.is_none() || !could_name_zone(zone) {
            return Ok(None);
        }
        let message = format!(
            "the offset of the time zone {} is not known: replace its name by an offset such as +0100",
            excerpt(zone)
        );
        return Err(Fault::Library(message.into()));
    }
    Ok(instant)
}

/// Returns whether a word looks like a zone's name, such as `Europe/Paris`, or its abbreviation, such as `CEST`.
fn could_name_zone(word: &str) -> bool {
    let is_abbreviation = ABBREVIATION_LENGTHS.contains(&word.len()) && word.ends_with('T');
    word.contains('/') || is_abbreviation || IRREGULAR_ABBREVIATIONS.contains(&word)
}

fn unusable_format(format: &str, reason: &str) -> Fault {
    invalid_format(format, format_args!("it cannot be used for parsing, because {reason}"))
}

/// Returns the letters of a format's directives, or fails if one of those cannot be read.
fn readable_letters(format: &str) -> Result<Letters, Fault> {
    let mut letters = Letters::default();
    for directive in directives(format) {
        directive.check(format)?;
        let reason = match directive.letter {
            b'c' | b'x' => "depends on the locale: name each field, as in %m/%d/%Y",
            b'X' => "depends on the locale: write %T",
            b'r' => "depends on the locale: write %I:%M:%S %p",
            b'q' => "can only be written",
            letter => {
                letters.insert(letter);
                continue;
            }
        };
        return Err(unusable_format(format, &format!("{} {reason}", directive.text)));
    }
    Ok(letters)
}

/// The day that is meant where a format names a longer period.
#[derive(Clone, Copy)]
enum DefaultDay {
    NotNeeded,
    /// The first day of the month, or of the year.
    First,
    /// The Monday of an ISO week.
    Monday,
}

/// Checks that a format's fields name an instant, if need be the start of a period. Otherwise it says what is missing.
fn check_fields(letters: Letters) -> Result<DefaultDay, &'static str> {
    if letters.has_any("s") {
        return Ok(DefaultDay::NotNeeded);
    }
    if letters.has_any("fN") && !letters.has_any("ST") {
        return Err("it has a fraction but no seconds");
    }
    if letters.has_any("S") && !letters.has_any("MRT") {
        return Err("it has seconds but no minutes");
    }
    if letters.has_any("MpP") && !letters.has_any("HIklRT") {
        return Err("it has a part of the time of day but no hour");
    }

    let has_year = letters.has_any("YyCFD");
    let has_day = letters.has_any("deFD");
    let has_weekday = letters.has_any("aAuw");
    let has_iso_week = letters.has_any("Gg") && letters.has_any("V");
    let has_day_in_year =
        (letters.has_any("mbBhFD") && has_day) || letters.has_any("j") || (letters.has_any("UW") && has_weekday);
    if (has_year && has_day_in_year) || (has_iso_week && has_weekday) {
        Ok(DefaultDay::NotNeeded)
    } else if has_iso_week && !has_day && !letters.has_any("j") {
        Ok(DefaultDay::Monday)
    } else if letters.has_any("VGg") {
        Err("an ISO week needs both %G and %V, and a date needs %Y")
    } else if !has_year {
        Err("it has no year: put the missing part of the date before the text, and its directives before the format")
    } else if has_day {
        Err("it has a day but no month")
    } else if has_weekday || letters.has_any("UW") {
        Err("it does not say which day is meant")
    } else {
        Ok(DefaultDay::First)
    }
}

/// What has been read of a text. A method returns `None` if the text does not fit.
struct Reader<'a> {
    format: &'a str,
    rest: &'a str,
    fields: BrokenDownTime,
    /// The first year of the century that `%C` gave.
    century: Option<i16>,
    /// What `%s` gave, with the fraction if one is attached to it.
    since_epoch: Option<SignedDuration>,
    unknown_zone: Option<&'a str>,
}

impl<'a> Reader<'a> {
    fn new(format: &'a str, text: &'a str) -> Self {
        let fields = BrokenDownTime::default();
        Self { format, rest: text, fields, century: None, since_epoch: None, unknown_zone: None }
    }

    fn read_all(&mut self, letters: Letters) -> Option<()> {
        let may_have_zulu = letters.has_any("z") && memchr::memchr(b'Z', self.rest.as_bytes()).is_some();
        if !may_have_zulu && !letters.has_any("sCZQ") {
            self.fields = BrokenDownTime::parse(self.format, self.rest).ok()?;
            return Some(());
        }
        let mut run_start = 0;
        for directive in directives(self.format) {
            let is_special = match directive.letter {
                b's' | b'C' | b'Z' | b'Q' => true,
                b'z' => may_have_zulu,
                _ => false,
            };
            if !is_special {
                continue;
            }
            self.read_run(run_start, directive.start)?;
            run_start = directive.end();
            match directive.letter {
                b's' => run_start = self.read_seconds(directive)?,
                b'C' => self.century = self.read_fields(directive.text)?.year(),
                b'z' => self.read_offset(directive)?,
                _ => self.read_zone()?,
            }
        }
        self.read_run(run_start, self.format.len())?;
        if self.rest.is_empty() { Some(()) } else { None }
    }

    /// Reads a part of the text by `jiff`, and returns the fields of that part alone.
    fn read_fields(&mut self, format: &str) -> Option<BrokenDownTime> {
        let (fields, length) = BrokenDownTime::parse_prefix(format, self.rest).ok()?;
        self.rest = self.rest.get(length..)?;
        Some(fields)
    }

    fn read_run(&mut self, start: usize, end: usize) -> Option<()> {
        if start < end {
            let fields = self.read_fields(&self.format[start..end])?;
            let earlier = std::mem::replace(&mut self.fields, fields);
            if start > 0 {
                fill_in(&mut self.fields, &earlier).ok()?;
            }
        }
        Some(())
    }

    /// Reads the longest run of ASCII characters of a class.
    fn read_while(&mut self, is_in_class: impl Fn(u8) -> bool) -> &'a str {
        let (run, rest) = self.rest.split_at(self.rest.bytes().take_while(|&byte| is_in_class(byte)).count());
        self.rest = rest;
        run
    }

    /// Reads `%s` with any fraction that is attached to it, and returns the position in the format at which to go on.
    fn read_seconds(&mut self, directive: Directive) -> Option<usize> {
        self.rest = self.rest.trim_ascii_start();
        let is_negative = self.rest.starts_with('-');
        self.rest = self.rest.strip_prefix(['-', '+']).unwrap_or(self.rest).trim_ascii_start();
        let mut digit_count = self.rest.bytes().take_while(u8::is_ascii_digit).count();

        let fraction = directive.attached_fraction(self.format);
        let fraction_format = &self.format[directive.end()..fraction.unwrap_or(directive).end()];
        if let Some(fraction) = fraction
            && !fraction_format.contains(['.', ','])
        {
            // With nothing between them, as in `%s%3f`, the last digits are the fraction.
            digit_count = digit_count.saturating_sub(fraction.width().unwrap_or(NANOSECOND_DECIMALS));
            if digit_count == 0 {
                return None;
            }
        }
        let (digits, rest) = self.rest.split_at(digit_count);
        self.rest = rest;
        let nanoseconds = self.read_fields(fraction_format)?.subsec_nanosecond().unwrap_or(0);
        let magnitude = SignedDuration::new(digits.parse().ok()?, nanoseconds);
        self.since_epoch = Some(if is_negative { -magnitude } else { magnitude });
        Some(fraction.unwrap_or(directive).end())
    }

    fn read_offset(&mut self, directive: Directive) -> Option<()> {
        let offset = match self.rest.strip_prefix('Z') {
            Some(rest) => {
                self.rest = rest;
                Some(Offset::UTC)
            }
            None => self.read_fields(directive.text)?.offset(),
        };
        self.fields.set_offset(offset);
        Some(())
    }

    /// Reads the name of a zone, or an offset in its place.
    fn read_zone(&mut self) -> Option<()> {
        if self.rest.starts_with(['+', '-']) {
            let offset = ["%z", "%:::z"].into_iter().find_map(|format| self.read_fields(format))?.offset();
            self.fields.set_offset(offset);
            return Some(());
        }
        let start = self.rest;
        self.read_while(|byte| byte.is_ascii_alphabetic());
        if self.rest.starts_with('/') {
            self.read_while(|byte| byte.is_ascii_alphanumeric() || b"/_+-".contains(&byte));
        }
        let name = &start[..start.len() - self.rest.len()];
        if name.is_empty() {
            return None;
        }
        if !UTC_NAMES.iter().any(|known| known.eq_ignore_ascii_case(name)) {
            self.unknown_zone = Some(name);
        }
        Some(())
    }

    /// Returns the instant that the fields name. A missing time of day is midnight, and a missing offset is UTC.
    fn instant(&mut self, letters: Letters, default: DefaultDay) -> Option<i64> {
        let fields = &mut self.fields;
        if let Some(mut since_epoch) = self.since_epoch {
            if since_epoch.subsec_nanos() == 0 {
                // A fraction elsewhere in the text counts forwards from the second, as that of a clock does.
                since_epoch =
                    since_epoch.checked_add(SignedDuration::new(0, fields.subsec_nanosecond().unwrap_or(0)))?;
            }
            to_date_time(since_epoch.as_millis().try_into().ok()?).ok()?;
            return Some(to_milliseconds(since_epoch));
        }
        if let Some(century) = self.century
            && !letters.has_any("YF")
        {
            let year_in_century = fields.year().unwrap_or(0) % YEARS_PER_CENTURY;
            fields
                .set_year(Some(if century < 0 { century - year_in_century } else { century + year_in_century }))
                .ok()?;
        }
        match default {
            DefaultDay::NotNeeded => {}
            DefaultDay::First => {
                fields.set_month(fields.month().or(Some(1))).ok()?;
                fields.set_day(Some(1)).ok()?;
            }
            DefaultDay::Monday => fields.set_weekday(Some(Weekday::Monday)),
        }
        let time = if fields.hour().is_some() { fields.to_time().ok()? } else { Time::midnight() };
        Some(to_instant(fields.to_date().ok()?.to_datetime(time), fields.offset().unwrap_or(Offset::UTC)))
    }
}

/// Gives `fields` each field that it lacks and `earlier` has.
fn fill_in(fields: &mut BrokenDownTime, earlier: &BrokenDownTime) -> Result<(), jiff::Error> {
    fields.set_year(fields.year().or(earlier.year()))?;
    fields.set_month(fields.month().or(earlier.month()))?;
    fields.set_day(fields.day().or(earlier.day()))?;
    fields.set_day_of_year(fields.day_of_year().or(earlier.day_of_year()))?;
    fields.set_iso_week_year(fields.iso_week_year().or(earlier.iso_week_year()))?;
    fields.set_iso_week(fields.iso_week().or(earlier.iso_week()))?;
    fields.set_sunday_based_week(fields.sunday_based_week().or(earlier.sunday_based_week()))?;
    fields.set_monday_based_week(fields.monday_based_week().or(earlier.monday_based_week()))?;
    fields.set_weekday(fields.weekday().or(earlier.weekday()));
    fields.set_meridiem(fields.meridiem().or(earlier.meridiem()));
    fields.set_hour(fields.hour().or(earlier.hour()))?;
    fields.set_minute(fields.minute().or(earlier.minute()))?;
    fields.set_second(fields.second().or(earlier.second()))?;
    fields.set_subsec_nanosecond(fields.subsec_nanosecond().or(earlier.subsec_nanosecond()))?;
    fields.set_offset(fields.offset().or(earlier.offset()));
    Ok(())
}
