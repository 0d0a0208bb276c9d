//! A backward analysis of what the rest of a function needs at each point: which variables are live, which sizes of
//! cell may yet be allocated, and which of the enclosing loops may run another iteration.
//!
//! Insertion drops a variable where it dies, and makes a reuse token only if a cell of its size may be allocated later.
//!
//! ```text
//!                              dying here    cells allocated from here on
//! x = xs[0]                                  3 words
//! rest = xs[1]                 xs            3 words
//! y = checked x + 1            x             3 words
//! ys = new tag 1 [y, rest]     rest          3 words
//! return ys                                  none
//! ```
//!
//! Only *tracked* variables are reported. They are those that may be counted, and the numbers that are read from a heap
//! block of known shape, such as `x`. Insertion puts off the load of such a number, and so must know whether it is
//! still needed when the heap block goes away.

use rekind_ir::pure::{Block, End, Function, Join, Loop, Op, Stmt};
use rekind_ir::{JumpLabel, RepAtom, Shape, Statement, Var, ensure_stack};
use rustc_hash::{FxHashMap, FxHashSet};

use super::projections::Projections;
use crate::uses::variables_among;

/// The greatest nesting depth that a [`LoopSet`] tells apart. Deeper loops count as one with the loop at this depth.
pub const MAX_LOOP_DEPTH: u32 = u64::BITS - 1;

/// A set of cell sizes. Sizes in words are taken modulo 64, so the set may seem to hold a size that was never added.
#[derive(Clone, Copy, Default)]
pub struct CellSizes(u64);

impl CellSizes {
    pub const NONE: Self = Self(0);

    /// Returns the set that holds only the size of this shape's cell.
    fn of(shape: &Shape) -> Self {
        Self(1 << (shape.words() % u64::BITS as usize))
    }

    fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn contains_size_of(self, shape: &Shape) -> bool {
        (self.0 & Self::of(shape).0) != 0
    }
}

/// A set of the loops around a point, each named by the nesting depth of its body. The outermost has depth 1.
#[derive(Clone, Copy, Default)]
pub struct LoopSet(u64);

impl LoopSet {
    fn only(depth: u32) -> Self {
        Self(1 << depth.min(MAX_LOOP_DEPTH))
    }

    fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    fn contains(self, depth: u32) -> bool {
        (self.0 & Self::only(depth).0) != 0
    }

    /// Returns the set as it is seen from outside the loop at `depth`.
    fn outside(self, depth: u32) -> Self {
        if depth > MAX_LOOP_DEPTH {
            // The bit of this loop also stands for a loop around it.
            return self;
        }
        Self(self.0 & !Self::only(depth).0)
    }

    /// Whether the set holds a loop that is nested deeper than `depth`, which must be below [`MAX_LOOP_DEPTH`].
    pub fn has_loop_deeper_than(self, depth: u32) -> bool {
        (self.0 >> (depth + 1)) != 0
    }
}

/// The result of the analysis for one block and the blocks inside it.
pub struct BlockLiveness {
    /// The tracked variables that are live on entry, sorted.
    pub live_in: Vec<Var>,
    /// For each statement, the tracked variables that it uses or defines and that are dead after it.
    pub dying: Vec<Vec<Var>>,
    /// For each statement, and lastly for the end, the sizes of cell that may be allocated from there on.
    ///
    /// A reuse token never passes from one iteration of a loop to the next. So a jump back to a loop adds no sizes, and
    /// before a loop the only sizes that count are those allocated once no further iteration can follow.
    pub future_allocations: Vec<CellSizes>,
    /// The enclosing loops that may run another iteration after this block is entered.
    pub repeating_loops: LoopSet,
    /// The results for the blocks directly inside, in the order of [`End::children`].
    pub children: Vec<BlockLiveness>,
}

impl BlockLiveness {
    pub fn is_live_in(&self, var: Var) -> bool {
        self.live_in.binary_search(&var).is_ok()
    }

    pub fn allocations_on_entry(&self) -> CellSizes {
        self.future_allocations[0]
    }

    /// Returns the sizes that may be allocated from the blocks, this one or those inside it, that cannot lead to
    /// another iteration of the loop at `depth`.
    fn allocations_after_loop(&self, depth: u32) -> CellSizes {
        if !self.repeating_loops.contains(depth) {
            return self.allocations_on_entry();
        }
        let mut sizes = CellSizes::NONE;
        for child in &self.children {
            sizes = sizes.union(ensure_stack(|| child.allocations_after_loop(depth)));
        }
        sizes
    }

    /// Returns what a jump to this block needs, where the jump itself defines `parameters`.
    fn needs_on_entry(&self, parameters: &[Var]) -> Needs {
        let parameters: FxHashSet<&Var> = parameters.iter().collect();
        Needs {
            live: self.live_in.iter().filter(|var| !parameters.contains(var)).copied().collect(),
            allocations: self.allocations_on_entry(),
            repeating_loops: self.repeating_loops,
        }
    }
}

/// What the code that runs after the end of a block needs.
#[derive(Clone, Default)]
struct Needs {
    live: Vec<Var>,
    allocations: CellSizes,
    repeating_loops: LoopSet,
}

/// Analyses a function, and returns the result for its body.
pub fn analyze(function: &Function, projections: &Projections) -> BlockLiveness {
    let mut analysis = Analysis {
        function,
        projections,
        is_tracked: tracked_variables(function),
        jump_needs: FxHashMap::default(),
        loop_depth: 0,
        has_changed: false,
    };
    // What is live at a jump back to a loop depends on the loop's own body, so the walk is repeated to a fixpoint.
    loop {
        analysis.has_changed = false;
        let liveness = analysis.block(&function.body);
        if !analysis.has_changed {
            return liveness;
        }
    }
}

