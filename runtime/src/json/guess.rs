//! Guessing the next key of an object.
//!
//! The events of a stream mostly have the same keys in the same order. So the reader remembers the
//! key that it last saw at each position, and first tests whether the text goes on with those very
//! bytes. That takes one comparison of blocks, which is much faster than finding the key's
//! end and looking it up.
//!
//! ```text
//! guess    "id":
//! text     "id":7,"name":"Ada",...      a match: the key's role is known, and its value is at 5
//! text     "idle":true,"id":7,...       no match: the key is scanned, and becomes the guess
//! ```

use std::cell::Cell;

use super::plan::KeyRole;
use crate::vectors::{BLOCK_BYTES, Block, Mask, Vectors};

/// A key as it was written, with its quotes and its colon. It fits into a block.
#[derive(Clone, Copy)]
pub(super) struct KeyGuess {
    /// The bytes of the guess, and whatever followed them.
    block: Block,
    /// The bytes of `block` that belong to the guess.
    mask: Mask,
    /// The length of the guess in bytes.
    length: u32,
    role: KeyRole,
}

/// The guess for one position of an object.
pub(super) struct GuessCell(Cell<KeyGuess>);

impl GuessCell {
    /// Makes a guess that matches no text, since no UTF-8 has the byte `0xff`.
    pub const fn new() -> Self {
        Self(Cell::new(KeyGuess { block: [u8::MAX; BLOCK_BYTES], mask: 1, length: 0, role: KeyRole::Unnamed }))
    }

    /// Guesses the first `length` bytes of `block` from now on, unless the block has fewer.
    pub fn learn(&self, block: &Block, length: usize, role: KeyRole) {
        if length <= BLOCK_BYTES {
            let mask = Mask::MAX >> (BLOCK_BYTES - length);
            self.0.set(KeyGuess { block: *block, mask, length: length as u32, role });
        }
    }

    /// Returns the length and the role of the guess, if `block` starts with it.
    #[inline(always)]
    pub fn test(&self, vectors: impl Vectors, block: &Block) -> Option<(usize, KeyRole)> {
        let guess = self.0.get();
        let differences = !vectors.agree(block, &guess.block) & guess.mask;
        if differences == 0 { Some((guess.length as usize, guess.role)) } else { None }
    }
}
