//! Chooses types, and declares data types.

use std::rc::Rc;

use super::generator::{Generator, Place};
use super::types::{Declaration, Fields, Head, Kind, OPTION, RESULT, Type};

/// They sort before, among and after the labels `f000` to `f129` of wide records.
const LABELS: [&str; 16] =
    ["B", "a", "b", "c", "d", "f003x", "f012x", "f063x", "g", "k", "\"k-1\"", "m", "p", "type", "z", "é"];
/// Near these widths a block changes its layout, or the compiler its method.
const WIDTHS: [usize; 8] = [8, 14, 14, 14, 14, 64, 64, 128];
/// No heavier type is chosen twice, or put inside another.
pub const MAX_WEIGHT: usize = 200;

impl Generator {
    pub const TYPE_WEIGHTS: [usize; 14] = [8, 4, 2, 4, 5, 4, 2, 3, 1, 4, 10, 1, 3, 6];

    /// Often one that is in use already, so that values meet.
    pub fn any_type(&mut self, depth: usize) -> Type {
        let known = match self.dice.below(10) {
            0..=2 => self.dice.pick_recent(self.variables.iter().map(|variable| variable.place.ty.clone())),
            3 => self.dice.pick_any(self.witnesses.iter().map(|(_, place)| place.ty.clone())),
            4 => self.dice.pick_any(self.favourites.iter().cloned()),
            _ => None,
        };
        let heaviest = [3, 20, MAX_WEIGHT][depth.min(2)];
        known.filter(|ty| ty.weight() <= heaviest).unwrap_or_else(|| self.new_type(depth))
    }

    fn new_type(&mut self, depth: usize) -> Type {
        let inner = depth.saturating_sub(1);
        match self.dice.weighted(&self.taste.types[..if depth == 0 { 4 } else { Self::TYPE_WEIGHTS.len() }]) {
            0 => Type::Int,
            1 => Type::Float,
            2 => Type::Bool,
            3 => Type::String,
            4 => Head::List.of([self.any_type(inner)]),
            5 => Head::Array.of([self.any_type(inner)]),
            6 => Head::Map.of([self.data_type(inner), self.any_type(inner)]),
            7 => OPTION.of([self.any_type(inner)]),
            8 => RESULT.of([self.any_type(inner), self.any_type(inner)]),
            9 => Head::Tuple.of(self.some_types(2, 3, inner)),
            10 => self.narrow_record(inner),
            11 if depth > 1 => self.wide_record(),
            12 => Type::function(&self.some_types(1, 3, inner), &self.any_type(inner)),
            _ => {
                let last = self.universe.declarations.len() - 1;
                let index = self.dice.between(if last < 2 { 0 } else { 2 }, last);
                let arity = self.universe.declarations[index].parameters.len();
                Head::Declared(index).of(self.some_types(arity, arity, inner))
            }
        }
    }

    pub fn some_types(&mut self, least: usize, most: usize, depth: usize) -> Vec<Type> {
        (0..self.dice.between(least, most)).map(|_| self.any_type(depth)).collect()
    }

    pub fn data_type(&mut self, depth: usize) -> Type {
        Some(self.any_type(depth)).filter(|ty| self.universe.is_data(ty)).unwrap_or(Type::Int)
    }

    pub fn number_type(&mut self) -> Type {
        let variables =
            self.witnesses.iter().map(|(_, place)| place.ty.clone()).filter(|ty| self.universe.is_number(ty));
        let all: Vec<Type> = variables.chain([Type::Int, Type::Float]).collect();
        self.dice.pick(&all)
    }

    pub fn label(&mut self) -> Rc<str> {
        self.dice.pick(&LABELS).into()
    }

    pub fn label_outside(&mut self, fields: &Fields) -> Option<Rc<str>> {
        self.dice.pick_any(LABELS.into_iter().filter(|label| !fields.contains_key(*label))).map(Rc::from)
    }

    pub fn some_fields(&mut self, least: usize, most: usize, depth: usize) -> Fields {
        self.some_types(least, most, depth).into_iter().map(|ty| (self.label(), ty)).collect()
    }

