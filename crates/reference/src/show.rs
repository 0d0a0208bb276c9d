//! The writing of values as source text.
//!
//! A worklist of [`Piece`]s takes the place of recursion, so a value can be nested to any depth. The piece on top is
//! either written, or replaced by the smaller pieces that it consists of.
//!
//! ```text
//! written      worklist, next piece first
//!
//!              Value([1, 2])
//! [            Value(1), LaterItems(2), Text("]")
//! [1           LaterItems(2), Text("]")
//! [1,          Value(2), LaterItems(), Text("]")
//! [1, 2        LaterItems(), Text("]")
//! ```

use std::borrow::Cow;

use rekind_frontend::Names;
use rekind_runtime::Fault;
use rekind_runtime::json::{self, Json, UnknownTag};
use rekind_runtime::types::MapKind;
use rekind_spelling::push_quoted;

use crate::fuel::Fuel;
use crate::interpreter::Interpreter;
use crate::map::set_elements;
use crate::value::{Data, Record, Value};

/// A part of the text that is still to be written.
enum Piece<'v> {
    /// Text that is written as it is.
    Text(&'v str),
    /// A value of any type.
    Value(&'v Value),
    /// A field of a record, written as `label = value`.
    Field(Field<'v>),
    /// A key and a value of a map, written as a pair.
    MapEntry(&'v Value, &'v Value),
    /// The items of a sequence after its first, each written with a comma before it. They are produced one at a time,
    /// so that a long list does not fill the worklist.
    LaterItems(Box<dyn Iterator<Item = Piece<'v>> + 'v>),
}

/// A field of a record, or a member of its remainder.
struct Field<'v> {
    label: Cow<'v, str>,
    value: FieldValue<'v>,
}

/// What stands after the `=` of a field.
enum FieldValue<'v> {
    /// The value of a field that the program names.
    Named(&'v Value),
    /// The JSON text of a member of the remainder.
    Remainder(&'v str),
}

impl Interpreter<'_> {
    /// Writes a result as source text, which costs no fuel. Fails if the text would be longer than the memory limit
    /// allows.
    pub fn show(&self, value: &Value) -> Result<String, Fault> {
        self.show_with(value, &Fuel::new(None))
    }

    /// Writes a value as source text, and pays for each of its parts.
    pub(crate) fn show_with(&self, value: &Value, fuel: &Fuel) -> Result<String, Fault> {
        let max_bytes = self.max_string_bytes();
        let mut writer =
            Writer { names: &self.program.names, text: String::new(), worklist: vec![Piece::Value(value)] };
        while let Some(piece) = writer.worklist.pop() {
            let old_length = writer.text.len();
            fuel.consume(usize::from(matches!(piece, Piece::Value(_))))?;
            writer.write_piece(piece);
            fuel.consume_for_bytes(writer.text.len() - old_length)?;
            if writer.text.len() > max_bytes {
                return Err(Fault::Memory);
            }
        }
        self.count_text(writer.text.len());
        Ok(writer.text)
    }

    /// Returns the text that `"\(value)"` inserts. It differs from [`Interpreter::show`] in that a string, or a `Json`
    /// that is a string, is not quoted.
    pub(crate) fn inserted_text<'v>(&self, value: &'v Value) -> Result<Cow<'v, str>, Fault> {
        match value {
            Value::String(_) => Ok(Cow::Borrowed(value.as_str())),
            Value::Json(text) => Ok(Json::Text(text).to_text()),
            Value::Untyped(text, _) => Ok(Cow::Borrowed(text)),
            _ => Ok(Cow::Owned(self.show_with(value, &self.fuel)?)),
        }
    }
}

/// The state of showing one value.
///
/// Each method writes the start of its piece at once, and pushes the rest on the worklist. The worklist is a stack, so
/// what is to be written last is pushed first.
struct Writer<'v> {
    names: &'v Names,
    text: String,
    worklist: Vec<Piece<'v>>,
}

impl<'v> Writer<'v> {
    fn write_piece(&mut self, piece: Piece<'v>) {
        match piece {
            Piece::Text(text) => self.text.push_str(text),
            Piece::Value(value) => self.write_value(value),
            Piece::Field(field) => self.write_field(field),
            Piece::MapEntry(key, value) => {
                self.write_sequence("(", [Piece::Value(key), Piece::Value(value)].into_iter(), ")");
            }
            Piece::LaterItems(mut items) => {
                if let Some(item) = items.next() {
                    self.text.push_str(", ");
                    self.worklist.push(Piece::LaterItems(items));
                    self.worklist.push(item);
                }
            }
        }
    }

