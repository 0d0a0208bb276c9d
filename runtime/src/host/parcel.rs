//! Parcels: copies of values that belong to no heap, by which a value passes from one thread to another.
//!
//! Objects describe themselves, so copying needs no descriptor. A parcel holds a copy of each cell that the value
//! reaches, in preorder. A pointer in such a copy says only that a child follows. An object that is met again is a
//! *back reference*, so whatever the value shares is shared in the new heap too.
//!
//! ```text
//! value    let s = "good morning" in [s, s]
//! parcel   cons | "good morning", shared | cons | back reference to shared object 0
//! ```

use std::collections::hash_map::Entry;
use std::fmt;
use std::mem::MaybeUninit;

use rustc_hash::FxHashMap;

use super::{Store, Value};
use crate::failure::Fault;
use crate::heap::Heap;
use crate::layout::SlotValue;
use crate::object::{ARRAY_FIRST_ELEMENT_SLOT, Class, HEADER_WORDS, INFO_SHIFT, Object, Word, is_immediate};
use crate::types::{Type, TypeId};

/// A back reference is a lone header with this count, which no live object has. In place of an info it has the number
/// of shared objects that precede its target.
const BACK_REFERENCE_COUNT: u32 = 0;

/// A deep copy of a value, which any instance of the same image can import, any number of times.
pub struct Parcel {
    type_id: TypeId,
    /// What `type_id` stands for. It serves to catch an import into the wrong program.
    descriptor: Type,
    root: SlotValue,
    /// The cells and the back references. The spare room of a cell is uninitialised.
    words: Vec<MaybeUninit<Word>>,
}

impl Parcel {
    pub fn type_id(&self) -> TypeId {
        self.type_id
    }

    /// Returns the size of the parcel, which is about what the value takes in a heap.
    pub fn size_in_bytes(&self) -> usize {
        size_of_val(self.words.as_slice())
    }
}

impl fmt::Debug for Parcel {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Parcel({:?}, {} bytes)", self.descriptor, self.size_in_bytes())
    }
}

impl Store<'_> {
    /// Copies a value out of the heap. Its type must be one of the image's, and must contain no function, since a
    /// closure may hold descriptors that only this instance has.
    pub fn export(&mut self, value: &Value) -> Parcel {
        let type_id = value.type_id();
        assert!(!self.types().contains_function(type_id), "the value holds no closure");
        let root = self.context.host.handles.get(value);
        // SAFETY: the store owns a reference to the value, so it is live.
        let words = unsafe { copy_out(root) };
        Parcel { type_id, descriptor: self.types().get(type_id).clone(), root, words }
    }

    /// Builds the value of a parcel that an instance of the same image has exported. It fails only at the memory limit.
    pub fn import(&mut self, parcel: &Parcel) -> Result<Value, Fault> {
        assert!(*self.types().get(parcel.type_id) == parcel.descriptor, "the parcel comes from the same image");
        match copy_in(&mut self.context.heap, parcel) {
            // SAFETY: the word is a new copy of a value of the type.
            Ok(word) => Ok(unsafe { self.adopt(parcel.type_id, word) }),
            Err(fault) => {
                // No root reaches the objects that were built, so a recovery frees them without following their slots.
                self.context.host.needs_recovery = true;
                Err(fault)
            }
        }
    }
}

fn is_pointer(value: SlotValue) -> bool {
    value.is_counted && !is_immediate(value.word)
}

/// Returns the words of a value's parcel.
///
/// # Safety
/// The value is live.
unsafe fn copy_out(mut root: SlotValue) -> Vec<MaybeUninit<Word>> {
    let mut words = Vec::new();
    let mut shared_numbers: FxHashMap<Object, u32> = FxHashMap::default();
    let mut pending_slots = if is_pointer(root) { vec![&raw mut root.word] } else { Vec::new() };
    while let Some(slot) = pending_slots.pop() {
        // SAFETY: each pending slot points to a live object. Only the copy of its cell is written.
        unsafe {
            let object = Object::from_word(*slot);
            if !object.is_unique() {
                // A heap holds fewer than 2^32 objects.
                let next_number = shared_numbers.len() as u32;
                match shared_numbers.entry(object) {
                    Entry::Occupied(entry) => {
                        words.push(MaybeUninit::new(Word::from(*entry.get()) << INFO_SHIFT));
                        continue;
                    }
                    Entry::Vacant(entry) => entry.insert(next_number),
                };
            }

            let start = words.len();
            words.extend_from_slice(std::slice::from_raw_parts(object.header().cast(), object.cell_words()));
            if is_extended_text(object) {
                // The copy holds the offset of the bytes in place of their address.
                let copy = Object::from_word(words.as_mut_ptr().add(start) as Word);
                (*copy.extended_cell()).bytes = object.text_bytes().wrapping_sub(holder_of_bytes(object));
            }
            push_pointer_slots(object, &mut pending_slots);
        }
    }
    words
}

