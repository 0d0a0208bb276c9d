//! JSON, read into the heap and written from it by type.
//!
//! A `Json` value is a text that holds valid JSON on one line, as it was read. A remainder is a
//! text that lists the members of an object in their order: one that the program does not name is
//! a comma and its JSON, and one that it names is a [`mark`] that holds its place.

mod number;
mod scan;
mod string;
mod value;

pub use number::Decimal;
pub use scan::{MAX_DEPTH, Malformed, Problem, compact, parse, value_end};
pub use string::{escape, unescape};
pub use value::Json;
pub(crate) use value::{compare_remainders, remainder_members};

/// Opens a mark. JSON holds no such byte.
const MARK: u8 = 1;
const MARK_BYTES: usize = 4;

/// The place of the field with this index in the record that was read.
fn mark(index: usize) -> [u8; MARK_BYTES] {
    [MARK, (index & 127) as u8, (index >> 7 & 127) as u8, (index >> 14 & 127) as u8]
}

/// A part of a remainder.
enum Run<'a> {
    /// Members, each after a comma.
    Members(&'a str),
    Mark(usize),
}

fn runs(mut remainder: &str) -> impl Iterator<Item = Run<'_>> {
    std::iter::from_fn(move || {
        let (run, length) = match *remainder.as_bytes() {
            [] => return None,
            [MARK, a, b, c, ..] => (Run::Mark(usize::from(a) | usize::from(b) << 7 | usize::from(c) << 14), MARK_BYTES),
            _ => {
                let end = memchr::memchr(MARK, remainder.as_bytes()).unwrap_or(remainder.len());
                (Run::Members(&remainder[..end]), end)
            }
        };
        remainder = &remainder[length..];
        Some(run)
    })
}
