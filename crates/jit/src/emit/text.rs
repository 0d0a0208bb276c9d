//! Comparing strings. Most pairs differ in length or in their first eight bytes, or have no more, and need no call.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use rekind_ir::Atom;
use rekind_runtime::Context;

use super::Emitter;
use crate::callouts::Callout;

const LENGTH: i32 = 8;
const BYTES: i32 = 16;

impl Emitter<'_, '_, '_> {
    /// `builtin::TEXT_EQUAL`
    pub(super) fn text_equal(&mut self, a: Atom, b: Atom) -> Value {
        let texts = [self.word(a), self.word(b)];
        let [length, other] = texts.map(|text| self.text_length(text));
        let done = self.new_block(false);
        let order = self.builder.append_block_param(done, I64);
        let (difference, alike) = (self.builder.ins().bxor(length, other), self.new_block(false));
        self.builder.ins().brif(difference, done, &[difference.into()], alike, &[]);
        self.builder.switch_to_block(alike);
        let last = self.builder.ins().iadd_imm_s(length, -1);
        let is_short = self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThan, last, 8);
        let differing_bits = |this: &mut Self| {
            let [a, b] = texts.map(|text| this.builder.ins().load(I64, this.in_slot, text, BYTES));
            let (bits, spare) = (this.builder.ins().bxor(a, b), this.spare_bits(length));
            this.builder.ins().ishl(bits, spare)
        };
        let difference = self.usually(is_short, differing_bits, |this| this.compare_whole(texts));
        self.jump(done, &[difference]);
        self.builder.switch_to_block(done);
        self.builder.ins().icmp_imm_s(IntCC::Equal, order, 0)
    }

    /// `builtin::TEXT_COMPARE`
    pub(super) fn text_compare(&mut self, a: Atom, b: Atom) -> Value {
        let texts = [self.word(a), self.word(b)];
        let lengths = texts.map(|text| self.text_length(text));
        let shared = self.builder.ins().umin(lengths[0], lengths[1]);
        let (start, short, slow, done) =
            (self.new_block(false), self.new_block(false), self.new_block(true), self.new_block(false));
        // Two numbers that compare as the texts do.
        let [left, right] = [(); 2].map(|()| self.builder.append_block_param(done, I64));
        self.branch(shared, start, slow);

        let eight = self.constant(8);
        let used = self.builder.ins().umin(shared, eight);
        let spare = self.spare_bits(used);
        let [a, b] = texts.map(|text| {
            let word = self.builder.ins().load(I64, self.in_slot, text, BYTES);
            let word = self.builder.ins().bswap(word);
            self.builder.ins().ushr(word, spare)
        });
        let (differ, same) = (self.builder.ins().icmp(IntCC::NotEqual, a, b), self.new_block(false));
        self.builder.ins().brif(differ, done, &[a.into(), b.into()], same, &[]);
        self.builder.switch_to_block(same);
        let is_short = self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThanOrEqual, shared, 8);
        self.branch(is_short, short, slow);
        self.jump(done, &lengths);

        self.builder.switch_to_block(slow);
        let (order, one) = (self.compare_whole(texts), self.constant(1));
        let rank = self.builder.ins().iadd(order, one);
        self.jump(done, &[rank, one]);

        self.builder.switch_to_block(done);
        self.order(IntCC::UnsignedGreaterThan, left, right)
    }

    fn text_length(&mut self, text: Value) -> Value {
        self.builder.ins().uload32(self.in_slot, text, LENGTH)
    }

    /// The shift that drops all but one to eight bytes of a word. Shifts count modulo 64.
    fn spare_bits(&mut self, bytes: Value) -> Value {
        let bits = self.builder.ins().ishl_imm_u(bytes, 3);
        self.builder.ins().ineg(bits)
    }

    fn compare_whole(&mut self, [a, b]: [Value; 2]) -> Value {
        self.call_out(Callout::CompareTexts, a, b);
        self.read_context(I64, offset_of!(Context, result))
    }
}
