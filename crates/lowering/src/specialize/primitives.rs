//! Primitives, into native calls and operations of the engines.

use rekind_runtime::object::ARRAY_ELEMENTS;
use rekind_runtime::primitive::{Implementation, Intrinsic, Primitive};
use rekind_runtime::{Site, vector};

use super::Translator;
use rekind_ir::pure::{Op, Place};
use rekind_ir::{Atom, Binary, CheckedOp, Comparison, RepAtom, Scalar, Unary};

impl Translator<'_, '_> {
    pub(super) fn primitive(
        &mut self,
        primitive: &Primitive,
        evidence: &[Atom],
        operands: &[Atom],
        result: RepAtom,
        site: Site,
    ) -> Atom {
        let intrinsic = match primitive.implementation {
            Implementation::Intrinsic(intrinsic) => intrinsic,
            Implementation::Native(native) => {
                return self.emit(result, Op::Native(native, [evidence, operands].concat(), site));
            }
        };
        let first = operands[0];
        let element = |array: usize| Place { index: first, ..Place::fixed(operands[array], ARRAY_ELEMENTS) };
        let unary = |operator: Unary| Op::Scalar(Scalar::Unary(operator, first));
        let binary = |operator: Binary| Op::Scalar(Scalar::Binary(operator, first, operands[1]));
        let op = match intrinsic {
            Intrinsic::WrappingAdd => binary(Binary::Add),
            Intrinsic::WrappingSub => binary(Binary::Subtract),
            Intrinsic::WrappingMul => binary(Binary::Multiply),
            Intrinsic::BitAnd => binary(Binary::And),
            Intrinsic::BitOr => binary(Binary::Or),
            Intrinsic::BitXor => binary(Binary::Xor),
            Intrinsic::ShiftLeft => binary(Binary::ShiftLeft),
            Intrinsic::ShiftRight => binary(Binary::ShiftRight),
            Intrinsic::Below => binary(Binary::Below),
            Intrinsic::ToFloat => unary(Unary::ToFloat),
            Intrinsic::Truncate => unary(Unary::Truncate),
            Intrinsic::Sqrt => unary(Unary::Sqrt),
            Intrinsic::Floor => unary(Unary::Floor),
            Intrinsic::Ceil => unary(Unary::Ceil),
            Intrinsic::Abs => return self.by_number(result, result, |this, float| this.abs(first, float, site)),
            Intrinsic::Compare => return self.order(evidence[0], first, operands[1], site),
            Intrinsic::ArrayLength => Op::Length(first),
            Intrinsic::ArrayGet => Op::Select(element(1)),
            Intrinsic::ArrayUnshare => Op::Unshare(first, site),
            Intrinsic::ArrayTake => Op::Take(element(1)),
            Intrinsic::ArrayPut => Op::Put(element(2), operands[1]),
            Intrinsic::ArrayRetag => Op::Retag(first, RepAtom::from_evidence(evidence[1])),
            Intrinsic::ArrayGrow => Op::Native(&vector::GROW, vec![first], site),
        };
        self.emit(result, op)
    }

    /// The negation overflows just when the absolute value does, so no branch is needed.
    fn abs(&mut self, number: Atom, float: bool, site: Site) -> Atom {
        if float {
            return self.unary(Unary::FloatAbs, number);
        }
        let negated = self.checked(CheckedOp::Subtract, Atom::Int(0), number, site);
        let negative = self.binary(Binary::Int(Comparison::Less), number, Atom::Int(0));
        self.scalar(Scalar::Choose(negative, negated, number))
    }
}
