//! Finished machine code, and the memory that holds it.

use std::mem::ManuallyDrop;
use std::sync::Arc;

use cranelift_jit::JITModule;
use rekind_runtime::{Context, Word};

use crate::tiers::Tiers;

/// The function through which Rust calls an entry. It takes the context and the address of the entry's arguments.
pub type Trampoline = unsafe extern "C" fn(*mut Context, *const Word) -> Word;

/// A Cranelift module that frees its code when it is dropped. A `JITModule` by itself leaks it.
pub struct OwnedModule(ManuallyDrop<JITModule>);

impl OwnedModule {
    pub fn new(module: JITModule) -> Self {
        Self(ManuallyDrop::new(module))
    }

    pub fn get_mut(&mut self) -> &mut JITModule {
        &mut self.0
    }
}

impl Drop for OwnedModule {
    fn drop(&mut self) {
        // SAFETY: code runs only while its `Code` is borrowed, and the module is not used again.
        unsafe { ManuallyDrop::take(&mut self.0).free_memory() }
    }
}

/// The machine code of a whole program.
pub struct Code {
    owner: Owner,
    /// The trampoline of each of the image's entries.
    trampolines: Vec<Trampoline>,
    max_frame_bytes: usize,
}

/// What keeps the memory of the code alive.
enum Owner {
    /// All the code has been compiled.
    Fixed { _module: Box<OwnedModule> },
    /// More code is compiled while the program runs.
    Tiered(Arc<Tiers>),
}

// SAFETY: finished code is never written, a fixed module is touched only to free it, and `Tiers` is `Sync`.
unsafe impl Sync for Code {}

impl Code {
    pub fn fixed(module: OwnedModule, trampolines: Vec<Trampoline>, max_frame_bytes: usize) -> Self {
        Self { owner: Owner::Fixed { _module: Box::new(module) }, trampolines, max_frame_bytes }
    }

    pub fn tiered(tiers: Arc<Tiers>, trampolines: Vec<Trampoline>, max_frame_bytes: usize) -> Self {
        Self { owner: Owner::Tiered(tiers), trampolines, max_frame_bytes }
    }

    pub fn tiers(&self) -> Option<&Tiers> {
        match &self.owner {
            Owner::Fixed { .. } => None,
            Owner::Tiered(tiers) => Some(tiers),
        }
    }

    pub fn trampoline(&self, entry: usize) -> Trampoline {
        self.trampolines[entry]
    }

    /// Returns a bound on the size of any function's stack frame, with its arguments.
    pub fn max_frame_bytes(&self) -> usize {
        self.max_frame_bytes
    }
}
