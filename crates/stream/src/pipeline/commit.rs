//! Commits chunks in the order of the input. All the writing and reporting of a run happens here.
//!
//! A worker knows only its own chunk. The [`Committer`] knows what came before: the true [`StreamState`], the event
//! that earlier chunks left unfinished, and how many lines and events they held.

use std::mem;

use memchr::memchr_iter;

use super::partial_event::PartialEvent;
use super::sink::{Sink, write_and_flush};
use crate::chunks::{Chunk, FileInfo};
use crate::output::OutputState;
use crate::problem::{Location, Problem};
use crate::table::Buffering;
use crate::worker::{BatchNotice, BatchProblem, MAX_REPORTED_SKIPS, StreamState, Worker};
use crate::{Notice, Summary, Writer};

/// The record of a batch that a worker made before its turn, from the start of its chunk.
pub struct Speculation {
    /// The state in which the worker guessed that the chunk starts.
    pub assumed_state: StreamState,
    /// The state after the batch, provided that the guess was right.
    pub resulting_state: StreamState,
}

/// The part of a run that only the thread whose turn it is may touch.
pub struct Committer {
    /// The number of the chunk whose turn it is.
    next_chunk_number: u64,
    /// Whether there is nothing more to commit, because the inputs have ended or the run has been finished.
    pub(super) is_closed: bool,
    /// The state after the latest chunk, or `None` before the first.
    pub(super) state: Option<StreamState>,
    partial_event: PartialEvent,
    position: FilePosition,
    /// The number of empty rows in the current file, which are reported once it ends.
    empty_rows: u64,
    pub(super) sink: Sink,
    rejects: Option<Writer>,
    pub(super) notify: Box<dyn FnMut(Notice) + Send>,
    pub(super) summary: Summary,
}

impl Committer {
    pub fn new(sink: Sink, rejects: Option<Writer>, notify: Box<dyn FnMut(Notice) + Send>) -> Self {
        Self {
            next_chunk_number: 0,
            is_closed: false,
            state: None,
            partial_event: PartialEvent::default(),
            position: FilePosition::START,
            empty_rows: 0,
            sink,
            rejects,
            notify,
            summary: Summary::default(),
        }
    }

    pub fn next_chunk_number(&self) -> u64 {
        self.next_chunk_number
    }

    pub fn is_turn_of(&self, chunk_number: u64) -> bool {
        self.next_chunk_number == chunk_number
    }

    pub fn end_turn(&mut self) {
        self.next_chunk_number += 1;
    }

    /// Ends the run because all the inputs have been read.
    pub fn end_input(&mut self) {
        self.is_closed = true;
    }

    /// Ends the run early.
    pub fn fail(&mut self, problem: Problem) {
        self.summary.problem = Some(problem);
    }

    pub fn has_failed(&self) -> bool {
        self.summary.problem.is_some()
    }

    /// Whether as many results have been written as the options allow, so that no more input is needed.
    pub fn has_reached_limit(&self) -> bool {
        self.sink.results_left() == 0
    }

    pub fn has_ended(&self) -> bool {
        self.is_closed || self.has_failed() || self.has_reached_limit()
    }

    /// Returns the state from which it is worth speculating on later chunks. There is none inside an event.
    pub fn predict_state(&self) -> Option<StreamState> {
        if self.partial_event.is_empty() { self.state.clone() } else { None }
    }

    /// Whether a chunk whose turn it is starts with an event, and in the state that was assumed.
    pub fn confirms(&mut self, chunk: &Chunk, assumed_state: &StreamState) -> bool {
        let state = self.take_state_for(chunk);
        let is_confirmed = self.partial_event.is_empty() && state == *assumed_state;
        self.state = Some(state);
        is_confirmed
    }

    /// Returns the line of the current file that holds the first byte that has not been committed.
    pub fn line(&self) -> u64 {
        self.position.line
    }

    /// Commits the events of a chunk. The worker processes the chunk now, unless it has done so already on a guess that
    /// proves right.
    pub fn commit_chunk(&mut self, worker: &mut Worker, chunk: &Chunk, speculation: Option<Speculation>) {
        let mut state = self.take_state_for(chunk);
        let result = if self.partial_event.is_empty() {
            self.commit_from_event_start(worker, chunk, &mut state, speculation)
        } else {
            self.commit_after_partial_event(worker, chunk, &mut state)
        };
        self.state = Some(state);

        if chunk.is_last || result.is_err() || self.has_reached_limit() {
            self.report_empty_rows(&chunk.file);
        }
        if let Err(problem) = result {
            self.fail(problem);
        }
    }

    /// Takes the state in which a chunk starts. A new file inherits only the state of the output.
    fn take_state_for(&mut self, chunk: &Chunk) -> StreamState {
        let output_state = match self.state.take() {
            Some(state) if state.file == chunk.file => return state,
            Some(previous_file_state) => previous_file_state.output,
            None => OutputState::default(),
        };
        self.position = FilePosition::START;
        self.partial_event = PartialEvent::default();
        StreamState::new(chunk.file.clone(), output_state)
    }

    /// Commits a chunk that does not start inside an event.
    fn commit_from_event_start(
        &mut self,
        worker: &mut Worker,
        chunk: &Chunk,
        state: &mut StreamState,
        speculation: Option<Speculation>,
    ) -> Result<(), Problem> {
        // A batch that reaches the limit on results may have gone on to events that must not be read.
        let is_within_limit = worker.output.has_stayed_below(self.sink.results_left());
        match speculation {
            Some(guess) if guess.assumed_state == *state && is_within_limit => *state = guess.resulting_state,
            _ => self.make_batch(worker, chunk.bytes, chunk.is_last, state),
        }
        let consumed = self.commit_batches(worker, chunk.bytes, chunk.is_last, state)?;
        self.partial_event = PartialEvent::new(chunk.bytes[consumed..].to_vec(), chunk.file.format);
        Ok(())
    }

