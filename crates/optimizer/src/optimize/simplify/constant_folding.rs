//! Constant folding and algebraic simplification: evaluates arithmetic at compile time, applies identities, and removes
//! the checks that the ranges of the operands show cannot fire.
//!
//! An operation that would fail is left to fail at run time. Floats are never reassociated.
//!
//! ```text
//! before                              after
//!
//! byte = x & 255                      byte = x & 255
//! six = checked 2 * 3                 sum = byte + 6
//! sum = checked six + byte            half = sum /u 2
//! half = checked sum / 2              return half
//! same = checked half * 1
//! return same
//! ```

use rekind_ir::{Atom, Binary, CheckedOp, Comparison, Scalar, Unary};
use rekind_runtime::{Site, Word};

use super::facts::{Definition, Facts};
use super::ranges::{Range, SHIFT_COUNT_MASK};

/// What a computation on numbers comes to.
pub enum Folded {
    /// The result is this constant or existing variable, and nothing needs to be computed.
    Value(Atom),
    /// This operation, which may be simpler than the original, has to run. Its result lies in the range.
    Operation(Scalar, Range),
}

impl Folded {
    /// Describes an operation that cannot fail. If its range has just one value, that value is its result.
    fn infallible(scalar: Scalar, range: Range) -> Self {
        match range.constant() {
            Some(only_result) => Self::Value(Atom::Int(only_result)),
            None => Self::Operation(scalar, range),
        }
    }
}

/// Simplifies a computation whose operands are in the terms of the simplifier's output.
pub fn fold(facts: &Facts, scalar: Scalar) -> Folded {
    match scalar {
        Scalar::Unary(operator, operand) => fold_unary(operator, operand),
        Scalar::Binary(operator, left, right) => fold_binary(facts, operator, left, right),
        Scalar::Checked(operator, left, right, site) => fold_checked(facts, operator, left, right, site),
        Scalar::Choose(condition, if_true, if_false) => fold_choice(facts, condition, if_true, if_false),
    }
}

fn fold_checked(facts: &Facts, operator: CheckedOp, left: Atom, right: Atom, site: Site) -> Folded {
    let left_range = facts.range(left);
    let right_range = facts.range(right);
    if let Some(left_constant) = left_range.constant()
        && let Some(right_constant) = right_range.constant()
        && let Some(result) = evaluate_checked(operator, left_constant, right_constant)
    {
        return Folded::Value(Atom::Int(result));
    }
    let outcome = left_range.checked(operator, right_range);
    if outcome.cannot_fail {
        return fold_binary(facts, operator.unchecked(), left, right);
    }
    // The check has to run, even if only one result is possible when it passes.
    Folded::Operation(Scalar::Checked(operator, left, right, site), outcome.results)
}

fn fold_unary(operator: Unary, operand: Atom) -> Folded {
    match operand.word() {
        Some(word) => Folded::Value(evaluate_unary(operator, word)),
        None => Folded::Operation(Scalar::Unary(operator, operand), Range::ANY),
    }
}

fn fold_choice(facts: &Facts, condition: Atom, if_true: Atom, if_false: Atom) -> Folded {
    if let Atom::Int(known) = condition {
        return Folded::Value(if known == 0 { if_false } else { if_true });
    }
    if if_true == if_false {
        return Folded::Value(if_true);
    }
    // `if c then 1 else 0` is `c` itself, provided that `c` is 0 or 1.
    if if_true == Atom::Int(1) && if_false == Atom::Int(0) && facts.range(condition) == Range::BOOL {
        return Folded::Value(condition);
    }
    let range = facts.range(if_true).union(facts.range(if_false));
    Folded::infallible(Scalar::Choose(condition, if_true, if_false), range)
}

fn fold_binary(facts: &Facts, operator: Binary, left: Atom, right: Atom) -> Folded {
    use Binary::*;

    if let Some(left_word) = left.word()
        && let Some(right_word) = right.word()
        && let Some(result) = evaluate_binary(operator, left_word, right_word)
    {
        return Folded::Value(result);
    }

    let left_range = facts.range(left);
    let right_range = facts.range(right);
    let is_constant_first = matches!(left, Atom::Int(_)) && matches!(right, Atom::Var(_));
    let is_left_non_negative = left_range.low >= 0;
    match operator {
        // A constant goes on the right, so that the other rules and value numbering see only one form.
        Add | Multiply | And | Or | Xor if is_constant_first => fold_binary(facts, operator, right, left),
        IntCompare(comparison) if is_constant_first => {
            fold_binary(facts, IntCompare(comparison.swapped()), right, left)
        }

        // These operations give their left operand.
        Add | Subtract | Or | Xor | ShiftLeft | ShiftRight if right == Atom::Int(0) => Folded::Value(left),
        Multiply | Divide | UnsignedDivide if right == Atom::Int(1) => Folded::Value(left),
        UnsignedRemainder if is_left_non_negative && left_range.high < right_range.low => Folded::Value(left),

        // Signed and unsigned operations agree where no operand is negative. Unsigned division is the cheaper, and
        // signed comparison is the one that ranges can decide.
        Divide if is_left_non_negative && right_range.low > 0 => fold_binary(facts, UnsignedDivide, left, right),
        Remainder if is_left_non_negative && right_range.low > 0 => fold_binary(facts, UnsignedRemainder, left, right),
        UnsignedLess if is_left_non_negative && right_range.low >= 0 => {
            fold_binary(facts, IntCompare(Comparison::Less), left, right)
        }

        IntCompare(comparison) => fold_comparison(facts, comparison, left, right),
        _ => Folded::infallible(Scalar::Binary(operator, left, right), left_range.binary(operator, right_range)),
    }
}

