//! CSV: splitting text into cells, and writing cells. Unlike most readers, it reports broken quoting.
//!
//! [`Columns`] reads the cells of a row as a typed value, and [`Row`] turns a typed value into cells.

mod columns;
mod decimal;
mod row;

use std::ops::Range;

use memchr::memchr;

pub use self::columns::Columns;
pub use self::decimal::DecimalMark;
pub use self::row::{CellKind, Row};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    pub delimiter: u8,
    /// Whether spaces around a cell that is not quoted belong to it.
    pub keep_spaces: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Split {
    /// A row whose cells end at `end`, and whose line break ends at `next`.
    Row {
        end: usize,
        next: usize,
    },
    Unfinished,
    Broken(&'static str),
}

/// The cells of the row that was split last.
#[derive(Default)]
pub struct Cells {
    /// Each is a range of the row, or of `unescaped` if its flag is set.
    ranges: Vec<(Range<usize>, bool)>,
    unescaped: Vec<u8>,
}

impl Cells {
    pub fn len(&self) -> usize {
        self.ranges.len()
    }

    pub fn are_empty(&self) -> bool {
        self.ranges.iter().all(|cell| cell.0.is_empty())
    }

    /// The cells of `row`, which is the text that was split.
    pub fn of<'a>(&'a self, row: &'a str) -> impl Iterator<Item = &'a str> + Clone {
        let unescaped = std::str::from_utf8(&self.unescaped).expect("parts of the row, cut at quotes");
        self.ranges.iter().map(move |(range, is_copied)| &(if *is_copied { unescaped } else { row })[range.clone()])
    }

    /// Splits the row that `bytes` start with. If `is_last`, no more bytes follow.
    pub fn split(&mut self, dialect: Dialect, bytes: &[u8], is_last: bool) -> Split {
        self.ranges.clear();
        self.unescaped.clear();
        let Dialect { delimiter, keep_spaces } = dialect;
        let is_space = |at: usize| bytes.get(at).is_some_and(|&byte| byte != delimiter && matches!(byte, b' ' | b'\t'));
        let after_spaces = |at: usize| (at..).find(|&at| !is_space(at)).expect("the bytes end");
        let mut at = 0;
        loop {
            let start = after_spaces(at);
            if bytes.get(start) == Some(&b'"') {
                match self.quoted(bytes, start + 1) {
                    Some(end) => at = after_spaces(end),
                    None if is_last => return Split::Broken("a quoted cell is never closed"),
                    None => return Split::Unfinished,
                }
            } else {
                // In files with tabs, a quote in the middle of a cell is just a character.
                let quote = if delimiter == b'\t' { delimiter } else { b'"' };
                let end = start + position_of([delimiter, quote, b'\n', b'\r'], &bytes[start..]);
                if bytes.get(end) == Some(&b'"') {
                    return Split::Broken("a cell holds a quote but does not start with one");
                }
                let trimmed = (start..end).rfind(|&at| !is_space(at)).map_or(start, |last| last + 1);
                self.ranges.push((if keep_spaces { at..end } else { start..trimmed }, false));
                at = end;
            }
            return match bytes[at..] {
                [byte, ..] if byte == delimiter => {
                    at += 1;
                    continue;
                }
                [] | [b'\r'] if !is_last => Split::Unfinished,
                [] => Split::Row { end: at, next: at },
                [b'\r', b'\n', ..] => Split::Row { end: at, next: at + 2 },
                [b'\r' | b'\n', ..] => Split::Row { end: at, next: at + 1 },
                _ => Split::Broken("text follows the closing quote of a cell"),
            };
        }
    }

    /// Takes the cell whose text starts at `start`, and gives the offset after its closing quote.
    fn quoted(&mut self, bytes: &[u8], start: usize) -> Option<usize> {
        let (mut at, copy) = (start, self.unescaped.len());
        loop {
            let quote = at + memchr(b'"', &bytes[at..])?;
            if bytes.get(quote + 1) == Some(&b'"') {
                self.unescaped.extend_from_slice(&bytes[at..=quote]);
                at = quote + 2;
                continue;
            }
            if at == start {
                self.ranges.push((start..quote, false));
            } else {
                self.unescaped.extend_from_slice(&bytes[at..quote]);
                self.ranges.push((copy..self.unescaped.len(), true));
            }
            return Some(quote + 1);
        }
    }
}

/// The offset of the first of these bytes, or of the end. Cells are short, so it takes a word at a time.
#[inline(always)]
fn position_of(wanted: [u8; 4], bytes: &[u8]) -> usize {
    const ONES: u64 = u64::from_ne_bytes([1; 8]);
    let (words, rest) = bytes.as_chunks::<8>();
    for (index, word) in words.iter().enumerate() {
        // A high bit marks the first byte that is zero, and maybe later ones.
        let zeros = |word: u64| word.wrapping_sub(ONES) & !word & ONES << 7;
        let found =
            wanted.iter().fold(0, |found, &byte| found | zeros(u64::from_le_bytes(*word) ^ (ONES * u64::from(byte))));
        if found != 0 {
            return index * 8 + found.trailing_zeros() as usize / 8;
        }
    }
    words.len() * 8 + rest.iter().position(|byte| wanted.iter().any(|it| it == byte)).unwrap_or(rest.len())
}

/// Appends a cell, in quotes if it needs them.
pub fn write_cell(out: &mut Vec<u8>, delimiter: u8, cell: &str) {
    let is_padded = matches!(cell.as_bytes(), [b' ' | b'\t', ..] | [.., b' ' | b'\t']);
    if !is_padded && position_of([delimiter, b'"', b'\n', b'\r'], cell.as_bytes()) == cell.len() {
        return out.extend_from_slice(cell.as_bytes());
    }
    out.push(b'"');
    out.extend_from_slice(cell.replace('"', "\"\"").as_bytes());
    out.push(b'"');
}
