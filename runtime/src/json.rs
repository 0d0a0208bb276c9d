//! JSON, read into the heap and written from it by type.
//!
//! A `Json` value is a text that holds valid JSON on one line, as it was read. A remainder is a
//! text that lists the members of an object in their order: one that the program does not name is
//! a comma and its JSON, and one that it names is a [`mark`] that holds its place.

mod cell;
mod misfit;
mod number;
mod plan;
mod read;
mod row;
mod scan;
mod string;
mod value;
mod write;

pub use cell::{Columns, DecimalMark};
pub(crate) use cell::{read_cell, read_row};
pub use misfit::{Hint, Misfit, Mismatch, ReadError};
pub use number::Decimal;
pub(crate) use plan::Plans;
pub(crate) use read::{read, read_document};
pub(crate) use row::write_row;
pub use row::{CellKind, Row};
pub use scan::{MAX_DEPTH, Malformed, Problem, compact, parse, value_end};
pub(crate) use string::as_text;
pub use string::{escape, unescape};
pub use value::{Json, compare_remainders, keys, remainder_members};
pub use write::WriteError;
pub(crate) use write::write;

/// Opens a mark. JSON holds no such byte.
const MARK: u8 = 1;
const MARK_BYTES: usize = 4;

/// The place of the label with this index among those that the remainder's kind mentions.
/// The marks of optional keys that the object lacked come last.
#[inline]
fn mark(index: usize, was_missing: bool) -> [u8; MARK_BYTES] {
    let code = index << 1 | usize::from(was_missing);
    [MARK, (code & 127) as u8, (code >> 7 & 127) as u8, (code >> 14 & 127) as u8]
}

/// A part of a remainder.
enum Run<'a> {
    /// Members, each after a comma.
    Members(&'a str),
    Mark {
        index: usize,
        was_missing: bool,
    },
}

/// Takes the first part off a remainder.
#[inline]
fn next_run<'a>(remainder: &mut &'a str) -> Option<Run<'a>> {
    let (run, length) = match *remainder.as_bytes() {
        [] => return None,
        [MARK, a, b, c, ..] => {
            let code = usize::from(a) | usize::from(b) << 7 | usize::from(c) << 14;
            (Run::Mark { index: code >> 1, was_missing: code & 1 != 0 }, MARK_BYTES)
        }
        [_, ref rest @ ..] => {
            let end = memchr::memchr(MARK, rest).map_or(remainder.len(), |at| at + 1);
            (Run::Members(&remainder[..end]), end)
        }
    };
    *remainder = &remainder[length..];
    Some(run)
}
