//! Typed values as compact JSON.
//!
//! A value may be deeper than the stack, so the writer does not recurse. It keeps a frame for each
//! array or object that is open, and takes turns at two things: `begin` writes a scalar or an opening
//! bracket, and `advance` writes punctuation up to the next value.
//!
//! ```text
//! {a = 1, b = (2.0, [true])}     {"a":1,"b":[2,[true]]}
//! None, Some 1                   null, 1
//! Leaf, Circle 1, Node 1 2       "Leaf", {"Circle":1}, {"Node":[1,2]}
//! #Due, #Move (1, 2)             "Due", {"Move":[1,2]}
//! Set.from_list [2, 1]           [1,2]
//! Map.from_list [("a", 1)]       {"a":1}
//! Map.from_list [(1, "a")]       [[1,"a"]]
//! ```

mod inference;
mod pieces;
mod printer;

pub use self::inference::Inference;
pub(crate) use self::pieces::Pieces;
pub use self::printer::{Layout, Printer};
use super::error::WriteError;
use super::members::{RecordMember, RecordMembers};
use super::string::escape;
use super::tag_field::write::{self as tagged, TaggedObject};
use super::value::Json;
use crate::context::Context;
use crate::fuel::UNINTERRUPTED_TEXT_BYTES;
use crate::inspect::{Elements, Entries, Form, Parts, TypedValue, inspect};
use crate::layout::{self, Origin};
use crate::types::{DataId, TypeId};

/// Appends a value to `out`. If that fails or takes more than `max_bytes`, nothing is appended.
///
/// # Safety
/// The word is a live value of its type.
pub(crate) unsafe fn write(
    context: &mut Context,
    value: TypedValue,
    out: &mut Vec<u8>,
    max_bytes: usize,
) -> Result<(), WriteError> {
    // SAFETY: the caller guarantees the same.
    unsafe { write_with_inference(context, value, Inference::Off, out, max_bytes) }
}

/// Appends a value as [`write()`] does, with its untyped texts as `inference` says.
///
/// # Safety
/// The word is a live value of its type.
pub(crate) unsafe fn write_with_inference(
    context: &mut Context,
    value: TypedValue,
    inference: Inference,
    out: &mut Vec<u8>,
    max_bytes: usize,
) -> Result<(), WriteError> {
    let start = out.len();
    let mut writer = Writer::new(context, out, inference);
    let Err(error) = writer.write_all(value, start.saturating_add(max_bytes)) else { return Ok(()) };
    let error = writer.with_nearest_label(error);
    out.truncate(start);
    Err(error)
}

/// Returns the label and the type of each field that a record type names, in the order in which they are written.
pub(crate) fn written_fields(context: &mut Context, record_type: TypeId) -> Vec<(String, TypeId)> {
    // SAFETY: the plan is not used after this call, so it does not outlive the context.
    let plan = unsafe { context.record_plan(record_type) };
    let fields = plan.output_order.iter().map(|&slot| &plan.fields[slot]);
    fields.map(|field| (field.key.name().to_owned(), field.type_id)).collect()
}

