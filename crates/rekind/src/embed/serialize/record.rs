//! Builds a record from fields that the host gives by name, in any order.

use std::sync::Arc;

use rekind_runtime::host::Value;
use rekind_runtime::types::{Fields, RemainderId};
use rekind_runtime::{Type, TypeId};
use serde::ser::{Serialize, SerializeStruct, SerializeStructVariant};

use super::{NONE_TAG, SerializeResult, UNTAGGED, ValueBuilder, json};
use crate::embed::compatibility::must_be_absent;
use crate::embed::mismatch::Mismatch;

/// In a record with more named fields than this, a field is found by binary search.
const MAX_LINEAR_SEARCH_FIELDS: usize = 16;

/// The initial capacity of the buffer for the text of a remainder.
const REMAINDER_CAPACITY_BYTES: usize = 256;

/// The constructor that is put around a record, when the host's value is a variant with named fields.
pub struct EnclosingConstructor {
    pub type_id: TypeId,
    pub tag: u32,
}

/// Collects the fields of a record.
pub struct RecordSerializer<'b, 'a, 'store> {
    builder: &'b mut ValueBuilder<'a, 'store>,
    type_id: TypeId,
    /// The record's fields in label order. The remainder, if there is one, is the last.
    fields: Arc<Fields>,
    /// The number of fields, not counting the remainder.
    named_count: usize,
    /// The index of the first field in the builder's stack of parts.
    first_part: usize,
    remainder: Option<RemainderId>,
    /// The JSON members of the remainder so far. It is `None` unless there is a remainder that the program can observe.
    remainder_text: Option<Vec<u8>>,
    constructor: Option<EnclosingConstructor>,
}

impl<'b, 'a, 'store> RecordSerializer<'b, 'a, 'store> {
    /// Starts a record of the type `type_id`. If that is not a record type, it fails with a message in which `given`
    /// describes the host's value.
    #[inline]
    pub fn start(
        builder: &'b mut ValueBuilder<'a, 'store>,
        type_id: TypeId,
        given: &str,
        constructor: Option<EnclosingConstructor>,
    ) -> Result<Self, Mismatch> {
        let types = builder.store.types();
        let Type::Record(fields) = types.get(type_id) else {
            return Err(builder.mismatch(type_id, given));
        };
        let (named_fields, remainder) = types.split_remainder(fields);
        let named_count = named_fields.len();
        let fields = fields.clone();

        let first_part = builder.parts.len();
        builder.parts.resize_with(first_part + named_count, || None);

        let remainder_text = match remainder {
            Some(id) if !builder.unobserved_remainders.contains(&id) => {
                Some(Vec::with_capacity(REMAINDER_CAPACITY_BYTES))
            }
            _ => None,
        };
        Ok(RecordSerializer {
            builder,
            type_id,
            fields,
            named_count,
            first_part,
            remainder,
            remainder_text,
            constructor,
        })
    }

    /// Adds a field. If the host gives a named field twice, the later value replaces the earlier.
    #[inline]
    pub fn add_field<T: Serialize + ?Sized>(&mut self, name: &str, value: &T) -> Result<(), Mismatch> {
        let Some(index) = field_index(&self.fields[..self.named_count], name) else {
            return self.add_to_remainder(name, value);
        };
        let (_, field_type) = self.fields[index];
        let field = self.builder.build(value, field_type).map_err(|mismatch| mismatch.in_field(name))?;
        if let Some(earlier) = self.builder.parts[self.first_part + index].replace(field) {
            self.builder.store.release(earlier);
        }
        Ok(())
    }

    /// Handles a field that the program does not name. It is dropped unless the record has an observable remainder.
    fn add_to_remainder<T: Serialize + ?Sized>(&mut self, name: &str, value: &T) -> Result<(), Mismatch> {
        let Some(remainder) = self.remainder else {
            return Ok(());
        };
        if must_be_absent(self.builder.store.types(), remainder, name) {
            return Err(Mismatch::field_must_be_absent(name));
        }
        if let Some(text) = &mut self.remainder_text {
            json::append_member(text, name, value).map_err(|mismatch| mismatch.in_field(name))?;
        }
        Ok(())
    }

    #[inline]
    pub fn finish(mut self) -> SerializeResult {
        self.fill_omitted_fields()?;

        if self.remainder.is_some() {
            let (_, remainder_type) = self.fields[self.named_count];
            let text = self.remainder_text.as_deref().map_or("", json::as_str);
            let remainder = self.builder.store.text(remainder_type, text)?;
            self.builder.parts.push(Some(remainder));
        }

        let record = self.builder.build_from_parts(self.first_part, self.type_id, UNTAGGED)?;
        match self.constructor {
            Some(EnclosingConstructor { type_id, tag }) => {
                Ok(Some(self.builder.store.block(type_id, tag, [record])?))
            }
            None => Ok(Some(record)),
        }
    }

    /// Sets each field that the host has not given to `None`, and fails if such a field is not an `Option`.
    #[inline]
    fn fill_omitted_fields(&mut self) -> Result<(), Mismatch> {
        let ValueBuilder { store, parts, .. } = &mut *self.builder;
        for (part, (name, field_type)) in parts[self.first_part..].iter_mut().zip(&*self.fields) {
            if part.is_some() {
                continue;
            }
            if store.types().option_item(*field_type).is_none() {
                return Err(Mismatch::new("the program needs it, but the host does not give it").in_field(name));
            }
            *part = Some(store.block(*field_type, NONE_TAG, [])?);
        }
        Ok(())
    }

    /// Reports that the host gives what `given` describes, which cannot be made into this record.
    pub fn mismatch(&self, given: &str) -> Mismatch {
        self.builder.mismatch(self.type_id, given)
    }
}

/// Finds the field `name` among fields that are in label order.
#[inline(always)]
fn field_index(fields: &Fields, name: &str) -> Option<usize> {
    if fields.len() <= MAX_LINEAR_SEARCH_FIELDS {
        fields.iter().position(|(label, _)| **label == *name)
    } else {
        fields.binary_search_by(|(label, _)| (**label).cmp(name)).ok()
    }
}

impl SerializeStruct for RecordSerializer<'_, '_, '_> {
    type Ok = Option<Value>;
    type Error = Mismatch;

    #[inline]
    fn serialize_field<T: Serialize + ?Sized>(&mut self, name: &'static str, value: &T) -> Result<(), Mismatch> {
        self.add_field(name, value)
    }

    #[inline]
    fn end(self) -> SerializeResult {
        self.finish()
    }
}

impl SerializeStructVariant for RecordSerializer<'_, '_, '_> {
    type Ok = Option<Value>;
    type Error = Mismatch;

    #[inline]
    fn serialize_field<T: Serialize + ?Sized>(&mut self, name: &'static str, value: &T) -> Result<(), Mismatch> {
        self.add_field(name, value)
    }

    #[inline]
    fn end(self) -> SerializeResult {
        self.finish()
    }
}
