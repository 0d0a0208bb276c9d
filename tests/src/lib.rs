//! Cases that run on every engine.

pub mod random;
pub mod stages;
