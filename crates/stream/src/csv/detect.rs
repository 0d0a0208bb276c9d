//! Finds the delimiter, the header and the decimal mark of a CSV file from its first rows.
//!
//! The start of the file is split once with each possible delimiter, which gives a *candidate*. The header of a
//! candidate is its first row that has the columns that the program needs, or else the first that is shaped like a
//! header. Any rows above it are *titles*. The candidate with the best [`Score`] wins.
//!
//! ```text
//! file           split at commas                  split at semicolons, which wins
//! Visits, May    header of 2 cells                title
//!                empty                            empty
//! zip;share      1 cell, so it does not fit       header of 2 cells
//! 007;1,5        fits                             fits, and shows a decimal comma
//! 008;2          1 cell, so it does not fit       fits
//! ```

use std::cmp::Reverse;
use std::slice;

use rekind_runtime::json::Decimal;

use super::DecimalMark;
use super::columns::Columns;
use super::header::Header;
use super::requirements::ColumnRequirements;
use super::split::{Cells, Dialect, Split};
use crate::{InputFormat, Options};

/// The delimiters that are tried if none is stated. Of two that score the same, the earlier comes first.
const CANDIDATE_DELIMITERS: &[u8] = b",;\t|";

/// The number of rows, apart from empty ones, among which the header is sought.
const MAX_SAMPLE_ROWS: usize = 50;

/// The number of rows that must fit a header of one cell before it is believed. Until then it may be a title.
const MIN_ROWS_FOR_ONE_COLUMN: usize = 3;

/// The number of rows under the header that are searched for a decimal mark.
const MAX_DECIMAL_SAMPLE_ROWS: usize = 1000;

/// The start of Excel's way to declare a delimiter, which is a first line such as `sep=;`.
const DECLARATION_PREFIX: &[u8] = b"sep=";

/// The header that was found, and what surrounds it.
pub struct Detection {
    /// The header. It has no columns if its quoting is broken.
    pub header: Header,
    /// The offset at which the header starts.
    pub header_start: usize,
    /// The offset of the line after the header.
    pub rows_start: usize,
    /// The number of titles above the header.
    pub title_rows: usize,
    /// The number of empty rows above the header.
    pub empty_rows: usize,
    /// Another delimiter that fits the file just as well, if there is one.
    pub tied_delimiter: Option<u8>,
}

/// Finds the header of the file that starts with `text`. Returns `None` if the text is too little to tell by. If
/// `is_last`, no more text follows, and the result is `None` only if the text has no row that is not empty.
pub fn detect_header(
    text: &str,
    is_last: bool,
    format: InputFormat,
    options: &Options,
    requirements: &ColumnRequirements,
) -> Option<Detection> {
    let declared_delimiter = declared_delimiter(text);
    let format_delimiter = if format == InputFormat::Tsv { Some(b'\t') } else { None };
    let stated_delimiter = options.delimiter.or(declared_delimiter).or(format_delimiter);
    let delimiters = match &stated_delimiter {
        Some(delimiter) => slice::from_ref(delimiter),
        None => CANDIDATE_DELIMITERS,
    };
    let sample_start = if declared_delimiter.is_some() { DECLARATION_PREFIX.len() + 1 } else { 0 };

    let mut candidates = Vec::new();
    for &delimiter in delimiters {
        let dialect = Dialect { delimiter, keep_spaces: options.keep_spaces };
        let rows = split_sample(dialect, text, sample_start, is_last);
        if !rows.is_empty() {
            candidates.push(Candidate::new(dialect, rows, requirements));
        }
    }
    candidates.sort_by_key(|candidate| Reverse(candidate.score()));
    let best = candidates.first()?;
    if !is_last && !best.is_conclusive() {
        return None;
    }

    let tied_delimiter = match candidates.get(1) {
        Some(second) if best.column_count() > 1 && second.score() == best.score() => Some(second.dialect.delimiter),
        _ => None,
    };
    let header_row = best.header_row();
    let mut empty_rows = header_row.empty_rows_above;
    if declared_delimiter.is_some() {
        // The line break of the declaration has been counted as an empty row.
        empty_rows = empty_rows.saturating_sub(1);
    }
    Some(Detection {
        header: best.to_header(text, options.decimal_mark),
        header_start: header_row.start,
        rows_start: header_row.next,
        title_rows: best.header_index,
        empty_rows,
        tied_delimiter,
    })
}

