//! Record plans: what reading and writing need to know of a record type, worked out once.
//!
//! A plan says which slot each key of an object belongs in, and in which order the slots are
//! written. For a record with a remainder, it also takes in the remainder's kind.
//!
//! ```text
//! program   fun e -> {...e, total = e.price * 2.0} \\ card
//!
//! key       role in the argument's plan    role in the result's plan
//! card      Field(0)                       Removed
//! price     Field(1)                       Field(0)
//! total     Forbidden                      Field(1)
//! others    Unnamed                        Unnamed
//! ```

use std::cmp::Reverse;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::guess::GuessCell;
use super::remainder::Packer;
use super::slot_set::SlotSet;
use super::string::Key;
use super::untyped::GuessedNumber;
use crate::build;
use crate::context::Context;
use crate::failure::{Fault, Site};
use crate::heap::Heap;
use crate::layout::SlotValue;
use crate::object::{HEADER_WORDS, Info, MAX_NARROW_SLOTS, NIL, RECORD_TAG, Word};
use crate::types::{Fields, RemainderId, Type, TypeId, Types};
use crate::vectors::InstructionSet;

/// With no more keys than this, a linear search is faster than hashing.
const MAX_SEARCHED_KEYS: usize = 8;
/// How many positions of an object have a guess of their own. Later positions share these.
const GUESS_POSITIONS: usize = 64;

/// The record plans of a context, and the other state that its readers share.
#[derive(Default)]
pub struct RecordPlans {
    /// The plans made so far, by the index of their record's descriptor.
    by_type: Vec<Option<Box<RecordPlan>>>,
    /// The remainders that the program can neither look at nor return. Readers leave them empty.
    pub unobserved_remainders: Vec<RemainderId>,
    /// A stack of the remainders that are being put together, with that of the innermost object last.
    pub(super) remainder_buffer: Vec<u8>,
    /// What stores remainders without their keys.
    pub(crate) packer: Packer,
    pub(crate) instructions: InstructionSet,
    /// A guess at a number that the host has not been told of.
    pub(crate) guessed_number: Option<Box<GuessedNumber>>,
}

impl Context {
    /// Returns the plan of a record type, which is made on first use.
    ///
    /// # Safety
    /// The result must not outlive the context.
    #[inline]
    pub(super) unsafe fn record_plan<'a>(&mut self, record_type: TypeId) -> &'a RecordPlan {
        let plan = match self.plans.by_type.get(record_type.index()) {
            Some(Some(plan)) => &raw const **plan,
            _ => self.add_record_plan(record_type),
        };
        // SAFETY: a plan is boxed and so does not move, changes only inside its `Cell`s, and lives as
        // long as the context.
        unsafe { &*plan }
    }

    /// Whether a reader of this type passes over the member with this key, so that a host need not supply it.
    pub(crate) fn ignores_key(&mut self, type_id: TypeId, key: &str) -> bool {
        if !matches!(self.types.get(type_id), Type::Record(_)) {
            return false;
        }
        // SAFETY: the plan is not used after this call, so it does not outlive the context.
        let plan = unsafe { self.record_plan(type_id) };
        match plan.role(key.as_bytes()) {
            KeyRole::Field(_) | KeyRole::Forbidden(_) => false,
            KeyRole::Removed => true,
            KeyRole::Unnamed => !plan.fills_remainder,
        }
    }

    #[cold]
    fn add_record_plan(&mut self, record_type: TypeId) -> *const RecordPlan {
        let plan = Box::new(RecordPlan::new(&self.types, record_type, &self.plans.unobserved_remainders));
        let by_type = &mut self.plans.by_type;
        let index = record_type.index();
        if index >= by_type.len() {
            by_type.resize_with(index + 1, || None);
        }
        &raw const **by_type[index].insert(plan)
    }
}

/// A field that the program names.
pub(crate) struct Field {
    pub key: Key,
    pub type_id: TypeId,
    /// Whether the field is an `Option`, so that an object may lack its key.
    pub(super) is_optional: bool,
    /// The site that asked for the field, if the remainder's kind mentions it.
    pub(super) site: Option<Site>,
    /// The index of the label among those of the remainder's kind, which is what its placeholder holds.
    pub(super) label_index: Option<usize>,
}

impl Field {
    fn new(types: &Types, label: &Arc<str>, type_id: TypeId) -> Self {
        let is_optional = types.option_item(type_id).is_some();
        Self { key: Key::new(label.clone()), type_id, is_optional, site: None, label_index: None }
    }
}

