//! The error type of the public API.

use std::fmt;

use rekind_frontend::{Sources, Span};
use rekind_runtime::Fault;

use crate::render::{self, Style};
use crate::{Diagnostic, codes};

/// The reason why a program could not be compiled, or why a call failed.
///
/// Every fallible function in this crate returns it. `Display` shows its [diagnostics](Error::diagnostics) with their
/// source lines, and [`kind`](Error::kind) tells the causes apart.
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

/// The general cause of an [`Error`].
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
    /// The program has a syntax error, a type error or an import that fails, or it exceeds a limit of the compiler.
    Compile,
    /// A Rust type or value does not fit the program's type, or the program lacks the function that was asked for.
    Mismatch,
    /// The program failed as it ran. It called `fail`, an integer overflowed or was divided by zero, or a library
    /// function or a host function failed.
    Runtime,
    /// The program ran out of memory, stack or fuel.
    Limit,
    /// The call was cancelled, or its deadline passed. See [`Budget`](crate::Budget).
    Interrupted,
}

impl Error {
    /// Returns the general cause of the error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Returns the individual messages, of which at least one is an error.
    ///
    /// If a program did not compile, its warnings are included too, in source order. So the first diagnostic need not
    /// be an error.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    pub(crate) fn new(kind: ErrorKind, diagnostics: Vec<Diagnostic>) -> Error {
        Error { kind, diagnostics }
    }

    /// Creates an error of the kind [`ErrorKind::Compile`].
    pub(crate) fn compile(diagnostic: Diagnostic) -> Error {
        Error::new(ErrorKind::Compile, vec![diagnostic])
    }

    /// Creates an error of the kind [`ErrorKind::Mismatch`].
    pub(crate) fn mismatch(diagnostic: Diagnostic) -> Error {
        Error::new(ErrorKind::Mismatch, vec![diagnostic])
    }

    /// Corrects the error of a call that was interrupted, which to the running code looks like running out of fuel. Any
    /// other error came first, and is left as it is.
    pub(crate) fn blame_interruption(mut self, message: &str) -> Error {
        let diagnostic = &mut self.diagnostics[0];
        if diagnostic.code == codes::OUT_OF_FUEL {
            diagnostic.code = codes::INTERRUPTED;
            diagnostic.message = message.into();
            self.kind = ErrorKind::Interrupted;
        }
        self
    }

    /// Reports a run-time fault at `span`. All engines go through this function, so their errors read the same.
    pub(crate) fn from_fault(fault: &Fault, sources: &Sources, span: Span) -> Error {
        let (kind, code) = match fault {
            Fault::EmptyCell => (ErrorKind::Mismatch, codes::INPUT_MISMATCH),
            Fault::Overflow => (ErrorKind::Runtime, codes::OVERFLOW),
            Fault::DivisionByZero => (ErrorKind::Runtime, codes::DIVISION_BY_ZERO),
            Fault::Failed(_) => (ErrorKind::Runtime, codes::FAIL_CALLED),
            Fault::Library(_) => (ErrorKind::Runtime, codes::LIBRARY_FAILURE),
            Fault::Stack => (ErrorKind::Limit, codes::STACK_OVERFLOW),
            Fault::Memory => (ErrorKind::Limit, codes::OUT_OF_MEMORY),
            Fault::Fuel => (ErrorKind::Limit, codes::OUT_OF_FUEL),
        };
        let diagnostic = Diagnostic::error(code, fault.to_string()).with_span(sources, span, "");
        let diagnostic = match fault {
            Fault::Overflow => diagnostic.with_note("an `Int` has 64 bits"),
            Fault::Stack => {
                diagnostic.with_note("a recursion has no end, or is too deep; a call in tail position takes no stack")
            }
            _ => diagnostic,
        };
        Error::new(kind, vec![diagnostic])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&render::render_all(&self.diagnostics, Style::Plain))
    }
}

/// Writes the same text as `Display`, so that an error is readable when it is unwrapped or returned from `main`.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
