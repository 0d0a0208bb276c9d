//! Turns the command's flags into the compiler's settings and the runtime's limits.

use rekind_jit::Unavailable;
use rekind_runtime::Limits;

use super::memory;
use super::options::{EngineName, Flags};
use crate::driver::{Backend, Settings};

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
        Limits {
            memory: self.max_memory.unwrap_or_else(memory::default_limit),
            stack: self.max_stack.unwrap_or(Limits::default().stack),
            fuel: self.fuel,
        }
    }
}
