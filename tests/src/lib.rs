//! Cases that run on every engine.
