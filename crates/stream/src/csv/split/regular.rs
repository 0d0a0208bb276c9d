//! Splits a regular row by arithmetic on masks, 64 bytes at a time.
//!
//! In a *regular* row, quotes stand only at both ends of a cell, and no cell has spaces around it. Its cells are then
//! known by where they end. The parity of the quotes before a byte says whether it is inside a cell in quotes (Langdale
//! and Lemire, 2019).
//!
//! ```text
//! row          007,"a, b",x\n
//! quotes       0000100001000
//! inside       0000111110000
//! separators   0001000000101      the cells end at 3, 10 and 12
//! ```

use rekind_runtime::vectors::{BLOCK_BYTES, Block, Vectors};

use super::Dialect;

/// The number of bytes for which a mask of this module has bits.
const STRIDE_BYTES: usize = 2 * BLOCK_BYTES;

/// The ends of cells are stored in groups of so many, whether or not there are that many. A loop that stopped at the
/// last one would mispredict its exit.
const GROUP_LENGTH: usize = 8;

/// The cells of a regular row.
#[derive(Default)]
pub struct RegularRow {
    /// The offset of the delimiter or the line break after each cell. Only the first `cell_count` mean anything.
    ends: Vec<usize>,
    pub cell_count: usize,
    pub quote_count: usize,
}

/// What the last byte of a stride means for the first byte of the next. Each field is a bit for that byte.
struct Carry {
    is_inside: u64,
    starts_cell: u64,
    follows_closing_quote: u64,
    follows_space: u64,
}

impl RegularRow {
    /// Splits the row that `bytes` start with, and returns the offset of its line break. Returns `None` if the row is
    /// not regular, or is too near the end of the bytes.
    #[inline(always)]
    pub fn split(&mut self, vectors: impl Vectors, dialect: Dialect, bytes: &[u8]) -> Option<usize> {
        self.cell_count = 0;
        self.quote_count = 0;
        let mut carry = Carry { is_inside: 0, starts_cell: 1, follows_closing_quote: 0, follows_space: 0 };
        let (strides, _) = bytes.as_chunks::<STRIDE_BYTES>();
        for (index, stride) in strides.iter().enumerate() {
            let offset = index * STRIDE_BYTES;
            let (blocks, _) = stride.as_chunks();
            let quotes = if dialect.has_quotes { equal(vectors, blocks, b'"') } else { 0 };
            let has_quoted_part = (quotes | carry.is_inside) != 0;
            let inside = if has_quoted_part { running_parity(quotes ^ carry.is_inside) } else { 0 };

            let line_breaks = (equal(vectors, blocks, b'\n') | equal(vectors, blocks, b'\r')) & !inside;
            let separators = (equal(vectors, blocks, dialect.delimiter) & !inside) | line_breaks;
            // This takes every control character for a space, which only makes a few more rows irregular.
            let spaces = if dialect.keep_spaces { 0 } else { at_most(vectors, blocks, b' ') & !(separators | inside) };
            let in_row = line_breaks ^ line_breaks.wrapping_sub(1);

            let cell_starts = advance(separators, &mut carry.starts_cell);
            let mut irregular = (spaces & cell_starts) | (advance(spaces, &mut carry.follows_space) & separators);
            if has_quoted_part || carry.follows_closing_quote != 0 {
                irregular |= quotes & inside & !cell_starts;
                irregular |= advance(quotes & !inside, &mut carry.follows_closing_quote) & !separators;
                carry.is_inside = inside >> (STRIDE_BYTES - 1);
                self.quote_count += (quotes & in_row).count_ones() as usize;
            }
            if irregular & in_row != 0 {
                return None;
            }

            self.push_ends(offset, separators & in_row);
            if line_breaks != 0 {
                return Some(offset + line_breaks.trailing_zeros() as usize);
            }
        }
        None
    }

    /// Adds a cell for each bit of `separators`, which is a mask of the stride at `offset`.
    #[inline(always)]
    fn push_ends(&mut self, offset: usize, mut separators: u64) {
        let start = self.cell_count;
        self.cell_count += separators.count_ones() as usize;
        if self.ends.len() < start + STRIDE_BYTES {
            self.ends.resize(start + STRIDE_BYTES, 0);
        }
        let (groups, _) = self.ends[start..start + STRIDE_BYTES].as_chunks_mut::<GROUP_LENGTH>();
        for group in groups {
            for end in group {
                *end = offset + separators.trailing_zeros() as usize;
                separators &= separators.wrapping_sub(1);
            }
            if separators == 0 {
                break;
            }
        }
    }

    /// Whether the row has nothing but delimiters and quotes.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.ends[self.cell_count - 1] == self.cell_count - 1 + self.quote_count
    }

    /// Returns the text of a cell, without its quotes. `row` must start with the text that was split.
    #[inline(always)]
    pub fn text<'a>(&self, row: &'a str, index: usize) -> &'a str {
        let start = if index == 0 { 0 } else { self.ends[index - 1] + 1 };
        let cell = &row[start..self.ends[index]];
        if self.quote_count > 0 && cell.starts_with('"') { &cell[1..cell.len() - 1] } else { cell }
    }
}

#[inline(always)]
fn equal(vectors: impl Vectors, blocks: &[Block], byte: u8) -> u64 {
    u64::from(vectors.equal(&blocks[0], byte)) | (u64::from(vectors.equal(&blocks[1], byte)) << BLOCK_BYTES)
}

#[inline(always)]
fn at_most(vectors: impl Vectors, blocks: &[Block], byte: u8) -> u64 {
    u64::from(vectors.in_range(&blocks[0], 0, byte)) | (u64::from(vectors.in_range(&blocks[1], 0, byte)) << BLOCK_BYTES)
}

/// Moves each bit of a mask on to the next byte. The first byte gets `carry`, which then takes the bit of the last.
#[inline(always)]
fn advance(mask: u64, carry: &mut u64) -> u64 {
    let advanced = (mask << 1) | *carry;
    *carry = mask >> (STRIDE_BYTES - 1);
    advanced
}

/// Sets each bit that has an odd number of set bits at or below it.
#[inline(always)]
fn running_parity(mut mask: u64) -> u64 {
    for step in 0..u64::BITS.ilog2() {
        mask ^= mask << (1 << step);
    }
    mask
}
