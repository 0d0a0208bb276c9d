//! Building texts in each of the forms that [`object::text`](crate::object::text) describes.

use super::{Heap, MAX_SMALL_WORDS, size_class};
use crate::failure::Fault;
use crate::object::text::{
    EXTENDED_PREFIX_WORDS, MAX_PLAIN_STRING_BYTES, MAX_SHORT_BYTES, MAX_TEXT_BYTES, MIN_STRING_CAPACITY,
    PLAIN_PREFIX_WORDS, short_from_content, short_string,
};
use crate::object::{Info, NIL, Object, WORD_BYTES, Word};

/// The greatest capacity of a plain `Json` or remainder. Those are never sliced, so only their size calls for more
/// fields.
const MAX_PLAIN_TEXT_BYTES: usize = (MAX_SMALL_WORDS - PLAIN_PREFIX_WORDS) * WORD_BYTES;

/// Writes the bytes of a string that is being built.
pub(crate) struct StringWriter {
    next_byte: *mut u8,
}

impl StringWriter {
    /// # Safety
    /// The string has room for the piece.
    #[inline(always)]
    pub unsafe fn write(&mut self, piece: &str) {
        // SAFETY: the caller has made sure of the room, and the piece cannot lie in bytes that are yet to be written.
        unsafe {
            copy_text(piece, self.next_byte);
            self.next_byte = self.next_byte.add(piece.len());
        }
    }
}

/// Copies the bytes of a text. Most texts are so small that a call of `memcpy` would cost more than the copy.
///
/// # Safety
/// The destination has room for the text, and does not overlap it.
#[inline(always)]
unsafe fn copy_text(text: &str, destination: *mut u8) {
    let bytes = text.as_bytes();
    // SAFETY: each arm writes only within the text's length, which is at least the size of its pieces.
    unsafe {
        match bytes.len() {
            0 => {}
            1 => *destination = bytes[0],
            2..4 => copy_both_ends::<2>(bytes, destination),
            4..8 => copy_both_ends::<4>(bytes, destination),
            8..=16 => copy_both_ends::<8>(bytes, destination),
            length => destination.copy_from_nonoverlapping(bytes.as_ptr(), length),
        }
    }
}

/// Copies the first `N` bytes and the last `N`, which may overlap.
///
/// # Safety
/// There are at least `N` bytes. The destination has room for them all, and does not overlap them.
#[inline(always)]
unsafe fn copy_both_ends<const N: usize>(bytes: &[u8], destination: *mut u8) {
    let last_offset = bytes.len() - N;
    // SAFETY: both pieces lie within the bytes.
    unsafe {
        destination.copy_from_nonoverlapping(bytes.as_ptr(), N);
        destination.add(last_offset).copy_from_nonoverlapping(bytes.as_ptr().add(last_offset), N);
    }
}

#[inline(always)]
fn count_characters(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { text.chars().count() }
}

impl Heap {
    /// Makes a `String` that holds a copy of `content`.
    #[inline(always)]
    pub fn new_string(&mut self, content: &str) -> Result<Word, Fault> {
        match short_string(content) {
            Some(word) => Ok(word),
            None => self.new_long_string(content),
        }
    }

    #[inline]
    fn new_long_string(&mut self, content: &str) -> Result<Word, Fault> {
        self.copy_long_string(content, count_characters(content), content.len()).map(Object::word)
    }

    /// Makes a `String` that starts with `content`, which has so many characters, and has room for `capacity` bytes. If
    /// the content is short, the caller must append enough that the string is not.
    #[inline(always)]
    pub(crate) fn copy_long_string(
        &mut self,
        content: &str,
        characters: usize,
        capacity: usize,
    ) -> Result<Object, Fault> {
        let string = self.allocate_string(capacity.max(content.len()))?;
        // SAFETY: the string is new, and has room for the content.
        unsafe { append_to_string(string, content, characters) };
        Ok(string)
    }

    /// Makes a `String` of `length` bytes, which `write` supplies.
    ///
    /// # Safety
    /// `write` writes exactly so many bytes.
    #[inline(always)]
    pub(crate) unsafe fn build_string(
        &mut self,
        length: usize,
        write: impl FnOnce(&mut StringWriter),
    ) -> Result<Word, Fault> {
        let mut short_bytes = [0; WORD_BYTES];
        let string = if length > MAX_SHORT_BYTES { Some(self.allocate_string(length)?) } else { None };
        // SAFETY: either place has room for the bytes, and they are valid UTF-8 once they have all been written.
        unsafe {
            let first_byte = string.map_or(short_bytes.as_mut_ptr(), |string| string.text_bytes());
            write(&mut StringWriter { next_byte: first_byte });
            let Some(string) = string else { return Ok(short_from_content(Word::from_le_bytes(short_bytes), length)) };
            (*string.text_cell()).length = length as u32;
            (*string.text_cell()).characters = count_characters(string.text()) as u32;
            copy_first_bytes(string);
            Ok(string.word())
        }
    }

    /// Makes a `String` that shares `content` with the string that owns it.
    ///
    /// # Safety
    /// `owner` is a live string and no slice. `content` lies within it, has so many characters, and is not short.
    #[inline]
    pub(crate) unsafe fn new_slice(&mut self, owner: Object, content: &str, characters: usize) -> Result<Word, Fault> {
        let slice = self.allocate_extended_text(0)?;
        // SAFETY: the slice is new. The reference to the owner keeps the bytes alive, and keeps them from being
        // changed.
        unsafe {
            owner.add_references(1);
            slice.set_info(slice.info().with_text_children());
            let cell = slice.extended_cell();
            (*cell).text.length = content.len() as u32;
            (*cell).text.characters = characters as u32;
            (*cell).bytes = content.as_ptr().cast_mut();
            (*cell).owner = owner.word();
            copy_first_bytes(slice);
        }
        Ok(slice.word())
    }

