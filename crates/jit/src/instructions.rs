//! Short sequences of Cranelift instructions that both functions and stubs need.

use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, Value};
use cranelift_frontend::FunctionBuilder;
use rekind_runtime::object::{IMMEDIATE_BIT, WORD_BYTES, WORD_BYTES_LOG2};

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
