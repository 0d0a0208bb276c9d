//! Finds the order of some keys, by one part of them after another.
//!
//! Comparing two keys in the heap is slow, so the first part of each is reduced to a *rank*: an integer that is ordered
//! as the parts are. The keys whose ranks tie are then ranked by their next part, and so on. A part is a number, the
//! tag of a constructor, or seven bytes of text. Keys are compared in full only where ranks cannot order them.
//!
//! ```text
//! keys              ("pear", 2)   ("watermelons", 0)   ("watermelon", 0)    ("pear", 1)
//! by bytes 0 to 6   ("pear", 2)   ("pear", 1)        | ("watermelons", 0)   ("watermelon", 0)
//! by the next part  ("pear", 1) | ("pear", 2)        | ("watermelon", 0)  | ("watermelons", 0)
//! ```
//!
//! Ties are broken by position, so an unstable sort that needs no memory of its own gives a stable order.

use super::sort_interruptibly;
use crate::compare;
use crate::compare::rank::{TEXT_RANK_BYTES, float_rank, integer_rank, is_unfinished, text_rank};
use crate::context::Context;
use crate::failure::Fault;
use crate::json::Json;
use crate::layout;
use crate::object::{RECORD_TAG, Word};
use crate::types::{DataId, Type, TypeId};

/// Keys that still tie after so many parts are compared in full.
const MAX_RANKED_PARTS: usize = 24;
/// So are fewer ties than this.
const MIN_RANKED_TIES: usize = 4;
/// A longer `Json` has no rank, since the fuel of a sort does not cover parsing it.
const MAX_RANKED_JSON_BYTES: usize = 256;

/// A key's place in the order that is being found.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub struct Entry {
    pub rank: u64,
    /// The position of the key before sorting. The heap is too small for a list whose length would not fit.
    position: u32,
}

impl Entry {
    pub fn new(position: usize) -> Self {
        Self { rank: 0, position: position as u32 }
    }

    #[inline(always)]
    pub fn position(&self) -> usize {
        self.position as usize
    }
}

/// Says where to find a part in each of some keys.
#[derive(Clone)]
struct Part {
    type_id: TypeId,
    /// The slots that lead from the key to the part.
    path: Vec<usize>,
    /// For a text, the number of its bytes that are known to be the same in all the keys.
    offset: usize,
}

/// What it takes to order keys whose ranks for a part are equal.
enum Tie {
    /// Nothing more of this part, which is equal in all of them.
    Equal,
    /// The further bytes of a text.
    Text,
    /// The arguments of the constructor with this tag.
    Arguments(u32),
    /// A comparison in full.
    Unranked,
}

/// Sorts entries stably by the keys at their positions.
///
/// # Safety
/// The keys are live values of the type, and the entries are in the order of their positions.
pub unsafe fn sort_entries(
    context: &mut Context,
    key_type: TypeId,
    keys: &[Word],
    entries: &mut [Entry],
) -> Result<(), Fault> {
    let whole_key = Part { type_id: key_type, path: Vec::new(), offset: 0 };
    Sorter { context, key_type, keys }.sort_by_parts(entries, vec![whole_key], 0)
}

/// The state of one call of [`sort_entries`]. Every [`Part`] that reaches it exists in the keys of its entries.
struct Sorter<'a> {
    context: &'a mut Context,
    key_type: TypeId,
    keys: &'a [Word],
}

