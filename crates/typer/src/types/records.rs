//! One rule for records, of which rules iii, iv, v, vii, viii and ix of Figure 2 are cases, and the normal form.
//!
//! `γ + E` with `γ :: {{P || A}}` has `P + E` and lacks `A − E`; of any other label nothing is known yet. Two record
//! types unify when these views agree. One base is then bound to the other type without the fields that its own side
//! adds, and the equations between fields are solved last, since they can mention the bases.

use super::unify::Outcome;
use super::{
    Clash, Class, Field, Fields, Kind, Label, Node, Origin, Record, RecordKind, Role, Side, Store, Type, Variable,
    ensure_stack,
};

/// What a record type says of one label.
#[derive(Clone, Copy, Debug)]
pub enum Knowledge {
    Has(Field),
    /// With its entry in the base's kind. A closed record has none: it forgets the type of what it lacks.
    Lacks(Option<Field>),
    Unknown,
}

/// Why a record does not have a label.
#[derive(Clone, Copy, Debug)]
pub enum Denial {
    /// It was built or declared without.
    Closed(Origin),
    /// It was removed, or is added later, or a signature says so.
    Absent(Origin),
    /// This rigid variable's kind does not say that it has the label.
    NotPromised(Type),
}

/// A label on which two records disagree.
#[derive(Clone, Copy, Debug)]
pub struct Conflict {
    pub label: Label,
    /// The side that has it.
    pub holder: Side,
    /// The field there, or the rigid variable that may have it.
    pub field: Result<Field, Type>,
    pub denial: Denial,
}

/// Two fields of one label, the first from the side whose base is bound.
type FieldEquation = (Label, Field, Field);

impl Store {
    /// Whether `ty` is a record type, an extensible type, or a variable of a record kind.
    pub fn is_record(&self, ty: Type) -> bool {
        matches!(self.node(ty), Node::Record(_) | Node::Variable(Variable { kind: Kind::Record(_), .. }))
    }

    /// The normal form `|χ|`, whose base is a variable or none. `None` for what is no record, or rests on an error.
    pub fn normalize(&mut self, ty: Type) -> Option<Record> {
        let ty = self.find(ty);
        let outer = match self.node(ty) {
            Node::Record(record) => record,
            _ => return self.record_kind(ty).map(|_| Record { base: Some(ty), ..Record::default() }),
        };
        let Some(base) = outer.base.map(|base| self.find(base)) else { return Some(outer) };
        if self.record_kind(base).is_some() {
            return Some(Record { base: Some(base), ..outer });
        }
        let inner = ensure_stack(|| self.normalize(base))?;
        let fields = self.union(outer.fields, inner.fields);
        let record = Record { fields, removed: self.union(outer.removed, inner.removed), ..inner };
        self.slot_mut(ty).node = Node::Record(record);
        Some(record)
    }

    /// The base and the fields of the normal form, for a reader that cannot change the store.
    pub fn flatten(&self, ty: Type) -> (Option<Type>, Vec<(Label, Field)>) {
        let (mut base, mut fields) = (Some(self.resolve(ty)), Vec::new());
        while let Some(Node::Record(record)) = base.map(|base| self.node(base)) {
            fields.extend(self.entries_of(record.fields));
            base = record.base.map(|base| self.resolve(base));
        }
        fields.sort_by(|left, right| self.compare_labels(left.0, right.0));
        (base, fields)
    }

    /// Every field that a record type is known to have, in label order.
    pub fn known_fields(&self, ty: Type) -> Vec<(Label, Field)> {
        let (base, mut fields) = self.flatten(ty);
        if let Some(kind) = base.and_then(|base| self.record_kind(base)) {
            fields.extend(self.entries_of(kind.present));
            fields.sort_by(|left, right| self.compare_labels(left.0, right.0));
        }
        fields
    }

