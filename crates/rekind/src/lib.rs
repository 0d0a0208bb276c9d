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
//! There are three steps, and each returns an [`Error`] if it fails:
//!
//! 1. [`compile`] parses and type-checks the source, and returns a [`Program`].
//! 2. [`Program::function`] checks one definition against your Rust types, compiles it for those types, and returns a
//!    [`Function`]. This is the expensive step, so do it once and keep the result.
//! 3. [`Function::call`] converts the argument, runs the code, and converts the result.
//!
//! The Rust program that embeds Rekind is called the *host*. A Rekind program can reach no file, clock or network,
//! except through what the host gives it. Use a [`Compiler`] to give it host functions and imports, and to limit its
//! memory and running time. A [`Budget`] limits one call, by fuel, a deadline or a [`Cancellation`].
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
//! | a map | `Map` or `Dict`, or a record if its keys are strings |
//! | an enum | a data type with constructors of the same names, or `String` if no variant holds a value |
//! | anything | `Json`, or a type that the program leaves open |
//!
//! A struct may have fields that the program does not name. If the program returns the record, those fields come back
//! with it. They are carried as JSON in between, so NaN and the infinities in them become `null`. Functions cannot be
//! passed in either direction.
//!
//! # Features
//!
//! The `cli` feature, which is on by default, builds the `rekind` command. A host can leave out the command and its
//! dependencies with `default-features = false`.

// This crate has three parts: `driver` runs the compiler's passes, `embed` is the public API, and `cli` is the command.
// It knows the order of the passes, but must not know how any of them works. Only `cli` may touch files, the terminal
// or the process, except that `machine` asks the system how much memory there is.

#![forbid(unsafe_code)]
#![warn(missing_docs)]
// Some parts of the driver are used only by the command.
#![cfg_attr(not(feature = "cli"), allow(dead_code))]

#[cfg(feature = "cli")]
mod cli;
mod codes;
mod diagnostic;
mod driver;
mod embed;
mod error;
mod machine;
mod render;

pub use self::diagnostic::{Diagnostic, Location};
pub use self::embed::{Budget, Cancellation, Compiler, Function, Program, compile};
pub use self::error::{Error, ErrorKind};

/// Runs the `rekind` command. This is public only so that the binary can call it, and is not part of the API.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub fn command_line() -> std::process::ExitCode {
    cli::main()
}