fn tracked_variables(function: &Function) -> Vec<bool> {
    let mut is_tracked: Vec<bool> = function.variables.iter().map(|variable| variable.rep.may_be_counted()).collect();
    for statement in function.body.all_statements() {
        if let Stmt::Let(var, Op::Field(..)) = statement {
            is_tracked[var.index()] = true;
        }
    }
    is_tracked
}

/// The state of the backward walks over one function.
struct Analysis<'f> {
    function: &'f Function,
    projections: &'f Projections,
    is_tracked: Vec<bool>,
    /// What a jump to each jump label needs. The variables that are live at a loop come from the previous walk.
    jump_needs: FxHashMap<JumpLabel, Needs>,
    /// The number of loops around the current block.
    loop_depth: u32,
    /// Whether the current walk has changed what is live at some loop.
    has_changed: bool,
}

impl Analysis<'_> {
    fn block(&mut self, block: &Block) -> BlockLiveness {
        let (needs, children) = ensure_stack(|| self.end(&block.end));
        let mut live: FxHashSet<Var> = needs.live.into_iter().collect();
        live.extend(variables_among(block.end.atoms()).filter(|var| self.is_tracked[var.index()]));

        let mut allocations = needs.allocations;
        let mut future_allocations = vec![allocations];
        let mut dying = Vec::new();
        for statement in block.statements.iter().rev() {
            dying.push(self.statement(statement, &mut live));
            if let Stmt::Let(_, Op::Make(shape, ..)) = statement {
                allocations = allocations.union(CellSizes::of(shape));
            }
            future_allocations.push(allocations);
        }
        dying.reverse();
        future_allocations.reverse();

        let mut live_in: Vec<Var> = live.into_iter().collect();
        live_in.sort_unstable();
        BlockLiveness { live_in, dying, future_allocations, repeating_loops: needs.repeating_loops, children }
    }

    /// Turns the variables that are `live` after a statement into those before it, and returns the ones that die there.
    fn statement(&self, statement: &Stmt, live: &mut FxHashSet<Var>) -> Vec<Var> {
        let mut dying = Vec::new();
        for &var in statement.definitions() {
            let is_used = live.remove(&var);
            if !is_used && self.is_tracked[var.index()] {
                dying.push(var);
            }
        }
        statement.for_each_atom(|operand| {
            if let Some(var) = operand.var() {
                self.add_use(var, live, &mut dying);
            }
        });
        // A closure's code cannot drop a parameter before it has read the parameter's representation, so that read
        // counts as a use of the parameter.
        if self.function.is_uniform
            && let Stmt::Let(evidence, _) = statement
        {
            for &parameter in &self.function.parameters {
                if self.function.rep(parameter) == RepAtom::Dynamic(*evidence) {
                    self.add_use(parameter, live, &mut dying);
                }
            }
        }
        dying
    }

    fn add_use(&self, var: Var, live: &mut FxHashSet<Var>, dying: &mut Vec<Var>) {
        if !self.is_tracked[var.index()] {
            return;
        }
        let is_last_use = live.insert(var);
        if is_last_use {
            dying.push(var);
        }
    }

    /// Returns what the end of a block needs besides its own operands, and the results for the blocks inside it.
    fn end(&mut self, end: &End) -> (Needs, Vec<BlockLiveness>) {
        match end {
            End::Return(_) | End::Unreachable => (Needs::default(), Vec::new()),
            End::Jump(label, _) => (self.jump_needs[label].clone(), Vec::new()),
            End::Switch(_) => {
                let arms: Vec<BlockLiveness> = end.children().map(|arm| self.block(arm)).collect();
                (needs_of_any_arm(&arms), arms)
            }
            End::Join(join) => self.join(join),
            End::Loop(the_loop) => self.enter_loop(the_loop),
        }
    }

    fn join(&mut self, join: &Join) -> (Needs, Vec<BlockLiveness>) {
        let body = self.block(&join.body);
        self.jump_needs.insert(join.label, body.needs_on_entry(&join.parameters));
        let scope = self.block(&join.scope);
        (scope.needs_on_entry(&[]), vec![scope, body])
    }

    fn enter_loop(&mut self, the_loop: &Loop) -> (Needs, Vec<BlockLiveness>) {
        self.loop_depth += 1;
        let depth = self.loop_depth;
        self.jump_needs.entry(the_loop.label).or_default().repeating_loops = LoopSet::only(depth);
        let body = self.block(&the_loop.body);
        self.loop_depth -= 1;

        let mut live = body.needs_on_entry(&the_loop.parameters).live;
        live.extend(self.projections.searched_trees(the_loop));
        live.sort_unstable();
        live.dedup();

        let next_iteration = self.jump_needs.entry(the_loop.label).or_default();
        if next_iteration.live != live {
            next_iteration.live.clone_from(&live);
            self.has_changed = true;
        }

        let allocations = body.allocations_after_loop(depth);
        let repeating_loops = body.repeating_loops.outside(depth);
        (Needs { live, allocations, repeating_loops }, vec![body])
    }
}

/// Returns the union of what the arms of a switch need. A variable may be listed more than once.
fn needs_of_any_arm(arms: &[BlockLiveness]) -> Needs {
    let mut needs = Needs::default();
    for arm in arms {
        needs.live.extend(&arm.live_in);
        needs.allocations = needs.allocations.union(arm.allocations_on_entry());
        needs.repeating_loops = needs.repeating_loops.union(arm.repeating_loops);
    }
    needs
}
