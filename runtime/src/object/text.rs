//! How a text lies in memory: the contents of a `String`, a `Json` or a remainder.
//!
//! | form | used for | where the bytes are |
//! |---|---|---|
//! | short | every `String` of up to [`MAX_SHORT_BYTES`] bytes, and nothing else | in the word itself, an immediate |
//! | plain | other small texts | in a [`TextCell`], after its fields |
//! | extended | large texts, and slices | after the fields of an [`ExtendedCell`], or in another text that owns them |
//!
//! So a character never needs a cell, and a short string equals no string that has one. The lowest byte of a short
//! string describes it, and the bytes above that are its content, padded with zeros:
//!
//! ```text
//! bits:   63 … 8                      | 4       | 3 … 1  | 0
//!         content, first byte lowest  | untyped | length | 1
//! "hi":   0x00_0000_0000_6968         | 0       | 2      | 1
//! ```
//!
//! An extended string that is not ASCII may have an *index*, which is a packed array of 32-bit numbers. It holds the
//! offset of every [`INDEX_STRIDE`]th character. Unless the string is huge, a *character table* comes before those.
//! That has each character as a short string, or [`NOT_IN_TABLE`] for one of four bytes.

use std::fmt;
use std::mem::offset_of;
use std::ops::Deref;

use super::{Class, Header, IMMEDIATE_BIT, Info, Object, WORD_BYTES, Word, is_immediate};

// Short strings.

pub const MAX_SHORT_BYTES: usize = WORD_BYTES - 1;
pub const SHORT_LENGTH_SHIFT: u32 = 1;
/// The bits of a short string's length in bytes, in place.
pub const SHORT_LENGTH_MASK: Word = (MAX_SHORT_BYTES as Word) << SHORT_LENGTH_SHIFT;
/// The bit that is set if a short string's [`Origin`](crate::host::Origin) is untyped text. Comparisons ignore it.
pub const SHORT_UNTYPED_BIT: Word = 1 << 4;
pub const SHORT_CONTENT_SHIFT: u32 = u8::BITS;
/// The lowest byte of the [rank](string_rank) of a string that has a cell.
pub const LONG_RANK_BITS: Word = u8::MAX as Word;
/// The highest bit of each byte of a word. They are all clear in ASCII.
pub const HIGH_BITS: Word = Word::from_ne_bytes([0x80; WORD_BYTES]);

/// Returns the short string of `length` bytes that `content` holds from its lowest byte up. Its other bytes are zero.
#[inline(always)]
pub const fn short_from_content(content: Word, length: usize) -> Word {
    (content << SHORT_CONTENT_SHIFT) | ((length as Word) << SHORT_LENGTH_SHIFT) | IMMEDIATE_BIT
}

/// Returns the word for a string, if it is short.
#[inline(always)]
pub fn short_string(text: &str) -> Option<Word> {
    let bytes = text.as_bytes();
    let length = bytes.len();
    if length > MAX_SHORT_BYTES {
        return None;
    }
    // The pieces may overlap. Reading them so is faster than a copy of unknown length.
    let piece_at = |offset: usize, piece: Word| piece << (offset * u8::BITS as usize);
    let content = if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        Word::from(u32::from_le_bytes(first)) | piece_at(length - last.len(), u32::from_le_bytes(last).into())
    } else if length > 0 {
        let byte_at = |offset: usize| piece_at(offset, bytes[offset].into());
        byte_at(0) | byte_at(length / 2) | byte_at(length - 1)
    } else {
        0
    };
    Some(short_from_content(content, length))
}

/// Returns the length of a short string in bytes.
#[inline(always)]
pub const fn short_length(word: Word) -> usize {
    ((word & SHORT_LENGTH_MASK) >> SHORT_LENGTH_SHIFT) as usize
}

/// Returns the length of a short string in characters.
#[inline(always)]
pub const fn short_characters(word: Word) -> usize {
    // A byte continues a character if its two highest bits are `10`.
    let continuations = word & !(word << 1) & HIGH_BITS;
    if continuations == 0 { short_length(word) } else { short_length(word) - continuations.count_ones() as usize }
}

