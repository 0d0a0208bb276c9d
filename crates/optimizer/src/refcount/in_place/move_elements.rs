//! Moves an element out of an array early, so that the element can be updated in place.
//!
//! In `Array.set i (f (Array.at i a)) a`, the array still holds the element while `f` runs, so `f` finds it shared.
//! `Array.set` begins by unsharing the array and taking the old element out. This pass moves those two statements up,
//! ahead of `f`, and gives `f` the element that was taken. The result is the code of `Array.update i f a`.
//!
//! ```text
//! before                  after
//! x = a[i + 2]            x = a[i + 2]
//! y = f(x)                b = unshare a
//! b = unshare a           old = take b[i + 2]
//! old = take b[i + 2]     y = f(old)
//! b[i + 2] <- y           b[i + 2] <- y
//! ```
//!
//! This is sound where every path from the new position either fails or comes to the old one. The `unshare` also must
//! not find the array shared where it would have been unique, so the code that it passes may use no object that could
//! hold the array. The two statements move up as far towards the read as both conditions allow.

use rekind_ir::pure::{Block, End, Function, Op, Place, Stmt};
use rekind_ir::{Atom, JumpLabel, Statement, Var, ensure_stack};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::block_tree::{BlockNumber, BlockTree, ROOT, for_each_numbered_block_mut};
use crate::uses::rename_operands;

/// The most elements that are moved in one function. Each move costs a walk over the function.
const MAX_MOVES: usize = 32;
/// The most steps from the read of an element to the `unshare` that moves up to it.
const MAX_STEPS_TO_READ: usize = 200;
/// The number of blocks after which a detour that goes on branching is given up.
const MAX_DETOUR_BLOCKS: usize = 200;
/// The statements that move are an `unshare` and the `take` that follows it.
const MOVED_STATEMENTS: usize = 2;

/// Takes each element that is read and later overwritten out of its array as early as possible, and returns whether
/// it found any.
pub fn move_elements_out(function: &mut Function) -> bool {
    let unshares = function.body.all_statements().any(|statement| matches!(statement, Stmt::Let(_, Op::Unshare(..))));
    if !unshares {
        return false;
    }
    // A move changes no block's number, so one tree serves them all.
    let tree = BlockTree::new(&function.body);
    let mut already_moved = FxHashSet::default();
    while already_moved.len() < MAX_MOVES {
        let mut search = Search { function, tree: &tree, already_moved: &already_moved, path: Vec::new() };
        let Some(element_move) = search.block(&function.body, ROOT, 0) else { break };
        already_moved.insert(element_move.taken);
        element_move.apply(function, &tree);
    }
    !already_moved.is_empty()
}

/// The point before a statement, or before the end of a block.
#[derive(Clone, Copy)]
struct Position {
    block: BlockNumber,
    /// The number of statements of the block that come before the point.
    statement: usize,
}

/// A piece of code on the way from the start of a function to some statement.
struct Step<'f> {
    position: Position,
    kind: StepKind<'f>,
}

/// What control passes through in one [`Step`].
enum StepKind<'f> {
    Statement(&'f Stmt),
    /// Code from which control comes back to the path unless it fails. It is either the scope of a join, whose
    /// parameters are then the `results`, or the arm of a switch that always fails.
    Detour {
        code: &'f Block,
        results: &'f [Var],
    },
}

/// A depth-first search for the first element that can be moved.
struct Search<'f> {
    function: &'f Function,
    tree: &'f BlockTree,
    /// The variables defined by the `take`s that have moved already.
    already_moved: &'f FxHashSet<Var>,
    /// The steps that lead to the current statement.
    path: Vec<Step<'f>>,
}

impl<'f> Search<'f> {
    /// Searches the block with this number. From the step at index `unconditional_from` on, control that does not fail
    /// is certain to follow the path to the block.
    fn block(&mut self, block: &'f Block, number: BlockNumber, unconditional_from: usize) -> Option<ElementMove> {
        for (index, statement) in block.statements.iter().enumerate() {
            let position = Position { block: number, statement: index };
            if let Some(element_move) = self.plan_move(&block.statements[index..], position, unconditional_from) {
                return Some(element_move);
            }
            self.path.push(Step { position, kind: StepKind::Statement(statement) });
        }

        let end_position = Position { block: number, statement: block.statements.len() };
        let steps_before_end = self.path.len();
        let children: Vec<&Block> = block.end.children().collect();
        for (index, child_number) in self.tree.children(number).enumerate() {
            self.path.truncate(steps_before_end);
            let child_unconditional_from = match detour_before_child(&block.end, &children, index) {
                Some(kind) => {
                    self.path.push(Step { position: end_position, kind });
                    unconditional_from
                }
                None => steps_before_end,
            };
            let found = ensure_stack(|| self.block(children[index], child_number, child_unconditional_from));
            if found.is_some() {
                return found;
            }
        }
        None
    }

