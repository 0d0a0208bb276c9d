//! Reading tags. A tag is its label as a string, or an object with the label as its one key.
//!
//! A string is short for an object with the payload `{}`, or with none if the payload is an `Option`. An open type
//! keeps the text of a tag that it does not name.
//!
//! ```text
//! type                       text            value
//! [#Due, #Timeout Int]       "Due"           #Due
//! [#Due, #Timeout Int]       {"Timeout": 5}  #Timeout 5
//! [#Retry (Option Int)]      "Retry"         #Retry None
//! [#Due, ...]                {"Late": [1]}   the unknown tag {"Late": [1]}
//! ```

use super::{ReadResult, Reader, read_document};
use crate::build;
use crate::context::Context;
use crate::failure::Fault;
use crate::json::error::{Hint, ReadError, TypeMismatch};
use crate::json::scan::{Container, Next, Scanned, Stop, Token};
use crate::json::string::unescape_lossy;
use crate::json::tag::EMPTY_PAYLOAD;
use crate::layout::{NONE, Origin};
use crate::object::{Word, immediate};
use crate::types::{Case, DataId, TagForm, TagRole, Type, TypeId, Types};

const ONE_KEY_ADVICE: &str = "a tag with a payload is an object with just one key, which is its label";

/// Whether a tag with a payload of this type may be given as its label alone.
pub fn may_omit_payload(types: &Types, payload_type: TypeId) -> bool {
    match types.get(payload_type) {
        Type::Json | Type::Data(DataId::OPTION, _) => true,
        Type::Record(fields) => {
            let (named, _) = types.split_remainder(fields);
            named.iter().all(|&(_, field_type)| types.option_item(field_type).is_some())
        }
        _ => false,
    }
}

/// Makes the tag of the case with this index from its label alone, or returns `None` if the case needs a payload.
#[inline]
pub(crate) fn bare_tag(context: &mut Context, type_id: TypeId, index: usize) -> Result<Option<Word>, Fault> {
    let case = context.types.tag_layout(type_id).cases[index];
    if case.form == TagForm::Immediate && case.payload_type == TypeId::UNIT {
        return Ok(Some(immediate(case.number)));
    }
    if !may_omit_payload(&context.types, case.payload_type) {
        return Ok(None);
    }
    let payload = omitted_payload(context, case.payload_type)?;
    // SAFETY: the payload is new, and of the case's type.
    unsafe { build::tag(context, case, payload).map(Some) }
}

/// Makes the payload of a tag that is given without one. The type must allow that.
fn omitted_payload(context: &mut Context, payload_type: TypeId) -> Result<Word, Fault> {
    match context.types.get(payload_type) {
        Type::Json => context.heap.new_text_with_origin(EMPTY_PAYLOAD, Origin::OmittedPayload),
        Type::Data(DataId::OPTION, _) => Ok(NONE),
        _ => match read_document(context, payload_type, EMPTY_PAYLOAD) {
            Ok(record) => Ok(record),
            Err(ReadError::Fault(fault)) => Err(fault),
            Err(_) => unreachable!("an empty object fits a record whose fields are all optional"),
        },
    }
}

/// Makes an unknown tag of an open type from its JSON, which is given in pieces.
pub(in crate::json) fn unknown_tag(
    context: &mut Context,
    type_id: TypeId,
    json: &[&str],
    origin: Origin,
) -> Result<Word, Fault> {
    let case = *context.types.tag_layout(type_id).cases.last().expect("an open type has a case for unknown tags");
    let Type::Remainder(remainder) = *context.types.get(case.payload_type) else { unreachable!("the type is open") };
    let text = match json {
        _ if context.plans.unobserved_remainders.contains(&remainder) => {
            context.heap.new_text_with_origin("", origin)?
        }
        [whole] => context.heap.new_text_with_origin(whole, origin)?,
        pieces => context.heap.new_text_with_origin(&pieces.concat(), origin)?,
    };
    // SAFETY: the payload of the last case is a remainder, which is a text, and this one is new.
    unsafe { build::tag(context, case, text) }
}

/// Makes an unknown tag from its label, as a string literal, and the JSON of its payload.
pub(in crate::json) fn unknown_tag_with_payload(
    context: &mut Context,
    type_id: TypeId,
    literal: &str,
    payload: &str,
    origin: Origin,
) -> Result<Word, Fault> {
    unknown_tag(context, type_id, &["{", literal, ":", payload, "}"], origin)
}

