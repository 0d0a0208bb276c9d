//! Internal to Rekind, with no stable API: text to syntax tree.
//!
//! The lexer, the recovering parser, import loading, and diagnostics as plain data. This crate must not know about
//! types, values, files or terminals: sources come in as strings, and imports through an [`Importer`].

#![forbid(unsafe_code)]

pub mod codes;
mod diagnostic;
mod layout;
mod lexer;
mod name;
mod parser;
mod program;
mod source;
pub mod syntax;
mod token;

pub use diagnostic::{Annotation, Diagnostic, Severity};
use diagnostic::{abridged, abridged_to};
pub use name::{Name, Names};
pub use program::{Importer, Module, ModuleId, NoImports, Program, load};
pub use source::{FileId, Position, Source, Sources, Span};
pub use token::KEYWORDS;

/// How deep brackets, functions and imports may nest. Chains of `let`, `else if` and operators do not count.
pub const MAX_NESTING: usize = 10_000;

/// The size of the largest source file.
pub const MAX_SOURCE_BYTES: usize = 64 << 20;

/// Past this many errors a file is not Rekind at all, and the rest are not worth collecting.
const MAX_SYNTAX_ERRORS: usize = 1000;
