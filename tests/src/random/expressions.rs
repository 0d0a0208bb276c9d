//! Expressions that may have any type, and bindings.
//!
//! An expression is built for a type, from the outside in. A binding is built the other way, from
//! a value in scope to whatever can be made of it. Each expression is an atom or in brackets.

use super::generator::{Generator, Place};
use super::tree::Node;
use super::types::{Head, OPTION, Type};

/// Builds the expressions in tail position.
pub type Ending<'a> = &'a dyn Fn(&mut Generator, usize) -> Node;

/// The same value, of which the optimiser knows nothing.
pub fn unknown(value: Node) -> Node {
    Node::new("(Array.at zero (Array.make 1 $))", [value])
}

impl Generator {
    pub const EXPRESSION_WEIGHTS: [usize; 13] = [8, 4, 8, 10, 5, 6, 3, 2, 1, 1, 2, 1, 2];
    pub const BINDING_WEIGHTS: [usize; 8] = [3, 6, 4, 6, 3, 2, 1, 1];

    pub fn expression(&mut self, ty: &Type, size: usize) -> Node {
        let node = if size == 0 { self.leaf(ty) } else { self.compound(ty, size) };
        self.typed(node, ty)
    }

    /// Tells the shrinker what may replace the node.
    pub fn typed(&self, node: Node, ty: &Type) -> Node {
        Node::new("$", [node]).or_just(self.simplest(ty)).of_type(ty)
    }

    /// An expression for one of several parts.
    pub fn part(&mut self, ty: &Type, size: usize, parts: usize) -> Node {
        let size = self.share(size, parts);
        self.expression(ty, size)
    }

    fn leaf(&mut self, ty: &Type) -> Node {
        let place = if self.dice.percent(80) { self.take_place(|_, other| other == ty) } else { None };
        place.map_or_else(|| self.construct(ty, 0), |place| Node::text(place.text))
    }

    fn compound(&mut self, ty: &Type, size: usize) -> Node {
        if self.dares() && self.dice.percent(10) {
            let message = self.part(&Type::String, size, 3);
            return Node::new(
                "(if $ then fail $ else $)",
                [self.part(&Type::Bool, size, 3), message, self.part(ty, size, 2)],
            );
        }
        let own = matches!(ty, Type::Applied(Head::Array, _)) && self.dice.percent(30);
        if let Some(array) = own.then(|| self.take_place(|_, other| other == ty)).flatten() {
            return self.index(array, ty, size);
        }
        let built = match self.dice.weighted(&self.taste.expressions) {
            1 => self.take_place(|_, other| other == ty).map(|place| self.transform(place, size)),
            2 => Some(self.control(ty, size, &|this, size| this.expression(ty, size))),
            3 => self.call_defined(ty, size),
            4 => self.call_library(Some(ty), None, size).map(|(node, _)| node),
            5 => self.take_place(|_, _| true).and_then(|place| self.consume(place, ty, size)),
            6 => self.apply_closure(ty, size),
            7 => self.select(ty, size),
            8 => Some(Node::new("($ ?? $)", [self.part(&OPTION.of([ty.clone()]), size, 2), self.part(ty, size, 2)])),
            9 => {
                let argument = self.any_type(1);
                let function = self.part(&Head::Function.of([argument.clone(), ty.clone()]), size, 1);
                let argument = self.part(&argument, size, 2);
                let piped = self.dice.percent(40);
                Some(if piped {
                    Node::new("($ |> $)", [argument, function])
                } else {
                    Node::new("($ $)", [function, argument])
                })
            }
            10 => Some(self.leaf(ty)),
            11 => Some(unknown(self.expression(ty, size - 1))),
            12 => {
                self.take_place(|_, ty| matches!(ty, Type::Applied(Head::Array, _))).map(|it| self.index(it, ty, size))
            }
            _ => None,
        };
        built.unwrap_or_else(|| self.construct(ty, size))
    }

    /// Reads or writes an array at an index that a test or a loop keeps in bounds, or just fails to.
    fn index(&mut self, Place { text: array, ty: array_type }: Place, ty: &Type, size: usize) -> Node {
        let slip = |this: &mut Self| if this.dares() { this.dice.pick(&[" + 1", " - 1"]) } else { "" };
        let (start, end, offset) = (slip(self), slip(self), slip(self));
        let (first, element) = (self.part(&Type::Int, size, 4), array_type.parts()[0].clone());
        let otherwise = self.part(ty, size, 4);
        self.scoped(|this| {
            let state = this.dice.percent(60).then(|| this.new_variable(ty));
            let (i, item) = (this.new_variable(&Type::Int), this.new_variable(&element));
            let read = format!("let {item} = Array.at ({i}{offset}) {array} in");
            let body = match &state {
                Some(state) if *ty == array_type => {
                    let new = this.edit_or_fail(Place { text: item.clone(), ty: element.clone() }, size);
                    let form = match this.dice.below(4) {
                        0 => format!("{read} Array.set {i} $ {state}"),
                        1 => format!("Array.update {i} (fun {item} -> $) {state}"),
                        _ => format!("let {item} = Array.at {i} {state} in Array.set {i} $ {state}"),
                    };
                    Node::new(form, [new])
                }
                _ => Node::new(format!("{read} $"), [this.part(ty, size, 2)]),
            };
            let length = format!("Array.length {array}{end}");
            match state {
                Some(state) => {
                    Node::new(format!("(Int.fold (fun {state} {i} -> $) $ (0{start}) ({length}))"), [body, otherwise])
                }
                None => Node::new(
                    format!("(let {i} = $ in if {i} >= 0{start} && {i} < {length} then $ else $)"),
                    [first, body, otherwise],
                ),
            }
        })
    }

