//! A backward analysis that finds where to vacate entries.
//!
//! At some point, a container is *doomed* if every path from there that does not fail next uses it in the same write.
//! Further writes count too, as long as each is the only use of the result of the one before. Entries are vacated
//! before each update of a value that was read from a doomed container.
//!
//! ```text
//!                                     doomed before the statement
//! v = Map.get(j, m)
//! w = grow(v)                         m, by the writes to j and k; so both are vacated here
//! n = Map.insert(j, w, m)             m, by the writes to j and k
//! o = Map.insert(k, w, n)             n, by the write to k
//! ```

use std::cmp::Reverse;

use rekind_ir::pure::{Block, End, Function, Loop, Op, Stmt};
use rekind_ir::{Atom, JumpLabel, Statement, Var, ensure_stack};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Containers;
use super::writes::{ELEMENT_WRITE_STATEMENTS, EarlyWrite, Write, Writes};
use crate::block_tree::{BlockNumber, ROOT};
use crate::refcount::in_place::analysis::{Analysis, Position, Update, join_children};
use crate::refcount::in_place::effects::UpdateKind;
use crate::refcount::in_place::origins::Holder;
use crate::refcount::in_place::placeholder::Globals;
use crate::refcount::in_place::speculation::speculate;
use crate::refcount::in_place::steps::mutated_object;
use crate::uses::variables_among;

/// The most containers that are doomed at one point.
const MAX_DOOMED: usize = 8;
/// The most writes to one container that are made early.
const MAX_WRITES: usize = 8;
/// The most earlier versions of a container that are looked at.
const MAX_VERSIONS: usize = 24;
/// The most operations that are repeated to compute a key early.
const MAX_KEY_STEPS: usize = 8;
/// The most updates in one loop that are looked at.
const MAX_UPDATES_IN_LOOP: usize = 32;
/// The most positions in one function at which entries are vacated.
const MAX_PLACEMENTS: usize = 256;
/// The native functions that are called again to compute a key early: those of `++`, of interpolation and of `show`.
const KEY_FUNCTIONS: [&str; 4] = ["concat", "concat_all", "_text", "show"];

/// A container, and the writes that are certain to come next, in their order.
#[derive(Clone)]
pub struct Doomed {
    pub container: Var,
    pub writes: Vec<EarlyWrite>,
}

/// The containers to vacate at each position, outermost first.
pub type Placements = FxHashMap<Position, Vec<Doomed>>;

/// Returns where a function should vacate which entries.
pub fn find_placements(
    function: &Function,
    analysis: &Analysis,
    globals: &Globals,
    writes: &Writes,
    containers: Containers,
) -> Placements {
    let mut search = Search {
        function,
        blocks: function.body.blocks().collect(),
        analysis,
        globals,
        writes,
        containers,
        is_evidence: function.evidence_variables(),
        doomed_at_joins: FxHashMap::default(),
        placements: Placements::default(),
    };
    search.block(ROOT);
    search.placements
}

/// The state of the backward walk.
struct Search<'a> {
    function: &'a Function,
    /// The blocks, by their numbers.
    blocks: Vec<&'a Block>,
    analysis: &'a Analysis,
    globals: &'a Globals<'a>,
    writes: &'a Writes,
    containers: Containers,
    /// For each variable, whether it holds the representation of another.
    is_evidence: Vec<bool>,
    /// What is doomed on entry to the body of each enclosing join.
    doomed_at_joins: FxHashMap<JumpLabel, Vec<Doomed>>,
    placements: Placements,
}

impl<'a> Search<'a> {
    /// Returns what is doomed on entry to a block, or `None` if every path through it fails.
    fn block(&mut self, number: BlockNumber) -> Option<Vec<Doomed>> {
        let mut doomed = ensure_stack(|| self.end(number))?;
        let mut statements = &self.blocks[number].statements[..];
        while !statements.is_empty() {
            let write = self.write_ending_at(Position { block: number, statement: statements.len() });
            let (earlier, step) =
                statements.split_at(statements.len() - write.map_or(1, |write| write.target.statement_count()));
            let position = Position { block: number, statement: earlier.len() };
            match write {
                Some(write) => self.pass_write(write, step, position, &mut doomed),
                None => self.pass_statement(&step[0], &mut doomed),
            }
            self.place(position, self.analysis.updates_at(position), &doomed);
            statements = earlier;
        }
        Some(doomed)
    }

