//! Results as lines of JSON, CSV or the rows of a table.

use std::collections::HashMap;
use std::sync::Arc;

use rekind_runtime::host::{Shape, View};
use rekind_runtime::json::Decimal;
use rekind_spelling::{excerpt, label};

use crate::csv::{CellKind, DecimalMark, Row, write_cell};
use crate::problem::{Cause, Problem};
use crate::{Options, OutputFormat, table};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    JsonLines,
    Delimited(u8),
    Table,
}

impl Style {
    /// `came_in` is the delimiter of the first input, if that is CSV.
    pub fn new(options: &Options, came_in: Option<u8>) -> Self {
        match (options.to, came_in) {
            (Some(OutputFormat::JsonLines), _) | (None, None) => Self::JsonLines,
            (Some(OutputFormat::Table), _) => Self::Table,
            (Some(OutputFormat::Tsv), _) | (None, Some(b'\t')) => Self::Delimited(b'\t'),
            (None, Some(delimiter)) if options.mode == crate::Mode::Filter => Self::Delimited(delimiter),
            _ => Self::Delimited(options.delimiter.unwrap_or(b',')),
        }
    }
}

/// The columns of the output, once its header has been written.
#[derive(Debug, PartialEq, Eq)]
pub struct Heading {
    pub names: Vec<String>,
    positions: HashMap<String, usize>,
}

impl Heading {
    pub fn new(names: Vec<String>) -> Arc<Self> {
        Arc::new(Self { positions: names.iter().cloned().zip(0..).collect(), names })
    }
}

/// What the results so far have settled about the output.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Layout {
    /// `None` until the first input shows what it is.
    pub style: Option<Style>,
    pub heading: Option<Arc<Heading>>,
}

pub struct Output {
    pub bytes: Vec<u8>,
    pub layout: Layout,
    /// Whether the names of a row are those of a CSV header, which may repeat and are written as they came.
    pub is_from_csv: bool,
    raw_cells: bool,
    decimal_comma: bool,
    row: Row,
}

impl Output {
    pub fn new(options: &Options) -> Self {
        let (raw_cells, decimal_comma) = (options.raw_cells, options.decimal == Some(DecimalMark::StatedComma));
        Self {
            bytes: Vec::new(),
            layout: Layout::default(),
            is_from_csv: false,
            raw_cells,
            decimal_comma,
            row: Row::default(),
        }
    }

    pub fn line(&mut self, text: &str) {
        self.bytes.extend_from_slice(text.as_bytes());
        self.bytes.push(b'\n');
    }

    /// Writes a result, or each of its items. If one fails, none is written.
    #[inline]
    pub fn results(&mut self, result: View, flatten: bool) -> Result<(), Problem> {
        let (length, had_heading) = (self.bytes.len(), self.layout.heading.is_some());
        let written = match flatten.then(|| result.shape()) {
            Some(
                Shape::List(mut items) | Shape::Array(mut items) | Shape::Constructor { arguments: mut items, .. },
            ) => items.try_for_each(|item| self.result(item)),
            _ => self.result(result),
        };
        written.inspect_err(|_| {
            self.bytes.truncate(length);
            self.layout.heading.take_if(|_| !had_heading);
        })
    }

    #[inline]
    fn result(&mut self, result: View) -> Result<(), Problem> {
        let style = self.layout.style.unwrap_or(Style::JsonLines);
        if style == Style::JsonLines {
            result.write_json(&mut self.bytes)?;
            self.bytes.push(b'\n');
            return Ok(());
        }
        let mut row = std::mem::take(&mut self.row);
        let written = row.fill(result).map_err(Problem::from).and_then(|()| self.row(style, &row));
        self.row = row;
        written
    }

    fn row(&mut self, style: Style, row: &Row) -> Result<(), Problem> {
        let heading = self.layout.heading.take().unwrap_or_else(|| self.heading(style, row));
        let names = row.cells().map(|cell| cell.name);
        let written = if names.eq(&heading.names) {
            self.cells(style, row.cells().map(|cell| (cell.text, cell.kind)));
            Ok(())
        } else {
            arrange(&heading, row).map(|cells| self.cells(style, cells.into_iter()))
        };
        self.layout.heading = Some(heading);
        written
    }

    fn heading(&mut self, style: Style, first: &Row) -> Arc<Heading> {
        let mut seen = std::collections::HashSet::new();
        let cells: Vec<_> = first.cells().filter(|cell| self.is_from_csv || seen.insert(cell.name)).collect();
        let kind = |kind| if kind == CellKind::Untouched { kind } else { CellKind::Text };
        self.cells(style, cells.iter().map(|cell| (cell.name, kind(cell.kind))));
        Heading::new(cells.iter().map(|cell| cell.name.into()).collect())
    }

    fn cells<'a>(&mut self, style: Style, cells: impl Iterator<Item = (&'a str, CellKind)>) {
        let start = self.bytes.len();
        for (index, (cell, kind)) in cells.enumerate() {
            let Style::Delimited(delimiter) = style else {
                table::push_cell(&mut self.bytes, cell);
                continue;
            };
            self.bytes.extend((index > 0).then_some(delimiter));
            match kind {
                CellKind::Text if !self.raw_cells && is_formula(cell) => {
                    write_cell(&mut self.bytes, delimiter, &format!("'{cell}"))
                }
                CellKind::Number if self.decimal_comma => {
                    write_cell(&mut self.bytes, delimiter, &cell.replace('.', ","))
                }
                _ => write_cell(&mut self.bytes, delimiter, cell),
            }
        }
        // A blank line would be passed over by whoever reads it.
        self.line(if self.bytes.len() == start && style != Style::Table { "\"\"" } else { "" });
    }
}

/// Whether a spreadsheet would run the cell.
fn is_formula(cell: &str) -> bool {
    (cell.starts_with(['\t', '\r']) || cell.trim_start().starts_with(['=', '+', '-', '@']))
        && Decimal::parse(cell).is_none()
}

/// The cells of a row in the order of the heading.
fn arrange<'a>(heading: &Heading, row: &'a Row) -> Result<Vec<(&'a str, CellKind)>, Problem> {
    let mut cells = vec![("", CellKind::Other); heading.names.len()];
    for cell in row.cells() {
        let name = cell.name;
        let Some(&position) = heading.positions.get(name) else {
            let name = if name.len() > 60 { excerpt(name).into() } else { label(name) };
            return Err(Problem::new(
                Cause::Misfit,
                format!("the key `{name}` is not among the columns of the output"),
            )
            .note("the columns are those of the first result")
            .help("build a record with every column that you want, or use `--to jsonl`"));
        };
        cells[position] = (cell.text, cell.kind);
    }
    Ok(cells)
}
