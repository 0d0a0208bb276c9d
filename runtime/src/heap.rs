//! The allocator of cells. Its submodules manage the memory, build objects in it and count references.
//!
//! A small cell, of up to [`MAX_SMALL_WORDS`] words, comes from the free list of its size class. Generated code pops
//! and pushes these lists inline. An empty list is refilled from [pages](pages). A [large](large) cell comes from the
//! system allocator.
//!
//! ```text
//! free_lists[3] ─► cell ─► cell ─► NO_CELL      before a cell of three words is allocated
//! free_lists[3] ─────────► cell ─► NO_CELL      after
//! ```
//!
//! A list hands out the cell that was freed last, which is likely to be in the cache. But as a program runs, a long
//! list comes to lead all over the heap, and so does every value that is built from it. Such a list is set aside, and
//! when cells of its size are next needed it is *flushed*: its cells go back to their pages, which hand them out again
//! in order of address. All lists are flushed before the heap grows much, so that pages which have become empty can
//! serve other sizes.
//!
//! The memory limit applies to the pages and the large cells.

mod construct;
mod large;
mod pages;
mod refcount;
mod system;
mod text;

use self::large::LargeCells;
use self::pages::{PAGE_BYTES, Pages};
#[cfg(feature = "mimalloc")]
pub(crate) use self::system::advise_huge_pages;
pub(crate) use self::text::append_to_string;
use crate::failure::Fault;
use crate::object::{FREE_LINK_OFFSET, Header, Info, NIL, Object, WORD_BYTES, Word};

/// Each size up to this many words is a size class of its own.
pub const MAX_EXACT_WORDS: usize = 72;
/// The sizes of the larger classes are multiples of this, which is a power of two.
pub const SIZE_CLASS_STEP: usize = 16;
/// The size of the largest cell that comes from a free list.
pub const MAX_SMALL_WORDS: usize = 512;
/// No more memory than this is used, so that a reference count of 32 bits cannot overflow.
pub const MAX_HEAP_BYTES: u64 = 28 << 30;

/// The address that ends a free list. Generated code tests for it by branching on the address.
pub(crate) const NO_CELL: Word = 0;

/// The free lists are checked for scattering each time that so many more objects have been destroyed.
const DESTROYED_BETWEEN_CHECKS: i64 = 1 << 15;
/// A heap of at most this size stays in the cache however its cells are ordered.
const MAX_CACHED_HEAP_BYTES: usize = 512 << 10;
/// The number of links at the front of a free list by which it is judged. A shorter list is left as it is.
const SAMPLED_LINKS: usize = 256;
/// A link is far if it leads to a cell that is more than this many bytes away.
const MAX_NEAR_BYTES: Word = 4096;
/// A list is scattered if more of the sampled links than this are far.
const MAX_FAR_LINKS: usize = SAMPLED_LINKS / 8;

/// A recovery gives unused memory back to the system if there is more than this. Less is kept for the next call.
const MAX_KEPT_UNUSED_BYTES: usize = 2 << 20;

/// Returns whether cells of so many words come from a free list.
pub const fn has_free_list(words: usize) -> bool {
    words <= MAX_SMALL_WORDS && !cfg!(feature = "system-heap")
}

/// Returns the size of the cell that an object of so many words gets. That is also the index of its free list.
#[inline(always)]
pub const fn size_class(words: usize) -> usize {
    if words > MAX_EXACT_WORDS && has_free_list(words) { words.next_multiple_of(SIZE_CLASS_STEP) } else { words }
}

/// Returns the address at which a free cell holds the next cell of its list.
#[inline(always)]
fn free_link(cell: Word) -> *mut Word {
    (cell as usize + FREE_LINK_OFFSET as usize) as *mut Word
}

/// Returns the cells of a free list. Each link is read before its cell is given.
///
/// # Safety
/// `head` starts a free list, and no cell that the iterator has yet to give is written.
unsafe fn free_cells(head: Word) -> impl Iterator<Item = Word> {
    let mut next = head;
    std::iter::from_fn(move || {
        if next == NO_CELL {
            return None;
        }
        let cell = next;
        // SAFETY: a cell on a free list holds a link.
        next = unsafe { *free_link(cell) };
        Some(cell)
    })
}

