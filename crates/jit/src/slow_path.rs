//! The slow paths: Rust functions that handle the rare cases of what generated code does inline.
//!
//! Each takes the context and two words, and ignores those that it does not need. Generated code
//! calls it through a [stub](crate::stubs) that preserves every register. Such a stub cannot return a
//! value, so a slow path leaves its result in the context's `slow_path_result`. A slow path that fails
//! does not return.

use rekind_runtime::object::Info;
use rekind_runtime::{Context, Fault, Object, Site, Word, builtin};

use crate::stack::abandon_call;
use crate::trap::Trap;

type SlowPathFn = unsafe extern "C" fn(&mut Context, Word, Word);

/// Names a slow path. The comment on each variant gives its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SlowPath {
    /// `(words, site)`: allocates a cell of that size. The caller writes its header.
    Allocate,
    /// `(cell, words)`: frees a cell of that size, without dropping what it points to.
    Free,
    /// `(object)`: frees an object whose count has gone to zero, and everything that only it keeps alive.
    Destroy,
    /// `(word)`: drops an immediate or a reference to an object.
    Drop,
    /// `(object, site)`: drops a reference to a shared object, and gives a unique copy of it.
    CopyShared,
    /// `(array, site)`: gives a unique array with one more element.
    GrowArray,
    /// `(left, right)`: gives the order of two strings as -1, 0 or 1. Neither is short.
    CompareTexts,
    /// `(position, string)`: gives the character at a position as a short string, which is empty if there is none.
    CharacterAt,
    /// `()`: sets aside the free lists that have become scattered.
    CheckFreeLists,
    /// `(trap)`: fails with a packed [`Trap`].
    Trap,
}

impl SlowPath {
    /// Returns the address of the Rust function.
    pub fn address(self) -> i64 {
        let function: SlowPathFn = match self {
            Self::Allocate => allocate,
            Self::Free => free,
            Self::Destroy => destroy,
            Self::Drop => drop,
            Self::CopyShared => copy_shared,
            Self::GrowArray => grow_array,
            Self::CompareTexts => compare_texts,
            Self::CharacterAt => character_at,
            Self::CheckFreeLists => check_free_lists,
            Self::Trap => trap,
        };
        function as usize as i64
    }
}

/// Leaves an object in the context as the slow path's result, or else fails at `site`.
///
/// # Safety
/// Generated code is running in the context, and the calling slow path owns nothing that needs dropping.
unsafe fn return_or_fail(context: &mut Context, result: Result<Object, Fault>, site: Word) {
    match result {
        Ok(object) => context.slow_path_result = object.word(),
        Err(fault) => {
            let failure = context.failure(fault, Site(site as u32));
            // SAFETY: the fault has moved into the failure, and this frame owns nothing else.
            unsafe { abandon_call(context, failure) }
        }
    }
}

unsafe extern "C" fn allocate(context: &mut Context, words: Word, site: Word) {
    let placeholder_info = Info(0);
    let cell = context.heap.allocate(words as usize, placeholder_info);
    // SAFETY: only generated code calls a slow path.
    unsafe { return_or_fail(context, cell, site) }
}

unsafe extern "C" fn free(context: &mut Context, cell: Word, words: Word) {
    // SAFETY: generated code passes a cell of this size that it owns.
    unsafe { context.heap.free_cell(cell, words as usize) }
}

unsafe extern "C" fn destroy(context: &mut Context, object: Word, _: Word) {
    // SAFETY: generated code has just dropped the last reference to the object.
    unsafe { context.heap.destroy(Object::from_word(object)) }
}

unsafe extern "C" fn drop(context: &mut Context, word: Word, _: Word) {
    // SAFETY: generated code passes an immediate, or a reference that it owns.
    unsafe { context.heap.drop(word) }
}

unsafe extern "C" fn copy_shared(context: &mut Context, object: Word, site: Word) {
    // SAFETY: only generated code calls a slow path, and it owns one of several references to the object.
    unsafe {
        let copy = context.copy_shared(Object::from_word(object));
        return_or_fail(context, copy, site);
    }
}

unsafe extern "C" fn grow_array(context: &mut Context, array: Word, site: Word) {
    // SAFETY: only generated code calls a slow path, and it owns a reference to the array.
    unsafe {
        let grown = builtin::grow_array(context, Object::from_word(array));
        return_or_fail(context, grown, site);
    }
}

unsafe extern "C" fn compare_texts(context: &mut Context, left: Word, right: Word) {
    // SAFETY: generated code passes two live texts.
    let order = unsafe { context.compare_strings(Object::from_word(left).text(), Object::from_word(right).text()) };
    context.slow_path_result = order as i64 as Word;
}

unsafe extern "C" fn character_at(context: &mut Context, position: Word, string: Word) {
    // SAFETY: generated code passes a live string.
    context.slow_path_result = unsafe { builtin::character_at(context, position, string) };
}

unsafe extern "C" fn check_free_lists(context: &mut Context, _: Word, _: Word) {
    context.heap.check_free_lists();
}

unsafe extern "C" fn trap(context: &mut Context, packed_trap: Word, _: Word) {
    let failure = Trap::unpack(packed_trap).into_failure(context);
    // SAFETY: only generated code calls a slow path, and this frame owns nothing but the failure.
    unsafe { abandon_call(context, failure) }
}