    /// Appends a chunk to the unfinished event before it. If the event may now be complete, the two are processed and
    /// committed together.
    fn commit_after_partial_event(
        &mut self,
        worker: &mut Worker,
        chunk: &Chunk,
        state: &mut StreamState,
    ) -> Result<(), Problem> {
        self.partial_event.append(chunk.bytes);
        if !chunk.is_last && !self.partial_event.is_worth_parsing() {
            return Ok(());
        }
        let mut bytes = mem::take(&mut self.partial_event).into_bytes();
        self.make_batch(worker, &bytes, chunk.is_last, state);
        let consumed = self.commit_batches(worker, &bytes, chunk.is_last, state)?;
        bytes.drain(..consumed);
        self.partial_event = PartialEvent::new(bytes, chunk.file.format);
        Ok(())
    }

    /// Commits the batch that the worker has made from the start of `bytes`. As long as its batches are full, the
    /// worker then makes another from the bytes that are left. Returns the number of bytes that were consumed.
    fn commit_batches(
        &mut self,
        worker: &mut Worker,
        bytes: &[u8],
        is_last: bool,
        state: &mut StreamState,
    ) -> Result<usize, Problem> {
        let mut consumed = 0;
        loop {
            self.commit_batch(worker, &bytes[consumed..], state)?;
            consumed += worker.batch.consumed;
            if !worker.batch.is_full || self.has_reached_limit() {
                return Ok(consumed);
            }
            self.make_batch(worker, &bytes[consumed..], is_last, state);
        }
    }

    /// Has the worker make a batch in its turn, when it is known how many more results are wanted.
    fn make_batch(&self, worker: &mut Worker, bytes: &[u8], is_last: bool, state: &mut StreamState) {
        worker.output.max_results = self.sink.results_left();
        worker.make_batch(bytes, is_last, state);
    }

    /// Writes, reports and counts the batch that the worker has made from the start of `bytes`.
    fn commit_batch(&mut self, worker: &mut Worker, bytes: &[u8], state: &StreamState) -> Result<(), Problem> {
        let batch = &mut worker.batch;
        let file = &state.file;
        let locator = Locator { file, bytes, start: self.position };

        for note in batch.notes.drain(..) {
            (self.notify)(Notice::Note(format!("{}: {note}", file.name)));
        }
        self.write_rejects(&batch.rejects)?;
        let buffering = if file.is_live { Buffering::Flush } else { Buffering::MayHoldBack };
        self.sink.write(&worker.output, buffering)?;

        let mut reports_left = MAX_REPORTED_SKIPS.saturating_sub(self.summary.skipped);
        for notice in batch.notices.drain(..) {
            match notice {
                BatchNotice::Note { offset, text } => {
                    (self.notify)(Notice::Note(format!("{}:{}: {text}", file.name, locator.line_at(offset))));
                }
                BatchNotice::Skipped(problem) if reports_left > 0 => {
                    reports_left -= 1;
                    (self.notify)(Notice::Skipped(locator.locate(problem)));
                }
                BatchNotice::Skipped(_) => {}
            }
        }

        self.position.line = locator.line_at(batch.consumed);
        self.position.events += batch.events;
        self.empty_rows += batch.empty_rows;
        self.summary.events += batch.events;
        self.summary.skipped += batch.skipped;

        match batch.fatal_problem.take() {
            Some(problem) => Err(locator.locate(problem)),
            None => Ok(()),
        }
    }

    fn report_empty_rows(&mut self, file: &FileInfo) {
        let count = mem::take(&mut self.empty_rows);
        if count > 0 {
            let plural = if count == 1 { "" } else { "s" };
            (self.notify)(Notice::Note(format!("{}: passed over {count} empty row{plural}", file.name)));
        }
    }

    fn write_rejects(&mut self, bytes: &[u8]) -> Result<(), Problem> {
        if let Some(rejects) = &mut self.rejects
            && !bytes.is_empty()
        {
            write_and_flush(rejects, bytes).map_err(|error| Problem::cannot_write("the rejects", &error))?;
        }
        Ok(())
    }
}

/// How much of a file has been committed.
#[derive(Clone, Copy)]
struct FilePosition {
    /// The number of the line that holds the first byte that has not been committed.
    line: u64,
    /// The number of events before that byte.
    events: u64,
}

impl FilePosition {
    const START: Self = Self { line: 1, events: 0 };
}

/// Translates offsets in the input of a batch to locations in its file.
struct Locator<'a> {
    file: &'a FileInfo,
    bytes: &'a [u8],
    /// The position in the file at which `bytes` start.
    start: FilePosition,
}

impl Locator<'_> {
    fn line_at(&self, offset: usize) -> u64 {
        let before = &self.bytes[..offset.min(self.bytes.len())];
        self.start.line + memchr_iter(self.file.newline, before).count() as u64
    }

    /// Gives a problem the location of its event, and a note if the error itself is on a later line.
    fn locate(&self, batch_problem: BatchProblem) -> Problem {
        let BatchProblem { mut problem, event_offset, error_offset, element_index } = batch_problem;
        let line = self.line_at(event_offset);
        let element = element_index.map(|index| self.start.events + index + 1);
        problem.location = Some(Box::new(Location { input: self.file.name.clone(), line, element }));

        let error_line = self.line_at(error_offset);
        if error_line > line {
            problem.notes.insert(0, format!("the event starts there, and this is on line {error_line}"));
        }
        problem
    }
}
