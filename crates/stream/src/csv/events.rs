//! A worker's steps through the rows of a CSV file, each of which is an event.

use std::sync::Arc;

use super::columns::{Members, used_columns};
use super::header::{Header, SplitRow};
use super::malformed::{broken_quoting, wrong_cell_count};
use super::split::{Split, first_line_length};
use crate::evaluator::{Event, EventSyntax};
use crate::job::MAX_EVENT_BYTES;
use crate::problem::Problem;
use crate::worker::{BatchInput, Stop, Worker};

impl Worker {
    /// Processes rows until one has no known end, or the batch ends.
    pub fn process_csv_rows(&mut self, input: &mut BatchInput, header: &Arc<Header>) -> Result<(), Stop> {
        let column_count = header.columns.len();
        let used = used_columns(&mut self.evaluator.instance.store(), self.evaluator.event_type, &header.columns);
        while self.batch.consumed < input.bytes.len() {
            let start = self.batch.consumed;
            let rest = &input.bytes[start..];
            if Some(rest[0]) == header.comment_marker {
                if header.dialect.comment.is_some() {
                    let Some(length) = first_line_length(rest, input.is_last) else {
                        return self.handle_unfinished_row(input);
                    };
                    self.batch.consumed += length;
                    continue;
                }
                self.note_suspected_comment(input);
            }

            let (length, next) = match self.cells.split(header.dialect, rest, input.is_last) {
                Split::Row { end, next } => (end, start + next),
                Split::Unfinished => return self.handle_unfinished_row(input),
                Split::Malformed(reason) => return self.handle_broken_quoting(input, header, reason),
            };

            if self.cells.are_all_empty() {
                // In a file of one column, `""` is an event, since it is the only way to write a row of one empty cell.
                let is_event = column_count == 1 && rest[0] == b'"';
                if !is_event {
                    self.batch.consumed = next;
                    self.batch.empty_rows += 1;
                    continue;
                }
            }

            let outcome = match input.text_from(start).get(..length) {
                None => Err(input.encoding_problem()),
                Some(text) if self.cells.count() != column_count => {
                    Err(wrong_cell_count(header, text, &self.cells, &self.options))
                }
                Some(text) => self.evaluate_row(input, header, &used, text),
            };
            if let Err(problem) = outcome {
                self.fail_event(input, 0, || problem)?;
                self.reject(&input.bytes[start..next]);
            }
            self.finish_event(next)?;
            if self.evaluator.can_fold_routine_events() {
                self.fold_rows(input, header, &used)?;
            }
        }
        Err(Stop::OutOfInput)
    }

    #[cold]
    fn handle_unfinished_row(&mut self, input: &mut BatchInput) -> Result<(), Stop> {
        self.handle_unfinished_event(input, input.bytes.len(), "malformed CSV: a row is cut short")
    }

    /// Fails the current row once its first line has arrived, since the help depends on that.
    #[cold]
    fn handle_broken_quoting(&mut self, input: &mut BatchInput, header: &Header, reason: &str) -> Result<(), Stop> {
        let rest = &input.bytes[self.batch.consumed..];
        let can_wait = !input.is_last && rest.len() <= MAX_EVENT_BYTES;
        let Some(length) = first_line_length(rest, !can_wait) else { return Err(Stop::OutOfInput) };
        self.fail_malformed_event(input, 0, || broken_quoting(header, &rest[..length], reason))
    }

    /// Reads the `used` columns of the row that has just been split from `text`, and runs the program on it.
    #[inline(always)]
    fn evaluate_row(
        &mut self,
        input: &mut BatchInput,
        header: &Arc<Header>,
        used: &[usize],
        text: &str,
    ) -> Result<(), Problem> {
        self.note_doubts_about_row(input, header, text);
        let event = Event { text, syntax: EventSyntax::Row(SplitRow { header, cells: &self.cells }) };
        let members = Members::new(&header.columns, &self.cells, text, used.iter().copied());
        let outcome = match members.read(&mut self.evaluator.instance.store(), self.evaluator.event_type) {
            Ok(value) => self.evaluator.evaluate(value, event, &mut self.output),
            Err(error) => {
                // The row is not JSON, so the message must not search its text for keys.
                let json_text = "";
                Err(Problem::from_read_error(error, json_text))
            }
        };
        self.note_guessed_marks(&mut input.state.noted_doubts);
        outcome
    }
}
