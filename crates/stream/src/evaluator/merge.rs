//! Folds parts of the input by themselves, and merges their states.

use rekind_runtime::host::{Parcel, Value};

use super::Evaluator;
use crate::problem::Problem;

impl Evaluator {
    /// Starts a part from the state `init`. A part keeps no checkpoint, since it is given up if any step fails.
    pub fn begin_part(&mut self) -> Result<(), Problem> {
        self.skip_errors = false;
        self.start()
    }

    /// Moves the state of the current part out of the heap. There is none if a step has failed.
    pub fn end_part(&mut self) -> Option<Parcel> {
        let state = self.take_state()?;
        let mut store = self.instance.store();
        let parcel = store.export(&state);
        store.release(state);
        Some(parcel)
    }

    /// Returns the merge of the current state with that of the part which follows. The current state stays as it is,
    /// so that the part's events can still be applied to it if this fails.
    pub fn merged_with(&mut self, part: &Parcel) -> Result<Value, Problem> {
        self.discard_checkpoint();
        let merge = self.instance.entry("merge").expect("only a fold with `merge` has parts");
        let mut store = self.instance.store();
        let later = store.import(part)?;
        let earlier = store.duplicate(self.state.as_ref().expect("no part follows the loss of the state"));
        Ok(self.instance.call(merge, [earlier, later])?)
    }

    pub fn replace_state(&mut self, state: Value) {
        if let Some(old_state) = self.take_state() {
            self.instance.store().release(old_state);
        }
        self.state = Some(state);
    }
}