    fn write_value(&mut self, value: &'v Value) {
        match value {
            Value::Int(number) => self.text.push_str(&number.to_string()),
            Value::Float(number) => self.text.push_str(&format!("{number:?}")),
            Value::Bool(truth) => self.text.push_str(&truth.to_string()),
            Value::String(text) => push_quoted(&mut self.text, text),
            Value::Json(text) => self.text.push_str(&Json::Text(text).to_json()),
            Value::Untyped(text, reading) => self.text.push_str(&Json::Untyped(text, *reading).to_json()),
            Value::Nil | Value::Cons(_) => self.write_sequence("[", value.list_items().map(Piece::Value), "]"),
            Value::Tuple(items) => self.write_sequence("(", items.iter().map(Piece::Value), ")"),
            Value::Record(record) => {
                let fields = self.sorted_fields(record);
                self.write_sequence("{", fields.into_iter().map(Piece::Field), "}");
            }
            Value::Array(array) => self.write_sequence("Array.from_list [", array.elements().map(Piece::Value), "]"),
            Value::Data(data) if data.constructor.map_kind.is_some() => {
                let entries = value.map_entries().map(|(key, value)| Piece::MapEntry(key, value));
                let is_dict = data.constructor.map_kind == Some(MapKind::Hash);
                self.write_sequence(if is_dict { "Dict.from_list [" } else { "Map.from_list [" }, entries, "]");
            }
            Value::Data(set) if set.constructor.is_set => {
                self.write_sequence("Set.from_list [", set_elements(set).map(Piece::Value), "]");
            }
            Value::Data(data) => self.write_data(data),
            Value::Tag(tag) => {
                self.write_tag_label(&tag.text);
                if !is_empty_record(&tag.payload) {
                    self.push_argument(Piece::Value(&tag.payload), needs_parentheses(&tag.payload));
                }
            }
            Value::UnknownTag(json) => {
                let tag = UnknownTag::new(json);
                self.write_tag_label(&tag.label());
                let payload = tag.payload_value();
                if !payload.is_empty_object() {
                    self.push_argument(Piece::Text(payload.source()), payload.source().starts_with('-'));
                }
            }
            Value::Function(_) => self.text.push_str("<fun>"),
        }
    }

    /// Writes `opener`, the items with commas between them, and `closer`.
    fn write_sequence(&mut self, opener: &str, mut items: impl Iterator<Item = Piece<'v>> + 'v, closer: &'v str) {
        self.text.push_str(opener);
        self.worklist.push(Piece::Text(closer));
        if let Some(first) = items.next() {
            self.worklist.push(Piece::LaterItems(Box::new(items)));
            self.worklist.push(first);
        }
    }

    /// Writes a constructor and its arguments.
    fn write_data(&mut self, data: &'v Data) {
        self.text.push_str(&self.names[data.constructor.name]);
        for argument in data.arguments.iter().rev() {
            self.push_argument(Piece::Value(argument), needs_parentheses(argument));
        }
    }

    /// Pushes a constructor's argument or a tag's payload, with the space before it.
    fn push_argument(&mut self, argument: Piece<'v>, has_parentheses: bool) {
        if has_parentheses {
            self.worklist.push(Piece::Text(")"));
            self.worklist.push(argument);
            self.worklist.push(Piece::Text(" ("));
        } else {
            self.worklist.push(argument);
            self.worklist.push(Piece::Text(" "));
        }
    }

    fn write_tag_label(&mut self, label: &str) {
        self.text.push('#');
        self.text.push_str(&rekind_spelling::label(label));
    }

    fn write_field(&mut self, field: Field<'v>) {
        self.text.push_str(&rekind_spelling::label(&field.label));
        self.text.push_str(" = ");
        match field.value {
            FieldValue::Named(value) => self.worklist.push(Piece::Value(value)),
            FieldValue::Remainder(json) => self.text.push_str(json),
        }
    }

    /// Returns the fields of a record together with the members of its remainder, in label order.
    fn sorted_fields(&self, record: &'v Record) -> Vec<Field<'v>> {
        let mut fields = Vec::new();
        if let Some(remainder) = &record.remainder {
            for (key, json) in json::remainder_members(remainder) {
                fields.push(Field { label: key, value: FieldValue::Remainder(json) });
            }
        }
        for field in &record.fields {
            let label = Cow::Borrowed(&self.names[field.label]);
            fields.push(Field { label, value: FieldValue::Named(&field.value) });
        }
        fields.sort_by(|left, right| left.label.cmp(&right.label));
        fields
    }
}

/// Whether a value needs parentheses as an argument or a payload. It does if its text starts with a minus sign or is an
/// application.
fn needs_parentheses(argument: &Value) -> bool {
    match argument {
        Value::Int(number) => *number < 0,
        Value::Float(number) => number.is_sign_negative() && !number.is_nan(),
        Value::Json(text) => text.starts_with('-'),
        Value::Array(_) => true,
        Value::Tag(tag) => !is_empty_record(&tag.payload),
        Value::UnknownTag(json) => !UnknownTag::new(json).payload_value().is_empty_object(),
        Value::Data(data) => data.constructor.map_kind.is_some() || !data.arguments.is_empty(),
        _ => false,
    }
}

/// Whether a value is `{}`, which as a payload is not written.
fn is_empty_record(value: &Value) -> bool {
    match value {
        Value::Record(record) => {
            let remainder = record.remainder.as_deref().unwrap_or_default();
            record.fields.is_empty() && json::remainder_members(remainder).is_empty()
        }
        Value::Json(text) => Json::Text(text).is_empty_object(),
        _ => false,
    }
}
