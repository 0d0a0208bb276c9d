//! Operations, in the simplifier: it propagates copies and constants, shares repeated computations,
//! and reads slots of blocks whose construction it has seen.

use std::rc::Rc;

use rekind_runtime::builtin;

use super::facts::{Definition, Key};
use super::fold::{Folded, fold};
use super::ranges::Range;
use super::simplify::{Frame, Simplifier};
use super::statics::Static;
use rekind_ir::pure::{Op, Place, Stmt};
use rekind_ir::{Atom, Binary, Comparison, RepAtom, Scalar, Shape, Var, Variable};

impl Simplifier<'_> {
    pub(super) fn operation(&mut self, frame: &Frame, var: Var, op: &Op) -> Atom {
        let mut op = op.clone();
        op.for_each_atom_mut(|atom| *atom = self.atom(frame, *atom));
        op.map_reps(|rep| frame.rep(rep));
        if let Some(site) = op.site_mut() {
            *site = frame.site(*site);
        }
        self.simplified(frame.variable(var), op)
    }

    /// The value of an operation on new atoms, which is added only if it has to be.
    pub fn simplified(&mut self, variable: Variable, op: Op) -> Atom {
        let (key, definition, range) = match &op {
            Op::Copy(atom) => return *atom,
            Op::Scalar(scalar) => match fold(&self.facts, *scalar) {
                Folded::Atom(atom) => return atom,
                Folded::Scalar(scalar, range) => {
                    return self.emit(
                        variable,
                        Op::Scalar(scalar),
                        Some(scalar.into()),
                        Definition::Scalar(scalar),
                        range,
                    );
                }
            },
            Op::Make(shape, slots, _) => match self.rebuilt(shape, slots) {
                Some(original) => return original,
                None => (None, Definition::Make(shape.clone(), slots[..].into()), Range::ANY),
            },
            Op::Field(block, shape, slot) => match self.facts.definition(*block) {
                Definition::Make(known, slots) if known.tag == shape.tag && known.slots.len() == shape.slots.len() => {
                    return self.facts.resolve(slots[*slot as usize]);
                }
                Definition::Static(known, slots) if known == shape => {
                    return self.known_value(variable, &slots[*slot as usize].clone(), op);
                }
                _ => (Some(Key::Field(*block, *slot)), Definition::Field(*block, shape.clone(), *slot), Range::ANY),
            },
            Op::Closure(function, held, _) => (None, Definition::Closure(*function, held[..].into()), Range::ANY),
            Op::Arity(closure) => match self.facts.definition(*closure) {
                Definition::Closure(function, held) => {
                    return Atom::Int((self.optimizer.arity(*function) - held.len()) as i64);
                }
                _ => (None, Definition::Unknown, Range::new(1, i64::MAX)),
            },
            Op::Global(global) => {
                let known = self.optimizer.statics.get(global).cloned().unwrap_or(Static::Unknown);
                return self.known_value(variable, &known, op);
            }
            Op::SetGlobal(global, value) if self.optimizer.enabled => {
                self.optimizer.statics.insert(*global, Static::of(&self.facts, *value));
                (None, Definition::Unknown, Range::ANY)
            }
            // Only a constructor without arguments is a constant word.
            Op::Native(native, arguments, _)
                if **native == builtin::EQUAL && arguments[1..].iter().any(|a| matches!(a, Atom::Int(_))) =>
            {
                let equal = Scalar::Binary(Binary::Int(Comparison::Equal), arguments[1], arguments[2]);
                return self.simplified(variable, Op::Scalar(equal));
            }
            Op::Select(place) => match self.edited(place) {
                Some((_, value, _)) => return value,
                None => (Some(Key::Select(place.base, place.index, place.offset)), Definition::Unknown, Range::ANY),
            },
            Op::Delete(place, _) => match self.edited(place) {
                Some((original, _, true)) => return original,
                _ => (None, Definition::Unknown, Range::ANY),
            },
            Op::Insert(place, value, ..) | Op::Modify(place, value, ..) => (
                None,
                Definition::Edited { place: *place, value: *value, inserted: matches!(op, Op::Insert(..)) },
                Range::ANY,
            ),
            Op::Length(array) => (Some(Key::Length(*array)), Definition::Unknown, Range::LENGTH),
            &(Op::Unshare(array, _) | Op::Put(Place { base: array, .. }, _)) => {
                let definition =
                    if let Op::Unshare(..) = op { Definition::Unshared(array) } else { Definition::Unknown };
                let result = self.emit(variable, op, None, definition, Range::ANY);
                if let Some(length) = self.facts.find(Key::Length(array)) {
                    self.facts.remember(Key::Length(result), length);
                }
                return result;
            }
            // A later read of the old element need not keep the old array, so a swap is in place.
            Op::Take(place) if let Definition::Unshared(original) = *self.facts.definition(place.base) => {
                let read = Key::Select(original, place.index, place.offset);
                let element = self.emit(variable, op, None, Definition::Unknown, Range::ANY);
                self.facts.remember(read, element);
                return element;
            }
            _ => (None, Definition::Unknown, Range::ANY),
        };
        self.emit(variable, op, key, definition, range)
    }

    fn emit(&mut self, variable: Variable, op: Op, key: Option<Key>, definition: Definition, range: Range) -> Atom {
        if let Some(known) = key.and_then(|key| self.facts.find(key)) {
            return known;
        }
        let var = self.new_var(Variable { bounds: None, ..variable }, definition, range);
        self.builder.emit(Stmt::Let(var, op));
        key.into_iter().for_each(|key| self.facts.remember(key, var.into()));
        var.into()
    }

    /// The record, the value and whether it was inserted, if the place was just edited.
    fn edited(&self, read: &Place) -> Option<(Atom, Atom, bool)> {
        match *self.facts.definition(read.base) {
            Definition::Edited { place, value, inserted } if place.label.is_some() && place.label == read.label => {
                Some((place.base, value, inserted))
            }
            _ => None,
        }
    }

    /// The block whose slots these are, all of them and in order.
    fn rebuilt(&self, shape: &Shape, slots: &[Atom]) -> Option<Atom> {
        let Definition::Field(original, known, _) = self.facts.definition(*slots.first()?) else { return None };
        let is_copied = |(position, &slot): (usize, &Atom)| matches!(self.facts.definition(slot), Definition::Field(block, _, read) if block == original && *read as usize == position);
        (**known == *shape && slots.iter().enumerate().all(is_copied)).then_some(*original)
    }

    /// A top-level value or a part of one; `read` gets it at run time.
    fn known_value(&mut self, variable: Variable, known: &Static, read: Op) -> Atom {
        match known {
            Static::Constant(atom) => *atom,
            Static::Closure(function, held) => {
                let part = Variable { name: None, rep: RepAtom::POINTER, bounds: None };
                let held = held.iter().map(|held| self.known_value(part.clone(), held, Op::Scratch)).collect();
                self.simplified(variable, Op::Closure(*function, held, self.out.site))
            }
            Static::Block(shape, slots) => {
                self.emit(variable, read, None, Definition::Static(Rc::clone(shape), slots.clone()), Range::ANY)
            }
            Static::Unknown => self.emit(variable, read, None, Definition::Unknown, Range::ANY),
        }
    }
}
