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
use rekind_runtime::heap::{MAX_EXACT_WORDS, SIZE_CLASS_STEP};
use rekind_runtime::object::{
    ARRAY_CAPACITY_OFFSET, ARRAY_ELEMENTS_OFFSET, ARRAY_LENGTH_OFFSET, ARRAY_PREFIX_WORDS, Class, FREE_LINK_OFFSET,
    HEADER_OFFSET, HEADER_WORDS, INFO_SHIFT, UNIQUE_COUNT_BITS, WORD_BYTES_LOG2,
};

use super::builder::{BlockClass, NextChild, StubBuilder};
use crate::context_offsets::{ALLOCATIONS, FREE_LISTS, SLOW_PATH_RESULT};
use crate::instructions::word_offset;
use crate::slow_path::SlowPath;

/// The number of words in the vector register through which an object is copied.
const WORDS_PER_VECTOR: usize = 2;
/// The number of vectors that the faster of the two loops copies at a time.
const UNROLLED_VECTORS: usize = 4;

// The loops leave at most one word uncopied, which must be the header.
const _: () = assert!(WORDS_PER_VECTOR - 1 == HEADER_WORDS);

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

    /// Copies an array into the smallest cell that holds its elements.
    fn copy_array(&mut self, original: Value, info: Value, site: Value) {
        let words = self.array_words(original, ARRAY_LENGTH_OFFSET);
        let is_exact = self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThanOrEqual, words, MAX_EXACT_WORDS as i64);
        self.when(is_exact, |stub| stub.copy_array_into(original, info, words, site));
        self.when_small(words, |stub| {
            // The original's cell is of this size class or a larger one, so it has as many words to copy.
            let padded_words = stub.add(words, SIZE_CLASS_STEP as i64 - 1);
            let class_words = stub.builder.ins().band_imm_u(padded_words, -(SIZE_CLASS_STEP as i64));
            stub.copy_array_into(original, info, class_words, site);
        });
        self.copy_by_slow_path(original, site);
    }

    fn copy_array_into(&mut self, original: Value, info: Value, words: Value, site: Value) {
        self.copy_when_cell_is_free(original, info, words, |stub, copy| {
            let element_words = stub.add(words, -(ARRAY_PREFIX_WORDS as i64));
            let element_bytes = stub.builder.ins().ishl_imm_u(element_words, i64::from(WORD_BYTES_LOG2));
            let size_log2 = stub.element_size_log2(info);
            let capacity = stub.builder.ins().ushr(element_bytes, size_log2);
            stub.store(capacity, copy, ARRAY_CAPACITY_OFFSET);
            let is_counted = stub.has_counted_elements(info);
            stub.when(is_counted, |stub| {
                stub.dup_elements(original);
                stub.return_from_stub();
            });
        });
        self.copy_by_slow_path(original, site);
    }

    /// Dups the elements of an array, from the last to the first.
    fn dup_elements(&mut self, array: Value) {
        let length = self.load(array, ARRAY_LENGTH_OFFSET);
        let (header, count) = self.start_loop(length);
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
        self.when_cell_is_free(words, |stub, copy| {
            stub.copy_words(original, copy, words);
            stub.add_to_count(original, -1);
            let info_bits = stub.builder.ins().ishl_imm_u(info, i64::from(INFO_SHIFT));
            let header = stub.add(info_bits, UNIQUE_COUNT_BITS as i64);
            stub.store(header, copy, HEADER_OFFSET);

            emit_dups(stub, copy);
            stub.return_from_stub();
        });
    }

    /// Emits an early exit for when the free list of this size has a cell. The cell is popped, becomes the stub's
    /// result, and is given to `emit_then`.
    fn when_cell_is_free(&mut self, words: Value, emit_then: impl FnOnce(&mut Self, Value)) {
        let context = self.context();
        let list_base = self.add_words(context, words);
        let cell = self.load(list_base, FREE_LISTS);
        self.when(cell, |stub| {
            let next_free = stub.load(cell, FREE_LINK_OFFSET);
            stub.store(next_free, list_base, FREE_LISTS);
            if stub.linker.count_allocations {
                let old_total = stub.load(context, ALLOCATIONS);
                let new_total = stub.add(old_total, 1);
                stub.store(new_total, context, ALLOCATIONS);
            }
            stub.store(cell, context, SLOW_PATH_RESULT);
            emit_then(stub, cell);
        });
    }

    /// Copies a cell of `words` words from its end: several vectors at a time while it can, and then one. The header
    /// may be copied too, so the copy's header must be written afterwards.
    fn copy_words(&mut self, source: Value, destination: Value, words: Value) {
        let words_left = self.copy_vectors(source, destination, words, UNROLLED_VECTORS);
        self.copy_vectors(source, destination, words_left, 1);
    }

    /// Emits a loop that copies so many vectors from the end of the first `words` words. Returns how many are left.
    fn copy_vectors(&mut self, source: Value, destination: Value, words: Value, vectors: usize) -> Value {
        let step = (vectors * WORDS_PER_VECTOR) as i64;
        let (header, words_left) = self.start_loop(words);
        let has_whole_step = self.builder.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, words_left, step);
        self.when(has_whole_step, |stub| {
            let source_end = stub.add_words(source, words_left);
            let destination_end = stub.add_words(destination, words_left);
            stub.copy_run(source_end, destination_end, -word_offset(step as usize), step as usize);
            let fewer_words = stub.add(words_left, -step);
            stub.jump(header, &[fewer_words]);
        });
        words_left
    }

    /// Copies an even number of words that lie at an offset from `source` to the same offset from `destination`.
    fn copy_run(&mut self, source: Value, destination: Value, offset: i32, words: usize) {
        // A cell is aligned only to a word, so these accesses must not claim to be aligned.
        let unaligned = MemFlagsData::new().with_notrap();
        for word in (0..words).step_by(WORDS_PER_VECTOR) {
            let vector = self.builder.ins().load(I64X2, unaligned, source, offset + word_offset(word));
            self.builder.ins().store(unaligned, vector, destination, offset + word_offset(word));
        }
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
