//! The operands of statements: values, and the representations of values.

use rekind_runtime::{Rep, Word};

use crate::Var;

/// An operand: a variable or a constant, of one word.
///
/// A float and a word of dynamic representation may each stand where the other is expected. The bits stay the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atom {
    Var(Var),
    /// An integer constant. Booleans, evidence and nullary constructors are integers too.
    Int(i64),
    /// A float constant, held as its bits so that atoms can be compared and hashed.
    Float(u64),
}

impl Atom {
    pub fn var(self) -> Option<Var> {
        match self {
            Self::Var(var) => Some(var),
            _ => None,
        }
    }

    /// Passes the atom to `visit` if it is a variable.
    pub(crate) fn visit_var(self, visit: &mut dyn FnMut(Var)) {
        if let Self::Var(var) = self {
            visit(var);
        }
    }

    /// Returns the bits of a constant, or `None` for a variable.
    pub fn word(self) -> Option<Word> {
        match self {
            Self::Var(_) => None,
            Self::Int(value) => Some(value as Word),
            Self::Float(bits) => Some(bits),
        }
    }
}

impl From<Var> for Atom {
    fn from(var: Var) -> Self {
        Self::Var(var)
    }
}

/// A representation as an operand: a constant [`Rep`], or the variable that holds one at run time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RepAtom {
    Known(Rep),
    Dynamic(Var),
}

impl RepAtom {
    pub const INT: Self = Self::Known(Rep::Int);
    pub const FLOAT: Self = Self::Known(Rep::Float);
    pub const POINTER: Self = Self::Known(Rep::Pointer);
    pub const MIXED: Self = Self::Known(Rep::Mixed);

    /// Whether a value of this representation may point to a heap object.
    pub fn may_be_counted(self) -> bool {
        match self {
            Self::Known(rep) => rep.is_counted(),
            Self::Dynamic(_) => true,
        }
    }

    /// Returns the representation if it is known at compile time.
    pub fn known(self) -> Option<Rep> {
        match self {
            Self::Known(rep) => Some(rep),
            Self::Dynamic(_) => None,
        }
    }

    /// Returns the integer that stands for this representation at run time.
    pub fn evidence(self) -> Atom {
        match self {
            Self::Known(rep) => Atom::Int(rep as i64),
            Self::Dynamic(var) => var.into(),
        }
    }

    /// Reads a representation from its evidence. This is the inverse of [`Self::evidence`].
    pub fn from_evidence(evidence: Atom) -> Self {
        match evidence {
            Atom::Var(var) => Self::Dynamic(var),
            Atom::Int(word) if word == Rep::Float as i64 => Self::FLOAT,
            Atom::Int(word) if word == Rep::Pointer as i64 => Self::POINTER,
            Atom::Int(word) if word == Rep::Mixed as i64 => Self::MIXED,
            _ => Self::INT,
        }
    }
}

impl From<Rep> for RepAtom {
    fn from(rep: Rep) -> Self {
        // Only evidence tells a byte from another integer.
        if rep == Rep::Byte { Self::INT } else { Self::Known(rep) }
    }
}
