//! Lambdas, polymorphic definitions, and recursion that ends.

use super::calls::{Callable, Parameter};
use super::generator::{Generator, Place};
use super::tree::Node;
use super::types::{Fields, Head, Kind, OPTION, Type};

/// The parameters of a new function, with the type variables that it binds.
struct Header {
    bound: Vec<usize>,
    /// Each has a name, unless it is left to be a pattern.
    parameters: Vec<(Option<String>, Type)>,
    result: Type,
}

/// What gets smaller with each recursive call.
enum Measure {
    Countdown,
    /// A countdown from many thousands, with every recursive call in tail position.
    Rounds,
    /// An integer that goes up to a bound.
    Counter,
    Structure(Type),
}

impl Generator {
    pub fn lambda(&mut self, ty: &Type, size: usize) -> Node {
        let (parameters, result) = ty.uncurried();
        let arity = if self.dice.percent(75) { parameters.len() } else { self.dice.between(1, parameters.len()) };
        self.scoped(|this| {
            let patterns: Vec<String> = parameters[..arity].iter().map(|ty| this.parameter(ty)).collect();
            let body = this.body(&Type::function(&parameters[arity..], &result), size.saturating_sub(1));
            Node::new(format!("(fun {} -> $)", patterns.join(" ")), [body])
        })
    }

    fn parameter(&mut self, ty: &Type) -> String {
        if self.dice.percent(25) { self.pattern(ty, 2, false) } else { self.new_variable(ty) }
    }

    fn body(&mut self, ty: &Type, size: usize) -> Node {
        let node = match self.dice.below(10) {
            0..=4 if size > 3 => Some(self.block(ty, size, &|this, size| this.expression(ty, size))),
            5 | 6 => {
                self.take_place(|_, other| other == ty).filter(|_| size > 0).map(|place| self.transform(place, size))
            }
            _ => None,
        };
        node.map(|node| self.typed(node, ty)).unwrap_or_else(|| self.expression(ty, size))
    }

    /// Chooses a function's type. Its type variables stay in scope, with parameters as their witnesses.
    fn header(&mut self) -> Header {
        let (mut bound, mut parameters) = (Vec::new(), Vec::new());
        for _ in 0..self.dice.pick(&[0, 0, 1, 1, 1, 2, 2, 3]) {
            let (is_row, is_number) = self.dice.pick(&[
                (true, false),
                (true, false),
                (true, false),
                (false, false),
                (false, false),
                (false, true),
            ]);
            let kind =
                Kind { is_data: is_number || self.dice.percent(35), is_number, lacks: is_row.then(Default::default) };
            let id = self.universe.variable(kind);
            let fields = if is_row { self.some_fields(0, 3, 1) } else { Fields::new() };
            let ty = if is_row { self.universe.record(Some(id), fields) } else { Type::Variable(id) };
            let witness = Place { text: self.name("w"), ty };
            parameters.push((Some(witness.text.clone()), witness.ty.clone()));
            self.witnesses.push((id, witness));
            bound.push(id);
        }
        let most = if self.dice.percent(4) { 12 } else { 2 };
        parameters.extend(self.some_types(usize::from(bound.is_empty()), most, 2).into_iter().map(|ty| (None, ty)));
        self.dice.shuffle(&mut parameters);
        let result = match (self.dice.pick(&parameters).1, self.dice.below(10)) {
            (Type::Record(row, fields), 0..=3) => {
                let mut fields = Fields::clone(&fields);
                fields.retain(|label, _| label.starts_with('f') || self.dice.percent(70));
                fields.extend(self.some_fields(0, 2, 1));
                self.universe.record(row, fields)
            }
            (same, 0..=5) => same,
            (same, 6) => Head::Tuple.of([same, Type::Int]),
            _ => self.any_type(2),
        };
        Header { bound, parameters, result }
    }

    fn declare_parameters(&mut self, parameters: &[(Option<String>, Type)]) -> String {
        let declare = |(name, ty): &(Option<String>, Type)| match name {
            Some(name) => {
                self.introduce(Place { text: name.clone(), ty: ty.clone() });
                name.clone()
            }
            None => self.parameter(ty),
        };
        parameters.iter().map(declare).collect::<Vec<_>>().join(" ")
    }

