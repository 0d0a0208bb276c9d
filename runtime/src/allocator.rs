//! A global allocator for the command, which gives small blocks to an allocator that is faster than the system's.
//!
//! The compiler makes millions of small allocations, on which the C library's allocator spends a fifth of its time. Two
//! kinds of request still go to the system:
//!
//! - Large blocks, such as the chunks of the heap. The system grows them without copying, and takes them back at once.
//! - All blocks, if the process's address space is limited. A fast allocator reserves a large part of that in advance,
//!   which could leave no room for the program's stack.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::LazyLock;

use crate::heap::advise_huge_pages;

/// The size of the largest block that is small.
const MAX_SMALL_BYTES: usize = 64 << 10;

/// Whether the address space was limited at the first allocation. The answer must not change while blocks are live.
static IS_ADDRESS_SPACE_LIMITED: LazyLock<bool> = LazyLock::new(is_address_space_limited);

/// An allocator that takes small blocks from the allocator that it holds, and others from the system.
pub struct ForSmallBlocks<Fast>(pub Fast);

/// Returns whether a block of this size belongs to the fast allocator.
#[inline]
fn is_fast(size: usize) -> bool {
    size <= MAX_SMALL_BYTES && !*IS_ADDRESS_SPACE_LIMITED
}

// SAFETY: the size of a block decides which allocator it comes from, and so it is given back to the same one.
unsafe impl<Fast: GlobalAlloc> GlobalAlloc for ForSmallBlocks<Fast> {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: both allocators ask of their caller what this one does.
        unsafe { if is_fast(layout.size()) { self.0.alloc(layout) } else { System.alloc(layout) } }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: both allocators ask of their caller what this one does.
        unsafe { if is_fast(layout.size()) { self.0.alloc_zeroed(layout) } else { System.alloc_zeroed(layout) } }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the block came from the allocator for its size.
        unsafe { if is_fast(layout.size()) { self.0.dealloc(block, layout) } else { System.dealloc(block, layout) } }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        // SAFETY: the block came from the allocator for its size, and the caller vouches for the new size. A new block
        // does not overlap the old one, and no more is copied than either holds.
        unsafe {
            if !is_fast(layout.size()) && !is_fast(new_size) {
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

/// The allocator mimalloc. Unlike the crate of that name, this asks for an alignment only where a block might not have
/// it anyway, because that takes a slower path.
#[cfg(feature = "mimalloc")]
pub struct Mimalloc;

// SAFETY: mimalloc is a correct allocator, and aligns every block at least as a word is.
#[cfg(feature = "mimalloc")]
unsafe impl GlobalAlloc for Mimalloc {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: both functions take any size, and the alignment of a layout is a power of two.
        unsafe {
            if layout.align() <= align_of::<usize>() {
                libmimalloc_sys::mi_malloc(layout.size()).cast()
            } else {
                libmimalloc_sys::mi_malloc_aligned(layout.size(), layout.align()).cast()
            }
        }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, _: Layout) {
        // SAFETY: the block came from `alloc`.
        unsafe { libmimalloc_sys::mi_free(block.cast()) }
    }
}

/// Asks for huge pages for the small blocks that are allocated from now on. They are not the default, because they
/// would slow the start of a small program.
///
/// mimalloc reserves one large range of addresses and fills it from the start, so the advice is for what follows a new
/// block. Under any other allocator it is for memory that may never be used, which does no harm.
pub fn prefer_huge_pages() {
    const ADVISED_BYTES: usize = 768 << 20;
    if !*IS_ADDRESS_SPACE_LIMITED {
        let mut block = Box::new(0_u8);
        advise_huge_pages(std::hint::black_box(&raw mut *block), ADVISED_BYTES);
    }
}

/// Returns whether `ulimit -v` or `ulimit -d` is in force. This allocates nothing.
#[cfg(target_os = "linux")]
fn is_address_space_limited() -> bool {
    [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().any(|resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: the call writes only to `limit`, and leaves it alone if it fails.
        unsafe { libc::getrlimit(resource, &mut limit) };
        limit.rlim_cur != libc::RLIM_INFINITY
    })
}

#[cfg(not(target_os = "linux"))]
fn is_address_space_limited() -> bool {
    false
}

#[cfg(test)]
mod tests {
    use std::alloc::{GlobalAlloc, Layout, System};
    use std::sync::atomic::{AtomicIsize, Ordering};

    use super::{ForSmallBlocks, MAX_SMALL_BYTES, is_address_space_limited};

    /// The system's allocator, with a count of the blocks that are live.
    struct Counting(AtomicIsize);

    // SAFETY: every request is passed on to the system.
    unsafe impl GlobalAlloc for Counting {
        unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
            self.0.fetch_add(1, Ordering::Relaxed);
            // SAFETY: the caller's request is valid.
            unsafe { System.alloc(layout) }
        }

        unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
            self.0.fetch_sub(1, Ordering::Relaxed);
            // SAFETY: `alloc` took the block from the system.
            unsafe { System.dealloc(block, layout) }
        }
    }

    #[test]
    fn a_block_changes_allocator_with_its_size_and_keeps_its_contents() {
        let allocator = ForSmallBlocks(Counting(AtomicIsize::new(0)));
        let fast_blocks = || allocator.0.0.load(Ordering::Relaxed);
        let layout = |size| Layout::from_size_align(size, 8).expect("the size is small");
        let one_if_unlimited = isize::from(!is_address_space_limited());
        // SAFETY: the block is always given back with the size that it was last given, and is at least one byte.
        unsafe {
            let mut block = allocator.alloc(layout(16));
            block.write(7);
            assert_eq!(fast_blocks(), one_if_unlimited);
            block = allocator.realloc(block, layout(16), MAX_SMALL_BYTES + 1);
            assert_eq!((block.read(), fast_blocks()), (7, 0));
            block = allocator.realloc(block, layout(MAX_SMALL_BYTES + 1), MAX_SMALL_BYTES);
            assert_eq!((block.read(), fast_blocks()), (7, one_if_unlimited));
            allocator.dealloc(block, layout(MAX_SMALL_BYTES));
            assert_eq!(fast_blocks(), 0);
        }
    }
}
