//! The code that moves references: loads, dups, releases and tokens.

use super::Counter;
use super::ledger::{Known, Source, Token};
use super::liveness::{DEEPEST_LOOP, Sizes};
use rekind_ir::counted::{Address, Op, Release, SlotSet, Stmt};
use rekind_ir::{Atom, RepAtom, Shape, Var, ensure_stack};

/// A block with more counted slots to drop than this is left to the runtime.
const MOST_INLINE_DROPS: usize = 2;

impl Counter<'_, '_> {
    /// The operand, ready for use.
    pub(super) fn read(&mut self, atom: Atom) -> Atom {
        atom.var().map_or(atom, |var| self.load(var).into())
    }

    pub(super) fn load(&mut self, var: Var) -> Var {
        if let Some(entry) = self.ledger.entries.get_mut(&var).filter(|entry| !entry.is_loaded)
            && let Source::Field(parent, slot) = entry.source
        {
            entry.is_loaded = true;
            let base = ensure_stack(|| self.load(parent));
            self.emit(Stmt::Let(var, Op::Load(Address { base, index: None, offset: slot as i32 })));
            // A number needs its block no longer.
            if !self.is_counted(var) {
                self.ledger.kill(var);
            }
        }
        self.name(var)
    }

    fn name(&self, var: Var) -> Var {
        self.aliases.get(&var).copied().unwrap_or(var)
    }

    pub(super) fn is_counted(&self, var: Var) -> bool {
        self.out.rep(var).may_be_counted()
    }

    /// `None` if there is nothing to count.
    fn counted_as(&self, var: Var, known: &Known) -> Option<RepAtom> {
        match known {
            Known::Nothing => Some(self.out.rep(var)),
            Known::Immediate | Known::Hollow => None,
            Known::Pointer | Known::Shape(_) => Some(RepAtom::POINTER),
        }
    }

    pub(super) fn dup(&mut self, var: Var) {
        let name = self.load(var);
        if let Some(rep) = self.ledger.entries.get(&var).and_then(|entry| self.counted_as(var, &entry.known)) {
            self.emit(Stmt::Dup(name, rep));
        }
    }

    /// Gives one reference for each of `consumed`, by moving the variable if it dies here and else by a dup.
    pub(super) fn consume(&mut self, consumed: &[Atom], borrowed: &[Atom], dies: impl Fn(Var) -> bool) {
        consumed.iter().chain(borrowed).for_each(|&atom| _ = self.read(atom));
        let mut vars: Vec<Var> =
            consumed.iter().filter_map(|atom| atom.var()).filter(|&var| self.is_counted(var)).collect();
        vars.sort_unstable();
        let (mut moved, mut dead) = (Vec::new(), Vec::new());
        for same in vars.chunk_by(|a, b| a == b) {
            let (var, is_last) = (same[0], dies(same[0]) && !borrowed.contains(&same[0].into()));
            let is_moved = is_last && self.ledger.is_owned(var);
            same.iter().skip(usize::from(is_moved)).for_each(|_| self.dup(var));
            if is_moved { moved.push(var) } else { dead.extend(is_last.then_some(var)) }
        }
        dead.into_iter().for_each(|var| self.ledger.kill(var));
        for var in moved {
            self.detach(var);
            self.ledger.entries.remove(&var);
        }
    }

    /// Makes all that is borrowed from a variable independent of it.
    fn detach(&mut self, var: Var) {
        for child in self.children(var) {
            match self.ledger.entries.get(&child).map(|entry| entry.is_live) {
                Some(true) if self.is_counted(child) => {
                    self.dup(child);
                    self.ledger.make_owner(child);
                }
                Some(true) => _ = self.load(child),
                Some(false) => {
                    ensure_stack(|| self.detach(child));
                    self.ledger.entries.remove(&child);
                }
                None => {}
            }
        }
        self.ledger.entries.entry(var).and_modify(|entry| entry.children.clear());
    }

    fn children(&self, var: Var) -> Vec<Var> {
        self.ledger.entries.get(&var).map_or(Vec::new(), |entry| entry.children.clone())
    }

