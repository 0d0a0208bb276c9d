//! Finds the directives of a `strftime` format. `jiff` interprets most of them, and checks their syntax.

use std::fmt::Display;

use jiff::Timestamp;
use jiff::fmt::strtime;
use jiff::tz::TimeZone;
use rekind_spelling::excerpt;

use crate::failure::Fault;

/// The letters that are a valid directive with no modifier.
const PLAIN_LETTERS: Letters = Letters::of("%AaBbCcDdeFfGgHhIjklMmNnPpQqRrSsTtUuVWwXxYyZz");

/// A set of the letters of directives.
#[derive(Clone, Copy, Default)]
pub struct Letters(u128);

impl Letters {
    #[inline(always)]
    const fn of(letters: &str) -> Self {
        let mut set = Self(0);
        let mut index = 0;
        while index < letters.len() {
            set.insert(letters.as_bytes()[index]);
            index += 1;
        }
        set
    }

    #[inline(always)]
    pub const fn insert(&mut self, letter: u8) {
        self.0 |= 1 << letter;
    }

    #[inline(always)]
    pub fn has_any(self, letters: &str) -> bool {
        self.0 & Self::of(letters).0 != 0
    }
}

/// A directive such as `%d`, `%-5j` or `%.3f`.
#[derive(Clone, Copy)]
pub struct Directive<'a> {
    /// The position of its `%` in the format.
    pub start: usize,
    pub text: &'a str,
    /// Its last byte, which says what it stands for. It is zero if the directive is unfinished.
    pub letter: u8,
}

impl<'a> Directive<'a> {
    pub fn end(self) -> usize {
        self.start + self.text.len()
    }

    /// Fails unless the directive, which is a part of `format`, is one that can be written.
    #[inline(always)]
    pub fn check(self, format: &str) -> Result<(), Fault> {
        let is_plain = self.text.len() == "%Y".len() && PLAIN_LETTERS.0 & 1 << self.letter != 0;
        if is_plain { Ok(()) } else { self.check_by_writing(format) }
    }

    fn check_by_writing(self, format: &str) -> Result<(), Fault> {
        let example = Timestamp::UNIX_EPOCH.to_zoned_datetime(TimeZone::UTC);
        match strtime::format(self.text, &example) {
            Ok(_) => Ok(()),
            Err(_) => Err(invalid_format(format, format_args!("{} is not a directive", excerpt(self.text)))),
        }
    }

    /// Returns the number in the directive, which is a width, or the number of decimals of a fraction.
    pub fn width(self) -> Option<usize> {
        self.text.trim_matches(|character: char| !character.is_ascii_digit()).parse().ok()
    }

    /// If the directive is followed by a fraction, with at most a point or a comma between them, returns the fraction.
    /// After `%s`, the two then spell one decimal number.
    pub fn attached_fraction(self, format: &'a str) -> Option<Directive<'a>> {
        let has_separator = format[self.end()..].starts_with(['.', ',']);
        let fraction = directive_at(format, self.end() + usize::from(has_separator))?;
        if matches!(fraction.letter, b'f' | b'N') { Some(fraction) } else { None }
    }
}

#[inline(always)]
fn directive_at(format: &str, start: usize) -> Option<Directive<'_>> {
    let rest = format.as_bytes()[start..].strip_prefix(b"%")?;
    if let Some(&letter) = rest.first()
        && letter.is_ascii_alphabetic()
    {
        return Some(Directive { start, text: &format[start..start + "%Y".len()], letter });
    }
    let is_modifier = |byte: &&u8| matches!(byte, b'_' | b'-' | b'^' | b'#' | b':' | b'.' | b'0'..=b'9');
    let modifiers = rest.iter().take_while(is_modifier).count();
    let letter = rest.get(modifiers).copied().filter(u8::is_ascii);
    let end = start + 1 + modifiers + usize::from(letter.is_some());
    Some(Directive { start, text: &format[start..end], letter: letter.unwrap_or(0) })
}

/// Returns the directives of a format, in order.
pub fn directives(format: &str) -> Directives<'_> {
    Directives { format, at: 0 }
}

pub struct Directives<'a> {
    format: &'a str,
    at: usize,
}

impl<'a> Iterator for Directives<'a> {
    type Item = Directive<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Directive<'a>> {
        let distance = self.format.as_bytes()[self.at..].iter().position(|&byte| byte == b'%')?;
        let directive = directive_at(self.format, self.at + distance)?;
        self.at = directive.end();
        Some(directive)
    }
}

pub fn invalid_format(format: &str, reason: impl Display) -> Fault {
    Fault::Library(format!("{} is not a time format: {reason}", excerpt(format)).into())
}
