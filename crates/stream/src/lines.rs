//! A worker's steps through lines of text, each of which is an event.
//!
//! A line ends at a line feed, and a carriage return just before that belongs to its end. Any other carriage return is
//! text, unless the start of the file has no line feeds, and so shows that carriage returns end its lines.
//!
//! ```text
//! input            events
//! a\r\n\nb         "a"   ""   "b"
//! a\rb\n           "a\rb"
//! a\rb\r           "a"   "b"
//! ```

mod end_detector;
mod read;

use memchr::{memchr, memchr2};

pub use self::end_detector::EndDetector;
use self::read::check_line_type;
pub use self::read::read_line;
use crate::evaluator::{Event, EventSyntax};
use crate::problem::Problem;
use crate::worker::{BatchInput, Stop, Worker};

/// The byte-order mark of UTF-8. Concatenating files leaves one at the start of a line.
pub const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// The extent of a line, as offsets from its start.
struct Line {
    /// The end of the line's text.
    end: usize,
    /// The start of the next line.
    next: usize,
}

impl Worker {
    /// Processes lines until one is too long, or the batch ends.
    pub fn process_lines(&mut self, input: &mut BatchInput) -> Result<(), Stop> {
        self.output.resolve_format(&self.options, None);
        if self.options.reads_states {
            return self.process_states(input);
        }
        if let Err(problem) = check_line_type(self.evaluator.instance.types(), self.evaluator.event_type) {
            return Err(self.fail_run(self.batch.consumed, problem));
        }

        while self.batch.consumed < input.bytes.len() {
            let start = self.batch.consumed;
            let rest = &input.bytes[start..];
            if rest.starts_with(BYTE_ORDER_MARK) {
                self.batch.consumed += BYTE_ORDER_MARK.len();
                continue;
            }
            let Some(line) = first_line(rest, input.state.file.newline, input.is_last) else {
                return self.handle_unfinished_event(input, input.bytes.len(), "a line is cut short");
            };
            let next = start + line.next;
            if Some(rest[0]) == self.options.comment {
                self.batch.consumed = next;
                continue;
            }

            let outcome = match input.text_from(start).get(..line.end) {
                Some(text) => self.evaluate_line(text),
                None => Err(input.encoding_problem()),
            };
            if let Err(problem) = outcome {
                self.fail_event(input, 0, || problem)?;
                self.reject(&input.bytes[start..next]);
            }
            self.finish_event(next)?;
        }
        Err(Stop::OutOfInput)
    }

    #[inline(always)]
    fn evaluate_line(&mut self, text: &str) -> Result<(), Problem> {
        let event = Event { text, syntax: EventSyntax::Line(self.options.decimal_mark) };
        match event.read(&mut self.evaluator.instance, self.evaluator.event_type) {
            Ok(value) => self.evaluator.evaluate(value, event, &mut self.output),
            Err(error) => {
                // The line is not JSON, so the message must not search its text for keys.
                let json_text = "";
                Err(Problem::from_read_error(error, json_text))
            }
        }
    }
}

/// Finds the line that starts `bytes`, in a file whose lines end with `newline`. Returns `None` if the line, or its
/// line break, may go on after `bytes`.
#[inline(always)]
fn first_line(bytes: &[u8], newline: u8, is_last: bool) -> Option<Line> {
    let line_break = if newline == b'\n' { memchr(b'\n', bytes) } else { memchr2(b'\n', b'\r', bytes) };
    let offset = line_break.unwrap_or(bytes.len());
    let next = match bytes[offset..] {
        [] | [b'\r'] if !is_last => return None,
        [] => offset,
        [b'\r', b'\n', ..] => offset + 2,
        _ => offset + 1,
    };
    let end = if bytes[..offset].ends_with(b"\r") { offset - 1 } else { offset };
    Some(Line { end, next })
}
