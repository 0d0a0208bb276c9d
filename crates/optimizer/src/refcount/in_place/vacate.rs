//! Empties an entry of a table or an array early, so that the value that was read from it can be updated in place.
//!
//! In `Map.insert k (f (Map.get k m)) m`, the map still holds the value while `f` runs, so `f` finds it shared. But the
//! entry is certain to be overwritten, and nothing looks at the map until then. So the write can be made twice, the
//! first time with a placeholder, and just before the value is updated.
//!
//! ```text
//! before                              after
//! v = Map.get(k, m)                   v = Map.get(k, m)
//! w = grow(v)                         p = global placeholder
//! n = Map.insert(k, w, m)             vacated = Map.insert(k, p, m)
//!                                     w = grow(v)
//!                                     n = Map.insert(k, w, vacated)
//! ```
//!
//! Several writes in a row are all made twice, in their order. So their keys may be equal, and a `Dict` keeps its order
//! of insertion. An array is written early only if the index is within bounds, and the original check stays. The extra
//! write is made only where it saves the copy of an array, a text or a table, or precedes the call of a closure.
//!
//! [`search`] finds the places, and this module inserts the writes there.

mod search;
mod writes;

use rekind_ir::builder::Builder;
use rekind_ir::pure::{Block, End, Function, Join, Op, Stmt};
use rekind_ir::{Atom, JumpLabel, Var, ensure_stack};
use rustc_hash::FxHashMap;

use self::search::{Doomed, Placements};
use self::writes::Writes;
use super::analysis::{Analysis, Position, join_children};
use super::effects::Effects;
use super::placeholder::Globals;
use super::rebinding::copy_var;
use crate::block_tree::{BlockNumber, ROOT};

/// The containers that one run of the pass deals with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Containers {
    ArraysWithSeveralWrites,
    All,
}

/// Vacates the entries of a function where that pays, and returns whether it found any.
pub fn vacate_entries(
    function: &mut Function,
    analysis: &Analysis,
    effects: &Effects,
    globals: &mut Globals,
    containers: Containers,
) -> bool {
    let writes = Writes::find(function, analysis, effects);
    let has_enough_writes = match containers {
        Containers::ArraysWithSeveralWrites => writes.element_count() > 1,
        Containers::All => !writes.is_empty(),
    };
    if !has_enough_writes {
        return false;
    }
    let placements = search::find_placements(function, analysis, globals, &writes, containers);
    if placements.is_empty() {
        return false;
    }
    let body = std::mem::take(&mut function.body);
    let mut rewriter = Rewriter { function, analysis, globals, writes, placements, jumps: FxHashMap::default() };
    function.body = rewriter.block(body, ROOT, Vec::new());
    true
}

/// A container whose next writes have been made early, on the current path.
#[derive(Clone, Copy)]
struct Vacated {
    /// The container as the source names it.
    original: Var,
    /// The container with the placeholders, to which the next write must go.
    current: Var,
    write_count: usize,
}

fn find(vacated: &[Vacated], original: Var) -> Option<Vacated> {
    vacated.iter().find(|entry| entry.original == original).copied()
}

/// The state of the walk that rebuilds a function.
struct Rewriter<'a, 'p> {
    function: &'a mut Function,
    analysis: &'a Analysis,
    globals: &'a mut Globals<'p>,
    writes: Writes,
    placements: Placements,
    /// For each jump label, what is vacated at each of the jumps to it so far.
    jumps: FxHashMap<JumpLabel, Vec<Vec<Vacated>>>,
}

