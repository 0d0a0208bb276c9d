//! One thread's work on a chunk: find the events, run the program, and gather what that gives.
//!
//! A worker has no effect on the outside, so the pipeline is free to discard its batch.

mod json;
mod rows;

use std::ops::Range;
use std::sync::Arc;

use encoding_rs::UTF_8;
use memchr::memchr;

use crate::csv::Cells;
use crate::header::{Header, Needs};
use crate::machine::Machine;
use crate::output::{Layout, Output};
use crate::problem::Problem;
use crate::source::File;
use crate::{InputFormat, MAX_EVENT_BYTES, Options};

/// How many skipped events are reported one by one.
pub const REPORTED_SKIPS: usize = 5;
/// A worker pauses once it has this much output.
const BATCH_BYTES: usize = 1 << 20;

/// What the reader expects next.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Phase {
    Lines,
    Array(json::InArray),
    Header,
    Rows(Arc<Header>),
}

/// All that reading a chunk takes over from those before it, but for an unfinished event.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cursor {
    pub file: Arc<File>,
    pub phase: Phase,
    /// Whether the rest of the line belongs to a malformed event.
    is_discarding: bool,
    has_had_events: bool,
    pub layout: Layout,
}

impl Cursor {
    pub fn new(file: Arc<File>, layout: Layout) -> Self {
        let phase = match file.format {
            InputFormat::JsonLines => Phase::Lines,
            InputFormat::Json | InputFormat::JsonOrLines => Phase::Array(json::InArray::Before),
            InputFormat::Csv | InputFormat::Tsv => Phase::Header,
        };
        Self { file, phase, is_discarding: false, has_had_events: false, layout }
    }
}

/// A problem whose place is known only within its chunk.
pub struct Unplaced {
    pub problem: Problem,
    /// Where the event starts, and where the fault is.
    pub span: Range<usize>,
    /// How many events of the batch precede it, if it is an element of an array.
    pub element: Option<u64>,
}

#[derive(Default)]
pub struct Batch {
    /// How many bytes were dealt with. The rest is an unfinished event, unless the worker paused.
    pub consumed: usize,
    pub has_paused: bool,
    pub events: u64,
    pub skipped: u64,
    pub empty_rows: u64,
    /// The first few of those skipped.
    pub problems: Vec<Unplaced>,
    pub rejects: Vec<u8>,
    pub notes: Vec<String>,
    pub fatal: Option<Unplaced>,
}

/// Why a worker leaves the rest of a chunk.
enum Halt {
    /// More input is needed, or there is none.
    Starved,
    Paused,
    Fatal,
}

/// The chunk that is being read. `batch.consumed` is the offset in it.
struct Pass<'a> {
    bytes: &'a [u8],
    is_last: bool,
    cursor: &'a mut Cursor,
    /// The longest run of UTF-8 from an offset on, as last worked out.
    valid: (usize, &'a str),
}

impl<'a> Pass<'a> {
    /// The text from `at` to the end, or to the first byte that is not UTF-8.
    #[inline]
    fn text(&mut self, at: usize) -> &'a str {
        match self.valid.1.get(at.wrapping_sub(self.valid.0)..) {
            Some(text) if !text.is_empty() => text,
            _ => {
                let valid = |length| std::str::from_utf8(&self.bytes[at..at + length]).expect("it is valid so far");
                self.valid = (at, std::str::from_utf8(&self.bytes[at..]).unwrap_or_else(|it| valid(it.valid_up_to())));
                self.valid.1
            }
        }
    }

    /// Whether the text that ends at `end` is cut off by bytes that no later ones can make UTF-8.
    fn is_invalid_at(&self, end: usize) -> bool {
        let rest = &self.bytes[end..self.bytes.len().min(end + 4)];
        std::str::from_utf8(rest)
            .is_err_and(|error| error.valid_up_to() == 0 && (self.is_last || error.error_len().is_some()))
    }

    fn undecodable(&self) -> Problem {
        let problem = Problem::malformed(format!("the text is not valid {}", self.cursor.file.encoding.name()));
        match self.cursor.file.encoding == UTF_8 {
            true => problem.help("name the file's encoding, as in `--encoding windows-1252`"),
            false => problem,
        }
    }
}

pub struct Worker {
    pub machine: Machine,
    pub output: Output,
    pub batch: Batch,
    options: Options,
    keeps_rejects: bool,
    needs: Needs,
    cells: Cells,
}

impl Worker {
    pub fn new(machine: Machine, options: &Options, keeps_rejects: bool) -> Self {
        Self {
            needs: Needs::new(machine.instance.types(), machine.event_type),
            machine,
            output: Output::new(options),
            batch: Batch::default(),
            options: options.clone(),
            keeps_rejects,
            cells: Cells::default(),
        }
    }

