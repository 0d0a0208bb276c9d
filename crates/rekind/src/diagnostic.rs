//! Errors and warnings that carry their own source text.

use std::fmt;
use std::ops::Range;

use rekind_frontend::{Severity, Source, Sources, Span};

use crate::render;

/// One error or warning. `Display` shows it with its source lines, without colour.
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
    /// The first is the primary one.
    pub(crate) places: Vec<Place>,
    pub(crate) notes: Vec<String>,
}

#[derive(Clone)]
pub(crate) struct Place {
    pub source: Source,
    pub range: Range<usize>,
    pub label: String,
}

/// Where a [`Diagnostic`] points.
///
/// ```
/// let error = rekind::Compiler::new().compile("rules.rk", "let main =\n  1 +").unwrap_err();
/// let location = error.diagnostics()[0].location().unwrap();
/// assert_eq!((location.file, location.line, location.column), ("rules.rk", 2, 5));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location<'a> {
    /// The name that the source was compiled or imported under.
    pub file: &'a str,
    /// From 1.
    pub line: usize,
    /// From 1, in characters.
    pub column: usize,
}

impl Diagnostic {
    /// Whether it is an error, and not a warning.
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// A stable code, such as `E0101`, which the manual explains.
    pub fn code(&self) -> &str {
        self.code
    }

    /// What is wrong, in a line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The place in the source, if it has one.
    pub fn location(&self) -> Option<Location<'_>> {
        self.places.first().map(Place::location)
    }

    /// The other places that explain it, and the suggested fixes.
    pub fn notes(&self) -> Vec<String> {
        let places = self.places.iter().enumerate().filter(|(_, place)| !place.label.is_empty());
        let labels = places.map(|(index, place)| match (index, place.location()) {
            (0, _) => place.label.clone(),
            (_, Location { file, line, column }) => format!("{file}:{line}:{column}: {}", place.label),
        });
        labels.chain(self.notes.iter().cloned()).collect()
    }

    pub(crate) fn error(code: &'static str, message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Error, code, message: message.into(), places: Vec::new(), notes: Vec::new() }
    }

    pub(crate) fn new(plain: rekind_frontend::Diagnostic, sources: &Sources) -> Diagnostic {
        let start =
            Diagnostic { severity: plain.severity, notes: plain.notes, ..Self::error(plain.code, plain.message) };
        [plain.primary]
            .into_iter()
            .chain(plain.secondary)
            .fold(start, |it, place| it.at(sources, place.span, place.text))
    }

    /// Adds a place in a program.
    pub(crate) fn at(self, sources: &Sources, span: Span, label: impl Into<String>) -> Diagnostic {
        self.within(sources[span.file].clone(), span.range(), label)
    }

    /// Adds a place in any text.
    pub(crate) fn within(mut self, source: Source, range: Range<usize>, label: impl Into<String>) -> Diagnostic {
        let range = source.text.floor_char_boundary(range.start)..source.text.ceil_char_boundary(range.end);
        self.places.push(Place { source, range, label: label.into() });
        self
    }

    pub(crate) fn note(mut self, text: impl Into<String>) -> Diagnostic {
        self.notes.push(text.into());
        self
    }

    pub(crate) fn help(self, text: impl AsRef<str>) -> Diagnostic {
        self.note(format!("help: {}", text.as_ref()))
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
        f.write_str(&render::render(self, false))
    }
}

impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
