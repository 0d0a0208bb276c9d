//! Frees the parts of an event that the program cannot reach, before the event joins a list of them all.
//!
//! If the type of a part is a variable that is neither `Data` nor in the result, then by parametricity the program can
//! do nothing with it. The compiler marks such parts as holes in a [template](crate::Types::unread_parts).
//!
//! ```text
//! program    List.map (fun e -> (List.length e.items, e \\ card))
//! template   {card: hole, items: List hole, ...}
//! ```

use std::ptr;

use crate::failure::Fault;
use crate::heap::Heap;
use crate::layout::{SOME_ITEM_SLOT, TAG_PAYLOAD_SLOT};
use crate::object::{ARRAY_FIRST_ELEMENT_SLOT, CONS_HEAD_SLOT, CONS_TAIL_SLOT, Object, Word, is_immediate};
use crate::types::{DataId, TagForm, Type, TypeId, Types};

/// Puts the empty text in place of each part of a value that is a hole in the template. Maps, sets and declared data
/// types are left whole.
///
/// # Safety
/// The slot owns a value of the type, which is the template with `Json` in its holes.
pub(super) unsafe fn clear_unread_parts(
    heap: &mut Heap,
    types: &Types,
    template: TypeId,
    type_id: TypeId,
    slot: *mut Word,
) -> Result<(), Fault> {
    if !types.has_parameters(template) {
        return Ok(());
    }
    // SAFETY: each arm reads the word as the class of object that its descriptor calls for, and only an object that is
    // unique is changed.
    unsafe {
        let is_unique_object = |slot: *mut Word| !is_immediate(*slot) && Object::from_word(*slot).is_unique();
        let part = |index| Object::from_word(*slot).slot(index);
        match (types.get(template), types.get(type_id)) {
            (Type::Parameter(_), Type::Json) => {
                let empty = heap.empty_text()?;
                heap.drop(ptr::replace(slot, empty));
            }
            _ if !types.rep(type_id).is_counted() || !is_unique_object(slot) => {}
            (Type::Record(templates), Type::Record(fields)) => {
                for (index, ((_, template), (_, field))) in templates.iter().zip(fields.iter()).enumerate() {
                    clear_unread_parts(heap, types, *template, *field, part(index))?;
                }
            }
            (Type::Tuple(templates), Type::Tuple(items)) => {
                for (index, (template, item)) in templates.iter().zip(items.iter()).enumerate() {
                    clear_unread_parts(heap, types, *template, *item, part(index))?;
                }
            }
            (Type::Data(DataId::OPTION, templates), Type::Data(_, items)) => {
                clear_unread_parts(heap, types, templates[0], items[0], part(SOME_ITEM_SLOT))?;
            }
            (Type::Tags(templates), _) => {
                let case = types.tag_layout(type_id).case_of(*slot);
                let (_, template) = templates[case.index as usize];
                let payload = if case.form == TagForm::Boxed { part(TAG_PAYLOAD_SLOT) } else { slot };
                clear_unread_parts(heap, types, template, case.payload_type, payload)?;
            }
            (&Type::List(template), &Type::List(item)) => {
                let mut rest = slot;
                while is_unique_object(rest) {
                    let cons = Object::from_word(*rest);
                    clear_unread_parts(heap, types, template, item, cons.slot(CONS_HEAD_SLOT))?;
                    rest = cons.slot(CONS_TAIL_SLOT);
                }
            }
            (&Type::Array(template), &Type::Array(item)) if types.rep(item).is_counted() => {
                for index in 0..Object::from_word(*slot).array_length() {
                    clear_unread_parts(heap, types, template, item, part(ARRAY_FIRST_ELEMENT_SLOT + index))?;
                }
            }
            _ => {}
        }
    }
    Ok(())
}
