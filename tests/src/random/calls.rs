//! Calls of the program's functions and of the library's, at any instance and with any number of arguments.

use super::expressions::unknown;
use super::generator::{Generator, Place};
use super::shapes::MAX_WEIGHT;
use super::tree::Node;
use super::types::{Head, Substitution, Type, Universe};
use super::values::LEAST_LENGTH;

/// All but the first are integers that keep a call short, or safe.
#[derive(Clone)]
pub enum Parameter {
    Any(Type),
    /// A few, or a little below zero.
    Count,
    /// Many thousands, for a loop of tail calls.
    Rounds,
    /// Of an array.
    Length,
    /// Within any array, unless the program may fail.
    Index,
    /// Two arguments, the second a little above the first.
    Range,
}

#[derive(Clone)]
pub struct Callable {
    /// What stands before the arguments.
    pub head: String,
    pub bound: Vec<usize>,
    pub parameters: Vec<Parameter>,
    pub result: Type,
}

/// A way to call: with how many arguments, at which instance, and which argument is given already.
struct Plan {
    arguments: usize,
    instance: Substitution,
    given: Option<usize>,
}

impl Callable {
    /// A result that is a function adds its parameters, which a call may or may not reach.
    pub fn new(head: &str, bound: Vec<usize>, mut parameters: Vec<Parameter>, result: &Type) -> Self {
        let (more, result) = result.uncurried();
        parameters.extend(more.into_iter().map(Parameter::Any));
        Self { head: head.into(), bound, parameters, result }
    }

    /// The type after so many arguments, unless a special parameter would be left open.
    fn type_after(&self, arguments: usize) -> Option<Type> {
        let open = |parameter: &Parameter| if let Parameter::Any(ty) = parameter { Some(ty.clone()) } else { None };
        Some(Type::function(&self.parameters[arguments..].iter().map(open).collect::<Option<Vec<_>>>()?, &self.result))
    }
}

impl Generator {
    pub fn call_defined(&mut self, ty: &Type, size: usize) -> Option<Node> {
        self.call_any(self.callables.clone(), Some(ty), None, size).map(|(node, _)| node)
    }

    pub fn call_library(&mut self, ty: Option<&Type>, given: Option<Place>, size: usize) -> Option<(Node, Type)> {
        // Those that fit any type would crowd out the others.
        let with_generic = self.dice.percent(30);
        let is_specific = |callee: &&Callable| match given {
            Some(_) => !callee.parameters.iter().all(|p| matches!(p, Parameter::Any(Type::Variable(_)))),
            None => !matches!(callee.result, Type::Variable(_)),
        };
        let mut candidates: Vec<Callable> =
            self.library.iter().filter(|callee| with_generic || is_specific(callee)).cloned().collect();
        self.dice.shuffle(&mut candidates);
        self.call_any(candidates, ty, given.as_ref(), size)
    }

    /// Calls one of the last candidates that can give the type and take the place.
    pub fn call_any(
        &mut self,
        candidates: Vec<Callable>,
        ty: Option<&Type>,
        given: Option<&Place>,
        size: usize,
    ) -> Option<(Node, Type)> {
        let mut chosen = None;
        for callee in candidates.iter().rev() {
            if let Some(plan) = self.plan(callee, ty, given) {
                chosen = Some((callee, plan));
                if self.dice.percent(55) {
                    break;
                }
            }
        }
        let (callee, plan) = chosen?;
        self.call(callee, plan, given, size)
    }

    /// Passes a value in scope if one fits.
    pub fn call_for_any_result(&mut self, callee: &Callable, size: usize) -> Option<(Node, Type)> {
        let takes = |universe: &Universe, ty: &Type| {
            let fits = |general: &Type| universe.matches(general, ty, &callee.bound, &mut Substitution::new());
            *ty != Type::Int
                && callee
                    .parameters
                    .iter()
                    .any(|parameter| matches!(parameter, Parameter::Any(general) if fits(general)))
        };
        let given = if self.dice.percent(70) { self.take_place(takes) } else { None };
        let plan = self.plan(callee, None, given.as_ref())?;
        self.call(callee, plan, given.as_ref(), size)
    }

