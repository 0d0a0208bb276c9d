//! The register stack, which a thread keeps between calls.
//!
//! A frame is a return address and then registers. Past the limit there is a margin with room for the largest frame of
//! any program that has run in the context. So a call checks only where its callee's frame starts, and a tail call
//! checks nothing.
//!
//! ```text
//! base                                                          limit
//! | result | return | r0 r1 r2 | return | r0 r1 | ...           | margin |
//!   host's   the entry's frame   its callee's frame
//! ```

use std::cell::RefCell;
use std::mem::MaybeUninit;

use rekind_runtime::object::WORD_BYTES;
use rekind_runtime::stack::{Cache, MAX_KEPT_BYTES, Stack, StackMemory, Watermark};
use rekind_runtime::{Context, Failure, Site, Word};

/// The words of a frame that come before its first register.
pub const RETURN_ADDRESS_WORDS: usize = 1;
/// The words below the entry's first register: the host's register for the result, and the entry's return address.
pub const HOST_FRAME_WORDS: usize = 1 + RETURN_ADDRESS_WORDS;

thread_local! {
    static CACHE: Cache<Registers> = const { RefCell::new(Vec::new()) };
}

/// The memory of a register stack, which is this vector's spare capacity. It is never initialised as a whole, so the
/// system commits only the pages that frames reach.
struct Registers(Vec<MaybeUninit<Word>>);

/// The part of a stack in which frames may start.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub base: *mut Word,
    pub limit: *mut Word,
}

impl Registers {
    fn has_watermark(&self) -> bool {
        self.0.capacity() * WORD_BYTES >= MAX_KEPT_BYTES + size_of::<Watermark>()
    }
}

impl StackMemory for Registers {
    fn reserve(bytes: usize) -> Option<Self> {
        let mut registers = Self(Vec::new());
        registers.0.try_reserve_exact(bytes.div_ceil(WORD_BYTES)).ok()?;
        if registers.has_watermark() {
            // SAFETY: the watermark lies within the capacity.
            unsafe { registers.0.as_mut_ptr().byte_add(MAX_KEPT_BYTES).cast::<Watermark>().write([0; _]) };
        }
        Some(registers)
    }

    #[inline]
    fn watermark(&self) -> Option<&Watermark> {
        if !self.has_watermark() {
            return None;
        }
        // SAFETY: the watermark lies within the capacity, and `reserve` has initialised it.
        Some(unsafe { &*self.0.as_ptr().byte_add(MAX_KEPT_BYTES).cast::<Watermark>() })
    }
}

/// Calls `run` with a stack that suits the context's limits, and has room for a frame of `largest_frame` registers.
#[inline]
pub fn with_stack(
    context: &mut Context,
    largest_frame: usize,
    run: impl FnOnce(&mut Context, Bounds) -> Result<Word, Failure>,
) -> Result<Word, Failure> {
    let margin_bytes = context.note_frame((HOST_FRAME_WORDS + largest_frame + RETURN_ADDRESS_WORDS) * WORD_BYTES);
    let wanted_bytes = context.limits().stack;
    let mut stack =
        Stack::take(&CACHE, wanted_bytes, margin_bytes).map_err(|fault| Failure { fault, site: Site::CALLER })?;
    let base = stack.memory.0.as_mut_ptr().cast::<Word>();
    let limit = base.wrapping_add(stack.limit(wanted_bytes) / WORD_BYTES);
    let result = run(context, Bounds { base, limit });
    stack.put_back(&CACHE, &result);
    result
}