/// Returns the content of a short string.
///
/// # Safety
/// `bytes` are those of a short string, lowest first.
#[inline(always)]
pub unsafe fn short_content(bytes: &[u8; WORD_BYTES]) -> &str {
    let length = short_length(bytes[0].into());
    // SAFETY: a short string holds valid UTF-8 of its stated length.
    unsafe { std::str::from_utf8_unchecked(&bytes[1..=length]) }
}

/// Returns a number that is ordered as the strings are, except that two with cells tie if their first seven bytes are
/// equal. It is those bytes with the first one highest, and below them a byte that grows with the length.
///
/// # Safety
/// `word` is a live `String`.
#[inline(always)]
pub unsafe fn string_rank(word: Word) -> Word {
    if is_immediate(word) {
        return (word >> SHORT_CONTENT_SHIFT).swap_bytes() | (word & SHORT_LENGTH_MASK);
    }
    // SAFETY: a string with a cell has at least a word of bytes, and both forms of cell hold those at this offset.
    let first_bytes = unsafe { *((word as usize + FIRST_BYTES_OFFSET as usize) as *const [u8; WORD_BYTES]) };
    Word::from_be_bytes(first_bytes) | LONG_RANK_BITS
}

/// The content of a text, which is borrowed unless it is a short string.
#[derive(Clone, Copy)]
pub struct Text<'a>(TextSource<'a>);

#[derive(Clone, Copy)]
enum TextSource<'a> {
    /// The bytes of a short string, lowest first.
    Short([u8; WORD_BYTES]),
    Borrowed(&'a str),
}

impl<'a> Text<'a> {
    /// # Safety
    /// `word` is a `String` that outlives the result unchanged.
    #[inline(always)]
    pub(crate) unsafe fn of_string(word: Word) -> Self {
        if is_immediate(word) {
            return Self(TextSource::Short(word.to_le_bytes()));
        }
        // SAFETY: a string that is not short points to a text.
        Self(TextSource::Borrowed(unsafe { Object::from_word(word).text() }))
    }

    /// Returns the content for as long as it is borrowed, or `None` for a short string, which has no address.
    #[inline(always)]
    pub fn as_borrowed(self) -> Option<&'a str> {
        match self.0 {
            TextSource::Short(_) => None,
            TextSource::Borrowed(text) => Some(text),
        }
    }
}

impl<'a> From<&'a str> for Text<'a> {
    fn from(text: &'a str) -> Self {
        Self(TextSource::Borrowed(text))
    }
}

impl Deref for Text<'_> {
    type Target = str;

    #[inline(always)]
    fn deref(&self) -> &str {
        match &self.0 {
            // SAFETY: only `of_string` makes this variant, and it does so from a short string.
            TextSource::Short(bytes) => unsafe { short_content(bytes) },
            TextSource::Borrowed(text) => text,
        }
    }
}

impl fmt::Display for Text<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self)
    }
}

// Cells.

/// The fields of a plain text, with which an extended one starts too.
#[repr(C)]
pub struct TextCell {
    pub header: Header,
    /// The number of bytes in use. They are valid UTF-8.
    pub length: u32,
    /// The number of characters of a `String`, which is its length exactly if it is ASCII. Any other text holds here
    /// the size of the [tape](crate::host::Tape) that follows its bytes, which is zero unless a host has attached one.
    pub characters: u32,
}

/// The fields of an extended text.
#[repr(C)]
pub struct ExtendedCell {
    pub text: TextCell,
    /// A copy of the first bytes of a `String`, where a plain text has them.
    pub first_bytes: [u8; WORD_BYTES],
    /// The address of the text's first byte.
    pub bytes: *mut u8,
    /// The number of bytes that the cell has room for after its fields. It is zero in a slice.
    pub capacity: u32,
    /// The number of characters that the index covers. Any others were appended after it had been built.
    pub indexed: u32,
    /// The work that has gone into finding positions without the index since that was built, in bytes scanned.
    pub scanned: u32,
    /// The number of words that have been copied out of the text, so that small slices would not keep it alive.
    pub copied: u32,
    /// The index, or an immediate.
    pub index: Word,
    /// The text whose bytes a slice shares, which is no slice itself, or an immediate.
    pub owner: Word,
}

