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

/// Reads the cells of a row, each given with its column, as a record, a map or a `Json` object.
#[inline(always)]
pub fn read_row<'a>(
    store: &mut Store,
    type_id: TypeId,
    cells: impl Iterator<Item = (&'a Column, &'a str)>,
) -> Result<Value, ReadError> {
    match store.read_untyped_object(type_id, Members(cells)) {
        Some(result) => result,
        None => Err(TypeMismatch::wrong_value(store.types(), type_id, 0, "a row".into(), None).into()),
    }
}

/// An iterator over the cells of a row, each with the key and the mark of its column.
#[derive(Clone)]
struct Members<Cells>(Cells);

impl<'a, Cells: Iterator<Item = (&'a Column, &'a str)>> Iterator for Members<Cells> {
    type Item = UntypedMember<'a, ColumnMark>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let (column, text) = self.0.next()?;
            if !column.is_left_out_if_empty || !text.is_empty() {
                return Some(UntypedMember { key: &column.key, text, notation: &column.mark });
            }
        }
    }
}
