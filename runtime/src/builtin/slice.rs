//! The length of a string and its slices, whose positions count characters.
//!
//! Both take amortised constant time, through two accounts that an extended string keeps:
//!
//! - In a string that is not ASCII, a position is found by a scan from the nearer end. Once the scans have cost as much
//!   as building an index would, the string gets one. So one slice of a long string builds nothing.
//! - A slice that is a large part of its owner shares the owner's bytes. A smaller one is a copy, so that it does not
//!   keep all the rest alive. Only when several times the owner's length has been copied out of it do those share too.
//!
//! ```text
//! slices of a string of 1 MB     result
//! 10 to 20                       a copy
//! 1 to the end                   a slice that shares
//! the last 1000, of that slice   a copy
//! ```

use crate::context::{Context, fuel_for_text};
use crate::failure::Fault;
use crate::heap::Heap;
use crate::layout;
use crate::native::{Effect, Native};
use crate::object::text::{
    INDEX_BASE_BYTES, INDEX_GROUP_BYTES, INDEX_GROUP_CHARACTERS, MAX_PLAIN_STRING_BYTES, short_string,
    string_characters,
};
use crate::object::{Info, Object, Rep, WORD_BYTES, Word, is_immediate};

/// `String.length(string)` returns the number of characters.
pub static STRING_LENGTH: Native = Native::new("String.length", length, Effect::None);

/// `String.slice(from, to, string)` returns the characters from position `from` up to, but not including, `to`. Both
/// are clamped to the string.
pub static STRING_SLICE: Native = Native::new("String.slice", slice, Effect::MayHitLimit);

/// `character_at(position, string)` returns the character at a position, or the empty string if there is none. The
/// result is always a short string of ordinary origin.
pub static CHARACTER_AT: Native = Native::new("character_at", character, Effect::None);

/// A slice shares if its owner has room for at most so many times its length.
const MAX_PINNED_RATIO: usize = 4;
/// Smaller slices share too once so many times the owner's length has been copied out of it.
const MAX_COPIED_RATIO: usize = 4;
/// What a search for a position costs besides its scan, as a number of bytes scanned.
const SEARCH_COST: usize = 16;

unsafe extern "C" fn length(_: &mut Context, string: Word, _: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes a live string.
    unsafe { string_characters(string) as Word }
}

