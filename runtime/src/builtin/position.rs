//! Finds where a character of a string starts, in amortised constant time.
//!
//! In ASCII a position is its own offset. In other text it is found by a scan from the nearer end. Once the scans of an
//! extended string have cost as much as building an index would, it gets one. So one slice of a long string builds
//! nothing. Appending leaves the index as it is, and only what was appended has to be scanned.

use crate::context::{Context, fuel_for_text};
use crate::heap::Heap;
use crate::object::text::{INDEX_STRIDE, IndexEntry, NOT_IN_TABLE, short_string, string_characters};
use crate::object::{Info, Object, Rep, Word, is_immediate};

/// What a search for a position costs besides its scan, as a number of bytes scanned.
const SEARCH_COST: usize = 16;
/// A longer string gets no character table, which would take four times its own memory.
const MAX_TABLE_CHARACTERS: usize = 1 << 24;
/// A character table takes at most this fraction of the memory that is left, given as a divisor.
const TABLE_MEMORY_DIVISOR: usize = 16;

/// Returns the offset in bytes of a position, which may be that of the string's end.
///
/// # Safety
/// `string` is a live `String` whose content is `text`, and it has at least `position` characters.
#[inline(always)]
pub(super) unsafe fn byte_offset(context: &mut Context, string: Word, text: &str, position: usize) -> usize {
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
        context.take_fuel(fuel_for_text(found.bytes_scanned));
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
    // SAFETY: the index has an offset for each stride that it covers, after the table if there is one.
    unsafe {
        let cell = string.extended_cell();
        let table_length = if string.info().has_character_table() { (*cell).indexed as usize } else { 0 };
        let entries = Object::from_word((*cell).index).element_bytes().cast::<IndexEntry>();
        let mut offset = *entries.add(table_length + position / INDEX_STRIDE) as usize;
        let text = string.text();
        for _ in 0..position % INDEX_STRIDE {
            // The leading ones of a character's first byte give its size, and an ASCII character has none.
            offset += text.as_bytes()[offset].leading_ones().max(1) as usize;
        }
        offset
    }
}

/// Gives a string an index of all its characters, unless the memory limit has no room for one.
///
/// # Safety
/// `string` is a live extended string.
#[cold]
unsafe fn build_index(heap: &mut Heap, string: Object) {
    // SAFETY: the string is extended, and the new index has room for every entry that is written.
    unsafe {
        let cell = string.extended_cell();
        let characters = (*cell).text.characters as usize;
        let has_table = characters <= MAX_TABLE_CHARACTERS
            && characters * size_of::<IndexEntry>() <= heap.available_bytes() / TABLE_MEMORY_DIVISOR;
        let table_length = if has_table { characters } else { 0 };
        let bytes = (table_length + characters.div_ceil(INDEX_STRIDE)) * size_of::<IndexEntry>();
        let Ok(index) = heap.allocate_array(bytes, bytes, Info::array(Rep::Byte as Word)) else { return };

        let entries = index.element_bytes().cast::<IndexEntry>();
        let text = string.text();
        for (position, (offset, character)) in text.char_indices().enumerate() {
            if position % INDEX_STRIDE == 0 {
                *entries.add(table_length + position / INDEX_STRIDE) = offset as IndexEntry;
            }
            if has_table {
                let word = short_string(&text[offset..offset + character.len_utf8()]);
                *entries.add(position) = word.and_then(|word| word.try_into().ok()).unwrap_or(NOT_IN_TABLE);
            }
        }
        heap.drop(std::mem::replace(&mut (*cell).index, index.word()));
        (*cell).indexed = characters as u32;
        string.set_info(string.info().with_text_children().with_character_table(has_table));
    }
}
