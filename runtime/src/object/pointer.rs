//! Reading and writing an object through its address.

use std::ptr::NonNull;

use super::{
    ARRAY_CAPACITY_SLOT, ARRAY_FIRST_ELEMENT_SLOT, ARRAY_LENGTH_SLOT, Class, HEADER_WORDS, Header, Info,
    SLOTS_PER_BITMAP_WORD, Word, array_words, bitmap_words, block_words, is_immediate,
};

/// The address of an object. It owns no reference.
///
/// Every `unsafe` method requires that the object is alive, that it is of the class that the method's
/// name or comment mentions, and that any slot it is given is in range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Object(NonNull<Word>);

#[expect(clippy::missing_safety_doc, reason = "stated once, on the type")]
impl Object {
    /// Takes a word that points to an object.
    #[inline(always)]
    pub unsafe fn from_word(word: Word) -> Self {
        // SAFETY: the caller passes the address of an object, which is not null.
        Self(unsafe { NonNull::new_unchecked(word as usize as *mut Word) })
    }

    /// Returns the address as a value.
    #[inline(always)]
    pub fn word(self) -> Word {
        self.0.as_ptr() as usize as Word
    }

    #[inline(always)]
    pub fn header(self) -> *mut Header {
        self.0.as_ptr().cast()
    }

    #[inline(always)]
    pub unsafe fn info(self) -> Info {
        // SAFETY: a live object has a header.
        unsafe { (*self.header()).info }
    }

    #[inline(always)]
    pub unsafe fn set_info(self, info: Info) {
        // SAFETY: a live object has a header.
        unsafe { (*self.header()).info = info }
    }

    /// Returns whether there is just one reference to the object, whose owner may then change it in place.
    #[inline(always)]
    pub unsafe fn is_unique(self) -> bool {
        // SAFETY: a live object has a header.
        unsafe { (*self.header()).count == 1 }
    }

    /// Raises the reference count. It cannot overflow: the heap and the stack are too small to hold 2^32 references.
    #[inline(always)]
    pub unsafe fn add_references(self, references: u32) {
        // SAFETY: a live object has a header.
        unsafe { (*self.header()).count += references }
    }

    /// Drops a reference that is known not to be the last.
    #[inline(always)]
    pub unsafe fn drop_shared(self) {
        // SAFETY: a live object has a header.
        unsafe { (*self.header()).count -= 1 }
    }

    /// Returns the address of a slot.
    #[inline(always)]
    pub fn slot(self, slot: usize) -> *mut Word {
        self.0.as_ptr().wrapping_add(HEADER_WORDS + slot)
    }

    /// Reads a slot. No reference count changes.
    #[inline(always)]
    pub unsafe fn get(self, slot: usize) -> Word {
        // SAFETY: the slot is in range.
        unsafe { *self.slot(slot) }
    }

    /// Writes a slot. No reference count changes.
    #[inline(always)]
    pub unsafe fn set(self, slot: usize, word: Word) {
        // SAFETY: the slot is in range.
        unsafe { *self.slot(slot) = word }
    }

    /// Returns the address of a word of a wide heap block's pointer bitmap, which follows its slots.
    #[inline(always)]
    pub unsafe fn bitmap_word(self, index: usize) -> *mut Word {
        // SAFETY: a live object has a header.
        self.slot(unsafe { self.info() }.slot_count() + index)
    }

    /// Returns whether a slot of a heap block is counted.
    #[inline]
    pub unsafe fn is_counted(self, slot: usize) -> bool {
        // SAFETY: a wide block's bitmap has a bit for each of its slots.
        unsafe {
            let info = self.info();
            if info.class() == Class::Narrow {
                return (info.pointer_mask() >> slot) & 1 != 0;
            }
            let bits = *self.bitmap_word(slot / SLOTS_PER_BITMAP_WORD);
            (bits >> (slot % SLOTS_PER_BITMAP_WORD)) & 1 != 0
        }
    }

    /// Records in a heap block's pointer mask or bitmap that a slot is counted.
    #[inline]
    pub unsafe fn set_counted(self, slot: usize) {
        // SAFETY: a wide block's bitmap has a bit for each of its slots.
        unsafe {
            let info = self.info();
            if info.class() == Class::Narrow {
                self.set_info(info.with_counted_slots(1 << slot));
            } else {
                *self.bitmap_word(slot / SLOTS_PER_BITMAP_WORD) |= 1 << (slot % SLOTS_PER_BITMAP_WORD);
            }
        }
    }

