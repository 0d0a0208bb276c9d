//! The paper's `F`: finite functions from labels to types.
//!
//! They are persistent weight-balanced search trees in label order, as in Adams's "Efficient sets: a balancing act"
//! (1993). An edit shares all but one path with the original, so a chain of n record operations costs n log n. The
//! sizes that balance a tree also give the index of a label.
//!
//! ```text
//!     b                          b'         Inserting d copies b and c.
//!    / \      insert d          / \         Both trees share a, and the first is unchanged.
//!   a   c                      a   c'
//!                                   \
//!                                    d
//! ```

use std::cmp::Ordering;
use std::mem;

use super::store::ALLOCATION_COST;
use super::trail::Undo;
use super::{Label, Origin, Rank, Store, Type};

/// A subtree may weigh at most this many times as much as its sibling. A tree's weight is its size plus one.
const MAX_WEIGHT_RATIO: usize = 3;

/// A heavy subtree needs a double rotation if its inner child weighs at least this many times as much as its outer one.
const DOUBLE_ROTATION_RATIO: usize = 2;

/// A finite function from labels to fields, as the id of a tree in a [`Store`]. The default is empty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Fields(u32);

impl Fields {
    const EMPTY: Fields = Fields(0);

    pub fn is_empty(self) -> bool {
        self == Fields::EMPTY
    }

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// The type that a record or a kind gives to a label, and the place in the source that put the label there.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub ty: Type,
    pub origin: Origin,
}

/// The root of a tree of fields.
#[derive(Clone, Copy, Debug)]
pub(super) struct FieldNode {
    pub label: Label,
    pub field: Field,
    pub left: Fields,
    pub right: Fields,
    /// The number of fields in the tree.
    pub size: u32,
    /// An upper bound on the rank of every type in the tree.
    pub rank: Rank,
}

impl FieldNode {
    /// The node of the empty tree. It is stored like any other, so reading a size or a rank needs no test for
    /// emptiness.
    pub const EMPTY: FieldNode = FieldNode {
        label: Label::PLACEHOLDER,
        field: Field { ty: Type::ERROR, origin: Origin::NONE },
        left: Fields::EMPTY,
        right: Fields::EMPTY,
        size: 0,
        rank: 0,
    };
}

impl Store {
    /// Returns the number of labels in `fields`.
    pub fn field_count(&self, fields: Fields) -> usize {
        self.field_node(fields).size as usize
    }

    /// Returns how many labels of `fields` come before `label`.
    pub fn count_before(&self, mut fields: Fields, label: Label) -> usize {
        let mut before = 0;
        while !fields.is_empty() {
            let node = self.field_node(fields);
            if self.compare_labels(node.label, label).is_lt() {
                before += self.field_count(node.left) + 1;
                fields = node.right;
            } else {
                fields = node.left;
            }
        }
        before
    }

    /// Lists the labels and their fields, in label order.
    pub fn entries_of(&self, fields: Fields) -> Vec<(Label, Field)> {
        let mut entries = Vec::with_capacity(self.field_count(fields));
        self.collect_entries(fields, &mut entries);
        entries
    }

    /// Builds a tree from fields in any order. Their labels must be distinct.
    pub fn fields_from(&mut self, mut entries: Vec<(Label, Field)>) -> Fields {
        self.sort_by_label(&mut entries);
        self.build_balanced(&entries)
    }

    pub(super) fn lookup_field(&self, mut fields: Fields, label: Label) -> Option<Field> {
        while !fields.is_empty() {
            let node = self.field_node(fields);
            fields = match self.compare_labels(label, node.label) {
                Ordering::Less => node.left,
                Ordering::Equal => return Some(node.field),
                Ordering::Greater => node.right,
            };
        }
        None
    }

    /// Returns `fields` with `label` set to `field`, whether or not the label was there.
    pub(super) fn insert_field(&mut self, fields: Fields, label: Label, field: Field) -> Fields {
        if fields.is_empty() {
            return self.add_field_node(Fields::EMPTY, label, field, Fields::EMPTY);
        }
        let mut node = self.field_node(fields);
        match self.compare_labels(label, node.label) {
            Ordering::Less => node.left = self.insert_field(node.left, label, field),
            Ordering::Equal => return self.add_field_node(node.left, label, field, node.right),
            Ordering::Greater => node.right = self.insert_field(node.right, label, field),
        }
        self.balance(node.left, node.label, node.field, node.right)
    }

    /// Returns `fields` without `label`.
    pub(super) fn remove_field(&mut self, fields: Fields, label: Label) -> Fields {
        if fields.is_empty() {
            return fields;
        }
        let mut node = self.field_node(fields);
        match self.compare_labels(label, node.label) {
            Ordering::Less => node.left = self.remove_field(node.left, label),
            Ordering::Greater => node.right = self.remove_field(node.right, label),
            Ordering::Equal if node.right.is_empty() => return node.left,
            Ordering::Equal => {
                // The next label in order takes the place of the removed one.
                let successor = self.leftmost_node(node.right);
                node.label = successor.label;
                node.field = successor.field;
                node.right = self.remove_field(node.right, successor.label);
            }
        }
        self.balance(node.left, node.label, node.field, node.right)
    }

