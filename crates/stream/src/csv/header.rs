//! The header of a CSV file that is being read, and a row under it.

use std::sync::Arc;

use rekind_runtime::TypeId;
use rekind_runtime::host::{Store, Value};
use rekind_runtime::json::ReadError;

use super::columns::Columns;
use super::split::{Cells, Dialect};
use crate::output::{OutputState, ResolvedFormat};

/// All that the start of a file decides about how its rows are read.
#[derive(Debug, PartialEq, Eq)]
pub struct Header {
    pub dialect: Dialect,
    pub columns: Columns,
    /// The header as it stands in the file, without its line break.
    pub text: String,
}

impl Header {
    /// Whether the output is CSV with this delimiter and these columns, so that rows can be copied to it as they are.
    #[inline]
    pub fn matches_output(&self, output: &OutputState) -> bool {
        output.format == Some(ResolvedFormat::Csv { delimiter: self.dialect.delimiter })
            && output.columns.as_ref().is_some_and(|columns| columns.names() == self.columns.names())
    }
}

/// A row that has been split into one cell for each column of its header.
#[derive(Clone, Copy)]
pub struct SplitRow<'a> {
    pub header: &'a Arc<Header>,
    pub cells: &'a Cells,
}

impl<'a> SplitRow<'a> {
    /// Splits into `cells` the whole text of a row that has been split successfully before.
    pub fn split_again(header: &'a Arc<Header>, cells: &'a mut Cells, text: &str) -> Self {
        let is_last = true;
        cells.split(header.dialect, text.as_bytes(), is_last);
        Self { header, cells }
    }

    /// Reads the row as a value of the given type. `text` is the text that was split.
    #[inline]
    pub fn read(self, store: &mut Store, type_id: TypeId, text: &str) -> Result<Value, ReadError> {
        self.header.columns.read_row(store, type_id, self.cells.texts(text))
    }
}
