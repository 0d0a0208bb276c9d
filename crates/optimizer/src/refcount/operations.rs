//! What each operation consumes, borrows and gives.

use std::rc::Rc;

use rekind_runtime::native::Native;
use rekind_runtime::object::ARRAY_LENGTH;
use rekind_runtime::{Site, vector};

use super::Counter;
use super::ledger::{Known, Source, Token};
use super::liveness::Sizes;
use rekind_ir::counted::{Address, Make, Op, Stmt};
use rekind_ir::pure::{self, Place};
use rekind_ir::{Atom, Binary, Call, Callee, RepAtom, Scalar, Shape, Var};

/// What lies ahead of a statement.
#[derive(Clone, Copy)]
pub struct Ahead<'a> {
    pub dying: &'a [Var],
    /// The statement's own construction included.
    pub built: Sizes,
}

impl Counter<'_, '_> {
    /// `None` if the operation is on a constant that is no object, as only dead code can be.
    pub(super) fn operation(&mut self, var: Var, op: &pure::Op, ahead: Ahead) -> Option<()> {
        match op {
            pure::Op::Field(base, shape, slot) => self.field(var, base.var()?, shape, *slot),
            pure::Op::Scalar(scalar) => {
                let mut scalar = *scalar;
                scalar.atoms_mut().for_each(|atom| *atom = self.read(*atom));
                self.define(var, Op::Scalar(scalar));
            }
            pure::Op::Make(shape, slots, site) => self.make(var, shape, slots, *site, ahead),
            pure::Op::Code(function, owns) => {
                let variant = self.variants.uniform(*function, *owns);
                self.define(var, Op::Code(variant));
            }
            pure::Op::Arity(closure) => {
                let closure = self.load(closure.var()?);
                self.define(var, Op::Tag(closure));
            }
            pure::Op::Global(global) => self.borrow(var, Op::Global(*global), Source::Forever),
            pure::Op::SetGlobal(global, value) => {
                let [value] = self.hand_over([*value], ahead);
                self.emit(Stmt::SetGlobal(*global, value));
            }
            pure::Op::Native(native, arguments, site) => self.native(var, native, arguments, *site, ahead),
            pure::Op::Steal(place) if self.can_steal(place.base.var()?, place.label, ahead) => {
                let arguments = [place.base, self.whole_index(place)];
                self.native(var, &vector::STEAL, &arguments, Site::CALLER, ahead);
            }
            pure::Op::Select(place) | pure::Op::Steal(place) => {
                let address = self.address(place)?;
                self.borrow(var, Op::Load(address), Source::Inside(place.base.var()?, place.label));
            }
            pure::Op::Modify(place, value, rep, site) => {
                let address = Address { base: var, ..self.address(place)? };
                let [record, value] = self.hand_over([place.base, *value], ahead);
                self.define(var, Op::Unshare(record.var()?, *site));
                self.overwrite(address, value, *rep);
            }
            pure::Op::Insert(place, value, rep, site) => {
                let arguments = [place.base, self.whole_index(place), *value, rep.evidence()];
                self.native(var, &vector::INSERT, &arguments, *site, ahead);
            }
            pure::Op::Delete(place, site) => {
                let arguments = [place.base, self.whole_index(place)];
                self.native(var, &vector::DELETE, &arguments, *site, ahead);
            }
            pure::Op::Length(array) => {
                let address = self.address(&Place::fixed(*array, ARRAY_LENGTH))?;
                self.define(var, Op::Load(address));
            }
            pure::Op::Unshare(array, site) => {
                let [array] = self.hand_over([*array], ahead);
                self.define(var, Op::Unshare(array.var()?, *site));
            }
            pure::Op::Take(place) => {
                let address = self.address(place)?;
                self.ledger.learn(place.base.var()?, Known::Hollow);
                self.define(var, Op::Load(address));
            }
            pure::Op::Put(place, value) => {
                let address = self.address(place)?;
                let [_, value] = self.hand_over([place.base, *value], ahead);
                self.emit(Stmt::Store(address, value));
                self.alias(var, address.base);
            }
            pure::Op::Retag(array, rep) => {
                let [array] = self.hand_over([*array], ahead);
                self.emit(Stmt::Retag(array.var()?, *rep));
                self.alias(var, array.var()?);
            }
            pure::Op::Scratch => self.define(var, Op::Scratch),
            pure::Op::Interior(block, slot) => {
                let (block, bytes) = (self.read(*block), Atom::Int(i64::from(*slot) * 8));
                self.define(var, Op::Scalar(Scalar::Binary(Binary::Add, block, bytes)));
            }
            pure::Op::CheckDepth(depth, site) => {
                if let Some(depth) = self.read(*depth).var() {
                    self.emit(Stmt::CheckDepth(depth, *site));
                }
            }
            pure::Op::Copy(_) | pure::Op::Closure(..) => unreachable!("simplified and converted before counting"),
        }
        Some(())
    }

