//! Formats results as the rows of CSV or of a table.
//!
//! The first result decides the columns, and is preceded by a header. Rows have the decimal mark of the numbers that
//! were read, and the first fraction that is written settles it.

use std::sync::Arc;

use rekind_runtime::host::{Form, View};
use rekind_runtime::json::{DecimalSeparator, NumberReading};

use super::{Item, Output, ResolvedFormat, Spill};
use crate::csv::{self, Cell, CellStyle, OutputColumns, Row};
use crate::problem::Problem;
use crate::table;

impl Output {
    /// Writes a header of CSV with these names.
    pub fn write_names(&mut self, delimiter: u8, names: &[String]) -> Result<(), Problem> {
        csv::write_row(&mut self.bytes, delimiter, self.cell_style, Row::of_names(names).cells())
    }

    /// Writes a row of the input as a result, if it has the delimiter and the columns of the output.
    #[inline]
    pub fn copy_row(&mut self, text: &str) {
        self.write_line(text);
        self.result_count += 1;
    }

    /// Writes a result as a row, after a header if it is the first.
    pub(super) fn write_row(&mut self, result: Item, format: RowFormat) -> Result<(), Problem> {
        self.row.is_from_csv = self.state.is_input_csv;
        self.row.is_first = self.state.columns.is_none();
        self.row.inference = self.inference();
        self.row.fill(result)?;
        if self.decimal_mark_for_row() == DecimalSeparator::Comma {
            self.row.use_decimal_comma();
        }
        let columns = match &self.state.columns {
            Some(columns) => columns,
            None => {
                let header = csv::header_cells(&self.row, &self.state.aliases);
                let keys = header.iter().map(|cell| cell.name.to_owned()).collect();
                format.write(&mut self.bytes, header.into_iter())?;
                self.state.columns.insert(Arc::new(OutputColumns::new(keys)))
            }
        };
        if columns.are_those_of(&self.row) {
            format.write(&mut self.bytes, self.row.cells())
        } else {
            format.write(&mut self.bytes, columns.arrange(&self.row)?.into_iter())
        }
    }

    /// Writes a long sequence that is the only result as the one cell that it is, a piece at a time. If the value is no
    /// such sequence, or its start does not show whether CSV will quote it, this writes nothing and returns false.
    pub(super) fn write_long_cell(&mut self, value: View, spill: Spill) -> Result<bool, Problem> {
        if !matches!(value.form(), Form::List(_) | Form::Array(_) | Form::Set(_)) {
            return Ok(false);
        }
        let mut pieces = value.json_pieces(self.inference());
        pieces.read_next(&mut self.piece)?;
        if pieces.is_finished() {
            return Ok(false);
        }

        let is_table = self.state.format == Some(ResolvedFormat::Table);
        match self.state.format {
            Some(ResolvedFormat::Csv { delimiter }) => {
                if !self.piece.contains(&b'"') || !self.cell_style.has_quotes(delimiter) {
                    return Ok(false);
                }
                self.write_names(delimiter, &[Row::ONLY_COLUMN.into()])?;
                self.bytes.push(b'"');
            }
            _ => {
                // There is nothing to align, so the sink can pass the table on as the text that it is.
                self.state.format = Some(ResolvedFormat::Text);
                self.write_line(&table::heading_of_wide_column(Row::ONLY_COLUMN));
            }
        }
        loop {
            if is_table {
                table::write_escaped(&mut self.bytes, &String::from_utf8_lossy(&self.piece));
            } else {
                CellStyle::write_quoted_part(&mut self.bytes, &self.piece);
            }
            if pieces.is_finished() {
                break;
            }
            self.spill(spill)?;
            pieces.read_next(&mut self.piece)?;
        }
        self.write_line(if is_table { "" } else { "\"" });
        self.result_count += 1;
        Ok(true)
    }

    /// Returns the decimal mark for the numbers of the current row. If one has a fraction, that settles the mark.
    #[inline]
    fn decimal_mark_for_row(&mut self) -> DecimalSeparator {
        if let Some(mark) = self.stated_mark {
            return mark;
        }
        let known = self.state.decimal_mark;
        let mark = known.map_or(DecimalSeparator::Point, |reading| reading.separator);
        if known.is_none_or(|reading| reading.is_guess) && self.row.has_fraction() {
            self.has_just_guessed_mark = known.is_some();
            self.state.decimal_mark = Some(NumberReading::certain(mark));
        }
        mark
    }
}

/// A format that writes each result as a row of cells.
#[derive(Clone, Copy)]
pub(super) enum RowFormat {
    Csv { delimiter: u8, style: CellStyle },
    Table,
}

impl RowFormat {
    #[inline]
    fn write<'a>(self, out: &mut Vec<u8>, cells: impl Iterator<Item = Cell<'a>>) -> Result<(), Problem> {
        match self {
            Self::Csv { delimiter, style } => csv::write_row(out, delimiter, style, cells),
            Self::Table => {
                table::write_unaligned_row(out, cells.map(|cell| cell.text));
                Ok(())
            }
        }
    }
}
