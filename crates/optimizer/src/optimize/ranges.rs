//! Intervals of integers, which show where a check cannot fire.

use rekind_ir::{Binary, CheckedOp, Comparison};

/// Both ends are included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

impl Range {
    pub const ANY: Self = Self::new(i64::MIN, i64::MAX);
    pub const BOOL: Self = Self::new(0, 1);
    /// No heap holds a longer array.
    pub const LENGTH: Self = Self::new(0, 1 << 40);

    pub const fn new(low: i64, high: i64) -> Self {
        Self { low, high }
    }

    pub fn exactly(value: i64) -> Self {
        Self::new(value, value)
    }

    pub fn constant(self) -> Option<i64> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn contains(self, value: i64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn union(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// An empty intersection means dead code, where any answer will do.
    pub fn intersect(self, other: Self) -> Self {
        let both = Self::new(self.low.max(other.low), self.high.min(other.high));
        if both.low <= both.high { both } else { self }
    }

    pub fn without(self, value: i64) -> Self {
        match self.constant() {
            None if self.low == value => Self::new(value + 1, self.high),
            None if self.high == value => Self::new(self.low, value - 1),
            _ => self,
        }
    }

    /// What is left of `self` where it compares so with something in `other`.
    pub fn given(self, comparison: Comparison, other: Self) -> Self {
        match comparison {
            Comparison::Equal => self.intersect(other),
            Comparison::NotEqual => other.constant().map_or(self, |value| self.without(value)),
            Comparison::Less => self.intersect(Self::new(i64::MIN, other.high.saturating_sub(1))),
            Comparison::LessOrEqual => self.intersect(Self::new(i64::MIN, other.high)),
            Comparison::Greater => self.intersect(Self::new(other.low.saturating_add(1), i64::MAX)),
            Comparison::GreaterOrEqual => self.intersect(Self::new(other.low, i64::MAX)),
        }
    }

    /// The outcome of a comparison, if it is the same throughout.
    pub fn decide(self, comparison: Comparison, other: Self) -> Option<bool> {
        let always = |comparison: Comparison| match comparison {
            Comparison::Equal => self.constant().is_some() && self == other,
            Comparison::NotEqual => self.high < other.low || other.high < self.low,
            Comparison::Less => self.high < other.low,
            Comparison::LessOrEqual => self.high <= other.low,
            Comparison::Greater => self.low > other.high,
            Comparison::GreaterOrEqual => self.low >= other.high,
        };
        [true, false].into_iter().find(|&outcome| always(if outcome { comparison } else { comparison.negated() }))
    }

    /// The results of a checked operation that succeeds, and whether it always does.
    pub fn checked(self, operator: CheckedOp, other: Self) -> (Self, bool) {
        let (a, b) = ([self.low, self.high].map(i128::from), [other.low, other.high].map(i128::from));
        let largest = |ends: [i128; 2]| ends[0].abs().max(ends[1].abs());
        let (low, high) = match operator {
            CheckedOp::Add => (a[0] + b[0], a[1] + b[1]),
            CheckedOp::Subtract => (a[0] - b[1], a[1] - b[0]),
            CheckedOp::Multiply => {
                let corners = [a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]];
                corners
                    .into_iter()
                    .fold((i128::MAX, i128::MIN), |(low, high), corner| (low.min(corner), high.max(corner)))
            }
            CheckedOp::Divide if b[0] > 0 => ((a[0] / b[0]).min(a[0] / b[1]), (a[1] / b[0]).max(a[1] / b[1])),
            CheckedOp::Divide => (-largest(a), largest(a)),
            CheckedOp::Remainder => {
                let bound = (largest(b) - 1).max(0);
                (a[0].clamp(-bound, 0), a[1].clamp(0, bound))
            }
        };
        let clamp = |end: i128| end.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        let safe = match operator {
            CheckedOp::Divide | CheckedOp::Remainder => !other.contains(0) && !other.contains(-1),
            _ => i64::try_from(low).is_ok() && i64::try_from(high).is_ok(),
        };
        (Self::new(clamp(low), clamp(high)), safe)
    }

    pub fn binary(self, operator: Binary, other: Self) -> Self {
        let unless_wrapped = |operator: CheckedOp, other: Self| match self.checked(operator, other) {
            (range, true) => range,
            _ => Self::ANY,
        };
        let shift = other.constant().map(|count| count & 63);
        match operator {
            Binary::Add => unless_wrapped(CheckedOp::Add, other),
            Binary::Subtract => unless_wrapped(CheckedOp::Subtract, other),
            Binary::Multiply => unless_wrapped(CheckedOp::Multiply, other),
            Binary::Divide => self.checked(CheckedOp::Divide, other).0,
            Binary::Remainder => self.checked(CheckedOp::Remainder, other).0,
            Binary::UnsignedDivide => self.at_least(0).checked(CheckedOp::Divide, other.at_least(1)).0,
            Binary::UnsignedRemainder => self.at_least(0).checked(CheckedOp::Remainder, other.at_least(1)).0,
            Binary::And => [self, other]
                .into_iter()
                .filter(|range| range.low >= 0)
                .map(|range| range.high)
                .min()
                .map_or(Self::ANY, |high| Self::new(0, high)),
            Binary::Or | Binary::Xor if self.low >= 0 && other.low >= 0 => {
                Self::new(0, (u64::MAX >> (self.high | other.high | 1).leading_zeros()) as i64)
            }
            Binary::ShiftLeft => match shift {
                Some(count @ ..63) => unless_wrapped(CheckedOp::Multiply, Self::exactly(1 << count)),
                _ => Self::ANY,
            },
            Binary::ShiftRight => match shift {
                Some(count) => Self::new(self.low >> count, self.high >> count),
                None => self.union(Self::new(self.low.min(0), self.high.max(-1))),
            },
            Binary::Int(_) | Binary::Float(_) | Binary::Below => Self::BOOL,
            Binary::Order => Self::new(-1, 1),
            _ => Self::ANY,
        }
    }

    fn at_least(self, low: i64) -> Self {
        Self::new(self.low.max(low), self.high.max(low))
    }
}

#[cfg(test)]
mod tests {
    use super::super::fold::{evaluate, evaluate_checked};
    use super::*;

