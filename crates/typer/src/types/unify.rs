//! Kinded unification, Figure 2: rules i, ii and vi, and the classes `Num` and `Data`. Records have their own file.

use super::{Class, Conflict, DataId, Kind, Label, Node, Origin, Store, Type, TypeList, Undo, Variable, ensure_stack};

/// The two sides of an equation, as the user sees them. They change places in a function's parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Expected,
    Actual,
}

/// The innermost reason why an equation has no solution.
#[derive(Clone, Debug)]
pub enum Clash {
    Mismatch {
        expected: Type,
        actual: Type,
    },
    /// Labels that one record has and the other lacks.
    Fields {
        expected: Type,
        actual: Type,
        conflicts: Vec<Conflict>,
    },
    Occurs {
        variable: Type,
        ty: Type,
    },
    Class {
        ty: Type,
        class: Class,
        origin: Origin,
    },
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub clash: Clash,
    /// The fields that lead to the clash, innermost first, each with its expected and its actual origin.
    pub path: Vec<(Label, Origin, Origin)>,
}

pub(super) type Outcome = Result<(), Box<Failure>>;

impl Clash {
    pub(super) fn fail(self) -> Outcome {
        Err(Box::new(Failure { clash: self, path: Vec::new() }))
    }
}

/// An equation that took more steps than this is remembered as solved.
const WORTH_REMEMBERING: u64 = 24;

impl Store {
    /// `U`: extends the substitution to a most general unifier, or fails and changes nothing.
    pub fn unify(&mut self, expected: Type, actual: Type) -> Result<(), Box<Failure>> {
        if expected == actual && self.trace.is_none() {
            return Ok(());
        }
        let bookmark = self.trace_bookmark();
        let outcome = self.atomically(|store| store.equate(expected, actual));
        if let Err(failure) = &outcome {
            self.trace_failure(bookmark, &failure.clash);
        }
        outcome
    }

    /// Whether [`Store::unify`] would succeed.
    pub fn would_unify(&mut self, expected: Type, actual: Type) -> bool {
        let trace = self.trace.take();
        let outcome: Result<(), bool> = self.atomically(|store| Err(store.equate(expected, actual).is_ok()));
        self.trace = trace;
        outcome == Err(true)
    }

    /// Puts `ty` into a class, or fails and changes nothing.
    pub fn require(&mut self, ty: Type, class: Class, origin: Origin) -> Result<(), Box<Failure>> {
        self.trace_class(ty, class);
        self.atomically(|store| store.constrain(ty, class, origin))
    }

    pub(super) fn equate(&mut self, expected: Type, actual: Type) -> Outcome {
        let (expected, actual) = (self.find(expected), self.find(actual));
        self.work += 1;
        if expected == actual || self.is_exhausted() {
            self.trace_rule(expected, actual, "i");
            return Ok(());
        }
        let is_free = |variable: Variable| variable.rigid.is_none() && matches!(variable.kind, Kind::Universal);
        match (self.node(expected), self.node(actual)) {
            (Node::Variable(left), Node::Variable(right))
                if is_free(left) && is_free(right) && self.outranks(expected, actual) =>
            {
                self.bind(actual, expected)
            }
            (Node::Variable(variable), _) if is_free(variable) => self.bind(expected, actual),
            (_, Node::Variable(variable)) if is_free(variable) => self.bind(actual, expected),
            (Node::Error, _) | (_, Node::Error) => {
                self.spread_error(expected);
                self.spread_error(actual);
                Ok(())
            }
            _ if self.equal.contains(&(expected, actual)) => {
                self.trace_rule(expected, actual, "i");
                Ok(())
            }
            _ => {
                let before = self.work;
                ensure_stack(|| self.decompose(expected, actual))?;
                let are_compound = [expected, actual].iter().all(|&ty| self.resolve(ty) == ty);
                if self.work - before > WORTH_REMEMBERING && are_compound {
                    self.equal.insert((expected, actual));
                    self.remember(Undo::Equal(expected, actual));
                }
                Ok(())
            }
        }
    }

