//! How values lie in memory.
//!
//! A value is one untagged word. Its [`Rep`] says whether the word is a number or may point to an
//! object. An object opens with a header word, a reference count and an [`Info`], and goes on:
//!
//! | class | words after the header |
//! |---|---|
//! | narrow block | its slots; the info says which hold pointers |
//! | wide block | its slots, then a bitmap of those that hold pointers |
//! | text | length and capacity in bytes, 32 bits each, then UTF-8 |
//! | array | length, capacity, then the elements |
//!
//! Records, tuples, constructors and closures are blocks. A constructor's tag is its position in
//! the declaration. One without arguments is that position if its type has no other kind of
//! constructor, and else an [`immediate`]. `[]` is constructor 0 of `List` and `::` is 1.
//! A closure's tag is the number of arguments it waits for, and its first two slots are its code: one
//! entry that consumes the closure and the arguments, and one that borrows them.

use std::ptr::NonNull;

pub type Word = u64;

/// What a word holds. As evidence at run time, it is its discriminant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Rep {
    /// An `Int`, a `Bool`, or a data type whose constructors have no arguments.
    Int = 0,
    Float = 1,
    /// Always a pointer to an object.
    Pointer = 2,
    /// A pointer or an [`immediate`].
    Mixed = 3,
}

impl Rep {
    /// The bit of the evidence that is set when words of the representation are counted.
    pub const COUNTED_BIT: u32 = 1;

    pub const fn is_counted(self) -> bool {
        Self::evidence_is_counted(self as Word)
    }

    pub const fn evidence_is_counted(evidence: Word) -> bool {
        evidence >> Self::COUNTED_BIT != 0
    }
}

/// The word for a constructor without arguments in a type that also has others.
pub const fn immediate(tag: u32) -> Word {
    (tag as Word) << 1 | 1
}

pub const fn is_immediate(word: Word) -> bool {
    word & 1 != 0
}

pub const NIL: Word = immediate(0);
pub const CONS_TAG: u32 = 1;

/// The most constructors that a type may have, unless none of them has arguments.
pub const MAX_CONSTRUCTORS: usize = 1 << Info::CLASS_SHIFT;
/// The most slots that a block may have.
pub const MAX_SLOTS: usize = (1 << (32 - Info::SIZE_SHIFT)) - 1;
/// The most slots whose pointer bits fit into the header.
pub const MAX_NARROW_SLOTS: usize = (32 - Info::MASK_SHIFT) as usize;

/// The slots, counted like a block's, of an array's length, capacity and first element.
pub const ARRAY_LENGTH: usize = 0;
pub const ARRAY_CAPACITY: usize = 1;
pub const ARRAY_ELEMENTS: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Narrow,
    Wide,
    Text,
    Array,
}

/// The half of a header that describes the object. From the lowest bit: 12 bits of tag, 2 of
/// class, then a narrow block's size (4) and pointer mask (14), a wide block's size (18), or one flag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct Info(pub u32);

impl Info {
    pub const TAG_MASK: u32 = (1 << Self::CLASS_SHIFT) - 1;
    pub const CLASS_SHIFT: u32 = 12;
    pub const SIZE_SHIFT: u32 = 14;
    pub const MASK_SHIFT: u32 = 18;

    /// A block with no pointers marked yet.
    pub const fn block(tag: u32, slots: usize) -> Self {
        let class = (slots > MAX_NARROW_SLOTS) as u32;
        Self(tag | class << Self::CLASS_SHIFT | (slots as u32) << Self::SIZE_SHIFT)
    }

    /// A narrow block whose slot `i` is counted where bit `i` of `mask` is set.
    pub const fn narrow(tag: u32, slots: usize, mask: u32) -> Self {
        Self(Self::block(tag, slots).0 | mask << Self::MASK_SHIFT)
    }

    /// `ascii` promises that bytes and characters coincide.
    pub const fn text(ascii: bool) -> Self {
        Self(2 << Self::CLASS_SHIFT | (ascii as u32) << Self::SIZE_SHIFT)
    }

    pub const fn array(counted: bool) -> Self {
        Self(3 << Self::CLASS_SHIFT | (counted as u32) << Self::SIZE_SHIFT)
    }

    pub const fn tag(self) -> u32 {
        self.0 & Self::TAG_MASK
    }

    pub const fn class(self) -> Class {
        match self.0 >> Self::CLASS_SHIFT & 3 {
            0 => Class::Narrow,
            1 => Class::Wide,
            2 => Class::Text,
            _ => Class::Array,
        }
    }

    /// The number of slots of a block.
    pub const fn slots(self) -> usize {
        match self.class() {
            Class::Narrow => (self.0 >> Self::SIZE_SHIFT & 15) as usize,
            _ => (self.0 >> Self::SIZE_SHIFT) as usize,
        }
    }

    /// The pointer mask of a narrow block.
    pub const fn mask(self) -> u32 {
        self.0 >> Self::MASK_SHIFT
    }

    /// Whether a text is ASCII, or an array's elements are counted.
    pub const fn flag(self) -> bool {
        self.0 >> Self::SIZE_SHIFT & 1 != 0
    }
}

/// The size in words, header included, of a block with this many slots.
pub const fn block_words(slots: usize) -> usize {
    if slots > MAX_NARROW_SLOTS { 1 + slots + slots.div_ceil(64) } else { 1 + slots }
}