    /// Returns the number of an array's elements.
    #[inline(always)]
    pub unsafe fn array_length(self) -> usize {
        // SAFETY: the object is a live array.
        unsafe { self.get(ARRAY_LENGTH_SLOT) as usize }
    }

    /// Returns the address of an array's first element.
    #[inline(always)]
    pub fn element_bytes(self) -> *mut u8 {
        self.slot(ARRAY_FIRST_ELEMENT_SLOT).cast()
    }

    /// Reads an element of an array, packed or not. No reference count changes.
    #[inline(always)]
    pub unsafe fn element(self, index: usize) -> Word {
        // SAFETY: the element is in range, and the info gives its size.
        unsafe {
            if self.info().is_packed() {
                Word::from(*self.element_bytes().add(index))
            } else {
                self.get(ARRAY_FIRST_ELEMENT_SLOT + index)
            }
        }
    }

    /// Writes an element of an array, packed or not. No reference count changes.
    #[inline(always)]
    pub unsafe fn set_element(self, index: usize, word: Word) {
        // SAFETY: the element is in range, and the info gives its size.
        unsafe {
            if self.info().is_packed() {
                *self.element_bytes().add(index) = word as u8;
            } else {
                self.set(ARRAY_FIRST_ELEMENT_SLOT + index, word);
            }
        }
    }

    /// Returns the size of the object's cell in words.
    #[inline]
    pub unsafe fn cell_words(self) -> usize {
        // SAFETY: the class says which layout the cell has.
        unsafe {
            let info = self.info();
            match info.class() {
                Class::Narrow | Class::Wide => block_words(info.slot_count()),
                Class::Text => self.text_cell_words(),
                Class::Array => array_words(info, self.get(ARRAY_CAPACITY_SLOT) as usize),
            }
        }
    }

    /// Visits the objects that this one points to, from its last slot to its first.
    #[inline(always)]
    pub unsafe fn for_each_child(self, mut visit: impl FnMut(Object)) {
        // SAFETY: the header and the bitmap say which slots are counted, and those hold immediates or live objects.
        unsafe {
            let info = self.info();
            match info.class() {
                Class::Narrow => self.visit_counted_slots(0, info.pointer_mask().into(), &mut visit),
                Class::Wide => {
                    for index in (0..bitmap_words(info.slot_count())).rev() {
                        let pointer_bits = self.get(info.slot_count() + index);
                        self.visit_counted_slots(index * SLOTS_PER_BITMAP_WORD, pointer_bits, &mut visit);
                    }
                }
                Class::Array if info.has_counted_elements() => {
                    for index in (0..self.array_length()).rev() {
                        let element = self.get(ARRAY_FIRST_ELEMENT_SLOT + index);
                        if !is_immediate(element) {
                            visit(Object::from_word(element));
                        }
                    }
                }
                Class::Text if info.has_text_children() => {
                    let cell = self.extended_cell();
                    for child in [(*cell).owner, (*cell).index] {
                        if !is_immediate(child) {
                            visit(Object::from_word(child));
                        }
                    }
                }
                Class::Array | Class::Text => {}
            }
        }
    }

    /// Visits the object in slot `first_slot + i` for each bit `i` of `pointer_bits`, from the highest bit down.
    #[inline(always)]
    unsafe fn visit_counted_slots(self, first_slot: usize, mut pointer_bits: Word, visit: &mut impl FnMut(Object)) {
        while pointer_bits != 0 {
            let bit = pointer_bits.ilog2();
            pointer_bits ^= 1 << bit;
            // SAFETY: the bits name counted slots of this block, which hold immediates or live objects.
            unsafe {
                let word = self.get(first_slot + bit as usize);
                if !is_immediate(word) {
                    visit(Object::from_word(word));
                }
            }
        }
    }

    /// Dups every object that this one points to, as a new copy of another object must.
    #[inline(always)]
    pub unsafe fn dup_children(self) {
        // SAFETY: the children of a live object are alive.
        unsafe { self.for_each_child(|child| child.add_references(1)) }
    }
}

/// Adds a reference to a counted value.
///
/// # Safety
/// `word` is an immediate or a live object.
#[inline(always)]
pub unsafe fn dup(word: Word) {
    if !is_immediate(word) {
        // SAFETY: the word is not an immediate, so it is a live object.
        unsafe { Object::from_word(word).add_references(1) }
    }
}
