//! The limits of one call: its fuel, its deadline and its cancellation.
//!
//! Code that counts fuel also reads its instance's *interrupt flag* at each step. So a call is stopped from outside by
//! raising that flag, which a [`Cancellation`] and the [`timer`] do for as long as a [`Watch`] lasts.

mod cancellation;
mod timer;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

pub use self::cancellation::Cancellation;

/// The limits of one call, for [`Function::call_with`](crate::Function::call_with), and the fuel that the call used.
///
/// ```
/// use std::time::{Duration, Instant};
/// use rekind::{Budget, ErrorKind};
///
/// let source = "let rec steps n = if n == 1 then 0 else steps (if n % 2 == 0 then n / 2 else 3 * n + 1)";
/// let steps = rekind::compile(source)?.function::<i64, i64>("steps")?;
///
/// let mut budget = Budget::new().fuel(1000);
/// assert_eq!(steps.call_with(&27, &mut budget)?, 0);
/// assert!(budget.fuel_used() > 100);
///
/// let mut budget = Budget::new().deadline(Instant::now() + Duration::from_millis(10));
/// assert_eq!(steps.call_with(&0, &mut budget).unwrap_err().kind(), ErrorKind::Interrupted);
/// # Ok::<(), rekind::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Budget {
    pub(super) fuel: Option<u64>,
    deadline: Option<Instant>,
    cancellation: Option<Cancellation>,
    pub(super) fuel_used: u64,
}

impl Budget {
    /// Creates a budget that adds no limit to those that the program was compiled with.
    pub fn new() -> Budget {
        Budget::default()
    }

    /// Limits a call to about this many steps, in place of the limit of [`Compiler::fuel`](crate::Compiler::fuel).
    pub fn fuel(self, steps: u64) -> Budget {
        Budget { fuel: Some(steps), ..self }
    }

    /// Stops a call that is still running at this time. One thread, which ends when it is idle, keeps all deadlines.
    pub fn deadline(self, deadline: Instant) -> Budget {
        Budget { deadline: Some(deadline), ..self }
    }

    /// Stops a call when [`Cancellation::cancel`] is called, or has been.
    pub fn cancellation(self, cancellation: &Cancellation) -> Budget {
        Budget { cancellation: Some(cancellation.clone()), ..self }
    }

    /// Returns the steps that the latest call with this budget took, whether it succeeded or not.
    pub fn fuel_used(&self) -> u64 {
        self.fuel_used
    }

    /// Starts to raise `interrupt` at the deadline and on cancellation. If either is past, it is raised at once.
    pub(super) fn watch(&self, interrupt: &Arc<AtomicBool>) -> std::io::Result<Watch<'_>> {
        let watch = Watch { budget: self, interrupt: interrupt.clone() };
        if let Some(cancellation) = &self.cancellation {
            cancellation.subscribe(interrupt);
        }
        if let Some(deadline) = self.deadline {
            timer::subscribe(deadline, interrupt)?;
        }
        Ok(watch)
    }
}

/// The subscription of one call to its budget's deadline and cancellation. Dropping it lowers the interrupt flag for
/// good.
pub struct Watch<'a> {
    budget: &'a Budget,
    interrupt: Arc<AtomicBool>,
}

impl Watch<'_> {
    /// Returns why the call has been interrupted, as the message of its error, or `None` if it has not been.
    pub fn interruption(&self) -> Option<&'static str> {
        if !self.interrupt.load(Ordering::Relaxed) {
            return None;
        }
        if self.budget.cancellation.as_ref().is_some_and(Cancellation::is_cancelled) {
            Some("the call was cancelled")
        } else {
            Some("the call's deadline has passed")
        }
    }
}

impl Drop for Watch<'_> {
    fn drop(&mut self) {
        if let Some(cancellation) = &self.budget.cancellation {
            cancellation.unsubscribe(&self.interrupt);
        }
        if let Some(deadline) = self.budget.deadline {
            timer::unsubscribe(deadline, &self.interrupt);
        }
        self.interrupt.store(false, Ordering::Relaxed);
    }
}
