//! The reasons for which the interpreter stops, and the checks by which instructions fail.

use rekind_runtime::Site;

/// Why the machine stopped, and where.
pub struct Stop<'a> {
    pub reason: StopReason,
    /// The site operand of the instruction that stopped, which is still in the code.
    pub site: &'a Site,
}

pub enum StopReason {
    /// The entry has returned.
    Halt,
    Overflow,
    DivisionByZero,
    Stack,
    Memory,
    Fuel,
    /// A native function has noted its fault in the context.
    Native,
}

impl<'a> Stop<'a> {
    pub const HALT: Self = Self { reason: StopReason::Halt, site: &Site::CALLER };

    /// Makes a failure, and tells the Rust compiler that the path to it is rarely taken.
    #[inline(always)]
    pub fn new(reason: StopReason, site: &'a Site) -> Self {
        std::hint::cold_path();
        Self { reason, site }
    }
}

/// Fails for `reason` unless the condition holds.
#[inline(always)]
pub fn ensure(condition: bool, reason: StopReason, site: &Site) -> Result<(), Stop<'_>> {
    if condition { Ok(()) } else { Err(Stop::new(reason, site)) }
}

/// Returns the result of checked arithmetic, or fails with an overflow if there is none.
#[inline(always)]
pub fn no_overflow(result: Option<i64>, site: &Site) -> Result<i64, Stop<'_>> {
    result.ok_or_else(|| Stop::new(StopReason::Overflow, site))
}

/// Returns a divisor, or fails with a division by zero.
#[inline(always)]
pub fn nonzero(divisor: i64, site: &Site) -> Result<i64, Stop<'_>> {
    ensure(divisor != 0, StopReason::DivisionByZero, site).map(|()| divisor)
}
