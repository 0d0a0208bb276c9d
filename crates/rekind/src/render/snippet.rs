//! Chooses the source text that is shown for the places of a diagnostic.
//!
//! Places that are near each other share a snippet. A snippet normally holds whole lines. Of a very long line, such as
//! a JSON file without line breaks, it holds only a *window* around the place:
//!
//! ```text
//! 1 | ..."id": 70, "qty": 70}, {"id": 71, "qty": "two"}, {"id": 72, "qty": 72}, {"id": 73,...
//!   |                                            ^
//! ```

use std::ops::Range;
use std::sync::Arc;

use annotate_snippets::{Annotation, AnnotationKind, Snippet};
use rekind_frontend::Source;

use super::{escape_control_characters, shorten_and_escape};
use crate::diagnostic::Place;

/// Of a longer line, only a window is shown.
const MAX_LINE_BYTES: usize = 240;

/// A window underlines at most this many bytes, and shows this many more on either side.
const WINDOW_BYTES: usize = 40;

/// If a place has more lines than this, only its first line is underlined.
const MAX_UNDERLINED_LINES: usize = 4;

/// Places that are more lines apart than this go in separate snippets.
const MAX_GAP_LINES: usize = 500;

/// The text that stands for the part of a line outside a window.
const ELLIPSIS: &str = "...";

/// A Unicode noncharacter that ends the true location in the heading of a window.
///
/// The renderer appends `:line:column` to a snippet's path, but it counts the column from the start of the window. So
/// the path of a window already holds the true location and then this character, and [`strip_window_location`] removes
/// what the renderer has appended.
pub const END_OF_LOCATION: char = '\u{fdd0}';

/// Cuts a line of rendered text at [`END_OF_LOCATION`], if it has one.
pub fn strip_window_location(line: &str) -> &str {
    match line.split_once(END_OF_LOCATION) {
        Some((kept, _)) => kept,
        None => line,
    }
}

/// Groups the places of a diagnostic into snippets. The first snippet holds the primary place.
pub fn snippets<'a>(places: &[Place]) -> Vec<Snippet<'a, Annotation<'a>>> {
    let mut groups: Vec<Vec<Highlight>> = Vec::new();
    for (index, place) in places.iter().enumerate() {
        let kind = if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
        let highlight = Highlight::new(place, kind);
        match groups.iter_mut().find(|group| group[0].is_near(&highlight)) {
            Some(group) => group.push(highlight),
            None => groups.push(vec![highlight]),
        }
    }
    groups.iter().map(|group| snippet(group)).collect()
}

/// A place, cut down to the part that is shown.
struct Highlight<'a> {
    place: &'a Place,
    kind: AnnotationKind,
    /// The number of the line on which the place starts.
    line: usize,
    /// The bytes of the source that are underlined.
    underlined: Range<usize>,
    /// The bytes of the source that are shown, which include the underlined ones.
    shown: Range<usize>,
    /// Whether `shown` is a window of one long line, and not whole lines.
    is_window: bool,
}

impl<'a> Highlight<'a> {
    fn new(place: &'a Place, kind: AnnotationKind) -> Highlight<'a> {
        let source = &place.source;
        let start = place.range.start;
        let first_line = line_at(source, start);
        let last_line = last_underlined_line(place, first_line);

        let mut shown = source.line_range(first_line).start..source.line_range(last_line).end.max(start);
        let mut underlined = start..place.range.end.clamp(start, shown.end);

        let is_window = is_long_line(source, first_line);
        if is_window {
            let text = &source.text;
            underlined.end = underlined.end.min(text.ceil_char_boundary(start + WINDOW_BYTES));
            shown.start = shown.start.max(text.floor_char_boundary(start.saturating_sub(WINDOW_BYTES)));
            shown.end = shown.end.min(text.ceil_char_boundary(underlined.end + WINDOW_BYTES));
        }
        Highlight { place, kind, line: first_line, underlined, shown, is_window }
    }

    /// Whether two highlights can share a snippet.
    fn is_near(&self, other: &Highlight) -> bool {
        if !Arc::ptr_eq(&self.place.source.text, &other.place.source.text) {
            return false;
        }
        if self.is_window || other.is_window {
            self.line == other.line && self.underlined.start.abs_diff(other.underlined.start) <= WINDOW_BYTES
        } else {
            self.line.abs_diff(other.line) <= MAX_GAP_LINES
        }
    }
}

/// Returns the last line of a place, or its first line if it has too many lines to underline or one of them is long.
fn last_underlined_line(place: &Place, first_line: usize) -> usize {
    let last_byte = place.range.end.saturating_sub(1).max(place.range.start);
    let last_line = line_at(&place.source, last_byte);
    let mut lines = first_line..=last_line;
    let line_count = last_line - first_line + 1;
    if line_count > MAX_UNDERLINED_LINES || lines.any(|line| is_long_line(&place.source, line)) {
        return first_line;
    }
    last_line
}

fn line_at(source: &Source, offset: usize) -> usize {
    source.position(offset as u32).line
}

fn is_long_line(source: &Source, line: usize) -> bool {
    source.line_range(line).len() > MAX_LINE_BYTES
}

/// Builds the snippet for a non-empty group of highlights, each of which is near the first.
fn snippet<'a>(highlights: &[Highlight]) -> Snippet<'a, Annotation<'a>> {
    let first = &highlights[0];
    let source = &first.place.source;

    let mut shown = first.shown.clone();
    for highlight in highlights {
        shown.start = shown.start.min(highlight.shown.start);
        shown.end = shown.end.max(highlight.shown.end);
    }

    let whole_line = source.line_range(first.line);
    let prefix = if first.is_window && shown.start > whole_line.start { ELLIPSIS } else { "" };
    let suffix = if first.is_window && shown.end < whole_line.end { ELLIPSIS } else { "" };
    let text = format!("{prefix}{}{suffix}", printable_source(&source.text[shown.clone()]));

    let mut snippet = Snippet::source(text).line_start(line_at(source, shown.start)).path(path(first));
    for highlight in highlights {
        let start = prefix.len() + (highlight.underlined.start - shown.start);
        let mut annotation = highlight.kind.span(start..start + highlight.underlined.len());
        if !highlight.place.caption.is_empty() {
            annotation = annotation.label(shorten_and_escape(&highlight.place.caption));
        }
        snippet = snippet.annotation(annotation);
    }
    snippet
}

/// Returns the path for the heading of the snippet that starts with `highlight`.
fn path(highlight: &Highlight) -> String {
    let name = escape_control_characters(&highlight.place.source.name);
    if !highlight.is_window {
        return name;
    }
    let column = highlight.place.location().column;
    format!("{name}:{}:{column}{END_OF_LOCATION}", highlight.line)
}

/// Replaces the characters that the renderer would let through to the terminal. Each replacement has as many bytes as
/// the character that it replaces, so offsets into the text stay valid.
fn printable_source(text: &str) -> String {
    let mut printable = String::with_capacity(text.len());
    for (offset, character) in text.char_indices() {
        printable.push(match character {
            '\r' if !text[offset + 1..].starts_with('\n') => '\n',
            // These are the C1 control codes.
            '\u{80}'..='\u{9f}' => '¿',
            END_OF_LOCATION => char::REPLACEMENT_CHARACTER,
            _ => character,
        });
    }
    printable
}
