//! The heap, values, primitives and library that the JIT and the VM share.
//!
//! This crate knows nothing of syntax, inference or the intermediate languages, and of data formats
//! it knows only JSON, which the `Json` type needs. Its only global state is the seed of the hash
//! function and the threads' [stacks](stack): all else that a running program owns hangs from one
//! [`Context`]. It is internal to Rekind and has no stable API.
//!
//! A value is an untagged word, so whatever works on values of any type goes by a descriptor from
//! [`types`]. The module `inspect` takes a value apart by its descriptor, and `build` puts one
//! together. Both rest on `layout`, which knows how lists, maps and texts lie in the heap.

pub mod address_space;
#[cfg(feature = "mimalloc")]
pub mod allocator;
mod build;
pub mod builtin;
pub mod compare;
pub mod context;
mod dict;
pub mod failure;
pub mod fuel;
pub mod heap;
pub mod host;
pub mod image;
mod inspect;
pub mod json;
pub mod layout;
pub mod library;
pub mod native;
pub mod object;
pub mod primitive;
pub mod profile;
mod recover;
pub mod show;
pub mod stack;
pub mod trace;
pub mod types;
pub mod vectors;

pub use self::context::{Context, Limits};
pub use self::failure::{Failure, Fault, Site};
pub use self::image::{Engine, Image};
pub use self::object::{Object, Rep, Word};
pub use self::types::{Type, TypeId, Types};
