//! What is known at compile time of a top-level value, so that `let dt = 0.001`, a record of
//! settings or a composed function costs nothing where it is used.

use std::rc::Rc;

use super::facts::{Definition, Facts};
use rekind_ir::{Atom, FunctionId, Shape};

const DEEPEST: usize = 4;
const WIDEST: usize = 32;

#[derive(Clone)]
pub enum Static {
    Unknown,
    Constant(Atom),
    /// All that it holds is a constant or such a closure, so it can be built again anywhere.
    Closure(FunctionId, Rc<[Static]>),
    Block(Rc<Shape>, Rc<[Static]>),
}

impl Static {
    pub fn of(facts: &Facts, atom: Atom) -> Self {
        Self::within(facts, atom, DEEPEST)
    }

    fn within(facts: &Facts, atom: Atom, depth: usize) -> Self {
        let parts =
            |atoms: &[Atom]| -> Rc<[Self]> { atoms.iter().map(|&part| Self::within(facts, part, depth - 1)).collect() };
        match facts.definition(atom) {
            _ if atom.var().is_none() => Self::Constant(atom),
            Definition::Static(shape, slots) => Self::Block(shape.clone(), slots.clone()),
            Definition::Make(shape, slots) if depth > 0 && slots.len() <= WIDEST => {
                Self::Block(shape.clone(), parts(slots))
            }
            Definition::Closure(function, held) if depth > 0 && held.len() <= DEEPEST => {
                let held = parts(held);
                let is_closed = held.iter().all(|part| matches!(part, Self::Constant(_) | Self::Closure(..)));
                if is_closed { Self::Closure(*function, held) } else { Self::Unknown }
            }
            _ => Self::Unknown,
        }
    }
}
