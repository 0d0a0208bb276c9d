//! The memory that holds the machine code of one program.
//!
//! An *arena* is one range of addresses, so that any function can reach any other by a relative call. No page is both
//! writable and executable, and none goes back to being writable.
//!
//! ```text
//! 0 ── executable ── executable_end ── writable ── writable_end ── reserved ── capacity
//! ```
//!
//! Cranelift has an arena too, but that panics if the system refuses to change the protection of a page.

use std::io;

use cranelift_jit::{BranchProtection, JITMemoryKind, JITMemoryProvider};
use cranelift_module::{ModuleError, ModuleResult};
use region::{Allocation, Protection};

use crate::{Error, Unavailable};

/// Address space for code, which is handed out from its start. All positions are offsets from there.
pub struct Arena {
    /// The pages, until they are freed.
    pages: Option<Allocation>,
    /// The end of the pages that hold finished code.
    executable_end: usize,
    /// The end of the code that has been handed out.
    used_end: usize,
    writable_end: usize,
}

// SAFETY: the arena owns its pages, and they belong to no thread.
unsafe impl Send for Arena {}

/// Returns whether the system refuses this thread executable memory at present. A process can give up the right to it
/// at any time, so the answer is not kept.
pub fn is_executable_memory_refused() -> bool {
    let Ok(mut arena) = Arena::reserve(region::page::size()) else { return false };
    arena.allocate(1, 1, JITMemoryKind::Executable).is_ok()
        && arena.make_executable().is_err_and(|error| is_refusal(&error))
}

/// Translates an error of a module's `finalize_definitions`, which tells a refusal from any other failure.
pub fn finalization_error(error: ModuleError) -> Error {
    match error {
        ModuleError::Allocation { err } if is_refusal(&err) => Error::Unavailable(Unavailable::ExecutableMemory),
        other => Error::new(other),
    }
}

/// Returns whether an error in making pages executable is a matter of policy. A seccomp filter can choose any error
/// number, so all are but a lack of memory.
fn is_refusal(error: &io::Error) -> bool {
    error.kind() != io::ErrorKind::OutOfMemory
}

fn into_io_error(error: region::Error) -> io::Error {
    match error {
        region::Error::SystemCall(error) => error,
        other => io::Error::other(other),
    }
}

impl Arena {
    /// Reserves so many bytes of address space. They cost memory only when they are used.
    pub fn reserve(capacity: usize) -> io::Result<Self> {
        let pages = region::alloc(capacity, Protection::NONE).map_err(into_io_error)?;
        Ok(Self { pages: Some(pages), executable_end: 0, used_end: 0, writable_end: 0 })
    }

    fn pages(&mut self) -> &mut Allocation {
        self.pages.as_mut().expect("a module is not used after its memory is freed")
    }

    fn address(&mut self, offset: usize) -> *mut u8 {
        self.pages().as_mut_ptr::<u8>().wrapping_add(offset)
    }

    /// Makes the writable pages executable. Later code starts on a new page.
    fn make_executable(&mut self) -> io::Result<()> {
        let start = self.address(self.executable_end);
        let length = self.writable_end - self.executable_end;
        if length == 0 {
            return Ok(());
        }
        // SAFETY: the pages lie in the arena, and the module has finished writing them.
        unsafe {
            icache_coherence::clear_cache(start.cast(), length).map_err(io::Error::other)?;
            region::protect(start, length, Protection::READ_EXECUTE).map_err(into_io_error)?;
        }
        self.executable_end = self.writable_end;
        self.used_end = self.writable_end;
        // On AArch64, other cores must discard the instructions that they have fetched ahead.
        icache_coherence::pipeline_flush_mt().map_err(io::Error::other)
    }
}

impl JITMemoryProvider for Arena {
    fn allocate(&mut self, size: usize, alignment: u64, kind: JITMemoryKind) -> io::Result<*mut u8> {
        assert!(matches!(kind, JITMemoryKind::Executable), "a module holds nothing but code");
        let start = self.used_end.next_multiple_of(alignment as usize);
        let end = start + size;
        if end > self.pages().len() {
            return Err(io::Error::new(io::ErrorKind::OutOfMemory, "there is no room for more code"));
        }
        if end > self.writable_end {
            let length = end.next_multiple_of(region::page::size()) - self.writable_end;
            let first_page = self.address(self.writable_end);
            // SAFETY: the pages lie in the arena, and have not been used yet.
            unsafe { region::protect(first_page, length, Protection::READ_WRITE) }.map_err(into_io_error)?;
            self.writable_end += length;
        }
        self.used_end = end;
        Ok(self.address(start))
    }

    unsafe fn free_memory(&mut self) {
        self.pages = None;
    }

    /// The code is compiled without branch protection, so none is asked for.
    fn finalize(&mut self, _: BranchProtection) -> ModuleResult<()> {
        self.make_executable().map_err(|err| ModuleError::Allocation { err })
    }
}
