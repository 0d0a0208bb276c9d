//! Allocation and reference counting.
//!
//! Cells of up to [`MAX_SMALL_WORDS`] come from one free list for each size, which generated code
//! pops and pushes inline; a free cell's first word links to the next. Larger cells come from the
//! system allocator.

use std::alloc::{self, Layout};

use rustc_hash::FxHashMap;

use crate::failure::Fault;
use crate::object::{ARRAY_CAPACITY, ARRAY_ELEMENTS, ARRAY_LENGTH, Class, Header, Info, Object, Word};
use crate::object::{MAX_NARROW_SLOTS, block_words, dup, is_immediate};

pub const MAX_SMALL_WORDS: usize = 72;
/// No more memory than this is used, so that a count of 32 bits cannot overflow.
pub const MAX_HEAP_BYTES: u64 = 28 << 30;
pub const MAX_TEXT_BYTES: usize = u32::MAX as usize - 7;

pub(crate) const PAGE_WORDS: usize = 2048;
const PAGE_BYTES: usize = PAGE_WORDS * 8;
const FIRST_CHUNK_BYTES: usize = 16 * PAGE_BYTES;
const HUGE_PAGE_BYTES: usize = 2 << 20;

/// Whether cells of this many words come from a free list.
pub const fn has_free_list(words: usize) -> bool {
    words <= MAX_SMALL_WORDS && !cfg!(feature = "system-heap")
}

/// A page of cells of one size.
pub(crate) struct Page {
    pub start: Word,
    pub cell_words: usize,
}

impl Page {
    pub fn cells(&self) -> impl DoubleEndedIterator<Item = Word> + ExactSizeIterator + use<> {
        let (start, bytes) = (self.start, self.cell_words as Word * 8);
        (0..PAGE_WORDS / self.cell_words).map(move |cell| start + cell as Word * bytes)
    }
}

#[repr(C)]
pub struct Heap {
    /// The first free cell of each size in words, or zero.
    pub free: [Word; MAX_SMALL_WORDS + 1],
    /// Cells handed out so far. Native code counts its own only when compiled to.
    pub allocations: u64,
    pub(crate) pages: Vec<Page>,
    pub(crate) spare_pages: Vec<Word>,
    /// The size in words of each large cell, by address.
    pub(crate) large: FxHashMap<Word, usize>,
    chunks: Vec<(Word, Layout)>,
    dying: Vec<Word>,
    pub(crate) bytes: usize,
    peak_bytes: usize,
    limit: usize,
}

impl Heap {
    pub fn new(limit: usize) -> Self {
        let mut heap = Self {
            free: [0; MAX_SMALL_WORDS + 1],
            allocations: 0,
            pages: Vec::new(),
            spare_pages: Vec::new(),
            large: FxHashMap::default(),
            chunks: Vec::new(),
            dying: Vec::new(),
            bytes: 0,
            peak_bytes: 0,
            limit: 0,
        };
        heap.set_limit(limit);
        heap
    }

    pub fn set_limit(&mut self, bytes: usize) {
        self.limit = (bytes as u64).min(MAX_HEAP_BYTES) as usize;
    }

    /// How many more bytes the limit allows.
    pub fn room(&self) -> usize {
        self.limit.saturating_sub(self.bytes)
    }

    /// The most memory that pages in use and large cells have taken.
    pub fn peak_bytes(&self) -> usize {
        self.peak_bytes
    }

    /// The number of cells that are not free. It walks the free lists.
    pub fn live_objects(&self) -> usize {
        let mut live: usize = self.pages.iter().map(|page| page.cells().len()).sum();
        for mut cell in self.free {
            while cell != 0 {
                live -= 1;
                // SAFETY: a free cell's first word is its link.
                cell = unsafe { *(cell as usize as *const Word) };
            }
        }
        live + self.large.len()
    }

    /// A cell with one reference and nothing after its header.
    #[inline(always)]
    pub fn allocate(&mut self, words: usize, info: Info) -> Result<Object, Fault> {
        let cell = match self.free.get(words) {
            Some(&cell) if cell != 0 => {
                // SAFETY: a free cell's first word is its link.
                self.free[words] = unsafe { *(cell as usize as *const Word) };
                cell
            }
            _ => self.fresh_cell(words)?,
        };
        self.allocations += 1;
        // SAFETY: the cell is ours and holds at least a header.
        unsafe {
            let object = Object::from_word(cell);
            object.header().write(Header { count: 1, info });
            Ok(object)
        }
    }

