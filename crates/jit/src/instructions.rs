//! Short sequences of Cranelift instructions that both functions and stubs need.

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, MemFlagsData, Value};
use cranelift_frontend::FunctionBuilder;
use rekind_runtime::object::text::{
    BYTES_ADDRESS_OFFSET, FIRST_BYTES_OFFSET, HIGH_BITS, IndexEntry, SHORT_LENGTH_MASK, SHORT_LENGTH_SHIFT,
};
use rekind_runtime::object::{ARRAY_ELEMENTS_OFFSET, IMMEDIATE_BIT, Info, WORD_BYTES, WORD_BYTES_LOG2};

/// Returns the offset in bytes of the word at an index in an array of words.
pub const fn word_offset(index: usize) -> i32 {
    (index * WORD_BYTES) as i32
}

/// Emits the address that lies `words` words after `base`.
pub fn add_words(builder: &mut FunctionBuilder, base: Value, words: Value) -> Value {
    let bytes = builder.ins().ishl_imm_u(words, i64::from(WORD_BYTES_LOG2));
    builder.ins().iadd(base, bytes)
}

/// Emits a value that is zero if a counted word is a pointer, and not zero if it is an immediate.
pub fn is_immediate(builder: &mut FunctionBuilder, word: Value) -> Value {
    builder.ins().band_imm_u(word, IMMEDIATE_BIT as i64)
}

/// Ends the current block with a jump that passes `values` to the target's parameters.
pub fn jump(builder: &mut FunctionBuilder, target: Block, values: &[Value]) {
    let arguments: Vec<BlockArg> = values.iter().map(|&value| value.into()).collect();
    builder.ins().jump(target, &arguments);
}

/// Emits a word in which the highest bit of each byte is set if that byte of `word` continues a character of UTF-8,
/// which it does if its own two highest bits are `10`.
pub fn continuation_marks(builder: &mut FunctionBuilder, word: Value) -> Value {
    let second_bits = builder.ins().ishl_imm_u(word, 1);
    let marks = builder.ins().band_not(word, second_bits);
    builder.ins().band_imm_u(marks, HIGH_BITS as i64)
}

/// Emits the number of characters of a short string.
pub fn short_characters(builder: &mut FunctionBuilder, string: Value) -> Value {
    let length_bits = builder.ins().band_imm_u(string, SHORT_LENGTH_MASK as i64);
    let length = builder.ins().ushr_imm_u(length_bits, i64::from(SHORT_LENGTH_SHIFT));
    let marks = continuation_marks(builder, string);
    let continuations = builder.ins().popcnt(marks);
    builder.ins().isub(length, continuations)
}

/// Emits the address of the bytes of a string that has a cell, given its info.
pub fn string_bytes(builder: &mut FunctionBuilder, flags: MemFlagsData, string: Value, info: Value) -> Value {
    let is_extended = builder.ins().band_imm_u(info, i64::from(Info::EXTENDED_BIT));
    let extended_bytes = builder.ins().load(I64, flags, string, BYTES_ADDRESS_OFFSET);
    let plain_bytes = builder.ins().iadd_imm_s(string, i64::from(FIRST_BYTES_OFFSET));
    builder.ins().select(is_extended, extended_bytes, plain_bytes)
}

/// Emits the order of two integers as -1, 0 or 1. `greater` is the signed or the unsigned greater-than.
pub fn three_way_compare(builder: &mut FunctionBuilder, greater: IntCC, left: Value, right: Value) -> Value {
    let is_greater = builder.ins().icmp(greater, left, right);
    let is_less = builder.ins().icmp(greater.swap_args(), left, right);
    let order = builder.ins().isub(is_greater, is_less);
    builder.ins().sextend(I64, order)
}

/// Loads an entry of a string's index as a word.
pub fn load_index_entry(builder: &mut FunctionBuilder, flags: MemFlagsData, index: Value, number: Value) -> Value {
    let offset = builder.ins().ishl_imm_u(number, i64::from(size_of::<IndexEntry>().ilog2()));
    let address = builder.ins().iadd(index, offset);
    builder.ins().uload32(flags, address, ARRAY_ELEMENTS_OFFSET)
}
