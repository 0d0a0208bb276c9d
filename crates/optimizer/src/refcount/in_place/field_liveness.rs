//! Decides whether a field of a record of unknown shape is *dead* at some point, because no path from there reads it.
//!
//! ```text
//! xs = s[I_xs]
//! n = s[I_n]                      from here on the field xs of s is dead
//! t = s with [I_n] = 0            t carries the field's old value, so its uses count too
//! u = t with [I_xs] = ys
//! return u
//! ```

use rekind_ir::pure::{Block, End, Function, Op, Place, Stmt};
use rekind_ir::{Atom, JumpLabel, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::analysis::{Analysis, Position, join_children};
use crate::block_tree::{BlockNumber, ROOT, Role};

/// What the searches in one function need to know of its control flow.
pub struct FieldLiveness<'a> {
    analysis: &'a Analysis,
    /// The blocks, by their numbers.
    blocks: Vec<&'a Block>,
    /// The body of each join and loop.
    bodies: FxHashMap<JumpLabel, BlockNumber>,
    /// For each block, the body of the innermost loop around it, or else the root.
    loop_bodies: Vec<BlockNumber>,
}

impl<'a> FieldLiveness<'a> {
    pub fn new(function: &'a Function, analysis: &'a Analysis) -> Self {
        let tree = &analysis.tree;
        let blocks: Vec<&Block> = function.body.blocks().collect();
        let mut bodies = FxHashMap::default();
        let mut loop_bodies = vec![ROOT; blocks.len()];
        for (number, block) in blocks.iter().enumerate() {
            let is_loop_body = tree.role(number) == Role::LoopBody;
            loop_bodies[number] = if is_loop_body { number } else { loop_bodies[tree.parent(number)] };
            match &block.end {
                End::Join(join) => bodies.insert(join.label, join_children(tree, number).1),
                End::Loop(the_loop) => bodies.insert(the_loop.label, number + 1),
                _ => None,
            };
        }
        Self { analysis, blocks, bodies, loop_bodies }
    }

    /// Whether no path from `start` reads the field of `record` that has this label.
    pub fn is_dead(&self, record: Var, label: u32, start: Position) -> bool {
        let mut search = Search {
            liveness: self,
            record,
            label,
            carriers: FxHashSet::default(),
            last_use: None,
            may_repeat: self.analysis.definitions[record.index()].block < self.loop_bodies[start.block],
            visited_targets: FxHashSet::default(),
            worklist: vec![start],
        };
        search.add_carrier(record);
        while let Some(position) = search.worklist.pop() {
            if search.check_from(position, start).is_err() {
                return false;
            }
        }
        true
    }
}

/// The finding that some path may read the field.
struct MayBeRead;

/// A search of all paths from one point for anything that may read a field.
struct Search<'l, 'a> {
    liveness: &'l FieldLiveness<'a>,
    record: Var,
    label: u32,
    /// The record, and each edit of it that still has the field's old value.
    carriers: FxHashSet<Atom>,
    /// The last position at which a carrier is used.
    last_use: Option<Position>,
    /// Whether the search starts in a loop that the record is defined outside of.
    may_repeat: bool,
    visited_targets: FxHashSet<JumpLabel>,
    worklist: Vec<Position>,
}

impl Search<'_, '_> {
    fn add_carrier(&mut self, var: Var) {
        self.carriers.insert(var.into());
        self.last_use = self.last_use.max(self.liveness.analysis.last_use(var));
    }

    /// Checks a block from a position on, for the search that began at `start`.
    fn check_from(&mut self, mut position: Position, start: Position) -> Result<(), MayBeRead> {
        let block = self.liveness.blocks[position.block];
        while self.may_repeat || Some(position) <= self.last_use {
            let Some(statement) = block.statements.get(position.statement) else {
                for &operand in block.end.atoms() {
                    self.check_operand(operand)?;
                }
                return self.follow(&block.end, position.block, start);
            };
            self.check_statement(statement)?;
            position = position.next();
        }
        Ok(())
    }

    /// Checks an operand that is used as a whole value, of which any field may be read later.
    fn check_operand(&self, operand: Atom) -> Result<(), MayBeRead> {
        if self.carriers.contains(&operand) { Err(MayBeRead) } else { Ok(()) }
    }

    fn check_statement(&mut self, statement: &Stmt) -> Result<(), MayBeRead> {
        match statement {
            Stmt::Let(_, Op::Select(place) | Op::MoveField(place)) if self.is_other_field(place) => {}
            Stmt::Let(result, Op::Modify(place, value, ..) | Op::Insert(place, value, ..)) => {
                self.check_operand(*value)?;
                self.add_edit(*result, place);
            }
            Stmt::Let(result, Op::Delete(place, _)) => self.add_edit(*result, place),
            _ => {
                let mut uses_carrier = false;
                statement.for_each_atom(|operand| {
                    if self.carriers.contains(&operand) {
                        uses_carrier = true;
                    }
                });
                if uses_carrier {
                    return Err(MayBeRead);
                }
            }
        }
        Ok(())
    }

    fn is_other_field(&self, place: &Place) -> bool {
        place.label.is_some_and(|label| label != self.label)
    }

    /// Notes the result of an edit as a carrier, if it is made from one and the edit is to another field.
    fn add_edit(&mut self, result: Var, place: &Place) {
        if self.carriers.contains(&place.base) && place.label != Some(self.label) {
            self.add_carrier(result);
        }
    }

    /// Adds the blocks that control reaches from the end of the block with this number to the worklist.
    fn follow(&mut self, end: &End, number: BlockNumber, start: Position) -> Result<(), MayBeRead> {
        let tree = &self.liveness.analysis.tree;
        match end {
            End::Return(_) | End::Unreachable => {}
            End::Switch(_) => self.worklist.extend(tree.children(number).map(Position::start_of)),
            // A join's body is searched when a jump leads to it, by when every carrier in scope there is known.
            End::Join(_) | End::Loop(_) => self.worklist.push(Position::start_of(number + 1)),
            End::Jump(target, _) => {
                let body = self.liveness.bodies[target];
                if tree.role(body) != Role::LoopBody {
                    if self.visited_targets.insert(*target) {
                        self.worklist.push(Position::start_of(body));
                    }
                } else if tree.contains(body, start.block)
                    && self.liveness.analysis.definitions[self.record.index()].block < body
                {
                    // The loop is around the start, so its next iteration may read from the same record again.
                    return Err(MayBeRead);
                }
            }
        }
        Ok(())
    }
}
