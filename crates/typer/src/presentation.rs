//! Choosing the base of each extensible type, for people and for the order of index parameters.
//!
//! The store keeps `γ + E` over the smallest base. Presented over `α = γ + B`, that is `α − (B ∖ E) + (E ∖ B)`: the
//! paper's normal form of base, removals and additions, in which a label stands twice only at two different types.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::types::{Class, Label, Node, Store, Type, Variable};

/// Labels and their types, in label order.
pub type Row = Vec<(Label, Type)>;

/// `base − removed + added`, or with no base `{added}`.
#[derive(Clone, Debug)]
pub struct Extensible {
    pub base: Option<Type>,
    pub removed: Row,
    pub added: Row,
}

/// For each record variable `γ`, the fields `B` of the base `γ + B` that stands for it. The default has none.
#[derive(Clone, Debug, Default)]
pub struct Presentation {
    pub(crate) bases: FxHashMap<Type, Row>,
}

pub(crate) fn row(fields: Vec<(Label, crate::types::Field)>) -> Row {
    fields.into_iter().map(|(label, field)| (label, field.ty)).collect()
}

impl Presentation {
    pub fn of(store: &Store, ty: Type) -> Presentation {
        let mut presentation = Presentation::default();
        presentation.choose(store, ty, |_| true);
        presentation
    }

    /// Takes an argument's own type as the base, or else the first type that rests on it, in an argument or the result.
    pub(crate) fn choose(&mut self, store: &Store, ty: Type, is_open: impl Fn(Type) -> bool) {
        let (arguments, result) = store.arrows(ty);
        let (mut seen, mut settled) = (FxHashSet::default(), FxHashSet::default());
        let mut pending = std::collections::VecDeque::from(arguments);
        let mut result = Some(result);
        while let Some(ty) = pending.pop_front().or_else(|| result.take()) {
            if !seen.insert(store.resolve(ty)) {
                continue;
            }
            if !store.is_record(ty) {
                pending.extend(store.children(ty));
                continue;
            }
            let (base, fields) = store.flatten(ty);
            let fields = row(fields);
            pending.extend(fields.iter().map(|field| field.1));
            let Some(base) = base.filter(|&base| store.record_kind(base).is_some() && settled.insert(base)) else {
                continue;
            };
            pending.extend(store.children(base));
            if !fields.is_empty() && is_open(base) && self.can_rebase(store, base, &fields) {
                self.bases.insert(base, fields);
            }
        }
    }

    /// Whether a kind can say all that is known of `variable + fields`, no more, and without mentioning itself.
    pub(crate) fn can_rebase(&self, store: &Store, variable: Type, fields: &Row) -> bool {
        let mut pending: Vec<Type> = fields.iter().map(|field| field.1).collect();
        if let Node::Variable(Variable { class: Class::Data, .. }) = store.node(variable)
            && !are_data(store, pending.clone())
        {
            return false;
        }
        let mut seen = FxHashSet::default();
        while let Some(ty) = pending.pop() {
            let ty = store.resolve(ty);
            if ty == variable {
                return false;
            }
            if seen.insert(ty) {
                pending.extend(store.children(ty));
                pending.extend(self.base_fields(ty).iter().map(|field| field.1));
            }
        }
        true
    }

    /// `B`
    pub fn base_fields(&self, variable: Type) -> &[(Label, Type)] {
        self.bases.get(&variable).map_or(&[], Vec::as_slice)
    }

    /// The normal form of a record type over the chosen base.
    pub fn extensible(&self, store: &Store, ty: Type) -> Extensible {
        let (base, fields) = store.flatten(ty);
        self.over_base(store, base, row(fields))
    }

    pub(crate) fn over_base(&self, store: &Store, base: Option<Type>, mut added: Row) -> Extensible {
        let mut removed = base.map_or(&[][..], |base| self.base_fields(base)).to_vec();
        if !removed.is_empty() {
            let held: FxHashMap<Label, Type> = removed.iter().copied().collect();
            let mut kept = FxHashSet::default();
            added.retain(|&(label, ty)| {
                let cancels = held.get(&label).is_some_and(|&held| are_equal(store, held, ty));
                !(cancels && kept.insert(label))
            });
            removed.retain(|(label, _)| !kept.contains(label));
        }
        Extensible { base, removed, added }
    }

