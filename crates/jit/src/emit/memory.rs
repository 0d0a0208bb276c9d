//! Allocation and reference counting, inline on their fast paths.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use rekind_ir::counted::{Address, Make, Release, SlotSet};
use rekind_ir::{Atom, RepAtom, Shape, Var};
use rekind_runtime::heap::{Heap, has_free_list};
use rekind_runtime::object::{ARRAY_CAPACITY, ARRAY_LENGTH, Header, Info, MAX_NARROW_SLOTS};
use rekind_runtime::{Context, Rep, Site};

use super::Emitter;
use crate::callouts::Callout;

const COUNT: i32 = offset_of!(Header, count) as i32;
const INFO: i32 = offset_of!(Header, info) as i32;
const HEAP: usize = offset_of!(Context, heap);

/// Releasing a shared block that needs more dups and copies than this is left to the runtime.
const MOST_INLINE_COPIES: u32 = 8;

fn slot_offset(slot: usize) -> i32 {
    8 * (1 + slot as i32)
}

fn free_list(words: usize) -> usize {
    HEAP + offset_of!(Heap, free) + 8 * words
}

fn slots_of(set: SlotSet) -> impl Iterator<Item = usize> {
    (0..SlotSet::BITS as usize).filter(move |slot| set >> slot & 1 != 0)
}

