//! Loads variables where they are first used, and provides the references that operations consume.

use rekind_ir::counted::{Address, Op, Stmt};
use rekind_ir::{Atom, RepAtom, Var, Width, ensure_stack};

use super::Inserter;
use super::environment::{Reference, ValueInfo};
use crate::uses::variables_among;

impl Inserter<'_, '_> {
    /// Returns an operand as the output names it, after loading it if need be.
    pub(super) fn operand(&mut self, atom: Atom) -> Atom {
        match atom {
            Atom::Var(var) => self.load(var).into(),
            constant => constant,
        }
    }

    pub(super) fn operands(&mut self, atoms: &[Atom]) -> Vec<Atom> {
        atoms.iter().map(|&atom| self.operand(atom)).collect()
    }

    pub(super) fn load_all(&mut self, atoms: &[Atom]) {
        for var in variables_among(atoms) {
            self.load(var);
        }
    }

    /// Emits the load of a variable unless the current path has done so, and returns the variable's name in the output.
    pub(super) fn load(&mut self, var: Var) -> Var {
        if let Some(binding) = self.environment.get_mut(var)
            && !binding.is_loaded
            && let Reference::BorrowedFromSlot { parent, slot } = binding.reference
        {
            binding.is_loaded = true;
            let base = ensure_stack(|| self.load(parent));
            self.emit(Stmt::Let(var, Op::Load(Address { base, index: None, offset: slot as i32, width: Width::Word })));
            // Once a number is loaded it no longer depends on its heap block, so the environment can forget it.
            if !self.is_counted(var) {
                self.environment.mark_dead(var);
            }
        }
        self.output_name(var)
    }

    pub(super) fn output_name(&self, var: Var) -> Var {
        self.aliases.get(&var).copied().unwrap_or(var)
    }

    /// Returns the sharpest representation by which to dup or drop a variable, or `None` if it needs neither.
    pub(super) fn rep_for_counting(&self, var: Var, info: &ValueInfo) -> Option<RepAtom> {
        match info {
            ValueInfo::Unknown => Some(self.function.rep(var)),
            ValueInfo::Immediate | ValueInfo::ArrayWithHole => None,
            ValueInfo::Pointer | ValueInfo::HeapBlock(_) => Some(RepAtom::POINTER),
        }
    }

    fn dup(&mut self, var: Var) {
        let name = self.load(var);
        if let Some(binding) = self.environment.get(var)
            && let Some(rep) = self.rep_for_counting(var, &binding.info)
        {
            self.emit(Stmt::Dup(name, rep));
        }
    }

    /// Loads the operands of one operation, and provides a reference for each of those that are `consumed`.
    ///
    /// An owned variable gives its own reference if it `dies` here, unless the same operation has also `borrowed` it.
    /// Every other reference comes from a dup.
    pub(super) fn consume(&mut self, consumed: &[Atom], borrowed: &[Atom], dies: impl Fn(Var) -> bool) {
        self.load_all(consumed);
        self.load_all(borrowed);

        let mut counted: Vec<Var> = variables_among(consumed).filter(|&var| self.is_counted(var)).collect();
        counted.sort_unstable();
        let mut moved = Vec::new();
        let mut dead_borrows = Vec::new();
        for occurrences in counted.chunk_by(|left, right| left == right) {
            let var = occurrences[0];
            let mut dups = occurrences.len();
            if dies(var) && !borrowed.contains(&var.into()) {
                if self.environment.is_owned(var) {
                    moved.push(var);
                    dups -= 1;
                } else {
                    dead_borrows.push(var);
                }
            }
            for _ in 0..dups {
                self.dup(var);
            }
        }

        // A dead borrow is marked first, so that it is not dupped again as the child of a variable that is moved.
        for var in dead_borrows {
            self.environment.mark_dead(var);
        }
        for var in moved {
            self.detach_children(var);
            self.environment.remove(var);
        }
    }

    /// Makes everything that is borrowed from `var` independent of it: a live object is dupped and becomes owned, a
    /// live number is loaded, and a dead variable is forgotten.
    pub(super) fn detach_children(&mut self, var: Var) {
        for child in self.environment.children(var) {
            let Some(binding) = self.environment.get(child) else { continue };
            if !binding.is_live {
                ensure_stack(|| self.detach_children(child));
                self.environment.remove(child);
            } else if self.is_counted(child) {
                self.dup(child);
                self.environment.make_owned(child);
            } else {
                self.load(child);
            }
        }
        self.environment.set_children(var, Vec::new());
    }
}
