//! Chooses the reads to hoist, and where they go.
//!
//! For each update, the objects that could keep it from happening in place are the updated object, its holders and its
//! parts. All later uses of such an object go to one *destination*: the last position that precedes the update and
//! dominates them all. What their operands need goes there too.

mod attempt;

use rekind_ir::pure::{Block, Function, Op, Place, Stmt};
use rekind_ir::{Statement, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use self::attempt::{Attempt, Immovable};
use crate::block_tree::{BlockNumber, ROOT, Role};
use crate::refcount::in_place::analysis::{Analysis, Position, Update, join_children};
use crate::refcount::in_place::effects::{Effects, UpdateKind};
use crate::refcount::in_place::placeholder::Globals;
use crate::refcount::in_place::steps::Step;

/// The most blocks around an update or a read that are looked at.
const MAX_NESTING: usize = 64;
/// The most uses of one object that are looked at.
const MAX_USES: usize = 64;
/// The most parts of an updated object whose reads are hoisted.
const MAX_PARTS: usize = 16;

/// Code that is inserted before an update.
pub enum Hoisted {
    Step(Step),
    /// The read of an element, which needs a bounds test.
    Element(Var, Place),
}

/// All the moves in one function.
#[derive(Default)]
pub struct Plan {
    pub insertions: FxHashMap<Position, Vec<Hoisted>>,
    /// The variables whose definitions leave their places.
    pub moved: FxHashSet<Var>,
    /// The blocks whose joins leave their places.
    pub moved_joins: FxHashSet<BlockNumber>,
}

impl Plan {
    /// Plans the moves above some of the updates in `body`, which has been taken out of `function`.
    pub fn new<'u>(
        function: &mut Function,
        body: &Block,
        analysis: &Analysis,
        effects: &Effects,
        globals: &Globals,
        updates: impl Iterator<Item = &'u Update>,
    ) -> Self {
        let mut planner = Planner {
            function,
            blocks: body.blocks().collect(),
            analysis,
            effects,
            globals,
            plan: Self::default(),
            new_definitions: FxHashMap::default(),
            guesses: FxHashSet::default(),
        };
        for update in updates {
            planner.add_update(update);
        }
        planner.plan
    }
}

/// The state of planning for one function.
struct Planner<'a> {
    function: &'a mut Function,
    /// The blocks, by their numbers.
    blocks: Vec<&'a Block>,
    analysis: &'a Analysis,
    effects: &'a Effects,
    globals: &'a Globals<'a>,
    plan: Plan,
    /// The destination of each moved variable, unless it may be a placeholder there.
    new_definitions: FxHashMap<Var, Position>,
    /// The variables whose hoisted values may be wrong on a path that is going to fail.
    guesses: FxHashSet<Var>,
}

/// What the later updates of an object mean for its later reads.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Writes {
    /// They keep the object shared in any case, so nothing is hoisted.
    Prevent,
    /// They stay while the reads move. The object is a container, whose entry can then be vacated.
    Stay,
}

impl<'a> Planner<'a> {
    fn add_update(&mut self, update: &Update) {
        if self.hoist_uses(update.object, update.position, Writes::Prevent).is_err() {
            return;
        }
        let mut seen = vec![update.object];
        for holder in self.analysis.holders(update) {
            if !seen.contains(&holder.var) {
                seen.push(holder.var);
                // A holder may be another object on this path, so one that stays is no reason to give up.
                let writes = if holder.is_container { Writes::Stay } else { Writes::Prevent };
                let _ = self.hoist_uses(holder.var, update.position, writes);
            }
        }
        // A function may update any part of its argument.
        if self.statement_at(update.position).is_some_and(|statement| statement.as_call().is_some()) {
            for part in self.parts(update.object) {
                let _ = self.hoist_uses(part, update.position, Writes::Prevent);
            }
        }
    }

    /// Returns the statement at a position, or `None` at the end of a block.
    fn statement_at(&self, position: Position) -> Option<&'a Stmt> {
        self.blocks[position.block].statements.get(position.statement)
    }

    fn statements_using(&self, var: Var) -> impl Iterator<Item = &'a Stmt> {
        self.analysis.uses(var).take(MAX_USES).filter_map(|position| self.statement_at(position))
    }

    /// Returns the objects that are read from the fields of `object`, from their fields, and so on.
    fn parts(&self, object: Var) -> Vec<Var> {
        let mut parts = vec![object];
        let mut visited = 0;
        while let Some(&outer) = parts.get(visited) {
            visited += 1;
            for statement in self.statements_using(outer) {
                if let Stmt::Let(var, Op::Field(..) | Op::Select(Place { label: Some(_), .. })) = *statement
                    && self.function.rep(var).may_be_counted()
                    && parts.len() <= MAX_PARTS
                {
                    parts.push(var);
                }
            }
        }
        parts.split_off(1)
    }

    /// Plans to hoist the uses of `object` that come after an update.
    fn hoist_uses(&mut self, object: Var, update: Position, writes: Writes) -> Result<(), Immovable> {
        if self.analysis.last_use(object) <= Some(update) {
            return Ok(());
        }
        let (mut uses, destination) = self.later_uses(object, update)?;
        if writes == Writes::Stay {
            let is_write = |later: &Update| later.object == object && later.kind == UpdateKind::Collection;
            uses.retain(|&position| !self.analysis.updates_at(position).any(is_write));
        }
        if uses.is_empty() {
            return Ok(());
        }
        let mut attempt = Attempt::new(destination);
        for position in uses {
            self.hoist_use(&mut attempt, position)?;
        }
        self.commit(attempt);
        Ok(())
    }

    /// Returns the uses of `object` that control may reach from an update, and the destination for them.
    fn later_uses(&self, object: Var, update: Position) -> Result<(Vec<Position>, Position), Immovable> {
        let tree = &self.analysis.tree;
        let mut uses: Vec<Position> = self.analysis.uses_from(object, update.next()).take(MAX_USES + 1).collect();
        let mut destination = update;
        let definition = self.new_definitions.get(&object).unwrap_or(&self.analysis.definitions[object.index()]);
        let mut block = update.block;
        for _ in 0..MAX_NESTING {
            if block == ROOT || block <= definition.block {
                break;
            }
            let parent = tree.parent(block);
            if tree.role(block) == Role::Plain && block == join_children(tree, parent).0 {
                let body = Position::start_of(join_children(tree, parent).1);
                if self.analysis.is_used_from(object, body) {
                    uses.extend(self.analysis.uses_from(object, body).take(MAX_USES + 1));
                    destination = self.end_of(parent);
                }
            }
            block = parent;
        }
        if uses.len() > MAX_USES { Err(Immovable) } else { Ok((uses, destination)) }
    }

    fn end_of(&self, block: BlockNumber) -> Position {
        Position { block, statement: self.blocks[block].statements.len() }
    }
}
