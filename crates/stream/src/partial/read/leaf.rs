//! Reads the values that have no typed parts: numbers, booleans, strings, `Json` and unknown tags.

use std::borrow::Cow;

use rekind_runtime::TypeId;
use rekind_runtime::host::{FieldRole, Origin, Value};
use rekind_runtime::json::{self, raw_members};
use rekind_spelling::excerpt;

use super::Reader;
use crate::partial::cursor::Cursor;
use crate::partial::error::StateError;
use crate::partial::marks;

impl<'a> Reader<'a, '_> {
    /// Reads an integer. Unlike an event, a state may not spell one as `3.0`, which is how it spells a `Float`.
    pub(super) fn int(&mut self) -> Result<Value, StateError> {
        let start = self.cursor;
        match self.cursor.value().map(str::parse) {
            Ok(Ok(number)) => Ok(Value::int(number)),
            _ => Err(self.wrong_value(start, TypeId::INT)),
        }
    }

    pub(super) fn float(&mut self) -> Result<Value, StateError> {
        let start = self.cursor;
        let value = if start.peek() == Some(b'"') {
            parse_non_finite(&self.cursor.string()?).map(Value::float)
        } else {
            // The runtime's reader refuses an integer that no `Float` equals.
            self.cursor.value().ok().and_then(|number| self.store.read_json(TypeId::FLOAT, number).ok())
        };
        value.ok_or_else(|| self.wrong_value(start, TypeId::FLOAT))
    }

    pub(super) fn bool(&mut self) -> Result<Value, StateError> {
        if self.cursor.eat("true") {
            Ok(Value::bool(true))
        } else if self.cursor.eat("false") {
            Ok(Value::bool(false))
        } else {
            Err(self.wrong_value(self.cursor, TypeId::BOOL))
        }
    }

    pub(super) fn string(&mut self) -> Result<Value, StateError> {
        let start = self.cursor;
        let (text, origin) = if start.peek() == Some(b'"') {
            (self.cursor.string()?, Origin::Ordinary)
        } else if self.cursor.open_mark()?.is_some_and(|mark| mark == marks::CELL) {
            (self.cursor.marked_text()?, Origin::Untyped)
        } else {
            return Err(self.wrong_value(start, TypeId::STRING));
        };
        Ok(self.store.text_with_origin(TypeId::STRING, &text, origin)?)
    }

    pub(super) fn json(&mut self) -> Result<Value, StateError> {
        let (text, origin) = self.json_text()?;
        Ok(self.store.text_with_origin(TypeId::JSON, &text, origin)?)
    }

    /// Reads the text of a `Json`, and checks that a text of its origin can be so.
    pub(super) fn json_text(&mut self) -> Result<(Cow<'a, str>, Origin), StateError> {
        let offset = self.cursor.offset();
        let Some(mark) = self.cursor.open_mark()? else {
            // The writer marks a value that has white space, so any here has come from indenting the state.
            let json = self.cursor.value()?;
            let may_have_space = json.starts_with(['[', '{']) && json.contains([' ', '\t', '\n', '\r']);
            return Ok((if may_have_space { json::compact(json).into() } else { json.into() }, Origin::Ordinary));
        };
        let Some(origin) = marks::JSON.origin_of(&mark) else {
            return Err(StateError::mismatch(offset, format!("expected Json, found the mark {}", excerpt(&mark))));
        };
        let text = self.cursor.marked_text()?;
        let is_valid = match origin {
            Origin::Untyped | Origin::UntypedWithComma | Origin::GuessedPoint | Origin::GuessedComma => true,
            Origin::Ordinary => is_json_on_one_line(&text),
            Origin::UntypedMembers => is_json_on_one_line(&text) && is_object_of_strings(&text),
            Origin::OmittedPayload => text == "{}",
        };
        if !is_valid {
            return Err(StateError::mismatch(offset, format!("`{mark}` cannot hold the text {}", excerpt(&text))));
        }
        Ok((text, origin))
    }

    /// Reads an unknown tag, whose mark has been read.
    pub(super) fn unknown_tag(&mut self, type_id: TypeId, origin: Origin) -> Result<Value, StateError> {
        let offset = self.cursor.offset();
        let text = self.cursor.marked_text()?;
        let Some(label) = label_of_tag(&text) else {
            return Err(StateError::mismatch(offset, format!("expected the JSON of a tag, found {}", excerpt(&text))));
        };
        let types = self.store.types();
        let cases = types.cases(type_id);
        let (named_cases, remainder) = types.split_remainder(cases);
        if remainder.is_none() || !matches!(FieldRole::find(types, type_id, &label), FieldRole::Unnamed) {
            let message = format!("{} cannot be an unknown tag of {}", excerpt(&label), types.describe(type_id));
            return Err(StateError::mismatch(offset, message));
        }
        let index = named_cases.len();
        let payload = self.store.text_with_origin(cases[index].1, &text, origin)?;
        Ok(self.store.tag(type_id, index as u32, payload)?)
    }
}

fn parse_non_finite(text: &str) -> Option<f64> {
    match text {
        marks::INFINITY => Some(f64::INFINITY),
        marks::NEGATIVE_INFINITY => Some(f64::NEG_INFINITY),
        _ => {
            let bits = u64::from_str_radix(text.strip_prefix(marks::NAN_PREFIX)?, 16).ok()?;
            Some(f64::from_bits(bits)).filter(|number| number.is_nan())
        }
    }
}

/// Whether text is JSON as a `Json` holds it: one value on one line, with no space around it.
fn is_json_on_one_line(text: &str) -> bool {
    json::parse(text).is_ok_and(|json| json.len() == text.len())
}

fn is_object_of_strings(json: &str) -> bool {
    json.starts_with('{') && raw_members(json).all(|member| member.value.starts_with('"'))
}

/// Returns the label if text is a tag on one line, with no space around it: a string, or an object with one member.
/// The payload is checked by itself, since it may be as deep as a whole event.
fn label_of_tag(text: &str) -> Option<Cow<'_, str>> {
    if text.contains(['\n', '\r']) || text.trim_ascii().len() != text.len() {
        return None;
    }
    let mut cursor = Cursor::new(text);
    let has_payload = cursor.eat("{");
    let literal = cursor.literal().ok()?;
    if has_payload && !(cursor.eat(":") && cursor.value().is_ok() && cursor.eat("}")) {
        return None;
    }
    cursor.expect_end().ok()?;
    Some(json::unescape_lossy(literal))
}
