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
//!                  │ NATIVE_STACK_BYTES, for the Rust code that such a frame calls
//!                  ┘
//! ```

use corosensei::stack::{DefaultStack, Stack};
use corosensei::{Coroutine, CoroutineResult, Yielder};
use rekind_runtime::{Context, Failure, Fault, Site, Word};

use crate::code::Trampoline;

/// The stack that native functions and the host's functions may use below the floor.
const NATIVE_STACK_BYTES: usize = 4 << 20;

/// The handle through which the coroutine suspends itself with a failure.
type FailureExit = Yielder<(), Failure>;

/// A stack that the context keeps between calls.
struct ReservedStack {
    stack: DefaultStack,
    bytes: usize,
}

/// Calls an entry on the context's stack.
///
/// # Safety
/// `trampoline` leads to an entry of the context's image, `arguments` are owned values of that entry's
/// parameter types, and no frame of the program is larger than `max_frame_bytes`.
pub unsafe fn run(
    context: &mut Context,
    trampoline: Trampoline,
    arguments: &[Word],
    max_frame_bytes: usize,
) -> Result<Word, Failure> {
    let limit = context.limits().stack;
    let mut reserved = take_stack(context, limit + max_frame_bytes + NATIVE_STACK_BYTES)?;
    context.stack_floor = (reserved.stack.base().get() - limit) as Word;

    let context_pointer = std::ptr::from_mut(context);
    let arguments_pointer = arguments.as_ptr();
    let body = move |exit: &FailureExit, ()| {
        // SAFETY: nothing else uses the context until the coroutine is done.
        unsafe {
            (*context_pointer).failure_exit = std::ptr::from_ref(exit) as Word;
            trampoline(context_pointer, arguments_pointer)
        }
    };
    // SAFETY: the coroutine returns, or is reset, while the stack, the context and the arguments are
    // still borrowed. Resetting it skips only frames that have nothing to drop.
    let result = unsafe {
        let mut coroutine = Coroutine::with_stack_unchecked(&mut reserved.stack, body);
        match coroutine.resume(()) {
            CoroutineResult::Return(word) => Ok(word),
            CoroutineResult::Yield(failure) => {
                coroutine.force_reset();
                Err(failure)
            }
        }
    };
    context.engine_stack = Some(reserved);
    result
}

/// Takes the context's stack if it has at least so many bytes, and otherwise frees it and reserves a new one.
#[inline]
fn take_stack(context: &mut Context, bytes: usize) -> Result<Box<ReservedStack>, Failure> {
    if let Some(previous) = context.engine_stack.take()
        && let Ok(previous) = previous.downcast::<ReservedStack>()
        && previous.bytes >= bytes
    {
        return Ok(previous);
    }
    match DefaultStack::new(bytes) {
        Ok(stack) => Ok(Box::new(ReservedStack { stack, bytes })),
        Err(_) => Err(Failure { fault: Fault::Memory, site: Site::CALLER }),
    }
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
