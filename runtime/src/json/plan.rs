//! What reading and writing need to know of a record type, worked out once.

use std::cell::Cell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::string::escape;
use crate::context::Context;
use crate::failure::{Fault, Site};
use crate::heap::Heap;
use crate::layout::Slot;
use crate::object::{Info, MAX_NARROW_SLOTS, NIL, Word};
use crate::types::{RemainderId, Type, TypeId, Types};

/// With no more keys than this, a search beats a hash.
const FEW_KEYS: usize = 8;
pub(super) const GUESSES: usize = 64;
const GUESS_WORDS: usize = 3;

#[derive(Default)]
pub struct Plans {
    records: Vec<Option<Box<Plan>>>,
    /// The remainders that the program can neither look at nor give back. They are left empty.
    pub unobserved: Vec<RemainderId>,
    /// Where remainders are put together, the innermost last.
    pub(super) scratch: Vec<u8>,
}

pub(super) struct Field {
    pub label: Arc<str>,
    /// The label as JSON, and a colon.
    pub key: Box<[u8]>,
    pub of: TypeId,
    pub is_optional: bool,
    pub site: Option<Site>,
    /// Its index among the labels of the remainder's kind.
    pub mark: Option<usize>,
}

#[derive(Clone, Copy)]
pub(super) enum Role {
    Field(usize),
    /// The key must be absent.
    Unwanted(Site),
    /// The program has removed the key.
    Removed,
}

pub(super) struct Plan {
    /// By slot, without the remainder, which is in the slot after them.
    pub fields: Vec<Field>,
    pub required: usize,
    pub has_remainder: bool,
    pub keeps_remainder: bool,
    /// A record that can be dropped, and whose optional fields are `None`.
    pub blank: Vec<Slot>,
    /// The header of that, if it is narrow.
    narrow: Option<Info>,
    /// The slots in the order that they are written in.
    pub order: Vec<usize>,
    /// The slot that each mark stands for, unless the field has been removed.
    pub marked: Vec<Option<usize>>,
    /// Bit `n % 64` is set if some key has `n` bytes.
    lengths: u64,
    keys: Vec<(Arc<str>, Role)>,
    index: FxHashMap<Arc<str>, Role>,
    /// The key that was last seen at each position of an object.
    pub guesses: [Cell<Guess>; GUESSES],
}

/// A key with its quotes and its colon. The events of a stream mostly have the same keys in the
/// same order, and confirming a guess is much faster than finding a key's end and looking it up.
#[derive(Clone, Copy)]
pub(super) struct Guess {
    words: [u64; GUESS_WORDS],
    mask: [u64; GUESS_WORDS],
    pub length: usize,
    pub role: Option<Role>,
}

impl Guess {
    /// It matches nothing.
    const NONE: Self = Self { words: [1; GUESS_WORDS], mask: [0; GUESS_WORDS], length: 0, role: None };

    /// The first `length` bytes of `text`, if they are few enough.
    pub fn new(text: &[u8], length: usize, role: Option<Role>) -> Option<Self> {
        let start = Self::words(text).filter(|_| length <= GUESS_WORDS * 8)?;
        let bits = |word: usize| length.saturating_sub(word * 8).min(8) as u32 * 8;
        let mask = std::array::from_fn(|word| !u64::MAX.unbounded_shl(bits(word)));
        Some(Self { words: std::array::from_fn(|word| start[word] & mask[word]), mask, length, role })
    }

    #[inline(always)]
    fn words(text: &[u8]) -> Option<[u64; GUESS_WORDS]> {
        let words = text.first_chunk::<{ GUESS_WORDS * 8 }>()?.as_chunks().0;
        Some(std::array::from_fn(|word| u64::from_le_bytes(words[word])))
    }

    #[inline(always)]
    pub fn opens(&self, text: &[u8]) -> bool {
        let differences = |start: [u64; GUESS_WORDS]| {
            (0..GUESS_WORDS).fold(0, |all, at| all | start[at] & self.mask[at] ^ self.words[at])
        };
        Self::words(text).map(differences) == Some(0)
    }
}

impl Context {
    /// # Safety
    /// The result must not outlive the context.
    #[inline]
    pub(super) unsafe fn plan<'a>(&mut self, record: TypeId) -> &'a Plan {
        let plan = match self.plans.records.get(record.0 as usize) {
            Some(Some(plan)) => &raw const **plan,
            _ => self.add_plan(record),
        };
        // SAFETY: a plan does not move, changes only in its cells, and is kept as long as the context.
        unsafe { &*plan }
    }

    #[cold]
    fn add_plan(&mut self, record: TypeId) -> *const Plan {
        let plan = Box::new(Plan::new(&self.types, record, &self.plans.unobserved));
        let (records, index) = (&mut self.plans.records, record.0 as usize);
        records.resize_with(records.len().max(index + 1), || None);
        &raw const **records[index].insert(plan)
    }
}

