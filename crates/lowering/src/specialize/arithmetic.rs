//! Translates arithmetic. The representation of a number says whether it is an `Int` or a `Float`, and where that is
//! evidence, the code branches on it.
//!
//! ```text
//! x + y, of Int            checked x + y
//! x + y, of Float          x +. y
//! x + y, of a :: Num       if Num_a: x +. y    else: checked x + y
//! ```

use rekind_ir::pure::Op;
use rekind_ir::{Atom, Binary, CheckedOp, Comparison, RepAtom, Scalar, Unary};
use rekind_runtime::Site;

use super::translator::Translator;
use crate::indexed::Arithmetic;

impl Translator<'_, '_> {
    /// Emits `on_float` or `on_int`, as the representation `number_rep` says, or both under a test if that is known
    /// only at run time.
    pub(super) fn float_or_int(
        &mut self,
        number_rep: RepAtom,
        result_rep: RepAtom,
        on_float: impl FnOnce(&mut Self) -> Atom,
        on_int: impl FnOnce(&mut Self) -> Atom,
    ) -> Atom {
        match number_rep {
            // The evidence for `Int` is zero.
            RepAtom::Dynamic(evidence) => self.if_else(result_rep, evidence.into(), on_float, on_int),
            RepAtom::FLOAT => on_float(self),
            RepAtom::Known(_) => on_int(self),
        }
    }

    /// Returns the number that an integer literal stands for, which may be a float.
    pub(super) fn integer_literal(&mut self, value: i64, rep: RepAtom) -> Atom {
        self.float_or_int(rep, rep, |_| Atom::Float((value as f64).to_bits()), |_| Atom::Int(value))
    }

    pub(super) fn arithmetic(
        &mut self,
        operator: Arithmetic,
        left: Atom,
        right: Atom,
        rep: RepAtom,
        site: Site,
    ) -> Atom {
        let (float_operator, int_operator) = match operator {
            Arithmetic::Add => (Binary::FloatAdd, CheckedOp::Add),
            Arithmetic::Subtract => (Binary::FloatSubtract, CheckedOp::Subtract),
            Arithmetic::Multiply => (Binary::FloatMultiply, CheckedOp::Multiply),
            Arithmetic::Divide => (Binary::FloatDivide, CheckedOp::Divide),
            // Only integers have a remainder.
            Arithmetic::Remainder => return self.emit_checked(CheckedOp::Remainder, left, right, site),
        };
        self.float_or_int(
            rep,
            rep,
            |translator| translator.emit_scalar(RepAtom::FLOAT, Scalar::Binary(float_operator, left, right)),
            |translator| translator.emit_checked(int_operator, left, right, site),
        )
    }

    pub(super) fn negate(&mut self, operand: Atom, rep: RepAtom, site: Site) -> Atom {
        self.float_or_int(
            rep,
            rep,
            |translator| translator.emit_scalar(RepAtom::FLOAT, Scalar::Unary(Unary::FloatNegate, operand)),
            |translator| translator.negate_int(operand, site),
        )
    }

    fn negate_int(&mut self, operand: Atom, site: Site) -> Atom {
        self.emit_checked(CheckedOp::Subtract, Atom::Int(0), operand, site)
    }

    pub(super) fn absolute_value(&mut self, operand: Atom, rep: RepAtom, site: Site) -> Atom {
        self.float_or_int(
            rep,
            rep,
            |translator| translator.emit_scalar(RepAtom::FLOAT, Scalar::Unary(Unary::FloatAbs, operand)),
            |translator| translator.absolute_int(operand, site),
        )
    }

    fn absolute_int(&mut self, operand: Atom, site: Site) -> Atom {
        // The negation overflows just when the absolute value does, so no branch is needed.
        let negated = self.negate_int(operand, site);
        let is_negative = self.emit_int_binary(Binary::IntCompare(Comparison::Less), operand, Atom::Int(0));
        self.emit_scalar(RepAtom::INT, Scalar::Choose(is_negative, negated, operand))
    }

    /// Emits a binary operation that cannot fail, and whose result is an integer or a truth value.
    pub(super) fn emit_int_binary(&mut self, operator: Binary, left: Atom, right: Atom) -> Atom {
        self.emit_scalar(RepAtom::INT, Scalar::Binary(operator, left, right))
    }

    fn emit_checked(&mut self, operator: CheckedOp, left: Atom, right: Atom, site: Site) -> Atom {
        self.emit_scalar(RepAtom::INT, Scalar::Checked(operator, left, right, site))
    }

    fn emit_scalar(&mut self, rep: RepAtom, scalar: Scalar) -> Atom {
        self.emit(rep, Op::Scalar(scalar))
    }
}
