//! Code sinking: moves an allocation or a piece of arithmetic into the one branch that uses it, so that the other
//! branches do not pay for it. Nothing is moved into a loop, where it would run more often.
//!
//! The function is walked backwards, and each variable notes the innermost block that contains all its uses so far.
//! A statement that moves counts as using its operands in its new block, so their definitions can follow it there.
//!
//! ```text
//! before                              after
//!
//! y = x & 255                         unless c:
//! pair = new [x, y]                     return other
//! unless c:                           else:
//!   return other                        y = x & 255
//! else:                                 pair = new [x, y]
//!   return pair                         return pair
//! ```

use rekind_ir::pure::{Block, Function, Op, Stmt};
use rekind_ir::{Statement, Var, ensure_stack};
use rustc_hash::FxHashMap;

use crate::block_tree::{BlockNumber, BlockTree, ROOT, Role, for_each_numbered_block_mut};
use crate::uses::variables_among;

/// Sinks the statements of a function. The definitions of the variables that `is_evidence` flags stay where they are.
pub fn sink_code(function: &mut Function, is_evidence: &[bool]) {
    let tree = BlockTree::new(&function.body);
    let mut sinker = Sinker {
        tree: &tree,
        is_evidence,
        block_around_uses: vec![None; function.variables.len()],
        sunk: FxHashMap::default(),
    };
    sinker.visit_block(&mut function.body, ROOT);
    insert_sunk_statements(&mut function.body, sinker.sunk);
}

/// The state of the backward walk, which takes the statements that are to move out of their blocks.
struct Sinker<'a> {
    tree: &'a BlockTree,
    is_evidence: &'a [bool],
    /// For each variable, the innermost block that contains all the uses that have been visited.
    block_around_uses: Vec<Option<BlockNumber>>,
    /// For each block, the statements that are to go to its front, in reverse order.
    sunk: FxHashMap<BlockNumber, Vec<Stmt>>,
}

impl Sinker<'_> {
    fn visit_block(&mut self, block: &mut Block, number: BlockNumber) {
        // No child uses a variable that another binds, so the order of the children does not matter.
        for (child, child_number) in block.end.children_mut().zip(self.tree.children(number)) {
            ensure_stack(|| self.visit_block(child, child_number));
        }
        for var in variables_among(block.end.atoms()) {
            self.note_use(var, number);
        }

        let mut moves = FxHashMap::default();
        for (position, statement) in block.statements.iter().enumerate().rev() {
            let destination = self.destination(statement, number);
            statement.for_each_use(&mut |var| self.note_use(var, destination));
            if destination != number {
                moves.insert(position, destination);
            }
        }
        if !moves.is_empty() {
            self.take_out(&mut block.statements, &moves);
        }
    }

    /// Takes out each statement for whose position `moves` gives a destination.
    fn take_out(&mut self, statements: &mut Vec<Stmt>, moves: &FxHashMap<usize, BlockNumber>) {
        for (position, statement) in std::mem::take(statements).into_iter().enumerate().rev() {
            match moves.get(&position) {
                Some(&destination) => self.sunk.entry(destination).or_default().push(statement),
                None => statements.push(statement),
            }
        }
        statements.reverse();
    }

    fn note_use(&mut self, var: Var, block: BlockNumber) {
        let around_uses = match self.block_around_uses[var.index()] {
            Some(around_other_uses) => self.tree.common_ancestor(around_other_uses, block),
            None => block,
        };
        self.block_around_uses[var.index()] = Some(around_uses);
    }

    /// Returns the block in which a statement of the block `current` belongs.
    fn destination(&self, statement: &Stmt, current: BlockNumber) -> BlockNumber {
        if let Stmt::Let(var, op) = statement
            && may_sink(op)
            && !self.is_evidence[var.index()]
            && let Some(around_uses) = self.block_around_uses[var.index()]
            && let Some(branch) = self.innermost_branch(current, around_uses)
        {
            return branch;
        }
        current
    }

    /// Returns the innermost branch on the path from `outer` down to `inner` that is reached without entering a loop.
    fn innermost_branch(&self, outer: BlockNumber, inner: BlockNumber) -> Option<BlockNumber> {
        let mut branch = None;
        let mut block = inner;
        while block > outer {
            match self.tree.role(block) {
                Role::Branch if branch.is_none() => branch = Some(block),
                Role::LoopBody => branch = None,
                Role::Branch | Role::Plain => {}
            }
            block = self.tree.parent(block);
        }
        branch
    }
}

/// Returns whether an operation is an allocation, or arithmetic that cannot fail.
fn may_sink(op: &Op) -> bool {
    matches!(op, Op::Make(..) | Op::Closure(..) | Op::Scalar(_)) && !op.has_effect()
}

/// Puts the statements that [`Sinker`] has collected at the fronts of their new blocks.
fn insert_sunk_statements(body: &mut Block, mut sunk: FxHashMap<BlockNumber, Vec<Stmt>>) {
    if sunk.is_empty() {
        return;
    }
    for_each_numbered_block_mut(body, |block, number| {
        if let Some(statements) = sunk.remove(&number) {
            block.statements.splice(..0, statements.into_iter().rev());
        }
    });
}
