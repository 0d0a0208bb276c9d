//! Reading an object as a record: the fields that the type names are read, and the other members
//! become its remainder.
//!
//! This is the inner loop of every stream of JSON events. Each member is first tried as a [`plain`] one.
//! Members that go to the remainder are only scanned, and neighbouring ones are copied in one piece.
//!
//! ```text
//! type        {n: Int, ...}
//! text        {"a":1,"b":[2],"n":3, "c" : 4}
//! remainder   ,"a":1,"b":[2] <n> ,"c":4
//! ```

mod plain;

use std::mem;
use std::ops::Range;

use super::{ReadResult, Reader};
use crate::json::builder::RecordBuilder;
use crate::json::error::TypeMismatch;
use crate::json::guess::GuessCell;
use crate::json::plan::{KeyRole, RecordPlan};
use crate::json::remainder::Placeholder;
use crate::json::scan::{Container, Next, Scanned, Stop, Token};
use crate::json::string::{unescape, unescape_lossy};
use crate::layout::Origin;
use crate::types::TypeId;
use crate::vectors::{Baseline, Vectors, block_at};
use crate::with_vectors;

/// The start of a member, scanned up to its value.
struct MemberHead {
    /// Where the key stands in the text, with its quotes.
    key: Range<usize>,
    role: KeyRole,
    /// The first token of the value.
    value: Token,
}

/// The fields whose values are not of their types, with their slots. Of a repeated key the last counts, so each is an
/// error only if the object ends without another value for the field.
#[derive(Default)]
struct DeferredMismatches(Vec<(usize, Box<TypeMismatch>)>);

/// An object that is being read.
struct OpenObject<'plan> {
    record: RecordBuilder<'plan>,
    /// The depth of the members' values.
    value_depth: usize,
    /// These members have yet to be copied to the remainder. Only commas stand between them.
    pending_run: Range<usize>,
    /// This is boxed so that an object without a mismatch is quick to open and to drop.
    deferred: Option<Box<DeferredMismatches>>,
}