    fn write_ending_at(&self, end: Position) -> Option<&'a Write> {
        (1..=end.statement.min(ELEMENT_WRITE_STATEMENTS)).find_map(|count| {
            let write = self.writes.at(Position { statement: end.statement - count, ..end })?;
            if write.target.statement_count() == count { Some(write) } else { None }
        })
    }

    /// Turns what is doomed after a write, which starts at `position`, into what is doomed before it.
    fn pass_write(&self, write: &Write, statements: &[Stmt], position: Position, doomed: &mut Vec<Doomed>) {
        let mut writes = vec![EarlyWrite::new(&write.target)];
        // A removal ends the list. If it were repeated after a later insertion, the order of a `Dict` could change.
        if let Some(next) = doomed.iter().find(|next| next.container == write.result)
            && !write.target.is_removal()
            && self.has_one_use_besides_length(write.result)
        {
            writes.extend(next.writes.iter().take(MAX_WRITES - 1).cloned());
        }
        for statement in statements.iter().rev() {
            self.pass_statement(statement, doomed);
        }
        // A later key that is computed from this write's result does not exist yet.
        let mut entry = vec![Doomed { container: write.container, writes }];
        forget_variables(&[write.result], &mut entry);
        if doomed.len() < MAX_DOOMED && !self.analysis.is_used_from(write.container, position.next()) {
            doomed.extend(entry);
        }
    }

    fn statement_at(&self, position: Position) -> Option<&'a Stmt> {
        self.blocks[position.block].statements.get(position.statement)
    }

    fn has_one_use_besides_length(&self, var: Var) -> bool {
        let is_length = |&position: &Position| matches!(self.statement_at(position), Some(Stmt::Let(_, Op::Length(_))));
        self.analysis.uses(var).filter(|position| !is_length(position)).take(2).count() == 1
    }

    /// Turns what is doomed after a statement into what is doomed before it.
    fn pass_statement(&self, statement: &Stmt, doomed: &mut Vec<Doomed>) {
        if doomed.is_empty() {
            return;
        }
        match statement {
            Stmt::Let(_, Op::Length(_)) => {}
            // Reading or editing another slot of a record does not keep the container alive.
            Stmt::Let(_, Op::Field(..) | Op::Select(_) | Op::Modify(..) | Op::Insert(..) | Op::Delete(..)) => {
                statement.for_each_use(&mut |var| doomed.retain(|entry| entry.container != var));
            }
            _ => statement.for_each_use(&mut |var| self.pass_use(var, doomed)),
        }
        if let Stmt::Let(var, op) = statement {
            for write in doomed.iter_mut().flat_map(|entry| &mut entry.writes) {
                if write.operands.contains(var)
                    && write.key_step_count() < MAX_KEY_STEPS
                    && let Some(op) = self.repeatable(*var, op)
                {
                    write.recompute(*var, op);
                }
            }
        }
        forget_variables(statement.definitions(), doomed);
    }

    /// Notes a use of a whole value. A container that the value holds would be shared, and be copied if it were
    /// written before this.
    fn pass_use(&self, var: Var, doomed: &mut Vec<Doomed>) {
        if !self.function.rep(var).may_be_counted() {
            return;
        }
        let definition = self.analysis.definitions[var.index()].previous();
        let stored: &[Atom] = match definition.and_then(|position| self.statement_at(position)) {
            Some(Stmt::Let(_, Op::Make(_, slots, _))) => slots,
            _ => &[],
        };
        doomed.retain(|&Doomed { container, .. }| {
            let is_inside = self.analysis.origins.ancestors(container).any(|outer| outer == var);
            container != var && !is_inside && !stored.contains(&container.into())
        });
    }

    /// Returns an operation that computes a part of a key ahead of time.
    fn repeatable(&self, var: Var, op: &Op) -> Option<Op> {
        if self.is_evidence[var.index()] || self.function.rep(var).known().is_none() {
            return None;
        }
        match op {
            Op::Make(..) => Some(op.clone()),
            Op::Native(native, ..) if KEY_FUNCTIONS.contains(&native.name) => Some(op.clone()),
            _ => speculate(op, self.function, self.globals),
        }
    }

    /// Returns what is doomed before the end of a block, or `None` if every path from there fails.
    fn end(&mut self, number: BlockNumber) -> Option<Vec<Doomed>> {
        let end = &self.blocks[number].end;
        let mut doomed = match end {
            End::Unreachable => return None,
            End::Return(_) => Vec::new(),
            End::Jump(label, _) => self.doomed_at_joins.get(label).cloned().unwrap_or_default(),
            End::Switch(_) => self.switch(number)?,
            End::Join(join) => {
                let (scope, body) = join_children(&self.analysis.tree, number);
                let mut doomed = self.block(body).unwrap_or_default();
                forget_variables(&join.parameters, &mut doomed);
                self.doomed_at_joins.insert(join.label, doomed);
                let doomed = self.block(scope);
                self.doomed_at_joins.remove(&join.label);
                doomed?
            }
            End::Loop(the_loop) => {
                self.block(number + 1);
                self.pass_loop(the_loop, number + 1)
            }
        };
        for var in variables_among(end.atoms()) {
            self.pass_use(var, &mut doomed);
        }
        if matches!(end, End::Loop(_)) {
            let position = Position { block: number, statement: self.blocks[number].statements.len() };
            self.place(position, self.analysis.updates_in(number + 1), &doomed);
        }
        Some(doomed)
    }

    fn switch(&mut self, number: BlockNumber) -> Option<Vec<Doomed>> {
        let mut common = None;
        let mut failing_arms = Vec::new();
        for arm in self.analysis.tree.children(number) {
            match self.block(arm) {
                Some(doomed) => intersect(&mut common, &doomed),
                None => failing_arms.push(arm),
            }
        }
        let mut doomed = common?;
        // A failing arm may show the container in its message.
        doomed.retain(|entry| !failing_arms.iter().any(|&arm| self.analysis.block_uses_any(arm, &[entry.container])));
        Some(doomed)
    }

    /// Returns the containers that are doomed at every exit of a loop, and that its body does not use.
    fn pass_loop(&self, the_loop: &Loop, body: BlockNumber) -> Vec<Doomed> {
        let mut common = None;
        let mut inner_labels = FxHashSet::from_iter([the_loop.label]);
        for block in the_loop.body.blocks() {
            inner_labels.extend(block.end.declaration().map(|(label, _)| label));
            match &block.end {
                End::Jump(label, _) if !inner_labels.contains(label) => {
                    intersect(&mut common, self.doomed_at_joins.get(label).map_or(&[], Vec::as_slice));
                }
                End::Return(_) => return Vec::new(),
                _ => {}
            }
        }
        let mut doomed = common.unwrap_or_default();
        doomed.retain(|entry| {
            let mut holders = self.analysis.origins.ancestors(entry.container).chain([entry.container]);
            !holders.any(|holder| self.analysis.block_uses_any(body, &[holder]))
        });
        doomed
    }

    /// Plans to vacate, at a position, the doomed containers that hold what `updates` update.
    fn place<'u>(&mut self, position: Position, updates: impl Iterator<Item = &'u Update>, doomed: &[Doomed]) {
        if doomed.is_empty() || self.placements.len() == MAX_PLACEMENTS {
            return;
        }
        let mut chosen: Vec<(usize, &Doomed)> = Vec::new();
        for update in updates.filter(|update| update.kind != UpdateKind::Record).take(MAX_UPDATES_IN_LOOP) {
            let holders = self.analysis.holders(update);
            for entry in doomed.iter().filter(|entry| entry.container != update.object) {
                let is_chosen = chosen.iter().any(|(_, other)| other.container == entry.container);
                if !is_chosen && let Some(distance) = self.distance_to_container(&holders, entry) {
                    chosen.push((distance, entry));
                }
            }
        }
        // Vacating an inner container is an update of it, for which the outer ones must have let it go.
        chosen.sort_by_key(|&(distance, _)| Reverse(distance));
        if !chosen.is_empty() {
            self.placements.insert(position, chosen.into_iter().map(|(_, entry)| entry.clone()).collect());
        }
    }

    /// Returns a container and those that it may have been made from by updates. An array is not followed through a
    /// join, because one that has been vacated comes out of a join.
    fn versions(&self, container: Var, is_table: bool) -> Vec<Var> {
        let mut versions = vec![container];
        let mut visited = 0;
        while let Some(&version) = versions.get(visited)
            && versions.len() < MAX_VERSIONS
        {
            visited += 1;
            let definition = self.analysis.definitions[version.index()];
            let mut previous = Vec::new();
            if let Some(position) = definition.previous() {
                previous.extend(self.analysis.updates_at(position).map(|update| update.object));
                match self.statement_at(position) {
                    // An inlined update of a table builds its root again from the parts of the old one.
                    Some(Stmt::Let(_, Op::Make(_, slots, _))) => {
                        let reads = variables_among(slots).filter_map(|slot| self.analysis.origins.read(slot));
                        previous.extend(reads.map(|(base, _)| base).take(1));
                    }
                    statement => previous.extend(statement.and_then(mutated_object).and_then(Atom::var)),
                }
            } else if is_table {
                let holders = self.analysis.origins.direct_holders(version).take(MAX_VERSIONS);
                previous.extend(holders.filter(|holder| !holder.is_container).map(|holder| holder.var));
            }
            previous.retain(|var| !versions.contains(var) && self.analysis.definitions[var.index()] < definition);
            versions.extend(previous);
        }
        versions
    }

    /// If an object may lie in one of the entries that are doomed, returns the container's place among its holders.
    fn distance_to_container(&self, holders: &[Holder], doomed: &Doomed) -> Option<usize> {
        let indices: Vec<Atom> = doomed.writes.iter().filter_map(|write| write.target.index()).collect();
        if self.containers == Containers::ArraysWithSeveralWrites && indices.len() < 2 {
            return None;
        }
        let versions = self.versions(doomed.container, indices.is_empty());
        let reads: Vec<(Var, Atom)> =
            holders.iter().filter_map(|holder| self.analysis.origins.read(holder.var)).collect();
        // A function that is given the record around the container may return any part of the record.
        let is_searched_record = |var: Var| {
            !reads.iter().any(|&(base, _)| base == var)
                && versions.iter().any(|&version| self.analysis.origins.ancestors(version).any(|outer| outer == var))
        };
        let distance = holders.iter().position(|holder| {
            holder.is_container && (versions.contains(&holder.var) || is_searched_record(holder.var))
        })?;

        // An element that was read at another index is most likely another element.
        let read_indices: Vec<Atom> =
            reads.iter().filter(|(base, _)| versions.contains(base)).map(|&(_, index)| index).collect();
        let is_other_element = !indices.is_empty()
            && !read_indices.is_empty()
            && !read_indices.iter().any(|index| indices.contains(index));
        if is_other_element { None } else { Some(distance) }
    }
}

