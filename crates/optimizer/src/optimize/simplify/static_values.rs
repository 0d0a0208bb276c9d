//! Constant propagation through globals: describes what is known at compile time of a top-level value, so that
//! `let dt = 0.001`, a record of settings or a composed function costs nothing where it is used.
//!
//! The simplifier makes a description where it sees a global being set, and consults it where the global is read.
//!
//! ```text
//! before                              after, without the dead code
//!
//! fun init():                         fun init():
//!   limits = new [4, 2]                 limits = new [4, 2]
//!   global limits <- limits             global limits <- limits
//!   return 0                            return 0
//!
//! fun high(x):                        fun high(x):
//!   limits = global limits              return 4
//!   result = limits[0]
//!   return result
//! ```

use std::rc::Rc;

use rekind_ir::{Atom, FunctionId, Shape};

use super::facts::{Definition, Facts};

/// The most levels of nested heap blocks and closures that a description covers.
const MAX_DEPTH: usize = 4;
/// The most slots of a heap block that is described.
const MAX_STATIC_VALUE_SLOTS: usize = 32;
/// The most values that a closure may capture and still be built again at its uses.
const MAX_CAPTURED_VALUES: usize = 4;

/// What is known of a value. It mentions no variable, so it holds in every function.
#[derive(Clone)]
pub enum StaticValue {
    Unknown,
    Closed(ClosedValue),
    HeapBlock(StaticBlock),
}

/// A value that is known in full, and can be built again anywhere.
#[derive(Clone)]
pub enum ClosedValue {
    /// A number or a nullary constructor.
    Constant(Atom),
    /// A closure that captures only closed values.
    Closure { target: FunctionId, captured: Rc<[ClosedValue]> },
}

/// A heap block whose shape is known, with what is known of each slot. It is still read from its global at run time.
#[derive(Clone)]
pub struct StaticBlock {
    pub shape: Rc<Shape>,
    pub slots: Rc<[StaticValue]>,
}

impl StaticValue {
    /// Describes a value of the function that is being simplified.
    pub(super) fn new(facts: &Facts, value: Atom) -> Self {
        Self::describe(facts, value, MAX_DEPTH)
    }

    fn describe(facts: &Facts, value: Atom, levels_left: usize) -> Self {
        match facts.definition(value) {
            Definition::StaticBlock(known) => Self::HeapBlock(known.clone()),
            Definition::Make { shape, slots } if levels_left > 0 && slots.len() <= MAX_STATIC_VALUE_SLOTS => {
                let slots = slots.iter().map(|&slot| Self::describe(facts, slot, levels_left - 1)).collect();
                Self::HeapBlock(StaticBlock { shape: shape.clone(), slots })
            }
            _ => match ClosedValue::describe(facts, value, levels_left) {
                Some(closed) => Self::Closed(closed),
                None => Self::Unknown,
            },
        }
    }
}

impl ClosedValue {
    /// Describes a value, if it is a constant or a small closure of closed values.
    fn describe(facts: &Facts, value: Atom, levels_left: usize) -> Option<Self> {
        if value.var().is_none() {
            return Some(Self::Constant(value));
        }
        let Definition::Closure { target, captured } = facts.definition(value) else { return None };
        if levels_left == 0 || captured.len() > MAX_CAPTURED_VALUES {
            return None;
        }
        let mut closed_values = Vec::with_capacity(captured.len());
        for &captured_value in captured.iter() {
            closed_values.push(Self::describe(facts, captured_value, levels_left - 1)?);
        }
        Some(Self::Closure { target: *target, captured: closed_values.into() })
    }
}
