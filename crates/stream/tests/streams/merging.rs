//! Folds that merge the states of their parts.
