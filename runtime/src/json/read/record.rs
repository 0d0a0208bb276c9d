//! Reading an object as a record: the fields that the type names are read, and the other members
//! become its remainder.
//!
//! This is the inner loop of every stream of JSON events. Each key is first tested against a guess.
//! Members that go to the remainder are only scanned, and neighbouring ones are copied in one piece.
//!
//! ```text
//! type        {n: Int, ...}
//! text        {"a":1,"b":[2],"n":3, "c" : 4}
//! remainder   ,"a":1,"b":[2] <n> ,"c":4
//! ```

use std::mem;
use std::ops::Range;

use super::{Parsed, ReadResult, Reader};
use crate::json::builder::RecordBuilder;
use crate::json::error::TypeMismatch;
use crate::json::guess::GuessCell;
use crate::json::plan::{Field, KeyRole, RecordPlan};
use crate::json::remainder::Placeholder;
use crate::json::scan::{Container, Next, Scanned, Stop, Token};
use crate::json::string::{find_special_byte, unescape, unescape_lossy};
use crate::layout::Origin;
use crate::types::TypeId;
use crate::vectors::{Vectors, block_at};
use crate::with_vectors;

/// The start of a member, scanned up to its value.
struct MemberHead {
    /// Where the key stands in the text, with its quotes.
    key: Range<usize>,
    role: KeyRole,
    /// The first token of the value.
    value: Token,
}

/// A field whose value is not of its type. Of a repeated key the last counts, so this is an error
/// only if the object ends without another value for the field.
struct DeferredMismatch {
    slot: usize,
    mismatch: Box<TypeMismatch>,
}

