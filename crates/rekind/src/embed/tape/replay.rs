//! Serialises a value that is on a tape.
//!
//! The value comes out in the structure of its JSON. A variant is a map with one entry, and JSON in disguise is the
//! value that it spells.

use rekind_runtime::host::Token;
use serde::ser::{Error, SerializeMap};
use serde::{Deserialize, Serialize, Serializer};

use super::json;

pub struct Replay<'a>(pub Token<'a>);

impl Serialize for Replay<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Token::Bool(truth) => serializer.serialize_bool(truth),
            Token::I8(number) => serializer.serialize_i8(number),
            Token::I16(number) => serializer.serialize_i16(number),
            Token::I32(number) => serializer.serialize_i32(number),
            Token::I64(number) => serializer.serialize_i64(number),
            Token::I128(number) => serializer.serialize_i128(number),
            Token::U8(number) => serializer.serialize_u8(number),
            Token::U16(number) => serializer.serialize_u16(number),
            Token::U32(number) => serializer.serialize_u32(number),
            Token::U64(number) => serializer.serialize_u64(number),
            Token::U128(number) => serializer.serialize_u128(number),
            Token::F32(number) => serializer.serialize_f32(number),
            Token::F64(number) => serializer.serialize_f64(number),
            Token::Char(character) => serializer.serialize_char(character),
            Token::String(text) | Token::Name(text) => serializer.serialize_str(text),
            Token::Bytes(bytes) => serializer.serialize_bytes(bytes),
            Token::Decimal(text) => match nearest_number(text) {
                Some(number) => Replay(number).serialize(serializer),
                None => Err(S::Error::custom("the host gives a number that is out of range")),
            },
            Token::RawJson(text) => {
                let value = serde_json::Value::deserialize(&mut json::reader(text)).map_err(S::Error::custom)?;
                value.serialize(serializer)
            }
            Token::None | Token::Omitted | Token::Moved => serializer.serialize_none(),
            Token::Unit => serializer.serialize_unit(),
            Token::Some(content) => serializer.serialize_some(&Replay(content.first().unwrap_or(Token::Unit))),
            Token::Sequence(items) => serializer.collect_seq(items.map(Replay)),
            Token::Map(mut members) => {
                let mut map = serializer.serialize_map(None)?;
                while let Some((key, value)) = members.next_member() {
                    map.serialize_entry(&Replay(key), &Replay(value))?;
                }
                map.end()
            }
        }
    }
}

/// Returns the integer that a decimal spells or, if it has a fraction or an exponent, the nearest float. The result is
/// `None` if the number is out of range.
pub fn nearest_number(decimal: &str) -> Option<Token<'static>> {
    if decimal.contains(['.', 'e', 'E']) {
        let number: f64 = decimal.parse().ok()?;
        return if number.is_finite() { Some(Token::F64(number)) } else { None };
    }
    if decimal.starts_with('-') { decimal.parse().ok().map(Token::I128) } else { decimal.parse().ok().map(Token::U128) }
}
