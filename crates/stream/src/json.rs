//! A worker's steps through JSON Lines, and through the elements of JSON arrays.
//!
//! The runtime parses each event straight into a value of the program's type, and says where it ends. This module deals
//! with what lies between the events. In JSON Lines an event may span several lines, and objects and arrays
//! may share one.
//!
//! ```text
//! format       input                   events
//! JSON Lines   {"n":\n1}{"n":2}\n3     {"n":\n1}   {"n":2}   3
//! arrays       [{"n":1}, [2]] [3]      {"n":1}     [2]       3
//! ```

mod array;
mod end_detector;
mod fold;
mod help;

use rekind_runtime::json::{self, Malformed, ReadError};

pub use self::array::{ArrayPosition, needs_object};
pub use self::end_detector::EndDetector;
pub use self::help::FROM_JSON_HELP;
use crate::evaluator::{Event, EventSyntax};
use crate::problem::Problem;
use crate::worker::{BatchInput, Phase, Stop, Worker};

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// The greatest number of spaces and tabs before an event that its rejected text keeps.
const MAX_INDENTATION: usize = 1000;

/// What separates an event from the next.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Framing {
    Line,
    ArrayElement,
}

impl Worker {
    /// Processes events of JSON Lines until one is malformed or the batch ends.
    pub fn process_json_lines(&mut self, input: &mut BatchInput) -> Result<(), Stop> {
        self.output.resolve_format(&self.options, None);
        while !input.state.is_discarding_line {
            if self.skip_whitespace(input).is_none() {
                return Err(Stop::OutOfInput);
            }
            self.process_json_event(input, Framing::Line)?;
        }
        Ok(())
    }

    /// Consumes white space, and the byte-order marks that concatenating files leaves. Returns the byte after them.
    #[inline]
    fn skip_whitespace(&mut self, input: &BatchInput) -> Option<u8> {
        loop {
            let rest = &input.bytes[self.batch.consumed..];
            match *rest.first()? {
                b' ' | b'\t' | b'\n' | b'\r' => self.batch.consumed += 1,
                0xef if rest.starts_with(BYTE_ORDER_MARK) => self.batch.consumed += BYTE_ORDER_MARK.len(),
                byte => return Some(byte),
            }
        }
    }

    /// Reads the current event and runs the program on it, unless it is unfinished. Each caller gets a copy of this
    /// function in which `framing` is a constant.
    #[inline(always)]
    fn process_json_event(&mut self, input: &mut BatchInput, framing: Framing) -> Result<(), Stop> {
        let start = self.batch.consumed;
        let text = input.text_from(start);
        let event_type = self.evaluator.event_type;
        let (value, length) = match self.evaluator.instance.store().read_json_prefix(event_type, text) {
            Ok((value, length)) => (Ok(value), length),
            Err(ReadError::Malformed(malformed)) => return self.handle_syntax_error(input, text, malformed),
            Err(error) => (Err(error), json::value_end(text).unwrap_or(text.len())),
        };

        // An event that is malformed or unfinished is treated as such, even if it also does not fit the type.
        let text_ends_file = input.is_last && start + text.len() == input.bytes.len();
        let next = match find_event_end(text, length, framing, text_ends_file) {
            Ok(end) => start + end,
            Err(malformed) => {
                if let Ok(value) = value {
                    self.evaluator.instance.store().release(value);
                }
                return self.handle_syntax_error(input, text, malformed);
            }
        };

        let event = Event { text: &text[..length], syntax: EventSyntax::Json };
        match value {
            Ok(value) => match self.evaluator.evaluate(value, event, &mut self.output) {
                Ok(()) => {
                    self.note_altered_tag(&mut input.state.noted_doubts);
                    self.finish_event(next)?;
                    return if self.evaluator.can_fold_routine_events() {
                        self.fold_json(input, framing)
                    } else {
                        Ok(())
                    };
                }
                Err(problem) => self.fail_event(input, 0, || problem)?,
            },
            Err(error) => self.fail_unreadable_event(input, text, error)?,
        }
        self.reject(&input.bytes[self.event_start_with_indentation(input)..next]);
        self.finish_event(next)
    }

    /// Fails the current event, which starts `text`, because it is well formed but could not be read as a value.
    #[cold]
    fn fail_unreadable_event(&mut self, input: &BatchInput, text: &str, error: ReadError) -> Result<(), Stop> {
        let offset_in_event = match &error {
            ReadError::Mismatch(mismatch) => mismatch.offset,
            _ => 0,
        };
        let help = self.help_for_mismatch(input, text, &error);
        self.fail_event(input, offset_in_event, || Problem::from_read_error(error, text).with_optional_help(help))
    }

    /// Deals with a syntax error in the current event, which starts `text`. The error may only be that the chunk ends.
    #[cold]
    fn handle_syntax_error(&mut self, input: &mut BatchInput, text: &str, malformed: Malformed) -> Result<(), Stop> {
        if malformed.problem == json::Problem::Truncated {
            let text_end = self.batch.consumed + text.len();
            return self.handle_unfinished_event(input, text_end, "malformed JSON: the input ends inside this event");
        }
        let help = self.help_for_syntax_error(input, malformed.offset);
        let is_element = matches!(input.state.phase, Phase::JsonArray(position) if position.expects_element());
        let may_skip_other_elements = self.options.skip_errors && is_element;
        self.fail_malformed_event(input, malformed.offset, || {
            let mut problem = Problem::from_read_error(ReadError::Malformed(malformed), text);
            if may_skip_other_elements {
                problem = problem.with_note("the rest of this line is skipped with it");
            }
            problem.with_optional_help(help)
        })
    }

    /// Returns the offset at which the rejected text of the current event starts. In JSON Lines, that text includes the
    /// indentation before the event.
    pub fn event_start_with_indentation(&self, input: &BatchInput) -> usize {
        let start = self.batch.consumed;
        if !matches!(
            input.state.phase,
            Phase::JsonLines | Phase::JsonArray(ArrayPosition::BeforeArray | ArrayPosition::AfterArray)
        ) {
            return start;
        }
        let preceding_bytes = input.bytes[..start].iter().rev().take(MAX_INDENTATION);
        let indentation = preceding_bytes.take_while(|byte| matches!(byte, b' ' | b'\t')).count();
        start - indentation
    }
}

/// Checks what follows the value of `value_length` bytes that starts `text`, and returns the offset at which reading
/// goes on. In JSON Lines that is after the line break, except that objects and arrays may share a line.
#[inline(always)]
fn find_event_end(text: &str, value_length: usize, framing: Framing, text_ends_file: bool) -> Result<usize, Malformed> {
    let bytes = text.as_bytes();
    if framing == Framing::ArrayElement {
        // A number at the very end of the text may have more digits in the next chunk.
        let may_continue = value_length >= bytes.len() && bytes[value_length - 1].is_ascii_digit();
        if !may_continue {
            return Ok(value_length);
        }
    }

    let mut offset = value_length;
    loop {
        match bytes[offset..] {
            [b'\n', ..] => return Ok(offset + 1),
            [b'\r', b'\n', ..] => return Ok(offset + 2),
            [] | [b'\r'] if !text_ends_file => return Err(Malformed { offset, problem: json::Problem::Truncated }),
            [] => return Ok(offset),
            [b'\r', ..] => return Ok(offset + 1),
            [b' ' | b'\t', ..] => offset += 1,
            [b'{' | b'[', ..] if matches!(bytes[0], b'{' | b'[') => return Ok(value_length),
            _ => return Err(Malformed { offset, problem: json::Problem::Expected("the end of the line") }),
        }
    }
}
