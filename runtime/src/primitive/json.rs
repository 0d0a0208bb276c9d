//! The primitives of the library's `Json` module.

use super::Resources;
use super::generic::text_limit;
use super::json_merge::Members;
use super::output::{JsonText, ListOf, Output, RekindResult};
use crate::build;
use crate::context::{Context, fuel_for_text};
use crate::failure::Fault;
use crate::inspect::TypedValue;
use crate::json::{self, Json, ReadError, WriteError};
use crate::layout::OK_TAG;
use crate::object::Word;
use crate::types::TypeId;

/// Implements `Json.parse : String -> Result Json String`.
pub fn parse(text: &str) -> RekindResult<JsonText<'_>> {
    match json::parse(text) {
        Ok(json) => RekindResult(Ok(JsonText(json))),
        Err(malformed) => RekindResult(Err(malformed.describe_in(text))),
    }
}

/// Implements `Json.get : String -> Json -> Option Json`.
pub fn get<'a>(key: &str, object: Json<'a>) -> Option<JsonText<'a>> {
    object.get(key).map(|value| JsonText(value.into()))
}

/// Implements `Json.keys : Json -> List String`.
pub fn keys<'a>(resources: &mut dyn Resources, value: Json<'a>) -> Result<impl Output + use<'a>, Fault> {
    let members = match value {
        Json::Text(json) if json.starts_with('{') => Members::of(resources, json)?.in_order,
        _ => Vec::new(),
    };
    Ok(ListOf(members.into_iter().map(|member| json::unescape_lossy(member.key).into_owned())))
}

/// Implements `Json.type_of : Json -> String`.
pub fn type_of(value: Json) -> &'static str {
    let Json::Text(json) = value else { return "string" };
    match json.as_bytes().first() {
        Some(b'n') => "null",
        Some(b't' | b'f') => "boolean",
        Some(b'"') => "string",
        Some(b'[') => "array",
        Some(b'{') => "object",
        _ => "number",
    }
}

/// Implements `Json.decode : Json -> Result a String`, where `descriptor` describes `a`.
///
/// # Safety
/// `value` is a live `Json`.
pub unsafe fn decode(context: &mut Context, descriptor: Word, value: Word) -> Result<Word, Fault> {
    let type_id = TypeId::from_evidence(descriptor);
    // SAFETY: the argument is a `Json` that is borrowed for the whole call.
    let value = unsafe { Json::from_word(value) };
    context.consume_fuel(fuel_for_text(value.source().len()))?;
    let decoded = context.without_tag_field(|context| match value {
        Json::Text(json) => json::read_document(context, type_id, json),
        Json::Untyped(text, separator) => json::read_untyped(context, type_id, text, &separator),
    });
    match decoded {
        Ok(word) => context.heap.new_block(OK_TAG, &[build::slot_value(&context.types, type_id, word)]),
        Err(ReadError::Fault(fault)) => Err(fault),
        // An `Err` is the same whatever the type of an `Ok` would be, so any will do here.
        Err(error) => RekindResult::<bool>(Err(error.describe_in(value.source()))).into_word(context),
    }
}

/// Implements `Json.encode : a -> Result Json String`, where `descriptor` describes `a`.
///
/// # Safety
/// `word` is a live value of that type.
pub unsafe fn encode(context: &mut Context, descriptor: Word, word: Word) -> Result<Word, Fault> {
    let value = TypedValue { type_id: TypeId::from_evidence(descriptor), word };
    let (max_bytes, fault_if_longer) = text_limit(context);
    let mut written = Vec::new();
    let outcome = context.without_tag_field(|context| {
        // SAFETY: the argument is a value of the type, and is borrowed for the whole call.
        unsafe { json::write(context, value, &mut written, max_bytes) }
    });
    let encoded = match outcome {
        // The writer has no limit on nesting, but a `Json` has, and parsing checks it.
        Ok(()) => json::parse(json::as_text(&written)).map_err(|too_deep| too_deep.problem.to_string()),
        Err(WriteError::TooLong) if context.is_interrupted() => return Err(Fault::Fuel),
        Err(WriteError::TooLong) => return Err(fault_if_longer),
        Err(error) => Err(error.to_string()),
    };
    if encoded.is_err() {
        // The text has been thrown away, but its buffer still tells how long it had grown.
        context.consume_fuel(fuel_for_text(written.capacity()))?;
    }
    RekindResult(encoded.map(JsonText)).into_word(context)
}
