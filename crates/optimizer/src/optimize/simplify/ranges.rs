//! Range analysis: the arithmetic of intervals, which shows where a check for overflow, for division by zero or of an
//! index cannot fire.
//!
//! The simplifier gives each variable a range that contains its value. It computes the range of a result from those of
//! the operands, and narrows the ranges of the operands of a comparison in each arm of a branch on it.
//!
//! ```text
//! byte = x & 255                byte lies in 0..=255
//! next = checked byte + 1       next lies in 1..=256, so the addition needs no check
//! share = checked n / next      next is neither 0 nor -1, so the division needs no check
//! ```

use rekind_ir::{Binary, CheckedOp, Comparison};

/// The bits of a shift's count that matter, since shifts are by the count modulo 64.
pub const SHIFT_COUNT_MASK: i64 = 63;

/// An interval of integers that includes both its ends. It is never empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

/// What the ranges of its operands tell of a checked operation.
pub struct CheckedOutcome {
    /// A range that contains the result whenever the operation succeeds.
    pub results: Range,
    /// Whether the operation needs no check for any operands in those ranges.
    pub cannot_fail: bool,
}

impl Range {
    /// The range of a value of which nothing is known, or that is not an integer.
    pub const ANY: Self = Self::new(i64::MIN, i64::MAX);
    pub const BOOL: Self = Self::new(0, 1);
    pub const POSITIVE: Self = Self::new(1, i64::MAX);
    /// The range of the length of an array. No heap holds a longer one.
    pub const LENGTH: Self = Self::new(0, 1 << 40);
    /// The range of the result of [`Binary::ThreeWayCompare`].
    const THREE_WAY_RESULT: Self = Self::new(-1, 1);

    pub const fn new(low: i64, high: i64) -> Self {
        Self { low, high }
    }

    pub fn exactly(value: i64) -> Self {
        Self::new(value, value)
    }

    /// Returns the only value in the range, if it has just one.
    pub fn constant(self) -> Option<i64> {
        if self.low == self.high { Some(self.low) } else { None }
    }

    pub fn contains(self, value: i64) -> bool {
        self.low <= value && value <= self.high
    }

