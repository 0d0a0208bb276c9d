//! Aligned columns for people to read.
//!
//! Workers write each cell with a tab after it. The first rows are held here to measure the columns.

use rekind_runtime::json::Decimal;
use unicode_width::UnicodeWidthStr;

const MEASURED_ROWS: usize = 1000;
/// A longer cell is written whole, but the others are not padded to match it.
const MAX_WIDTH: usize = 80;

/// Appends a cell, with escapes for what a terminal would act on.
pub fn push_cell(out: &mut Vec<u8>, cell: &str) {
    let is_active = |it: char| it.is_control() || matches!(it, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    for character in cell.chars() {
        if is_active(character) {
            out.extend(character.escape_default().map(|it| it as u8));
        } else {
            out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
        }
    }
    out.push(b'\t');
}

struct Column {
    width: usize,
    is_numeric: bool,
}

#[derive(Default)]
pub struct Table {
    held: String,
    columns: Option<Vec<Column>>,
}

impl Table {
    /// Takes rows, and gives the text that is ready. If `now`, nothing is held back.
    pub fn push(&mut self, rows: &[u8], now: bool) -> String {
        self.held.push_str(&String::from_utf8_lossy(rows));
        let is_first = self.columns.is_none();
        if self.held.is_empty() || is_first && !now && self.held.lines().nth(MEASURED_ROWS).is_none() {
            return String::new();
        }
        let (held, mut out) = (std::mem::take(&mut self.held), String::new());
        let columns = self.columns.get_or_insert_with(|| measure(&held));
        for (index, line) in held.lines().enumerate() {
            write_line(&mut out, columns, line.split_terminator('\t'));
            if is_first && index == 0 {
                let rules: Vec<_> = columns.iter().map(|column| "-".repeat(column.width)).collect();
                write_line(&mut out, columns, rules.iter().map(String::as_str));
            }
        }
        out
    }
}

fn measure(rows: &str) -> Vec<Column> {
    let mut lines = rows.lines().take(MEASURED_ROWS + 1).map(|line| line.split_terminator('\t'));
    let names = lines.next().into_iter().flatten();
    let mut columns: Vec<_> =
        names.map(|name| Column { width: name.width().min(MAX_WIDTH), is_numeric: true }).collect();
    for line in lines {
        for (column, cell) in columns.iter_mut().zip(line) {
            column.width = column.width.max(cell.width().min(MAX_WIDTH));
            column.is_numeric &= cell.is_empty() || Decimal::parse(cell).is_some();
        }
    }
    columns
}

fn write_line<'a>(out: &mut String, columns: &[Column], cells: impl Iterator<Item = &'a str>) {
    let mut owed = 0;
    for (column, cell) in columns.iter().zip(cells) {
        let padding = column.width.saturating_sub(cell.width());
        let (before, after) = if column.is_numeric { (padding, 0) } else { (0, padding) };
        owed += before;
        if !cell.is_empty() {
            out.extend(std::iter::repeat_n(' ', std::mem::take(&mut owed)));
            out.push_str(cell);
        }
        owed += after + 2;
    }
    out.push('\n');
}