/// Returns the delimiter that the first line declares, if that is all it does.
fn declared_delimiter(text: &str) -> Option<u8> {
    match text.as_bytes().strip_prefix(DECLARATION_PREFIX)? {
        &[delimiter, b'\r' | b'\n', ..] if delimiter.is_ascii() => Some(delimiter),
        _ => None,
    }
}

/// A row near the start of a file that is not empty.
struct SampleRow {
    /// The offset in the file at which the row starts.
    start: usize,
    /// The offset at which its last cell ends.
    end: usize,
    /// The offset after its line break.
    next: usize,
    /// The cells of the row. There are none if its quoting is broken.
    cells: Vec<String>,
    /// The number of empty rows between the start of the file and this row.
    empty_rows_above: usize,
}

impl SampleRow {
    fn filled_cell_count(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    /// Whether no cell but the first has any text.
    fn has_only_first_cell(&self) -> bool {
        self.cells.iter().skip(1).all(String::is_empty)
    }

    /// Whether there is an empty row somewhere between this row and a later one.
    fn is_set_apart_from(&self, later_row: &SampleRow) -> bool {
        self.empty_rows_above < later_row.empty_rows_above
    }

    /// Whether this row is shaped like a title above `header`. A title is a row of one cell, or a row with fewer filled
    /// cells than the header that is set apart from it.
    fn looks_like_title_of(&self, header: &SampleRow) -> bool {
        self.has_only_first_cell()
            || (self.filled_cell_count() < header.filled_cell_count() && self.is_set_apart_from(header))
    }
}

/// Splits the first complete rows of `text`, from the offset `start` on.
fn split_sample(dialect: Dialect, text: &str, mut start: usize, is_last: bool) -> Vec<SampleRow> {
    let mut rows = Vec::new();
    let mut cells = Cells::default();
    let mut empty_rows_above = 0;
    while start < text.len() && rows.len() < MAX_SAMPLE_ROWS {
        let rest = &text[start..];
        let row = match cells.split(dialect, rest.as_bytes(), is_last) {
            Split::Row { next, .. } if cells.are_all_empty() => {
                start += next;
                empty_rows_above += 1;
                continue;
            }
            Split::Row { end, next } => {
                let cells = cells.texts(rest).map(String::from).collect();
                SampleRow { start, end: start + end, next: start + next, cells, empty_rows_above }
            }
            // A title need not be valid CSV, so a malformed line stays in the sample as a row without cells.
            Split::Malformed(_) => {
                let Some(length) = first_line_length(rest, is_last) else { break };
                SampleRow { start, end: start, next: start + length, cells: Vec::new(), empty_rows_above }
            }
            Split::Unfinished => break,
        };
        start = row.next;
        rows.push(row);
    }
    rows
}

/// Returns the length of the first line with its line break, or `None` if the line may go on after `text`.
fn first_line_length(text: &str, is_last: bool) -> Option<usize> {
    match text.find(['\n', '\r']) {
        Some(end) if text[end..].starts_with("\r\n") => Some(end + 2),
        Some(end) => Some(end + 1),
        None if is_last => Some(text.len()),
        None => None,
    }
}

/// The start of a file as one delimiter splits it, with the row that would then be the header.
struct Candidate {
    dialect: Dialect,
    rows: Vec<SampleRow>,
    header_index: usize,
    /// Whether the header was found by the names of the columns that the program reads.
    has_program_columns: bool,
}

/// How likely a candidate is to be right. A greater score is better, and the fields are compared in order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    has_program_columns: bool,
    /// Whether the header has several cells, and at least half of the rows under it have as many.
    most_rows_fit: bool,
    /// The offset of the header, of which an earlier one is better.
    header_start: Reverse<usize>,
    /// The size of the table, or `None` if the header has one cell. Such a header shows no delimiter, so among those
    /// candidates the first stands.
    size: Option<TableSize>,
}

/// The part of a sample that has the shape of its header.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct TableSize {
    fitting_rows: usize,
    columns: usize,
}

impl Candidate {
    /// Chooses the header among `rows`, of which there is at least one.
    fn new(dialect: Dialect, rows: Vec<SampleRow>, requirements: &ColumnRequirements) -> Self {
        let header_by_names = (0..rows.len())
            .find(|&index| requirements.are_named_by(&rows[index].cells) && has_only_titles_above(&rows, index));
        let header_index = match header_by_names {
            Some(index) => index,
            None => (0..rows.len()).find(|&index| looks_like_header(&rows, index)).unwrap_or(0),
        };
        Self { dialect, rows, header_index, has_program_columns: header_by_names.is_some() }
    }

