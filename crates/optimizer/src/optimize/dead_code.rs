//! Removes dead code and dead parameters of joins and loops, and sinks allocations and arithmetic
//! into the one branch that uses them.
//!
//! Blocks are numbered in pre-order and visited backwards. Each variable notes the innermost block
//! that contains all its uses so far.

use rustc_hash::FxHashMap;

use crate::outline::{Outline, Role};
use rekind_ir::pure::{Block, End, Function, Op, Stmt};
use rekind_ir::{Atom, JumpLabel, Statement, Var, ensure_stack};

pub fn eliminate_dead_code(function: &mut Function) {
    let mut sweeper = Sweeper {
        blocks: Outline::of(&function.body),
        homes: vec![None; function.variables.len()],
        pinned: function.evidence_variables(),
        kept: FxHashMap::default(),
        sunk: FxHashMap::default(),
    };
    remove_idle_loop_parameters(function);
    sweeper.block(&mut function.body, 0);
    let mut number = 0;
    function.body.for_each_block_mut(|block| {
        if let Some(statements) = sweeper.sunk.remove(&number) {
            block.statements.splice(..0, statements.into_iter().rev());
        }
        number += 1;
    });
}

struct Sweeper {
    blocks: Outline,
    homes: Vec<Option<usize>>,
    pinned: Vec<bool>,
    /// For each join whose body has been swept, which parameters remain.
    kept: FxHashMap<JumpLabel, Vec<bool>>,
    /// The statements that go to the front of a block, the last first.
    sunk: FxHashMap<usize, Vec<Stmt>>,
}

impl Sweeper {
    fn note_use(&mut self, var: Var, block: usize) {
        let home = &mut self.homes[var.index()];
        *home = Some(home.map_or(block, |home| self.blocks.around(home, block)));
    }

    fn is_used(&self, var: Var) -> bool {
        self.homes[var.index()].is_some() || self.pinned[var.index()]
    }

    fn block(&mut self, block: &mut Block, own: usize) {
        let children: Vec<usize> = self.blocks.children(own).collect();
        match &mut block.end {
            End::Join(join) => {
                ensure_stack(|| self.block(&mut join.body, children[1]));
                let kept: Vec<bool> = join.parameters.iter().map(|&parameter| self.is_used(parameter)).collect();
                retain(&mut join.parameters, &kept);
                self.kept.insert(join.label, kept);
                ensure_stack(|| self.block(&mut join.scope, children[0]));
            }
            End::Jump(label, arguments) => self.kept.get(label).into_iter().for_each(|kept| retain(arguments, kept)),
            end => end
                .children_mut()
                .rev()
                .zip(children.into_iter().rev())
                .for_each(|(child, number)| ensure_stack(|| self.block(child, number))),
        }
        block.end.atoms().iter().filter_map(|atom| atom.var()).for_each(|var| self.note_use(var, own));
        let mut remaining = Vec::with_capacity(block.statements.len());
        for statement in std::mem::take(&mut block.statements).into_iter().rev() {
            let home = match &statement {
                Stmt::Let(var, op) if !op.has_effect() && !self.is_used(*var) => continue,
                Stmt::Let(var, op @ (Op::Make(..) | Op::Closure(..) | Op::Scalar(_)))
                    if !op.has_effect() && !self.pinned[var.index()] =>
                {
                    self.homes[var.index()].map_or(own, |home| self.deepest_branch(home, own))
                }
                _ => own,
            };
            statement.for_each_use(&mut |var| self.note_use(var, home));
            if home == own { remaining.push(statement) } else { self.sunk.entry(home).or_default().push(statement) }
        }
        remaining.reverse();
        block.statements = remaining;
    }

    /// The innermost branch between `outer` and `home` that is in no loop of its own, or else `outer`.
    fn deepest_branch(&self, mut home: usize, outer: usize) -> usize {
        let mut found = None;
        while home > outer {
            match self.blocks.role(home) {
                Role::Branch => _ = found.get_or_insert(home),
                Role::LoopBody => found = None,
                Role::Plain => {}
            }
            home = self.blocks.parent(home);
        }
        found.unwrap_or(outer)
    }
}

fn retain<T>(items: &mut Vec<T>, kept: &[bool]) {
    let mut kept = kept.iter();
    items.retain(|_| kept.next().is_none_or(|&kept| kept));
}

/// A loop's parameter is idle if its only use is to be passed on as itself.
fn remove_idle_loop_parameters(function: &mut Function) {
    let mut is_used = vec![false; function.variables.len()];
    let mut parameters: FxHashMap<JumpLabel, Vec<Var>> = FxHashMap::default();
    for block in function.body.blocks() {
        block.statements.iter().for_each(|statement| statement.for_each_use(&mut |var| is_used[var.index()] = true));
        let own = match &block.end {
            End::Jump(label, _) => parameters.get(label),
            _ => None,
        };
        for (position, atom) in block.end.atoms().iter().enumerate() {
            if let Atom::Var(var) = atom {
                is_used[var.index()] |= own.is_none_or(|own| own[position] != *var);
            }
        }
        if let End::Loop(repeat) = &block.end {
            parameters.insert(repeat.label, repeat.parameters.clone());
        }
    }
    let kept = |label: &JumpLabel| -> Option<Vec<bool>> {
        Some(parameters.get(label)?.iter().map(|var| is_used[var.index()]).collect())
    };
    function.body.for_each_block_mut(|block| match &mut block.end {
        End::Jump(label, arguments) => kept(label).into_iter().for_each(|kept| retain(arguments, &kept)),
        End::Loop(repeat) => kept(&repeat.label).into_iter().for_each(|kept| {
            retain(&mut repeat.parameters, &kept);
            retain(&mut repeat.arguments, &kept);
        }),
        _ => {}
    });
}
