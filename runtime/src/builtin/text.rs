//! Builtins that compare and concatenate texts.

use crate::compare;
use crate::context::{Context, fuel_for_text};
use crate::failure::Fault;
use crate::layout;
use crate::native::{Effect, Native};
use crate::object::{Info, MAX_TEXT_BYTES, Object, Word};

/// `text_equal(left, right)` returns whether two texts are equal.
pub static TEXT_EQUAL: Native = Native::new("text_equal", text_equal, Effect::None);

/// `text_compare(left, right)` returns -1, 0 or 1 by the order of the texts' bytes.
pub static TEXT_COMPARE: Native = Native::new("text_compare", text_compare, Effect::None);

/// `concat(left, right)` returns `left ++ right`. It owns `left`, and if that is unique it appends in
/// place, in amortised time proportional to the length of `right`.
pub static CONCAT: Native = Native::new("concat", concat, Effect::MayHitLimit).owning(0);

/// `concat_all(parts)` returns the concatenation of the texts in the heap block `parts`.
pub static CONCAT_ALL: Native = Native::new("concat_all", concat_all, Effect::MayHitLimit);

unsafe extern "C" fn text_equal(_: &mut Context, left: Word, right: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes two live texts.
    unsafe {
        let is_same_length = layout::text(left).len() == layout::text(right).len();
        Word::from(is_same_length && compare::texts(left, right).is_eq())
    }
}

unsafe extern "C" fn text_compare(_: &mut Context, left: Word, right: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes two live texts.
    unsafe { compare::texts(left, right) as i64 as Word }
}

unsafe extern "C" fn concat(context: &mut Context, left: Word, right: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes an owned text and a borrowed one.
    let result = unsafe { concat_texts(context, Object::from_word(left), Object::from_word(right)) };
    context.native_result(result)
}

/// # Safety
/// Both objects are texts, and the caller owns a reference to `left`.
#[inline(always)]
unsafe fn concat_texts(context: &mut Context, left: Object, right: Object) -> Result<Word, Fault> {
    // SAFETY: a text is written only if it is unique, has room, and is not also the source of the bytes.
    unsafe {
        let length = left.text().len() + right.text().len();
        let is_ascii = left.info().is_ascii() && right.info().is_ascii();
        let may_overwrite = left.is_unique() && left != right;
        if may_overwrite && length <= left.text_capacity() {
            context.consume_fuel(fuel_for_text(right.text().len()))?;
            left.append_text(right.text());
            left.set_info(Info::text(is_ascii));
            return Ok(left.word());
        }

        context.consume_fuel(fuel_for_text(length))?;
        let capacity = if may_overwrite {
            // A unique text is likely to be appended to again, so it doubles as far as the limits allow.
            let doubled = (left.text().len() * 2).min(context.heap.available_bytes() / 2).min(MAX_TEXT_BYTES);
            doubled.max(length)
        } else {
            length
        };
        let joined = context.heap.allocate_text(capacity, is_ascii)?;
        joined.append_text(left.text());
        joined.append_text(right.text());
        context.heap.drop(left.word());
        Ok(joined.word())
    }
}

unsafe extern "C" fn concat_all(context: &mut Context, parts: Word, _: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes a heap block of texts.
    let result = unsafe { concat_slots(context, Object::from_word(parts)) };
    context.native_result(result)
}

/// # Safety
/// `block` is a live heap block whose slots all hold texts.
#[inline(always)]
unsafe fn concat_slots(context: &mut Context, block: Object) -> Result<Word, Fault> {
    // SAFETY: each slot holds a text, and the new text has room for them all.
    unsafe {
        let parts = (0..block.info().slot_count()).map(|slot| Object::from_word(block.get(slot)));
        let length: usize = parts.clone().map(|part| part.text().len()).sum();
        let is_ascii = parts.clone().all(|part| part.info().is_ascii());
        context.consume_fuel(fuel_for_text(length))?;
        let joined = context.heap.allocate_text(length, is_ascii)?;
        for part in parts {
            joined.append_text(part.text());
        }
        Ok(joined.word())
    }
}