    /// The view that a normal form gives of one label.
    pub fn knowledge(&self, record: Record, label: Label) -> Knowledge {
        if let Some(field) = self.get(record.fields, label) {
            return Knowledge::Has(field);
        }
        let Some(kind) = self.base_kind(record) else { return Knowledge::Lacks(None) };
        match self.get(kind.present, label) {
            Some(field) => Knowledge::Has(field),
            None => self.get(kind.absent, label).map_or(Knowledge::Unknown, |field| Knowledge::Lacks(Some(field))),
        }
    }

    /// A fresh variable of kind `{{label: field}}`.
    pub fn having(&mut self, label: Label, field: Field) -> Type {
        let present = self.with(Fields::default(), label, field);
        self.fresh_record(RecordKind { present, ..RecordKind::default() })
    }

    /// A fresh variable of kind `{{|| label}}`, which under `--strict` is `{{|| label: field}}`.
    pub fn lacking(&mut self, label: Label, field: Field) -> Type {
        let absent = self.with(Fields::default(), label, self.as_absent(field));
        self.fresh_record(RecordKind { absent, ..RecordKind::default() })
    }

    /// `|χ + {label: field}|`, for a `χ` that is known to lack the label.
    pub fn extension(&mut self, ty: Type, label: Label, field: Field) -> Type {
        let Some(record) = self.normalize(ty).filter(|_| !self.is_exhausted()) else { return Type::ERROR };
        let fields = self.with(record.fields, label, field);
        self.add(Node::Record(Record { fields, ..record }))
    }

    /// `|χ − {label: τ}|`, for a `χ` that is known to have the label. If its base has it, that is rebased.
    pub fn contraction(&mut self, ty: Type, label: Label, origin: Origin) -> Type {
        let Some(mut record) = self.normalize(ty).filter(|_| !self.is_exhausted()) else { return Type::ERROR };
        if let (Some(base), Some(kind)) = (record.base, self.base_kind(record))
            && let Some(field) = self.get(kind.present, label)
        {
            let present = self.without(kind.present, label);
            let absent = self.with(kind.absent, label, self.as_absent(Field { origin, ..field }));
            let exposed = self.with(Fields::default(), label, field);
            record.base = Some(self.rebase(base, RecordKind { present, absent }, exposed));
            self.trace_rebase(base);
        } else {
            record.fields = self.without(record.fields, label);
        }
        record.removed = self.with(record.removed, label, Field { ty: Type::UNIT, origin });
        self.add(Node::Record(record))
    }

    /// Rebases `α :: {{P || A}}` to `γ + P`, the form in which a signature's variable can stay rigid.
    pub fn expose_present(&mut self, variable: Type) {
        let Some(kind) = self.record_kind(variable).filter(|kind| !kind.present.is_empty()) else { return };
        let mut absent = kind.absent;
        for (label, field) in self.entries_of(kind.present) {
            absent = self.with(absent, label, self.as_absent(field));
        }
        self.rebase(self.resolve(variable), RecordKind { present: Fields::default(), absent }, kind.present);
    }

    pub(super) fn equate_records(&mut self, expected: Type, actual: Type) -> Outcome {
        let (Some(wanted), Some(found)) = (self.normalize(expected), self.normalize(actual)) else { return Ok(()) };
        // The work is in proportion to the side whose base is bound, so that is the smaller one.
        let side = match (self.binding_cost(wanted), self.binding_cost(found)) {
            _ if wanted.base == found.base => None,
            (Some(left), Some(right)) => {
                let keeps_expected =
                    || wanted.base.zip(found.base).is_some_and(|(left, right)| self.outranks(left, right));
                Some(if left > right || left == right && keeps_expected() { Side::Actual } else { Side::Expected })
            }
            (Some(_), None) => Some(Side::Expected),
            (None, Some(_)) => Some(Side::Actual),
            (None, None) => None,
        };
        let mut conflicts = Vec::new();
        if side != Some(Side::Actual) {
            self.compare_views(wanted, found, Side::Expected, side.is_some(), &mut conflicts);
        }
        if side == Some(Side::Actual) || side.is_none() {
            self.compare_views(found, wanted, Side::Actual, side.is_some(), &mut conflicts);
        }
        let step = self.trace_records(expected, actual);
        if !conflicts.is_empty() {
            return Clash::Fields { expected, actual, conflicts }.fail();
        }
        let equations = match side {
            Some(Side::Expected) => self.bind_base(wanted, found, actual)?,
            Some(Side::Actual) => self.bind_base(found, wanted, expected)?,
            None if wanted.base != found.base => return Clash::Mismatch { expected, actual }.fail(),
            None => {
                let pairs = self.entries_of(wanted.fields).into_iter().zip(self.entries_of(found.fields));
                pairs.map(|((label, left), (_, right))| (label, left, right)).collect()
            }
        };
        self.trace_bases(step);
        self.nested(|store| {
            equations.into_iter().try_for_each(|(label, mut wanted, mut found)| {
                if side == Some(Side::Actual) {
                    std::mem::swap(&mut wanted, &mut found);
                }
                store.equate(wanted.ty, found.ty).map_err(|mut failure| {
                    failure.path.push((label, wanted.origin, found.origin));
                    failure
                })
            })
        })
    }

