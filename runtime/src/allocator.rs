//! A global allocator for the command, which gives small blocks to mimalloc.
//!
//! The compiler makes millions of small allocations, on which the C library's allocator spends a fifth of its time.
//! Three kinds of request still go to the system:
//!
//! - The first ones. mimalloc spreads its sizes over more pages, whose faults would slow the start of a tiny program.
//! - Large blocks, such as the chunks of the heap. The system grows them without copying, and takes them back at once.
//! - All blocks, if the process's address space is limited. mimalloc reserves a large part of that in advance, which
//!   could leave no room for the program's stack.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use crate::address_space;
use crate::heap::advise_huge_pages;

/// The size of the largest block that is small.
const MAX_SMALL_BYTES: usize = 64 << 10;

/// The number of small blocks that the system serves first. A program of a few lines needs fewer.
const FIRST_BLOCKS: usize = 12_000;

/// An allocator that starts as the system's, and takes small blocks from mimalloc once it has served many.
#[derive(Default)]
pub struct Allocator {
    /// The number of small blocks that have come from the system.
    system_blocks: AtomicUsize,
    /// Whether new small blocks come from mimalloc. It is never cleared.
    uses_mimalloc: AtomicBool,
}

impl Allocator {
    pub const fn new() -> Self {
        Self { system_blocks: AtomicUsize::new(0), uses_mimalloc: AtomicBool::new(false) }
    }

    /// Returns whether a new block of this size is to come from mimalloc, and counts it if not.
    #[inline]
    fn chooses_mimalloc(&self, size: usize) -> bool {
        size <= MAX_SMALL_BYTES && (self.uses_mimalloc.load(Ordering::Relaxed) || self.count_system_block())
    }

    /// Counts a small block, and returns whether that has made mimalloc take over.
    fn count_system_block(&self) -> bool {
        // The count stops, so that threads do not contend for it in a process that stays with the system.
        if self.system_blocks.load(Ordering::Relaxed) >= FIRST_BLOCKS {
            return false;
        }
        let is_last = self.system_blocks.fetch_add(1, Ordering::Relaxed) + 1 == FIRST_BLOCKS;
        if !is_last || address_space::limit().is_some() {
            return false;
        }
        self.uses_mimalloc.store(true, Ordering::Relaxed);
        true
    }

    /// Returns whether a live block came from mimalloc.
    #[inline]
    fn is_from_mimalloc(&self, block: *mut u8) -> bool {
        // SAFETY: mimalloc only looks the address up in its table of pages.
        self.uses_mimalloc.load(Ordering::Relaxed) && unsafe { libmimalloc_sys::mi_is_in_heap_region(block.cast()) }
    }
}

// SAFETY: both allocators are correct, and the address of a block tells which one it is given back to.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if self.chooses_mimalloc(layout.size()) {
            return mimalloc_block(layout);
        }
        // SAFETY: the system asks of its caller what this allocator does.
        unsafe { System.alloc(layout) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the system asks of its caller what this allocator does, and a new block has the size that is zeroed.
        unsafe {
            if !self.chooses_mimalloc(layout.size()) {
                return System.alloc_zeroed(layout);
            }
            let block = mimalloc_block(layout);
            if !block.is_null() {
                block.write_bytes(0, layout.size());
            }
            block
        }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the block goes back to the allocator that it came from.
        unsafe {
            if self.is_from_mimalloc(block) {
                libmimalloc_sys::mi_free(block.cast());
            } else {
                System.dealloc(block, layout);
            }
        }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        // SAFETY: the system resizes only its own blocks, and the caller vouches for the new size. A new block does not
        // overlap the old one, and no more is copied than either holds.
        unsafe {
            if !self.chooses_mimalloc(new_size) && !self.is_from_mimalloc(block) {
                return System.realloc(block, layout, new_size);
            }
            let new_block = self.alloc(Layout::from_size_align_unchecked(new_size, layout.align()));
            if !new_block.is_null() {
                new_block.copy_from_nonoverlapping(block, layout.size().min(new_size));
                self.dealloc(block, layout);
            }
            new_block
        }
    }
}

/// Takes a block from mimalloc. It asks for an alignment only where the block might not have it anyway, because that
/// takes a slower path.
#[inline]
fn mimalloc_block(layout: Layout) -> *mut u8 {
    // SAFETY: both functions take any size, and the alignment of a layout is a power of two.
    unsafe {
        if layout.align() <= align_of::<usize>() {
            libmimalloc_sys::mi_malloc(layout.size()).cast()
        } else {
            libmimalloc_sys::mi_malloc_aligned(layout.size(), layout.align()).cast()
        }
    }
}

/// Asks for huge pages for the blocks that mimalloc serves from now on. They are not the default, because they would
/// slow the start of a small program.
///
/// mimalloc reserves one large range of addresses and fills it from the start, so the advice is for what follows a new
/// block.
pub fn prefer_huge_pages() {
    const ADVISED_BYTES: usize = 768 << 20;
    if address_space::limit().is_none() {
        let block = mimalloc_block(Layout::new::<usize>());
        advise_huge_pages(block, ADVISED_BYTES);
        // SAFETY: the block came from mimalloc, which also accepts null.
        unsafe { libmimalloc_sys::mi_free(block.cast()) }
    }
}

#[cfg(test)]
mod tests {
    use std::alloc::{GlobalAlloc, Layout};

    use super::{Allocator, FIRST_BLOCKS, MAX_SMALL_BYTES};

    #[test]
    fn a_block_changes_allocator_with_time_and_size_and_keeps_its_contents() {
        let allocator = Allocator::new();
        let layout = |size| Layout::from_size_align(size, 8).expect("the size is small");
        let is_unlimited = crate::address_space::limit().is_none();
        // SAFETY: each block is given back with the size that it was last given, and is at least one byte.
        unsafe {
            let mut block = allocator.alloc(layout(16));
            block.write(7);
            for _ in 0..FIRST_BLOCKS {
                allocator.dealloc(allocator.alloc(layout(16)), layout(16));
            }
            assert!(!allocator.is_from_mimalloc(block));

            block = allocator.realloc(block, layout(16), 32);
            assert_eq!((block.read(), allocator.is_from_mimalloc(block)), (7, is_unlimited));
            block = allocator.realloc(block, layout(32), MAX_SMALL_BYTES + 1);
            assert_eq!((block.read(), allocator.is_from_mimalloc(block)), (7, false));
            block = allocator.realloc(block, layout(MAX_SMALL_BYTES + 1), MAX_SMALL_BYTES);
            assert_eq!((block.read(), allocator.is_from_mimalloc(block)), (7, is_unlimited));
            allocator.dealloc(block, layout(MAX_SMALL_BYTES));

            let zeroed = allocator.alloc_zeroed(layout(MAX_SMALL_BYTES));
            assert_eq!(zeroed.read(), 0);
            allocator.dealloc(zeroed, layout(MAX_SMALL_BYTES));
        }
    }
}