    fn plan(&mut self, callee: &Callable, wanted: Option<&Type>, given: Option<&Place>) -> Option<Plan> {
        let all = callee.parameters.len();
        let most = if wanted.is_none() && self.dice.percent(10) { self.dice.between(0, all) } else { all };
        let counts = (0..=most).rev().chain(most + 1..=all);
        let mut plans: Vec<Plan> = Vec::new();
        for arguments in counts {
            let (Some(result), mut instance) = (callee.type_after(arguments), Substitution::new()) else { continue };
            if wanted.is_some_and(|wanted| !self.universe.matches(&result, wanted, &callee.bound, &mut instance)) {
                continue;
            }
            let Some(given) = given else {
                plans.push(Plan { arguments, instance, given: None });
                if wanted.is_none() {
                    break;
                }
                continue;
            };
            for (index, parameter) in callee.parameters[..arguments].iter().enumerate() {
                let mut instance = instance.clone();
                if matches!(parameter, Parameter::Any(ty) if self.universe.matches(ty, &given.ty, &callee.bound, &mut instance))
                {
                    plans.push(Plan { arguments, instance, given: Some(index) });
                }
            }
            if wanted.is_none() && !plans.is_empty() {
                break;
            }
        }
        self.dice.pick_any(plans)
    }

    fn call(&mut self, callee: &Callable, mut plan: Plan, given: Option<&Place>, size: usize) -> Option<(Node, Type)> {
        for &id in &callee.bound {
            let kind = self.universe.kinds[id].clone();
            if let Type::Record(row, _) = plan.instance.entry(id).or_insert_with(|| self.type_of_kind(&kind)) {
                self.universe.require_absent(*row, kind.lacks.into_iter().flatten());
            }
        }
        let result = callee.type_after(plan.arguments)?.substitute(&plan.instance);
        if plan.instance.values().chain([&result]).any(|ty| ty.weight() > 2 * MAX_WEIGHT) {
            return None;
        }
        let mut arguments = Vec::new();
        for (index, parameter) in callee.parameters[..plan.arguments].iter().enumerate() {
            arguments.push(match (parameter, given) {
                (_, Some(given)) if plan.given == Some(index) => Node::text(&given.text),
                (Parameter::Any(ty), _) => self.part(&ty.substitute(&plan.instance), size, plan.arguments),
                (special, _) => self.special_argument(special, size),
            });
        }
        let is_pipeable = matches!(callee.parameters[..plan.arguments].last(), Some(Parameter::Any(_)));
        let piped = arguments.pop_if(|_| is_pipeable && self.dice.percent(15));
        let head = Node::text(format!("({})", callee.head));
        let head = if self.dice.percent(self.taste.indirection) { unknown(head) } else { Node::text(&callee.head) };
        let call = Node::joined(" ", [head.or_just(&callee.head)].into_iter().chain(arguments));
        Some((Node::new(if piped.is_some() { "($ |> $)" } else { "($)" }, piped.into_iter().chain([call])), result))
    }

    fn special_argument(&mut self, parameter: &Parameter, size: usize) -> Node {
        match parameter {
            Parameter::Rounds => Node::text("20000").or_just("2"),
            Parameter::Index if self.dares() => self.part(&Type::Int, size, 3),
            Parameter::Index => self.small_int(LEAST_LENGTH - 1, size),
            Parameter::Length if !self.dares() => Node::new(format!("($ + {LEAST_LENGTH})"), [self.small_int(2, size)]),
            Parameter::Range if self.dice.percent(self.taste.edges) => {
                let form = self.dice.pick(&["(Int.max_value - $) Int.max_value", "Int.min_value (Int.min_value + $)"]);
                Node::new(form, [self.small_int(4, size)])
            }
            Parameter::Range => {
                Node::new(self.dice.pick(&["0 ($ + 1)", "0 $", "(-1) $", "2 ($ + 2)"]), [self.small_int(4, size)])
            }
            _ if self.dice.percent(5) => Node::text("(-1)"),
            _ => self.small_int(4, size),
        }
    }

    /// Applies a function that is a variable or a field.
    pub fn apply_closure(&mut self, ty: &Type, size: usize) -> Option<Node> {
        let gives = |mut function: &Type| loop {
            match function {
                Type::Applied(Head::Function, parts) if parts[1] == *ty => break true,
                Type::Applied(Head::Function, parts) => function = &parts[1],
                _ => break false,
            }
        };
        let closure = self.take_place(|_, function| gives(function))?;
        let callee = Callable::new(&closure.text, Vec::new(), Vec::new(), &closure.ty);
        self.call_any(vec![callee], Some(ty), None, size).map(|(node, _)| node)
    }
}
