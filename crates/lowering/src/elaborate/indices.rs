//! `I(l, τ)`: the index of a label in a record type.
//!
//! A record is a vector of its values in label order. `I(l, τ)` is the number of labels of `τ` that come before `l`.
//! That is the slot of `l` where `τ` has it, and the insertion point where `τ` lacks it.
//!
//! ```text
//! I(m, {a: Int, m: Int, z: Int})  =  1          a record type gives a constant
//! I(m, α)                         =  I_m        a variable gives a parameter
//! I(m, α + {a: Int, z: Int})      =  I_m + 1    each added label before `m` counts one more
//! I(m, α − {a: Int})              =  I_m − 1    each removed label before `m` counts one less
//! ```
//!
//! So every index is a constant, or a parameter plus a constant. The typer keeps an extensible type as `γ + E`, with no
//! removals, so this file only ever adds. [`evidence`](super::evidence) has already counted the removals in `I(l, γ)`.

use std::rc::Rc;

use rekind_typer::types::{Fields, Label, Node, Record, Type};

use super::Elaborator;
use crate::indexed::{FieldPosition, Index};

/// A record type, split into the part that evidence describes and the fields that are known here.
struct SplitRecord {
    /// The type's base variable, if evidence for it is in scope.
    base: Option<Type>,
    /// The fields that are not the base's, in three disjoint groups: those of the type itself, those of the types that
    /// it extends, and those in the kind of a base that has no evidence. Joining the groups at each step of a long
    /// chain of operations would take quadratic time.
    field_groups: [Fields; 3],
}

impl Elaborator<'_> {
    /// Computes `I(label, ty)`.
    pub(super) fn index_of(&mut self, label: Label, ty: Type) -> Index {
        let SplitRecord { base, field_groups } = self.split_record(ty);
        let mut index = match base {
            Some(base) => self.evidence_in_scope[&base].indices[&label],
            None => Index::constant(0),
        };
        for fields in field_groups {
            index.offset += self.store.count_before(fields, label) as i32;
        }
        index
    }

    /// Returns the position at which an operation on `label` finds it, or inserts it, in a record of type `ty`.
    pub(super) fn field_position(&mut self, label: Label, ty: Type) -> FieldPosition {
        let layout = self.layout(ty);
        let index = self.index_of(label, ty);
        let text = self.label_texts.entry(label).or_insert_with(|| Rc::from(&**self.store.label_text(label)));
        FieldPosition { layout, index, label: text.clone() }
    }

    /// Counts the fields of a record type, apart from those of a base that has evidence.
    pub(super) fn known_width(&mut self, ty: Type) -> usize {
        let SplitRecord { field_groups, .. } = self.split_record(ty);
        field_groups.iter().map(|&fields| self.store.field_count(fields)).sum()
    }

    fn split_record(&mut self, ty: Type) -> SplitRecord {
        let outer = match self.store.node(ty) {
            Node::Record(record) => record,
            _ => Record { base: Some(ty), ..Record::default() },
        };
        let inner = match outer.base {
            Some(base) if !self.store.is_exhausted() => self.store.normalize(base).unwrap_or_default(),
            _ => Record::default(),
        };
        let (base, least_fields) = match inner.base {
            None => (None, Fields::default()),
            Some(base) if self.evidence_in_scope.contains_key(&base) => (Some(base), Fields::default()),
            // A base without evidence was never determined, and stands for the least record of its kind.
            Some(base) => (None, self.store.record_kind(base).unwrap_or_default().present),
        };
        SplitRecord { base, field_groups: [outer.fields, inner.fields, least_fields] }
    }
}