    /// How many labels `record` speaks of, if its base can be bound.
    fn binding_cost(&self, record: Record) -> Option<usize> {
        let kind = self.base_kind(record).filter(|_| self.rigid_base(record).is_none())?;
        Some(self.count(record.fields) + self.count(kind.present) + self.count(kind.absent))
    }

    /// Collects the labels that `own` has and `other` denies; with `absent_too`, also the converse.
    fn compare_views(&mut self, own: Record, other: Record, side: Side, absent_too: bool, found: &mut Vec<Conflict>) {
        let kind = self.base_kind(own).unwrap_or_default();
        let rigid = self.rigid_base(other);
        self.work += 4 * (self.count(own.fields) + self.count(kind.present)) as u64;
        let present = if own.base == other.base { Fields::default() } else { kind.present };
        for (label, field) in self.entries_of(own.fields).into_iter().chain(self.entries_of(present)) {
            let denial = match (self.knowledge(other, label), rigid) {
                (Knowledge::Lacks(_), _) => self.denial(other, label),
                (Knowledge::Unknown, Some(variable)) => Denial::NotPromised(variable),
                _ => continue,
            };
            found.push(Conflict { label, holder: side, field: Ok(field), denial });
        }
        if !absent_too {
            return;
        }
        self.work += 4 * self.count(kind.absent) as u64;
        let holder = if side == Side::Expected { Side::Actual } else { Side::Expected };
        for (label, _) in self.entries_of(kind.absent) {
            let field = match (self.knowledge(other, label), rigid) {
                _ if self.get(own.fields, label).is_some() => continue,
                (Knowledge::Has(field), _) => Ok(field),
                (Knowledge::Unknown, Some(variable)) => Err(variable),
                _ => continue,
            };
            found.push(Conflict { label, holder, field, denial: self.denial(own, label) });
        }
    }

    fn denial(&self, record: Record, label: Label) -> Denial {
        let absent = self.get(record.removed, label).or_else(|| self.get(self.base_kind(record)?.absent, label));
        absent.map_or(Denial::Closed(record.origin), |field| Denial::Absent(field.origin))
    }

