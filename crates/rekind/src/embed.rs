//! The embedding API, which runs Rekind inside a Rust program, the *host*.
//!
//! The three public types are the three steps that a host takes:
//!
//! 1. A [`Compiler`] parses and checks a program, with the host's functions ([`host_function`]) and its [`imports`].
//! 2. A [`Program`] binds a definition to Rust types ([`bind`]). It learns the shapes of those types ([`host_type`]),
//!    compares them with the program's types ([`compatibility`]), and compiles a [`wrapper`] whose [`annotation`]
//!    decides what the program leaves open.
//! 3. A [`Function`] converts each argument ([`serialize`]), runs the code, and converts the result ([`deserialize`]).
//!    It takes a heap for that from its [`pool`], and a [`budget`] may limit the one call.
//!
//! A type or a value that does not fit is reported as a [`mismatch`].

mod annotation;
mod bind;
mod budget;
mod compatibility;
mod compiler;
mod deserialize;
mod function;
mod host_function;
mod host_type;
mod imports;
mod mismatch;
mod pool;
mod program;
mod serialize;
mod warnings;
mod wrapper;

pub use self::budget::{Budget, Cancellation};
pub use self::compiler::{Compiler, compile};
pub use self::function::Function;
pub use self::program::Program;