impl Reader<'_> {
    /// Reads the object at `start` as a record.
    #[inline(always)]
    pub(super) fn record(&mut self, type_id: TypeId, start: usize, depth: usize) -> ReadResult {
        // SAFETY: the plan is not used after this call, so it does not outlive the context.
        let plan = unsafe { self.context.record_plan(type_id) };
        let mut record = match RecordBuilder::new(self.context, plan) {
            Ok(record) => record,
            Err(fault) => return Err(self.stop_at_fault(fault)),
        };
        let instructions = self.scanner.instructions;
        let filled = if plan.fills_remainder {
            with_vectors!(instructions, |vectors| self.fill_record::<true>(vectors, &mut record, start, depth))
        } else {
            with_vectors!(instructions, |vectors| self.fill_record::<false>(vectors, &mut record, start, depth))
        };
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
    /// There is a copy of this loop for each instruction set, and for each value of the plan's `fills_remainder`.
    #[inline(always)]
    fn fill_record<const FILLS_REMAINDER: bool>(
        &mut self,
        vectors: impl Vectors,
        record: &mut RecordBuilder,
        start: usize,
        depth: usize,
    ) -> Scanned {
        let end = match self.scanner.open(Container::Object, start, depth)? {
            Next::Item(first) => self.read_members::<FILLS_REMAINDER>(vectors, record, first.offset, depth + 1)?,
            Next::End(end) => end,
        };
        match record.check_required(&self.context.types, start) {
            Ok(()) => Ok(end),
            Err(mismatch) => Err(self.stop_at_mismatch(mismatch)),
        }
    }

    /// Reads the members of an object from the one at `member_start` on, and the closing bracket.
    /// `depth` is that of the members' values.
    #[inline(always)]
    fn read_members<const FILLS_REMAINDER: bool>(
        &mut self,
        vectors: impl Vectors,
        record: &mut RecordBuilder,
        mut member_start: usize,
        depth: usize,
    ) -> Scanned {
        let plan = record.plan();
        let bytes = self.scanner.text.as_bytes();
        let mut deferred: Vec<DeferredMismatch> = Vec::new();
        // These members have yet to be copied to the remainder. Only commas stand between them.
        let mut pending_run = 0..0;
        let mut position = 0;
        let end = loop {
            let member = self.member_head(vectors, plan, position, member_start)?;
            let member_end = match member.role {
                KeyRole::Unnamed | KeyRole::Removed => {
                    let value_end = self.scanner.value_with(vectors, member.value, depth)?;
                    if FILLS_REMAINDER && matches!(member.role, KeyRole::Unnamed) {
                        self.add_to_remainder(&mut pending_run, member.key, member.value.offset..value_end);
                    }
                    value_end
                }
                KeyRole::Field(slot) => {
                    let field = &plan.fields[slot];
                    if !record.note_key(slot) {
                        deferred.retain(|earlier| earlier.slot != slot);
                        record.clear(&mut self.context.heap, slot);
                    } else if FILLS_REMAINDER && let Some(label_index) = field.label_index {
                        self.flush_run(&mut pending_run);
                        let placeholder = Placeholder { label_index, was_missing: false };
                        placeholder.append_to(&mut self.context.plans.remainder_buffer);
                    }
                    match self.field_value(vectors, field.type_id, member.value, depth) {
                        Ok(parsed) => {
                            // SAFETY: the slot was never set or has been cleared, and the value was read at its type.
                            unsafe { record.set(slot, parsed.word) };
                            parsed.end
                        }
                        Err(Stop) => self.defer_mismatch(field, slot, member.value, depth, &mut deferred)?,
                    }
                }
                KeyRole::Forbidden(site) => {
                    let key = unescape_lossy(&self.scanner.text[member.key]);
                    return Err(self.stop_at_mismatch(TypeMismatch::forbidden_key(member.value.offset, &key, site)));
                }
            };
            // In compact JSON, the next key follows the comma directly.
            member_start = match bytes.get(member_end..member_end + 2) {
                Some(b",\"") => member_end + 1,
                _ => match self.scanner.next(Container::Object, member_end)? {
                    Next::Item(first) => first.offset,
                    Next::End(end) => break end,
                },
            };
            position += 1;
        };
        if !deferred.is_empty() {
            return Err(self.stop_at_mismatch(deferred.swap_remove(0).mismatch));
        }
        if FILLS_REMAINDER {
            self.flush_run(&mut pending_run);
        }
        Ok(end)
    }

    /// Scans the key and the colon of the member at `start`, which has this position in its object.
    #[inline(always)]
    fn member_head(
        &self,
        vectors: impl Vectors,
        plan: &RecordPlan,
        position: usize,
        start: usize,
    ) -> Result<MemberHead, Stop> {
        if let Some(block) = block_at(self.scanner.text.as_bytes(), start)
            && let Some((length, role)) = plan.guess(position).test(vectors, block)
        {
            let after_colon = start + length;
            return Ok(MemberHead { key: start..after_colon - 1, role, value: self.scanner.token(after_colon) });
        }
        let (key_end, role) = self.look_up_key(plan, start, plan.guess(position))?;
        Ok(MemberHead { key: start..key_end, role, value: self.scanner.colon(key_end)? })
    }

    /// Returns the end and the role of a key that was not guessed, and makes it the next guess.
    #[inline(never)]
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
            guess.learn(block, end + 1 - start, role);
        }
        Ok((end, role))
    }

    /// Reads the value of a field. Plain numbers and strings without escapes are read inline.
    #[inline(always)]
    fn field_value(&mut self, vectors: impl Vectors, type_id: TypeId, first: Token, depth: usize) -> ReadResult {
        let start = first.offset;
        if type_id == TypeId::STRING && first.byte == b'"' {
            let text = self.scanner.text;
            let special = find_special_byte(vectors, text.as_bytes(), start + 1);
            if self.scanner.byte(special) == b'"' {
                return self.new_string(&text[start + 1..special], special + 1);
            }
        } else if matches!(type_id, TypeId::INT | TypeId::FLOAT)
            && let Some(number) = self.scanner.plain_number(vectors, start)
        {
            let converted = if type_id == TypeId::INT {
                number.to_int().map(i64::cast_unsigned)
            } else {
                number.to_float().map(f64::to_bits)
            };
            if let Some(word) = converted {
                return Ok(Parsed { word, end: start + number.length });
            }
        }
        self.any_field_value(type_id, first, depth)
    }

    /// Keeps the rest of the reader out of the loop over members.
    #[inline(never)]
    fn any_field_value(&mut self, type_id: TypeId, first: Token, depth: usize) -> ReadResult {
        self.value(type_id, first, depth)
    }

    /// Goes on after the value of a field could not be read, if the reason is a mismatch: it sets
    /// the mismatch aside, and skips the value, which starts with `first`.
    #[cold]
    fn defer_mismatch(
        &mut self,
        field: &Field,
        slot: usize,
        first: Token,
        depth: usize,
        deferred: &mut Vec<DeferredMismatch>,
    ) -> Scanned {
        let Some(mismatch) = self.take_mismatch() else { return Err(Stop) };
        deferred.push(DeferredMismatch { slot, mismatch: mismatch.under_key(field.key.name(), field.site) });
        self.scanner.value(first, depth)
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
