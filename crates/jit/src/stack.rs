//! Native code runs on a stack of its own, as large as the limit says.
//!
//! A failure leaves that stack at once. The frames that it skips are generated code, whose
//! references the heap recovers by tracing, and a callout that owns nothing.

use corosensei::stack::{DefaultStack, Stack};
use corosensei::{Coroutine, CoroutineResult, Yielder};
use rekind_runtime::{Context, Failure, Fault, Site, Word};

pub type Entry = unsafe extern "C" fn(*mut Context, *const Word) -> Word;

/// What native functions and the host's functions may use below the floor.
const NATIVE_BYTES: usize = 4 << 20;

type Escape = Yielder<(), Failure>;

struct Reserved {
    stack: DefaultStack,
    bytes: usize,
}

/// # Safety
/// `entry` is generated code for the context's image, and `arguments` are its own.
pub unsafe fn run(
    context: &mut Context,
    entry: Entry,
    arguments: &[Word],
    largest_frame: usize,
) -> Result<Word, Failure> {
    // A check comes before each call, so one frame and what it calls natively may lie below the floor.
    let bytes = context.limits().stack + largest_frame + NATIVE_BYTES;
    let kept = context.engine_stack.take().and_then(|kept| kept.downcast::<Reserved>().ok());
    let mut reserved = match kept.filter(|kept| kept.bytes >= bytes) {
        Some(kept) => kept,
        None => {
            let stack = DefaultStack::new(bytes).map_err(|_| Failure { fault: Fault::Memory, site: Site::CALLER })?;
            Box::new(Reserved { stack, bytes })
        }
    };
    context.stack_floor = (reserved.stack.base().get() - context.limits().stack) as Word;
    let (pointer, arguments) = (std::ptr::from_mut(context), arguments.as_ptr());
    let body = move |escape: &Escape, ()| {
        // SAFETY: nothing else uses the context until the coroutine is done.
        unsafe {
            (*pointer).escape = std::ptr::from_ref(escape) as Word;
            entry(pointer, arguments)
        }
    };
    // SAFETY: the coroutine ends, or is reset, before the stack and the pointers that it holds.
    let outcome = unsafe {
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
    outcome
}

/// # Safety
/// [`run`] is running in this context, and no frame since then has anything to drop.
pub unsafe fn escape(context: &mut Context, failure: Failure) -> ! {
    // SAFETY: `run` stored the address, which is valid while its coroutine is.
    unsafe { &*(context.escape as *const Escape) }.suspend(failure);
    unreachable!("a failed call is never resumed")
}