impl Reader<'_> {
    /// Reads the object at `start` as a record.
    #[inline(always)]
    pub(super) fn record(&mut self, type_id: TypeId, start: usize, depth: usize) -> ReadResult {
        // SAFETY: the plan is not used after this call, so it does not outlive the context.
        let plan = unsafe { self.context.record_plan(type_id) };
        let record = match RecordBuilder::new(self.context, plan) {
            Ok(record) => record,
            Err(fault) => return Err(self.stop_at_fault(fault)),
        };
        let mut object = OpenObject { record, value_depth: depth + 1, pending_run: 0..0, deferred: None };
        let filled = self.fill_record(&mut object, start, depth);
        let OpenObject { mut record, deferred, .. } = object;
        drop(deferred);
        let Ok(end) = filled else {
            // SAFETY: the builder is not used again.
            unsafe { record.discard(self.context) };
            return Err(Stop);
        };
        // SAFETY: `fill_record` has checked the required fields, and the builder is not used again.
        let finished = unsafe { record.finish(self.context, Origin::Ordinary) };
        self.allocated(finished, end)
    }

    /// Reads the members of the object at `start`, and checks that every required field is set.
    #[inline(always)]
    fn fill_record(&mut self, object: &mut OpenObject, start: usize, depth: usize) -> Scanned {
        let end = match self.scanner.open(Container::Object, start, depth)? {
            Next::Item(first) => self.read_members(object, first.offset)?,
            Next::End(end) => end,
        };
        if let Some(deferred) = &mut object.deferred
            && !deferred.0.is_empty()
        {
            let (_, first_mismatch) = deferred.0.swap_remove(0);
            return Err(self.stop_at_mismatch(first_mismatch));
        }
        self.flush_run(&mut object.pending_run);
        match object.record.check_required(&self.context.types, start) {
            Ok(()) => Ok(end),
            Err(mismatch) => Err(self.stop_at_mismatch(mismatch)),
        }
    }

    /// Reads the members of an object from the one at `start` on, and the closing bracket. There is a copy of the loop
    /// for each instruction set, and for each value of the plan's `fills_remainder`.
    #[inline(always)]
    fn read_members(&mut self, object: &mut OpenObject, start: usize) -> Scanned {
        let instructions = self.scanner.instructions;
        if object.record.plan().fills_remainder {
            with_vectors!(instructions, |vectors| self.read_members_with::<true>(vectors, object, start))
        } else {
            with_vectors!(instructions, |vectors| self.read_members_with::<false>(vectors, object, start))
        }
    }

    #[inline(always)]
    fn read_members_with<const FILLS_REMAINDER: bool>(
        &mut self,
        vectors: impl Vectors,
        object: &mut OpenObject,
        mut start: usize,
    ) -> Scanned {
        let text = self.scanner.text;
        let plan = object.record.plan();
        let mut position = 0;
        loop {
            let guess = plan.guess(position);
            let end = match self.read_plain_member::<FILLS_REMAINDER>(vectors, object, guess, text, start) {
                Some(member) if member.is_before_key => {
                    start = member.end + 1;
                    position += 1;
                    continue;
                }
                Some(member) => member.end,
                None => self.read_any_member(object, guess, start)?,
            };
            start = match self.scanner.next(Container::Object, end)? {
                Next::Item(first) => first.offset,
                Next::End(end) => return Ok(end),
            };
            position += 1;
        }
    }

    /// Reads the member at `start`, whatever it is, and returns the offset after it.
    #[inline(never)]
    fn read_any_member(&mut self, object: &mut OpenObject, guess: &GuessCell, start: usize) -> Scanned {
        let plan = object.record.plan();
        let member = self.member_head(plan, guess, start)?;
        match member.role {
            KeyRole::Unnamed | KeyRole::Removed => {
                let value_end = self.scanner.value(member.value, object.value_depth)?;
                if plan.fills_remainder && matches!(member.role, KeyRole::Unnamed) {
                    self.add_to_remainder(&mut object.pending_run, member.key, member.value.offset..value_end);
                }
                Ok(value_end)
            }
            KeyRole::Field(slot) => {
                if !object.record.note_key(slot) {
                    if let Some(deferred) = &mut object.deferred {
                        deferred.0.retain(|&(earlier_slot, _)| earlier_slot != slot);
                    }
                    object.record.clear(&mut self.context.heap, slot);
                } else if plan.fills_remainder {
                    self.add_placeholder(object, slot);
                }
                match self.value(plan.fields[slot].type_id, member.value, object.value_depth) {
                    Ok(parsed) => {
                        // SAFETY: the slot was never set or has been cleared, and the value was read at its type.
                        unsafe { object.record.set(slot, parsed.word) };
                        Ok(parsed.end)
                    }
                    Err(Stop) => self.defer_mismatch(object, slot, member.value),
                }
            }
            KeyRole::Forbidden(site) => {
                let key = unescape_lossy(&self.scanner.text[member.key]);
                Err(self.stop_at_mismatch(TypeMismatch::forbidden_key(member.value.offset, &key, site)))
            }
        }
    }

    /// Scans the key and the colon of the member at `start`.
    #[inline(always)]
    fn member_head(&self, plan: &RecordPlan, guess: &GuessCell, start: usize) -> Result<MemberHead, Stop> {
        let (key_end, role) = match block_at(self.scanner.text.as_bytes(), start) {
            Some(block) if guess.matches(Baseline {}, block) => (start + guess.get().key_length(), guess.get().role),
            _ => self.look_up_key(plan, start, guess)?,
        };
        Ok(MemberHead { key: start..key_end, role, value: self.scanner.colon(key_end)? })
    }

    /// Returns the end and the role of a key that was not guessed, and makes it the next guess.
    fn look_up_key(&self, plan: &RecordPlan, start: usize, guess: &GuessCell) -> Result<(usize, KeyRole), Stop> {
        let text = self.scanner.text;
        let end = self.scanner.key(Token { byte: self.scanner.byte(start), offset: start })?;
        let role = if !self.scanner.has_escape_since(start) {
            plan.role(&text.as_bytes()[start + 1..end - 1])
        } else if let Ok(key) = unescape(&text[start..end]) {
            plan.role(key.as_bytes())
        } else {
            // No label holds half of a surrogate pair.
            KeyRole::Unnamed
        };
        if self.scanner.byte(end) == b':'
            && let Some(block) = block_at(text.as_bytes(), start)
        {
            guess.learn(plan, block, end - start, role);
        }
        Ok((end, role))
    }

    /// Goes on after the value of a field could not be read, if the reason is a mismatch: it sets
    /// the mismatch aside, and skips the value, which starts with `first`.
    #[cold]
    fn defer_mismatch(&mut self, object: &mut OpenObject, slot: usize, first: Token) -> Scanned {
        let Some(mismatch) = self.take_mismatch() else { return Err(Stop) };
        let field = &object.record.plan().fields[slot];
        object.deferred.get_or_insert_default().0.push((slot, mismatch.under_key(field.key.name(), field.site)));
        self.scanner.value(first, object.value_depth)
    }

    /// Marks the place of a field in the remainder, if the remainder's kind has its label.
    #[inline(always)]
    fn add_placeholder(&mut self, object: &mut OpenObject, slot: usize) {
        if let Some(label_index) = object.record.plan().fields[slot].label_index {
            self.flush_run(&mut object.pending_run);
            Placeholder { label_index, was_missing: false }.append_to(&mut self.context.plans.remainder_buffer);
        }
    }

    /// Adds a member to the remainder. One that can be copied as it stands only joins or starts the
    /// pending run.
    #[inline(always)]
    fn add_to_remainder(&mut self, pending_run: &mut Range<usize>, key: Range<usize>, value: Range<usize>) {
        let is_compact = value.start == key.end + 1 && !self.scanner.has_line_break_since(value.start);
        if is_compact && key.start == pending_run.end + 1 && pending_run.start < pending_run.end {
            pending_run.end = value.end;
            return;
        }
        self.flush_run(pending_run);
        if is_compact {
            *pending_run = key.start..value.end;
            return;
        }
        let remainder = &mut self.context.plans.remainder_buffer;
        remainder.push(b',');
        remainder.extend_from_slice(&self.scanner.text.as_bytes()[key]);
        remainder.push(b':');
        remainder.extend_from_slice(self.scanner.on_one_line(value.start, value.end).as_bytes());
    }

    /// Copies the pending run of members to the remainder, and leaves the run empty.
    #[inline(always)]
    fn flush_run(&mut self, pending_run: &mut Range<usize>) {
        if pending_run.start < pending_run.end {
            let remainder = &mut self.context.plans.remainder_buffer;
            remainder.push(b',');
            remainder.extend_from_slice(&self.scanner.text.as_bytes()[mem::take(pending_run)]);
        }
    }
}
