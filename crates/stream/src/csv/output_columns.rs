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

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use rekind_spelling::{excerpt, is_identifier, label};

use super::keys::Aliases;
use super::row::{Cell, CellKind, Row};
use crate::problem::{Cause, Problem};

/// A message shows only an excerpt of a key that is longer than this.
const MAX_SHOWN_KEY_BYTES: usize = 60;

const EVERY_COLUMN_HELP: &str = "build a record with every column that you want, or use `--to jsonl`";
const NO_DOTS_HELP: &str = "leave out `--dotted` to write it as JSON in one column";
const RECORD_TYPE_HELP: &str =
    "give it a type that names its fields, as in `(e.addr : Option {city: String})`, or leave out `--dotted`";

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
        let mut cells = vec![None; self.keys.len()];
        for cell in row.cells() {
            match self.indices.get(cell.name) {
                // Of a repeated key the last counts. A dotted row has none, so its two cells are different fields.
                Some(&index) if row.is_dotted() && cells[index].is_some() => return Err(ambiguous_column(cell.name)),
                Some(&index) => cells[index] = Some(cell),
                None if row.is_dotted() => self.check_dotted_cell_without_column(cell)?,
                None => return Err(unknown_column(cell.name).with_help(EVERY_COLUMN_HELP)),
            }
        }
        let empty_cell = Cell { name: "", text: "", kind: CellKind::Other };
        Ok(cells.into_iter().map(|cell| cell.unwrap_or(empty_cell)).collect())
    }

    /// Fails unless the cell is `null` or `{}` where the first result had an object, whose columns then stay empty.
    fn check_dotted_cell_without_column(&self, cell: Cell) -> Result<(), Problem> {
        let was_object = self.keys.iter().any(|key| is_inside(key, cell.name));
        if was_object && cell.kind == CellKind::Other && matches!(cell.text, "" | "{}") {
            return Ok(());
        }

        let problem = unknown_column(cell.name);
        if was_object {
            let note = format!("there `{}` is an object, with a column for each key", shown_key(cell.name));
            return Err(problem.with_note(note).with_help(NO_DOTS_HELP));
        }
        match self.keys.iter().find(|key| is_inside(cell.name, key)) {
            Some(outer_key) => {
                let note = format!("there `{}` has no keys, and so is one column", shown_key(outer_key));
                Err(problem.with_note(note).with_help(RECORD_TYPE_HELP))
            }
            None => Err(problem.with_help(EVERY_COLUMN_HELP)),
        }
    }
}

/// Whether a dotted name is that of a field inside the object called `outer_name`.
fn is_inside(name: &str, outer_name: &str) -> bool {
    name.strip_prefix(outer_name).is_some_and(|rest| rest.starts_with('.'))
}

fn unknown_column(name: &str) -> Problem {
    Problem::new(Cause::Mismatch, format!("the key `{}` is not among the columns of the output", shown_key(name)))
        .with_note("the columns are those of the first result")
}

fn ambiguous_column(name: &str) -> Problem {
    Problem::new(Cause::Mismatch, format!("two fields would have the column `{}`", shown_key(name)))
        .with_note("a key that has a dot in it looks like a field of a nested record")
        .with_help("rename one of them, or leave out `--dotted`")
}

fn shown_key(key: &str) -> Cow<'_, str> {
    if key.len() > MAX_SHOWN_KEY_BYTES {
        excerpt(key).into()
    } else if key.split('.').all(is_identifier) {
        key.into()
    } else {
        label(key)
    }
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
