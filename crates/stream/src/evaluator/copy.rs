//! Writes the events that pass a `filter`.

use memchr::memchr2;
use rekind_runtime::{TypeId, json};

use super::{Evaluator, Event, EventSyntax};
use crate::output::{Output, ResolvedFormat, WriteAs};
use crate::problem::Problem;

impl Evaluator {
    /// Writes an event as it came, or as close to that as the format of the output allows.
    pub(super) fn copy_event(&mut self, event: Event, output: &mut Output) -> Result<(), Problem> {
        match event.syntax {
            EventSyntax::Json if output.state.format == Some(ResolvedFormat::JsonLines) => {
                let spans_lines = memchr2(b'\n', b'\r', event.text.as_bytes()).is_some();
                if spans_lines {
                    output.write_line(&json::compact(event.text));
                } else {
                    output.write_line(event.text);
                }
            }
            EventSyntax::Row(row) if row.header.matches_output(&output.state) => output.write_line(event.text),
            _ => {
                // The value that the program saw may lack some members, so the event is read again as `Json`.
                let whole_event = event
                    .read(&mut self.instance, TypeId::JSON)
                    .map_err(|error| Problem::from_read_error(error, event.text))?;
                return self.write_and_release(whole_event, WriteAs::Whole, output);
            }
        }
        Ok(())
    }
}