    /// Makes a `Json` or a remainder that holds a copy of `content`.
    #[inline]
    pub fn new_text(&mut self, content: &str) -> Result<Object, Fault> {
        let text = self.allocate_text(content.len(), MAX_PLAIN_TEXT_BYTES)?;
        // SAFETY: the text is new, and has room for the content.
        unsafe {
            copy_text(content, text.text_bytes());
            (*text.text_cell()).length = content.len() as u32;
        }
        Ok(text)
    }

    /// Returns a new reference to an empty remainder, which all the records that need none can share.
    #[inline(always)]
    pub(crate) fn empty_text(&mut self) -> Result<Word, Fault> {
        if self.empty_text == NIL {
            self.empty_text = self.new_text("")?.word();
        }
        // SAFETY: the heap's own reference keeps the text alive.
        unsafe { Object::from_word(self.empty_text).add_references(1) };
        Ok(self.empty_text)
    }

    /// Gives up the heap's own reference to the empty text, so that it does not count as a leak.
    pub(crate) fn drop_empty_text(&mut self) {
        let text = std::mem::replace(&mut self.empty_text, NIL);
        // SAFETY: the heap owned this reference, and no longer records it.
        unsafe { self.drop(text) };
    }

    /// Makes a `Json` or a remainder that holds a copy of `content`, and after it a copy of the bytes of a tape.
    #[inline]
    pub(crate) fn new_text_with_tape(&mut self, content: &str, tape: &[u8]) -> Result<Object, Fault> {
        let text = self.allocate_text(content.len() + tape.len(), MAX_PLAIN_TEXT_BYTES)?;
        // SAFETY: the text is new, and has room for both.
        unsafe {
            copy_text(content, text.text_bytes());
            text.text_bytes().add(content.len()).copy_from_nonoverlapping(tape.as_ptr(), tape.len());
            (*text.text_cell()).length = content.len() as u32;
            (*text.text_cell()).characters = tape.len() as u32;
        }
        Ok(text)
    }

    #[inline(always)]
    fn allocate_string(&mut self, capacity: usize) -> Result<Object, Fault> {
        self.allocate_text(capacity.max(MIN_STRING_CAPACITY), MAX_PLAIN_STRING_BYTES)
    }

    /// Allocates an empty text with room for at least `capacity` bytes. It is plain unless they are too many for that.
    #[inline(always)]
    fn allocate_text(&mut self, capacity: usize, max_plain_bytes: usize) -> Result<Object, Fault> {
        if capacity > max_plain_bytes {
            return self.allocate_extended_text(capacity);
        }
        let words = size_class(PLAIN_PREFIX_WORDS + capacity.div_ceil(WORD_BYTES));
        let text = self.allocate(words, Info::plain_text(words))?;
        // SAFETY: the cell has these fields.
        unsafe {
            (*text.text_cell()).length = 0;
            (*text.text_cell()).characters = 0;
        }
        Ok(text)
    }

    #[inline]
    fn allocate_extended_text(&mut self, capacity: usize) -> Result<Object, Fault> {
        if capacity > MAX_TEXT_BYTES {
            return Err(Fault::Memory);
        }
        let words = size_class(EXTENDED_PREFIX_WORDS + capacity.div_ceil(WORD_BYTES));
        let text = self.allocate(words, Info::extended_text(words))?;
        let cell = text.extended_cell();
        // SAFETY: the cell has these fields.
        unsafe {
            (*cell).text.length = 0;
            (*cell).text.characters = 0;
            (*cell).bytes = cell.add(1).cast();
            (*cell).capacity = ((words - EXTENDED_PREFIX_WORDS) * WORD_BYTES) as u32;
            (*cell).indexed = 0;
            (*cell).scanned = 0;
            (*cell).copied = 0;
            (*cell).index = NIL;
            (*cell).owner = NIL;
        }
        Ok(text)
    }
}

/// Appends a suffix that has so many characters. The string's origin becomes ordinary.
///
/// # Safety
/// The string is unique and has room for the suffix, which does not lie within it.
#[inline(always)]
pub(crate) unsafe fn append_to_string(string: Object, suffix: &str, characters: usize) {
    // SAFETY: the bytes after the string's length are within its cell or its owner's, and nothing else can see them.
    unsafe {
        let cell = string.text_cell();
        let old_length = (*cell).length as usize;
        copy_text(suffix, string.text_bytes().add(old_length));
        (*cell).length += suffix.len() as u32;
        (*cell).characters += characters as u32;
        string.set_info(Info(string.info().0 & !Info::TAG_MASK));
        if old_length < WORD_BYTES {
            copy_first_bytes(string);
        }
    }
}

/// Brings the copy of an extended string's first bytes up to date.
///
/// # Safety
/// The object is a live string.
#[inline(always)]
unsafe fn copy_first_bytes(string: Object) {
    // SAFETY: an extended string has at least a word of bytes, or of room for them.
    unsafe {
        if string.info().is_extended() {
            let cell = string.extended_cell();
            (&raw mut (*cell).first_bytes).copy_from_nonoverlapping((*cell).bytes.cast(), 1);
        }
    }
}
