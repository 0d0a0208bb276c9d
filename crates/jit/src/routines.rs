//! Freeing and copying, in generated code.
//!
//! These run too often to pay for a callout's stub, which saves every register. They too preserve
//! all registers, but need to save only the few that they use. Blocks of more than 64 slots and
//! large cells are left to the runtime.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I64, I64X2};
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, MemFlagsData, Value};
use cranelift_frontend::FunctionBuilder;
use cranelift_module::Module;
use rekind_runtime::Context;
use rekind_runtime::heap::{Heap, MAX_SMALL_WORDS};
use rekind_runtime::object::{ARRAY_CAPACITY, ARRAY_ELEMENTS, ARRAY_LENGTH, Class, Info, block_words};

use crate::callouts::Callout;
use crate::module::{Linker, Stub};

const FREE_LISTS: i32 = (offset_of!(Context, heap) + offset_of!(Heap, free)) as i32;
const ALLOCATIONS: i32 = (offset_of!(Context, heap) + offset_of!(Heap, allocations)) as i32;

// Offsets in an object.
const INFO: i32 = 4;
const SLOTS: i32 = 8;
const LENGTH: i32 = SLOTS + 8 * ARRAY_LENGTH as i32;
const CAPACITY: i32 = SLOTS + 8 * ARRAY_CAPACITY as i32;
const ELEMENTS: i32 = SLOTS + 8 * ARRAY_ELEMENTS as i32;
const TEXT_CAPACITY: i32 = SLOTS + 4;

/// Each value is a word; 32-bit fields are widened as they are read.
pub struct Routine<'a, 'b, 'p> {
    pub linker: &'a mut Linker<'p>,
    pub builder: &'a mut FunctionBuilder<'b>,
}

