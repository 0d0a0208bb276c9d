//! Turns the command's flags into the compiler's settings and the runtime's limits.

use rekind_jit::Unavailable;
use rekind_runtime::Limits;

use super::options::{EngineName, Flags};
use crate::driver::{Backend, Settings};
use crate::machine;

impl Flags {
    pub fn compiler_settings(&self) -> Settings {
        let backend = match self.engine {
            Some(EngineName::Jit) | None => Backend::Native,
            Some(EngineName::Vm | EngineName::Tree) => Backend::Bytecode,
        };
        Settings {
            strict: self.strict,
            optimize: self.level != Some(0),
            check_fuel: self.fuel.is_some(),
            backend,
            count_allocations: self.stats,
            is_only_program: true,
        }
    }

    /// Tells the user why the VM stands in for native code, if it does.
    pub fn note_fallback(&self, fallback: Option<Unavailable>) {
        if let Some(reason) = fallback {
            self.note(&format!("{reason}, so the VM runs; `--engine vm` leaves out this note"));
        }
    }

    pub fn limits(&self) -> Limits {
        let defaults = machine::command_limits();
        Limits {
            memory: self.max_memory.unwrap_or(defaults.memory),
            stack: self.max_stack.map_or(defaults.stack, machine::fit_chosen_stack),
            fuel: self.fuel,
        }
    }
}