/// What a key of an object means to a record type.
#[derive(Clone, Copy)]
pub(super) enum KeyRole {
    /// The key is that of the field in this slot.
    Field(usize),
    /// The key must be absent, because the program adds it at this site.
    Forbidden(Site),
    /// The program has removed the key, so the member is skipped.
    Removed,
    /// The program does not name the key, so the member belongs to the remainder, if there is one.
    Unnamed,
}

/// How one record type is read and written.
pub(super) struct RecordPlan {
    /// The named fields, by slot. A remainder is in the slot after them.
    pub fields: Vec<Field>,
    /// The slots of the fields that are not optional.
    pub required: SlotSet,
    pub has_optional_field: bool,
    /// The kind of the remainder, if the record has one.
    pub remainder: Option<RemainderId>,
    /// Whether there is a remainder and the program may observe it, so that a reader must fill it.
    pub fills_remainder: bool,
    /// The slots of the fields, in the order in which they are written if they have no placeholder.
    pub output_order: Vec<usize>,
    /// For each label of the remainder's kind, the slot of its field, if the record has that field.
    pub slot_of_label: Vec<Option<usize>>,
    /// The slots of a *blank* record. Each holds the immediate that is both `[]` and `None`, so the
    /// record can be dropped at any time, and an optional field that is never set is `None`.
    pub blank_slots: Vec<SlotValue>,
    /// The header of the record, if it is a narrow block.
    narrow_info: Option<Info>,
    roles: KeyRoles,
    /// The key that was last seen at each position of an object.
    guesses: [GuessCell; GUESS_POSITIONS],
}

impl RecordPlan {
    fn new(types: &Types, record_type: TypeId, unobserved_remainders: &[RemainderId]) -> Self {
        let Type::Record(all_fields) = types.get(record_type) else { panic!("only a record has a plan") };
        let (named, remainder) = types.split_remainder(all_fields);

        let mut fields = Vec::new();
        let mut roles = Vec::new();
        for (slot, (label, type_id)) in named.iter().enumerate() {
            fields.push(Field::new(types, label, *type_id));
            roles.push((label.clone(), KeyRole::Field(slot)));
        }

        let mut slot_of_label = Vec::new();
        if let Some(remainder) = remainder {
            let kind = types.remainder(remainder);
            for (label_index, (label, site)) in kind.labels().enumerate() {
                let slot = find_slot(named, label);
                match slot {
                    Some(slot) if fields[slot].label_index.is_some() => {}
                    Some(slot) => {
                        fields[slot].label_index = Some(label_index);
                        fields[slot].site = Some(*site);
                    }
                    None if label_index < kind.present.len() => roles.push((label.clone(), KeyRole::Removed)),
                    None => roles.push((label.clone(), KeyRole::Forbidden(*site))),
                }
                slot_of_label.push(slot);
            }
        }

        let blank_slots: Vec<_> = all_fields.iter().map(|(_, id)| build::slot_value(types, *id, NIL)).collect();
        let mut required = SlotSet::default();
        for (slot, field) in fields.iter().enumerate() {
            if !field.is_optional {
                required.insert(slot);
            }
        }
        Self {
            required,
            has_optional_field: fields.iter().any(|field| field.is_optional),
            fields,
            remainder,
            fills_remainder: remainder.is_some_and(|id| !unobserved_remainders.contains(&id)),
            output_order: output_order(types, named, remainder.is_some()),
            slot_of_label,
            narrow_info: narrow_info(&blank_slots),
            blank_slots,
            roles: KeyRoles::new(roles),
            guesses: [const { GuessCell::new() }; GUESS_POSITIONS],
        }
    }

    /// Returns the slot of the remainder, if the record has one.
    #[inline(always)]
    pub fn remainder_slot(&self) -> Option<usize> {
        if self.remainder.is_some() { Some(self.fields.len()) } else { None }
    }

    #[inline(always)]
    pub fn role(&self, key: &[u8]) -> KeyRole {
        self.roles.find(key)
    }

    /// Returns the guess for the member at this position of an object.
    #[inline(always)]
    pub fn guess(&self, position: usize) -> &GuessCell {
        &self.guesses[position % GUESS_POSITIONS]
    }

    /// Allocates a blank record.
    #[inline(always)]
    pub fn new_blank(&self, heap: &mut Heap) -> Result<Word, Fault> {
        let Some(info) = self.narrow_info else { return heap.new_block(RECORD_TAG, &self.blank_slots) };
        // A narrow block is its header and its slots, with no bitmap.
        let record = heap.allocate(HEADER_WORDS + self.blank_slots.len(), info)?;
        for slot in 0..self.blank_slots.len() {
            // SAFETY: the record was allocated with these slots. The writes are volatile so that the
            // compiler does not turn so few of them into a vector loop.
            unsafe { record.slot(slot).write_volatile(NIL) };
        }
        Ok(record.word())
    }
}

