//! The `rekind` command, tested from outside.

#[cfg(target_os = "linux")]
mod address_space;
mod bytecode;
mod cases;
mod definitions;
mod examples;
mod files;
mod flags;
mod harness;
mod in_place;
mod inference;
mod library;
mod limits;
mod manual;
mod memory;
mod passes;
mod profile;
mod random_events;
mod repl;
mod streams;
mod syntax_errors;
mod terminal;
mod type_errors;
mod workloads;
