//! The interpreter's fuel, which calls and the work inside the library both use.

use std::cell::Cell;

use rekind_runtime::Fault;
use rekind_runtime::fuel::BULK_BYTES_PER_STEP;

/// Parsing this many bytes costs a step, as on the other engines.
const PARSED_BYTES_PER_STEP: usize = 8;

pub(crate) struct Fuel {
    /// The steps that are left, if there is a limit on them.
    left: Cell<Option<u64>>,
}

impl Fuel {
    pub fn new(limit: Option<u64>) -> Fuel {
        Fuel { left: Cell::new(limit) }
    }

    pub fn consume(&self, steps: usize) -> Result<(), Fault> {
        if let Some(left) = self.left.get() {
            self.left.set(Some(left.checked_sub(steps as u64).ok_or(Fault::Fuel)?));
        }
        Ok(())
    }

    /// Pays for parsing JSON.
    pub fn consume_for_parsing(&self, json: &str) -> Result<(), Fault> {
        self.consume(json.len() / PARSED_BYTES_PER_STEP)
    }

    /// Pays for copying, comparing or scanning so many bytes of text.
    pub fn consume_for_bytes(&self, bytes: usize) -> Result<(), Fault> {
        self.consume(bytes / BULK_BYTES_PER_STEP)
    }
}
