//! The `serde` deserialiser for the key of a map.
//!
//! In JSON every key is a string. So here too a type that asks for a string may read a number, and one that asks for a
//! number may read a string that spells one.

use rekind_runtime::host::Token;
use serde::de::{Deserializer, Visitor};

use super::json;
use super::read::{Place, TokenDeserializer};
use crate::embed::mismatch::Mismatch;

pub struct KeyDeserializer<'de> {
    key: TokenDeserializer<'de>,
    /// Whether the key is that of a struct, which would take a number for the position of a field.
    is_field_name: bool,
}

impl<'de> KeyDeserializer<'de> {
    #[inline(always)]
    pub fn new(token: Token<'de>, place: Place<'de>, is_field_name: bool) -> Self {
        KeyDeserializer { key: TokenDeserializer { token, place }, is_field_name }
    }

    /// Returns the deserialiser for the key's text if the key is a scalar, and otherwise for the key as it is.
    #[cold]
    fn as_text(&self) -> Result<TokenDeserializer<'de>, Mismatch> {
        let TokenDeserializer { token, place } = self.key;
        if !json::is_scalar_key(token) {
            return Ok(self.key);
        }
        let text = place.session.strings.alloc_str(&json::key_text(token)?);
        Ok(TokenDeserializer { token: Token::String(text), place })
    }

    /// Returns the deserialiser for the number or the boolean that the key spells, or else for the key as it is.
    fn as_scalar(&self) -> TokenDeserializer<'de> {
        match self.key.token {
            Token::String(text) | Token::Name(text) if spells_scalar(text) => {
                TokenDeserializer { token: Token::RawJson(text), ..self.key }
            }
            _ => self.key,
        }
    }

    /// Returns the deserialiser for the content of an option or a newtype, which is a key too.
    fn wrapped(self) -> Result<Self, Mismatch> {
        Ok(Self::new(self.key.token, self.key.place.wrapped()?, self.is_field_name))
    }
}

fn spells_scalar(text: &str) -> bool {
    let is_json = rekind_runtime::json::parse(text).is_ok_and(|value| value == text);
    is_json && !text.starts_with(['"', '[', '{', 'n'])
}

/// Defines the methods that ask for a number or a boolean.
macro_rules! scalar_methods {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
            self.as_scalar().$method(visitor)
        }
    )*};
}

/// Defines the methods for which a key is a value like any other.
macro_rules! forwarding_methods {
    ($($method:ident($($name:ident: $parameter:ty),*);)*) => {$(
        fn $method<V: Visitor<'de>>(self, $($name: $parameter,)* visitor: V) -> Result<V::Value, Mismatch> {
            self.key.$method($($name,)* visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for KeyDeserializer<'de> {
    type Error = Mismatch;

    #[inline(always)]
    fn deserialize_identifier<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        if self.is_field_name || self.key.token.as_str().is_some() {
            self.deserialize_str(visitor)
        } else {
            self.deserialize_any(visitor)
        }
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        if self.key.token.as_str().is_none() && self.key.place.session.chooses_json_form() {
            return self.as_text()?.deserialize_any(visitor);
        }
        self.key.deserialize_any(visitor)
    }

    #[inline(always)]
    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self.key.token.as_str() {
            Some(text) => visitor.visit_borrowed_str(text),
            None => self.as_text()?.deserialize_str(visitor),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        self.deserialize_str(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self.key.token {
            Token::String(_) => visitor.visit_some(self.wrapped()?),
            _ => self.key.deserialize_option(visitor),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, name: &'static str, visitor: V) -> Result<V::Value, Mismatch> {
        if super::is_disguised_json(name) {
            return self.key.deserialize_newtype_struct(name, visitor);
        }
        visitor.visit_newtype_struct(self.wrapped()?)
    }

    scalar_methods! {
        deserialize_bool deserialize_f32 deserialize_f64
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128
    }

    forwarding_methods! {
        deserialize_char();
        deserialize_bytes();
        deserialize_byte_buf();
        deserialize_unit();
        deserialize_unit_struct(name: &'static str);
        deserialize_seq();
        deserialize_tuple(length: usize);
        deserialize_tuple_struct(name: &'static str, length: usize);
        deserialize_map();
        deserialize_struct(name: &'static str, fields: &'static [&'static str]);
        deserialize_enum(name: &'static str, variants: &'static [&'static str]);
        deserialize_ignored_any();
    }
}
