//! Strings and large literals.
//!
//! What is constant, the runtime builds from a description. What is not is filled in as it is
//! computed, since thousands of values waiting at once would swamp the register allocator.

use rekind_runtime::image::Constant;
use rekind_runtime::object::{NIL, immediate};
use rekind_runtime::{Rep, Site};

use super::Translator;
use crate::indexed::{Constructor, Expr, Term};
use rekind_ir::counted::MAX_STATIC_SLOTS;
use rekind_ir::pure::{Op, Place};
use rekind_ir::{Atom, RepAtom, ensure_stack};

const SHORTEST_CONSTANT_LIST: usize = 8;
pub const LONGEST_PLAIN_LIST: usize = 32;
const DEEPEST_CONSTANT: usize = 16;

impl<'p> Translator<'_, 'p> {
    pub(super) fn text(&mut self, text: &str) -> Atom {
        self.constant(Constant::Text(text.into()), Rep::Pointer)
    }

    /// A long list or a wide record in which nothing is computed.
    pub(super) fn large_literal(&mut self, expr: &Expr) -> Option<Atom> {
        let rep = match &expr.term {
            Term::List(items) if items.len() >= SHORTEST_CONSTANT_LIST => Rep::Mixed,
            Term::Vector(slots) if slots.len() > MAX_STATIC_SLOTS => Rep::Pointer,
            _ => return None,
        };
        let constant = self.literal(expr, DEEPEST_CONSTANT)?;
        Some(self.constant(constant, rep))
    }

    /// Each cell goes into the hole that the one before left.
    pub(super) fn long_list(&mut self, items: &'p [Expr], site: Site) -> Atom {
        let root = self.emit(RepAtom::INT, Op::Scratch);
        items.iter().fold(root, |hole, item| {
            let head = self.typed_value(item);
            let cell = self.cons(head, Atom::Int(NIL as i64), site);
            let next = self.emit(RepAtom::INT, Op::Interior(cell, 1));
            self.emit(RepAtom::INT, Op::Put(Place::fixed(hole, 0), cell));
            next
        });
        self.emit(RepAtom::MIXED, Op::Take(Place::fixed(root, 0)))
    }

    /// A copy of a constant that has a hole for each computed slot. Every representation must be known.
    pub(super) fn wide_vector(&mut self, values: &'p [(u32, Expr)], site: Site) -> Atom {
        let (mut slots, mut computed) = (vec![Constant::Scalar(0); values.len()], Vec::new());
        for (slot, value) in values {
            slots[*slot as usize] = self.literal(value, DEEPEST_CONSTANT).unwrap_or_else(|| {
                computed.push((*slot as usize, value));
                if self.rep(value.rep).may_be_counted() { Constant::Immediate(NIL) } else { Constant::Scalar(0) }
            });
        }
        let template = self.constant(Constant::Block { tag: 0, slots }, Rep::Pointer);
        computed.into_iter().fold(self.emit(RepAtom::POINTER, Op::Unshare(template, site)), |vector, (slot, value)| {
            let value = self.value(value);
            self.emit(RepAtom::POINTER, Op::Put(Place::fixed(vector, slot), value))
        })
    }

    fn constant(&mut self, constant: Constant, rep: Rep) -> Atom {
        let global = self.shared.global_table.constant(constant, rep);
        self.emit(rep.into(), Op::Global(global))
    }

    fn literal(&self, expr: &Expr, depth: usize) -> Option<Constant> {
        let inner = |part: &Expr| ensure_stack(|| self.literal(part, depth.checked_sub(1)?));
        let number = |term: &Term, sign: i64| match (term, self.rep(expr.rep)) {
            (Term::Int(value), RepAtom::INT) => Some(Constant::Scalar(value.checked_mul(sign)? as u64)),
            (Term::Float(value), _) => Some(Constant::Scalar((value * sign as f64).to_bits())),
            _ => None,
        };
        match &expr.term {
            Term::Int(_) | Term::Float(_) => number(&expr.term, 1),
            Term::Negate(operand) => number(&operand.term, -1),
            Term::Bool(value) => Some(Constant::Scalar((*value).into())),
            Term::Text(text) => Some(Constant::Text((**text).into())),
            Term::List(items) => items.iter().map(inner).collect::<Option<_>>().map(Constant::List),
            Term::Construct(constructor, arguments) if arguments.is_empty() => {
                let word = bare_word(constructor) as u64;
                Some(if constructor.family.boxed == 0 { Constant::Scalar(word) } else { Constant::Immediate(word) })
            }
            Term::Construct(constructor, arguments) => Some(Constant::Block {
                tag: constructor.tag,
                slots: arguments.iter().map(inner).collect::<Option<_>>()?,
            }),
            Term::Vector(values) => {
                let mut slots = vec![Constant::Scalar(0); values.len()];
                for (slot, value) in values {
                    slots[*slot as usize] = inner(value)?;
                }
                Some(Constant::Block { tag: 0, slots })
            }
            _ => None,
        }
    }
}

/// The word of a constructor without arguments.
pub fn bare_word(constructor: &Constructor) -> i64 {
    if constructor.family.boxed == 0 { constructor.tag.into() } else { immediate(constructor.tag) as i64 }
}
