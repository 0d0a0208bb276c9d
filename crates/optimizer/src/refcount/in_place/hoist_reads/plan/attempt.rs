//! Tries to bring one use after another to a destination, together with the code that computes its operands.
//!
//! A statement moves from anywhere if it can be [speculated](speculate). Other total code may rely on the tests around
//! it, so it moves only from the destination's *chain*: the code that follows without a switch in between. Such code
//! may also rely on the ranges of its operands, so it takes no *guess*: a value that may have wrapped around.

use rekind_ir::pure::{End, Op, Stmt};
use rekind_ir::{Atom, Scalar, Statement, Var};
use rustc_hash::FxHashMap;

use super::{Hoisted, MAX_NESTING, Planner};
use crate::block_tree::BlockNumber;
use crate::refcount::in_place::analysis::{Position, join_children};
use crate::refcount::in_place::rebinding::copy_var;
use crate::refcount::in_place::speculation::{replace_unsafe_divisor, speculate, unchecked_division};
use crate::refcount::in_place::steps::{Step, mutated_object, operands_if_movable};
use crate::uses::rename_operands;

/// The most definitions that are tried for the reads of one object.
const MAX_DEFINITIONS: usize = 64;

/// The moves for one object, which join the plan only if they cover all its later uses.
pub struct Attempt {
    destination: Position,
    hoisted: Vec<Hoisted>,
    /// The variable that has each hoisted value at the destination. It is a new one where the definition stays.
    names: FxHashMap<Var, Var>,
    moved: Vec<Var>,
    moved_joins: Vec<BlockNumber>,
    definitions_left: usize,
}

/// Whether some operand is among [`Planner::guesses`].
#[derive(Clone, Copy, PartialEq, Eq)]
enum Value {
    Exact,
    Guessed,
}

/// The finding that some code cannot move.
pub struct Immovable;

impl Attempt {
    pub fn new(destination: Position) -> Self {
        Self {
            destination,
            hoisted: Vec::new(),
            names: FxHashMap::default(),
            moved: Vec::new(),
            moved_joins: Vec::new(),
            definitions_left: MAX_DEFINITIONS,
        }
    }

    fn name(&self, var: Var) -> Var {
        self.names.get(&var).copied().unwrap_or(var)
    }

    fn move_definitions(&mut self, vars: &[Var]) {
        self.moved.extend(vars);
        self.names.extend(vars.iter().map(|&var| (var, var)));
    }
}

