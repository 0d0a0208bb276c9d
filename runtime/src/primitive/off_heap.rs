//! Values outside the heap, with which the reference interpreter calls the primitives.

use std::rc::Rc;

use super::Resources;
use crate::failure::Fault;

/// An argument or a result of a primitive, as an ordinary Rust value.
#[derive(Clone, Debug, PartialEq)]
pub enum OffHeapValue {
    Int(i64),
    Float(f64),
    Bool(bool),
    String(Rc<str>),
    /// Valid JSON text on one line.
    Json(Rc<str>),
    Option(Option<Box<OffHeapValue>>),
    Result(Result<Box<OffHeapValue>, Box<OffHeapValue>>),
    List(Vec<OffHeapValue>),
}

/// A primitive on off-heap values. It panics unless the arguments fit the primitive's scheme.
pub type OffHeapFn = fn(&mut dyn Resources, &[OffHeapValue]) -> Result<OffHeapValue, Fault>;
