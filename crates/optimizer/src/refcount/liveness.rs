//! Looks ahead from each point of a function: which variables are still needed, which sizes of
//! cell may yet be built, and which loops may go round again.

use rustc_hash::{FxHashMap, FxHashSet};

use super::borrow::searched;
use rekind_ir::pure::{Block, End, Function, Op, Stmt};
use rekind_ir::{JumpLabel, RepAtom, Statement, Var, ensure_stack};

/// Sizes of cells in words, modulo 64.
#[derive(Clone, Copy, Default)]
pub struct Sizes(u64);

impl Sizes {
    pub fn contains(self, words: usize) -> bool {
        self.0 >> (words % 64) & 1 != 0
    }
}

/// Loops nested deeper than this count as one.
pub const DEEPEST_LOOP: u32 = 63;

/// The outlook of one block.
#[derive(Default)]
pub struct Outlook {
    /// The tracked variables that are live on entry, in order.
    pub live: Vec<Var>,
    /// For each statement, the tracked variables that it uses or defines and that are dead after it.
    pub dying: Vec<Vec<Var>>,
    /// Before each statement, and before the end.
    pub built: Vec<Sizes>,
    /// Bit `d` is set if the enclosing loop at depth `d` may go round again.
    pub repeats: u64,
    pub children: Vec<Outlook>,
}

impl Outlook {
    pub fn is_live(&self, var: Var) -> bool {
        self.live.binary_search(&var).is_ok()
    }

    /// What may be built once the loop that `bit` stands for is done.
    fn built_after(&self, bit: u64) -> Sizes {
        match self.repeats & bit {
            0 => self.built[0],
            _ => Sizes(self.children.iter().fold(0, |sizes, child| sizes | ensure_stack(|| child.built_after(bit)).0)),
        }
    }
}

#[derive(Clone, Default)]
struct Target {
    live: Vec<Var>,
    built: Sizes,
    repeats: u64,
}

struct Analysis<'f> {
    function: &'f Function,
    is_tracked: &'f [bool],
    holders: &'f [Option<Var>],
    targets: FxHashMap<JumpLabel, Target>,
    depth: u32,
    has_changed: bool,
}

pub fn outlook(function: &Function, is_tracked: &[bool], holders: &[Option<Var>]) -> Outlook {
    let mut analysis =
        Analysis { function, is_tracked, holders, targets: FxHashMap::default(), depth: 0, has_changed: false };
    loop {
        let outlook = analysis.block(&function.body);
        if !std::mem::take(&mut analysis.has_changed) {
            return outlook;
        }
    }
}

impl Analysis<'_> {
    fn block(&mut self, block: &Block) -> Outlook {
        let (after, children) = ensure_stack(|| self.end(&block.end));
        let mut live: FxHashSet<Var> = after.live.into_iter().collect();
        live.extend(block.end.atoms().iter().filter_map(|atom| atom.var()).filter(|var| self.is_tracked[var.index()]));
        let (mut dying, mut built) = (Vec::new(), vec![after.built]);
        for statement in block.statements.iter().rev() {
            let mut dead: Vec<Var> = Vec::new();
            dead.extend(
                statement.definitions().iter().filter(|&var| !live.remove(var) && self.is_tracked[var.index()]),
            );
            let mut note = |var: Var| dead.extend((self.is_tracked[var.index()] && live.insert(var)).then_some(var));
            statement.for_each_atom(|atom| atom.var().into_iter().for_each(&mut note));
            // A closure's code cannot drop a parameter before it has read the parameter's representation.
            if let (true, Stmt::Let(evidence, _)) = (self.function.uniform, statement) {
                self.function
                    .parameters
                    .iter()
                    .copied()
                    .filter(|&var| self.function.rep(var) == RepAtom::Dynamic(*evidence))
                    .for_each(note);
            }
            dying.push(dead);
            let size = if let Stmt::Let(_, Op::Make(shape, ..)) = statement { 1 << (shape.words() % 64) } else { 0 };
            built.push(Sizes(built[built.len() - 1].0 | size));
        }
        dying.reverse();
        built.reverse();
        let mut live: Vec<Var> = live.into_iter().collect();
        live.sort_unstable();
        Outlook { live, dying, built, repeats: after.repeats, children }
    }

    fn end(&mut self, end: &End) -> (Target, Vec<Outlook>) {
        let entry = |outlook: &Outlook, parameters: &[Var]| {
            let bound: FxHashSet<&Var> = parameters.iter().collect();
            let live = outlook.live.iter().filter(|var| !bound.contains(var)).copied().collect();
            Target { live, built: outlook.built[0], repeats: outlook.repeats }
        };
        match end {
            End::Return(_) | End::Unreachable => Default::default(),
            End::Jump(label, _) => (self.targets[label].clone(), Vec::new()),
            End::Switch(_) => {
                let children: Vec<Outlook> = end.children().map(|child| self.block(child)).collect();
                let mut all = Target::default();
                for child in &children {
                    all.live.extend(&child.live);
                    (all.built.0, all.repeats) = (all.built.0 | child.built[0].0, all.repeats | child.repeats);
                }
                (all, children)
            }
            End::Join(join) => {
                let body = self.block(&join.body);
                self.targets.insert(join.label, entry(&body, &join.parameters));
                let scope = self.block(&join.scope);
                (entry(&scope, &[]), vec![scope, body])
            }
            End::Loop(repeat) => {
                self.depth += 1;
                let bit = 1 << self.depth.min(DEEPEST_LOOP);
                self.targets.entry(repeat.label).or_default().repeats = bit;
                let body = self.block(&repeat.body);
                let outer_repeats = if self.depth <= DEEPEST_LOOP { body.repeats & !bit } else { body.repeats };
                self.depth -= 1;
                let mut live = entry(&body, &repeat.parameters).live;
                live.extend(searched(repeat, self.holders));
                live.sort_unstable();
                live.dedup();
                let again = self.targets.entry(repeat.label).or_default();
                self.has_changed |= again.live != live;
                again.live.clone_from(&live);
                (Target { live, built: body.built_after(bit), repeats: outer_repeats }, vec![body])
            }
        }
    }
}
