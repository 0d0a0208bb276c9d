//! Help for input that is not the JSON that was expected. A flag is suggested only if it lets reading go further.
//!
//! ```text
//! input        read as      the program needs   help
//! [1,2]        JSON Lines   Int                 --from json
//! [1,2]        arrays       List Int            --from jsonl
//! a,b          JSON Lines   a record            --from csv
//! GET /a       JSON Lines   String              --from lines
//! // note      either                           --comment '/'
//! [1],[2]      either                           none
//! ```

use rekind_runtime::json::{self, ReadError};
use rekind_runtime::types::DataId;
use rekind_runtime::{Type, TypeId};

use super::ArrayPosition;
use crate::worker::{BatchInput, Phase, Worker};

pub const FROM_JSON_HELP: &str = "to read the elements of the array as the events, use `--from json`";
const FROM_LINES_HELP: &str = "to read each line as text, use `--from lines`";
const FROM_CSV_HELP: &str = "if the input is CSV, use `--from csv`";

impl Worker {
    /// Returns help for the current event, which starts `text` and is well formed, but could not be read.
    pub(super) fn help_for_mismatch(
        &mut self,
        input: &BatchInput,
        text: &str,
        error: &ReadError,
    ) -> Option<&'static str> {
        let ReadError::Mismatch(mismatch) = error else { return None };
        if !self.is_first_event(input) {
            return None;
        }
        if input.state.phase == Phase::JsonLines {
            return match text.strip_prefix('[') {
                Some(elements) if self.can_read_event(elements.trim_start()) => Some(FROM_JSON_HELP),
                // Under `--tag`, a string is a tag, and not the header of one column.
                None if text.starts_with('"') && self.options.tag_field.is_none() && self.can_read_rows() => {
                    Some(FROM_CSV_HELP)
                }
                _ => None,
            };
        }
        let event_type = self.evaluator.instance.types().get(self.evaluator.event_type);
        let needs_array =
            matches!(event_type, Type::List(_) | Type::Array(_) | Type::Tuple(_) | Type::Data(DataId::SET, _));
        if needs_array && mismatch.path().is_empty() && !text.starts_with('[') {
            return Some("to read each whole array as an event, use `--from jsonl`");
        }
        None
    }

    /// Whether `text` starts with a value that fits the program's type.
    fn can_read_event(&mut self, text: &str) -> bool {
        let event_type = self.evaluator.event_type;
        let mut store = self.evaluator.instance.store();
        let Ok((value, _)) = store.read_json_prefix(event_type, text) else { return false };
        store.release(value);
        true
    }

    fn can_read_rows(&self) -> bool {
        let event_type = self.evaluator.instance.types().get(self.evaluator.event_type);
        match event_type {
            Type::Record(_) | Type::Json | Type::Map(_, TypeId::STRING | TypeId::JSON, _) => true,
            Type::Tags(_) => self.options.tag_field.is_some(),
            _ => false,
        }
    }

    /// Returns help for a syntax error that is `offset_in_event` bytes into the current event.
    pub(super) fn help_for_syntax_error(&self, input: &BatchInput, offset_in_event: usize) -> Option<&'static str> {
        let (before, rest) = input.bytes.split_at(self.batch.consumed + offset_in_event);
        let previous_byte = before.iter().rfind(|byte| !matches!(byte, b' ' | b'\t'));
        let starts_line = matches!(previous_byte, None | Some(b'\n' | b'\r')) && self.options.comment.is_none();
        let is_at_start = self.is_first_event(input)
            && matches!(input.state.phase, Phase::JsonLines | Phase::JsonArray(ArrayPosition::BeforeArray));
        let looks_like_markup = matches!(input.bytes[self.batch.consumed], b'{' | b'[' | b'<' | b'`');
        let event_type = self.evaluator.event_type;
        let mut first_line = input.bytes[self.batch.consumed..].iter().take_while(|&&byte| byte != b'\n');
        let is_text = match event_type {
            TypeId::STRING => is_at_start || input.state.phase == Phase::JsonLines,
            TypeId::JSON => is_at_start && !looks_like_markup && !first_line.any(|byte| b",;\t|".contains(byte)),
            _ => false,
        };
        match rest {
            _ if is_text && event_type == TypeId::STRING => Some(FROM_LINES_HELP),
            [b'/', b'/', ..] if starts_line => Some("JSON has no comments; `--comment '/'` passes over such lines"),
            [b'#', ..] if starts_line => Some("JSON has no comments; `--comment '#'` passes over such lines"),
            [b'/', b'/' | b'*', ..] | [b'#', ..] => Some("JSON has no comments; remove this one"),
            _ if is_text => Some(FROM_LINES_HELP),
            _ if is_at_start && !looks_like_markup && self.can_read_rows() => Some(FROM_CSV_HELP),
            _ => None,
        }
    }

    /// Returns help for what stands where an array was expected, if JSON Lines could have it there.
    pub(super) fn help_outside_arrays(&self, input: &mut BatchInput) -> Option<&'static str> {
        let start = self.batch.consumed;
        let text = input.text_from(start);
        let starts_line = matches!(input.bytes[..start].last(), None | Some(b'\n' | b'\r'));
        let is_line_of_json = || json::parse(text.lines().next().unwrap_or_default()).is_ok();
        if text.starts_with('{') || (starts_line && is_line_of_json()) {
            return Some("to read one value after another, use `--from jsonl`");
        }
        None
    }
}
