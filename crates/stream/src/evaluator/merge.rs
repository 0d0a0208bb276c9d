//! Folds parts of the input by themselves, and merges their states.
