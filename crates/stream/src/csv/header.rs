//! The header of a CSV file that is being read, and a row under it.

use std::sync::Arc;

use rekind_runtime::TypeId;
use rekind_runtime::host::{Store, Value};
use rekind_runtime::json::ReadError;

use super::columns::{Column, Members};
use super::split::{Cells, Dialect};
use crate::output::{OutputState, ResolvedFormat};

/// All that the start of a file decides about how its rows are read.
#[derive(Debug, PartialEq, Eq)]
pub struct Header {
    pub dialect: Dialect,
    pub columns: Vec<Column>,
    /// The byte with which a comment starts. Unless the dialect has it too, such a row is only suspected of being one.
    pub comment_marker: Option<u8>,
    /// Whether the quotes of the file are in doubt: it has tabs, which need none, and its header has no quoted cell.
    pub doubts_quotes: bool,
    /// Whether a row may yet show the decimal mark that the output is to have.
    pub awaits_marks: bool,
}

impl Header {
    /// Whether the output is CSV with this delimiter and these columns, so that rows can be copied to it as they are.
    #[inline]
    pub fn matches_output(&self, output: &OutputState) -> bool {
        output.format == Some(ResolvedFormat::Csv { delimiter: self.dialect.delimiter })
            && output.columns.as_ref().is_some_and(|columns| self.keys().eq(columns.keys()))
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.key.name())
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
        let columns = &self.header.columns;
        Members::new(columns, self.cells, text, 0..columns.len()).read(store, type_id)
    }
}