impl Planner<'_> {
    /// Adds the moves of an attempt that has succeeded to the plan.
    pub(super) fn commit(&mut self, attempt: Attempt) {
        for var in attempt.moved {
            self.plan.moved.insert(var);
            if attempt.names.contains_key(&var) {
                self.new_definitions.insert(var, attempt.destination);
            }
        }
        self.plan.moved_joins.extend(attempt.moved_joins);
        self.plan.insertions.entry(attempt.destination).or_default().extend(attempt.hoisted);
    }

    /// Returns the blocks that follow the destination's own without a switch: the bodies of a chain of joins. The
    /// destination's block comes first.
    fn chain(&self, destination: Position) -> impl Iterator<Item = BlockNumber> {
        let next = |&block: &BlockNumber| match self.blocks[block].end {
            End::Join(_) => Some(join_children(&self.analysis.tree, block).1),
            _ => None,
        };
        std::iter::successors(Some(destination.block), next).take(MAX_NESTING)
    }

    /// Hoists the code that makes the use at a position.
    pub(super) fn hoist_use(&mut self, attempt: &mut Attempt, position: Position) -> Result<(), Immovable> {
        let has_use_in_scope = |&block: &BlockNumber| {
            matches!(self.blocks[block].end, End::Join(_)) && self.analysis.tree.contains(block + 1, position.block)
        };
        let enclosing_join = self.chain(attempt.destination).find(has_use_in_scope);
        if let Some(block) = enclosing_join
            && self.hoist_join(attempt, block).is_ok()
        {
            return Ok(());
        }
        self.hoist_statement(attempt, position)
    }

    /// Hoists the join that ends a block.
    fn hoist_join(&mut self, attempt: &mut Attempt, block: BlockNumber) -> Result<(), Immovable> {
        if attempt.moved_joins.contains(&block) || self.plan.moved_joins.contains(&block) {
            return Ok(());
        }
        let End::Join(join) = &self.blocks[block].end else { return Err(Immovable) };
        let is_on_chain = self.chain(attempt.destination).any(|other| other == block);
        if !is_on_chain || self.analysis.updates_in(block + 1).next().is_some() {
            return Err(Immovable);
        }
        let operands = operands_if_movable(join, self.effects, &self.analysis.origins).ok_or(Immovable)?;
        let inner_vars: Vec<Var> = join.scope.all_statements().flat_map(Stmt::definitions).copied().collect();
        let is_generic = |var: &Var| self.function.rep(*var).known().is_none();
        if inner_vars.iter().chain(&join.parameters).any(|var| self.has_moved(attempt, *var) || is_generic(var)) {
            return Err(Immovable);
        }
        // The tests in the scope may have been simplified on the assumption that its operands did not overflow.
        if self.provide_all(attempt, &operands)? == Value::Guessed {
            return Err(Immovable);
        }

        let mut scope = join.scope.clone();
        scope.for_each_block_mut(|inner| rename_operands(inner, 0, |var| attempt.name(var)));
        attempt.hoisted.push(Hoisted::Step(Step::Join {
            label: join.label,
            parameters: join.parameters.clone(),
            scope,
        }));
        attempt.moved_joins.push(block);
        attempt.move_definitions(&join.parameters);
        // What is defined inside has moved too, but is of no use to other code.
        attempt.moved.extend(inner_vars);
        Ok(())
    }

    fn has_moved(&self, attempt: &Attempt, var: Var) -> bool {
        attempt.moved.contains(&var) || self.plan.moved.contains(&var)
    }

    fn hoist_statement(&mut self, attempt: &mut Attempt, position: Position) -> Result<(), Immovable> {
        let statement = self.statement_at(position).ok_or(Immovable)?;
        if statement.definitions().iter().any(|&var| self.has_moved(attempt, var)) {
            return Ok(());
        }
        let division = match statement {
            Stmt::Let(_, Op::Scalar(scalar)) => unchecked_division(*scalar),
            _ => None,
        };
        let speculated = match statement {
            Stmt::Let(var, _) if let Some(division) = division => Some(Stmt::Let(*var, Op::Scalar(division))),
            Stmt::Let(var, op) => speculate(op, self.function, self.globals).map(|op| Stmt::Let(*var, op)),
            Stmt::Call(_) => None,
        };
        let is_element_read = matches!(statement, Stmt::Let(_, Op::Select(place)) if place.is_element);
        if speculated.is_none() && !is_element_read && !self.can_move_as_it_is(attempt, statement, position) {
            return Err(Immovable);
        }

        let mut operands = Vec::new();
        statement.for_each_use(&mut |var| operands.push(var));
        operands.extend(statement.definitions().iter().filter_map(|&var| self.function.rep(var).evidence().var()));
        let value = self.provide_all(attempt, &operands)?;
        let takes_any_operands =
            speculated.is_some() || is_element_read || self.effects.checks_its_arguments(statement);
        if value == Value::Guessed && !takes_any_operands {
            return Err(Immovable);
        }
        if value == Value::Guessed || !self.effects.is_total(statement) {
            self.guesses.extend(statement.definitions());
        }
        let mut hoisted = speculated.unwrap_or_else(|| statement.clone());
        hoisted.for_each_atom_mut(|operand| {
            if let Atom::Var(var) = operand {
                *var = attempt.name(*var);
            }
        });

        if division.is_some()
            && let Stmt::Let(_, Op::Scalar(Scalar::Binary(_, _, divisor))) = &mut hoisted
        {
            let guards = replace_unsafe_divisor(divisor, self.function);
            attempt.hoisted.extend(guards.map(|guard| Hoisted::Step(Step::Statement(guard))));
        }

        match hoisted {
            Stmt::Let(var, Op::Select(place)) if is_element_read => {
                attempt.hoisted.push(Hoisted::Element(var, place));
                attempt.moved.push(var);
                // Any number is safe to compute with, but a placeholder is not the object that it stands for.
                if !self.function.rep(var).may_be_counted() {
                    attempt.names.insert(var, var);
                }
            }
            Stmt::Let(var, op) if !self.effects.is_total(statement) => {
                let wrapped = copy_var(self.function, var);
                attempt.names.insert(var, wrapped);
                attempt.hoisted.push(Hoisted::Step(Step::Statement(Stmt::Let(wrapped, op))));
            }
            _ => {
                attempt.move_definitions(statement.definitions());
                attempt.hoisted.push(Hoisted::Step(Step::Statement(hoisted)));
            }
        }
        Ok(())
    }

    /// Whether a statement only reads, is total, and relies on no test that follows the destination.
    fn can_move_as_it_is(&self, attempt: &Attempt, statement: &Stmt, position: Position) -> bool {
        let stores =
            matches!(statement, Stmt::Let(_, Op::Make(..) | Op::Closure(..))) || mutated_object(statement).is_some();
        !stores
            && !statement.definitions().is_empty()
            && self.effects.is_total(statement)
            && self.analysis.updates_at(position).next().is_none()
            && self.chain(attempt.destination).any(|block| block == position.block)
    }

    fn provide_all(&mut self, attempt: &mut Attempt, vars: &[Var]) -> Result<Value, Immovable> {
        for &var in vars {
            self.provide(attempt, var)?;
        }
        Ok(if vars.iter().any(|var| self.guesses.contains(var)) { Value::Guessed } else { Value::Exact })
    }

    /// Makes the value of a variable available at the destination.
    fn provide(&mut self, attempt: &mut Attempt, var: Var) -> Result<(), Immovable> {
        let definition = self.analysis.definitions[var.index()];
        if attempt.names.contains_key(&var) || definition <= attempt.destination {
            return Ok(());
        }
        if self.has_moved(attempt, var) {
            let is_early_enough = self.new_definitions.get(&var).is_some_and(|&new| new <= attempt.destination);
            return if is_early_enough { Ok(()) } else { Err(Immovable) };
        }
        attempt.definitions_left = attempt.definitions_left.checked_sub(1).ok_or(Immovable)?;
        match definition.previous() {
            Some(position) => self.hoist_statement(attempt, position)?,
            None => self.hoist_join(attempt, self.analysis.tree.parent(definition.block))?,
        }
        if attempt.names.contains_key(&var) { Ok(()) } else { Err(Immovable) }
    }
}
