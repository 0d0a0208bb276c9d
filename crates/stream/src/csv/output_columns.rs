//! The columns of CSV or of a table that is being written. They are the names of the first result's cells.
//!
//! A later result may have its cells in another order, and may lack some, but it may not have others.
//!
//! ```text
//! first result   {"a":1,"b":2}    a,b
//!                                 1,2
//! later result   {"b":3}          ,3
//! later result   {"c":4}          fails
//! ```

use std::collections::{HashMap, HashSet};

use rekind_spelling::{excerpt, label};

use super::keys::Aliases;
use super::row::{Cell, CellKind, Row};
use crate::problem::{Cause, Problem};

/// A message shows only an excerpt of a key that is longer than this.
const MAX_SHOWN_KEY_BYTES: usize = 60;

/// The columns of the output, once its header has been written.
#[derive(Debug, PartialEq, Eq)]
pub struct OutputColumns {
    /// The name of the cells in each column. No two are the same.
    keys: Vec<String>,
    /// The index of the column with each key.
    indices: HashMap<String, usize>,
}

impl OutputColumns {
    pub fn new(keys: Vec<String>) -> Self {
        let indices = keys.iter().cloned().zip(0..).collect();
        Self { keys, indices }
    }

    pub fn keys(&self) -> &[String] {
        &self.keys
    }

    pub fn contains(&self, key: &str) -> bool {
        self.indices.contains_key(key)
    }

    /// Whether a row has exactly these columns, in this order.
    #[inline]
    pub fn are_those_of(&self, row: &Row) -> bool {
        row.cells().map(|cell| cell.name).eq(&self.keys)
    }

    /// Returns a cell for each column, which is empty if the row has none with that name.
    pub fn arrange<'a>(&self, row: &'a Row) -> Result<Vec<Cell<'a>>, Problem> {
        let empty_cell = Cell { name: "", text: "", kind: CellKind::Other };
        let mut cells = vec![empty_cell; self.keys.len()];
        for cell in row.cells() {
            let Some(&index) = self.indices.get(cell.name) else { return Err(unknown_column(cell.name)) };
            cells[index] = cell;
        }
        Ok(cells)
    }
}

fn unknown_column(name: &str) -> Problem {
    let shown_name = if name.len() > MAX_SHOWN_KEY_BYTES { excerpt(name).into() } else { label(name) };
    Problem::new(Cause::Mismatch, format!("the key `{shown_name}` is not among the columns of the output"))
        .with_note("the columns are those of the first result")
        .with_help("build a record with every column that you want, or use `--to jsonl`")
}

/// Returns the cells of the header that goes above the first row of the output. The name of each is its column's key.
/// Cells of the row with the same name share one column, as repeated keys of a JSON object name one member.
pub fn header_cells<'a>(first_row: &'a Row, aliases: &'a Aliases) -> Vec<Cell<'a>> {
    let mut seen_names = HashSet::new();
    let mut header = Vec::new();
    for Cell { name, kind, .. } in first_row.cells() {
        if !seen_names.insert(name) {
            continue;
        }
        // A cell that came unchanged from CSV gets the name that it had there, which is not escaped as a formula.
        header.push(match kind {
            CellKind::Untouched => Cell { name, text: aliases.written_name(name), kind },
            _ => Cell { name, text: name, kind: CellKind::Text },
        });
    }
    header
}