/// The objects of one context. Generated code reads and writes the first three fields by their offsets.
#[repr(C)]
pub struct Heap {
    /// The first free cell of each size class, by its size in words, or zero if there is none.
    pub free_lists: [Word; MAX_SMALL_WORDS + 1],
    /// The number of cells handed out so far. Generated code adds those that it allocates inline only
    /// if it was compiled to count them.
    pub allocations: u64,
    /// Whatever destroys objects counts them off here, and calls [`Self::check_free_lists`] once this is negative.
    pub destroyed_until_check: i64,
    /// The scattered lists that have been set aside, by their size in words.
    scattered_lists: [Vec<Word>; MAX_EXACT_WORDS + 1],
    pages: Pages,
    large_cells: LargeCells,
    /// The objects that [`Self::destroy`] has yet to free. It is kept here so that its memory is reused.
    destroy_worklist: Vec<Word>,
    /// The text that [`Self::empty_text`] shares, or [`NIL`] before it is needed. The heap owns a reference to it.
    pub(crate) empty_text: Word,
    /// The size of the large cells, and of the pages that have been in use since the latest recovery.
    pub(crate) used_bytes: usize,
    /// The size of the compiled regular expressions, which lie outside the heap but count against its limit.
    external_bytes: usize,
    peak_bytes: usize,
    limit_bytes: usize,
}

impl Heap {
    pub fn new(limit_bytes: usize) -> Self {
        let mut heap = Self {
            free_lists: [NO_CELL; MAX_SMALL_WORDS + 1],
            allocations: 0,
            destroyed_until_check: DESTROYED_BETWEEN_CHECKS,
            scattered_lists: [const { Vec::new() }; _],
            pages: Pages::default(),
            large_cells: LargeCells::default(),
            destroy_worklist: Vec::new(),
            empty_text: NIL,
            used_bytes: 0,
            external_bytes: 0,
            peak_bytes: 0,
            limit_bytes: 0,
        };
        heap.set_limit(limit_bytes);
        heap
    }

    /// Sets the memory limit, which is capped at [`MAX_HEAP_BYTES`].
    pub fn set_limit(&mut self, bytes: usize) {
        self.limit_bytes = (bytes as u64).min(MAX_HEAP_BYTES) as usize;
    }

    pub(crate) fn set_external_bytes(&mut self, bytes: usize) {
        self.external_bytes = bytes;
    }

    /// Returns how many more bytes the limit allows.
    pub fn available_bytes(&self) -> usize {
        self.limit_bytes.saturating_sub(self.used_bytes + self.external_bytes)
    }

    /// Returns the most memory that the pages and the large cells have ever taken together.
    pub fn peak_bytes(&self) -> usize {
        self.peak_bytes
    }

    /// Counts the cells that are not free. This walks every free list.
    pub fn live_objects(&self) -> usize {
        let heads = self.free_lists.iter().chain(self.scattered_lists.iter().flatten());
        // SAFETY: these are the heads of the free lists, and nothing is written.
        let listed_cells: usize = heads.map(|&head| unsafe { free_cells(head) }.count()).sum();
        self.pages.cells_handed_out() - listed_cells + self.large_cells.len()
    }

    /// Allocates an object with one reference. Everything after its header is uninitialised.
    #[inline(always)]
    pub fn allocate(&mut self, words: usize, info: Info) -> Result<Object, Fault> {
        let cell = match self.free_lists.get(words) {
            Some(&cell) if cell != NO_CELL => {
                // SAFETY: a cell on a free list holds a link.
                self.free_lists[words] = unsafe { *free_link(cell) };
                cell
            }
            _ => self.allocate_slow(words)?,
        };
        self.allocations += 1;
        // SAFETY: nothing else refers to the cell, and every cell has room for a header.
        unsafe {
            let object = Object::from_word(cell);
            object.header().write(Header { count: 1, info });
            Ok(object)
        }
    }

    /// Returns an uninitialised cell for a size that is not that of a class, or whose free list is empty.
    #[cold]
    fn allocate_slow(&mut self, words: usize) -> Result<Word, Fault> {
        if !has_free_list(words) {
            return self.allocate_large(words);
        }
        let words = size_class(words);
        let mut cell = self.free_lists[words];
        if cell == NO_CELL {
            cell = self.new_free_list(words)?;
        }
        // SAFETY: a cell on a free list holds a link.
        self.free_lists[words] = unsafe { *free_link(cell) };
        Ok(cell)
    }

    /// Returns a list of at least one free cell of a size class.
    fn new_free_list(&mut self, words: usize) -> Result<Word, Fault> {
        self.flush_lists(words);
        if let Some(list) = self.pages.take_returned_cells(words) {
            return Ok(list);
        }
        if !self.pages.has_empty_page() && (self.pages.flush_is_due() || self.available_bytes() < PAGE_BYTES) {
            self.flush_all_lists();
        }
        if !self.pages.has_empty_page() {
            self.check_limit(PAGE_BYTES)?;
            self.pages.add_empty_page()?;
            self.count_as_used(PAGE_BYTES);
        }
        Ok(self.pages.cut_empty_page(words))
    }

