//! Random terms in which `r` and `s` are free. They are well scoped, but need not be well typed.

use rekind_tests::random::Rng;

use crate::terms::Term;

/// The most fields in a record literal.
const MAX_FIELDS: usize = 3;

/// Where functions may stand in a term.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// Each function is bound by `let` and called, so that [`Term::evaluate`] reaches its body.
    First,
    /// A function or an application may stand anywhere.
    Higher,
}

/// The outermost construct of a term.
#[derive(Clone, Copy)]
enum Form {
    Variable,
    Record,
    Select,
    Modify,
    Extend,
    Remove,
    If,
    Let,
    /// A function that is bound by `let` and then called.
    LetFunction,
    /// A further call of a function that an enclosing [`Form::LetFunction`] has bound.
    Call,
    Lambda,
    Apply,
}

/// Returns a random term over these labels, whose constructs are nested about `depth` deep at most.
pub fn random_term(rng: &mut Rng, labels: &'static [&'static str], order: Order, depth: usize) -> Term {
    let variables = vec!["r".into(), "s".into()];
    Generator { rng, labels, order, variables, functions: Vec::new(), last_number: 0 }.term(depth)
}

struct Generator<'a> {
    rng: &'a mut Rng,
    labels: &'static [&'static str],
    order: Order,
    /// The variables in scope. Each bound one is listed twice, so it is picked twice as often as `r` or `s`.
    variables: Vec<String>,
    /// The `let`-bound functions in scope.
    functions: Vec<String>,
    last_number: usize,
}

impl Generator<'_> {
    fn term(&mut self, depth: usize) -> Term {
        let label = self.rng.pick(self.labels);
        let form = if depth == 0 { Form::Variable } else { self.form() };
        let inner_depth = depth.saturating_sub(1);
        match form {
            Form::Variable => Term::Variable(self.rng.pick(&self.variables)),
            Form::Record => self.record(inner_depth),
            Form::Select => Term::Select(self.subterm(inner_depth), label),
            Form::Modify => Term::Modify(self.subterm(inner_depth), label, self.field_value(inner_depth).into()),
            Form::Extend => Term::Extend(self.subterm(inner_depth), label, self.field_value(inner_depth).into()),
            Form::Remove => Term::Remove(self.subterm(inner_depth), label),
            Form::If => Term::If(self.rng.percent(50), self.subterm(inner_depth), self.subterm(inner_depth)),
            Form::Let => {
                let value = self.subterm(inner_depth);
                let (name, body) = self.variable_and_scope(inner_depth);
                Term::Let(name, value, body)
            }
            Form::LetFunction => self.let_function(inner_depth),
            Form::Call => {
                let function = self.rng.pick(&self.functions);
                self.call(&function, inner_depth)
            }
            Form::Lambda => self.lambda(inner_depth),
            Form::Apply => Term::Apply(self.subterm(inner_depth), self.subterm(inner_depth)),
        }
    }

    fn subterm(&mut self, depth: usize) -> Box<Term> {
        Box::new(self.term(depth))
    }

    fn form(&mut self) -> Form {
        let call_weight = if self.functions.is_empty() { 0 } else { 4 };
        let higher_order_weight = if self.order == Order::Higher { 2 } else { 0 };
        let choices = [
            (Form::Variable, 2),
            (Form::Record, 2),
            (Form::Select, 3),
            (Form::Modify, 2),
            (Form::Extend, 4),
            (Form::Remove, 4),
            (Form::If, 3),
            (Form::Let, 2),
            (Form::LetFunction, 4),
            (Form::Call, call_weight),
            (Form::Lambda, higher_order_weight),
            (Form::Apply, higher_order_weight),
        ];
        let weights = choices.map(|(_, weight)| weight);
        let (form, _) = choices[self.rng.weighted_index(&weights)];
        form
    }

    /// Returns a record literal whose labels are distinct and in no particular order.
    fn record(&mut self, depth: usize) -> Term {
        let mut labels = self.labels.to_vec();
        self.rng.shuffle(&mut labels);
        labels.truncate(self.rng.between(0, MAX_FIELDS));
        Term::Record(labels.into_iter().map(|label| (label, self.field_value(depth))).collect())
    }

    /// Returns a term to store in a field. The integers are all different, so that a mix-up of two fields shows.
    fn field_value(&mut self, depth: usize) -> Term {
        match self.rng.below(5) {
            0 | 1 => Term::Int(self.fresh_number()),
            2 => Term::Bool(self.rng.percent(50)),
            _ => self.term(depth),
        }
    }

    /// Returns `let f = λx. M in N`, where `N` calls `f` at least once. Further calls exercise its polymorphism.
    fn let_function(&mut self, depth: usize) -> Term {
        let mut function = self.lambda(depth);
        let name = format!("f{}", self.fresh_number());
        if self.rng.percent(25) {
            // This makes the definition a term that is not a value, which `let` must generalise all the same.
            function = Term::Let("unused".into(), Term::Int(0).into(), function.into());
        }
        self.functions.push(name.clone());
        let body = match self.rng.below(3) {
            0 => self.call(&name, depth),
            1 => Term::Record(vec![("a", self.call(&name, depth)), ("b", self.call(&name, depth))]),
            _ => Term::Record(vec![("a", self.call(&name, depth)), ("b", self.term(depth))]),
        };
        self.functions.pop();
        Term::Let(name, function.into(), body.into())
    }

    fn call(&mut self, function: &str, depth: usize) -> Term {
        Term::Apply(Term::Variable(function.into()).into(), self.subterm(depth))
    }

    fn lambda(&mut self, depth: usize) -> Term {
        let (parameter, body) = self.variable_and_scope(depth);
        Term::Lambda(parameter, body)
    }

    /// Returns a new variable, and a term in which it is in scope.
    fn variable_and_scope(&mut self, depth: usize) -> (String, Box<Term>) {
        let name = format!("x{}", self.fresh_number());
        let outer_count = self.variables.len();
        self.variables.extend([name.clone(), name.clone()]);
        let scope = self.subterm(depth);
        self.variables.truncate(outer_count);
        (name, scope)
    }

    fn fresh_number(&mut self) -> usize {
        self.last_number += 1;
        self.last_number
    }
}
