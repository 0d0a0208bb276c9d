//! Simplifies the builtins on strings, so that a program which goes through a string by characters handles only words.
//!
//! A slice of one character is always a short string. Its variable gets the representation of an integer, so it is
//! never counted, and by that a later rule knows it to be short and of ordinary origin, as a constant is. Such a string
//! equals another exactly if their words are equal, but for the bit of the other's origin.
//!
//! ```text
//! before                                  after
//!
//! next = checked i + 1                    next = checked i + 1
//! c = String.slice(i, next, s)            c = character_at(i, s)
//! is_space = text_equal(c, " ")           is_space = c == " "
//! ```

use rekind_ir::pure::Op;
use rekind_ir::{Atom, Binary, CheckedOp, Comparison, RepAtom, Scalar, Variable};
use rekind_runtime::native::Native;
use rekind_runtime::object::text::{SHORT_UNTYPED_BIT, short_characters};
use rekind_runtime::{Site, builtin};

use super::Simplifier;
use super::facts::{Definition, Expression};
use super::ranges::Range;

impl Simplifier<'_> {
    /// Returns the value of a call of a native function, if it is a builtin on strings to which a rule applies.
    pub(super) fn simplify_string_builtin(
        &mut self,
        result: &Variable,
        native: &'static Native,
        arguments: &[Atom],
        site: Site,
    ) -> Option<Atom> {
        match *arguments {
            [string] if *native == builtin::STRING_LENGTH => Some(self.string_length(result, string, site)),
            [position, string] if *native == builtin::CHARACTER_AT => {
                Some(self.character_at(result, position, string, site))
            }
            [from, to, string] if *native == builtin::STRING_SLICE && self.is_successor(to, from) => {
                Some(self.character_at(result, from, string, site))
            }
            [left, right] if *native == builtin::TEXT_EQUAL && (self.is_short(left) || self.is_short(right)) => {
                let left = self.without_origin(left);
                let right = self.without_origin(right);
                let comparison = Scalar::Binary(Binary::IntCompare(Comparison::Equal), left, right);
                Some(self.simplify_scalar(result.clone(), comparison))
            }
            _ => None,
        }
    }

    fn string_length(&mut self, result: &Variable, string: Atom, site: Site) -> Atom {
        if let Some(word) = string.word() {
            return Atom::Int(short_characters(word) as i64);
        }
        let op = Op::Native(&builtin::STRING_LENGTH, vec![string], site);
        self.emit_unless_available(Expression::Length(string), result.clone(), op, Definition::Unknown, Range::LENGTH)
    }

    fn character_at(&mut self, result: &Variable, position: Atom, string: Atom, site: Site) -> Atom {
        let character = Variable { rep: RepAtom::INT, ..result.clone() };
        let op = Op::Native(&builtin::CHARACTER_AT, vec![position, string], site);
        let expression = Expression::Character { position, string };
        self.emit_unless_available(expression, character, op, Definition::Unknown, Range::ANY)
    }

    /// Returns whether `next` is known to be `position + 1`. If that has wrapped round, no character lies at either.
    fn is_successor(&self, next: Atom, position: Atom) -> bool {
        if let (Atom::Int(next), Atom::Int(position)) = (next, position) {
            return position.checked_add(1) == Some(next);
        }
        self.is_offset(next, position, 1) || self.is_offset(position, next, -1)
    }

    /// Returns whether `value` was computed by adding a constant to `base`, or by subtracting its negation.
    fn is_offset(&self, value: Atom, base: Atom, offset: i64) -> bool {
        match *self.facts.definition(value) {
            Definition::Scalar(
                Scalar::Binary(Binary::Add, left, right) | Scalar::Checked(CheckedOp::Add, left, right, _),
            ) => (left, right) == (base, Atom::Int(offset)) || (right, left) == (base, Atom::Int(offset)),
            Definition::Scalar(
                Scalar::Binary(Binary::Subtract, left, right) | Scalar::Checked(CheckedOp::Subtract, left, right, _),
            ) => (left, right) == (base, Atom::Int(-offset)),
            _ => false,
        }
    }

    /// Returns whether a string is known to be short and of ordinary origin.
    fn is_short(&self, string: Atom) -> bool {
        string.var().is_none_or(|var| self.output.rep(var) == RepAtom::INT)
    }

    /// Returns the word of a string without the bit that is the origin of a short one.
    fn without_origin(&mut self, string: Atom) -> Atom {
        if self.is_short(string) {
            return string;
        }
        let word = Variable { rep: RepAtom::INT, name: None, bounds: None, site: None };
        self.simplify_scalar(word, Scalar::Binary(Binary::And, string, Atom::Int(!SHORT_UNTYPED_BIT.cast_signed())))
    }
}
