//! Moves an update down past the code that still uses the old object, so that the object is unique by then.
//!
//! Only total code moves, so a bounds check stays where it is while the write that it guards sinks. The update takes
//! along the total code that uses its result. It stops after the last use of the old object, or before the first code
//! that needs the new one and cannot move. It sinks into the arms of a switch, and past a loop into its exits.
//!
//! ```text
//! before                              after
//! check i < n                         check i < n
//! b = unshare a                       check j < n
//! old = take b[i + 2]                 y = a[j + 2]
//! c = b[i + 2] <- x                   b = unshare a
//! check j < n                         old = take b[i + 2]
//! y = a[j + 2]                        c = b[i + 2] <- x
//! return c, y                         return c, y
//! ```

mod groups;

use rekind_ir::pure::{Block, End, Function, Join, Op, Place, Stmt};
use rekind_ir::{Statement, Var, ensure_stack};
use rustc_hash::FxHashMap;

use self::groups::{Group, Output};
use super::analysis::{Analysis, Position, Update, join_children};
use super::effects::Effects;
use super::loop_exits::find_exits;
use super::rebinding::rename_rebound;
use super::steps::{Step, mutated_object, operands_if_movable};
use crate::block_tree::{BlockNumber, ROOT};
use crate::uses::variables_among;

/// The greatest size of the copies that are made in one function for the arms of switches.
const MAX_COPIED_SIZE: usize = 1000;
/// A group that waits for this many objects takes on no more.
const MAX_AWAITED: usize = 32;
/// The most updates in the scope of one join that are considered.
const MAX_UPDATES_IN_JOIN: usize = 8;

/// Sinks the updates of a function, and returns whether any has left its place.
pub fn sink_updates(function: &mut Function, analysis: &Analysis, effects: &Effects) -> bool {
    let may_sink = |update: &Update| {
        analysis.holders(update).iter().any(|holder| analysis.last_use(holder.var) > Some(update.position))
    };
    if !analysis.updates.iter().any(|update| update.is_total && may_sink(update)) {
        return false;
    }
    let is_evidence = function.evidence_variables();
    let body = std::mem::take(&mut function.body);
    let mut sinker = Sinker {
        function,
        analysis,
        effects,
        is_evidence,
        arriving: FxHashMap::default(),
        has_sunk: false,
        copied_size: 0,
    };
    let body = sinker.block(body, ROOT);
    let Sinker { has_sunk, copied_size, .. } = sinker;
    function.body = body;
    if copied_size > 0 {
        rename_rebound(function);
    }
    has_sunk
}

/// The state of the walk that rebuilds a function.
struct Sinker<'a> {
    function: &'a mut Function,
    analysis: &'a Analysis,
    effects: &'a Effects,
    /// For each variable, whether it holds the representation of another. Its definition must then stay.
    is_evidence: Vec<bool>,
    /// The groups that have sunk into each block that is yet to be rebuilt.
    arriving: FxHashMap<BlockNumber, Vec<Group>>,
    has_sunk: bool,
    /// The size of the copies that have been made for the arms of switches.
    copied_size: usize,
}

