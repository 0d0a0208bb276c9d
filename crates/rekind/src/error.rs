//! The error of every fallible function in this crate.

use std::fmt;

use rekind_frontend::{Sources, Span};
use rekind_runtime::Fault;

use crate::{Diagnostic, codes};

/// Why a program was refused, or why a call failed. `Display` shows every diagnostic with its source lines.
///
/// ```
/// use rekind::ErrorKind;
///
/// let share = rekind::compile("fun people -> 100 / people")?.function::<i64, i64>("main")?;
/// let error = share.call(&0).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Runtime);
/// assert_eq!(error.diagnostics()[0].message(), "division by zero");
/// assert_eq!(share.call(&4)?, 25);
/// # Ok::<(), rekind::Error>(())
/// ```
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    pub(crate) diagnostics: Vec<Diagnostic>,
}

/// What an [`Error`] is about.
///
/// ```
/// let program = rekind::compile("fun n -> n + 1")?;
/// let error = program.function::<String, i64>("main").unwrap_err();
/// assert_eq!(error.kind(), rekind::ErrorKind::Mismatch);
/// # Ok::<(), rekind::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The program is refused: its syntax, its types, an import, or a limit of the compiler.
    Compile,
    /// A type or a value of the host does not fit the program's.
    Mismatch,
    /// The program failed as it ran: `fail`, overflow, division by zero, or a library or host function.
    Runtime,
    /// The program ran out of memory, stack or fuel.
    Limit,
}

impl Error {
    /// What it is about.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// At least one error, and the warnings of a program that is refused.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    pub(crate) fn new(kind: ErrorKind, diagnostics: impl IntoIterator<Item = Diagnostic>) -> Error {
        Error { kind, diagnostics: diagnostics.into_iter().collect() }
    }

    pub(crate) fn refused(diagnostic: Diagnostic) -> Error {
        Error::new(ErrorKind::Compile, [diagnostic])
    }

    /// A run-time error, which reads the same on every engine.
    pub(crate) fn failed(fault: &Fault, sources: &Sources, span: Span) -> Error {
        let (kind, code, note) = match fault {
            Fault::Overflow => (ErrorKind::Runtime, codes::OVERFLOW, Some("an `Int` has 64 bits")),
            Fault::DivisionByZero => (ErrorKind::Runtime, codes::DIVISION_BY_ZERO, None),
            Fault::Failed(_) => (ErrorKind::Runtime, codes::FAILED, None),
            Fault::Library(_) => (ErrorKind::Runtime, codes::LIBRARY, None),
            Fault::Stack => {
                let note = "a recursion has no end, or is too deep; a call in tail position takes no stack";
                (ErrorKind::Limit, codes::STACK, Some(note))
            }
            Fault::Memory => (ErrorKind::Limit, codes::MEMORY, None),
            Fault::Fuel => (ErrorKind::Limit, codes::FUEL, None),
        };
        let diagnostic = Diagnostic::error(code, fault.to_string()).at(sources, span, "");
        Error::new(kind, [note.into_iter().fold(diagnostic, Diagnostic::note)])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&crate::render::render_all(&self.diagnostics, false))
    }
}

/// As `Display`, so that an error that reaches `main` or `unwrap` can be read.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
