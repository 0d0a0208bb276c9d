//! An object into a record: the fields that the type names are read, and the rest become its remainder.

use std::cell::Cell;
use std::ops::Range;

use super::{Read, Reader, expectation};
use crate::context::Context;
use crate::json::mark;
use crate::json::misfit::{Misfit, Mismatch, ReadError};
use crate::json::plan::{GUESSES, Guess, Plan, Role, Slots};
use crate::json::scan::{Next, Stop};
use crate::json::string::{unescape, unescape_lossy};
use crate::object::{NIL, Object};
use crate::types::TypeId;

impl Reader<'_> {
    #[inline(always)]
    pub(super) fn record(&mut self, of: TypeId, at: usize, depth: usize) -> Read {
        // SAFETY: the plan is not used after this call.
        let plan = unsafe { self.context.plan(of) };
        let blank = plan.new_blank(&mut self.context.heap);
        let (word, _) = self.built(blank, at)?;
        let base = self.context.plans.scratch.len();
        // SAFETY: the record is new, has the plan's slots, and can be dropped at any time.
        unsafe {
            let record = Object::from_word(word);
            let end = match plan.keeps_remainder {
                true => self.members::<true>(plan, record, at, depth),
                false => self.members::<false>(plan, record, at, depth),
            };
            let end = match end {
                Ok(end) if plan.has_remainder => self.set_remainder(plan, record, base, end),
                other => other,
            };
            self.context.plans.scratch.truncate(base);
            end.map(|end| (word, end)).inspect_err(|Stop| self.context.heap.drop(word))
        }
    }

    /// # Safety
    /// The record is of the plan's type, has a remainder and is the reader's. The scratch holds its remainder from `base` on.
    #[inline(always)]
    unsafe fn set_remainder(&mut self, plan: &Plan, record: Object, base: usize, end: usize) -> Result<usize, Stop> {
        // SAFETY: a remainder is put together from whole parts of a string and from ASCII.
        let content = unsafe { std::str::from_utf8_unchecked(&self.context.plans.scratch[base..]) };
        let text = self.context.heap.new_text(content).map(Object::word);
        let (text, _) = self.built(text, end)?;
        // SAFETY: the remainder's slot follows those of the fields.
        unsafe { record.set(plan.fields.len(), text) };
        Ok(end)
    }

    /// Fills the record from the object at `start`. If `KEEP`, the rest goes to the scratch.
    ///
    /// # Safety
    /// The record is a blank of the plan, and is the reader's.
    #[inline(never)]
    unsafe fn members<const KEEP: bool>(
        &mut self,
        plan: &Plan,
        record: Object,
        start: usize,
        depth: usize,
    ) -> Result<usize, Stop> {
        let bytes = self.scanner.text.as_bytes();
        let (mut seen, mut required, mut position) = (Slots::default(), 0, 0);
        // Of a repeated key the last counts, so a misfit waits until the object ends.
        let mut misfits: Vec<(usize, Box<Misfit>)> = Vec::new();
        // Members that are yet to be copied, and that stand with nothing but a comma between them.
        let mut run = start..start;
        let (mut key, is_empty) = match self.scanner.open(start, depth, b'}')? {
            Next::Item(_, at) => (at, false),
            Next::End(end) => (end, true),
        };
        let end = loop {
            if is_empty {
                break key;
            }
            let slot = &plan.guesses[position % GUESSES];
            let (key_end, role, (first, at)) = match slot.get() {
                guess if guess.opens(&bytes[key..]) => {
                    (key + guess.length - 1, guess.role, self.scanner.token(key + guess.length))
                }
                _ => {
                    let (key_end, role) = self.key(plan, key, slot)?;
                    (key_end, role, self.scanner.colon(key_end)?)
                }
            };
            let end = match role {
                None | Some(Role::Removed) => {
                    let end = self.scanner.value(first, at, depth + 1)?;
                    if KEEP && role.is_none() {
                        self.keep(&mut run, key..key_end, at..end);
                    }
                    end
                }
                Some(Role::Field(slot)) => {
                    let field = &plan.fields[slot];
                    if seen.insert(slot) {
                        required += usize::from(!field.is_optional);
                        if let Some(index) = field.mark.filter(|_| KEEP) {
                            self.flush(&mut run);
                            self.context.plans.scratch.extend_from_slice(&mark(index, false));
                        }
                    } else {
                        misfits.retain(|misfit| misfit.0 != slot);
                        // SAFETY: the record owns what its slot holds.
                        unsafe { self.context.heap.drop_slots([(record.slot(slot).replace(NIL), plan.blank[slot].1)]) };
                    }
                    match self.value(field.of, first, at, depth + 1) {
                        Ok((word, end)) => {
                            // SAFETY: the record has this slot, which holds nothing.
                            unsafe { record.set(slot, word) };
                            end
                        }
                        Err(Stop) => {
                            misfits.push((slot, self.take_misfit()?.under_key(&field.label, field.site)));
                            self.scanner.value(first, at, depth + 1)?
                        }
                    }
                }
                Some(Role::Unwanted(site)) => {
                    let key = unescape_lossy(&self.scanner.text[key..key_end]);
                    return Err(self.misfit(Misfit::new(at, Mismatch::Unwanted).under_key(&key, Some(site))));
                }
            };
            key = match bytes.get(end..end + 2) {
                Some(b",\"") => end + 1,
                _ => match self.scanner.next(end, b'}')? {
                    Next::Item(_, at) => at,
                    Next::End(end) => break end,
                },
            };
            position += 1;
        };
        if !misfits.is_empty() {
            return Err(self.misfit(misfits.swap_remove(0).1));
        }
        if required < plan.required {
            return Err(self.misfit(missing(self.context, plan, seen, start)));
        }
        if KEEP {
            self.flush(&mut run);
            plan.mark_missing(&mut seen, &mut self.context.plans.scratch);
        }
        Ok(end)
    }

    /// The end and the role of a key that was not guessed. It becomes the next guess.
    #[inline(never)]
    fn key(&self, plan: &Plan, at: usize, guess: &Cell<Guess>) -> Result<(usize, Option<Role>), Stop> {
        let (text, end) = (self.scanner.text, self.scanner.key(self.scanner.byte(at), at)?);
        let role = match self.scanner.escaped_since(at) {
            false => plan.role(&text.as_bytes()[at + 1..end - 1]),
            true => unescape(&text[at..end]).ok().and_then(|key| plan.role(key.as_bytes())),
        };
        if let Some(new) =
            Guess::new(&text.as_bytes()[at..], end + 1 - at, role).filter(|_| self.scanner.byte(end) == b':')
        {
            guess.set(new);
        }
        Ok((end, role))
    }

    #[cold]
    fn take_misfit(&mut self) -> Result<Box<Misfit>, Stop> {
        match self.error.take_if(|error| matches!(error, ReadError::Misfit(_))) {
            Some(ReadError::Misfit(misfit)) => Ok(misfit),
            _ => Err(Stop),
        }
    }

    /// Adds a member to the remainder.
    #[inline(always)]
    fn keep(&mut self, run: &mut Range<usize>, key: Range<usize>, value: Range<usize>) {
        let is_compact = value.start == key.end + 1 && !self.scanner.broke_line_since(value.start);
        if is_compact && key.start == run.end + 1 && run.start < run.end {
            run.end = value.end;
            return;
        }
        self.flush(run);
        if is_compact {
            *run = key.start..value.end;
            return;
        }
        for part in [",", &self.scanner.text[key], ":", &self.scanner.one_line(value.start, value.end)] {
            self.context.plans.scratch.extend_from_slice(part.as_bytes());
        }
    }

    #[inline(always)]
    fn flush(&mut self, run: &mut Range<usize>) {
        if run.start < run.end {
            self.context.plans.scratch.push(b',');
            self.context.plans.scratch.extend_from_slice(&self.scanner.text.as_bytes()[std::mem::take(run)]);
        }
    }
}

/// The first required field that was not seen in the object at `at`.
#[cold]
pub(in crate::json) fn missing(context: &Context, plan: &Plan, mut seen: Slots, at: usize) -> Box<Misfit> {
    let mut fields = plan.fields.iter().enumerate();
    let (_, field) = fields.find(|(slot, it)| !it.is_optional && seen.insert(*slot)).expect("one is missing");
    let mismatch = Mismatch::Missing { key: field.label.to_string(), expected: expectation(context, field.of) };
    Misfit::new(at, mismatch).under_key(&field.label, field.site)
}
