//! A worker's steps through lines of text, each of which is an event.

use crate::worker::{BatchInput, Stop, Worker};

impl Worker {
    /// Processes lines until the batch ends.
    pub fn process_lines(&mut self, _input: &mut BatchInput) -> Result<(), Stop> {
        todo!()
    }
}
