//! Internal to Rekind, with no stable API: the reference interpreter, whose answers the other engines must match.
//!
//! It walks the syntax tree of a program that has been checked, and finds fields by their labels. It must not know
//! about inference, indices or lowering. It is meant to be plainly right, not fast.

#![forbid(unsafe_code)]

mod array;
mod compare;
mod directed;
mod eval;
mod globals;
mod host;
mod ledger;
mod operation;
mod pattern;
mod primitive;
mod show;
mod value;

pub use directed::{Oracle, is_directed};
pub use eval::{Failure, Interpreter};
pub use ledger::{Usage, usage};
pub use value::Value;