    /// Releases all that lingers. `built` holds the sizes that a token may yet be wanted for.
    pub(super) fn settle(&mut self, built: Sizes) {
        self.release_all(built);
        self.free_unwanted(built);
    }

    pub(super) fn release_all(&mut self, built: Sizes) {
        while let Some(var) = self.ledger.lingering.pop() {
            self.release(var, built);
        }
    }

    /// Releases what has no reason to linger. Before a switch, where the release would be copied
    /// into each case, numbers that are yet to be loaded are no reason.
    pub(super) fn release_idle(&mut self, built: Sizes, before_switch: bool) {
        for var in std::mem::take(&mut self.ledger.lingering) {
            let entry = &self.ledger.entries[&var];
            let is_reusable = matches!(&entry.known, Known::Shape(shape) if built.contains(shape.words()));
            let lends = entry.children.iter().any(|&child| !before_switch || self.is_counted(child));
            if is_reusable || lends { self.ledger.lingering.push(var) } else { self.release(var, built) }
        }
    }

    fn release(&mut self, var: Var, built: Sizes) {
        let known = self.ledger.entries[&var].known.clone();
        match &known {
            Known::Shape(shape) => self.release_block(var, shape, built),
            _ => {
                self.detach(var);
                if let Some(rep) = self.counted_as(var, &known) {
                    self.emit(Stmt::Drop(self.name(var), rep));
                }
            }
        }
        self.ledger.entries.remove(&var);
    }

    fn release_block(&mut self, var: Var, shape: &std::rc::Rc<Shape>, built: Sizes) {
        let mut kept: SlotSet = 0;
        let mut others = Vec::new();
        for child in self.children(var) {
            match self.ledger.entries[&child].source {
                Source::Field(_, slot)
                    if self.is_counted(child) && kept >> slot & 1 == 0 && self.is_worth_keeping(child, built) =>
                {
                    self.load(child);
                    self.ledger.make_owner(child);
                    kept |= 1 << slot;
                }
                _ => others.push(child),
            }
        }
        self.ledger.entries.entry(var).and_modify(|entry| entry.children = others);
        self.detach(var);
        let block = self.name(var);
        let token = (built.contains(shape.words()) && self.loop_depth < DEEPEST_LOOP)
            .then(|| self.out.new_var(RepAtom::INT, None));
        let dropped =
            shape.slots.iter().filter(|slot| slot.may_be_counted()).count().saturating_sub(kept.count_ones() as usize);
        if token.is_none() && kept == 0 && dropped > MOST_INLINE_DROPS {
            return self.emit(Stmt::Drop(block, RepAtom::POINTER));
        }
        self.emit(Stmt::Release(Release { block, shape: shape.clone(), kept, token, copied: 0, site: self.out.site }));
        self.ledger.tokens.extend(token.map(|token| Token {
            var: token,
            block: var,
            shape: shape.clone(),
            loop_depth: self.loop_depth,
        }));
    }

    /// A dead slot is kept only to be released in turn: for its own counted slots, or for its cell.
    fn is_worth_keeping(&self, var: Var, built: Sizes) -> bool {
        let entry = &self.ledger.entries[&var];
        entry.is_live
            || entry.children.iter().any(|&child| self.is_counted(child))
            || matches!(&entry.known, Known::Shape(shape) if built.contains(shape.words()))
    }

    /// A token from outside a loop must last until the loop is done.
    pub(super) fn is_usable(&self, token: &Token) -> bool {
        self.repeats >> token.loop_depth >> 1 == 0
    }

    pub(super) fn free_unwanted(&mut self, built: Sizes) {
        self.free_tokens(|this, token| this.is_usable(token) && !built.contains(token.shape.words()));
    }

    pub(super) fn free_tokens(&mut self, is_freed: impl Fn(&Self, &Token) -> bool) {
        for token in std::mem::take(&mut self.ledger.tokens) {
            if is_freed(self, &token) {
                self.emit(Stmt::Free(token.var, token.shape.words()))
            } else {
                self.ledger.tokens.push(token)
            }
        }
    }
}
