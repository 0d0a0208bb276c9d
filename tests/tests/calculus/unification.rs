//! A unifier respects the kinds and equates both sides, whatever their order, and is most general.

use rekind_tests::random::Dice;
use rekind_typer::notation::Notation;
use rekind_typer::types::{self, Field, Label, Origin, RecordKind, Store};

use crate::model::{Fields, Kind, Kinds, Substitution, Type, Variable};

const LABELS: [&str; 3] = ["a", "b", "c"];

/// A kinded equation, made by hiding parts of a ground type behind variables.
struct Problem {
    store: Store,
    kinds: Kinds,
    /// What each variable hides. Unless a variable was `misused`, that is a unifier.
    hidden: Substitution,
    /// The chance that a variable stands for a type that it does not hide.
    misuse: usize,
}

fn ground(dice: &mut Dice, depth: usize) -> Type {
    match if depth == 0 { dice.below(2) } else { dice.below(8) } {
        0 => Type::base("Int"),
        1 => Type::base("Bool"),
        2 => Type::arrow(ground(dice, depth - 1), ground(dice, depth - 1)),
        _ => {
            let labels: Vec<_> = LABELS.iter().filter(|_| dice.percent(55)).collect();
            Type::Record(None, labels.into_iter().map(|&label| (label.into(), ground(dice, depth - 1))).collect())
        }
    }
}

impl Problem {
    fn hide(&mut self, dice: &mut Dice, ty: &Type) -> Type {
        let misuses = dice.percent(self.misuse);
        let known = self.hidden.iter().filter(|(_, hidden)| *hidden == ty || misuses).map(|(&variable, _)| variable);
        match (dice.pick_any(known).filter(|_| dice.percent(50)), ty) {
            (Some(variable), _) => Type::Variable(variable),
            _ if dice.percent(12) => Type::Variable(self.variable(None, ty.clone())),
            (_, Type::Arrow(parameter, result)) => Type::arrow(self.hide(dice, parameter), self.hide(dice, result)),
            (_, Type::Record(_, fields)) if dice.percent(75) => self.hide_base(dice, fields),
            (_, Type::Record(_, fields)) => Type::Record(None, self.hide_all(dice, fields)),
            _ => ty.clone(),
        }
    }

    fn hide_all(&mut self, dice: &mut Dice, fields: &Fields) -> Fields {
        fields.iter().map(|(label, ty)| (label.clone(), self.hide(dice, ty))).collect()
    }

    /// `α + E`, where the kind of `α` tells some of the other labels.
    fn hide_base(&mut self, dice: &mut Dice, fields: &Fields) -> Type {
        let (added, rest): (Fields, Fields) = fields.clone().into_iter().partition(|_| dice.percent(40));
        let mut told = rest.clone();
        told.retain(|_, _| dice.percent(50));
        let (added, strict) = (self.hide_all(dice, &added), self.store.is_strict());
        let mut kind = Kind { present: self.hide_all(dice, &told), ..Kind::default() };
        for label in LABELS.into_iter().filter(|&label| !rest.contains_key(label)) {
            if added.contains_key(label) || dice.percent(40) {
                let ty = added.get(label).cloned().unwrap_or_else(|| self.hide(dice, &Type::base("Int")));
                kind.absent.insert(label.into(), strict.then_some(ty));
            }
        }
        let rest = Type::Record(None, rest);
        let misuses = dice.percent(self.misuse);
        let fits = |variable: &&Variable| {
            let lacks = added.keys().all(|label| self.kinds.0[variable].absent.get(label) == kind.absent.get(label));
            lacks && (misuses || self.hidden[variable] == rest)
        };
        let known = dice.pick_any(self.kinds.0.keys().filter(fits).copied()).filter(|_| dice.percent(50));
        Type::record(Some(known.unwrap_or_else(|| self.variable(Some(kind), rest))), added)
    }

