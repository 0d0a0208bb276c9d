//! Arithmetic and comparison on integers and floats.

use rekind_runtime::Site;

use crate::Atom;

/// A computation on numbers, which touches no memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalar {
    Unary(Unary, Atom),
    Binary(Binary, Atom, Atom),
    /// Integer arithmetic that fails at the site on overflow or on division by zero.
    Checked(CheckedOp, Atom, Atom, Site),
    /// A conditional move. It gives the second operand if the first is not zero, and otherwise the third.
    Choose(Atom, Atom, Atom),
}

/// An operator of one operand. None of them fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    FloatNegate,
    FloatAbs,
    Sqrt,
    Floor,
    Ceil,
    ToFloat,
    /// Converts a float to an integer. It rounds toward zero and saturates, and NaN gives zero.
    Truncate,
}

/// An operator of two operands. None of them fails: integer addition, subtraction and multiplication wrap around.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    /// Signed division. The divisor must be neither 0 nor -1.
    Divide,
    /// Signed remainder. The divisor must be neither 0 nor -1.
    Remainder,
    /// Division where the dividend is known not to be negative and the divisor to be positive.
    UnsignedDivide,
    /// Remainder where the dividend is known not to be negative and the divisor to be positive.
    UnsignedRemainder,
    And,
    Or,
    Xor,
    /// Shifts left by the second operand modulo 64.
    ShiftLeft,
    /// Shifts right by the second operand modulo 64, and keeps the sign.
    ShiftRight,
    /// Compares signed integers, and gives 0 or 1.
    IntCompare(Comparison),
    /// Gives 1 if the first operand is less than the second as unsigned integers, and otherwise 0.
    UnsignedLess,
    /// Compares floats as IEEE 754 does, and gives 0 or 1.
    FloatCompare(Comparison),
    /// Compares signed integers, and gives -1 for less, 0 for equal and 1 for greater.
    ThreeWayCompare,
    FloatAdd,
    FloatSubtract,
    FloatMultiply,
    FloatDivide,
}

/// An operator on integers that can fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CheckedOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// The remainder fails only on a divisor of zero. The least integer modulo -1 is 0.
    Remainder,
}

impl CheckedOp {
    /// Returns the operator that gives the same result wherever this one does not fail.
    pub fn unchecked(self) -> Binary {
        match self {
            Self::Add => Binary::Add,
            Self::Subtract => Binary::Subtract,
            Self::Multiply => Binary::Multiply,
            Self::Divide => Binary::Divide,
            Self::Remainder => Binary::Remainder,
        }
    }
}

/// A comparison of two integers or of two floats.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    /// Returns the comparison that holds exactly when this one does not. That is true of integers only, since no
    /// ordering holds of NaN.
    pub fn negated(self) -> Self {
        match self {
            Self::Equal => Self::NotEqual,
            Self::NotEqual => Self::Equal,
            Self::Less => Self::GreaterOrEqual,
            Self::LessOrEqual => Self::Greater,
            Self::Greater => Self::LessOrEqual,
            Self::GreaterOrEqual => Self::Less,
        }
    }

    /// Returns the comparison that gives the same answer when the operands change places.
    pub fn swapped(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            symmetric => symmetric,
        }
    }

    /// Returns the operator as the source writes it.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Equal => "==",
            Self::NotEqual => "!=",
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Greater => ">",
            Self::GreaterOrEqual => ">=",
        }
    }

    /// Evaluates the comparison on two constants.
    pub fn holds<T: PartialOrd>(self, left: T, right: T) -> bool {
        match self {
            Self::Equal => left == right,
            Self::NotEqual => left != right,
            Self::Less => left < right,
            Self::LessOrEqual => left <= right,
            Self::Greater => left > right,
            Self::GreaterOrEqual => left >= right,
        }
    }
}

impl Scalar {
    pub fn atoms_mut(&mut self) -> impl Iterator<Item = &mut Atom> {
        let operands = match self {
            Self::Unary(_, operand) => [Some(operand), None, None],
            Self::Binary(_, left, right) | Self::Checked(_, left, right, _) => [Some(left), Some(right), None],
            Self::Choose(condition, then, otherwise) => [Some(condition), Some(then), Some(otherwise)],
        };
        operands.into_iter().flatten()
    }

    pub fn for_each_atom(mut self, mut visit: impl FnMut(Atom)) {
        for atom in self.atoms_mut() {
            visit(*atom);
        }
    }
}
