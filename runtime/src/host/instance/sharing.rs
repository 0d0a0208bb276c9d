//! Makes the items of a long list share their small parts that are equal.
//!
//! Most fields of real events take few values, such as the codes of airports. A cache remembers objects of earlier
//! items, and a new object that equals one of them is freed in its favour. Children come before their parent, so two
//! blocks are equal if their words are.
//!
//! ```text
//! before   {origin: ─► "DTW"}   {origin: ─► "DTW"}        four objects
//! after    {origin: ─► "DTW"} ◄─┘                         two objects
//! ```

use std::hash::BuildHasher;
use std::slice;

use rustc_hash::FxBuildHasher;

use crate::heap::Heap;
use crate::object::text::MAX_PLAIN_STRING_BYTES;
use crate::object::{Class, NIL, Object, WORD_BYTES, Word, is_immediate};

/// The number of objects that the cache remembers.
const CACHE_ENTRIES: usize = 1 << 13;
/// The parts of an item that lie deeper than this are left as they are, which bounds the recursion.
const MAX_DEPTH: usize = 8;

/// Objects that were met recently, by their hashes. The cache owns no references.
pub(super) struct RecentObjects {
    entries: Vec<Entry>,
}

#[derive(Clone, Copy)]
struct Entry {
    hash: u64,
    /// The object, or [`NIL`] if the entry is vacant.
    object: Word,
}

impl RecentObjects {
    pub fn new() -> Self {
        Self { entries: vec![Entry { hash: 0, object: NIL }; CACHE_ENTRIES] }
    }

    /// Replaces the value in a slot, or else its parts, with equal objects that were met before.
    ///
    /// # Safety
    /// The slot owns a counted value. All the values that were passed before are still alive and unchanged.
    pub unsafe fn share(&mut self, heap: &mut Heap, slot: *mut Word) {
        // SAFETY: the caller's promise is the same.
        unsafe { self.share_at_depth(heap, slot, 0) };
    }

    /// Does the work of [`Self::share`], and returns whether an earlier object may hold the slot's value too.
    unsafe fn share_at_depth(&mut self, heap: &mut Heap, slot: *mut Word, depth: usize) -> bool {
        // SAFETY: the slot holds an immediate or a live object. A block is changed only if it is unique, and a slot
        // only gets an equal value.
        unsafe {
            if is_immediate(*slot) || !Object::from_word(*slot).is_unique() {
                return true;
            }
            let object = Object::from_word(*slot);
            let info = object.info();
            let may_have_equal = match info.class() {
                Class::Text => !info.is_extended() && object.text().len() <= MAX_PLAIN_STRING_BYTES,
                Class::Narrow if depth < MAX_DEPTH => {
                    let mut are_children_known = true;
                    for index in 0..info.slot_count() {
                        if object.is_counted(index) {
                            are_children_known &= self.share_at_depth(heap, object.slot(index), depth + 1);
                        }
                    }
                    are_children_known
                }
                Class::Narrow | Class::Wide | Class::Array => false,
            };
            if may_have_equal && let Some(equal) = self.find_or_remember(object) {
                equal.add_references(1);
                *slot = equal.word();
                heap.destroy(object);
                return true;
            }
            false
        }
    }

    /// Returns a remembered object that equals this one. If there is none, this one is remembered.
    ///
    /// # Safety
    /// The object and those that are remembered are live texts or narrow blocks.
    unsafe fn find_or_remember(&mut self, object: Object) -> Option<Object> {
        // SAFETY: an entry that is not vacant holds a live object.
        unsafe {
            let hash = FxBuildHasher.hash_one((object.info().0, content(object)));
            let entry = &mut self.entries[hash as usize % CACHE_ENTRIES];
            if entry.hash == hash && entry.object != NIL {
                let earlier = Object::from_word(entry.object);
                if earlier.info() == object.info() && content(earlier) == content(object) {
                    return Some(earlier);
                }
            }
            *entry = Entry { hash, object: object.word() };
            None
        }
    }
}

/// Returns the bytes that tell an object from others with the same info. For a text they include its lengths.
///
/// # Safety
/// The object is a plain text or a narrow block, and outlives the result unchanged.
unsafe fn content<'a>(object: Object) -> &'a [u8] {
    // SAFETY: either kind of object has these initialised bytes after its header.
    unsafe {
        let info = object.info();
        let length =
            if info.class() == Class::Text { WORD_BYTES + object.text().len() } else { info.slot_count() * WORD_BYTES };
        slice::from_raw_parts(object.slot(0).cast(), length)
    }
}
