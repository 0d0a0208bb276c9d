//! The `Json` module.

use super::generic::text_limit;
use super::plain::{JsonText, Outcome, Output};
use crate::context::Context;
use crate::failure::Fault;
use crate::json::{self, DecimalMark, Json, ReadError, WriteError};
use crate::layout::OK_TAG;
use crate::object::Word;
use crate::types::TypeId;

pub fn parse(text: &str) -> Outcome<JsonText<'_>> {
    Outcome(json::parse(text).map(JsonText).map_err(|malformed| malformed.describe_in(text)))
}

pub fn get<'a>(key: &str, object: Json<'a>) -> Option<JsonText<'a>> {
    object.get(key).map(|value| JsonText(value.into()))
}

/// # Safety
/// `value` is a live `Json`.
pub unsafe fn decode(context: &mut Context, of: Word, value: Word) -> Result<Word, Fault> {
    // SAFETY: as the caller promises.
    let (of, value) = (TypeId(of as u32), unsafe { Json::at(value) });
    context.burn(value.source().len() / 8)?;
    let decoded = match value {
        Json::Text(text) => json::read_document(context, of, text),
        Json::Cell(cell) => json::read_cell(context, of, cell, DecimalMark::Point),
        Json::CommaCell(cell) => json::read_cell(context, of, cell, DecimalMark::Comma),
    };
    match decoded {
        Ok(word) => context.heap.new_block(OK_TAG, &[(word, context.types.rep(of).is_counted())]),
        Err(ReadError::Fault(fault)) => Err(fault),
        Err(error) => Outcome::<bool>(Err(error.describe_in(value.source()))).into_word(context),
    }
}

/// # Safety
/// `value` is a live value of the type.
pub unsafe fn encode(context: &mut Context, of: Word, value: Word) -> Result<Word, Fault> {
    let (mut out, (limit, fault)) = (Vec::new(), text_limit(context));
    // SAFETY: as the caller promises.
    let encoded = match unsafe { json::write(context, TypeId(of as u32), value, &mut out, limit) } {
        Ok(()) => json::parse(json::as_text(&out)).map_err(|deep| deep.problem.to_string()),
        Err(WriteError::TooLong) => return Err(fault),
        Err(error) => Err(error.to_string()),
    };
    Outcome(encoded.map(JsonText)).into_word(context)
}
