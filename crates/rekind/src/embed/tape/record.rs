//! The `serde` serialiser that records a value on a tape.

use rekind_runtime::host::{Group, Tape, Token};
use rekind_runtime::json;
use serde::ser::{
    SerializeMap, SerializeSeq, SerializeStruct, SerializeStructVariant, SerializeTuple, SerializeTupleStruct,
    SerializeTupleVariant,
};
use serde::{Serialize, Serializer};

use super::{NUMBER_NAME, is_disguised_json};
use crate::embed::depth::Depth;
use crate::embed::mismatch::Mismatch;

/// Appends `value`, which lies at `depth`, to the tape as one token.
#[inline]
pub fn record<T: Serialize + ?Sized>(tape: &mut Tape, value: &T, depth: Depth) -> Result<(), Mismatch> {
    value.serialize(Recorder { tape, depth })
}

/// Appends the token for a struct that [`is_disguised_json`], given the name and the value of its only field.
pub fn record_disguised_json<T: Serialize + ?Sized>(tape: &mut Tape, name: &str, value: &T) -> Result<(), Mismatch> {
    let serde_json::Value::String(text) = serde_json::to_value(value)? else {
        return Err(Mismatch::new("the host gives raw JSON that is not text"));
    };
    json::parse(&text).map_err(|malformed| Mismatch::new(malformed.problem.to_string()))?;
    let token = if name == NUMBER_NAME { number_token(&text) } else { Token::RawJson(&text) };
    Ok(tape.push(token)?)
}

/// Returns the token that a number would have without `arbitrary_precision`, if that gives the same text back.
fn number_token(text: &str) -> Token<'_> {
    if let Ok(number) = text.parse() {
        return Token::U64(number);
    }
    // The zero that is left here is `-0`.
    if let Ok(number) = text.parse::<i64>()
        && number != 0
    {
        return Token::I64(number);
    }
    if let Ok(number) = text.parse()
        && serde_json::Number::from_f64(number).is_some_and(|written| written.to_string() == text)
    {
        return Token::F64(number);
    }
    Token::Decimal(text)
}

/// Records one value.
struct Recorder<'t> {
    tape: &'t mut Tape,
    depth: Depth,
}

impl<'t> Recorder<'t> {
    #[inline(always)]
    fn push(self, token: Token) -> Result<(), Mismatch> {
        Ok(self.tape.push(token)?)
    }

    /// Starts a sequence or a map.
    #[inline]
    fn open(self, group: Group) -> Result<PartsRecorder<'t>, Mismatch> {
        let depth = self.depth.nested()?;
        self.tape.open(group);
        Ok(PartsRecorder { tape: self.tape, depth, group_count: 1 })
    }

    /// Starts a variant whose content is a sequence or a map.
    fn open_variant(self, variant: &'static str, group: Group) -> Result<PartsRecorder<'t>, Mismatch> {
        let parts = self.open(Group::Map)?;
        parts.tape.push(Token::Name(variant))?;
        parts.tape.open(group);
        Ok(PartsRecorder { group_count: 2, ..parts })
    }
}

/// Defines the methods for the values that are one token without parts.
macro_rules! scalar_methods {
    ($($method:ident($scalar:ty) => $token:ident;)*) => {$(
        #[inline]
        fn $method(self, scalar: $scalar) -> Result<(), Mismatch> {
            self.push(Token::$token(scalar))
        }
    )*};
}

impl<'t> Serializer for Recorder<'t> {
    type Ok = ();
    type Error = Mismatch;
    type SerializeSeq = PartsRecorder<'t>;
    type SerializeTuple = PartsRecorder<'t>;
    type SerializeTupleStruct = PartsRecorder<'t>;
    type SerializeTupleVariant = PartsRecorder<'t>;
    type SerializeMap = PartsRecorder<'t>;
    type SerializeStruct = PartsRecorder<'t>;
    type SerializeStructVariant = PartsRecorder<'t>;

    scalar_methods! {
        serialize_bool(bool) => Bool;
        serialize_i8(i8) => I8;
        serialize_i16(i16) => I16;
        serialize_i32(i32) => I32;
        serialize_i64(i64) => I64;
        serialize_i128(i128) => I128;
        serialize_u8(u8) => U8;
        serialize_u16(u16) => U16;
        serialize_u32(u32) => U32;
        serialize_u64(u64) => U64;
        serialize_u128(u128) => U128;
        serialize_f32(f32) => F32;
        serialize_f64(f64) => F64;
        serialize_char(char) => Char;
        serialize_str(&str) => String;
        serialize_bytes(&[u8]) => Bytes;
    }

