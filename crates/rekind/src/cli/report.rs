//! What the command says, and how it ends. Nothing here panics when a stream is closed or a disk is full.

use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use rekind_runtime::host::Statistics;
use serde_json::json;

use super::options::{Flags, MessageFormat};
use crate::{Diagnostic, Error, ErrorKind, codes, render};

/// The exit statuses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Done = 0,
    Refused = 1,
    Usage = 2,
    Failed = 3,
    BadInput = 4,
}

/// Why a command ends early, and what it has to say.
#[derive(Debug)]
pub struct Stop {
    pub status: Status,
    pub diagnostics: Vec<Diagnostic>,
}

impl Stop {
    pub fn new(status: Status, diagnostic: Diagnostic) -> Stop {
        Stop { status, diagnostics: vec![diagnostic] }
    }

    pub fn usage(message: impl Into<String>) -> Stop {
        Stop::new(Status::Usage, Diagnostic::error(codes::USAGE, message))
    }

    /// `doing` reads as in "cannot read orders.json".
    pub fn file(doing: impl AsRef<str>, error: &io::Error) -> Stop {
        Stop::new(
            Status::Usage,
            Diagnostic::error(codes::FILE, format!("cannot {}: {}", doing.as_ref(), reason(error))),
        )
    }

    /// A reader that has gone away wants no more, which is no error.
    pub fn output(error: io::Error) -> Stop {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Stop { status: Status::Done, diagnostics: Vec::new() },
            _ => Stop::file("write the output", &error),
        }
    }
}

/// The system's words for an error, without its number.
pub fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or(&text).to_owned()
}

impl From<Error> for Stop {
    fn from(error: Error) -> Stop {
        let lacks_file = error.diagnostics.iter().any(|it| it.code == rekind_frontend::codes::IMPORT_NOT_FOUND);
        let status = match error.kind() {
            ErrorKind::Compile if lacks_file => Status::Usage,
            ErrorKind::Compile => Status::Refused,
            ErrorKind::Runtime | ErrorKind::Limit => Status::Failed,
            ErrorKind::Mismatch => Status::BadInput,
        };
        let diagnostics = error.diagnostics.into_iter().map(|diagnostic| match diagnostic.code {
            codes::STACK => diagnostic.help("`--max-stack` sets the limit"),
            codes::MEMORY => diagnostic.help("`--max-memory` sets the limit"),
            codes::FUEL => diagnostic.help("`--fuel` sets the limit"),
            _ => diagnostic,
        });
        Stop { status, diagnostics: diagnostics.collect() }
    }
}

pub fn print(text: impl AsRef<[u8]>) -> Result<(), Stop> {
    let mut out = io::stdout().lock();
    out.write_all(text.as_ref()).and_then(|()| out.flush()).map_err(Stop::output)
}

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
pub fn say(line: impl AsRef<str>) {
    let _ = io::stderr().write_all(format!("{}\n", line.as_ref()).as_bytes());
}

pub fn has_colour(stream: &impl IsTerminal) -> bool {
    let is_set = |name, test: fn(&std::ffi::OsStr) -> bool| std::env::var_os(name).is_some_and(|value| test(&value));
    stream.is_terminal() && !is_set("NO_COLOR", |value| !value.is_empty()) && !is_set("TERM", |value| value == "dumb")
}

impl Flags {
    pub fn report(&self, diagnostics: &[Diagnostic]) {
        match self.message_format {
            _ if diagnostics.is_empty() => {}
            MessageFormat::Human => say(render::render_all(diagnostics, has_colour(&io::stderr()))),
            MessageFormat::Json => diagnostics.iter().for_each(|diagnostic| say(as_json(diagnostic))),
        }
    }

    /// Says something that is neither an error nor a warning.
    pub fn note(&self, message: &str) {
        match self.message_format {
            MessageFormat::Human => say(format!("note: {}", render::harmless(message))),
            MessageFormat::Json => say(json_line("note", None, message, &[], None)),
        }
    }

    /// Reports how a run ended and then, if they are asked for, its statistics, so that those are the last line.
    pub fn conclude(
        &self,
        outcome: Result<(), Stop>,
        [compiling, running]: [Duration; 2],
        statistics: impl FnOnce() -> Statistics,
    ) -> Result<(), Stop> {
        if !self.stats {
            return outcome;
        }
        let outcome = outcome.map_err(|stop| {
            self.report(&stop.diagnostics);
            Stop { diagnostics: Vec::new(), ..stop }
        });
        let Statistics { allocations, peak_heap_bytes, leaked_objects } = statistics();
        let [compile_ms, run_ms] = [compiling, running].map(|time| time.as_secs_f64() * 1e3);
        say(format!(
            "{{\"compile_ms\":{compile_ms:.3},\"run_ms\":{run_ms:.3},\"allocations\":{allocations},\
             \"peak_heap_bytes\":{peak_heap_bytes},\"leaked_objects\":{leaked_objects}}}"
        ));
        outcome
    }
}

fn as_json(diagnostic: &Diagnostic) -> String {
    let severity = if diagnostic.is_error() { "error" } else { "warning" };
    json_line(severity, Some(diagnostic.code), &diagnostic.message, &diagnostic.notes(), diagnostic.location())
}

fn json_line(
    severity: &str,
    code: Option<&str>,
    message: &str,
    notes: &[String],
    at: Option<crate::Location>,
) -> String {
    let members = [
        ("severity", json!(severity)),
        ("code", json!(code)),
        ("message", json!(message)),
        ("notes", json!(notes)),
        ("file", json!(at.map(|at| at.file))),
        ("line", json!(at.map(|at| at.line))),
        ("column", json!(at.map(|at| at.column))),
    ];
    format!("{{{}}}", members.map(|(key, value)| format!("\"{key}\":{value}")).join(","))
}