    fn variable(&mut self, kind: Option<Kind>, hidden: Type) -> Variable {
        let variable = match &kind {
            None => self.store.fresh(),
            Some(Kind { present, absent }) => {
                let unit = || Type::Record(None, Fields::new());
                let absent =
                    absent.iter().map(|(label, ty)| (label.clone(), ty.clone().unwrap_or_else(unit))).collect();
                let [present, absent] = [present, &absent].map(|fields| {
                    let entries = self.entries(fields);
                    self.store.fields_from(entries)
                });
                self.store.fresh_record(RecordKind { present, absent })
            }
        };
        self.kinds.0.extend(kind.map(|kind| (variable, kind)));
        self.hidden.insert(variable, hidden);
        variable
    }

    fn entries(&mut self, fields: &Fields) -> Vec<(Label, Field)> {
        let entry = |(label, ty): (&String, _)| {
            (self.store.label(label, label), Field { ty: self.enter(ty), origin: Origin::default() })
        };
        fields.iter().map(entry).collect()
    }

    fn enter(&mut self, ty: &Type) -> types::Type {
        match ty {
            Type::Base(name) if name == "Int" => types::Type::INT,
            Type::Base(_) => types::Type::BOOL,
            Type::Variable(variable) => *variable,
            Type::Arrow(parameter, result) => {
                let (parameter, result) = (self.enter(parameter), self.enter(result));
                self.store.function(parameter, result)
            }
            Type::Record(base, fields) => match (self.entries(fields), base) {
                (entries, None) => self.store.closed(entries, Origin::default()),
                (entries, Some(base)) => {
                    entries.into_iter().fold(*base, |ty, (label, field)| self.store.extension(ty, label, field))
                }
            },
        }
    }

    /// Solves the equation in a copy of the store, checks the unifier, and prints it with canonical names.
    fn solve(&self, sides: [&Type; 2], entered: [types::Type; 2]) -> Option<String> {
        let mut store = self.store.clone();
        let is_solved = store.unify(entered[0], entered[1]).is_ok();
        let mut after = Kinds::default();
        let unifier: Substitution =
            self.hidden.keys().map(|&variable| (variable, after.read(&store, variable))).collect();
        if !is_solved {
            assert!(
                unifier.iter().all(|(&variable, ty)| *ty == Type::Variable(variable)),
                "a failure binds: {sides:?}"
            );
            assert_eq!(after.0, self.kinds.0, "a failure changes kinds: {sides:?}");
            return None;
        }
        assert!(after.respect(&unifier, &self.kinds), "{unifier:?} under {after:?} does not respect {:?}", self.kinds);
        assert_eq!(sides[0].under(&unifier), sides[1].under(&unifier));
        if self.misuse == 0 && !store.is_strict() {
            let mut rest = Substitution::new();
            let factors = unifier.iter().all(|(variable, ty)| after.matches(ty, &self.hidden[variable], &mut rest));
            assert!(factors, "{:?} is no instance of {unifier:?}", self.hidden);
        }
        let all = store.tuple(&self.hidden.keys().copied().collect::<Vec<_>>());
        Notation::scheme_text(&store, all)
    }
}

#[test]
fn a_unifier_respects_kinds_equates_both_sides_and_is_most_general() {
    let solved = super::for_seeds(20_000, |dice| {
        let store = Store::new(dice.percent(30), u64::MAX);
        let mut problem =
            Problem { store, kinds: Kinds::default(), hidden: Substitution::new(), misuse: dice.pick(&[0, 40]) };
        let ty = ground(dice, 3);
        let (left, right) = (problem.hide(dice, &ty), problem.hide(dice, &ty));
        let entered = [problem.enter(&left), problem.enter(&right)];
        let unifier = problem.solve([&left, &right], entered);
        let swapped = problem.solve([&right, &left], [entered[1], entered[0]]);
        assert_eq!(unifier, swapped, "{left:?} and {right:?} under {:?}", problem.kinds);
        let is_solvable = problem.misuse == 0 && !problem.store.is_strict();
        assert!(unifier.is_some() || !is_solvable, "{left:?} and {right:?} have the unifier {:?}", problem.hidden);
        unifier.is_some()
    });
    assert!((0.5..0.95).contains(&solved), "{solved}");
}
