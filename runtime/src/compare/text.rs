//! The fuel for comparing long texts.

use super::Pair;
use crate::context::{Context, fuel_for_text};
use crate::failure::Fault;
use crate::layout;
use crate::object::{Object, Word, is_immediate};
use crate::types::{Type, TypeId};

/// Comparing texts of up to this many bytes is a part of one step.
const MAX_SHORT_BYTES: usize = 256;

/// Returns whether a pair holds strings or `Json` values whose comparison must be a step of its own, to be paid for.
///
/// # Safety
/// The pair holds live values of its type.
#[inline(always)]
pub(super) unsafe fn are_long(pair: Pair) -> bool {
    // SAFETY: a live value of either type is an immediate or a text.
    matches!(pair.type_id, TypeId::STRING | TypeId::JSON) && unsafe { is_long(pair.left) || is_long(pair.right) }
}

/// # Safety
/// The word is an immediate or a live text.
#[inline(always)]
unsafe fn is_long(text: Word) -> bool {
    // SAFETY: the word is not an immediate.
    !is_immediate(text) && unsafe { Object::from_word(text).text() }.len() > MAX_SHORT_BYTES
}

/// Pays for the length of the texts that are about to be compared, if the pair holds any.
///
/// # Safety
/// The pair holds live values of its type.
#[inline(always)]
pub(super) unsafe fn pay(context: &mut Context, pair: Pair) -> Result<(), Fault> {
    let Pair { type_id, left, right, .. } = pair;
    // SAFETY: each arm reads the words as the type that the pair has. A `Json` and a remainder are texts.
    unsafe {
        match context.types.get(type_id) {
            Type::String if is_long(left) && is_long(right) => {
                context.compare_strings(layout::text(left), layout::text(right));
                Ok(())
            }
            // JSON is parsed in order to be compared.
            Type::Json | Type::Remainder(_) if is_long(left) || is_long(right) => {
                context.consume_fuel(fuel_for_text(layout::text(left).len() + layout::text(right).len()))
            }
            _ => Ok(()),
        }
    }
}
