//! Diagnostics as text for people. However long or strange the source, the text is short and holds no control codes.

use std::ops::Range;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};
use rekind_frontend::Source;

use crate::diagnostic::{Diagnostic, Place};

/// More diagnostics than this are only counted.
const MAX_SHOWN: usize = 50;

/// Of a longer line, only a window around the place is shown.
const MAX_LINE_BYTES: usize = 240;
const WINDOW_BYTES: usize = 40;

/// Of a place with more lines, only the first is marked.
const MAX_MARKED_LINES: usize = 4;

/// Places further apart are shown in snippets of their own.
const MAX_GAP_LINES: usize = 500;

const MAX_MESSAGE_BYTES: usize = 4000;

/// The renderer counts a column from the start of a window. So a window's path has the true place and then this
/// noncharacter, from which on the line is cut.
const END_OF_PLACE: char = '\u{fdd0}';

pub fn render_all(diagnostics: &[Diagnostic], colour: bool) -> String {
    // Warnings never crowd out an error.
    let room_for_warnings = MAX_SHOWN.saturating_sub(diagnostics.iter().filter(|it| it.is_error()).count());
    let mut warnings = 0..room_for_warnings;
    let shown = diagnostics.iter().filter(|it| it.is_error() || warnings.next().is_some()).take(MAX_SHOWN);
    let mut texts: Vec<String> = shown.map(|diagnostic| render(diagnostic, colour)).collect();
    if diagnostics.len() > texts.len() {
        texts.push(format!("… and {} more", diagnostics.len() - texts.len()));
    }
    texts.join("\n\n")
}

pub fn render(diagnostic: &Diagnostic, colour: bool) -> String {
    let level = if diagnostic.is_error() { Level::ERROR } else { Level::WARNING };
    let mut group = Group::with_title(level.primary_title(message(&diagnostic.message)).id(diagnostic.code));
    let mut marks: Vec<Mark> = diagnostic.places.iter().enumerate().map(|(at, it)| Mark::new(it, at == 0)).collect();
    while !marks.is_empty() {
        let first = marks.remove(0);
        let mut near: Vec<Mark> = marks.extract_if(.., |other| first.is_near(other)).collect();
        near.insert(0, first);
        group = group.element(snippet(&near));
    }
    let mut notes: Vec<&String> = diagnostic.notes.iter().collect();
    notes.sort_by_key(|note| note.starts_with("help: "));
    let notes = notes.into_iter().map(|note| match note.strip_prefix("help: ") {
        Some(fix) => Level::HELP.message(message(fix)),
        None => Level::NOTE.message(message(note)),
    });
    let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
    let text = renderer.render(&[group.elements(notes)]);
    text.lines().map(|line| line.split(END_OF_PLACE).next().unwrap_or(line)).collect::<Vec<_>>().join("\n")
}

/// Text with its control characters spelled out, apart from line breaks and tabs.
pub fn harmless(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for character in text.chars() {
        let turns_text = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if turns_text || character == END_OF_PLACE || character.is_control() && !matches!(character, '\n' | '\t') {
            out.extend(character.escape_unicode());
        } else {
            out.push(character);
        }
    }
    out
}

fn message(text: &str) -> String {
    let end = text.floor_char_boundary(MAX_MESSAGE_BYTES);
    harmless(&text[..end]) + if end < text.len() { "…" } else { "" }
}

/// A place, cut down to what is shown.
struct Mark<'a> {
    place: &'a Place,
    is_primary: bool,
    range: Range<usize>,
    line: usize,
    /// The text to show: whole lines, or a window of one.
    context: Range<usize>,
    is_window: bool,
}

impl<'a> Mark<'a> {
    fn new(place: &'a Place, is_primary: bool) -> Mark<'a> {
        let (source, start) = (&place.source, place.range.start);
        let line = source.position(start as u32).line;
        let last = source.position(place.range.end.saturating_sub(1).max(start) as u32).line;
        let is_short = |line| source.line_range(line).len() <= MAX_LINE_BYTES;
        let last = if last - line < MAX_MARKED_LINES && (line..=last).all(is_short) { last } else { line };
        let mut context = source.line_range(line).start..source.line_range(last).end.max(start);
        let mut range = start..place.range.end.clamp(start, context.end);
        if !is_short(line) {
            let (floor, ceil) = (|at| source.text.floor_char_boundary(at), |at| source.text.ceil_char_boundary(at));
            range.end = range.end.min(ceil(start + WINDOW_BYTES));
            context.start = context.start.max(floor(start.saturating_sub(WINDOW_BYTES)));
            context.end = context.end.min(ceil(range.end + WINDOW_BYTES));
        }
        Mark { place, is_primary, range, line, context, is_window: !is_short(line) }
    }

    fn source(&self) -> &'a Source {
        &self.place.source
    }

    fn is_near(&self, other: &Mark) -> bool {
        if !std::sync::Arc::ptr_eq(&self.source().text, &other.source().text) {
            false
        } else if self.is_window || other.is_window {
            self.line == other.line && self.range.start.abs_diff(other.range.start) <= WINDOW_BYTES
        } else {
            self.line.abs_diff(other.line) <= MAX_GAP_LINES
        }
    }
}

/// Marks that are near the first, as one snippet.
fn snippet<'a>(marks: &[Mark]) -> Snippet<'a, Annotation<'a>> {
    let (first, source) = (&marks[0], marks[0].source());
    let start = marks.iter().map(|mark| mark.context.start).fold(first.context.start, usize::min);
    let end = marks.iter().map(|mark| mark.context.end).fold(first.context.end, usize::max);
    let line = source.line_range(first.line);
    let dots = |is_cut: bool| if first.is_window && is_cut { "..." } else { "" };
    let (before, after) = (dots(start > line.start), dots(end < line.end));
    let annotations = marks.iter().map(|mark| {
        let kind = if mark.is_primary { AnnotationKind::Primary } else { AnnotationKind::Context };
        let shift = |offset: usize| offset - start + before.len();
        let label = (!mark.place.label.is_empty()).then(|| message(&mark.place.label));
        kind.span(shift(mark.range.start)..shift(mark.range.end)).label(label)
    });
    let text = format!("{before}{}{after}", printable(&source.text[start..end]));
    let snippet = Snippet::source(text).line_start(source.position(start as u32).line).annotations(annotations);
    let path = harmless(&source.name);
    snippet.path(match first.is_window {
        true => format!("{path}:{}:{}{END_OF_PLACE}", first.line, first.place.location().column),
        false => path,
    })
}

/// Source text, byte for byte as long, without what the renderer would let through to the terminal.
fn printable(text: &str) -> String {
    let replace = |(at, character): (usize, char)| match character {
        '\r' if !text[at + 1..].starts_with('\n') => '\n',
        '\u{80}'..='\u{9f}' => '¿',
        END_OF_PLACE => char::REPLACEMENT_CHARACTER,
        _ => character,
    };
    text.char_indices().map(replace).collect()
}
