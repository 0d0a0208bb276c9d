//! A worker's step past the header of a CSV file, in which it decides how the rows are read and written.
//!
//! A problem with the header ends the run even if errors are skipped, since no row could be read.

use std::sync::Arc;

use rekind_runtime::json::{DecimalSeparator, Key, NumberReading};

use super::columns::Column;
use super::decimal::{ColumnMark, Evidence};
use super::detect::{Detection, Detector};
use super::header::Header;
use super::malformed::NO_QUOTES_HELP;
use super::output_columns::OutputColumns;
use super::sample::RowScanner;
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

        let detector = Detector {
            text: sample,
            is_last: is_sample_final,
            format: input.state.file.format,
            options: &self.options,
            requirements: &self.column_requirements,
        };
        match detector.detect() {
            Ok(Some(mut detection)) => match self.check_header(&mut detection) {
                Ok(keys) => {
                    let rows = RowScanner::new(detection.dialect, sample, detection.rows_start, is_sample_final);
                    return self.begin_rows(input, detection, &keys, rows);
                }
                // The line may be just a title above a header that cannot be decoded, so the encoding is blamed.
                Err(_) if has_invalid_byte && detection.rows_start >= sample.len() => {}
                Err(problem) => {
                    self.batch.notes.append(&mut detection.notes);
                    return Err(self.fail_run(detection.top_row_start, problem));
                }
            },
            Err(problem) if !has_invalid_byte => return Err(self.fail_run(0, problem)),
            Ok(None) | Err(_) => {}
        }

        if has_invalid_byte {
            return Err(self.fail_run(text.len(), input.encoding_problem()));
        }
        if text.len() > MAX_EVENT_BYTES {
            let problem = Problem::malformed(format!("there is no header within the limit of {MAX_EVENT_MIB} MiB"));
            let help = if !self.options.no_quotes && text.contains('"') { Some(NO_QUOTES_HELP) } else { None };
            return Err(self.fail_run(0, problem.with_optional_help(help)));
        }
        Err(Stop::OutOfInput)
    }

    /// Fails unless the rows under a header can be read for the program. Returns the key of each column.
    fn check_header(&mut self, detection: &mut Detection) -> Result<Vec<String>, Problem> {
        if let Some(problem) = detection.problem.take() {
            return Err(problem);
        }
        let requirements = &self.column_requirements;
        let aliases = Arc::make_mut(&mut self.output.state.aliases);
        let keys = aliases.assign_keys(&detection.names, |key| requirements.mentions(key));
        let notes = requirements.check(&detection.names, &keys, &self.options);
        detection.notes.extend(notes.map_err(|problem| problem.with_header(&keys))?);
        Ok(keys)
    }

    /// Moves past the header. `rows` goes through what has arrived of the rows under it.
    fn begin_rows(
        &mut self,
        input: &mut BatchInput,
        detection: Detection,
        keys: &[String],
        rows: RowScanner,
    ) -> Result<(), Stop> {
        let dialect = detection.dialect;
        let output_format = self.output.resolve_format(&self.options, Some(dialect.delimiter));
        let marks = match self.options.decimal_mark {
            Some(mark) => vec![ColumnMark::Stated(mark); keys.len()],
            None => self.detect_marks(input, &detection, keys, rows),
        };

        let first_trailing = detection.names.iter().rposition(|name| !name.is_empty()).unwrap_or(0) + 1;
        let mut columns = Vec::new();
        for (index, (key, mark)) in keys.iter().zip(marks).enumerate() {
            columns.push(Column {
                key: Key::new(key.as_str().into()),
                mark,
                is_unmarked_number: mark.is_open() && self.column_requirements.is_number(key),
                is_left_out_if_empty: index >= first_trailing && !self.needs_empty_cells_of(key),
            });
        }

        // A filter that will copy the rows as they are copies the header too.
        let copies_rows =
            self.options.mode == Mode::Filter && output_format == ResolvedFormat::Csv { delimiter: dialect.delimiter };
        if copies_rows && self.output.state.columns.is_none() {
            self.output.state.columns = Some(Arc::new(OutputColumns::new(keys.to_vec())));
            match detection.header_text {
                Some(text) => self.output.write_line(text),
                None => self
                    .output
                    .write_names(dialect.delimiter, &detection.names)
                    .map_err(|problem| self.fail_run(0, problem))?,
            }
        }

        let suspected_comment = if detection.has_hash_in_rows { None } else { Some(b'#') };
        input.state.phase = Phase::CsvRows(Arc::new(Header {
            dialect,
            awaits_marks: self.output.writes_rows() && columns.iter().any(|column| column.is_unmarked_number),
            columns,
            comment_marker: dialect.comment.or(suspected_comment),
            doubts_quotes: dialect.delimiter == b'\t'
                && !(detection.header_text.is_some() && detection.is_top_row_quoted),
        }));
        self.batch.notes.extend(detection.notes);
        self.batch.empty_rows += detection.empty_rows as u64;
        self.batch.consumed = detection.rows_start;
        Ok(())
    }

    /// Finds the decimal mark of each column in its first rows, and offers the output the mark that they show.
    fn detect_marks(
        &mut self,
        input: &mut BatchInput,
        detection: &Detection,
        keys: &[String],
        rows: RowScanner,
    ) -> Vec<ColumnMark> {
        let delimiter = detection.dialect.delimiter;
        let by_column = Evidence::by_column(rows, keys.len());
        let mut in_file = Evidence::default();
        let mut in_numbers = Evidence::default();
        for (key, &evidence) in keys.iter().zip(&by_column) {
            in_file.add(evidence);
            if self.column_requirements.is_number(key) {
                in_numbers.add(evidence);
            }
        }

        if in_file.only_mark() == Some(DecimalSeparator::Comma) {
            self.output.state.has_read_decimal_commas = true;
        }
        if let Some(mark) = in_numbers.only_mark() {
            self.write_numbers_with(input, detection.top_row_start, mark);
        } else if in_file.only_mark() == Some(DecimalSeparator::Comma) && delimiter != b',' {
            self.output.state.decimal_mark.get_or_insert(NumberReading::guessed(DecimalSeparator::Comma));
        }
        by_column.into_iter().map(|evidence| ColumnMark::detect(evidence, in_file, delimiter)).collect()
    }

    /// Whether the empty cells of a column without a name are needed: by the program, or for the output to have that
    /// column.
    fn needs_empty_cells_of(&self, key: &str) -> bool {
        let output_has_room = self.output.state.columns.as_ref().is_none_or(|columns| columns.contains(key));
        self.column_requirements.mentions(key)
            || (self.output.writes_rows() && output_has_room && self.column_requirements.accepts_empty_cells())
    }
}

/// Returns a text up to and including its last line break.
fn whole_lines(text: &str) -> &str {
    match text.rfind(['\n', '\r']) {
        Some(line_break) => &text[..=line_break],
        None => "",
    }
}
