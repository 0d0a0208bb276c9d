//! Writing a tag as an object that has its label under the tag field.
//!
//! The label takes the place of the payload's own member with that key, or else comes first.
//!
//! ```text
//! #sale b, where b was {"n":1.50,"type":"buy"}   {"n":1.50,"type":"sale"}
//! #sale {n = 1}                                  {"type":"sale","n":1}
//! #late 3                                        {"type":"late","value":3}
//! #late None                                     "late"
//! ```

use std::sync::Arc;

use super::{TagField, TagMember};
use crate::context::Context;
use crate::inspect::{Entries, Form, TypedValue, inspect, some_item};
use crate::json::members::{RecordMember, RecordMembers};
use crate::json::string::{as_text, escape, unescape_lossy};
use crate::json::tag::EMPTY_PAYLOAD;
use crate::json::value::Json;
use crate::json::write::{Inference, is_at_first_item, write_comma, write_member_text};
use crate::layout::{self, Origin};
use crate::types::{DataId, TypeId};

/// An object whose opening bracket has been written, with what remains to be written in it.
pub(in crate::json) struct TaggedObject<'a> {
    label: Label<'a>,
    /// Whether the payload has no member for the label to replace.
    label_comes_first: bool,
    payload: Payload<'a>,
}

/// The members of a payload that have yet to be written.
enum Payload<'a> {
    Record(RecordMembers<'a>),
    /// The entries of a map whose keys are strings.
    Map(Entries),
    /// A value that is no object, and so becomes one member.
    Other(Option<TypedValue>),
}

/// The label of an object, which is written once however often the payload has the field.
struct Label<'a> {
    field: &'a TagField,
    text: &'a str,
    is_written: bool,
    inference: Inference,
}

/// Writes a tag, unless it becomes an object that holds typed values. Such an object is returned, and its brackets are
/// left to the caller.
///
/// # Safety
/// The value is a tag. It and the context, which has a tag field, outlive the result.
#[inline(never)]
pub(in crate::json) unsafe fn begin<'a>(
    context: &mut Context,
    tag: TypedValue,
    inference: Inference,
    out: &mut Vec<u8>,
) -> Option<Box<TaggedObject<'a>>> {
    // SAFETY: the field lies in an allocation of its own, which the context keeps.
    let field = unsafe { &*Arc::as_ptr(context.types.tag_field.as_ref()?) };
    // SAFETY: the value outlives the result.
    let (text, number, mut payload) = match unsafe { inspect(&mut context.types, tag) } {
        Form::Tag { label, number, payload, .. } => (label, number, payload),
        Form::UnknownTag(unknown, remainder) => {
            // SAFETY: a remainder is a text, and this one is a part of the value.
            let origin = unsafe { layout::origin(remainder.word) };
            let mut label = Label { field, text: &unknown.label(), is_written: false, inference };
            match unknown.payload() {
                Some(json) => label.write_with_json(json, origin, out),
                None => out.extend_from_slice(unknown.json().as_bytes()),
            }
            return None;
        }
        _ => unreachable!("the value is a tag"),
    };
    let mut label = Label { field, text, is_written: false, inference };

    if payload.type_id == TypeId::UNIT {
        let is_object = context.writes_bare_tags_as_objects(tag.type_id);
        context.note_bare_tag_written(tag.type_id, number, is_object);
        if is_object {
            label.write_with_json(EMPTY_PAYLOAD, Origin::Ordinary, out);
        } else {
            escape(out, text);
        }
        return None;
    }

    // SAFETY: the payload, and whatever it holds, is a part of the value.
    let (has_field, members) = unsafe {
        while let Some(item) = some_item(&context.types, payload) {
            payload = item;
        }
        let is_omitted = payload.type_id == TypeId::JSON && layout::origin(payload.word) == Origin::OmittedPayload;
        match inspect(&mut context.types, payload) {
            form if is_omitted || matches!(form, Form::Constructor { data: DataId::OPTION, .. }) => {
                escape(out, text);
                return None;
            }
            Form::Json(Json::Text(json)) => {
                label.write_with_json(json, layout::origin(payload.word), out);
                return None;
            }
            Form::Record(..) => {
                let has_field = RecordMembers::new(context, payload).any(|member| match member {
                    RecordMember::Field(named, _) => named.key.name() == field.name(),
                    RecordMember::Unnamed(run) => field.first_member(&run, 0).is_some(),
                });
                (has_field, Payload::Record(RecordMembers::new(context, payload)))
            }
            Form::Map(mut entries) if entries.key_type() == TypeId::STRING => {
                let has_field = entries.any(|entry| *layout::string(entry.key.word) == *field.name());
                let Form::Map(entries) = inspect(&mut context.types, payload) else { unreachable!("it is a map") };
                (has_field, Payload::Map(entries))
            }
            _ => (false, Payload::Other(Some(payload))),
        }
    };
    Some(Box::new(TaggedObject { label, label_comes_first: !has_field, payload: members }))
}

