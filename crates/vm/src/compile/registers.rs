//! Records what each register holds along one path through a function.
//!
//! Apart from being occupied, a register can be *reserved* for a parameter of an enclosing join or loop. It then goes
//! only to a variable that prefers it.

use std::collections::BTreeSet;

use rekind_ir::Var;

use crate::encoding::Reg;

/// What a register holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Occupant {
    Free,
    Variable(Var),
    /// The register is a temporary or a scratch word, and liveness never frees it.
    Pinned,
}

/// A state of the occupants to which [`Registers::restore`] can return.
#[derive(Clone, Copy)]
pub struct Checkpoint(usize);

/// One change of a register's occupant.
struct Change {
    reg: Reg,
    previous: Occupant,
}

/// The registers of one function's frame.
pub struct Registers {
    occupants: Vec<Occupant>,
    /// For each register, how many enclosing joins and loops have a parameter in it.
    reservations: Vec<u32>,
    /// The registers that are neither occupied nor reserved.
    available: BTreeSet<Reg>,
    occupied: BTreeSet<Reg>,
    /// The register that each variable was last put in.
    variable_registers: Vec<Option<Reg>>,
    /// The changes along the current path, which are undone to return to where paths part.
    undo_log: Vec<Change>,
}

impl Registers {
    pub fn new(variable_count: usize) -> Self {
        Self {
            occupants: Vec::new(),
            reservations: Vec::new(),
            available: BTreeSet::new(),
            occupied: BTreeSet::new(),
            variable_registers: vec![None; variable_count],
            undo_log: Vec::new(),
        }
    }

    /// Returns how many registers the function has used so far.
    pub fn frame_size(&self) -> usize {
        self.occupants.len()
    }

    /// Adds free registers until the frame has at least `size`.
    pub fn grow_to(&mut self, size: usize) {
        while self.occupants.len() < size {
            self.available.insert(Reg(self.occupants.len() as u32));
            self.occupants.push(Occupant::Free);
            self.reservations.push(0);
        }
    }

    /// Returns the number of the register after the highest that is occupied.
    pub fn end_of_occupied(&self) -> u32 {
        self.occupied.last().map_or(0, |reg| reg.0 + 1)
    }

    pub fn occupied(&self) -> &BTreeSet<Reg> {
        &self.occupied
    }

    pub fn occupant(&self, reg: Reg) -> Occupant {
        self.occupants.get(reg.index()).copied().unwrap_or(Occupant::Free)
    }

    /// Returns the register of a variable.
    pub fn of(&self, var: Var) -> Reg {
        self.variable_registers[var.index()].expect("a variable is defined before it is used")
    }

    /// Returns the lowest register that is neither occupied nor reserved, growing the frame if there is none.
    pub fn lowest_available(&mut self) -> Reg {
        if self.available.is_empty() {
            self.grow_to(self.frame_size() + 1);
        }
        *self.available.first().expect("a new register is available")
    }

    /// Gives a register a new occupant, until a checkpoint from before now is restored.
    pub fn set(&mut self, reg: Reg, occupant: Occupant) {
        self.undo_log.push(Change { reg, previous: self.occupant(reg) });
        self.set_without_logging(reg, occupant);
    }

    pub fn reserve(&mut self, reg: Reg) {
        self.grow_to(reg.index() + 1);
        self.reservations[reg.index()] += 1;
        self.update_sets(reg);
    }

    pub fn unreserve(&mut self, reg: Reg) {
        self.reservations[reg.index()] -= 1;
        self.update_sets(reg);
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint(self.undo_log.len())
    }

    /// Undoes every change of occupant since `checkpoint`. Reservations are not affected.
    pub fn restore(&mut self, checkpoint: Checkpoint) {
        for change in self.undo_log.split_off(checkpoint.0).into_iter().rev() {
            self.set_without_logging(change.reg, change.previous);
        }
    }

    fn set_without_logging(&mut self, reg: Reg, occupant: Occupant) {
        self.grow_to(reg.index() + 1);
        self.occupants[reg.index()] = occupant;
        if let Occupant::Variable(var) = occupant {
            self.variable_registers[var.index()] = Some(reg);
        }
        self.update_sets(reg);
    }

    /// Brings `occupied` and `available` up to date for one register.
    fn update_sets(&mut self, reg: Reg) {
        let is_free = self.occupant(reg) == Occupant::Free;
        if is_free {
            self.occupied.remove(&reg);
        } else {
            self.occupied.insert(reg);
        }
        if is_free && self.reservations[reg.index()] == 0 {
            self.available.insert(reg);
        } else {
            self.available.remove(&reg);
        }
    }
}