    /// Returns the smallest range that contains both ranges.
    pub fn union(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// Returns the values that lie in both ranges. If there are none, the code in question is unreachable and any
    /// answer will do, so this returns `self`.
    pub fn intersect(self, other: Self) -> Self {
        let low = self.low.max(other.low);
        let high = self.high.min(other.high);
        if low <= high { Self::new(low, high) } else { self }
    }

    /// Removes a value from the range, if it is at one end and is not the only one.
    fn without(self, value: i64) -> Self {
        if self.low == self.high {
            self
        } else if self.low == value {
            Self::new(value + 1, self.high)
        } else if self.high == value {
            Self::new(self.low, value - 1)
        } else {
            self
        }
    }

    /// Narrows the range of a left operand, given that the comparison holds with some right operand in `right`.
    pub fn assuming(self, comparison: Comparison, right: Self) -> Self {
        match comparison {
            Comparison::Equal => self.intersect(right),
            Comparison::NotEqual => match right.constant() {
                Some(value) => self.without(value),
                None => self,
            },
            Comparison::Less => self.intersect(Self::new(i64::MIN, right.high.saturating_sub(1))),
            Comparison::LessOrEqual => self.intersect(Self::new(i64::MIN, right.high)),
            Comparison::Greater => self.intersect(Self::new(right.low.saturating_add(1), i64::MAX)),
            Comparison::GreaterOrEqual => self.intersect(Self::new(right.low, i64::MAX)),
        }
    }

    /// Returns the outcome of a comparison, if it is the same for all operands in the two ranges.
    pub fn decide(self, comparison: Comparison, right: Self) -> Option<bool> {
        if self.always_holds(comparison, right) {
            Some(true)
        } else if self.always_holds(comparison.negated(), right) {
            Some(false)
        } else {
            None
        }
    }

    fn always_holds(self, comparison: Comparison, right: Self) -> bool {
        match comparison {
            Comparison::Equal => self.constant().is_some() && self == right,
            Comparison::NotEqual => self.high < right.low || right.high < self.low,
            Comparison::Less => self.high < right.low,
            Comparison::LessOrEqual => self.high <= right.low,
            Comparison::Greater => self.low > right.high,
            Comparison::GreaterOrEqual => self.low >= right.high,
        }
    }

    /// Analyses a checked operation whose left operand lies in this range.
    pub fn checked(self, operator: CheckedOp, right: Self) -> CheckedOutcome {
        let exact = WideRange::from(self).apply(operator, WideRange::from(right));
        let cannot_fail = match operator {
            CheckedOp::Add | CheckedOp::Subtract | CheckedOp::Multiply => exact.fits_in_word(),
            // A processor's division may trap on 0, and on -1 if the dividend is the least integer.
            CheckedOp::Divide | CheckedOp::Remainder => !right.contains(0) && !right.contains(-1),
        };
        CheckedOutcome { results: exact.clamp_to_word(), cannot_fail }
    }

    /// Returns the range of the result of an unchecked operation whose left operand lies in this range.
    pub fn binary(self, operator: Binary, right: Self) -> Self {
        match operator {
            Binary::Add => self.wrapping(CheckedOp::Add, right),
            Binary::Subtract => self.wrapping(CheckedOp::Subtract, right),
            Binary::Multiply => self.wrapping(CheckedOp::Multiply, right),
            Binary::Divide => self.checked(CheckedOp::Divide, right).results,
            Binary::Remainder => self.checked(CheckedOp::Remainder, right).results,
            Binary::UnsignedDivide => self.at_least(0).checked(CheckedOp::Divide, right.at_least(1)).results,
            Binary::UnsignedRemainder => self.at_least(0).checked(CheckedOp::Remainder, right.at_least(1)).results,
            Binary::And => self.bitwise_and(right),
            Binary::Or | Binary::Xor => self.bitwise_or_or_xor(right),
            Binary::ShiftLeft => self.shift_left(right),
            Binary::ShiftRight => self.shift_right(right),
            Binary::IntCompare(_) | Binary::FloatCompare(_) | Binary::UnsignedLess => Self::BOOL,
            Binary::ThreeWayCompare => Self::THREE_WAY_RESULT,
            Binary::FloatAdd | Binary::FloatSubtract | Binary::FloatMultiply | Binary::FloatDivide => Self::ANY,
        }
    }

    /// Returns the range of the wrapping form of an operation. If that may overflow, its result may be anything.
    fn wrapping(self, operator: CheckedOp, right: Self) -> Self {
        let outcome = self.checked(operator, right);
        if outcome.cannot_fail { outcome.results } else { Self::ANY }
    }

    /// Raises both ends of the range to at least `minimum`.
    fn at_least(self, minimum: i64) -> Self {
        Self::new(self.low.max(minimum), self.high.max(minimum))
    }

    /// Returns the range of a bitwise and, which lies between 0 and any operand that is not negative.
    fn bitwise_and(self, right: Self) -> Self {
        if self.low >= 0 && right.low >= 0 {
            Self::new(0, self.high.min(right.high))
        } else if self.low >= 0 {
            Self::new(0, self.high)
        } else if right.low >= 0 {
            Self::new(0, right.high)
        } else {
            Self::ANY
        }
    }

    /// Returns the range of an inclusive or exclusive or, which sets no bit above the highest of its operands.
    fn bitwise_or_or_xor(self, right: Self) -> Self {
        if self.low < 0 || right.low < 0 {
            return Self::ANY;
        }
        // Setting the lowest bit keeps the count of leading zeros below 64, and so a valid amount to shift by.
        let unused_bits = (self.high | right.high | 1).leading_zeros();
        Self::new(0, (u64::MAX >> unused_bits) as i64)
    }

    /// Returns the range of a left shift, which for a constant count is a multiplication by a power of two.
    fn shift_left(self, count: Self) -> Self {
        match count.constant_shift_count() {
            // The power of two for the largest count does not fit in an integer.
            Some(count) if count < SHIFT_COUNT_MASK => self.wrapping(CheckedOp::Multiply, Self::exactly(1 << count)),
            _ => Self::ANY,
        }
    }

    /// Returns the range of an arithmetic right shift, which moves a number towards 0, or a negative one towards -1.
    fn shift_right(self, count: Self) -> Self {
        match count.constant_shift_count() {
            Some(count) => Self::new(self.low >> count, self.high >> count),
            None => Self::new(self.low.min(0), self.high.max(-1)),
        }
    }

    /// Returns the number of bits that a count in this range shifts by, if the range has just one value.
    fn constant_shift_count(self) -> Option<i64> {
        Some(self.constant()? & SHIFT_COUNT_MASK)
    }
}

/// A range with ends so wide that one operation on two [`Range`]s cannot overflow them.
#[derive(Clone, Copy)]
struct WideRange {
    low: i128,
    high: i128,
}

impl From<Range> for WideRange {
    fn from(range: Range) -> Self {
        Self { low: range.low.into(), high: range.high.into() }
    }
}

impl WideRange {
    /// Returns a range that contains every exact result of an operation whose left operand lies in this range.
    fn apply(self, operator: CheckedOp, right: Self) -> Self {
        match operator {
            CheckedOp::Add => Self { low: self.low + right.low, high: self.high + right.high },
            CheckedOp::Subtract => Self { low: self.low - right.high, high: self.high - right.low },
            CheckedOp::Multiply => {
                let from_low = Self::between(self.low * right.low, self.low * right.high);
                let from_high = Self::between(self.high * right.low, self.high * right.high);
                Self { low: from_low.low.min(from_high.low), high: from_low.high.max(from_high.high) }
            }
            CheckedOp::Divide if right.low > 0 => {
                let from_low = Self::between(self.low / right.low, self.low / right.high);
                let from_high = Self::between(self.high / right.low, self.high / right.high);
                Self { low: from_low.low, high: from_high.high }
            }
            // A quotient is no further from 0 than its dividend.
            CheckedOp::Divide => Self { low: -self.max_magnitude(), high: self.max_magnitude() },
            // A remainder lies between 0 and its dividend, and is nearer to 0 than its divisor.
            CheckedOp::Remainder => {
                let bound = (right.max_magnitude() - 1).max(0);
                Self { low: self.low.clamp(-bound, 0), high: self.high.clamp(0, bound) }
            }
        }
    }

