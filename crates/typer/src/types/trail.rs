//! Transactions, by which a unification that fails leaves the store as it was.
//!
//! During a transaction, each change to an existing type logs how to undo it on the trail. The error message can then
//! show both types as they were before the attempt, and checking can go on from there.

use std::mem;

use super::store::StoredType;
use super::{Fields, Rank, Store, Type};

/// How to take back one change to the store.
#[derive(Clone, Copy, Debug)]
pub(super) enum Undo {
    RestoreType(Type, StoredType),
    RestoreFieldsRank(Fields, Rank),
    ForgetSolvedEquation(Type, Type),
}

impl Store {
    /// Logs how to undo a change, if a transaction is in progress.
    pub(super) fn log_undo(&mut self, undo: Undo) {
        if let Some(trail) = &mut self.trail {
            trail.push(undo);
        }
    }

    /// Runs `change`, and leaves every type as it was if that fails. Transactions do not nest.
    pub(super) fn transaction<E>(&mut self, change: impl FnOnce(&mut Store) -> Result<(), E>) -> Result<(), E> {
        self.begin_transaction();
        let result = change(self);
        if result.is_err() {
            self.roll_back();
        }
        self.end_transaction();
        result
    }

    /// Runs `change` for its result alone, and leaves every type as it was.
    pub(super) fn dry_run<R>(&mut self, change: impl FnOnce(&mut Store) -> R) -> R {
        self.begin_transaction();
        let result = change(self);
        self.roll_back();
        self.end_transaction();
        result
    }

    fn begin_transaction(&mut self) {
        self.trail = Some(mem::take(&mut self.spare_trail));
    }

    /// Undoes the changes on the trail, newest first.
    fn roll_back(&mut self) {
        let Some(trail) = &self.trail else { return };
        for &undo in trail.iter().rev() {
            match undo {
                Undo::RestoreType(ty, stored) => self.types[ty.index()] = stored,
                Undo::RestoreFieldsRank(fields, rank) => self.field_nodes[fields.index()].rank = rank,
                Undo::ForgetSolvedEquation(expected, actual) => {
                    self.solved_equations.remove(&(expected, actual));
                }
            }
        }
    }

    fn end_transaction(&mut self) {
        if let Some(mut trail) = self.trail.take() {
            trail.clear();
            self.spare_trail = trail;
        }
    }
}
