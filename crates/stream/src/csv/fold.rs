//! Finds the routine rows that follow each other, so that a `fold` can take them in one call.

use super::columns::Members;
use super::header::Header;
use super::split::Split;
use crate::evaluator::Steps;
use crate::worker::{BatchInput, Stop, Worker};

impl Worker {
    /// Folds the rows from the current one on, for as long as they are routine. Only the `used` columns are read.
    #[inline(never)]
    pub(super) fn fold_rows(&mut self, input: &mut BatchInput, header: &Header, used: &[usize]) -> Result<(), Stop> {
        let start = self.batch.consumed;
        let text = input.text_from(start);
        let noted = input.state.noted_doubts;
        let cells = &mut self.cells;
        let mut has_step_guessed = false;
        let steps = self.evaluator.fold_routine_events(|reader, offset| {
            if noted.awaits_guess() && reader.has_guessed_number() {
                has_step_guessed = true;
                return None;
            }
            let row = text.get(offset..).filter(|row| row.as_bytes().first() != header.comment_marker.as_ref())?;
            let is_last = false;
            let Split::Row { end, next } = cells.split(header.dialect, row.as_bytes(), is_last) else { return None };
            let is_event = cells.count() == header.columns.len() && !cells.are_all_empty();
            if !is_event || noted.may_grow_with(header, cells, &row[..end]) {
                return None;
            }
            reader.read_untyped_object(Members::new(&header.columns, cells, row, used.iter().copied()))?;
            // The row is then read again by itself, which makes the same guess and notes it.
            if noted.awaits_guess() && reader.has_guessed_number() {
                return None;
            }
            Some(offset..offset + next)
        });

        let Some(Steps { earlier_events, latest, outcome }) = steps else { return Ok(()) };
        self.batch.events += earlier_events;
        self.batch.consumed += latest.start;
        if has_step_guessed || outcome.is_err() {
            self.note_guessed_marks(&mut input.state.noted_doubts);
        }
        if let Err(problem) = outcome {
            self.fail_event(input, 0, || problem)?;
        }
        self.finish_event(start + latest.end)
    }
}
