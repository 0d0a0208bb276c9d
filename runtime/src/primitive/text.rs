//! The `String` module. Positions count characters.

use std::iter::once;

use super::plain::{Each, Joined, Output, Repeated, Text, Texts};

pub fn length(string: Text) -> i64 {
    (if string.is_ascii { string.text.len() } else { string.text.chars().count() }) as i64
}

pub fn slice(from: i64, to: i64, string: Text<'_>) -> &str {
    let offset = |text: &str, characters: i64| {
        let characters = characters.clamp(0, text.len() as i64) as usize;
        if string.is_ascii { characters } else { text.char_indices().nth(characters).map_or(text.len(), |it| it.0) }
    };
    let rest = &string.text[offset(string.text, from)..];
    &rest[..offset(rest, to.saturating_sub(from.max(0)))]
}

/// The parts between the occurrences of a separator, or the characters if it is empty.
#[derive(Clone)]
struct Split<'a> {
    separator: &'a str,
    rest: Option<&'a str>,
}

impl<'a> Iterator for Split<'a> {
    type Item = &'a str;

    #[inline]
    fn next(&mut self) -> Option<&'a str> {
        let rest = self.rest.take()?;
        let end = match self.separator {
            "" => Some(rest.chars().next()?.len_utf8()),
            separator => find(separator, rest),
        };
        self.rest = end.map(|end| &rest[end + self.separator.len()..]);
        Some(&rest[..end.unwrap_or(rest.len())])
    }
}

#[inline]
fn find(part: &str, text: &str) -> Option<usize> {
    match part.as_bytes() {
        &[byte] => memchr::memchr(byte, text.as_bytes()),
        part => memchr::memmem::find(text.as_bytes(), part),
    }
}

pub fn split<'a>(separator: &'a str, text: &'a str) -> impl Output + 'a {
    Each(Split { separator, rest: Some(text) })
}

pub fn chars(text: &str) -> impl Output + '_ {
    split("", text)
}

fn separated<'a>(separator: &'a str, parts: impl Iterator<Item = &'a str> + Clone) -> impl Output {
    Joined(parts.flat_map(move |part| once(separator).chain(once(part))).skip(1))
}

pub fn join<'a>(separator: &'a str, parts: Texts<'a>) -> impl Output {
    separated(separator, parts)
}

pub fn replace<'a>(part: &'a str, with: &'a str, text: &'a str) -> impl Output {
    separated(if part.is_empty() { "" } else { with }, Split { separator: part, rest: Some(text) })
}

pub fn contains(part: &str, text: &str) -> bool {
    find(part, text).is_some()
}

pub fn starts_with(part: &str, string: Text) -> bool {
    string.text.starts_with(part)
}

pub fn ends_with(part: &str, string: Text) -> bool {
    string.text.ends_with(part)
}

pub fn repeat(count: i64, text: &str) -> Repeated<'_> {
    Repeated(text, usize::try_from(count.max(0)).unwrap_or(usize::MAX))
}