    fn allocate_large(&mut self, words: usize) -> Result<Word, Fault> {
        let bytes = words.checked_mul(WORD_BYTES).ok_or(Fault::Memory)?;
        self.check_limit(bytes)?;
        let cell = self.large_cells.allocate(words)?;
        self.count_as_used(bytes);
        Ok(cell)
    }

    fn check_limit(&self, more_bytes: usize) -> Result<(), Fault> {
        if more_bytes > self.available_bytes() { Err(Fault::Memory) } else { Ok(()) }
    }

    fn count_as_used(&mut self, bytes: usize) {
        self.used_bytes += bytes;
        self.peak_bytes = self.peak_bytes.max(self.used_bytes);
    }

    /// Frees a cell without dropping what it points to.
    ///
    /// # Safety
    /// The cell belongs to this heap and was allocated for so many words, and nothing refers to it.
    #[inline(always)]
    pub unsafe fn free_cell(&mut self, cell: Word, words: usize) {
        // SAFETY: the size says whether the cell is large, and the caller has given it up.
        unsafe {
            if has_free_list(words) {
                let words = size_class(words);
                *free_link(cell) = self.free_lists[words];
                self.free_lists[words] = cell;
            } else {
                self.used_bytes -= self.large_cells.free(cell);
            }
        }
    }

    /// Sets aside each free list that is long and leads all over the heap.
    #[cold]
    pub fn check_free_lists(&mut self) {
        self.destroyed_until_check = DESTROYED_BETWEEN_CHECKS;
        if self.pages.bytes() <= MAX_CACHED_HEAP_BYTES {
            return;
        }
        for words in 0..=MAX_EXACT_WORDS {
            if self.is_scattered(words) {
                self.scattered_lists[words].push(std::mem::replace(&mut self.free_lists[words], NO_CELL));
            }
        }
    }

    fn is_scattered(&self, words: usize) -> bool {
        let mut previous = self.free_lists[words];
        let mut links = 0;
        let mut far_links = 0;
        // SAFETY: this is the head of a free list, and nothing is written.
        for cell in unsafe { free_cells(previous) }.skip(1).take(SAMPLED_LINKS) {
            links += 1;
            if cell.abs_diff(previous) > MAX_NEAR_BYTES {
                far_links += 1;
            }
            previous = cell;
        }
        links == SAMPLED_LINKS && far_links > MAX_FAR_LINKS
    }

    fn flush_all_lists(&mut self) {
        for words in 0..=MAX_SMALL_WORDS {
            self.flush_lists(words);
        }
        self.pages.postpone_flush();
    }

    /// Returns the free cells of one size class to their pages, whether their list has been set aside or not.
    fn flush_lists(&mut self, words: usize) {
        let mut head = std::mem::replace(&mut self.free_lists[words], NO_CELL);
        loop {
            // SAFETY: the list has been detached, and holds only free cells of the pages.
            unsafe { self.pages.return_cells(free_cells(head)) };
            let Some(next_head) = self.scattered_lists.get_mut(words).and_then(Vec::pop) else { return };
            head = next_head;
        }
    }

    /// Visits every cell of the heap, free or not.
    pub(crate) fn for_each_cell(&self, mut visit: impl FnMut(Word)) {
        for cell in self.pages.cells().chain(self.large_cells.cells()) {
            visit(cell);
        }
    }

    /// Frees each cell of the heap that `is_dead` holds of, and stops counting empty pages against the limit. If
    /// much is unused then, it goes back to the system.
    ///
    /// # Safety
    /// `is_dead` holds of every cell that is free already, and of no cell that anything refers to.
    pub(crate) unsafe fn sweep(&mut self, is_dead: impl Fn(Word) -> bool) {
        self.free_lists.fill(NO_CELL);
        self.scattered_lists.fill(Vec::new());
        let bytes_before = self.used_bytes;
        // SAFETY: nothing refers to a dead cell, and no free list holds one any more.
        unsafe {
            self.pages.sweep(&is_dead);
            self.used_bytes -= self.large_cells.sweep(&is_dead);
        }
        self.used_bytes -= self.pages.retire_empty_pages() * PAGE_BYTES;

        if bytes_before - self.used_bytes > MAX_KEPT_UNUSED_BYTES {
            self.pages.release_retired_pages();
            self.destroy_worklist = Vec::new();
            system::trim_allocator();
        }
    }
}

#[cfg(all(test, not(feature = "system-heap")))]
mod tests;
