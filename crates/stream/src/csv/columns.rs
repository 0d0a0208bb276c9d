//! Reading a row of cells as a typed value.
//!
//! The keys of the columns make a row an object, and each cell is untyped text, which the runtime reads as the
//! program's type says.
//!
//! ```text
//! header   zip;city;share
//! row      007;Köln;1,5
//! type     {share: Float, ...}
//! value    {city = "Köln", share = 1.5, zip = "007"}
//! ```

use rekind_runtime::TypeId;
use rekind_runtime::host::{Store, Value};
use rekind_runtime::json::{Key, ReadError, TypeMismatch, UntypedMember};

use super::decimal::ColumnMark;
use super::split::Cells;

/// A column of a CSV file. It is checked against the program's type before any row is read.
#[derive(Debug, PartialEq, Eq)]
pub struct Column {
    pub key: Key,
    pub mark: ColumnMark,
    /// Whether the program reads the cells as numbers, and their decimal mark has yet to show.
    pub is_unmarked_number: bool,
    /// Whether an empty cell is left out of its row. A delimiter at the end of each line makes a column without a name,
    /// which only CSV and tables have a use for.
    pub is_left_out_if_empty: bool,
}

/// Returns the positions of the columns that have any effect on a row that is read as this type.
pub fn used_columns(store: &mut Store, type_id: TypeId, columns: &[Column]) -> Vec<usize> {
    (0..columns.len()).filter(|&index| !store.ignores_key(type_id, columns[index].key.name())).collect()
}

/// An iterator over the cells of a row at some positions, each with the key and the mark of its column.
#[derive(Clone)]
pub struct Members<'a, Positions> {
    columns: &'a [Column],
    cells: &'a Cells,
    /// The text that the cells were split from.
    row: &'a str,
    positions: Positions,
}

impl<'a, Positions: Iterator<Item = usize> + Clone> Members<'a, Positions> {
    #[inline(always)]
    pub fn new(columns: &'a [Column], cells: &'a Cells, row: &'a str, positions: Positions) -> Self {
        Self { columns, cells, row, positions }
    }

    /// Reads the members as a record, a map, a tag or a `Json` object.
    #[inline(always)]
    pub fn read(self, store: &mut Store, type_id: TypeId) -> Result<Value, ReadError> {
        match store.read_untyped_object(type_id, self) {
            Some(result) => result,
            None => Err(TypeMismatch::wrong_value(store.types(), type_id, 0, "a row".into(), None).into()),
        }
    }
}

impl<'a, Positions: Iterator<Item = usize>> Iterator for Members<'a, Positions> {
    type Item = UntypedMember<'a, ColumnMark>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let index = self.positions.next()?;
            let column = &self.columns[index];
            let text = self.cells.text(self.row, index);
            if !column.is_left_out_if_empty || !text.is_empty() {
                return Some(UntypedMember { key: &column.key, text, notation: &column.mark });
            }
        }
    }
}