    fn decompose(&mut self, expected: Type, actual: Type) -> Outcome {
        match (self.node(expected), self.node(actual)) {
            // Rule vi, and its like for the other type constructors.
            (Node::Function(wanted_parameter, wanted), Node::Function(parameter, result)) => {
                self.trace_rule(expected, actual, "vi");
                self.nested(|store| {
                    store.equate(parameter, wanted_parameter)?;
                    store.equate(wanted, result)
                })
            }
            (Node::Named(wanted_data, wanted), Node::Named(data, items)) if wanted_data == data => {
                self.equate_items(expected, actual, wanted, items)
            }
            (Node::Tuple(wanted), Node::Tuple(items)) if wanted.len() == items.len() => {
                self.equate_items(expected, actual, wanted, items)
            }
            _ if self.is_record(expected) && self.is_record(actual) => self.equate_records(expected, actual),
            _ => {
                self.trace_rule(expected, actual, "");
                Clash::Mismatch { expected, actual }.fail()
            }
        }
    }

    fn equate_items(&mut self, expected: Type, actual: Type, wanted: TypeList, items: TypeList) -> Outcome {
        self.trace_rule(expected, actual, "vi, for another type constructor");
        self.nested(|store| {
            (0..items.len()).try_for_each(|index| store.equate(store.item(wanted, index), store.item(items, index)))
        })
    }

    /// Of two variables that are to be one, whether the first should stand for both: the taller, or else the older.
    pub(super) fn outranks(&self, first: Type, second: Type) -> bool {
        (self.slot(second).height, first) <= (self.slot(first).height, second)
    }

    /// Rule ii.
    fn bind(&mut self, variable: Type, ty: Type) -> Outcome {
        self.trace_rule(variable, ty, "ii");
        self.substitute(variable, ty)?;
        self.trace_binding(variable, ty);
        Ok(())
    }

    /// `[ty/variable]`, once the record kind of `variable`, if any, has been checked.
    pub(super) fn substitute(&mut self, variable: Type, ty: Type) -> Outcome {
        if !self.can_hold(variable, ty) {
            return Clash::Occurs { variable, ty }.fail();
        }
        if let Node::Variable(Variable { class, class_origin, .. }) = self.node(variable) {
            self.constrain(ty, class, class_origin)?;
        }
        let (root, height) = (self.resolve(ty), self.slot(variable).height.saturating_add(1));
        let taller = &mut self.slots[root.0 as usize].height;
        *taller = height.max(*taller);
        self.slot_mut(variable).node = Node::Link(root);
        Ok(())
    }

    /// A variable that meets an error becomes one, so that nothing more is said about it.
    fn spread_error(&mut self, ty: Type) {
        if let Node::Variable(Variable { rigid: None, .. }) = self.node(ty) {
            self.slot_mut(ty).node = Node::Link(Type::ERROR);
        }
    }

    pub(super) fn constrain(&mut self, ty: Type, class: Class, origin: Origin) -> Outcome {
        let ty = self.find(ty);
        if class == Class::Any || class == Class::Data && self.slot(ty).is_data {
            return Ok(());
        }
        let refusal = Clash::Class { ty, class, origin };
        let (parts, fields) = match self.node(ty) {
            Node::Error | Node::Link(_) | Node::Named(DataId::INT | DataId::FLOAT, _) => return Ok(()),
            Node::Variable(variable) if variable.class >= class => return Ok(()),
            Node::Variable(Variable { rigid: Some(_), .. }) => return refusal.fail(),
            Node::Variable(variable) => {
                let present = match variable.kind {
                    Kind::Record(_) if class == Class::Num => return refusal.fail(),
                    Kind::Record(kind) => kind.present,
                    Kind::Universal => Default::default(),
                };
                self.slot_mut(ty).node = Node::Variable(Variable { class, class_origin: origin, ..variable });
                (Vec::new(), present)
            }
            _ if class == Class::Num => return refusal.fail(),
            Node::Function(..) => return refusal.fail(),
            Node::Named(data, _) if self.data(data).holds_function => return refusal.fail(),
            Node::Named(data, arguments) => (self.held_arguments(data, arguments), Default::default()),
            Node::Tuple(items) => (self.list(items).to_vec(), Default::default()),
            Node::Record(record) => (record.base.into_iter().collect(), record.fields),
        };
        self.work += (1 + parts.len() + self.count(fields)) as u64;
        ensure_stack(|| -> Outcome {
            for part in parts {
                self.constrain(part, class, origin)?;
            }
            for (label, field) in self.entries_of(fields) {
                self.constrain(field.ty, class, origin).map_err(|mut failure| {
                    failure.path.push((label, Origin::default(), field.origin));
                    failure
                })?;
            }
            Ok(())
        })?;
        self.slot_mut(ty).is_data = true;
        Ok(())
    }
}
