//! What instructions do to the heap.
//!
//! A heap block itself says which of its slots are counted, so releasing one needs no evidence.

use rekind_ir::counted::SlotSet;
use rekind_runtime::heap::Heap;
use rekind_runtime::object::{HEADER_WORDS, Info, SLOTS_PER_BITMAP_WORD, dup};
use rekind_runtime::{Object, Site};

use crate::encoding::{Reg, SlotMask};
use crate::machine::{Machine, prevent_vectorization};
use crate::stop::{Stop, StopReason};

impl<'a> Machine<'a> {
    #[inline(always)]
    fn allocate(&mut self, words: usize, info: Info, site: &'a Site) -> Result<Object, Stop<'a>> {
        self.context.heap.allocate(words, info).map_err(|_| Stop::new(StopReason::Memory, site))
    }

    /// Allocates a cell of `words` words, and sets only its header.
    #[inline(always)]
    pub unsafe fn allocate_into(&mut self, to: Reg, words: u32, info: Info, site: &'a Site) -> Result<(), Stop<'a>> {
        let cell = self.allocate(words as usize, info, site)?;
        // SAFETY: the register is in the frame.
        unsafe { self.set(to, cell.word()) };
        Ok(())
    }

    /// Builds a narrow heap block from the values of the registers `slots`.
    #[inline(always)]
    pub unsafe fn make(&mut self, to: Reg, info: Info, slots: &[Reg], site: &'a Site) -> Result<(), Stop<'a>> {
        // `object::block_words` gives the same size, but would test whether the heap block is wide.
        let block = self.allocate(HEADER_WORDS + slots.len(), info, site)?;
        // SAFETY: the cell has these slots.
        unsafe {
            for (index, &slot) in slots.iter().enumerate() {
                block.set(index, self.get(slot));
                prevent_vectorization();
            }
            self.set(to, block.word());
        }
        Ok(())
    }

    /// Consumes an object, and gives it back if it is unique, or else a copy.
    #[inline(always)]
    pub unsafe fn unshare(&mut self, to: Reg, from: Reg, site: &'a Site) -> Result<(), Stop<'a>> {
        // SAFETY: the register owns a heap block or an array.
        unsafe {
            let mut object = self.object(from);
            if !object.is_unique() {
                object = self.context.copy_shared(object).map_err(|_| Stop::new(StopReason::Memory, site))?;
            }
            self.set(to, object.word());
        }
        Ok(())
    }

    /// Releases a narrow heap block, and frees its cell if it was unique.
    #[inline(always)]
    pub unsafe fn release(&mut self, block: Reg, kept: SlotMask, words: u32) {
        // SAFETY: the register owns a narrow heap block of this size.
        unsafe {
            let block = self.object(block);
            let was_unique = release_slots(&mut self.context.heap, block, kept);
            if was_unique {
                self.context.heap.free_cell(block.word(), words as usize);
            }
        }
    }

    /// Releases a narrow heap block, and makes a reuse token of it.
    #[inline(always)]
    pub unsafe fn reuse(&mut self, token: Reg, block: Reg, kept: SlotMask, site: &'a Site) -> Result<(), Stop<'a>> {
        // SAFETY: the register owns a narrow heap block.
        unsafe {
            let block = self.object(block);
            let was_unique = release_slots(&mut self.context.heap, block, kept);
            self.set_token(token, block, was_unique, site)
        }
    }

    /// Releases a wide heap block, and frees its cell if it was unique.
    #[inline(always)]
    pub unsafe fn release_wide(&mut self, block: Reg, kept: SlotSet) {
        // SAFETY: the register owns a wide heap block.
        unsafe {
            let block = self.object(block);
            let was_unique = release_slots_wide(&mut self.context.heap, block, kept);
            if was_unique {
                self.context.heap.free_cell(block.word(), block.cell_words());
            }
        }
    }

    /// Releases a wide heap block, and makes a reuse token of it.
    #[inline(always)]
    pub unsafe fn reuse_wide(&mut self, token: Reg, block: Reg, kept: SlotSet, site: &'a Site) -> Result<(), Stop<'a>> {
        // SAFETY: the register owns a wide heap block.
        unsafe {
            let block = self.object(block);
            let was_unique = release_slots_wide(&mut self.context.heap, block, kept);
            self.set_token(token, block, was_unique, site)
        }
    }

    /// Sets the reuse token for a heap block that has been released. The token is the heap block's own cell if that was
    /// unique, and else a copy of the cell that owns nothing.
    #[inline(always)]
    unsafe fn set_token(
        &mut self,
        token: Reg,
        block: Object,
        was_unique: bool,
        site: &'a Site,
    ) -> Result<(), Stop<'a>> {
        // SAFETY: a heap block that was shared is still alive.
        unsafe {
            let cell = if was_unique { Some(block) } else { copy_cell(&mut self.context.heap, block) };
            let cell = cell.ok_or_else(|| Stop::new(StopReason::Memory, site))?;
            self.set(token, cell.word());
        }
        Ok(())
    }
}

/// Trades a reference to a narrow heap block for references to its kept slots, and returns whether the heap
/// block was unique. If it was, the cell is the caller's to free or to reuse.
///
/// # Safety
/// The caller owns a reference to the heap block.
#[inline(always)]
unsafe fn release_slots(heap: &mut Heap, block: Object, SlotMask(kept): SlotMask) -> bool {
    // SAFETY: the heap block owns its counted slots.
    unsafe {
        let counted = block.info().pointer_mask();
        let is_unique = block.is_unique();
        if is_unique {
            for_each_bit((counted & !kept).into(), |slot| heap.drop(block.get(slot)));
        } else {
            for_each_bit((counted & kept).into(), |slot| dup(block.get(slot)));
            block.drop_shared();
        }
        is_unique
    }
}

/// Does the work of [`release_slots`] for a wide heap block, which must have no more slots than a [`SlotSet`] has bits.
///
/// # Safety
/// The caller owns a reference to the heap block.
#[inline(never)]
unsafe fn release_slots_wide(heap: &mut Heap, block: Object, kept: SlotSet) -> bool {
    // SAFETY: the pointer bitmap follows the slots, and the heap block owns the slots that the bitmap names.
    unsafe {
        let slots = block.info().slot_count();
        let is_unique = block.is_unique();
        for first in (0..slots).step_by(SLOTS_PER_BITMAP_WORD) {
            let counted = *block.bitmap_word(first / SLOTS_PER_BITMAP_WORD);
            let kept = (kept >> first) as u64;
            if is_unique {
                for_each_bit(counted & !kept, |slot| heap.drop(block.get(first + slot)));
            } else {
                for_each_bit(counted & kept, |slot| dup(block.get(first + slot)));
            }
        }
        if !is_unique {
            block.drop_shared();
        }
        is_unique
    }
}

/// Returns a new cell with a count of one and the other contents of a heap block, or `None` at the memory limit.
///
/// # Safety
/// The heap block is alive.
#[inline(never)]
unsafe fn copy_cell(heap: &mut Heap, block: Object) -> Option<Object> {
    // SAFETY: the two cells are of one size.
    unsafe {
        let words = block.cell_words();
        let cell = heap.allocate(words, block.info()).ok()?;
        cell.slot(0).copy_from_nonoverlapping(block.slot(0), words - HEADER_WORDS);
        Some(cell)
    }
}

/// Visits the position of each bit that is set, lowest first.
#[inline(always)]
fn for_each_bit(mut bits: u64, mut visit: impl FnMut(usize)) {
    while bits != 0 {
        visit(bits.trailing_zeros() as usize);
        bits &= bits - 1;
    }
}
