//! Writes to standard output and standard error. Unlike `println!`, nothing here panics when a stream is closed or a
//! disk is full.

use std::env;
use std::io::{self, IsTerminal, Write};

use rekind_runtime::trace::TraceSink;

use super::exit::EarlyExit;
use crate::render::Style;

/// Writes to standard output, and flushes it.
pub fn print(text: impl AsRef<[u8]>) -> Result<(), EarlyExit> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(text.as_ref()).map_err(EarlyExit::output_error)?;
    stdout.flush().map_err(EarlyExit::output_error)
}

/// Writes a line to standard error. A failure is ignored, since there is nowhere left to report it.
pub fn eprint_line(line: impl AsRef<str>) {
    let _ = io::stderr().write_all(format!("{}\n", line.as_ref()).as_bytes());
}

/// Returns the sink that writes the lines of `trace` to standard error.
pub fn trace_sink() -> TraceSink {
    TraceSink::new(|line| eprint_line(line))
}

/// Decides whether diagnostics on standard error are coloured.
pub fn stderr_style() -> Style {
    if io::stderr().is_terminal() && allows_colour() { Style::Coloured } else { Style::Plain }
}

/// Decides whether indented JSON on standard output is coloured.
pub fn is_stdout_coloured() -> bool {
    io::stdout().is_terminal() && allows_colour()
}

/// Whether the environment allows colours on a terminal.
fn allows_colour() -> bool {
    let user_wants_no_colour = env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let terminal_is_dumb = env::var_os("TERM").is_some_and(|value| value == "dumb");
    !user_wants_no_colour && !terminal_is_dumb
}
