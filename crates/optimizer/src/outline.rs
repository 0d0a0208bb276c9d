//! The nesting of a function's blocks, which are numbered in the order of [`Block::blocks`].

use rekind_ir::{Block, End, ensure_stack};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Plain,
    Branch,
    LoopBody,
}

struct Position {
    parent: usize,
    /// The number after the last block inside.
    end: usize,
    role: Role,
}

pub struct Outline(Vec<Position>);

impl Outline {
    pub fn of<S>(body: &Block<S>) -> Self {
        let mut outline = Self(Vec::new());
        outline.add(body, 0, Role::Plain);
        outline
    }

    fn add<S>(&mut self, block: &Block<S>, parent: usize, role: Role) {
        let own = self.0.len();
        self.0.push(Position { parent, end: 0, role });
        let role = match block.end {
            End::Switch(_) => Role::Branch,
            End::Loop(_) => Role::LoopBody,
            _ => Role::Plain,
        };
        block.end.children().for_each(|child| ensure_stack(|| self.add(child, own, role)));
        self.0[own].end = self.0.len();
    }

    pub fn parent(&self, block: usize) -> usize {
        self.0[block].parent
    }

    pub fn role(&self, block: usize) -> Role {
        self.0[block].role
    }

    pub fn contains(&self, outer: usize, block: usize) -> bool {
        (outer..self.0[outer].end).contains(&block)
    }

    pub fn children(&self, block: usize) -> impl Iterator<Item = usize> {
        let inside = move |child: usize| self.contains(block, child).then_some(child);
        std::iter::successors(inside(block + 1), move |&child| inside(self.0[child].end))
    }

    /// The innermost block that contains both.
    pub fn around(&self, one: usize, other: usize) -> usize {
        let mut outer = one.min(other);
        while !self.contains(outer, one.max(other)) {
            outer = self.parent(outer);
        }
        outer
    }
}
