//! The ways in which the code that one call needs may differ from the code that was compiled when it was bound.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The most variations that a function keeps. With `n` undecided numbers it can meet `2^n`.
const MAX_KEPT_VARIATIONS: usize = 256;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Variation {
    /// The positions of the open variables that a [`survey`](super::survey) has found to be `Float`.
    pub float_variables: Vec<usize>,
    /// Whether the code counts its steps.
    pub check_fuel: bool,
}

/// Keeps something that is costly to make for each variation.
pub struct VariationCache<T>(Mutex<BTreeMap<Variation, T>>);

impl<T: Clone> VariationCache<T> {
    pub fn new() -> VariationCache<T> {
        VariationCache(Mutex::default())
    }

    /// Returns the entry for a variation, which `make` supplies if there is none. No lock is held meanwhile, so the
    /// calls that need other variations go on.
    pub fn get_or_make(&self, variation: &Variation, make: impl FnOnce() -> T) -> T {
        if let Some(entry) = self.lock().get(variation) {
            return entry.clone();
        }
        let made = make();
        let mut entries = self.lock();
        if entries.len() == MAX_KEPT_VARIATIONS {
            entries.pop_last();
        }
        entries.entry(variation.clone()).or_insert(made).clone()
    }

    /// The map is whole between any two of its methods, so it is valid even if the lock is poisoned.
    fn lock(&self) -> MutexGuard<'_, BTreeMap<Variation, T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
