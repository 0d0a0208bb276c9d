//! One way to read the start of a CSV file as a table: with one delimiter, and with one of its rows as the header.
//!
//! The rows above the header are *titles*. A row under it *fits* if it has as many cells.
//!
//! ```text
//! file           split at commas                  split at semicolons, which scores better
//! Visits, May    header of 2 cells                title
//!                empty                            empty
//! zip;share      1 cell, so it does not fit       header of 2 cells
//! 007;1,5        fits                             fits
//! 008;2          1 cell, so it does not fit       fits
//! ```

use std::cmp::Reverse;

use rekind_runtime::json::Decimal;

use super::requirements::ColumnRequirements;
use super::sample::{Sample, SampleRow};

/// The number of fitting rows that make a header believable even if it could be a title, or a row of one column.
const MIN_CONVINCING_ROWS: usize = 3;

/// A sample, divided into titles, a header and rows of data.
#[derive(Clone, Copy)]
pub struct Candidate<'a> {
    pub sample: &'a Sample<'a>,
    pub titles: &'a [SampleRow<'a>],
    /// The header, unless the user has said that there is none.
    pub header: Option<&'a SampleRow<'a>>,
    pub data_rows: &'a [SampleRow<'a>],
    pub column_count: usize,
    /// Whether the header has the columns that the program reads.
    pub has_program_columns: bool,
}

/// How likely a candidate is to be right. A greater score is better, and the fields are compared in order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Score {
    has_program_columns: bool,
    /// Whether there are several columns, and at least half of the rows fit.
    is_table: bool,
    /// The offset of the header, of which an earlier one is better.
    header_start: Reverse<usize>,
    /// The number of rows that fit, or `None` if there is one column. That shows no delimiter, so among those
    /// candidates the first stands.
    fitting_rows: Option<usize>,
}

impl<'a> Candidate<'a> {
    /// Chooses the header of a sample: its first row that has the program's columns, or else the first that is shaped
    /// like a header.
    pub fn with_likeliest_header(sample: &'a Sample<'a>, requirements: &ColumnRequirements) -> Self {
        let rows = &sample.rows;
        let index = rows
            .iter()
            .position(|row| requirements.are_named_by(&row.cells))
            .or_else(|| (0..rows.len()).find(|&index| looks_like_header(rows, index)))
            .or_else(|| {
                rows.iter().position(|row| !row.looks_like_comment()).filter(|&index| !has_number(&rows[index]))
            })
            .unwrap_or(0);
        Self::with_header_at(sample, index, requirements)
    }

    pub fn with_header_at(sample: &'a Sample<'a>, index: usize, requirements: &ColumnRequirements) -> Self {
        let header = &sample.rows[index];
        Self {
            sample,
            titles: &sample.rows[..index],
            header: Some(header),
            data_rows: &sample.rows[index + 1..],
            column_count: header.cells.len(),
            has_program_columns: requirements.are_named_by(&header.cells),
        }
    }

    /// Takes every row of a sample for data. Unless the number of columns is stated, it is that of the first row.
    pub fn without_header(sample: &'a Sample<'a>, stated_column_count: Option<usize>) -> Self {
        let column_count = stated_column_count.unwrap_or(sample.rows[0].cells.len());
        Self { sample, titles: &[], header: None, data_rows: &sample.rows, column_count, has_program_columns: false }
    }

    pub fn delimiter(&self) -> u8 {
        self.sample.dialect.delimiter
    }

    /// Returns the header, or the first row if there is none.
    pub fn top_row(&self) -> &'a SampleRow<'a> {
        &self.sample.rows[self.titles.len()]
    }

    pub fn fitting_row_count(&self) -> usize {
        self.data_rows.iter().filter(|row| row.cells.len() == self.column_count).count()
    }

    pub fn most_rows_fit(&self) -> bool {
        self.fitting_row_count() * 2 >= self.data_rows.len()
    }

    pub fn score(&self) -> Score {
        let has_several_columns = self.column_count > 1;
        Score {
            has_program_columns: self.has_program_columns,
            is_table: has_several_columns && self.most_rows_fit(),
            header_start: Reverse(self.top_row().position.range.start),
            fitting_rows: if has_several_columns { Some(self.fitting_row_count()) } else { None },
        }
    }

    /// Whether there is too little under the header to justify passing over the titles above it.
    pub fn has_doubtful_titles(&self) -> bool {
        let Some(last_title) = self.titles.last() else { return false };
        if self.data_rows.is_empty() {
            // An export may be empty. Any other reading of it lacks the program's columns, and so gives no rows either.
            let is_empty_export = self.has_program_columns
                && self.column_count > 1
                && self.titles.iter().all(|title| title.looks_like_title_of(self.top_row()));
            return !is_empty_export;
        }
        let is_set_apart = last_title.is_set_apart_from(self.top_row());
        if is_set_apart || self.has_program_columns || self.titles.iter().all(SampleRow::looks_like_comment) {
            return false;
        }
        let fitting_rows = self.fitting_row_count();
        let lost_rows = self.titles.len() + self.data_rows.len() - fitting_rows;
        !self.most_rows_fit() || (fitting_rows < MIN_CONVINCING_ROWS && lost_rows > fitting_rows + 1)
    }

    /// Whether the sample is enough to accept this candidate without waiting for more of the file.
    pub fn is_conclusive(&self, requirements: &ColumnRequirements) -> bool {
        if self.sample.is_full {
            return true;
        }
        if self.data_rows.is_empty() {
            return false;
        }
        let may_be_title = self.header.is_some() && (self.column_count == 1 || requirements.needs_a_column());
        let min_fitting_rows = if may_be_title { MIN_CONVINCING_ROWS } else { 1 };
        self.has_program_columns || self.fitting_row_count() >= min_fitting_rows
    }

    /// Whether the header could be a row of data: a cell of it is a number or a date, or recurs in its column.
    pub fn has_header_like_data(&self) -> bool {
        let Some(header) = self.header else { return false };
        let is_repeated_by = |row: &SampleRow| {
            let mut pairs = header.cells.iter().zip(&row.cells);
            row.cells != header.cells && pairs.any(|(name, cell)| name == cell && !name.is_empty())
        };
        header.cells.iter().any(|name| is_number_or_date(name)) || self.data_rows.iter().any(is_repeated_by)
    }
}

/// Whether the row at `index` is shaped like a header. This decides where the program's columns do not.
fn looks_like_header(rows: &[SampleRow], index: usize) -> bool {
    let row = &rows[index];
    let next_row_fits = rows.get(index + 1).is_none_or(|next_row| next_row.cells.len() == row.cells.len());
    // A row with a number is taken for data, unless it is the first row or there is an empty row above it.
    let looks_like_data = has_number(row) && index > 0 && row.position.empty_rows_above == 0;
    !row.has_only_first_cell()
        && !row.looks_like_comment()
        && next_row_fits
        && !looks_like_data
        && rows[..index].iter().all(|above| above.looks_like_title_of(row))
}

fn has_number(row: &SampleRow) -> bool {
    row.cells.iter().any(|cell| Decimal::parse(cell).is_some())
}

/// Whether a cell has digits, and no letters but those of a timestamp or an exponent.
fn is_number_or_date(cell: &str) -> bool {
    let is_word_character = |character: char| character.is_alphabetic() && !matches!(character, 'T' | 'Z' | 'e' | 'E');
    !cell.starts_with(char::is_alphabetic)
        && cell.contains(|character: char| character.is_ascii_digit())
        && !cell.contains(is_word_character)
}