    fn header_row(&self) -> &SampleRow {
        &self.rows[self.header_index]
    }

    fn column_count(&self) -> usize {
        self.header_row().cells.len()
    }

    fn data_rows(&self) -> &[SampleRow] {
        &self.rows[self.header_index + 1..]
    }

    /// Counts the rows under the header that have as many cells as it has.
    fn fitting_row_count(&self) -> usize {
        self.data_rows().iter().filter(|row| row.cells.len() == self.column_count()).count()
    }

    fn score(&self) -> Score {
        let columns = self.column_count();
        let fitting_rows = self.fitting_row_count();
        Score {
            has_program_columns: self.has_program_columns,
            most_rows_fit: columns > 1 && fitting_rows * 2 >= self.data_rows().len(),
            header_start: Reverse(self.header_row().start),
            size: if columns > 1 { Some(TableSize { fitting_rows, columns }) } else { None },
        }
    }

    /// Whether the sample is enough to accept this candidate without waiting for more of the file.
    fn is_conclusive(&self) -> bool {
        if self.rows.len() == MAX_SAMPLE_ROWS {
            return true;
        }
        if self.data_rows().is_empty() {
            return false;
        }
        let min_fitting_rows = if self.column_count() > 1 { 1 } else { MIN_ROWS_FOR_ONE_COLUMN };
        self.has_program_columns || self.fitting_row_count() >= min_fitting_rows
    }

    /// Builds the header from `text`, which is the text that was sampled.
    fn to_header(&self, text: &str, stated_mark: Option<DecimalMark>) -> Header {
        let row = self.header_row();
        let decimal_mark = stated_mark.unwrap_or_else(|| detect_decimal_mark(self.dialect, &text[row.next..]));
        Header {
            dialect: self.dialect,
            columns: Columns::new(row.cells.clone(), decimal_mark),
            text: text[row.start..row.end].to_owned(),
        }
    }
}

/// Whether the rows above the one at `index` can be taken for titles, given that it names the program's columns. They
/// can if an empty row comes directly above it, or if they have too few cells to be a header or data themselves.
fn has_only_titles_above(rows: &[SampleRow], index: usize) -> bool {
    let header = &rows[index];
    let rows_above = &rows[..index];
    if rows_above.last().is_some_and(|previous| previous.is_set_apart_from(header)) {
        return true;
    }
    rows_above.iter().all(|row| row.filled_cell_count() <= 1 || row.filled_cell_count() < header.filled_cell_count())
}

/// Whether the row at `index` is shaped like a header. This decides where the program's columns do not.
fn looks_like_header(rows: &[SampleRow], index: usize) -> bool {
    let row = &rows[index];
    let next_row_fits = rows.get(index + 1).is_none_or(|next_row| next_row.cells.len() == row.cells.len());
    // A row with a number is taken for data, unless it is the first row or there is an empty row above it.
    let has_number = row.cells.iter().any(|cell| Decimal::parse(cell).is_some());
    let looks_like_data = has_number && index > 0 && row.empty_rows_above == 0;
    !row.has_only_first_cell()
        && next_row_fits
        && !looks_like_data
        && rows[..index].iter().all(|above| above.looks_like_title_of(row))
}

/// Returns what the first complete rows of `text` show of how the file writes numbers.
fn detect_decimal_mark(dialect: Dialect, mut text: &str) -> DecimalMark {
    if dialect.delimiter == b',' {
        return DecimalMark::Point;
    }
    let mut cells = Cells::default();
    let mut has_point = false;
    let mut has_comma = false;
    for _ in 0..MAX_DECIMAL_SAMPLE_ROWS {
        let is_last = false;
        let Split::Row { next, .. } = cells.split(dialect, text.as_bytes(), is_last) else { break };
        for cell in cells.texts(text) {
            match DecimalMark::shown_by(cell) {
                Some(DecimalMark::Comma) => has_comma = true,
                Some(_) => has_point = true,
                None => {}
            }
        }
        text = &text[next..];
    }
    match (has_point, has_comma) {
        (true, false) => DecimalMark::Point,
        (false, true) => DecimalMark::Comma,
        (true, true) => DecimalMark::Unknown,
        // Semicolons are the usual delimiter where the decimal mark is a comma, so they alone are reason for doubt.
        (false, false) if dialect.delimiter == b';' => DecimalMark::Unknown,
        (false, false) => DecimalMark::Point,
    }
}
