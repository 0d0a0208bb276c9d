//! A typed value as a row of named cells, for CSV or a table.
//!
//! A record, a `Map String v` and a `Json` object have a cell for each member, and any other value
//! is one cell. Whatever is nested becomes JSON text, unless the row is `dotted`.
//!
//! ```text
//! value   {id = 7, name = Some "Ada", note = None, tags = ["a"]}
//!
//! name    id       name   note    tags
//! text    7        Ada            ["a"]
//! kind    Number   Text   Other   Other
//! ```

mod dotted;

use std::mem;
use std::sync::Arc;

use rekind_runtime::TypeId;
use rekind_runtime::host::{Form, Member, Origin, View};
use rekind_runtime::json::write::Inference;
use rekind_runtime::json::{Json, WriteError, raw_members, unescape_lossy};

use crate::Options;
use crate::output::Item;

/// What a cell holds, which decides how it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellKind {
    /// Text that the program has made, or that was read from JSON.
    Text,
    /// Text that is just as it was read from a CSV file.
    Untouched,
    Number,
    /// Nothing, a boolean, or the JSON of a nested value.
    Other,
}

impl CellKind {
    /// Returns the kind of a cell that holds text with this origin.
    fn for_text(origin: Origin) -> Self {
        if origin == Origin::Ordinary { Self::Text } else { Self::Untouched }
    }
}

/// One cell of a [`Row`], with the name of its column.
#[derive(Clone, Copy)]
pub struct Cell<'a> {
    pub name: &'a str,
    pub text: &'a str,
    pub kind: CellKind,
}

/// Where a cell lies in the buffer of its row. Its name comes directly before its text.
struct CellSpan {
    name_start: usize,
    text_start: usize,
    text_end: usize,
    kind: CellKind,
}

/// The cells of one value. A row is filled again for each value, so that its buffers serve them all.
#[derive(Default)]
pub struct Row {
    /// The name and the text of each cell, one after another.
    buffer: String,
    spans: Vec<CellSpan>,
    /// A buffer for the JSON of one cell.
    json: Vec<u8>,
    /// Whether the value was computed from CSV.
    pub is_from_csv: bool,
    /// Whether the row will decide the columns of the output.
    pub is_first: bool,
    /// How untyped text is written inside the JSON of a cell.
    pub inference: Inference,
    /// Whether each member of a nested object has a cell of its own.
    is_dotted: bool,
    /// The key under which the object for a tag has its label, if tags are written so.
    tag_field: Option<Arc<str>>,
    /// The limit on the length of a dotted row, which can be far longer than its value.
    max_bytes: usize,
}

impl Row {
    /// The name of the only cell of a value that has no members.
    pub const ONLY_COLUMN: &str = "value";

    pub fn new(options: &Options) -> Self {
        Self {
            is_dotted: options.dotted,
            tag_field: options.tag_field.clone(),
            max_bytes: options.limits.memory,
            ..Self::default()
        }
    }

    pub fn is_dotted(&self) -> bool {
        self.is_dotted
    }

    /// Makes the row that is a header with these names.
    pub fn of_names(names: &[String]) -> Self {
        let mut row = Self::default();
        for name in names {
            row.push(name, name, CellKind::Text);
        }
        row
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        self.spans.iter().map(|span| Cell {
            name: &self.buffer[span.name_start..span.text_start],
            text: &self.buffer[span.text_start..span.text_end],
            kind: span.kind,
        })
    }

    /// Whether a number in the row has a decimal point.
    pub fn has_fraction(&self) -> bool {
        self.spans.iter().any(|span| self.decimal_point(span).is_some())
    }

    /// Gives the row's numbers a decimal comma.
    pub fn use_decimal_comma(&mut self) {
        for span in &self.spans {
            if let Some(offset) = self.decimal_point(span) {
                self.buffer.replace_range(offset..=offset, ",");
            }
        }
    }

    /// Returns the offset in the buffer of a cell's decimal point, if it is a number that has one.
    fn decimal_point(&self, span: &CellSpan) -> Option<usize> {
        if span.kind != CellKind::Number {
            return None;
        }
        (span.text_start..span.text_end).find(|&offset| self.buffer.as_bytes()[offset] == b'.')
    }

    /// Replaces the row's cells with those of a result.
    pub fn fill(&mut self, result: Item) -> Result<(), WriteError> {
        self.buffer.clear();
        self.spans.clear();
        if self.is_from_csv
            && let Some(field) = &self.tag_field
            && let Item::Value(value) = result
            && let Form::Tag { label, payload, .. } = without_some(value).form()
            && payload.type_id() != TypeId::UNIT
            && (payload.members().is_some() || payload.origin() == Origin::UntypedMembers)
        {
            // The cells are taken from the payload, which unlike its JSON knows those that came untouched from CSV.
            let field = field.clone();
            self.fill(Item::Value(payload))?;
            self.set_label(&field, label);
            return Ok(());
        }
        match result {
            _ if self.is_dotted => self.push_dotted_result(result),
            Item::Value(value) => self.push_members(without_some(value)),
            Item::Entry { key, value } => {
                self.push_value(Item::KEY, key)?;
                self.push_value(Item::VALUE, value)
            }
        }
    }