impl Sorter<'_> {
    /// Sorts entries that have tied in `depth` parts, by the stack of the `parts` that are left.
    fn sort_by_parts(&mut self, entries: &mut [Entry], mut parts: Vec<Part>, depth: usize) -> Result<(), Fault> {
        let Some(part) = self.pop_innermost(&mut parts) else { return Ok(()) };
        if depth == MAX_RANKED_PARTS || self.assign_ranks(entries, &part).is_none() {
            return self.sort_by_comparing(entries);
        }
        let order = |entry: &Entry| (u128::from(entry.rank) << u64::BITS) | u128::from(entry.position);
        sort_interruptibly(self.context, entries, order)?;

        for ties in entries.chunk_by_mut(|left, right| left.rank == right.rank) {
            if ties.len() == 1 {
                continue;
            }
            match self.classify(ties, &part) {
                Tie::Equal if parts.is_empty() => {}
                Tie::Unranked => self.sort_by_comparing(ties)?,
                _ if ties.len() < MIN_RANKED_TIES => self.sort_by_comparing(ties)?,
                tie => {
                    let mut parts = parts.clone();
                    match tie {
                        Tie::Text => parts.push(Part { offset: part.offset + TEXT_RANK_BYTES, ..part.clone() }),
                        Tie::Arguments(tag) => self.push_slots(&mut parts, &part, tag),
                        Tie::Equal | Tie::Unranked => {}
                    }
                    self.sort_by_parts(ties, parts, depth + 1)?;
                }
            }
        }
        Ok(())
    }

    /// Takes the next part off the stack. A tuple or a record is first replaced by its slots.
    fn pop_innermost(&mut self, parts: &mut Vec<Part>) -> Option<Part> {
        loop {
            let part = parts.pop()?;
            let is_product = matches!(self.context.types.get(part.type_id), Type::Tuple(_) | Type::Record(_));
            if !is_product {
                return Some(part);
            }
            self.push_slots(parts, &part, RECORD_TAG);
        }
    }

    fn push_slots(&mut self, parts: &mut Vec<Part>, block: &Part, tag: u32) {
        for (slot, &type_id) in self.context.types.slot_types(block.type_id, tag).iter().enumerate().rev() {
            parts.push(Part { type_id, path: [&block.path[..], &[slot]].concat(), offset: 0 });
        }
    }

    /// Gives each entry the rank of a part of its key. It returns `None` if one has no rank.
    fn assign_ranks(&mut self, entries: &mut [Entry], part: &Part) -> Option<()> {
        // SAFETY: each closure is given live values of the part's type.
        unsafe {
            match *self.context.types.get(part.type_id) {
                Type::Int | Type::Bool => self.rank_each(entries, part, |word| Some(integer_rank(word.cast_signed()))),
                Type::Float => self.rank_each(entries, part, |word| Some(float_rank(f64::from_bits(word)))),
                Type::String => {
                    self.rank_each(entries, part, |word| Some(text_rank(layout::string(word).as_bytes(), part.offset)))
                }
                Type::Json => self.rank_each(entries, part, |word| {
                    let json = Json::from_word(word);
                    if json.source().len() > MAX_RANKED_JSON_BYTES { None } else { json.rank(part.offset) }
                }),
                Type::Data(data, _) if data == DataId::SET || self.context.types.data_type(data).is_erased => None,
                Type::Data(..) | Type::List(_) => {
                    let rep = self.context.types.rep(part.type_id);
                    self.rank_each(entries, part, |word| Some(layout::tag(word, rep).into()))
                }
                _ => None,
            }
        }
    }

    #[inline(always)]
    fn rank_each(&self, entries: &mut [Entry], part: &Part, rank: impl Fn(Word) -> Option<u64>) -> Option<()> {
        for entry in entries {
            entry.rank = rank(self.value_of(entry, part))?;
        }
        Some(())
    }

    #[inline(always)]
    fn value_of(&self, entry: &Entry, part: &Part) -> Word {
        let mut word = self.keys[entry.position()];
        for &slot in &part.path {
            // SAFETY: the part exists in this key, so each step of its path is a slot of a live block.
            word = unsafe { layout::slot(word, slot) };
        }
        word
    }

    fn classify(&self, ties: &[Entry], part: &Part) -> Tie {
        let rank = ties[0].rank;
        let tie_of_texts = if is_unfinished(rank) { Tie::Text } else { Tie::Equal };
        match self.context.types.get(part.type_id) {
            Type::String => tie_of_texts,
            Type::Json if Json::is_rank_of_string(rank) => tie_of_texts,
            Type::Json if self.are_spelled_alike(ties, part) => Tie::Equal,
            Type::Json => Tie::Unranked,
            Type::Data(..) | Type::List(_) => Tie::Arguments(rank as u32),
            _ => Tie::Equal,
        }
    }

    /// Whether a part that is a `Json` has the same text and the same origin in all the keys.
    fn are_spelled_alike(&self, ties: &[Entry], part: &Part) -> bool {
        // SAFETY: the part is a live `Json` in each key.
        let spelling = |word| unsafe { (layout::text(word), layout::origin(word)) };
        let first = self.value_of(&ties[0], part);
        ties.iter().map(|tie| self.value_of(tie, part)).all(|word| word == first || spelling(word) == spelling(first))
    }

    fn sort_by_comparing(&mut self, entries: &mut [Entry]) -> Result<(), Fault> {
        // SAFETY: the keys are live values of the type.
        unsafe { compare::sort(self.context, self.key_type, entries, |entry| self.keys[entry.position()]) }
    }
}
