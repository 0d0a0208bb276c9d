//! Faster copies and frees of *flat* arrays, whose elements are words and are not counted.
//!
//! The IR has no types, so a variable is guessed to be such an array if the function indexes it for a number. The code
//! still tests the object's header, so a wrong guess costs only time.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I64, I64X2};
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, Type, Value};
use rekind_ir::counted::{Function, Op, Stmt};
use rekind_ir::{Atom, Var, Width};
use rekind_runtime::Site;
use rekind_runtime::heap::{MAX_SMALL_WORDS, SIZE_CLASS_STEP, has_free_list};
use rekind_runtime::object::{
    ARRAY_CAPACITY_SLOT, ARRAY_ELEMENTS_OFFSET, ARRAY_FIRST_ELEMENT_SLOT, ARRAY_LENGTH_SLOT, ARRAY_PREFIX_WORDS,
    FREE_LINK_OFFSET, HEADER_OFFSET, INFO_SHIFT, Info, UNIQUE_COUNT_BITS, WORD_BYTES, Word,
};
use rustc_hash::FxHashSet;

use super::Emitter;
use super::memory::Location;
use crate::context_offsets::free_list;
use crate::instructions::add_words;
use crate::slow_path::SlowPath;

/// The offset in the context of the free list for flat arrays with no capacity. Each element adds a word to it.
const FREE_LIST_OFFSET: i32 = free_list(ARRAY_PREFIX_WORDS);
/// The number of vectors that an inline copy moves in each iteration of its first loop.
const VECTORS_PER_STEP: usize = 4;

/// Returns the variables of a function that are likely to be flat arrays.
pub(super) fn guess_flat_arrays(function: &Function) -> FxHashSet<Var> {
    let mut arrays = FxHashSet::default();
    if !has_free_list(MAX_SMALL_WORDS) {
        return arrays;
    }
    for statement in function.body.all_statements() {
        let (address, element) = match *statement {
            Stmt::Let(var, Op::Load(address)) => (address, Atom::Var(var)),
            Stmt::Store(address, value) => (address, value),
            _ => continue,
        };
        let is_element = address.index.is_some() && address.offset == ARRAY_FIRST_ELEMENT_SLOT as i32;
        let is_number = element.var().is_none_or(|var| !function.rep(var).may_be_counted());
        if is_element && is_number && address.width == Width::Word {
            arrays.insert(address.base);
        }
    }
    arrays
}

