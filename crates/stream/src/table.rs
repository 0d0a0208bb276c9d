//! Aligned columns for people to read.
//!
//! A worker cannot know how wide a column is, so it writes each cell with a tab after it. When those rows are
//! committed, a [`Table`] holds back the first of them to measure the columns, and then pads every cell. A column of
//! numbers is aligned to the right.
//!
//! ```text
//! name\tn\t        name      n
//! Ada\t5\t         -----  ----
//! Grace\t12.5\t    Ada       5
//!                  Grace  12.5
//! ```

use std::{iter, mem};

use rekind_runtime::json::{Decimal, DecimalSeparator};
use rekind_spelling::is_terminal_control;
use unicode_width::UnicodeWidthStr;

/// The number of rows under the header that decide the width and the alignment of the columns.
const MAX_MEASURED_ROWS: usize = 1000;

/// The greatest width of a column. A wider cell is written whole, but the others are not padded to match it.
const MAX_COLUMN_WIDTH: usize = 80;

/// The number of spaces between two columns.
const COLUMN_GAP: usize = 2;

/// Appends a row in the form that [`Table::align`] takes.
pub fn write_unaligned_row<'a>(out: &mut Vec<u8>, cells: impl Iterator<Item = &'a str>) {
    for cell in cells {
        write_escaped(out, cell);
        out.push(b'\t');
    }
    out.push(b'\n');
}

/// Appends text, with escapes for the characters that a terminal would act on. These include tabs and line breaks.
pub fn write_escaped(out: &mut Vec<u8>, text: &str) {
    for character in text.chars() {
        if is_terminal_control(character) {
            out.extend(character.escape_default().map(|ascii| ascii as u8));
        } else {
            out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
        }
    }
}

/// Returns the name and the rule, without a last line break, above an only column that has the greatest width.
pub fn heading_of_wide_column(name: &str) -> String {
    format!("{name}\n{}", "-".repeat(MAX_COLUMN_WIDTH))
}

/// Whether a table may wait for more rows before it measures its columns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Buffering {
    MayHoldBack,
    Flush,
}

/// Aligns the rows of the whole output.
#[derive(Default)]
pub struct Table {
    /// The rows that have not been aligned yet. Until the columns have been measured, the first is the header.
    pending_rows: String,
    /// The columns, once they have been measured.
    columns: Option<Vec<Column>>,
}

/// The measurements of one column.
struct Column {
    width: usize,
    /// Whether every measured cell under the header is a number or is empty.
    is_numeric: bool,
}

impl Table {
    /// Takes unaligned rows, and returns the aligned text that is ready to be written.
    pub fn align(&mut self, rows: &[u8], buffering: Buffering) -> String {
        self.pending_rows.push_str(&String::from_utf8_lossy(rows));
        if self.pending_rows.is_empty() || (buffering == Buffering::MayHoldBack && self.needs_rows_to_measure()) {
            return String::new();
        }

        let rows = mem::take(&mut self.pending_rows);
        let starts_with_header = self.columns.is_none();
        let columns = self.columns.get_or_insert_with(|| measure_columns(&rows));
        let mut out = String::new();
        for (index, row) in rows.lines().enumerate() {
            write_aligned_row(&mut out, columns, cells_of(row));
            if starts_with_header && index == 0 {
                write_rule(&mut out, columns);
            }
        }
        out
    }

    /// Whether the columns have yet to be measured, and further rows would count in that.
    fn needs_rows_to_measure(&self) -> bool {
        self.columns.is_none() && self.pending_rows.lines().nth(MAX_MEASURED_ROWS).is_none()
    }
}

fn cells_of(unaligned_row: &str) -> impl Iterator<Item = &str> {
    unaligned_row.split_terminator('\t')
}

/// Measures the columns of unaligned rows, of which the first is the header.
fn measure_columns(rows: &str) -> Vec<Column> {
    let mut rows = rows.lines();
    let header = rows.next().unwrap_or_default();
    let mut columns: Vec<Column> =
        cells_of(header).map(|name| Column { width: name.width().min(MAX_COLUMN_WIDTH), is_numeric: true }).collect();
    for row in rows.take(MAX_MEASURED_ROWS) {
        for (column, cell) in columns.iter_mut().zip(cells_of(row)) {
            column.width = column.width.max(cell.width().min(MAX_COLUMN_WIDTH));
            let is_number_with = |separator| Decimal::parse_grouped(separator, cell).is_some();
            if !cell.is_empty() && !is_number_with(DecimalSeparator::Point) && !is_number_with(DecimalSeparator::Comma)
            {
                column.is_numeric = false;
            }
        }
    }
    columns
}

/// Appends the line of dashes under the header.
fn write_rule(out: &mut String, columns: &[Column]) {
    let dashes: Vec<String> = columns.iter().map(|column| "-".repeat(column.width)).collect();
    write_aligned_row(out, columns, dashes.iter().map(String::as_str));
}

fn write_aligned_row<'a>(out: &mut String, columns: &[Column], cells: impl Iterator<Item = &'a str>) {
    // Spaces are written only once some text follows them, so that no line ends in padding.
    let mut pending_spaces = 0;
    for (column, cell) in columns.iter().zip(cells) {
        let padding = column.width.saturating_sub(cell.width());
        if column.is_numeric {
            pending_spaces += padding;
        }
        if !cell.is_empty() {
            out.extend(iter::repeat_n(' ', pending_spaces));
            pending_spaces = 0;
            out.push_str(cell);
        }
        if !column.is_numeric {
            pending_spaces += padding;
        }
        pending_spaces += COLUMN_GAP;
    }
    out.push('\n');
}
