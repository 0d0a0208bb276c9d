//! Errors and warnings as plain data. Rendering them is the caller's job.

use crate::Span;

/// A message usually quotes at most this many characters of the user's text.
const MAX_QUOTED_CHARS: usize = 60;

/// Whether a diagnostic stops the program from running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

/// A place in the source, and a few words to print under it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Annotation {
    pub span: Span,
    /// The words to print. If there are none, the place is only underlined.
    pub text: String,
}

/// An error or a warning, with the places and notes that explain it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    /// A stable code that the manual lists, such as `E0101`.
    pub code: &'static str,
    /// One line that stands alone, without a full stop.
    pub message: String,
    /// The place that is at fault.
    pub primary: Annotation,
    /// Other places that explain the fault. They may lie in any file.
    pub secondary: Vec<Annotation>,
    /// Explanations and fixes. A note that starts with `help: ` is shown as a fix.
    pub notes: Vec<String>,
}

impl Diagnostic {
    pub fn error(code: &'static str, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            severity: Severity::Error,
            code,
            message: message.into(),
            primary: Annotation { span, text: String::new() },
            secondary: Vec::new(),
            notes: Vec::new(),
        }
    }

    pub fn warning(code: &'static str, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(code, span, message) }
    }

    /// Sets the text of the primary annotation.
    pub fn primary_text(mut self, text: impl Into<String>) -> Diagnostic {
        self.primary.text = text.into();
        self
    }

    /// Adds a secondary annotation.
    pub fn secondary(mut self, span: Span, text: impl Into<String>) -> Diagnostic {
        self.secondary.push(Annotation { span, text: text.into() });
        self
    }

    /// Adds a note that explains the fault.
    pub fn note(mut self, text: impl Into<String>) -> Diagnostic {
        self.notes.push(text.into());
        self
    }

    /// Adds a note that suggests a fix.
    pub fn help(self, text: impl AsRef<str>) -> Diagnostic {
        self.note(format!("help: {}", text.as_ref()))
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

/// Shortens the user's text so that a message can quote it.
pub(crate) fn shorten(text: &str) -> String {
    shorten_to(text, MAX_QUOTED_CHARS)
}

/// Returns at most `max_chars` characters of the first line of `text`, and an ellipsis if anything was left out.
pub(crate) fn shorten_to(text: &str, max_chars: usize) -> String {
    let first_line = text.chars().take_while(|character| !matches!(character, '\n' | '\r'));
    let mut shortened: String = first_line.take(max_chars).collect();
    if shortened.len() < text.len() {
        shortened.push('…');
    }
    shortened
}
