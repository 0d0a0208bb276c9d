//! Writes a value on a tape as the JSON that the program sees: on one line, and within the runtime's limit on nesting.
//!
//! It is what `serde_json` writes. Where that has no JSON, which is for a map whose keys are not scalars, it is a list
//! of pairs, as for a `Map` of the program.

use std::borrow::Cow;

use rekind_runtime::host::{Token, Tokens};
use rekind_runtime::json::{self, escape};

use super::replay::Replay;
use crate::embed::mismatch::Mismatch;

pub fn to_string(value: Token) -> Result<String, Mismatch> {
    let mut text = Vec::new();
    append_checked(&mut text, value)?;
    Ok(into_string(text))
}

/// Writes the text of a remainder, which is `,"key":value` for each member that the program does not name.
pub fn remainder_text(mut members: Tokens) -> Result<String, Mismatch> {
    let mut text = Vec::new();
    while let Some((key, value)) = members.next_member() {
        if let Token::Moved = value {
            continue;
        }
        let label = key_text(key)?;
        text.push(b',');
        escape(&mut text, &label);
        text.push(b':');
        append_checked(&mut text, value).map_err(|mismatch| mismatch.in_field(&label))?;
    }
    Ok(into_string(text))
}

/// Returns the text that stands for a key in an object: a string as it is, and any other value as its JSON.
pub fn key_text(key: Token<'_>) -> Result<Cow<'_, str>, Mismatch> {
    match key {
        Token::String(text) | Token::Name(text) => Ok(text.into()),
        Token::Char(character) => Ok(character.to_string().into()),
        Token::Some(content) => key_text(content.first().unwrap_or(Token::None)),
        _ => Ok(to_string(key)?.into()),
    }
}

/// Whether `serde_json` takes the value as the key of an object.
pub fn is_scalar_key(key: Token) -> bool {
    match key {
        Token::Some(content) => content.first().is_some_and(is_scalar_key),
        Token::F32(number) => number.is_finite(),
        Token::F64(number) => number.is_finite(),
        Token::None | Token::Unit | Token::Bytes(_) | Token::RawJson(_) | Token::Sequence(_) | Token::Map(_) => false,
        _ => true,
    }
}

fn append_checked(text: &mut Vec<u8>, value: Token) -> Result<(), Mismatch> {
    let start = text.len();
    append(text, value)?;

    // Each level of nesting takes at least a byte, so short text cannot be too deep. Line breaks come only from raw
    // JSON. In both cases the runtime's parser checks the text and makes it compact.
    let may_be_too_deep = text.len() - start >= json::MAX_DEPTH;
    if may_be_too_deep || text[start..].contains(&b'\n') {
        let unchecked = into_string(text.split_off(start));
        let checked = json::parse(&unchecked).map_err(|malformed| Mismatch::new(malformed.problem.to_string()))?;
        text.extend(checked.as_bytes());
    }
    Ok(())
}

fn append(text: &mut Vec<u8>, value: Token) -> Result<(), Mismatch> {
    match value {
        Token::Decimal(json) | Token::RawJson(json) => text.extend(json.as_bytes()),
        Token::Some(content) => append(text, content.first().unwrap_or(Token::None))?,
        Token::Sequence(items) => append_array(text, items)?,
        Token::Map(members) if members.step_by(2).all(is_scalar_key) => append_object(text, members)?,
        Token::Map(members) => append_pairs(text, members)?,
        _ => serde_json::to_writer(text, &Replay(value))?,
    }
    Ok(())
}

fn append_array<'a>(text: &mut Vec<u8>, items: impl IntoIterator<Item = Token<'a>>) -> Result<(), Mismatch> {
    text.push(b'[');
    for item in items {
        append_comma(text);
        append(text, item)?;
    }
    text.push(b']');
    Ok(())
}

fn append_object(text: &mut Vec<u8>, mut members: Tokens) -> Result<(), Mismatch> {
    text.push(b'{');
    while let Some((key, value)) = members.next_member() {
        append_comma(text);
        escape(text, &key_text(key)?);
        text.push(b':');
        append(text, value)?;
    }
    text.push(b'}');
    Ok(())
}

fn append_pairs(text: &mut Vec<u8>, mut members: Tokens) -> Result<(), Mismatch> {
    text.push(b'[');
    while let Some((key, value)) = members.next_member() {
        append_comma(text);
        append_array(text, [key, value])?;
    }
    text.push(b']');
    Ok(())
}

/// Appends the comma before an item, unless the item is the first. No value ends in an opening bracket.
fn append_comma(text: &mut Vec<u8>) {
    if !matches!(text.last(), Some(b'[' | b'{')) {
        text.push(b',');
    }
}

fn into_string(text: Vec<u8>) -> String {
    String::from_utf8(text).expect("JSON is written as UTF-8")
}

/// Returns a reader for JSON that the runtime has checked, whose nesting is therefore within the runtime's limit.
pub fn reader(checked: &str) -> serde_json::Deserializer<serde_json::de::StrRead<'_>> {
    let mut reader = serde_json::Deserializer::from_str(checked);
    reader.disable_recursion_limit();
    reader
}
