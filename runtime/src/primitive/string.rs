//! The primitives of the `String` module. Lengths and positions count characters, not bytes.

use super::argument::{StringList, TextRef};
use super::number::clamp_to_usize;
use super::output::{Joined, ListOf, Output, Repeated};

pub fn length(string: TextRef) -> i64 {
    let characters = if string.is_ascii { string.text.len() } else { string.text.chars().count() };
    characters as i64
}

/// Returns the characters from position `from` up to, but not including, `to`. Both are clamped to the string.
pub fn slice(from: i64, to: i64, string: TextRef<'_>) -> &str {
    let start = byte_offset(string, from);
    let rest = TextRef { text: &string.text[start..], is_ascii: string.is_ascii };
    let characters = to.saturating_sub(from.max(0));
    &rest.text[..byte_offset(rest, characters)]
}

/// Returns the offset in bytes of the character at a position, which is clamped to the string.
#[inline(always)]
fn byte_offset(string: TextRef, position: i64) -> usize {
    let position = position.clamp(0, string.text.len() as i64) as usize;
    if string.is_ascii {
        return position;
    }
    match string.text.char_indices().nth(position) {
        Some((offset, _)) => offset,
        None => string.text.len(),
    }
}

/// An iterator over the parts of a string between the occurrences of a separator. If the separator is
/// empty, the parts are the characters.
#[derive(Clone)]
struct Split<'a> {
    separator: &'a str,
    /// The text after the latest separator, or `None` once the last part has been returned.
    rest: Option<&'a str>,
}

impl<'a> Split<'a> {
    fn new(separator: &'a str, text: &'a str) -> Self {
        Self { separator, rest: Some(text) }
    }
}

impl<'a> Iterator for Split<'a> {
    type Item = &'a str;

    #[inline]
    fn next(&mut self) -> Option<&'a str> {
        let rest = self.rest.take()?;
        let end = if self.separator.is_empty() {
            let first_character = rest.chars().next()?;
            first_character.len_utf8()
        } else if let Some(offset) = find(self.separator, rest) {
            offset
        } else {
            return Some(rest);
        };
        self.rest = Some(&rest[end + self.separator.len()..]);
        Some(&rest[..end])
    }
}

/// Returns the offset in bytes of the first occurrence of `needle` in `text`.
#[inline]
fn find(needle: &str, text: &str) -> Option<usize> {
    match needle.as_bytes() {
        &[byte] => memchr::memchr(byte, text.as_bytes()),
        bytes => memchr::memmem::find(text.as_bytes(), bytes),
    }
}

pub fn split<'a>(separator: &'a str, text: &'a str) -> impl Output + 'a {
    ListOf(Split::new(separator, text))
}

pub fn chars(text: &str) -> impl Output + '_ {
    split("", text)
}

pub fn join<'a>(separator: &'a str, parts: StringList<'a>) -> impl Output {
    Joined { parts, separator: Some(separator) }
}

/// Replaces every occurrence of `needle`. An empty needle leaves the text as it is.
pub fn replace<'a>(needle: &'a str, replacement: &'a str, text: &'a str) -> impl Output {
    let separator = if needle.is_empty() { "" } else { replacement };
    Joined { parts: Split::new(needle, text), separator: Some(separator) }
}

pub fn contains(needle: &str, text: &str) -> bool {
    find(needle, text).is_some()
}

pub fn starts_with(prefix: &str, string: TextRef) -> bool {
    string.text.starts_with(prefix)
}

pub fn ends_with(suffix: &str, string: TextRef) -> bool {
    string.text.ends_with(suffix)
}

/// Returns `count` copies of a string. A negative count is zero.
pub fn repeat(count: i64, text: &str) -> Repeated<'_> {
    Repeated { text, count: clamp_to_usize(count) }
}
