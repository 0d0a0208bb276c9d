//! How names and strings are spelled: what an identifier is, how text is quoted, and which name a misspelling stands for.
//!
//! The front end and the runtime both need these rules, and neither may depend on the other. This crate must know
//! nothing but text. It is internal to Rekind and has no stable API.
#![forbid(unsafe_code)]

mod identifier;
mod near;
mod quote;

pub use identifier::{continues_identifier, is_identifier, starts_identifier};
pub use near::{NameKind, is_near, is_respelling, nearest};
pub use quote::{excerpt, label, push_quoted, quoted};
