//! Reads all the slots of a block in one place, before any of them is used.
//!
//! That costs nothing, since counting loads a slot only where it is needed. It ends the block's life
//! early, so that in `{s with xs = Array.set i x s.xs}` the array has one owner when it is set.

use rustc_hash::FxHashMap;

use crate::outline::Outline;
use rekind_ir::pure::{Function, Op, Place, Stmt};
use rekind_ir::{Atom, RepAtom, Var};

/// Reads of one block, each of another slot, that can all be made in the block of code `anchor`.
struct Group {
    anchor: usize,
    reads: Vec<(u32, Var, Op)>,
}

#[derive(Default)]
struct Plan {
    groups: Vec<Group>,
    /// For each read, its group, and the variable that stands for its slot there.
    reads: FxHashMap<Var, (usize, Var)>,
}

pub fn hoist_fields(function: &mut Function) {
    let Plan { mut groups, reads } = Plan::of(function);
    let mut by_anchor: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
    groups.iter().enumerate().for_each(|(index, group)| by_anchor.entry(group.anchor).or_default().push(index));
    let rename =
        |atom: &mut Atom| *atom = atom.var().and_then(|var| reads.get(&var)).map_or(*atom, |&(_, first)| first.into());
    let mut number = 0;
    function.body.for_each_block_mut(|block| {
        let mut place = |index: usize, statements: &mut Vec<Stmt>| {
            if groups[index].anchor == number {
                statements.extend(groups[index].reads.drain(..).map(|(_, var, read)| Stmt::Let(var, read)));
            }
        };
        for statement in std::mem::take(&mut block.statements) {
            match &statement {
                Stmt::Let(var, _) if let Some(&(group, _)) = reads.get(var) => place(group, &mut block.statements),
                _ => block.statements.push(statement),
            }
        }
        by_anchor.remove(&number).into_iter().flatten().for_each(|index| place(index, &mut block.statements));
        block.statements.iter_mut().for_each(|statement| statement.for_each_atom_mut(rename));
        block.end.atoms_mut().iter_mut().for_each(rename);
        number += 1;
    });
}

impl Plan {
    fn of(function: &Function) -> Self {
        let (mut plan, outline) = (Self::default(), Outline::of(&function.body));
        let mut latest: FxHashMap<(Var, Option<(Atom, i32)>), usize> = FxHashMap::default();
        for (number, block) in function.body.blocks().enumerate() {
            for statement in &block.statements {
                let Stmt::Let(var, read) = statement else { continue };
                // A record of unknown shape has a group for each label, which only merges repeated reads.
                let (base, index, slot, is_sole) = match read {
                    Op::Field(Atom::Var(base), shape, slot) => (base, None, *slot, shape.sole),
                    Op::Select(Place { base: Atom::Var(base), index, offset, label: Some(_) }) => {
                        (base, Some((*index, *offset)), 0, true)
                    }
                    _ => continue,
                };
                let base = plan.reads.get(base).map_or(*base, |&(_, first)| first);
                // A constructor's slots exist only where its tag is known, so there a read moves up only to another.
                let is_always_there = is_sole && function.rep(base) == RepAtom::POINTER;
                let joins = |&group: &usize| is_always_there || outline.contains(plan.groups[group].anchor, number);
                let group = latest.get(&(base, index)).copied().filter(joins).unwrap_or(plan.groups.len());
                if group == plan.groups.len() {
                    plan.groups.push(Group { anchor: number, reads: Vec::new() });
                    latest.insert((base, index), group);
                }
                let Group { anchor, reads } = &mut plan.groups[group];
                *anchor = outline.around(*anchor, number);
                let first = reads.iter().find(|(other, ..)| *other == slot).map_or(*var, |&(_, first, _)| first);
                if first == *var {
                    reads.push((slot, *var, read.clone()));
                }
                plan.reads.insert(*var, (group, first));
            }
        }
        plan
    }
}
