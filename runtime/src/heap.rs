//! The allocator of cells. Its submodules build objects in them and count references.
//!
//! A small cell, of up to [`MAX_SMALL_WORDS`] words, comes from a free list for its size. Generated
//! code pops and pushes these lists inline. When a list is empty, a page is cut into cells of that
//! size. Pages are in turn cut from chunks, which come from the system allocator and are returned only
//! with the heap. A large cell comes straight from the system allocator.
//!
//! ```text
//! free_lists[3] ─► cell ─► cell ─► NO_CELL      before a cell of three words is allocated
//! free_lists[3] ─────────► cell ─► NO_CELL      after
//! ```
//!
//! The memory limit applies to the pages in use and the large cells.

mod construct;
mod refcount;

use std::alloc::{self, Layout};

use rustc_hash::FxHashMap;

use crate::failure::Fault;
use crate::object::{FREE_LINK_OFFSET, Header, Info, Object, WORD_BYTES, Word};

/// The size of the largest cell that comes from a free list.
pub const MAX_SMALL_WORDS: usize = 72;
/// No more memory than this is used, so that a reference count of 32 bits cannot overflow.
pub const MAX_HEAP_BYTES: u64 = 28 << 30;

/// The address that ends a free list. Generated code tests for it by branching on the address.
pub(crate) const NO_CELL: Word = 0;

const PAGE_WORDS: usize = 2048;
pub(crate) const PAGE_BYTES: usize = PAGE_WORDS * WORD_BYTES;
const FIRST_CHUNK_BYTES: usize = 16 * PAGE_BYTES;
/// Each chunk is twice as large as the one before, until the size has doubled this often.
const MAX_CHUNK_DOUBLINGS: usize = 7;
const CACHE_LINE_BYTES: usize = 64;
/// The size of the operating system's huge pages, which have nothing to do with a [`Page`].
const HUGE_PAGE_BYTES: usize = 2 << 20;

/// Returns whether cells of so many words come from a free list.
pub const fn has_free_list(words: usize) -> bool {
    words <= MAX_SMALL_WORDS && !cfg!(feature = "system-heap")
}

/// Returns the address at which a free cell holds the next cell of its list.
#[inline(always)]
fn free_link(cell: Word) -> *mut Word {
    (cell as usize + FREE_LINK_OFFSET as usize) as *mut Word
}

/// A page that has been cut into cells of one size.
pub(crate) struct Page {
    pub start: Word,
    pub cell_words: usize,
}

impl Page {
    /// Returns the addresses of the page's cells, free or not, in ascending order.
    pub fn cells(&self) -> impl DoubleEndedIterator<Item = Word> + ExactSizeIterator + use<> {
        let start = self.start;
        let cell_bytes = (self.cell_words * WORD_BYTES) as Word;
        (0..PAGE_WORDS / self.cell_words).map(move |index| start + index as Word * cell_bytes)
    }
}

/// Memory from the system allocator that is cut into pages.
struct Chunk {
    start: Word,
    layout: Layout,
}

/// The objects of one context. Generated code reads and writes the first two fields by their offsets.
#[repr(C)]
pub struct Heap {
    /// The first free cell of each size in words, or zero if there is none.
    pub free_lists: [Word; MAX_SMALL_WORDS + 1],
    /// The number of cells handed out so far. Generated code adds those that it allocates inline only
    /// if it was compiled to count them.
    pub allocations: u64,
    /// The pages in use.
    pub(crate) pages: Vec<Page>,
    /// The addresses of the pages that are not in use, and so can serve any size.
    pub(crate) spare_pages: Vec<Word>,
    /// The size in words of each large cell, by its address.
    pub(crate) large_cells: FxHashMap<Word, usize>,
    chunks: Vec<Chunk>,
    /// The objects that [`Self::destroy`] has yet to free. It is kept here so that its memory is reused.
    destroy_worklist: Vec<Word>,
    /// The size of the pages in use and of the large cells.
    pub(crate) used_bytes: usize,
    peak_bytes: usize,
    limit_bytes: usize,
}