#[repr(C)]
pub struct Header {
    pub count: u32,
    pub info: Info,
}

/// The address of an object. It owns nothing, and every `unsafe` method requires that the object
/// is alive, of the class that the method names, and that slots are in range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Object(NonNull<Word>);

#[expect(clippy::missing_safety_doc, reason = "stated once, on the type")]
impl Object {
    #[inline(always)]
    pub unsafe fn from_word(word: Word) -> Self {
        // SAFETY: the caller passes the address of an object, which is not null.
        Self(unsafe { NonNull::new_unchecked(word as usize as *mut Word) })
    }

    #[inline(always)]
    pub fn word(self) -> Word {
        self.0.as_ptr() as usize as Word
    }

    #[inline(always)]
    pub fn header(self) -> *mut Header {
        self.0.as_ptr().cast()
    }

    #[inline(always)]
    pub fn slot(self, index: usize) -> *mut Word {
        self.0.as_ptr().wrapping_add(1 + index)
    }

    #[inline(always)]
    pub unsafe fn info(self) -> Info {
        // SAFETY: the object is alive.
        unsafe { (*self.header()).info }
    }

    #[inline(always)]
    pub unsafe fn is_unique(self) -> bool {
        // SAFETY: the object is alive.
        unsafe { (*self.header()).count == 1 }
    }

    #[inline(always)]
    pub unsafe fn get(self, index: usize) -> Word {
        // SAFETY: the slot is in range.
        unsafe { *self.slot(index) }
    }

    #[inline(always)]
    pub unsafe fn set(self, index: usize, word: Word) {
        // SAFETY: the slot is in range.
        unsafe { *self.slot(index) = word }
    }

    /// Whether a slot of a block is counted.
    #[inline]
    pub unsafe fn is_counted(self, index: usize) -> bool {
        // SAFETY: a wide block's bitmap follows its slots.
        unsafe {
            let info = self.info();
            match info.class() {
                Class::Narrow => info.mask() >> index & 1 != 0,
                _ => self.get(info.slots() + index / 64) >> (index % 64) & 1 != 0,
            }
        }
    }

    /// Marks a slot of a block as counted.
    #[inline]
    pub unsafe fn mark(self, index: usize) {
        // SAFETY: a wide block's bitmap follows its slots.
        unsafe {
            let info = self.info();
            match info.class() {
                Class::Narrow => (*self.header()).info.0 |= 1 << (Info::MASK_SHIFT as usize + index),
                _ => *self.slot(info.slots() + index / 64) |= 1 << (index % 64),
            }
        }
    }

    /// A text's length and capacity in bytes.
    #[inline(always)]
    pub fn text_size(self) -> *mut [u32; 2] {
        self.slot(0).cast()
    }

    #[inline(always)]
    pub fn text_bytes(self) -> *mut u8 {
        self.slot(1).cast()
    }

    /// The result must not outlive the text, or a change to it.
    #[inline(always)]
    pub unsafe fn text<'a>(self) -> &'a str {
        // SAFETY: a text holds valid UTF-8 of its stated length.
        unsafe {
            let bytes = std::slice::from_raw_parts(self.text_bytes(), (*self.text_size())[0] as usize);
            std::str::from_utf8_unchecked(bytes)
        }
    }

    /// The result must not outlive the array, or a change to it.
    #[inline(always)]
    pub unsafe fn elements<'a>(self) -> &'a [Word] {
        // SAFETY: an array holds as many elements as its length says.
        unsafe { std::slice::from_raw_parts(self.slot(ARRAY_ELEMENTS), self.get(ARRAY_LENGTH) as usize) }
    }

    /// The size of the object's cell.
    #[inline]
    pub unsafe fn words(self) -> usize {
        // SAFETY: each class is read as what it is.
        unsafe {
            let info = self.info();
            match info.class() {
                Class::Narrow | Class::Wide => block_words(info.slots()),
                Class::Text => 2 + (*self.text_size())[1] as usize / 8,
                Class::Array => 1 + ARRAY_ELEMENTS + self.get(ARRAY_CAPACITY) as usize,
            }
        }
    }

    /// Visits the objects that this one points to, the last slot first.
    #[inline(always)]
    pub unsafe fn for_each_child(self, mut visit: impl FnMut(Object)) {
        // SAFETY: a counted slot holds an immediate or a live object.
        unsafe {
            let mut counted = |word: Word| {
                if !is_immediate(word) {
                    visit(Object::from_word(word));
                }
            };
            let mut masked = |first: usize, mut mask: u64| {
                while mask != 0 {
                    let bit = mask.ilog2();
                    mask ^= 1 << bit;
                    counted(self.get(first + bit as usize));
                }
            };
            let info = self.info();
            match info.class() {
                Class::Narrow => masked(0, info.mask().into()),
                Class::Wide => {
                    for part in (0..info.slots().div_ceil(64)).rev() {
                        masked(part * 64, self.get(info.slots() + part));
                    }
                }
                Class::Array if info.flag() => self.elements().iter().rev().copied().for_each(counted),
                Class::Array | Class::Text => {}
            }
        }
    }
}

/// Adds a reference.
///
/// # Safety
/// `word` is an immediate or a live object.
#[inline(always)]
pub unsafe fn dup(word: Word) {
    if !is_immediate(word) {
        // SAFETY: the object is alive. The heap and the stack are too small to hold 2^32 references.
        unsafe { (*Object::from_word(word).header()).count += 1 }
    }
}
