//! A set of the slots of a record.

/// How many slots fit into the bits of one word.
const INLINE_SLOTS: usize = u64::BITS as usize;

/// A set of slots, which allocates nothing for a record of ordinary width.
#[derive(Default)]
pub(super) struct SlotSet {
    /// A bit for each of the first [`INLINE_SLOTS`] slots.
    inline: u64,
    /// A flag for each later slot, up to the greatest in the set.
    overflow: Vec<bool>,
}

impl SlotSet {
    /// Adds a slot, and returns whether it is new to the set.
    #[inline(always)]
    pub fn insert(&mut self, slot: usize) -> bool {
        if slot < INLINE_SLOTS {
            let before = self.inline;
            self.inline |= 1 << slot;
            return self.inline != before;
        }
        let index = slot - INLINE_SLOTS;
        if index >= self.overflow.len() {
            self.overflow.resize(index + 1, false);
        }
        let is_new = !self.overflow[index];
        self.overflow[index] = true;
        is_new
    }

    #[inline]
    pub fn contains(&self, slot: usize) -> bool {
        if slot < INLINE_SLOTS {
            (self.inline & (1 << slot)) != 0
        } else {
            self.overflow.get(slot - INLINE_SLOTS) == Some(&true)
        }
    }
}
