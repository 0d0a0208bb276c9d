//! Finished machine code, and the memory that holds it.

use std::mem::ManuallyDrop;

use cranelift_jit::JITModule;
use rekind_runtime::{Context, Word};

/// The function through which Rust calls an entry. It takes the context and the address of the entry's arguments.
pub type Trampoline = unsafe extern "C" fn(*mut Context, *const Word) -> Word;

/// A Cranelift module that frees its code when it is dropped. A `JITModule` by itself leaks it.
pub struct OwnedModule(ManuallyDrop<JITModule>);

impl OwnedModule {
    pub fn new(module: JITModule) -> Self {
        Self(ManuallyDrop::new(module))
    }

    pub fn get(&self) -> &JITModule {
        &self.0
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
    /// The module is kept only because it owns the memory of the code.
    _module: OwnedModule,
    /// The trampoline of each of the image's entries.
    trampolines: Vec<Trampoline>,
    max_frame_bytes: usize,
}

// SAFETY: finished code is never written, and the module is touched only to free it.
unsafe impl Sync for Code {}

impl Code {
    pub fn new(module: OwnedModule, trampolines: Vec<Trampoline>, max_frame_bytes: usize) -> Self {
        Self { _module: module, trampolines, max_frame_bytes }
    }

    pub fn trampoline(&self, entry: usize) -> Trampoline {
        self.trampolines[entry]
    }

    /// Returns the size of the largest stack frame of any function, with its arguments.
    pub fn max_frame_bytes(&self) -> usize {
        self.max_frame_bytes
    }
}