/// Gives up the containers that are among `vars`, and the writes that need one of them.
fn forget_variables(vars: &[Var], doomed: &mut Vec<Doomed>) {
    for entry in doomed.iter_mut() {
        let needs_none = |write: &&EarlyWrite| !write.operands.iter().any(|operand| vars.contains(operand));
        entry.writes.truncate(entry.writes.iter().take_while(needs_none).count());
    }
    doomed.retain(|entry| !entry.writes.is_empty() && !vars.contains(&entry.container));
}

/// Narrows what is doomed on the paths so far, of which there may be none, to what is also doomed on one more.
fn intersect(common: &mut Option<Vec<Doomed>>, other: &[Doomed]) {
    let Some(doomed) = common else {
        *common = Some(other.to_vec());
        return;
    };
    for entry in doomed.iter_mut() {
        let others =
            other.iter().find(|other| other.container == entry.container).map_or(&[][..], |other| &other.writes);
        let mut writes = Vec::new();
        for (one, other) in entry.writes.iter().zip(others).take_while(|(one, other)| one.has_same_key(other)) {
            // Where one path removes the entry and another replaces it, a placeholder suits both.
            writes.push(if one.target.is_removal() { other.clone() } else { one.clone() });
        }
        entry.writes = writes;
    }
    doomed.retain(|entry| !entry.writes.is_empty());
}
