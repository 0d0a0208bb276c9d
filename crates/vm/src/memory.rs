//! What instructions do to the heap.
//!
//! A block's header says which slots are counted, so releasing one needs no evidence.

use rekind_ir::counted::SlotSet;
use rekind_runtime::heap::Heap;
use rekind_runtime::object::{Info, dup};
use rekind_runtime::{Object, Site};

use crate::encoding::{Mask, Reg};
use crate::machine::{Cause, Machine, Stop, keep_scalar};

impl<'a> Machine<'a> {
    #[inline(always)]
    fn allocate(&mut self, words: usize, info: Info, site: &'a Site) -> Result<Object, Stop<'a>> {
        self.context.heap.allocate(words, info).map_err(|_| Stop::new(Cause::Memory, site))
    }

    #[inline(always)]
    pub unsafe fn allocate_into(&mut self, to: Reg, words: u32, info: Info, site: &'a Site) -> Result<(), Stop<'a>> {
        let cell = self.allocate(words as usize, info, site)?;
        // SAFETY: the register is in the frame.
        unsafe { self.set(to, cell.word()) };
        Ok(())
    }

    /// Builds a narrow block.
    #[inline(always)]
    pub unsafe fn make(&mut self, to: Reg, info: Info, slots: &[Reg], site: &'a Site) -> Result<(), Stop<'a>> {
        let block = self.allocate(1 + slots.len(), info, site)?;
        // SAFETY: the cell has these slots.
        unsafe {
            for (index, &slot) in slots.iter().enumerate() {
                block.set(index, self.get(slot));
                keep_scalar();
            }
            self.set(to, block.word());
        }
        Ok(())
    }

    #[inline(always)]
    pub unsafe fn unshare(&mut self, to: Reg, from: Reg, site: &'a Site) -> Result<(), Stop<'a>> {
        // SAFETY: the register owns a block or an array.
        unsafe {
            let mut object = self.object(from);
            if !object.is_unique() {
                object = self.context.heap.copy_shared(object).map_err(|_| Stop::new(Cause::Memory, site))?;
            }
            self.set(to, object.word());
        }
        Ok(())
    }

    #[inline(always)]
    pub unsafe fn release(&mut self, block: Reg, kept: Mask, words: u32) {
        // SAFETY: the register owns a narrow block of this size.
        unsafe {
            let block = self.object(block);
            if take_apart(&mut self.context.heap, block, kept) {
                self.context.heap.free_cell(block.word(), words as usize);
            }
        }
    }

    #[inline(always)]
    pub unsafe fn reuse(&mut self, token: Reg, block: Reg, kept: Mask, site: &'a Site) -> Result<(), Stop<'a>> {
        // SAFETY: the register owns a narrow block.
        unsafe {
            let block = self.object(block);
            let unique = take_apart(&mut self.context.heap, block, kept);
            self.set_token(token, block, unique, site)
        }
    }

    #[inline(always)]
    pub unsafe fn release_wide(&mut self, block: Reg, kept: SlotSet) {
        // SAFETY: the register owns a wide block.
        unsafe {
            let block = self.object(block);
            if take_apart_wide(&mut self.context.heap, block, kept) {
                self.context.heap.free_cell(block.word(), block.words());
            }
        }
    }

    #[inline(always)]
    pub unsafe fn reuse_wide(&mut self, token: Reg, block: Reg, kept: SlotSet, site: &'a Site) -> Result<(), Stop<'a>> {
        // SAFETY: the register owns a wide block.
        unsafe {
            let block = self.object(block);
            let unique = take_apart_wide(&mut self.context.heap, block, kept);
            self.set_token(token, block, unique, site)
        }
    }

    /// The token is the block's own cell if it was unique, and else a copy that owns nothing.
    #[inline(always)]
    unsafe fn set_token(&mut self, token: Reg, block: Object, unique: bool, site: &'a Site) -> Result<(), Stop<'a>> {
        // SAFETY: a block that was shared is still alive.
        unsafe {
            let cell = if unique { Some(block) } else { copy_cell(&mut self.context.heap, block) };
            self.set(token, cell.ok_or_else(|| Stop::new(Cause::Memory, site))?.word());
        }
        Ok(())
    }
}

/// Trades a reference to a narrow block for references to its kept slots, and tells whether it
/// was the last. The cell is then the caller's to free or to reuse.
///
/// # Safety
/// The caller owns a reference to the block.
#[inline(always)]
unsafe fn take_apart(heap: &mut Heap, block: Object, Mask(kept): Mask) -> bool {
    // SAFETY: the block owns its counted slots.
    unsafe {
        let (counted, unique) = (block.info().mask(), block.is_unique());
        if unique {
            for_each_bit((counted & !kept).into(), |slot| heap.drop(block.get(slot)));
        } else {
            for_each_bit((counted & kept).into(), |slot| dup(block.get(slot)));
            (*block.header()).count -= 1;
        }
        unique
    }
}

/// [`take_apart`] for a wide block, of no more slots than a [`SlotSet`] has bits.
///
/// # Safety
/// The caller owns a reference to the block.
#[inline(never)]
unsafe fn take_apart_wide(heap: &mut Heap, block: Object, kept: SlotSet) -> bool {
    // SAFETY: the bitmap follows the slots, and the block owns those that it marks.
    unsafe {
        let (slots, unique) = (block.info().slots(), block.is_unique());
        for first in (0..slots).step_by(64) {
            let (counted, kept) = (block.get(slots + first / 64), (kept >> first) as u64);
            if unique {
                for_each_bit(counted & !kept, |slot| heap.drop(block.get(first + slot)));
            } else {
                for_each_bit(counted & kept, |slot| dup(block.get(first + slot)));
            }
        }
        if !unique {
            (*block.header()).count -= 1;
        }
        unique
    }
}

/// A new cell with the block's words, or `None` at the memory limit.
///
/// # Safety
/// The block is alive.
#[inline(never)]
unsafe fn copy_cell(heap: &mut Heap, block: Object) -> Option<Object> {
    // SAFETY: the two cells are of one size.
    unsafe {
        let words = block.words();
        let cell = heap.allocate(words, block.info()).ok()?;
        cell.slot(0).copy_from_nonoverlapping(block.slot(0), words - 1);
        Some(cell)
    }
}

#[inline(always)]
fn for_each_bit(mut bits: u64, mut visit: impl FnMut(usize)) {
    while bits != 0 {
        visit(bits.trailing_zeros() as usize);
        bits &= bits - 1;
    }
}
