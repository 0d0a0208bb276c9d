//! The thread that raises the interrupt flags of calls at their deadlines.
//!
//! There is one for the whole process. It is started by the first deadline, and ends when it has had none for a while.
//! A call wakes it only if it would otherwise sleep past that call's deadline, so most calls make no system call.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{io, thread};

/// The thread ends if it finds no deadline both before and after it has slept for this long.
const IDLE_TIME: Duration = Duration::from_secs(1);
const THREAD_STACK_BYTES: usize = 64 << 10;

static SCHEDULE: Mutex<Schedule> = Mutex::new(Schedule { subscribers: BTreeMap::new(), next_wake: None });
static SCHEDULE_CHANGED: Condvar = Condvar::new();

struct Schedule {
    /// The interrupt flags of the calls that are running, by their deadlines.
    subscribers: BTreeMap<Key, Arc<AtomicBool>>,
    /// The time until which the thread sleeps, or `None` if there is no thread.
    next_wake: Option<Instant>,
}

/// A deadline, with the address of the flag to tell equal deadlines apart.
type Key = (Instant, usize);

fn key(deadline: Instant, interrupt: &Arc<AtomicBool>) -> Key {
    (deadline, Arc::as_ptr(interrupt).addr())
}

/// Has `interrupt` raised at the deadline. It fails if the thread is needed and cannot be started.
pub fn subscribe(deadline: Instant, interrupt: &Arc<AtomicBool>) -> io::Result<()> {
    if deadline <= Instant::now() {
        interrupt.store(true, Ordering::Relaxed);
        return Ok(());
    }
    let mut schedule = lock();
    match schedule.next_wake {
        Some(next_wake) if next_wake <= deadline => {}
        Some(_) => {
            SCHEDULE_CHANGED.notify_one();
            schedule.next_wake = Some(deadline);
        }
        None => {
            thread::Builder::new().name("rekind-timer".into()).stack_size(THREAD_STACK_BYTES).spawn(keep_deadlines)?;
            schedule.next_wake = Some(deadline);
        }
    }
    schedule.subscribers.insert(key(deadline, interrupt), interrupt.clone());
    Ok(())
}

pub fn unsubscribe(deadline: Instant, interrupt: &Arc<AtomicBool>) {
    lock().subscribers.remove(&key(deadline, interrupt));
}

fn keep_deadlines() {
    let mut schedule = lock();
    let mut was_idle = false;
    loop {
        let now = Instant::now();
        while let Some(earliest) = schedule.subscribers.first_entry()
            && earliest.key().0 <= now
        {
            earliest.remove().store(true, Ordering::Relaxed);
        }

        let next_deadline = schedule.subscribers.first_key_value().map(|(&(deadline, _), _)| deadline);
        let has_slept_fully = schedule.next_wake.is_some_and(|next_wake| next_wake <= now);
        if next_deadline.is_none() && was_idle && has_slept_fully {
            schedule.next_wake = None;
            return;
        }
        was_idle = next_deadline.is_none();

        // It never sleeps longer than the idle time, so that a distant deadline whose call is over does not keep it.
        let next_wake = next_deadline.map_or(now + IDLE_TIME, |deadline| deadline.min(now + IDLE_TIME));
        schedule.next_wake = Some(next_wake);
        schedule = SCHEDULE_CHANGED.wait_timeout(schedule, next_wake - now).unwrap_or_else(PoisonError::into_inner).0;
    }
}

/// No step under the lock can leave the schedule invalid, so a poisoned lock is as good as any.
fn lock() -> MutexGuard<'static, Schedule> {
    SCHEDULE.lock().unwrap_or_else(PoisonError::into_inner)
}
