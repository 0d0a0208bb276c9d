//! The stubs that compare two strings with cells, and that find a character which is not found inline.
//!
//! Both work a word at a time, on a machine that is little-endian. The first byte of a word is its lowest.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use rekind_runtime::object::text::{
    BYTES_ADDRESS_OFFSET, CHARACTERS_OFFSET, FIRST_BYTES_OFFSET, HIGH_BITS, INDEX_OFFSET, INDEX_STRIDE, INDEXED_OFFSET,
    LENGTH_OFFSET, MAX_PLAIN_STRING_BYTES, SHORT_CONTENT_SHIFT, SHORT_LENGTH_SHIFT, short_from_content,
};
use rekind_runtime::object::{IMMEDIATE_BIT, Info, WORD_BITS, WORD_BYTES};

use super::builder::StubBuilder;
use crate::instructions;
use crate::slow_path::SlowPath;

/// Longer strings are compared by the slow path, which uses vector instructions.
const MAX_COMPARED_BYTES: i64 = 256;
/// The most bytes of one character.
const MAX_CHARACTER_BYTES: usize = 4;
/// An extended string without an index is scanned here only for a position below this. The scan then stays within as
/// many bytes as every extended string has, or has room for.
const MAX_SCANNED_POSITION: usize = (MAX_PLAIN_STRING_BYTES - WORD_BYTES) / MAX_CHARACTER_BYTES;
/// Shifting a number of bytes left by this much gives their size in bits.
const BYTE_BITS_LOG2: i64 = u8::BITS.ilog2() as i64;
/// The distance from the lowest bit of a byte to its highest.
const HIGH_BIT_SHIFT: i64 = u8::BITS as i64 - 1;
/// The lowest bit of each byte of a word.
const LOW_BITS: i64 = (HIGH_BITS >> HIGH_BIT_SHIFT) as i64;
/// The position of the highest byte of a word.
const HIGHEST_BYTE_SHIFT: i64 = WORD_BITS as i64 - u8::BITS as i64;

