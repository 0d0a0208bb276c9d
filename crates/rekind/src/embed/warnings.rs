//! The warnings of a program: those about its source, and one if the VM runs in place of native code.
//!
//! A library must not write to the terminal, so this is how a host learns what the command says in a note.

use std::sync::OnceLock;

use rekind_frontend::Severity;
use rekind_jit::Unavailable;

use crate::driver::{Backend, Settings};
use crate::{Diagnostic, codes};

pub struct Warnings {
    of_source: Vec<Diagnostic>,
    /// The same warnings, followed by the one about the VM. A process can lose the right to executable memory at any
    /// time, so this may be set when the host already holds the first list.
    with_fallback: OnceLock<Vec<Diagnostic>>,
}

impl Warnings {
    /// Takes the warnings about a source, and adds one if the native code that the settings ask for cannot run.
    pub fn new(of_source: Vec<Diagnostic>, settings: Settings) -> Warnings {
        let warnings = Warnings { of_source, with_fallback: OnceLock::new() };
        if settings.backend == Backend::Native {
            warnings.note_fallback(rekind_jit::check_availability().err());
        }
        warnings
    }

    /// Adds the reason why the VM stands in for native code, if it does and that has not been said yet.
    pub fn note_fallback(&self, fallback: Option<Unavailable>) {
        let Some(reason) = fallback else { return };
        self.with_fallback.get_or_init(|| {
            let mut warning = Diagnostic::error(codes::NO_NATIVE_CODE, format!("{reason}, so the VM runs"))
                .with_help("`Compiler::bytecode` leaves out this warning");
            warning.severity = Severity::Warning;
            let mut all = self.of_source.clone();
            all.push(warning);
            all
        });
    }

    pub fn as_slice(&self) -> &[Diagnostic] {
        self.with_fallback.get().unwrap_or(&self.of_source)
    }
}
