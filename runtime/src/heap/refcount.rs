//! Dropping references, and copying an object that is shared.
//!
//! The JIT generates its own versions of [`Heap::destroy`] and [`Heap::copy_shared`] for small cells,
//! and calls these for the rest.

use super::Heap;
use crate::failure::Fault;
use crate::object::{Class, HEADER_WORDS, Object, Word, is_immediate};

impl Heap {
    /// Drops a reference, and frees the object if that was the last.
    ///
    /// # Safety
    /// `word` is an immediate, or a reference that the caller owns to an object of this heap.
    #[inline(always)]
    pub unsafe fn drop(&mut self, word: Word) {
        if is_immediate(word) {
            return;
        }
        // SAFETY: the caller's reference keeps the object alive until now.
        unsafe {
            let object = Object::from_word(word);
            if object.is_unique() {
                self.destroy(object);
            } else {
                object.drop_shared();
            }
        }
    }

    /// Frees an object and everything that only it keeps alive. It does not recurse.
    ///
    /// # Safety
    /// The caller owns the only reference to the object.
    pub unsafe fn destroy(&mut self, mut object: Object) {
        loop {
            // One dead child stays out of the worklist, which is then needed only where several children die.
            let mut dead_child: Option<Object> = None;
            // SAFETY: the object is intact until its cell is freed, and it owns a reference to each child.
            // The worklist holds only objects whose last reference belonged to an object freed here.
            unsafe {
                object.for_each_child(|child| {
                    if !child.is_unique() {
                        child.drop_shared();
                    } else if let Some(sibling) = dead_child.replace(child) {
                        self.destroy_worklist.push(sibling.word());
                    }
                });
                self.free_cell(object.word(), object.cell_words());
                if let Some(child) = dead_child {
                    object = child;
                } else if let Some(word) = self.destroy_worklist.pop() {
                    object = Object::from_word(word);
                } else {
                    break;
                }
            }
            self.destroyed_until_check -= 1;
        }
        if self.destroyed_until_check < 0 {
            self.check_free_lists();
        }
    }

    /// Drops a reference to a shared heap block or array, and returns a unique copy of it.
    /// The copy of an array has only the spare capacity of its size class.
    ///
    /// # Safety
    /// The caller owns one of several references to the object.
    pub unsafe fn copy_shared(&mut self, original: Object) -> Result<Object, Fault> {
        // SAFETY: the copy is as large as what is copied into it, and other references keep the original alive.
        unsafe {
            let info = original.info();
            let copy = if info.class() == Class::Array {
                self.copy_elements(original, original.array_length())?
            } else {
                let words = original.cell_words();
                let block = self.allocate(words, info)?;
                block.slot(0).copy_from_nonoverlapping(original.slot(0), words - HEADER_WORDS);
                block
            };
            copy.dup_children();
            original.drop_shared();
            Ok(copy)
        }
    }
}
