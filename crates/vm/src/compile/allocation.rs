//! Gives registers to operands and results, and frees the registers of variables that die.
//!
//! A variable keeps one register for as long as it lives. A new one takes its preferred register if that is free, and
//! else the lowest that is available.

use rekind_ir::counted::Stmt;
use rekind_ir::{Atom, Statement, Var};

use super::Compiler;
use super::liveness::Positions;
use super::registers::Occupant;
use crate::encoding::Reg;

/// Each block adds this many registers to the budget for scans, so that all scans together take linear time.
const SCAN_BUDGET_PER_BLOCK: usize = 64;
/// The budget for scans with which a function starts.
pub const INITIAL_SCAN_BUDGET: usize = 16 * SCAN_BUDGET_PER_BLOCK;

impl Compiler<'_> {
    /// Returns the register of an operand. A constant is first loaded into a temporary.
    pub(super) fn operand(&mut self, atom: Atom) -> Reg {
        if let Atom::Var(var) = atom {
            return self.registers.of(var);
        }
        let reg = self.new_temporary();
        self.load_if_constant(reg, atom);
        reg
    }

    pub(super) fn operands(&mut self, atoms: impl IntoIterator<Item = Atom>) -> Vec<Reg> {
        atoms.into_iter().map(|atom| self.operand(atom)).collect()
    }

    /// Returns the register of an operand that is a variable, and `None` for a constant.
    pub(super) fn register_if_variable(&self, atom: Atom) -> Option<Reg> {
        atom.var().map(|var| self.registers.of(var))
    }

    pub(super) fn load_if_constant(&mut self, to: Reg, atom: Atom) {
        match atom {
            Atom::Int(value) => self.code.constant(to, value),
            Atom::Float(bits) => self.code.constant_float(to, f64::from_bits(bits)),
            Atom::Var(_) => {}
        }
    }

    /// Takes a register for something other than a variable.
    pub(super) fn pin_register(&mut self) -> Reg {
        let reg = self.registers.lowest_available();
        self.registers.set(reg, Occupant::Pinned);
        reg
    }

    /// Takes a register that is freed with the operands of the current statement.
    pub(super) fn new_temporary(&mut self) -> Reg {
        let reg = self.pin_register();
        self.temporaries.push(reg);
        reg
    }

    /// Defines the result of a statement that is a single instruction. The register may be that of an operand that
    /// dies.
    pub(super) fn define_result(&mut self, var: Var, statement: &Stmt) -> Reg {
        self.free_operands(statement);
        self.define(var)
    }

    /// Defines a variable in a register that is free.
    pub(super) fn define(&mut self, var: Var) -> Reg {
        let reg = match self.preferences.register_for(var) {
            Some(preferred) if self.registers.occupant(preferred) == Occupant::Free => preferred,
            _ => self.registers.lowest_available(),
        };
        self.define_in(var, reg);
        reg
    }

    pub(super) fn define_in(&mut self, var: Var, reg: Reg) {
        self.definitions[var.index()] = self.rest.start;
        self.registers.set(reg, Occupant::Variable(var));
    }

    /// Whether a variable may be read in the code at `positions`, or in code that control reaches from there.
    pub(super) fn is_live(&self, var: Var, positions: &Positions) -> bool {
        self.liveness.is_live(var, self.definitions[var.index()], positions)
    }

    /// Frees the register of a variable that is dead after the current statement, unless it has been freed already.
    pub(super) fn free_if_dead(&mut self, var: Var) {
        let reg = self.registers.of(var);
        if self.registers.occupant(reg) == Occupant::Variable(var) && !self.is_live(var, &self.rest) {
            self.registers.set(reg, Occupant::Free);
        }
    }

    pub(super) fn free_temporaries(&mut self) {
        for reg in self.temporaries.drain(..) {
            self.registers.set(reg, Occupant::Free);
        }
    }

    /// Frees the temporaries of the current statement, and the registers of the variables that it is the last to use.
    pub(super) fn free_operands(&mut self, statement: &Stmt) {
        self.free_temporaries();
        statement.for_each_use(&mut |var| self.free_if_dead(var));
    }

    /// On entry to a block, scans the registers to free the variables that only other paths use. The scan is skipped if
    /// it is over budget, which only makes the frame larger.
    pub(super) fn free_dead_variables(&mut self) {
        self.scan_budget += SCAN_BUDGET_PER_BLOCK;
        let cost = self.registers.occupied().len();
        if cost > self.scan_budget {
            return;
        }
        self.scan_budget -= cost;
        let occupied: Vec<Reg> = self.registers.occupied().iter().copied().collect();
        for reg in occupied {
            if let Occupant::Variable(var) = self.registers.occupant(reg) {
                self.free_if_dead(var);
            }
        }
    }
}
