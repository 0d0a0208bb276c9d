//! Polytypes: the closure `Cls`, generic instances, and the ranks that keep both cheap.
//!
//! Each traversal here goes through kinds, so it finds the essentially free variables, `EFTV`.

use super::{
    Field, Fields, GENERIC, Kind, Node, Rank, Record, RecordKind, Store, Type, TypeList, Variable, ensure_stack,
};

/// The most parts that one use of a name may copy from its scheme.
pub const MAX_INSTANCE_SIZE: usize = 500_000;

/// `∀α1::κ1 … ∀αn::κn. body`. Each variable carries its kind.
#[derive(Clone, Copy, Debug)]
pub struct Scheme {
    pub variables: TypeList,
    pub body: Type,
}

impl Scheme {
    pub fn monotype(body: Type) -> Scheme {
        Scheme { variables: TypeList::default(), body }
    }
}

/// What a traversal does to the variables whose rank is at least its threshold.
enum Visit<'a> {
    /// Ages them to the threshold, and notes whether `target` is among them.
    Lower {
        target: Type,
        occurs: bool,
    },
    Quantify(&'a mut Vec<Type>),
}

impl Store {
    /// The rank of the next variable. One that keeps such a rank is not essentially free in any older type.
    pub fn now(&self) -> Rank {
        self.next_rank
    }

    /// Whether a variable made after `start` has since become part of an older type.
    pub fn has_escaped(&self, variable: Type, start: Rank) -> bool {
        self.rank(variable) < start
    }

    /// `Cls`: quantifies the variables of `body` that were made since `start` and have not escaped.
    pub fn generalize(&mut self, start: Rank, body: Type) -> Scheme {
        let mut variables = Vec::new();
        self.epoch += 1;
        self.visit(body, start, &mut Visit::Quantify(&mut variables));
        Scheme { variables: self.add_list(&variables), body }
    }

    /// Prepares `ty` to become part of `variable`, or of its kind. False if `variable` occurs in it.
    pub(super) fn can_hold(&mut self, variable: Type, ty: Type) -> bool {
        let mut visit = Visit::Lower { target: variable, occurs: false };
        self.epoch += 1;
        self.visit(ty, self.rank(variable), &mut visit);
        matches!(visit, Visit::Lower { occurs: false, .. })
    }

    /// Gives the new rank of `ty`.
    fn visit(&mut self, ty: Type, threshold: Rank, visit: &mut Visit) -> Rank {
        let ty = self.find(ty);
        let slot = *self.slot(ty);
        if slot.rank < threshold || slot.mark == self.epoch {
            return slot.rank;
        }
        self.work += 1;
        self.slots[ty.0 as usize].mark = self.epoch;
        let rank = ensure_stack(|| match slot.node {
            Node::Error | Node::Link(_) => 0,
            Node::Variable(variable) => {
                let rank = match visit {
                    Visit::Lower { target, occurs } => {
                        *occurs |= ty == *target;
                        threshold
                    }
                    Visit::Quantify(variables) => {
                        variables.push(ty);
                        GENERIC
                    }
                };
                if let Kind::Record(kind) = variable.kind {
                    self.visit_fields(kind.present, threshold, visit);
                    self.visit_fields(kind.absent, threshold, visit);
                }
                rank
            }
            Node::Named(_, items) | Node::Tuple(items) => {
                (0..items.len()).map(|index| self.visit(self.item(items, index), threshold, visit)).max().unwrap_or(0)
            }
            Node::Function(parameter, result) => {
                self.visit(parameter, threshold, visit).max(self.visit(result, threshold, visit))
            }
            Node::Record(record) => {
                let record = self.normalize(ty).unwrap_or(record);
                let base = record.base.map_or(0, |base| self.visit(base, threshold, visit));
                base.max(self.visit_fields(record.fields, threshold, visit))
            }
        });
        if rank != slot.rank {
            self.slot_mut(ty).rank = rank;
        }
        rank
    }