    /// A definition that may be polymorphic, may do work before it takes its arguments, or may lie in a record.
    pub fn function(&mut self, size: usize) -> Node {
        let (mark, name, style) = (self.mark(), self.name("f"), self.dice.below(10));
        let is_closed = self.witnesses.is_empty();
        let early = (style < 3).then(|| Node::new("let $ in ", [self.binding(size / 3)]).optional());
        let Header { bound, parameters, result } = self.header();
        let patterns = self.declare_parameters(&parameters);
        let parts = [Node::joined("", early), self.body(&result, size)];
        self.forget(mark);
        let types: Vec<Type> = parameters.into_iter().map(|(_, ty)| ty).collect();
        let (form, head) = match style {
            0 | 1 => (format!("{name} = $fun {patterns} ->\n    $"), name),
            2 => (format!("{name} = {{run = $fun {patterns} ->\n    $}}"), format!("{name}.run")),
            3 if is_closed => {
                let scheme = self.universe.scheme_source(&Type::function(&types, &result), &bound);
                (format!("{name} : {scheme} = $fun {patterns} ->\n    $"), name)
            }
            _ => (format!("{name} {patterns} =\n    $$"), name),
        };
        self.callables.push(Callable::new(&head, bound, types.into_iter().map(Parameter::Any).collect(), &result));
        Node::new(form, parts)
    }

    /// A polymorphic value that is not a function.
    pub fn polymorphic_value(&mut self) -> Node {
        let (name, id) = (self.name("p"), self.universe.variable(Kind::default()));
        let (list, option) = (Head::List.of([Type::Variable(id)]), OPTION.of([Type::Variable(id)]));
        let (value, ty) = self.dice.pick(&[
            ("[]", list.clone()),
            ("List.reverse []", list.clone()),
            ("List.head []", option.clone()),
            ("(None, zero)", Head::Tuple.of([option, Type::Int])),
            ("List.take (2 + zero)", Head::Function.of([list.clone(), list])),
        ]);
        self.callables.push(Callable::new(&name, vec![id], Vec::new(), &ty));
        Node::text(format!("{name} = {value}"))
    }

    /// One function, or several of one type that call each other.
    pub fn recursive_functions(&mut self, size: usize) -> Node {
        self.recursive_group(Self::measure, size)
    }

    /// Functions that overflow the stack unless their tail calls take none.
    pub fn long_loop(&mut self) -> Node {
        let size = self.dice.between(1, 6);
        self.recursive_group(|_| Measure::Rounds, size)
    }

    fn recursive_group(&mut self, measure: fn(&mut Self) -> Measure, size: usize) -> Node {
        let mark = self.mark();
        let Header { bound, parameters, mut result } = self.header();
        let measure = measure(self);
        let is_loop = matches!(measure, Measure::Rounds);
        match (&measure, self.dice.below(10)) {
            (Measure::Structure(ty), 0..=3) => result = ty.clone(),
            (_, 4 | 5) => result = Head::List.of([self.any_type(1)]),
            _ => {}
        }
        let names: Vec<String> = (0..self.dice.pick(&[1, 1, 1, 2, 3])).map(|_| self.name("f")).collect();
        let mut arguments: Vec<Parameter> = parameters.iter().map(|(_, ty)| Parameter::Any(ty.clone())).collect();
        let recursion = Recursion { names: &names, parameters: arguments.clone(), result: &result, is_loop };
        let members = names.iter().map(|name| {
            self.scoped(|this| {
                let patterns = this.declare_parameters(&parameters);
                let (first, body) = this.recursive_body(&measure, &recursion, size / names.len() + 1);
                Node::new(format!("{name} {first} {patterns} =\n    $"), [this.typed(body, &result)])
            })
        });
        let group = Node::new("rec $", [Node::joined("\n  and ", members.collect::<Vec<_>>())]);
        self.forget(mark);
        arguments.insert(
            0,
            match measure {
                Measure::Countdown => Parameter::Count,
                Measure::Rounds => Parameter::Rounds,
                Measure::Counter => Parameter::Range,
                Measure::Structure(ty) => Parameter::Any(ty),
            },
        );
        let name = self.dice.pick(&names);
        self.callables.push(Callable::new(&name, bound, arguments, &result));
        group
    }

    fn measure(&mut self) -> Measure {
        let ty = self.any_type(2);
        match self.dice.below(10) {
            _ if self.cases(&ty).iter().any(|(_, parts)| parts.contains(&ty)) => Measure::Structure(ty),
            0..=2 => Measure::Structure(Head::List.of([self.any_type(1)])),
            3..=5 => Measure::Counter,
            _ => Measure::Countdown,
        }
    }

