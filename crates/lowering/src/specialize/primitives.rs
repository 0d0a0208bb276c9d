//! Translates primitives. A native primitive becomes a call into the runtime, which takes the evidence first. An
//! intrinsic becomes operations of the IR.

use rekind_ir::pure::{Op, Place};
use rekind_ir::{Atom, Binary, Comparison, RepAtom, Scalar, Unary, Width};
use rekind_runtime::object::ARRAY_FIRST_ELEMENT_SLOT;
use rekind_runtime::primitive::{Implementation, Intrinsic, Primitive};
use rekind_runtime::{Rep, Site, builtin};

use super::translator::Translator;

const BYTE_EVIDENCE: Atom = Atom::Int(Rep::Byte as i64);

impl Translator<'_, '_> {
    /// Applies a primitive to all its evidence and operands. The result has the representation `rep`.
    pub(super) fn primitive(
        &mut self,
        primitive: &Primitive,
        evidence: &[Atom],
        operands: &[Atom],
        rep: RepAtom,
        site: Site,
    ) -> Atom {
        match primitive.implementation {
            Implementation::Native(native) => self.emit(rep, Op::Native(native, [evidence, operands].concat(), site)),
            Implementation::Intrinsic(intrinsic) => self.intrinsic(intrinsic, evidence, operands, rep, site),
        }
    }

    /// Emits an intrinsic. The type that [`Intrinsic`] documents for it gives the order of the evidence and operands.
    fn intrinsic(
        &mut self,
        intrinsic: Intrinsic,
        evidence: &[Atom],
        operands: &[Atom],
        rep: RepAtom,
        site: Site,
    ) -> Atom {
        let op = match intrinsic {
            Intrinsic::WrappingAdd => binary(Binary::Add, operands),
            Intrinsic::WrappingSub => binary(Binary::Subtract, operands),
            Intrinsic::WrappingMul => binary(Binary::Multiply, operands),
            Intrinsic::BitAnd => binary(Binary::And, operands),
            Intrinsic::BitOr => binary(Binary::Or, operands),
            Intrinsic::BitXor => binary(Binary::Xor, operands),
            Intrinsic::ShiftLeft => binary(Binary::ShiftLeft, operands),
            Intrinsic::ShiftRight => binary(Binary::ShiftRight, operands),
            Intrinsic::UnsignedLess => binary(Binary::UnsignedLess, operands),
            Intrinsic::ToFloat => unary(Unary::ToFloat, operands),
            Intrinsic::Truncate => unary(Unary::Truncate, operands),
            Intrinsic::Sqrt => unary(Unary::Sqrt, operands),
            Intrinsic::Floor => unary(Unary::Floor, operands),
            Intrinsic::Ceil => unary(Unary::Ceil, operands),
            Intrinsic::Abs => return self.absolute_value(operands[0], rep, site),
            Intrinsic::Compare => {
                let descriptor = evidence[0];
                return self.order(descriptor, operands[0], operands[1], site);
            }
            Intrinsic::ArrayLength => Op::Length(operands[0]),
            Intrinsic::ArrayGet => Op::Select(element(evidence[0], operands[0], operands[1])),
            Intrinsic::ArrayUnshare => Op::Unshare(operands[0], site),
            Intrinsic::ArrayTake => Op::Take(element(evidence[0], operands[0], operands[1])),
            Intrinsic::ArrayPut => {
                let &[index, value, array] = operands else { unreachable!("`ArrayPut` has three operands") };
                Op::Put(element(evidence[0], index, array), value)
            }
            Intrinsic::ArrayFits => return self.have_same_width(evidence[0], evidence[1]),
            Intrinsic::ArrayRetag => {
                let new_element_rep = RepAtom::from_evidence(evidence[1]);
                Op::Retag(operands[0], new_element_rep)
            }
            Intrinsic::ArrayGrow => Op::Native(&builtin::ARRAY_GROW, vec![operands[0]], site),
        };
        self.emit(rep, op)
    }

    /// Tests whether the elements of arrays are of one size for two representations, which are given as evidence.
    fn have_same_width(&mut self, left: Atom, right: Atom) -> Atom {
        if left.var().is_none() && right.var().is_none() {
            return Atom::Int((element_width(left) == element_width(right)).into());
        }
        let is_equal = Binary::IntCompare(Comparison::Equal);
        let is_left_byte = self.emit_int_binary(is_equal, left, BYTE_EVIDENCE);
        let is_right_byte = self.emit_int_binary(is_equal, right, BYTE_EVIDENCE);
        self.emit_int_binary(is_equal, is_left_byte, is_right_byte)
    }
}

fn unary(operator: Unary, operands: &[Atom]) -> Op {
    Op::Scalar(Scalar::Unary(operator, operands[0]))
}

fn binary(operator: Binary, operands: &[Atom]) -> Op {
    Op::Scalar(Scalar::Binary(operator, operands[0], operands[1]))
}

/// Returns the place of an array's element, whose representation is given as evidence.
fn element(evidence: Atom, index: Atom, array: Atom) -> Place {
    Place { index, is_element: true, width: element_width(evidence), ..Place::fixed(array, ARRAY_FIRST_ELEMENT_SLOT) }
}

fn element_width(evidence: Atom) -> Width {
    match evidence {
        BYTE_EVIDENCE => Width::Byte,
        Atom::Var(_) => Width::Dynamic,
        _ => Width::Word,
    }
}
