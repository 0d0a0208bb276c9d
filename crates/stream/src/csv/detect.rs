//! Finds the delimiter and the header of a CSV file from its first rows, as far as the user has not stated them.
//!
//! The start of the file is split once with each possible delimiter, which gives a [`Candidate`], and the one with the
//! best score wins. Wherever the file could also have been read in another way, a note names the flag that decides.
//!
//! ```text
//! file                          reading                     note
//! Visits\nzip,n\n007,1          a title, then a table       --header-row
//! note\nplain\nleft;right       one column                  --header-row
//! 1,red\n2,blue                 a header and one row        --no-header
//! a;b;c,d\n1;2;3,5              three columns               --delimiter
//! ```

use std::cmp::Reverse;
use std::slice;

use super::candidate::Candidate;
use super::delimiter_flag;
use super::malformed::NO_QUOTES_HELP;
use super::requirements::ColumnRequirements;
use super::sample::{RowScanner, Sample, SampleRow, comment_marker};
use super::split::{Dialect, first_line_length};
use crate::problem::Problem;
use crate::{HeaderPosition, InputFormat, Options};

/// The delimiters that are tried if none is stated. Of two that score the same, the earlier comes first.
const CANDIDATE_DELIMITERS: &[u8] = b",;\t|";

/// The number of rows, apart from empty ones, among which the header is sought.
const MAX_SAMPLE_ROWS: usize = 50;

/// The number of rows among which it is sought if none of those has the columns that the program needs.
const MAX_SEARCHED_ROWS: usize = 1000;

/// The start of Excel's way to declare a delimiter, which is a first line such as `sep=;`.
const DECLARATION_PREFIX: &[u8] = b"sep=";

/// The header that was found, and what surrounds it.
pub struct Detection<'a> {
    pub dialect: Dialect,
    /// The names of the columns.
    pub names: Vec<String>,
    /// The header without its line break, if the names come from it.
    pub header_text: Option<&'a str>,
    /// The offset of the header, or of the first row if there is none.
    pub top_row_start: usize,
    /// Whether that row has a quoted cell.
    pub is_top_row_quoted: bool,
    /// The offset from which on all is rows.
    pub rows_start: usize,
    /// The number of empty rows before that offset.
    pub empty_rows: usize,
    /// Whether all the first rows start with a `#` that is part of their first cell, as colours do.
    pub has_hash_in_rows: bool,
    /// What the user must be told about the guesses that were made.
    pub notes: Vec<String>,
    /// The reason why no row can be read under this header, if there is one.
    pub problem: Option<Problem>,
}

/// The start of a file, and all that bears on how it is read.
pub struct Detector<'a, 'job> {
    pub text: &'a str,
    /// Whether no more text follows.
    pub is_last: bool,
    pub format: InputFormat,
    pub options: &'job Options,
    pub requirements: &'job ColumnRequirements,
}

