//! Reads a line as a value of the program's type.
//!
//! A line is a string. A type whose values must be spelled reads it by the rules for a cell of CSV.
//!
//! ```text
//! line     type           value
//! 007      String         "007"
//! 007      left open      the JSON string "007"
//! 007      Int            7
//!          Option Int     None
//! ```

use rekind_runtime::host::{FieldRole, Store, Value};
use rekind_runtime::json::{self, DecimalSeparator, MismatchKind, ReadError};
use rekind_runtime::types::DataId;
use rekind_runtime::{Type, TypeId, Types};
use rekind_spelling::excerpt;

use crate::csv::ColumnMark;
use crate::problem::{Cause, Problem};

/// Fails if the program's events have parts, which a line has not.
pub fn check_line_type(types: &Types, event_type: TypeId) -> Result<(), Problem> {
    let help = match types.get(types.option_item(event_type).unwrap_or(event_type)) {
        Type::Record(_) | Type::Map(..) => "if the input has fields, use `--from jsonl` or `--from csv`",
        Type::List(_) | Type::Array(_) | Type::Tuple(_) | Type::Data(DataId::SET, _) => {
            "if each line is a JSON array, use `--from jsonl`"
        }
        _ => return Ok(()),
    };
    let message = format!("a line is a String, but the program's events are {}", types.describe(event_type));
    Err(Problem::new(Cause::Mismatch, message)
        .with_help("to take a line apart, use `String.words line` or `String.split \",\" line`")
        .with_help(help))
}

/// Reads a line. `decimal_mark` is the mark of its numbers, if the user has stated one.
///
/// No text in the value is marked as a cell, since a cell is ordered as a number and is written to CSV unguarded.
#[inline]
pub fn read_line(
    store: &mut Store,
    type_id: TypeId,
    line: &str,
    decimal_mark: Option<DecimalSeparator>,
) -> Result<Value, ReadError> {
    if type_id == TypeId::STRING {
        return Ok(store.string(line)?);
    }
    let item_type = store.types().option_item(type_id);
    let is_none = item_type.is_some() && line.is_empty();
    if !is_none && keeps_text(store.types(), item_type.unwrap_or(type_id), line) {
        let mut literal = Vec::new();
        json::escape(&mut literal, line);
        return store.read_json(type_id, str::from_utf8(&literal).expect("written JSON is UTF-8"));
    }
    let notation = decimal_mark.map_or(ColumnMark::Conventional, ColumnMark::Stated);
    store.read_untyped(type_id, line, &notation).map_err(|error| name_the_line(error, line))
}

/// Whether the value of this line at this type holds the line's text: as a string, or as the label of an unknown tag.
fn keeps_text(types: &Types, type_id: TypeId, line: &str) -> bool {
    match types.get(type_id) {
        Type::String | Type::Json => true,
        Type::Tags(cases) => {
            let label = line.trim();
            let is_open = types.split_remainder(cases).1.is_some();
            let has_payload = label.starts_with('{') && json::parse(label).is_ok();
            let is_unknown = matches!(FieldRole::find(types, type_id, label), FieldRole::Unnamed);
            is_open && is_unknown && !has_payload && !label.is_empty()
        }
        _ => false,
    }
}

/// Makes a mismatch of the whole text speak of a line, where it would speak of a cell.
#[cold]
fn name_the_line(mut error: ReadError, line: &str) -> ReadError {
    if let ReadError::Mismatch(mismatch) = &mut error
        && mismatch.path().is_empty()
        && let MismatchKind::WrongValue { found, .. } = &mut mismatch.kind
    {
        *found = if line.trim().is_empty() { "an empty line".into() } else { format!("the line {}", excerpt(line)) };
    }
    error
}
