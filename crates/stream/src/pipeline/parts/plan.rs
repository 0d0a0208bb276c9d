//! Chooses the size of each part, so that merging stays a small share of the work.
//!
//! A merge may take time in proportion to either of its states. So a part is many times as large as the state of an
//! earlier part, and at least half as large as the total. If the total grows with the input, the parts therefore grow
//! geometrically, and all the merges together take linear time.
//!
//! ```text
//! state                        of a part   total    part
//! a sum                        0           0        512 KiB
//! a count by 200 keys          10 KiB      10 KiB   1.3 MiB
//! a set of all the events      large       60 MiB   30 MiB, of which at most 8 are held
//! ```
//!
//! The chunks that the threads hold are in memory, so fewer are planned as the parts grow. Once the total is so
//! large that no part would pay for its merge, there are none.

use crate::Options;
use crate::worker::StreamState;

/// A part is as large as this many ordinary chunks, so that threads seldom wait for each other.
const CHUNKS_PER_PART: usize = 4;
/// A part is this many times as large as the state of the latest part.
const PART_BYTES_PER_STATE_BYTE: usize = 128;
/// Neither of those makes a part larger than this.
const MAX_PREFERRED_PART_BYTES: usize = 8 << 20;
/// Nor do they make the chunks that are held more than this fraction of the input so far, as a divisor. So the threads
/// end at about one time.
const INPUT_TO_HELD_DIVISOR: usize = 8;

/// A part is at least this fraction of the total, as a divisor.
const PART_TO_TOTAL_DIVISOR: usize = 2;
/// A chunk that is less than this fraction of the total, as the end of a file may be, is not folded as a part.
const MIN_PART_TO_TOTAL_DIVISOR: usize = 8;

/// The most bytes that the chunks of all the threads have together.
const MAX_HELD_BYTES: usize = 256 << 20;
/// Nor do they have more than this fraction of the limit on memory, as a divisor.
const HELD_TO_MEMORY_DIVISOR: usize = 8;
/// No part is so large that fewer than this many can be held.
const MIN_HELD_PARTS: usize = 4;

/// What a thread needs to know in order to read and fold one chunk.
#[derive(Clone)]
pub struct Plan {
    /// The state after the commit that made the plan.
    pub state: StreamState,
    /// The number of bytes to read.
    pub chunk_bytes: usize,
    /// The length below which the chunk is not worth a merge.
    pub min_part_bytes: usize,
}

/// Follows the sizes of the input and of the states.
pub struct Planner {
    /// The number of chunks that may be held at one time.
    held_count: usize,
    /// The size of an ordinary chunk, which is the least that is planned.
    chunk_bytes: usize,
    max_held_bytes: usize,
    committed_bytes: usize,
    /// The size of the state of the latest part that was merged.
    part_state_bytes: usize,
    /// The sizes of all the states that were merged, and of the chunks that were not. Unlike the growth of the heap,
    /// this leaves out what a step needs only for a moment.
    added_bytes: usize,
    /// By how much the total's heap has grown since the first event.
    heap_growth: usize,
}

impl Planner {
    /// Makes the planner for a run that has committed one ordinary chunk.
    pub fn new(options: &Options, held_count: usize) -> Self {
        let chunk_bytes = options.chunk_bytes.max(1);
        Self {
            held_count,
            chunk_bytes,
            max_held_bytes: MAX_HELD_BYTES.min(options.limits.memory / HELD_TO_MEMORY_DIVISOR),
            committed_bytes: chunk_bytes,
            part_state_bytes: 0,
            added_bytes: 0,
            heap_growth: 0,
        }
    }

    /// Notes that the events of a chunk have been applied to the total.
    pub fn note_steps(&mut self, chunk_bytes: usize) {
        self.committed_bytes += chunk_bytes;
        self.added_bytes += chunk_bytes;
    }

    /// Notes that the part of a chunk has been merged into the total.
    pub fn note_merge(&mut self, chunk_bytes: usize, state_bytes: usize) {
        self.committed_bytes += chunk_bytes;
        self.added_bytes += state_bytes;
        self.part_state_bytes = state_bytes;
    }

    pub fn note_heap_growth(&mut self, bytes: usize) {
        self.heap_growth = bytes;
    }

    pub fn plan(&self, state: StreamState) -> Plan {
        Plan { state, chunk_bytes: self.part_bytes(), min_part_bytes: self.min_part_bytes() }
    }

    /// Whether one chunk too many is held for the size of the parts. If so, one fewer is from now on.
    pub fn gives_up_plan(&mut self) -> bool {
        let part_bytes = self.part_bytes();
        let is_too_many = self.held_count * part_bytes > self.max_held_bytes || part_bytes < self.min_part_bytes();
        if is_too_many {
            self.held_count -= 1;
        }
        is_too_many
    }

    /// Estimates the size of the total.
    fn total_bytes(&self) -> usize {
        self.heap_growth.min(self.added_bytes)
    }

    fn min_part_bytes(&self) -> usize {
        self.total_bytes() / MIN_PART_TO_TOTAL_DIVISOR
    }

    fn part_bytes(&self) -> usize {
        let held_count = self.held_count.max(1);
        let preferred = (self.chunk_bytes * CHUNKS_PER_PART)
            .max(self.part_state_bytes * PART_BYTES_PER_STATE_BYTE)
            .min(MAX_PREFERRED_PART_BYTES)
            .min(self.committed_bytes / (held_count * INPUT_TO_HELD_DIVISOR))
            .min(self.max_held_bytes / held_count);
        let needed = (self.total_bytes() / PART_TO_TOTAL_DIVISOR).min(self.max_held_bytes / MIN_HELD_PARTS);
        preferred.max(needed).max(self.chunk_bytes)
    }
}
