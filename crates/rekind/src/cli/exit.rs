//! The ways in which the command can end.

use std::io;
use std::process::ExitCode;

use crate::{Diagnostic, Error, ErrorKind, codes};

/// The exit statuses, which `rekind --help` lists too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExitStatus {
    Success = 0,
    /// The program does not compile, or its type does not suit the command.
    CompileError = 1,
    /// The command line is wrong, or a file cannot be read or written.
    Usage = 2,
    /// The program failed as it ran, or its result cannot be written.
    RuntimeError = 3,
    /// The program's input is malformed, or does not fit its type.
    BadInput = 4,
}

impl From<ExitStatus> for ExitCode {
    fn from(status: ExitStatus) -> ExitCode {
        ExitCode::from(status as u8)
    }
}

/// The reason why a command ends before it has done its work. It is usually an error, but not always: see
/// [`EarlyExit::output_error`].
#[derive(Debug)]
pub struct EarlyExit {
    pub status: ExitStatus,
    /// The diagnostics that are still to be reported.
    pub diagnostics: Vec<Diagnostic>,
}

impl EarlyExit {
    pub fn new(status: ExitStatus, diagnostic: Diagnostic) -> EarlyExit {
        EarlyExit { status, diagnostics: vec![diagnostic] }
    }

    /// Ends the command with nothing more to report.
    pub fn silent(status: ExitStatus) -> EarlyExit {
        EarlyExit { status, diagnostics: Vec::new() }
    }

    /// Reports a mistake in the command line.
    pub fn usage_error(message: impl Into<String>) -> EarlyExit {
        EarlyExit::new(ExitStatus::Usage, Diagnostic::error(codes::USAGE, message))
    }

    /// Reports that the system could not carry out `action`, which is a phrase such as "read orders.json".
    pub fn io_error(action: impl AsRef<str>, error: &io::Error) -> EarlyExit {
        let message = format!("cannot {}: {}", action.as_ref(), describe_io_error(error));
        EarlyExit::new(ExitStatus::Usage, Diagnostic::error(codes::FILE, message))
    }

    /// Handles a failure to write to standard output. A closed pipe only means that the reader wants no more, as in
    /// `rekind … | head`, so the command then ends successfully.
    pub fn output_error(error: io::Error) -> EarlyExit {
        if error.kind() == io::ErrorKind::BrokenPipe {
            return EarlyExit::silent(ExitStatus::Success);
        }
        EarlyExit::io_error("write the output", &error)
    }

    /// Adds a suggested fix to each diagnostic.
    pub fn with_help(self, fix: &str) -> EarlyExit {
        let diagnostics = self.diagnostics.into_iter().map(|diagnostic| diagnostic.with_help(fix)).collect();
        EarlyExit { status: self.status, diagnostics }
    }
}

impl From<Error> for EarlyExit {
    fn from(error: Error) -> EarlyExit {
        let import_is_missing =
            error.diagnostics.iter().any(|diagnostic| diagnostic.code == rekind_frontend::codes::IMPORT_NOT_FOUND);
        let status = match error.kind() {
            // A missing import has the status of any other file that cannot be read.
            ErrorKind::Compile if import_is_missing => ExitStatus::Usage,
            ErrorKind::Compile => ExitStatus::CompileError,
            ErrorKind::Runtime | ErrorKind::Limit | ErrorKind::Interrupted => ExitStatus::RuntimeError,
            ErrorKind::Mismatch => ExitStatus::BadInput,
        };
        EarlyExit { status, diagnostics: error.diagnostics.into_iter().map(mention_limit_flag).collect() }
    }
}

/// If a diagnostic reports that a limit was reached, adds a note that names the flag for that limit.
fn mention_limit_flag(diagnostic: Diagnostic) -> Diagnostic {
    match diagnostic.code {
        codes::STACK_OVERFLOW => diagnostic.with_help("`--max-stack` sets the limit"),
        codes::OUT_OF_MEMORY => diagnostic.with_help("`--max-memory` sets the limit"),
        codes::OUT_OF_FUEL => diagnostic.with_help("`--fuel` sets the limit"),
        _ => diagnostic,
    }
}

/// Returns the system's words for an error, without the error's number.
pub fn describe_io_error(error: &io::Error) -> String {
    let text = error.to_string();
    match text.split_once(" (os error") {
        Some((words, _)) => words.to_owned(),
        None => text,
    }
}
