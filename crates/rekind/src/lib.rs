//! Rekind is a small pure ML with extensible records, compiled to native code. This crate embeds it in a Rust program.
//!
//! ```
//! #[derive(serde::Serialize, serde::Deserialize)]
//! struct Order { price: f64, qty: u32 }
//!
//! let program = rekind::compile("let total order = order.price * Int.to_float order.qty")?;
//! let total = program.function::<Order, f64>("total")?;
//! assert_eq!(total.call(&Order { price: 2.5, qty: 4 })?, 10.0);
//! # Ok::<(), rekind::Error>(())
//! ```
//!
//! [`compile`] checks a program, [`Program::function`] checks one of its definitions against your types and makes
//! native code for them, and [`Function::call`] runs it. A [`Compiler`] adds host functions, imports and limits.
//! A program reaches no file, clock or network, except through what you give it.
//!
//! # Values
//!
//! Arguments and results are your own [`serde`] types.
//!
//! | Rust | Rekind |
//! |---|---|
//! | integers; floats; `bool`; `String` and `char` | `Int`; `Float`; `Bool`; `String` |
//! | a struct; `()` | a record; `{}` |
//! | `Option`; `Result` | `Option`; `Result` |
//! | `Vec`, a slice, an array or a set | `List` or `Array` |
//! | a tuple | a tuple, or several arguments |
//! | a map | `Map`, or a record if its keys are strings |
//! | an enum | a data type with constructors of the same names, or `String` if no variant holds a value |
//! | anything | `Json`, or a type that the program leaves open |
//!
//! A struct may have fields that the program does not name. If the program returns the record, they come back with it,
//! having travelled as JSON.
//!
//! # Features
//!
//! `cli`, which is on by default, builds the `rekind` command. A host leaves it and its dependencies out with
//! `default-features = false`.

#![forbid(unsafe_code)]
#![warn(missing_docs)]
// Without the command, the parts of the driver that only it uses are left over.
#![cfg_attr(not(feature = "cli"), allow(dead_code))]

#[cfg(feature = "cli")]
mod cli;
mod codes;
mod diagnostic;
mod driver;
mod embed;
mod error;
mod render;

pub use diagnostic::{Diagnostic, Location};
pub use embed::{Compiler, Function, Program, compile};
pub use error::{Error, ErrorKind};

/// The `main` of the `rekind` binary. It is no part of the API.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub fn command_line() -> std::process::ExitCode {
    cli::main()
}
