//! Reading and writing CSV, with any delimiter. Unlike most readers, this one reports broken quoting.
//!
//! ```text
//! reading   events           a worker's steps through a file
//!           detect           finds the delimiter, the header and the decimal mark
//!           requirements     checks the header against the program's type
//!           split            splits the text of a row into cells
//!           columns          reads those cells as a typed value
//!
//! writing   row              turns a typed value into named cells
//!           output_columns   puts those cells in the order of the output's header
//!           write            quotes and joins them
//! ```
//!
//! A table is written from the same cells and columns as CSV is.

mod columns;
mod decimal;
mod detect;
mod events;
mod header;
mod output_columns;
mod requirements;
mod row;
mod search;
mod split;
mod write;

pub use self::decimal::DecimalMark;
pub use self::header::{Header, SplitRow};
pub use self::output_columns::{OutputColumns, RepeatedNames, header_cells};
pub use self::requirements::ColumnRequirements;
pub use self::row::{Cell, Row};
pub use self::split::{Cells, EndDetector};
pub use self::write::{CellStyle, write_row};
use crate::InputFormat;

/// Returns the delimiter that the name of a format suggests, or `None` if the format is JSON.
pub fn default_delimiter(format: InputFormat) -> Option<u8> {
    match format {
        InputFormat::Csv => Some(b','),
        InputFormat::Tsv => Some(b'\t'),
        InputFormat::JsonLines | InputFormat::Json | InputFormat::JsonOrLines => None,
    }
}
