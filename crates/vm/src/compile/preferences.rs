//! Suggests registers that save a move.
//!
//! A variable that is on its way to a parameter of a join, a loop or a tail call prefers that parameter's register. A
//! reuse token prefers the register of the heap block that is built in it.
//!
//! ```text
//! counted                     without preferences       with preferences
//! loop L1(a, b) from (x, y):  (a is in r0, b in r1)     (a is in r0, b in r1)
//!   c = checked a + b         add   r2, r0, r1          add   r1, r0, r1
//!   jump L1(a, c)             copy  r1, r2              jump  L1
//!                             jump  L1
//! ```

use rekind_ir::counted::{End, Function, Op, Stmt};
use rekind_ir::{Atom, Var};

use super::calls::passed_values;
use crate::encoding::Reg;

/// The most variables that are looked at along a chain of preferences, which may be long or a cycle.
const MAX_PREFERENCE_STEPS: usize = 6;

#[derive(Clone, Copy)]
enum Preference {
    Register(Reg),
    /// The variable prefers whatever register this other variable does.
    SameAs(Var),
}

/// The preference of each variable of a function that has one.
pub struct Preferences {
    by_variable: Vec<Option<Preference>>,
}

impl Preferences {
    pub fn new(function: &Function) -> Self {
        let mut preferences = Self { by_variable: vec![None; function.variables.len()] };
        let mut jump_parameters: Vec<&[Var]> = vec![&[]; function.label_count as usize];
        for block in function.body.blocks() {
            for statement in &block.statements {
                if let Stmt::Let(var, Op::Make(make)) = statement
                    && let Some(token) = make.token
                {
                    preferences.add(token.into(), Preference::SameAs(*var));
                }
            }
            if let Some(call) = block.tail_call() {
                for (index, value) in passed_values(call).enumerate() {
                    preferences.add(value, Preference::Register(Reg(index as u32)));
                }
            }
            if let Some((label, parameters)) = block.end.declaration() {
                jump_parameters[label.index()] = parameters;
            }
            if let End::Jump(label, arguments) = &block.end {
                for (&argument, &parameter) in arguments.iter().zip(jump_parameters[label.index()]) {
                    if argument != parameter.into() {
                        preferences.add(argument, Preference::SameAs(parameter));
                    }
                }
            }
        }
        preferences
    }

    /// Gives an operand a preference, unless it is a constant or has one already.
    fn add(&mut self, operand: Atom, preference: Preference) {
        if let Some(var) = operand.var() {
            self.by_variable[var.index()].get_or_insert(preference);
        }
    }

    /// Records the register that a parameter has been given, so that the variables that flow into it prefer that
    /// register.
    pub fn set_parameter_register(&mut self, parameter: Var, reg: Reg) {
        self.by_variable[parameter.index()] = Some(Preference::Register(reg));
    }

    /// Returns the register that a variable prefers, if it has come to prefer one.
    pub fn register_for(&self, mut var: Var) -> Option<Reg> {
        for _ in 0..MAX_PREFERENCE_STEPS {
            match self.by_variable[var.index()]? {
                Preference::Register(reg) => return Some(reg),
                Preference::SameAs(other) => var = other,
            }
        }
        None
    }
}
