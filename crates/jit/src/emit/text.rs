//! Comparing texts inline.
//!
//! Most comparisons are decided by the lengths and the first word of bytes, and need no call. A text's
//! capacity is a whole number of words, so the first word of any text that is not empty can be loaded.
//! The bytes after its length are arbitrary, and are shifted out:
//!
//! ```text
//! "abc" == "abd"     the lengths are equal and at most 8, so one word of each decides
//! "abc" == "abcd"    the lengths differ
//! "" == ""           there is no first word, so the slow path decides
//! ```

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use rekind_ir::Atom;
use rekind_runtime::object::{TEXT_BYTES_OFFSET, TEXT_LENGTH_OFFSET, WORD_BYTES};

use super::Emitter;
use crate::slow_path::SlowPath;

/// The number of bytes at the start of a text that are compared inline.
const INLINE_BYTES: i64 = WORD_BYTES as i64;
/// Shifting a number of bytes left by this much gives their size in bits.
const BYTE_BITS_LOG2: i64 = u8::BITS.ilog2() as i64;

impl Emitter<'_, '_, '_> {
    /// Emits the builtin `text_equal`.
    pub(super) fn text_equal(&mut self, left: Atom, right: Atom) -> Value {
        let left = self.word(left);
        let right = self.word(right);
        let length = self.load_text_length(left);
        let right_length = self.load_text_length(right);
        // Every path passes to `done` a word that is zero exactly if the texts are equal.
        let done = self.new_block();
        let difference = self.builder.append_block_param(done, I64);

        let length_difference = self.builder.ins().bxor(length, right_length);
        let same_length = self.new_block();
        self.builder.ins().brif(length_difference, done, &[length_difference.into()], same_length, &[]);

        self.builder.switch_to_block(same_length);
        // For an empty text this wraps round, so one comparison tests for a length from 1 to 8.
        let last_index = self.builder.ins().iadd_imm_s(length, -1);
        let fits_in_word = self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThan, last_index, INLINE_BYTES);
        let content_difference = self.fast_or_slow(
            fits_in_word,
            |emitter| emitter.first_word_difference(left, right, length),
            |emitter| emitter.call_slow_path_for_result(SlowPath::CompareTexts, left, right),
        );
        self.jump(done, &[content_difference]);

        self.builder.switch_to_block(done);
        self.builder.ins().icmp_imm_s(IntCC::Equal, difference, 0)
    }

    /// Emits a word that is zero exactly if the first `length` bytes of two texts are equal. The length is from 1 to 8.
    fn first_word_difference(&mut self, left: Value, right: Value, length: Value) -> Value {
        let left_word = self.load_first_word(left);
        let right_word = self.load_first_word(right);
        let differing_bits = self.builder.ins().bxor(left_word, right_word);
        let unused_bits = self.unused_bits(length);
        // The machine is little-endian, so the unused bytes are the high ones.
        self.builder.ins().ishl(differing_bits, unused_bits)
    }

    /// Emits the builtin `text_compare`.
    pub(super) fn text_compare(&mut self, left: Atom, right: Atom) -> Value {
        let left = self.word(left);
        let right = self.word(right);
        let left_length = self.load_text_length(left);
        let right_length = self.load_text_length(right);
        let common_length = self.builder.ins().umin(left_length, right_length);
        let by_prefix = self.new_block();
        let by_length = self.new_block();
        let by_slow_path = self.new_cold_block();
        // Every path passes to `done` two unsigned numbers that are ordered as the texts are.
        let done = self.new_block();
        let left_key = self.builder.append_block_param(done, I64);
        let right_key = self.builder.append_block_param(done, I64);
        // An empty text has no first word to load.
        self.branch_into(common_length, by_prefix, by_slow_path);

        let inline_bytes = self.constant(INLINE_BYTES);
        let prefix_length = self.builder.ins().umin(common_length, inline_bytes);
        let unused_bits = self.unused_bits(prefix_length);
        let left_prefix = self.load_big_endian_prefix(left, unused_bits);
        let right_prefix = self.load_big_endian_prefix(right, unused_bits);
        let prefixes_differ = self.builder.ins().icmp(IntCC::NotEqual, left_prefix, right_prefix);
        let same_prefix = self.new_block();
        self.builder.ins().brif(prefixes_differ, done, &[left_prefix.into(), right_prefix.into()], same_prefix, &[]);

        // If the prefix is the whole of the shorter text, the lengths decide.
        self.builder.switch_to_block(same_prefix);
        let is_prefix_whole =
            self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThanOrEqual, common_length, INLINE_BYTES);
        self.branch_into(is_prefix_whole, by_length, by_slow_path);
        self.jump(done, &[left_length, right_length]);

        // The slow path gives -1, 0 or 1. Adding one makes that unsigned, and it is then compared with one.
        self.builder.switch_to_block(by_slow_path);
        let order = self.call_slow_path_for_result(SlowPath::CompareTexts, left, right);
        let one = self.constant(1);
        let unsigned_order = self.builder.ins().iadd(order, one);
        self.jump(done, &[unsigned_order, one]);

        self.builder.switch_to_block(done);
        self.three_way_compare(IntCC::UnsignedGreaterThan, left_key, right_key)
    }

    fn load_text_length(&mut self, text: Value) -> Value {
        self.builder.ins().uload32(self.regions.slot, text, TEXT_LENGTH_OFFSET)
    }

    /// Loads the first word of bytes of a text that is not empty.
    fn load_first_word(&mut self, text: Value) -> Value {
        self.builder.ins().load(I64, self.regions.slot, text, TEXT_BYTES_OFFSET)
    }

    /// Loads the first bytes of a text as a number that is ordered as they are, without the last `unused_bits` bits.
    fn load_big_endian_prefix(&mut self, text: Value, unused_bits: Value) -> Value {
        let word = self.load_first_word(text);
        let big_endian = self.builder.ins().bswap(word);
        self.builder.ins().ushr(big_endian, unused_bits)
    }

    /// Emits the distance of the shift that leaves only `used_bytes` bytes of a word, which are from 1 to 8.
    fn unused_bits(&mut self, used_bytes: Value) -> Value {
        let used_bits = self.builder.ins().ishl_imm_u(used_bytes, BYTE_BITS_LOG2);
        // A shift takes its distance modulo 64, so `-used_bits` stands for `64 - used_bits`.
        self.builder.ins().ineg(used_bits)
    }
}
