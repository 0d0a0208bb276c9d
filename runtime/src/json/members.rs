//! The members of a record in the order of output.
//!
//! The members that came from the input keep their order, which the remainder remembers. The other
//! fields follow in the order of the record's plan.
//!
//! ```text
//! input     {"id":7,"price":2,"card":"x","note":""}
//! program   fun e -> {...e, total = e.price * 2.0} \\ card
//! members   Unnamed(,"id":7)  Field(price)  Unnamed(,"note":"")  Field(total)
//! ```

use std::borrow::Cow;
use std::{ptr, slice};

use super::plan::{Field, RecordPlan};
use super::remainder::{PackedValues, Segment, take_segment};
use super::slot_set::SlotSet;
use crate::context::Context;
use crate::inspect::TypedValue;
use crate::layout::{self, NONE, Origin};
use crate::object::Word;

/// One field of a record, or several members of its remainder.
pub(crate) enum RecordMember<'a> {
    Field(&'a Field, TypedValue),
    /// A run of members that the program does not name, as JSON, each after a comma.
    Unnamed(Cow<'a, str>),
}

/// An iterator over the members of a record, which it borrows.
pub(crate) struct RecordMembers<'a> {
    plan: &'a RecordPlan,
    record: Word,
    /// What is left of the remainder, or of its pattern if it is packed. It is empty if the record has none.
    remainder: &'a str,
    packed_values: Option<PackedValues<'a>>,
    /// What is left of the plan's output order, which takes over when the remainder is used up.
    remaining_slots: slice::Iter<'a, usize>,
    /// The slots that have had their turn.
    visited: SlotSet,
    last_field: Option<&'a Field>,
}

impl<'a> RecordMembers<'a> {
    /// # Safety
    /// The value is a record of its type. It and the context outlive the iterator. Meanwhile it does not change, and
    /// no input is read.
    #[inline]
    pub unsafe fn new(context: &mut Context, record: TypedValue) -> Self {
        // SAFETY: the context outlives the iterator.
        let plan = unsafe { context.record_plan(record.type_id) };
        let remainder = match plan.remainder_slot() {
            // SAFETY: the record has this slot, which holds a text that lives as long as the record.
            Some(slot) => unsafe { layout::text(layout::slot(record.word, slot)) },
            None => "",
        };
        // SAFETY: the packer is a part of the context, which outlives the iterator. Only reading input changes it.
        let packer = unsafe { &*ptr::from_ref(&context.plans.packer) };
        let (remainder, packed_values) = match packer.open(remainder) {
            Some((pattern, values)) => (pattern, Some(values)),
            None => (remainder, None),
        };
        Self {
            plan,
            record: record.word,
            remainder,
            packed_values,
            remaining_slots: plan.output_order.iter(),
            visited: SlotSet::default(),
            last_field: None,
        }
    }

    /// Returns the origin of the record's remainder. Without one, the origin is ordinary.
    #[inline]
    pub fn remainder_origin(&self) -> Origin {
        match self.plan.remainder_slot() {
            // SAFETY: the record outlives the iterator, and holds a text in this slot.
            Some(slot) => unsafe { layout::origin(layout::slot(self.record, slot)) },
            None => Origin::Ordinary,
        }
    }

    /// Returns the field that the iterator has most recently yielded.
    pub fn last_field(&self) -> Option<&'a Field> {
        self.last_field
    }
}

impl<'a> Iterator for RecordMembers<'a> {
    type Item = RecordMember<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<RecordMember<'a>> {
        loop {
            let mut was_missing = false;
            let slot = match take_segment(&mut self.remainder) {
                Some(Segment::Members(run)) => {
                    let run = match &mut self.packed_values {
                        Some(values) => Cow::Owned(values.fill(run)),
                        None => Cow::Borrowed(run),
                    };
                    return Some(RecordMember::Unnamed(run));
                }
                Some(Segment::Placeholder(placeholder)) => {
                    // A label has no slot if the program has removed its field.
                    let Some(&Some(slot)) = self.plan.slot_of_label.get(placeholder.label_index) else { continue };
                    was_missing = placeholder.was_missing;
                    slot
                }
                None => *self.remaining_slots.next()?,
            };
            if !self.visited.insert(slot) {
                continue;
            }
            let field = &self.plan.fields[slot];
            // SAFETY: the record outlives the iterator, and has a slot for each field of its plan.
            let word = unsafe { layout::slot(self.record, slot) };
            // A key that the input lacked stays absent unless the program has given it a value.
            if was_missing && field.is_optional && word == NONE {
                continue;
            }
            self.last_field = Some(field);
            return Some(RecordMember::Field(field, TypedValue { type_id: field.type_id, word }));
        }
    }
}
