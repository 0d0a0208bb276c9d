//! Chooses instructions for arithmetic, with a constant as the second operand where there is one.

use rekind_ir::counted::Stmt;
use rekind_ir::{Atom, Binary, CheckedOp, Comparison, Scalar, Unary, Var};
use rekind_runtime::Site;

use super::Compiler;
use crate::assembler::Assembler;
use crate::encoding::Reg;

/// Emits an instruction with a result, a register and one more operand.
type Emit<B> = fn(&mut Assembler, Reg, Reg, B);
type EmitChecked<B> = fn(&mut Assembler, Reg, Reg, B, Site);

impl Compiler<'_> {
    pub(super) fn scalar(&mut self, var: Var, scalar: Scalar, statement: &Stmt) {
        match canonical(scalar) {
            Scalar::Unary(operator, a) => {
                let a = self.operand(a);
                let to = self.result(var, statement);
                unary(operator)(self.code, to, a);
            }
            Scalar::Binary(operator, a, b) => match (b.word(), with_int(operator), with_float(operator)) {
                (Some(word), Some(emit), _) => {
                    let (a, to) = (self.operand(a), self.result(var, statement));
                    emit(self.code, to, a, word as i64);
                }
                (Some(word), _, Some(emit)) => {
                    let (a, to) = (self.operand(a), self.result(var, statement));
                    emit(self.code, to, a, f64::from_bits(word));
                }
                _ => {
                    let (a, b, to) = (self.operand(a), self.operand(b), self.result(var, statement));
                    with_register(operator)(self.code, to, a, b);
                }
            },
            Scalar::Checked(operator @ (CheckedOp::Add | CheckedOp::Multiply), a, Atom::Int(b), site) => {
                let emit = if operator == CheckedOp::Add { Assembler::add_const } else { Assembler::mul_const };
                let (a, to) = (self.operand(a), self.result(var, statement));
                emit(self.code, to, a, b, site);
            }
            Scalar::Checked(operator, a, b, site) => {
                let (a, b, to) = (self.operand(a), self.operand(b), self.result(var, statement));
                checked(operator)(self.code, to, a, b, site);
            }
            Scalar::Choose(test, a, b) => {
                let (test, a, b) = (self.operand(test), self.operand(a), self.operand(b));
                let to = self.result(var, statement);
                self.code.choose(to, test, a, b);
            }
        }
    }
}

/// The same computation in a form that has a faster instruction.
fn canonical(scalar: Scalar) -> Scalar {
    use Binary::*;
    match scalar {
        Scalar::Binary(operator @ (Add | Multiply | And | Or | Xor | FloatAdd | FloatMultiply), a, b)
            if a.var().is_none() =>
        {
            Scalar::Binary(operator, b, a)
        }
        Scalar::Binary(Subtract, a, Atom::Int(b)) => Scalar::Binary(Add, a, Atom::Int(b.wrapping_neg())),
        Scalar::Binary(UnsignedDivide, a, Atom::Int(b)) if b.count_ones() == 1 => {
            Scalar::Binary(ShiftRight, a, Atom::Int(b.trailing_zeros().into()))
        }
        Scalar::Binary(UnsignedRemainder, a, Atom::Int(b)) if b.count_ones() == 1 => {
            Scalar::Binary(And, a, Atom::Int(b.wrapping_sub(1)))
        }
        Scalar::Checked(operator @ (CheckedOp::Add | CheckedOp::Multiply), a @ Atom::Int(_), b, site) => {
            Scalar::Checked(operator, b, a, site)
        }
        Scalar::Checked(CheckedOp::Subtract, a, Atom::Int(b), site) if b != i64::MIN => {
            Scalar::Checked(CheckedOp::Add, a, Atom::Int(-b), site)
        }
        Scalar::Checked(CheckedOp::Divide, a, b @ Atom::Int(..-1 | 1..), _) => Scalar::Binary(Divide, a, b),
        Scalar::Checked(CheckedOp::Remainder, a, b @ Atom::Int(..-1 | 1..), _) => Scalar::Binary(Remainder, a, b),
        other => other,
    }
}