impl StubBuilder<'_, '_, '_> {
    /// Emits the body of the stub for [`SlowPath::CompareTexts`].
    pub fn compare_texts(&mut self, left: Value, right: Value) {
        let left_length = self.load32(left, LENGTH_OFFSET);
        let right_length = self.load32(right, LENGTH_OFFSET);
        let common_length = self.builder.ins().umin(left_length, right_length);
        let is_long = self.builder.ins().icmp_imm_s(IntCC::UnsignedGreaterThan, common_length, MAX_COMPARED_BYTES);
        self.when_rarely(is_long, |stub| {
            stub.call_slow_path(SlowPath::CompareTexts, left, right);
            stub.return_from_stub();
        });

        // Each string has at least a word of bytes. The last word that is compared may overlap the one before.
        let last_offset = self.add(common_length, -(WORD_BYTES as i64));
        let left_bytes = self.string_bytes(left);
        let right_bytes = self.string_bytes(right);
        let zero = self.builder.ins().iconst(I64, 0);
        let (header, offset) = self.start_loop(zero);
        let left_word = self.load_unaligned(left_bytes, offset);
        let right_word = self.load_unaligned(right_bytes, offset);
        let words_differ = self.builder.ins().icmp(IntCC::NotEqual, left_word, right_word);
        self.when(words_differ, |stub| {
            let left_key = stub.builder.ins().bswap(left_word);
            let right_key = stub.builder.ins().bswap(right_word);
            stub.return_order(left_key, right_key);
        });
        let has_more = self.builder.ins().icmp(IntCC::UnsignedLessThan, offset, last_offset);
        self.when(has_more, |stub| {
            let next_offset = stub.add(offset, WORD_BYTES as i64);
            let clamped_offset = stub.builder.ins().umin(next_offset, last_offset);
            stub.jump(header, &[clamped_offset]);
        });
        self.return_order(left_length, right_length);
    }

    fn return_order(&mut self, left: Value, right: Value) {
        let order = instructions::three_way_compare(self.builder, IntCC::UnsignedGreaterThan, left, right);
        self.return_result(order);
    }

    /// Emits the body of the stub for [`SlowPath::CharacterAt`].
    pub fn character_at(&mut self, position: Value, string: Value) {
        // The parameter of this block is the address of the character's first byte.
        let found = self.new_block(1);
        self.when_object(string, |stub| stub.find_in_cell(position, string, found));

        let characters = instructions::short_characters(self.builder, string);
        self.return_empty_unless_within(position, characters);
        let content = self.builder.ins().ushr_imm_u(string, i64::from(SHORT_CONTENT_SHIFT));
        let starts = self.count_starts(content);
        let offset = self.offset_of_start(starts, position);
        let offset_bits = self.builder.ins().ishl_imm_u(offset, BYTE_BITS_LOG2);
        let rest = self.builder.ins().ushr(content, offset_bits);
        let width = self.character_width(rest);
        let unused_bits = self.unused_bits(width);
        let at_top = self.builder.ins().ishl(rest, unused_bits);
        self.return_character(at_top, width);

        // The word that ends with the character is read, because it cannot reach beyond the cell. At the start of the
        // string it takes in some of the cell's fields.
        let [address] = self.switch_to(found);
        let first_byte = self.builder.ins().uload8(I64, MemFlagsData::trusted(), address, 0);
        let width = self.character_width(first_byte);
        let start = self.add(address, -(WORD_BYTES as i64));
        let at_top = self.load_unaligned(start, width);
        self.return_character(at_top, width);
    }

    /// Jumps to `found` with the address of a character of a string that has a cell, or else returns from the stub.
    fn find_in_cell(&mut self, position: Value, string: Value, found: Block) {
        // The parameters of this block are the address of a character, and how many to skip from there.
        let scan = self.new_block(2);
        let characters = self.load32(string, CHARACTERS_OFFSET);
        self.return_empty_unless_within(position, characters);
        let info = self.load_info(string);
        let is_extended = self.builder.ins().band_imm_u(info, i64::from(Info::EXTENDED_BIT));
        self.when(is_extended, |stub| {
            let bytes = stub.load(string, BYTES_ADDRESS_OFFSET);
            stub.scan_from_index(position, string, bytes, scan);
            let is_near = stub.builder.ins().icmp_imm_s(IntCC::UnsignedLessThan, position, MAX_SCANNED_POSITION as i64);
            stub.when(is_near, |stub| stub.jump(scan, &[bytes, position]));
            stub.call_slow_path(SlowPath::CharacterAt, position, string);
            stub.return_from_stub();
        });
        let plain_bytes = self.add(string, i64::from(FIRST_BYTES_OFFSET));
        self.jump(scan, &[plain_bytes, position]);
        self.emit_scan(scan, found);
    }

    /// Emits an early exit to `scan` for a string whose index has only offsets, from the last one before the position.
    fn scan_from_index(&mut self, position: Value, string: Value, bytes: Value, scan: Block) {
        let info = self.load_info(string);
        let table_bit = self.builder.ins().band_imm_u(info, i64::from(Info::CHARACTER_TABLE_BIT));
        let has_no_table = self.builder.ins().icmp_imm_s(IntCC::Equal, table_bit, 0);
        // The scan reads whole words, so it must stop at least as many characters before the end.
        let limit = self.add(position, WORD_BYTES as i64);
        let indexed = self.load32(string, INDEXED_OFFSET);
        let is_indexed = self.builder.ins().icmp(IntCC::UnsignedLessThanOrEqual, limit, indexed);
        let can_scan = self.builder.ins().band(has_no_table, is_indexed);
        self.when(can_scan, |stub| {
            let index = stub.load(string, INDEX_OFFSET);
            let stride_number = stub.builder.ins().ushr_imm_u(position, i64::from(INDEX_STRIDE.ilog2()));
            let offset = instructions::load_index_entry(stub.builder, MemFlagsData::trusted(), index, stride_number);
            let start = stub.builder.ins().iadd(bytes, offset);
            let characters_to_skip = stub.builder.ins().band_imm_u(position, INDEX_STRIDE as i64 - 1);
            stub.jump(scan, &[start, characters_to_skip]);
        });
    }

    /// Skips whole words until it is at the one in which the character starts, and jumps to `found` with its address.
    fn emit_scan(&mut self, header: Block, found: Block) {
        let [address, characters_to_skip] = self.switch_to(header);
        let word = self.builder.ins().load(I64, MemFlagsData::new().with_notrap(), address, 0);
        let starts = self.count_starts(word);
        let starts_in_word = self.builder.ins().ushr_imm_u(starts, HIGHEST_BYTE_SHIFT);
        let is_further = self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, characters_to_skip, starts_in_word);
        self.when(is_further, |stub| {
            let next_address = stub.add(address, WORD_BYTES as i64);
            let fewer_characters = stub.builder.ins().isub(characters_to_skip, starts_in_word);
            stub.jump(header, &[next_address, fewer_characters]);
        });
        let offset = self.offset_of_start(starts, characters_to_skip);
        let character = self.builder.ins().iadd(address, offset);
        self.jump(found, &[character]);
    }

    /// Emits a word each byte of which is the number of characters that start in `word` up to and including that byte.
    fn count_starts(&mut self, word: Value) -> Value {
        let continuations = instructions::continuation_marks(self.builder, word);
        let start_marks = self.builder.ins().bxor_imm_u(continuations, HIGH_BITS as i64);
        let start_flags = self.builder.ins().ushr_imm_u(start_marks, HIGH_BIT_SHIFT);
        self.builder.ins().imul_imm_s(start_flags, LOW_BITS)
    }

    /// Emits the offset within a word of the character that starts after `skipped` others have, given what
    /// [`Self::count_starts`] has made of the word. That is the number of its bytes that are at most `skipped`.
    fn offset_of_start(&mut self, starts: Value, skipped: Value) -> Value {
        let in_each_byte = self.builder.ins().imul_imm_s(skipped, LOW_BITS);
        let marked = self.builder.ins().bor_imm_u(in_each_byte, HIGH_BITS as i64);
        // A byte keeps its highest bit unless the subtraction has to borrow it.
        let differences = self.builder.ins().isub(marked, starts);
        let kept_marks = self.builder.ins().band_imm_u(differences, HIGH_BITS as i64);
        self.builder.ins().popcnt(kept_marks)
    }

    /// Emits the number of bytes of the character whose first byte is the lowest of a word. It is the number of that
    /// byte's leading ones, or one if it has none.
    fn character_width(&mut self, word: Value) -> Value {
        let at_top = self.builder.ins().ishl_imm_u(word, HIGHEST_BYTE_SHIFT);
        let inverted = self.builder.ins().bnot(at_top);
        let leading_ones = self.builder.ins().clz(inverted);
        let one = self.builder.ins().iconst(I64, 1);
        self.builder.ins().umax(leading_ones, one)
    }

    /// Emits the distance of the shift that leaves only so many bytes of a word, which are from 1 to 8.
    fn unused_bits(&mut self, used_bytes: Value) -> Value {
        let used_bits = self.builder.ins().ishl_imm_u(used_bytes, BYTE_BITS_LOG2);
        // A shift takes its distance modulo 64, so `-used_bits` stands for `64 - used_bits`.
        self.builder.ins().ineg(used_bits)
    }

    /// Returns from the stub with the short string that is the highest `width` bytes of a word.
    fn return_character(&mut self, word: Value, width: Value) {
        let unused_bits = self.unused_bits(width);
        let content = self.builder.ins().ushr(word, unused_bits);
        let content_bits = self.builder.ins().ishl_imm_u(content, i64::from(SHORT_CONTENT_SHIFT));
        let length_bits = self.builder.ins().ishl_imm_u(width, i64::from(SHORT_LENGTH_SHIFT));
        let lowest_byte = self.builder.ins().bor_imm_u(length_bits, IMMEDIATE_BIT as i64);
        let character = self.builder.ins().bor(content_bits, lowest_byte);
        self.return_result(character);
    }

    fn return_empty_unless_within(&mut self, position: Value, characters: Value) {
        let is_outside = self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, position, characters);
        self.when_rarely(is_outside, |stub| {
            let empty = stub.builder.ins().iconst(I64, short_from_content(0, 0) as i64);
            stub.return_result(empty);
        });
    }

    fn string_bytes(&mut self, string: Value) -> Value {
        let info = self.load_info(string);
        instructions::string_bytes(self.builder, MemFlagsData::trusted(), string, info)
    }

    fn load_unaligned(&mut self, base: Value, offset: Value) -> Value {
        let address = self.builder.ins().iadd(base, offset);
        self.builder.ins().load(I64, MemFlagsData::new().with_notrap(), address, 0)
    }
}
