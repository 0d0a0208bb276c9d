//! Writes a row of cells as a line of CSV.
//!
//! A cell is quoted if it would not otherwise read back as it is. Text that a spreadsheet would run as a formula gets a
//! `'` before it, unless it came unchanged from a CSV file. Where quotes are turned off, TSV is written without them.
//!
//! ```text
//! cells   plain   a,b   5" pipe   =1+1   -2.5
//! line    plain,"a,b","5"" pipe",'=1+1,-2.5
//! ```

use rekind_runtime::json::{Decimal, DecimalSeparator};
use rekind_spelling::excerpt;

use super::row::{Cell, CellKind};
use super::search::find_any;
use crate::Options;
use crate::problem::{Cause, Problem};

/// The changes that are made to the text of a cell.
#[derive(Clone, Copy)]
pub struct CellStyle {
    escapes_formulas: bool,
    quotes_tsv: bool,
}

impl CellStyle {
    pub fn new(options: &Options) -> Self {
        Self { escapes_formulas: !options.raw_cells, quotes_tsv: !options.no_quotes }
    }

    /// Whether a cell may be quoted in rows with this delimiter.
    pub fn has_quotes(self, delimiter: u8) -> bool {
        self.quotes_tsv || delimiter != b'\t'
    }

    /// Appends text that stands between the quotes of a cell, where each quote is doubled.
    pub fn write_quoted_part(out: &mut Vec<u8>, text: &[u8]) {
        for part in text.split_inclusive(|&byte| byte == b'"') {
            out.extend_from_slice(part);
            if part.ends_with(b"\"") {
                out.push(b'"');
            }
        }
    }
}

/// Appends a row and its line break.
pub fn write_row<'a>(
    out: &mut Vec<u8>,
    delimiter: u8,
    style: CellStyle,
    cells: impl Iterator<Item = Cell<'a>>,
) -> Result<(), Problem> {
    let has_quotes = style.has_quotes(delimiter);
    let start = out.len();
    for (index, Cell { text, kind, .. }) in cells.enumerate() {
        if index > 0 {
            out.push(delimiter);
        }
        let is_escaped = kind == CellKind::Text && style.escapes_formulas && is_formula(text);
        match (has_quotes, is_escaped) {
            (true, false) => write_cell(out, delimiter, text),
            (true, true) => write_cell(out, delimiter, &format!("'{text}")),
            (false, false) => write_cell_without_quotes(out, text)?,
            (false, true) => write_cell_without_quotes(out, &format!("'{text}"))?,
        }
    }
    // A blank line would be passed over by whoever reads it.
    if out.len() == start && has_quotes {
        out.extend_from_slice(b"\"\"");
    }
    out.push(b'\n');
    Ok(())
}

/// Whether a spreadsheet would run a cell with this text.
fn is_formula(text: &str) -> bool {
    let starts_like_formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    starts_like_formula
        && Decimal::parse(text).is_none()
        && Decimal::parse_with(DecimalSeparator::Comma, text).is_none()
}

/// Appends a cell of TSV that has no quotes, unless it would break its row.
#[inline(never)]
fn write_cell_without_quotes(out: &mut Vec<u8>, text: &str) -> Result<(), Problem> {
    if text.contains(['\t', '\n', '\r']) {
        let message = format!("the cell {} cannot be written to TSV without quotes", excerpt(text));
        return Err(Problem::new(Cause::Unwritable, message).with_help("use `--to jsonl`"));
    }
    out.extend_from_slice(text.as_bytes());
    Ok(())
}

/// Appends a cell, in quotes if it needs them.
fn write_cell(out: &mut Vec<u8>, delimiter: u8, text: &str) {
    let bytes = text.as_bytes();
    let has_outer_space = matches!(bytes, [b' ' | b'\t', ..] | [.., b' ' | b'\t']);
    let needs_quotes = has_outer_space || find_any([delimiter, b'"', b'\n', b'\r'], bytes) != bytes.len();
    if needs_quotes {
        out.push(b'"');
        CellStyle::write_quoted_part(out, bytes);
        out.push(b'"');
    } else {
        out.extend_from_slice(bytes);
    }
}
