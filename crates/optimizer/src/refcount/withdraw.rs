//! In-place update through an array: `Array.set i (f (Array.at i a)) a` becomes `Array.update i f a`.
//!
//! The element is taken out of the array before `f` instead of after, and so has one owner. That is
//! sound where every path from there fails or comes to the `set`. It also must not find the array
//! shared where the `set` would not, so the code between may use no object that could hold the array.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::outline::Outline;
use rekind_ir::pure::{Block, End, Function, Op, Place, Stmt};
use rekind_ir::{Atom, JumpLabel, Statement, Var, ensure_stack};

/// Each costs a walk over the function.
const MOST_WITHDRAWALS: usize = 32;
/// How many steps a read may be from its `set`, and how many blocks a step may hold.
const FARTHEST: usize = 200;

pub fn withdraw_elements(function: &mut Function) {
    if !function.body.all_statements().any(|statement| matches!(statement, Stmt::Let(_, Op::Unshare(..)))) {
        return;
    }
    let (outline, mut done) = (Outline::of(&function.body), FxHashSet::default());
    while done.len() < MOST_WITHDRAWALS {
        let mut search = Search { function, outline: &outline, done: &done, path: Vec::new() };
        let Some(plan) = search.block(&function.body, 0, 0) else { break };
        done.insert(plan.taken);
        plan.apply(function, &outline);
    }
}

/// A block's number, and a position among its statements.
type Spot = (usize, usize);

/// One step on the way to a statement.
enum Step<'f> {
    Statement(&'f Stmt),
    /// A join's scope with the join's parameters, or an arm that fails.
    Aside(&'f Block, &'f [Var]),
}

struct Search<'f> {
    function: &'f Function,
    outline: &'f Outline,
    done: &'f FxHashSet<Var>,
    path: Vec<(Spot, Step<'f>)>,
}

/// The two statements that unshare an array and take an element move up.
struct Plan {
    from: Spot,
    to: Spot,
    taken: Var,
    /// The element as it was read before, and the reads of its slots that come before `to`.
    element: Var,
    reads: Vec<(Var, Op)>,
}

impl<'f> Search<'f> {
    /// From the step `straight` on, control that does not fail follows the path.
    fn block(&mut self, block: &'f Block, own: usize, straight: usize) -> Option<Plan> {
        for (position, statement) in block.statements.iter().enumerate() {
            if let Some(plan) = self.plan(&block.statements[position..], (own, position), straight) {
                return Some(plan);
            }
            self.path.push(((own, position), Step::Statement(statement)));
        }
        let (here, children) = (self.path.len(), block.end.children().collect::<Vec<_>>());
        self.outline.children(own).enumerate().find_map(|(index, number)| {
            let aside = match (&block.end, &children[..]) {
                (End::Switch(_), [_, _]) if comes_to(children[1 - index], None) => {
                    Some(Step::Aside(children[1 - index], &[]))
                }
                (End::Join(join), _) if index == 1 && comes_to(&join.scope, Some(join.label)) => {
                    Some(Step::Aside(&join.scope, &join.parameters))
                }
                _ => None,
            };
            let straight = if aside.is_some() { straight } else { here };
            self.path.truncate(here);
            self.path.extend(aside.map(|aside| ((own, block.statements.len()), aside)));
            ensure_stack(|| self.block(children[index], number, straight))
        })
    }

    fn plan(&self, ahead: &[Stmt], from: Spot, straight: usize) -> Option<Plan> {
        let &[Stmt::Let(unshared, Op::Unshare(array, _)), Stmt::Let(taken, Op::Take(place)), ..] = ahead else {
            return None;
        };
        if place.base != unshared.into() || self.done.contains(&taken) || !self.function.rep(taken).may_be_counted() {
            return None;
        }
        let steps = || self.path.iter().map(|(_, step)| step).enumerate();
        let (read, element) = steps().rev().take(FARTHEST).find_map(|(at, step)| match step {
            Step::Statement(Stmt::Let(var, Op::Select(read))) if *read == (Place { base: array, ..place }) => {
                Some((at, *var))
            }
            _ => None,
        })?;
        let mut harmless = Harmless { function: self.function, vars: FxHashSet::from_iter([element]) };
        let obstacles = steps().skip(read + 1).filter(|(_, step)| !harmless.admits(step));
        let start = obstacles.fold(straight.max(read + 1), |start, (at, _)| start.max(at + 1));
        let mut parts = FxHashSet::from_iter([Atom::Var(element)]);
        let reads = self.path[read..start].iter().filter_map(|(_, step)| match step {
            Step::Statement(Stmt::Let(var, op @ Op::Field(base, ..))) if parts.contains(base) => {
                parts.insert((*var).into());
                Some((*var, op.clone()))
            }
            _ => None,
        });
        Some(Plan { from, to: self.path.get(start)?.0, taken, element, reads: reads.collect() })
    }
}