impl Reader<'_> {
    /// Reads the string at `start` as a tag.
    pub(super) fn tag_from_string(&mut self, type_id: TypeId, start: usize) -> ReadResult {
        let end = self.scanner.string(start)?;
        let literal = &self.scanner.text[start..end];
        let label = unescape_lossy(literal);
        let tag = match self.context.types.tag_role(type_id, &label) {
            TagRole::Named(index) => match bare_tag(self.context, type_id, index).transpose() {
                Some(tag) => tag,
                None => return Err(self.stop_at_wrong_value(type_id, start, None)),
            },
            TagRole::Unknown => unknown_tag(self.context, type_id, &[literal], Origin::Ordinary),
            TagRole::Excluded(_) | TagRole::Missing => return Err(self.stop_at_refused_tag(type_id, start, &label)),
        };
        self.allocated(tag, end)
    }

    /// Reads the object at `start` as a tag with its payload. An object with several keys is no tag at all, so that is
    /// reported before anything that is wrong with its first member.
    pub(super) fn tag_from_object(&mut self, type_id: TypeId, start: usize, depth: usize) -> ReadResult {
        let Next::Item(key) = self.scanner.open(Container::Object, start, depth)? else {
            return Err(self.stop_at_wrong_keys(type_id, start));
        };
        let key_end = self.scanner.key(key)?;
        let label = unescape_lossy(&self.scanner.text[key.offset..key_end]);
        let first = self.scanner.colon(key_end)?;
        match self.context.types.tag_role(type_id, &label) {
            TagRole::Named(index) => {
                let case = self.context.types.tag_layout(type_id).cases[index];
                match self.value(case.payload_type, first, depth + 1) {
                    Ok(payload) => {
                        let end = self.close_tag(type_id, start, payload.end);
                        // SAFETY: the payload has just been read at the case's type.
                        unsafe { self.finish_tag(case, payload.word, end) }
                    }
                    Err(Stop) => {
                        self.skip_payload(type_id, start, first, depth)?;
                        Err(self.stop_under_entry(&label))
                    }
                }
            }
            TagRole::Unknown => {
                let end = self.skip_payload(type_id, start, first, depth)?;
                let json = self.scanner.on_one_line(start, end);
                let tag = unknown_tag(self.context, type_id, &[&json], Origin::Ordinary);
                self.allocated(tag, end)
            }
            TagRole::Excluded(_) | TagRole::Missing => {
                self.skip_payload(type_id, start, first, depth)?;
                Err(self.stop_at_refused_tag(type_id, start, &label))
            }
        }
    }

    /// Scans the payload that starts with `first`, and the end of the tag's object at `start`.
    fn skip_payload(&mut self, type_id: TypeId, start: usize, first: Token, depth: usize) -> Scanned {
        let payload_end = self.scanner.value(first, depth + 1)?;
        self.close_tag(type_id, start, payload_end)
    }

    /// Scans the end of the tag's object at `start`, which must have no second member.
    #[inline]
    fn close_tag(&mut self, type_id: TypeId, start: usize, payload_end: usize) -> Scanned {
        match self.scanner.next(Container::Object, payload_end)? {
            Next::End(end) => Ok(end),
            Next::Item(_) => Err(self.stop_at_wrong_keys(type_id, start)),
        }
    }

    /// Builds the tag that was read up to `end`. If reading has stopped, it drops the payload.
    ///
    /// # Safety
    /// The caller owns the payload, which is of the case's type.
    #[inline]
    unsafe fn finish_tag(&mut self, case: Case, payload: Word, end: Scanned) -> ReadResult {
        let Ok(end) = end else {
            let payload = build::slot_value(&self.context.types, case.payload_type, payload);
            // SAFETY: the caller owns the payload, and has handed it over.
            unsafe { self.context.heap.drop_values(&[payload]) };
            return Err(Stop);
        };
        // SAFETY: the caller owns the payload, which is of the case's type.
        let tag = unsafe { build::tag(self.context, case, payload) };
        self.allocated(tag, end)
    }

    #[cold]
    fn stop_at_wrong_keys(&mut self, type_id: TypeId, start: usize) -> Stop {
        self.stop_at_wrong_value(type_id, start, Some(Hint::Advice(ONE_KEY_ADVICE)))
    }

    #[cold]
    fn stop_at_refused_tag(&mut self, type_id: TypeId, start: usize, label: &str) -> Stop {
        self.stop_at_mismatch(TypeMismatch::refused_tag(&self.context.types, type_id, start, label))
    }
}
