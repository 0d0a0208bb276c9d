//! Counts the work and the memory of one call of a primitive on regular expressions.

use crate::failure::Fault;
use crate::primitive::Resources;

/// So many units of work cost a step of fuel. A unit is the work of an automaton on one byte.
pub const WORK_PER_STEP: usize = 32;

/// The fuel is paid, and so an interruption is noticed, once this much work is unpaid.
const MAX_UNPAID_WORK: usize = 4096;

pub struct Meter<'a> {
    resources: &'a mut dyn Resources,
    /// The number of the host's call within which the primitive runs.
    call: u64,
    paid_work: usize,
    unpaid_work: usize,
    /// The bytes that the memory limit still allows.
    free_bytes: usize,
    /// The bytes by which the compiled pattern has grown.
    kept_bytes: usize,
}

/// What it cost to build something that is kept. Each of the host's calls that uses it pays that once, so the fuel
/// that a call takes does not depend on the calls before it.
pub struct Receipt {
    work: usize,
    paid_by_call: u64,
}

impl<'a> Meter<'a> {
    pub fn new(resources: &'a mut dyn Resources, call: u64, free_bytes: usize) -> Self {
        Self { resources, call, paid_work: 0, unpaid_work: 0, free_bytes, kept_bytes: 0 }
    }

    /// Counts units of work. It fails soon after the fuel has run out or the call has been interrupted.
    #[inline(always)]
    pub fn work(&mut self, units: usize) -> Result<(), Fault> {
        self.unpaid_work = self.unpaid_work.saturating_add(units);
        if self.unpaid_work > MAX_UNPAID_WORK { self.pay() } else { Ok(()) }
    }

    /// Pays for all the whole steps that have been counted.
    #[inline]
    pub fn pay(&mut self) -> Result<(), Fault> {
        let steps = self.unpaid_work / WORK_PER_STEP;
        self.unpaid_work %= WORK_PER_STEP;
        self.paid_work = self.paid_work.saturating_add(steps * WORK_PER_STEP);
        self.resources.consume_fuel(steps)
    }

    /// Builds something that is kept, and returns it with the receipt for the work that `build` counted.
    pub fn build<T>(&mut self, build: impl FnOnce(&mut Self) -> Result<T, Fault>) -> Result<(T, Receipt), Fault> {
        let work_before = self.total_work();
        let built = build(self)?;
        Ok((built, Receipt { work: self.total_work() - work_before, paid_by_call: self.call }))
    }

    fn total_work(&self) -> usize {
        self.paid_work.saturating_add(self.unpaid_work)
    }

    /// Counts the work on a receipt, unless the current call has paid for it.
    #[inline]
    pub fn work_once(&mut self, receipt: &mut Receipt) -> Result<(), Fault> {
        if receipt.paid_by_call != self.call {
            receipt.paid_by_call = self.call;
            self.work(receipt.work)?;
        }
        Ok(())
    }

    pub fn free_bytes(&self) -> usize {
        self.free_bytes
    }

    /// Fails unless the memory limit has room for a temporary buffer of this size.
    #[inline]
    pub fn check_room(&self, bytes: usize) -> Result<(), Fault> {
        if bytes > self.free_bytes { Err(Fault::Memory) } else { Ok(()) }
    }

    /// Counts memory that stays with the compiled pattern, and fails if the limit has no room for it.
    pub fn keep(&mut self, bytes: usize) -> Result<(), Fault> {
        self.kept_bytes += bytes;
        self.check_room(bytes)?;
        self.free_bytes -= bytes;
        Ok(())
    }

    pub fn kept_bytes(&self) -> usize {
        self.kept_bytes
    }
}
