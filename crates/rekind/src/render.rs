//! Renders diagnostics as text for people to read.
//!
//! The `annotate_snippets` crate does the layout. This module decides what it is given, so that the text stays short
//! and holds no control codes, however long or strange the source is.
//!
//! ```text
//! error[E0401]: the record is missing the field `prize`            the message
//!  --> <expression>:1:26                                           a snippet, with two highlights
//!   |
//! 1 | let main = {price = 2.5}.prize
//!   |            ------------- ^^^^^ `prize` is read here
//!   |            |
//!   |            the record is built here, without `prize`
//!   |
//!   = help: did you mean `price`? The record has that field        a note
//! ```

mod snippet;

use annotate_snippets::{Group, Level, Renderer};

use self::snippet::END_OF_LOCATION;
use crate::diagnostic::{Diagnostic, HELP_PREFIX};

/// At most this many diagnostics are shown. The rest are only counted.
const MAX_SHOWN_DIAGNOSTICS: usize = 50;

/// A longer message, caption or note is cut short.
const MAX_MESSAGE_BYTES: usize = 4000;

/// Whether the text is coloured with the escape codes of a terminal.
#[derive(Clone, Copy)]
pub enum Style {
    Plain,
    Coloured,
}

/// Renders diagnostics in order, with a blank line between them. If there are too many, warnings are left out before
/// any error is.
pub fn render_all(diagnostics: &[Diagnostic], style: Style) -> String {
    let error_count = diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).count();
    let mut room_for_warnings = MAX_SHOWN_DIAGNOSTICS.saturating_sub(error_count);

    let mut paragraphs = Vec::new();
    for diagnostic in diagnostics {
        if paragraphs.len() == MAX_SHOWN_DIAGNOSTICS {
            break;
        }
        if !diagnostic.is_error() {
            if room_for_warnings == 0 {
                continue;
            }
            room_for_warnings -= 1;
        }
        paragraphs.push(render(diagnostic, style));
    }

    let omitted_count = diagnostics.len() - paragraphs.len();
    if omitted_count > 0 {
        paragraphs.push(format!("… and {omitted_count} more"));
    }
    paragraphs.join("\n\n")
}

/// Renders one diagnostic: its message, its snippets of source, its notes, and last its suggested fixes.
pub fn render(diagnostic: &Diagnostic, style: Style) -> String {
    let level = if diagnostic.is_error() { Level::ERROR } else { Level::WARNING };
    let title = level.primary_title(shorten_and_escape(&diagnostic.message)).id(diagnostic.code);

    let mut notes = Vec::new();
    let mut fixes = Vec::new();
    for note in &diagnostic.notes {
        match note.strip_prefix(HELP_PREFIX) {
            Some(fix) => fixes.push(Level::HELP.message(shorten_and_escape(fix))),
            None => notes.push(Level::NOTE.message(shorten_and_escape(note))),
        }
    }

    let snippets = snippet::snippets(&diagnostic.places);
    let group = Group::with_title(title).elements(snippets).elements(notes).elements(fixes);
    let renderer = match style {
        Style::Plain => Renderer::plain(),
        Style::Coloured => Renderer::styled(),
    };
    let text = renderer.render(&[group]);
    let lines: Vec<&str> = text.lines().map(snippet::strip_window_location).collect();
    lines.join("\n")
}

/// Replaces each character that could disturb a terminal with its `\u{…}` escape. Line feeds and tabs are kept.
pub fn escape_control_characters(text: &str) -> String {
    let marker_escape = END_OF_LOCATION.escape_unicode().to_string();
    rekind_spelling::escape_for_terminal(text).replace(END_OF_LOCATION, &marker_escape)
}

/// Makes a message, a caption or a note fit to be shown. Any of them may quote the user's text.
fn shorten_and_escape(text: &str) -> String {
    let end = text.floor_char_boundary(MAX_MESSAGE_BYTES);
    let mut shown = escape_control_characters(&text[..end]);
    if end < text.len() {
        shown.push('…');
    }
    shown
}