    fn serialize_none(self) -> Result<(), Mismatch> {
        self.push(Token::None)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<(), Mismatch> {
        self.tape.open(Group::Some);
        record(self.tape, value, self.depth.wrapped()?)?;
        Ok(self.tape.close()?)
    }

    fn serialize_unit(self) -> Result<(), Mismatch> {
        self.push(Token::Unit)
    }

    fn serialize_unit_struct(self, _name: &str) -> Result<(), Mismatch> {
        self.push(Token::Unit)
    }

    fn serialize_unit_variant(self, _name: &str, _index: u32, variant: &'static str) -> Result<(), Mismatch> {
        self.push(Token::Name(variant))
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _name: &str, value: &T) -> Result<(), Mismatch> {
        record(self.tape, value, self.depth.wrapped()?)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _name: &str,
        _index: u32,
        variant: &'static str,
        value: &T,
    ) -> Result<(), Mismatch> {
        let mut parts = self.open(Group::Map)?;
        parts.add_field(variant, value)?;
        parts.finish()
    }

    fn serialize_seq(self, _length: Option<usize>) -> Result<PartsRecorder<'t>, Mismatch> {
        self.open(Group::Sequence)
    }

    fn serialize_tuple(self, _length: usize) -> Result<PartsRecorder<'t>, Mismatch> {
        self.open(Group::Sequence)
    }

    fn serialize_tuple_struct(self, _name: &str, _length: usize) -> Result<PartsRecorder<'t>, Mismatch> {
        self.open(Group::Sequence)
    }

    fn serialize_tuple_variant(
        self,
        _name: &str,
        _index: u32,
        variant: &'static str,
        _length: usize,
    ) -> Result<PartsRecorder<'t>, Mismatch> {
        self.open_variant(variant, Group::Sequence)
    }

    fn serialize_map(self, _length: Option<usize>) -> Result<PartsRecorder<'t>, Mismatch> {
        self.open(Group::Map)
    }

    #[inline]
    fn serialize_struct(self, name: &str, _length: usize) -> Result<PartsRecorder<'t>, Mismatch> {
        if is_disguised_json(name) {
            return Ok(PartsRecorder { tape: self.tape, depth: self.depth, group_count: 0 });
        }
        self.open(Group::Map)
    }

    fn serialize_struct_variant(
        self,
        _name: &str,
        _index: u32,
        variant: &'static str,
        _length: usize,
    ) -> Result<PartsRecorder<'t>, Mismatch> {
        self.open_variant(variant, Group::Map)
    }
}

/// Records the parts of a compound value.
struct PartsRecorder<'t> {
    tape: &'t mut Tape,
    /// The depth of the parts.
    depth: Depth,
    /// How many groups the value has opened. A variant has one around that of its content, and disguised JSON has none.
    group_count: u8,
}

impl PartsRecorder<'_> {
    #[inline]
    fn add_part<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Mismatch> {
        record(self.tape, value, self.depth).map_err(Mismatch::in_any_item)
    }

    #[inline]
    fn add_field<T: Serialize + ?Sized>(&mut self, name: &'static str, value: &T) -> Result<(), Mismatch> {
        if self.group_count == 0 {
            return record_disguised_json(self.tape, name, value);
        }
        self.tape.push(Token::Name(name))?;
        record(self.tape, value, self.depth).map_err(|mismatch| mismatch.in_field(name))
    }

    fn omit_field(&mut self, name: &'static str) -> Result<(), Mismatch> {
        self.tape.push(Token::Name(name))?;
        Ok(self.tape.push(Token::Omitted)?)
    }

    #[inline]
    fn finish(self) -> Result<(), Mismatch> {
        for _ in 0..self.group_count {
            self.tape.close()?;
        }
        Ok(())
    }
}

/// Implements those of `serde`'s traits whose parts have no names, given the methods that add a part.
macro_rules! implement_unnamed_parts {
    ($($trait:ident: $($add_part:ident),*;)*) => {$(
        impl $trait for PartsRecorder<'_> {
            type Ok = ();
            type Error = Mismatch;

            $(fn $add_part<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Mismatch> {
                self.add_part(value)
            })*

            fn end(self) -> Result<(), Mismatch> {
                self.finish()
            }
        }
    )*};
}

implement_unnamed_parts! {
    SerializeSeq: serialize_element;
    SerializeTuple: serialize_element;
    SerializeTupleStruct: serialize_field;
    SerializeTupleVariant: serialize_field;
    SerializeMap: serialize_key, serialize_value;
}

/// Implements those of `serde`'s traits whose parts are named fields.
macro_rules! implement_named_parts {
    ($($trait:ident),*) => {$(
        impl $trait for PartsRecorder<'_> {
            type Ok = ();
            type Error = Mismatch;

            #[inline]
            fn serialize_field<T>(&mut self, name: &'static str, value: &T) -> Result<(), Mismatch>
            where
                T: Serialize + ?Sized,
            {
                self.add_field(name, value)
            }

            fn skip_field(&mut self, name: &'static str) -> Result<(), Mismatch> {
                self.omit_field(name)
            }

            fn end(self) -> Result<(), Mismatch> {
                self.finish()
            }
        }
    )*};
}

implement_named_parts!(SerializeStruct, SerializeStructVariant);
