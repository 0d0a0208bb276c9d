//! Reading and writing CSV, with any delimiter. Unlike most readers, this one reports broken quoting, and every guess
//! that it makes.
//!
//! ```text
//! the start of a file   start            a worker's step past the header
//!                       sample           splits the first rows with one delimiter
//!                       candidate        is one way to read a sample as a table
//!                       detect           chooses among those, and says what it has guessed
//!                       requirements     checks the header against the program's type
//!                       keys             tells apart the columns that have the same name
//!                       decimal          finds how each column writes numbers
//!
//! each row              events           a worker's steps through the rows
//!                       split            splits the text of a row into cells
//!                       columns          reads those cells as a typed value
//!                       doubts           notes a row that could be read in another way
//!                       malformed        describes a row that cannot be read
//!
//! writing               row              turns a typed value into named cells
//!                       output_columns   puts those cells in the order of the output's header
//!                       write            quotes and joins them
//! ```
//!
//! A table is written from the same cells and columns as CSV is.

mod candidate;
mod columns;
mod decimal;
mod detect;
mod doubts;
mod events;
mod fold;
mod header;
mod keys;
mod malformed;
mod output_columns;
mod requirements;
mod row;
mod sample;
mod search;
mod split;
mod start;
mod write;

pub use self::decimal::ColumnMark;
pub use self::doubts::NotedDoubts;
pub use self::header::{Header, SplitRow};
pub use self::keys::Aliases;
pub use self::malformed::NO_QUOTES_HELP;
pub use self::output_columns::{OutputColumns, header_cells};
pub use self::requirements::ColumnRequirements;
pub use self::row::{Cell, Row};
pub use self::split::{Cells, EndDetector, Split};
pub use self::write::{CellStyle, write_row};
use crate::InputFormat;

/// Returns the delimiter that the name of a format suggests, or `None` if the format is JSON.
pub fn default_delimiter(format: InputFormat) -> Option<u8> {
    match format {
        InputFormat::Csv => Some(b','),
        InputFormat::Tsv => Some(b'\t'),
        _ => None,
    }
}

/// Returns the flag that names a delimiter, as a user would type it.
fn delimiter_flag(delimiter: u8) -> String {
    match delimiter {
        b'\t' => "`--delimiter tab`".into(),
        _ => format!("`--delimiter '{}'`", char::from(delimiter)),
    }
}
