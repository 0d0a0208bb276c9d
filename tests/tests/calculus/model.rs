//! Types, kinds and substitutions as plain trees. Nothing here unifies, and it only reads the checker's store.

use std::collections::{BTreeMap, BTreeSet};

use rekind_typer::types::{self, Node, Store};

pub type Variable = types::Type;
pub type Fields = BTreeMap<String, Type>;
pub type Substitution = BTreeMap<Variable, Type>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    Base(String),
    Variable(Variable),
    Arrow(Box<Type>, Box<Type>),
    /// `α + E` with some field in `E`, or `{E}`.
    Record(Option<Variable>, Fields),
}

/// An absent label has a type only under `--strict`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Kind {
    pub present: Fields,
    pub absent: BTreeMap<String, Option<Type>>,
}

/// `K`, without the variables of the universal kind.
#[derive(Clone, Debug, Default)]
pub struct Kinds(pub BTreeMap<Variable, Kind>);

impl Type {
    pub fn base(name: &str) -> Type {
        Type::Base(name.into())
    }

    pub fn arrow(parameter: Type, result: Type) -> Type {
        Type::Arrow(parameter.into(), result.into())
    }

    pub fn record(base: Option<Variable>, fields: Fields) -> Type {
        match base {
            Some(variable) if fields.is_empty() => Type::Variable(variable),
            _ => Type::Record(base, fields),
        }
    }

    /// The base and the fields, of a type that is taken for a record.
    pub fn parts(&self) -> (Option<Variable>, Fields) {
        match self {
            Type::Variable(variable) => (Some(*variable), Fields::new()),
            Type::Record(base, fields) => (*base, fields.clone()),
            _ => panic!("{self:?} is no record"),
        }
    }

    /// `|S(τ)|`
    pub fn under(&self, substitution: &Substitution) -> Type {
        match self {
            Type::Base(_) => self.clone(),
            Type::Variable(variable) => substitution.get(variable).unwrap_or(self).clone(),
            Type::Arrow(parameter, result) => Type::arrow(parameter.under(substitution), result.under(substitution)),
            Type::Record(base, added) => {
                let (base, mut fields) =
                    base.map_or_else(Default::default, |it| Type::Variable(it).under(substitution).parts());
                for (label, ty) in added {
                    assert!(
                        fields.insert(label.clone(), ty.under(substitution)).is_none(),
                        "{self:?} gets {label} twice"
                    );
                }
                Type::record(base, fields)
            }
        }
    }
}

impl Kind {
    pub fn having(label: &str, ty: Type) -> Kind {
        Kind { present: [(label.into(), ty)].into(), ..Kind::default() }
    }

    pub fn under(&self, substitution: &Substitution) -> Kind {
        let absent =
            self.absent.iter().map(|(label, ty)| (label.clone(), ty.as_ref().map(|ty| ty.under(substitution))));
        let present = self.present.iter().map(|(label, ty)| (label.clone(), ty.under(substitution)));
        Kind { present: present.collect(), absent: absent.collect() }
    }

    fn types(&self) -> impl Iterator<Item = &Type> {
        self.present.values().chain(self.absent.values().flatten())
    }
}

impl Kinds {
    /// Reads a type of the store, and notes the kinds of its variables. A kind that mentions its own variable fails.
    pub fn read(&mut self, store: &Store, ty: types::Type) -> Type {
        self.read_within(store, ty, 0)
    }

