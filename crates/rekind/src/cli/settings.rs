//! Turns the command's flags into the compiler's settings and the runtime's limits.

use rekind_runtime::Limits;

use super::options::{EngineName, Flags};
use crate::driver::{Backend, Settings};
use crate::machine;

const VM_FALLBACK_NOTE: &str =
    "Cranelift does not support this machine, so the VM runs; `--engine vm` leaves out this note";

impl Flags {
    /// Returns the compiler's settings. It prints a note if the VM has to stand in for native code, so a command should
    /// call it only once.
    pub fn compiler_settings(&self) -> Settings {
        let (backend, note) = choose_backend(self.engine, rekind_jit::is_supported);
        if let Some(note) = note {
            self.note(note);
        }
        Settings {
            strict: self.strict,
            optimize: self.level != Some(0),
            check_fuel: self.fuel.is_some(),
            backend,
            count_allocations: self.stats,
            is_only_program: true,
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

/// Returns the back end to use, and a note for the user if it is not the one that was asked for.
fn choose_backend(requested: Option<EngineName>, jit_is_supported: fn() -> bool) -> (Backend, Option<&'static str>) {
    match requested {
        Some(EngineName::Vm | EngineName::Tree) => (Backend::Bytecode, None),
        Some(EngineName::Jit) | None if jit_is_supported() => (Backend::Native, None),
        Some(EngineName::Jit) | None => (Backend::Bytecode, Some(VM_FALLBACK_NOTE)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vm_stands_in_where_cranelift_lacks_the_machine() {
        assert_eq!(choose_backend(None, || true), (Backend::Native, None));
        assert!(matches!(choose_backend(None, || false), (Backend::Bytecode, Some(_))));
        assert_eq!(choose_backend(Some(EngineName::Vm), || false), (Backend::Bytecode, None));
    }
}
