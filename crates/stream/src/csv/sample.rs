//! The first rows of a CSV file as one delimiter splits them, before it is known which of them is the header.

use std::mem;
use std::ops::Range;

use super::split::{Cells, Dialect, Split, first_line_length};

/// Goes through the complete rows of a text, and passes over the empty ones and the comments.
pub struct RowScanner<'a> {
    dialect: Dialect,
    text: &'a str,
    /// Whether the file ends with `text`.
    is_last: bool,
    offset: usize,
    empty_rows: usize,
    /// Whether the next line is known to be the header, and so is a row even if it is empty or a comment.
    pub starts_at_header: bool,
    /// The cells of the latest row, unless that is malformed.
    pub cells: Cells,
}

/// Where a row is in the text.
pub struct RowPosition {
    /// The row without its line break.
    pub range: Range<usize>,
    /// The offset after its line break.
    pub next: usize,
    /// The number of empty rows between the start of the scan and this row.
    pub empty_rows_above: usize,
    /// Whether the row's quoting is broken. A title need not be valid CSV, so its first line then counts as a row.
    pub is_malformed: bool,
}

impl<'a> RowScanner<'a> {
    pub fn new(dialect: Dialect, text: &'a str, start: usize, is_last: bool) -> Self {
        Self { dialect, text, is_last, offset: start, empty_rows: 0, starts_at_header: false, cells: Cells::default() }
    }

    pub fn next_row(&mut self) -> Option<RowPosition> {
        let is_header = mem::take(&mut self.starts_at_header);
        loop {
            let start = self.offset;
            let rest = &self.text.as_bytes()[start..];
            if self.dialect.comment == Some(*rest.first()?) && !is_header {
                self.offset += first_line_length(rest, self.is_last)?;
                continue;
            }
            let (length, next, is_malformed) = match self.cells.split(self.dialect, rest, self.is_last) {
                Split::Row { end, next } => (end, next, false),
                Split::Malformed(_) => {
                    let length = first_line_length(rest, self.is_last)?;
                    (rest[..length].trim_ascii_end().len(), length, true)
                }
                Split::Unfinished => return None,
            };
            self.offset += next;
            if is_header || is_malformed || !self.cells.are_all_empty() {
                let range = start..start + length;
                return Some(RowPosition { range, next: self.offset, empty_rows_above: self.empty_rows, is_malformed });
            }
            self.empty_rows += 1;
        }
    }

    /// Returns the text of each cell of the latest row, which must not be malformed.
    pub fn cell_texts(&self, row: &RowPosition) -> impl Iterator<Item = &str> {
        self.cells.texts(&self.text[row.range.clone()])
    }
}

/// The first rows of a file, as one delimiter splits them.
pub struct Sample<'a> {
    pub dialect: Dialect,
    pub rows: Vec<SampleRow<'a>>,
    /// Whether the sample has as many rows as were asked for.
    pub is_full: bool,
}

impl<'a> Sample<'a> {
    /// Takes up to `max_rows` rows from the scanner.
    pub fn new(mut scanner: RowScanner<'a>, max_rows: usize) -> Self {
        let mut rows = Vec::new();
        while rows.len() < max_rows
            && let Some(position) = scanner.next_row()
        {
            let mut cells = Vec::new();
            if !position.is_malformed {
                cells.extend(scanner.cell_texts(&position).map(String::from));
            }
            let text = &scanner.text[position.range.clone()];
            rows.push(SampleRow { position, text, cells, has_quoted_cell: scanner.cells.has_quoted_cell });
        }
        Self { dialect: scanner.dialect, is_full: rows.len() == max_rows, rows }
    }
}

/// A row near the start of a file that is not empty.
pub struct SampleRow<'a> {
    pub position: RowPosition,
    pub text: &'a str,
    /// The cells of the row. There are none if its quoting is broken.
    pub cells: Vec<String>,
    pub has_quoted_cell: bool,
}

impl SampleRow<'_> {
    fn filled_cell_count(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    /// Whether no cell but the first has any text.
    pub fn has_only_first_cell(&self) -> bool {
        self.cells.iter().skip(1).all(String::is_empty)
    }

    /// Whether there is an empty row somewhere between this row and a later one.
    pub fn is_set_apart_from(&self, later_row: &SampleRow) -> bool {
        self.position.empty_rows_above < later_row.position.empty_rows_above
    }

    /// Whether this row is shaped like a title above `header`. A title is a comment, a row of one cell, or a row with
    /// fewer filled cells than the header that is set apart from it.
    pub fn looks_like_title_of(&self, header: &SampleRow) -> bool {
        comment_marker(self.text.as_bytes()).is_some()
            || self.has_only_first_cell()
            || (self.filled_cell_count() < header.filled_cell_count() && self.is_set_apart_from(header))
    }

    /// Whether the row is more likely a comment than a header. Many a header starts with `#` or `#id`.
    pub fn looks_like_comment(&self) -> bool {
        self.text.starts_with("# ") || self.text.starts_with("//")
    }
}

/// Returns the value for `--comment` that would pass over a line, if the line starts as comments commonly do.
pub fn comment_marker(line: &[u8]) -> Option<char> {
    match line {
        [b'#', ..] => Some('#'),
        [b'/', b'/', ..] => Some('/'),
        _ => None,
    }
}
