//! What a worker does about an event that fails: it ends the run, or skips the event and keeps its text.
//!
//! If an event is well formed, its end is known, and reading resumes there. A malformed event has no known end, so only
//! its first line is discarded, and reading resumes on the next.
//!
//! ```text
//! {"n":          malformed, so this line is rejected
//! {"n":1}        read as an event
//! {"n":          well formed but not an Int, so both its lines are rejected
//! "4"}
//! ```

use memchr::memchr;

use super::{BatchInput, Phase, Stop, Worker};
use crate::csv::NO_QUOTES_HELP;
use crate::job::{MAX_EVENT_BYTES, MAX_EVENT_MIB};
use crate::json::FROM_JSON_HELP;
use crate::problem::Problem;

/// The number of skipped events in a run that are reported one by one.
pub const MAX_REPORTED_SKIPS: u64 = 5;

/// A problem whose position is known only relative to its batch. It gets its location when the batch is committed.
pub struct BatchProblem {
    pub problem: Problem,
    /// The offset in the batch's input at which the event starts.
    pub event_offset: usize,
    /// The offset in the batch's input at which the error was found.
    pub error_offset: usize,
    /// The number of events before this one in the batch, if it is an element of an array.
    pub element_index: Option<u64>,
}

/// Something to tell the user about one event of a batch.
pub enum BatchNotice {
    /// A remark on what is at this offset in the batch's input.
    Note {
        offset: usize,
        text: String,
    },
    Skipped(BatchProblem),
}

impl Worker {
    /// Makes a remark on the current event.
    pub fn note_event(&mut self, text: impl Into<String>) {
        self.note_at(self.batch.consumed, text);
    }

    pub fn note_at(&mut self, offset: usize, text: impl Into<String>) {
        self.batch.notices.push(BatchNotice::Note { offset, text: text.into() });
    }

    /// Ends the run with a problem at `offset` in the input, even if errors are skipped.
    pub fn fail_run(&mut self, offset: usize, problem: Problem) -> Stop {
        self.batch.fatal_problem =
            Some(BatchProblem { problem, event_offset: offset, error_offset: offset, element_index: None });
        Stop::Fatal
    }

    /// Ends the run because of the current event, or counts the event as skipped if the options allow that. In that
    /// case the caller must still reject the event's text and move past it.
    ///
    /// The error is `offset_in_event` bytes into the event. `describe` is called only if the problem may be reported.
    #[cold]
    pub fn fail_event(
        &mut self,
        input: &BatchInput,
        offset_in_event: usize,
        describe: impl FnOnce() -> Problem,
    ) -> Result<(), Stop> {
        if !self.options.skip_errors || self.evaluator.has_lost_state() {
            self.batch.fatal_problem = Some(self.at_current_event(input, offset_in_event, describe()));
            return Err(Stop::Fatal);
        }
        if self.batch.skipped < MAX_REPORTED_SKIPS {
            let problem = self.at_current_event(input, offset_in_event, describe());
            self.batch.notices.push(BatchNotice::Skipped(problem));
        }
        self.batch.skipped += 1;
        Ok(())
    }

    fn at_current_event(&self, input: &BatchInput, offset_in_event: usize, problem: Problem) -> BatchProblem {
        let problem = self.with_sample(input, problem);
        let event_offset = self.batch.consumed;
        let element_index = match input.state.phase {
            Phase::JsonArray(position) if position.expects_element() => Some(self.batch.events),
            _ => None,
        };
        BatchProblem { problem, event_offset, error_offset: event_offset + offset_in_event, element_index }
    }

    /// Fails the current event as [`Worker::fail_event`] does, when its end is not known. If the event is skipped, the
    /// next step discards its first line.
    #[cold]
    pub fn fail_malformed_event(
        &mut self,
        input: &mut BatchInput,
        offset_in_event: usize,
        describe: impl FnOnce() -> Problem,
    ) -> Result<(), Stop> {
        self.fail_event(input, offset_in_event, describe)?;
        self.batch.events += 1;
        self.batch.consumed = self.event_start_with_indentation(input);
        input.state.is_discarding_line = true;
        Ok(())
    }

    /// Deals with a current event that is still unfinished at the offset `text_end`, where the text ends. The batch
    /// ends if more input can complete the event, and otherwise the event is malformed.
    #[cold]
    pub fn handle_unfinished_event(
        &mut self,
        input: &mut BatchInput,
        text_end: usize,
        message_at_end_of_file: &str,
    ) -> Result<(), Stop> {
        let length = text_end - self.batch.consumed;
        if input.is_invalid_at(text_end) {
            let problem = input.encoding_problem();
            return self.fail_malformed_event(input, length, || problem);
        }
        let problem = if length > MAX_EVENT_BYTES {
            let message = format!("an event is longer than the limit of {MAX_EVENT_MIB} MiB");
            Problem::malformed(message).with_optional_help(self.help_for_long_event(input))
        } else if input.is_last {
            Problem::malformed(message_at_end_of_file)
        } else {
            return Err(Stop::OutOfInput);
        };
        self.fail_malformed_event(input, 0, || problem)
    }

    /// Suggests a flag under which the current event, which is too long, would be several.
    fn help_for_long_event(&self, input: &BatchInput) -> Option<&'static str> {
        match input.state.phase {
            Phase::CsvRows(_) if self.cells.has_quoted_cell => Some(NO_QUOTES_HELP),
            Phase::JsonLines if self.is_first_event(input) && input.bytes[self.batch.consumed] == b'[' => {
                Some(FROM_JSON_HELP)
            }
            _ => None,
        }
    }

    /// Whether the current event is the first of its file.
    pub fn is_first_event(&self, input: &BatchInput) -> bool {
        !input.state.has_had_events && self.batch.events == 0
    }

    /// Rejects the rest of the current line, which may go on in the next chunk.
    pub(super) fn discard_line(&mut self, input: &mut BatchInput) -> Result<(), Stop> {
        let rest = &input.bytes[self.batch.consumed..];
        let line = match memchr(input.state.file.newline, rest) {
            Some(newline) => &rest[..=newline],
            None if input.is_last => rest,
            None => {
                self.batch.consumed += rest.len();
                if self.keeps_rejects {
                    self.batch.rejects.extend_from_slice(rest);
                }
                return Err(Stop::OutOfInput);
            }
        };
        self.batch.consumed += line.len();
        self.reject(line);
        input.state.is_discarding_line = false;
        Ok(())
    }

    /// Keeps the text of a skipped event, and adds a line break unless it ends with one.
    pub fn reject(&mut self, text: &[u8]) {
        if !self.keeps_rejects {
            return;
        }
        self.batch.rejects.extend_from_slice(text);
        if !matches!(text.last(), Some(b'\n' | b'\r')) {
            self.batch.rejects.push(b'\n');
        }
    }
}
