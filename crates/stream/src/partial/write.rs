//! Writes a value as a state.
//!
//! A value may be deeper than the stack, so the writer does not recurse. It keeps a frame for each array or object that
//! is open, and takes turns at two things: `begin` writes a leaf or an opening bracket, and `advance` writes
//! punctuation up to the next value.

mod leaf;

use rekind_runtime::host::{Elements, Entries, Form, Member, Members, Parts, Record, Store, Value, View};
use rekind_runtime::json::{Json, escape};
use rekind_runtime::{TypeId, Types};

use self::leaf::needs_cell_mark;
use super::marks::{self, SIGIL};

/// Returns the state for a value that contains no function, or `None` if that is longer than `max_bytes`.
pub fn write_state(store: &mut Store, value: &Value, max_bytes: usize) -> Option<Vec<u8>> {
    let mut writer = Writer { types: store.types().clone(), out: Vec::new(), frames: Vec::new() };
    let mut next = Some(store.view(value));
    while let Some(value) = next {
        next = writer.begin(value).or_else(|| writer.advance());
        if writer.out.len() > max_bytes {
            return None;
        }
    }
    Some(writer.out)
}

/// An array or an object that is open, with what remains to be written in it.
enum Frame<'a> {
    /// The array for a tuple, a list, an array or the arguments of a constructor.
    Array(Parts<'a>),
    Set(Elements<'a>),
    /// The object for a record without a remainder, whose fields have the order of ordinary output.
    ClosedRecord(Members<'a>),
    /// The object for a record with a remainder. Its fields are in label order, as the remainder has their true order.
    OpenRecord {
        record: Record<'a>,
        next_field: usize,
    },
    MapAsObject(Entries<'a>),
    MapAsPairs(Entries<'a>),
    /// The array for one such pair. It holds the entry's value until that has been written.
    Pair(Option<View<'a>>),
    /// An object whose only member has been begun.
    Wrapper,
}

struct Writer<'a> {
    /// A copy of the store's descriptors, which the views have borrowed. It gives the labels of remainders.
    types: Types,
    out: Vec<u8>,
    frames: Vec<Frame<'a>>,
}

impl<'a> Writer<'a> {
    /// Writes a value without parts, or the opening of one with parts. If a part must follow with no punctuation before
    /// it, that part is returned.
    fn begin(&mut self, value: View<'a>) -> Option<View<'a>> {
        match value.form() {
            Form::Int(number) => self.int(number),
            Form::Float(number) => self.float(number),
            Form::Bool(truth) => self.out.extend_from_slice(if truth { b"true" } else { b"false" }),
            Form::String(text) if needs_cell_mark(value) => self.marked_text(marks::CELL, &text),
            Form::String(text) => escape(&mut self.out, &text),
            Form::Json(json) => self.json(json.source(), value.origin()),
            Form::UnknownTag { tag, remainder } => {
                self.marked_text(marks::UNKNOWN_TAG.of_origin(remainder.origin()), tag.json())
            }
            Form::Tuple(items) | Form::List(items) | Form::Array(items) => self.open(b'[', Frame::Array(items)),
            Form::Set(elements) => self.open(b'[', Frame::Set(elements)),
            Form::Record(..) => self.begin_record(value),
            Form::Map(entries) if has_plain_keys(value) => self.open(b'{', Frame::MapAsObject(entries)),
            Form::Map(entries) => self.open(b'[', Frame::MapAsPairs(entries)),
            Form::Constructor { .. } if value.is_none() => self.out.extend_from_slice(b"null"),
            Form::Constructor { name, arguments, .. } => {
                return match value.some_item() {
                    Some(item) => Some(self.begin_some(item)),
                    None => self.begin_constructor(value, name, arguments),
                };
            }
            Form::Tag { label, payload, .. } if payload.type_id() == TypeId::UNIT => escape(&mut self.out, label),
            Form::Tag { label, payload, .. } => {
                self.open(b'{', Frame::Wrapper);
                write_key(&mut self.out, label);
                return Some(payload);
            }
            Form::Function => unreachable!("a state with a function is refused before the run"),
            Form::Remainder(_) => unreachable!("a remainder is written with its record or its tag"),
        }
        None
    }

    fn begin_record(&mut self, value: View<'a>) {
        let record = value.as_record().expect("the value is a record");
        let frame = match record.remainder() {
            Some(_) => Frame::OpenRecord { record, next_field: 0 },
            None => Frame::ClosedRecord(value.members().expect("the value is a record")),
        };
        self.open(b'{', frame);
    }

    /// Writes a `Some` up to its item, and passes the item on.
    fn begin_some(&mut self, item: View<'a>) -> View<'a> {
        if ends_in_null(item) {
            self.open(b'{', Frame::Wrapper);
            self.mark(marks::SOME);
        }
        item
    }

    /// Writes a constructor up to its arguments. If there is just one, it is returned.
    fn begin_constructor(&mut self, value: View<'a>, name: &str, mut arguments: Parts<'a>) -> Option<View<'a>> {
        let Some(first) = arguments.next() else {
            escape(&mut self.out, name);
            return None;
        };
        self.open(b'{', Frame::Wrapper);
        write_key(&mut self.out, name);
        if has_several_arguments(value) {
            self.open(b'[', Frame::Array(arguments));
        }
        Some(first)
    }

    fn open(&mut self, bracket: u8, frame: Frame<'a>) {
        self.out.push(bracket);
        self.frames.push(frame);
    }

    /// Closes the frames that are finished, writes the comma and the key before the next value, and returns that value.
    /// It returns `None` when the last frame has been closed.
    fn advance(&mut self) -> Option<View<'a>> {
        loop {
            let out = &mut self.out;
            let closing_bracket = match self.frames.last_mut()? {
                Frame::Array(items) => match items.next() {
                    Some(item) => return Some(start_item(out, item)),
                    None => b']',
                },
                Frame::Set(elements) => match elements.next() {
                    Some(element) => return Some(start_item(out, element)),
                    None => b']',
                },
                Frame::ClosedRecord(members) => match members.next() {
                    Some(Member::Field { label, value }) => return Some(start_member(out, label, value)),
                    Some(Member::Unnamed { .. }) => unreachable!("the record has no remainder"),
                    None => b'}',
                },
                Frame::OpenRecord { record, next_field } => {
                    if let Some((label, _)) = record.named_fields().get(*next_field) {
                        let value = record.field(*next_field);
                        *next_field += 1;
                        return Some(start_member(out, label, value));
                    }
                    let remainder = record.remainder().expect("the record is open");
                    self.remainder(remainder);
                    b'}'
                }
                Frame::MapAsObject(entries) => match entries.next() {
                    Some((key, value)) => {
                        return Some(start_member(out, &key.as_text().expect("the keys are strings"), value));
                    }
                    None => b'}',
                },
                Frame::MapAsPairs(entries) => match entries.next() {
                    Some((key, value)) => {
                        write_comma(out);
                        self.open(b'[', Frame::Pair(Some(value)));
                        return Some(key);
                    }
                    None => b']',
                },
                Frame::Pair(pending) => match pending.take() {
                    Some(value) => return Some(start_item(out, value)),
                    None => b']',
                },
                Frame::Wrapper => b'}',
            };
            self.out.push(closing_bracket);
            self.frames.pop();
        }
    }
}

/// Whether a value is a map whose keys can be those of an object.
fn has_plain_keys(value: View) -> bool {
    let Form::Map(mut entries) = value.form() else { return false };
    entries.key_type() == TypeId::STRING && !entries.any(|(key, _)| needs_cell_mark(key))
}

fn has_several_arguments(value: View) -> bool {
    let Form::Constructor { mut arguments, .. } = value.form() else { return false };
    arguments.nth(1).is_some()
}

/// Whether a value is `None` or JSON's `null`, inside any number of `Some`s.
fn ends_in_null(mut value: View) -> bool {
    while let Some(item) = value.some_item() {
        value = item;
    }
    value.is_none() || matches!(value.form(), Form::Json(Json::Text("null")))
}

/// Writes the comma before an item, unless the item is the first. The last byte tells, because no value ends in an
/// opening bracket.
fn write_comma(out: &mut Vec<u8>) {
    if !matches!(out.last(), Some(b'[' | b'{')) {
        out.push(b',');
    }
}

/// Writes a label or a map's key so that it is not taken for a mark, and the colon after it.
fn write_key(out: &mut Vec<u8>, key: &str) {
    if key.starts_with(SIGIL) {
        escape(out, &format!("{SIGIL}{key}"));
    } else {
        escape(out, key);
    }
    out.push(b':');
}

/// Writes what comes before an item of an array, and passes the item on.
fn start_item<'a>(out: &mut Vec<u8>, item: View<'a>) -> View<'a> {
    write_comma(out);
    item
}

/// Writes what comes before the value of an object's member, and passes the value on.
fn start_member<'a>(out: &mut Vec<u8>, key: &str, value: View<'a>) -> View<'a> {
    write_comma(out);
    write_key(out, key);
    value
}