impl TaggedObject<'_> {
    /// Writes members up to the next typed value, and returns that. It returns `None` at the end of the object.
    pub fn advance(&mut self, out: &mut Vec<u8>) -> Option<TypedValue> {
        let field = self.label.field;
        if self.label_comes_first {
            self.label.write_member(out);
        }
        loop {
            match &mut self.payload {
                Payload::Record(members) => match members.next()? {
                    RecordMember::Field(named, _) if named.key.name() == field.name() => self.label.write_member(out),
                    RecordMember::Field(named, value) => {
                        write_member_text(out, named.key.json());
                        return Some(value);
                    }
                    RecordMember::Unnamed(run) => self.label.write_run(&run, members.remainder_origin(), out),
                },
                Payload::Map(entries) => {
                    let entry = entries.next()?;
                    // SAFETY: the key is a `String` in the value being written.
                    let key = unsafe { layout::string(entry.key.word) };
                    if *key == *field.name() {
                        self.label.write_member(out);
                        continue;
                    }
                    write_comma(out);
                    escape(out, &key);
                    out.push(b':');
                    return Some(entry.value);
                }
                Payload::Other(value) => {
                    let value = value.take()?;
                    out.extend_from_slice(field.payload_key.json());
                    return Some(value);
                }
            }
        }
    }

    /// Returns the label of the field whose value is being written, if the payload is a record.
    pub fn last_field(&self) -> Option<&str> {
        let Payload::Record(members) = &self.payload else { return None };
        Some(members.last_field()?.key.name())
    }
}

impl Label<'_> {
    /// Writes the field with the label, unless that has been done.
    fn write_member(&mut self, out: &mut Vec<u8>) {
        if !self.is_written {
            self.is_written = true;
            write_member_text(out, self.field.key.json());
            escape(out, self.text);
        }
    }

    /// Writes a run of a remainder's members, which has this origin.
    fn write_run(&mut self, run: &str, origin: Origin, out: &mut Vec<u8>) {
        let start = if is_at_first_item(out) { 1 } else { 0 };
        if self.inference == Inference::Off || origin != Origin::UntypedMembers {
            return self.copy_members(run, start, out);
        }
        let mut inferred = Vec::new();
        self.inference.write_members(&mut inferred, run);
        self.copy_members(as_text(&inferred), start, out);
    }

    /// Writes the whole object for a payload that is given as JSON. One that has the label already stays as it is.
    fn write_with_json(&mut self, json: &str, origin: Origin, out: &mut Vec<u8>) {
        if self.inference != Inference::Off && origin == Origin::UntypedMembers {
            let mut inferred = Vec::new();
            self.inference.write_json(&mut inferred, json, origin);
            return self.write_with_json(as_text(&inferred), Origin::Ordinary, out);
        }
        let is_object = json.starts_with('{');
        if is_object && let Some(first) = self.field.first_member(json, 0) {
            let last = self.field.last_repetition(json, &first).unwrap_or(first);
            if self.is_value_of(&last, json) {
                out.extend_from_slice(json.as_bytes());
            } else {
                self.copy_members(json, 0, out);
            }
            return;
        }
        out.push(b'{');
        self.write_member(out);
        if !is_object {
            out.extend_from_slice(self.field.payload_key.json());
            out.extend_from_slice(json.as_bytes());
            out.push(b'}');
        } else if Json::Text(json).is_empty_object() {
            out.push(b'}');
        } else {
            out.push(b',');
            out.extend_from_slice(&json.as_bytes()[1..]);
        }
    }

    /// Copies an object, or a run of a remainder's members, from the offset `start` on. The first member with the field
    /// gets the label, and any other is left out.
    fn copy_members(&mut self, json: &str, mut start: usize, out: &mut Vec<u8>) {
        let bytes = json.as_bytes();
        let may_have_field = !self.is_written || self.field.may_occur_in(json);
        let mut next = if may_have_field { self.field.first_member(json, 0) } else { None };
        while let Some(member) = next {
            let is_first = !self.is_written;
            self.is_written = true;
            if !is_first {
                out.extend_from_slice(&bytes[start..member.previous_end]);
            } else if self.is_value_of(&member, json) {
                out.extend_from_slice(&bytes[start..member.value.end]);
            } else {
                out.extend_from_slice(&bytes[start..member.value.start]);
                escape(out, self.text);
            }
            start = member.value.end;
            if is_first && !self.field.may_occur_in(&json[start..]) {
                break;
            }
            next = self.field.member_after(json, &member);
        }
        out.extend_from_slice(&bytes[start..]);
    }

    /// Whether the value of a member of `json` is the label, however it is spelled.
    fn is_value_of(&self, member: &TagMember, json: &str) -> bool {
        let value = &json[member.value.clone()];
        value.starts_with('"') && unescape_lossy(value) == self.text
    }
}
