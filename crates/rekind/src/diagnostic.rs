//! Errors and warnings that carry their own source text, so that they can be shown after the program is gone.

use std::fmt;
use std::ops::Range;

use rekind_frontend::{Severity, Source, Sources, Span};

use crate::render::{self, Style};

/// A note that starts with this prefix suggests a fix. The other crates mark their suggestions in the same way.
pub(crate) const HELP_PREFIX: &str = "help: ";

/// One error or warning.
///
/// `Display` shows it as the `rekind` command does, with the source lines that it points at, but without colour. Use
/// the methods to show it in a form of your own.
///
/// ```
/// let error = rekind::compile("let main = {price = 2.5}.prize").unwrap_err();
/// let diagnostic = &error.diagnostics()[0];
/// assert!(diagnostic.is_error());
/// assert!(diagnostic.code().starts_with('E'));
/// assert!(diagnostic.message().contains("prize"));
/// assert!(diagnostic.notes().iter().any(|note| note.contains("price")));
/// assert!(diagnostic.to_string().contains("1 | let main = {price = 2.5}.prize"));
/// ```
#[derive(Clone)]
pub struct Diagnostic {
    pub(crate) severity: Severity,
    pub(crate) code: &'static str,
    pub(crate) message: String,
    /// The places that the diagnostic points at. The first is the primary place, and the others explain it.
    pub(crate) places: Vec<Place>,
    pub(crate) notes: Vec<String>,
}

/// A piece of text that a diagnostic points at.
#[derive(Clone)]
pub(crate) struct Place {
    pub source: Source,
    /// The byte range within the source. Both ends lie on character boundaries.
    pub range: Range<usize>,
    /// The words that are shown beside the underlined text. They may be empty.
    pub caption: String,
}

/// The position in a source text at which a [`Diagnostic`] points.
///
/// ```
/// let error = rekind::Compiler::new().compile("rules.rk", "let main =\n  1 +").unwrap_err();
/// let location = error.diagnostics()[0].location().unwrap();
/// assert_eq!((location.file, location.line, location.column), ("rules.rk", 2, 5));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location<'a> {
    /// The name under which the source was compiled or imported.
    pub file: &'a str,
    /// The line number. The first line is 1.
    pub line: usize,
    /// The column, counted in characters and not in bytes. The first column is 1.
    pub column: usize,
}

impl Diagnostic {
    /// Returns `true` for an error, and `false` for a warning.
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// Returns the code that identifies the problem, such as `E0101`. Codes are stable, and the manual explains each.
    pub fn code(&self) -> &str {
        self.code
    }

    /// Returns the headline, which says what is wrong without the location or the notes.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Returns the position at which the problem starts, or `None` if the problem has no place in a source text.
    pub fn location(&self) -> Option<Location<'_>> {
        self.places.first().map(Place::location)
    }

    /// Returns the bytes of the text that the diagnostic points at, or `None` if it has no
    /// [`location`](Diagnostic::location).
    ///
    /// The range indexes the source that the location names, exactly as the host gave it: a byte-order mark and each
    /// carriage return count. Both ends lie on character boundaries. The range is empty where something is missing.
    ///
    /// ```
    /// let source = "let größe = 2.5\r\nlet main = grösse";
    /// let error = rekind::compile(source).unwrap_err();
    /// assert_eq!(&source[error.diagnostics()[0].span().unwrap()], "grösse");
    /// ```
    pub fn span(&self) -> Option<Range<usize>> {
        self.places.first().map(|place| place.range.clone())
    }

    /// Returns the explanations and suggested fixes that go with the message.
    ///
    /// A note about another place than [`location`](Diagnostic::location) starts with `file:line:column: `, and a
    /// suggested fix starts with `help: `.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        for (index, place) in self.places.iter().enumerate() {
            if place.caption.is_empty() {
                continue;
            }
            let is_primary = index == 0;
            if is_primary {
                notes.push(place.caption.clone());
            } else {
                let Location { file, line, column } = place.location();
                notes.push(format!("{file}:{line}:{column}: {}", place.caption));
            }
        }
        notes.extend_from_slice(&self.notes);
        notes
    }

    /// Creates an error that has no places and no notes yet.
    pub(crate) fn error(code: &'static str, message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Error, code, message: message.into(), places: Vec::new(), notes: Vec::new() }
    }

    /// Converts a diagnostic of one of the passes, whose spans refer to `sources`.
    pub(crate) fn from_frontend(original: rekind_frontend::Diagnostic, sources: &Sources) -> Diagnostic {
        let mut diagnostic = Diagnostic {
            severity: original.severity,
            code: original.code,
            message: original.message,
            places: Vec::new(),
            notes: original.notes,
        };
        diagnostic = diagnostic.with_span(sources, original.primary.span, original.primary.text);
        for secondary in original.secondary {
            diagnostic = diagnostic.with_span(sources, secondary.span, secondary.text);
        }
        diagnostic
    }

    /// Adds a place in a program.
    pub(crate) fn with_span(self, sources: &Sources, span: Span, caption: impl Into<String>) -> Diagnostic {
        self.with_range(sources[span.file].clone(), span.range(), caption)
    }

    /// Adds a place in any text, such as a JSON argument. The range is widened to whole characters, and clamped to the
    /// lines of the text.
    pub(crate) fn with_range(mut self, source: Source, range: Range<usize>, caption: impl Into<String>) -> Diagnostic {
        let start = source.text.floor_char_boundary(range.start.max(source.content_start()));
        let end = source.text.ceil_char_boundary(range.end.max(start));
        self.places.push(Place { source, range: start..end, caption: caption.into() });
        self
    }

    pub(crate) fn with_note(mut self, note: impl Into<String>) -> Diagnostic {
        self.notes.push(note.into());
        self
    }

    /// Adds a note that suggests a fix.
    pub(crate) fn with_help(self, fix: impl AsRef<str>) -> Diagnostic {
        self.with_note(format!("{HELP_PREFIX}{}", fix.as_ref()))
    }
}

impl Place {
    pub fn location(&self) -> Location<'_> {
        let position = self.source.position(self.range.start as u32);
        Location { file: &self.source.name, line: position.line, column: position.column }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&render::render(self, Style::Plain))
    }
}

/// Writes the same text as `Display`.
impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