    fn narrow_record(&mut self, depth: usize) -> Type {
        let rows = self
            .witnesses
            .iter()
            .filter_map(|(id, place)| matches!(place.ty, Type::Record(Some(row), _) if row == *id).then_some(*id));
        let row = self.dice.pick_any(rows).filter(|_| self.dice.percent(40));
        let least = usize::from(self.dice.percent(95));
        let fields = self.some_fields(least, 5, depth);
        self.universe.record(row, fields)
    }

    pub fn wide_record(&mut self) -> Type {
        let mut fields = self.some_fields(0, 2, 1);
        let width = self.dice.pick(&WIDTHS) + self.dice.below(5) - 3;
        let slots = [Type::Int, Type::Int, Type::Float, Type::String, Type::String, OPTION.of([Type::Int])];
        let slots = &slots[..self.dice.between(1, slots.len())];
        for index in fields.len()..width {
            fields.insert(format!("f{index:03}").into(), self.dice.pick(slots));
        }
        Type::Record(None, fields.into())
    }

    /// A type of the kind, for a variable that nothing else decides.
    pub fn type_of_kind(&mut self, kind: &Kind) -> Type {
        let Some(lacks) = &kind.lacks else {
            return match kind {
                Kind { is_number: true, .. } => self.number_type(),
                Kind { is_data: true, .. } => self.data_type(1),
                _ => self.any_type(1),
            };
        };
        let record = match self.any_type(2) {
            record @ Type::Record(..) => record,
            _ if self.taste.types[11] > 0 && self.dice.percent(15) => self.wide_record(),
            _ => self.narrow_record(1),
        };
        let Type::Record(row, fields) = record else { unreachable!("each choice is a record") };
        let mut fields = Fields::clone(&fields);
        fields.retain(|label, ty| !lacks.contains(label) && (!kind.is_data || self.universe.is_data(ty)));
        Type::Record(row.filter(|&row| !kind.is_data || self.universe.kinds[row].is_data), fields.into())
    }

    /// Adds a data type, and gives its declaration.
    pub fn declare_data_type(&mut self) -> String {
        let name = self.name("T");
        let parameters: Vec<usize> = (0..self.dice.below(2)).map(|_| self.universe.variable(Kind::default())).collect();
        let variables = || parameters.iter().map(|&id| Type::Variable(id));
        let itself = Head::Declared(self.universe.declarations.len()).of(variables());
        let (bare, recursive) = (self.dice.pick(&[0, 30, 30, 50, 100]), self.dice.pick(&[0, 40, 40]));
        let (count, mut holds_function) = (self.dice.pick(&[1, 2, 2, 3, 3, 4, 7]), false);
        let constructors = self.scoped(|this| {
            variables().for_each(|ty| this.introduce(Place { text: String::new(), ty }));
            let mut constructor = |index: usize| {
                let most = if this.dice.percent(3) { 17 } else { 4 };
                let mut arguments = if this.dice.percent(bare) { Vec::new() } else { this.some_types(1, most, 1) };
                // The parameter itself does not count.
                let closed = parameters.iter().map(|&id| (id, Type::Int)).collect();
                holds_function |= arguments.iter().any(|ty| !this.universe.is_data(&ty.substitute(&closed)));
                for argument in arguments.iter_mut().filter(|_| index > 0) {
                    if this.dice.percent(recursive) {
                        *argument =
                            if this.dice.percent(85) { itself.clone() } else { Head::List.of([itself.clone()]) };
                    }
                }
                (this.name("C"), arguments)
            };
            (0..count).map(&mut constructor).collect::<Vec<_>>()
        });
        let head: Vec<String> =
            [name.clone()].into_iter().chain(parameters.iter().map(|id| format!("t{id}"))).collect();
        self.universe.declarations.push(Declaration { name, parameters, constructors, holds_function });
        let constructors = self.universe.declarations.last().into_iter().flat_map(|new| &new.constructors);
        let constructors = constructors.map(|(name, arguments)| {
            arguments.iter().fold(name.clone(), |text, ty| format!("{text} {}", self.universe.source(ty)))
        });
        format!("type {} = {}\n", head.join(" "), constructors.collect::<Vec<_>>().join(" | "))
    }
}
