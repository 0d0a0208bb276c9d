//! The paper's `F`: finite functions from labels to types.
//!
//! They are persistent weight-balanced trees in label order. An edit shares all but one path with the original, so a
//! chain of n record operations costs n log n, and the sizes that balance a tree also give a label's index.

use std::cmp::Ordering;

use super::{ALLOCATION_COST, Label, Origin, Rank, Store, Type, Undo};

/// The default is empty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Fields(u32);

impl Fields {
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub ty: Type,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub label: Label,
    pub field: Field,
    pub left: Fields,
    pub right: Fields,
    pub size: u32,
    /// At least the rank of every type in this subtree.
    pub rank: Rank,
}

impl Entry {
    pub const EMPTY: Entry = Entry {
        label: Label::NONE,
        field: Field { ty: Type::ERROR, origin: Origin(0) },
        left: Fields(0),
        right: Fields(0),
        size: 0,
        rank: 0,
    };
}

impl Store {
    pub fn count(&self, fields: Fields) -> usize {
        self.entry(fields).size as usize
    }

    pub fn get(&self, mut fields: Fields, label: Label) -> Option<Field> {
        while !fields.is_empty() {
            let entry = self.entry(fields);
            fields = match self.compare_labels(label, entry.label) {
                Ordering::Less => entry.left,
                Ordering::Equal => return Some(entry.field),
                Ordering::Greater => entry.right,
            };
        }
        None
    }

    /// How many labels of `fields` come before `label`.
    pub fn count_before(&self, mut fields: Fields, label: Label) -> usize {
        let mut before = 0;
        while !fields.is_empty() {
            let entry = self.entry(fields);
            if self.compare_labels(entry.label, label).is_lt() {
                before += self.count(entry.left) + 1;
                fields = entry.right;
            } else {
                fields = entry.left;
            }
        }
        before
    }

    /// In label order.
    pub fn entries_of(&self, fields: Fields) -> Vec<(Label, Field)> {
        let mut entries = Vec::with_capacity(self.count(fields));
        self.collect_entries(fields, &mut entries);
        entries
    }

    /// From distinct labels in any order.
    pub fn fields_from(&mut self, mut entries: Vec<(Label, Field)>) -> Fields {
        entries.sort_by(|left, right| self.compare_labels(left.0, right.0));
        self.build(&entries)
    }

    /// `fields` with `label` set to `field`.
    pub fn with(&mut self, fields: Fields, label: Label, field: Field) -> Fields {
        if fields.is_empty() {
            return self.join(fields, label, field, fields);
        }
        let Entry { label: here, field: held, mut left, mut right, .. } = self.entry(fields);
        match self.compare_labels(label, here) {
            Ordering::Less => left = self.with(left, label, field),
            Ordering::Equal => return self.join(left, label, field, right),
            Ordering::Greater => right = self.with(right, label, field),
        }
        self.balance(left, here, held, right)
    }

    pub fn without(&mut self, fields: Fields, label: Label) -> Fields {
        if fields.is_empty() {
            return fields;
        }
        let Entry { label: mut here, mut field, mut left, mut right, .. } = self.entry(fields);
        match self.compare_labels(label, here) {
            Ordering::Less => left = self.without(left, label),
            Ordering::Greater => right = self.without(right, label),
            Ordering::Equal if right.is_empty() => return left,
            Ordering::Equal => {
                let mut least = self.entry(right);
                while !least.left.is_empty() {
                    least = self.entry(least.left);
                }
                (here, field) = (least.label, least.field);
                right = self.without(right, here);
            }
        }
        self.balance(left, here, field, right)
    }

    /// `F1 + F2`, where the first wins. It costs in proportion to the smaller.
    pub(super) fn union(&mut self, mut first: Fields, mut second: Fields) -> Fields {
        if self.count(first) <= self.count(second) {
            for (label, field) in self.entries_of(first) {
                second = self.with(second, label, field);
            }
            return second;
        }
        for (label, field) in self.entries_of(second) {
            if self.get(first, label).is_none() {
                first = self.with(first, label, field);
            }
        }
        first
    }

    pub(super) fn entry(&self, fields: Fields) -> Entry {
        self.entries[fields.0 as usize]
    }

    pub(super) fn set_fields_rank(&mut self, fields: Fields, rank: Rank) {
        let old = std::mem::replace(&mut self.entries[fields.0 as usize].rank, rank);
        if old != rank {
            self.remember(Undo::Rank(fields, old));
        }
    }

    /// A tree from two that balance each other.
    pub(super) fn join(&mut self, left: Fields, label: Label, field: Field, right: Fields) -> Fields {
        let (before, after) = (self.entry(left), self.entry(right));
        let rank = self.rank(field.ty).max(before.rank).max(after.rank);
        self.work += ALLOCATION_COST;
        self.entries.push(Entry { label, field, left, right, size: before.size + after.size + 1, rank });
        Fields(self.entries.len() as u32 - 1)
    }

    /// Adams's rotations, with the weights 3 and 2.
    fn balance(&mut self, left: Fields, label: Label, field: Field, right: Fields) -> Fields {
        let weight = |store: &Store, fields| store.count(fields) + 1;
        if weight(self, right) > 3 * weight(self, left) {
            let heavy = self.entry(right);
            if weight(self, heavy.left) < 2 * weight(self, heavy.right) {
                let left = self.join(left, label, field, heavy.left);
                return self.join(left, heavy.label, heavy.field, heavy.right);
            }
            let middle = self.entry(heavy.left);
            let left = self.join(left, label, field, middle.left);
            let right = self.join(middle.right, heavy.label, heavy.field, heavy.right);
            return self.join(left, middle.label, middle.field, right);
        }
        if weight(self, left) > 3 * weight(self, right) {
            let heavy = self.entry(left);
            if weight(self, heavy.right) < 2 * weight(self, heavy.left) {
                let right = self.join(heavy.right, label, field, right);
                return self.join(heavy.left, heavy.label, heavy.field, right);
            }
            let middle = self.entry(heavy.right);
            let left = self.join(heavy.left, heavy.label, heavy.field, middle.left);
            let right = self.join(middle.right, label, field, right);
            return self.join(left, middle.label, middle.field, right);
        }
        self.join(left, label, field, right)
    }

    fn build(&mut self, sorted: &[(Label, Field)]) -> Fields {
        let middle = sorted.len() / 2;
        let Some(&(label, field)) = sorted.get(middle) else { return Fields::default() };
        let (left, right) = (self.build(&sorted[..middle]), self.build(&sorted[middle + 1..]));
        self.join(left, label, field, right)
    }

    fn collect_entries(&self, fields: Fields, entries: &mut Vec<(Label, Field)>) {
        if !fields.is_empty() {
            let entry = self.entry(fields);
            self.collect_entries(entry.left, entries);
            entries.push((entry.label, entry.field));
            self.collect_entries(entry.right, entries);
        }
    }
}
