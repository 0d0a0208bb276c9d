//! Code that the integration tests, the benchmarks and the `campaign` command share: a generator of random programs,
//! and the compiler's stages one by one.
//!
//! The crate may use the internals of any other, and no part of the product depends on it.

pub mod random;
pub mod stages;

/// The carrier of the manual's Rust examples, which run as its doctests.
#[cfg(doctest)]
#[doc = concat!(include_str!("../../README.md"), include_str!("../../docs/embedding.md"))]
struct Manual;
