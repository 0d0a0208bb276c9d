//! Runs the step of a `fold` on many events in one call, which is faster than a call for each.
//!
//! That serves only *routine* events, which fit the program and give no cause for a note. The reader of a format
//! stops at any other, and leaves it to the code that takes events one at a time.

use std::ops::Range;

use rekind_runtime::host::ItemReader;

use super::Evaluator;
use crate::Mode;
use crate::problem::Problem;

/// The outcome of folding some routine events.
pub struct Steps {
    /// The number of events before the latest.
    pub earlier_events: u64,
    /// Where the latest event is in the text, with its line break.
    pub latest: Range<usize>,
    /// The outcome of the latest step. After a problem there is no state.
    pub outcome: Result<(), Problem>,
}

impl Evaluator {
    /// Whether nothing has to be done between two steps: no result is written, and no checkpoint is kept.
    #[inline]
    pub fn can_fold_routine_events(&self) -> bool {
        self.mode == Mode::Fold && !self.skip_errors
    }

    /// Advances the state by each event that `read_event` reads. That is given the offset after the previous event,
    /// which is 0 at first, and returns where it found the next. The result is `None` if it found none at all.
    #[inline(always)]
    pub fn fold_routine_events(
        &mut self,
        mut read_event: impl FnMut(&mut ItemReader, usize) -> Option<Range<usize>>,
    ) -> Option<Steps> {
        let state = self.state.take().expect("no event follows the loss of the state");
        let mut latest = 0..0;
        let mut count = 0_u64;
        let result = self.instance.fold(self.event_entry(), state, |reader| {
            latest = read_event(reader, latest.end)?;
            count += 1;
            Some(())
        });
        let outcome = match result {
            Ok(state) => {
                self.state = Some(state);
                Ok(())
            }
            Err(failure) => Err(failure.into()),
        };
        Some(Steps { earlier_events: count.checked_sub(1)?, latest, outcome })
    }
}
