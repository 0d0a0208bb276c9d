//! JSON, read into the heap and written from it by type, and the library's `Json` type.
//!
//! A `Json` value is a text that holds valid JSON on one line, as it was read, or else untyped text
//! (see [`Origin`](crate::host::Origin)). No tree is ever built: the reader goes from text straight to a
//! value of the wanted type, and the writer goes straight back.
//!
//! | module | job |
//! |---|---|
//! | `scan`, `string`, `number` | the syntax, without the heap |
//! | `value` | the order and the parts of a `Json` |
//! | `tag` | the order and the parts of a tag that the program does not name |
//! | `tag_field` | objects that hold their tag under a key |
//! | `read`, `untyped` | typed values from JSON and from untyped text, and the order of the latter |
//! | `write` | JSON from typed values |
//! | `plan`, `builder`, `members`, `remainder` | objects as records, for both directions |

mod builder;
mod error;
mod expected;
mod guess;
mod members;
mod number;
mod plan;
mod read;
pub mod remainder;
mod scan;
mod slot_set;
mod string;
mod tag;
mod tag_field;
mod untyped;
mod value;
pub mod write;

pub use self::error::{Hint, Malformed, MismatchKind, Problem, ReadError, TypeMismatch, WriteError};
pub(crate) use self::members::{RecordMember, RecordMembers};
pub use self::number::{Decimal, DecimalSeparator};
pub(crate) use self::plan::RecordPlans;
pub use self::read::may_be_object_key;
pub(crate) use self::read::tag::bare_tag;
pub use self::read::tag::may_omit_payload;
pub(crate) use self::read::{read_document, read_prefix, try_read_object};
pub use self::remainder::{compare_remainders, hash_remainder, remainder_members};
pub use self::scan::{MAX_DEPTH, compact, parse, value_end};
pub(crate) use self::string::as_text;
pub use self::string::{Key, escape, unescape, unescape_lossy};
pub use self::tag::UnknownTag;
pub(crate) use self::tag_field::bare::BareTags;
pub use self::tag_field::{TagField, may_be_whole_object};
pub use self::untyped::{GuessedNumber, NumberNotation, NumberReading, UntypedMember};
pub(crate) use self::untyped::{order_by_value, order_untyped, read_untyped, read_untyped_object, read_untyped_tag};
pub use self::value::{Json, RawMember, keys, raw_members};
pub(crate) use self::write::write;
