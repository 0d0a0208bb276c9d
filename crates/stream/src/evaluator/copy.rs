//! Writes the events that pass a `filter`.

use rekind_runtime::TypeId;

use super::{Evaluator, Event, EventSyntax};
use crate::output::{Output, WriteAs};
use crate::problem::Problem;

impl Evaluator {
    /// Writes an event as it came, or as close to that as the format of the output allows.
    pub(super) fn copy_event(&mut self, event: Event, output: &mut Output) -> Result<(), Problem> {
        match event.syntax {
            EventSyntax::Json if !output.writes_rows() => output.copy_json(event.text)?,
            EventSyntax::Line(_) if !output.writes_rows() => output.copy_text(event.text)?,
            EventSyntax::Row(row) if row.header.matches_output(&output.state) => output.copy_row(event.text),
            _ => {
                // The value that the program saw may lack some members, so the event is read again as `Json`.
                let whole_event = event
                    .read(&mut self.instance, TypeId::JSON)
                    .map_err(|error| Problem::from_read_error(error, event.text))?;
                self.write_and_release(whole_event, WriteAs::Whole, output)?;
            }
        }
        Ok(())
    }
}