impl Emitter<'_, '_, '_> {
    pub(super) fn address(&mut self, address: &Address) -> (Value, i32) {
        let mut base = self.word(address.base);
        if let Some(index) = address.index {
            let index = self.word(index);
            let bytes = self.builder.ins().ishl_imm_u(index, 3);
            base = self.builder.ins().iadd(base, bytes);
        }
        (base, 8 * (1 + address.offset))
    }

    fn load_slot(&mut self, block: Value, slot: usize) -> Value {
        self.builder.ins().load(I64, self.in_slot, block, slot_offset(slot))
    }

    pub(super) fn store_slot(&mut self, atom: Atom, base: Value, offset: i32) {
        let held = atom.var().map(|var| self.raw(var.into())).filter(|&value| self.type_of(value) == F64);
        let value = held.unwrap_or_else(|| self.word(atom));
        self.builder.ins().store(self.in_slot, value, base, offset);
    }

    pub(super) fn tag(&mut self, block: Value) -> Value {
        let info = self.builder.ins().uload32(self.in_header, block, INFO);
        self.builder.ins().band_imm_u(info, i64::from(Info::TAG_MASK))
    }

    fn count(&mut self, object: Value) -> Value {
        self.builder.ins().load(I32, self.in_header, object, COUNT)
    }

    fn set_count(&mut self, object: Value, count: Value, change: i64) -> Value {
        let count = self.builder.ins().iadd_imm_s(count, change);
        self.builder.ins().store(self.in_header, count, object, COUNT);
        count
    }

    /// 1 if values of this evidence are counted, else 0.
    fn counted_bit(&mut self, evidence: Atom) -> Value {
        let evidence = self.word(evidence);
        self.builder.ins().ushr_imm_u(evidence, i64::from(Rep::COUNTED_BIT))
    }

    /// Runs `action` if the value points to an object.
    fn if_object(&mut self, value: Value, rep: RepAtom, action: impl FnOnce(&mut Self)) {
        let is_other = match rep {
            RepAtom::INT | RepAtom::FLOAT => return,
            RepAtom::POINTER => return action(self),
            RepAtom::MIXED => self.builder.ins().band_imm_u(value, 1),
            RepAtom::Dynamic(evidence) => {
                let counted = self.counted_bit(evidence.into());
                let is_object = self.builder.ins().band_not(counted, value);
                self.builder.ins().icmp_imm_s(IntCC::Equal, is_object, 0)
            }
        };
        let (object, next) = (self.new_block(false), self.new_block(false));
        self.builder.ins().brif(is_other, next, &[], object, &[]);
        self.builder.switch_to_block(object);
        action(self);
        self.jump(next, &[]);
        self.builder.switch_to_block(next);
    }

    pub(super) fn dup(&mut self, value: Value, rep: RepAtom) {
        self.if_object(value, rep, |this| {
            let count = this.count(value);
            this.set_count(value, count, 1);
        });
    }

    pub(super) fn drop(&mut self, value: Value, rep: RepAtom) {
        if self.is_compact && matches!(rep, RepAtom::POINTER | RepAtom::MIXED) {
            return self.call_out(Callout::Drop, value, value);
        }
        self.if_object(value, rep, |this| {
            let count = this.count(value);
            let count = this.set_count(value, count, -1);
            let (last, next) = (this.new_block(true), this.new_block(false));
            this.builder.ins().brif(count, next, &[], last, &[]);
            this.builder.switch_to_block(last);
            this.call_out(Callout::Destroy, value, value);
            this.jump(next, &[]);
            this.builder.switch_to_block(next);
        });
    }

    fn call_out_for_object(&mut self, callout: Callout, argument: Value, site: Site) -> Value {
        let site = self.constant(site.0.into());
        self.call_out(callout, argument, site);
        self.read_context(I64, offset_of!(Context, result))
    }

    /// `usual` if the condition holds, else `rare`.
    pub(super) fn usually(
        &mut self,
        condition: Value,
        usual: impl FnOnce(&mut Self) -> Value,
        rare: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let (fast, slow, done) = (self.new_block(false), self.new_block(true), self.new_block(false));
        self.branch(condition, fast, slow);
        let value = usual(self);
        self.jump(done, &[value]);
        self.builder.switch_to_block(slow);
        let value = rare(self);
        self.jump(done, &[value]);
        self.builder.switch_to_block(done);
        self.builder.append_block_param(done, I64)
    }

    fn allocate(&mut self, words: usize, site: Site) -> Value {
        let call_out = |this: &mut Self| {
            let words = this.constant(words as i64);
            this.call_out_for_object(Callout::Allocate, words, site)
        };
        if self.is_compact || !has_free_list(words) {
            return call_out(self);
        }
        let cell = self.read_context(I64, free_list(words));
        let pop = |this: &mut Self| {
            let next = this.builder.ins().load(I64, this.in_header, cell, 0);
            this.write_context(free_list(words), next);
            if this.linker.count_allocations {
                let so_far = this.read_context(I64, HEAP + offset_of!(Heap, allocations));
                let so_far = this.builder.ins().iadd_imm_s(so_far, 1);
                this.write_context(HEAP + offset_of!(Heap, allocations), so_far);
            }
            cell
        };
        self.usually(cell, pop, call_out)
    }

    pub(super) fn free(&mut self, cell: Value, words: usize) {
        if has_free_list(words) {
            let next = self.read_context(I64, free_list(words));
            self.builder.ins().store(self.in_header, next, cell, 0);
            self.write_context(free_list(words), cell);
        } else {
            let words = self.constant(words as i64);
            self.call_out(Callout::Free, cell, words);
        }
    }

    /// Writes a count of one, the info, and a wide block's marks.
    fn describe(&mut self, cell: Value, shape: &Shape) {
        let slots = shape.slots.len();
        // The marks of the slots from `first` on, added to `known` from bit `shift`.
        let mut marked = |known: u64, first: usize, shift: usize| {
            let dynamic =
                shape.slots.iter().skip(first).take(64).enumerate().filter(|(_, slot)| slot.known().is_none());
            dynamic.fold(self.constant(known as i64), |word, (bit, slot)| {
                let counted = self.counted_bit(slot.evidence());
                let mark = self.builder.ins().ishl_imm_u(counted, (shift + bit) as i64);
                self.builder.ins().bor(word, mark)
            })
        };
        let is_narrow = slots <= MAX_NARROW_SLOTS;
        let header = marked(
            u64::from(shape.info().0) << 32 | 1,
            if is_narrow { 0 } else { slots },
            32 + Info::MASK_SHIFT as usize,
        );
        let marks: Vec<Value> =
            shape.marks().enumerate().filter(|_| !is_narrow).map(|(part, known)| marked(known, 64 * part, 0)).collect();
        self.builder.ins().store(self.in_header, header, cell, 0);
        for (part, word) in marks.into_iter().enumerate() {
            self.builder.ins().store(self.in_slot, word, cell, slot_offset(slots + part));
        }
    }

    pub(super) fn make(&mut self, make: &Make) -> Value {
        let cell = match make.token {
            Some(token) => self.word(token),
            None => self.allocate(make.shape.words(), make.site),
        };
        if !make.same_shape {
            self.describe(cell, &make.shape);
        }
        for (slot, value) in make.slots.iter().enumerate() {
            value.iter().for_each(|&value| self.store_slot(value, cell, slot_offset(slot)));
        }
        cell
    }

    pub(super) fn unshare(&mut self, object: Value, site: Site) -> Value {
        let count = self.count(object);
        let is_unique = self.builder.ins().icmp_imm_s(IntCC::Equal, count, 1);
        self.usually(is_unique, |_| object, |this| this.call_out_for_object(Callout::CopyShared, object, site))
    }

    /// `vector::GROW`, with the case of a unique array that has room inline.
    pub(super) fn grow(&mut self, array: Atom, site: Site) -> Value {
        let array = self.word(array);
        let (length, capacity) = (self.load_slot(array, ARRAY_LENGTH), self.load_slot(array, ARRAY_CAPACITY));
        let count = self.count(array);
        let (is_unique, has_room) = (
            self.builder.ins().icmp_imm_s(IntCC::Equal, count, 1),
            self.builder.ins().icmp(IntCC::UnsignedLessThan, length, capacity),
        );
        let is_ready = self.builder.ins().band(is_unique, has_room);
        let lengthen = |this: &mut Self| {
            let longer = this.builder.ins().iadd_imm_s(length, 1);
            this.builder.ins().store(this.in_slot, longer, array, slot_offset(ARRAY_LENGTH));
            array
        };
        self.usually(is_ready, lengthen, |this| this.call_out_for_object(Callout::Grow, array, site))
    }

    pub(super) fn retag(&mut self, array: Var, rep: RepAtom) {
        let (array, counted) = (self.word(array), self.counted_bit(rep.evidence()));
        let flag = self.builder.ins().ishl_imm_u(counted, i64::from(Info::SIZE_SHIFT));
        let info = self.builder.ins().bor_imm_u(flag, i64::from(Info::array(false).0));
        self.builder.ins().istore32(self.in_header, info, array, INFO);
    }

    pub(super) fn release(&mut self, release: &Release) {
        let (block, shape) = (self.word(release.block), &*release.shape);
        if let Some(token) = release.token
            && (self.is_compact || release.kept.count_ones() + release.copied.count_ones() > MOST_INLINE_COPIES)
        {
            let cell = self.unshare(block, release.site);
            self.drop_unkept(cell, release);
            return self.define(token, cell);
        }
        let (unique, shared, done) = (self.new_block(false), self.new_block(false), self.new_block(false));
        let count = self.count(block);
        let is_unique = self.builder.ins().icmp_imm_s(IntCC::Equal, count, 1);
        self.branch(is_unique, unique, shared);
        self.drop_unkept(block, release);
        if release.token.is_none() {
            self.free(block, shape.words());
        }
        self.jump(done, release.token.map(|_| block).as_slice());

        self.builder.switch_to_block(shared);
        self.set_count(block, count, -1);
        for slot in slots_of(release.kept) {
            let value = self.load_slot(block, slot);
            self.dup(value, shape.slots[slot]);
        }
        let copy = release.token.map(|_| self.allocate(shape.words(), release.site));
        if let Some(copy) = copy {
            self.describe(copy, shape);
            for slot in slots_of(release.copied) {
                let value = self.load_slot(block, slot);
                self.builder.ins().store(self.in_slot, value, copy, slot_offset(slot));
            }
        }
        self.jump(done, copy.as_slice());

        self.builder.switch_to_block(done);
        if let Some(token) = release.token {
            let cell = self.builder.append_block_param(done, I64);
            self.define(token, cell);
        }
    }

    fn drop_unkept(&mut self, block: Value, release: &Release) {
        for (slot, &rep) in release.shape.slots.iter().enumerate() {
            if rep.may_be_counted() && release.kept >> slot & 1 == 0 {
                let value = self.load_slot(block, slot);
                self.drop(value, rep);
            }
        }
    }
}
