//! A worker's steps through states, each of which is an event of `--merge`.
//!
//! A state ends with the line that closes its brackets, so it may have been indented over several lines. A bracket at
//! the very start of a line always opens a new state, so one that was cut short does not swallow those after it.
//!
//! ```text
//! input                  states
//! 5\r\n\r\n6             5   6
//! [\n  1\n]\n[2]\n       [\n  1\n]   [2]
//! [1,\n[2]\n             [1, is cut short   [2]
//! ```

use memchr::memchr2;

use super::{MAX_STATE_BYTES, read_state, too_long};
use crate::evaluator::{Event, EventSyntax};
use crate::json::EndDetector;
use crate::lines::BYTE_ORDER_MARK;
use crate::problem::{Cause, Problem};
use crate::worker::{BatchInput, Stop, Worker};

const PARTIAL_HELP: &str = "`--merge` reads what `--partial` has written with the same program";

/// How far a state reaches.
enum Extent {
    /// The text of the state ends at `end`, and the next line starts at `next`.
    Whole { end: usize, next: usize },
    /// The state has a bracket or a quote that is never closed.
    CutShort,
    /// More input is needed to tell.
    Unfinished,
}

impl Worker {
    /// Processes states until one is malformed, or the batch ends.
    pub fn process_states(&mut self, input: &mut BatchInput) -> Result<(), Stop> {
        while !input.state.is_discarding_line {
            let rest = &input.bytes[self.batch.consumed..];
            match rest.first() {
                None => return Err(Stop::OutOfInput),
                Some(b' ' | b'\t' | b'\n' | b'\r') => self.batch.consumed += 1,
                Some(_) if rest.starts_with(BYTE_ORDER_MARK) => self.batch.consumed += BYTE_ORDER_MARK.len(),
                Some(_) => self.process_state(input)?,
            }
        }
        Ok(())
    }

    /// Reads the current state and merges it, unless it is unfinished.
    fn process_state(&mut self, input: &mut BatchInput) -> Result<(), Stop> {
        let start = self.batch.consumed;
        let rest = &input.bytes[start..];
        let (length, next) = match find_extent(rest, input.is_last) {
            Extent::Whole { end, next } if end <= MAX_STATE_BYTES => (end, start + next),
            Extent::Unfinished if rest.len() <= MAX_STATE_BYTES => return Err(Stop::OutOfInput),
            Extent::Whole { .. } | Extent::Unfinished => {
                return self.fail_malformed_event(input, 0, || too_long(Cause::Malformed));
            }
            Extent::CutShort => {
                let message = "malformed state: it is cut short, with a bracket or a quote still open";
                return self.fail_malformed_event(input, 0, || Problem::malformed(message));
            }
        };
        let valid_text = input.text_from(start);
        let Some(text) = valid_text.get(..length) else {
            let problem = Problem::malformed("malformed state: it is not valid UTF-8").with_help(PARTIAL_HELP);
            return self.fail_malformed_event(input, valid_text.len(), || problem);
        };

        let outcome = self.merge_state(text);
        // A state may hold cells whose decimal mark is a guess, and `merge` may have compared them.
        self.note_guessed_marks(&mut input.state.noted_doubts);
        if let Err((offset_in_state, problem)) = outcome {
            self.fail_event(input, offset_in_state, || problem)?;
            self.reject(&input.bytes[start..next]);
        }
        self.finish_event(next)
    }

    /// Reads a state and runs the program on it. An error comes with its offset in `text`.
    fn merge_state(&mut self, text: &str) -> Result<(), (usize, Problem)> {
        let state_type = self.evaluator.event_type;
        let mut store = self.evaluator.instance.store();
        let state = match read_state(&mut store, state_type, text) {
            Ok(state) => state,
            Err(error) => {
                let mut problem = error.to_problem(text);
                if matches!(problem.cause, Cause::Mismatch | Cause::Malformed) {
                    let note = format!("the program's state is {}", store.types().describe(state_type));
                    problem = problem.with_note(note).with_help(PARTIAL_HELP);
                }
                return Err((error.offset(), problem));
            }
        };
        let event = Event { text, syntax: EventSyntax::State };
        self.evaluator.evaluate(state, event, &mut self.output).map_err(|problem| (0, problem))
    }
}

/// Finds the extent of the state that starts `bytes`, by its brackets and quotes alone.
fn find_extent(bytes: &[u8], is_last: bool) -> Extent {
    // A long state is offered several times before its end has arrived, and this spares following it each time.
    if !is_last && memchr2(b'\n', b'\r', bytes).is_none() {
        return Extent::Unfinished;
    }
    let mut detector = EndDetector::default();
    for (offset, &byte) in bytes.iter().enumerate() {
        let is_closed = detector.may_end_with(byte);
        if !matches!(byte, b'\n' | b'\r') {
            continue;
        }
        match bytes[offset..] {
            [b'\r'] if !is_last => return Extent::Unfinished,
            [b'\r', b'\n', ..] if is_closed => return Extent::Whole { end: offset, next: offset + 2 },
            _ if is_closed => return Extent::Whole { end: offset, next: offset + 1 },
            [_, b'{' | b'[', ..] => return Extent::CutShort,
            _ => {}
        }
    }
    if !is_last {
        Extent::Unfinished
    } else if detector.may_end_with(b'\n') {
        Extent::Whole { end: bytes.len(), next: bytes.len() }
    } else {
        Extent::CutShort
    }
}
