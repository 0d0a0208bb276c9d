//! A program's value as a value of the host.

use std::borrow::Cow;

use rekind_runtime::host::{Parts, Shape, View};
use rekind_runtime::json;
use serde::de::value::StrDeserializer;
use serde::de::{
    DeserializeOwned, DeserializeSeed, Deserializer, EnumAccess, MapAccess, SeqAccess, VariantAccess, Visitor,
};

use super::mismatch::{MAX_DEPTH, Mismatch};

pub fn read<T: DeserializeOwned>(view: View) -> Result<T, Mismatch> {
    T::deserialize(Reader { view, depth: 0 })
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    view: View<'a>,
    depth: u32,
}

/// Reads JSON text that passed through the program, by `serde_json`'s method of the same name.
macro_rules! from_json {
    ($json:expr, $method:ident($($argument:expr),*)) => {{
        let text = $json.to_json();
        Ok(serde_json::Deserializer::from_reader(text.as_bytes()).$method($($argument),*)?)
    }};
}

impl<'a> Reader<'a> {
    #[inline(always)]
    fn inner(self, view: View<'a>) -> Result<Reader<'a>, Mismatch> {
        if self.depth == MAX_DEPTH { Err(Mismatch::too_deep()) } else { Ok(Reader { view, depth: self.depth + 1 }) }
    }

    /// Data types take the forms that they have in JSON.
    fn compound<V: Visitor<'a>>(self, shape: Shape<'a>, visitor: V) -> Result<V::Value, Mismatch> {
        match shape {
            Shape::Json(json) => from_json!(json, deserialize_any(visitor)),
            Shape::Tuple(parts) | Shape::List(parts) | Shape::Array(parts) => self.items(parts, visitor),
            Shape::Record(fields, parts) => {
                let named = fields.iter().map(|field| &*field.0).zip(parts);
                visitor.visit_map(Members { whole: self, named, unnamed: Vec::new().into_iter(), next: None })
            }
            Shape::Map(pairs) => visitor.visit_map(Entries { whole: self, pairs, value: None }),
            shape @ Shape::Constructor { .. } => match Self::as_option(shape) {
                Ok(None) => visitor.visit_none(),
                Ok(Some(inner)) => visitor.visit_some(self.inner(inner)?),
                Err(_) => {
                    let mut text = Vec::new();
                    self.view.write_json(&mut text).map_err(|error| Mismatch::new(error.to_string()))?;
                    Ok(serde_json::Deserializer::from_reader(&text[..]).deserialize_any(visitor)?)
                }
            },
            _ => Err(Mismatch::new("a function cannot leave the program")),
        }
    }

    fn items<V: Visitor<'a>>(self, parts: Parts<'a>, visitor: V) -> Result<V::Value, Mismatch> {
        let mut items = Items { whole: self, parts, taken: 0 };
        let value = visitor.visit_seq(&mut items)?;
        match items.parts.next() {
            None => Ok(value),
            Some(_) => Err(Mismatch::new(format!("the host takes {} items, but the program gives more", items.taken))),
        }
    }

    /// The content of an `Option`. `Err` gives back any other shape.
    fn as_option(shape: Shape<'a>) -> Result<Option<View<'a>>, Shape<'a>> {
        match shape {
            Shape::Constructor { name: "None", tag: 0, .. } => Ok(None),
            Shape::Constructor { name: "Some", tag: 1, mut arguments } => Ok(arguments.next()),
            other => Err(other),
        }
    }
}

