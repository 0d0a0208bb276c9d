//! Chooses instructions for arithmetic, with a constant as the second operand wherever an instruction can hold it.
//!
//! ```text
//! counted                   bytecode
//! b = 1 + a                 wrap_add_const  r1, r0, 1
//! c = checked b - 3         add_const       r1, r1, -3
//! d = c > a                 lt              r0, r0, r1
//! ```

use rekind_ir::counted::Stmt;
use rekind_ir::{Atom, Binary, CheckedOp, Comparison, Scalar, Unary, Var};
use rekind_runtime::Site;

use super::Compiler;
use crate::assembler::Assembler;
use crate::encoding::Reg;

/// Emits an instruction, given the registers of its result and its operand.
type EmitUnary = fn(&mut Assembler, Reg, Reg);
/// Emits an instruction, given the registers of its result and its first operand, and then its second operand.
type EmitBinary<Second> = fn(&mut Assembler, Reg, Reg, Second);
/// Emits an instruction that can fail, given what an [`EmitBinary`] takes and then the site.
type EmitChecked<Second> = fn(&mut Assembler, Reg, Reg, Second, Site);

impl Compiler<'_> {
    pub(super) fn scalar(&mut self, var: Var, scalar: Scalar, statement: &Stmt) {
        match fastest_form(scalar) {
            Scalar::Unary(operator, a) => {
                let a = self.operand(a);
                let to = self.define_result(var, statement);
                unary_instruction(operator)(self.code, to, a);
            }
            Scalar::Binary(operator, a, b) => self.binary(var, operator, a, b, statement),
            Scalar::Checked(operator, a, b, site) => self.checked(var, operator, a, b, site, statement),
            Scalar::Choose(test, a, b) => {
                let test = self.operand(test);
                let a = self.operand(a);
                let b = self.operand(b);
                let to = self.define_result(var, statement);
                self.code.choose(to, test, a, b);
            }
        }
    }

    fn binary(&mut self, var: Var, operator: Binary, a: Atom, b: Atom, statement: &Stmt) {
        let a = self.operand(a);
        if let Some(word) = b.word()
            && let Some(emit) = instruction_with_int(operator)
        {
            let to = self.define_result(var, statement);
            emit(self.code, to, a, word as i64);
        } else if let Some(word) = b.word()
            && let Some(emit) = instruction_with_float(operator)
        {
            let to = self.define_result(var, statement);
            emit(self.code, to, a, f64::from_bits(word));
        } else {
            let b = self.operand(b);
            let to = self.define_result(var, statement);
            binary_instruction(operator)(self.code, to, a, b);
        }
    }

    fn checked(&mut self, var: Var, operator: CheckedOp, a: Atom, b: Atom, site: Site, statement: &Stmt) {
        let a = self.operand(a);
        if let Atom::Int(b) = b
            && let Some(emit) = checked_instruction_with_int(operator)
        {
            let to = self.define_result(var, statement);
            emit(self.code, to, a, b, site);
        } else {
            let b = self.operand(b);
            let to = self.define_result(var, statement);
            checked_instruction(operator)(self.code, to, a, b, site);
        }
    }
}

/// Returns the same computation in the form that has the fastest instruction.
fn fastest_form(scalar: Scalar) -> Scalar {
    match scalar {
        // Only the second operand of an instruction can be a constant.
        Scalar::Binary(operator, a, b) if is_commutative(operator) && a.var().is_none() => {
            Scalar::Binary(operator, b, a)
        }
        Scalar::Checked(operator @ (CheckedOp::Add | CheckedOp::Multiply), a @ Atom::Int(_), b, site) => {
            Scalar::Checked(operator, b, a, site)
        }

        // No instruction subtracts an integer constant, so its negation is added.
        Scalar::Binary(Binary::Subtract, a, Atom::Int(b)) => {
            Scalar::Binary(Binary::Add, a, Atom::Int(b.wrapping_neg()))
        }
        Scalar::Checked(CheckedOp::Subtract, a, Atom::Int(b), site) if b != i64::MIN => {
            Scalar::Checked(CheckedOp::Add, a, Atom::Int(-b), site)
        }

        // Dividing a number that is not negative by a power of two needs only a shift or a mask.
        Scalar::Binary(Binary::UnsignedDivide, a, Atom::Int(b)) if b.count_ones() == 1 => {
            Scalar::Binary(Binary::ShiftRight, a, Atom::Int(b.trailing_zeros().into()))
        }
        Scalar::Binary(Binary::UnsignedRemainder, a, Atom::Int(b)) if b.count_ones() == 1 => {
            Scalar::Binary(Binary::And, a, Atom::Int(b.wrapping_sub(1)))
        }

        // A division by a constant other than 0 and -1 cannot fail.
        Scalar::Checked(CheckedOp::Divide, a, Atom::Int(b), _) if b != 0 && b != -1 => {
            Scalar::Binary(Binary::Divide, a, Atom::Int(b))
        }
        Scalar::Checked(CheckedOp::Remainder, a, Atom::Int(b), _) if b != 0 && b != -1 => {
            Scalar::Binary(Binary::Remainder, a, Atom::Int(b))
        }

        other => other,
    }
}

