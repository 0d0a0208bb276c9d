//! Runs generated code as a coroutine on a stack of its own, which is as large as the limit says.
//!
//! A failure suspends the coroutine, which is never resumed. The frames that are abandoned belong to
//! generated code, whose references the heap recovers by tracing, and to a slow path that owns nothing.
//!
//! ```text
//! base ─────────►  ┐
//!                  │ the limit on the stack
//! stack_floor ──►  ┤
//!                  │ the largest frame, since the check comes before a call and not in the callee
//!                  │ RUST_STACK_BYTES, for the Rust code that such a frame calls
//!                  ┘
//! ```

use corosensei::stack::Stack as _;
use corosensei::{Coroutine, CoroutineResult, Yielder};
use rekind_runtime::stack::{RUST_STACK_BYTES, Stack, native};
use rekind_runtime::{Context, Failure, Site, Word};

/// The handle through which the coroutine suspends itself with a failure.
type FailureExit = Yielder<(), Failure>;

/// Runs `calls`, which calls entries, on this thread's stack for programs.
///
/// # Safety
/// `calls` has nothing to drop while an entry runs, and no frame of the program is larger than `max_frame_bytes`.
pub unsafe fn run(
    context: &mut Context,
    max_frame_bytes: usize,
    calls: impl FnOnce(&mut Context) -> Word,
) -> Result<Word, Failure> {
    let wanted_bytes = context.limits().stack;
    let margin_bytes = context.note_frame(max_frame_bytes) + RUST_STACK_BYTES;
    let mut stack = Stack::take(&native::CACHE, wanted_bytes, margin_bytes)
        .map_err(|fault| Failure { fault, site: Site::CALLER })?;
    context.stack_bytes = stack.limit(wanted_bytes);
    context.stack_floor = (stack.memory.base().get() - context.stack_bytes) as Word;

    let context_pointer = std::ptr::from_mut(context);
    let body = move |exit: &FailureExit, ()| {
        // SAFETY: nothing else uses the context until the coroutine is done.
        unsafe {
            (*context_pointer).failure_exit = std::ptr::from_ref(exit) as Word;
            calls(&mut *context_pointer)
        }
    };
    // SAFETY: the coroutine returns, or is reset, while the stack, the context and `calls` are
    // still borrowed. Resetting it skips only frames that have nothing to drop.
    let result = unsafe {
        let mut coroutine = Coroutine::with_stack_unchecked(&mut stack.memory, body);
        match coroutine.resume(()) {
            CoroutineResult::Return(word) => Ok(word),
            CoroutineResult::Yield(failure) => {
                coroutine.force_reset();
                Err(failure)
            }
        }
    };
    stack.put_back(&native::CACHE, &result);
    result
}

/// Leaves the stack at once, and makes [`run`] return the failure.
///
/// # Safety
/// [`run`] is running in this context, and no frame since then has anything to drop.
pub unsafe fn abandon_call(context: &mut Context, failure: Failure) -> ! {
    // SAFETY: `run` stored the address, which is valid while its coroutine is.
    let exit = unsafe { &*(context.failure_exit as *const FailureExit) };
    exit.suspend(failure);
    unreachable!("a failed call is never resumed")
}
