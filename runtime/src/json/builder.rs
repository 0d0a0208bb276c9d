//! Filling a record from the members of an object, in whatever order they come.
//!
//! The record is allocated blank, and each field is stored straight into its slot. A blank record is
//! a valid heap block, so a reader that fails halfway has only to drop it. The JSON reader and the
//! reader of untyped members both build their records this way.

use super::error::{MismatchKind, TypeMismatch};
use super::expected::describe_expected;
use super::plan::RecordPlan;
use super::remainder::Placeholder;
use super::slot_set::SlotSet;
use crate::context::Context;
use crate::failure::Fault;
use crate::heap::Heap;
use crate::layout::{Origin, SlotValue};
use crate::object::{NIL, Object, Word};
use crate::types::Types;

/// A record that is being filled. The builder owns it until [`Self::finish`] or [`Self::discard`].
///
/// Meanwhile the record's remainder grows at the end of the context's remainder buffer. The reader
/// appends to that only valid UTF-8.
pub(super) struct RecordBuilder<'plan> {
    plan: &'plan RecordPlan,
    record: Object,
    /// The slots of the fields whose keys have occurred.
    seen: SlotSet,
    /// Where this record's remainder starts in the remainder buffer.
    remainder_start: usize,
}

impl<'plan> RecordBuilder<'plan> {
    #[inline(always)]
    pub fn new(context: &mut Context, plan: &'plan RecordPlan) -> Result<Self, Fault> {
        let blank = plan.new_blank(&mut context.heap)?;
        // SAFETY: the word is the address of the block that has just been allocated.
        let record = unsafe { Object::from_word(blank) };
        let remainder_start = context.plans.remainder_buffer.len();
        Ok(Self { plan, record, seen: SlotSet::default(), remainder_start })
    }

    #[inline(always)]
    pub fn plan(&self) -> &'plan RecordPlan {
        self.plan
    }

    /// Notes that the key of the field in `slot` has occurred, and returns whether this is the first time.
    #[inline(always)]
    pub fn note_key(&mut self, slot: usize) -> bool {
        self.seen.insert(slot)
    }

    /// Stores the value of a field, and consumes it.
    ///
    /// # Safety
    /// `slot` is that of a field and is blank. The caller owns `word`, a value of that field's type.
    #[inline(always)]
    pub unsafe fn set(&mut self, slot: usize, word: Word) {
        // SAFETY: the record has a slot for each field, and a blank slot owns nothing.
        unsafe { self.record.set(slot, word) };
    }

    /// Drops the value of a field, and makes its slot blank again.
    #[inline(always)]
    pub fn clear(&mut self, heap: &mut Heap, slot: usize) {
        let is_counted = self.plan.blank_slots[slot].is_counted;
        // SAFETY: the record has the slots of `blank_slots`, and owns what they hold.
        unsafe {
            let word = self.record.slot(slot).replace(NIL);
            heap.drop_values(&[SlotValue { word, is_counted }]);
        }
    }

    /// Checks that the key of every required field has occurred in the object at `object_offset`.
    #[inline(always)]
    pub fn check_required(&self, types: &Types, object_offset: usize) -> Result<(), Box<TypeMismatch>> {
        if !self.seen.contains_all(&self.plan.required) {
            return Err(self.first_missing_key(types, object_offset));
        }
        Ok(())
    }

    #[cold]
    fn first_missing_key(&self, types: &Types, object_offset: usize) -> Box<TypeMismatch> {
        let mut fields = self.plan.fields.iter().enumerate();
        let missing = fields.find(|(slot, field)| !field.is_optional && !self.seen.contains(*slot));
        let (_, field) = missing.expect("a required key was not seen");
        let key = field.key.name();
        let kind = MismatchKind::MissingKey { key: key.to_owned(), expected: describe_expected(types, field.type_id) };
        TypeMismatch::new(object_offset, kind).under_key(key, field.site)
    }

    /// Completes the record with its remainder, whose text gets the given origin, and returns it. If
    /// that fails, the record is dropped.
    ///
    /// # Safety
    /// Every required field has been set, and the builder is not used again.
    #[inline(always)]
    pub unsafe fn finish(&mut self, context: &mut Context, origin: Origin) -> Result<Word, Fault> {
        let Some(remainder_slot) = self.plan.remainder_slot() else { return Ok(self.record.word()) };
        let remainder =
            if self.plan.fills_remainder { self.take_remainder(context, origin) } else { context.heap.empty_text() };
        match remainder {
            Ok(remainder) => {
                // SAFETY: the record has a slot for its remainder, which is still blank.
                unsafe { self.record.set(remainder_slot, remainder) };
                Ok(self.record.word())
            }
            Err(fault) => {
                // SAFETY: the caller does not use the builder again.
                unsafe { self.discard(context) };
                Err(fault)
            }
        }
    }

    /// Moves the record's remainder from the remainder buffer to the heap.
    #[inline(always)]
    fn take_remainder(&self, context: &mut Context, origin: Origin) -> Result<Word, Fault> {
        let buffer = &mut context.plans.remainder_buffer;
        if self.plan.has_optional_field {
            self.append_missing_placeholders(buffer);
        }
        // SAFETY: a remainder is put together from whole characters of the input and from ASCII.
        let mut content = unsafe { std::str::from_utf8_unchecked(&buffer[self.remainder_start..]) };
        let packer = &mut context.plans.packer;
        if packer.remainders.iter().any(|&id| self.plan.remainder == Some(id)) {
            content = packer.pack(content);
        }
        let remainder = context.heap.new_text_with_origin(content, origin);
        buffer.truncate(self.remainder_start);
        remainder
    }

    /// Ends a remainder with a placeholder for each field whose key has not occurred.
    #[inline]
    fn append_missing_placeholders(&self, remainder: &mut Vec<u8>) {
        for (slot, field) in self.plan.fields.iter().enumerate() {
            if !self.seen.contains(slot)
                && let Some(label_index) = field.label_index
            {
                Placeholder { label_index, was_missing: true }.append_to(remainder);
            }
        }
    }

    /// Drops the record and what there is of its remainder.
    ///
    /// # Safety
    /// The builder is not used again.
    #[cold]
    pub unsafe fn discard(&mut self, context: &mut Context) {
        context.plans.remainder_buffer.truncate(self.remainder_start);
        // SAFETY: the builder owns the record, each slot of which is blank or owns its value.
        unsafe { context.heap.drop(self.record.word()) };
    }
}
