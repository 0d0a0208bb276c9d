//! A second path to the [builtins](crate::builtin) on records, arrays and memo tables.

pub use crate::builtin::{DELETE, GROW, INSERT, MEMO_ADD, MEMO_FIND, MEMO_NEW, STEAL};
