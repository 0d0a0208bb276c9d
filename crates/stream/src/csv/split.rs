//! Splits the text of a row into cells.
//!
//! A cell in quotes may hold delimiters and line breaks, and a doubled quote in it stands for one. A cell is a range of
//! the row's own text, so nothing is copied unless a cell has a doubled quote. Most rows are [`regular`], and are split
//! with vector instructions. The others, and every error, are left to a loop over the cells.
//!
//! ```text
//! row     007, Köln ,"a, b","5"" pipe"
//! cells   007   Köln   a, b   5" pipe
//! ```

mod regular;

use std::ops::Range;

use memchr::{memchr, memchr2};
use rekind_runtime::vectors::InstructionSet;
use rekind_runtime::with_vectors;

use self::regular::RegularRow;
use super::search::find_any;
use crate::Options;

/// The rules by which the rows of one file are split.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    pub delimiter: u8,
    /// Whether the spaces around an unquoted cell belong to it.
    pub keep_spaces: bool,
    /// Whether a cell may be in quotes. Otherwise a quote is an ordinary character.
    pub has_quotes: bool,
    /// The byte that starts a line which is no row.
    pub comment: Option<u8>,
}

impl Dialect {
    pub fn new(delimiter: u8, options: &Options) -> Self {
        Self { delimiter, keep_spaces: options.keep_spaces, has_quotes: !options.no_quotes, comment: options.comment }
    }

    /// Counts the cells that one line has if a quote is an ordinary character.
    pub fn count_cells_without_quotes(self, line: &[u8]) -> usize {
        line.iter().filter(|&&byte| byte == self.delimiter).count() + 1
    }

    /// Whether `bytes` have a space or a tab at `offset` that is not the delimiter.
    #[inline(always)]
    fn is_space_at(self, bytes: &[u8], offset: usize) -> bool {
        bytes.get(offset).is_some_and(|&byte| byte != self.delimiter && matches!(byte, b' ' | b'\t'))
    }

    /// Returns the offset after any spaces that start at `offset`.
    #[inline(always)]
    fn skip_spaces(self, bytes: &[u8], mut offset: usize) -> usize {
        while self.is_space_at(bytes, offset) {
            offset += 1;
        }
        offset
    }

    /// Returns a range of `bytes` without the spaces at its end.
    #[inline(always)]
    fn trim_end(self, bytes: &[u8], mut range: Range<usize>) -> Range<usize> {
        while range.end > range.start && self.is_space_at(bytes, range.end - 1) {
            range.end -= 1;
        }
        range
    }

    /// Returns the bytes at which an unquoted cell stops.
    #[inline(always)]
    fn unquoted_cell_terminators(self) -> [u8; 4] {
        // In a file with tabs, a quote in the middle of a cell is an ordinary character.
        let quote = if self.delimiter == b'\t' || !self.has_quotes { self.delimiter } else { b'"' };
        [self.delimiter, quote, b'\n', b'\r']
    }
}

/// The outcome of splitting one row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Split {
    /// The row is complete. Its last cell ends at the offset `end`, and its line break at the offset `next`.
    Row { end: usize, next: usize },
    /// The bytes end before the row is known to.
    Unfinished,
    /// The row's quoting is broken, in the way that the text describes.
    Malformed(&'static str),
}

/// The cells of the row that was split last. The buffers are used again for each row.
#[derive(Default)]
pub struct Cells {
    instructions: InstructionSet,
    /// Whether the cells are those of `regular`. Otherwise they are those of `locations`.
    is_regular: bool,
    regular: RegularRow,
    locations: Vec<CellLocation>,
    /// The text of the cells that had doubled quotes, one after another, with those quotes made single.
    unescaped: Vec<u8>,
    pub has_quoted_cell: bool,
    /// Whether an unquoted cell has lost spaces around it.
    pub has_trimmed_cell: bool,
}

/// Where the text of a cell is.
struct CellLocation {
    range: Range<usize>,
    /// Whether `range` is in [`Cells::unescaped`]. Otherwise it is in the row.
    is_unescaped: bool,
}

impl Cells {
    #[inline]
    pub fn count(&self) -> usize {
        if self.is_regular { self.regular.cell_count } else { self.locations.len() }
    }

    #[inline]
    pub fn are_all_empty(&self) -> bool {
        if self.is_regular { self.regular.is_empty() } else { self.locations.iter().all(|cell| cell.range.is_empty()) }
    }

