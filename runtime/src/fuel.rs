//! The fuel for work that is not a call or a turn of a loop, and that takes time linear in the size of a value.
//!
//! Comparing two strings and copying a shared array cannot fail for lack of fuel, so that generated code needs no test
//! after them. They take their fuel all the same, and the next check finds that it has run out.

use std::cmp::Ordering;

use crate::compare;
use crate::context::Context;
use crate::failure::Fault;
use crate::heap::MAX_SMALL_WORDS;
use crate::object::{Class, Object, WORD_BYTES};

/// Copying or comparing this many bytes at once costs one step of fuel.
pub const BULK_BYTES_PER_STEP: usize = 1 << 10;

/// A printer looks for an interruption only once it has written this much, so a short text is always finished.
pub(crate) const UNINTERRUPTED_TEXT_BYTES: usize = 1 << 20;

/// Putting this many items on a worklist costs one step of fuel. Each costs more when it is taken off.
const WORKLIST_ITEMS_PER_STEP: usize = 8;
/// A worklist of this size is allowed however little memory is left.
const SMALL_WORKLIST_BYTES: usize = 64 << 10;

impl Context {
    /// Takes fuel without checking that there is enough.
    #[inline]
    pub(crate) fn take_fuel(&mut self, steps: usize) {
        self.fuel = self.fuel.saturating_sub_unsigned(steps as u64);
    }

    /// Orders two strings by their bytes, and takes the fuel for as many as it had to read.
    #[inline]
    pub fn compare_strings(&mut self, left: &str, right: &str) -> Ordering {
        compare::text::bytes(&mut self.fuel, left.as_bytes(), right.as_bytes())
    }

    /// Consumes one of several references to a heap block or an array, and returns a unique copy.
    ///
    /// # Safety
    /// The caller owns a reference to the object, and that is not the only one.
    #[inline]
    pub unsafe fn copy_shared(&mut self, original: Object) -> Result<Object, Fault> {
        // SAFETY: the object is live and shared.
        unsafe {
            if original.info().class() == Class::Array {
                self.take_fuel_for_copy(original);
            }
            self.heap.copy_shared(original)
        }
    }

    /// Takes the fuel for copying an array. A small one costs none, because native code may copy it without a call.
    ///
    /// # Safety
    /// The array is live.
    #[inline]
    pub(crate) unsafe fn take_fuel_for_copy(&mut self, array: Object) {
        // SAFETY: the array is live.
        let bytes = unsafe { array.array_length() * if array.info().is_packed() { 1 } else { WORD_BYTES } };
        if bytes > MAX_SMALL_WORDS * WORD_BYTES {
            self.take_fuel(bytes / BULK_BYTES_PER_STEP);
        }
    }

    /// Pays for the items that a walk has just added to its worklist, and checks that the memory limit allows them.
    #[inline]
    pub(crate) fn pay_for_worklist<T>(&mut self, worklist: &[T], added: usize) -> Result<(), Fault> {
        self.check_worklist(worklist)?;
        self.consume_fuel(added / WORKLIST_ITEMS_PER_STEP)
    }

    /// Fails unless the memory limit has room for a worklist. Where values share their parts, it can be far larger than
    /// they are.
    #[inline]
    pub(crate) fn check_worklist<T>(&self, worklist: &[T]) -> Result<(), Fault> {
        let bytes = size_of_val(worklist);
        if bytes > SMALL_WORKLIST_BYTES && bytes > self.heap.available_bytes() { Err(Fault::Memory) } else { Ok(()) }
    }
}
