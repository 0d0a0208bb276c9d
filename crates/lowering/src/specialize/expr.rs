//! Expressions and bindings, into A-normal form.

use std::rc::Rc;

use rekind_runtime::object::{CONS_TAG, NIL};
use rekind_runtime::{Site, builtin, vector};

use super::captures::is_lifted;
use super::literals::{LONGEST_PLAIN_LIST, bare_word};
use super::{Exit, Translator};
use crate::indexed::{Arithmetic, Binding, Constructor, Expr, Term};
use rekind_ir::counted::MAX_STATIC_SLOTS;
use rekind_ir::pure::{End, Op};
use rekind_ir::{Atom, Binary, CheckedOp, Family, RepAtom, Scalar, Shape, Unary, ensure_stack};

const MOST_JOINED_PARTS: usize = 64;

impl<'p> Translator<'_, 'p> {
    pub(super) fn binding(&mut self, binding: &'p Binding) {
        match binding {
            Binding::Value { variable, evidence, value } if !is_lifted(evidence, value) => {
                let value = self.value(value);
                self.define(*variable, value);
            }
            Binding::Destructure { pattern, value } => {
                let subject = self.value(value);
                self.destructure(pattern, subject, value.site);
            }
            Binding::Value { .. } | Binding::Recursive(_) => {}
        }
    }

    pub(super) fn tail(&mut self, expr: &'p Expr, exit: Exit) -> End {
        let constant = |value: bool| exit.with(Atom::Int(value.into())).into();
        match &expr.term {
            Term::Let(bindings, body) => {
                bindings.iter().for_each(|binding| self.binding(binding));
                ensure_stack(|| self.tail(body, exit))
            }
            Term::If(condition, then, otherwise) => {
                let condition = self.value(condition);
                End::branch(
                    condition,
                    self.block(|this| this.tail(then, exit)),
                    self.block(|this| this.tail(otherwise, exit)),
                )
            }
            Term::And(left, right) => {
                End::branch(self.value(left), self.block(|this| this.tail(right, exit)), constant(false))
            }
            Term::Or(left, right) => {
                End::branch(self.value(left), constant(true), self.block(|this| this.tail(right, exit)))
            }
            Term::Match(scrutinee, arms) => {
                let subject = self.value(scrutinee);
                self.match_arms(subject, arms, expr.site, exit)
            }
            Term::Apply(function, arguments) => self.apply(function, arguments, expr, exit),
            _ => exit.with(self.value(expr)),
        }
    }

    pub(super) fn value(&mut self, expr: &'p Expr) -> Atom {
        self.large_literal(expr).unwrap_or_else(|| ensure_stack(|| self.compute(expr)))
    }

    fn compute(&mut self, expr: &'p Expr) -> Atom {
        let (rep, site) = (self.rep(expr.rep), expr.site);
        match &expr.term {
            Term::Int(value) => {
                self.by_number(
                    rep,
                    rep,
                    |_, float| {
                        if float { Atom::Float((*value as f64).to_bits()) } else { Atom::Int(*value) }
                    },
                )
            }
            Term::Float(value) => Atom::Float(value.to_bits()),
            Term::Bool(value) => Atom::Int((*value).into()),
            Term::Text(text) => self.text(text),
            Term::Variable(variable, _) if self.shared.definitions.named(*variable).is_none() => {
                self.plain_variable(*variable)
            }
            Term::Variable(..) | Term::Lambda(..) | Term::Primitive(..) => {
                self.merge(rep, |this, exit| this.apply(expr, &[], expr, exit))
            }
            Term::MemoCell => self.emit(RepAtom::POINTER, Op::Native(&vector::MEMO_NEW, Vec::new(), site)),
            Term::Memoized { cell, variable, evidence } => self.memoized(*cell, *variable, evidence, rep, site),
            Term::Let(bindings, body) => {
                bindings.iter().for_each(|binding| self.binding(binding));
                self.value(body)
            }
            Term::If(..) | Term::And(..) | Term::Or(..) | Term::Match(..) | Term::Apply(..) => {
                self.merge(rep, |this, exit| this.tail(expr, exit))
            }
            Term::Arithmetic(operator, left, right) => {
                let (left, right) = (self.value(left), self.value(right));
                self.arithmetic(*operator, rep, left, right, site)
            }
            Term::Negate(operand) => {
                let operand = self.value(operand);
                self.by_number(rep, rep, |this, float| match float {
                    true => this.unary(Unary::FloatNegate, operand),
                    false => this.checked(CheckedOp::Subtract, Atom::Int(0), operand, site),
                })
            }
            Term::Comparison(comparison, descriptor, left, right) => {
                let (left, right) = (self.value(left), self.value(right));
                let descriptor = self.descriptor(descriptor, site);
                self.comparison(*comparison, descriptor, left, right, site)
            }
            Term::Not(operand) => {
                let operand = self.value(operand);
                self.not(operand)
            }
            Term::Concat(parts) => self.concat(parts, site),
            Term::Vector(values)
                if values.len() > MAX_STATIC_SLOTS
                    && values.iter().all(|(_, value)| self.rep(value.rep).known().is_some()) =>
            {
                self.wide_vector(values, site)
            }
            Term::Vector(values) => {
                let mut slots = vec![(RepAtom::INT, Atom::Int(0)); values.len()];
                values.iter().for_each(|(slot, value)| slots[*slot as usize] = self.typed_value(value));
                self.pack(slots, site)
            }
            Term::Select(record, slot) => {
                let record = self.value(record);
                self.select(record, slot.layout, slot.index, rep, Some(&slot.label))
            }
            Term::Modify(record, slot, value) => {
                let (record, value) = (self.value(record), self.typed_value(value));
                self.modify(record, slot, value, site)
            }
            Term::Insert(record, slot, value) => {
                let (record, value) = (self.value(record), self.typed_value(value));
                self.insert(record, slot, value, site)
            }
            Term::Delete(record, slot) => {
                let record = self.value(record);
                self.delete(record, slot.layout, &[slot.index], Some(&slot.label), site)
            }
            Term::Construct(constructor, arguments) if arguments.is_empty() => Atom::Int(bare_word(constructor)),
            Term::Construct(constructor, arguments) => {
                let (slots, values) = arguments.iter().map(|argument| self.typed_value(argument)).unzip();
                self.emit(rep, Op::Make(constructor_shape(constructor, slots), values, site))
            }
            Term::List(items) if items.len() > LONGEST_PLAIN_LIST => self.long_list(items, site),
            Term::List(items) => {
                let items: Vec<(RepAtom, Atom)> = items.iter().map(|item| self.typed_value(item)).collect();
                items.into_iter().rev().fold(Atom::Int(NIL as i64), |tail, head| self.cons(head, tail, site))
            }
        }
    }

    pub(super) fn cons(&mut self, head: (RepAtom, Atom), tail: Atom, site: Site) -> Atom {
        let shape = Rc::new(Shape { tag: CONS_TAG, sole: false, slots: vec![head.0, RepAtom::MIXED] });
        self.emit(RepAtom::MIXED, Op::Make(shape, vec![head.1, tail], site))
    }

    pub(super) fn typed_value(&mut self, expr: &'p Expr) -> (RepAtom, Atom) {
        (self.rep(expr.rep), self.value(expr))
    }

    /// Appends to the first part, in place if nothing else holds it, unless that is a literal.
    fn concat(&mut self, parts: &'p [Expr], site: Site) -> Atom {
        // Thousands of values waiting at once would swamp the register allocator.
        if parts.len() > MOST_JOINED_PARTS {
            let (first, others) = parts.split_at(MOST_JOINED_PARTS);
            return others.chunks(MOST_JOINED_PARTS).fold(self.concat(first, site), |joined, more| {
                let more = self.concat(more, site);
                self.emit(RepAtom::POINTER, Op::Native(&builtin::CONCAT, vec![joined, more], site))
            });
        }
        let mut values: Vec<(RepAtom, Atom)> = parts.iter().map(|part| self.typed_value(part)).collect();
        let is_literal = |part: &Expr| matches!(part.term, Term::Text(_));
        let first =
            (values.len() <= 2 || !is_literal(&parts[0])).then(|| values.drain(..values.len().min(1)).next()).flatten();
        let rest = match (values.len(), first) {
            (0, None) => return self.text(""),
            (0, Some((_, only))) => return only,
            (1, _) => values[0].1,
            _ => {
                let block = self.pack(values, site);
                self.emit(RepAtom::POINTER, Op::Native(&builtin::CONCAT_ALL, vec![block], site))
            }
        };
        first.map_or(rest, |(_, first)| {
            self.emit(RepAtom::POINTER, Op::Native(&builtin::CONCAT, vec![first, rest], site))
        })
    }

    fn arithmetic(&mut self, operator: Arithmetic, rep: RepAtom, left: Atom, right: Atom, site: Site) -> Atom {
        let (on_ints, on_floats) = match operator {
            Arithmetic::Add => (CheckedOp::Add, Binary::FloatAdd),
            Arithmetic::Subtract => (CheckedOp::Subtract, Binary::FloatSubtract),
            Arithmetic::Multiply => (CheckedOp::Multiply, Binary::FloatMultiply),
            Arithmetic::Divide => (CheckedOp::Divide, Binary::FloatDivide),
            Arithmetic::Remainder => return self.checked(CheckedOp::Remainder, left, right, site),
        };
        self.by_number(rep, rep, |this, float| match float {
            true => this.binary(on_floats, left, right),
            false => this.checked(on_ints, left, right, site),
        })
    }

    /// Runs `case` for floats or for integers, as the representation of a `Num` says.
    pub(super) fn by_number(
        &mut self,
        number: RepAtom,
        result: RepAtom,
        mut case: impl FnMut(&mut Self, bool) -> Atom,
    ) -> Atom {
        match number {
            // The evidence for `Int` is zero.
            RepAtom::Dynamic(evidence) => self.either(result, evidence.into(), case),
            known => case(self, known == RepAtom::FLOAT),
        }
    }

    pub(super) fn unary(&mut self, operator: Unary, operand: Atom) -> Atom {
        self.scalar(Scalar::Unary(operator, operand))
    }

    pub(super) fn binary(&mut self, operator: Binary, left: Atom, right: Atom) -> Atom {
        self.scalar(Scalar::Binary(operator, left, right))
    }

    pub(super) fn checked(&mut self, operator: CheckedOp, left: Atom, right: Atom, site: Site) -> Atom {
        self.scalar(Scalar::Checked(operator, left, right, site))
    }

    pub(super) fn scalar(&mut self, scalar: Scalar) -> Atom {
        let rep = match scalar {
            Scalar::Unary(Unary::Truncate, _) => RepAtom::INT,
            Scalar::Unary(..) => RepAtom::FLOAT,
            Scalar::Binary(
                Binary::FloatAdd | Binary::FloatSubtract | Binary::FloatMultiply | Binary::FloatDivide,
                ..,
            ) => RepAtom::FLOAT,
            _ => RepAtom::INT,
        };
        self.emit(rep, Op::Scalar(scalar))
    }
}

pub fn constructor_shape(constructor: &Constructor, slots: Vec<RepAtom>) -> Rc<Shape> {
    Rc::new(Shape { tag: constructor.tag, sole: constructor.family == Family { bare: 0, boxed: 1 }, slots })
}
