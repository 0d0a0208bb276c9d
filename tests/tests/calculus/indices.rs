//! Lowering keeps every index within its vector, and the vectors hold what the labelled records do.

use std::collections::HashMap;

use rekind_lowering::Request;
use rekind_lowering::indexed::{Binding, Evidence, Expr, Index, ParamId, Term, VarId};
use rekind_tests::random::Dice;

use crate::terms::{Generator, Value};

const LABELS: &[&str] = &["a", "b", "c", "d", "e"];

#[derive(Clone, Debug)]
enum Vector<'a> {
    Scalar(i64),
    Slots(Vec<Vector<'a>>),
    Closure(&'a [VarId], &'a Expr, Scope<'a>),
    IndexAbstraction(&'a [ParamId], &'a Expr, Scope<'a>),
}

#[derive(Clone, Debug, Default)]
struct Scope<'a> {
    values: HashMap<VarId, Vector<'a>>,
    indices: HashMap<ParamId, usize>,
}

impl<'a> Scope<'a> {
    fn index(&self, Index { parameter, offset }: Index) -> usize {
        let base = parameter.map_or(0, |parameter| self.indices[&parameter]);
        base.checked_add_signed(offset as isize).expect("an index is not negative")
    }

    fn with(&self, bindings: &'a [Binding]) -> Scope<'a> {
        bindings.iter().fold(self.clone(), |mut scope, binding| {
            let Binding::Value { variable, evidence, value } = binding else { panic!("the paper has only `let`") };
            let value = match evidence[..] {
                [] => scope.run(value),
                _ => Vector::IndexAbstraction(evidence, value, scope.clone()),
            };
            scope.values.insert(*variable, value);
            scope
        })
    }

    fn slots(&self, record: &'a Expr) -> Vec<Vector<'a>> {
        let Vector::Slots(slots) = self.run(record) else { panic!("a record is a vector") };
        slots
    }

    /// Both branches of an `if` run. An index outside its vector panics.
    fn run(&self, expr: &'a Expr) -> Vector<'a> {
        match &expr.term {
            Term::Int(value) => Vector::Scalar(*value),
            Term::Bool(value) => Vector::Scalar(i64::from(*value)),
            Term::MemoCell => Vector::Scalar(0),
            Term::Variable(variable, evidence) | Term::Memoized { variable, evidence, .. } => {
                let Vector::IndexAbstraction(parameters, body, scope) = &self.values[variable] else {
                    return self.values[variable].clone();
                };
                assert_eq!(parameters.len(), evidence.len());
                let mut scope = scope.clone();
                for (parameter, evidence) in parameters.iter().zip(evidence) {
                    if let Evidence::Index(index) = evidence {
                        scope.indices.insert(*parameter, self.index(*index));
                    }
                }
                scope.run(body)
            }
            Term::Lambda(parameters, body) => Vector::Closure(parameters, body, self.clone()),
            Term::Apply(function, arguments) => arguments.iter().fold(self.run(function), |function, argument| {
                let Vector::Closure([first, rest @ ..], body, mut scope) = function else { panic!("a function") };
                scope.values.insert(*first, self.run(argument));
                if rest.is_empty() { scope.run(body) } else { Vector::Closure(rest, body, scope) }
            }),
            Term::Let(bindings, body) => self.with(bindings).run(body),
            Term::If(condition, then, otherwise) => match (self.run(condition), self.run(then), self.run(otherwise)) {
                (Vector::Scalar(1), chosen, _) | (_, _, chosen) => chosen,
            },
            Term::Vector(fields) => {
                let mut slots = vec![None; fields.len()];
                fields.iter().for_each(|(slot, value)| slots[*slot as usize] = Some(self.run(value)));
                Vector::Slots(slots.into_iter().map(|slot| slot.expect("every slot is filled")).collect())
            }
            Term::Select(record, slot) => self.slots(record).remove(self.index(slot.index)),
            Term::Modify(record, slot, _) | Term::Insert(record, slot, _) | Term::Delete(record, slot) => {
                let (mut slots, index) = (self.slots(record), self.index(slot.index));
                match &expr.term {
                    Term::Modify(_, _, value) => slots[index] = self.run(value),
                    Term::Insert(_, _, value) => slots.insert(index, self.run(value)),
                    _ => _ = slots.remove(index),
                }
                Vector::Slots(slots)
            }
            other => panic!("{other:?} comes from no term of the paper"),
        }
    }
}

fn stands_for(vector: &Vector, value: &Value) -> bool {
    match (vector, value) {
        (Vector::Scalar(word), Value::Int(value)) => *word == *value as i64,
        (Vector::Scalar(word), Value::Bool(value)) => *word == i64::from(*value),
        (Vector::Slots(slots), Value::Record(fields)) => {
            slots.len() == fields.len()
                && slots.iter().zip(fields.values()).all(|(slot, field)| stands_for(slot, field))
        }
        _ => false,
    }
}

fn argument(dice: &mut Dice, depth: usize) -> Value<'static> {
    let field = |dice: &mut Dice| {
        if depth > 0 && dice.percent(40) { argument(dice, depth - 1) } else { Value::Int(dice.between(100, 999)) }
    };
    let labels: Vec<_> = LABELS.iter().filter(|_| dice.percent(55)).collect();
    Value::Record(labels.into_iter().map(|&label| (label, field(dice))).collect())
}

#[test]
fn every_index_is_within_its_vector_and_at_its_field() {
    let compared = super::for_seeds(6000, |dice| {
        let depth = dice.between(2, 4);
        let term = Generator::new(dice, LABELS, false).term(depth);
        let mut attempts = (0..40).map(|_| vec![("r", argument(dice, 2)), ("s", argument(dice, 2))]);
        let Some((expected, arguments)) = attempts.find_map(|it| Some((term.run(&it)?, it))) else { return false };
        let source =
            format!("let f r s = {term}\nlet main = f {} {}", arguments[0].1.to_term(), arguments[1].1.to_term());
        let (program, checked) = super::infer(&source, false).unwrap_or_else(|| panic!("{source} is refused"));
        let indexed =
            rekind_lowering::elaborate(&program, &checked, &Request::Run { arguments: 0 }).expect("it is small");
        let run = || stands_for(&Scope::default().with(&indexed.bindings).run(&indexed.entries[0].body), &expected);
        assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(run)).unwrap_or(false), "{source}");
        true
    });
    assert!(compared > 0.25, "{compared}");
}
