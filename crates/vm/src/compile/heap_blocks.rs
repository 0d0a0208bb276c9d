//! Chooses the instructions that build and release heap blocks.
//!
//! A new narrow heap block is built by one instruction. A wide one, or one in a reuse token, is built by a store for
//! each slot. A slot whose representation is known only at run time is then added to the pointer mask or bitmap by a
//! `mark`.

use rekind_ir::counted::{Make, Release, Stmt};
use rekind_ir::{Atom, RepAtom, Shape, Var};
use rekind_runtime::object::MAX_NARROW_SLOTS;

use super::Compiler;
use super::registers::Occupant;
use crate::encoding::{Reg, SlotIndex, SlotMask};

impl Compiler<'_> {
    pub(super) fn make(&mut self, var: Var, make: &Make, statement: &Stmt) {
        match make.token {
            Some(token) => self.make_in_token(var, make, token, statement),
            None if is_wide(&make.shape) => self.make_wide(var, make),
            None => self.make_narrow(var, make, statement),
        }
    }

    fn make_in_token(&mut self, var: Var, make: &Make, token: Var, statement: &Stmt) {
        let cell = self.registers.of(token);
        if make.same_shape {
            self.store_slots(cell, make);
        } else {
            self.code.set_info(cell, make.shape.info());
            self.store_slots(cell, make);
            self.set_counted_slots(cell, &make.shape);
        }

        // The heap block takes over the token's register, unless liveness cannot tell that the token is dead.
        self.free_operands(statement);
        if self.registers.occupant(cell) == Occupant::Free {
            self.define_in(var, cell);
        } else {
            let to = self.define(var);
            self.code.copy(to, cell);
        }
    }

    fn make_wide(&mut self, var: Var, make: &Make) {
        let to = self.define(var);
        self.code.allocate(to, make.shape.info(), make.shape.words() as u32, make.site);
        self.store_slots(to, make);
        self.set_counted_slots(to, &make.shape);
    }

    fn make_narrow(&mut self, var: Var, make: &Make, statement: &Stmt) {
        let values = self.operands(make.slots.iter().flatten().copied());
        // Evidence is read after the result is written, so the result must not take a register that holds evidence.
        let to = if make.shape.is_static() { self.define_result(var, statement) } else { self.define(var) };
        let info = make.shape.info();
        match values[..] {
            [a] => self.code.make1(to, info, a, make.site),
            [a, b] => self.code.make2(to, info, a, b, make.site),
            [a, b, c] => self.code.make3(to, info, a, b, c, make.site),
            _ => self.code.make(to, info, &values, make.site),
        }
        self.set_counted_slots(to, &make.shape);
    }

    /// Stores each slot that the cell does not hold already.
    fn store_slots(&mut self, cell: Reg, make: &Make) {
        for (slot, value) in make.slots.iter().enumerate() {
            if let Some(value) = *value {
                self.store_slot(cell, SlotIndex(slot as i32), value);
            }
        }
    }

    /// Completes what the header's info says about which slots are counted. This stores the pointer bitmap of a wide
    /// heap block, and adds the slots whose representation is known only at run time.
    fn set_counted_slots(&mut self, heap_block: Reg, shape: &Shape) {
        if is_wide(shape) {
            for (index, bitmap_word) in shape.pointer_bitmap().enumerate() {
                let slot = SlotIndex((shape.slots.len() + index) as i32);
                self.store_slot(heap_block, slot, Atom::Int(bitmap_word as i64));
            }
        }
        for (slot, rep) in shape.slots.iter().enumerate() {
            if let RepAtom::Dynamic(evidence) = *rep {
                self.code.mark(heap_block, SlotIndex(slot as i32), self.registers.of(evidence));
            }
        }
    }

    pub(super) fn release(&mut self, release: &Release, statement: &Stmt) {
        let Release { ref shape, kept, site, .. } = *release;
        let heap_block = self.registers.of(release.object);
        let token = release.token.map(|token| self.define_result(token, statement));
        match token {
            Some(token) if is_wide(shape) => self.code.reuse_wide(token, heap_block, kept, site),
            Some(token) => self.code.reuse(token, heap_block, SlotMask(kept as u32), site),
            None if is_wide(shape) => self.code.release_wide(heap_block, kept),
            None => self.code.release(heap_block, SlotMask(kept as u32), shape.words() as u32),
        }
    }
}

/// Whether a heap block has too many slots for the pointer mask in its header.
fn is_wide(shape: &Shape) -> bool {
    shape.slots.len() > MAX_NARROW_SLOTS
}
