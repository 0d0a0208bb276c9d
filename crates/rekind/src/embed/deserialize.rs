//! Converts a value in the program's heap to a value of the host.
//!
//! The host's `Deserialize` reads straight from the heap. The parts that the program holds as JSON text, which are
//! `Json` values and the members of a remainder, are handed to `serde_json`.
//!
//! ```text
//! the program's type   {total: Float, ...}
//! the heap block       [10.0, ",\"id\":7"]
//! the host's value     Quote { id: 7, total: 10.0 }
//! ```

use std::borrow::Cow;

use rekind_runtime::host::{Entries, Form, Parts, View};
use rekind_runtime::json;
use rekind_runtime::types::REMAINDER_LABEL;
use serde::de::value::StrDeserializer;
use serde::de::{
    DeserializeOwned, DeserializeSeed, Deserializer, EnumAccess, MapAccess, SeqAccess, VariantAccess, Visitor,
};

use super::mismatch::{MAX_VALUE_DEPTH, Mismatch};
use super::serialize::{NONE_TAG, SOME_TAG};

/// Reads the value that `view` shows as a `T`.
pub fn read<T: DeserializeOwned>(view: View) -> Result<T, Mismatch> {
    T::deserialize(ValueDeserializer { view, depth: 0 })
}

/// The `serde` deserialiser for one value.
#[derive(Clone, Copy)]
struct ValueDeserializer<'a> {
    view: View<'a>,
    /// The nesting depth of the value within the whole result.
    depth: u32,
}

/// Reads a `Json` value by passing a call of a `Deserializer` method on to `serde_json`.
macro_rules! forward_to_serde_json {
    ($json:expr, $method:ident($($argument:expr),*)) => {{
        let text = $json.to_json();
        Ok(serde_json::Deserializer::from_reader(text.as_bytes()).$method($($argument),*)?)
    }};
}

/// A value, seen as an `Option` if it is one.
enum OptionView<'a> {
    None,
    Some(View<'a>),
    /// The value is not an `Option`, and has this form.
    Other(Form<'a>),
}

impl<'a> OptionView<'a> {
    fn new(form: Form<'a>) -> OptionView<'a> {
        match form {
            Form::Constructor { name: "None", tag: NONE_TAG, .. } => OptionView::None,
            Form::Constructor { name: "Some", tag: SOME_TAG, mut arguments } => match arguments.next() {
                Some(content) => OptionView::Some(content),
                None => OptionView::None,
            },
            other => OptionView::Other(other),
        }
    }
}

impl<'a> ValueDeserializer<'a> {
    /// Returns the deserialiser for a value that is nested one level deeper than this one.
    #[inline(always)]
    fn nested(self, view: View<'a>) -> Result<ValueDeserializer<'a>, Mismatch> {
        if self.depth == MAX_VALUE_DEPTH {
            return Err(Mismatch::too_deep());
        }
        Ok(ValueDeserializer { view, depth: self.depth + 1 })
    }

    /// Visits a value that is not a scalar, for a visitor that has not said which form it expects.
    fn visit_compound<V: Visitor<'a>>(self, form: Form<'a>, visitor: V) -> Result<V::Value, Mismatch> {
        match form {
            Form::Json(json) => forward_to_serde_json!(json, deserialize_any(visitor)),
            Form::Tuple(items) | Form::List(items) | Form::Array(items) => self.visit_items(items, visitor),
            Form::Record(fields, values) => {
                let fields = fields.iter().map(|(label, _)| &**label).zip(values);
                let remainder_members = Vec::new().into_iter();
                visitor.visit_map(RecordReader { parent: self, fields, remainder_members, pending_field: None })
            }
            Form::Map(entries) => visitor.visit_map(MapReader { parent: self, entries, pending_value: None }),
            Form::Constructor { .. } => match OptionView::new(form) {
                OptionView::None => visitor.visit_none(),
                OptionView::Some(content) => visitor.visit_some(self.nested(content)?),
                OptionView::Other(_) => self.visit_as_json(visitor),
            },
            _ => Err(Mismatch::new("a function cannot leave the program")),
        }
    }

    /// Visits the items of a tuple, a list or an array, or the arguments of a constructor. The visitor must take them
    /// all.
    fn visit_items<V: Visitor<'a>>(self, items: Parts<'a>, visitor: V) -> Result<V::Value, Mismatch> {
        let mut reader = ItemsReader { parent: self, items, read_count: 0 };
        let value = visitor.visit_seq(&mut reader)?;
        if reader.items.next().is_some() {
            let count = reader.read_count;
            return Err(Mismatch::new(format!("the host takes {count} items, but the program gives more")));
        }
        Ok(value)
    }

    /// Visits a value of a data type in the form that it has in JSON. This serves a visitor that has not asked for an
    /// enum.
    fn visit_as_json<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        let mut text = Vec::new();
        self.view.write_json(&mut text).map_err(|error| Mismatch::new(error.to_string()))?;
        Ok(serde_json::Deserializer::from_reader(text.as_slice()).deserialize_any(visitor)?)
    }
}