    /// Binds the base of `own` to `other` without the fields that `own` adds. The two views agree.
    fn bind_base(
        &mut self,
        own: Record,
        other: Record,
        whole: Type,
    ) -> Result<Vec<FieldEquation>, Box<super::Failure>> {
        let variable = own.base.expect("a side whose base can be bound has one");
        let own_kind = self.base_kind(own).unwrap_or_default();
        let (mut rest, mut kind) = (other, self.base_kind(other).unwrap_or_default());
        let (mut exposed, mut equations) = (Fields::default(), Vec::new());
        // A closed record forgets absent types, so a later equation could hide a cycle through one. Looking at all of
        // them first makes the outcome the same whichever base is bound.
        if self.strict && other.base.is_some() {
            for (_, field) in self.entries_of(own_kind.present).into_iter().chain(self.entries_of(own_kind.absent)) {
                self.admit(other, field.ty, false)?;
            }
        }

        for (label, field) in self.entries_of(own.fields) {
            if let Some(held) = self.get(other.fields, label) {
                equations.push((label, field, held));
                rest.fields = self.without(rest.fields, label);
                continue;
            }
            // The other base must have the label, and is rebased to show it.
            let held = self.get(kind.present, label);
            match held {
                Some(held) => {
                    equations.push((label, field, held));
                    kind.present = self.without(kind.present, label);
                }
                None => self.admit(other, field.ty, true)?,
            }
            let held = held.unwrap_or(field);
            let origin = self.get(own_kind.absent, label).map_or(field.origin, |absent| absent.origin);
            kind.absent = self.with(kind.absent, label, self.as_absent(Field { origin, ..held }));
            exposed = self.with(exposed, label, held);
        }
        for (label, field) in self.entries_of(own_kind.present) {
            if let Knowledge::Has(held) = self.knowledge(other, label) {
                equations.push((label, field, held));
            } else {
                self.admit(other, field.ty, true)?;
                kind.present = self.with(kind.present, label, field);
            }
        }
        for (label, field) in self.entries_of(own_kind.absent) {
            let is_added = self.get(own.fields, label).is_some();
            if is_added && matches!(self.reason(field.origin), Some((_, Role::Removed))) {
                rest.removed = self.with(rest.removed, label, Field { ty: Type::UNIT, ..field });
            }
            match self.knowledge(other, label) {
                _ if is_added => {}
                Knowledge::Lacks(Some(held)) if self.strict => equations.push((label, field, held)),
                Knowledge::Unknown => {
                    self.admit(other, field.ty, false)?;
                    kind.absent = self.with(kind.absent, label, field);
                }
                _ => {}
            }
        }

        rest.base = other.base.map(|base| self.rebase(base, kind, exposed));
        let is_whole = (rest.base, rest.fields, rest.removed) == (other.base, other.fields, other.removed);
        let rest = if is_whole { whole } else { self.add(Node::Record(rest)) };
        self.substitute(variable, rest)?;
        equations.sort_by(|left, right| self.compare_labels(left.0, right.0));
        Ok(equations)
    }

    /// Checks that the base of `record` can take a label of type `ty` into its kind.
    fn admit(&mut self, record: Record, ty: Type, is_present: bool) -> Outcome {
        let base = record.base.expect("only a record with a base has labels of which nothing is known");
        if !self.can_hold(base, ty) {
            return Clash::Occurs { variable: base, ty }.fail();
        }
        match self.node(base) {
            Node::Variable(Variable { class: Class::Data, class_origin, .. }) if is_present => {
                self.constrain(ty, Class::Data, class_origin)
            }
            _ => Ok(()),
        }
    }

    /// `base := γ + exposed` for a fresh `γ :: kind` of the same age, and gives `γ`. With nothing exposed, `γ` is `base`.
    fn rebase(&mut self, base: Type, kind: RecordKind, exposed: Fields) -> Type {
        let Node::Variable(variable) = self.node(base) else { unreachable!("a normal form's base is a variable") };
        let node = Node::Variable(Variable { kind: Kind::Record(kind), ..variable });
        if exposed.is_empty() {
            self.slot_mut(base).node = node;
            return base;
        }
        let smaller = self.add(node);
        self.slots[smaller.0 as usize].rank = self.rank(base);
        let record = self.add(Node::Record(Record { base: Some(smaller), fields: exposed, ..Record::default() }));
        self.slot_mut(base).node = Node::Link(record);
        smaller
    }

    fn as_absent(&self, field: Field) -> Field {
        if self.strict { field } else { Field { ty: Type::UNIT, ..field } }
    }

    fn base_kind(&self, record: Record) -> Option<RecordKind> {
        self.record_kind(record.base?)
    }

    fn rigid_base(&self, record: Record) -> Option<Type> {
        record.base.filter(|&base| matches!(self.node(base), Node::Variable(Variable { rigid: Some(_), .. })))
    }
}