    /// Returns the range that has these two ends, in either order.
    fn between(one_end: i128, other_end: i128) -> Self {
        Self { low: one_end.min(other_end), high: one_end.max(other_end) }
    }

    /// Returns the largest absolute value in the range.
    fn max_magnitude(self) -> i128 {
        self.low.abs().max(self.high.abs())
    }

    fn fits_in_word(self) -> bool {
        i64::try_from(self.low).is_ok() && i64::try_from(self.high).is_ok()
    }

    /// Moves each end that does not fit in a word to the nearest integer that does.
    fn clamp_to_word(self) -> Range {
        let word = Self::from(Range::ANY);
        Range::new(self.low.clamp(word.low, word.high) as i64, self.high.clamp(word.low, word.high) as i64)
    }
}

#[cfg(test)]
mod tests {
    use rekind_ir::{Binary, CheckedOp, Comparison};

    use super::Range;
    use crate::optimize::simplify::constant_folding::{evaluate_binary, evaluate_checked};

    const EDGE_VALUES: [i64; 11] = [i64::MIN, i64::MIN + 1, -65, -2, -1, 0, 1, 2, 63, i64::MAX - 1, i64::MAX];

    /// A value, and a range that contains it.
    #[derive(Clone, Copy, Debug)]
    struct Sample {
        range: Range,
        value: i64,
    }

    /// Returns every range between two edge values, with every edge value in it.
    fn samples() -> Vec<Sample> {
        let mut samples = Vec::new();
        for low in EDGE_VALUES {
            for high in EDGE_VALUES {
                let range = Range::new(low, high);
                for value in EDGE_VALUES {
                    if range.contains(value) {
                        samples.push(Sample { range, value });
                    }
                }
            }
        }
        samples
    }

    #[test]
    fn every_result_lies_in_its_range() {
        let samples = samples();
        for &left in &samples {
            for &right in &samples {
                assert_checked_operations_are_sound(left, right);
                assert_unchecked_operations_are_sound(left, right);
                assert_comparisons_are_sound(left, right);
            }
        }
    }

    fn assert_checked_operations_are_sound(left: Sample, right: Sample) {
        use CheckedOp::*;

        for operator in [Add, Subtract, Multiply, Divide, Remainder] {
            let outcome = left.range.checked(operator, right.range);
            match evaluate_checked(operator, left.value, right.value) {
                Some(result) => assert!(outcome.results.contains(result), "{operator:?} {left:?} {right:?}"),
                None => assert!(!outcome.cannot_fail, "{operator:?} {left:?} {right:?}"),
            }
        }
    }

    fn assert_unchecked_operations_are_sound(left: Sample, right: Sample) {
        use Binary::*;

        for operator in
            [Add, Subtract, Multiply, Divide, Remainder, And, Or, Xor, ShiftLeft, ShiftRight, ThreeWayCompare]
        {
            let Some(result) = evaluate_binary(operator, left.value as u64, right.value as u64) else { continue };
            let result = result.word().expect("evaluation gives a constant") as i64;
            let range = left.range.binary(operator, right.range);
            assert!(range.contains(result), "{operator:?} {left:?} {right:?}");
        }
    }

    fn assert_comparisons_are_sound(left: Sample, right: Sample) {
        for comparison in [Comparison::Equal, Comparison::NotEqual, Comparison::Less, Comparison::GreaterOrEqual] {
            let holds = comparison.holds(left.value, right.value);
            if let Some(decided) = left.range.decide(comparison, right.range) {
                assert_eq!(decided, holds, "{comparison:?} {left:?} {right:?}");
            }
            if holds {
                let narrowed = left.range.assuming(comparison, right.range);
                assert!(narrowed.contains(left.value), "{comparison:?} {left:?} {right:?}");
            }
        }
    }
}
