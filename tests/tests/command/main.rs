//! The `rekind` command, tested from outside.

mod cases;
mod examples;
mod files;
mod flags;
mod harness;
mod limits;
mod manual;
mod repl;
mod syntax_errors;
mod type_errors;