impl<'de> Deserializer<'de> for ValueDeserializer<'de> {
    type Error = Mismatch;

    #[inline(always)]
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self.view.form() {
            Form::Int(number) => visitor.visit_i64(number),
            Form::Float(number) => visitor.visit_f64(number),
            Form::Bool(value) => visitor.visit_bool(value),
            Form::String(text) => visitor.visit_str(&text),
            compound => self.visit_compound(compound, visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match OptionView::new(self.view.form()) {
            OptionView::None => visitor.visit_none(),
            OptionView::Some(content) => visitor.visit_some(self.nested(content)?),
            OptionView::Other(Form::Json(json)) => forward_to_serde_json!(json, deserialize_option(visitor)),
            // Where the host takes an `Option`, the program may give the content alone.
            OptionView::Other(_) => visitor.visit_some(self.nested(self.view)?),
        }
    }

    /// Reads any record as `()`, which is a struct that wants none of its fields.
    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self.view.form() {
            Form::Record(..) => visitor.visit_unit(),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _name: &str, visitor: V) -> Result<V::Value, Mismatch> {
        self.deserialize_unit(visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, name: &'static str, visitor: V) -> Result<V::Value, Mismatch> {
        match self.view.form() {
            Form::Json(json) => forward_to_serde_json!(json, deserialize_newtype_struct(name, visitor)),
            _ => visitor.visit_newtype_struct(self.nested(self.view)?),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        enum_name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        match self.view.form() {
            Form::Constructor { name, arguments, .. } => {
                visitor.visit_enum(ConstructorReader { parent: self, name, arguments })
            }
            Form::String(variant_name) => visitor.visit_enum(StrDeserializer::new(&variant_name)),
            Form::Json(json) => forward_to_serde_json!(json, deserialize_enum(enum_name, variants, visitor)),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf
        seq tuple tuple_struct map struct identifier
    }
}

/// Gives the host the items of a tuple, a list or an array, or the arguments of a constructor.
struct ItemsReader<'a> {
    parent: ValueDeserializer<'a>,
    items: Parts<'a>,
    read_count: usize,
}

impl<'de> SeqAccess<'de> for ItemsReader<'de> {
    type Error = Mismatch;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Mismatch> {
        let Some(item) = self.items.next() else {
            return Ok(None);
        };
        let index = self.read_count;
        self.read_count += 1;
        let value = seed.deserialize(self.parent.nested(item)?).map_err(|mismatch| mismatch.in_item(index))?;
        Ok(Some(value))
    }
}

/// Gives the host the named fields of a record, and then the members of its remainder.
struct RecordReader<'a, Fields> {
    parent: ValueDeserializer<'a>,
    /// An iterator over the labels and values of the record. The remainder, if there is one, comes last.
    fields: Fields,
    /// The keys and the JSON values of the remainder. It is empty until `fields` has reached the remainder.
    remainder_members: std::vec::IntoIter<(Cow<'a, str>, &'a str)>,
    /// The field whose label the host has read, and whose value it will read next.
    pending_field: Option<Field<'a>>,
}

/// A named field of a record, or a member of its remainder.
struct Field<'a> {
    label: Cow<'a, str>,
    value: FieldValue<'a>,
}

