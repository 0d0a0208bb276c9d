//! The stub that copies a shared *flat* array: one whose elements are words and are not counted.
//!
//! A search that backtracks copies a few such arrays at every step. This stub needs few registers, so it costs less to
//! call than the one for objects of every class, to which it leaves anything else.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use rekind_runtime::heap::{MAX_SMALL_WORDS, SIZE_CLASS_STEP};
use rekind_runtime::object::{
    ARRAY_CAPACITY_OFFSET, ARRAY_LENGTH_OFFSET, ARRAY_PREFIX_WORDS, HEADER_OFFSET, INFO_SHIFT, Info, UNIQUE_COUNT_BITS,
    Word,
};

use super::Stub;
use super::builder::StubBuilder;
use crate::instructions::word_offset;

/// The number of words that the loop copies at a time.
const RUN_WORDS: usize = 8;
/// A smaller cell is copied as two runs of this many words, which may overlap.
const HALF_RUN_WORDS: usize = RUN_WORDS / 2;

impl StubBuilder<'_, '_, '_> {
    /// Emits the body of the stub. The copy has the same capacity, so an array with much to spare is not handled here.
    pub fn copy_flat_array(&mut self, original: Value, site: Value) {
        let info = self.load_info(original);
        let is_flat = self.builder.ins().icmp_imm_s(IntCC::Equal, info, i64::from(Info::FLAT_ARRAY.0));
        self.when(is_flat, |stub| {
            let capacity = stub.load(original, ARRAY_CAPACITY_OFFSET);
            let length = stub.load(original, ARRAY_LENGTH_OFFSET);
            let spare = stub.builder.ins().isub(capacity, length);
            let is_tight = stub.builder.ins().icmp_imm_s(IntCC::UnsignedLessThan, spare, SIZE_CLASS_STEP as i64);
            stub.when(is_tight, |stub| {
                let words = stub.add(capacity, ARRAY_PREFIX_WORDS as i64);
                stub.copy_if_small(original, words);
                stub.copy_by_general_stub(original, site);
            });
            stub.copy_by_general_stub(original, site);
        });
        self.copy_by_general_stub(original, site);
    }

    /// Emits an early exit for a cell of at least half a run, whose size has a free list with a cell on it.
    fn copy_if_small(&mut self, original: Value, words: Value) {
        let otherwise = self.new_block(0);
        let excess = self.add(words, -(HALF_RUN_WORDS as i64));
        let max_excess = (MAX_SMALL_WORDS - HALF_RUN_WORDS) as i64;
        let is_small = self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThanOrEqual, excess, max_excess);
        self.when(is_small, |stub| {
            stub.when_cell_is_free(words, |stub, copy| {
                stub.copy_cell(original, copy, words);
                let header = (Word::from(Info::FLAT_ARRAY.0) << INFO_SHIFT) | UNIQUE_COUNT_BITS;
                let header = stub.builder.ins().iconst(I64, header as i64);
                stub.store(header, copy, HEADER_OFFSET);
                stub.add_to_count(original, -1);
                stub.return_from_stub();
            });
            stub.jump(otherwise, &[]);
        });
        self.jump(otherwise, &[]);
        self.builder.switch_to_block(otherwise);
    }

    /// Copies runs from the end of a cell, and then one from its start that may overlap the last of them.
    fn copy_cell(&mut self, source: Value, destination: Value, words: Value) {
        let done = self.new_block(0);
        let is_short = self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThanOrEqual, words, RUN_WORDS as i64);
        self.when(is_short, |stub| {
            stub.copy_run_before(source, destination, words, HALF_RUN_WORDS);
            stub.copy_run(source, destination, 0, HALF_RUN_WORDS);
            stub.jump(done, &[]);
        });
        let (header, words_left) = self.start_loop(words);
        self.copy_run_before(source, destination, words_left, RUN_WORDS);
        let fewer_words = self.add(words_left, -(RUN_WORDS as i64));
        let has_more_runs = self.builder.ins().icmp_imm_s(IntCC::UnsignedGreaterThan, fewer_words, RUN_WORDS as i64);
        let first_run = self.new_block(0);
        self.builder.ins().brif(has_more_runs, header, &[fewer_words.into()], first_run, &[]);
        self.builder.switch_to_block(first_run);
        self.copy_run(source, destination, 0, RUN_WORDS);
        self.jump(done, &[]);
        self.builder.switch_to_block(done);
    }

    /// Copies the last `run_words` of the first `words` words.
    fn copy_run_before(&mut self, source: Value, destination: Value, words: Value, run_words: usize) {
        let source_end = self.add_words(source, words);
        let destination_end = self.add_words(destination, words);
        self.copy_run(source_end, destination_end, -word_offset(run_words), run_words);
    }

    fn copy_by_general_stub(&mut self, original: Value, site: Value) {
        self.call_stub(Stub::CopyShared, original, site);
        self.return_from_stub();
    }
}
