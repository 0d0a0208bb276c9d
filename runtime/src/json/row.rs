//! Typed values as rows of text cells. What is nested becomes JSON text.

use std::ops::Range;

use super::Json;
use super::string::{as_text, unescape_lossy};
use super::value::members;
use super::write::{Member, Members, WriteError, write};
use crate::context::Context;
use crate::layout::{self, Entries, NONE, Origin};
use crate::object::{Object, Word};
use crate::types::{DataId, Type, TypeId};

/// The column of a value that has no fields.
const ONLY_COLUMN: &str = "value";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellKind {
    Text,
    /// Text as it was read from a CSV cell.
    Untouched,
    Number,
    /// Empty, a boolean, or JSON text.
    Other,
}

/// Named cells. It is filled anew for each value.
#[derive(Default)]
pub struct Row {
    text: String,
    /// The start of the name, the cell, which follows it, and its kind.
    cells: Vec<(usize, Range<usize>, CellKind)>,
    json: Vec<u8>,
}

impl Row {
    /// Each name, with its cell and the kind of that.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = (&str, &str, CellKind)> + Clone {
        self.cells.iter().map(|(name, cell, kind)| (&self.text[*name..cell.start], &self.text[cell.clone()], *kind))
    }

    fn push(&mut self, name: &str, cell: &str, kind: CellKind) {
        let start = self.text.len();
        self.text.push_str(name);
        self.text.push_str(cell);
        self.cells.push((start, start + name.len()..self.text.len(), kind));
    }

    fn push_json(&mut self, name: &str, json: &str, origin: Origin) {
        match json.as_bytes().first() {
            Some(b'"') => self.push(name, &unescape_lossy(json), text_kind(origin)),
            Some(b'n') => self.push(name, "", CellKind::Other),
            Some(b'0'..=b'9' | b'-') => self.push(name, json, CellKind::Number),
            _ => self.push(name, json, CellKind::Other),
        }
    }

    fn push_members(&mut self, object: &str, origin: Origin) {
        members(object).for_each(|(key, value)| self.push_json(&unescape_lossy(key), value, origin));
    }

    /// # Safety
    /// `word` is a live value of the type.
    unsafe fn push_value(
        &mut self,
        context: &mut Context,
        name: &str,
        of: TypeId,
        word: Word,
    ) -> Result<(), WriteError> {
        // SAFETY: the value is read as its type says.
        unsafe {
            match (
                context.types.get(of),
                of == TypeId::STRING || of == TypeId::JSON && !matches!(Json::at(word), Json::Text(_)),
            ) {
                (_, true) => self.push(name, layout::text(word), text_kind(layout::origin(word))),
                (Type::Data(DataId::OPTION, item), _) if word != NONE => {
                    return self.push_value(context, name, item[0], Object::from_word(word).get(0));
                }
                _ => {
                    let (mut json, limit) = (std::mem::take(&mut self.json), context.limits().memory);
                    json.clear();
                    write(context, of, word, &mut json, limit).map_err(|error| match error {
                        WriteError::NotFinite(value, None) => WriteError::NotFinite(value, Some(name.into())),
                        other => other,
                    })?;
                    self.push_json(name, as_text(&json), Origin::Other);
                    self.json = json;
                }
            }
        }
        Ok(())
    }
}

fn text_kind(origin: Origin) -> CellKind {
    if origin == Origin::Other { CellKind::Text } else { CellKind::Untouched }
}

/// Fills the row with the fields of a record, a `Map String v` or a `Json` object, or else with one cell.
///
/// # Safety
/// `word` is a live value of the type.
pub unsafe fn write_row(context: &mut Context, of: TypeId, word: Word, row: &mut Row) -> Result<(), WriteError> {
    row.text.clear();
    row.cells.clear();
    // SAFETY: the value is read as its type says.
    unsafe {
        match *context.types.get(of) {
            Type::Record(ref fields) => {
                let last = fields.len().saturating_sub(1);
                for member in Members::new(context, of, word) {
                    match member {
                        Member::Raw(raw) => row.push_members(raw, layout::origin(Object::from_word(word).get(last))),
                        Member::Field(field, word) => row.push_value(context, &field.label, field.of, word)?,
                    }
                }
            }
            Type::Map(TypeId::STRING, of) => {
                for [key, value] in Entries::new(word) {
                    row.push_value(context, layout::text(key), of, value)?;
                }
            }
            Type::Data(DataId::OPTION, ref item) if word != NONE => {
                return write_row(context, item[0], Object::from_word(word).get(0), row);
            }
            Type::Json if matches!(Json::at(word), Json::Text(json) if json.starts_with('{')) => {
                row.push_members(layout::text(word), layout::origin(word));
            }
            _ => row.push_value(context, ONLY_COLUMN, of, word)?,
        }
    }
    Ok(())
}
