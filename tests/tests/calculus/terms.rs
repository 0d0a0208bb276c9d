//! The terms of the paper's calculus. They are displayed as Rekind source, which is how they reach the checker.

use std::fmt;

/// A term `M`, with integers, booleans and `if` as its constants. The `&'static str` in a variant is a label.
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
    /// An `if` whose condition is a literal. Its purpose is to equate the types of its two branches.
    If(bool, Box<Term>, Box<Term>),
    Lambda(String, Box<Term>),
    Apply(Box<Term>, Box<Term>),
    Let(String, Box<Term>, Box<Term>),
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
