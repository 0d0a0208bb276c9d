//! From the typed tree to the program that the JIT and the VM run.
//!
//! This crate knows no engine, and nothing after elaboration knows inference or compares labels.
//! It is internal to Rekind and has no stable API.
#![forbid(unsafe_code)]

pub mod counted;
mod elaborate;
pub mod indexed;
pub mod ir;

pub use elaborate::{Request, dump_indexed, elaborate, elaborate_onto};
