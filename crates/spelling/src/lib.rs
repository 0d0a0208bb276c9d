//! How names and strings are spelled: what an identifier is, how text is quoted, and what a misspelling stands for.
//!
//! The front end and the runtime both need these rules, and neither may depend on the other. This crate must know
//! nothing but text. It is internal to Rekind and has no stable API.

#![forbid(unsafe_code)]

mod identifier;
mod near;
mod quote;
mod terminal;

pub use self::identifier::{continues_identifier, is_identifier, starts_identifier};
pub use self::near::{NameKind, is_near, is_respelling, nearest};
pub use self::quote::{excerpt, label, push_quoted, quoted};
pub use self::terminal::{escape_for_terminal, is_terminal_control};