    /// Puts the label of a tag into the cell of the tag field, which comes first if the row lacks it.
    fn set_label(&mut self, field: &str, label: &str) {
        let position = self.cells().position(|cell| cell.name == field);
        self.spans.retain(|span| self.buffer[span.name_start..span.text_start] != *field);
        self.push(field, label, CellKind::Untouched);
        self.spans[position.unwrap_or(0)..].rotate_right(1);
    }

    /// Adds a cell for each member of a value, or one cell if it has none.
    fn push_members(&mut self, value: View) -> Result<(), WriteError> {
        if let Some(members) = value.members() {
            for member in members {
                match member {
                    Member::Field { label, value } => self.push_value(label, value)?,
                    Member::Unnamed { json, origin } => self.push_json_members(&json, origin),
                }
            }
            return Ok(());
        }
        match value.form() {
            Form::Map(entries) if entries.key_type() == TypeId::STRING => {
                for (key, value) in entries {
                    self.push_value(&key.as_text().expect("the map's keys are strings"), value)?;
                }
            }
            Form::Json(Json::Text(json)) if json.starts_with('{') => self.push_json_members(json, value.origin()),
            _ => match self.tagged_object(value)? {
                Some((json, origin)) => self.push_json_members(&json, origin),
                None => self.push_value(Self::ONLY_COLUMN, value)?,
            },
        }
        Ok(())
    }

    /// Returns the JSON and the origin of a tag that is written as an object with the tag under one of its keys.
    fn tagged_object(&self, value: View) -> Result<Option<(String, Origin)>, WriteError> {
        if self.tag_field.is_none() {
            return Ok(None);
        }
        let origin = match value.form() {
            Form::Tag { .. } => Origin::Ordinary,
            Form::UnknownTag { remainder, .. } => remainder.origin(),
            _ => return Ok(None),
        };
        let mut json = Vec::new();
        value.write_json(&mut json)?;
        let json = String::from_utf8(json).expect("written JSON is UTF-8");
        Ok(if json.starts_with('{') { Some((json, origin)) } else { None })
    }

    /// Adds one cell for a value.
    #[inline]
    fn push_value(&mut self, name: &str, value: View) -> Result<(), WriteError> {
        if let Some(text) = value.as_text() {
            self.push(name, &text, CellKind::for_text(value.origin()));
            return Ok(());
        }
        if let Some(item) = value.some_item() {
            return self.push_value(name, item);
        }
        let mut json = mem::take(&mut self.json);
        json.clear();
        match value.write_json_with(self.inference, &mut json) {
            Ok(()) => {}
            Err(WriteError::NotFinite(number, None)) => return Err(WriteError::NotFinite(number, Some(name.into()))),
            Err(error) => return Err(error),
        }
        let origin = if json.starts_with(b"\"") { self.origin_of_label(value) } else { Origin::Ordinary };
        self.push_json(name, std::str::from_utf8(&json).expect("written JSON is UTF-8"), origin);
        self.json = json;
        Ok(())
    }

    /// Returns the origin of a tag or a constructor that is written as a string.
    ///
    /// A tag that the program names does not remember whether it was read from a cell. It counts as read if the input
    /// is CSV, so that a column of `+` and `-` passes through. Its label is the program's own text in any case.
    fn origin_of_label(&self, value: View) -> Origin {
        match value.form() {
            Form::Tag { .. } if self.is_from_csv => Origin::Untyped,
            Form::UnknownTag { remainder, .. } => remainder.origin(),
            _ => Origin::Ordinary,
        }
    }

    /// Adds a cell for each member of an object, or of a run of a remainder, that has the given origin.
    fn push_json_members(&mut self, json: &str, origin: Origin) {
        for member in raw_members(json) {
            self.push_json(&unescape_lossy(member.key), member.value, origin);
        }
    }

    /// Adds one cell for a value in JSON. A string loses its quotes, and `null` is an empty cell.
    fn push_json(&mut self, name: &str, json: &str, origin: Origin) {
        match json.as_bytes().first() {
            Some(b'"') => self.push(name, &unescape_lossy(json), CellKind::for_text(origin)),
            Some(b'n') => self.push(name, "", CellKind::Other),
            Some(b'0'..=b'9' | b'-') => self.push(name, json, CellKind::Number),
            _ => self.push(name, json, CellKind::Other),
        }
    }

    fn push(&mut self, name: &str, text: &str, kind: CellKind) {
        let name_start = self.buffer.len();
        self.buffer.push_str(name);
        let text_start = self.buffer.len();
        self.buffer.push_str(text);
        self.spans.push(CellSpan { name_start, text_start, text_end: self.buffer.len(), kind });
    }
}

/// Returns the value inside any number of `Some`s.
fn without_some(mut value: View) -> View {
    while let Some(item) = value.some_item() {
        value = item;
    }
    value
}