impl<'a> Detector<'a, '_> {
    /// Finds the header. Returns `None` if the text is too little to tell by, or is the whole file and has no row.
    pub fn detect(&self) -> Result<Option<Detection<'a>>, Problem> {
        let Some(start) = self.sample_start()? else { return Ok(None) };
        let mut samples = self.samples(start, MAX_SAMPLE_ROWS);
        if self.should_search_further(&samples) {
            let longer_samples = self.samples(start, MAX_SEARCHED_ROWS);
            if self.has_program_columns(&longer_samples) {
                samples = longer_samples;
            }
        }

        let mut candidates = rank(samples.iter().map(|sample| self.candidate(sample)));
        let Some(&likeliest) = candidates.first() else { return Ok(None) };
        if !self.is_last && !likeliest.is_conclusive(self.requirements) {
            return Ok(None);
        }

        let mut rejected_table = None;
        if likeliest.has_doubtful_titles() {
            let without_titles =
                rank(samples.iter().map(|sample| Candidate::with_header_at(sample, 0, self.requirements)));
            if without_titles[0].fitting_row_count() > 0 && without_titles[0].most_rows_fit() {
                rejected_table = Some(likeliest);
                candidates = without_titles;
            }
        }
        if likeliest.column_count == 1 && self.options.header != HeaderPosition::Detected {
            // The user has said what the top row is. If it has one cell, no cell under it is to be split either.
            candidates.retain(|candidate| candidate.column_count == 1);
            candidates.sort_by_key(|candidate| Reverse(candidate.fitting_row_count()));
        }

        let mut detection = self.accept(candidates[0], start);
        if let Some(rival) = candidates.get(1) {
            weigh_other_delimiter(&mut detection, candidates[0], *rival);
        }
        if self.options.header == HeaderPosition::Detected {
            detection.notes.extend(self.describe_header_guess(candidates[0], rejected_table));
        }
        Ok(Some(detection))
    }

    /// Returns the offset of the first line that may be the header, or `None` if the text does not reach it yet.
    fn sample_start(&self) -> Result<Option<usize>, Problem> {
        let bytes = self.text.as_bytes();
        let HeaderPosition::Line(number) = self.options.header else {
            return Ok(if self.declared_delimiter().is_some() {
                first_line_length(bytes, self.is_last)
            } else {
                Some(0)
            });
        };
        let mut start = 0;
        for line in 1..=number.get() {
            let Some(length) = first_line_length(&bytes[start..], self.is_last) else { return Ok(None) };
            if length == 0 && line > 1 {
                return Err(Problem::malformed(format!(
                    "the header is to be line {number}, but the file ends with line {}",
                    line - 1
                )));
            }
            if length == 0 {
                return Ok(None);
            }
            if line < number.get() {
                start += length;
            }
        }
        Ok(Some(start))
    }

    /// Returns the delimiter that the first line declares, if that is all it does.
    fn declared_delimiter(&self) -> Option<u8> {
        match self.text.as_bytes().strip_prefix(DECLARATION_PREFIX)? {
            &[delimiter, b'\r' | b'\n', ..] if delimiter.is_ascii() && !matches!(delimiter, b'"' | b'\r' | b'\n') => {
                Some(delimiter)
            }
            _ => None,
        }
    }

    /// Splits the text from `start` on with each delimiter that it may have. No sample is without rows.
    fn samples(&self, start: usize, max_rows: usize) -> Vec<Sample<'a>> {
        let format_delimiter = if self.format == InputFormat::Tsv { Some(b'\t') } else { None };
        let stated_delimiter = self.options.delimiter.or(self.declared_delimiter()).or(format_delimiter);
        let delimiters = stated_delimiter.as_ref().map_or(CANDIDATE_DELIMITERS, slice::from_ref);

        let mut samples = Vec::new();
        for &delimiter in delimiters {
            let mut scanner = RowScanner::new(Dialect::new(delimiter, self.options), self.text, start, self.is_last);
            scanner.starts_at_header = matches!(self.options.header, HeaderPosition::Line(_));
            let sample = Sample::new(scanner, max_rows);
            if !sample.rows.is_empty() {
                samples.push(sample);
            }
        }
        samples
    }

    fn should_search_further(&self, samples: &[Sample]) -> bool {
        self.options.header == HeaderPosition::Detected
            && self.requirements.needs_a_column()
            && samples.iter().any(|sample| sample.is_full)
            && !self.has_program_columns(samples)
    }

    /// Whether some row has the program's columns. The last row of a full sample does not count, since it would be
    /// taken for a header without rows.
    fn has_program_columns(&self, samples: &[Sample]) -> bool {
        samples.iter().any(|sample| {
            let rows = &sample.rows[..sample.rows.len() - usize::from(sample.is_full)];
            rows.iter().any(|row| self.requirements.are_named_by(&row.cells))
        })
    }

    fn candidate<'s>(&self, sample: &'s Sample<'s>) -> Candidate<'s> {
        match self.options.header {
            HeaderPosition::Detected => Candidate::with_likeliest_header(sample, self.requirements),
            HeaderPosition::Line(_) => Candidate::with_header_at(sample, 0, self.requirements),
            HeaderPosition::Absent => {
                Candidate::without_header(sample, self.options.column_names.as_ref().map(Vec::len))
            }
        }
    }

    /// Describes the file as the best candidate reads it. `start` is the offset of its sample.
    fn accept(&self, best: Candidate, start: usize) -> Detection<'a> {
        let top_row = best.top_row();
        let (names, header_text) = match (&self.options.column_names, best.header) {
            (Some(names), _) => (names.clone(), None),
            (None, Some(header)) => (header.cells.clone(), Some(&self.text[header.position.range.clone()])),
            (None, None) => ((1..=best.column_count).map(|number| format!("c{number}")).collect(), None),
        };
        let mut notes = Vec::new();
        if best.header.is_none() && top_row.cells == names {
            let line = self.line_of(top_row);
            notes.push(format!("the first row has the names of the columns; `--header-row {line}` passes over it"));
        }
        let starts_with_hash = |row: &SampleRow| row.text.starts_with('#') && !row.looks_like_comment();
        Detection {
            dialect: best.sample.dialect,
            problem: check_top_row(best, &names),
            names,
            header_text,
            top_row_start: top_row.position.range.start,
            is_top_row_quoted: top_row.has_quoted_cell,
            rows_start: best.header.map_or(start, |header| header.position.next),
            empty_rows: best.header.map_or(0, |header| header.position.empty_rows_above),
            has_hash_in_rows: best.data_rows.iter().all(starts_with_hash),
            notes,
        }
    }

    /// Returns a note for each way in which the header might not be the row that was chosen. `rejected_table` is the
    /// candidate that lost only because of its titles.
    fn describe_header_guess(&self, best: Candidate, rejected_table: Option<Candidate>) -> Vec<String> {
        let header = best.top_row();
        let line = self.line_of(header);
        let confirmation = format!("`--header-row {line}` confirms that");
        let mut notes = Vec::new();
        if !best.titles.is_empty() {
            notes.push(self.describe_titles(best.titles, &confirmation));
        }
        if let Some(table) = rejected_table {
            let other_line = self.line_of(table.top_row());
            notes.push(format!(
                "took line {line} for the header; \
                 {confirmation}, and `--header-row {other_line}` takes what is above that line for titles"
            ));
        }
        if best.has_program_columns {
            return notes;
        }

        // Only the name of a format keeps a header from being split at these.
        let unused_delimiter = CANDIDATE_DELIMITERS.iter().find(|byte| header.text.as_bytes().contains(byte));
        if let Some(&delimiter) = unused_delimiter
            && best.column_count == 1
            && self.format == InputFormat::Tsv
            && self.options.delimiter.is_none()
        {
            let other = delimiter_flag(delimiter);
            notes.push(format!("read one column; `--delimiter tab` confirms that, and {other} reads several"));
        }
        let is_number_sign = header.cells.len() > 1 && header.cells[0] == "#";
        if let Some(marker) = comment_marker(header.text.as_bytes()).filter(|_| !is_number_sign) {
            notes.push(format!(
                "took line {line} for the header, though it starts like a comment; \
                 {confirmation}, and `--comment '{marker}'` passes over it"
            ));
        } else if best.has_header_like_data() {
            notes.push(format!(
                "took line {line} for the header, though it looks like data; \
                 {confirmation}, and `--no-header` reads it as a row"
            ));
        }
        notes
    }

    fn describe_titles(&self, titles: &[SampleRow], confirmation: &str) -> String {
        let (lines, first) = match titles.len() {
            1 => ("a title line".into(), "it"),
            count => (format!("{count} title lines"), "the first"),
        };
        let marker_of = |row: &SampleRow| comment_marker(row.text.as_bytes());
        let confirmation = match marker_of(&titles[0]) {
            Some(marker) if titles.iter().all(|title| marker_of(title) == Some(marker)) => {
                &format!("`--comment '{marker}'` confirms that")
            }
            _ => confirmation,
        };
        let first_line = self.line_of(&titles[0]);
        format!(
            "passed over {lines} above the header; \
             {confirmation}, and `--header-row {first_line}` takes {first} for the header"
        )
    }

    /// Returns the number of the line on which a row starts, as `--header-row` counts it.
    fn line_of(&self, row: &SampleRow) -> usize {
        let before = &self.text[..row.position.range.start];
        before.matches(['\n', '\r']).count() - before.matches("\r\n").count() + 1
    }
}

