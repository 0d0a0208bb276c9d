//! A set of the slots of a record.

/// How many slots fit into the bits of one word.
const INLINE_SLOTS: usize = u64::BITS as usize;

/// A set of slots, which allocates nothing for a record of ordinary width.
#[derive(Default)]
pub(super) struct SlotSet {
    /// A bit for each of the first [`INLINE_SLOTS`] slots.
    inline: u64,
    /// The later slots. They are boxed so that a set without any is quick to make and to drop.
    overflow: Option<Box<Overflow>>,
}

/// A flag for each slot from [`INLINE_SLOTS`] on, up to the greatest in the set.
#[derive(Default)]
struct Overflow(Vec<bool>);

impl SlotSet {
    /// Adds a slot, and returns whether it is new to the set.
    #[inline(always)]
    pub fn insert(&mut self, slot: usize) -> bool {
        if slot < INLINE_SLOTS {
            let before = self.inline;
            self.inline |= 1 << slot;
            return self.inline != before;
        }
        self.insert_in_overflow(slot - INLINE_SLOTS)
    }

    #[inline(never)]
    fn insert_in_overflow(&mut self, index: usize) -> bool {
        let Overflow(flags) = &mut **self.overflow.get_or_insert_default();
        if index >= flags.len() {
            flags.resize(index + 1, false);
        }
        let is_new = !flags[index];
        flags[index] = true;
        is_new
    }

    #[inline]
    pub fn contains(&self, slot: usize) -> bool {
        if slot < INLINE_SLOTS {
            (self.inline & (1 << slot)) != 0
        } else {
            self.overflow.as_ref().is_some_and(|flags| flags.0.get(slot - INLINE_SLOTS) == Some(&true))
        }
    }
}
