//! Chooses the conditional jump for a test, and emits a choice between two targets.

use rekind_ir::Comparison;

use crate::assembler::{Assembler, Target};
use crate::encoding::Reg;

/// A condition for which there are conditional jumps.
#[derive(Clone, Copy)]
pub enum Test {
    /// A signed comparison of two integers.
    Int(Comparison, Reg, Reg),
    /// A signed comparison of an integer with a constant.
    Constant(Comparison, Reg, i64),
    Float(Comparison, Reg, Reg),
    /// The first integer is less than the second, with both taken as unsigned.
    UnsignedLess(Reg, Reg),
    /// The value is a nullary constructor, and not a pointer.
    IsImmediate(Reg),
    /// The heap block has this tag.
    HasTag(Reg, u32),
}

impl Test {
    /// Emits a jump that is taken if the test holds.
    pub fn jump_if(self, code: &mut Assembler, target: Target) {
        use Comparison::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
        match self {
            Self::Int(Equal, a, b) => code.if_eq(a, b, target),
            Self::Int(NotEqual, a, b) => code.if_ne(a, b, target),
            Self::Int(Less, a, b) => code.if_lt(a, b, target),
            Self::Int(LessOrEqual, a, b) => code.if_le(a, b, target),
            Self::Int(Greater, a, b) => code.if_lt(b, a, target),
            Self::Int(GreaterOrEqual, a, b) => code.if_le(b, a, target),
            Self::Constant(Equal, a, b) => code.if_eq_const(a, b, target),
            Self::Constant(NotEqual, a, b) => code.if_ne_const(a, b, target),
            Self::Constant(Less, a, b) => code.if_lt_const(a, b, target),
            Self::Constant(LessOrEqual, a, b) => code.if_le_const(a, b, target),
            Self::Constant(Greater, a, b) => code.if_gt_const(a, b, target),
            Self::Constant(GreaterOrEqual, a, b) => code.if_ge_const(a, b, target),
            Self::Float(Equal, a, b) => code.if_feq(a, b, target),
            Self::Float(NotEqual, a, b) => code.unless_feq(a, b, target),
            Self::Float(Less, a, b) => code.if_flt(a, b, target),
            Self::Float(LessOrEqual, a, b) => code.if_fle(a, b, target),
            Self::Float(Greater, a, b) => code.if_flt(b, a, target),
            Self::Float(GreaterOrEqual, a, b) => code.if_fle(b, a, target),
            Self::UnsignedLess(a, b) => code.if_below(a, b, target),
            Self::IsImmediate(value) => code.if_bare(value, target),
            Self::HasTag(heap_block, tag) => code.if_tag(heap_block, tag, target),
        }
    }

    /// Emits a jump that is taken unless the test holds.
    fn jump_unless(self, code: &mut Assembler, target: Target) {
        use Comparison::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
        match self {
            Self::Int(comparison, a, b) => Self::Int(comparison.negated(), a, b).jump_if(code, target),
            Self::Constant(comparison, a, b) => Self::Constant(comparison.negated(), a, b).jump_if(code, target),
            // An ordering of floats cannot be negated, since neither it nor its opposite holds of a NaN.
            Self::Float(Equal, a, b) => code.unless_feq(a, b, target),
            Self::Float(NotEqual, a, b) => code.if_feq(a, b, target),
            Self::Float(Less, a, b) => code.unless_flt(a, b, target),
            Self::Float(LessOrEqual, a, b) => code.unless_fle(a, b, target),
            Self::Float(Greater, a, b) => code.unless_flt(b, a, target),
            Self::Float(GreaterOrEqual, a, b) => code.unless_fle(b, a, target),
            Self::UnsignedLess(a, b) => code.unless_below(a, b, target),
            Self::IsImmediate(value) => code.unless_bare(value, target),
            Self::HasTag(heap_block, tag) => code.unless_tag(heap_block, tag, target),
        }
    }
}

/// A choice between two targets.
#[derive(Clone, Copy)]
pub struct Branch {
    pub test: Test,
    pub then: Target,
    pub otherwise: Target,
}

impl Branch {
    /// Emits a conditional jump to one target and an unconditional jump to the other. The unconditional one goes to
    /// `next` if that is either target, and so costs nothing if `next` is bound directly afterwards.
    pub fn emit(self, code: &mut Assembler, next: Option<Target>) {
        if next == Some(self.then) {
            self.test.jump_unless(code, self.otherwise);
            code.jump(self.then);
        } else {
            self.test.jump_if(code, self.then);
            code.jump(self.otherwise);
        }
    }

    /// Emits the branch again from inside the arm whose target was bound last. That arm is likely to be taken again, so
    /// it gets the conditional jump, and is reached with one dispatch.
    pub fn emit_from_inside_arm(self, code: &mut Assembler) {
        // The position of an unbound target is `None`, which is less than any other.
        let is_inside_then = code.position_of(self.then) > code.position_of(self.otherwise);
        let unlikely = if is_inside_then { self.otherwise } else { self.then };
        self.emit(code, Some(unlikely));
    }
}
