//! The generator's state, what is in scope, and the outline of a program.

use super::calls::Callable;
use super::dice::Dice;
use super::library;
use super::tree::Node;
use super::types::{Head, Type, Universe};

/// A value that the optimiser cannot know. `main` may take it as an argument instead.
const OPENING: &str = "let zero = String.length (String.trim \" \")\n";

/// What one program has much or little of. Leaving things out lets the rest meet more often.
pub struct Taste {
    /// In percent, how often an operation that may fail is chosen over a safe one.
    pub danger: usize,
    /// In percent, how often a number is at the edge of its range.
    pub edges: usize,
    /// In percent, how often a use of a variable is its last, which leaves values unshared.
    pub linearity: usize,
    /// In percent, how often a literal is hidden from the optimiser.
    pub opacity: usize,
    /// In percent, how often a callee is hidden from the optimiser.
    pub indirection: usize,
    /// A weight for each sort of type, of expression and of binding.
    pub types: Vec<usize>,
    pub expressions: Vec<usize>,
    pub bindings: Vec<usize>,
}

/// A variable, or a field of one.
#[derive(Clone)]
pub struct Place {
    pub text: String,
    pub ty: Type,
}

pub struct Variable {
    pub place: Place,
    pub is_used: bool,
    pub is_spent: bool,
}

/// How much was in scope.
#[derive(Clone, Copy)]
pub struct Mark {
    pub variables: usize,
    callables: usize,
    witnesses: usize,
}

pub struct Generator {
    pub dice: Dice,
    pub taste: Taste,
    pub universe: Universe,
    pub variables: Vec<Variable>,
    pub callables: Vec<Callable>,
    pub library: Vec<Callable>,
    /// For each type variable in scope, a value of it, or a record over it. So every type has a value.
    pub witnesses: Vec<(usize, Place)>,
    /// Types that recur throughout the program.
    pub favourites: Vec<Type>,
    names: usize,
}

pub fn program(seed: u64) -> Node {
    Generator::new(seed).program()
}

impl Generator {
    fn new(seed: u64) -> Self {
        let mut dice = Dice::new(seed);
        let mut vary = |weights: &[usize]| weights.iter().map(|weight| weight * dice.pick(&[0, 1, 1, 1, 4])).collect();
        let (mut types, mut expressions, mut bindings): (Vec<_>, Vec<_>, Vec<_>) =
            (vary(&Self::TYPE_WEIGHTS), vary(&Self::EXPRESSION_WEIGHTS), vary(&Self::BINDING_WEIGHTS));
        // The first of each always works.
        [&mut types, &mut expressions, &mut bindings].into_iter().for_each(|weights| weights[0] += 2);
        let (mut danger, mut edges) = dice.pick(&[(0, 0), (0, 0), (0, 0), (0, 0), (3, 0), (10, 1), (3, 8)]);
        if dice.percent(15) {
            // Little but integers, to try the removal of checks.
            (types[0], danger, edges) =
                (types.iter().sum::<usize>() * 5, dice.pick(&[10, 50]), dice.pick(&[10, 30, 60]));
        }
        let (linearity, opacity) = (dice.pick(&[0, 30, 60, 90]), dice.pick(&[0, 20, 50, 90]));
        let indirection = dice.pick(&[0, 0, 0, 5, 10, 40]);
        let mut universe = Universe::new();
        Self {
            library: library::callables(&mut universe, danger > 0),
            taste: Taste { danger, edges, linearity, opacity, indirection, types, expressions, bindings },
            dice,
            universe,
            variables: Vec::new(),
            callables: Vec::new(),
            witnesses: Vec::new(),
            favourites: Vec::new(),
            names: 0,
        }
    }

    fn program(&mut self) -> Node {
        let mut declarations = vec![Node::text(OPENING).optional()];
        for _ in 0..self.dice.below(4) {
            declarations.push(Node::text(self.declare_data_type()).optional());
        }
        for _ in 0..self.dice.between(1, 3) {
            let favourite = self.any_type(2);
            self.favourites.push(favourite);
        }
        let size = self.dice.pick(&[4, 8, 12, 20, 30]);
        for _ in 0..self.dice.between(1, 7) {
            let binding = match self.dice.below(10) {
                0 => self.binding(size / 2),
                1..=3 => self.recursive_functions(size),
                _ => self.function(size),
            };
            declarations.push(Node::new("let $\n", [binding]).optional());
        }
        if self.dice.percent(5) {
            declarations.push(Node::new("let $\n", [self.long_loop()]).optional());
        }
        let takes_input = self.dice.percent(if self.taste.edges >= 10 { 90 } else { 10 });
        if takes_input {
            self.introduce(Place { text: "input".into(), ty: Type::Int });
        }
        let parameters = if takes_input { " (zero : Int) (input : Int)" } else { " (zero : Int)" };
        let parameter = (takes_input || self.dice.percent(70)).then(|| Node::text(parameters).optional());
        declarations.push(Node::new("let main$ =\n$\n", [Node::joined("", parameter), self.main(size)]));
        Node::joined("", declarations)
    }

