//! Computations on numbers.

use rekind_runtime::Site;

use crate::Atom;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalar {
    Unary(Unary, Atom),
    Binary(Binary, Atom, Atom),
    /// Fails on overflow and on division by zero.
    Checked(CheckedOp, Atom, Atom, Site),
    /// The second operand if the first is not zero, else the third.
    Choose(Atom, Atom, Atom),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    FloatNegate,
    FloatAbs,
    Sqrt,
    Floor,
    Ceil,
    ToFloat,
    /// Toward zero and saturating; NaN gives zero.
    Truncate,
}

/// None of these fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    /// Wrapping, as are the next two.
    Add,
    Subtract,
    Multiply,
    /// Signed, by a divisor that is neither 0 nor -1, as is the next.
    Divide,
    Remainder,
    /// Of a number that is not negative by a positive one, as is the next.
    UnsignedDivide,
    UnsignedRemainder,
    And,
    Or,
    Xor,
    /// By a count modulo 64, as is the next, which keeps the sign.
    ShiftLeft,
    ShiftRight,
    /// Gives 0 or 1, as do the next two.
    Int(Comparison),
    /// Unsigned less-than.
    Below,
    /// As IEEE 754 compares.
    Float(Comparison),
    /// Gives -1, 0 or 1 for two integers.
    Order,
    FloatAdd,
    FloatSubtract,
    FloatMultiply,
    FloatDivide,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CheckedOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// The least integer modulo -1 is 0.
    Remainder,
}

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
    /// On integers.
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

    /// With the operands the other way round.
    pub fn swapped(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            symmetric => symmetric,
        }
    }

    pub fn holds<T: PartialOrd>(self, a: T, b: T) -> bool {
        match self {
            Self::Equal => a == b,
            Self::NotEqual => a != b,
            Self::Less => a < b,
            Self::LessOrEqual => a <= b,
            Self::Greater => a > b,
            Self::GreaterOrEqual => a >= b,
        }
    }
}

impl Scalar {
    pub fn atoms_mut(&mut self) -> impl Iterator<Item = &mut Atom> {
        match self {
            Self::Unary(_, a) => [Some(a), None, None],
            Self::Binary(_, a, b) | Self::Checked(_, a, b, _) => [Some(a), Some(b), None],
            Self::Choose(a, b, c) => [Some(a), Some(b), Some(c)],
        }
        .into_iter()
        .flatten()
    }

    pub fn for_each_atom(mut self, mut visit: impl FnMut(Atom)) {
        self.atoms_mut().for_each(|atom| visit(*atom));
    }
}