unsafe extern "C" fn slice(context: &mut Context, from: Word, to: Word, string: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes a live string.
    let result = unsafe { slice_string(context, from.cast_signed(), to.cast_signed(), string) };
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
    // SAFETY: the string is live, and both positions are clamped to it, so their offsets lie between characters. Content
    // that is not short lies in a string with a cell, and content that is too long for a plain string in an extended one.
    unsafe {
        let text = layout::string(string);
        let end_position = string_characters(string) as i64;
        let from = from.clamp(0, end_position) as usize;
        let to = to.clamp(from as i64, end_position) as usize;
        let start = byte_offset(context, string, &text, from);
        let end = byte_offset(context, string, &text, to);
        let content = text.get_unchecked(start..end);
        if let Some(word) = short_string(content) {
            return Ok(word);
        }

        if content.len() > MAX_PLAIN_STRING_BYTES {
            let owner = owner_of(Object::from_word(string));
            if should_share(owner, content.len()) {
                context.consume_fuel(1)?;
                return context.heap.new_slice(owner, content, to - from);
            }
            let copied = &mut (*owner.extended_cell()).copied;
            *copied = copied.saturating_add((content.len() / WORD_BYTES) as u32);
        }
        context.consume_fuel(1 + fuel_for_text(content.len()))?;
        context.heap.copy_long_string(content, to - from, content.len()).map(Object::word)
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

/// Returns the offset in bytes of a position, which may be that of the string's end.
///
/// # Safety
/// `string` is a live `String` whose content is `text`, and it has at least `position` characters.
#[inline(always)]
unsafe fn byte_offset(context: &mut Context, string: Word, text: &str, position: usize) -> usize {
    // SAFETY: the string is live, and is taken for an extended one only if its info says so.
    unsafe {
        let characters = string_characters(string);
        if characters == text.len() {
            position
        } else if is_immediate(string) || !Object::from_word(string).info().is_extended() {
            scan(text, characters, position).offset
        } else {
            search(context, Object::from_word(string), position)
        }
    }
}

/// What a scan for a position has found, and how far it went.
struct Scan {
    offset: usize,
    bytes_scanned: usize,
}

/// Finds a position in a text of so many characters, from whichever end is nearer.
fn scan(text: &str, characters: usize, position: usize) -> Scan {
    let mut rest = text.chars();
    if position <= characters / 2 {
        if position > 0 {
            rest.nth(position - 1);
        }
        let offset = text.len() - rest.as_str().len();
        return Scan { offset, bytes_scanned: offset };
    }
    if position < characters {
        rest.nth_back(characters - position - 1);
    }
    let offset = rest.as_str().len();
    Scan { offset, bytes_scanned: text.len() - offset }
}

/// Finds a position in an extended string by its index, or else by a scan of the part that the index does not cover.
///
/// # Safety
/// `string` is a live extended string with at least `position` characters.
unsafe fn search(context: &mut Context, string: Object, position: usize) -> usize {
    // SAFETY: the string is extended, and its index is read only at positions that it covers.
    unsafe {
        let cell = string.extended_cell();
        let indexed = (*cell).indexed as usize;
        if position < indexed {
            return indexed_offset(string, position);
        }
        let first = indexed.saturating_sub(1);
        let first_offset = if indexed == 0 { 0 } else { indexed_offset(string, first) };
        let text = string.text();
        let found = scan(&text[first_offset..], (*cell).text.characters as usize - first, position - first);

        // Running out of fuel is noticed at the next check, so that finding a position never fails.
        context.fuel = context.fuel.saturating_sub(fuel_for_text(found.bytes_scanned) as i64);
        let scanned = (*cell).scanned as usize + found.bytes_scanned + SEARCH_COST;
        if scanned > text.len() {
            (*cell).scanned = 0;
            build_index(&mut context.heap, string);
        } else {
            (*cell).scanned = scanned as u32;
        }
        first_offset + found.offset
    }
}

/// # Safety
/// `string` is a live extended string whose index covers the position.
#[inline(always)]
unsafe fn indexed_offset(string: Object, position: usize) -> usize {
    // SAFETY: the index has a group for each position that it covers.
    unsafe {
        let index = Object::from_word((*string.extended_cell()).index);
        let group = index.element_bytes().add(position / INDEX_GROUP_CHARACTERS * INDEX_GROUP_BYTES);
        let distance = *group.add(INDEX_BASE_BYTES + position % INDEX_GROUP_CHARACTERS);
        *group.cast::<u32>() as usize + usize::from(distance)
    }
}

/// Gives a string an index of all its characters, unless the memory for that is scarce.
///
/// # Safety
/// `string` is a live extended string.
#[cold]
unsafe fn build_index(heap: &mut Heap, string: Object) {
    // SAFETY: the string is extended, and the new index has a group for each of its characters. A group's size is a
    // multiple of that of its base, so every base is aligned.
    unsafe {
        let cell = string.extended_cell();
        let bytes = ((*cell).text.characters as usize).div_ceil(INDEX_GROUP_CHARACTERS) * INDEX_GROUP_BYTES;
        if bytes > heap.available_bytes() / 2 {
            return;
        }
        let Ok(index) = heap.allocate_array(bytes, bytes, Info::array(Rep::Byte as Word)) else { return };
        let mut base = 0;
        for (position, (offset, _)) in string.text().char_indices().enumerate() {
            let group = index.element_bytes().add(position / INDEX_GROUP_CHARACTERS * INDEX_GROUP_BYTES);
            if position % INDEX_GROUP_CHARACTERS == 0 {
                base = offset;
                *group.cast::<u32>() = base as u32;
            }
            *group.add(INDEX_BASE_BYTES + position % INDEX_GROUP_CHARACTERS) = (offset - base) as u8;
        }
        heap.drop(std::mem::replace(&mut (*cell).index, index.word()));
        (*cell).indexed = (*cell).text.characters;
        string.set_info(string.info().with_text_children());
    }
}
