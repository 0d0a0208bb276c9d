//! Operations on integers and floats, with the checks for overflow and for division by zero.

mod division;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, SourceLoc, Type, Value};
use rekind_ir::{Atom, Binary, CheckedOp, Comparison, Scalar, Unary};
use rekind_runtime::Site;

use super::Emitter;
use crate::instructions;
use crate::peephole::CheckLocations;
use crate::trap::TrapCode;

impl Emitter<'_, '_, '_> {
    /// Emits a scalar operation. A choice between two atoms produces `result_type`.
    pub(super) fn scalar(&mut self, scalar: Scalar, result_type: Type) -> Value {
        match scalar {
            Scalar::Unary(operator, operand) => self.unary(operator, operand),
            Scalar::Binary(operator, left, right) => self.binary(operator, left, right),
            Scalar::Checked(operator, left, right, site) => self.checked(operator, left, right, site),
            Scalar::Choose(condition, if_true, if_false) => {
                let condition = self.condition(condition);
                let if_true = self.converted(if_true, result_type);
                let if_false = self.converted(if_false, result_type);
                self.builder.ins().select(condition, if_true, if_false)
            }
        }
    }

    fn unary(&mut self, operator: Unary, operand: Atom) -> Value {
        let operand_type = if operator == Unary::ToFloat { I64 } else { F64 };
        let operand = self.converted(operand, operand_type);
        let ins = self.builder.ins();
        match operator {
            Unary::FloatNegate => ins.fneg(operand),
            Unary::FloatAbs => ins.fabs(operand),
            Unary::Sqrt => ins.sqrt(operand),
            Unary::Floor => ins.floor(operand),
            Unary::Ceil => ins.ceil(operand),
            Unary::ToFloat => ins.fcvt_from_sint(F64, operand),
            Unary::Truncate => ins.fcvt_to_sint_sat(I64, operand),
        }
    }

    /// Emits a binary operation that cannot fail.
    fn binary(&mut self, operator: Binary, left: Atom, right: Atom) -> Value {
        let left = self.converted(left, operand_type(operator));
        let right = self.converted(right, operand_type(operator));
        if let Some(result) = self.divide_small(operator, left, right) {
            return result;
        }
        let ins = self.builder.ins();
        match operator {
            Binary::Add => ins.iadd(left, right),
            Binary::Subtract => ins.isub(left, right),
            Binary::Multiply => ins.imul(left, right),
            Binary::Divide => ins.sdiv(left, right),
            Binary::Remainder => ins.srem(left, right),
            Binary::UnsignedDivide => ins.udiv(left, right),
            Binary::UnsignedRemainder => ins.urem(left, right),
            Binary::And => ins.band(left, right),
            Binary::Or => ins.bor(left, right),
            Binary::Xor => ins.bxor(left, right),
            Binary::ShiftLeft => ins.ishl(left, right),
            Binary::ShiftRight => ins.sshr(left, right),
            Binary::IntCompare(comparison) => ins.icmp(int_condition(comparison), left, right),
            Binary::UnsignedLess => ins.icmp(IntCC::UnsignedLessThan, left, right),
            Binary::FloatCompare(comparison) => ins.fcmp(float_condition(comparison), left, right),
            Binary::ThreeWayCompare => {
                instructions::three_way_compare(self.builder, IntCC::SignedGreaterThan, left, right)
            }
            Binary::FloatAdd => ins.fadd(left, right),
            Binary::FloatSubtract => ins.fsub(left, right),
            Binary::FloatMultiply => ins.fmul(left, right),
            Binary::FloatDivide => ins.fdiv(left, right),
        }
    }

    /// Emits an integer operation that fails at `site` if it has no exact result.
    fn checked(&mut self, operator: CheckedOp, left_atom: Atom, right_atom: Atom, site: Site) -> Value {
        let left = self.word(left_atom);
        let right = self.word(right_atom);
        match (operator, left_atom, right_atom) {
            (CheckedOp::Add, _, Atom::Int(constant)) => self.checked_add_constant(left, constant, site),
            (CheckedOp::Add, Atom::Int(constant), _) => self.checked_add_constant(right, constant, site),
            (CheckedOp::Subtract, _, Atom::Int(constant)) if constant != i64::MIN => {
                self.checked_add_constant(left, -constant, site)
            }
            (CheckedOp::Add, ..) => {
                self.check_overflow_flag(site, |emitter| emitter.builder.ins().sadd_overflow(left, right))
            }
            (CheckedOp::Subtract, ..) => {
                self.check_overflow_flag(site, |emitter| emitter.builder.ins().ssub_overflow(left, right))
            }
            (CheckedOp::Multiply, ..) => {
                self.check_overflow_flag(site, |emitter| emitter.builder.ins().smul_overflow(left, right))
            }
            (CheckedOp::Divide, ..) => self.checked_divide(left, right, site),
            (CheckedOp::Remainder, ..) => {
                // The remainder of the least integer by -1 is zero, so a remainder never overflows.
                self.check_divisor(right, site);
                self.builder.ins().srem(left, right)
            }
        }
    }

    /// Adds a constant, which overflows exactly if the sum lies on the wrong side of the operand. That
    /// is tested by a comparison, which the processor can fuse with its branch, unlike a test of the overflow flag.
    fn checked_add_constant(&mut self, operand: Value, constant: i64, site: Site) -> Value {
        let sum = self.builder.ins().iadd_imm_s(operand, constant);
        let wrong_side = if constant < 0 { IntCC::SignedGreaterThan } else { IntCC::SignedLessThan };
        let overflows = self.builder.ins().icmp(wrong_side, sum, operand);
        self.trap_if(overflows, TrapCode::IntegerOverflow, site);
        sum
    }

    /// Emits an operation that gives a result and an overflow flag, and a check of that flag. Both get
    /// the source locations by which [`crate::peephole`] finds them in the machine code.
    fn check_overflow_flag(&mut self, site: Site, emit_operation: impl FnOnce(&mut Self) -> (Value, Value)) -> Value {
        let locations = CheckLocations::for_check(self.overflow_flag_checks);
        self.overflow_flag_checks += 1;
        self.builder.set_srcloc(locations.operation);
        let (result, overflows) = emit_operation(self);
        self.builder.set_srcloc(locations.branch);
        self.trap_if(overflows, TrapCode::IntegerOverflow, site);
        self.builder.set_srcloc(SourceLoc::default());
        result
    }

    fn checked_divide(&mut self, dividend: Value, divisor: Value, site: Site) -> Value {
        self.check_divisor(divisor, site);
        let is_least_dividend = self.builder.ins().icmp_imm_s(IntCC::Equal, dividend, i64::MIN);
        let is_divisor_minus_one = self.builder.ins().icmp_imm_s(IntCC::Equal, divisor, -1);
        let overflows = self.builder.ins().band(is_least_dividend, is_divisor_minus_one);
        self.trap_if(overflows, TrapCode::IntegerOverflow, site);
        self.builder.ins().sdiv(dividend, divisor)
    }

    /// Fails if a divisor is zero.
    fn check_divisor(&mut self, divisor: Value, site: Site) {
        let is_zero = self.builder.ins().icmp_imm_s(IntCC::Equal, divisor, 0);
        self.trap_if(is_zero, TrapCode::DivisionByZero, site);
    }
}

fn operand_type(operator: Binary) -> Type {
    match operator {
        Binary::FloatCompare(_)
        | Binary::FloatAdd
        | Binary::FloatSubtract
        | Binary::FloatMultiply
        | Binary::FloatDivide => F64,
        _ => I64,
    }
}

fn int_condition(comparison: Comparison) -> IntCC {
    match comparison {
        Comparison::Equal => IntCC::Equal,
        Comparison::NotEqual => IntCC::NotEqual,
        Comparison::Less => IntCC::SignedLessThan,
        Comparison::LessOrEqual => IntCC::SignedLessThanOrEqual,
        Comparison::Greater => IntCC::SignedGreaterThan,
        Comparison::GreaterOrEqual => IntCC::SignedGreaterThanOrEqual,
    }
}

fn float_condition(comparison: Comparison) -> FloatCC {
    match comparison {
        Comparison::Equal => FloatCC::Equal,
        Comparison::NotEqual => FloatCC::NotEqual,
        Comparison::Less => FloatCC::LessThan,
        Comparison::LessOrEqual => FloatCC::LessThanOrEqual,
        Comparison::Greater => FloatCC::GreaterThan,
        Comparison::GreaterOrEqual => FloatCC::GreaterThanOrEqual,
    }
}