/// Builds the objects of a parcel, and returns the word of its value, which the caller owns.
fn copy_in(heap: &mut Heap, parcel: &Parcel) -> Result<Word, Fault> {
    let mut root = parcel.root.word;
    let mut pending_slots = if is_pointer(parcel.root) { vec![&raw mut root] } else { Vec::new() };
    let mut shared_objects: Vec<Object> = Vec::new();
    let mut extended_texts = Vec::new();
    let mut next_word = parcel.words.as_ptr();
    // SAFETY: this walk takes the steps that `copy_out` took, so the parcel has a cell or a back reference for each
    // pending slot. Each new object is as large as the cell that it is filled from, and the parcel is only read.
    unsafe {
        while let Some(slot) = pending_slots.pop() {
            let cell = Object::from_word(next_word as Word);
            if (*cell.header()).count == BACK_REFERENCE_COUNT {
                let object = shared_objects[cell.info().0 as usize];
                object.add_references(1);
                *slot = object.word();
                next_word = next_word.add(HEADER_WORDS);
                continue;
            }

            let words = cell.cell_words();
            let object = heap.allocate(words, cell.info())?;
            object.slot(0).copy_from_nonoverlapping(cell.slot(0), words - HEADER_WORDS);
            *slot = object.word();
            next_word = next_word.add(words);
            if !cell.is_unique() {
                shared_objects.push(object);
            }
            if is_extended_text(object) {
                extended_texts.push(object);
            }
            push_pointer_slots(object, &mut pending_slots);
        }

        // The owner of a slice is built after the slice, so the offsets become addresses only now.
        for text in extended_texts {
            (*text.extended_cell()).bytes = text.text_bytes().wrapping_add(holder_of_bytes(text));
        }
    }
    Ok(root)
}

/// # Safety
/// The object has a header.
#[inline(always)]
unsafe fn is_extended_text(object: Object) -> bool {
    // SAFETY: the object has a header.
    let info = unsafe { object.info() };
    info.class() == Class::Text && info.is_extended()
}

/// Returns the address of the cell in which the bytes of a text lie: that of its owner, or else its own.
///
/// # Safety
/// The object is an extended text.
unsafe fn holder_of_bytes(text: Object) -> usize {
    // SAFETY: an extended text has this field.
    let owner = unsafe { (*text.extended_cell()).owner };
    let holder = if is_immediate(owner) { text.word() } else { owner };
    holder as usize
}

/// Pushes the address of each of an object's slots that holds a pointer, from the last to the first. It follows none.
///
/// # Safety
/// The object's cell is filled.
#[inline(always)]
unsafe fn push_pointer_slots(object: Object, slots: &mut Vec<*mut Word>) {
    // SAFETY: the class says which layout the cell has, and only counted slots are read.
    unsafe {
        let mut push_if_pointer = |slot: *mut Word| {
            if !is_immediate(*slot) {
                slots.push(slot);
            }
        };
        let info = object.info();
        match info.class() {
            Class::Narrow | Class::Wide => {
                for slot in (0..info.slot_count()).rev() {
                    if object.is_counted(slot) {
                        push_if_pointer(object.slot(slot));
                    }
                }
            }
            Class::Array if info.has_counted_elements() => {
                for index in (0..object.array_length()).rev() {
                    push_if_pointer(object.slot(ARRAY_FIRST_ELEMENT_SLOT + index));
                }
            }
            Class::Text if info.has_text_children() => {
                push_if_pointer(&raw mut (*object.extended_cell()).owner);
                push_if_pointer(&raw mut (*object.extended_cell()).index);
            }
            Class::Array | Class::Text => {}
        }
    }
}

#[cfg(test)]
mod tests;