/// An array or an object that is open, with what remains to be written in it.
enum Frame<'a> {
    /// The object for a record.
    Record(RecordMembers<'a>),
    /// The array for a tuple, a list, an array or the arguments of a constructor.
    Array(Parts<'a>),
    /// The array for a set.
    Set(Elements),
    /// The object for a map whose keys are strings.
    MapAsObject(Entries),
    /// The array of pairs for any other map.
    MapAsPairs(Entries),
    /// The array for one such pair. It holds the entry's value until that has been written.
    Pair(Option<TypedValue>),
    /// The object around a constructor's arguments or a tag's payload, which has only that one member.
    Constructor,
    /// The object for a tag whose label is written under the tag field.
    Tagged(Box<TaggedObject<'a>>),
}

/// The state of one call of [`write()`]. Every value that reaches the writer is a part of the live
/// value that the call was given, with the type of that part.
struct Writer<'call, 'a> {
    context: &'call mut Context,
    out: &'call mut Vec<u8>,
    inference: Inference,
    /// The innermost frame is not on the stack with the others, so that a flat value allocates nothing.
    innermost: Option<Frame<'a>>,
    outer: Vec<Frame<'a>>,
}

impl<'call, 'a> Writer<'call, 'a> {
    #[inline(always)]
    fn new(context: &'call mut Context, out: &'call mut Vec<u8>, inference: Inference) -> Self {
        Self { context, out, inference, innermost: None, outer: Vec::new() }
    }

    /// Writes a whole value, and fails once the output is longer than `max_length`. An interruption cuts a long output
    /// short in the same way.
    #[inline(always)]
    fn write_all(&mut self, value: TypedValue, max_length: usize) -> Result<(), WriteError> {
        let mut next = Some(value);
        let unchecked_length = max_length.min(self.out.len() + UNINTERRUPTED_TEXT_BYTES);
        while let Some(value) = next {
            next = self.step(value)?;
            if self.out.len() > unchecked_length && (self.out.len() > max_length || self.context.is_interrupted()) {
                return Err(WriteError::TooLong);
            }
        }
        Ok(())
    }

    /// Writes from the start of one value to the start of the next, which it returns unless all has been written.
    #[inline(always)]
    fn step(&mut self, value: TypedValue) -> Result<Option<TypedValue>, WriteError> {
        match self.begin(value)? {
            Some(part) => Ok(Some(part)),
            None => Ok(self.advance()),
        }
    }

    /// Writes a value without parts, or the opening of one with parts. If a part must follow with no
    /// punctuation before it, that part is returned.
    #[inline(always)]
    fn begin(&mut self, value: TypedValue) -> Result<Option<TypedValue>, WriteError> {
        // SAFETY: the value is a part of the one being written, which like the context outlives the writer.
        match unsafe { inspect(&mut self.context.types, value) } {
            Form::Int(number) => write_int(self.out, number),
            Form::Float(number) => write_float(self.out, number)?,
            Form::Bool(truth) => self.out.extend_from_slice(if truth { b"true" } else { b"false" }),
            Form::String(text) => escape(self.out, &text),
            Form::Json(Json::Text(json)) => {
                // SAFETY: a `Json` is a text, and this one is a part of the value being written.
                let origin = unsafe { layout::origin(value.word) };
                self.inference.write_json(self.out, json, origin);
            }
            Form::Json(Json::Untyped(text, _)) => self.inference.write_text(self.out, text),
            Form::Record(..) => {
                // SAFETY: the value is a record, which like the context outlives the writer.
                let members = unsafe { RecordMembers::new(self.context, value) };
                self.open(b'{', Frame::Record(members));
            }
            Form::Tuple(items) | Form::List(items) | Form::Array(items) => self.open(b'[', Frame::Array(items)),
            Form::Set(elements) => self.open(b'[', Frame::Set(elements)),
            Form::Tag { .. } | Form::UnknownTag(..) if self.context.types.tag_field.is_some() => {
                // SAFETY: the value is a tag, which like the context outlives the writer.
                if let Some(object) = unsafe { tagged::begin(self.context, value, self.inference, self.out) } {
                    self.open(b'{', Frame::Tagged(object));
                }
            }
            Form::Tag { label, payload, .. } => return Ok(self.begin_tag(label, payload)),
            Form::UnknownTag(tag, _) => self.out.extend_from_slice(tag.json().as_bytes()),
            Form::Map(entries) => {
                if entries.key_type() == TypeId::STRING {
                    self.open(b'{', Frame::MapAsObject(entries));
                } else {
                    self.open(b'[', Frame::MapAsPairs(entries));
                }
            }
            Form::Constructor { data: DataId::OPTION, mut arguments, .. } => match arguments.next() {
                Some(item) => return Ok(Some(item)),
                None => self.out.extend_from_slice(b"null"),
            },
            Form::Constructor { data, tag, arguments } => {
                return Ok(self.begin_constructor(value.type_id, data, tag, arguments));
            }
            // A remainder is written with its record, and never reaches this point on its own.
            Form::Function | Form::Remainder(_) => return Err(WriteError::Function),
        }
        Ok(None)
    }

    /// Writes a constructor up to its arguments. If there is just one, it is returned.
    fn begin_constructor(
        &mut self,
        type_id: TypeId,
        data: DataId,
        tag: u32,
        mut arguments: Parts<'a>,
    ) -> Option<TypedValue> {
        let arity = self.context.types.slot_types(type_id, tag).len();
        if arity == 0 {
            escape(self.out, self.context.types.constructor_name(data, tag));
            return None;
        }
        self.open(b'{', Frame::Constructor);
        escape(self.out, self.context.types.constructor_name(data, tag));
        self.out.push(b':');
        if arity == 1 {
            return arguments.next();
        }
        self.open(b'[', Frame::Array(arguments));
        None
    }

    /// Writes a tag up to its payload, which is returned unless it is left out.
    fn begin_tag(&mut self, label: &str, payload: TypedValue) -> Option<TypedValue> {
        let is_bare = match payload.type_id {
            TypeId::UNIT => true,
            // SAFETY: a `Json` is a text, and this one is a part of the value being written.
            TypeId::JSON => (unsafe { layout::origin(payload.word) }) == Origin::OmittedPayload,
            _ => false,
        };
        if is_bare {
            escape(self.out, label);
            return None;
        }
        self.open(b'{', Frame::Constructor);
        escape(self.out, label);
        self.out.push(b':');
        Some(payload)
    }

    #[inline(always)]
    fn open(&mut self, bracket: u8, frame: Frame<'a>) {
        self.out.push(bracket);
        if let Some(enclosing) = self.innermost.replace(frame) {
            self.outer.push(enclosing);
        }
    }

    /// Closes the frames that are finished, writes the comma and the key before the next value, and
    /// returns that value. It returns `None` when the last frame has been closed.
    #[inline(always)]
    fn advance(&mut self) -> Option<TypedValue> {
        loop {
            let closing_bracket = match self.innermost.as_mut()? {
                Frame::Record(members) => match members.next() {
                    Some(RecordMember::Field(field, value)) => {
                        write_member_text(self.out, field.key.json());
                        return Some(value);
                    }
                    Some(RecordMember::Unnamed(run)) => {
                        if self.inference != Inference::Off && members.remainder_origin() == Origin::UntypedMembers {
                            self.inference.write_members(self.out, &run);
                        } else {
                            write_member_text(self.out, run.as_bytes());
                        }
                        continue;
                    }
                    None => b'}',
                },
                Frame::Array(items) => match items.next() {
                    Some(item) => {
                        write_comma(self.out);
                        return Some(item);
                    }
                    None => b']',
                },
                Frame::Set(elements) => match elements.next() {
                    Some(element) => {
                        write_comma(self.out);
                        return Some(element);
                    }
                    None => b']',
                },
                Frame::MapAsObject(entries) => match entries.next() {
                    Some(entry) => {
                        write_comma(self.out);
                        // SAFETY: the key is a `String` in the value being written.
                        escape(self.out, &unsafe { layout::string(entry.key.word) });
                        self.out.push(b':');
                        return Some(entry.value);
                    }
                    None => b'}',
                },
                Frame::MapAsPairs(entries) => match entries.next() {
                    Some(entry) => {
                        write_comma(self.out);
                        self.open(b'[', Frame::Pair(Some(entry.value)));
                        return Some(entry.key);
                    }
                    None => b']',
                },
                Frame::Pair(pending) => match pending.take() {
                    Some(value) => {
                        self.out.push(b',');
                        return Some(value);
                    }
                    None => b']',
                },
                Frame::Constructor => b'}',
                Frame::Tagged(object) => match object.advance(self.out) {
                    Some(value) => return Some(value),
                    None => b'}',
                },
            };
            self.out.push(closing_bracket);
            self.innermost = self.outer.pop();
        }
    }

    /// Makes an error about a number say which field has it.
    #[cold]
    fn with_nearest_label(&self, error: WriteError) -> WriteError {
        match error {
            WriteError::NotFinite(number, _) => WriteError::NotFinite(number, self.nearest_label()),
            other => other,
        }
    }

    /// Returns the label of the innermost field that is being written.
    fn nearest_label(&self) -> Option<String> {
        for frame in self.outer.iter().chain(&self.innermost).rev() {
            if let Frame::Record(members) = frame
                && let Some(field) = members.last_field()
            {
                return Some(field.key.name().to_owned());
            }
            if let Frame::Tagged(object) = frame
                && let Some(label) = object.last_field()
            {
                return Some(label.to_owned());
            }
        }
        None
    }
}

/// Whether the innermost array or object is still empty. The last byte tells, because no value ends
/// in an opening bracket.
#[inline(always)]
pub(super) fn is_at_first_item(out: &[u8]) -> bool {
    matches!(out.last(), Some(b'[' | b'{'))
}

/// Writes the comma before an item, unless the item is the first.
#[inline(always)]
pub(super) fn write_comma(out: &mut Vec<u8>) {
    if !is_at_first_item(out) {
        out.push(b',');
    }
}

/// Writes text that starts with the comma before a member. The comma is left out before the first member.
#[inline(always)]
pub(super) fn write_member_text(out: &mut Vec<u8>, text: &[u8]) {
    let start = if is_at_first_item(out) { 1 } else { 0 };
    out.extend_from_slice(&text[start..]);
}

#[inline(always)]
fn write_int(out: &mut Vec<u8>, number: i64) {
    out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
}

/// Writes a float so that it reads back as the same one. A whole number that is in the range of
/// `Int` is written without a fraction.
#[inline]
fn write_float(out: &mut Vec<u8>, number: f64) -> Result<(), WriteError> {
    let whole = number as i64;
    // The cast saturates, so 2^63 would otherwise be written as `i64::MAX`.
    if whole as f64 == number && whole != i64::MAX {
        if whole == 0 && number.is_sign_negative() {
            out.push(b'-');
        }
        write_int(out, whole);
    } else if number.is_finite() {
        out.extend_from_slice(zmij::Buffer::new().format_finite(number).as_bytes());
    } else {
        return Err(WriteError::NotFinite(number, None));
    }
    Ok(())
}
