//! The primitives of the `Regex` module, on regular expressions.
//!
//! A search can take time proportional to the pattern times the text, and finding all matches can be quadratic in the
//! text. The `regex` crate can neither be stopped nor say how much it has done. So its parts are put together here,
//! in loops that pay a [`Meter`] as they go.
//!
//! | Module | Its job |
//! |---|---|
//! | [`cache`] | keeps the compiled patterns, within the memory limit |
//! | [`pattern`] | compiles a pattern, and chooses how to search for it |
//! | [`parse`] | pays for parsing in advance |
//! | [`prefilter`] | skips text in which no match can start |
//! | [`automaton`] | finds where a match ends and starts, by a lazy DFA |
//! | [`program`], [`backtrack`] | find the groups of a match, and the matches that the automata cannot |
//! | [`template`] | reads a replacement |

mod automaton;
mod backtrack;
mod cache;
mod meter;
mod parse;
mod pattern;
mod prefilter;
mod program;
mod template;

use std::ops::Range;

pub use self::cache::RegexCache;
use self::cache::with_pattern;
use self::meter::Meter;
use self::pattern::Pattern;
use self::template::{Piece, Template};
use super::Resources;
use super::argument::Haystack;
use super::output::{ListOf, Output};
use crate::failure::Fault;
use crate::object::text::MAX_TEXT_BYTES;

/// The result of a replacement starts with room for its text, up to this length.
const MAX_RESERVED_BYTES: usize = 4096;

pub fn matches(resources: &mut dyn Resources, source: &str, haystack: Haystack) -> Result<bool, Fault> {
    with_pattern(resources, source, |pattern, meter| pattern.is_match(haystack, meter))
}

pub fn find<'a>(resources: &mut dyn Resources, source: &str, haystack: Haystack<'a>) -> Result<Option<&'a str>, Fault> {
    let found = with_pattern(resources, source, |pattern, meter| pattern.find(haystack, 0, meter))?;
    Ok(found.map(|span| &haystack.text[span]))
}

pub fn find_all<'a>(
    resources: &mut dyn Resources,
    source: &str,
    haystack: Haystack<'a>,
) -> Result<impl Output + use<'a>, Fault> {
    with_pattern(resources, source, |pattern, meter| {
        let mut texts = Vec::new();
        let mut matches = Matches::new(haystack);
        while let Some(span) = matches.next(pattern, meter)? {
            texts.push(&haystack.text[span]);
            meter.check_room(size_of_val(texts.as_slice()))?;
        }
        Ok(ListOf(texts.into_iter()))
    })
}

/// Returns the text of each group of the first match, which is empty for a group that took no part in it. Group 0,
/// the whole match, is left out.
pub fn captures<'a>(
    resources: &mut dyn Resources,
    source: &str,
    haystack: Haystack<'a>,
) -> Result<impl Output + use<'a>, Fault> {
    with_pattern(resources, source, |pattern, meter| {
        if pattern.find_with_groups(haystack, 0, meter)?.is_none() {
            return Ok(None);
        }
        let texts: Vec<&str> = (1..pattern.group_count()).map(|group| pattern.group(haystack.text, group)).collect();
        Ok(Some(ListOf(texts.into_iter())))
    })
}

pub fn split<'a>(
    resources: &mut dyn Resources,
    source: &str,
    haystack: Haystack<'a>,
) -> Result<impl Output + use<'a>, Fault> {
    with_pattern(resources, source, |pattern, meter| {
        let mut parts = Vec::new();
        let mut part_start = 0;
        let mut matches = Matches::new(haystack);
        while let Some(span) = matches.next(pattern, meter)? {
            parts.push(&haystack.text[part_start..span.start]);
            meter.check_room(size_of_val(parts.as_slice()))?;
            part_start = span.end;
        }
        parts.push(&haystack.text[part_start..]);
        Ok(ListOf(parts.into_iter()))
    })
}

/// Replaces every match by `replacement`, in which `$1` or `${name}` stands for a group.
pub fn replace(
    resources: &mut dyn Resources,
    source: &str,
    replacement: &str,
    haystack: Haystack,
) -> Result<String, Fault> {
    let text = haystack.text;
    with_pattern(resources, source, |pattern, meter| {
        let template = Template::parse(replacement, pattern, meter)?;
        let mut replaced = String::with_capacity(text.len().min(MAX_RESERVED_BYTES));
        let mut previous_end = 0;
        let mut matches = Matches { with_groups: template.has_groups, ..Matches::new(haystack) };
        while let Some(span) = matches.next(pattern, meter)? {
            append(&mut replaced, &text[previous_end..span.start], meter)?;
            for piece in &template.pieces {
                let inserted = match *piece {
                    Piece::Text(literal) => literal,
                    Piece::WholeMatch => &text[span.clone()],
                    Piece::Group(group) => pattern.group(text, group),
                };
                append(&mut replaced, inserted, meter)?;
            }
            previous_end = span.end;
        }
        append(&mut replaced, &text[previous_end..], meter)?;
        Ok(replaced)
    })
}

/// Appends to a result that grows outside the heap, if the limits allow it.
#[inline]
fn append(result: &mut String, piece: &str, meter: &mut Meter) -> Result<(), Fault> {
    let length = result.len() + piece.len();
    if length > MAX_TEXT_BYTES {
        return Err(Fault::Memory);
    }
    meter.check_room(length)?;
    meter.work(1 + piece.len())?;
    result.push_str(piece);
    Ok(())
}

/// The matches in a text that do not overlap. An empty match directly after another match does not count.
struct Matches<'a> {
    haystack: Haystack<'a>,
    /// Whether the pattern is to note the groups of each match.
    with_groups: bool,
    previous_end: Option<usize>,
}

impl<'a> Matches<'a> {
    fn new(haystack: Haystack<'a>) -> Self {
        Self { haystack, with_groups: false, previous_end: None }
    }

    #[inline]
    fn next(&mut self, pattern: &mut Pattern, meter: &mut Meter) -> Result<Option<Range<usize>>, Fault> {
        let text = self.haystack.text;
        let from = self.previous_end.unwrap_or(0);
        let find = if self.with_groups { Pattern::find_with_groups } else { Pattern::find };
        let mut found = find(pattern, self.haystack, from, meter)?;
        if self.previous_end.is_some() && found == Some(from..from) {
            if from == text.len() {
                return Ok(None);
            }
            found = find(pattern, self.haystack, text.ceil_char_boundary(from + 1), meter)?;
        }
        if let Some(span) = &found {
            self.previous_end = Some(span.end);
        }
        Ok(found)
    }
}
