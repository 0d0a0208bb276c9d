//! Reading untyped members as a tag, whose label is the text under the tag field.
//!
//! ```text
//! members                     type: buy, cents: 250
//! [#buy {cents: Int}, #ping]  #buy {cents = 250}
//! ```

use super::{NumberNotation, UntypedMember, find_label, read_untyped_object};
use crate::build;
use crate::context::Context;
use crate::json::error::{ReadError, TypeMismatch};
use crate::json::read::tag::unknown_tag_with_payload;
use crate::json::read::tag_field::{no_label, payload_is_no_object};
use crate::json::string::{as_text, escape};
use crate::layout::{self, Origin};
use crate::object::Word;
use crate::types::{TagRole, TypeId};

/// Reads members at a type of tags. The context must have a tag field.
#[inline(never)]
pub(crate) fn read_untyped_tag<'a, Notation: NumberNotation + 'a>(
    context: &mut Context,
    type_id: TypeId,
    members: impl Iterator<Item = UntypedMember<'a, Notation>>,
) -> Result<Word, ReadError> {
    let members: Vec<_> = members.collect();
    let field = context.tag_field().name();
    let text = members.iter().find(|member| member.key.name() == field).map_or("", |member| member.text);
    if text.trim().is_empty() {
        return Err(no_label(&context.types, type_id, 0, "an empty cell".into()).into());
    }

    let (label, role) = find_label(&context.types, type_id, text);
    match role {
        TagRole::Named(index) => {
            let case = context.types.tag_layout(type_id).cases[index];
            if case.payload_type == TypeId::UNIT {
                let has_other_members = members.iter().filter(|member| !member.text.is_empty()).count() > 1;
                context.note_bare_tag_read(type_id, case.number, has_other_members);
            }
            let payload = match read_payload(context, case.payload_type, members) {
                Some(Err(ReadError::Mismatch(mismatch))) => return Err(mismatch.under_tag(label).into()),
                Some(payload) => payload?,
                None => return Err(payload_is_no_object(&context.types, case, 0, "a row").into()),
            };
            // SAFETY: the payload has just been read at the case's type.
            Ok(unsafe { build::tag(context, case, payload)? })
        }
        TagRole::Unknown => {
            let mut literal = Vec::new();
            escape(&mut literal, text);
            let object = read_payload(context, TypeId::JSON, members).expect("members can be read as `Json`")?;
            // SAFETY: the object is a new `Json`, which is a text. The tag gets a copy, and then it is dropped.
            unsafe {
                let payload = layout::text(object);
                let tag =
                    unknown_tag_with_payload(context, type_id, as_text(&literal), payload, Origin::UntypedMembers);
                context.heap.drop(object);
                Ok(tag?)
            }
        }
        TagRole::Excluded(_) | TagRole::Missing => {
            Err(TypeMismatch::refused_tag(&context.types, type_id, 0, label).into())
        }
    }
}

/// Reads the members as [`read_untyped_object`] does, but also inside an `Option`.
fn read_payload<Notation: NumberNotation>(
    context: &mut Context,
    type_id: TypeId,
    members: Vec<UntypedMember<'_, Notation>>,
) -> Option<Result<Word, ReadError>> {
    let Some(item_type) = context.types.option_item(type_id) else {
        return read_untyped_object(context, type_id, members.into_iter());
    };
    let item = read_payload(context, item_type, members)?;
    Some(item.and_then(|item| Ok(build::some(context, item_type, item)?)))
}
