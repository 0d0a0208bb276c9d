//! The progress bar of a stream subcommand, which counts the bytes that have been read.

use std::io::{self, IsTerminal, Read, Stdout, Write};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use rekind_stream::Reader;

/// The bar stays hidden for this long, so that a short run never shows it.
const DELAY_BEFORE_SHOWING: Duration = Duration::from_millis(300);

/// With at least this much input, the bar is shown from the start.
const MIN_BYTES_TO_SHOW_AT_ONCE: u64 = 32 << 20;

/// A progress bar on standard error, or nothing if there can be no bar. Clones refer to the same bar.
#[derive(Clone)]
pub struct Progress {
    bar: Option<ProgressBar>,
}

impl Progress {
    /// Creates a bar that is hidden at first, provided that the total is known and standard error is a terminal.
    pub fn new(total_bytes: Option<u64>) -> Progress {
        if total_bytes.is_none() || !io::stderr().is_terminal() {
            return Progress { bar: None };
        }
        let style =
            ProgressStyle::with_template("{wide_bar} {bytes}/{total_bytes} {eta}").expect("the template is valid");
        let bar = ProgressBar::with_draw_target(total_bytes, ProgressDrawTarget::hidden()).with_style(style);
        Progress { bar: Some(bar) }
    }

    /// Takes the bar off the screen while `write` writes something else.
    pub fn suspend<T>(&self, write: impl FnOnce() -> T) -> T {
        match &self.bar {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    /// Takes the bar off the screen for good.
    pub fn clear(&self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }

    /// Wraps a reader so that reading from it advances the bar.
    pub fn track(self, reader: Reader) -> Reader {
        Box::new(TrackedReader { reader, progress: self })
    }

    /// Wraps standard output so that writing to it does not garble the bar.
    pub fn share_terminal_with(&self, stdout: Stdout) -> SuspendingStdout {
        SuspendingStdout { stdout, progress: self.clone() }
    }

    fn advance(&self, bytes: usize) {
        let Some(bar) = &self.bar else {
            return;
        };
        if bar.is_hidden() && is_worth_showing(bar) {
            bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        bar.inc(bytes as u64);
    }
}

fn is_worth_showing(bar: &ProgressBar) -> bool {
    bar.elapsed() > DELAY_BEFORE_SHOWING || bar.length().is_some_and(|total| total >= MIN_BYTES_TO_SHOW_AT_ONCE)
}

/// A reader that advances the bar by the number of bytes that it reads.
struct TrackedReader {
    reader: Reader,
    progress: Progress,
}

impl Read for TrackedReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.progress.advance(count);
        Ok(count)
    }
}

/// Standard output, which suspends the bar during each write if both are on a terminal.
pub struct SuspendingStdout {
    stdout: Stdout,
    progress: Progress,
}

impl Write for SuspendingStdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let shares_terminal = self.progress.bar.is_some() && self.stdout.is_terminal();
        if shares_terminal {
            // The bar would be drawn over an unfinished line, such as that of a JSON array.
            if bytes.last().is_some_and(|&byte| byte != b'\n') {
                self.progress.clear();
            }
            self.progress.suspend(|| self.stdout.write_all(bytes))?;
        } else {
            self.stdout.write_all(bytes)?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stdout.flush()
    }
}
