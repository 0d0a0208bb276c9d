//! Runs the step of a `fold` on many events in one call, which is faster than a call for each.

use rekind_runtime::host::{Store, Value};

use super::Evaluator;
use crate::Mode;
use crate::problem::Problem;

impl Evaluator {
    /// Whether nothing has to be done between two steps: no result is written, and no checkpoint is kept.
    #[inline]
    pub fn can_step_through(&self) -> bool {
        self.mode == Mode::Fold && !self.skip_errors
    }

    /// Advances the state by each event that `next_event` reads. A problem is with the latest, and leaves no state.
    #[inline(always)]
    pub fn step_through(&mut self, next_event: impl FnMut(&mut Store) -> Option<Value>) -> Result<(), Problem> {
        let state = self.state.take().expect("no event follows the loss of the state");
        self.state = Some(self.instance.fold(self.event_entry(), state, next_event)?);
        Ok(())
    }
}
