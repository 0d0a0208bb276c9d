//! Converts a value of the host to a value in the program's heap.
//!
//! The host's `Serialize` walks the value, and the program's type directs what is built, as it does when JSON is read.
//! The fields that the program does not name are skipped. If the program can inspect or return them, they are kept as
//! JSON text in the record's remainder.
//!
//! ```text
//! the host's value     Order { qty: 4, id: 7, price: 2.5 }
//! the program's type   {price: Float, qty: Int, ...}
//! the heap block       [2.5, 4, ",\"id\":7"]
//! ```
//!
//! This code runs on every call. The parts of unfinished values therefore share one stack, which outlives the call.

mod items;
mod json;
mod map;
mod record;
mod serializer;

use std::fmt::Display;

use rekind_runtime::host::{Store, Value};
use rekind_runtime::types::RemainderId;
use rekind_runtime::{Type, TypeId};
use serde::Serialize;

use self::serializer::ValueSerializer;
use super::mismatch::{MAX_VALUE_DEPTH, Mismatch};

/// The tag of the constructor `None`.
pub const NONE_TAG: u32 = 0;
/// The tag of the constructor `Some`.
pub const SOME_TAG: u32 = 1;
/// The tag that is passed for records, tuples and sequences, which have no constructors to tell apart.
const UNTAGGED: u32 = 0;

/// The result of serialising one value. It is `Ok(None)` if the program takes an `Option` and the host gives nothing.
type SerializeResult = Result<Option<Value>, Mismatch>;

/// Builds values in a store. After a mismatch the store may still hold parts of the value, which the caller releases.
pub struct ValueBuilder<'a, 'store> {
    store: &'a mut Store<'store>,
    /// The remainders that the program can neither inspect nor return. They are left empty.
    unobserved_remainders: &'a [RemainderId],
    /// A stack of the finished parts of all the values that are being built, outermost first. A record reserves an
    /// element for each field when it starts, which is `None` until the host gives that field.
    parts: &'a mut Vec<Option<Value>>,
    /// The nesting depth of the value that is being built.
    depth: u32,
}

impl<'a, 'store> ValueBuilder<'a, 'store> {
    /// Creates a builder that uses `scratch` for its stack of parts. Whatever `scratch` holds is discarded.
    pub fn new(
        store: &'a mut Store<'store>,
        unobserved_remainders: &'a [RemainderId],
        scratch: &'a mut Vec<Option<Value>>,
    ) -> Self {
        scratch.clear();
        ValueBuilder { store, unobserved_remainders, parts: scratch, depth: 0 }
    }

    /// Converts `value` to a value of the type `type_id`.
    #[inline]
    pub fn build<T: Serialize + ?Sized>(&mut self, value: &T, type_id: TypeId) -> Result<Value, Mismatch> {
        if type_id == TypeId::JSON {
            let text = json::to_string(value)?;
            return Ok(self.store.text(TypeId::JSON, &text)?);
        }
        if self.depth == MAX_VALUE_DEPTH {
            return Err(Mismatch::too_deep());
        }

        // For an `Option`, the content is built and then wrapped. So the host need not give an `Option` itself.
        let option_item = self.store.types().option_item(type_id);
        let is_optional = option_item.is_some();
        let content_type = option_item.unwrap_or(type_id);

        self.depth += 1;
        let content = if content_type == TypeId::JSON {
            self.build_optional_json(value)?
        } else {
            value.serialize(ValueSerializer { builder: self, type_id: content_type, is_optional })?
        };
        self.depth -= 1;

        match content {
            Some(content) if !is_optional => Ok(content),
            Some(content) => Ok(self.store.block(type_id, SOME_TAG, [content])?),
            None => Ok(self.store.block(type_id, NONE_TAG, [])?),
        }
    }

    /// Builds the content of an `Option Json`, in which JSON's `null` stands for `None`.
    fn build_optional_json<T: Serialize + ?Sized>(&mut self, value: &T) -> SerializeResult {
        let text = json::to_string(value)?;
        if text == "null" {
            return Ok(None);
        }
        Ok(Some(self.store.text(TypeId::JSON, &text)?))
    }

    /// Pops the parts from index `first_part` upwards, and builds a value of the type `type_id` from them.
    fn build_from_parts(&mut self, first_part: usize, type_id: TypeId, tag: u32) -> Result<Value, Mismatch> {
        let parts = self.parts.drain(first_part..).flatten();
        let value = match self.store.types().get(type_id) {
            Type::List(_) | Type::Array(_) => self.store.sequence(type_id, parts)?,
            _ => self.store.block(type_id, tag, parts)?,
        };
        Ok(value)
    }

    /// Reports that the program needs a value of `type_id`, but the host gives what `given` describes.
    fn mismatch(&self, type_id: TypeId, given: impl Display) -> Mismatch {
        Mismatch::program_needs(self.store.types().describe(type_id), given)
    }
}