    pub(super) fn call(&mut self, call: &Call, ahead: Ahead) {
        self.settle(ahead.built);
        let mut operands = call.arguments.clone();
        let (callee, owns, lends) = match call.callee {
            Callee::Known(callee) => {
                let can_lend: Vec<bool> =
                    operands.iter().map(|&operand| self.can_lend(operand, ahead) == Some(true)).collect();
                let (variant, owns) = self.variants.for_call(callee, can_lend.into_iter());
                (Callee::Known(variant), owns, false)
            }
            Callee::Closure(closure) => {
                operands.push(closure);
                let lends = operands.iter().all(|&operand| self.can_lend(operand, ahead) != Some(false));
                (Callee::Closure(self.read(closure)), vec![!lends; operands.len()], lends)
            }
        };
        let having = |wanted: bool| -> Vec<Atom> {
            operands.iter().zip(&owns).filter_map(|(&operand, &owns)| (owns == wanted).then_some(operand)).collect()
        };
        self.consume(&having(true), &having(false), |var| ahead.dying.contains(&var));
        if call.site != Site::CALLER
            && matches!(call.callee, Callee::Known(callee) if self.variants.sources[callee.index()].in_library())
        {
            self.emit(Stmt::Enter(call.site));
        }
        let arguments = call.arguments.iter().map(|&argument| self.read(argument)).collect();
        self.emit(Stmt::Call(Call { lends, ..Call::new(call.results.clone(), callee, arguments, call.site) }));
        call.results.iter().for_each(|&result| self.own(result));
    }

    /// Whether something else keeps the operand alive through the statement; `None` if it is not counted.
    fn can_lend(&self, operand: Atom, ahead: Ahead) -> Option<bool> {
        let var = operand.var().filter(|&var| self.is_counted(var))?;
        let outlives = |holder: Var| {
            self.ledger
                .entries
                .get(&holder)
                .is_some_and(|entry| entry.source == Source::Forever || entry.is_live && !ahead.dying.contains(&holder))
        };
        Some(self.ledger.lineage(var).any(outlives))
    }

    pub(super) fn own(&mut self, var: Var) {
        if self.is_counted(var) {
            self.ledger.add(var, Source::Owned, true);
        }
    }

    fn define(&mut self, var: Var, op: Op) {
        self.emit(Stmt::Let(var, op));
        self.own(var);
    }

    fn borrow(&mut self, var: Var, op: Op, source: Source) {
        self.emit(Stmt::Let(var, op));
        if self.is_counted(var) {
            self.ledger.add(var, source, true);
        }
    }

    /// The operation gives back the object that it consumed.
    fn alias(&mut self, var: Var, object: Var) {
        self.aliases.insert(var, object);
        self.own(var);
    }

    fn hand_over<const N: usize>(&mut self, atoms: [Atom; N], ahead: Ahead) -> [Atom; N] {
        self.settle(ahead.built);
        self.consume(&atoms, &[], |var| ahead.dying.contains(&var));
        atoms.map(|atom| self.read(atom))
    }

    fn field(&mut self, var: Var, block: Var, shape: &Rc<Shape>, slot: u32) {
        self.ledger.learn(block, Known::Shape(shape.clone()));
        self.ledger.add(var, Source::Field(block, slot), false);
        self.origins.insert(var, (block, slot));
        if self.is_evidence[var.index()] {
            self.load(var);
        }
    }