/// Whether each path through a small piece of code fails, or jumps to `exit`.
fn comes_to(code: &Block, exit: Option<JumpLabel>) -> bool {
    let mut labels: Vec<JumpLabel> = exit.into_iter().collect();
    code.blocks().enumerate().all(|(count, block)| {
        labels.extend(block.end.declaration().map(|(label, _)| label));
        match &block.end {
            End::Return(_) => false,
            End::Jump(label, _) => labels.contains(label),
            _ => count < FARTHEST,
        }
    })
}

/// The objects that cannot keep the array shared for a while: the element, and what is made from such objects.
struct Harmless<'f> {
    function: &'f Function,
    vars: FxHashSet<Var>,
}

impl Harmless<'_> {
    fn includes(&self, atom: Atom) -> bool {
        atom.var().is_none_or(|var| self.vars.contains(&var) || !self.function.rep(var).may_be_counted())
    }

    fn admits(&mut self, step: &Step) -> bool {
        match *step {
            Step::Statement(statement) => self.admits_statement(statement),
            Step::Aside(code, results) => {
                let is_admitted = code.blocks().all(|block| {
                    self.vars.extend(block.end.declaration().into_iter().flat_map(|(_, parameters)| parameters));
                    block.statements.iter().all(|statement| self.admits_statement(statement))
                        && block.end.atoms().iter().all(|&atom| self.includes(atom))
                });
                self.vars.extend(results.iter().filter(|_| is_admitted));
                is_admitted
            }
        }
    }

    fn admits_statement(&mut self, statement: &Stmt) -> bool {
        let mut is_closed = true;
        statement.for_each_atom(|atom| is_closed &= self.includes(atom));
        self.vars.extend(statement.definitions().iter().filter(|_| is_closed));
        // What is only stored lives as long either way.
        match statement {
            Stmt::Let(_, Op::Make(..)) => true,
            Stmt::Let(_, Op::Put(place, _)) => self.includes(place.base),
            _ => is_closed,
        }
    }
}

impl Plan {
    fn apply(self, function: &mut Function, outline: &Outline) {
        let mut names: FxHashMap<Atom, Atom> = FxHashMap::from_iter([(self.element.into(), self.taken.into())]);
        let mut reread = |(old, op): (Var, Op)| {
            let new = function.new_var(function.rep(old), function.variables[old.index()].name.clone());
            names.insert(old.into(), new.into());
            Stmt::Let(new, op)
        };
        let mut moved: Vec<Stmt> = self.reads.into_iter().map(&mut reread).collect();
        let mut numbers = 0..;
        function.body.for_each_block_mut(|block| {
            if numbers.next() == Some(self.from.0) {
                moved.splice(..0, block.statements.drain(self.from.1..self.from.1 + 2));
            }
        });
        let rename = |atom: &mut Atom| *atom = names.get(atom).copied().unwrap_or(*atom);
        let mut numbers = 0..;
        function.body.for_each_block_mut(|block| {
            let Some(number) = numbers.next().filter(|&number| outline.contains(self.to.0, number)) else { return };
            let mut first = 0;
            if number == self.to.0 {
                block.statements.splice(self.to.1..self.to.1, moved.drain(..));
                first = self.to.1 + 2;
            }
            block.statements[first..].iter_mut().for_each(|statement| statement.for_each_atom_mut(rename));
            block.end.atoms_mut().iter_mut().for_each(rename);
        });
    }
}
