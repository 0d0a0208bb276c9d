//! Reading an object whose members a host supplies, each as a key and untyped text.
//!
//! ```text
//! members          id: 007, city: Köln
//!
//! {id: Int, ...}   {id = 7} with the remainder  <id> ,"city":"Köln"
//! Map String Json  Map.from_list [("city", "Köln"), ("id", "007")]
//! Json             {"id":"007","city":"Köln"}
//! ```

use super::{NumberNotation, read_untyped};
use crate::build;
use crate::context::Context;
use crate::failure::Site;
use crate::json::builder::RecordBuilder;
use crate::json::error::{ReadError, TypeMismatch};
use crate::json::guess::GuessCell;
use crate::json::number::parse_short_integer;
use crate::json::plan::{KeyRole, RecordPlan};
use crate::json::read::short_integer_word;
use crate::json::remainder::Placeholder;
use crate::json::string::{Key, as_text, escape};
use crate::layout::{Origin, SlotValue};
use crate::object::{RECORD_TAG, Word};
use crate::types::{Type, TypeId};
use crate::vectors::Baseline;

/// A member of an object, as a host supplies it.
pub struct UntypedMember<'a, Notation> {
    pub key: &'a Key,
    pub text: &'a str,
    /// How the text writes numbers.
    pub notation: &'a Notation,
}

/// Reads members as a record, a map whose keys are strings or `Json`, or a `Json` object. For any other type
/// it returns `None`.
pub(crate) fn read_untyped_object<'a, Notation: NumberNotation + 'a>(
    context: &mut Context,
    type_id: TypeId,
    members: impl Iterator<Item = UntypedMember<'a, Notation>>,
) -> Option<Result<Word, ReadError>> {
    match *context.types.get(type_id) {
        Type::Record(_) => Some(read_record(context, type_id, members)),
        Type::Map(_, key_type @ (TypeId::STRING | TypeId::JSON), value_type) => {
            Some(read_map(context, type_id, [key_type, value_type], members))
        }
        Type::Json => Some(read_json_object(context, members)),
        _ => None,
    }
}

fn read_record<'a, Notation: NumberNotation + 'a>(
    context: &mut Context,
    type_id: TypeId,
    members: impl Iterator<Item = UntypedMember<'a, Notation>>,
) -> Result<Word, ReadError> {
    // SAFETY: the plan is not used after this call, so it does not outlive the context.
    let plan = unsafe { context.record_plan(type_id) };
    let mut record = RecordBuilder::new(context, plan)?;
    if let Err(error) = fill_record(context, &mut record, members) {
        // SAFETY: the builder is not used again.
        unsafe { record.discard(context) };
        return Err(error);
    }
    // SAFETY: `fill_record` has checked the required fields, and the builder is not used again.
    Ok(unsafe { record.finish(context, Origin::UntypedMembers)? })
}

/// Reads the members into a record, and checks that every required field is set. Of a field's
/// repeated key the first counts.
fn fill_record<'a, Notation: NumberNotation + 'a>(
    context: &mut Context,
    record: &mut RecordBuilder,
    members: impl Iterator<Item = UntypedMember<'a, Notation>>,
) -> Result<(), ReadError> {
    let plan = record.plan();
    for (position, UntypedMember { key, text, notation }) in members.enumerate() {
        let guess = plan.guess(position);
        let role =
            if guess.matches(Baseline {}, &key.first_block) { guess.get().role } else { look_up(plan, guess, key) };
        match role {
            KeyRole::Field(slot) => {
                if !record.note_key(slot) {
                    continue;
                }
                let field = &plan.fields[slot];
                let word = read_member(context, field.type_id, text, notation)
                    .map_err(|error| under_key(error, key, field.site))?;
                // SAFETY: the key has not occurred before, so the slot is blank. The value was read at its type.
                unsafe { record.set(slot, word) };
                if plan.fills_remainder
                    && let Some(label_index) = field.label_index
                {
                    Placeholder { label_index, was_missing: false }.append_to(&mut context.plans.remainder_buffer);
                }
            }
            KeyRole::Forbidden(site) => return Err(TypeMismatch::forbidden_key(0, key.name(), site).into()),
            KeyRole::Unnamed if plan.fills_remainder => append_member(&mut context.plans.remainder_buffer, key, text),
            KeyRole::Unnamed | KeyRole::Removed => {}
        }
    }
    Ok(record.check_required(&context.types, 0)?)
}

