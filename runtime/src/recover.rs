//! Recovery after a failure.
//!
//! A failure abandons the stack, and with it the references that its frames owned, so generated
//! code needs no error checks after calls and no clean-up paths. What remains is sound but
//! over-counted. Tracing from the roots gives every count its exact value and frees the rest.

use crate::heap::{Heap, PAGE_WORDS};
use crate::object::{Object, Word, is_immediate};

impl Heap {
    /// Takes time in proportion to the size of the heap.
    ///
    /// # Safety
    /// No code is running, and `roots` has one word for each reference held outside the heap.
    /// Each is an immediate or a whole object of this heap.
    pub unsafe fn recover(&mut self, roots: impl IntoIterator<Item = Word>) {
        let cells = self.pages.iter().flat_map(|page| page.cells()).chain(self.large.keys().copied());
        // SAFETY: every cell has room for a header. This breaks the free lists, which `sweep` rebuilds.
        cells.for_each(|cell| unsafe { *count(cell) = 0 });
        let mut unvisited: Vec<Object> = Vec::new();
        let refer = |object: Object, unvisited: &mut Vec<Object>| {
            // SAFETY: what a root reaches is a whole object.
            let count = unsafe { &mut *count(object.word()) };
            *count += 1;
            if *count == 1 {
                unvisited.push(object);
            }
        };
        for root in roots.into_iter().filter(|&root| !is_immediate(root)) {
            // SAFETY: as the caller promises.
            refer(unsafe { Object::from_word(root) }, &mut unvisited);
        }
        while let Some(object) = unvisited.pop() {
            // SAFETY: what a root reaches is a whole object.
            unsafe { object.for_each_child(|child| refer(child, &mut unvisited)) };
        }
        self.sweep();
    }

    /// Frees each cell whose count is zero. An empty page can then serve any size.
    fn sweep(&mut self) {
        // SAFETY: every cell has room for a header.
        let is_dead = |cell: &Word| unsafe { *count(*cell) == 0 };
        self.free.fill(0);
        for page in std::mem::take(&mut self.pages) {
            if page.cells().all(|cell| is_dead(&cell)) {
                self.spare_pages.push(page.start);
                self.bytes -= PAGE_WORDS * 8;
                continue;
            }
            for cell in page.cells().rev().filter(is_dead) {
                // SAFETY: no root reaches the cell.
                unsafe { self.push_free(cell, page.cell_words) };
            }
            self.pages.push(page);
        }
        let dead: Vec<Word> = self.large.keys().copied().filter(is_dead).collect();
        dead.into_iter().for_each(|cell| self.free_large(cell));
    }
}

/// The count is the first field of a header.
fn count(cell: Word) -> *mut u32 {
    cell as usize as *mut u32
}
