//! From the typed tree to first-order code: the compilation of labels to indices, after Ohori.
//!
//! There are two passes. [`elaborate()`] translates the typed tree to the implementation calculus ([`indexed`]), in
//! which polymorphic definitions take evidence. [`specialize()`] translates that to [`rekind_ir::pure`], with one copy
//! of a definition for each vector of constant evidence.
//!
//! ```text
//! source         let get r = r.b
//!                let main = get {a = 1, b = 2}
//!
//! elaborated     get = λI_b. λr. r[I_b]
//!                main = get 1 [1, 2]
//!
//! specialised    fun get(r): return r[1]
//!                fun main(): global main <- get(new [1, 2])
//! ```
//!
//! The examples in this crate write the calculus as `dump indexed` prints it. They write first-order code much as
//! `dump optimized` does, but before the optimiser has run, and sometimes with several operations on a line.
//!
//! Elaboration is the last pass to know the typer's types or the order of labels. This crate must not know the
//! optimiser or any engine. It is internal to Rekind and has no stable API.
#![forbid(unsafe_code)]

mod elaborate;
pub mod indexed;
mod specialize;

use rekind_frontend::Diagnostic;
use rekind_typer::Checked;

pub use self::elaborate::{
    ARGUMENTS_ENTRY, ArgumentField, ArgumentKind, DirectedUses, NamedArguments, OpenArguments, OpenParameter, Request,
    elaborate, elaborate_onto, open_arguments, open_parameter,
};
pub use self::specialize::{Session, Strategy, specialize};

/// Returns the user's code in the implementation calculus, as `dump indexed` prints it.
pub fn dump_indexed(source: &rekind_frontend::Program, checked: &Checked) -> Result<String, Box<Diagnostic>> {
    let program = elaborate(source, checked, &Request::Definitions)?;
    Ok(indexed::print_user_bindings(&program))
}