    fn visit_fields(&mut self, fields: Fields, threshold: Rank, visit: &mut Visit) -> Rank {
        let entry = self.entry(fields);
        if entry.rank < threshold {
            return entry.rank;
        }
        self.work += 1;
        let left = self.visit_fields(entry.left, threshold, visit);
        let here = self.visit(entry.field.ty, threshold, visit);
        let rank = left.max(here).max(self.visit_fields(entry.right, threshold, visit));
        self.set_fields_rank(fields, rank);
        rank
    }

    /// A generic instance with fresh variables, and those variables in the order of the scheme's.
    pub fn instantiate(&mut self, scheme: Scheme) -> (Type, TypeList) {
        self.instantiate_with(scheme, &mut [])
    }

    /// [`Store::instantiate`], which also replaces each of `parts` by its instance.
    pub fn instantiate_with(&mut self, scheme: Scheme, parts: &mut [Type]) -> (Type, TypeList) {
        if scheme.variables.is_empty() {
            return (scheme.body, scheme.variables);
        }
        self.epoch += 1;
        let ceiling = self.slots.len() + self.entries.len() + MAX_INSTANCE_SIZE;
        let body = self.copy(scheme.body, ceiling);
        let start = self.lists.len();
        for index in 0..scheme.variables.len() {
            let original = self.resolve(self.item(scheme.variables, index));
            let slot = self.slot(original);
            self.lists.push(if slot.mark == self.epoch { slot.copy } else { original });
        }
        for part in parts {
            *part = self.copy(*part, ceiling);
        }
        let body = if self.is_exhausted() { Type::ERROR } else { body };
        (body, TypeList { start: start as u32, length: scheme.variables.length })
    }

    /// Makes a fresh variable the rigid one that a signature calls `name`.
    pub fn make_rigid(&mut self, variable: Type, name: super::Label) {
        if let Node::Variable(variable) = &mut self.slot_mut(variable).node {
            variable.rigid = Some(name);
        }
    }

    fn copy(&mut self, ty: Type, ceiling: usize) -> Type {
        let ty = self.find(ty);
        let slot = *self.slot(ty);
        if slot.rank != GENERIC {
            return ty;
        }
        if slot.mark == self.epoch {
            return slot.copy;
        }
        if self.slots.len() + self.entries.len() > ceiling {
            self.allowance = 0;
        }
        if self.is_exhausted() {
            return Type::ERROR;
        }
        let node = ensure_stack(|| match slot.node {
            Node::Error | Node::Link(_) => Node::Error,
            Node::Variable(variable) => {
                let kind = match variable.kind {
                    Kind::Universal => Kind::Universal,
                    Kind::Record(kind) => Kind::Record(RecordKind {
                        present: self.copy_fields(kind.present, ceiling),
                        absent: self.copy_fields(kind.absent, ceiling),
                    }),
                };
                Node::Variable(Variable { kind, rigid: None, ..variable })
            }
            Node::Named(data, items) => Node::Named(data, self.copy_list(items, ceiling)),
            Node::Tuple(items) => Node::Tuple(self.copy_list(items, ceiling)),
            Node::Function(parameter, result) => {
                Node::Function(self.copy(parameter, ceiling), self.copy(result, ceiling))
            }
            Node::Record(record) => Node::Record(Record {
                base: record.base.map(|base| self.copy(base, ceiling)),
                fields: self.copy_fields(record.fields, ceiling),
                ..record
            }),
        });
        let copy = self.add(node);
        let slot = &mut self.slots[ty.0 as usize];
        (slot.mark, slot.copy) = (self.epoch, copy);
        copy
    }

    fn copy_list(&mut self, items: TypeList, ceiling: usize) -> TypeList {
        let copies: Vec<Type> = (0..items.len()).map(|index| self.copy(self.item(items, index), ceiling)).collect();
        self.add_list(&copies)
    }

    fn copy_fields(&mut self, fields: Fields, ceiling: usize) -> Fields {
        let entry = self.entry(fields);
        if entry.rank != GENERIC {
            return fields;
        }
        let left = self.copy_fields(entry.left, ceiling);
        let field = Field { ty: self.copy(entry.field.ty, ceiling), ..entry.field };
        let right = self.copy_fields(entry.right, ceiling);
        self.join(left, entry.label, field, right)
    }
}