/// Returns the role of a key that was not guessed, and makes it the next guess.
#[inline(never)]
fn look_up(plan: &RecordPlan, guess: &GuessCell, key: &Key) -> KeyRole {
    let role = plan.role(key.name().as_bytes());
    guess.learn(plan, &key.first_block, key.json().len() - ",:".len(), role);
    role
}

/// Reads the text of a member. Most are strings or small integers, which are read inline.
#[inline(always)]
fn read_member(
    context: &mut Context,
    type_id: TypeId,
    text: &str,
    notation: &impl NumberNotation,
) -> Result<Word, ReadError> {
    if type_id == TypeId::STRING {
        return Ok(context.heap.new_untyped_string(text)?);
    }
    if matches!(type_id, TypeId::INT | TypeId::FLOAT)
        && let Some(integer) = parse_short_integer(text.as_bytes())
    {
        return Ok(short_integer_word(type_id, integer));
    }
    read_untyped(context, type_id, text, notation)
}

fn read_map<'a, Notation: NumberNotation + 'a>(
    context: &mut Context,
    type_id: TypeId,
    entry_types: [TypeId; 2],
    members: impl Iterator<Item = UntypedMember<'a, Notation>>,
) -> Result<Word, ReadError> {
    let mut parts = Vec::new();
    let pushed = push_entries(context, entry_types, members, &mut parts);
    // After an error, the entries that were read are still made into a map, which is then dropped.
    // SAFETY: the parts are owned, and are keys and values of the map's type in turn.
    let map = unsafe { build::compound(context, type_id, RECORD_TAG, &mut parts)? };
    if let Err(error) = pushed {
        // SAFETY: the map owns the entries that were read before the error, and nothing else refers to it.
        unsafe { context.heap.drop(map) };
        return Err(error);
    }
    Ok(map)
}

/// Adds each key to `parts`, and then its value. The type of the keys is `String` or `Json`.
fn push_entries<'a, Notation: NumberNotation + 'a>(
    context: &mut Context,
    [key_type, value_type]: [TypeId; 2],
    members: impl Iterator<Item = UntypedMember<'a, Notation>>,
    parts: &mut Vec<SlotValue>,
) -> Result<(), ReadError> {
    let is_counted = context.types.rep(value_type).is_counted();
    for UntypedMember { key, text, notation } in members {
        let value = read_untyped(context, value_type, text, notation).map_err(|error| under_entry(error, key))?;
        let name = if key_type == TypeId::STRING {
            context.heap.new_untyped_string(key.name())?
        } else {
            context.heap.new_text(key.literal())?.word()
        };
        parts.extend_from_slice(&[SlotValue::counted(name), SlotValue { word: value, is_counted }]);
    }
    Ok(())
}

fn read_json_object<'a, Notation: NumberNotation + 'a>(
    context: &mut Context,
    members: impl Iterator<Item = UntypedMember<'a, Notation>>,
) -> Result<Word, ReadError> {
    // The members are spelled as in a remainder, so its buffer serves here too.
    let buffer = &mut context.plans.remainder_buffer;
    let start = buffer.len();
    for UntypedMember { key, text, .. } in members {
        append_member(buffer, key, text);
    }
    match buffer.get_mut(start) {
        Some(first_comma) => *first_comma = b'{',
        None => buffer.push(b'{'),
    }
    buffer.push(b'}');
    let object = context.heap.new_text_with_origin(as_text(&buffer[start..]), Origin::UntypedMembers);
    buffer.truncate(start);
    Ok(object?)
}

/// Appends a comma and a member whose value is `text` as a JSON string.
#[inline]
fn append_member(json: &mut Vec<u8>, key: &Key, text: &str) {
    json.extend_from_slice(key.json());
    escape(json, text);
}

/// Puts a member's key in front of the path, if the error is a mismatch.
#[cold]
fn under_key(error: ReadError, key: &Key, site: Option<Site>) -> ReadError {
    match error {
        ReadError::Mismatch(mismatch) => mismatch.under_key(key.name(), site).into(),
        other => other,
    }
}

/// Puts the key of a map's entry in front of the path, if the error is a mismatch.
#[cold]
fn under_entry(error: ReadError, key: &Key) -> ReadError {
    match error {
        ReadError::Mismatch(mismatch) => mismatch.under_entry(key.name()).into(),
        other => other,
    }
}
