//! The tree that a function's blocks form by nesting. Since scope is dominance in this IR, a block dominates all the
//! blocks that it contains.
//!
//! Blocks are numbered in pre-order, which is the order of [`Block::blocks`]. So the blocks inside any one have
//! consecutive numbers, and containment is a test of a range.
//!
//! ```text
//!                     number  role      contains
//! fun f(c):           0       Plain     0..5
//!   until L1:         1       Plain     1..4
//!     unless c:       2       Branch    2..3
//!       jump L1(7)
//!     else:           3       Branch    3..4
//!       jump L1(8)
//!   L1(x):            4       Plain     4..5
//!   return x
//! ```

use rekind_ir::{Block, End, ensure_stack};

/// The number of a block in pre-order.
pub type BlockNumber = usize;

/// The number of a function's body.
pub const ROOT: BlockNumber = 0;

/// Visits a function's body and all the blocks inside it, each with its number. `visit` must not add or remove blocks.
pub fn for_each_numbered_block_mut<S>(body: &mut Block<S>, mut visit: impl FnMut(&mut Block<S>, BlockNumber)) {
    let mut number = ROOT;
    body.for_each_block_mut(|block| {
        visit(block, number);
        number += 1;
    });
}

/// What a block is to its parent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The function's body, or the scope or the body of a join.
    Plain,
    /// An arm of a switch.
    Branch,
    /// The body of a loop.
    LoopBody,
}

/// The place of one block in the tree.
struct Node {
    parent: BlockNumber,
    /// The first number after those of this block and all the blocks inside it.
    subtree_end: BlockNumber,
    role: Role,
}

/// The nesting of a function's blocks. It stays valid while statements change, but not once blocks come or go.
pub struct BlockTree {
    nodes: Vec<Node>,
}

impl BlockTree {
    /// Numbers the blocks of a function's body.
    pub fn new<S>(body: &Block<S>) -> Self {
        let mut tree = Self { nodes: Vec::new() };
        tree.add_subtree(body, ROOT, Role::Plain);
        tree
    }

    fn add_subtree<S>(&mut self, block: &Block<S>, parent: BlockNumber, role: Role) {
        let number = self.nodes.len();
        self.nodes.push(Node { parent, subtree_end: number + 1, role });
        let child_role = match block.end {
            End::Switch(_) => Role::Branch,
            End::Loop(_) => Role::LoopBody,
            _ => Role::Plain,
        };
        for child in block.end.children() {
            ensure_stack(|| self.add_subtree(child, number, child_role));
        }
        self.nodes[number].subtree_end = self.nodes.len();
    }

    /// Returns the block directly around `block`. The root is its own parent.
    pub fn parent(&self, block: BlockNumber) -> BlockNumber {
        self.nodes[block].parent
    }

    pub fn role(&self, block: BlockNumber) -> Role {
        self.nodes[block].role
    }

    /// Returns whether `block` is `outer` or lies inside it.
    pub fn contains(&self, outer: BlockNumber, block: BlockNumber) -> bool {
        (outer..self.nodes[outer].subtree_end).contains(&block)
    }

    /// Returns the blocks directly inside `block`, in the order of [`End::children`].
    pub fn children(&self, block: BlockNumber) -> impl Iterator<Item = BlockNumber> {
        let mut next_child = block + 1;
        std::iter::from_fn(move || {
            if !self.contains(block, next_child) {
                return None;
            }
            let child = next_child;
            next_child = self.nodes[child].subtree_end;
            Some(child)
        })
    }

    /// Returns the innermost block that contains both of the given blocks.
    pub fn common_ancestor(&self, one: BlockNumber, other: BlockNumber) -> BlockNumber {
        let later = one.max(other);
        let mut ancestor = one.min(other);
        while !self.contains(ancestor, later) {
            ancestor = self.parent(ancestor);
        }
        ancestor
    }
}
