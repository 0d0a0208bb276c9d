//! What a primitive needs of the engine that calls it.

use super::RegexCache;
use crate::context::Context;
use crate::failure::Fault;

/// The fuel, the memory and the caches of a running program. A [`Context`] has them, and so has the reference
/// interpreter.
pub trait Resources {
    /// Pays for work. It fails if the fuel runs out or the call is interrupted.
    fn consume_fuel(&mut self, steps: usize) -> Result<(), Fault>;

    /// Returns how many more bytes the memory limit allows.
    fn available_bytes(&self) -> usize;

    /// Takes the compiled regular expressions. They do not count against the memory limit until they are given back.
    fn take_regexes(&mut self) -> RegexCache;

    fn give_back_regexes(&mut self, regexes: RegexCache);

    /// Fails unless the memory limit has room for a buffer outside the heap.
    #[inline]
    fn check_room(&self, bytes: usize) -> Result<(), Fault> {
        if bytes > SMALL_BUFFER_BYTES && bytes > self.available_bytes() { Err(Fault::Memory) } else { Ok(()) }
    }
}

/// A buffer of this size is allowed however little memory is left. What is built from it may fit in free cells even
/// when the limit allows no further page.
pub(super) const SMALL_BUFFER_BYTES: usize = 1 << 10;

impl Resources for Context {
    #[inline]
    fn consume_fuel(&mut self, steps: usize) -> Result<(), Fault> {
        Context::consume_fuel(self, steps)
    }

    #[inline]
    fn available_bytes(&self) -> usize {
        self.heap.available_bytes()
    }

    fn take_regexes(&mut self) -> RegexCache {
        self.heap.set_external_bytes(0);
        std::mem::take(&mut self.regexes)
    }

    fn give_back_regexes(&mut self, regexes: RegexCache) {
        self.heap.set_external_bytes(regexes.counted_bytes());
        self.regexes = regexes;
    }
}
