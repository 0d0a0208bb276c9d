//! Builtins that compare and concatenate strings.

use crate::compare;
use crate::context::{Context, fuel_for_text};
use crate::failure::Fault;
use crate::heap::append_to_string;
use crate::layout;
use crate::native::{Effect, Native};
use crate::object::text::{
    MAX_SHORT_BYTES, MAX_TEXT_BYTES, SHORT_CONTENT_SHIFT, SHORT_UNTYPED_BIT, short_from_content, string_characters,
};
use crate::object::{Object, Word, is_immediate};

/// `text_equal(left, right)` returns whether two strings are equal.
pub static TEXT_EQUAL: Native = Native::new("text_equal", text_equal, Effect::None);

/// `text_compare(left, right)` returns -1, 0 or 1 by the order of the strings' bytes.
pub static TEXT_COMPARE: Native = Native::new("text_compare", text_compare, Effect::None);

/// `concat(left, right)` returns `left ++ right`. It owns `left`, and if that is unique it appends in
/// place, in amortised time proportional to the length of `right`.
pub static CONCAT: Native = Native::new("concat", concat, Effect::MayHitLimit).owning(0);

/// `concat_all(parts)` returns the concatenation of the strings in the heap block `parts`.
pub static CONCAT_ALL: Native = Native::new("concat_all", concat_all, Effect::MayHitLimit);

unsafe extern "C" fn text_equal(context: &mut Context, left: Word, right: Word, _: Word, _: Word, _: Word) -> Word {
    if is_immediate(left | right) {
        return Word::from((left ^ right) & !SHORT_UNTYPED_BIT == 0);
    }
    // SAFETY: compiled code passes two live strings, and neither is short.
    let (left, right) = unsafe { (Object::from_word(left).text(), Object::from_word(right).text()) };
    Word::from(left.len() == right.len() && context.compare_strings(left, right).is_eq())
}

unsafe extern "C" fn text_compare(context: &mut Context, left: Word, right: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes two live strings.
    unsafe { compare::text::strings(&mut context.fuel, left, right) as i64 as Word }
}

unsafe extern "C" fn concat(context: &mut Context, left: Word, right: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes an owned string and a borrowed one.
    let result = unsafe { concat_strings(context, left, right) };
    context.native_result(result)
}

/// # Safety
/// Both words are live strings, and the caller owns a reference to `left`.
#[inline(always)]
unsafe fn concat_strings(context: &mut Context, left: Word, right: Word) -> Result<Word, Fault> {
    // SAFETY: a string is written only if it is unique, has room, and is not also the source of the bytes.
    unsafe {
        let prefix = layout::string(left);
        let suffix = layout::string(right);
        let length = prefix.len() + suffix.len();
        if length <= MAX_SHORT_BYTES {
            let moved_suffix = (right >> SHORT_CONTENT_SHIFT) << (prefix.len() * u8::BITS as usize);
            return Ok(short_from_content((left >> SHORT_CONTENT_SHIFT) | moved_suffix, length));
        }

        let may_overwrite = !is_immediate(left) && Object::from_word(left).is_unique() && left != right;
        if may_overwrite && length <= Object::from_word(left).writable_bytes() {
            context.consume_fuel(fuel_for_text(suffix.len()))?;
            append_to_string(Object::from_word(left), &suffix, string_characters(right));
            return Ok(left);
        }

        context.consume_fuel(fuel_for_text(length))?;
        let capacity = if may_overwrite {
            // A unique string is likely to be appended to again, so it doubles as far as the limits allow.
            let doubled = (prefix.len() * 2).min(context.heap.available_bytes() / 2).min(MAX_TEXT_BYTES);
            doubled.max(length)
        } else {
            length
        };
        let joined = context.heap.copy_long_string(&prefix, string_characters(left), capacity)?;
        append_to_string(joined, &suffix, string_characters(right));
        context.heap.drop(left);
        Ok(joined.word())
    }
}

unsafe extern "C" fn concat_all(context: &mut Context, parts: Word, _: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes a heap block of strings.
    let result = unsafe { concat_slots(context, Object::from_word(parts)) };
    context.native_result(result)
}

/// # Safety
/// `block` is a live heap block whose slots all hold strings.
#[inline(always)]
unsafe fn concat_slots(context: &mut Context, block: Object) -> Result<Word, Fault> {
    // SAFETY: each slot holds a string, and the length is that of them all.
    unsafe {
        let parts = (0..block.info().slot_count()).map(|slot| layout::string(block.get(slot)));
        let length: usize = parts.clone().map(|part| part.len()).sum();
        context.consume_fuel(fuel_for_text(length))?;
        context.heap.build_string(length, |writer| {
            for part in parts {
                writer.write(&part);
            }
        })
    }
}
