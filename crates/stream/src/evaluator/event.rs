//! An event as text, and its reading as a value.

use rekind_runtime::TypeId;
use rekind_runtime::host::{Instance, Value};
use rekind_runtime::json::ReadError;

use crate::csv::SplitRow;

/// An event as it stands in the input.
#[derive(Clone, Copy)]
pub struct Event<'a> {
    /// The text of the event, without the line break after it.
    pub text: &'a str,
    pub syntax: EventSyntax<'a>,
}

/// How the text of an event is read.
#[derive(Clone, Copy)]
pub enum EventSyntax<'a> {
    Json,
    /// A row of CSV, with these cells and this header.
    Row(SplitRow<'a>),
    /// A line of text.
    Line,
    /// The state of a `fold`, as `--partial` writes it.
    State,
}

impl Event<'_> {
    /// Reads the event as a value of the given type.
    pub fn read(self, instance: &mut Instance, type_id: TypeId) -> Result<Value, ReadError> {
        match self.syntax {
            EventSyntax::Line | EventSyntax::State => todo!(),
            EventSyntax::Row(row) => row.read(&mut instance.store(), type_id, self.text),
            EventSyntax::Json => instance.store().read_json(type_id, self.text),
        }
    }
}