    /// Makes a new batch and new output from `bytes`. If `is_last`, the file ends with them.
    pub fn process(&mut self, bytes: &[u8], is_last: bool, cursor: &mut Cursor) {
        self.batch = Batch::default();
        self.output.bytes.clear();
        self.output.layout = cursor.layout.clone();
        self.output.is_from_csv = matches!(cursor.phase, Phase::Header | Phase::Rows(_));
        let mut pass = Pass { bytes, is_last, cursor, valid: (0, "") };
        let halt = loop {
            let progress = match pass.cursor.phase.clone() {
                _ if pass.cursor.is_discarding => self.discard(&mut pass),
                Phase::Lines => self.lines(&mut pass),
                Phase::Array(place) => self.array(&mut pass, place),
                Phase::Header => self.header(&mut pass),
                Phase::Rows(header) => self.rows(&mut pass, &header),
            };
            if let Err(halt) = progress {
                break halt;
            }
        };
        self.batch.has_paused = matches!(halt, Halt::Paused);
        if matches!(halt, Halt::Starved) && !pass.cursor.is_discarding {
            self.batch.consumed = self.line_start(&pass);
        }
        cursor.has_had_events |= self.batch.events > 0;
        cursor.layout = self.output.layout.clone();
    }

    /// Counts an event that ends at `next`.
    #[inline]
    fn advance(&mut self, next: usize) -> Result<(), Halt> {
        self.batch.events += 1;
        self.batch.consumed = next;
        if self.output.bytes.len() > BATCH_BYTES { Err(Halt::Paused) } else { Ok(()) }
    }

    /// Ends the run, even if errors are skipped.
    fn stop(&mut self, span: Range<usize>, problem: Problem) -> Halt {
        self.batch.fatal = Some(Unplaced { problem, span, element: None });
        Halt::Fatal
    }

    /// Skips the event at hand or ends the run, as the options say. `fault` is an offset in the event.
    #[cold]
    fn fail(&mut self, pass: &Pass, fault: usize, problem: impl FnOnce() -> Problem) -> Result<(), Halt> {
        let (start, is_element) =
            (self.batch.consumed, matches!(pass.cursor.phase, Phase::Array(it) if it.is_inside()));
        let element = is_element.then_some(self.batch.events);
        let unplaced = || Unplaced { problem: problem(), span: start..start + fault, element };
        if !self.options.skip_errors || self.machine.is_stuck() {
            self.batch.fatal = Some(unplaced());
            return Err(Halt::Fatal);
        }
        if self.batch.problems.len() < REPORTED_SKIPS {
            self.batch.problems.push(unplaced());
        }
        self.batch.skipped += 1;
        Ok(())
    }

    /// Keeps the text of a skipped event, with its own line break if it has one.
    fn reject(&mut self, text: &[u8]) {
        if self.keeps_rejects {
            self.batch.rejects.extend_from_slice(text);
            self.batch.rejects.extend((!matches!(text.last(), Some(b'\n' | b'\r'))).then_some(b'\n'));
        }
    }

    /// The event at hand is malformed, so reading resumes on the line after its first.
    #[cold]
    fn malformed(&mut self, pass: &mut Pass, fault: usize, problem: impl FnOnce() -> Problem) -> Result<(), Halt> {
        self.fail(pass, fault, problem)?;
        self.batch.events += 1;
        self.batch.consumed = self.line_start(pass);
        pass.cursor.is_discarding = true;
        Ok(())
    }

    /// The event at hand goes on past the text that ends at `end`.
    #[cold]
    fn unfinished(&mut self, pass: &mut Pass, end: usize, cut_short: &str) -> Result<(), Halt> {
        let length = end - self.batch.consumed;
        let (fault, problem) = if pass.is_invalid_at(end) {
            (length, pass.undecodable())
        } else if length > MAX_EVENT_BYTES {
            (
                0,
                self.with_format_hint(
                    pass,
                    Problem::malformed(format!("an event is longer than the limit of {} MiB", MAX_EVENT_BYTES >> 20)),
                ),
            )
        } else if pass.is_last {
            (0, Problem::malformed(cut_short))
        } else {
            return Err(Halt::Starved);
        };

        self.malformed(pass, fault, || problem)
    }

    fn discard(&mut self, pass: &mut Pass) -> Result<(), Halt> {
        let rest = &pass.bytes[self.batch.consumed..];
        let end = memchr(pass.cursor.file.newline, rest).map(|at| at + 1);
        let line = &rest[..end.unwrap_or(rest.len())];
        self.batch.consumed += line.len();
        if end.is_none() && !pass.is_last {
            self.batch.rejects.extend(line.iter().filter(|_| self.keeps_rejects));
            return Err(Halt::Starved);
        }
        self.reject(line);
        pass.cursor.is_discarding = false;
        Ok(())
    }
}
