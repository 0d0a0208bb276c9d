//! The states of a `fold`, which `--partial` writes and `--merge` reads.

use crate::problem::Problem;
use crate::worker::Worker;

impl Worker {
    /// Puts the last state of a `fold` in the worker's output, as one line.
    pub fn format_state(&mut self) -> Result<(), Problem> {
        todo!()
    }
}
