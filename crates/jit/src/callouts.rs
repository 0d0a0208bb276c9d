//! The slow paths of generated code. Each takes the context and two words.
//!
//! Code reaches most of them through a stub that preserves every register, so that a rare call does
//! not make the register allocator spill in the loop around it. Such a stub has no result, so they
//! leave theirs in the context.

use rekind_runtime::object::Info;
use rekind_runtime::{Context, Fault, Object, Site, Word, vector};

use crate::stack::escape;

type Function = unsafe extern "C" fn(&mut Context, Word, Word);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callout {
    /// A cell of so many words, and a site.
    Allocate,
    /// A cell, and its size in words.
    Free,
    /// An object whose count has gone to zero.
    Destroy,
    /// An immediate or an object.
    Drop,
    /// A shared object, and a site.
    CopyShared,
    /// An array, and a site.
    Grow,
    /// Two texts, whose order it gives as -1, 0 or 1.
    CompareTexts,
    /// A site times 256 plus a [`Trouble`]. It does not return.
    Fail,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Trouble {
    Overflow,
    DivisionByZero,
    Stack,
    Fuel,
    /// A native function has noted its fault.
    Native,
}

impl Callout {
    pub fn address(self) -> i64 {
        let function: Function = match self {
            Self::Allocate => allocate,
            Self::Free => free,
            Self::Destroy => destroy,
            Self::Drop => drop,
            Self::CopyShared => copy_shared,
            Self::Grow => grow,
            Self::CompareTexts => compare_texts,
            Self::Fail => fail,
        };
        function as usize as i64
    }
}

/// # Safety
/// As for [`escape`].
unsafe fn deliver(context: &mut Context, result: Result<Object, Fault>, site: Word) {
    match result {
        Ok(object) => context.result = object.word(),
        // SAFETY: the fault moves into the failure, and nothing else is owned here.
        Err(fault) => unsafe { escape(context, context.failure(fault, Site(site as u32))) },
    }
}

unsafe extern "C" fn allocate(context: &mut Context, words: Word, site: Word) {
    let cell = context.heap.allocate(words as usize, Info(0));
    // SAFETY: generated code is running.
    unsafe { deliver(context, cell, site) }
}

unsafe extern "C" fn free(context: &mut Context, cell: Word, words: Word) {
    // SAFETY: generated code frees a cell of this size that it owns.
    unsafe { context.heap.free_cell(cell, words as usize) }
}

unsafe extern "C" fn destroy(context: &mut Context, object: Word, _: Word) {
    // SAFETY: generated code has given up the last reference.
    unsafe { context.heap.destroy(Object::from_word(object)) }
}

unsafe extern "C" fn drop(context: &mut Context, word: Word, _: Word) {
    // SAFETY: generated code owns the reference.
    unsafe { context.heap.drop(word) }
}

unsafe extern "C" fn copy_shared(context: &mut Context, object: Word, site: Word) {
    // SAFETY: generated code is running, and owns one of several references.
    unsafe {
        let copy = context.heap.copy_shared(Object::from_word(object));
        deliver(context, copy, site);
    }
}

unsafe extern "C" fn grow(context: &mut Context, array: Word, site: Word) {
    // SAFETY: generated code is running, and owns a reference to the array.
    unsafe {
        let grown = vector::grow_array(&mut context.heap, Object::from_word(array));
        deliver(context, grown, site);
    }
}

unsafe extern "C" fn compare_texts(context: &mut Context, a: Word, b: Word) {
    // SAFETY: generated code passes two live texts.
    context.result = unsafe { Object::from_word(a).text().cmp(Object::from_word(b).text()) } as i64 as Word;
}

unsafe extern "C" fn fail(context: &mut Context, packed: Word, _: Word) {
    let (site, trouble) = (Site((packed >> 8) as u32), packed & 0xff);
    let failure = match trouble {
        _ if trouble == Trouble::Overflow as Word => context.failure(Fault::Overflow, site),
        _ if trouble == Trouble::DivisionByZero as Word => context.failure(Fault::DivisionByZero, site),
        _ if trouble == Trouble::Stack as Word => context.failure(Fault::Stack, site),
        _ if trouble == Trouble::Fuel as Word => context.failure(Fault::Fuel, site),
        _ => context.take_failure(site),
    };
    // SAFETY: generated code is running.
    unsafe { escape(context, failure) }
}