    /// Plans the move of the first two of `statements`, which are at `from`, if they unshare an array and take out an
    /// element that the path has read.
    fn plan_move(&self, statements: &[Stmt], from: Position, unconditional_from: usize) -> Option<ElementMove> {
        let &[Stmt::Let(unshared, Op::Unshare(array, _)), Stmt::Let(taken, Op::Take(place)), ..] = statements else {
            return None;
        };
        if place.base != unshared.into()
            || self.already_moved.contains(&taken)
            || !self.function.rep(taken).may_be_counted()
        {
            return None;
        }
        let (read_step, element) = self.latest_read(Place { base: array, ..place })?;
        let destination_step = self.first_passable_step(read_step, element).max(unconditional_from);
        let to = self.path.get(destination_step)?.position;
        let slot_reads = reads_from(element, &self.path[read_step..destination_step]);
        Some(ElementMove { from, to, element, taken, slot_reads })
    }

    /// Returns the index of the latest step that reads `place`, and the variable that it defines.
    fn latest_read(&self, place: Place) -> Option<(usize, Var)> {
        for (index, step) in self.path.iter().enumerate().rev().take(MAX_STEPS_TO_READ) {
            if let StepKind::Statement(Stmt::Let(var, Op::Select(read))) = step.kind
                && *read == place
            {
                return Some((index, *var));
            }
        }
        None
    }

    /// Returns the index of the earliest step after the read of `element` from which no step can keep the array shared.
    fn first_passable_step(&self, read_step: usize, element: Var) -> usize {
        let mut independent = IndependentValues { function: self.function, vars: FxHashSet::from_iter([element]) };
        for step in self.path.iter().rev().take(MAX_STEPS_TO_READ) {
            if let StepKind::Statement(Stmt::Let(var, op)) = step.kind {
                independent.vars.extend(heap_block_of_numbers(*var, op));
            }
        }
        let mut first_passable = read_step + 1;
        for (index, step) in self.path.iter().enumerate().skip(read_step + 1) {
            if !independent.visit_step(&step.kind) {
                first_passable = index + 1;
            }
        }
        first_passable
    }
}

/// Returns the heap block that `var = op` builds or reads, if none of its slots can hold an object.
fn heap_block_of_numbers(var: Var, op: &Op) -> Option<Var> {
    let (heap_block, shape) = match op {
        Op::Make(shape, ..) => (var, shape),
        Op::Field(Atom::Var(base), shape, _) => (*base, shape),
        _ => return None,
    };
    if shape.slots.iter().any(|slot| slot.may_be_counted()) { None } else { Some(heap_block) }
}

/// Returns the detour on the way from `end` to the child at `index`, if control that does not fail is certain to reach
/// that child.
fn detour_before_child<'f>(end: &'f End, children: &[&'f Block], index: usize) -> Option<StepKind<'f>> {
    match end {
        End::Switch(_) if children.len() == 2 => {
            let other_arm = children[1 - index];
            if fails_or_jumps_to(other_arm, None) {
                return Some(StepKind::Detour { code: other_arm, results: &[] });
            }
        }
        End::Join(join) => {
            let is_body = index == 1;
            if is_body && fails_or_jumps_to(&join.scope, Some(join.label)) {
                return Some(StepKind::Detour { code: &join.scope, results: &join.parameters });
            }
        }
        _ => {}
    }
    None
}

/// Whether `code` is small, and every path that leaves it either fails or jumps to `exit`.
fn fails_or_jumps_to(code: &Block, exit: Option<JumpLabel>) -> bool {
    let mut inner_jump_labels = Vec::new();
    for (index, block) in code.blocks().enumerate() {
        if let Some((label, _)) = block.end.declaration() {
            inner_jump_labels.push(label);
        }
        let is_allowed = match &block.end {
            End::Return(_) => false,
            End::Jump(label, _) => exit == Some(*label) || inner_jump_labels.contains(label),
            _ => index < MAX_DETOUR_BLOCKS,
        };
        if !is_allowed {
            return false;
        }
    }
    true
}

/// The statement `var = op`, which reads a slot of a heap block.
struct SlotRead {
    var: Var,
    op: Op,
}

/// Returns the statements among `steps` that read a slot of `element`, or of something read from it.
fn reads_from(element: Var, steps: &[Step]) -> Vec<SlotRead> {
    let mut parts = FxHashSet::from_iter([Atom::Var(element)]);
    let mut reads = Vec::new();
    for step in steps {
        if let StepKind::Statement(Stmt::Let(var, op @ Op::Field(base, ..))) = step.kind
            && parts.contains(base)
        {
            parts.insert(Atom::Var(*var));
            reads.push(SlotRead { var: *var, op: op.clone() });
        }
    }
    reads
}

/// The values that hold no reference to the array: numbers, the element, and whatever is computed from those alone.
struct IndependentValues<'f> {
    function: &'f Function,
    vars: FxHashSet<Var>,
}