fn unary(operator: Unary) -> fn(&mut Assembler, Reg, Reg) {
    match operator {
        Unary::FloatNegate => Assembler::fneg,
        Unary::FloatAbs => Assembler::fabs,
        Unary::Sqrt => Assembler::sqrt,
        Unary::Floor => Assembler::floor,
        Unary::Ceil => Assembler::ceil,
        Unary::ToFloat => Assembler::float,
        Unary::Truncate => Assembler::truncate,
    }
}

fn checked(operator: CheckedOp) -> EmitChecked<Reg> {
    match operator {
        CheckedOp::Add => Assembler::add,
        CheckedOp::Subtract => Assembler::sub,
        CheckedOp::Multiply => Assembler::mul,
        CheckedOp::Divide => Assembler::div,
        CheckedOp::Remainder => Assembler::rem,
    }
}

fn with_register(operator: Binary) -> Emit<Reg> {
    use Comparison::*;
    match operator {
        Binary::Add => Assembler::wrap_add,
        Binary::Subtract => Assembler::wrap_sub,
        Binary::Multiply => Assembler::wrap_mul,
        // These cannot fail, so their site is never read.
        Binary::Divide | Binary::UnsignedDivide => |code, to, a, b| code.div(to, a, b, Site::CALLER),
        Binary::Remainder | Binary::UnsignedRemainder => |code, to, a, b| code.rem(to, a, b, Site::CALLER),
        Binary::And => Assembler::and,
        Binary::Or => Assembler::or,
        Binary::Xor => Assembler::xor,
        Binary::ShiftLeft => Assembler::shl,
        Binary::ShiftRight => Assembler::shr,
        Binary::Int(Equal) => Assembler::eq,
        Binary::Int(NotEqual) => Assembler::ne,
        Binary::Int(Less) => Assembler::lt,
        Binary::Int(LessOrEqual) => Assembler::le,
        Binary::Int(Greater) => |code, to, a, b| code.lt(to, b, a),
        Binary::Int(GreaterOrEqual) => |code, to, a, b| code.le(to, b, a),
        Binary::Below => Assembler::below,
        Binary::Float(Equal) => Assembler::feq,
        Binary::Float(NotEqual) => Assembler::fne,
        Binary::Float(Less) => Assembler::flt,
        Binary::Float(LessOrEqual) => Assembler::fle,
        Binary::Float(Greater) => |code, to, a, b| code.flt(to, b, a),
        Binary::Float(GreaterOrEqual) => |code, to, a, b| code.fle(to, b, a),
        Binary::Order => Assembler::order,
        Binary::FloatAdd => Assembler::fadd,
        Binary::FloatSubtract => Assembler::fsub,
        Binary::FloatMultiply => Assembler::fmul,
        Binary::FloatDivide => Assembler::fdiv,
    }
}

fn with_int(operator: Binary) -> Option<Emit<i64>> {
    Some(match operator {
        Binary::Add => Assembler::wrap_add_const,
        Binary::Multiply => Assembler::wrap_mul_const,
        Binary::Divide | Binary::UnsignedDivide => Assembler::div_const,
        Binary::Remainder | Binary::UnsignedRemainder => Assembler::rem_const,
        Binary::And => Assembler::and_const,
        Binary::Or => Assembler::or_const,
        Binary::Xor => Assembler::xor_const,
        Binary::ShiftLeft => Assembler::shl_const,
        Binary::ShiftRight => Assembler::shr_const,
        _ => return None,
    })
}

fn with_float(operator: Binary) -> Option<Emit<f64>> {
    Some(match operator {
        Binary::FloatAdd => Assembler::fadd_const,
        Binary::FloatSubtract => Assembler::fsub_const,
        Binary::FloatMultiply => Assembler::fmul_const,
        Binary::FloatDivide => Assembler::fdiv_const,
        _ => return None,
    })
}