pub const LENGTH_OFFSET: i32 = offset_of!(TextCell, length) as i32;
pub const CHARACTERS_OFFSET: i32 = offset_of!(TextCell, characters) as i32;
/// The offset of the bytes of a plain text, and of the copy of the first ones in an extended string.
pub const FIRST_BYTES_OFFSET: i32 = offset_of!(ExtendedCell, first_bytes) as i32;
pub const BYTES_ADDRESS_OFFSET: i32 = offset_of!(ExtendedCell, bytes) as i32;
pub const INDEXED_OFFSET: i32 = offset_of!(ExtendedCell, indexed) as i32;
pub const INDEX_OFFSET: i32 = offset_of!(ExtendedCell, index) as i32;
pub const OWNER_OFFSET: i32 = offset_of!(ExtendedCell, owner) as i32;
pub const PLAIN_PREFIX_WORDS: usize = size_of::<TextCell>() / WORD_BYTES;
pub const EXTENDED_PREFIX_WORDS: usize = size_of::<ExtendedCell>() / WORD_BYTES;
const _: () = assert!(FIRST_BYTES_OFFSET as usize == PLAIN_PREFIX_WORDS * WORD_BYTES);

/// The least capacity of a plain string. Native code may then load the address of the bytes from any string's cell,
/// before it knows whether the cell has one.
pub const MIN_STRING_CAPACITY: usize = 2 * WORD_BYTES;
/// The greatest capacity of a plain string. A position in one is found by a scan, and a slice of one is a copy.
pub const MAX_PLAIN_STRING_BYTES: usize = 64;
/// The length of the longest text: the largest whole number of words that [`ExtendedCell::capacity`] can hold.
pub const MAX_TEXT_BYTES: usize = u32::MAX as usize / WORD_BYTES * WORD_BYTES;

/// An entry of an index: an offset, or an entry of the character table.
pub type IndexEntry = u32;
/// The number of characters from one offset of an index to the next. It is a power of two.
pub const INDEX_STRIDE: usize = 16;
/// Generated code tests for this entry by branching on it.
pub const NOT_IN_TABLE: IndexEntry = 0;

/// The parts of a text's info.
impl Info {
    pub const EXTENDED_BIT: u32 = 1 << Self::SLOT_COUNT_SHIFT;
    /// The bit that is set if an extended text has an index or an owner.
    pub const TEXT_CHILDREN_BIT: u32 = Self::EXTENDED_BIT << 1;
    /// The bit that is set if an extended string has an index that starts with a character table.
    pub const CHARACTER_TABLE_BIT: u32 = Self::TEXT_CHILDREN_BIT << 1;
    /// The position of the size of a text's cell in words, which takes all the bits from here up. A size that does not
    /// fit is stored as the greatest that does.
    pub const TEXT_WORDS_SHIFT: u32 = Self::SLOT_COUNT_SHIFT + 3;
    const MAX_STORED_TEXT_WORDS: usize = (u32::MAX >> Self::TEXT_WORDS_SHIFT) as usize;

    #[inline(always)]
    pub(crate) fn plain_text(words: usize) -> Self {
        let stored_words = words.min(Self::MAX_STORED_TEXT_WORDS) as u32;
        Self(Self::of_class(Class::Text).0 | (stored_words << Self::TEXT_WORDS_SHIFT))
    }

    #[inline(always)]
    pub(crate) fn extended_text(words: usize) -> Self {
        Self(Self::plain_text(words).0 | Self::EXTENDED_BIT)
    }

    #[inline(always)]
    pub(crate) fn with_text_children(self) -> Self {
        Self(self.0 | Self::TEXT_CHILDREN_BIT)
    }

    pub(crate) fn with_character_table(self, has_table: bool) -> Self {
        Self(if has_table { self.0 | Self::CHARACTER_TABLE_BIT } else { self.0 & !Self::CHARACTER_TABLE_BIT })
    }

