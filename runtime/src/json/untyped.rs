//! Reading untyped text: input that has no type of its own, so that the wanted type decides what it means.
//!
//! A `Json` can hold untyped text, and `Json.decode` then reads it by these rules. A host reads such
//! input by the same rules, and supplies its own [`NumberNotation`].
//!
//! ```text
//! text     type            value
//! 007      Int             7
//! 007      String          "007"
//!          Option Int      None
//! TRUE     Bool            true
//! Leaf     Tree            Leaf
//! Due      [#Due, #Late]   #Due
//! [1,2]    List Int        [1, 2]
//! ```

mod notation;
mod object;
mod order;
mod tag_field;

use rekind_spelling::excerpt;

use self::notation::record_if_guess;
pub use self::notation::{GuessedNumber, NumberNotation, NumberReading};
pub use self::object::UntypedMember;
pub(crate) use self::object::read_untyped_object;
pub(crate) use self::order::{order_by_value, order_untyped};
pub(crate) use self::tag_field::read_untyped_tag;
use super::error::{Hint, ReadError, TypeMismatch};
use super::number::parse_short_integer;
use super::read::tag::{bare_tag, unknown_tag};
use super::read::{number_word, read_document, short_integer_word};
use super::scan;
use super::string::{as_text, escape};
use crate::build;
use crate::context::Context;
use crate::layout::{NONE, Origin};
use crate::object::Word;
use crate::types::{DataId, TagRole, Type, TypeId, Types};

/// Reads untyped text at a type. A `String` and a `Json` take the text as it is, and every other
/// type ignores the spaces around it.
pub(crate) fn read_untyped(
    context: &mut Context,
    type_id: TypeId,
    text: &str,
    notation: &dyn NumberNotation,
) -> Result<Word, ReadError> {
    match *context.types.get(type_id) {
        Type::String => Ok(context.heap.new_untyped_string(text)?),
        Type::Json => Ok(context.heap.new_text_with_origin(text, notation.reading_as_json(text).origin())?),
        Type::Data(DataId::OPTION, _) if text.is_empty() => Ok(NONE),
        Type::Data(DataId::OPTION, ref arguments) => {
            let item_type = arguments[0];
            if !matches!(item_type, TypeId::STRING | TypeId::JSON) && text.trim().is_empty() {
                return Ok(NONE);
            }
            let item = read_untyped(context, item_type, text, notation)?;
            Ok(build::some(context, item_type, item)?)
        }
        _ => parse_untyped(context, type_id, text, notation),
    }
}

/// Reads untyped text at a type whose values the text must spell.
#[inline]
fn parse_untyped(
    context: &mut Context,
    type_id: TypeId,
    text: &str,
    notation: &dyn NumberNotation,
) -> Result<Word, ReadError> {
    let trimmed = text.trim();
    if trimmed.is_empty() {
        return Err(wrong_text(context, type_id, text, Some(Hint::Null)));
    }
    match context.types.get(type_id) {
        Type::Int | Type::Float => {
            parse_number(context, type_id, trimmed, notation).map_err(|hint| wrong_text(context, type_id, text, hint))
        }
        Type::Bool if trimmed.eq_ignore_ascii_case("true") => Ok(true.into()),
        Type::Bool if trimmed.eq_ignore_ascii_case("false") => Ok(false.into()),
        Type::Bool => Err(wrong_text(context, type_id, text, None)),
        Type::Tags(_) if !trimmed.starts_with('{') || scan::parse(trimmed).is_err() => {
            parse_label(context, type_id, text)
        }
        Type::Data(data, _) if *data != DataId::SET && !trimmed.starts_with('{') => {
            // The text is the name of a nullary constructor, which JSON would have in quotes.
            let mut literal = Vec::new();
            escape(&mut literal, trimmed);
            read_document(context, type_id, as_text(&literal))
        }
        _ => match read_document(context, type_id, trimmed) {
            Err(ReadError::Malformed(_)) => Err(wrong_text(context, type_id, text, None)),
            // Only an empty text is `None`, so the advice to read `null` as an `Option` would not work.
            Err(ReadError::Mismatch(_)) if trimmed == "null" => Err(wrong_text(context, type_id, text, None)),
            result => result,
        },
    }
}

/// Reads text as the label of a tag that stands alone. An unknown tag keeps the spaces around it, since it is to be
/// written back as it came.
fn parse_label(context: &mut Context, type_id: TypeId, text: &str) -> Result<Word, ReadError> {
    let (label, role) = find_label(&context.types, type_id, text);
    match role {
        TagRole::Named(index) => {
            bare_tag(context, type_id, index)?.ok_or_else(|| wrong_text(context, type_id, text, None))
        }
        TagRole::Unknown => {
            let mut literal = Vec::new();
            escape(&mut literal, text);
            Ok(unknown_tag(context, type_id, &[as_text(&literal)], Origin::UntypedMembers)?)
        }
        TagRole::Excluded(_) | TagRole::Missing => {
            Err(TypeMismatch::refused_tag(&context.types, type_id, 0, label).into())
        }
    }
}

/// Looks text up in a type of tags, as it is and then without the spaces around it. Returns the label with its role.
fn find_label<'a>(types: &Types, type_id: TypeId, text: &'a str) -> (&'a str, TagRole) {
    let role = types.tag_role(type_id, text);
    let trimmed = text.trim();
    if matches!(role, TagRole::Unknown | TagRole::Missing) && trimmed.len() < text.len() {
        return (trimmed, types.tag_role(type_id, trimmed));
    }
    (text, role)
}

/// Parses text as an `Int` or a `Float`. The error holds a hint if there is one to give.
#[inline]
fn parse_number(
    context: &mut Context,
    type_id: TypeId,
    text: &str,
    notation: &dyn NumberNotation,
) -> Result<Word, Option<Hint>> {
    if let Some(integer) = parse_short_integer(text.as_bytes()) {
        return Ok(short_integer_word(type_id, integer));
    }
    let advice = || notation.advice(text).map(Hint::Advice);
    let reading = notation.reading_as_number(text).ok_or_else(advice)?;
    let number = reading.normalize(text).ok_or_else(advice)?;
    record_if_guess(context, text, reading);
    number_word(type_id, &number).map_err(Some)
}

/// Reports that untyped text is not of the type. Users know such text as a cell of a table.
#[cold]
fn wrong_text(context: &Context, type_id: TypeId, text: &str, hint: Option<Hint>) -> ReadError {
    let found = if text.trim().is_empty() { "an empty cell".into() } else { format!("the cell {}", excerpt(text)) };
    TypeMismatch::wrong_value(&context.types, type_id, 0, found, hint).into()
}
