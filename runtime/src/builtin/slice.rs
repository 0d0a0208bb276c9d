//! The length of a string and its slices, whose positions count characters. Trimming gives a slice too.
//!
//! A slice that is a large part of its string shares that string's bytes. A smaller one is a copy, so that it does not
//! keep all the rest alive. Only when several times the string's length has been copied out of it do those share too.
//! So a slice takes amortised constant time.
//!
//! ```text
//! slices of a string of 1 MB     result
//! 10 to 20                       a copy
//! 1 to the end                   a slice that shares
//! the last 1000, of that slice   a copy
//! ```

use super::position::byte_offset;
use crate::context::{Context, fuel_for_text};
use crate::failure::Fault;
use crate::layout;
use crate::native::{Effect, Native};
use crate::object::text::{MAX_PLAIN_STRING_BYTES, short_string, string_characters};
use crate::object::{Object, WORD_BYTES, Word, is_immediate};

/// `String.length(string)` returns the number of characters.
pub static STRING_LENGTH: Native = Native::new("String.length", length, Effect::None);

/// `String.slice(from, to, string)` returns the characters from position `from` up to, but not including, `to`. Both
/// are clamped to the string.
pub static STRING_SLICE: Native = Native::new("String.slice", slice, Effect::MayHitLimit);

/// `String.trim(string)` returns the string without the white space at its ends.
pub static STRING_TRIM: Native = Native::new("String.trim", trim, Effect::MayHitLimit);

/// `character_at(position, string)` returns the character at a position, or the empty string if there is none. The
/// result is always a short string of ordinary origin.
pub static CHARACTER_AT: Native = Native::new("character_at", character, Effect::None);

/// A slice shares if its owner has room for at most so many times its length.
const MAX_PINNED_RATIO: usize = 4;
/// Smaller slices share too once so many times the owner's length has been copied out of it.
const MAX_COPIED_RATIO: usize = 4;

unsafe extern "C" fn length(_: &mut Context, string: Word, _: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes a live string.
    unsafe { string_characters(string) as Word }
}

unsafe extern "C" fn slice(context: &mut Context, from: Word, to: Word, string: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes a live string.
    let result = unsafe { slice_string(context, from.cast_signed(), to.cast_signed(), string) };
    context.native_result(result)
}

unsafe extern "C" fn trim(context: &mut Context, string: Word, _: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes a live string.
    let result = unsafe { trim_string(context, string) };
    context.native_result(result)
}

unsafe extern "C" fn character(context: &mut Context, position: Word, string: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes a live string.
    unsafe { character_at(context, position, string) }
}

/// Does the work of [`CHARACTER_AT`]. A negative position is a very large word.
///
/// # Safety
/// `string` is a live `String`.
#[inline]
pub unsafe fn character_at(context: &mut Context, position: Word, string: Word) -> Word {
    // SAFETY: the string is live, and the position is searched for only if it lies within it.
    unsafe {
        let text = layout::string(string);
        let mut content = "";
        if position < string_characters(string) as Word {
            let start = byte_offset(context, string, &text, position as usize);
            content = &text[start..text.ceil_char_boundary(start + 1)];
        }
        short_string(content).expect("a character has at most four bytes")
    }
}

/// # Safety
/// `string` is a live `String`.
#[inline(always)]
unsafe fn slice_string(context: &mut Context, from: i64, to: i64, string: Word) -> Result<Word, Fault> {
    // SAFETY: the string is live, and both positions are clamped to it, so their offsets lie between characters.
    unsafe {
        let text = layout::string(string);
        let end_position = string_characters(string) as i64;
        let from = from.clamp(0, end_position) as usize;
        let to = to.clamp(from as i64, end_position) as usize;
        let start = byte_offset(context, string, &text, from);
        let end = byte_offset(context, string, &text, to);
        substring(context, string, text.get_unchecked(start..end), to - from)
    }
}

/// # Safety
/// `string` is a live `String`.
#[inline(always)]
unsafe fn trim_string(context: &mut Context, string: Word) -> Result<Word, Fault> {
    // SAFETY: the string is live, and the content is what is left of it.
    unsafe {
        let text = layout::string(string);
        let rest = text.trim_start();
        let content = rest.trim_end();
        let leading = &text[..text.len() - rest.len()];
        let trailing = &rest[content.len()..];
        context.consume_fuel(fuel_for_text(leading.len() + trailing.len()))?;
        let characters = string_characters(string) - leading.chars().count() - trailing.chars().count();
        substring(context, string, content, characters)
    }
}

/// Returns a part of a string, as a copy or as a slice that shares.
///
/// # Safety
/// `content` lies within the live `String`, and has so many characters.
#[inline(always)]
unsafe fn substring(context: &mut Context, string: Word, content: &str, characters: usize) -> Result<Word, Fault> {
    if let Some(word) = short_string(content) {
        return Ok(word);
    }
    // SAFETY: content that is too long for a plain string lies in an extended one.
    unsafe {
        if content.len() > MAX_PLAIN_STRING_BYTES {
            let owner = owner_of(Object::from_word(string));
            if should_share(owner, content.len()) {
                context.consume_fuel(1)?;
                return context.heap.new_slice(owner, content, characters);
            }
            let copied = &mut (*owner.extended_cell()).copied;
            *copied = copied.saturating_add((content.len() / WORD_BYTES) as u32);
        }
        context.consume_fuel(1 + fuel_for_text(content.len()))?;
        context.heap.copy_long_string(content, characters, content.len()).map(Object::word)
    }
}

/// Returns the string in whose cell the bytes of an extended string lie.
///
/// # Safety
/// `string` is a live extended string.
#[inline(always)]
unsafe fn owner_of(string: Object) -> Object {
    // SAFETY: the owner of a live slice is alive.
    unsafe {
        let owner = (*string.extended_cell()).owner;
        if is_immediate(owner) { string } else { Object::from_word(owner) }
    }
}

/// # Safety
/// `owner` is a live extended string.
#[inline(always)]
unsafe fn should_share(owner: Object, slice_bytes: usize) -> bool {
    // SAFETY: an extended string has these fields.
    let cell = unsafe { &*owner.extended_cell() };
    let is_large_part = slice_bytes * MAX_PINNED_RATIO >= cell.capacity as usize;
    let has_copied_much = cell.copied as usize * WORD_BYTES > cell.text.length as usize * MAX_COPIED_RATIO;
    is_large_part || has_copied_much
}