impl Sinker<'_> {
    /// Rebuilds a block. A group whose results a path never uses is left out there.
    fn block(&mut self, mut block: Block, mut number: BlockNumber) -> Block {
        let mut output = Output::default();
        loop {
            output.groups.extend(self.arriving.remove(&number).unwrap_or_default());
            let mut position = Position::start_of(number);
            let mut statements = block.statements.into_iter();
            while let Some(statement) = statements.next() {
                self.statement(&mut output, statement, statements.as_slice(), position);
                position = position.next();
            }
            // A block without children needs only the groups that its end uses. No other may follow a tail call.
            if block.end.children().next().is_some() {
                self.emit_arrived_groups(&mut output, position);
            }
            let End::Join(join) = block.end else { return self.finish_block(output, block.end, position) };
            block = self.join(&mut output, *join, position);
            number = join_children(&self.analysis.tree, number).1;
        }
    }

    /// Emits the groups that have passed the last use of what they wait for.
    fn emit_arrived_groups(&self, output: &mut Output, position: Position) {
        output.emit_groups(|group| !group.awaited.iter().any(|&var| self.analysis.is_used_from(var, position)));
    }

    /// Returns the objects of `updates` and their holders, as far as they are used from `start` on.
    fn used_holders<'u>(&self, updates: impl Iterator<Item = &'u Update>, start: Position) -> Vec<Var> {
        let holders = updates.flat_map(|update| self.analysis.holders(update));
        holders.map(|holder| holder.var).filter(|&var| self.analysis.is_used_from(var, start)).collect()
    }

    /// Makes the groups whose awaited objects some code `reads` wait for its `results` too. A part of an old container
    /// may be the very object that a group updates.
    fn await_parts(&self, output: &mut Output, results: &[Var], reads: impl Fn(&[Var]) -> bool) {
        for group in &mut output.groups {
            if group.awaited.len() < MAX_AWAITED && reads(&group.awaited) {
                group.awaited.extend(results.iter().filter(|&&var| self.function.rep(var).may_be_counted()));
            }
        }
    }

    fn defines_evidence(&self, results: &[Var]) -> bool {
        results.iter().any(|var| self.is_evidence[var.index()])
    }

    /// Emits a statement or lets it sink. `rest` holds the statements that follow it in its block.
    fn statement(&mut self, output: &mut Output, mut statement: Stmt, rest: &[Stmt], position: Position) {
        if output.groups.is_empty() && self.analysis.updates_at(position).next().is_none() {
            output.builder.emit(statement);
            return;
        }
        self.emit_arrived_groups(output, position);
        let is_movable = self.effects.is_total(&statement) && !self.defines_evidence(statement.definitions());
        let awaited = self.used_holders(self.analysis.updates_at(position), position.next());
        for update in self.analysis.updates_at(position) {
            // A group that sank past this update would keep its object shared. One that waits only for the last use of
            // the object has nothing more to gain.
            let object = update.object;
            let is_still_needed = |var: Var| var != object && self.analysis.is_used_from(var, position);
            output.emit_groups(|group| {
                group.takes_from_outside(object)
                    || (!awaited.contains(&object) && !group.awaited.iter().copied().any(is_still_needed))
            });
        }

        let mut operands = Vec::new();
        statement.for_each_use(&mut |var| operands.push(var));
        // The three statements of `Array.set` stay together, so the first already depends on the value of the last.
        if let (Stmt::Let(_, Op::Unshare(..)), [_, Stmt::Let(_, Op::Put(_, value)), ..]) = (&statement, rest) {
            operands.extend(value.var());
        }
        let has_reason = match mutated_object(&statement) {
            Some(object) => output.defines_any(object.var().as_slice()),
            None => !awaited.is_empty() || output.defines_any(&operands),
        };
        if is_movable && has_reason {
            self.read_number_early(output, &mut statement);
            self.has_sunk = true;
            output.sink(position, Step::Statement(statement), operands, awaited);
        } else {
            output.emit_groups(|group| group.defines_any(&operands));
            self.await_parts(output, statement.definitions(), |awaited| {
                operands.iter().any(|var| awaited.contains(var))
            });
            output.builder.emit(statement);
        }
    }

    /// If a sinking statement takes a number out of an array, reads that number from the old array now. What is
    /// computed from it may fail, and would otherwise stop the update.
    fn read_number_early(&mut self, output: &mut Output, statement: &mut Stmt) {
        if let Stmt::Let(taken, Op::Take(place)) = statement
            && !self.function.rep(*taken).may_be_counted()
            && self.analysis.uses(*taken).next().is_some()
            && let Some(original) = output.groups.iter().find_map(|group| group.original_of(place.base))
            && !output.defines_any(&variables_among(&[original, place.index]).collect::<Vec<_>>())
        {
            output.builder.emit(Stmt::Let(*taken, Op::Select(Place { base: original, ..*place })));
            *taken = self.function.new_var(self.function.rep(*taken), None);
        }
    }

    /// Emits a join's scope or lets it sink, and returns the body. `position` is that of the join.
    fn join(&mut self, output: &mut Output, join: Join, position: Position) -> Block {
        let analysis = self.analysis;
        let (scope, body) = join_children(&analysis.tree, position.block);
        let updates = || analysis.updates_in(scope).take(MAX_UPDATES_IN_JOIN);
        output.emit_groups(|group| updates().any(|update| group.takes_from_outside(update.object)));

        let is_used_in_scope = |group: &Group| analysis.block_uses_any(scope, &group.results);
        let awaited = self.used_holders(updates().filter(|update| update.is_total), Position::start_of(body));
        if (!awaited.is_empty() || output.groups.iter().any(is_used_in_scope))
            && let Some(operands) = operands_if_movable(&join, self.effects, &analysis.origins)
            && !self.defines_evidence(&join.parameters)
            && !join.scope.all_statements().any(|statement| self.defines_evidence(statement.definitions()))
        {
            let scope = ensure_stack(|| self.block(join.scope, scope));
            let step = Step::Join { label: join.label, parameters: join.parameters, scope };
            self.has_sunk = true;
            output.sink(position, step, operands, awaited);
            return join.body;
        }

        output.emit_groups(|group| is_used_in_scope(group) && analysis.block_uses_any(body, &group.results));
        for group in output.groups.extract_if(.., |group| is_used_in_scope(group)) {
            self.arriving.entry(scope).or_default().push(group);
        }
        let rebuilt_scope = ensure_stack(|| self.block(join.scope, scope));
        self.await_parts(output, &join.parameters, |awaited| analysis.block_uses_any(scope, awaited));
        output.builder.continue_at(join.label, join.parameters, rebuilt_scope);
        join.body
    }

    /// Completes a block whose end, which is at `position`, is not a join. Each group goes on into the arms or the
    /// exits that use it, unless other code needs it too.
    fn finish_block(&mut self, mut output: Output, mut end: End, position: Position) -> Block {
        let analysis = self.analysis;
        let number = position.block;
        let destinations = match &end {
            _ if output.groups.is_empty() => Vec::new(),
            End::Loop(the_loop) => find_exits(the_loop, number, &analysis.tree),
            _ => analysis.tree.children(number).collect(),
        };
        let is_in_destination = |position: Position| {
            let before = destinations.partition_point(|&block| block <= position.block);
            destinations[..before].last().is_some_and(|&block| analysis.tree.contains(block, position.block))
        };

        output.emit_groups(|group| {
            let mut uses = group.results.iter().flat_map(|&var| analysis.uses_from(var, position));
            let users = destinations.iter().filter(|&&block| analysis.block_uses_any(block, &group.results));
            let copied_size = self.copied_size + users.clone().count().saturating_sub(1) * group.size;
            if copied_size > MAX_COPIED_SIZE || !uses.all(is_in_destination) {
                return true;
            }
            self.copied_size = copied_size;
            for &block in users {
                self.arriving.entry(block).or_default().push(group.clone());
            }
            false
        });

        for (child, child_number) in end.children_mut().zip(analysis.tree.children(number)) {
            *child = ensure_stack(|| self.block(std::mem::take(child), child_number));
        }
        output.builder.finish(end)
    }
}
