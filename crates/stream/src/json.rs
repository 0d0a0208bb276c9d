//! A worker's steps through JSON Lines, and through one JSON array.
//!
//! The runtime parses each event straight into a value of the program's type, and says where it ends. This module deals
//! with what lies between the events. In JSON Lines an event may span several lines, and objects may share one.
//!
//! ```text
//! format       input                   events
//! JSON Lines   {"n":\n1}{"n":2}\n3     {"n":\n1}   {"n":2}   3
//! array        [{"n":1}, [2], 3]       {"n":1}     [2]       3
//! ```

mod end_detector;

use rekind_runtime::Type;
use rekind_runtime::json::{self, Malformed, ReadError};

pub use self::end_detector::EndDetector;
use crate::InputFormat;
use crate::evaluator::Event;
use crate::problem::Problem;
use crate::worker::{BatchInput, Phase, Stop, Worker};

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// The greatest number of spaces and tabs before an event that its rejected text keeps.
const MAX_INDENTATION: usize = 1000;

/// A position in a file that holds one JSON array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArrayPosition {
    BeforeArray,
    AfterOpeningBracket,
    AfterComma,
    AfterElement,
    /// A malformed line has been discarded, so an element, a comma or the closing bracket may follow.
    AfterError,
    AfterArray,
}

impl ArrayPosition {
    /// Whether an element may start at this position.
    pub fn expects_element(self) -> bool {
        matches!(self, Self::AfterOpeningBracket | Self::AfterComma | Self::AfterError)
    }
}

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

    /// Processes the next element, bracket or comma of an array.
    pub fn process_json_array(&mut self, input: &mut BatchInput, position: ArrayPosition) -> Result<(), Stop> {
        use ArrayPosition::{AfterArray, AfterComma, AfterElement, AfterError, AfterOpeningBracket, BeforeArray};

        self.output.resolve_format(&self.options, None);
        let Some(byte) = self.skip_whitespace(input) else {
            if input.is_last && matches!(position, AfterOpeningBracket | AfterComma | AfterElement) {
                let problem = Problem::malformed("malformed JSON: the input ends inside the array");
                return Err(self.fail_run(self.batch.consumed, problem));
            }
            return Err(Stop::OutOfInput);
        };

        let position_after_byte = match (position, byte) {
            (BeforeArray, b'[') => AfterOpeningBracket,
            (AfterOpeningBracket | AfterElement | AfterError, b']') => AfterArray,
            (AfterElement | AfterError, b',') => AfterComma,
            (AfterOpeningBracket | AfterComma | AfterError, _) => return self.process_element(input),
            (BeforeArray, _) => return self.handle_missing_array(input),
            (AfterElement, _) => {
                self.fail_malformed_event(input, 0, || Problem::malformed("malformed JSON: expected `,` or `]`"))?;
                input.state.phase = Phase::JsonArray(AfterError);
                return Ok(());
            }
            (AfterArray, _) => {
                return self.fail_malformed_event(input, 0, || {
                    Problem::malformed("malformed JSON: text follows the end of the array")
                        .with_help("if each line is an event, use `--from jsonl`")
                });
            }
        };
        self.batch.consumed += 1;
        input.state.phase = Phase::JsonArray(position_after_byte);
        Ok(())
    }

    /// Deals with a file that does not start with `[`. It is read as JSON Lines if its format allows that.
    fn handle_missing_array(&mut self, input: &mut BatchInput) -> Result<(), Stop> {
        if input.state.file.format == InputFormat::JsonOrLines {
            input.state.phase = Phase::JsonLines;
            return Ok(());
        }
        let problem = Problem::malformed("the input is not a JSON array")
            .with_help("for one event after another, use `--from jsonl`");
        Err(self.fail_run(self.batch.consumed, problem))
    }

    #[inline(always)]
    fn process_element(&mut self, input: &mut BatchInput) -> Result<(), Stop> {
        let events_before = self.batch.events;
        let result = self.process_json_event(input, Framing::ArrayElement);
        // The result does not show whether the element was consumed, since a batch may end before or after it.
        if self.batch.events > events_before {
            let position =
                if input.state.is_discarding_line { ArrayPosition::AfterError } else { ArrayPosition::AfterElement };
            input.state.phase = Phase::JsonArray(position);
        }
        result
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

        let event = Event { text: &text[..length], row: None };
        match value {
            Ok(value) => match self.evaluator.evaluate(value, event, &mut self.output) {
                Ok(()) => return self.finish_event(next),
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
        let help = self.suggest_other_format(input);
        self.fail_event(input, offset_in_event, || Problem::from_read_error(error, text).with_optional_help(help))
    }

    /// Deals with a syntax error in the current event, which starts `text`. The error may only be that the chunk ends.
    #[cold]
    fn handle_syntax_error(&mut self, input: &mut BatchInput, text: &str, malformed: Malformed) -> Result<(), Stop> {
        if malformed.problem == json::Problem::Truncated {
            let text_end = self.batch.consumed + text.len();
            return self.handle_unfinished_event(input, text_end, "malformed JSON: the input ends inside this event");
        }
        let help = self.suggest_other_format(input);
        let may_skip_other_elements = self.options.skip_errors && input.state.phase != Phase::JsonLines;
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
        if input.state.phase != Phase::JsonLines {
            return start;
        }
        let preceding_bytes = input.bytes[..start].iter().rev().take(MAX_INDENTATION);
        let indentation = preceding_bytes.take_while(|byte| matches!(byte, b' ' | b'\t')).count();
        start - indentation
    }

    /// Suggests a flag, if the current event hints that a file that is read as JSON Lines has another format.
    pub fn suggest_other_format(&self, input: &BatchInput) -> Option<&'static str> {
        if input.state.phase != Phase::JsonLines {
            return None;
        }
        let event_type = self.evaluator.instance.types().get(self.evaluator.event_type);
        let is_first_event = !input.state.has_had_events && self.batch.events == 0;
        match input.bytes.get(self.batch.consumed)? {
            b'[' if matches!(event_type, Type::Record(_) | Type::Json) => {
                Some("to read the elements of one array, use `--from json`")
            }
            b'[' | b'{' => None,
            _ if is_first_event => Some("if the input is CSV, use `--from csv`"),
            _ => None,
        }
    }
}

/// Checks what follows the value of `value_length` bytes that starts `text`, and returns the offset at which reading
/// goes on. In JSON Lines that is after the line break, except that an object may be followed by another on its line.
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
            [b'{', ..] if bytes[0] == b'{' => return Ok(value_length),
            _ => return Err(Malformed { offset, problem: json::Problem::Expected("the end of the line") }),
        }
    }
}
