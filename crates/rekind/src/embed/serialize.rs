//! A value of the host as a value of a program's type.
//!
//! The type directs, as it does when JSON is read: fields that the program does not name are passed over or, if it can
//! see or return them, kept as JSON text.

use std::fmt::Display;
use std::sync::Arc;

use rekind_runtime::host::{Store, Value};
use rekind_runtime::types::{Fields, RemainderId};
use rekind_runtime::{Type, TypeId, json};
use serde::ser::{self, Serialize, Serializer};

use super::fit::{already_there, constructor_tag};
use super::mismatch::{MAX_DEPTH, Mismatch};

const NONE: u32 = 0;
const SOME: u32 = 1;

/// After a mismatch the store may hold parts of the value, which the caller releases.
pub struct Builder<'a, 's> {
    store: &'a mut Store<'s>,
    /// The remainders whose content makes no difference.
    unobserved: &'a [RemainderId],
    /// The parts of the values that are being built, outermost first.
    parts: &'a mut Vec<Option<Value>>,
    depth: u32,
}

impl<'a, 's> Builder<'a, 's> {
    /// `parts` is scratch space.
    pub fn new(store: &'a mut Store<'s>, unobserved: &'a [RemainderId], parts: &'a mut Vec<Option<Value>>) -> Self {
        parts.clear();
        Builder { store, unobserved, parts, depth: 0 }
    }

    #[inline]
    pub fn build<T: Serialize + ?Sized>(&mut self, value: &T, of: TypeId) -> Result<Value, Mismatch> {
        if of == TypeId::JSON {
            return Ok(self.store.text(of, &to_json(value)?)?);
        }
        if self.depth == MAX_DEPTH {
            return Err(Mismatch::too_deep());
        }
        self.depth += 1;
        let item = self.store.types().option_item(of);
        let built = match item {
            Some(TypeId::JSON) => {
                let text = to_json(value)?;
                (text != "null").then(|| self.store.text(TypeId::JSON, &text)).transpose()?
            }
            _ => value.serialize(Slot { builder: self, of: item.unwrap_or(of), is_optional: item.is_some() })?,
        };
        self.depth -= 1;
        match built {
            Some(value) if item.is_none() => Ok(value),
            Some(value) => Ok(self.store.block(of, SOME, [value])?),
            None => Ok(self.store.block(of, NONE, [])?),
        }
    }

    fn wrong(&self, of: TypeId, given: impl Display) -> Mismatch {
        Mismatch::given(self.store.types().describe(of), given)
    }

    fn take_parts(&mut self, first: usize, of: TypeId, tag: u32) -> Result<Value, Mismatch> {
        let parts = self.parts.drain(first..).flatten();
        Ok(match self.store.types().get(of) {
            Type::List(_) | Type::Array(_) => self.store.sequence(of, parts)?,
            _ => self.store.block(of, tag, parts)?,
        })
    }
}

/// JSON that the runtime can take: on one line, and within its limit on nesting.
fn to_json<T: Serialize + ?Sized>(value: &T) -> Result<String, Mismatch> {
    let mut text = Vec::new();
    append_json(&mut text, value)?;
    Ok(String::from_utf8(text).expect("JSON is written as UTF-8"))
}

#[inline]
fn append_json<T: Serialize + ?Sized>(text: &mut Vec<u8>, value: &T) -> Result<(), Mismatch> {
    let start = text.len();
    serde_json::to_writer(&mut *text, value)?;
    if text.len() - start >= json::MAX_DEPTH || text[start..].contains(&b'\n') {
        let written = text.split_off(start);
        let checked = json::parse(as_text(&written)).map_err(|it| Mismatch::new(it.problem.to_string()))?;
        text.extend(checked.as_bytes());
    }
    Ok(())
}

fn as_text(json: &[u8]) -> &str {
    std::str::from_utf8(json).expect("JSON is written as UTF-8")
}

/// Builds a value of the type `of`, or, if it is optional, none.
struct Slot<'b, 'a, 's> {
    builder: &'b mut Builder<'a, 's>,
    of: TypeId,
    is_optional: bool,
}

type Built = Result<Option<Value>, Mismatch>;

impl<'b, 'a, 's> Slot<'b, 'a, 's> {
    fn wrong<T>(&self, given: impl Display) -> Result<T, Mismatch> {
        Err(self.builder.wrong(self.of, given))
    }