impl Emitter<'_, '_, '_> {
    /// Emits a dup that is followed by an unshare, which is certain to copy. A small flat array with little room to
    /// spare is copied inline, and its count stays as it is.
    pub(super) fn copy_flat_array(&mut self, original: Value, site: Site) -> Value {
        let by_stub = self.new_cold_block();
        let done = self.new_block();
        let info = self.load_info(original);
        let is_flat = self.builder.ins().icmp_imm_s(IntCC::Equal, info, i64::from(Info::FLAT_ARRAY.0));
        self.continue_if(is_flat, by_stub);
        let length = self.load_slot(original, ARRAY_LENGTH_SLOT);
        let capacity = self.load_slot(original, ARRAY_CAPACITY_SLOT);
        let is_small = self.has_small_capacity(capacity);
        self.continue_if(is_small, by_stub);
        let spare = self.builder.ins().isub(capacity, length);
        let is_tight = self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThan, spare, SIZE_CLASS_STEP as i64);
        self.continue_if(is_tight, by_stub);

        let list_base = self.free_list_base(capacity);
        let copy = self.builder.ins().load(I64, self.regions.context, list_base, FREE_LIST_OFFSET);
        self.continue_if(copy, by_stub);
        let next_free = self.builder.ins().load(I64, self.regions.header, copy, FREE_LINK_OFFSET);
        self.builder.ins().store(self.regions.context, next_free, list_base, FREE_LIST_OFFSET);
        self.count_allocation();

        let header = self.constant(((Word::from(Info::FLAT_ARRAY.0) << INFO_SHIFT) | UNIQUE_COUNT_BITS) as i64);
        self.builder.ins().store(self.regions.header, header, copy, HEADER_OFFSET);
        self.store(length, Location::slot(copy, ARRAY_LENGTH_SLOT));
        self.store(capacity, Location::slot(copy, ARRAY_CAPACITY_SLOT));
        let left = self.copy_last_elements(original, copy, length, &[I64X2; VECTORS_PER_STEP]);
        self.copy_last_elements(original, copy, left, &[I64]);
        self.jump(done, &[copy]);

        self.builder.switch_to_block(by_stub);
        self.add_to_count(original, 1);
        let copy = self.call_allocating_slow_path(SlowPath::CopyShared, original, site);
        self.jump(done, &[copy]);

        self.builder.switch_to_block(done);
        self.builder.append_block_param(done, I64)
    }

    /// Emits a loop that copies the first `count` elements from their end, one value of each of `pieces` at a time, for
    /// as long as there are so many. Returns the number of elements that are left.
    fn copy_last_elements(&mut self, source: Value, destination: Value, count: Value, pieces: &[Type]) -> Value {
        let step = pieces.iter().map(|piece| i64::from(piece.bytes())).sum::<i64>() / WORD_BYTES as i64;
        let body = self.new_block();
        let done = self.new_block();
        let elements_left = self.builder.append_block_param(body, I64);
        let are_too_few = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, count, step);
        self.builder.ins().brif(are_too_few, done, &[count.into()], body, &[count.into()]);

        self.builder.switch_to_block(body);
        let source_end = add_words(self.builder, source, elements_left);
        let destination_end = add_words(self.builder, destination, elements_left);
        // A cell is aligned only to a word, so these accesses must not claim to be aligned.
        let unaligned = MemFlagsData::new().with_notrap().with_alias_region(self.regions.slot.alias_region());
        let mut offset = ARRAY_ELEMENTS_OFFSET;
        for &piece in pieces {
            offset -= piece.bytes() as i32;
            let value = self.builder.ins().load(piece, unaligned, source_end, offset);
            self.builder.ins().store(unaligned, value, destination_end, offset);
        }
        let fewer = self.builder.ins().iadd_imm_s(elements_left, -step);
        let has_step = self.builder.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, fewer, step);
        self.builder.ins().brif(has_step, body, &[fewer.into()], done, &[fewer.into()]);

        self.builder.switch_to_block(done);
        self.builder.append_block_param(done, I64)
    }

    /// Drops an object that is likely to be a flat array. A small one is freed inline.
    pub(super) fn drop_flat_array(&mut self, array: Value) {
        let old_count = self.load_count(array);
        let new_count = self.update_count(array, old_count, -1);
        let dead = self.new_cold_block();
        let by_stub = self.new_cold_block();
        let done = self.new_block();
        self.builder.ins().brif(new_count, done, &[], dead, &[]);

        self.builder.switch_to_block(dead);
        let info = self.load_info(array);
        let is_flat = self.builder.ins().icmp_imm_s(IntCC::Equal, info, i64::from(Info::FLAT_ARRAY.0));
        self.continue_cold_if(is_flat, by_stub);
        let capacity = self.load_slot(array, ARRAY_CAPACITY_SLOT);
        let is_small = self.has_small_capacity(capacity);
        self.continue_cold_if(is_small, by_stub);

        let list_base = self.free_list_base(capacity);
        let old_head = self.builder.ins().load(I64, self.regions.context, list_base, FREE_LIST_OFFSET);
        self.builder.ins().store(self.regions.header, old_head, array, FREE_LINK_OFFSET);
        self.builder.ins().store(self.regions.context, array, list_base, FREE_LIST_OFFSET);
        self.jump(done, &[]);

        self.builder.switch_to_block(by_stub);
        self.call_slow_path(SlowPath::Destroy, array, array);
        self.jump(done, &[]);
        self.builder.switch_to_block(done);
    }

    /// Emits the test of whether a flat array of this capacity comes from a free list.
    fn has_small_capacity(&mut self, capacity: Value) -> Value {
        let max_capacity = (MAX_SMALL_WORDS - ARRAY_PREFIX_WORDS) as i64;
        self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThanOrEqual, capacity, max_capacity)
    }

    /// Emits the address of the free list for flat arrays of this capacity, less [`FREE_LIST_OFFSET`].
    fn free_list_base(&mut self, capacity: Value) -> Value {
        let context = self.context();
        add_words(self.builder, context, capacity)
    }

    /// Continues in a new block if the condition is not zero, and otherwise goes to `otherwise`.
    fn continue_if(&mut self, condition: Value, otherwise: clif::Block) {
        let next = self.new_block();
        self.branch_into(condition, next, otherwise);
    }

    /// Continues in a new cold block if the condition is not zero, and otherwise goes to `otherwise`.
    fn continue_cold_if(&mut self, condition: Value, otherwise: clif::Block) {
        let next = self.new_cold_block();
        self.branch_into(condition, next, otherwise);
    }
}