    /// Builds in the token that already holds most of the slots.
    fn make(&mut self, var: Var, shape: &Rc<Shape>, slots: &[Atom], site: Site, ahead: Ahead) {
        self.settle(ahead.built);
        self.consume(slots, &[], |var| ahead.dying.contains(&var));
        let holds = |token: &Token, slot: usize| {
            let is_read_there =
                slots[slot].var().is_some_and(|var| self.origins.get(&var) == Some(&(token.block, slot as u32)));
            is_read_there && token.shape.slots.len() == slots.len()
        };
        let fitting = self
            .ledger
            .tokens
            .iter()
            .enumerate()
            .filter(|(_, token)| token.shape.words() == shape.words() && self.is_usable(token));
        let best = fitting.max_by_key(|(_, token)| {
            ((0..slots.len()).filter(|&slot| holds(token, slot)).count(), token.shape == *shape)
        });
        let is_held: Vec<bool> =
            (0..slots.len()).map(|slot| best.is_some_and(|(_, token)| holds(token, slot))).collect();
        let token = best.map(|(position, _)| position).map(|position| self.ledger.tokens.remove(position));
        let slots = slots.iter().zip(is_held).map(|(&slot, is_held)| (!is_held).then(|| self.read(slot))).collect();
        let same_shape = token.as_ref().is_some_and(|token| token.shape == *shape);
        self.define(
            var,
            Op::Make(Make { shape: shape.clone(), slots, token: token.map(|token| token.var), same_shape, site }),
        );
        self.ledger.learn(var, Known::Pointer);
    }

    fn native(&mut self, var: Var, native: &'static Native, arguments: &[Atom], site: Site, ahead: Ahead) {
        let (mut consumed, mut borrowed) = (Vec::new(), Vec::new());
        for (position, &argument) in arguments.iter().enumerate() {
            if native.consumes >> position & 1 != 0 { consumed.push(argument) } else { borrowed.push(argument) }
        }
        if !consumed.is_empty() {
            self.settle(ahead.built);
        }
        self.consume(&consumed, &borrowed, |var| ahead.dying.contains(&var));
        let arguments = arguments.iter().map(|&argument| self.read(argument)).collect();
        self.define(var, Op::Native(native, arguments, site));
    }

    /// The record must be ours, and nothing else may be borrowed from the slot.
    fn can_steal(&mut self, record: Var, label: Option<u32>, ahead: Ahead) -> bool {
        // The record may be a slot of one that lingers.
        self.settle(ahead.built);
        let is_elsewhere = |child: &Var| matches!(self.ledger.entries[child].source, Source::Inside(_, other @ Some(_)) if other != label);
        self.ledger.entries.get(&record).is_some_and(|entry| {
            entry.source == Source::Owned
                && !matches!(entry.known, Known::Shape(_))
                && entry.children.iter().all(is_elsewhere)
        })
    }

    fn overwrite(&mut self, address: Address, value: Atom, rep: RepAtom) {
        let old = rep.may_be_counted().then(|| self.out.new_var(rep, None));
        old.into_iter().for_each(|old| self.emit(Stmt::Let(old, Op::Load(address))));
        self.emit(Stmt::Store(address, value));
        // A stolen slot holds an immediate.
        old.into_iter()
            .for_each(|old| self.emit(Stmt::Drop(old, if rep == RepAtom::POINTER { RepAtom::MIXED } else { rep })));
    }

    fn address(&mut self, place: &Place) -> Option<Address> {
        let base = self.load(place.base.var()?);
        let near = |index: i64| {
            i32::try_from(index).ok()?.checked_add(place.offset).filter(|slot| slot.unsigned_abs() < 1 << 24)
        };
        Some(match self.read(place.index) {
            Atom::Int(index) if let Some(offset) = near(index) => Address { base, index: None, offset },
            Atom::Var(index) => Address { base, index: Some(index), offset: place.offset },
            far => Address { base, index: Some(self.sum(far, 0)), offset: place.offset },
        })
    }

    fn whole_index(&mut self, place: &Place) -> Atom {
        match self.read(place.index) {
            Atom::Int(index) => Atom::Int(index + i64::from(place.offset)),
            _ if place.offset == 0 => place.index,
            index => self.sum(index, place.offset).into(),
        }
    }

    fn sum(&mut self, index: Atom, offset: i32) -> Var {
        let sum = self.out.new_var(RepAtom::INT, None);
        self.emit(Stmt::Let(sum, Op::Scalar(Scalar::Binary(Binary::Add, index, Atom::Int(offset.into())))));
        sum
    }
}
