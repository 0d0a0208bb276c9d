//! Reports diagnostics, notes and statistics on standard error, in the form that the flags ask for.

use std::time::{Duration, Instant};

use rekind_runtime::host::Statistics;
use serde_json::json;

use super::exit::EarlyExit;
use super::options::{Flags, MessageFormat};
use super::output::{eprint_line, stderr_style};
use crate::{Diagnostic, Location, render};

/// The times that `--stats` reports.
pub struct Timings {
    compiling: Duration,
    running: Duration,
}

impl Timings {
    /// Ends the measurement of a command that began at `started`, and spent the time `compiling` before it ran any
    /// code.
    pub fn until_now(started: Instant, compiling: Duration) -> Timings {
        Timings { compiling, running: started.elapsed() - compiling }
    }
}

impl Flags {
    /// Prints errors and warnings.
    pub fn report(&self, diagnostics: &[Diagnostic]) {
        if !diagnostics.is_empty() {
            eprint_line(self.render(diagnostics));
        }
    }

    /// Returns the text of errors and warnings, without a final line break.
    pub fn render(&self, diagnostics: &[Diagnostic]) -> String {
        match self.message_format {
            MessageFormat::Human => render::render_all(diagnostics, stderr_style()),
            MessageFormat::Json => {
                let lines: Vec<String> =
                    diagnostics.iter().map(|diagnostic| JsonMessage::from_diagnostic(diagnostic).to_line()).collect();
                lines.join("\n")
            }
        }
    }

    /// Prints a message that is neither an error nor a warning.
    pub fn note(&self, message: &str) {
        match self.message_format {
            MessageFormat::Human => eprint_line(format!("note: {}", render::escape_control_characters(message))),
            MessageFormat::Json => eprint_line(JsonMessage::note(message).to_line()),
        }
    }

    /// Prints the diagnostics of a failed run now, so that something can follow them. The exit status stays.
    pub fn report_failure(&self, outcome: &mut Result<(), EarlyExit>) {
        if let Err(exit) = outcome {
            self.report(&exit.diagnostics);
            exit.diagnostics.clear();
        }
    }

    /// Ends a run whose input failed before the program had a heap to measure.
    pub fn abandon_run(&self, exit: EarlyExit, timings: Timings) -> EarlyExit {
        self.finish_run(Err(exit), timings, Statistics::default).expect_err("the outcome is passed on")
    }

    /// Prints the statistics of a run if `--stats` asks for them, and passes the run's outcome on.
    ///
    /// The statistics must be the last line, so a failure is then reported here and not left to the caller.
    pub fn finish_run(
        &self,
        mut outcome: Result<(), EarlyExit>,
        timings: Timings,
        gather_statistics: impl FnOnce() -> Statistics,
    ) -> Result<(), EarlyExit> {
        if !self.stats {
            return outcome;
        }
        self.report_failure(&mut outcome);
        let Statistics { allocations, peak_heap_bytes, leaked_objects } = gather_statistics();
        let compile_ms = milliseconds(timings.compiling);
        let run_ms = milliseconds(timings.running);
        eprint_line(format!(
            "{{\"compile_ms\":{compile_ms:.3},\"run_ms\":{run_ms:.3},\"allocations\":{allocations},\
             \"peak_heap_bytes\":{peak_heap_bytes},\"leaked_objects\":{leaked_objects}}}"
        ));
        outcome
    }
}

fn milliseconds(duration: Duration) -> f64 {
    duration.as_secs_f64() * 1000.0
}

/// A diagnostic or a note as `--message-format json` prints it.
struct JsonMessage<'a> {
    severity: &'static str,
    code: Option<&'a str>,
    message: &'a str,
    notes: Vec<String>,
    location: Option<Location<'a>>,
}

impl<'a> JsonMessage<'a> {
    fn from_diagnostic(diagnostic: &'a Diagnostic) -> JsonMessage<'a> {
        JsonMessage {
            severity: if diagnostic.is_error() { "error" } else { "warning" },
            code: Some(diagnostic.code()),
            message: diagnostic.message(),
            notes: diagnostic.notes(),
            location: diagnostic.location(),
        }
    }

    fn note(message: &'a str) -> JsonMessage<'a> {
        JsonMessage { severity: "note", code: None, message, notes: Vec::new(), location: None }
    }

    /// Writes the message as one JSON object. It is put together by hand because `serde_json`'s objects sort their
    /// keys.
    fn to_line(&self) -> String {
        let members = [
            ("severity", json!(self.severity)),
            ("code", json!(self.code)),
            ("message", json!(self.message)),
            ("notes", json!(self.notes)),
            ("file", json!(self.location.map(|location| location.file))),
            ("line", json!(self.location.map(|location| location.line))),
            ("column", json!(self.location.map(|location| location.column))),
        ];
        let members: Vec<String> = members.iter().map(|(key, value)| format!("\"{key}\":{value}")).collect();
        format!("{{{}}}", members.join(","))
    }
}