    fn read_within(&mut self, store: &Store, ty: types::Type, depth: usize) -> Type {
        assert!(depth < 200, "a type or a kind contains itself");
        let mut fields = |fields| -> Fields {
            let entries = store.entries_of(fields).into_iter();
            entries
                .map(|(label, field)| (store.text(label).to_string(), self.read_within(store, field.ty, depth + 1)))
                .collect()
        };
        match store.node(ty) {
            Node::Named(data, _) => Type::base(&store.data(data).name),
            Node::Function(parameter, result) => {
                Type::arrow(self.read_within(store, parameter, depth + 1), self.read_within(store, result, depth + 1))
            }
            Node::Variable(_) => {
                if let Some(kind) = store.record_kind(ty) {
                    let absent =
                        fields(kind.absent).into_iter().map(|(label, ty)| (label, store.is_strict().then_some(ty)));
                    let kind = Kind { absent: absent.collect(), present: fields(kind.present) };
                    assert!(kind.present.keys().all(|label| !kind.absent.contains_key(label)), "{kind:?}");
                    self.0.insert(store.resolve(ty), kind);
                }
                Type::Variable(store.resolve(ty))
            }
            Node::Record(record) => {
                let added = fields(record.fields);
                let Some(base) = record.base.map(|base| self.read_within(store, base, depth + 1)) else {
                    return Type::record(None, added);
                };
                let absent = added.iter().map(|(label, ty)| (label.clone(), store.is_strict().then(|| ty.clone())));
                assert!(
                    self.holds(&base, &Kind { absent: absent.collect(), ..Kind::default() }),
                    "{base:?} + {added:?}"
                );
                let (base, mut fields) = base.parts();
                fields.extend(added);
                Type::record(base, fields)
            }
            other => panic!("{other:?} is not a type of the paper"),
        }
    }

    /// `K ⊩ τ :: κ`
    pub fn holds(&self, ty: &Type, kind: &Kind) -> bool {
        let (base, fields) = match ty {
            Type::Variable(variable) if self.0.contains_key(variable) => ty.parts(),
            Type::Record(..) => ty.parts(),
            _ => return false,
        };
        let known = base.map(|base| &self.0[&base]);
        let has = |(label, ty)| fields.get(label).or_else(|| known?.present.get(label)) == Some(ty);
        let lacks =
            |(label, ty)| !fields.contains_key(label) && known.is_none_or(|known| known.absent.get(label) == Some(ty));
        kind.present.iter().all(has) && kind.absent.iter().all(lacks)
    }

    /// Whether `substitution`, whose types have these kinds, respects the kinds `before`.
    pub fn respect(&self, substitution: &Substitution, before: &Kinds) -> bool {
        let kinded = substitution.iter().filter_map(|(variable, ty)| Some((ty, before.0.get(variable)?)));
        kinded.into_iter().all(|(ty, kind)| self.holds(ty, &kind.under(substitution)))
    }

    /// `EFTV(K, τ)`
    pub fn essentially_free(&self, ty: &Type, found: &mut BTreeSet<Variable>) {
        match ty {
            Type::Base(_) => {}
            Type::Variable(variable) if !found.insert(*variable) => {}
            Type::Variable(variable) => {
                self.0.get(variable).into_iter().flat_map(Kind::types).for_each(|ty| self.essentially_free(ty, found))
            }
            Type::Arrow(parameter, result) => {
                [parameter, result].into_iter().for_each(|ty| self.essentially_free(ty, found))
            }
            Type::Record(base, fields) => {
                base.map(Type::Variable).iter().chain(fields.values()).for_each(|ty| self.essentially_free(ty, found))
            }
        }
    }

    /// Whether some extension of `substitution` respects these kinds and takes `general` to `ground`.
    pub fn matches(&self, general: &Type, ground: &Type, substitution: &mut Substitution) -> bool {
        let all = |fields: &Fields, held: &Fields, substitution: &mut Substitution| {
            fields.iter().all(|(label, ty)| held.get(label).is_some_and(|held| self.matches(ty, held, substitution)))
        };
        match (general, ground) {
            (Type::Variable(variable), _) => {
                match (substitution.insert(*variable, ground.clone()), self.0.get(variable), ground) {
                    (Some(earlier), ..) => earlier == *ground,
                    (None, None, _) => true,
                    (None, Some(kind), Type::Record(_, held)) => {
                        kind.absent.keys().all(|label| !held.contains_key(label))
                            && all(&kind.present, held, substitution)
                    }
                    _ => false,
                }
            }
            (Type::Arrow(parameter, result), Type::Arrow(ground_parameter, ground_result)) => {
                self.matches(parameter, ground_parameter, substitution)
                    && self.matches(result, ground_result, substitution)
            }
            (Type::Record(base, fields), Type::Record(_, held)) => {
                let mut rest = held.clone();
                rest.retain(|label, _| !fields.contains_key(label));
                all(fields, held, substitution)
                    && match base {
                        Some(base) => self.matches(&Type::Variable(*base), &Type::Record(None, rest), substitution),
                        None => rest.is_empty(),
                    }
            }
            _ => general == ground,
        }
    }
}
