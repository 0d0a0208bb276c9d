//! Reads all the slots of a heap block in one place, before any of them is used.
//!
//! This costs nothing, since insertion loads a slot only where it is needed. It makes the heap block die early, so that
//! its slots are owned by the time they are consumed. In `{s with xs = Array.set i x s.xs}` below, `s` would otherwise
//! be live during the call, and the array would be shared and have to be copied.
//!
//! ```text
//! before                          after
//! xs = s[1]                       xs = s[1]
//! ys = Array.set(i, x, xs)        name = s[0]
//! name = s[0]                     ys = Array.set(i, x, xs)
//! t = new [name, ys]              t = new [name, ys]
//! ```
//!
//! A second read of the same slot is replaced by the first. In a record of unknown shape, that is all that happens.

use rekind_ir::pure::{Block, Function, Op, Place, Stmt};
use rekind_ir::{Atom, RepAtom, Var};
use rustc_hash::FxHashMap;

use crate::block_tree::{BlockNumber, BlockTree, for_each_numbered_block_mut};
use crate::uses::rename_operands;

/// Moves the reads of each heap block together, and merges the reads of the same slot.
pub fn group_reads(function: &mut Function) {
    let mut grouping = Grouping::find(function);
    let mut groups_by_anchor: FxHashMap<BlockNumber, Vec<usize>> = FxHashMap::default();
    for (index, group) in grouping.groups.iter().enumerate() {
        groups_by_anchor.entry(group.anchor).or_default().push(index);
    }
    for_each_numbered_block_mut(&mut function.body, |block, block_number| {
        let anchored_groups = groups_by_anchor.remove(&block_number).unwrap_or_default();
        grouping.move_reads(block, block_number, &anchored_groups);
        rename_operands(block, 0, |var| grouping.representative(var));
    });
}

/// Reads of different slots of one object that can all be made in one place.
struct Group {
    /// The innermost block that contains all the reads, to which they move.
    anchor: BlockNumber,
    /// The first read of each slot. These are taken out when the group is emitted.
    reads: Vec<Read>,
}

/// The statement `var = op`, which reads `slot`.
struct Read {
    slot: u32,
    var: Var,
    op: Op,
}

impl Group {
    /// Appends the group's reads to `statements`, unless it has been emitted already.
    fn emit_once(&mut self, statements: &mut Vec<Stmt>) {
        for read in self.reads.drain(..) {
            statements.push(Stmt::Let(read.var, read.op));
        }
    }
}

/// What two reads must have in common to be in one group.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum GroupKey {
    /// Any slot of a heap block of known shape.
    HeapBlock(Var),
    /// One field of a record of unknown shape.
    Field { record: Var, index: Atom, offset: i32 },
}

/// A read that can be grouped.
struct Candidate {
    key: GroupKey,
    /// What tells the reads of one group apart. It is 0 for [`GroupKey::Field`], where all read the same slot.
    slot: u32,
    /// Whether the slot exists wherever the object is in scope. A constructor's slots exist only where its tag is
    /// known.
    always_exists: bool,
}

/// Where a read has been put.
#[derive(Clone, Copy)]
struct Membership {
    /// An index into [`Grouping::groups`].
    group: usize,
    /// The variable of the group's first read of the same slot, which takes the place of this read's variable.
    representative: Var,
}

/// The groups of one function.
#[derive(Default)]
struct Grouping {
    groups: Vec<Group>,
    /// The membership of each read, by the variable that it defines.
    memberships: FxHashMap<Var, Membership>,
    /// The most recent group with each key, which is the only one that a further read may join.
    latest_groups: FxHashMap<GroupKey, usize>,
}

impl Grouping {
    fn find(function: &Function) -> Self {
        let tree = BlockTree::new(&function.body);
        let mut grouping = Self::default();
        for (block_number, block) in function.body.blocks().enumerate() {
            for statement in &block.statements {
                if let Stmt::Let(var, op) = statement
                    && let Some(candidate) = grouping.candidate(function, op)
                {
                    let group = grouping.choose_group(&candidate, block_number, &tree);
                    grouping.add_read(group, candidate.slot, *var, op);
                }
            }
        }
        grouping
    }

    /// Describes an operation that reads a slot of a heap block, and returns `None` for any other.
    fn candidate(&self, function: &Function, op: &Op) -> Option<Candidate> {
        match *op {
            Op::Field(Atom::Var(base), ref shape, slot) => {
                let base = self.representative(base);
                let always_exists = shape.is_product && function.rep(base) == RepAtom::POINTER;
                Some(Candidate { key: GroupKey::HeapBlock(base), slot, always_exists })
            }
            Op::Select(Place { base: Atom::Var(record), index, offset, label: Some(_), .. }) => {
                let record = self.representative(record);
                let always_exists = function.rep(record) == RepAtom::POINTER;
                Some(Candidate { key: GroupKey::Field { record, index, offset }, slot: 0, always_exists })
            }
            _ => None,
        }
    }

    /// Returns the index of the group for a read in the given block, after making that group's anchor contain the
    /// block.
    fn choose_group(&mut self, candidate: &Candidate, block_number: BlockNumber, tree: &BlockTree) -> usize {
        if let Some(&index) = self.latest_groups.get(&candidate.key) {
            let group = &mut self.groups[index];
            // A slot that may not exist is read early only where another slot of the same object is read already.
            if candidate.always_exists || tree.contains(group.anchor, block_number) {
                group.anchor = tree.common_ancestor(group.anchor, block_number);
                return index;
            }
        }
        let index = self.groups.len();
        self.groups.push(Group { anchor: block_number, reads: Vec::new() });
        self.latest_groups.insert(candidate.key, index);
        index
    }

    fn add_read(&mut self, group: usize, slot: u32, var: Var, op: &Op) {
        let reads = &mut self.groups[group].reads;
        let representative = match reads.iter().find(|read| read.slot == slot) {
            Some(earlier) => earlier.var,
            None => {
                reads.push(Read { slot, var, op: op.clone() });
                var
            }
        };
        self.memberships.insert(var, Membership { group, representative });
    }

    /// Returns the variable that stands for `var` once repeated reads are merged.
    fn representative(&self, var: Var) -> Var {
        self.memberships.get(&var).map_or(var, |membership| membership.representative)
    }

    /// Removes the grouped reads from a block, and emits the groups that are anchored in it. Such a group goes where
    /// its first read in the block was, or after the last statement if all its reads were in blocks further in.
    fn move_reads(&mut self, block: &mut Block, block_number: BlockNumber, anchored_groups: &[usize]) {
        for statement in std::mem::take(&mut block.statements) {
            if let Stmt::Let(var, _) = &statement
                && let Some(membership) = self.memberships.get(var)
            {
                let group = &mut self.groups[membership.group];
                if group.anchor == block_number {
                    group.emit_once(&mut block.statements);
                }
            } else {
                block.statements.push(statement);
            }
        }
        for &index in anchored_groups {
            self.groups[index].emit_once(&mut block.statements);
        }
    }
}