impl Routine<'_, '_, '_> {
    /// Frees an object whose count is zero, and all that only it keeps alive.
    ///
    /// An object waits for a dying child on a stack that is threaded through the waiting objects.
    /// The link takes a slot that has been dealt with. What is left of a block's mask is kept in
    /// its count if it is narrow and else in its bitmap. An array's length is the number of elements left.
    pub fn destroy(&mut self, first: Value) {
        let (start, [object, stack]) = self.block();
        let (resume, [waiting]) = self.block();
        let [narrow, wide] = [(); 2].map(|()| self.block::<3>());
        let (scan_array, [array, left, array_stack]) = self.block();
        let (free, [cell, words, free_stack]) = self.block();
        let none = self.builder.ins().iconst(I64, 0);
        self.jump(start, &[first, none]);

        self.builder.switch_to_block(start);
        let info = self.load32(object, INFO);
        self.when_class(info, Class::Narrow, |this| {
            let mask = this.builder.ins().ushr_imm_u(info, i64::from(Info::MASK_SHIFT));
            this.jump(narrow.0, &[object, mask, stack]);
        });
        self.when_class(info, Class::Text, |this| {
            let capacity = this.load32(object, TEXT_CAPACITY);
            let words = this.builder.ins().ushr_imm_u(capacity, 3);
            let words = this.add(words, 2);
            this.when_small(words, |this| this.jump(free, &[object, words, stack]));
            this.leave_to_runtime(object, resume, stack);
        });
        self.when_class(info, Class::Array, |this| {
            let words = this.array_words(object, CAPACITY);
            this.when_small(words, |this| {
                let (is_counted, length) = (this.flag(info), this.load(object, LENGTH));
                this.when(is_counted, |this| this.jump(scan_array, &[object, length, stack]));
                this.jump(free, &[object, words, stack]);
            });
            this.leave_to_runtime(object, resume, stack);
        });
        self.when_one_bitmap(info, |this| {
            let mask = this.bitmap(object);
            this.jump(wide.0, &[object, mask, stack]);
        });
        self.leave_to_runtime(object, resume, stack);

        for (class, (scan, [block, mask, stack])) in [(Class::Narrow, narrow), (Class::Wide, wide)] {
            self.builder.switch_to_block(scan);
            self.when(mask, |this| {
                let (child, rest) = this.next_child(block, mask);
                this.when_dying(child, |this| {
                    this.when(rest, |this| {
                        this.keep_mask(block, class, rest);
                        this.store(stack, block, SLOTS);
                        this.jump(start, &[child, block]);
                    });
                    let words = this.block_words(block, class);
                    this.push_free(block, words);
                    this.jump(start, &[child, stack]);
                });
                this.jump(scan, &[block, rest, stack]);
            });
            let words = self.block_words(block, class);
            self.jump(free, &[block, words, stack]);
        }

        self.builder.switch_to_block(scan_array);
        self.when(left, |this| {
            let left = this.add(left, -1);
            let place = this.indexed(array, left);
            let child = this.load(place, ELEMENTS);
            this.when_dying(child, |this| {
                this.store(left, array, LENGTH);
                this.store(array_stack, place, ELEMENTS);
                this.jump(start, &[child, array]);
            });
            this.jump(scan_array, &[array, left, array_stack]);
        });
        let array_words = self.array_words(array, CAPACITY);
        self.jump(free, &[array, array_words, array_stack]);

        self.builder.switch_to_block(free);
        self.push_free(cell, words);
        self.jump(resume, &[free_stack]);

        self.builder.switch_to_block(resume);
        self.when(waiting, |this| {
            let info = this.load32(waiting, INFO);
            this.when_class(info, Class::Narrow, |this| {
                let (mask, stack) = (this.load32(waiting, 0), this.load(waiting, SLOTS));
                this.jump(narrow.0, &[waiting, mask, stack]);
            });
            this.when_class(info, Class::Wide, |this| {
                let (mask, stack) = (this.bitmap(waiting), this.load(waiting, SLOTS));
                this.jump(wide.0, &[waiting, mask, stack]);
            });
            let left = this.load(waiting, LENGTH);
            let place = this.indexed(waiting, left);
            let stack = this.load(place, ELEMENTS);
            this.jump(scan_array, &[waiting, left, stack]);
        });
        self.builder.ins().return_(&[]);
    }

    fn leave_to_runtime(&mut self, object: Value, resume: Block, stack: Value) {
        self.call_out(Callout::Destroy, object, object);
        self.jump(resume, &[stack]);
    }

    /// Does what [`Callout::CopyShared`] does.
    pub fn copy_shared(&mut self, object: Value, site: Value) {
        let info = self.load32(object, INFO);
        self.when_class(info, Class::Narrow, |this| {
            let mask = this.builder.ins().ushr_imm_u(info, i64::from(Info::MASK_SHIFT));
            this.copy_block(object, Class::Narrow, mask, site);
        });
        self.when_class(info, Class::Array, |this| {
            let words = this.array_words(object, LENGTH);
            this.when_small(words, |this| {
                this.when_copied(object, info, words, |this, copy| {
                    let (length, is_counted) = (this.load(object, LENGTH), this.flag(info));
                    this.store(length, copy, CAPACITY);
                    let (next, [left]) = this.block();
                    let counted = this.builder.ins().select(is_counted, length, is_counted);
                    this.enter(next, &[counted]);
                    this.when(left, |this| {
                        let left = this.add(left, -1);
                        let place = this.indexed(object, left);
                        let child = this.load(place, ELEMENTS);
                        this.dup_and_jump(child, next, left);
                    });
                });
                this.fall_back(object, site);
            });
            this.fall_back(object, site);
        });
        self.when_one_bitmap(info, |this| {
            let mask = this.bitmap(object);
            this.copy_block(object, Class::Wide, mask, site);
        });
        self.fall_back(object, site);
    }

    fn copy_block(&mut self, block: Value, class: Class, all: Value, site: Value) {
        let (info, words) = (self.load32(block, INFO), self.block_words(block, class));
        self.when_copied(block, info, words, |this, _| {
            let (next, [mask]) = this.block();
            this.enter(next, &[all]);
            this.when(mask, |this| {
                let (child, rest) = this.next_child(block, mask);
                this.dup_and_jump(child, next, rest);
            });
        });
        self.fall_back(block, site);
    }

    fn fall_back(&mut self, object: Value, site: Value) {
        self.call_out(Callout::CopyShared, object, site);
        self.builder.ins().return_(&[]);
    }

    /// If a cell is free: copies the object's words, lets `finish` dup its children, and returns.
    fn when_copied(&mut self, object: Value, info: Value, words: Value, finish: impl FnOnce(&mut Self, Value)) {
        let context = self.builder.ins().get_pinned_reg(I64);
        let list = self.indexed(context, words);
        let copy = self.load(list, FREE_LISTS);
        self.when(copy, |this| {
            let next = this.load(copy, 0);
            this.store(next, list, FREE_LISTS);
            if this.linker.count_allocations {
                let so_far = this.load(context, ALLOCATIONS);
                let so_far = this.add(so_far, 1);
                this.store(so_far, context, ALLOCATIONS);
            }
            this.store(copy, context, offset_of!(Context, result) as i32);
            // Two words at a time, from the end. The last pair may take in the header.
            let (next, [left]) = this.block();
            this.enter(next, &[words]);
            let has_slots = this.builder.ins().icmp_imm_s(IntCC::SignedGreaterThan, left, 1);
            this.when(has_slots, |this| {
                let (from, to) = (this.indexed(object, left), this.indexed(copy, left));
                let pair = this.builder.ins().load(I64X2, MemFlagsData::new().with_notrap(), from, -16);
                this.builder.ins().store(MemFlagsData::new().with_notrap(), pair, to, -16);
                let left = this.add(left, -2);
                this.jump(next, &[left]);
            });
            this.change_count(object, -1);
            let header = this.builder.ins().ishl_imm_u(info, 32);
            let header = this.add(header, 1);
            this.store(header, copy, 0);
            finish(this, copy);
            this.builder.ins().return_(&[]);
        });
    }

    fn dup_and_jump(&mut self, child: Value, target: Block, argument: Value) {
        self.when_object(child, |this| {
            this.change_count(child, 1);
            this.jump(target, &[argument]);
        });
        self.jump(target, &[argument]);
    }

    /// The first slot that a mask names, and the mask without it.
    fn next_child(&mut self, block: Value, mask: Value) -> (Value, Value) {
        let (slot, lower) = (self.builder.ins().ctz(mask), self.add(mask, -1));
        let place = self.indexed(block, slot);
        (self.load(place, SLOTS), self.builder.ins().band(mask, lower))
    }

    /// Drops a reference, and runs `then` if it was the last.
    fn when_dying(&mut self, child: Value, then: impl FnOnce(&mut Self)) {
        let (survives, []) = self.block();
        self.when_object(child, |this| {
            let count = this.change_count(child, -1);
            let is_last = this.builder.ins().icmp_imm_s(IntCC::Equal, count, 0);
            this.when(is_last, then);
            this.jump(survives, &[]);
        });
        self.enter(survives, &[]);
    }

    fn when_object(&mut self, word: Value, then: impl FnOnce(&mut Self)) {
        let low_bit = self.builder.ins().band_imm_u(word, 1);
        let is_object = self.builder.ins().icmp_imm_s(IntCC::Equal, low_bit, 0);
        self.when(is_object, then);
    }

    fn when_class(&mut self, info: Value, class: Class, then: impl FnOnce(&mut Self)) {
        let bits = self.builder.ins().band_imm_u(info, 3 << Info::CLASS_SHIFT);
        let is_that = self.builder.ins().icmp_imm_s(IntCC::Equal, bits, (class as i64) << Info::CLASS_SHIFT);
        self.when(is_that, then);
    }

    /// The info is a wide block's.
    fn when_one_bitmap(&mut self, info: Value, then: impl FnOnce(&mut Self)) {
        const { assert!(block_words(64) <= MAX_SMALL_WORDS) };
        let fits = self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThan, info, 65 << Info::SIZE_SHIFT);
        self.when(fits, then);
    }

    fn when_small(&mut self, words: Value, then: impl FnOnce(&mut Self)) {
        let is_small = self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThanOrEqual, words, MAX_SMALL_WORDS as i64);
        self.when(is_small, then);
    }

    /// `then` must end its block. What follows runs if the condition is zero.
    fn when(&mut self, condition: Value, then: impl FnOnce(&mut Self)) {
        let ((yes, []), (no, [])) = (self.block(), self.block());
        let is_zero = self.builder.ins().icmp_imm_s(IntCC::Equal, condition, 0);
        self.builder.ins().brif(is_zero, no, &[], yes, &[]);
        self.builder.switch_to_block(yes);
        then(self);
        self.builder.switch_to_block(no);
    }

    fn change_count(&mut self, object: Value, change: i64) -> Value {
        let count = self.load32(object, 0);
        let count = self.add(count, change);
        self.builder.ins().istore32(MemFlagsData::trusted(), count, object, 0);
        count
    }

    fn flag(&mut self, info: Value) -> Value {
        self.builder.ins().band_imm_u(info, 1 << Info::SIZE_SHIFT)
    }

    fn size(&mut self, block: Value) -> Value {
        let info = self.load32(block, INFO);
        self.builder.ins().ushr_imm_u(info, i64::from(Info::SIZE_SHIFT))
    }

    /// The address whose slot 0 is a wide block's bitmap.
    fn bitmap_place(&mut self, block: Value) -> Value {
        let slots = self.size(block);
        self.indexed(block, slots)
    }

    fn bitmap(&mut self, block: Value) -> Value {
        let place = self.bitmap_place(block);
        self.load(place, SLOTS)
    }

    fn keep_mask(&mut self, block: Value, class: Class, mask: Value) {
        if class == Class::Narrow {
            self.builder.ins().istore32(MemFlagsData::trusted(), mask, block, 0);
        } else {
            let place = self.bitmap_place(block);
            self.store(mask, place, SLOTS);
        }
    }

    fn block_words(&mut self, block: Value, class: Class) -> Value {
        let size = self.size(block);
        if class == Class::Wide {
            return self.add(size, 2);
        }
        let slots = self.builder.ins().band_imm_u(size, (1 << (Info::MASK_SHIFT - Info::SIZE_SHIFT)) - 1);
        self.add(slots, 1)
    }

    fn array_words(&mut self, array: Value, field: i32) -> Value {
        let elements = self.load(array, field);
        self.add(elements, 1 + ARRAY_ELEMENTS as i64)
    }

    fn push_free(&mut self, cell: Value, words: Value) {
        let context = self.builder.ins().get_pinned_reg(I64);
        let list = self.indexed(context, words);
        let next = self.load(list, FREE_LISTS);
        self.store(next, cell, 0);
        self.store(cell, list, FREE_LISTS);
    }

    fn call_out(&mut self, callout: Callout, first: Value, second: Value) {
        let stub = self.linker.stub(Stub::Callout(callout));
        let stub = self.linker.module().declare_func_in_func(stub, self.builder.func);
        self.builder.ins().call(stub, &[first, second]);
    }

    fn block<const N: usize>(&mut self) -> (Block, [Value; N]) {
        let block = self.builder.create_block();
        (block, [(); N].map(|()| self.builder.append_block_param(block, I64)))
    }

    fn jump(&mut self, target: Block, values: &[Value]) {
        let arguments: Vec<BlockArg> = values.iter().map(|&value| value.into()).collect();
        self.builder.ins().jump(target, &arguments);
    }

    fn enter(&mut self, target: Block, values: &[Value]) {
        self.jump(target, values);
        self.builder.switch_to_block(target);
    }

    fn add(&mut self, value: Value, amount: i64) -> Value {
        self.builder.ins().iadd_imm_s(value, amount)
    }

    fn indexed(&mut self, base: Value, index: Value) -> Value {
        let bytes = self.builder.ins().ishl_imm_u(index, 3);
        self.builder.ins().iadd(base, bytes)
    }

    fn load(&mut self, base: Value, offset: i32) -> Value {
        self.builder.ins().load(I64, MemFlagsData::trusted(), base, offset)
    }

    fn load32(&mut self, base: Value, offset: i32) -> Value {
        self.builder.ins().uload32(MemFlagsData::trusted(), base, offset)
    }

    fn store(&mut self, value: Value, base: Value, offset: i32) {
        self.builder.ins().store(MemFlagsData::trusted(), value, base, offset);
    }
}
