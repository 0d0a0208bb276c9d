//! One thread's work on a chunk: it finds the events, runs the program on each, and gathers the outcome in a batch.
//!
//! A worker has no effect on the outside, so the pipeline is free to discard its batch. It is a state machine whose
//! [`Phase`] says what comes next in the file. The steps for each phase are in the modules `json` and `csv`, and each
//! returns `Ok` to go on or a [`Stop`] to end the batch.
//!
//! ```text
//! program   fun e -> e.n + 1, skipping errors
//! bytes     {"n":1}\n{"n":"x"}\n{"n":
//!
//! output    2\n
//! batch     2 events, of which 1 was skipped; 18 bytes consumed, which leaves {"n":
//! ```

mod errors;
mod input;
mod share;
mod state;

use std::sync::Arc;

pub use self::errors::{BatchNotice, BatchProblem, MAX_REPORTED_SKIPS};
pub use self::input::BatchInput;
pub use self::share::Shares;
pub use self::state::{Phase, StreamState};
use crate::Options;
use crate::csv::{Cells, ColumnRequirements};
use crate::evaluator::Evaluator;
use crate::output::{Output, OutputState};

/// A worker keeps this much of the text that it reads first.
pub const MAX_FIRST_BYTES: usize = 8 << 10;

/// The outcome of processing some bytes, apart from the formatted results, which are in the worker's [`Output`].
#[derive(Default)]
pub struct Batch {
    /// The number of bytes that have been dealt with. While the batch is being made, this is the offset of the *current
    /// event*. Afterwards, the bytes beyond it are an unfinished event, unless the batch is full or ends the run.
    pub consumed: usize,
    /// Whether the batch ended because it has enough output, so that another must be made from the bytes that are left.
    pub is_full: bool,
    /// The number of events, including those that were skipped.
    pub events: u64,
    /// The number of events that were skipped.
    pub skipped: u64,
    /// The number of CSV rows that were passed over because all their cells are empty. They are not events.
    pub empty_rows: u64,
    /// The remarks on events, and the problems with the first few that were skipped, in the order of the input.
    pub notices: Vec<BatchNotice>,
    /// The text of the events that were skipped, if the job keeps it.
    pub rejects: Vec<u8>,
    /// Remarks on the file as a whole, which come before its first result.
    pub notes: Vec<String>,
    /// The problem that ends the run once this batch has been committed.
    pub fatal_problem: Option<BatchProblem>,
}

/// The reason why a batch ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    /// The bytes that are left, if any, are too few to go on with.
    OutOfInput,
    /// The batch has enough output.
    BatchFull,
    /// A problem ends the run. It has been recorded in the batch.
    Fatal,
}

/// An instance of the program, with all that one thread needs to run it on chunks.
pub struct Worker {
    pub evaluator: Evaluator,
    /// The formatted results of the latest batch.
    pub output: Output,
    /// The latest batch.
    pub batch: Batch,
    pub options: Options,
    /// What the program asks of the header of a CSV file.
    pub column_requirements: ColumnRequirements,
    /// The cells of the current CSV row.
    pub cells: Cells,
    /// The text of the first events of the run. The help for a later event is tried on them too.
    pub first_text: Vec<u8>,
    /// Whether the text of skipped events is gathered in the batch.
    keeps_rejects: bool,
    /// The division of memory between this worker and others, once there are others that share its limits.
    shares: Option<Arc<Shares>>,
}

impl Worker {
    pub fn new(evaluator: Evaluator, options: &Options, keeps_rejects: bool) -> Self {
        Self {
            column_requirements: ColumnRequirements::new(evaluator.instance.types(), evaluator.event_type),
            evaluator,
            output: Output::new(options),
            batch: Batch::default(),
            options: options.clone(),
            cells: Cells::default(),
            first_text: Vec::new(),
            keeps_rejects,
            shares: None,
        }
    }

    /// Replaces the worker's batch and output with those of `bytes`, and advances `state` past the bytes that it
    /// consumes. If `is_last`, the file ends with `bytes`.
    pub fn make_batch(&mut self, bytes: &[u8], is_last: bool, state: &mut StreamState) {
        match self.shares.clone() {
            Some(shares) => self.make_batch_sharing(&shares, bytes, is_last, state),
            None => self.fill_batch(bytes, is_last, state),
        }
    }

    /// Makes a batch within the limits that the instance has now.
    fn fill_batch(&mut self, bytes: &[u8], is_last: bool, state: &mut StreamState) {
        self.restart(state.output.clone());

        let mut input = BatchInput::new(bytes, is_last, state);
        let stop = loop {
            if let Err(stop) = self.step(&mut input) {
                break stop;
            }
        };
        self.batch.is_full = stop == Stop::BatchFull;
        if stop == Stop::OutOfInput && !input.state.is_discarding_line {
            // An unfinished event keeps its indentation, in case it is later rejected.
            self.batch.consumed = self.event_start_with_indentation(&input);
        }

        if self.batch.events > 0 {
            state.has_had_events = true;
            let room = MAX_FIRST_BYTES - self.first_text.len();
            self.first_text.extend_from_slice(&bytes[..self.batch.consumed.min(room)]);
        }
        state.output = self.output.state.clone();
    }

    /// Forgets the latest batch, which may have been discarded.
    pub fn restart(&mut self, output_state: OutputState) {
        self.batch = Batch::default();
        self.output.restart(output_state);
        self.evaluator.instance.store().take_guessed_number();
    }

    /// Processes input until the state calls for another kind of step, or the batch ends.
    #[inline]
    fn step(&mut self, input: &mut BatchInput) -> Result<(), Stop> {
        if input.state.is_discarding_line {
            return self.discard_line(input);
        }
        match &input.state.phase {
            Phase::JsonLines => self.process_json_lines(input),
            &Phase::JsonArray(position) => self.process_json_array(input, position),
            Phase::Lines => self.process_lines(input),
            Phase::CsvHeader => self.process_csv_header(input),
            Phase::CsvRows(header) => {
                let header = header.clone();
                self.process_csv_rows(input, &header)
            }
        }
    }

    /// Counts the current event, and moves on to the offset `next`.
    #[inline]
    pub fn finish_event(&mut self, next: usize) -> Result<(), Stop> {
        self.batch.events += 1;
        self.batch.consumed = next;
        if self.output.is_full() { Err(Stop::BatchFull) } else { Ok(()) }
    }
}