    /// The present and the absent labels of the chosen base.
    pub fn kind(&self, store: &Store, variable: Type) -> Option<(Row, Row)> {
        let kind = store.record_kind(variable)?;
        let fields = self.base_fields(variable);
        let mut present = row(store.entries_of(kind.present));
        present.extend(fields);
        present.sort_by(|left, right| store.compare_labels(left.0, right.0));
        let mut absent = row(store.entries_of(kind.absent));
        absent.retain(|(label, _)| fields.binary_search_by(|field| store.compare_labels(field.0, *label)).is_err());
        Some((present, absent))
    }

    /// The variables of `ty` in order of first appearance: in the type, then in each one's kind.
    pub fn variables(&self, store: &Store, ty: Type) -> Vec<Type> {
        let (mut variables, mut seen, mut named) = (Vec::new(), FxHashSet::default(), FxHashSet::default());
        let (mut pending, mut kinds_read) = (vec![ty], 0);
        loop {
            while let Some(ty) = pending.pop() {
                let ty = store.resolve(ty);
                if !seen.insert(ty) {
                    continue;
                }
                let mut variable = matches!(store.node(ty), Node::Variable(_)).then_some(ty);
                if store.is_record(ty) {
                    let Extensible { base, removed, added } = self.extensible(store, ty);
                    pending.extend(removed.iter().chain(&added).rev().map(|field| field.1));
                    variable = base;
                } else {
                    pending.extend(store.children(ty).into_iter().rev());
                }
                variables.extend(variable.filter(|&variable| named.insert(variable)));
            }
            let Some(&variable) = variables.get(kinds_read) else { return variables };
            kinds_read += 1;
            if let Some((present, absent)) = self.kind(store, variable) {
                pending.extend(present.iter().chain(&absent).rev().map(|field| field.1));
            }
        }
    }
}

/// Whether two types have one normal form, without unifying them.
pub fn are_equal(store: &Store, left: Type, right: Type) -> bool {
    let (mut pending, mut seen) = (vec![(left, right)], FxHashSet::default());
    while let Some((left, right)) = pending.pop() {
        let (left, right) = (store.resolve(left), store.resolve(right));
        if left == right || !seen.insert((left, right)) {
            continue;
        }
        if store.is_record(left) && store.is_record(right) {
            let ((left_base, left), (right_base, right)) = (store.flatten(left), store.flatten(right));
            if left_base != right_base || !left.iter().map(|field| field.0).eq(right.iter().map(|field| field.0)) {
                return false;
            }
            pending.extend(left.iter().zip(&right).map(|(left, right)| (left.1.ty, right.1.ty)));
            continue;
        }
        match (store.node(left), store.node(right)) {
            (Node::Named(left, _), Node::Named(right, _)) if left == right => {}
            (Node::Tuple(left), Node::Tuple(right)) if left.len() == right.len() => {}
            (Node::Function(..), Node::Function(..)) => {}
            _ => return false,
        }
        pending.extend(store.children(left).into_iter().zip(store.children(right)));
    }
    true
}

/// Whether every instance of these types is `Data`.
fn are_data(store: &Store, mut pending: Vec<Type>) -> bool {
    let mut seen = FxHashSet::default();
    while let Some(ty) = pending.pop() {
        match store.node(ty) {
            _ if !seen.insert(store.resolve(ty)) => {}
            Node::Variable(Variable { class: Class::Any, .. }) | Node::Function(..) => return false,
            Node::Variable(_) => {}
            Node::Named(data, _) if store.data(data).holds_function => return false,
            Node::Named(data, arguments) => pending.extend(store.held_arguments(data, arguments)),
            _ => pending.extend(store.children(ty)),
        }
    }
    true
}