/// The two forms in which a record holds the value of a field.
enum FieldValue<'a> {
    InHeap(View<'a>),
    JsonText(&'a str),
}

impl<'a, Fields: Iterator<Item = (&'a str, View<'a>)>> RecordReader<'a, Fields> {
    #[inline(always)]
    fn next_field(&mut self) -> Option<Field<'a>> {
        if let Some((label, view)) = self.fields.next() {
            if label != REMAINDER_LABEL {
                return Some(Field { label: Cow::Borrowed(label), value: FieldValue::InHeap(view) });
            }
            if let Form::Remainder(text) = view.form() {
                self.remainder_members = json::remainder_members(text).into_iter();
            }
        }
        let (label, text) = self.remainder_members.next()?;
        Some(Field { label, value: FieldValue::JsonText(text) })
    }
}

impl<'de, Fields: Iterator<Item = (&'de str, View<'de>)>> MapAccess<'de> for RecordReader<'de, Fields> {
    type Error = Mismatch;

    #[inline]
    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Mismatch> {
        self.pending_field = self.next_field();
        match &self.pending_field {
            Some(field) => seed.deserialize(StrDeserializer::new(&field.label)).map(Some),
            None => Ok(None),
        }
    }

    #[inline]
    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Mismatch> {
        let Field { label, value } = self.pending_field.take().ok_or_else(value_before_key)?;
        let result = match value {
            FieldValue::InHeap(view) => seed.deserialize(self.parent.nested(view)?),
            FieldValue::JsonText(text) => {
                seed.deserialize(&mut serde_json::Deserializer::from_str(text)).map_err(Mismatch::from)
            }
        };
        result.map_err(|mismatch| mismatch.in_field(&label))
    }
}

/// Gives the host the entries of a `Map` or a `Dict`.
struct MapReader<'a> {
    parent: ValueDeserializer<'a>,
    entries: Entries<'a>,
    /// The value of the key that the host has just read.
    pending_value: Option<View<'a>>,
}

impl<'de> MapAccess<'de> for MapReader<'de> {
    type Error = Mismatch;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Mismatch> {
        let Some((key, value)) = self.entries.next() else {
            return Ok(None);
        };
        self.pending_value = Some(value);
        seed.deserialize(self.parent.nested(key)?).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Mismatch> {
        let value = self.pending_value.take().ok_or_else(value_before_key)?;
        seed.deserialize(self.parent.nested(value)?).map_err(Mismatch::in_any_item)
    }
}

/// Reports a `Deserialize` implementation that breaks the protocol of `MapAccess`.
fn value_before_key() -> Mismatch {
    Mismatch::new("the host's type asked for a value before its key")
}

/// Gives the host a constructor as the variant of the same name.
struct ConstructorReader<'a> {
    parent: ValueDeserializer<'a>,
    name: &'a str,
    arguments: Parts<'a>,
}

impl<'a> ConstructorReader<'a> {
    /// Returns the deserialiser for the constructor's argument, and fails unless there is exactly one.
    fn only_argument(mut self) -> Result<ValueDeserializer<'a>, Mismatch> {
        if let Some(argument) = self.arguments.next()
            && self.arguments.next().is_none()
        {
            return self.parent.nested(argument);
        }
        Err(Mismatch::new(format!("the host's `{}` holds one value, but the program's does not", self.name)))
    }
}

impl<'de> EnumAccess<'de> for ConstructorReader<'de> {
    type Error = Mismatch;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Mismatch> {
        let variant = seed.deserialize(StrDeserializer::<Mismatch>::new(self.name))?;
        Ok((variant, self))
    }
}

impl<'de> VariantAccess<'de> for ConstructorReader<'de> {
    type Error = Mismatch;

    fn unit_variant(mut self) -> Result<(), Mismatch> {
        if self.arguments.next().is_some() {
            return Err(Mismatch::new(format!("the host's `{}` holds no value, but the program's does", self.name)));
        }
        Ok(())
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Mismatch> {
        seed.deserialize(self.only_argument()?)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _length: usize, visitor: V) -> Result<V::Value, Mismatch> {
        self.parent.visit_items(self.arguments, visitor)
    }

    /// Reads a variant with named fields from a constructor whose only argument is a record.
    fn struct_variant<V: Visitor<'de>>(self, _fields: &[&str], visitor: V) -> Result<V::Value, Mismatch> {
        self.only_argument()?.deserialize_any(visitor)
    }
}
