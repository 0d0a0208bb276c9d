//! Allocating an object of each class, and building a program's constants.

use super::Heap;
use crate::failure::Fault;
use crate::image::Constant;
use crate::object::{
    ARRAY_CAPACITY_SLOT, ARRAY_LENGTH_SLOT, ARRAY_PREFIX_WORDS, CONS_HEAD_SLOT, CONS_SLOT_COUNT, CONS_TAG,
    CONS_TAIL_SLOT, Info, MAX_NARROW_SLOTS, MAX_TEXT_BYTES, NIL, Object, TEXT_PREFIX_WORDS, WORD_BYTES, Word,
    bitmap_words, block_words,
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

    /// Allocates an empty text with room for at least `capacity` bytes.
    #[inline]
    pub fn allocate_text(&mut self, capacity: usize, is_ascii: bool) -> Result<Object, Fault> {
        if capacity > MAX_TEXT_BYTES {
            return Err(Fault::Memory);
        }
        let capacity_words = capacity.div_ceil(WORD_BYTES);
        let text = self.allocate(TEXT_PREFIX_WORDS + capacity_words, Info::text(is_ascii))?;
        // SAFETY: both fields lie in the cell's prefix.
        unsafe {
            (*text.text_cell()).length = 0;
            (*text.text_cell()).capacity = (capacity_words * WORD_BYTES) as u32;
        }
        Ok(text)
    }

    /// Allocates a text that holds a copy of `content`.
    #[inline]
    pub fn new_text(&mut self, content: &str) -> Result<Object, Fault> {
        let text = self.allocate_text(content.len(), content.is_ascii())?;
        // SAFETY: the text is new, and has room for the content.
        unsafe {
            text.text_bytes().copy_from_nonoverlapping(content.as_ptr(), content.len());
            (*text.text_cell()).length = content.len() as u32;
        }
        Ok(text)
    }

    /// Allocates an array of `length` uninitialised elements, with room for at least `capacity`.
    pub fn allocate_array(&mut self, length: usize, capacity: usize, is_counted: bool) -> Result<Object, Fault> {
        let capacity = capacity.max(length);
        let array = self.allocate(capacity.saturating_add(ARRAY_PREFIX_WORDS), Info::array(is_counted))?;
        // SAFETY: both slots lie in the cell's prefix.
        unsafe {
            array.set(ARRAY_LENGTH_SLOT, length as Word);
            array.set(ARRAY_CAPACITY_SLOT, capacity as Word);
        }
        Ok(array)
    }

    /// Builds the value of a constant. The caller owns the result.
    pub(crate) fn build_constant(&mut self, constant: &Constant) -> Result<Word, Fault> {
        match constant {
            Constant::Scalar(word) | Constant::Immediate(word) => Ok(*word),
            Constant::Text(content) => Ok(self.new_text(content)?.word()),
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