impl Heap {
    pub fn new(limit_bytes: usize) -> Self {
        let mut heap = Self {
            free_lists: [NO_CELL; MAX_SMALL_WORDS + 1],
            allocations: 0,
            pages: Vec::new(),
            spare_pages: Vec::new(),
            large_cells: FxHashMap::default(),
            chunks: Vec::new(),
            destroy_worklist: Vec::new(),
            used_bytes: 0,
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

    /// Returns how many more bytes the limit allows.
    pub fn available_bytes(&self) -> usize {
        self.limit_bytes.saturating_sub(self.used_bytes)
    }

    /// Returns the most memory that the pages in use and the large cells have ever taken together.
    pub fn peak_bytes(&self) -> usize {
        self.peak_bytes
    }

    /// Counts the cells that are not free. This walks every free list.
    pub fn live_objects(&self) -> usize {
        let mut live_small_cells: usize = self.pages.iter().map(|page| page.cells().len()).sum();
        for mut cell in self.free_lists {
            while cell != NO_CELL {
                live_small_cells -= 1;
                // SAFETY: a cell on a free list holds a link.
                cell = unsafe { *free_link(cell) };
            }
        }
        live_small_cells + self.large_cells.len()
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

    /// Returns an uninitialised cell of a size that has no free list, or whose free list is empty.
    #[cold]
    fn allocate_slow(&mut self, words: usize) -> Result<Word, Fault> {
        if !has_free_list(words) {
            return self.allocate_large(words);
        }
        let page = Page { start: self.take_spare_page()?, cell_words: words };
        // The first cell is the result. The others are pushed last to first, to be popped in address order.
        let first_cell = page.start;
        for cell in page.cells().skip(1).rev() {
            // SAFETY: the cell lies in a page that nothing uses yet.
            unsafe { self.push_free(cell, words) };
        }
        self.pages.push(page);
        Ok(first_cell)
    }

    /// Counts one more page against the limit, and returns its address.
    fn take_spare_page(&mut self) -> Result<Word, Fault> {
        self.reserve(PAGE_BYTES)?;
        if self.spare_pages.is_empty()
            && let Err(fault) = self.add_chunk()
        {
            self.used_bytes -= PAGE_BYTES;
            return Err(fault);
        }
        Ok(self.spare_pages.pop().expect("a new chunk has at least one page"))
    }

    fn allocate_large(&mut self, words: usize) -> Result<Word, Fault> {
        let layout = Layout::array::<Word>(words).map_err(|_| Fault::Memory)?;
        self.reserve(layout.size())?;
        // SAFETY: a cell has a header, so the size is not zero.
        let memory = unsafe { alloc::alloc(layout) };
        if memory.is_null() {
            self.used_bytes -= layout.size();
            return Err(Fault::Memory);
        }
        advise_huge_pages(memory, layout.size());
        let cell = memory as usize as Word;
        self.large_cells.insert(cell, words);
        Ok(cell)
    }

    /// Counts more bytes as used, or fails if the limit does not allow them.
    fn reserve(&mut self, bytes: usize) -> Result<(), Fault> {
        if bytes > self.available_bytes() {
            return Err(Fault::Memory);
        }
        self.used_bytes += bytes;
        self.peak_bytes = self.peak_bytes.max(self.used_bytes);
        Ok(())
    }

    /// Adds the pages of a new chunk to the spare pages. Chunks start small and double in size, so
    /// that a small program touches little memory.
    fn add_chunk(&mut self) -> Result<(), Fault> {
        let size = FIRST_CHUNK_BYTES << self.chunks.len().min(MAX_CHUNK_DOUBLINGS);
        let alignment = if size >= HUGE_PAGE_BYTES { HUGE_PAGE_BYTES } else { CACHE_LINE_BYTES };
        let layout = Layout::from_size_align(size, alignment).map_err(|_| Fault::Memory)?;
        // SAFETY: the size is not zero.
        let memory = unsafe { alloc::alloc(layout) };
        if memory.is_null() {
            return Err(Fault::Memory);
        }
        advise_huge_pages(memory, size);
        let start = memory as usize as Word;
        self.chunks.push(Chunk { start, layout });
        let page_addresses = (0..size / PAGE_BYTES).map(|index| start + (index * PAGE_BYTES) as Word);
        self.spare_pages.extend(page_addresses.rev());
        Ok(())
    }

    /// Frees a cell without dropping what it points to.
    ///
    /// # Safety
    /// The cell belongs to this heap and has this size, and nothing refers to it.
    #[inline(always)]
    pub unsafe fn free_cell(&mut self, cell: Word, words: usize) {
        if has_free_list(words) {
            // SAFETY: a cell of this heap whose size has a free list lies in a page, and the caller has given it up.
            unsafe { self.push_free(cell, words) };
        } else {
            self.free_large(cell);
        }
    }

    /// Puts a small cell on its free list.
    ///
    /// # Safety
    /// The cell lies in a page of cells of this size, and nothing refers to it.
    #[inline(always)]
    pub(crate) unsafe fn push_free(&mut self, cell: Word, words: usize) {
        // SAFETY: nothing refers to the cell, so it may be overwritten.
        unsafe { *free_link(cell) = self.free_lists[words] };
        self.free_lists[words] = cell;
    }

    /// Returns a large cell to the system allocator.
    #[inline(never)]
    pub(crate) fn free_large(&mut self, cell: Word) {
        let words = self.large_cells.remove(&cell).expect("a large cell is freed only once");
        let bytes = words * WORD_BYTES;
        self.used_bytes -= bytes;
        // SAFETY: the table held the cell, so `allocate_large` allocated it with this layout.
        unsafe {
            let layout = Layout::from_size_align_unchecked(bytes, align_of::<Word>());
            alloc::dealloc(cell as usize as *mut u8, layout);
        }
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        let large_cells: Vec<Word> = self.large_cells.keys().copied().collect();
        for cell in large_cells {
            self.free_large(cell);
        }
        for chunk in &self.chunks {
            // SAFETY: `add_chunk` allocated the chunk with this layout.
            unsafe { alloc::dealloc(chunk.start as usize as *mut u8, chunk.layout) };
        }
    }
}

/// Asks Linux to back as much of a range as it can with huge pages. Without them, page faults take a
/// large part of the time of a program that builds a large value.
#[cfg(target_os = "linux")]
fn advise_huge_pages(start: *mut u8, bytes: usize) {
    let unaligned_bytes = start.align_offset(HUGE_PAGE_BYTES);
    if bytes >= unaligned_bytes.saturating_add(HUGE_PAGE_BYTES) {
        let huge_pages = (bytes - unaligned_bytes) / HUGE_PAGE_BYTES;
        // SAFETY: the range lies within the caller's allocation, and the advice changes no contents.
        unsafe { libc::madvise(start.add(unaligned_bytes).cast(), huge_pages * HUGE_PAGE_BYTES, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages(_start: *mut u8, _bytes: usize) {}
