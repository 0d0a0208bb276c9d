//! Reading a row of cells as a typed value.
//!
//! The header's names make a row an object, and each cell is untyped text, which the runtime reads
//! as the program's type says.
//!
//! ```text
//! header   zip;city;share
//! row      007;Köln;1,5
//! type     {share: Float, ...}
//! value    {city = "Köln", share = 1.5, zip = "007"}
//! ```

use rekind_runtime::TypeId;
use rekind_runtime::host::{Store, Value};
use rekind_runtime::json::{Key, ReadError, TypeMismatch};

use super::DecimalMark;

/// The columns of a CSV file. They are checked against the program's type before any row is read.
#[derive(Debug, PartialEq, Eq)]
pub struct Columns {
    names: Vec<String>,
    /// The name of each column as the key of a member.
    keys: Vec<Key>,
    /// The index of the first of the nameless columns at the end, or the number of columns if there
    /// are none. A delimiter at the end of each line makes such a column, so an empty cell in one is
    /// left out of its row. The first column is never counted among them.
    first_trailing: usize,
    decimal_mark: DecimalMark,
}

impl Columns {
    pub fn new(names: Vec<String>, decimal_mark: DecimalMark) -> Self {
        let keys = names.iter().map(|name| Key::new(name.as_str().into())).collect();
        let last_named = names.iter().rposition(|name| !name.is_empty()).unwrap_or(0);
        Self { names, keys, first_trailing: last_named + 1, decimal_mark }
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Reads a row, which has one cell for each column, as a record, a `Map String v` or a `Json` object.
    pub fn read_row<'a>(
        &'a self,
        store: &mut Store,
        type_id: TypeId,
        cells: impl Iterator<Item = &'a str>,
    ) -> Result<Value, ReadError> {
        let members = Members { columns: self, cells, next_column: 0 };
        match store.read_untyped_object(type_id, members, &self.decimal_mark) {
            Some(result) => result,
            None => Err(TypeMismatch::wrong_value(store.types(), type_id, 0, "a row".into(), None).into()),
        }
    }
}

/// An iterator over the cells of a row, each with the key of its column.
struct Members<'a, Cells> {
    columns: &'a Columns,
    cells: Cells,
    next_column: usize,
}

impl<'a, Cells: Iterator<Item = &'a str>> Iterator for Members<'a, Cells> {
    type Item = (&'a Key, &'a str);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let column = self.next_column;
            let key = self.columns.keys.get(column)?;
            let cell = self.cells.next()?;
            self.next_column += 1;
            if column < self.columns.first_trailing || !cell.is_empty() {
                return Some((key, cell));
            }
        }
    }
}