fn find_slot(fields: &Fields, label: &Arc<str>) -> Option<usize> {
    fields.binary_search_by(|(field_label, _)| field_label.cmp(label)).ok()
}

/// Returns the header of a record with these slots, if it is a narrow block.
fn narrow_info(slots: &[SlotValue]) -> Option<Info> {
    if slots.len() > MAX_NARROW_SLOTS {
        return None;
    }
    let mut pointer_mask = 0;
    for (index, slot) in slots.iter().enumerate() {
        if slot.is_counted {
            pointer_mask |= 1 << index;
        }
    }
    Some(Info::narrow(RECORD_TAG, slots.len(), pointer_mask))
}

/// Returns the labels of the record literal that has the most labels in common with `fields`. Of
/// several it takes the one with the fewest other labels, and then the first in the source.
fn closest_literal<'a>(types: &'a Types, fields: &Fields) -> &'a [Arc<str>] {
    let closest = types.literals.iter().min_by_key(|labels| {
        let shared = labels.iter().filter(|label| find_slot(fields, label).is_some()).count();
        (Reverse(shared), labels.len() - shared)
    });
    closest.map_or(&[], Vec::as_slice)
}

/// Orders the slots of a record for output: first the fields that the program puts before a spread, then those of the
/// closest literal as it lists them, then those that the program adds in the order of the source, and then the rest in
/// label order. A literal that has all the fields decides alone.
fn output_order(types: &Types, fields: &Fields, has_remainder: bool) -> Vec<usize> {
    // A record with a remainder came from the input, and so from no literal.
    let literal_for = |fields: &Fields| if has_remainder { &[] } else { closest_literal(types, fields) };
    let mut leading: &[Arc<str>] = &[];
    let mut literal = literal_for(fields);
    let shared_count = literal.iter().filter(|label| find_slot(fields, label).is_some()).count();
    if shared_count < fields.len() && !types.leading.is_empty() {
        let others: Vec<_> = fields.iter().filter(|(label, _)| !types.leading.contains(label)).cloned().collect();
        leading = &types.leading;
        literal = literal_for(&others);
    }

    let labels = leading.iter().chain(literal).chain(&types.extensions);
    let preferred = labels.filter_map(|label| find_slot(fields, label));
    let mut placed = SlotSet::default();
    let mut order = Vec::new();
    for slot in preferred.chain(0..fields.len()) {
        if placed.insert(slot) {
            order.push(slot);
        }
    }
    order
}

/// A table of the keys whose role is not [`KeyRole::Unnamed`].
struct KeyRoles {
    /// The union of the [`length_bit`]s of the keys. It rules out most other keys at once.
    length_bits: u64,
    list: Vec<(Arc<str>, KeyRole)>,
    /// The contents of `list` again, if that is too long to search. Otherwise it is empty.
    by_key: FxHashMap<Arc<str>, KeyRole>,
}

impl KeyRoles {
    fn new(list: Vec<(Arc<str>, KeyRole)>) -> Self {
        let mut length_bits = 0;
        for (key, _) in &list {
            length_bits |= length_bit(key.len());
        }
        let by_key = if list.len() > MAX_SEARCHED_KEYS { list.iter().cloned().collect() } else { FxHashMap::default() };
        Self { length_bits, list, by_key }
    }

    #[inline(always)]
    fn find(&self, key: &[u8]) -> KeyRole {
        if (self.length_bits & length_bit(key.len())) == 0 {
            return KeyRole::Unnamed;
        }
        if self.list.len() > MAX_SEARCHED_KEYS {
            let Ok(key) = std::str::from_utf8(key) else { return KeyRole::Unnamed };
            return self.by_key.get(key).copied().unwrap_or(KeyRole::Unnamed);
        }
        for (known, role) in &self.list {
            // The first two tests spare most calls of `memcmp`.
            let known = known.as_bytes();
            if known.len() == key.len() && known.first() == key.first() && known == key {
                return *role;
            }
        }
        KeyRole::Unnamed
    }
}

/// Returns the bit that stands for keys of this length. Lengths that differ by 64 share a bit.
#[inline(always)]
fn length_bit(length: usize) -> u64 {
    1 << (length % u64::BITS as usize)
}
