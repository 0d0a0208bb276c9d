//! Allocating heap blocks and arrays, and building a program's constants.

use super::{Heap, size_class};
use crate::failure::Fault;
use crate::image::Constant;
use crate::object::{
    ARRAY_CAPACITY_SLOT, ARRAY_LENGTH_SLOT, ARRAY_PREFIX_WORDS, CONS_HEAD_SLOT, CONS_SLOT_COUNT, CONS_TAG,
    CONS_TAIL_SLOT, Info, MAX_NARROW_SLOTS, NIL, Object, WORD_BYTES, Word, array_words, bitmap_words, block_words,
};

impl Heap {
    /// Allocates a heap block whose slots are uninitialised, and none of them counted yet.
    #[inline]
    pub fn allocate_block(&mut self, tag: u32, slot_count: usize) -> Result<Object, Fault> {
        let block = self.allocate(block_words(slot_count), Info::block(tag, slot_count))?;
        if slot_count > MAX_NARROW_SLOTS {
            // SAFETY: the cell of a wide block has room for a pointer bitmap after the slots.
            unsafe { block.bitmap_word(0).write_bytes(0, bitmap_words(slot_count)) };
        }
        Ok(block)
    }

    /// Allocates the list `head :: tail`, and consumes both.
    #[inline(always)]
    pub(crate) fn allocate_cons(&mut self, head: Word, is_head_counted: bool, tail: Word) -> Result<Object, Fault> {
        let pointer_mask = (u32::from(is_head_counted) << CONS_HEAD_SLOT) | (1 << CONS_TAIL_SLOT);
        let info = Info::narrow(CONS_TAG, CONS_SLOT_COUNT, pointer_mask);
        let cons = self.allocate(block_words(CONS_SLOT_COUNT), info)?;
        // SAFETY: the cell was allocated with both slots.
        unsafe {
            cons.set(CONS_HEAD_SLOT, head);
            cons.set(CONS_TAIL_SLOT, tail);
        }
        Ok(cons)
    }

    /// Allocates an array of `length` uninitialised elements, with room for at least `capacity`.
    #[inline]
    pub fn allocate_array(&mut self, length: usize, capacity: usize, info: Info) -> Result<Object, Fault> {
        let words = size_class(array_words(info, capacity.max(length)));
        let array = self.allocate(words, info)?;
        let capacity = (words - ARRAY_PREFIX_WORDS) * WORD_BYTES / info.element_bytes();
        // SAFETY: both slots lie in the cell's prefix.
        unsafe {
            array.set(ARRAY_LENGTH_SLOT, length as Word);
            array.set(ARRAY_CAPACITY_SLOT, capacity as Word);
        }
        Ok(array)
    }

    /// Allocates an array with the words of another's elements and room for at least `capacity`. No count changes.
    ///
    /// # Safety
    /// `original` is a live array.
    #[inline]
    pub(crate) unsafe fn copy_elements(&mut self, original: Object, capacity: usize) -> Result<Object, Fault> {
        // SAFETY: the copy has the same length and the same size of elements.
        unsafe {
            let info = original.info();
            let length = original.array_length();
            let copy = self.allocate_array(length, capacity, info)?;
            copy.element_bytes().copy_from_nonoverlapping(original.element_bytes(), length * info.element_bytes());
            Ok(copy)
        }
    }

    /// Builds the value of a constant. The caller owns the result.
    pub(crate) fn build_constant(&mut self, constant: &Constant) -> Result<Word, Fault> {
        match constant {
            Constant::Scalar(word) | Constant::Immediate(word) => Ok(*word),
            Constant::Text(content) => self.new_string(content),
            Constant::Block { tag, slots } => {
                let block = self.allocate_block(*tag, slots.len())?;
                for (slot, content) in slots.iter().enumerate() {
                    let word = self.build_constant(content)?;
                    // SAFETY: the block was allocated with a slot for each constant.
                    unsafe {
                        block.set(slot, word);
                        if content.is_counted() {
                            block.set_counted(slot);
                        }
                    }
                }
                Ok(block.word())
            }
            Constant::List(items) => {
                let mut list = NIL;
                for item in items.iter().rev() {
                    let head = self.build_constant(item)?;
                    list = self.allocate_cons(head, item.is_counted(), list)?.word();
                }
                Ok(list)
            }
        }
    }
}
