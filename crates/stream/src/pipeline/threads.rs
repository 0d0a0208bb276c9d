//! Threads that all run one function, and that need not be waited for.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{self, Receiver};
use std::thread;

/// Running threads, each of which gives a `T`.
pub struct Threads<T> {
    /// The number of threads that the system gave.
    pub count: usize,
    outcomes: Receiver<thread::Result<T>>,
}

impl<T: Send + 'static> Threads<T> {
    /// Starts `wanted` threads, or as many as the system gives.
    pub fn spawn(wanted: usize, run: impl FnOnce() -> T + Clone + Send + 'static) -> Self {
        let (sender, outcomes) = mpsc::channel();
        let mut count = 0;
        while count < wanted {
            let run = run.clone();
            let sender = sender.clone();
            let spawned = thread::Builder::new().spawn(move || {
                // Sending fails only if the run has ended without waiting for this thread.
                let _ = sender.send(catch_unwind(AssertUnwindSafe(run)));
            });
            if spawned.is_err() {
                break;
            }
            count += 1;
        }
        Self { count, outcomes }
    }

    /// Waits for the threads and returns what they give, or passes on a panic. Each time that one has ended, it asks
    /// whether it should `abandon` the others.
    pub fn join(self, abandon: impl Fn() -> bool) -> Vec<T> {
        let mut results = Vec::new();
        for outcome in self.outcomes {
            match outcome {
                Ok(result) => results.push(result),
                Err(panic) => resume_unwind(panic),
            }
            if abandon() {
                break;
            }
        }
        results
    }
}
