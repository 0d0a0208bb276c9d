//! Persistent arrays, as tries. An environment keeps its variables to the end of their scope, so an array is seldom
//! unshared here, and copying it at each update would make loops quadratic.

use crate::ledger::{Object, Shared};
use crate::value::Value;

const BITS: u32 = 3;
const WIDTH: usize = 1 << BITS;

#[derive(Clone)]
pub struct Array {
    length: usize,
    /// How many levels of branches stand above the elements.
    height: u32,
    root: Node,
}

#[derive(Clone)]
enum Node {
    /// Every element below is this one.
    All(Value),
    Branch(Shared<[Node; WIDTH]>),
}

impl Object for Array {}

impl Object for [Node; WIDTH] {}

impl Array {
    pub fn filled(length: usize, element: Value) -> Array {
        let height = (usize::BITS - length.saturating_sub(1).leading_zeros()).div_ceil(BITS);
        Array { length, height, root: Node::All(element) }
    }

    pub fn empty() -> Array {
        Array::filled(0, Value::Nil)
    }

    pub fn length(&self) -> usize {
        self.length
    }

    pub fn get(&self, index: usize) -> &Value {
        let (mut node, mut height) = (&self.root, self.height);
        loop {
            match node {
                Node::All(element) => return element,
                Node::Branch(children) => {
                    height -= 1;
                    node = &children[child(index, height)];
                }
            }
        }
    }

    pub fn set(&self, index: usize, element: Value) -> Array {
        Array { root: self.root.set(self.height, index, element), ..*self }
    }

    /// One element longer. The new one is to be set.
    pub fn grow(&self) -> Array {
        if self.length < 1 << (BITS * self.height) {
            return Array { length: self.length + 1, ..self.clone() };
        }
        let children = std::array::from_fn(|at| if at == 0 { self.root.clone() } else { Node::All(Value::Nil) });
        Array { length: self.length + 1, height: self.height + 1, root: Node::Branch(Shared::new(children)) }
    }

    pub fn elements(&self) -> impl Iterator<Item = &Value> {
        (0..self.length).map(|index| self.get(index))
    }
}

fn child(index: usize, height: u32) -> usize {
    index >> (BITS * height) & (WIDTH - 1)
}

impl Node {
    fn set(&self, height: u32, index: usize, element: Value) -> Node {
        let Some(below) = height.checked_sub(1) else { return Node::All(element) };
        let mut children = match self {
            Node::All(_) => std::array::from_fn(|_| self.clone()),
            Node::Branch(children) => (**children).clone(),
        };
        let at = child(index, below);
        children[at] = children[at].set(below, index, element);
        Node::Branch(Shared::new(children))
    }
}
