//! Answers whether a variable may still be read, without building a set for each block.
//!
//! Statements are numbered so that a block and all inside it form one range. From a point, control
//! reaches only the rest of its range, the bodies of the joins around it, and the loops around it.
//! A variable is live if it has a use in one of those.

use std::ops::Range;

use rekind_ir::counted::{Block, End, Function};
use rekind_ir::{JumpLabel, Statement, Var, ensure_stack};
use rustc_hash::FxHashMap;

/// After looking at this many joins, a variable is taken to be live.
const MAX_JOINS_SEARCHED: usize = 16;

pub type Positions = Range<u32>;

/// A join whose scope, or a loop whose body, is being compiled.
pub struct Enclosing {
    pub label: JumpLabel,
    is_loop: bool,
    body: Positions,
}

pub struct Liveness {
    ranges: FxHashMap<*const Block, Positions>,
    /// The positions that use each variable, and that jump to each label, in order.
    uses: Vec<Vec<u32>>,
    jumps: Vec<Vec<u32>>,
    /// Both have the innermost last.
    joins: Vec<Enclosing>,
    loops: Vec<Enclosing>,
}

impl Liveness {
    pub fn new(function: &Function) -> Self {
        let mut liveness = Self {
            ranges: FxHashMap::default(),
            uses: vec![Vec::new(); function.variables.len()],
            jumps: vec![Vec::new(); function.labels as usize],
            joins: Vec::new(),
            loops: Vec::new(),
        };
        liveness.number(&function.body, 1);
        liveness
    }

    /// Numbers a block from `start`, and gives the position after it.
    fn number(&mut self, block: &Block, start: u32) -> u32 {
        let mut position = start;
        for statement in &block.statements {
            statement.for_each_use(&mut |var| self.uses[var.index()].push(position));
            position += 1;
        }
        block.end.atoms().iter().filter_map(|atom| atom.var()).for_each(|var| self.uses[var.index()].push(position));
        if let End::Jump(label, _) = block.end {
            self.jumps[label.index()].push(position);
        }
        let end = block.end.children().fold(position + 1, |start, child| ensure_stack(|| self.number(child, start)));
        self.ranges.insert(block, start..end);
        end
    }

    pub fn range(&self, block: &Block) -> Positions {
        self.ranges[&std::ptr::from_ref(block)].clone()
    }

    pub fn is_used_once(&self, var: Var) -> bool {
        self.uses[var.index()].len() == 1
    }

    pub fn enter_join(&mut self, label: JumpLabel, body: &Block) {
        self.enter(Enclosing { label, is_loop: false, body: self.range(body) });
    }

    pub fn enter_loop(&mut self, label: JumpLabel, body: &Block) {
        self.enter(Enclosing { label, is_loop: true, body: self.range(body) });
    }

    pub fn enter(&mut self, enclosing: Enclosing) {
        if enclosing.is_loop { &mut self.loops } else { &mut self.joins }.push(enclosing);
    }

    pub fn leave(&mut self) -> Option<Enclosing> {
        self.innermost().pop()
    }

    /// Leaves the innermost join or loop, if nothing in `block` jumps to it.
    pub fn leave_unreachable(&mut self, block: &Positions) -> Option<Enclosing> {
        let label = self.innermost().last()?.label;
        if any_within(&self.jumps[label.index()], block) { None } else { self.leave() }
    }

    /// The stack whose last entry is the innermost: a join is inside a loop if its body is.
    fn innermost(&mut self) -> &mut Vec<Enclosing> {
        match (self.joins.last(), self.loops.last()) {
            (Some(join), Some(repeat)) if join.body.start >= repeat.body.end => &mut self.loops,
            (Some(_), _) => &mut self.joins,
            (None, _) => &mut self.loops,
        }
    }

    /// Whether the variable defined at `definition` may be read from the start of `rest` on.
    pub fn is_live(&self, var: Var, definition: u32, rest: &Positions) -> bool {
        let uses = &self.uses[var.index()];
        let outermost_loop = self.loops.get(self.loops.partition_point(|repeat| repeat.body.start <= definition));
        any_within(uses, rest)
            || outermost_loop.is_some_and(|repeat| any_within(uses, &repeat.body))
            || self.is_used_after_a_join(uses)
    }

    fn is_used_after_a_join(&self, uses: &[u32]) -> bool {
        let mut joins = &self.joins[..];
        for _ in 0..MAX_JOINS_SEARCHED {
            let Some(join) = joins.last() else { return false };
            let Some(next) = first_from(uses, join.body.start) else { return false };
            if next < join.body.end {
                return true;
            }
            joins = &joins[..joins.partition_point(|outer| outer.body.end > next)];
        }
        true
    }
}

fn first_from(positions: &[u32], start: u32) -> Option<u32> {
    positions.get(positions.partition_point(|&position| position < start)).copied()
}

fn any_within(positions: &[u32], range: &Positions) -> bool {
    first_from(positions, range.start).is_some_and(|position| position < range.end)
}
