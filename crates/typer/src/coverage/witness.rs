//! Writing a value that no arm matches as a pattern, from the inside out as the search returns.

use std::fmt::Write;

use super::{Head, Search};
use crate::types::{CONS_TAG, DataId, Label};

/// The text of a witness is cut short at this many bytes.
const MAX_WITNESS_BYTES: usize = 200;

/// The text of the pattern that matches everything.
const WILDCARD: &str = "_";

/// Values that a matrix misses, as a pattern for each of its columns. The default is all wildcards.
#[derive(Default)]
pub(super) struct Witness {
    /// The patterns, with the first column last. Any further columns are wildcards.
    reversed_columns: Vec<WitnessPattern>,
}

impl Witness {
    pub fn push_first(&mut self, pattern: WitnessPattern) {
        self.reversed_columns.push(pattern);
    }

    fn pop_first(&mut self) -> WitnessPattern {
        self.reversed_columns.pop().unwrap_or_else(WitnessPattern::wildcard)
    }

    /// Returns the text of a witness that has one column.
    pub fn into_text(mut self) -> String {
        self.pop_first().text
    }
}

/// One column of a witness, as source text.
pub(super) struct WitnessPattern {
    text: String,
    /// Whether the pattern needs brackets as the argument of a constructor.
    needs_brackets: bool,
}

impl WitnessPattern {
    pub fn wildcard() -> WitnessPattern {
        WitnessPattern::atom(WILDCARD.into())
    }

    pub fn empty_string() -> WitnessPattern {
        WitnessPattern::atom("\"\"".into())
    }

    /// Returns a pattern that never needs brackets.
    fn atom(text: String) -> WitnessPattern {
        WitnessPattern { text, needs_brackets: false }
    }

    /// Returns `head :: tail`, or `[head, …]` if the tail is a list in square brackets.
    fn cons(head: &WitnessPattern, tail: &WitnessPattern) -> WitnessPattern {
        match tail.text.strip_prefix('[') {
            Some("]") if !tail.needs_brackets => WitnessPattern::atom(format!("[{}]", head.text)),
            Some(items) if !tail.needs_brackets => WitnessPattern::atom(format!("[{}, {items}", head.text)),
            _ => WitnessPattern { text: format!("{} :: {}", head.as_argument(), tail.text), needs_brackets: true },
        }
    }

    fn tuple(items: Vec<WitnessPattern>) -> WitnessPattern {
        let items: Vec<String> = items.into_iter().map(|item| item.text).collect();
        WitnessPattern::atom(format!("({})", items.join(", ")))
    }

    fn as_argument(&self) -> String {
        if self.needs_brackets { format!("({})", self.text) } else { self.text.clone() }
    }
}

impl Search<'_> {
    /// Takes the arguments of `head` off the front of a witness, and returns the pattern that applies `head` to them.
    /// `labels` are the arguments of a record.
    pub(super) fn apply_head(&self, head: Head, labels: &[Label], witness: &mut Witness) -> WitnessPattern {
        let arguments: Vec<WitnessPattern> = (0..self.arity(head, labels)).map(|_| witness.pop_first()).collect();
        let mut pattern = match head {
            Head::Constructor(DataId::LIST, CONS_TAG) => WitnessPattern::cons(&arguments[0], &arguments[1]),
            Head::Constructor(data, tag) => self.constructor_witness(data, tag, &arguments),
            Head::Bool(value) => WitnessPattern::atom(value.to_string()),
            Head::Int(value) => WitnessPattern { text: value.to_string(), needs_brackets: value < 0 },
            Head::String(text) => WitnessPattern::atom(self.names.quoted(text)),
            Head::Tuple(_) => WitnessPattern::tuple(arguments),
            Head::Record => self.record_witness(labels, &arguments),
        };
        if pattern.text.len() > MAX_WITNESS_BYTES {
            pattern.text.truncate(pattern.text.floor_char_boundary(MAX_WITNESS_BYTES));
            pattern.text.push('…');
        }
        pattern
    }

    fn constructor_witness(&self, data: DataId, tag: u32, arguments: &[WitnessPattern]) -> WitnessPattern {
        let name = &self.store.constructor(data, tag).name;
        let mut text = match &self.store.data_type(data).qualifier {
            Some(module) => format!("{module}.{name}"),
            None => name.to_string(),
        };
        for argument in arguments {
            text.push(' ');
            text.push_str(&argument.as_argument());
        }
        WitnessPattern { text, needs_brackets: !arguments.is_empty() }
    }

    /// Returns `{a = p, ...}`, with only the fields that are not wildcards.
    fn record_witness(&self, labels: &[Label], fields: &[WitnessPattern]) -> WitnessPattern {
        let mut text = String::from("{");
        for (&label, field) in labels.iter().zip(fields) {
            if field.text != WILDCARD {
                _ = write!(text, "{} = {}, ", self.store.label_source(label), field.text);
            }
        }
        text.push_str("...}");
        WitnessPattern::atom(text)
    }
}
