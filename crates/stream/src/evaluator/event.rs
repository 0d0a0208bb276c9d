//! An event as text, and its reading as a value.

use rekind_runtime::TypeId;
use rekind_runtime::host::{Instance, Value};
use rekind_runtime::json::{DecimalSeparator, ReadError};

use crate::csv::SplitRow;
use crate::lines::read_line;
use crate::partial::read_state;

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
    /// A line of text, with the decimal mark of its numbers if the user has stated one.
    Line(Option<DecimalSeparator>),
    /// The state of a `fold`, as `--partial` writes it.
    State,
}

impl Event<'_> {
    /// Reads the event as a value of the given type.
    #[inline]
    pub fn read(self, instance: &mut Instance, type_id: TypeId) -> Result<Value, ReadError> {
        match self.syntax {
            EventSyntax::Line(decimal_mark) => read_line(&mut instance.store(), type_id, self.text, decimal_mark),
            EventSyntax::State => Ok(read_state(&mut instance.store(), type_id, self.text)?),
            EventSyntax::Row(row) => row.read(&mut instance.store(), type_id, self.text),
            EventSyntax::Json => instance.store().read_json(type_id, self.text),
        }
    }
}