impl Rewriter<'_, '_> {
    fn block(&mut self, block: Block, number: BlockNumber, mut vacated: Vec<Vacated>) -> Block {
        let mut builder = Builder::default();
        let mut position = Position::start_of(number);
        for mut statement in block.statements {
            self.vacate_at(position, &mut vacated, &mut builder);
            self.redirect(&mut statement, position, &mut vacated);
            builder.emit(statement);
            position = position.next();
        }
        self.vacate_at(position, &mut vacated, &mut builder);

        let mut end = block.end;
        match &mut end {
            End::Jump(label, _) => self.jumps.entry(*label).or_default().push(vacated),
            End::Join(join) => ensure_stack(|| self.join(join, position, vacated)),
            _ => {
                for (child, child_number) in end.children_mut().zip(self.analysis.tree.children(number)) {
                    *child = ensure_stack(|| self.block(std::mem::take(child), child_number, vacated.clone()));
                }
            }
        }
        builder.finish(end)
    }

    /// Emits the early writes that belong at a position, unless the path has made them already.
    fn vacate_at(&mut self, position: Position, vacated: &mut Vec<Vacated>, builder: &mut Builder<Stmt>) {
        for Doomed { container, writes } in self.placements.remove(&position).unwrap_or_default() {
            let untouched = Vacated { original: container, current: container, write_count: 0 };
            let mut entry = find(vacated, container).unwrap_or(untouched);
            while let Some(write) = writes.get(entry.write_count) {
                entry.current = write.emit(entry.current, self.function, self.globals, builder);
                entry.write_count += 1;
            }
            vacated.retain(|other| other.original != container);
            vacated.push(entry);
        }
    }

    /// Makes a write, or a read of an array's length, use the vacated container in place of the original.
    fn redirect(&self, statement: &mut Stmt, position: Position, vacated: &mut Vec<Vacated>) {
        if let Stmt::Let(_, Op::Length(Atom::Var(array))) = statement
            && let Some(entry) = find(vacated, *array)
        {
            *array = entry.current;
        } else if let Some(write) = self.writes.at(position)
            && let Some(entry) = find(vacated, write.container)
        {
            writes::set_container(statement, entry.current);
            vacated.retain(|other| other.original != write.container);
            if entry.write_count > 1 {
                let write_count = entry.write_count - 1;
                vacated.push(Vacated { original: write.result, current: write.result, write_count });
            }
        }
    }

    /// Rebuilds the join at a position. A container that is vacated inside the scope gets a parameter.
    fn join(&mut self, join: &mut Join, position: Position, vacated_before: Vec<Vacated>) {
        let (scope, body) = join_children(&self.analysis.tree, position.block);
        join.scope = self.block(std::mem::take(&mut join.scope), scope, vacated_before.clone());
        let jumps = self.jumps.remove(&join.label).unwrap_or_default();

        let mut vacated = Vec::new();
        for &Vacated { original, .. } in jumps.iter().flatten() {
            if find(&vacated, original).is_some() || self.analysis.definitions[original.index()] > position {
                continue;
            }
            let untouched = Vacated { original, current: original, write_count: 0 };
            let at_jumps: Vec<Vacated> = jumps.iter().map(|jump| find(jump, original).unwrap_or(untouched)).collect();
            let write_count = at_jumps.iter().map(|entry| entry.write_count).min().unwrap_or(0);
            let mut current = find(&vacated_before, original).unwrap_or(untouched).current;
            if at_jumps.iter().any(|entry| entry.current != current) {
                current = copy_var(self.function, original);
                add_parameter(join, current, at_jumps.iter().map(|entry| entry.current));
            }
            vacated.push(Vacated { original, current, write_count });
        }
        join.body = self.block(std::mem::take(&mut join.body), body, vacated);
    }
}

/// Gives a join one more parameter. `arguments` has its value for each jump, in pre-order.
fn add_parameter(join: &mut Join, parameter: Var, mut arguments: impl Iterator<Item = Var>) {
    join.parameters.push(parameter);
    join.scope.for_each_block_mut(|block| {
        if let End::Jump(label, values) = &mut block.end
            && *label == join.label
        {
            values.push(arguments.next().expect("each jump has been noted").into());
        }
    });
}
