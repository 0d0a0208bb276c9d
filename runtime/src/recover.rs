//! Recovery of memory after a failure.
//!
//! A failure abandons the stack, and with it the references that its frames owned. That is why
//! generated code needs no error checks after calls and no clean-up paths. The heap is left sound, but
//! some counts are too high. Recovery is a tracing collection: it zeroes all counts, counts the
//! references that can be reached from the roots, and frees the cells whose count is still zero.
//!
//! ```text
//! before                                            after
//! global ──────────► a (count 2)                    global ─► a (count 1)
//!                    ▲
//! abandoned frame ─► b (count 1)                    b is free
//! ```

use crate::heap::Heap;
use crate::object::{COUNT_OFFSET, Object, Word, is_immediate};

impl Heap {
    /// Gives every reachable object its exact count, and frees all other cells. It takes time in
    /// proportion to the size of the heap.
    ///
    /// # Safety
    /// No code is running, and `roots` has one word for each reference from outside the heap.
    /// Each is an immediate or a fully initialised object of this heap.
    pub unsafe fn recover(&mut self, roots: impl IntoIterator<Item = Word>) {
        // SAFETY: every cell has room for a header. Zeroing the counts overwrites the links of the free lists, which
        // the sweep empties. A cell whose count is still zero then is free already, or is reached from no root.
        unsafe {
            self.for_each_cell(|cell| *count_address(cell) = 0);
            count_reachable(roots.into_iter().chain([self.empty_text]));
            self.sweep(|cell| *count_address(cell) == 0);
        }
    }
}

/// Counts the references from the roots, and from every object that they reach.
///
/// # Safety
/// Each root is an immediate or a fully initialised object, and all counts are zero.
unsafe fn count_reachable(roots: impl IntoIterator<Item = Word>) {
    let mut worklist: Vec<Object> = Vec::new();
    for root in roots {
        if !is_immediate(root) {
            // SAFETY: a root that is not an immediate is an object.
            unsafe { count_reference(Object::from_word(root), &mut worklist) };
        }
    }
    while let Some(object) = worklist.pop() {
        // SAFETY: whatever a root reaches is a fully initialised object.
        unsafe { object.for_each_child(|child| count_reference(child, &mut worklist)) };
    }
}

/// Counts one reference to an object. The first one also puts it on the worklist.
///
/// # Safety
/// The object's cell has not been freed.
#[inline]
unsafe fn count_reference(object: Object, worklist: &mut Vec<Object>) {
    // SAFETY: a cell that has not been freed has a header.
    unsafe {
        object.add_references(1);
        if object.is_unique() {
            worklist.push(object);
        }
    }
}

/// Returns the address of the count in a cell, which may be free.
#[inline]
fn count_address(cell: Word) -> *mut u32 {
    (cell as usize + COUNT_OFFSET as usize) as *mut u32
}