/// Sorts candidates from the best down. Of two with the same score, the one with more columns is better. A
/// header whose quoting is broken counts as one column, so that it does not lose to a delimiter that it lacks.
fn rank<'a>(candidates: impl Iterator<Item = Candidate<'a>>) -> Vec<Candidate<'a>> {
    let mut candidates: Vec<_> = candidates.collect();
    candidates.sort_by_key(|candidate| Reverse((candidate.score(), candidate.column_count.max(1))));
    candidates
}

/// Adds a note or a problem if as many rows fit under another delimiter.
fn weigh_other_delimiter(detection: &mut Detection, best: Candidate, rival: Candidate) {
    if best.column_count <= 1 || !best.most_rows_fit() || rival.score() != best.score() {
        return;
    }
    let chosen = delimiter_flag(best.delimiter());
    let other = delimiter_flag(rival.delimiter());
    // Among names, the more frequent character is likely the delimiter. Among numbers it may be the decimal mark.
    if best.header.is_some() && best.column_count > rival.column_count {
        detection.notes.push(format!("read the file as with {chosen}, though its rows would also fit {other}"));
    } else {
        let problem = Problem::malformed("the rows fit two delimiters equally well");
        detection.problem.get_or_insert(problem.with_help(format!("name the right one, with {chosen} or {other}")));
    }
}

/// Returns the problem with the header, or with the first row of a file without one, if that gives no columns or not
/// those that are named.
fn check_top_row(best: Candidate, names: &[String]) -> Option<Problem> {
    let top_row = best.top_row();
    let subject = if best.header.is_some() { "header" } else { "first row" };
    if best.column_count == 0 {
        let help = match top_row.text.trim_start().as_bytes() {
            [b'[', ..] => "if the input is JSON, use `--from json`",
            [b'{', ..] => "if the input is JSON, use `--from jsonl`",
            _ => NO_QUOTES_HELP,
        };
        return Some(
            Problem::malformed(format!("malformed CSV: the quoting of the {subject} is broken")).with_help(help),
        );
    }
    if best.header.is_some() && top_row.cells.iter().all(String::is_empty) {
        return Some(Problem::malformed("the line that is to be the header is empty"));
    }
    if names.len() != best.column_count {
        let message = format!("the header has {} cells, but {} columns are named", best.column_count, names.len());
        return Some(Problem::malformed(message));
    }
    None
}
