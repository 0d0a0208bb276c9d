//! Keeps the code for edits of wide records in proportion to the program.
//!
//! An edit of a record whose shape is known is *expanded* to a read of every slot and a construction, so one term may
//! become over a hundred statements. This module counts those slots. If they exceed the budget, the program is
//! specialised again, and its widest records are treated as if their shapes were unknown: an edit is then one operation
//! at a constant index. Narrow records gain the most from expansion and cost the least, so they keep it.
//!
//! ```text
//! edits                      slots      with a budget of 9,000
//! 900 of 8 fields            free       expanded
//! 100 of 40 fields           4,000      expanded
//! 100 of 120 fields          12,000     by index
//! ```

use std::collections::BTreeMap;

/// Edits of records that have at most so many slots are always expanded, and are not counted.
const MAX_FREE_WIDTH: usize = 16;
/// How many slots any program may expand. It may expand one more for each of its terms.
const BASE_BUDGET: usize = 6_000;

/// The slots that edits have been expanded to so far.
pub struct Expansion {
    /// The shape of a record that has more slots than this counts as unknown.
    pub max_width: usize,
    budget: usize,
    slot_count: usize,
    /// The share of `slot_count` that the records of each width have.
    slots_by_width: BTreeMap<usize, usize>,
}

impl Expansion {
    /// Starts to count for a program that has `program_size` terms.
    pub fn new(max_width: usize, program_size: usize) -> Self {
        Self { max_width, budget: BASE_BUDGET + program_size, slot_count: 0, slots_by_width: BTreeMap::new() }
    }

    /// Counts an edit of a record that has `width` slots, and returns whether to expand it. No wide edit is expanded
    /// once the budget is spent.
    pub fn try_charge(&mut self, width: usize) -> bool {
        if width <= MAX_FREE_WIDTH {
            return true;
        }
        self.slot_count += width;
        *self.slots_by_width.entry(width).or_default() += width;
        self.slot_count <= self.budget
    }

    /// If the budget was exceeded, returns the greatest `max_width` with which it would not have been.
    pub fn affordable_width(&self) -> Option<usize> {
        let mut total = 0;
        for (&width, &slots) in &self.slots_by_width {
            total += slots;
            if total > self.budget {
                return Some(width - 1);
            }
        }
        None
    }
}