    /// Returns `F1 + F2`, with the field of `first` for a label that both have. It costs in proportion to the smaller.
    pub(super) fn union_fields(&mut self, mut first: Fields, mut second: Fields) -> Fields {
        if self.field_count(first) <= self.field_count(second) {
            for (label, field) in self.entries_of(first) {
                second = self.insert_field(second, label, field);
            }
            return second;
        }
        for (label, field) in self.entries_of(second) {
            if self.lookup_field(first, label).is_none() {
                first = self.insert_field(first, label, field);
            }
        }
        first
    }

    pub(super) fn field_node(&self, fields: Fields) -> FieldNode {
        self.field_nodes[fields.index()]
    }

    /// Changes the rank of a tree. A transaction that fails undoes the change.
    pub(super) fn set_fields_rank(&mut self, fields: Fields, rank: Rank) {
        let old_rank = mem::replace(&mut self.field_nodes[fields.index()].rank, rank);
        if old_rank != rank {
            self.log_undo(Undo::RestoreFieldsRank(fields, old_rank));
        }
    }

    /// Allocates a tree from a field and two subtrees that already balance each other.
    pub(super) fn add_field_node(&mut self, left: Fields, label: Label, field: Field, right: Fields) -> Fields {
        let left_node = self.field_node(left);
        let right_node = self.field_node(right);
        let size = left_node.size + right_node.size + 1;
        let rank = self.rank(field.ty).max(left_node.rank).max(right_node.rank);
        self.steps += ALLOCATION_COST;
        let fields = Fields(self.field_nodes.len() as u32);
        self.field_nodes.push(FieldNode { label, field, left, right, size, rank });
        fields
    }

    /// Allocates a tree from a field and two subtrees that one insertion or removal may have put out of balance.
    fn balance(&mut self, left: Fields, label: Label, field: Field, right: Fields) -> Fields {
        if self.weight(right) > MAX_WEIGHT_RATIO * self.weight(left) {
            self.rotate_left(left, label, field, right)
        } else if self.weight(left) > MAX_WEIGHT_RATIO * self.weight(right) {
            self.rotate_right(left, label, field, right)
        } else {
            self.add_field_node(left, label, field, right)
        }
    }

    /// Builds a tree whose right subtree is too heavy, with a single or a double rotation.
    fn rotate_left(&mut self, left: Fields, label: Label, field: Field, right: Fields) -> Fields {
        let heavy = self.field_node(right);
        if self.weight(heavy.left) < DOUBLE_ROTATION_RATIO * self.weight(heavy.right) {
            let left = self.add_field_node(left, label, field, heavy.left);
            return self.add_field_node(left, heavy.label, heavy.field, heavy.right);
        }
        let middle = self.field_node(heavy.left);
        let left = self.add_field_node(left, label, field, middle.left);
        let right = self.add_field_node(middle.right, heavy.label, heavy.field, heavy.right);
        self.add_field_node(left, middle.label, middle.field, right)
    }

    /// Builds a tree whose left subtree is too heavy, with a single or a double rotation.
    fn rotate_right(&mut self, left: Fields, label: Label, field: Field, right: Fields) -> Fields {
        let heavy = self.field_node(left);
        if self.weight(heavy.right) < DOUBLE_ROTATION_RATIO * self.weight(heavy.left) {
            let right = self.add_field_node(heavy.right, label, field, right);
            return self.add_field_node(heavy.left, heavy.label, heavy.field, right);
        }
        let middle = self.field_node(heavy.right);
        let left = self.add_field_node(heavy.left, heavy.label, heavy.field, middle.left);
        let right = self.add_field_node(middle.right, label, field, right);
        self.add_field_node(left, middle.label, middle.field, right)
    }

    fn weight(&self, fields: Fields) -> usize {
        self.field_count(fields) + 1
    }

    /// Returns the node with the first label of a tree that is not empty.
    fn leftmost_node(&self, fields: Fields) -> FieldNode {
        let mut node = self.field_node(fields);
        while !node.left.is_empty() {
            node = self.field_node(node.left);
        }
        node
    }

    fn build_balanced(&mut self, sorted: &[(Label, Field)]) -> Fields {
        if sorted.is_empty() {
            return Fields::EMPTY;
        }
        let middle = sorted.len() / 2;
        let (label, field) = sorted[middle];
        let left = self.build_balanced(&sorted[..middle]);
        let right = self.build_balanced(&sorted[middle + 1..]);
        self.add_field_node(left, label, field, right)
    }

    fn collect_entries(&self, fields: Fields, entries: &mut Vec<(Label, Field)>) {
        if !fields.is_empty() {
            let node = self.field_node(fields);
            self.collect_entries(node.left, entries);
            entries.push((node.label, node.field));
            self.collect_entries(node.right, entries);
        }
    }
}
