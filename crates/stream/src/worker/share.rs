//! Makes one limit on memory cover all the threads of a run, without letting their number decide which events fit.
//!
//! Each thread has an equal share. A batch that runs out of it is made again *alone*: the other threads finish their
//! batches and wait, and the one thread gets all that they do not hold. A thread that holds much after a batch gives it
//! back.
//!
//! ```text
//! thread A   batch 1 runs out |  waits  | batch 1 again, alone | batch 4
//! thread B   batch 2                    |        waits         | batch 3
//! ```

use std::sync::{Arc, PoisonError, RwLock};

use rekind_runtime::Limits;

use super::{StreamState, Worker};

/// Between batches, a heap may hold this part of its share besides the top-level values. It is given as a divisor.
const IDLE_DIVISOR: usize = 8;

/// The division of a run's limits among its threads.
pub struct Shares {
    /// The number of threads, which is lower than was asked for if the top-level values fill half of a share.
    pub threads: usize,
    /// The limits of each thread.
    pub share: Limits,
    /// The limits of a thread that works alone.
    alone: Limits,
    /// The largest heap that a thread keeps between batches.
    max_idle_bytes: usize,
    /// A thread holds this for reading while it works on its share, and for writing while it works alone.
    gate: RwLock<()>,
}

impl Shares {
    /// Divides limits among up to `max_threads` threads, each of whose heaps starts at `initial_bytes`.
    pub fn new(whole: Limits, max_threads: usize, initial_bytes: usize) -> Shares {
        let threads = (whole.memory / 2 / initial_bytes.max(1)).clamp(1, max_threads);
        let share = Limits { memory: whole.memory / threads, stack: whole.stack / threads, ..whole };
        let max_idle_bytes = initial_bytes + share.memory / IDLE_DIVISOR;
        let alone = Limits { memory: whole.memory - (threads - 1) * max_idle_bytes, ..whole };
        Shares { threads, share, alone, max_idle_bytes, gate: RwLock::new(()) }
    }
}

impl Worker {
    /// Confines the worker to one of these shares from now on.
    pub fn take_share(&mut self, shares: &Arc<Shares>) {
        self.shares = Some(shares.clone());
        self.return_to_share(shares);
    }

    /// Makes a batch within the worker's share, or else alone.
    pub(super) fn make_batch_sharing(&mut self, shares: &Shares, bytes: &[u8], is_last: bool, state: &mut StreamState) {
        let start_state = state.clone();
        let beside_others = shares.gate.read().unwrap_or_else(PoisonError::into_inner);
        self.fill_batch(bytes, is_last, state);
        let has_run_out = self.evaluator.instance.has_run_out();
        self.return_to_share(shares);
        drop(beside_others);

        if has_run_out {
            let _alone = shares.gate.write().unwrap_or_else(PoisonError::into_inner);
            self.evaluator.instance.set_limits(shares.alone);
            *state = start_state;
            self.fill_batch(bytes, is_last, state);
            self.return_to_share(shares);
        }
    }

    fn return_to_share(&mut self, shares: &Shares) {
        let instance = &mut self.evaluator.instance;
        if instance.heap_bytes() > shares.max_idle_bytes || instance.has_run_out() {
            instance.recover();
        }
        instance.set_limits(shares.share);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_threads_never_have_more_than_the_whole() {
        let whole = Limits { memory: 8000, stack: 400, fuel: None };
        let shares = Shares::new(whole, 4, 100);
        assert_eq!((shares.threads, shares.share.memory, shares.share.stack), (4, 2000, 100));
        assert_eq!((shares.alone.memory + 3 * shares.max_idle_bytes, shares.alone.stack), (8000, 400));

        assert_eq!(Shares::new(whole, 4, 1500).threads, 2);
        assert_eq!(Shares::new(whole, 4, 5000).alone, whole);
    }
}