/// Whether an arithmetic or bitwise operator gives the same result with its operands the other way round.
fn is_commutative(operator: Binary) -> bool {
    use Binary::{Add, And, FloatAdd, FloatMultiply, Multiply, Or, Xor};
    matches!(operator, Add | Multiply | And | Or | Xor | FloatAdd | FloatMultiply)
}

fn unary_instruction(operator: Unary) -> EmitUnary {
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

fn checked_instruction(operator: CheckedOp) -> EmitChecked<Reg> {
    match operator {
        CheckedOp::Add => Assembler::add,
        CheckedOp::Subtract => Assembler::sub,
        CheckedOp::Multiply => Assembler::mul,
        CheckedOp::Divide => Assembler::div,
        CheckedOp::Remainder => Assembler::rem,
    }
}

/// Returns the instruction for a checked operator whose second operand is a constant, if there is one.
fn checked_instruction_with_int(operator: CheckedOp) -> Option<EmitChecked<i64>> {
    match operator {
        CheckedOp::Add => Some(Assembler::add_const),
        CheckedOp::Multiply => Some(Assembler::mul_const),
        CheckedOp::Subtract | CheckedOp::Divide | CheckedOp::Remainder => None,
    }
}

fn binary_instruction(operator: Binary) -> EmitBinary<Reg> {
    use Comparison::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
    match operator {
        Binary::Add => Assembler::wrap_add,
        Binary::Subtract => Assembler::wrap_sub,
        Binary::Multiply => Assembler::wrap_mul,
        // These divisions cannot fail, so the checked instructions serve, and their site is never read.
        Binary::Divide | Binary::UnsignedDivide => |code, to, a, b| code.div(to, a, b, Site::CALLER),
        Binary::Remainder | Binary::UnsignedRemainder => |code, to, a, b| code.rem(to, a, b, Site::CALLER),
        Binary::And => Assembler::and,
        Binary::Or => Assembler::or,
        Binary::Xor => Assembler::xor,
        Binary::ShiftLeft => Assembler::shl,
        Binary::ShiftRight => Assembler::shr,
        Binary::IntCompare(Equal) => Assembler::eq,
        Binary::IntCompare(NotEqual) => Assembler::ne,
        Binary::IntCompare(Less) => Assembler::lt,
        Binary::IntCompare(LessOrEqual) => Assembler::le,
        Binary::IntCompare(Greater) => |code, to, a, b| code.lt(to, b, a),
        Binary::IntCompare(GreaterOrEqual) => |code, to, a, b| code.le(to, b, a),
        Binary::UnsignedLess => Assembler::below,
        Binary::FloatCompare(Equal) => Assembler::feq,
        Binary::FloatCompare(NotEqual) => Assembler::fne,
        Binary::FloatCompare(Less) => Assembler::flt,
        Binary::FloatCompare(LessOrEqual) => Assembler::fle,
        Binary::FloatCompare(Greater) => |code, to, a, b| code.flt(to, b, a),
        Binary::FloatCompare(GreaterOrEqual) => |code, to, a, b| code.fle(to, b, a),
        Binary::ThreeWayCompare => Assembler::order,
        Binary::FloatAdd => Assembler::fadd,
        Binary::FloatSubtract => Assembler::fsub,
        Binary::FloatMultiply => Assembler::fmul,
        Binary::FloatDivide => Assembler::fdiv,
    }
}

/// Returns the instruction for an operator whose second operand is an integer constant, if there is one.
fn instruction_with_int(operator: Binary) -> Option<EmitBinary<i64>> {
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

/// Returns the instruction for an operator whose second operand is a float constant, if there is one.
fn instruction_with_float(operator: Binary) -> Option<EmitBinary<f64>> {
    Some(match operator {
        Binary::FloatAdd => Assembler::fadd_const,
        Binary::FloatSubtract => Assembler::fsub_const,
        Binary::FloatMultiply => Assembler::fmul_const,
        Binary::FloatDivide => Assembler::fdiv_const,
        _ => return None,
    })
}