    /// A block whose slots are yet to be set and marked.
    #[inline]
    pub fn allocate_block(&mut self, tag: u32, slots: usize) -> Result<Object, Fault> {
        let words = block_words(slots);
        let block = self.allocate(words, Info::block(tag, slots))?;
        if slots > MAX_NARROW_SLOTS {
            // SAFETY: the bitmap lies within the cell.
            unsafe { block.slot(slots).write_bytes(0, words - 1 - slots) };
        }
        Ok(block)
    }

    /// An empty text with room for at least `capacity` bytes.
    #[inline]
    pub fn allocate_text(&mut self, capacity: usize, ascii: bool) -> Result<Object, Fault> {
        if capacity > MAX_TEXT_BYTES {
            return Err(Fault::Memory);
        }
        let words = capacity.div_ceil(8);
        let text = self.allocate(2 + words, Info::text(ascii))?;
        // SAFETY: the size lies within the cell.
        unsafe { *text.text_size() = [0, words as u32 * 8] };
        Ok(text)
    }

    #[inline]
    pub fn new_text(&mut self, content: &str) -> Result<Object, Fault> {
        let text = self.allocate_text(content.len(), content.is_ascii())?;
        // SAFETY: the text has room for the content.
        unsafe {
            text.text_bytes().copy_from_nonoverlapping(content.as_ptr(), content.len());
            (*text.text_size())[0] = content.len() as u32;
        }
        Ok(text)
    }

    /// An array whose `length` elements are yet to be set.
    pub fn allocate_array(&mut self, length: usize, capacity: usize, counted: bool) -> Result<Object, Fault> {
        let capacity = capacity.max(length);
        let array = self.allocate(capacity.saturating_add(1 + ARRAY_ELEMENTS), Info::array(counted))?;
        // SAFETY: both slots lie within the cell.
        unsafe {
            array.set(ARRAY_LENGTH, length as Word);
            array.set(ARRAY_CAPACITY, capacity as Word);
        }
        Ok(array)
    }

    /// An uninitialised, uncounted cell, for when the free list is empty or the size is large.
    #[cold]
    pub fn fresh_cell(&mut self, words: usize) -> Result<Word, Fault> {
        if !has_free_list(words) {
            return self.large_cell(words);
        }
        self.reserve(PAGE_BYTES)?;
        if self.spare_pages.is_empty() {
            self.add_chunk().inspect_err(|_| self.bytes -= PAGE_BYTES)?;
        }
        let start = self.spare_pages.pop().expect("a chunk has pages");
        let page = Page { start, cell_words: words };
        for cell in page.cells().skip(1).rev() {
            // SAFETY: the cell lies in a page that nothing uses.
            unsafe { self.push_free(cell, words) };
        }
        self.pages.push(page);
        Ok(start)
    }

    fn large_cell(&mut self, words: usize) -> Result<Word, Fault> {
        let layout = Layout::array::<Word>(words).map_err(|_| Fault::Memory)?;
        self.reserve(layout.size())?;
        // SAFETY: a cell has a header, so the size is not zero.
        let cell = unsafe { alloc::alloc(layout) };
        if cell.is_null() {
            self.bytes -= layout.size();
            return Err(Fault::Memory);
        }
        advise_huge_pages(cell, layout.size());
        self.large.insert(cell as usize as Word, words);
        Ok(cell as usize as Word)
    }

    fn reserve(&mut self, bytes: usize) -> Result<(), Fault> {
        if bytes > self.room() {
            return Err(Fault::Memory);
        }
        self.bytes += bytes;
        self.peak_bytes = self.peak_bytes.max(self.bytes);
        Ok(())
    }

    /// Chunks double in size, so that a small program touches little memory.
    fn add_chunk(&mut self) -> Result<(), Fault> {
        let size = FIRST_CHUNK_BYTES << self.chunks.len().min(7);
        let align = if size >= HUGE_PAGE_BYTES { HUGE_PAGE_BYTES } else { 64 };
        let layout = Layout::from_size_align(size, align).map_err(|_| Fault::Memory)?;
        // SAFETY: the size is not zero.
        let chunk = unsafe { alloc::alloc(layout) };
        if chunk.is_null() {
            return Err(Fault::Memory);
        }
        advise_huge_pages(chunk, size);
        let start = chunk as usize as Word;
        self.chunks.push((start, layout));
        self.spare_pages.extend((0..size / PAGE_BYTES).rev().map(|page| start + (page * PAGE_BYTES) as Word));
        Ok(())
    }

