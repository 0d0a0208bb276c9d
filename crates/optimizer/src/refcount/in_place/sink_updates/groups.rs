//! The code that is on its way down, and the block that is being rebuilt without it.

use rekind_ir::builder::Builder;
use rekind_ir::pure::{Op, Stmt};
use rekind_ir::{Atom, Var};

use crate::refcount::in_place::analysis::Position;
use crate::refcount::in_place::steps::Step;

/// The greatest size of the code that is on its way down at one time.
const MAX_SINKING_SIZE: usize = 128;

/// Steps that are linked by their results, and so sink together. No group uses a result of another.
#[derive(Clone, Default)]
pub struct Group {
    /// The steps, each with the position that it comes from.
    steps: Vec<(Position, Step)>,
    pub size: usize,
    operands: Vec<Var>,
    pub results: Vec<Var>,
    /// The old objects and their holders, below whose uses the group is to sink.
    pub awaited: Vec<Var>,
}

impl Group {
    fn absorb(&mut self, other: Self) {
        self.steps.extend(other.steps);
        self.size += other.size;
        self.operands.extend(other.operands);
        self.results.extend(other.results);
        self.awaited.extend(other.awaited);
    }

    pub fn defines_any(&self, vars: &[Var]) -> bool {
        vars.iter().any(|var| self.results.contains(var))
    }

    /// Whether the group uses a variable that it does not define.
    pub fn takes_from_outside(&self, var: Var) -> bool {
        self.operands.contains(&var) && !self.results.contains(&var)
    }

    /// Returns the array that the group unshares to get `unique`.
    pub fn original_of(&self, unique: Atom) -> Option<Atom> {
        self.steps.iter().find_map(|(_, step)| match *step {
            Step::Statement(Stmt::Let(var, Op::Unshare(original, _))) if unique == var.into() => Some(original),
            _ => None,
        })
    }
}

/// A block that is being rebuilt, and the groups that are sinking through it.
#[derive(Default)]
pub struct Output {
    pub builder: Builder<Stmt>,
    pub groups: Vec<Group>,
}

impl Output {
    /// Removes the groups that satisfy a condition, and returns them as one.
    fn merge_groups(&mut self, mut condition: impl FnMut(&Group) -> bool) -> Group {
        let mut merged = Group::default();
        for group in self.groups.extract_if(.., |group| condition(group)) {
            merged.absorb(group);
        }
        merged
    }

    /// Emits the groups that satisfy a condition, with their steps in the original order.
    pub fn emit_groups(&mut self, condition: impl FnMut(&Group) -> bool) {
        let mut steps = self.merge_groups(condition).steps;
        steps.sort_by_key(|&(position, _)| position);
        for (_, step) in steps {
            step.emit(&mut self.builder);
        }
    }

    pub fn defines_any(&self, vars: &[Var]) -> bool {
        self.groups.iter().any(|group| group.defines_any(vars))
    }

    /// Lets a step sink, together with the groups whose results it uses.
    pub fn sink(&mut self, position: Position, step: Step, operands: Vec<Var>, awaited: Vec<Var>) {
        let mut group = self.merge_groups(|group| group.defines_any(&operands));
        let results = step.results().to_vec();
        group.absorb(Group { size: step.size(), steps: vec![(position, step)], operands, results, awaited });
        self.groups.push(group);
        if self.groups.iter().map(|group| group.size).sum::<usize>() > MAX_SINKING_SIZE {
            self.emit_groups(|_| true);
        }
    }
}
