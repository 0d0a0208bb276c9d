//! Samples the current line of a running program from another thread.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{io, thread};

use rekind_runtime::profile::Profile;

/// The time between two samples.
const INTERVAL: Duration = Duration::from_millis(1);

/// What the sampling thread has seen of a run.
pub struct Samples {
    /// The number of samples that found the program at each line.
    pub by_line: Vec<u64>,
    /// How long the run took.
    pub elapsed: Duration,
}

/// Calls `run` on this thread, and samples the profile until it returns. It fails if no thread can be started.
pub fn sample_while<T>(profile: &'static Profile, run: impl FnOnce() -> T) -> io::Result<(T, Samples)> {
    // Nothing is ever sent. The sampler stops when the sender is dropped.
    let (is_running, receiver) = mpsc::channel();
    let sampler = thread::Builder::new().spawn(move || sample_until_closed(profile, &receiver))?;

    let started = Instant::now();
    let result = run();
    let elapsed = started.elapsed();

    drop(is_running);
    let by_line = sampler.join().expect("the sampler does not panic");
    Ok((result, Samples { by_line, elapsed }))
}

fn sample_until_closed(profile: &Profile, channel: &Receiver<()>) -> Vec<u64> {
    let mut by_line = vec![0; profile.line_count()];
    while channel.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
        by_line[profile.current_line().0 as usize] += 1;
    }
    by_line
}
