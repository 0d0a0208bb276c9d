//! The representations of values.

use super::Word;

/// What a word holds. When a representation is passed at run time as evidence, it is its discriminant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Rep {
    /// An `Int`, a `Bool`, or a value of a data type whose constructors are all nullary.
    Int = 0,
    /// The bits of a `Float`.
    Float = 1,
    /// Always a pointer to an object.
    Pointer = 2,
    /// A pointer to an object, or an [`immediate`](super::immediate), which may be a short string.
    Mixed = 3,
    /// An [`Self::Int`] that is always less than [`Self::BYTE_VALUES`]. Only arrays tell the two apart, so this occurs
    /// only as evidence, and never as the representation of a variable or a slot.
    Byte = 4,
}

impl Rep {
    /// The position of the bit of the evidence that is set if words of the representation are counted.
    pub const COUNTED_BIT: u32 = 1;
    /// The most constructors, all of them nullary, of a type whose evidence is [`Self::Byte`].
    pub const BYTE_VALUES: usize = 1 << u8::BITS;

    /// Returns whether a word of this representation may point to an object, and so needs dups and drops.
    pub const fn is_counted(self) -> bool {
        Self::evidence_is_counted(self as Word)
    }

    /// Returns whether the representation that was passed as `evidence` is counted.
    pub const fn evidence_is_counted(evidence: Word) -> bool {
        (evidence >> Self::COUNTED_BIT) & 1 != 0
    }
}
