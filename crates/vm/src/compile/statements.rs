//! Chooses the instructions for each statement.
//!
//! A method that compiles part of a statement also gets the whole `statement`, so that it can free the operands that
//! die there before it chooses a register for the result.

use rekind_ir::counted::{Address, Op, Stmt};
use rekind_ir::{Atom, RepAtom, Var, Width};
use rekind_runtime::native::{MAX_NATIVE_ARGUMENTS, Native};
use rekind_runtime::{Rep, Site};

use super::Compiler;
use crate::encoding::{Reg, SlotIndex};

impl Compiler<'_> {
    pub(super) fn statement(&mut self, statement: &Stmt) {
        match *statement {
            Stmt::Let(var, ref op) => self.operation(var, op, statement),
            Stmt::Call(ref call) => self.call(call, statement),
            Stmt::Store(address, value) => self.store(address, value),
            Stmt::SetGlobal(global, value) => {
                let value = self.operand(value);
                self.code.set_global(global, value);
            }
            Stmt::Dup(var, rep) => self.dup(var, rep),
            Stmt::Drop(var, rep) => self.drop(var, rep),
            Stmt::Release(ref release) => self.release(release, statement),
            Stmt::Free(token, words) => self.code.free(self.registers.of(token), words as u32),
            Stmt::Retag(array, rep) => {
                let evidence = self.operand(rep.evidence());
                self.code.mark_elements(self.registers.of(array), evidence);
            }
            Stmt::SetCaller(site) => self.code.enter(site),
            Stmt::ConsumeFuel(site) => self.code.burn(site),
            Stmt::CheckDepth(depth, site) => self.code.check_depth(self.registers.of(depth), site),
        }
    }

    fn operation(&mut self, var: Var, op: &Op, statement: &Stmt) {
        match *op {
            Op::Scalar(scalar) => self.scalar(var, scalar, statement),
            Op::Load(address) => self.load(var, address, statement),
            Op::Global(global) => {
                let to = self.define(var);
                self.code.global(to, global);
            }
            Op::Tag(heap_block) => {
                let heap_block = self.registers.of(heap_block);
                let to = self.define_result(var, statement);
                self.code.tag(to, heap_block);
            }
            Op::Code(function) => {
                let to = self.define(var);
                self.code.code(to, function.into());
            }
            Op::Scratch => {
                let word = self.scratch_registers.pop().expect("a register is pinned for each scratch word");
                let to = self.define(var);
                self.code.scratch(to, word);
            }
            Op::Make(ref make) => self.make(var, make, statement),
            Op::Unshare(object, site) => {
                let object = self.registers.of(object);
                let to = self.define_result(var, statement);
                self.code.unshare(to, object, site);
            }
            Op::Native(native, ref arguments, site) => self.native(var, native, arguments, site, statement),
        }
    }

    fn load(&mut self, var: Var, address: Address, statement: &Stmt) {
        let base = self.registers.of(address.base);
        let index = address.index.map(|index| self.registers.of(index));
        let to = self.define_result(var, statement);
        match index {
            Some(index) if address.width != Width::Word => self.code.load_element(to, base, index),
            Some(index) => self.code.load_at(to, base, index, SlotIndex(address.offset)),
            None => self.code.load(to, base, SlotIndex(address.offset)),
        }
    }

    fn store(&mut self, address: Address, value: Atom) {
        let base = self.registers.of(address.base);
        match address.index {
            Some(index) => {
                let value = self.operand(value);
                let index = self.registers.of(index);
                if address.width == Width::Word {
                    self.code.store_at(base, index, SlotIndex(address.offset), value);
                } else {
                    self.code.store_element(base, index, value);
                }
            }
            None => self.store_slot(base, SlotIndex(address.offset), value),
        }
    }

    pub(super) fn store_slot(&mut self, object: Reg, slot: SlotIndex, value: Atom) {
        match value.word() {
            Some(word) => self.code.store_const(object, slot, word as i64),
            None => {
                let value = self.operand(value);
                self.code.store(object, slot, value);
            }
        }
    }

    fn dup(&mut self, var: Var, rep: RepAtom) {
        match rep {
            RepAtom::Known(Rep::Int | Rep::Float | Rep::Byte) => {}
            RepAtom::POINTER => self.code.dup(self.registers.of(var)),
            RepAtom::MIXED => self.code.dup_mixed(self.registers.of(var)),
            RepAtom::Dynamic(evidence) => self.code.dup_as(self.registers.of(var), self.registers.of(evidence)),
        }
    }

    fn drop(&mut self, var: Var, rep: RepAtom) {
        match rep {
            RepAtom::Known(Rep::Int | Rep::Float | Rep::Byte) => {}
            RepAtom::POINTER | RepAtom::MIXED => self.code.drop(self.registers.of(var)),
            RepAtom::Dynamic(evidence) => self.code.drop_as(self.registers.of(var), self.registers.of(evidence)),
        }
    }

    fn native(&mut self, var: Var, native: &'static Native, arguments: &[Atom], site: Site, statement: &Stmt) {
        let arguments = self.operands(arguments.iter().copied());
        // Every native function is passed five words, and even those that it ignores must be initialised.
        let padding = match arguments.first() {
            Some(&first) => first,
            None => self.operand(Atom::Int(0)),
        };
        let mut padded = [padding; MAX_NATIVE_ARGUMENTS];
        padded[..arguments.len()].copy_from_slice(&arguments);
        let [a, b, c, d, e] = padded;
        let to = self.define_result(var, statement);
        self.code.native(to, native, a, b, c, d, e, site);
    }
}