    const EDGES: [i64; 11] = [i64::MIN, i64::MIN + 1, -65, -2, -1, 0, 1, 2, 63, i64::MAX - 1, i64::MAX];

    /// Every interval between two edges, with every edge in it.
    fn samples() -> Vec<(Range, i64)> {
        let ranges = EDGES.into_iter().flat_map(|low| EDGES.map(|high| Range::new(low, high)));
        ranges
            .flat_map(|range| EDGES.map(|value| (range, value)))
            .filter(|(range, value)| range.contains(*value))
            .collect()
    }

    #[test]
    fn every_result_lies_in_its_range() {
        use Binary::*;
        let samples = samples();
        for (&(ra, a), &(rb, b)) in samples.iter().flat_map(|a| samples.iter().map(move |b| (a, b))) {
            for operator in
                [CheckedOp::Add, CheckedOp::Subtract, CheckedOp::Multiply, CheckedOp::Divide, CheckedOp::Remainder]
            {
                let (range, safe) = ra.checked(operator, rb);
                assert!(
                    evaluate_checked(operator, a, b).map_or(!safe, |result| range.contains(result)),
                    "{operator:?} {a} {b}"
                );
            }
            for operator in [Add, Subtract, Multiply, Divide, Remainder, And, Or, Xor, ShiftLeft, ShiftRight, Order] {
                let result = evaluate(operator, a as u64, b as u64).and_then(|atom| atom.word());
                assert!(
                    result.is_none_or(|result| ra.binary(operator, rb).contains(result as i64)),
                    "{operator:?} {a} {b}"
                );
            }
            for comparison in [Comparison::Equal, Comparison::NotEqual, Comparison::Less, Comparison::GreaterOrEqual] {
                assert!(ra.decide(comparison, rb).is_none_or(|outcome| outcome == comparison.holds(a, b)));
                assert!(!comparison.holds(a, b) || ra.given(comparison, rb).contains(a));
            }
        }
    }
}
