//! A worker's steps through arrays whose elements are the events, and its choice between those and JSON Lines.
//!
//! ```text
//! input             format        the program needs   events
//! [1,2] [3]         Json                              1   2   3
//! [{"n":1}]         JsonLines     a record            {"n":1}
//! [{"n":1}]         JsonLines     anything            [{"n":1}]
//! [{"n":1}]         Unknown       anything            [{"n":1}], with a note
//! ```

use rekind_runtime::{Type, TypeId, Types};

use super::Framing;
use crate::problem::Problem;
use crate::worker::{BatchInput, Phase, Stop, Worker};
use crate::{InputFormat, MAX_EVENT_BYTES};

/// A position in a file that holds JSON arrays, or may turn out to.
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

/// Whether objects can be read as this type, and arrays cannot.
pub fn needs_object(types: &Types, event_type: TypeId) -> bool {
    matches!(types.get(event_type), Type::Record(_) | Type::Tags(_) | Type::Map(_, TypeId::STRING, _))
}

impl Worker {
    /// Processes the next element, bracket or comma of an array, or what stands outside the arrays.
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
            (BeforeArray | AfterArray, b'[') if self.starts_array_of_events(input)? => AfterOpeningBracket,
            (AfterOpeningBracket | AfterElement | AfterError, b']') => AfterArray,
            (AfterElement | AfterError, b',') => AfterComma,
            (AfterOpeningBracket | AfterComma | AfterError, _) => return self.process_element(input),
            (BeforeArray, _) => return self.handle_missing_array(input, byte),
            (AfterArray, _) => return self.handle_text_after_array(input),
            (AfterElement, _) => {
                let help = self.help_for_syntax_error(input, 0);
                self.fail_malformed_event(input, 0, || {
                    Problem::malformed("malformed JSON: expected `,` or `]`").with_optional_help(help)
                })?;
                input.state.phase = Phase::JsonArray(AfterError);
                return Ok(());
            }
        };
        self.batch.consumed += 1;
        input.state.phase = Phase::JsonArray(position_after_byte);
        Ok(())
    }

    fn needs_objects(&self) -> bool {
        needs_object(self.evaluator.instance.types(), self.evaluator.event_type)
    }

    /// Whether the elements after the current `[` are events. In JSON Lines they must look like objects, since the line
    /// could as well be a stray one such as `[INFO] started`, which must not take the lines after it along.
    fn starts_array_of_events(&self, input: &BatchInput) -> Result<bool, Stop> {
        if matches!(input.state.file.format, InputFormat::Json | InputFormat::JsonOrLines) {
            return Ok(true);
        }
        if !self.needs_objects() {
            return Ok(false);
        }
        let content = &input.bytes[self.batch.consumed + 1..];
        match content.trim_ascii_start().first() {
            None if !input.is_last && content.len() < MAX_EVENT_BYTES => Err(Stop::OutOfInput),
            first => Ok(matches!(first, Some(b'{' | b']'))),
        }
    }

    /// Deals with a file that starts with `byte`, and not with an array of events. It is read as JSON Lines if its
    /// format allows that.
    fn handle_missing_array(&mut self, input: &mut BatchInput, byte: u8) -> Result<(), Stop> {
        let format = input.state.file.format;
        if format == InputFormat::Json {
            let problem = Problem::malformed("the input is not a JSON array");
            let help = self.help_outside_arrays(input).or_else(|| self.help_for_syntax_error(input, 0));
            return Err(self.fail_run(self.batch.consumed, problem.with_optional_help(help)));
        }
        if format == InputFormat::Unknown && byte == b'[' && self.evaluator.event_type == TypeId::JSON {
            let note = "read an array as one event; `--from jsonl` confirms that, and `--from json` reads its elements";
            self.batch.notes.push(note.into());
        }
        input.state.phase = Phase::JsonLines;
        Ok(())
    }

    /// Deals with something that follows an array and is not another. If the program needs objects, it can only be
    /// meant as an event of JSON Lines.
    fn handle_text_after_array(&mut self, input: &mut BatchInput) -> Result<(), Stop> {
        if input.state.file.format != InputFormat::Json && self.needs_objects() {
            return self.process_json_event(input, Framing::Line);
        }
        let help = self.help_outside_arrays(input).or_else(|| self.help_for_syntax_error(input, 0));
        self.fail_malformed_event(input, 0, || {
            Problem::malformed("malformed JSON: text follows the end of the array").with_optional_help(help)
        })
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
}