    #[inline]
    fn integer(self, number: i128) -> Built {
        match (self.of, i64::try_from(number)) {
            (TypeId::INT, Ok(number)) => Ok(Some(Value::int(number))),
            (TypeId::FLOAT, _) if number as f64 as i128 == number => Ok(Some(Value::float(number as f64))),
            _ => self.wrong(format_args!("the integer {number}")),
        }
    }

    /// The tag of the constructor that takes `count` arguments.
    fn variant(&mut self, name: &str, count: usize) -> Result<u32, Mismatch> {
        let tag = constructor_tag(self.builder.store.types(), self.of, name);
        let mut has_slot = |tag, index| self.builder.store.slot_type(self.of, tag, index).is_some();
        match tag.filter(|&tag| !has_slot(tag, count) && (count == 0 || has_slot(tag, count - 1))) {
            Some(tag) => Ok(tag),
            None => self.wrong(format_args!("the variant `{name}` with {count} values")),
        }
    }

    fn items(self, tag: u32) -> Items<'b, 'a, 's> {
        Items { first: self.builder.parts.len(), builder: self.builder, of: self.of, tag }
    }

    /// `wrapper` is the constructor around the record, for a variant with named fields.
    #[inline]
    fn record(self, given: &str, wrapper: Option<(TypeId, u32)>) -> Result<Record<'b, 'a, 's>, Mismatch> {
        let Type::Record(fields) = self.builder.store.types().get(self.of) else { return self.wrong(given) };
        let (named, remainder) = self.builder.store.types().split_remainder(fields);
        let (named, fields, first) = (named.len(), fields.clone(), self.builder.parts.len());
        self.builder.parts.resize_with(first + named, || None);
        let others = remainder.filter(|id| !self.builder.unobserved.contains(id)).map(|_| Vec::with_capacity(256));
        Ok(Record { builder: self.builder, of: self.of, fields, named, first, remainder, others, wrapper })
    }
}

macro_rules! integers {
    ($($method:ident $type:ty)*) => {$(
        #[inline]
        fn $method(self, number: $type) -> Built {
            self.integer(number.into())
        }
    )*};
}

impl<'b, 'a, 's> Serializer for Slot<'b, 'a, 's> {
    type Ok = Option<Value>;
    type Error = Mismatch;
    type SerializeSeq = Items<'b, 'a, 's>;
    type SerializeTuple = Items<'b, 'a, 's>;
    type SerializeTupleStruct = Items<'b, 'a, 's>;
    type SerializeTupleVariant = Items<'b, 'a, 's>;
    type SerializeMap = Entries<'b, 'a, 's>;
    type SerializeStruct = Record<'b, 'a, 's>;
    type SerializeStructVariant = Record<'b, 'a, 's>;

    integers! {
        serialize_i8 i8 serialize_i16 i16 serialize_i32 i32 serialize_i64 i64 serialize_i128 i128
        serialize_u8 u8 serialize_u16 u16 serialize_u32 u32 serialize_u64 u64
    }

    fn serialize_u128(self, number: u128) -> Built {
        match number.try_into() {
            Ok(number) => self.integer(number),
            Err(_) => self.wrong(format_args!("the integer {number}")),
        }
    }

    #[inline]
    fn serialize_bool(self, truth: bool) -> Built {
        if self.of == TypeId::BOOL { Ok(Some(Value::bool(truth))) } else { self.wrong("a bool") }
    }

    fn serialize_f32(self, number: f32) -> Built {
        self.serialize_f64(number.into())
    }

    #[inline]
    fn serialize_f64(self, number: f64) -> Built {
        if self.of == TypeId::FLOAT { Ok(Some(Value::float(number))) } else { self.wrong("a float") }
    }

    fn serialize_char(self, character: char) -> Built {
        self.serialize_str(character.encode_utf8(&mut [0; 4]))
    }

