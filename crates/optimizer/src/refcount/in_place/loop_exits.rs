//! Finds the *exits* of a loop: the largest parts of its body from which control never comes back to the loop. Code in
//! an exit runs at most once each time that the loop is entered.
//!
//! ```text
//! loop L1(i) from (0):
//!   more = i < n
//!   unless more:
//!     return i                    this arm is an exit
//!   else:
//!     next = i + 1
//!     jump L1(next)
//! ```

use rekind_ir::pure::{Block, End, Loop};
use rekind_ir::{JumpLabel, ensure_stack};
use rustc_hash::FxHashMap;

use crate::block_tree::{BlockNumber, BlockTree};

/// Returns the exits of the loop that ends the block with this number.
pub fn find_exits(the_loop: &Loop, number: BlockNumber, tree: &BlockTree) -> Vec<BlockNumber> {
    let mut search = Search { tree, declarations: FxHashMap::from_iter([(the_loop.label, number)]), exits: Vec::new() };
    search.block(&the_loop.body, number + 1);
    search.exits
}

/// The state of the walk over a loop's body.
struct Search<'t> {
    tree: &'t BlockTree,
    /// The block that declares the loop's own jump label, and each of those inside it.
    declarations: FxHashMap<JumpLabel, BlockNumber>,
    exits: Vec<BlockNumber>,
}

impl Search<'_> {
    /// Collects the exits within a block. Returns the outermost declaration that a jump in it leads to, or the block's
    /// own number if there is none further out.
    fn block(&mut self, block: &Block, number: BlockNumber) -> BlockNumber {
        let mut outermost = number;
        if let Some((label, _)) = block.end.declaration() {
            self.declarations.insert(label, number);
        }
        if let End::Jump(label, _) = &block.end
            && let Some(&declaration) = self.declarations.get(label)
        {
            outermost = declaration;
        }
        let earlier_exit_count = self.exits.len();
        for (child, child_number) in block.end.children().zip(self.tree.children(number)) {
            outermost = outermost.min(ensure_stack(|| self.block(child, child_number)));
        }
        if outermost == number {
            self.exits.truncate(earlier_exit_count);
            self.exits.push(number);
        }
        outermost
    }
}
