//! The builtins on strings that need no call in their common cases.
//!
//! | builtin | inline | left to a stub |
//! |---|---|---|
//! | `String.length` | everything | |
//! | `character_at` | an ASCII string with a cell, or one with a character table | the rest |
//! | `text_equal` | a short string, or two that differ in their lengths or first eight bytes | the rest |
//! | `text_compare` | strings whose ranks differ, and short ones | two with cells and the same first seven bytes |

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self as clif, InstBuilder, Value};
use rekind_ir::{Atom, RepAtom};
use rekind_runtime::object::Info;
use rekind_runtime::object::text::{
    CHARACTERS_OFFSET, FIRST_BYTES_OFFSET, INDEX_OFFSET, INDEXED_OFFSET, LENGTH_OFFSET, LONG_RANK_BITS,
    SHORT_CONTENT_SHIFT, SHORT_LENGTH_MASK, SHORT_UNTYPED_BIT, short_from_content,
};

use super::Emitter;
use crate::instructions;
use crate::slow_path::SlowPath;

impl Emitter<'_, '_, '_> {
    /// Emits the builtin `String.length`.
    pub(super) fn string_length(&mut self, string: Atom) -> Value {
        self.by_form(
            string,
            |emitter, short| instructions::short_characters(emitter.builder, short),
            |emitter, cell| emitter.load_half_word(cell, CHARACTERS_OFFSET),
        )
    }

    /// Emits the builtin `character_at`.
    pub(super) fn character_at(&mut self, position: Atom, string: Atom) -> Value {
        let position = self.word(position);
        let string = self.word(string);
        let has_cell = self.new_block();
        let is_ascii = self.new_block();
        let is_not_ascii = self.new_block();
        let by_stub = self.new_cold_block();
        let done = self.new_block();
        let is_short = instructions::is_immediate(self.builder, string);
        self.builder.ins().brif(is_short, by_stub, &[], has_cell, &[]);

        self.builder.switch_to_block(has_cell);
        let length = self.load_half_word(string, LENGTH_OFFSET);
        let characters = self.load_half_word(string, CHARACTERS_OFFSET);
        let has_no_wide_character = self.builder.ins().icmp(IntCC::Equal, length, characters);
        self.branch_into(has_no_wide_character, is_ascii, is_not_ascii);
        let is_within = self.builder.ins().icmp(IntCC::UnsignedLessThan, position, length);
        let within = self.new_block();
        self.branch_into(is_within, within, by_stub);

        let info = self.load_info(string);
        let bytes = instructions::string_bytes(self.builder, self.regions.slot, string, info);
        let address = self.builder.ins().iadd(bytes, position);
        let byte = self.builder.ins().uload8(I64, self.regions.slot, address, 0);
        let content = self.builder.ins().ishl_imm_u(byte, i64::from(SHORT_CONTENT_SHIFT));
        let character = self.builder.ins().bor_imm_u(content, short_from_content(0, 1) as i64);
        self.jump(done, &[character]);

        self.builder.switch_to_block(is_not_ascii);
        self.look_up_character(position, string, done, by_stub);

        self.builder.switch_to_block(by_stub);
        let character = self.call_slow_path_for_result(SlowPath::CharacterAt, position, string);
        self.jump(done, &[character]);

        self.builder.switch_to_block(done);
        self.builder.append_block_param(done, I64)
    }

    /// Passes a character to `found` if the string has a character table with it, and otherwise goes to `not_found`.
    fn look_up_character(&mut self, position: Value, string: Value, found: clif::Block, not_found: clif::Block) {
        let info = self.load_info(string);
        let table_bit = self.builder.ins().band_imm_u(info, i64::from(Info::CHARACTER_TABLE_BIT));
        let has_table = self.new_block();
        self.branch_into(table_bit, has_table, not_found);

        let indexed = self.load_half_word(string, INDEXED_OFFSET);
        let is_indexed = self.builder.ins().icmp(IntCC::UnsignedLessThan, position, indexed);
        let within = self.new_block();
        self.branch_into(is_indexed, within, not_found);

        let index = self.builder.ins().load(I64, self.regions.slot, string, INDEX_OFFSET);
        let character = instructions::load_index_entry(self.builder, self.regions.slot, index, position);
        self.builder.ins().brif(character, found, &[character.into()], not_found, &[]);
    }

    /// Emits the builtin `text_equal`.
    pub(super) fn text_equal(&mut self, left: Atom, right: Atom) -> Value {
        let left = self.word(left);
        let right = self.word(right);
        let either = self.builder.ins().bor(left, right);
        let is_either_short = instructions::is_immediate(self.builder, either);
        let difference = self.if_else(
            is_either_short,
            |emitter| {
                let differing_bits = emitter.builder.ins().bxor(left, right);
                emitter.builder.ins().band_imm_u(differing_bits, !SHORT_UNTYPED_BIT as i64)
            },
            |emitter| emitter.difference_of_cells(left, right),
        );
        self.builder.ins().icmp_imm_s(IntCC::Equal, difference, 0)
    }

    /// Emits a word that is zero exactly if two strings with cells are equal.
    fn difference_of_cells(&mut self, left: Value, right: Value) -> Value {
        // The word at the offset of the length holds the number of characters too.
        let length_difference = self.difference_at(left, right, LENGTH_OFFSET);
        let content_difference = self.difference_at(left, right, FIRST_BYTES_OFFSET);
        let difference = self.builder.ins().bor(length_difference, content_difference);
        self.fast_or_slow(
            difference,
            |_| difference,
            |emitter| emitter.call_slow_path_for_result(SlowPath::CompareTexts, left, right),
        )
    }

    fn difference_at(&mut self, left: Value, right: Value, offset: i32) -> Value {
        let left_word = self.builder.ins().load(I64, self.regions.slot, left, offset);
        let right_word = self.builder.ins().load(I64, self.regions.slot, right, offset);
        self.builder.ins().bxor(left_word, right_word)
    }

    /// Emits the builtin `text_compare`.
    pub(super) fn text_compare(&mut self, left: Atom, right: Atom) -> Value {
        let left_rank = self.rank(left);
        let right_rank = self.rank(right);
        if self.is_known_short(left) || self.is_known_short(right) {
            return instructions::three_way_compare(self.builder, IntCC::UnsignedGreaterThan, left_rank, right_rank);
        }

        // Every path passes to `done` two unsigned numbers that are ordered as the strings are.
        let done = self.new_block();
        let left_key = self.builder.append_block_param(done, I64);
        let right_key = self.builder.append_block_param(done, I64);
        let ranks = [left_rank.into(), right_rank.into()];
        let is_tie = self.builder.ins().icmp(IntCC::Equal, left_rank, right_rank);
        let tie = self.new_block();
        self.builder.ins().brif(is_tie, tie, &[], done, &ranks);

        self.builder.switch_to_block(tie);
        let left = self.word(left);
        let right = self.word(right);
        let are_short = instructions::is_immediate(self.builder, left);
        let by_stub = self.new_cold_block();
        self.builder.ins().brif(are_short, done, &ranks, by_stub, &[]);

        // The stub gives -1, 0 or 1. Adding one makes that unsigned, and it is then compared with one.
        self.builder.switch_to_block(by_stub);
        let order = self.call_slow_path_for_result(SlowPath::CompareTexts, left, right);
        let one = self.constant(1);
        let unsigned_order = self.builder.ins().iadd(order, one);
        self.jump(done, &[unsigned_order, one]);

        self.builder.switch_to_block(done);
        instructions::three_way_compare(self.builder, IntCC::UnsignedGreaterThan, left_key, right_key)
    }

    /// Emits what [`string_rank`](rekind_runtime::object::text::string_rank) returns.
    fn rank(&mut self, string: Atom) -> Value {
        self.by_form(
            string,
            |emitter, short| {
                let content = emitter.builder.ins().ushr_imm_u(short, i64::from(SHORT_CONTENT_SHIFT));
                let big_endian = emitter.builder.ins().bswap(content);
                let length_bits = emitter.builder.ins().band_imm_u(short, SHORT_LENGTH_MASK as i64);
                emitter.builder.ins().bor(big_endian, length_bits)
            },
            |emitter, cell| {
                let content = emitter.builder.ins().load(I64, emitter.regions.slot, cell, FIRST_BYTES_OFFSET);
                let big_endian = emitter.builder.ins().bswap(content);
                emitter.builder.ins().bor_imm_u(big_endian, LONG_RANK_BITS as i64)
            },
        )
    }

    /// Emits the code for a short string and that for one with a cell, with the test between them if it is needed.
    fn by_form(
        &mut self,
        string: Atom,
        emit_short: impl FnOnce(&mut Self, Value) -> Value,
        emit_cell: impl FnOnce(&mut Self, Value) -> Value,
    ) -> Value {
        let word = self.word(string);
        if self.is_known_short(string) {
            return emit_short(self, word);
        }
        let is_short = instructions::is_immediate(self.builder, word);
        self.if_else(is_short, |emitter| emit_short(emitter, word), |emitter| emit_cell(emitter, word))
    }

    /// Returns whether a string is a constant, or a variable that the optimiser has found to need no counting.
    fn is_known_short(&self, string: Atom) -> bool {
        string.var().is_none_or(|var| self.function.rep(var) == RepAtom::INT)
    }

    fn load_half_word(&mut self, cell: Value, offset: i32) -> Value {
        self.builder.ins().uload32(self.regions.slot, cell, offset)
    }
}
