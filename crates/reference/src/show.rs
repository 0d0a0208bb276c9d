//! Values as source text, without recursion.

use std::borrow::Cow;

use rekind_runtime::Fault;
use rekind_runtime::json::{self, Json};
use rekind_spelling::{label, push_quoted};

use crate::eval::Interpreter;
use crate::value::{Record, Value};

enum Piece<'a> {
    Text(Cow<'a, str>),
    Value(&'a Value),
    Sequence(Box<dyn Iterator<Item = Piece<'a>> + 'a>),
}

fn text(text: &str) -> Piece<'_> {
    Piece::Text(text.into())
}

fn sequence<'a>(pieces: impl IntoIterator<Item = Piece<'a>> + 'a) -> Piece<'a> {
    Piece::Sequence(Box::new(pieces.into_iter()))
}

/// `open`, the items with commas between them, and `close`.
fn listed<'a>(open: &'a str, items: impl Iterator<Item = Piece<'a>> + 'a, close: &'a str) -> Piece<'a> {
    let items = items.flat_map(|item| [text(", "), item]).skip(1);
    sequence([text(open)].into_iter().chain(items).chain([text(close)]))
}

impl Interpreter<'_> {
    pub fn show(&self, value: &Value) -> Result<String, Fault> {
        let (mut out, mut pieces, room) = (String::new(), vec![Piece::Value(value)], self.room() / 2);
        while let Some(piece) = pieces.pop() {
            match piece {
                Piece::Text(text) => out.push_str(&text),
                Piece::Value(Value::String(text)) => push_quoted(&mut out, text),
                Piece::Value(value) => pieces.push(self.piece(value)),
                Piece::Sequence(mut rest) => {
                    if let Some(first) = rest.next() {
                        pieces.extend([Piece::Sequence(rest), first]);
                    }
                }
            }
            if out.len() > room {
                return Err(Fault::Memory);
            }
        }
        Ok(out)
    }

    /// What interpolation inserts.
    pub(crate) fn text<'v>(&self, value: &'v Value) -> Result<Cow<'v, str>, Fault> {
        Ok(match value {
            Value::String(_) => value.str().into(),
            Value::Json(text) => Json::Text(text).to_text(),
            _ => self.show(value)?.into(),
        })
    }

    fn piece<'v>(&'v self, value: &'v Value) -> Piece<'v> {
        match value {
            Value::Int(number) => Piece::Text(number.to_string().into()),
            Value::Float(number) => Piece::Text(format!("{number:?}").into()),
            Value::Bool(truth) => Piece::Text(truth.to_string().into()),
            Value::String(_) => Piece::Value(value),
            Value::Json(text) => Piece::Text(Json::Text(text).to_json()),
            Value::Nil | Value::Cons(_) => listed("[", value.items().map(Piece::Value), "]"),
            Value::Tuple(items) => listed("(", items.iter().map(Piece::Value), ")"),
            Value::Record(record) => listed("{", self.fields(record), "}"),
            Value::Array(array) => listed("Array.from_list [", array.elements().map(Piece::Value), "]"),
            Value::Data(data) if data.constructor.is_map => {
                let pair = |(key, value)| listed("(", [key, value].into_iter().map(Piece::Value), ")");
                listed("Map.from_list [", value.entries().map(pair), "]")
            }
            Value::Data(data) => {
                let arguments = data.arguments.iter().flat_map(|argument| {
                    let (open, close) = if needs_brackets(argument) { (" (", ")") } else { (" ", "") };
                    [text(open), Piece::Value(argument), text(close)]
                });
                sequence([text(&self.program.names[data.constructor.name])].into_iter().chain(arguments))
            }
            Value::Function(_) => text("<fun>"),
        }
    }

    fn fields<'v>(&'v self, record: &'v Record) -> impl Iterator<Item = Piece<'v>> + 'v {
        let named =
            record.fields.iter().map(|(name, value)| (Cow::from(&self.program.names[*name]), Piece::Value(value)));
        let unnamed = record.remainder.iter().flat_map(|remainder| json::remainder_members(remainder));
        let mut fields: Vec<_> = unnamed.map(|(key, value)| (key, text(value))).chain(named).collect();
        fields.sort_by(|a, b| a.0.cmp(&b.0));
        fields.into_iter().map(|(name, value)| sequence([Piece::Text(format!("{} = ", label(&name)).into()), value]))
    }
}

/// Whether a constructor's argument needs brackets.
fn needs_brackets(argument: &Value) -> bool {
    match argument {
        Value::Int(number) => *number < 0,
        Value::Float(number) => number.is_sign_negative() && !number.is_nan(),
        Value::Json(text) => text.starts_with('-'),
        Value::Array(_) => true,
        Value::Data(data) => data.constructor.is_map || !data.arguments.is_empty(),
        _ => false,
    }
}