impl<'de> Deserializer<'de> for Reader<'de> {
    type Error = Mismatch;

    #[inline(always)]
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self.view.shape() {
            Shape::Int(number) => visitor.visit_i64(number),
            Shape::Float(number) => visitor.visit_f64(number),
            Shape::Bool(truth) => visitor.visit_bool(truth),
            Shape::String(text) => visitor.visit_str(text),
            compound => self.compound(compound, visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match Self::as_option(self.view.shape()) {
            Ok(None) => visitor.visit_none(),
            Ok(Some(inner)) => visitor.visit_some(self.inner(inner)?),
            Err(Shape::Json(json)) => from_json!(json, deserialize_option(visitor)),
            Err(_) => visitor.visit_some(self.inner(self.view)?),
        }
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self.view.shape() {
            Shape::Record(..) => visitor.visit_unit(),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Mismatch> {
        self.deserialize_unit(visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, name: &'static str, visitor: V) -> Result<V::Value, Mismatch> {
        match self.view.shape() {
            Shape::Json(json) => from_json!(json, deserialize_newtype_struct(name, visitor)),
            _ => visitor.visit_newtype_struct(self.inner(self.view)?),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        match self.view.shape() {
            Shape::Constructor { name, arguments, .. } => visitor.visit_enum(Variant { whole: self, name, arguments }),
            Shape::String(text) => visitor.visit_enum(StrDeserializer::new(text)),
            Shape::Json(json) => from_json!(json, deserialize_enum(name, variants, visitor)),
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

struct Items<'a> {
    whole: Reader<'a>,
    parts: Parts<'a>,
    taken: usize,
}

impl<'de> SeqAccess<'de> for Items<'de> {
    type Error = Mismatch;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Mismatch> {
        let Some(item) = self.parts.next() else { return Ok(None) };
        self.taken += 1;
        seed.deserialize(self.whole.inner(item)?).map(Some).map_err(|mismatch| mismatch.under_index(self.taken - 1))
    }
}

/// The fields of a record, and then the members of its remainder.
struct Members<'a, Named> {
    whole: Reader<'a>,
    named: Named,
    unnamed: std::vec::IntoIter<(Cow<'a, str>, &'a str)>,
    next: Option<(Cow<'a, str>, Member<'a>)>,
}

enum Member<'a> {
    Named(View<'a>),
    Json(&'a str),
}

impl<'de, Named: Iterator<Item = (&'de str, View<'de>)>> MapAccess<'de> for Members<'de, Named> {
    type Error = Mismatch;

    #[inline]
    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Mismatch> {
        let mut named = self.named.next();
        if let Some((_, view)) = named.take_if(|field| field.0 == rekind_runtime::types::REMAINDER_LABEL)
            && let Shape::Remainder(text) = view.shape()
        {
            self.unnamed = json::remainder_members(text).into_iter();
        }
        self.next = match named {
            Some((key, view)) => Some((key.into(), Member::Named(view))),
            None => self.unnamed.next().map(|(key, text)| (key, Member::Json(text))),
        };
        self.next.as_ref().map(|(key, _)| seed.deserialize(StrDeserializer::new(key))).transpose()
    }

    #[inline]
    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Mismatch> {
        let (key, member) = self.next.take().ok_or_else(value_before_key)?;
        let value = match member {
            Member::Named(view) => seed.deserialize(self.whole.inner(view)?),
            Member::Json(text) => {
                seed.deserialize(&mut serde_json::Deserializer::from_str(text)).map_err(Mismatch::from)
            }
        };
        value.map_err(|mismatch| mismatch.under_field(&key))
    }
}

fn value_before_key() -> Mismatch {
    Mismatch::new("the host's type asked for a value before its key")
}

struct Entries<'a> {
    whole: Reader<'a>,
    pairs: rekind_runtime::host::Pairs<'a>,
    value: Option<View<'a>>,
}

impl<'de> MapAccess<'de> for Entries<'de> {
    type Error = Mismatch;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Mismatch> {
        let Some((key, value)) = self.pairs.next() else { return Ok(None) };
        self.value = Some(value);
        seed.deserialize(self.whole.inner(key)?).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Mismatch> {
        let value = self.value.take().ok_or_else(value_before_key)?;
        seed.deserialize(self.whole.inner(value)?).map_err(|mismatch| mismatch.under_index(""))
    }
}

struct Variant<'a> {
    whole: Reader<'a>,
    name: &'a str,
    arguments: Parts<'a>,
}

impl<'a> Variant<'a> {
    fn only_argument(mut self) -> Result<Reader<'a>, Mismatch> {
        match (self.arguments.next(), self.arguments.next()) {
            (Some(only), None) => self.whole.inner(only),
            _ => Err(Mismatch::new(format!("the host's `{}` holds one value, but the program's does not", self.name))),
        }
    }
}

impl<'de> EnumAccess<'de> for Variant<'de> {
    type Error = Mismatch;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Mismatch> {
        Ok((seed.deserialize(StrDeserializer::<Mismatch>::new(self.name))?, self))
    }
}

impl<'de> VariantAccess<'de> for Variant<'de> {
    type Error = Mismatch;

    fn unit_variant(mut self) -> Result<(), Mismatch> {
        match self.arguments.next() {
            None => Ok(()),
            Some(_) => Err(Mismatch::new(format!("the host's `{}` holds no value, but the program's does", self.name))),
        }
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Mismatch> {
        seed.deserialize(self.only_argument()?)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Mismatch> {
        self.whole.items(self.arguments, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, _: &[&str], visitor: V) -> Result<V::Value, Mismatch> {
        self.only_argument()?.deserialize_any(visitor)
    }
}