impl Plan {
    fn new(types: &Types, record: TypeId, unobserved: &[RemainderId]) -> Self {
        let Type::Record(all) = types.get(record) else { panic!("only a record has a plan") };
        let (named, remainder) = types.split_remainder(all);
        let kind = remainder.map(|id| types.remainder(id));
        let present = kind.iter().flat_map(|kind| &kind.present).map(|(label, site)| (label, *site, Role::Removed));
        let absent =
            kind.iter().flat_map(|kind| &kind.absent).map(|(label, site)| (label, *site, Role::Unwanted(*site)));
        let mut fields: Vec<Field> = named.iter().map(|(label, of)| Field::new(types, label, *of)).collect();
        let mut keys: Vec<_> = named.iter().enumerate().map(|(slot, it)| (it.0.clone(), Role::Field(slot))).collect();
        let mut marked = Vec::new();
        for (mark, (label, site, role)) in present.chain(absent).enumerate() {
            let slot = named.binary_search_by(|field| field.0.cmp(label)).ok();
            match slot {
                Some(slot) if fields[slot].mark.is_none() => {
                    (fields[slot].mark, fields[slot].site) = (Some(mark), Some(site))
                }
                Some(_) => {}
                None => keys.push((label.clone(), role)),
            }
            marked.push(slot);
        }
        let blank: Vec<Slot> = all.iter().map(|field| (NIL, types.rep(field.1).is_counted())).collect();
        let mask = || blank.iter().rev().fold(0, |mask, slot| mask << 1 | u32::from(slot.1));
        Self {
            narrow: (blank.len() <= MAX_NARROW_SLOTS).then(|| Info::narrow(0, blank.len(), mask())),
            required: fields.iter().filter(|field| !field.is_optional).count(),
            fields,
            has_remainder: remainder.is_some(),
            keeps_remainder: remainder.is_some_and(|id| !unobserved.contains(&id)),
            blank,
            order: written_order(types, named, remainder.is_some()),
            marked,
            guesses: [const { Cell::new(Guess::NONE) }; GUESSES],
            lengths: keys.iter().fold(0, |lengths, key| lengths | 1 << (key.0.len() % 64)),
            index: if keys.len() > FEW_KEYS { keys.iter().cloned().collect() } else { FxHashMap::default() },
            keys,
        }
    }

    #[inline(always)]
    pub fn new_blank(&self, heap: &mut Heap) -> Result<Word, Fault> {
        let Some(info) = self.narrow else { return heap.new_block(0, &self.blank) };
        let record = heap.allocate(1 + self.blank.len(), info)?;
        // SAFETY: the record has these slots. The writes are volatile so that so few do not become a vector loop.
        (0..self.blank.len()).for_each(|slot| unsafe { record.slot(slot).write_volatile(NIL) });
        Ok(record.word())
    }

    /// Ends a remainder with a mark for each optional field that was not seen.
    #[inline]
    pub fn mark_missing(&self, seen: &mut Slots, remainder: &mut Vec<u8>) {
        if self.required < self.fields.len() {
            let missing = self.fields.iter().enumerate().filter(|(slot, _)| seen.insert(*slot));
            remainder.extend(missing.filter_map(|(_, field)| field.mark).flat_map(|index| super::mark(index, true)));
        }
    }

    #[inline(always)]
    pub fn role(&self, key: &[u8]) -> Option<Role> {
        if self.lengths >> (key.len() % 64) & 1 == 0 {
            return None;
        }
        if self.keys.len() > FEW_KEYS {
            return self.index.get(std::str::from_utf8(key).ok()?).copied();
        }
        let is_key = |label: &[u8]| label.len() == key.len() && label.first() == key.first() && label == key;
        self.keys.iter().find(|known| is_key(known.0.as_bytes())).map(|known| known.1)
    }
}

impl Field {
    fn new(types: &Types, label: &Arc<str>, of: TypeId) -> Self {
        let mut key = Vec::new();
        escape(&mut key, label);
        key.push(b':');
        let is_optional = types.option_item(of).is_some();
        Self { label: label.clone(), key: key.into(), of, is_optional, site: None, mark: None }
    }
}

/// As in the first literal with just these labels. Failing that, as in the literal that comes
/// closest, then as the program adds them, then in label order. An event starts from no literal.
fn written_order(types: &Types, fields: &[(Arc<str>, TypeId)], is_event: bool) -> Vec<usize> {
    let slot = |label: &Arc<str>| fields.binary_search_by(|field| field.0.cmp(label)).ok();
    let closeness = |literal: &&Vec<Arc<str>>| {
        let shared = literal.iter().filter_map(slot).count();
        (shared, std::cmp::Reverse(literal.len() - shared))
    };
    let literal = types.literals.iter().rev().filter(|_| !is_event).max_by_key(closeness);
    let preferred = literal.into_iter().flatten().chain(&types.extensions).filter_map(slot);
    let mut placed = Slots::default();
    preferred.chain(0..fields.len()).filter(|&slot| placed.insert(slot)).collect()
}

/// A set of slots, which takes no memory for a record of ordinary width.
#[derive(Default)]
pub(super) struct Slots {
    low: u64,
    high: Vec<bool>,
}

impl Slots {
    /// Whether the slot is new to the set.
    #[inline(always)]
    pub fn insert(&mut self, slot: usize) -> bool {
        let Some(high) = slot.checked_sub(64) else {
            let before = self.low;
            self.low |= 1 << slot;
            return self.low != before;
        };
        self.high.resize(self.high.len().max(high + 1), false);
        !std::mem::replace(&mut self.high[high], true)
    }
}