impl IndependentValues<'_> {
    fn contains(&self, atom: Atom) -> bool {
        atom.var().is_none_or(|var| self.vars.contains(&var) || !self.function.rep(var).may_be_counted())
    }

    /// Adds the independent values that a step defines, and returns whether the `unshare` may move up past the step.
    fn visit_step(&mut self, step: &StepKind) -> bool {
        match *step {
            StepKind::Statement(statement) => self.visit_statement(statement),
            StepKind::Detour { code, results } => self.visit_detour(code, results),
        }
    }

    fn visit_detour(&mut self, code: &Block, results: &[Var]) -> bool {
        for block in code.blocks() {
            // The parameters of a join or a loop are independent if all its arguments are, which is checked below.
            if let Some((_, parameters)) = block.end.declaration() {
                self.vars.extend(parameters);
            }
            for statement in &block.statements {
                if !self.visit_statement(statement) {
                    return false;
                }
            }
            if !block.end.atoms().iter().all(|&operand| self.contains(operand)) {
                return false;
            }
        }
        self.vars.extend(results);
        true
    }

    fn visit_statement(&mut self, statement: &Stmt) -> bool {
        let mut has_independent_operands = true;
        statement.for_each_atom(|operand| {
            if !self.contains(operand) {
                has_independent_operands = false;
            }
        });
        if has_independent_operands {
            self.vars.extend(statement.definitions());
        }
        // A value that is only stored is alive both before and after the statement, so the order makes no difference.
        match statement {
            Stmt::Let(_, Op::Make(..)) => true,
            Stmt::Let(_, Op::Put(place, _)) => self.contains(place.base),
            _ => has_independent_operands,
        }
    }
}

/// The plan to move an `unshare` and its `take` up.
struct ElementMove {
    from: Position,
    to: Position,
    /// The element as it was first read.
    element: Var,
    /// The element as the `take` defines it. It replaces `element` from `to` on.
    taken: Var,
    /// The reads from `element` that come before `to`. They are made again from `taken`, so that nothing that is
    /// borrowed from the array stays live.
    slot_reads: Vec<SlotRead>,
}

impl ElementMove {
    fn apply(self, function: &mut Function, tree: &BlockTree) {
        let mut inserted = remove_moved_statements(function, self.from);
        let mut renaming = FxHashMap::from_iter([(self.element, self.taken)]);
        for read in self.slot_reads {
            let name = function.variables[read.var.index()].name.clone();
            let new_var = function.new_var(function.rep(read.var), name);
            renaming.insert(read.var, new_var);
            inserted.push(Stmt::Let(new_var, read.op));
        }

        let new_name = |var: Var| renaming.get(&var).copied().unwrap_or(var);
        let to = self.to;
        for_each_numbered_block_mut(&mut function.body, |block, number| {
            if number == to.block {
                block.statements.splice(to.statement..to.statement, inserted.drain(..));
                rename_operands(block, to.statement + MOVED_STATEMENTS, new_name);
            } else if tree.contains(to.block, number) {
                rename_operands(block, 0, new_name);
            }
        });
    }
}

/// Removes the `unshare` and the `take` at `from`, and returns them.
fn remove_moved_statements(function: &mut Function, from: Position) -> Vec<Stmt> {
    let mut removed = Vec::new();
    for_each_numbered_block_mut(&mut function.body, |block, number| {
        if number == from.block {
            removed.extend(block.statements.drain(from.statement..from.statement + MOVED_STATEMENTS));
        }
    });
    removed
}
