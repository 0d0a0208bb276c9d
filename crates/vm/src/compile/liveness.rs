//! Answers whether a variable may still be read, without building a set of variables for each block.
//!
//! Statements and ends are numbered so that a block and all the blocks inside it form one range of positions. From a
//! point, control reaches only the rest of its block's range, the bodies of the joins around it, and the loops around
//! it. A variable is live if it has a use in one of those.
//!
//! ```text
//! 1  until L1:
//! 2    switch on c:
//! 3      x = f(a)           After 3, the rest of the block is 4, and the body of L1 is 6 to 7.
//! 4      jump L1(x)         So b is live, for its use at 6.
//! 5    else: jump L1(a)     But a is dead, since its use at 5 is in neither range.
//! 6  L1(y): z = y + b
//! 7  return z
//! ```

use std::ops::Range;

use rekind_ir::counted::{Block, End, Function};
use rekind_ir::{JumpLabel, Statement, Var, ensure_stack};
use rustc_hash::FxHashMap;

/// After looking at this many joins, a variable is taken to be live.
const MAX_JOINS_SEARCHED: usize = 16;

/// The number of a statement or of the end of a block. Position 0 is where the function's parameters are defined.
pub type Position = u32;
pub type Positions = Range<Position>;

const FIRST_STATEMENT: Position = 1;

#[derive(Clone, Copy, PartialEq, Eq)]
enum JumpLabelKind {
    Join,
    Loop,
}

/// A join whose scope, or a loop whose body, is being compiled.
pub struct EnclosingJumpLabel {
    pub label: JumpLabel,
    kind: JumpLabelKind,
    /// The code that a jump to the jump label leads to.
    body: Positions,
}

/// The positions in one function, and the joins and loops around the code that is being compiled.
pub struct Liveness {
    /// The range of each block, by the block's address.
    block_positions: FxHashMap<*const Block, Positions>,
    /// For each variable, the positions that use it, in increasing order.
    uses: Vec<Vec<Position>>,
    /// For each jump label, the positions that jump to it, in increasing order.
    jumps: Vec<Vec<Position>>,
    /// The enclosing joins, innermost last. The body of an inner join comes before that of an outer one.
    joins: Vec<EnclosingJumpLabel>,
    /// The enclosing loops, innermost last.
    loops: Vec<EnclosingJumpLabel>,
}

impl Liveness {
    pub fn new(function: &Function) -> Self {
        let mut liveness = Self {
            block_positions: FxHashMap::default(),
            uses: vec![Vec::new(); function.variables.len()],
            jumps: vec![Vec::new(); function.label_count as usize],
            joins: Vec::new(),
            loops: Vec::new(),
        };
        liveness.number_block(&function.body, FIRST_STATEMENT);
        liveness
    }

    /// Numbers a block from `start`, records its uses and jumps, and returns the position after it.
    fn number_block(&mut self, block: &Block, start: Position) -> Position {
        let mut position = start;
        for statement in &block.statements {
            statement.for_each_use(&mut |var| self.uses[var.index()].push(position));
            position += 1;
        }

        for var in block.end.atoms().iter().filter_map(|atom| atom.var()) {
            self.uses[var.index()].push(position);
        }
        if let End::Jump(label, _) = block.end {
            self.jumps[label.index()].push(position);
        }
        position += 1;

        for child in block.end.children() {
            position = ensure_stack(|| self.number_block(child, position));
        }
        self.block_positions.insert(block, start..position);
        position
    }

    /// Returns the positions of a block and of all the blocks inside it.
    pub fn positions(&self, block: &Block) -> Positions {
        self.block_positions[&std::ptr::from_ref(block)].clone()
    }

    pub fn is_used_once(&self, var: Var) -> bool {
        self.uses[var.index()].len() == 1
    }

    pub fn enter_join(&mut self, label: JumpLabel, body: &Block) {
        self.enter(EnclosingJumpLabel { label, kind: JumpLabelKind::Join, body: self.positions(body) });
    }

    pub fn enter_loop(&mut self, label: JumpLabel, body: &Block) {
        self.enter(EnclosingJumpLabel { label, kind: JumpLabelKind::Loop, body: self.positions(body) });
    }

    pub fn enter(&mut self, enclosing: EnclosingJumpLabel) {
        match enclosing.kind {
            JumpLabelKind::Join => self.joins.push(enclosing),
            JumpLabelKind::Loop => self.loops.push(enclosing),
        }
    }

    pub fn leave_innermost(&mut self) -> Option<EnclosingJumpLabel> {
        match self.innermost()?.kind {
            JumpLabelKind::Join => self.joins.pop(),
            JumpLabelKind::Loop => self.loops.pop(),
        }
    }

    /// Leaves the innermost join or loop and returns it, if nothing in `block` jumps to it.
    pub fn leave_innermost_if_unreachable(&mut self, block: &Positions) -> Option<EnclosingJumpLabel> {
        let label = self.innermost()?.label;
        if any_within(&self.jumps[label.index()], block) {
            return None;
        }
        self.leave_innermost()
    }

    fn innermost(&self) -> Option<&EnclosingJumpLabel> {
        match (self.joins.last(), self.loops.last()) {
            (Some(join), Some(repeat)) => {
                let join_is_inside_loop = join.body.start < repeat.body.end;
                Some(if join_is_inside_loop { join } else { repeat })
            }
            (Some(only), None) | (None, Some(only)) => Some(only),
            (None, None) => None,
        }
    }

    /// Whether a variable that was defined at `definition` may be read in `rest`, or in code that control reaches from
    /// it.
    pub fn is_live(&self, var: Var, definition: Position, rest: &Positions) -> bool {
        let uses = &self.uses[var.index()];
        any_within(uses, rest) || self.is_used_in_later_iteration(uses, definition) || self.is_used_after_a_join(uses)
    }

    /// Whether one of `uses` is in an enclosing loop that the definition is outside. The outermost such loop contains
    /// the others, so only that is looked at.
    fn is_used_in_later_iteration(&self, uses: &[Position], definition: Position) -> bool {
        let loops_around_definition = self.loops.partition_point(|repeat| repeat.body.start <= definition);
        self.loops.get(loops_around_definition).is_some_and(|repeat| any_within(uses, &repeat.body))
    }

    /// Whether one of `uses` may be in the body of an enclosing join.
    fn is_used_after_a_join(&self, uses: &[Position]) -> bool {
        let mut joins = &self.joins[..];
        for _ in 0..MAX_JOINS_SEARCHED {
            let Some(join) = joins.last() else { return false };
            let Some(next_use) = first_from(uses, join.body.start) else { return false };
            if next_use < join.body.end {
                return true;
            }
            // No join whose body ends before the next use can have a use in it.
            let remaining = joins.partition_point(|outer| outer.body.end > next_use);
            joins = &joins[..remaining];
        }
        true
    }
}

/// Returns the first of the sorted `positions` that is at or after `start`.
fn first_from(positions: &[Position], start: Position) -> Option<Position> {
    positions.get(positions.partition_point(|&position| position < start)).copied()
}

/// Whether any of the sorted `positions` is in `range`.
fn any_within(positions: &[Position], range: &Positions) -> bool {
    first_from(positions, range.start).is_some_and(|position| position < range.end)
}
