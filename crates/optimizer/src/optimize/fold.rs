//! Arithmetic at compile time: constants, identities, and checks that cannot fire.
//!
//! An operation that would fail is left to fail at run time. Floats are never reassociated.

use rekind_runtime::Word;

use super::facts::{Definition, Facts};
use super::ranges::Range;
use rekind_ir::{Atom, Binary, CheckedOp, Comparison, Scalar, Unary};

pub enum Folded {
    Atom(Atom),
    Scalar(Scalar, Range),
}

pub fn fold(facts: &Facts, scalar: Scalar) -> Folded {
    let folded = match scalar {
        Scalar::Unary(operator, a) => match a.word() {
            Some(word) => Folded::Atom(evaluate_unary(operator, word)),
            None => Folded::Scalar(scalar, Range::ANY),
        },
        Scalar::Binary(operator, a, b) => binary(facts, operator, a, b),
        Scalar::Checked(operator, a, b, _) => {
            let (dividend, divisor) = (facts.range(a), facts.range(b));
            let constant =
                dividend.constant().zip(divisor.constant()).and_then(|(a, b)| evaluate_checked(operator, a, b));
            match (constant, dividend.checked(operator, divisor)) {
                (Some(result), _) => Folded::Atom(Atom::Int(result)),
                (None, (_, true)) => binary(facts, unchecked(operator), a, b),
                (None, (range, false)) => return Folded::Scalar(scalar, range),
            }
        }
        Scalar::Choose(condition, a, b) => match (condition, a, b) {
            (Atom::Int(0), ..) => Folded::Atom(b),
            (Atom::Int(_), ..) => Folded::Atom(a),
            _ if a == b => Folded::Atom(a),
            (_, Atom::Int(1), Atom::Int(0)) if facts.range(condition) == Range::BOOL => Folded::Atom(condition),
            _ => Folded::Scalar(scalar, facts.range(a).union(facts.range(b))),
        },
    };
    match folded {
        Folded::Scalar(_, Range { low, high }) if low == high => Folded::Atom(Atom::Int(low)),
        other => other,
    }
}

fn unchecked(operator: CheckedOp) -> Binary {
    match operator {
        CheckedOp::Add => Binary::Add,
        CheckedOp::Subtract => Binary::Subtract,
        CheckedOp::Multiply => Binary::Multiply,
        CheckedOp::Divide => Binary::Divide,
        CheckedOp::Remainder => Binary::Remainder,
    }
}

fn binary(facts: &Facts, operator: Binary, a: Atom, b: Atom) -> Folded {
    use Binary::*;
    if let Some(result) = a.word().zip(b.word()).and_then(|(a, b)| evaluate(operator, a, b)) {
        return Folded::Atom(result);
    }
    let (left, right) = (facts.range(a), facts.range(b));
    match (operator, a, b) {
        (Add | Multiply | And | Or | Xor, Atom::Int(_), Atom::Var(_)) => binary(facts, operator, b, a),
        (Int(comparison), Atom::Int(_), Atom::Var(_)) => binary(facts, Int(comparison.swapped()), b, a),
        (Add | Subtract | Or | Xor | ShiftLeft | ShiftRight, _, Atom::Int(0)) => Folded::Atom(a),
        (Multiply | Divide | UnsignedDivide, _, Atom::Int(1)) => Folded::Atom(a),
        (Divide, ..) if left.low >= 0 && right.low > 0 => binary(facts, UnsignedDivide, a, b),
        (Remainder, ..) if left.low >= 0 && right.low > 0 => binary(facts, UnsignedRemainder, a, b),
        (UnsignedRemainder, ..) if left.low >= 0 && left.high < right.low => Folded::Atom(a),
        (Below, ..) if left.low >= 0 && right.low >= 0 => binary(facts, Int(Comparison::Less), a, b),
        (Int(comparison), ..) => compare(facts, comparison, a, b),
        _ => Folded::Scalar(Scalar::Binary(operator, a, b), left.binary(operator, right)),
    }
}

fn compare(facts: &Facts, comparison: Comparison, a: Atom, b: Atom) -> Folded {
    let same = (a == b).then(|| comparison.holds(0, 0));
    if let Some(outcome) = same.or(facts.range(a).decide(comparison, facts.range(b))) {
        return Folded::Atom(Atom::Int(outcome.into()));
    }
    let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
    match (facts.definition(a), b) {
        (&Definition::Scalar(Scalar::Binary(Binary::Order, x, y)), Atom::Int(0)) => {
            binary(facts, Binary::Int(comparison), x, y)
        }
        (&Definition::Scalar(Scalar::Binary(Binary::Int(inner), x, y)), Atom::Int(bit @ (0 | 1))) if is_equality => {
            let negates = (comparison == Comparison::Equal) == (bit == 0);
            binary(facts, Binary::Int(if negates { inner.negated() } else { inner }), x, y)
        }
        // A block is not the word of a constructor without arguments.
        (Definition::Make(..), Atom::Int(_)) if is_equality => {
            Folded::Atom(Atom::Int((comparison == Comparison::NotEqual).into()))
        }
        _ => Folded::Scalar(Scalar::Binary(Binary::Int(comparison), a, b), Range::BOOL),
    }
}

fn float(value: f64) -> Atom {
    Atom::Float(value.to_bits())
}

fn evaluate_unary(operator: Unary, word: Word) -> Atom {
    let x = f64::from_bits(word);
    match operator {
        Unary::FloatNegate => float(-x),
        Unary::FloatAbs => float(x.abs()),
        Unary::Sqrt => float(x.sqrt()),
        Unary::Floor => float(x.floor()),
        Unary::Ceil => float(x.ceil()),
        Unary::ToFloat => float(word as i64 as f64),
        Unary::Truncate => Atom::Int(x as i64),
    }
}

/// `None` for a division that only dead code can hold.
pub fn evaluate(operator: Binary, left: Word, right: Word) -> Option<Atom> {
    let (a, b, x, y) = (left as i64, right as i64, f64::from_bits(left), f64::from_bits(right));
    Some(Atom::Int(match operator {
        Binary::Add => a.wrapping_add(b),
        Binary::Subtract => a.wrapping_sub(b),
        Binary::Multiply => a.wrapping_mul(b),
        Binary::Divide | Binary::UnsignedDivide => a.checked_div(b)?,
        Binary::Remainder | Binary::UnsignedRemainder => a.checked_rem(b)?,
        Binary::And => a & b,
        Binary::Or => a | b,
        Binary::Xor => a ^ b,
        Binary::ShiftLeft => a << (b & 63),
        Binary::ShiftRight => a >> (b & 63),
        Binary::Int(comparison) => comparison.holds(a, b).into(),
        Binary::Below => (left < right).into(),
        Binary::Float(comparison) => comparison.holds(x, y).into(),
        Binary::Order => a.cmp(&b) as i64,
        Binary::FloatAdd => return Some(float(x + y)),
        Binary::FloatSubtract => return Some(float(x - y)),
        Binary::FloatMultiply => return Some(float(x * y)),
        Binary::FloatDivide => return Some(float(x / y)),
    }))
}

pub fn evaluate_checked(operator: CheckedOp, a: i64, b: i64) -> Option<i64> {
    match operator {
        CheckedOp::Add => a.checked_add(b),
        CheckedOp::Subtract => a.checked_sub(b),
        CheckedOp::Multiply => a.checked_mul(b),
        CheckedOp::Divide => a.checked_div(b),
        CheckedOp::Remainder => (b != 0).then(|| a.wrapping_rem(b)),
    }
}