    /// Calls each function, the last most often, and gives all the values that nothing else has used.
    fn main(&mut self, size: usize) -> Node {
        let mark = self.mark();
        let mut lines = Vec::new();
        let mut callees: Vec<usize> = (0..self.callables.len()).collect();
        callees.extend(callees.clone().into_iter().rev().take(2));
        for callee in callees {
            if self.dice.percent(50) {
                lines.push(self.binding(size / 2));
            }
            if let Some((value, ty)) = self.call_for_any_result(&self.callables[callee].clone(), size / 2) {
                lines.push(self.bind(value, &ty));
            }
        }
        let mut results = Vec::new();
        for index in mark.variables..self.variables.len() {
            let Variable { place, is_used, is_spent } = &self.variables[index];
            if !is_used || !is_spent && self.dice.percent(50) {
                let place = place.clone();
                let shown =
                    if self.universe.is_data(&place.ty) { Node::text(place.text) } else { self.digest(place, 3) };
                results.push(Node::new("$, ", [shown]).optional());
            }
        }
        let lines = lines.into_iter().map(|line| Node::new("  let $ in\n", [line]).optional());
        Node::new("$  ($0, 0)", [Node::joined("", lines), Node::joined("", results)])
    }

    pub fn name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    pub fn mark(&self) -> Mark {
        Mark { variables: self.variables.len(), callables: self.callables.len(), witnesses: self.witnesses.len() }
    }

    pub fn forget(&mut self, mark: Mark) {
        self.variables.truncate(mark.variables);
        self.callables.truncate(mark.callables);
        self.witnesses.truncate(mark.witnesses);
    }

    /// Builds something in a scope of its own.
    pub fn scoped<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.mark();
        let built = build(self);
        self.forget(mark);
        built
    }

    pub fn introduce(&mut self, place: Place) {
        self.variables.push(Variable { place, is_used: false, is_spent: false });
    }

    pub fn new_variable(&mut self, ty: &Type) -> String {
        let text = self.name("v");
        self.introduce(Place { text: text.clone(), ty: ty.clone() });
        text
    }

    /// Uses a variable, or a field of one, whose type suits. Those that are new or unused come first.
    pub fn take_place(&mut self, suits: impl Fn(&Universe, &Type) -> bool) -> Option<Place> {
        let mut found = Vec::new();
        for (index, variable) in self.variables.iter().enumerate().filter(|(_, variable)| !variable.is_spent) {
            let mut inside = Vec::new();
            paths(variable.place.clone(), 3, &mut |place| {
                inside.extend(suits(&self.universe, &place.ty).then(|| place.clone()))
            });
            let whole =
                inside.first().filter(|first| first.text == variable.place.text && self.dice.percent(70)).cloned();
            found.extend(whole.or_else(|| self.dice.pick_any(inside)).map(|place| (index, place)));
        }
        if self.dice.percent(60) {
            found.sort_by_key(|&(index, _)| !self.variables[index].is_used);
        }
        let (index, place) = self.dice.pick_recent(found)?;
        let variable = &mut self.variables[index];
        variable.is_used = true;
        let is_scalar = matches!(place.ty, Type::Int | Type::Float | Type::Bool);
        variable.is_spent = !is_scalar && place.text == variable.place.text && self.dice.percent(self.taste.linearity);
        Some(place)
    }

    pub fn witness(&self, variable: usize) -> Place {
        let found = self.witnesses.iter().find(|(id, _)| *id == variable);
        found.expect("every type variable in scope has a witness").1.clone()
    }

    /// Splits a size among some parts.
    pub fn share(&mut self, size: usize, parts: usize) -> usize {
        self.dice.below(2 * size.saturating_sub(1) / parts.max(1) + 1).min(size.saturating_sub(1))
    }

    pub fn dares(&mut self) -> bool {
        self.dice.percent(self.taste.danger)
    }
}

/// Visits a place and what selection reaches from it.
fn paths(place: Place, depth: usize, visit: &mut impl FnMut(&Place)) {
    visit(&place);
    let mut inside = |text: String, ty: &Type| paths(Place { text, ty: ty.clone() }, depth - 1, visit);
    match &place.ty {
        _ if depth == 0 => {}
        Type::Record(_, fields) => fields.iter().for_each(|(label, ty)| inside(format!("{}.{label}", place.text), ty)),
        Type::Applied(Head::Tuple, parts) if parts.len() == 2 => {
            inside(format!("(fst {})", place.text), &parts[0]);
            inside(format!("(snd {})", place.text), &parts[1]);
        }
        _ => {}
    }
}