/// Simplifies a comparison of two integers or other words.
fn fold_comparison(facts: &Facts, comparison: Comparison, left: Atom, right: Atom) -> Folded {
    if left == right {
        // Any value compares with itself as 0 does with 0.
        return Folded::Value(boolean(comparison.holds(0, 0)));
    }
    if let Some(holds) = facts.range(left).decide(comparison, facts.range(right)) {
        return Folded::Value(boolean(holds));
    }

    let is_equality_test = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
    match (facts.definition(left), right) {
        // `(x <=> y) < 0` is `x < y`, and so on for each comparison.
        (&Definition::Scalar(Scalar::Binary(Binary::ThreeWayCompare, x, y)), Atom::Int(0)) => {
            fold_binary(facts, Binary::IntCompare(comparison), x, y)
        }
        // `(x < y) == 1` is `x < y`, and `(x < y) == 0` is `x >= y`, and so on for each inner comparison.
        (&Definition::Scalar(Scalar::Binary(Binary::IntCompare(inner), x, y)), Atom::Int(bit @ (0 | 1)))
            if is_equality_test =>
        {
            let holds_when_inner_does = comparison.holds(1, bit);
            let combined = if holds_when_inner_does { inner } else { inner.negated() };
            fold_binary(facts, Binary::IntCompare(combined), x, y)
        }
        // The address of a heap block is never the word of a nullary constructor.
        (Definition::Make { .. }, Atom::Int(_)) if is_equality_test => {
            Folded::Value(boolean(comparison == Comparison::NotEqual))
        }
        _ => Folded::Operation(Scalar::Binary(Binary::IntCompare(comparison), left, right), Range::BOOL),
    }
}

fn boolean(value: bool) -> Atom {
    Atom::Int(value.into())
}

fn float(value: f64) -> Atom {
    Atom::Float(value.to_bits())
}

fn evaluate_unary(operator: Unary, operand: Word) -> Atom {
    let as_float = f64::from_bits(operand);
    match operator {
        Unary::FloatNegate => float(-as_float),
        Unary::FloatAbs => float(as_float.abs()),
        Unary::Sqrt => float(as_float.sqrt()),
        Unary::Floor => float(as_float.floor()),
        Unary::Ceil => float(as_float.ceil()),
        Unary::ToFloat => float(operand as i64 as f64),
        Unary::Truncate => Atom::Int(as_float as i64),
    }
}

/// Evaluates an operation on two constants. Returns `None` for a division that would trap, which only unreachable code
/// can contain.
pub fn evaluate_binary(operator: Binary, left_word: Word, right_word: Word) -> Option<Atom> {
    let left = left_word as i64;
    let right = right_word as i64;
    let left_float = f64::from_bits(left_word);
    let right_float = f64::from_bits(right_word);
    let result = match operator {
        Binary::Add => Atom::Int(left.wrapping_add(right)),
        Binary::Subtract => Atom::Int(left.wrapping_sub(right)),
        Binary::Multiply => Atom::Int(left.wrapping_mul(right)),
        Binary::Divide | Binary::UnsignedDivide => Atom::Int(left.checked_div(right)?),
        Binary::Remainder | Binary::UnsignedRemainder => Atom::Int(left.checked_rem(right)?),
        Binary::And => Atom::Int(left & right),
        Binary::Or => Atom::Int(left | right),
        Binary::Xor => Atom::Int(left ^ right),
        Binary::ShiftLeft => Atom::Int(left << (right & SHIFT_COUNT_MASK)),
        Binary::ShiftRight => Atom::Int(left >> (right & SHIFT_COUNT_MASK)),
        Binary::IntCompare(comparison) => boolean(comparison.holds(left, right)),
        Binary::UnsignedLess => boolean(left_word < right_word),
        Binary::FloatCompare(comparison) => boolean(comparison.holds(left_float, right_float)),
        Binary::ThreeWayCompare => Atom::Int(left.cmp(&right) as i64),
        Binary::FloatAdd => float(left_float + right_float),
        Binary::FloatSubtract => float(left_float - right_float),
        Binary::FloatMultiply => float(left_float * right_float),
        Binary::FloatDivide => float(left_float / right_float),
    };
    Some(result)
}

/// Evaluates a checked operation on two constants. Returns `None` if it fails.
pub fn evaluate_checked(operator: CheckedOp, left: i64, right: i64) -> Option<i64> {
    match operator {
        CheckedOp::Add => left.checked_add(right),
        CheckedOp::Subtract => left.checked_sub(right),
        CheckedOp::Multiply => left.checked_mul(right),
        CheckedOp::Divide => left.checked_div(right),
        CheckedOp::Remainder if right == 0 => None,
        CheckedOp::Remainder => Some(left.wrapping_rem(right)),
    }
}
