//! Writes a row of cells as a line of CSV.
//!
//! A cell is quoted if it would not otherwise read back as it is. Text that a spreadsheet would run as a formula gets a
//! `'` before it, unless it came unchanged from a CSV file.
//!
//! ```text
//! cells   plain   a,b   5" pipe   =1+1   -2.5
//! line    plain,"a,b","5"" pipe",'=1+1,-2.5
//! ```

use rekind_runtime::json::Decimal;

use super::DecimalMark;
use super::row::{Cell, CellKind};
use super::search::find_any;
use crate::Options;

/// The changes that are made to the text of a cell before it is quoted.
#[derive(Clone, Copy)]
pub struct CellStyle {
    escapes_formulas: bool,
    uses_decimal_comma: bool,
}

impl CellStyle {
    pub fn new(options: &Options) -> Self {
        Self {
            escapes_formulas: !options.raw_cells,
            uses_decimal_comma: options.decimal_mark == Some(DecimalMark::StatedComma),
        }
    }
}

/// Appends a row and its line break.
pub fn write_row<'a>(out: &mut Vec<u8>, delimiter: u8, style: CellStyle, cells: impl Iterator<Item = Cell<'a>>) {
    let start = out.len();
    for (index, Cell { text, kind, .. }) in cells.enumerate() {
        if index > 0 {
            out.push(delimiter);
        }
        match kind {
            CellKind::Text if style.escapes_formulas && is_formula(text) => {
                write_cell(out, delimiter, &format!("'{text}"));
            }
            CellKind::Number if style.uses_decimal_comma => write_cell(out, delimiter, &text.replace('.', ",")),
            _ => write_cell(out, delimiter, text),
        }
    }
    // A blank line would be passed over by whoever reads it.
    if out.len() == start {
        out.extend_from_slice(b"\"\"");
    }
    out.push(b'\n');
}

/// Whether a spreadsheet would run a cell with this text.
fn is_formula(text: &str) -> bool {
    let starts_like_formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    starts_like_formula && Decimal::parse(text).is_none()
}

/// Appends a cell, in quotes if it needs them.
fn write_cell(out: &mut Vec<u8>, delimiter: u8, text: &str) {
    let bytes = text.as_bytes();
    let has_outer_space = matches!(bytes, [b' ' | b'\t', ..] | [.., b' ' | b'\t']);
    let needs_quotes = has_outer_space || find_any([delimiter, b'"', b'\n', b'\r'], bytes) != bytes.len();
    if needs_quotes {
        out.push(b'"');
        out.extend_from_slice(text.replace('"', "\"\"").as_bytes());
        out.push(b'"');
    } else {
        out.extend_from_slice(bytes);
    }
}
