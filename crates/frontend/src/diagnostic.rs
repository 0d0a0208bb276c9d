//! Errors and warnings as plain data. Rendering them is the caller's job.

use crate::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

/// A place in the source, and a few words to print under it, which may be empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Annotation {
    pub span: Span,
    pub text: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    /// Stable, and listed in the manual: `E0101`.
    pub code: &'static str,
    /// One line that stands alone, without a full stop.
    pub message: String,
    pub primary: Annotation,
    /// Other places that explain it, in any file.
    pub secondary: Vec<Annotation>,
    /// Explanations and fixes. One that starts with `help: ` is shown as a fix.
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

    /// Sets the words under the primary span.
    pub fn label(mut self, text: impl Into<String>) -> Diagnostic {
        self.primary.text = text.into();
        self
    }

    /// Adds a secondary span.
    pub fn also(mut self, span: Span, text: impl Into<String>) -> Diagnostic {
        self.secondary.push(Annotation { span, text: text.into() });
        self
    }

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

/// The start of some of the user's text, short enough to quote in a message.
pub(crate) fn abridged(text: &str) -> String {
    abridged_to(text, 60)
}

pub(crate) fn abridged_to(text: &str, limit: usize) -> String {
    let start: String = text.chars().take_while(|c| !matches!(c, '\n' | '\r')).take(limit).collect();
    if start.len() < text.len() { start + "…" } else { start }
}
