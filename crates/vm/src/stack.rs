//! The register stack, which a context keeps between calls.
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

use std::mem::MaybeUninit;

use rekind_runtime::{Context, Failure, Fault, Site, Word};

/// The words of a frame that come before its first register.
pub const RETURN_ADDRESS_WORDS: usize = 1;
/// The words below the entry's first register: the host's register for the result, and the entry's return address.
pub const HOST_FRAME_WORDS: usize = 1 + RETURN_ADDRESS_WORDS;
/// When the system refuses to reserve the stack, its size is halved, down to this many words.
const MIN_STACK_WORDS: usize = 1 << 13;

/// The memory of a register stack.
pub struct Stack {
    /// The stack is this vector's spare capacity. It is never initialised as a whole, so the system commits only the
    /// pages that frames reach.
    words: Vec<MaybeUninit<Word>>,
    /// The size that the context's limits asked for, which may be more than was reserved.
    requested_words: usize,
    /// The words past the limit.
    margin_words: usize,
}

/// The part of a [`Stack`] in which frames may start.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub base: *mut Word,
    pub limit: *mut Word,
}

impl Stack {
    /// Makes sure that the context has a stack that suits its limits and has room for a frame of `largest_frame`
    /// registers.
    pub fn prepare(context: &mut Context, largest_frame: usize) -> Result<Bounds, Failure> {
        let requested_words = context.limits().stack / size_of::<Word>();
        let mut margin_words = HOST_FRAME_WORDS + largest_frame + RETURN_ADDRESS_WORDS;
        if let Some(engine_stack) = &mut context.engine_stack
            && let Some(stack) = engine_stack.downcast_mut::<Self>()
        {
            if stack.requested_words == requested_words && stack.margin_words >= margin_words {
                return Ok(stack.bounds());
            }
            // The closures of programs that ran earlier may still be called, so the margin never shrinks.
            margin_words = margin_words.max(stack.margin_words);
        }
        let Some(mut stack) = Self::reserve(requested_words, margin_words.next_power_of_two()) else {
            return Err(context.failure(Fault::Memory, Site::CALLER));
        };
        let bounds = stack.bounds();
        context.engine_stack = Some(Box::new(stack));
        Ok(bounds)
    }

    /// Reserves as much of the requested size as the system allows, or returns `None` if that is too little.
    fn reserve(requested_words: usize, margin_words: usize) -> Option<Self> {
        let mut words = Vec::new();
        let mut size = requested_words;
        while words.try_reserve_exact(size + margin_words).is_err() {
            size /= 2;
            if size < MIN_STACK_WORDS {
                return None;
            }
        }
        Some(Self { words, requested_words, margin_words })
    }

    fn bounds(&mut self) -> Bounds {
        let base = self.words.as_mut_ptr().cast::<Word>();
        Bounds { base, limit: base.wrapping_add(self.words.capacity() - self.margin_words) }
    }
}
