//! Comparisons: inline where the descriptor is that of numbers, or of a small record or tuple of them.

use rekind_runtime::native::Native;
use rekind_runtime::{Rep, Site, Type, TypeId, builtin};

use super::Translator;
use rekind_ir::pure::Op;
use rekind_ir::{Atom, Binary, Comparison, RepAtom, Shape};

const WIDEST_INLINE_VECTOR: usize = 4;

/// How the values of a type are compared.
enum Method {
    Int,
    Float,
    Text,
    /// Slot by slot; no slot is a vector itself.
    Vector(Vec<(RepAtom, Atom)>),
    Generic,
}

impl Translator<'_, '_> {
    pub(super) fn comparison(
        &mut self,
        comparison: Comparison,
        descriptor: Atom,
        left: Atom,
        right: Atom,
        site: Site,
    ) -> Atom {
        if descriptor.var().is_some() {
            let number =
                self.binary(Binary::Int(Comparison::LessOrEqual), descriptor, Atom::Int(TypeId::FLOAT.0.into()));
            return self.either(RepAtom::INT, number, |this, number| match number {
                true => this.by_number(RepAtom::from_evidence(descriptor), RepAtom::INT, |this, float| {
                    this.binary(if float { Binary::Float(comparison) } else { Binary::Int(comparison) }, left, right)
                }),
                false => this.structural(comparison, descriptor, left, right, site),
            });
        }
        match self.method(descriptor) {
            Method::Int => self.binary(Binary::Int(comparison), left, right),
            Method::Float => self.binary(Binary::Float(comparison), left, right),
            _ => self.structural(comparison, descriptor, left, right, site),
        }
    }

    fn structural(&mut self, comparison: Comparison, descriptor: Atom, left: Atom, right: Atom, site: Site) -> Atom {
        match comparison {
            Comparison::Equal => self.equal(descriptor, left, right, site),
            Comparison::NotEqual => {
                let equal = self.equal(descriptor, left, right, site);
                self.not(equal)
            }
            _ => {
                let order = self.order(descriptor, left, right, site);
                self.binary(Binary::Int(comparison), order, Atom::Int(0))
            }
        }
    }

    pub(super) fn not(&mut self, truth: Atom) -> Atom {
        self.binary(Binary::Int(Comparison::Equal), truth, Atom::Int(0))
    }

    fn equal(&mut self, descriptor: Atom, left: Atom, right: Atom, site: Site) -> Atom {
        match self.method(descriptor) {
            Method::Int => self.binary(Binary::Int(Comparison::Equal), left, right),
            Method::Float => self.binary(Binary::Float(Comparison::Equal), left, right),
            Method::Text => self.native(&builtin::TEXT_EQUAL, vec![left, right], site),
            Method::Vector(slots) => self.slot_by_slot(&slots, 0, (left, right), true, site),
            Method::Generic => self.native(&builtin::EQUAL, vec![descriptor, left, right], site),
        }
    }

    /// `compare`: -1, 0 or 1, with NaN last and equal to itself.
    pub(super) fn order(&mut self, descriptor: Atom, left: Atom, right: Atom, site: Site) -> Atom {
        match self.method(descriptor) {
            Method::Int => self.binary(Binary::Order, left, right),
            Method::Float => {
                let (above, below) = (self.float_above(left, right), self.float_above(right, left));
                self.binary(Binary::Subtract, above, below)
            }
            Method::Text => self.native(&builtin::TEXT_COMPARE, vec![left, right], site),
            Method::Vector(slots) => self.slot_by_slot(&slots, 0, (left, right), false, site),
            Method::Generic => self.native(&builtin::COMPARE, vec![descriptor, left, right], site),
        }
    }

    /// `a > b`, or `a` alone is NaN. If both are, it holds both ways, and the two cancel.
    fn float_above(&mut self, a: Atom, b: Atom) -> Atom {
        let greater = self.binary(Binary::Float(Comparison::Greater), a, b);
        let nan = self.binary(Binary::Float(Comparison::NotEqual), a, a);
        self.binary(Binary::Or, greater, nan)
    }

    fn slot_by_slot(
        &mut self,
        slots: &[(RepAtom, Atom)],
        slot: usize,
        pair: (Atom, Atom),
        equality: bool,
        site: Site,
    ) -> Atom {
        let shape = Shape::vector(slots.iter().map(|(rep, _)| *rep).collect());
        let (descriptor, left, right) =
            (slots[slot].1, self.field(pair.0, &shape, slot), self.field(pair.1, &shape, slot));
        let outcome = if equality {
            self.equal(descriptor, left, right, site)
        } else {
            self.order(descriptor, left, right, site)
        };
        if slot + 1 == slots.len() {
            return outcome;
        }
        self.either(RepAtom::INT, outcome, |this, nonzero| match nonzero == equality {
            true => this.slot_by_slot(slots, slot + 1, pair, equality, site),
            false => outcome,
        })
    }

    fn native(&mut self, native: &'static Native, arguments: Vec<Atom>, site: Site) -> Atom {
        self.emit(RepAtom::INT, Op::Native(native, arguments, site))
    }

    fn method(&self, descriptor: Atom) -> Method {
        let Some(id) = descriptor.word().map(|word| TypeId(word as u32)) else { return Method::Generic };
        let types = &self.shared.program.image.types;
        let slots: Vec<TypeId> = match types.get(id) {
            Type::Float => return Method::Float,
            Type::String => return Method::Text,
            Type::Tuple(slots) => slots.to_vec(),
            Type::Record(fields) => fields.iter().map(|(_, field)| *field).collect(),
            _ if types.rep(id) == Rep::Int => return Method::Int,
            _ => return Method::Generic,
        };
        let is_flat = |&slot: &TypeId| slot == TypeId::STRING || !types.rep(slot).is_counted();
        if slots.is_empty() || slots.len() > WIDEST_INLINE_VECTOR || !slots.iter().all(is_flat) {
            return Method::Generic;
        }
        Method::Vector(slots.into_iter().map(|slot| (types.rep(slot).into(), Atom::Int(slot.0.into()))).collect())
    }
}
