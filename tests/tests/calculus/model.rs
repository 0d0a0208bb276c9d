//! The paper's types, kinds and substitutions as plain trees, with the judgements that the properties are stated in.
//!
//! Nothing here unifies, and the checker's store is only read, so a fault in the checker cannot hide itself. An
//! extensible type is always a base with added fields, because the checker rebases a variable when a field is removed
//! from it.
//!
//! ```text
//! in the paper     α − {a: Int} + {b: Bool}    where α :: {{a: Int || b}}
//! here             γ + {b: Bool}               where γ :: {{ || a, b}}, and α is γ + {a: Int}
//! ```

use std::collections::{BTreeMap, BTreeSet};

use rekind_typer::types::{self, Node, Store};

/// No generated type is nested this deeply, so a type that is must be cyclic.
const MAX_DEPTH: usize = 200;

/// A type variable, which is named by its entry in the checker's store.
pub type Variable = types::Type;

/// The type of each label.
pub type Fields = BTreeMap<String, Type>;

/// A substitution `S`. A variable that it does not mention stands for itself.
pub type Substitution = BTreeMap<Variable, Type>;

/// A monotype `τ` in normal form.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    /// `Int` or `Bool`.
    Base(String),
    Variable(Variable),
    Arrow(Box<Type>, Box<Type>),
    /// The extensible type `α + E`, where `E` has at least one field, or the closed record type `{E}`.
    Record(Option<Variable>, Fields),
}

/// A record kind `{{present || absent}}`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Kind {
    pub present: Fields,
    /// An absent label has a type only under `--strict`.
    pub absent: BTreeMap<String, Option<Type>>,
}

/// A kind assignment `K`. A variable that it does not mention has the universal kind.
#[derive(Clone, Debug, Default)]
pub struct KindAssignment {
    pub record_kinds: BTreeMap<Variable, Kind>,
}

impl Type {
    pub fn base(name: &str) -> Type {
        Type::Base(name.into())
    }

    pub fn arrow(parameter: Type, result: Type) -> Type {
        Type::Arrow(parameter.into(), result.into())
    }

    /// Returns the normal form of `base + fields`: a base with nothing added is just that variable.
    pub fn record(base: Option<Variable>, fields: Fields) -> Type {
        match base {
            Some(variable) if fields.is_empty() => Type::Variable(variable),
            _ => Type::Record(base, fields),
        }
    }

    /// Takes apart a type that is used as a record. This is the inverse of [`Type::record`].
    pub fn base_and_fields(&self) -> (Option<Variable>, Fields) {
        match self {
            Type::Variable(variable) => (Some(*variable), Fields::new()),
            Type::Record(base, fields) => (*base, fields.clone()),
            _ => panic!("{self:?} is no record"),
        }
    }

    /// Returns `|S(τ)|`, the normal form of this type under a substitution.
    pub fn substitute(&self, substitution: &Substitution) -> Type {
        match self {
            Type::Base(_) => self.clone(),
            Type::Variable(variable) => substitution.get(variable).unwrap_or(self).clone(),
            Type::Arrow(parameter, result) => {
                Type::arrow(parameter.substitute(substitution), result.substitute(substitution))
            }
            Type::Record(base, added) => {
                let (base, mut fields) = match base {
                    Some(base) => Type::Variable(*base).substitute(substitution).base_and_fields(),
                    None => (None, Fields::new()),
                };
                for (label, ty) in added {
                    let previous = fields.insert(label.clone(), ty.substitute(substitution));
                    assert!(previous.is_none(), "{self:?} gets {label} twice");
                }
                Type::record(base, fields)
            }
        }
    }
}

impl Kind {
    /// Returns the kind of the records that have this field.
    pub fn having(label: &str, ty: Type) -> Kind {
        Kind { present: [(label.into(), ty)].into(), ..Kind::default() }
    }

