//! Chooses instructions for statements, most of which are about blocks and their counts.

use rekind_ir::counted::{Address, Make, Op, Release, Stmt};
use rekind_ir::{Atom, RepAtom, Var};
use rekind_runtime::object::MAX_NARROW_SLOTS;

use super::Compiler;
use super::registers::Holder;
use crate::encoding::{Mask, Reg, Slot};

impl Compiler<'_> {
    pub(super) fn statement(&mut self, statement: &Stmt) {
        let home = |var: &Var| self.registers.home(*var);
        match statement {
            Stmt::Let(var, op) => self.operation(*var, op, statement),
            Stmt::Call(call) => self.call(call, statement),
            Stmt::Store(Address { base, index: None, offset }, value) => self.store(home(base), *offset, *value),
            Stmt::Store(Address { base, index: Some(index), offset }, value) => {
                let (base, index, value) = (home(base), home(index), self.operand(*value));
                self.code.store_at(base, index, Slot(*offset), value);
            }
            Stmt::SetGlobal(global, value) => {
                let value = self.operand(*value);
                self.code.set_global(*global, value);
            }
            Stmt::Dup(_, RepAtom::INT | RepAtom::FLOAT) | Stmt::Drop(_, RepAtom::INT | RepAtom::FLOAT) => {}
            Stmt::Dup(var, RepAtom::POINTER) => self.code.dup(home(var)),
            Stmt::Dup(var, RepAtom::MIXED) => self.code.dup_mixed(home(var)),
            Stmt::Dup(var, RepAtom::Dynamic(rep)) => self.code.dup_as(home(var), home(rep)),
            Stmt::Drop(var, RepAtom::POINTER | RepAtom::MIXED) => self.code.drop(home(var)),
            Stmt::Drop(var, RepAtom::Dynamic(rep)) => self.code.drop_as(home(var), home(rep)),
            Stmt::Release(release) => self.release(release, statement),
            Stmt::Free(token, words) => self.code.free(home(token), *words as u32),
            Stmt::Retag(array, rep) => {
                let (array, rep) = (home(array), self.operand(rep.evidence()));
                self.code.mark_elements(array, rep);
            }
            Stmt::Enter(site) => self.code.enter(*site),
            Stmt::Burn(site) => self.code.burn(*site),
            Stmt::CheckDepth(depth, site) => self.code.check_depth(home(depth), *site),
        }
    }

    fn operation(&mut self, var: Var, op: &Op, statement: &Stmt) {
        match *op {
            Op::Scalar(scalar) => self.scalar(var, scalar, statement),
            Op::Load(Address { base, index, offset }) => {
                let (base, index) = (self.operand(base), index.map(|index| self.operand(index)));
                let to = self.result(var, statement);
                match index {
                    Some(index) => self.code.load_at(to, base, index, Slot(offset)),
                    None => self.code.load(to, base, Slot(offset)),
                }
            }
            Op::Global(global) => {
                let to = self.define(var);
                self.code.global(to, global);
            }
            Op::Tag(block) => {
                let (block, to) = (self.operand(block), self.result(var, statement));
                self.code.tag(to, block);
            }
            Op::Code(function) => {
                let to = self.define(var);
                self.code.code(to, function.into());
            }
            Op::Scratch => {
                let (to, word) = (self.define(var), self.scratch_words.pop().expect("each scratch has its word"));
                self.code.scratch(to, word);
            }
            Op::Make(ref make) => self.make(var, make, statement),
            Op::Unshare(object, site) => {
                let (object, to) = (self.operand(object), self.result(var, statement));
                self.code.unshare(to, object, site);
            }
            Op::Native(native, ref arguments, site) => {
                let arguments = self.operands(arguments.iter().copied());
                // The function is passed five words, so those that it ignores must be set too.
                let spare = arguments.first().copied().unwrap_or_else(|| self.operand(Atom::Int(0)));
                let [a, b, c, d, e] = std::array::from_fn(|index| arguments.get(index).copied().unwrap_or(spare));
                let to = self.result(var, statement);
                self.code.native(to, native, a, b, c, d, e, site);
            }
        }
    }

    fn store(&mut self, block: Reg, slot: i32, value: Atom) {
        match value.word() {
            Some(word) => self.code.store_const(block, Slot(slot), word as i64),
            None => {
                let value = self.operand(value);
                self.code.store(block, Slot(slot), value);
            }
        }
    }

    fn make(&mut self, var: Var, make: &Make, statement: &Stmt) {
        let (info, site) = (make.shape.info(), make.site);
        if let Some(token) = make.token {
            let cell = self.operand(token);
            if !make.same_shape {
                self.code.set_info(cell, info);
            }
            self.fill(cell, make, !make.same_shape);
            self.free_operands(statement);
            if self.registers.holder(cell) == Holder::Free {
                self.define_in(var, cell);
            } else {
                let to = self.define(var);
                self.code.copy(to, cell);
            }
        } else if make.slots.len() > MAX_NARROW_SLOTS {
            let to = self.define(var);
            self.code.allocate(to, info, make.shape.words() as u32, site);
            self.fill(to, make, true);
        } else {
            let slots = self.operands(make.slots.iter().flatten().copied());
            // Evidence is read after the result is written.
            let to = if make.shape.is_static() { self.result(var, statement) } else { self.define(var) };
            match slots[..] {
                [a] => self.code.make1(to, info, a, site),
                [a, b] => self.code.make2(to, info, a, b, site),
                [a, b, c] => self.code.make3(to, info, a, b, c, site),
                _ => self.code.make(to, info, &slots, site),
            }
            self.mark_dynamic_slots(to, make);
        }
    }

    /// Stores the slots of a cell whose info is set, and their marks unless the cell has them.
    fn fill(&mut self, cell: Reg, make: &Make, with_marks: bool) {
        for (slot, value) in make.slots.iter().enumerate() {
            value.iter().for_each(|&value| self.store(cell, slot as i32, value));
        }
        if with_marks {
            if make.slots.len() > MAX_NARROW_SLOTS {
                for (part, marks) in make.shape.marks().enumerate() {
                    self.store(cell, (make.slots.len() + part) as i32, Atom::Int(marks as i64));
                }
            }
            self.mark_dynamic_slots(cell, make);
        }
    }

    fn mark_dynamic_slots(&mut self, block: Reg, make: &Make) {
        for (slot, rep) in make.shape.slots.iter().enumerate() {
            if let RepAtom::Dynamic(rep) = *rep {
                self.code.mark(block, Slot(slot as i32), self.registers.home(rep));
            }
        }
    }

    fn release(&mut self, release: &Release, statement: &Stmt) {
        let Release { kept, site, .. } = *release;
        let block = self.operand(release.block);
        let token = release.token.map(|token| self.result(token, statement));
        match (token, release.shape.slots.len() > MAX_NARROW_SLOTS) {
            (None, false) => self.code.release(block, Mask(kept as u32), release.shape.words() as u32),
            (Some(token), false) => self.code.reuse(token, block, Mask(kept as u32), site),
            (None, true) => self.code.release_wide(block, kept),
            (Some(token), true) => self.code.reuse_wide(token, block, kept, site),
        }
    }
}