    /// The new value of an element, which may fail while the element is out of its array.
    fn edit_or_fail(&mut self, element: Place, size: usize) -> Node {
        let (ty, size) = (element.ty.clone(), self.share(size, 2));
        let new = if self.dice.percent(70) { self.transform(element, size) } else { self.expression(&ty, size) };
        if !self.dares() {
            return new;
        }
        let (test, message) = (self.part(&Type::Bool, size, 2), self.part(&Type::String, size, 1));
        Node::new("(if $ then fail $ else $)", [test, message, new])
    }

    /// Bindings, a condition or a match, around the ending.
    pub fn control(&mut self, ty: &Type, size: usize, ending: Ending) -> Node {
        match self.dice.below(10) {
            0..=3 => self.block(ty, size, ending),
            4..=6 => {
                let condition = self.part(&Type::Bool, size, 3);
                let [then, otherwise] = self.alternatives(|this| {
                    let size = this.share(size, 2);
                    ending(this, size)
                });
                Node::new("(if $ then $ else $)", [condition, then, otherwise])
            }
            _ => {
                let (value, matched) = self.scrutinee(size);
                self.match_on(value, &matched, size, ending)
            }
        }
    }

    /// Builds branches that each may use what the others spend.
    pub fn alternatives<const N: usize>(&mut self, mut build: impl FnMut(&mut Self) -> Node) -> [Node; N] {
        let before = self.spent();
        std::array::from_fn(|_| {
            self.restore_spent(&before);
            build(self)
        })
    }

    pub fn spent(&self) -> Vec<bool> {
        self.variables.iter().map(|variable| variable.is_spent).collect()
    }

    pub fn restore_spent(&mut self, spent: &[bool]) {
        self.variables.iter_mut().zip(spent).for_each(|(variable, &spent)| variable.is_spent = spent);
    }

    pub fn block(&mut self, ty: &Type, size: usize, ending: Ending) -> Node {
        let mark = self.mark();
        let count = self.dice.between(1, (size / 3).clamp(1, 5));
        let mut bindings = Vec::new();
        for _ in 0..count {
            let size = self.share(size, count + 1);
            bindings.push(Node::new("let $ in\n    ", [self.binding(size)]).optional());
        }
        let size = self.share(size, 2);
        let mut result = ending(self, size);
        // Most values should show in the result, or a wrong one would go unseen.
        for index in mark.variables..self.variables.len() {
            if !self.variables[index].is_used && self.dice.percent(70) {
                result = self.influence(self.variables[index].place.clone(), result, ty);
            }
        }
        self.forget(mark);
        Node::new("($$)", [Node::joined("", bindings), result])
    }

    /// Makes `result` depend on a value.
    fn influence(&mut self, place: Place, result: Node, ty: &Type) -> Node {
        let digest = self.digest(place, 2);
        let node = match ty {
            Type::Int => Node::new("(Int.bit_xor $ $)", [result, digest]),
            Type::Float => Node::new("($ + Int.to_float $)", [result, digest]),
            Type::String => Node::new("($ ++ show $)", [result, digest]),
            _ => Node::new("(if $ % 3 == 1 then $ else $)", [digest, self.expression(ty, 0), result]),
        };
        self.typed(node, ty)
    }

    /// What follows a `let`. Its names are in scope afterwards.
    pub fn binding(&mut self, size: usize) -> Node {
        let built = match self.dice.weighted(&self.taste.bindings) {
            1 => self.take_place(|_, ty| matches!(ty, Type::Record(..))).map(|record| self.edit_freely(record, size)),
            2 => self.take_place(|_, _| true).map(|place| (self.transform(place.clone(), size), place.ty)),
            3 => {
                self.dice.pick_recent(self.callables.clone()).and_then(|callee| self.call_for_any_result(&callee, size))
            }
            4 => self.take_place(|_, _| true).and_then(|place| self.call_library(None, Some(place), size)),
            5 if size > 0 => return self.function(size),
            6 if size > 0 => return self.recursive_functions(size),
            7 => return self.polymorphic_value(),
            _ => None,
        };
        let (value, ty) = built.unwrap_or_else(|| {
            let ty = self.any_type(2);
            (self.expression(&ty, size), ty)
        });
        self.bind(value, &ty)
    }

