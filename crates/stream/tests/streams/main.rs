//! Tests of streams from bytes to bytes, on the VM.
//!
//! Most inputs are run under several ways of cutting them into chunks and of sharing those among threads, and must give
//! the same outcome under each.

mod csv;
mod harness;
mod json;
mod modes;
