//! What goes wrong with a stream, as plain data.

use std::fmt;
use std::io;

use rekind_runtime::json::{self, MismatchKind, ReadError, TypeMismatch, WriteError};
use rekind_runtime::{Failure, Fault, Site};
use rekind_spelling::{NameKind, is_near};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The program's type has no form in the input or the output.
    Program,
    /// A file cannot be read or written.
    Io,
    /// The reader of the output went away.
    OutputClosed,
    Run(Fault),
    /// A result has no form in the output.
    Unwritable,
    Misfit,
    Malformed,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    pub input: String,
    pub line: u64,
    /// Its number, from 1, if the event is an element of an array.
    pub element: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    pub cause: Cause,
    pub message: String,
    /// Where the event starts.
    pub place: Option<Box<Place>>,
    /// The place in the program that asked for a field, or that failed.
    pub site: Option<Site>,
    /// One that starts with `help: ` is a fix.
    pub notes: Vec<String>,
}

impl Problem {
    pub(crate) fn new(cause: Cause, message: impl Into<String>) -> Self {
        Self { cause, message: message.into(), place: None, site: None, notes: Vec::new() }
    }

    pub(crate) fn malformed(message: impl Into<String>) -> Self {
        Self::new(Cause::Malformed, message)
    }

    pub(crate) fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub(crate) fn help(self, help: impl fmt::Display) -> Self {
        self.note(format!("help: {help}"))
    }

    pub(crate) fn unwritten(what: &str, error: &io::Error) -> Self {
        Self::new(Cause::Io, format!("cannot write {what}: {}", reason(error)))
    }

    /// An event that could not be read. `text` starts with it, if it is JSON.
    pub(crate) fn unread(error: ReadError, text: &str) -> Self {
        match error {
            ReadError::Fault(fault) => fault.into(),
            ReadError::Malformed(_) => Self::malformed(error.describe_in(text)),
            ReadError::Mismatch(misfit) => {
                let problem = Self { site: misfit.site, ..Self::new(Cause::Misfit, misfit.to_string()) };
                match similar_key(&misfit, text).or_else(|| misfit.help()) {
                    Some(help) => problem.help(help),
                    None => problem,
                }
            }
        }
    }
}

/// The system's words for an error, without its number.
pub(crate) fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or(&text).to_owned()
}

fn similar_key(misfit: &TypeMismatch, text: &str) -> Option<String> {
    let MismatchKind::MissingKey { key, .. } = &misfit.kind else { return None };
    let found = json::keys(text.get(misfit.at..)?).take(1000).find(|other| is_near(NameKind::Key, key, other))?;
    Some(format!("the event has `{}`", rekind_spelling::label(&found)))
}

/// Whether two names differ at most in case, spacing and punctuation.
impl From<Fault> for Problem {
    fn from(fault: Fault) -> Self {
        Self::new(Cause::Run(fault.clone()), fault.to_string())
    }
}

impl From<Failure> for Problem {
    fn from(failure: Failure) -> Self {
        Self { site: Some(failure.site), ..failure.fault.into() }
    }
}

impl From<WriteError> for Problem {
    fn from(error: WriteError) -> Self {
        match error {
            WriteError::TooLong => Fault::Memory.into(),
            _ => Self::new(Cause::Unwritable, error.to_string()),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.input, self.line)?;
        self.element.map_or(Ok(()), |element| write!(f, ", element {element}"))
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.place {
            Some(place) => write!(f, "{place}: {}", self.message),
            None => f.write_str(&self.message),
        }
    }
}
