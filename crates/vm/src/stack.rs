//! The register stack, which a context keeps between calls.
//!
//! A frame is a return address and then registers. Past the limit there is room for the largest
//! frame of any program that has run in the context, so a call checks only where its callee's
//! frame starts, and a tail call checks nothing.

use std::mem::MaybeUninit;

use rekind_runtime::{Context, Failure, Fault, Site, Word};

/// The host's frame: the entry's result and its return address.
pub const HOST_FRAME: usize = 2;
/// When the system refuses to reserve the stack, it is halved, down to this many words.
const LEAST_WORDS: usize = 1 << 13;

pub struct Stack {
    /// Never initialised as a whole, so the system commits only the pages that frames reach.
    words: Vec<MaybeUninit<Word>>,
    /// The limit in words that was asked for.
    requested: usize,
    margin: usize,
}

/// The part of a [`Stack`] in which frames may start.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub base: *mut Word,
    pub limit: *mut Word,
}

impl Stack {
    /// Gives the context a stack that fits its limit and frames of `registers`, unless it has one.
    pub fn prepare(context: &mut Context, registers: usize) -> Result<Bounds, Failure> {
        let requested = context.limits().stack / size_of::<Word>();
        let mut margin = HOST_FRAME + registers + 1;
        if let Some(stack) = context.engine_stack.as_mut().and_then(|stack| stack.downcast_mut::<Self>()) {
            if stack.requested == requested && stack.margin >= margin {
                return Ok(stack.bounds());
            }
            margin = margin.max(stack.margin);
        }
        let mut stack = Self::reserve(requested, margin.next_power_of_two())
            .ok_or_else(|| context.failure(Fault::Memory, Site::CALLER))?;
        let bounds = stack.bounds();
        context.engine_stack = Some(Box::new(stack));
        Ok(bounds)
    }

    fn reserve(requested: usize, margin: usize) -> Option<Self> {
        let mut words = Vec::new();
        let mut size = requested;
        while words.try_reserve_exact(size + margin).is_err() {
            size = Some(size / 2).filter(|&half| half >= LEAST_WORDS)?;
        }
        Some(Self { words, requested, margin })
    }

    fn bounds(&mut self) -> Bounds {
        let base = self.words.as_mut_ptr().cast::<Word>();
        Bounds { base, limit: base.wrapping_add(self.words.capacity() - self.margin) }
    }
}