    #[inline]
    fn serialize_str(mut self, text: &str) -> Built {
        if self.of == TypeId::STRING {
            return Ok(Some(self.builder.store.string(text)?));
        }
        match self.variant(text, 0) {
            Ok(tag) => Ok(Some(self.builder.store.block(self.of, tag, [])?)),
            Err(_) => self.wrong(format_args!("the string {}", rekind_spelling::excerpt(text))),
        }
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Built {
        self.collect_seq(bytes)
    }

    fn serialize_none(self) -> Built {
        if self.is_optional { Ok(None) } else { self.wrong("None") }
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Built {
        self.builder.build(value, self.of).map(Some)
    }

    fn serialize_unit(self) -> Built {
        if self.is_optional { Ok(None) } else { self.record("nothing", None)?.finish() }
    }

    fn serialize_unit_struct(self, _: &str) -> Built {
        self.serialize_unit()
    }

    fn serialize_unit_variant(self, _: &str, _: u32, name: &str) -> Built {
        self.serialize_str(name)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &str, value: &T) -> Built {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(mut self, _: &str, _: u32, name: &str, value: &T) -> Built {
        let tag = self.variant(name, 1)?;
        let mut items = self.items(tag);
        items.push(value)?;
        items.finish()
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Items<'b, 'a, 's>, Mismatch> {
        match self.builder.store.types().get(self.of) {
            Type::List(_) | Type::Array(_) | Type::Tuple(_) => Ok(self.items(0)),
            _ => self.wrong("a sequence"),
        }
    }

    fn serialize_tuple(self, _: usize) -> Result<Items<'b, 'a, 's>, Mismatch> {
        self.serialize_seq(None)
    }

    fn serialize_tuple_struct(self, _: &str, _: usize) -> Result<Items<'b, 'a, 's>, Mismatch> {
        self.serialize_seq(None)
    }

    fn serialize_tuple_variant(
        mut self,
        _: &str,
        _: u32,
        name: &str,
        count: usize,
    ) -> Result<Items<'b, 'a, 's>, Mismatch> {
        let tag = self.variant(name, count)?;
        Ok(self.items(tag))
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Entries<'b, 'a, 's>, Mismatch> {
        Ok(match *self.builder.store.types().get(self.of) {
            Type::Map(key, value) => {
                Entries::Map { builder: self.builder, types: [self.of, key, value], entries: Vec::new(), key: None }
            }
            _ => Entries::Record { record: self.record("a map", None)?, key: String::new() },
        })
    }

    #[inline]
    fn serialize_struct(self, _: &str, _: usize) -> Result<Record<'b, 'a, 's>, Mismatch> {
        self.record("a struct", None)
    }

    fn serialize_struct_variant(
        mut self,
        _: &str,
        _: u32,
        name: &str,
        _: usize,
    ) -> Result<Record<'b, 'a, 's>, Mismatch> {
        let (wrapper, tag) = (self.of, self.variant(name, 1)?);
        let of = self.builder.store.slot_type(wrapper, tag, 0).expect("the constructor has one argument");
        Slot { of, ..self }.record("a struct", Some((wrapper, tag)))
    }
}

/// The items of a list, an array or a tuple, or the arguments of the constructor `tag`.
pub struct Items<'b, 'a, 's> {
    builder: &'b mut Builder<'a, 's>,
    of: TypeId,
    tag: u32,
    first: usize,
}

impl Items<'_, '_, '_> {
    fn next_type(&mut self) -> Option<TypeId> {
        match *self.builder.store.types().get(self.of) {
            Type::List(item) | Type::Array(item) => Some(item),
            _ => self.builder.store.slot_type(self.of, self.tag, self.builder.parts.len() - self.first),
        }
    }

    fn push<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Mismatch> {
        let index = self.builder.parts.len() - self.first;
        let of = self.next_type().ok_or_else(|| self.builder.wrong(self.of, "more items"))?;
        let item = self.builder.build(value, of).map_err(|mismatch| mismatch.under_index(index))?;
        self.builder.parts.push(Some(item));
        Ok(())
    }

    fn finish(mut self) -> Built {
        let is_sequence = matches!(self.builder.store.types().get(self.of), Type::List(_) | Type::Array(_));
        if !is_sequence && self.next_type().is_some() {
            return Err(self.builder.wrong(self.of, "fewer items"));
        }
        self.builder.take_parts(self.first, self.of, self.tag).map(Some)
    }
}

pub struct Record<'b, 'a, 's> {
    builder: &'b mut Builder<'a, 's>,
    of: TypeId,
    fields: Arc<Fields>,
    /// How many of the fields are not the remainder.
    named: usize,
    first: usize,
    remainder: Option<RemainderId>,
    /// The text of the remainder, if it is observed.
    others: Option<Vec<u8>>,
    wrapper: Option<(TypeId, u32)>,
}