    pub fn bind(&mut self, value: Node, ty: &Type) -> Node {
        let value = self.typed(value, ty);
        let pattern = if self.dice.percent(25) { self.pattern(ty, 2, false) } else { self.new_variable(ty) };
        Node::new(format!("{pattern} = $"), [value])
    }

    /// Another value of the place's type, made from it in a way that could reuse its memory.
    pub fn transform(&mut self, place: Place, size: usize) -> Node {
        let ty = place.ty.clone();
        let value = Node::text(&place.text);
        let node = match &ty {
            Type::Record(_, fields) if !fields.is_empty() && self.dice.percent(85) => self.update(place, size),
            Type::Int | Type::Float => Node::new("($ + $)", [value, self.part(&ty, size, 2)]),
            Type::String => Node::new("($ ++ $)", [value, self.part(&ty, size, 2)]),
            Type::Applied(Head::List | Head::Tuple | Head::Declared(_), _) if self.dice.percent(60) => {
                self.match_on(value, &ty, size, &|this, size| this.construct(&ty, size))
            }
            _ => self.consume(place, &ty, size).unwrap_or(value),
        };
        self.typed(node, &ty)
    }

    /// A value of the type, from a call that takes the place as an argument.
    fn consume(&mut self, place: Place, ty: &Type, size: usize) -> Option<Node> {
        if *ty == Type::Int && self.dice.percent(60) {
            return Some(self.digest(place, 2));
        }
        let defined = if self.dice.percent(50) {
            self.call_any(self.callables.clone(), Some(ty), Some(&place), size)
        } else {
            None
        };
        defined.or_else(|| self.call_library(Some(ty), Some(place), size)).map(|(node, _)| node)
    }

    /// An `Int` that tells something of a value, and mostly does not make it escape.
    pub fn digest(&mut self, Place { text, ty }: Place, depth: usize) -> Node {
        let inner = |this: &mut Self, text: String, ty: &Type| this.digest(Place { text, ty: ty.clone() }, depth - 1);
        let mix = |parts: Vec<Node>| {
            parts
                .into_iter()
                .fold(Node::text("1"), |all, part| Node::new("(Int.bit_xor ($ % 1000 * 7) $)", [all, part]))
        };
        let node = match &ty {
            Type::Int => Node::text(text),
            Type::Bool => Node::text(format!("(if {text} then 1 else 0)")),
            Type::String => Node::text(format!("(String.length {text})")),
            _ if self.universe.is_data(&ty) && (depth == 0 || ty.parts().is_empty() || self.dice.percent(15)) => {
                Node::text(format!("(String.length (show {text}))"))
            }
            _ if depth == 0 => Node::text("0"),
            Type::Record(_, fields) => {
                let mut fields: Vec<_> = fields.iter().collect();
                self.dice.shuffle(&mut fields);
                mix(fields.into_iter().take(4).map(|(label, ty)| inner(self, format!("{text}.{label}"), ty)).collect())
            }
            Type::Applied(head @ (Head::List | Head::Array | Head::Map), parts) => {
                let (sum, item) = (self.name("v"), self.name("v"));
                let (module, key) = match head {
                    Head::List => ("List", ""),
                    Head::Array => ("Array", ""),
                    _ => ("Map", "_ "),
                };
                let step = mix(vec![Node::text(&sum), inner(self, item.clone(), &parts[parts.len() - 1])]);
                Node::new(format!("({module}.fold (fun {sum} {key}{item} -> $) 0 {text})"), [step])
            }
            Type::Applied(Head::Function, _) => {
                let (parameters, result) = ty.uncurried();
                let arguments = Node::joined(" ", parameters.iter().map(|ty| self.expression(ty, 0)));
                let name = self.name("v");
                Node::new(format!("(let {name} = {text} $ in $)"), [arguments, inner(self, name.clone(), &result)])
            }
            Type::Applied(head, parts) => {
                let tuple = (*head == Head::Tuple).then(|| vec![(String::new(), parts.to_vec())]);
                let arms = tuple.unwrap_or_else(|| self.universe.constructors(&ty)).into_iter().enumerate();
                let arms = arms.map(|(tag, (constructor, arguments))| {
                    let names: Vec<String> = arguments.iter().map(|_| self.name("v")).collect();
                    let pattern = if constructor.is_empty() {
                        format!("({})", names.join(", "))
                    } else {
                        format!("{constructor} {}", names.join(" "))
                    };
                    let parts = names.into_iter().zip(&arguments).take(3).map(|(name, ty)| inner(self, name, ty));
                    Node::new(
                        format!("| {pattern} -> $"),
                        [mix([Node::text(tag.to_string())].into_iter().chain(parts).collect())],
                    )
                });
                Node::new(format!("(match {text} with $ end)"), [Node::joined(" ", arms.collect::<Vec<_>>())])
            }
            _ => Node::text("0"),
        };
        self.typed(node, &Type::Int)
    }
}
