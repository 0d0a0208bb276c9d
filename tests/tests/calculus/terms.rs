//! Random terms of the paper's calculus, and what they mean with no inference at all.

use std::collections::BTreeMap;
use std::fmt;

use rekind_tests::random::Dice;

use crate::model::Type;

#[derive(Clone, Debug)]
pub enum Term {
    Int(usize),
    Bool(bool),
    Variable(String),
    Record(Vec<(&'static str, Term)>),
    Select(Box<Term>, &'static str),
    Modify(Box<Term>, &'static str, Box<Term>),
    Extend(Box<Term>, &'static str, Box<Term>),
    Remove(Box<Term>, &'static str),
    /// The condition is a constant.
    If(bool, Box<Term>, Box<Term>),
    Lambda(String, Box<Term>),
    Apply(Box<Term>, Box<Term>),
    Let(String, Box<Term>, Box<Term>),
}

pub struct Generator<'a> {
    pub dice: &'a mut Dice,
    pub labels: &'static [&'static str],
    /// Functions may stand anywhere. Otherwise each is `let`-bound and called, so that [`Term::run`] reaches its body.
    pub is_higher_order: bool,
    values: Vec<String>,
    functions: Vec<String>,
    count: usize,
}

impl<'a> Generator<'a> {
    /// For terms in which `r` and `s` are free.
    pub fn new(dice: &'a mut Dice, labels: &'static [&'static str], is_higher_order: bool) -> Generator<'a> {
        Generator {
            dice,
            labels,
            is_higher_order,
            values: vec!["r".into(), "s".into()],
            functions: Vec::new(),
            count: 0,
        }
    }

    pub fn term(&mut self, depth: usize) -> Term {
        let label = self.dice.pick(self.labels);
        let (free, calls) = (2 * usize::from(self.is_higher_order), 4 * usize::from(!self.functions.is_empty()));
        let form = if depth == 0 { 0 } else { self.dice.weighted(&[2, 2, 3, 2, 4, 4, 3, 2, 4, calls, free, free]) };
        let inner = |this: &mut Self| Box::new(this.term(depth - 1));
        match form {
            0 => Term::Variable(self.dice.pick(&self.values)),
            1 => {
                let mut labels = self.labels.to_vec();
                self.dice.shuffle(&mut labels);
                labels.truncate(self.dice.below(4));
                Term::Record(labels.into_iter().map(|label| (label, self.field(depth - 1))).collect())
            }
            2 => Term::Select(inner(self), label),
            3 => Term::Modify(inner(self), label, self.field(depth - 1).into()),
            4 => Term::Extend(inner(self), label, self.field(depth - 1).into()),
            5 => Term::Remove(inner(self), label),
            6 => Term::If(self.dice.percent(50), inner(self), inner(self)),
            7 => {
                let value = inner(self);
                let (name, body) = self.binding(depth);
                Term::Let(name, value, body)
            }
            8 => self.function(depth),
            9 => Term::Apply(Term::Variable(self.dice.pick(&self.functions)).into(), inner(self)),
            10 => {
                let (name, body) = self.binding(depth);
                Term::Lambda(name, body)
            }
            _ => Term::Apply(inner(self), inner(self)),
        }
    }

    fn field(&mut self, depth: usize) -> Term {
        match self.dice.below(5) {
            0 | 1 => Term::Int(self.fresh()),
            2 => Term::Bool(self.dice.percent(50)),
            _ => self.term(depth),
        }
    }

    /// `let f = λx. M in {a = f N, b = O}`, where `f` is sometimes no value and `O` may call it again.
    fn function(&mut self, depth: usize) -> Term {
        let (parameter, body) = self.binding(depth);
        let (name, mut function) = (format!("f{}", self.fresh()), Term::Lambda(parameter, body));
        if self.dice.percent(25) {
            function = Term::Let("unused".into(), Term::Int(0).into(), function.into());
        }
        self.functions.push(name.clone());
        let call = |this: &mut Self| Term::Apply(Term::Variable(name.clone()).into(), this.term(depth - 1).into());
        let body = match self.dice.below(3) {
            0 => call(self),
            1 => Term::Record(vec![("a", call(self)), ("b", call(self))]),
            _ => Term::Record(vec![("a", call(self)), ("b", self.term(depth - 1))]),
        };
        self.functions.pop();
        Term::Let(name, function.into(), body.into())
    }

    /// A new name, and a term in its scope.
    fn binding(&mut self, depth: usize) -> (String, Box<Term>) {
        let name = format!("x{}", self.fresh());
        self.values.extend([name.clone(), name.clone()]);
        let body = self.term(depth - 1);
        self.values.truncate(self.values.len() - 2);
        (name, body.into())
    }

    fn fresh(&mut self) -> usize {
        self.count += 1;
        self.count
    }
}

impl fmt::Display for Term {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Term::Int(value) => write!(out, "{value}"),
            Term::Bool(value) => write!(out, "{value}"),
            Term::Variable(name) => write!(out, "{name}"),
            Term::Record(fields) => {
                let fields: Vec<String> = fields.iter().map(|(label, value)| format!("{label} = {value}")).collect();
                write!(out, "{{{}}}", fields.join(", "))
            }
            Term::Select(record, label) => write!(out, "({record}).{label}"),
            Term::Modify(record, label, value) => write!(out, "modify({record}, {label}, {value})"),
            Term::Extend(record, label, value) => write!(out, "extend({record}, {label}, {value})"),
            Term::Remove(record, label) => write!(out, "({record} \\\\ {label})"),
            Term::If(condition, then, otherwise) => write!(out, "(if {condition} then {then} else {otherwise})"),
            Term::Lambda(name, body) => write!(out, "(λ{name}. {body})"),
            Term::Apply(function, argument) => write!(out, "(({function}) ({argument}))"),
            Term::Let(name, value, body) => write!(out, "(let {name} = {value} in {body})"),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Value<'a> {
    Int(usize),
    Bool(bool),
    Record(BTreeMap<&'static str, Value<'a>>),
    Closure(&'a str, &'a Term, Environment<'a>),
}

pub type Environment<'a> = Vec<(&'a str, Value<'a>)>;

impl Value<'_> {
    pub fn ty(&self) -> Type {
        match self {
            Value::Int(_) => Type::base("Int"),
            Value::Bool(_) => Type::base("Bool"),
            Value::Record(fields) => {
                Type::Record(None, fields.iter().map(|(&label, it)| (label.into(), it.ty())).collect())
            }
            Value::Closure(..) => panic!("a first-order term gives no function"),
        }
    }

    pub fn to_term(&self) -> Term {
        match self {
            Value::Int(value) => Term::Int(*value),
            Value::Bool(value) => Term::Bool(*value),
            Value::Record(fields) => Term::Record(fields.iter().map(|(&label, it)| (label, it.to_term())).collect()),
            Value::Closure(..) => panic!("a first-order term gives no function"),
        }
    }
}

impl Term {
    /// Evaluates a first-order term with labels, both branches of each `if` included. It gives a value exactly when
    /// Figure 1 types the term at the ground types of `environment`, since a call checks its function's body anew.
    pub fn run<'a>(&'a self, environment: &Environment<'a>) -> Option<Value<'a>> {
        let record = |term: &'a Term| match term.run(environment)? {
            Value::Record(fields) => Some(fields),
            _ => None,
        };
        let with = |environment: &Environment<'a>, name, value| [environment.clone(), vec![(name, value)]].concat();
        match self {
            Term::Int(value) => Some(Value::Int(*value)),
            Term::Bool(value) => Some(Value::Bool(*value)),
            Term::Variable(name) => environment.iter().rfind(|entry| entry.0 == name).map(|entry| entry.1.clone()),
            Term::Record(fields) => fields
                .iter()
                .map(|(label, value)| Some((*label, value.run(environment)?)))
                .collect::<Option<_>>()
                .map(Value::Record),
            Term::Select(subject, label) => record(subject)?.remove(label),
            Term::Modify(subject, label, value) | Term::Extend(subject, label, value) => {
                let (mut fields, value) = (record(subject)?, value.run(environment)?);
                let needed = matches!(self, Term::Modify(..)).then(|| value.ty());
                (fields.insert(label, value).map(|old| old.ty()) == needed).then_some(Value::Record(fields))
            }
            Term::Remove(subject, label) => {
                let mut fields = record(subject)?;
                fields.remove(label).map(|_| Value::Record(fields))
            }
            Term::If(condition, then, otherwise) => {
                let (then, otherwise) = (then.run(environment)?, otherwise.run(environment)?);
                (then.ty() == otherwise.ty()).then_some(if *condition { then } else { otherwise })
            }
            Term::Lambda(name, body) => Some(Value::Closure(name, body, environment.clone())),
            Term::Apply(function, argument) => match function.run(environment)? {
                Value::Closure(name, body, captured) => body.run(&with(&captured, name, argument.run(environment)?)),
                _ => None,
            },
            Term::Let(name, value, body) => body.run(&with(environment, name, value.run(environment)?)),
        }
    }
}