    #[inline(always)]
    pub(crate) fn has_character_table(self) -> bool {
        self.0 & Self::CHARACTER_TABLE_BIT != 0
    }

    #[inline(always)]
    pub(crate) fn is_extended(self) -> bool {
        self.0 & Self::EXTENDED_BIT != 0
    }

    #[inline(always)]
    pub(crate) fn has_text_children(self) -> bool {
        self.0 & Self::TEXT_CHILDREN_BIT != 0
    }
}

/// Reading and writing a text's cell.
#[expect(clippy::missing_safety_doc, reason = "stated once, on the type")]
impl Object {
    #[inline(always)]
    pub(crate) fn text_cell(self) -> *mut TextCell {
        self.header().cast()
    }

    #[inline(always)]
    pub(crate) fn extended_cell(self) -> *mut ExtendedCell {
        self.header().cast()
    }

    /// Returns the address of a text's first byte.
    #[inline(always)]
    pub(crate) unsafe fn text_bytes(self) -> *mut u8 {
        // SAFETY: the info says which fields the cell has.
        unsafe {
            if self.info().is_extended() { (*self.extended_cell()).bytes } else { self.text_cell().add(1).cast() }
        }
    }

    /// Returns the length to which a unique string can grow in place. A slice can grow into the rest of its owner's
    /// cell if nothing else refers to that.
    #[inline(always)]
    pub(crate) unsafe fn writable_bytes(self) -> usize {
        // SAFETY: only an extended text has children, and the bytes of a slice lie within its owner's cell.
        unsafe {
            if !self.info().has_text_children() || is_immediate((*self.extended_cell()).owner) {
                return self.text_capacity();
            }
            let owner = Object::from_word((*self.extended_cell()).owner);
            if !owner.is_unique() {
                return 0;
            }
            owner.text_capacity() - self.text_bytes().offset_from_unsigned(owner.text_bytes())
        }
    }

    /// Returns the number of bytes that a text's own cell has room for.
    #[inline(always)]
    unsafe fn text_capacity(self) -> usize {
        // SAFETY: the info says which fields the cell has. A plain text is small enough for the info to hold its size.
        unsafe {
            let info = self.info();
            if info.is_extended() {
                return (*self.extended_cell()).capacity as usize;
            }
            ((info.0 >> Info::TEXT_WORDS_SHIFT) as usize - PLAIN_PREFIX_WORDS) * WORD_BYTES
        }
    }

    /// Returns the size of a text's cell in words.
    #[inline(always)]
    pub(super) unsafe fn text_cell_words(self) -> usize {
        // SAFETY: the object is a live text.
        unsafe {
            let prefix_words = if self.info().is_extended() { EXTENDED_PREFIX_WORDS } else { PLAIN_PREFIX_WORDS };
            prefix_words + self.text_capacity() / WORD_BYTES
        }
    }

    /// Returns the contents of a text. The result must not outlive the text, or a change to it.
    #[inline(always)]
    pub unsafe fn text<'a>(self) -> &'a str {
        // SAFETY: a text holds valid UTF-8 of its stated length.
        unsafe {
            let bytes = std::slice::from_raw_parts(self.text_bytes(), (*self.text_cell()).length as usize);
            std::str::from_utf8_unchecked(bytes)
        }
    }

    /// Returns the bytes of the tape of a `Json` or a remainder. The result must not outlive the text.
    #[inline(always)]
    pub(crate) unsafe fn tape_bytes<'a>(self) -> &'a [u8] {
        // SAFETY: the tape follows the bytes in use, and the cell holds its size.
        unsafe {
            let TextCell { length, characters: tape_size, .. } = *self.text_cell();
            std::slice::from_raw_parts(self.text_bytes().add(length as usize), tape_size as usize)
        }
    }
}

/// Returns the number of characters of a `String`.
///
/// # Safety
/// `word` is a live `String`.
#[inline(always)]
pub unsafe fn string_characters(word: Word) -> usize {
    if is_immediate(word) {
        return short_characters(word);
    }
    // SAFETY: a string that is not short points to a text.
    unsafe { (*Object::from_word(word).text_cell()).characters as usize }
}