    /// # Safety
    /// The cell lies in a page of cells of this size, and nothing refers to it.
    #[inline(always)]
    pub(crate) unsafe fn push_free(&mut self, cell: Word, words: usize) {
        // SAFETY: the cell is ours to write.
        unsafe { *(cell as usize as *mut Word) = self.free[words] };
        self.free[words] = cell;
    }

    /// Frees a cell without looking at what it holds.
    ///
    /// # Safety
    /// The cell is this heap's, has this size, and nothing refers to it.
    #[inline(always)]
    pub unsafe fn free_cell(&mut self, cell: Word, words: usize) {
        if !has_free_list(words) {
            self.free_large(cell);
        } else {
            // SAFETY: as the caller promises.
            unsafe { self.push_free(cell, words) };
        }
    }

    #[inline(never)]
    pub(crate) fn free_large(&mut self, cell: Word) {
        let words = self.large.remove(&cell).expect("a large cell is freed once");
        self.bytes -= words * 8;
        // SAFETY: the table held the cell, so it was allocated with this layout.
        unsafe {
            alloc::dealloc(cell as usize as *mut u8, Layout::from_size_align_unchecked(words * 8, align_of::<Word>()))
        };
    }

    /// Gives up a reference.
    ///
    /// # Safety
    /// `word` is an immediate, or a reference that the caller owns to an object of this heap.
    #[inline(always)]
    pub unsafe fn drop(&mut self, word: Word) {
        if is_immediate(word) {
            return;
        }
        // SAFETY: the object is alive until its last reference goes.
        unsafe {
            let object = Object::from_word(word);
            if object.is_unique() {
                self.destroy(object);
            } else {
                (*object.header()).count -= 1;
            }
        }
    }

    /// Frees an object and all that only it keeps alive, without recursion.
    ///
    /// # Safety
    /// The caller owns the only reference to the object.
    pub unsafe fn destroy(&mut self, mut object: Object) {
        loop {
            let mut next: Option<Object> = None;
            // SAFETY: the object is whole until its cell is freed, and it owns its children.
            unsafe {
                object.for_each_child(|child| {
                    if !child.is_unique() {
                        (*child.header()).count -= 1;
                    } else if let Some(waiting) = next.replace(child) {
                        self.dying.push(waiting.word());
                    }
                });
                self.free_cell(object.word(), object.words());
                match next.or_else(|| self.dying.pop().map(|word| Object::from_word(word))) {
                    Some(dying) => object = dying,
                    None => return,
                }
            }
        }
    }

    /// Trades a reference to a shared block or array for the only reference to a copy.
    ///
    /// # Safety
    /// The caller owns one of several references to the object.
    pub unsafe fn copy_shared(&mut self, object: Object) -> Result<Object, Fault> {
        // SAFETY: the copy is as large as what is copied into it, and the original stays alive.
        unsafe {
            let info = object.info();
            let words = match info.class() {
                Class::Array => 1 + ARRAY_ELEMENTS + object.elements().len(),
                _ => object.words(),
            };
            let copy = self.allocate(words, info)?;
            copy.slot(0).copy_from_nonoverlapping(object.slot(0), words - 1);
            if info.class() == Class::Array {
                copy.set(ARRAY_CAPACITY, object.get(ARRAY_LENGTH));
            }
            copy.for_each_child(|child| dup(child.word()));
            (*object.header()).count -= 1;
            Ok(copy)
        }
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        let large: Vec<Word> = self.large.keys().copied().collect();
        large.into_iter().for_each(|cell| self.free_large(cell));
        for &(chunk, layout) in &self.chunks {
            // SAFETY: the chunk was allocated with this layout.
            unsafe { alloc::dealloc(chunk as usize as *mut u8, layout) };
        }
    }
}

/// Page faults are a large part of the time of a program that builds a large value.
#[cfg(target_os = "linux")]
fn advise_huge_pages(start: *mut u8, bytes: usize) {
    let skipped = start.align_offset(HUGE_PAGE_BYTES);
    if bytes >= skipped.saturating_add(HUGE_PAGE_BYTES) {
        let whole = (bytes - skipped) / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES;
        // SAFETY: the range is ours, and the advice changes no contents.
        unsafe { libc::madvise(start.add(skipped).cast(), whole, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages(_start: *mut u8, _bytes: usize) {}
