//! Finds the directives of a `strftime` format. `jiff` interprets most of them, and checks their syntax.

use std::fmt::Display;

use jiff::Timestamp;
use jiff::fmt::strtime;
use jiff::tz::TimeZone;
use rekind_spelling::excerpt;

use crate::failure::Fault;

/// The directives that are so common that it pays to know that they are valid.
const COMMON_LETTERS: &[u8] = b"YmdHMSFTzZsbBaeyIpf";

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

#[inline]
fn directive_at(format: &str, start: usize) -> Option<Directive<'_>> {
    let rest = format.as_bytes()[start..].strip_prefix(b"%")?;
    let is_modifier = |byte: &&u8| matches!(byte, b'_' | b'-' | b'^' | b'#' | b':' | b'.' | b'0'..=b'9');
    let modifiers = rest.iter().take_while(is_modifier).count();
    let letter = rest.get(modifiers).copied().filter(u8::is_ascii);
    let end = start + 1 + modifiers + usize::from(letter.is_some());
    Some(Directive { start, text: &format[start..end], letter: letter.unwrap_or(0) })
}

/// Returns the directives of a format, in order.
#[inline]
pub fn directives(format: &str) -> impl Iterator<Item = Directive<'_>> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let distance = format.as_bytes()[at..].iter().position(|&byte| byte == b'%')?;
        let directive = directive_at(format, at + distance)?;
        at = directive.end();
        Some(directive)
    })
}

pub fn invalid_format(format: &str, reason: impl Display) -> Fault {
    Fault::Library(format!("{} is not a time format: {reason}", excerpt(format)).into())
}

/// Fails unless each directive in a run of a format is one that can be written.
pub fn check_syntax(format: &str, run: &str) -> Result<(), Fault> {
    for directive in directives(run) {
        if directive.text.len() == "%Y".len() && COMMON_LETTERS.contains(&directive.letter) {
            continue;
        }
        let example = Timestamp::UNIX_EPOCH.to_zoned_datetime(TimeZone::UTC);
        if strtime::format(directive.text, &example).is_err() {
            return Err(invalid_format(format, format_args!("{} is not a directive", excerpt(directive.text))));
        }
    }
    Ok(())
}
