//! What goes wrong with a stream, as plain data that the caller turns into a diagnostic.

mod misfit;
mod sample;

use std::{fmt, io};

use rekind_runtime::json::{self, MismatchKind, ReadError, TypeMismatch, WriteError};
use rekind_runtime::{Failure, Fault, Site};
use rekind_spelling::{NameKind, is_near, label};

pub use self::misfit::{Flaw, Misfit, Shape};
pub use self::sample::{Probe, Sample};
use crate::decode::DecodeError;

/// The number of an object's keys that are searched for a misspelling of a missing key.
const MAX_KEYS_SEARCHED: usize = 1000;

/// The reason why an event was skipped, or why the run ended early.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    pub cause: Cause,
    pub message: String,
    /// Where the event starts, if the problem is with one part of an input.
    pub location: Option<Box<Location>>,
    /// The place in the program that asked for a field, or that failed.
    pub site: Option<Site>,
    /// Further lines of explanation. A line that starts with `help: ` suggests a fix.
    pub notes: Vec<String>,
    /// The event or the header at fault, if it is malformed or does not fit.
    pub sample: Option<Box<Sample>>,
}

/// The class of a problem, by which the caller chooses an exit status.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The type of the program's events or results cannot be read or written as the options ask.
    UnsupportedType,
    /// A file cannot be read or written.
    Io,
    /// The reader of the output went away.
    OutputClosed,
    /// The program failed or reached a limit.
    Runtime(Fault),
    /// A result, such as an infinite number, has no form in the output.
    Unwritable,
    /// An event or a header does not fit the program's type, or a result does not fit the columns of the output.
    Mismatch,
    /// The input is not valid in its format, its encoding or its compression.
    Malformed,
}

/// A position in an input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    /// The name of the input.
    pub input: String,
    /// The number of the line, counted from 1.
    pub line: u64,
    /// The number of the event, counted from 1, if it is an element of an array.
    pub element: Option<u64>,
}

impl Problem {
    pub(crate) fn new(cause: Cause, message: impl Into<String>) -> Self {
        Self { cause, message: message.into(), location: None, site: None, notes: Vec::new(), sample: None }
    }

    pub(crate) fn malformed(message: impl Into<String>) -> Self {
        Self::new(Cause::Malformed, message)
    }

    /// Describes a failure to read the input called `name`, or to decode it.
    pub(crate) fn cannot_read(name: &str, error: &io::Error) -> Self {
        match error.get_ref().and_then(|inner| inner.downcast_ref::<DecodeError>()) {
            Some(DecodeError(description)) => Self::malformed(format!("{name} is {description}")),
            None => Self::new(Cause::Io, format!("cannot read {name}: {}", describe_io_error(error))),
        }
    }

    /// Describes a failure to write to `destination`, which is a phrase such as "the output".
    pub(crate) fn cannot_write(destination: &str, error: &io::Error) -> Self {
        Self::new(Cause::Io, format!("cannot write {destination}: {}", describe_io_error(error)))
    }

    /// Describes an event that the runtime could not read as a value. If the event is JSON, `text` starts with it.
    pub(crate) fn from_read_error(error: ReadError, text: &str) -> Self {
        match error {
            ReadError::Fault(fault) => fault.into(),
            ReadError::Malformed(_) => Self::malformed(error.describe_in(text)),
            ReadError::Mismatch(mismatch) => {
                let help = suggest_similar_key(&mismatch, text).or_else(|| mismatch.help());
                Self::new(Cause::Mismatch, mismatch.to_string()).with_site(mismatch.site).with_optional_help(help)
            }
        }
    }

    pub(crate) fn with_site(mut self, site: Option<Site>) -> Self {
        self.site = site;
        self
    }

    pub(crate) fn with_note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub(crate) fn with_help(self, help: impl fmt::Display) -> Self {
        self.with_note(format!("help: {help}"))
    }

    pub(crate) fn with_optional_help(self, help: Option<impl fmt::Display>) -> Self {
        match help {
            Some(help) => self.with_help(help),
            None => self,
        }
    }
}

/// Returns the system's words for an error, without its number.
fn describe_io_error(error: &io::Error) -> String {
    let text = error.to_string();
    match text.split_once(" (os error") {
        Some((words, _)) => words.to_owned(),
        None => text,
    }
}

/// If the mismatch is a missing key, looks in the event's text for a key of that object with a similar spelling.
fn suggest_similar_key(mismatch: &TypeMismatch, text: &str) -> Option<String> {
    let MismatchKind::MissingKey { key: missing_key, .. } = &mismatch.kind else { return None };
    let object = text.get(mismatch.offset..)?;
    let similar_key =
        json::keys(object).take(MAX_KEYS_SEARCHED).find(|key| is_near(NameKind::Key, missing_key, key))?;
    Some(format!("the event has `{}`", label(&similar_key)))
}

impl From<Fault> for Problem {
    fn from(fault: Fault) -> Self {
        let message = fault.to_string();
        if fault == Fault::EmptyCell {
            let help = "to allow for empty cells, read the column as an `Option`, as in `e.x ?? 0.0`";
            return Self::new(Cause::Mismatch, message).with_help(help);
        }
        Self::new(Cause::Runtime(fault), message)
    }
}

impl From<Failure> for Problem {
    fn from(failure: Failure) -> Self {
        Self::from(failure.fault).with_site(Some(failure.site))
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

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.input, self.line)?;
        if let Some(element) = self.element {
            write!(f, ", element {element}")?;
        }
        Ok(())
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.location {
            Some(location) => write!(f, "{location}: {}", self.message),
            None => f.write_str(&self.message),
        }
    }
}
