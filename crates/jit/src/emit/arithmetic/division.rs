//! Divides a small number by a constant with one short multiplication (Granlund and Montgomery, 1994).
//!
//! Cranelift replaces any division by a constant with the high half of a product of 128 bits. If the dividend fits in
//! 32 bits, as the remainder of a hash or of a random number often does, a product of 64 bits is enough:
//!
//! ```text
//! h = x % 2147483647
//! q = h / 7                   q = (h * 2454267027 >> 34) - (h >> 63)
//! ```

use cranelift_codegen::ir::{InstBuilder, InstructionData, Opcode, Value};
use rekind_ir::Binary;

use crate::emit::Emitter;

/// A dividend is small if its magnitude is below two to this power.
const SMALL_BITS: u32 = 31;

/// Multiplying by `multiplier` and then shifting right by `shift` divides a small number, rounding down.
struct Reciprocal {
    multiplier: i64,
    shift: u32,
}

impl Reciprocal {
    /// Returns the reciprocal with the least multiplier, for a small divisor that is no power of two.
    fn of(divisor: i64) -> Option<Self> {
        if !(1..1 << SMALL_BITS).contains(&divisor) || divisor.count_ones() == 1 {
            return None;
        }
        for shift in SMALL_BITS..=2 * SMALL_BITS {
            let multiplier = (1 << shift) / divisor + 1;
            let error = multiplier * divisor - (1 << shift);
            if error <= 1 << (shift - SMALL_BITS) {
                return Some(Self { multiplier, shift });
            }
        }
        None
    }
}

impl Emitter<'_, '_, '_> {
    /// Emits a binary operation if it is a quotient or a remainder of a small number by a suitable constant.
    pub(super) fn divide_small(&mut self, operator: Binary, dividend: Value, divisor: Value) -> Option<Value> {
        // The optimiser makes a division unsigned only if the dividend is not negative.
        let (is_signed, is_remainder) = match operator {
            Binary::Divide => (true, false),
            Binary::Remainder => (true, true),
            Binary::UnsignedDivide => (false, false),
            Binary::UnsignedRemainder => (false, true),
            _ => return None,
        };
        if !self.is_small(dividend) {
            return None;
        }
        let Reciprocal { multiplier, shift } = Reciprocal::of(self.constant_value(divisor)?)?;
        let product = self.builder.ins().imul_imm_s(dividend, multiplier);
        let mut quotient = self.builder.ins().sshr_imm_u(product, i64::from(shift));
        if is_signed {
            // The quotient of a negative number has been rounded down, and must be rounded towards zero.
            let sign = self.builder.ins().sshr_imm_u(dividend, i64::from(i64::BITS - 1));
            quotient = self.builder.ins().isub(quotient, sign);
        }
        if !is_remainder {
            return Some(quotient);
        }
        let multiple = self.builder.ins().imul(quotient, divisor);
        Some(self.builder.ins().isub(dividend, multiple))
    }

    /// Returns whether a value is a remainder by a small constant, or has been masked with one.
    fn is_small(&self, value: Value) -> bool {
        let Some(InstructionData::Binary { opcode, args: [_, right] }) = self.definition(value) else { return false };
        matches!(opcode, Opcode::Srem | Opcode::Urem | Opcode::Band)
            && self.constant_value(right).is_some_and(|bound| (1..1 << SMALL_BITS).contains(&bound))
    }

    fn constant_value(&self, value: Value) -> Option<i64> {
        match self.definition(value)? {
            InstructionData::UnaryImm { opcode: Opcode::Iconst, imm } => Some(imm.bits()),
            _ => None,
        }
    }

    fn definition(&self, value: Value) -> Option<InstructionData> {
        let graph = &self.builder.func.dfg;
        Some(graph.insts[graph.value_def(value).inst()?])
    }
}

#[test]
fn a_reciprocal_gives_the_exact_quotient() {
    let largest: i64 = (1 << SMALL_BITS) - 1;
    for divisor in (3..5000).chain([65521, 1_000_000_007, (1 << 30) + 1, largest - 1, largest]) {
        let Some(Reciprocal { multiplier, shift }) = Reciprocal::of(divisor) else {
            assert_eq!(divisor.count_ones(), 1);
            continue;
        };
        let last_multiple = largest / divisor * divisor;
        for magnitude in [0, 1, divisor - 1, divisor, last_multiple - 1, last_multiple, largest] {
            for dividend in [magnitude, -magnitude] {
                assert_eq!(((dividend * multiplier) >> shift) - (dividend >> 63), dividend / divisor);
            }
        }
    }
}
