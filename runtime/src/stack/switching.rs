//! The stacks on which machine code runs, on the machines where `corosensei` can switch to one.

use std::cell::RefCell;

use corosensei::stack::{DefaultStack, Stack as _};

use super::{Cache, MAX_KEPT_BYTES, RUST_STACK_BYTES, Stack, StackMemory, Watermark};
use crate::context::Context;
use crate::failure::{Failure, Site};
use crate::object::Word;

thread_local! {
    /// The thread's idle stacks for machine code.
    pub static CACHE: Cache<DefaultStack> = const { RefCell::new(Vec::new()) };
}

impl StackMemory for DefaultStack {
    fn reserve(bytes: usize) -> Option<Self> {
        DefaultStack::new(bytes).ok()
    }

    #[inline]
    fn watermark(&self) -> Option<&Watermark> {
        let base = self.base().get();
        // Windows commits a stack only as its pages are touched in order, so they cannot be read before.
        if cfg!(windows) || base - self.limit().get() < MAX_KEPT_BYTES + RUST_STACK_BYTES {
            return None;
        }
        // SAFETY: the address lies in the stack's mapping, which starts as zeros, and no code is running on it.
        Some(unsafe { &*((base - MAX_KEPT_BYTES) as *const Watermark) })
    }
}

/// Runs an interpreter where the Rust code that it calls has [`RUST_STACK_BYTES`], however little the caller has.
#[inline]
pub fn run_interpreter(
    context: &mut Context,
    interpret: impl FnOnce(&mut Context) -> Result<Word, Failure>,
) -> Result<Word, Failure> {
    let mut stack = Stack::take(&CACHE, 0, RUST_STACK_BYTES).map_err(|fault| Failure { fault, site: Site::CALLER })?;
    let result = corosensei::on_stack(&mut stack.memory, || interpret(context));
    stack.put_back(&CACHE, &result);
    result
}
