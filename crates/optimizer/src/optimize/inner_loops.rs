//! Loop-invariant code motion for small innermost loops that make no calls, which is where a few instructions show.
//! [`lengths`] reads the length of an array once, before the loop. [`peeling`] deals with what may fail or cannot be
//! moved, by running the first iteration apart.
//!
//! The code that follows a loop often lies inside the loop's body. So this file first tells the *repeating* blocks,
//! from which another iteration may follow, from the *exits* that they branch to.
//!
//! ```text
//! loop L1(i) from (0):
//!   more = i < n                      repeating
//!   unless more:
//!     return i                        an exit
//!   else:
//!     next = i + 1                    repeating
//!     jump L1(next)
//! ```

mod lengths;
mod peeling;

use rekind_ir::pure::{Block, End, Function, Loop, Op, Stmt};
use rekind_ir::{JumpLabel, Statement, Var, ensure_stack};
use rustc_hash::FxHashSet;

/// The most blocks and statements, taken together, in the repeating part of a loop that is worked on.
const MAX_LOOP_SIZE: usize = 120;

/// Moves what it can out of the inner loops of a function, and returns whether it changed any.
pub fn optimize_inner_loops(function: &mut Function) -> bool {
    let uses_arrays = function.body.all_statements().any(|statement| matches!(statement, Stmt::Let(_, Op::Length(_))));
    if !uses_arrays || function.is_generic() {
        return false;
    }
    let mut changed = false;
    // Peeling moves a loop further in, where the walk meets it again.
    let mut visited = FxHashSet::default();
    let mut body = std::mem::take(&mut function.body);
    body.for_each_block_mut(|block| {
        let End::Loop(the_loop) = &mut block.end else { return };
        if !visited.insert(the_loop.label) {
            return;
        }
        let Some(region) = Region::of_small_inner_loop(the_loop) else { return };
        changed |= lengths::hoist_lengths(function, &mut block.statements, the_loop, &region);
        changed |= peeling::peel(function, block, &region);
    });
    function.body = body;
    changed
}

/// The repeating part of a loop's body.
struct Region {
    label: JumpLabel,
    /// For each repeating block in pre-order, whether each block directly inside it repeats too.
    children_repeat: Vec<Vec<bool>>,
    /// The variables that the repeating blocks bind, with the loop's parameters.
    bound: FxHashSet<Var>,
    /// The joins that the repeating blocks declare.
    joins: FxHashSet<JumpLabel>,
}

impl Region {
    /// Finds the repeating part of a loop, if that is small and has neither a call nor another loop.
    fn of_small_inner_loop(the_loop: &Loop) -> Option<Self> {
        let mut search = RepeatSearch { repeating_labels: FxHashSet::from_iter([the_loop.label]), found: Vec::new() };
        if !search.visit(&the_loop.body) || search.found.len() > MAX_LOOP_SIZE {
            return None;
        }
        let is_repeating = |block: &Block| search.found.iter().any(|&found| std::ptr::eq(found, block));

        let mut region = Self {
            label: the_loop.label,
            children_repeat: Vec::new(),
            bound: the_loop.parameters.iter().copied().collect(),
            joins: FxHashSet::default(),
        };
        let mut size = 0;
        let mut worklist = vec![&the_loop.body];
        while let Some(block) = worklist.pop() {
            size += 1 + block.statements.len();
            let has_call = block.statements.iter().any(|statement| statement.as_call().is_some());
            if size > MAX_LOOP_SIZE || has_call || matches!(block.end, End::Loop(_)) {
                return None;
            }
            region.bound.extend(block.statements.iter().flat_map(Stmt::definitions));
            if let End::Join(join) = &block.end {
                region.joins.insert(join.label);
                region.bound.extend(&join.parameters);
            }
            region.children_repeat.push(block.end.children().map(is_repeating).collect());
            worklist.extend(block.end.children().rev().filter(|child| is_repeating(child)));
        }
        Some(region)
    }

    /// Visits the repeating blocks of the loop's `body` in pre-order, and returns the exits.
    fn for_each_repeating_block<'b>(
        &self,
        body: &'b mut Block,
        mut visit: impl FnMut(&mut Block),
    ) -> Vec<&'b mut Block> {
        let mut exits = Vec::new();
        let mut worklist = vec![body];
        for children_repeat in &self.children_repeat {
            let block = worklist.pop().expect("the body has the blocks that it had");
            visit(block);
            for (child, &repeats) in block.end.children_mut().rev().zip(children_repeat.iter().rev()) {
                if repeats {
                    worklist.push(child);
                } else {
                    exits.push(child);
                }
            }
        }
        exits
    }
}

/// A backward search for the repeating blocks of one loop.
struct RepeatSearch<'f> {
    /// The loop's own label, and those of the joins whose bodies repeat.
    repeating_labels: FxHashSet<JumpLabel>,
    found: Vec<&'f Block>,
}

impl<'f> RepeatSearch<'f> {
    /// Searches a block and those inside it, and returns whether it repeats.
    fn visit(&mut self, block: &'f Block) -> bool {
        let mut repeats = matches!(block.end, End::Jump(label, _) if self.repeating_labels.contains(&label));
        for child in block.end.children().rev() {
            repeats |= ensure_stack(|| self.visit(child));
            // A join's body is visited before its scope.
            if repeats && let End::Join(join) = &block.end {
                self.repeating_labels.insert(join.label);
            }
        }
        if repeats {
            self.found.push(block);
        }
        repeats
    }
}
