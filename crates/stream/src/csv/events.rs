//! A worker's steps through a CSV file: first its header, and then its rows, each of which is an event.
//!
//! A problem with the header ends the run even if errors are skipped, since no row could be read.

use std::sync::Arc;

use rekind_spelling::excerpt;

use super::detect::{Detection, detect_header};
use super::header::{Header, SplitRow};
use super::output_columns::OutputColumns;
use super::split::Split;
use crate::evaluator::Event;
use crate::job::{MAX_EVENT_BYTES, MAX_EVENT_MIB, Mode};
use crate::output::ResolvedFormat;
use crate::problem::Problem;
use crate::worker::{BatchInput, Phase, Stop, Worker};

impl Worker {
    /// Finds and checks the header of the file that the input starts. It consumes nothing until it has found one.
    pub fn process_csv_header(&mut self, input: &mut BatchInput) -> Result<(), Stop> {
        let text = input.text_from(0);
        // If the text ends at a byte that is not UTF-8, the whole lines before that byte are all there is to go by.
        let has_invalid_byte = input.is_invalid_at(text.len());
        let sample = if has_invalid_byte { whole_lines(text) } else { text };
        let is_sample_final = input.is_last || has_invalid_byte;

        let format = input.state.file.format;
        if let Some(detection) =
            detect_header(sample, is_sample_final, format, &self.options, &self.column_requirements)
        {
            match self.check_header(&detection) {
                Ok(notes) => {
                    self.batch.notes.extend(notes);
                    self.begin_rows(input, detection);
                    return Ok(());
                }
                // The line may be just a title above a header that cannot be decoded, so the encoding is blamed.
                Err(_) if has_invalid_byte && detection.rows_start >= sample.len() => {}
                Err(problem) => return Err(self.fail_run(detection.header_start, problem)),
            }
        }

        if has_invalid_byte {
            return Err(self.fail_run(text.len(), input.encoding_problem()));
        }
        if text.len() > MAX_EVENT_BYTES {
            let message = format!("there is no header within the limit of {MAX_EVENT_MIB} MiB");
            return Err(self.fail_run(0, Problem::malformed(message)));
        }
        Err(Stop::OutOfInput)
    }

    /// Fails unless the rows under a header can be read for the program. Returns the notes to tell the user.
    fn check_header(&self, detection: &Detection) -> Result<Vec<String>, Problem> {
        let names = detection.header.columns.names();
        if names.is_empty() {
            return Err(Problem::malformed("malformed CSV: the quoting of the header is broken"));
        }
        if let Some(tied_delimiter) = detection.tied_delimiter {
            let first = describe_delimiter(detection.header.dialect.delimiter);
            let second = describe_delimiter(tied_delimiter);
            let problem = Problem::malformed(format!("the delimiter could be {first} or {second}"));
            return Err(problem.with_help("name it with `--delimiter`"));
        }

        let mut notes = self.column_requirements.check(names)?;
        match detection.title_rows {
            0 => {}
            1 => notes.push("passed over a title line above the header".into()),
            count => notes.push(format!("passed over {count} title lines above the header")),
        }
        Ok(notes)
    }

    /// Moves past the header. A filter that will copy the rows as they are copies the header too.
    fn begin_rows(&mut self, input: &mut BatchInput, detection: Detection) {
        let header = detection.header;
        let delimiter = header.dialect.delimiter;
        let output_format = self.output.resolve_format(&self.options, Some(delimiter));
        let copies_rows = self.options.mode == Mode::Filter && output_format == ResolvedFormat::Csv { delimiter };
        if copies_rows && self.output.state.columns.is_none() {
            self.output.state.columns = Some(Arc::new(OutputColumns::new(header.columns.names().to_vec())));
            self.output.write_line(&header.text);
        }

        self.batch.empty_rows += detection.empty_rows as u64;
        self.batch.consumed = detection.rows_start;
        input.state.phase = Phase::CsvRows(Arc::new(header));
    }

    /// Processes rows until one has no known end, or the batch ends.
    pub fn process_csv_rows(&mut self, input: &mut BatchInput, header: &Arc<Header>) -> Result<(), Stop> {
        let column_count = header.columns.names().len();
        while self.batch.consumed < input.bytes.len() {
            let start = self.batch.consumed;
            let (length, next) = match self.cells.split(header.dialect, &input.bytes[start..], input.is_last) {
                Split::Row { end, next } => (end, start + next),
                Split::Unfinished => {
                    return self.handle_unfinished_event(input, input.bytes.len(), "malformed CSV: a row is cut short");
                }
                Split::Malformed(reason) => {
                    let describe = || Problem::malformed(format!("malformed CSV: {reason}"));
                    return self.fail_malformed_event(input, 0, describe);
                }
            };

            if self.cells.are_all_empty() {
                // In a file of one column, `""` is an event, since it is the only way to write a row of one empty cell.
                let is_event = column_count == 1 && input.bytes[start] == b'"';
                if !is_event {
                    self.batch.consumed = next;
                    self.batch.empty_rows += 1;
                    continue;
                }
            }

            let outcome = match input.text_from(start).get(..length) {
                None => Err(input.encoding_problem()),
                Some(_) if self.cells.count() != column_count => {
                    Err(wrong_cell_count(self.cells.count(), column_count))
                }
                Some(text) => self.evaluate_row(header, text),
            };
            if let Err(problem) = outcome {
                self.fail_event(input, 0, || problem)?;
                self.reject(&input.bytes[start..next]);
            }
            self.finish_event(next)?;
        }
        Err(Stop::OutOfInput)
    }

    /// Reads the row that has just been split from `text`, and runs the program on it.
    #[inline(always)]
    fn evaluate_row(&mut self, header: &Arc<Header>, text: &str) -> Result<(), Problem> {
        let event = Event { text, row: Some(SplitRow { header, cells: &self.cells }) };
        match event.read(&mut self.evaluator.instance, self.evaluator.event_type) {
            Ok(value) => self.evaluator.evaluate(value, event, &mut self.output),
            Err(error) => {
                // The row is not JSON, so the message must not search its text for keys.
                let json_text = "";
                Err(Problem::from_read_error(error, json_text))
            }
        }
    }
}

/// Returns a text up to and including its last line break.
fn whole_lines(text: &str) -> &str {
    match text.rfind(['\n', '\r']) {
        Some(line_break) => &text[..=line_break],
        None => "",
    }
}

fn describe_delimiter(delimiter: u8) -> String {
    excerpt(&char::from(delimiter).to_string())
}

fn wrong_cell_count(cell_count: usize, column_count: usize) -> Problem {
    let plural = if cell_count == 1 { "" } else { "s" };
    let message = format!("malformed CSV: the row has {cell_count} cell{plural}, but the header has {column_count}");
    let problem = Problem::malformed(message);
    if cell_count > column_count {
        problem.with_help("a cell that holds the delimiter needs quotes; `--delimiter` names another")
    } else {
        problem
    }
}
