//! Formats results into a worker's buffer, as JSON Lines or as the rows of CSV or of a table.
//!
//! The first input decides the format, unless the options do. The first result that is written as a row decides the
//! columns, and is preceded by a header. Rows have the decimal mark of the numbers that were read, and the first
//! fraction that is written settles it.
//!
//! ```text
//! result              JSON Lines          CSV
//!                                         a,b
//! {a = 1, b = "x"}    {"a":1,"b":"x"}     1,x
//! {a = 2, b = "y"}    {"a":2,"b":"y"}     2,y
//! ```

use std::sync::Arc;

use rekind_runtime::host::{Form, View};
use rekind_runtime::json::{DecimalSeparator, NumberReading};

use crate::csv::{Aliases, Cell, CellStyle, OutputColumns, Row};
use crate::problem::Problem;
use crate::{Mode, Options, OutputFormat, csv, table};

/// A batch ends with the event that takes its output past this length. This bounds the memory of a program that writes
/// much more than it reads.
const MAX_BATCH_BYTES: usize = 1 << 20;

/// The format of the output, once both the options and the first input have been taken into account.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ResolvedFormat {
    JsonLines,
    Csv { delimiter: u8 },
    Table,
}

impl ResolvedFormat {
    /// Chooses the format. `input_delimiter` is the delimiter of the first input, or `None` if that is JSON.
    pub fn new(options: &Options, input_delimiter: Option<u8>) -> Self {
        match (options.output_format, input_delimiter) {
            (Some(OutputFormat::JsonLines), _) | (None, None) => Self::JsonLines,
            (Some(OutputFormat::Json | OutputFormat::Text), _) => todo!(),
            (Some(OutputFormat::Table), _) => Self::Table,
            (Some(OutputFormat::Tsv), _) | (None, Some(b'\t')) => Self::Csv { delimiter: b'\t' },
            // A filter keeps the delimiter, so that it can copy rows as they are.
            (None, Some(delimiter)) if options.mode == Mode::Filter => Self::Csv { delimiter },
            (Some(OutputFormat::Csv), _) | (None, Some(_)) => {
                Self::Csv { delimiter: options.delimiter.unwrap_or(b',') }
            }
        }
    }
}

/// What the inputs and the results so far have decided about the output.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct OutputState {
    /// The format, or `None` until the first input has shown what it is.
    pub format: Option<ResolvedFormat>,
    /// Whether the first input is CSV.
    pub is_input_csv: bool,
    /// The columns of CSV or of a table, or `None` until the header has been written.
    pub columns: Option<Arc<OutputColumns>>,
    /// The keys that were given to the repeated columns of the inputs.
    pub aliases: Arc<Aliases>,
    /// The decimal mark of CSV or of a table, or `None` while nothing suggests one. A guess may still be replaced.
    pub decimal_mark: Option<NumberReading>,
}

/// Whether a value is written as one result or as several.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WriteAs {
    /// The value is one result.
    Whole,
    /// Each item of the value, which is an option, a list, an array or a set, is a result.
    Items,
}

/// The formatted results of one batch.
pub struct Output {
    pub bytes: Vec<u8>,
    pub state: OutputState,
    /// Whether a result has just settled the decimal mark by a guess, of which the user has yet to be told.
    pub has_just_guessed_mark: bool,
    /// The number of results in `bytes`.
    pub result_count: u64,
    /// The number of results that a batch may have. Any more are dropped.
    pub max_results: u64,
    stated_mark: Option<DecimalSeparator>,
    cell_style: CellStyle,
    /// A buffer for the cells of one result.
    row: Row,
}

impl Output {
    pub fn new(options: &Options) -> Self {
        Self {
            bytes: Vec::new(),
            state: OutputState::default(),
            has_just_guessed_mark: false,
            result_count: 0,
            max_results: options.result_limit.unwrap_or(u64::MAX),
            stated_mark: options.decimal_mark,
            cell_style: CellStyle::new(options),
            row: Row::default(),
        }
    }

    /// Empties the buffer, in order to go on from the given state.
    pub fn restart(&mut self, state: OutputState) {
        self.bytes.clear();
        self.state = state;
        self.has_just_guessed_mark = false;
        self.result_count = 0;
    }

    /// Whether the batch should end with the current event.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.bytes.len() > MAX_BATCH_BYTES || self.result_count >= self.max_results
    }

    /// Decides the format for an input with this delimiter, or for JSON if there is none, unless it has been decided
    /// already. Returns the format.
    #[inline]
    pub fn resolve_format(&mut self, options: &Options, input_delimiter: Option<u8>) -> ResolvedFormat {
        if self.state.format.is_none() {
            self.state.is_input_csv = input_delimiter.is_some();
        }
        *self.state.format.get_or_insert_with(|| ResolvedFormat::new(options, input_delimiter))
    }

    /// Whether the output is known to be CSV or a table.
    pub fn writes_rows(&self) -> bool {
        matches!(self.state.format, Some(ResolvedFormat::Csv { .. } | ResolvedFormat::Table))
    }

    /// Writes a header of CSV with these names.
    pub fn write_names(&mut self, delimiter: u8, names: &[String]) -> Result<(), Problem> {
        csv::write_row(&mut self.bytes, delimiter, self.cell_style, Row::of_names(names).cells())
    }

    /// Writes text that already has the format of the output, and a line break.
    pub fn write_line(&mut self, text: &str) {
        self.bytes.extend_from_slice(text.as_bytes());
        self.bytes.push(b'\n');
    }

    /// Writes a value, or each of its items. If any part fails, the output is left as it was.
    #[inline]
    pub fn write(&mut self, value: View, write_as: WriteAs) -> Result<(), Problem> {
        let length_before = self.bytes.len();
        let had_columns = self.state.columns.is_some();
        let outcome = match write_as {
            WriteAs::Whole => self.write_result(value),
            WriteAs::Items => self.write_items(value),
        };
        if outcome.is_err() {
            self.bytes.truncate(length_before);
            if !had_columns {
                self.state.columns = None;
            }
        }
        outcome
    }

    #[inline]
    fn write_items(&mut self, value: View) -> Result<(), Problem> {
        match value.form() {
            Form::List(items) | Form::Array(items) | Form::Constructor { arguments: items, .. } => {
                self.write_each(items)
            }
            Form::Set(elements) => self.write_each(elements),
            _ => self.write_result(value),
        }
    }

    #[inline]
    fn write_each<'a>(&mut self, results: impl Iterator<Item = View<'a>>) -> Result<(), Problem> {
        for result in results {
            self.write_result(result)?;
        }
        Ok(())
    }

    #[inline]
    fn write_result(&mut self, result: View) -> Result<(), Problem> {
        match self.state.format {
            None | Some(ResolvedFormat::JsonLines) => {
                result.write_json(&mut self.bytes)?;
                self.bytes.push(b'\n');
                Ok(())
            }
            Some(ResolvedFormat::Csv { delimiter }) => {
                self.write_row(result, RowFormat::Csv { delimiter, style: self.cell_style })
            }
            Some(ResolvedFormat::Table) => self.write_row(result, RowFormat::Table),
        }
    }

    /// Writes a result as a row, after a header if it is the first.
    fn write_row(&mut self, result: View, format: RowFormat) -> Result<(), Problem> {
        self.row.fill(result, self.state.is_input_csv)?;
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
enum RowFormat {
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
