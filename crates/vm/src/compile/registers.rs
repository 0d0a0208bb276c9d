//! Which register holds which variable, along one path through a function.
//!
//! A variable keeps its register while it lives. A new one takes the lowest that is free, unless
//! it is on its way to a parameter of a join, a loop or a tail call: it then takes that
//! parameter's, which saves a move.

use std::collections::BTreeSet;

use rekind_ir::counted::{End, Function, Op, Stmt};
use rekind_ir::{Atom, Var};

use super::all_arguments;
use crate::encoding::Reg;

/// How many moves ahead a preference is followed.
const MAX_PREFERENCE_STEPS: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Holder {
    Free,
    Variable(Var),
    /// A constant operand or a scratch word, which no sweep may free.
    Pinned,
}

#[derive(Clone, Copy)]
enum Preference {
    None,
    Register(Reg),
    SameAs(Var),
}

pub struct Registers {
    holders: Vec<Holder>,
    /// For each register, how many enclosing joins and loops have a parameter in it.
    reservations: Vec<u32>,
    /// Those that are neither held nor reserved.
    available: BTreeSet<Reg>,
    held: BTreeSet<Reg>,
    homes: Vec<Option<Reg>>,
    preferences: Vec<Preference>,
    /// Each change of a holder with the holder before, to return to where paths part.
    trail: Vec<(Reg, Holder)>,
}

impl Registers {
    pub fn new(function: &Function) -> Self {
        Self {
            holders: Vec::new(),
            reservations: Vec::new(),
            available: BTreeSet::new(),
            held: BTreeSet::new(),
            homes: vec![None; function.variables.len()],
            preferences: preferences(function),
            trail: Vec::new(),
        }
    }

    /// How many registers the function has used.
    pub fn frame_size(&self) -> usize {
        self.holders.len()
    }

    pub fn grow_to(&mut self, size: usize) {
        while self.holders.len() < size {
            self.available.insert(Reg(self.holders.len() as u32));
            self.holders.push(Holder::Free);
            self.reservations.push(0);
        }
    }

    /// The register after the last that is held.
    pub fn top(&self) -> u32 {
        self.held.last().map_or(0, |reg| reg.0 + 1)
    }

    pub fn held(&self) -> &BTreeSet<Reg> {
        &self.held
    }

    pub fn holder(&self, reg: Reg) -> Holder {
        self.holders.get(reg.0 as usize).copied().unwrap_or(Holder::Free)
    }

    pub fn home(&self, var: Var) -> Reg {
        self.homes[var.index()].expect("a variable is defined before it is used")
    }

    /// Tells the variables that flow into a parameter where it will be.
    pub fn announce(&mut self, parameter: Var, reg: Reg) {
        self.preferences[parameter.index()] = Preference::Register(reg);
    }

    pub fn preferred(&self, mut var: Var) -> Option<Reg> {
        for _ in 0..MAX_PREFERENCE_STEPS {
            match self.preferences[var.index()] {
                Preference::None => break,
                Preference::Register(reg) => return Some(reg),
                Preference::SameAs(other) => var = other,
            }
        }
        None
    }

    pub fn lowest_available(&mut self) -> Reg {
        if self.available.is_empty() {
            self.grow_to(self.holders.len() + 1);
        }
        *self.available.first().expect("a register was added")
    }

    /// A free register for a new variable.
    pub fn choose(&mut self, var: Var) -> Reg {
        let preferred = self.preferred(var).filter(|&reg| self.holder(reg) == Holder::Free);
        preferred.unwrap_or_else(|| self.lowest_available())
    }

    pub fn set(&mut self, reg: Reg, holder: Holder) {
        self.trail.push((reg, self.holder(reg)));
        self.replace(reg, holder);
    }

    pub fn reserve(&mut self, reg: Reg) {
        self.grow_to(reg.0 as usize + 1);
        self.reservations[reg.0 as usize] += 1;
        self.classify(reg);
    }

    pub fn unreserve(&mut self, reg: Reg) {
        self.reservations[reg.0 as usize] -= 1;
        self.classify(reg);
    }

    pub fn checkpoint(&self) -> usize {
        self.trail.len()
    }

    pub fn restore(&mut self, checkpoint: usize) {
        for (reg, holder) in self.trail.split_off(checkpoint).into_iter().rev() {
            self.replace(reg, holder);
        }
    }

    fn replace(&mut self, reg: Reg, holder: Holder) {
        self.grow_to(reg.0 as usize + 1);
        self.holders[reg.0 as usize] = holder;
        if let Holder::Variable(var) = holder {
            self.homes[var.index()] = Some(reg);
        }
        self.classify(reg);
    }

    fn classify(&mut self, reg: Reg) {
        let is_free = self.holder(reg) == Holder::Free;
        let is_available = is_free && self.reservations[reg.0 as usize] == 0;
        for (set, is_member) in [(&mut self.held, !is_free), (&mut self.available, is_available)] {
            if is_member {
                set.insert(reg)
            } else {
                set.remove(&reg)
            };
        }
    }
}

fn preferences(function: &Function) -> Vec<Preference> {
    let mut preferences = vec![Preference::None; function.variables.len()];
    let mut prefer = |atom: Atom, preference: Preference| {
        if let Some(var) = atom.var()
            && !matches!(preference, Preference::SameAs(other) if other == var)
            && matches!(preferences[var.index()], Preference::None)
        {
            preferences[var.index()] = preference;
        }
    };
    let mut parameters: Vec<&[Var]> = vec![&[]; function.labels as usize];
    for block in function.body.blocks() {
        for statement in &block.statements {
            if let Stmt::Let(var, Op::Make(make)) = statement
                && let Some(token) = make.token
            {
                prefer(token.into(), Preference::SameAs(*var));
            }
        }
        if let Some(call) = block.tail_call() {
            for (index, argument) in all_arguments(call).enumerate() {
                prefer(argument, Preference::Register(Reg(index as u32)));
            }
        }
        match &block.end {
            End::Join(join) => parameters[join.label.index()] = &join.parameters,
            End::Loop(repeat) => parameters[repeat.label.index()] = &repeat.parameters,
            End::Jump(label, arguments) => {
                for (&argument, &parameter) in arguments.iter().zip(parameters[label.index()]) {
                    prefer(argument, Preference::SameAs(parameter));
                }
            }
            _ => {}
        }
    }
    preferences
}