    /// Returns the kind of the records that lack these fields. It keeps their types only if the store is strict.
    pub fn lacking(fields: Fields, store: &Store) -> Kind {
        let mut kind = Kind::default();
        for (label, ty) in fields {
            let absent_type = if store.is_strict() { Some(ty) } else { None };
            kind.absent.insert(label, absent_type);
        }
        kind
    }

    /// Returns `S(κ)`.
    pub fn substitute(&self, substitution: &Substitution) -> Kind {
        let mut kind = Kind::default();
        for (label, ty) in &self.present {
            kind.present.insert(label.clone(), ty.substitute(substitution));
        }
        for (label, ty) in &self.absent {
            kind.absent.insert(label.clone(), ty.as_ref().map(|ty| ty.substitute(substitution)));
        }
        kind
    }

    /// Returns the types of the present labels, and of the absent labels that have one.
    fn types(&self) -> impl Iterator<Item = &Type> {
        self.present.values().chain(self.absent.values().flatten())
    }
}

impl KindAssignment {
    /// Translates a type of the checker's store, and adds the kinds of its variables to this assignment.
    ///
    /// Panics if the type is not well formed: if a kind mentions its own variable, if a label is both present and
    /// absent, or if a field is added to a base that is not known to lack it.
    pub fn read(&mut self, store: &Store, ty: types::Type) -> Type {
        self.read_type(store, ty, 0)
    }

    fn read_type(&mut self, store: &Store, ty: types::Type, depth: usize) -> Type {
        assert!(depth < MAX_DEPTH, "a type or a kind contains itself");
        let depth = depth + 1;
        match store.node(ty) {
            Node::Named(data, _) => Type::base(&store.data_type(data).name),
            Node::Function(parameter, result) => {
                Type::arrow(self.read_type(store, parameter, depth), self.read_type(store, result, depth))
            }
            Node::Variable(_) => {
                let variable = store.resolve(ty);
                if let Some(kind) = store.record_kind(ty) {
                    let kind = self.read_kind(store, kind, depth);
                    self.record_kinds.insert(variable, kind);
                }
                Type::Variable(variable)
            }
            Node::Record(record) => {
                let added = self.read_fields(store, record.fields, depth);
                let Some(base) = record.base else {
                    return Type::record(None, added);
                };
                let base = self.read_type(store, base, depth);
                assert!(self.has_kind(&base, &Kind::lacking(added.clone(), store)), "{base:?} + {added:?}");
                let (base, mut fields) = base.base_and_fields();
                fields.extend(added);
                Type::record(base, fields)
            }
            other => panic!("{other:?} is not a type of the paper"),
        }
    }

    fn read_kind(&mut self, store: &Store, stored: types::RecordKind, depth: usize) -> Kind {
        let mut kind = Kind::lacking(self.read_fields(store, stored.absent, depth), store);
        kind.present = self.read_fields(store, stored.present, depth);
        assert!(kind.present.keys().all(|label| !kind.absent.contains_key(label)), "{kind:?}");
        kind
    }

    fn read_fields(&mut self, store: &Store, stored: types::Fields, depth: usize) -> Fields {
        let mut fields = Fields::new();
        for (label, field) in store.entries_of(stored) {
            fields.insert(store.label_text(label).to_string(), self.read_type(store, field.ty, depth));
        }
        fields
    }

    /// Decides the kinding judgement `K ⊩ τ :: κ`.
    pub fn has_kind(&self, ty: &Type, kind: &Kind) -> bool {
        let (base, fields) = match ty {
            Type::Variable(variable) if self.record_kinds.contains_key(variable) => ty.base_and_fields(),
            Type::Record(..) => ty.base_and_fields(),
            _ => return false,
        };
        let base_kind = base.map(|base| &self.record_kinds[&base]);

        // The type has the fields that were added, and those that its base is known to have.
        let has_present_labels = kind.present.iter().all(|(label, field_type)| {
            let in_base = base_kind.and_then(|base_kind| base_kind.present.get(label));
            fields.get(label).or(in_base) == Some(field_type)
        });
        // A closed record lacks every other label. An extensible type lacks only what its base is known to lack.
        let lacks_absent_labels = kind.absent.iter().all(|(label, field_type)| {
            let base_lacks = base_kind.is_none_or(|base_kind| base_kind.absent.get(label) == Some(field_type));
            base_lacks && !fields.contains_key(label)
        });
        has_present_labels && lacks_absent_labels
    }

