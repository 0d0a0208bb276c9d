//! Tests of streams from bytes to bytes, on the VM.
//!
//! Most inputs are run under several ways of cutting them into chunks and of sharing those among threads, and must give
//! the same outcome under each.

mod columns;
mod compression;
mod csv;
mod harness;
mod headers;
mod json;
mod lines;
mod merging;
mod modes;
mod numbers;
mod outputs;
mod quotes;
mod routine_events;
mod slurp;
mod states;
mod tag_field;
