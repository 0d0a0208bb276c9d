//! Numbers.

use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, SourceLoc, Type, Value};
use rekind_ir::{Atom, Binary, CheckedOp, Comparison, Scalar, Unary};
use rekind_runtime::Site;

use super::Emitter;
use crate::callouts::Trouble;
use crate::overflow;

impl Emitter<'_, '_, '_> {
    pub(super) fn scalar(&mut self, scalar: Scalar, result: Type) -> Value {
        match scalar {
            Scalar::Unary(operator, operand) => self.unary(operator, operand),
            Scalar::Binary(operator, a, b) => self.binary(operator, a, b),
            Scalar::Checked(operator, a, b, site) => self.checked(operator, a, b, site),
            Scalar::Choose(condition, a, b) => {
                let (condition, a, b) = (self.truth(condition), self.typed(a, result), self.typed(b, result));
                self.builder.ins().select(condition, a, b)
            }
        }
    }

    fn unary(&mut self, operator: Unary, operand: Atom) -> Value {
        let x = self.typed(operand, if operator == Unary::ToFloat { I64 } else { F64 });
        let ins = self.builder.ins();
        match operator {
            Unary::FloatNegate => ins.fneg(x),
            Unary::FloatAbs => ins.fabs(x),
            Unary::Sqrt => ins.sqrt(x),
            Unary::Floor => ins.floor(x),
            Unary::Ceil => ins.ceil(x),
            Unary::ToFloat => ins.fcvt_from_sint(F64, x),
            Unary::Truncate => ins.fcvt_to_sint_sat(I64, x),
        }
    }

    fn binary(&mut self, operator: Binary, a: Atom, b: Atom) -> Value {
        use Binary::*;
        let operands = if matches!(operator, Float(_) | FloatAdd | FloatSubtract | FloatMultiply | FloatDivide) {
            F64
        } else {
            I64
        };
        let (a, b) = (self.typed(a, operands), self.typed(b, operands));
        let ins = self.builder.ins();
        match operator {
            Add => ins.iadd(a, b),
            Subtract => ins.isub(a, b),
            Multiply => ins.imul(a, b),
            Divide => ins.sdiv(a, b),
            Remainder => ins.srem(a, b),
            UnsignedDivide => ins.udiv(a, b),
            UnsignedRemainder => ins.urem(a, b),
            And => ins.band(a, b),
            Or => ins.bor(a, b),
            Xor => ins.bxor(a, b),
            ShiftLeft => ins.ishl(a, b),
            ShiftRight => ins.sshr(a, b),
            Int(comparison) => ins.icmp(conditions(comparison).0, a, b),
            Below => ins.icmp(IntCC::UnsignedLessThan, a, b),
            Float(comparison) => ins.fcmp(conditions(comparison).1, a, b),
            Order => self.order(IntCC::SignedGreaterThan, a, b),
            FloatAdd => ins.fadd(a, b),
            FloatSubtract => ins.fsub(a, b),
            FloatMultiply => ins.fmul(a, b),
            FloatDivide => ins.fdiv(a, b),
        }
    }

    /// -1, 0 or 1, by the signed or the unsigned `greater`.
    pub(super) fn order(&mut self, greater: IntCC, a: Value, b: Value) -> Value {
        let above = self.builder.ins().icmp(greater, a, b);
        let below = self.builder.ins().icmp(greater.swap_args(), a, b);
        let difference = self.builder.ins().isub(above, below);
        self.builder.ins().sextend(I64, difference)
    }

    fn checked(&mut self, operator: CheckedOp, left: Atom, right: Atom, site: Site) -> Value {
        let (a, b) = (self.word(left), self.word(right));
        let (result, overflows) = match (operator, left, right) {
            (CheckedOp::Add, _, Atom::Int(step)) => self.step(a, step),
            (CheckedOp::Add, Atom::Int(step), _) => self.step(b, step),
            (CheckedOp::Subtract, _, Atom::Int(step)) if step != i64::MIN => self.step(a, -step),
            (CheckedOp::Add | CheckedOp::Subtract | CheckedOp::Multiply, ..) => {
                return self.flagged(operator, a, b, site);
            }
            (CheckedOp::Divide | CheckedOp::Remainder, ..) => return self.divide(operator, a, b, site),
        };
        self.fail_if(overflows, Trouble::Overflow, site);
        result
    }

    fn flagged(&mut self, operator: CheckedOp, a: Value, b: Value, site: Site) -> Value {
        let [operation, branch] = overflow::marks(self.flag_checks);
        self.flag_checks += 1;
        self.builder.set_srcloc(operation);
        let (result, overflows) = match operator {
            CheckedOp::Add => self.builder.ins().sadd_overflow(a, b),
            CheckedOp::Subtract => self.builder.ins().ssub_overflow(a, b),
            _ => self.builder.ins().smul_overflow(a, b),
        };
        self.builder.set_srcloc(branch);
        self.fail_if(overflows, Trouble::Overflow, site);
        self.builder.set_srcloc(SourceLoc::default());
        result
    }

    /// Adding a constant overflows if the sum lies on the wrong side. Unlike the overflow flag, a
    /// comparison fuses with its branch.
    fn step(&mut self, from: Value, step: i64) -> (Value, Value) {
        let sum = self.builder.ins().iadd_imm_s(from, step);
        (
            sum,
            self.builder.ins().icmp(if step < 0 { IntCC::SignedGreaterThan } else { IntCC::SignedLessThan }, sum, from),
        )
    }

    fn divide(&mut self, operator: CheckedOp, a: Value, b: Value, site: Site) -> Value {
        let is_zero = self.builder.ins().icmp_imm_s(IntCC::Equal, b, 0);
        self.fail_if(is_zero, Trouble::DivisionByZero, site);
        if operator == CheckedOp::Remainder {
            return self.builder.ins().srem(a, b);
        }
        let is_least = self.builder.ins().icmp_imm_s(IntCC::Equal, a, i64::MIN);
        let is_negation = self.builder.ins().icmp_imm_s(IntCC::Equal, b, -1);
        let overflows = self.builder.ins().band(is_least, is_negation);
        self.fail_if(overflows, Trouble::Overflow, site);
        self.builder.ins().sdiv(a, b)
    }
}

fn conditions(comparison: Comparison) -> (IntCC, FloatCC) {
    match comparison {
        Comparison::Equal => (IntCC::Equal, FloatCC::Equal),
        Comparison::NotEqual => (IntCC::NotEqual, FloatCC::NotEqual),
        Comparison::Less => (IntCC::SignedLessThan, FloatCC::LessThan),
        Comparison::LessOrEqual => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
        Comparison::Greater => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
        Comparison::GreaterOrEqual => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
    }
}