impl Record<'_, '_, '_> {
    #[inline]
    fn field<T: Serialize + ?Sized>(&mut self, name: &str, value: &T) -> Result<(), Mismatch> {
        let named = &self.fields[..self.named];
        let position = match named.len() {
            ..=16 => named.iter().position(|field| *field.0 == *name),
            _ => named.binary_search_by(|field| (*field.0).cmp(name)).ok(),
        };
        let Some(index) = position else { return self.unnamed_field(name, value) };
        let built = self.builder.build(value, named[index].1).map_err(|mismatch| mismatch.under_field(name))?;
        if let Some(repeated) = self.builder.parts[self.first + index].replace(built) {
            self.builder.store.release(repeated);
        }
        Ok(())
    }

    fn unnamed_field<T: Serialize + ?Sized>(&mut self, name: &str, value: &T) -> Result<(), Mismatch> {
        let Some(remainder) = self.remainder else { return Ok(()) };
        if self.builder.store.types().remainder(remainder).absent.iter().any(|label| *label.0 == *name) {
            return Err(already_there(name));
        }
        if let Some(others) = &mut self.others {
            others.push(b',');
            json::escape(others, name);
            others.push(b':');
            append_json(others, value).map_err(|mismatch| mismatch.under_field(name))?;
        }
        Ok(())
    }

    #[inline]
    fn finish(self) -> Built {
        let Record { builder, first, .. } = self;
        for (part, (name, of)) in
            builder.parts[first..].iter_mut().zip(&*self.fields).filter(|(part, _)| part.is_none())
        {
            if builder.store.types().option_item(*of).is_none() {
                return Err(Mismatch::new("the program needs it, but the host does not give it").under_field(name));
            }
            *part = Some(builder.store.block(*of, NONE, [])?);
        }
        if self.remainder.is_some() {
            let text = builder.store.text(self.fields[self.named].1, self.others.as_deref().map_or("", as_text))?;
            builder.parts.push(Some(text));
        }
        let record = builder.take_parts(first, self.of, 0)?;
        Ok(Some(match self.wrapper {
            Some((of, tag)) => builder.store.block(of, tag, [record])?,
            None => record,
        }))
    }
}

/// A map of the host, as a `Map` or as a record.
pub enum Entries<'b, 'a, 's> {
    /// `types` are those of the map, of its keys and of its values.
    Map {
        builder: &'b mut Builder<'a, 's>,
        types: [TypeId; 3],
        entries: Vec<(Value, Value)>,
        key: Option<Value>,
    },
    Record {
        record: Record<'b, 'a, 's>,
        key: String,
    },
}

impl ser::SerializeMap for Entries<'_, '_, '_> {
    type Ok = Option<Value>;
    type Error = Mismatch;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, new: &T) -> Result<(), Mismatch> {
        match self {
            Entries::Map { builder, types, key, .. } => *key = Some(builder.build(new, types[1])?),
            Entries::Record { record, key } => match serde_json::to_value(new)? {
                serde_json::Value::String(text) => *key = text,
                _ => return Err(record.builder.wrong(record.of, "a map whose keys are not strings")),
            },
        }
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Mismatch> {
        match self {
            Entries::Map { builder, types, entries, key } => {
                let key = key.take().ok_or_else(|| Mismatch::new("the host's map gave a value before its key"))?;
                entries.push((key, builder.build(value, types[2]).map_err(|mismatch| mismatch.under_index(""))?));
                Ok(())
            }
            Entries::Record { record, key } => record.field(key, value),
        }
    }

    fn end(self) -> Built {
        match self {
            Entries::Map { builder, types, entries, .. } => Ok(Some(builder.store.map(types[0], entries)?)),
            Entries::Record { record, .. } => record.finish(),
        }
    }
}

/// `serde` has a trait for each sort of compound, all alike.
macro_rules! compounds {
    ($($trait:ident for $type:ident: $method:ident($($name:ident)?) => $add:ident;)*) => {$(
        impl ser::$trait for $type<'_, '_, '_> {
            type Ok = Option<Value>;
            type Error = Mismatch;

            #[inline]
            fn $method<T: Serialize + ?Sized>(&mut self, $($name: &'static str,)? value: &T) -> Result<(), Mismatch> {
                self.$add($($name,)? value)
            }

            #[inline]
            fn end(self) -> Built {
                self.finish()
            }
        }
    )*};
}

compounds! {
    SerializeSeq for Items: serialize_element() => push;
    SerializeTuple for Items: serialize_element() => push;
    SerializeTupleStruct for Items: serialize_field() => push;
    SerializeTupleVariant for Items: serialize_field() => push;
    SerializeStruct for Record: serialize_field(name) => field;
    SerializeStructVariant for Record: serialize_field(name) => field;
}
