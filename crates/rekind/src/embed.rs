//! Rekind inside a Rust program.

mod compiler;
mod deserialize;
mod fit;
mod function;
mod mismatch;
mod probe;
mod program;
mod serialize;

pub use compiler::{Compiler, compile};
pub use function::Function;
pub use program::Program;
