//! Stops calls from another thread.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A handle by which any thread stops the calls whose [`Budget`](crate::Budget) has it. Its clones are the same handle.
///
/// ```
/// use rekind::{Budget, Cancellation, ErrorKind};
///
/// let spin = rekind::compile("let rec spin n = spin (Int.bit_xor n 1)")?.function::<i64, i64>("spin")?;
/// let cancellation = Cancellation::new();
/// let mut budget = Budget::new().cancellation(&cancellation);
/// let worker = std::thread::spawn(move || spin.call_with(&0, &mut budget));
/// cancellation.cancel();
/// assert_eq!(worker.join().unwrap().unwrap_err().kind(), ErrorKind::Interrupted);
/// # Ok::<(), rekind::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancellation(Arc<Mutex<State>>);

#[derive(Debug, Default)]
struct State {
    is_cancelled: bool,
    /// The interrupt flags of the calls that are running.
    subscribers: Vec<Arc<AtomicBool>>,
}

impl Cancellation {
    /// Creates a handle that has not been cancelled.
    pub fn new() -> Cancellation {
        Cancellation::default()
    }

    /// Stops every call that runs with this handle, now or later. It does not wait for them.
    pub fn cancel(&self) {
        let mut state = self.lock();
        state.is_cancelled = true;
        for interrupt in &state.subscribers {
            interrupt.store(true, Ordering::Relaxed);
        }
    }

    pub(super) fn is_cancelled(&self) -> bool {
        self.lock().is_cancelled
    }

    pub(super) fn subscribe(&self, interrupt: &Arc<AtomicBool>) {
        let mut state = self.lock();
        if state.is_cancelled {
            interrupt.store(true, Ordering::Relaxed);
        }
        state.subscribers.push(interrupt.clone());
    }

    pub(super) fn unsubscribe(&self, interrupt: &Arc<AtomicBool>) {
        self.lock().subscribers.retain(|subscriber| !Arc::ptr_eq(subscriber, interrupt));
    }

    /// No step under the lock can leave the state invalid, so a poisoned lock is as good as any.
    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
