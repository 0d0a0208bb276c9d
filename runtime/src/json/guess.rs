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

use super::plan::{KeyRole, RecordPlan};
use crate::types::TypeId;
use crate::vectors::{BLOCK_BYTES, Block, Mask, Vectors};

/// The guess for one position of an object: a key as it was written, with its quotes, its colon, and the space after
/// that if there was one.
pub(super) struct GuessCell {
    /// The bytes of the guess, and whatever followed them.
    block: Cell<Block>,
    /// The bytes of `block` that belong to the guess.
    mask: Cell<Mask>,
    meaning: Cell<GuessedKey>,
}

/// What is known of a member that starts with a guess.
#[derive(Clone, Copy)]
pub(super) struct GuessedKey {
    pub role: KeyRole,
    pub reading: Reading,
    length: u8,
    key_length: u8,
}

/// What is done with the value of a member.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reading {
    /// It is only checked.
    Skip,
    Int,
    Float,
    String,
    /// It is left to the general reader.
    Other,
}

impl GuessCell {
    /// Makes a guess that matches no text, since no UTF-8 has the byte `0xff`.
    pub const fn new() -> Self {
        let meaning = GuessedKey { role: KeyRole::Unnamed, reading: Reading::Other, length: 0, key_length: 0 };
        Self { block: Cell::new([u8::MAX; BLOCK_BYTES]), mask: Cell::new(1), meaning: Cell::new(meaning) }
    }

    /// Guesses from now on the key that `block` starts with, which a colon follows, unless it is too long.
    pub fn learn(&self, plan: &RecordPlan, block: &Block, key_length: usize, role: KeyRole) {
        let Some(&after_colon) = block.get(key_length + 1) else { return };
        let length = key_length + 1 + usize::from(after_colon == b' ' && key_length + 2 < BLOCK_BYTES);
        let reading = match role {
            KeyRole::Unnamed | KeyRole::Removed => Reading::Skip,
            KeyRole::Forbidden(_) => Reading::Other,
            KeyRole::Field(slot) => match plan.fields[slot].type_id {
                TypeId::INT => Reading::Int,
                TypeId::FLOAT => Reading::Float,
                TypeId::STRING => Reading::String,
                _ => Reading::Other,
            },
        };
        self.block.set(*block);
        self.mask.set(!(Mask::MAX << length));
        self.meaning.set(GuessedKey { role, reading, length: length as u8, key_length: key_length as u8 });
    }

    /// Whether `block` starts with the guess.
    #[inline(always)]
    pub fn matches(&self, vectors: impl Vectors, block: &Block) -> bool {
        !vectors.agree(block, &self.block.get()) & self.mask.get() == 0
    }

    #[inline(always)]
    pub fn get(&self) -> GuessedKey {
        self.meaning.get()
    }
}

impl GuessedKey {
    /// Returns the length of the guess. The remainder tells the compiler that it is shorter than a block.
    #[inline(always)]
    pub fn length(self) -> usize {
        usize::from(self.length) % BLOCK_BYTES
    }

    /// Returns the length of the key with its quotes.
    #[inline(always)]
    pub fn key_length(self) -> usize {
        self.key_length.into()
    }

    #[inline(always)]
    pub fn is_unnamed(self) -> bool {
        matches!(self.role, KeyRole::Unnamed)
    }

    #[inline(always)]
    pub fn slot(self) -> Option<usize> {
        if let KeyRole::Field(slot) = self.role { Some(slot) } else { None }
    }
}
