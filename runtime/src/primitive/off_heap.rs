//! Values outside the heap, with which the reference interpreter calls the primitives.

use std::rc::Rc;

use super::Patterns;
use crate::failure::Fault;

/// An argument or a result of a primitive, as an ordinary Rust value.
#[derive(Clone, Debug, PartialEq)]
// RENAME: OffHeapValue
pub enum Plain {
    Int(i64),
    Float(f64),
    Bool(bool),
    String(Rc<str>),
    /// Valid JSON text on one line.
    Json(Rc<str>),
    Option(Option<Box<Plain>>),
    Result(Result<Box<Plain>, Box<Plain>>),
    List(Vec<Plain>),
}

/// A primitive on off-heap values. It panics unless the arguments fit the primitive's scheme.
// RENAME: OffHeapFn
pub type PlainFn = fn(&Patterns, &[Plain]) -> Result<Plain, Fault>;
