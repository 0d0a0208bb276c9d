//! Cases that run on every engine.

pub mod random;
pub mod stages;

/// The Rust examples of the manual.
#[cfg(doctest)]
#[doc = concat!(include_str!("../../README.md"), include_str!("../../docs/embedding.md"))]
struct Manual;
