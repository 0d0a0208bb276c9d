//! What the simplifier knows about the variables of the function that it is building.
//!
//! A definition holds wherever its variable is in scope. Everything else holds from the point where
//! it is learnt to the end of the block, and is undone there.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::ranges::Range;
use super::statics::Static;
use rekind_ir::pure::Place;
use rekind_ir::{Atom, Binary, Case, CheckedOp, Comparison, FunctionId, Scalar, Shape, Unary, Var};

#[derive(Clone, Default)]
pub enum Definition {
    #[default]
    Unknown,
    Scalar(Scalar),
    Make(Rc<Shape>, Rc<[Atom]>),
    Field(Atom, Rc<Shape>, u32),
    Closure(FunctionId, Rc<[Atom]>),
    /// A top-level block, or part of one.
    Static(Rc<Shape>, Rc<[Static]>),
    /// This array, or a copy of it.
    Unshared(Atom),
    /// A record of unknown shape with this value just inserted or set.
    Edited {
        place: Place,
        value: Atom,
        inserted: bool,
    },
}

/// A computation whose result may be at hand.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Key {
    Unary(Unary, Atom),
    Binary(Binary, Atom, Atom),
    Checked(CheckedOp, Atom, Atom),
    Choose(Atom, Atom, Atom),
    Field(Atom, u32),
    Select(Atom, Atom, i32),
    Length(Atom),
    Tag(Atom),
}

impl From<Scalar> for Key {
    fn from(scalar: Scalar) -> Self {
        match scalar {
            Scalar::Unary(operator, a) => Self::Unary(operator, a),
            Scalar::Binary(operator, a, b) => Self::Binary(operator, a, b),
            Scalar::Checked(operator, a, b, _) => Self::Checked(operator, a, b),
            Scalar::Choose(condition, a, b) => Self::Choose(condition, a, b),
        }
    }
}

enum Undo {
    Range(Var, Range),
    Available(Key, Option<Atom>),
}

#[derive(Default)]
pub struct Facts {
    variables: Vec<(Definition, Range)>,
    available: FxHashMap<Key, Atom>,
    log: Vec<Undo>,
}

impl Facts {
    /// Variables are added in order.
    pub fn add(&mut self, definition: Definition, range: Range) {
        self.variables.push((definition, range));
    }

    pub fn definition(&self, atom: Atom) -> &Definition {
        atom.var().map_or(&Definition::Unknown, |var| &self.variables[var.index()].0)
    }

    pub fn range(&self, atom: Atom) -> Range {
        match atom {
            Atom::Var(var) => self.variables[var.index()].1,
            Atom::Int(value) => Range::exactly(value),
            Atom::Float(_) => Range::ANY,
        }
    }

    /// The constant that an atom is known to be, or else the atom.
    pub fn resolve(&self, atom: Atom) -> Atom {
        self.range(atom).constant().map_or(atom, Atom::Int)
    }

    pub fn find(&self, key: Key) -> Option<Atom> {
        self.available.get(&key).map(|&atom| self.resolve(atom))
    }

    pub fn remember(&mut self, key: Key, value: Atom) {
        let old = self.available.insert(key, value);
        self.log.push(Undo::Available(key, old));
    }

    pub fn mark(&self) -> usize {
        self.log.len()
    }

    pub fn forget_since(&mut self, mark: usize) {
        for undo in self.log.drain(mark..).rev() {
            match undo {
                Undo::Range(var, range) => self.variables[var.index()].1 = range,
                Undo::Available(key, Some(old)) => _ = self.available.insert(key, old),
                Undo::Available(key, None) => _ = self.available.remove(&key),
            }
        }
    }

    /// The case of a switch that a value is known to take.
    pub fn case(&self, value: Atom) -> Option<Case> {
        match (self.resolve(value), self.definition(value)) {
            (Atom::Int(word), _) => Some(Case::Word(word)),
            (_, Definition::Make(shape, _) | Definition::Static(shape, _)) => Some(Case::Tag(shape.tag)),
            _ => self.find(Key::Tag(value)).and_then(Atom::word).map(|tag| Case::Tag(tag as u32)),
        }
    }

    pub fn excludes(&self, value: Atom, case: Case) -> bool {
        let Case::Word(word) = case else { return false };
        let equal = Key::Binary(Binary::Int(Comparison::Equal), value, Atom::Int(word));
        !self.range(value).contains(word) || self.find(equal) == Some(Atom::Int(0))
    }

    pub fn assume_case(&mut self, value: Atom, case: Case) {
        match case {
            Case::Word(word) => self.narrow(value, Range::exactly(word)),
            Case::Tag(tag) => self.remember(Key::Tag(value), Atom::Int(tag.into())),
        }
    }

    pub fn assume_other_than(&mut self, value: Atom, case: Case) {
        if let Case::Word(word) = case {
            self.assume(Comparison::NotEqual, value, Atom::Int(word));
        }
    }

    fn narrow(&mut self, atom: Atom, range: Range) {
        let (Atom::Var(var), old) = (atom, self.range(atom)) else { return };
        if range == old {
            return;
        }
        self.log.push(Undo::Range(var, old));
        self.variables[var.index()].1 = range;
        match (range.constant(), self.definition(atom)) {
            (Some(outcome), &Definition::Scalar(Scalar::Binary(Binary::Int(comparison), a, b))) => {
                self.assume(if outcome == 0 { comparison.negated() } else { comparison }, a, b);
            }
            (Some(1), &Definition::Scalar(Scalar::Binary(Binary::Below, a, b))) if self.range(b).low >= 0 => {
                self.assume(Comparison::Less, a, b);
                self.assume(Comparison::GreaterOrEqual, a, Atom::Int(0));
            }
            _ => {}
        }
    }

    fn assume(&mut self, comparison: Comparison, a: Atom, b: Atom) {
        for (comparison, a, b) in [(comparison, a, b), (comparison.swapped(), b, a)] {
            if a.var().is_some() {
                self.remember(Key::Binary(Binary::Int(comparison), a, b), Atom::Int(1));
                self.remember(Key::Binary(Binary::Int(comparison.negated()), a, b), Atom::Int(0));
                self.narrow(a, self.range(a).given(comparison, self.range(b)));
            }
        }
    }
}
