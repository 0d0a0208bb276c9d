//! Finds the routine events of JSON that follow each other, so that a `fold` can take them in one call.

use std::ops::Range;

use rekind_runtime::host::ItemReader;

use super::Framing;
use crate::evaluator::Steps;
use crate::worker::{BatchInput, Stop, Worker};

impl Worker {
    /// Folds the objects after the event that has just been finished, for as long as they are routine.
    #[inline(never)]
    pub(super) fn fold_json(&mut self, input: &mut BatchInput, framing: Framing) -> Result<(), Stop> {
        let start = self.batch.consumed;
        let text = input.text_from(start);
        let steps = match framing {
            Framing::Line => self.evaluator.fold_routine_events(|reader, offset| read_line(reader, text, offset)),
            Framing::ArrayElement => {
                self.evaluator.fold_routine_events(|reader, offset| read_element(reader, text, offset))
            }
        };
        let Some(Steps { earlier_events, latest, outcome }) = steps else { return Ok(()) };
        self.batch.events += earlier_events;
        self.batch.consumed += latest.start;
        if let Err(problem) = outcome {
            self.fail_event(input, 0, || problem)?;
        }
        self.finish_event(start + latest.end)
    }
}

/// Reads the object at `start`, if a line break follows it directly.
#[inline(always)]
fn read_line(reader: &mut ItemReader, text: &str, start: usize) -> Option<Range<usize>> {
    let end = read_object(reader, text, start)?;
    match text.as_bytes()[end..] {
        [b'\n', ..] => Some(start..end + 1),
        [b'\r', b'\n', ..] => Some(start..end + 2),
        _ => None,
    }
}

/// Reads the object after the comma at `offset`.
#[inline(always)]
fn read_element(reader: &mut ItemReader, text: &str, offset: usize) -> Option<Range<usize>> {
    let after_comma = text.as_bytes()[offset..].strip_prefix(b",")?;
    let spaces = after_comma.iter().position(|byte| !matches!(byte, b' ' | b'\t' | b'\n' | b'\r'))?;
    let start = offset + 1 + spaces;
    Some(start..read_object(reader, text, start)?)
}

/// Reads the object at `start`, and returns the offset after it.
#[inline(always)]
fn read_object(reader: &mut ItemReader, text: &str, start: usize) -> Option<usize> {
    Some(start + reader.read_json_object(text.get(start..)?)?)
}
