//! An index of where a function defines, uses and updates its variables.

use rekind_ir::pure::{Block, End, Function, Op, Place, Stmt};
use rekind_ir::{Statement, Var};

use super::effects::{Effects, UpdateKind};
use super::origins::{Holder, Origins};
use crate::block_tree::{BlockNumber, BlockTree, ROOT};
use crate::uses::variables_among;

/// The point before a statement, or before the end of a block. Positions are ordered as a dump prints them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    pub block: BlockNumber,
    /// The number of statements of the block that come before the point.
    pub statement: usize,
}

impl Position {
    pub fn start_of(block: BlockNumber) -> Self {
        Self { block, statement: 0 }
    }

    /// Returns the position of the statement that ends here, or `None` at the start of a block.
    pub fn previous(self) -> Option<Self> {
        Some(Self { statement: self.statement.checked_sub(1)?, ..self })
    }

    pub fn next(self) -> Self {
        Self { statement: self.statement + 1, ..self }
    }
}

/// A statement that may update an object.
#[derive(Clone, Copy)]
pub struct Update {
    pub position: Position,
    pub object: Var,
    pub kind: UpdateKind,
    pub is_total: bool,
}

/// The index of one function. It describes the function as it was before the current pass.
pub struct Analysis {
    pub tree: BlockTree,
    pub origins: Origins,
    /// For each variable, the first position at which it is in scope.
    pub definitions: Vec<Position>,
    /// The updates, in the order of their positions.
    pub updates: Vec<Update>,
    /// Every use of a variable, sorted.
    uses: Vec<(Var, Position)>,
}

impl Analysis {
    pub fn new(function: &Function, effects: &Effects) -> Self {
        Self::build(function, Origins::new(function, effects), find_updates(function, effects))
    }

    /// Indexes a function whose origins are known, unless it has no update and names no field.
    pub fn if_needed(function: &Function, effects: &Effects, origins: Origins) -> Option<Self> {
        let updates = find_updates(function, effects);
        if updates.is_empty() && !function.body.all_statements().any(names_a_field) {
            return None;
        }
        Some(Self::build(function, origins, updates))
    }

    fn build(function: &Function, origins: Origins, updates: Vec<Update>) -> Self {
        let tree = BlockTree::new(&function.body);
        let mut definitions = vec![Position::start_of(ROOT); function.variables.len()];
        let mut uses = Vec::new();
        for (number, block) in function.body.blocks().enumerate() {
            let mut position = Position::start_of(number);
            for statement in &block.statements {
                statement.for_each_use(&mut |var| uses.push((var, position)));
                position = position.next();
                for var in statement.definitions() {
                    definitions[var.index()] = position;
                }
            }
            uses.extend(variables_among(block.end.atoms()).map(|var| (var, position)));
            if let Some((_, parameters)) = block.end.declaration() {
                let body = if matches!(block.end, End::Join(_)) { join_children(&tree, number).1 } else { number + 1 };
                for parameter in parameters {
                    definitions[parameter.index()] = Position::start_of(body);
                }
            }
        }
        uses.sort_by_key(|&(var, _)| var);
        Self { tree, origins, definitions, updates, uses }
    }

    /// Returns the positions of all the uses of a variable, in order.
    pub fn uses(&self, var: Var) -> impl Iterator<Item = Position> {
        self.uses_from(var, Position::start_of(ROOT))
    }

    /// Returns the uses from a position on, in the rest of its block and in the blocks inside that.
    pub fn uses_from(&self, var: Var, start: Position) -> impl Iterator<Item = Position> {
        let first = self.uses.partition_point(|&entry| entry < (var, start));
        let is_inside =
            move |entry: &&(Var, Position)| entry.0 == var && self.tree.contains(start.block, entry.1.block);
        self.uses[first..].iter().take_while(is_inside).map(|&(_, position)| position)
    }

    pub fn last_use(&self, var: Var) -> Option<Position> {
        let &(used, position) = self.uses[..self.uses.partition_point(|&(used, _)| used <= var)].last()?;
        if used == var { Some(position) } else { None }
    }

    pub fn is_in_scope(&self, var: Var, position: Position) -> bool {
        let definition = self.definitions[var.index()];
        definition <= position && self.tree.contains(definition.block, position.block)
    }

    /// Returns the object of an update and then its holders, nearest first. What the next iteration of a loop gets from
    /// this one does not exist yet, and is left out.
    pub fn holders(&self, update: &Update) -> Vec<Holder> {
        self.origins.self_and_holders(update.object, |var| self.definitions[var.index()] <= update.position)
    }

    pub fn is_used_from(&self, var: Var, start: Position) -> bool {
        self.uses_from(var, start).next().is_some()
    }

    /// Whether a block, or one inside it, uses any of `vars`.
    pub fn block_uses_any(&self, block: BlockNumber, vars: &[Var]) -> bool {
        vars.iter().any(|&var| self.is_used_from(var, Position::start_of(block)))
    }

    /// Returns the updates that the statement at a position makes.
    pub fn updates_at(&self, position: Position) -> impl Iterator<Item = &Update> {
        self.updates_from(position).take_while(move |update| update.position == position)
    }

    /// Returns the updates in a block and in the blocks inside it.
    pub fn updates_in(&self, block: BlockNumber) -> impl Iterator<Item = &Update> {
        let updates = self.updates_from(Position::start_of(block));
        updates.take_while(move |update| self.tree.contains(block, update.position.block))
    }

    fn updates_from(&self, start: Position) -> impl Iterator<Item = &Update> {
        self.updates[self.updates.partition_point(|update| update.position < start)..].iter()
    }
}

/// Returns the scope and the body of the join that ends a block.
pub fn join_children(tree: &BlockTree, block: BlockNumber) -> (BlockNumber, BlockNumber) {
    let body = tree.children(block).nth(1).expect("a join has a scope and a body");
    (block + 1, body)
}

/// Returns the statements of a function's body with their positions, in order.
pub fn positioned_statements(body: &Block) -> impl Iterator<Item = (Position, &Stmt)> {
    body.blocks().enumerate().flat_map(|(number, block)| {
        let statements = block.statements.iter().enumerate();
        statements.map(move |(index, statement)| (Position { block: number, statement: index }, statement))
    })
}

/// Whether a statement reads or sets a field of a record of unknown shape.
pub fn names_a_field(statement: &Stmt) -> bool {
    matches!(statement, Stmt::Let(_, Op::Select(Place { label: Some(_), .. }) | Op::Modify(..) | Op::Insert(..)))
}

fn find_updates(function: &Function, effects: &Effects) -> Vec<Update> {
    let mut updates = Vec::new();
    for (position, statement) in positioned_statements(&function.body) {
        effects.for_each_update(statement, |object, kind| {
            if function.rep(object).may_be_counted() {
                updates.push(Update { position, object, kind, is_total: effects.is_total(statement) });
            }
        });
    }
    updates
}
