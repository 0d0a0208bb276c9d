//! Internal to Rekind, with no stable API: text to syntax tree.
//!
//! The lexer, the recovering parser, import loading, and diagnostics as plain data. This crate must not know about
//! types, values, files or terminals: sources come in as strings, and imports through an [`Importer`].

#![forbid(unsafe_code)]

mod diagnostic;
mod name;
mod program;
mod source;
pub mod syntax;

pub use diagnostic::{Annotation, Diagnostic, Severity};
pub use name::{Name, Names};
pub use program::{Importer, Module, ModuleId, NoImports, Program, load};
pub use source::{FileId, Position, Source, Sources, Span};