    /// Returns the text of one cell. `row` must start with the text that was split.
    #[inline(always)]
    pub fn text<'a>(&'a self, row: &'a str, index: usize) -> &'a str {
        if self.is_regular {
            return self.regular.text(row, index);
        }
        let CellLocation { range, is_unescaped } = &self.locations[index];
        if *is_unescaped {
            str::from_utf8(&self.unescaped[range.clone()]).expect("pieces of UTF-8 that were cut at quotes are UTF-8")
        } else {
            &row[range.clone()]
        }
    }

    /// Returns the text of each cell, as [`Self::text`] does.
    pub fn texts<'a>(&'a self, row: &'a str) -> impl Iterator<Item = &'a str> + Clone {
        (0..self.count()).map(move |index| self.text(row, index))
    }

    /// Replaces the cells with those of the row that `bytes` start with. If `is_last`, no more bytes follow.
    #[inline(always)]
    pub fn split(&mut self, dialect: Dialect, bytes: &[u8], is_last: bool) -> Split {
        let regular = &mut self.regular;
        let Some(end) = with_vectors!(self.instructions, |vectors| regular.split(vectors, dialect, bytes)) else {
            return self.split_by_cells(dialect, bytes, is_last);
        };
        self.is_regular = true;
        self.has_quoted_cell = self.regular.quote_count > 0;
        self.has_trimmed_cell = false;
        end_row(bytes, end, is_last)
    }

    /// Does the work of [`Self::split`] for any row.
    #[inline(never)]
    fn split_by_cells(&mut self, dialect: Dialect, bytes: &[u8], is_last: bool) -> Split {
        self.is_regular = false;
        self.locations.clear();
        self.unescaped.clear();
        self.has_quoted_cell = false;
        self.has_trimmed_cell = false;
        let terminators = dialect.unquoted_cell_terminators();
        let mut offset = 0;
        loop {
            let end = offset + find_any(terminators, &bytes[offset..]);
            if is_plain(&bytes[offset..end]) && bytes.get(end) != Some(&b'"') {
                self.locations.push(CellLocation { range: offset..end, is_unescaped: false });
                offset = end;
            } else {
                match self.push_any_cell(dialect, bytes, offset..end, is_last) {
                    Ok(end) => offset = end,
                    Err(outcome) => return outcome,
                }
            }

            if bytes.get(offset) != Some(&dialect.delimiter) {
                return end_row(bytes, offset, is_last);
            }
            offset += 1;
        }
    }

    /// Adds a cell that may have quotes or spaces around it. `unquoted` is its range, if it is not in quotes. Returns
    /// the offset after the cell, or else the outcome for the whole row.
    #[inline(never)]
    fn push_any_cell(
        &mut self,
        dialect: Dialect,
        bytes: &[u8],
        unquoted: Range<usize>,
        is_last: bool,
    ) -> Result<usize, Split> {
        let start = dialect.skip_spaces(bytes, unquoted.start);
        if dialect.has_quotes && bytes.get(start) == Some(&b'"') {
            self.has_quoted_cell = true;
            return match self.push_quoted_cell(bytes, start + 1) {
                Some(end) => Ok(dialect.skip_spaces(bytes, end)),
                None if is_last => Err(Split::Malformed("a quoted cell is never closed")),
                None => Err(Split::Unfinished),
            };
        }
        let end = unquoted.end;
        if bytes.get(end) == Some(&b'"') {
            return Err(Split::Malformed("a cell holds a quote but does not start with one"));
        }
        let range = if dialect.keep_spaces { unquoted.clone() } else { dialect.trim_end(bytes, start..end) };
        self.has_trimmed_cell |= range != unquoted;
        self.locations.push(CellLocation { range, is_unescaped: false });
        Ok(end)
    }

    /// Adds the cell whose text starts at `start`, just after its opening quote. Returns the offset after its closing
    /// quote, or `None` if there is none.
    fn push_quoted_cell(&mut self, bytes: &[u8], start: usize) -> Option<usize> {
        let unescaped_start = self.unescaped.len();
        let mut offset = start;
        loop {
            let quote = offset + memchr(b'"', &bytes[offset..])?;
            let is_doubled = bytes.get(quote + 1) == Some(&b'"');
            if is_doubled {
                self.unescaped.extend_from_slice(&bytes[offset..=quote]);
                offset = quote + 2;
                continue;
            }

            let had_doubled_quote = offset != start;
            if had_doubled_quote {
                self.unescaped.extend_from_slice(&bytes[offset..quote]);
                self.locations.push(CellLocation { range: unescaped_start..self.unescaped.len(), is_unescaped: true });
            } else {
                self.locations.push(CellLocation { range: start..quote, is_unescaped: false });
            }
            return Some(quote + 1);
        }
    }
}