    /// The parameters that hold the measure, and the body.
    fn recursive_body(&mut self, measure: &Measure, recursion: &Recursion, size: usize) -> (String, Node) {
        let (parameters, stop, smaller) = match measure {
            Measure::Countdown | Measure::Rounds => {
                let n = self.new_variable(&Type::Int);
                (n.clone(), format!("{n} {}", self.dice.pick(&["<= 0", "< 1", "< 0"])), format!("({n} - 1)"))
            }
            Measure::Counter => {
                let (end, i) = (self.new_variable(&Type::Int), self.new_variable(&Type::Int));
                let test = self.dice.pick(&[">=", ">=", "==", ">"]);
                (format!("{i} {end}"), format!("{i} {test} {end}"), format!("({i} + 1) {end}"))
            }
            Measure::Structure(ty) => {
                let (whole, spent) = (self.new_variable(ty), self.spent());
                let is_dead = self.dice.percent(70);
                let arms = self.cases(ty).into_iter().map(|(form, parts)| {
                    self.restore_spent(&spent);
                    self.variables[spent.len() - 1].is_spent = is_dead;
                    self.scoped(|this| {
                        let names: Vec<String> = parts.iter().map(|ty| this.new_variable(ty)).collect();
                        let pattern = names.iter().fold(form, |form, name| form.replacen('@', name, 1));
                        let smaller: Vec<String> = names
                            .into_iter()
                            .zip(&parts)
                            .filter(|(_, part)| *part == ty)
                            .map(|(name, _)| name)
                            .collect();
                        Node::new(format!("\n    | {pattern} -> $"), [this.step(recursion, &smaller, size / 2)])
                    })
                });
                return (
                    whole.clone(),
                    Node::new(format!("(match {whole} with$ end)"), [Node::joined("", arms.collect::<Vec<_>>())]),
                );
            }
        };
        let mut steps = [vec![], vec![smaller]].into_iter();
        let branches: [Node; 2] =
            self.alternatives(|this| this.step(recursion, &steps.next().unwrap_or_default(), size));
        (parameters, Node::new(format!("(if {stop} then $\n    else $)"), branches))
    }

    /// A branch that may recur on any of the smaller measures: in tail position, under a constructor, or anywhere.
    fn step(&mut self, recursion: &Recursion, smaller: &[String], size: usize) -> Node {
        let ty = recursion.result;
        if smaller.is_empty() {
            return self.part(ty, size, 4);
        }
        let recur = |this: &mut Self, size: usize| {
            let head = format!("{} {}", this.dice.pick(recursion.names), this.dice.pick(smaller));
            let callee = Callable::new(&head, Vec::new(), recursion.parameters.clone(), ty);
            this.call_any(vec![callee], Some(ty), None, size).map_or_else(|| this.expression(ty, 0), |(call, _)| call)
        };
        let ending = |this: &mut Self, size: usize| {
            let wrappers = this.cases(ty).into_iter().filter(|(_, parts)| parts.contains(ty));
            let node = match (this.dice.pick_any(wrappers), this.dice.below(10)) {
                _ if recursion.is_loop => recur(this, size),
                (Some((form, parts)), 0..=5) => {
                    let part = |part| {
                        if part == ty && this.dice.percent(85) {
                            recur(this, size / 2)
                        } else {
                            this.part(part, size, parts.len())
                        }
                    };
                    Node::new(form.replace('@', "$"), parts.iter().map(part).collect::<Vec<_>>())
                }
                (_, 0 | 1 | 6) => this.scoped(|this| {
                    let call = recur(this, size / 2);
                    let name = this.new_variable(ty);
                    let rest = this.transform(Place { text: name.clone(), ty: ty.clone() }, size / 2);
                    Node::new(format!("(let {name} = $ in $)"), [call, rest])
                }),
                (_, 2) if *ty == Type::Int => Node::new("($ + $)", [recur(this, size / 2), recur(this, size / 2)]),
                (_, 7) => this.part(ty, size, 2),
                _ => recur(this, size),
            };
            this.typed(node, ty)
        };
        if self.dice.percent(60) { self.control(ty, size, &ending) } else { ending(self, size) }
    }
}

/// The functions of a recursive group, and their common type after the measure.
struct Recursion<'a> {
    names: &'a [String],
    parameters: Vec<Parameter>,
    result: &'a Type,
    is_loop: bool,
}
