//! The stub that drops a reference to a shared heap block or array, and gives a unique copy of it.
//!
//! It pops a cell from a free list, copies the words, and dups every child. The copy is left in the
//! context's `slow_path_result`. If the object is too large or the free list is empty, the slow path
//! does all of that instead.
//!
//! ```text
//! before                                  after
//! original (count 2) ─► child (count 1)   original (count 1) ─► child (count 2) ◄─ copy (count 1)
//! ```

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64X2;
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use rekind_runtime::object::{
    ARRAY_CAPACITY_OFFSET, ARRAY_ELEMENTS_OFFSET, ARRAY_LENGTH_OFFSET, Class, FREE_LINK_OFFSET, HEADER_OFFSET,
    HEADER_WORDS, INFO_SHIFT, UNIQUE_COUNT_BITS,
};

use super::builder::{BlockClass, NextChild, StubBuilder};
use crate::context_offsets::{ALLOCATIONS, FREE_LISTS, SLOW_PATH_RESULT};
use crate::instructions::word_offset;
use crate::slow_path::SlowPath;

/// The number of words in the vector register through which an object is copied.
const WORDS_PER_VECTOR: usize = 2;

impl StubBuilder<'_, '_, '_> {
    /// Emits the body of the stub. A failure to allocate is reported at `site`.
    pub fn copy_shared(&mut self, original: Value, site: Value) {
        let info = self.load_info(original);
        self.when_class(info, Class::Narrow, |stub| {
            let pointer_bits = stub.pointer_mask(info);
            stub.copy_block(original, BlockClass::Narrow, pointer_bits, site);
        });
        self.when_class(info, Class::Array, |stub| stub.copy_array(original, info, site));
        // A text is never copied, so only a wide heap block gets this far.
        self.when_bitmap_is_one_word(info, |stub| {
            let pointer_bits = stub.load_bitmap(original);
            stub.copy_block(original, BlockClass::Wide, pointer_bits, site);
        });
        self.copy_by_slow_path(original, site);
    }

    fn copy_block(&mut self, original: Value, class: BlockClass, pointer_bits: Value, site: Value) {
        let info = self.load_info(original);
        let words = self.block_words(original, class);
        self.copy_when_cell_is_free(original, info, words, |stub, _copy| {
            let (header, unvisited_bits) = stub.start_loop(pointer_bits);
            stub.when(unvisited_bits, |stub| {
                let NextChild { child, remaining_bits } = stub.next_child(original, unvisited_bits);
                stub.dup_and_jump(child, header, remaining_bits);
            });
        });
        self.copy_by_slow_path(original, site);
    }

    /// Copies an array into a cell that has no spare capacity.
    fn copy_array(&mut self, original: Value, info: Value, site: Value) {
        let words = self.array_words(original, ARRAY_LENGTH_OFFSET);
        self.when_small(words, |stub| {
            stub.copy_when_cell_is_free(original, info, words, |stub, copy| {
                let length = stub.load(original, ARRAY_LENGTH_OFFSET);
                let is_counted = stub.has_counted_elements(info);
                stub.store(length, copy, ARRAY_CAPACITY_OFFSET);
                stub.dup_elements(original, length, is_counted);
            });
            stub.copy_by_slow_path(original, site);
        });
        self.copy_by_slow_path(original, site);
    }

    /// Dups the elements of an array, from the last to the first, unless `is_counted` is zero.
    fn dup_elements(&mut self, array: Value, length: Value, is_counted: Value) {
        let header = self.new_block(1);
        // If the elements are not counted, `is_counted` itself is the zero that is wanted.
        let elements_to_dup = self.builder.ins().select(is_counted, length, is_counted);
        self.jump(header, &[elements_to_dup]);
        let [count] = self.switch_to(header);
        self.when(count, |stub| {
            let index = stub.add(count, -1);
            let element_base = stub.add_words(array, index);
            let child = stub.load(element_base, ARRAY_ELEMENTS_OFFSET);
            stub.dup_and_jump(child, header, index);
        });
    }

    /// Emits an early exit for when the free list of this size has a cell. It copies the object's words
    /// into that cell, drops the original, runs the code from `emit_dups`, and returns from the stub.
    /// `emit_dups` is given the copy.
    fn copy_when_cell_is_free(
        &mut self,
        original: Value,
        info: Value,
        words: Value,
        emit_dups: impl FnOnce(&mut Self, Value),
    ) {
        let context = self.context();
        let list_base = self.add_words(context, words);
        let copy = self.load(list_base, FREE_LISTS);
        self.when(copy, |stub| {
            let next_free = stub.load(copy, FREE_LINK_OFFSET);
            stub.store(next_free, list_base, FREE_LISTS);
            if stub.linker.count_allocations {
                let old_total = stub.load(context, ALLOCATIONS);
                let new_total = stub.add(old_total, 1);
                stub.store(new_total, context, ALLOCATIONS);
            }
            stub.store(copy, context, SLOW_PATH_RESULT);

            stub.copy_words(original, copy, words);
            stub.add_to_count(original, -1);
            let info_bits = stub.builder.ins().ishl_imm_u(info, i64::from(INFO_SHIFT));
            let header = stub.add(info_bits, UNIQUE_COUNT_BITS as i64);
            stub.store(header, copy, HEADER_OFFSET);

            emit_dups(stub, copy);
            stub.return_from_stub();
        });
    }

    /// Copies a cell of `words` words, a vector at a time from its end. The header is copied too if the
    /// size is even, so the copy's header must be written afterwards.
    fn copy_words(&mut self, source: Value, destination: Value, words: Value) {
        let (header, words_left) = self.start_loop(words);
        let has_slots_left = self.builder.ins().icmp_imm_s(IntCC::SignedGreaterThan, words_left, HEADER_WORDS as i64);
        self.when(has_slots_left, |stub| {
            let source_end = stub.add_words(source, words_left);
            let destination_end = stub.add_words(destination, words_left);
            // A cell is aligned only to a word, so these accesses must not claim to be aligned.
            let unaligned = MemFlagsData::new().with_notrap();
            let offset = -word_offset(WORDS_PER_VECTOR);
            let vector = stub.builder.ins().load(I64X2, unaligned, source_end, offset);
            stub.builder.ins().store(unaligned, vector, destination_end, offset);
            let fewer_words = stub.add(words_left, -(WORDS_PER_VECTOR as i64));
            stub.jump(header, &[fewer_words]);
        });
    }

    /// Dups a counted word, and then jumps to `target` with one argument.
    fn dup_and_jump(&mut self, word: Value, target: Block, argument: Value) {
        self.when_object(word, |stub| {
            stub.add_to_count(word, 1);
            stub.jump(target, &[argument]);
        });
        self.jump(target, &[argument]);
    }

    /// Leaves the whole copy to the runtime, and returns from the stub.
    fn copy_by_slow_path(&mut self, original: Value, site: Value) {
        self.call_slow_path(SlowPath::CopyShared, original, site);
        self.return_from_stub();
    }
}