    /// Decides whether the kinded substitution `(K, S)` respects the assignment `before`, where `K` is this assignment.
    /// It does if `K ⊩ S(α) :: S(κ)` for each `α :: κ` of `before` that `S` replaces.
    pub fn respects(&self, substitution: &Substitution, before: &KindAssignment) -> bool {
        substitution.iter().all(|(variable, ty)| match before.record_kinds.get(variable) {
            Some(kind) => self.has_kind(ty, &kind.substitute(substitution)),
            None => true,
        })
    }

    /// Returns `EFTV(K, τ)`, the essentially free variables of a type: its own, those of their kinds, and so on.
    pub fn essentially_free(&self, ty: &Type) -> BTreeSet<Variable> {
        let mut found = BTreeSet::new();
        self.collect_essentially_free(ty, &mut found);
        found
    }

    fn collect_essentially_free(&self, ty: &Type, found: &mut BTreeSet<Variable>) {
        match ty {
            Type::Base(_) => {}
            Type::Variable(variable) => {
                let is_new = found.insert(*variable);
                if is_new && let Some(kind) = self.record_kinds.get(variable) {
                    for field_type in kind.types() {
                        self.collect_essentially_free(field_type, found);
                    }
                }
            }
            Type::Arrow(parameter, result) => {
                self.collect_essentially_free(parameter, found);
                self.collect_essentially_free(result, found);
            }
            Type::Record(base, fields) => {
                if let Some(base) = base {
                    self.collect_essentially_free(&Type::Variable(*base), found);
                }
                for field_type in fields.values() {
                    self.collect_essentially_free(field_type, found);
                }
            }
        }
    }

    /// One-way matching: extends `substitution` so that it respects these kinds and takes `general` to the ground type
    /// `ground`. Returns whether that is possible. If it is not, the substitution is left in no useful state.
    pub fn matches(&self, general: &Type, ground: &Type, substitution: &mut Substitution) -> bool {
        match (general, ground) {
            (Type::Variable(variable), _) => self.matches_variable(*variable, ground, substitution),
            (Type::Arrow(parameter, result), Type::Arrow(ground_parameter, ground_result)) => {
                self.matches(parameter, ground_parameter, substitution)
                    && self.matches(result, ground_result, substitution)
            }
            (Type::Record(base, fields), Type::Record(_, ground_fields)) => {
                if !self.matches_fields(fields, ground_fields, substitution) {
                    return false;
                }
                let mut rest = ground_fields.clone();
                rest.retain(|label, _| !fields.contains_key(label));
                match base {
                    Some(base) => self.matches_variable(*base, &Type::Record(None, rest), substitution),
                    None => rest.is_empty(),
                }
            }
            _ => general == ground,
        }
    }

    fn matches_variable(&self, variable: Variable, ground: &Type, substitution: &mut Substitution) -> bool {
        if let Some(earlier) = substitution.insert(variable, ground.clone()) {
            return earlier == *ground;
        }
        let Some(kind) = self.record_kinds.get(&variable) else { return true };
        let Type::Record(_, ground_fields) = ground else { return false };
        let lacks_absent_labels = kind.absent.keys().all(|label| !ground_fields.contains_key(label));
        lacks_absent_labels && self.matches_fields(&kind.present, ground_fields, substitution)
    }

    /// Matches each of `fields` against the field of `ground_fields` that has its label, which must exist.
    fn matches_fields(&self, fields: &Fields, ground_fields: &Fields, substitution: &mut Substitution) -> bool {
        fields.iter().all(|(label, general)| match ground_fields.get(label) {
            Some(ground) => self.matches(general, ground, substitution),
            None => false,
        })
    }
}