/// Returns the outcome for a row whose last cell ends at the offset `end`.
#[inline(always)]
fn end_row(bytes: &[u8], end: usize, is_last: bool) -> Split {
    match bytes[end..] {
        // A line feed may follow a carriage return in the next chunk.
        [] | [b'\r'] if !is_last => Split::Unfinished,
        [] => Split::Row { end, next: end },
        [b'\r', b'\n', ..] => Split::Row { end, next: end + 2 },
        [b'\r' | b'\n', ..] => Split::Row { end, next: end + 1 },
        _ => Split::Malformed("text follows the closing quote of a cell"),
    }
}

/// Whether a cell surely starts with no quote, and has no space or tab at either end. All three are low in ASCII.
#[inline(always)]
fn is_plain(cell: &[u8]) -> bool {
    cell.first().is_none_or(|&first| first > b'"') && cell.last().is_none_or(|&last| last > b' ')
}

/// Returns the length of the first line with its line break, or `None` if the line may go on after `bytes`.
pub fn first_line_length(bytes: &[u8], is_last: bool) -> Option<usize> {
    let end = memchr2(b'\n', b'\r', bytes).unwrap_or(bytes.len());
    match bytes[end..] {
        [] | [b'\r'] if !is_last => None,
        [] => Some(end),
        [b'\r', b'\n', ..] => Some(end + 2),
        _ => Some(end + 1),
    }
}

/// Follows the quotes of a long row from its start, to tell cheaply where it may end.
#[derive(Default)]
pub struct EndDetector {
    is_in_quotes: bool,
}

impl EndDetector {
    /// Takes the next byte, and returns whether the row may be complete with it.
    #[inline]
    pub fn may_end_with(&mut self, byte: u8) -> bool {
        if byte == b'"' {
            self.is_in_quotes = !self.is_in_quotes;
        }
        !self.is_in_quotes && matches!(byte, b'\n' | b'\r')
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{RngSeed, TestRunner};

    use super::*;

    /// Cells that are mostly regular. Their lengths vary enough to put each kind of byte at the end of a stride.
    const CELL: &str =
        "[aé]{0,9}|[a0]{0,70}|a a|a;a|\"[a ,;\t\n\r]{0,30}\"|\"a{50,70}\"|\"\"|(a{0,9}[\" \t\r\x01]){1,2}a?";

    fn dialect() -> impl Strategy<Value = Dialect> {
        let delimiter = prop::sample::select(b",,;\t ".to_vec());
        (delimiter, any::<bool>(), prop::bool::weighted(0.8)).prop_map(|(delimiter, keep_spaces, has_quotes)| Dialect {
            delimiter,
            keep_spaces,
            has_quotes,
            comment: None,
        })
    }

    fn describe(cells: &Cells, split: Split, text: &str) -> String {
        if !matches!(split, Split::Row { .. }) {
            return format!("{split:?}");
        }
        let texts: Vec<_> = cells.texts(text).collect();
        format!("{split:?} {texts:?} {:?}", (cells.are_all_empty(), cells.has_quoted_cell, cells.has_trimmed_cell))
    }

    #[test]
    fn every_instruction_set_splits_a_row_as_the_loop_over_cells_does() {
        const CASES: u32 = 5000;
        let rows = (dialect(), prop::collection::vec(CELL, 1..8), "(\n|\r\n|\r)(x{64}|[x\",\n]{0,70})", any::<bool>());
        let regular_count = std::cell::Cell::new(0);
        let config = ProptestConfig { cases: CASES, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() };
        let outcome = TestRunner::new(config).run(&rows, |(dialect, row, rest, is_last)| {
            let text = row.join(&char::from(dialect.delimiter).to_string()) + &rest;
            let mut cells = Cells::default();
            let split = cells.split_by_cells(dialect, text.as_bytes(), is_last);
            let expected = describe(&cells, split, &text);
            for instructions in InstructionSet::available() {
                cells.instructions = instructions;
                let split = cells.split(dialect, text.as_bytes(), is_last);
                prop_assert_eq!(describe(&cells, split, &text), expected.as_str(), "{:?}", instructions);
            }
            regular_count.set(regular_count.get() + u32::from(cells.is_regular));
            Ok(())
        });
        outcome.unwrap();
        assert!(regular_count.get() > CASES / 3, "only {} rows were regular", regular_count.get());
    }
}
