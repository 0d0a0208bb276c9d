//! The large stacks on which programs run and are compiled.
//!
//! A stack is only reserved, and costs memory where it is used. But it does cost address space, so:
//!
//! - A program's stack belongs to a thread and not to a context. The thread keeps it in a [`Cache`] between calls,
//!   whichever programs those are of. A call that a host function makes takes a second one.
//! - A stack is smaller than was asked for if the address space is short. See [`Claim`].
//!
//! A stack that has been used deeply is not kept, so that its memory goes back to the system.

#[cfg(all(any(unix, windows), any(target_arch = "x86_64", all(target_arch = "aarch64", not(windows)))))]
#[path = "stack/switching.rs"]
pub mod native;
#[cfg(not(all(any(unix, windows), any(target_arch = "x86_64", all(target_arch = "aarch64", not(windows))))))]
#[path = "stack/portable.rs"]
pub mod native;

use std::cell::RefCell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::LocalKey;

use crate::address_space;
use crate::failure::{Failure, Fault};
use crate::object::Word;

/// The stack that is left for the Rust code that a program calls. A host function gets the 8 MiB that a main thread
/// usually has, and the conversions of its argument and its result get the rest.
pub const RUST_STACK_BYTES: usize = 9 << 20;

/// A stack is never made smaller than this to fit the address space.
const MIN_FITTED_BYTES: usize = 4 << 20;
/// The first program's stack may take this part of a limited address space, given as a divisor.
pub const PROGRAM_STACK_DIVISOR: usize = 4;
/// The first stack of the compiler may take this part.
pub const COMPILER_STACK_DIVISOR: usize = 8;
/// Stacks shrink rather than take this last part of a limited address space.
const SPARE_DIVISOR: usize = 4;

/// A stack is freed after a call that has used more of it than this.
pub const MAX_KEPT_BYTES: usize = 32 << 20;

/// The words of a stack that lie [`MAX_KEPT_BYTES`] deep. They are zero until a frame is written there.
pub type Watermark = [Word; 16];

static PROGRAM_STACKS: AtomicUsize = AtomicUsize::new(0);
static COMPILER_STACKS: AtomicUsize = AtomicUsize::new(0);

/// The share of the address space that one stack may take.
///
/// Under a limit, the n-th stack of a kind may take what the first may, divided by the square of n. So one thread can
/// recurse deeply, and the sum over all threads is bounded. A stack is also halved until the system has room for it.
struct Claim {
    /// The number of live stacks of this kind, which includes this one.
    count: &'static AtomicUsize,
    bytes: usize,
}

impl Claim {
    /// Claims up to `wanted_bytes`, for a stack that has `margin_bytes` besides.
    fn new(count: &'static AtomicUsize, divisor: usize, wanted_bytes: usize, margin_bytes: usize) -> Claim {
        let rank = count.fetch_add(1, Ordering::Relaxed) + 1;
        let min_bytes = MIN_FITTED_BYTES.min(wanted_bytes);
        let mut bytes = wanted_bytes;
        let mut spare_bytes = 0;
        if let Some(limit) = address_space::limit() {
            bytes = (limit / divisor / rank / rank).clamp(min_bytes, wanted_bytes);
            spare_bytes = limit / SPARE_DIVISOR;
        }
        while bytes > min_bytes && !address_space::has_room_for(bytes.saturating_add(margin_bytes + spare_bytes)) {
            bytes = (bytes / 2).max(min_bytes);
        }
        Claim { count, bytes }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.count.fetch_sub(1, Ordering::Relaxed);
    }
}

/// Runs `passes` on a new stack, which has `wanted_bytes` if the address space allows. It fails if there is no room for
/// even a small one.
pub fn on_compiler_stack<T>(wanted_bytes: usize, passes: impl FnOnce() -> T) -> Result<T, Fault> {
    let claim = Claim::new(&COMPILER_STACKS, COMPILER_STACK_DIVISOR, wanted_bytes, 0);
    // `stacker` panics if the system refuses it. A larger claim has been tried already.
    if claim.bytes <= MIN_FITTED_BYTES && !address_space::has_room_for(2 * claim.bytes) {
        return Err(Fault::Memory);
    }
    Ok(stacker::grow(claim.bytes, passes))
}

/// The memory of one kind of stack.
pub trait StackMemory: Sized {
    /// Reserves so many bytes, or returns `None` if the system refuses.
    fn reserve(bytes: usize) -> Option<Self>;

    /// Returns the watermark, or `None` if the stack is too small to have one.
    fn watermark(&self) -> Option<&Watermark>;
}

/// The stacks of one kind that a thread has and is not using.
pub type Cache<M> = RefCell<Vec<Box<Stack<M>>>>;

/// A program's stack. Its frames may start within a limit, beyond which there is a margin.
pub struct Stack<M> {
    pub memory: M,
    /// The limit that was asked for. The claim has the real one.
    wanted_bytes: usize,
    margin_bytes: usize,
    claim: Claim,
}

impl<M: StackMemory> Stack<M> {
    /// Takes a stack of this thread if that is large enough, and otherwise reserves one.
    #[inline]
    pub fn take(
        cache: &'static LocalKey<Cache<M>>,
        wanted_bytes: usize,
        margin_bytes: usize,
    ) -> Result<Box<Self>, Fault> {
        // The cache is gone if the call is made by the destructor of another thread-local variable.
        if let Ok(Some(stack)) = cache.try_with(|stacks| stacks.borrow_mut().pop())
            && stack.wanted_bytes >= wanted_bytes
            && stack.margin_bytes >= margin_bytes
        {
            return Ok(stack);
        }
        Self::reserve(wanted_bytes, margin_bytes)
    }

    #[cold]
    fn reserve(wanted_bytes: usize, margin_bytes: usize) -> Result<Box<Self>, Fault> {
        // A round margin lets programs whose largest frames differ a little use the same stack.
        let margin_bytes = margin_bytes.next_multiple_of(1 << 20);
        let claim = Claim::new(&PROGRAM_STACKS, PROGRAM_STACK_DIVISOR, wanted_bytes, margin_bytes);
        let memory = M::reserve(claim.bytes + margin_bytes).ok_or(Fault::Memory)?;
        Ok(Box::new(Self { memory, wanted_bytes, margin_bytes, claim }))
    }

    /// Returns how many bytes the frames of a call may take, given the limit that the call asks for.
    #[inline]
    pub fn limit(&self, wanted_bytes: usize) -> usize {
        wanted_bytes.min(self.claim.bytes)
    }

    /// Gives the stack back to the thread after a call with this result, or frees it if the call went deep.
    #[inline]
    pub fn put_back(self: Box<Self>, cache: &'static LocalKey<Cache<M>>, result: &Result<Word, Failure>) {
        let has_overflowed = matches!(result, Err(Failure { fault: Fault::Stack, .. }));
        let is_marked = self.memory.watermark().is_some_and(|words| words.iter().fold(0, |all, word| all | word) != 0);
        if !has_overflowed && !is_marked {
            // Without a cache, the stack is freed.
            let _ = cache.try_with(|stacks| stacks.borrow_mut().push(self));
        }
    }
}
