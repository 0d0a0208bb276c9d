//! Builtins for the polymorphic definitions that are not functions: memo tables, and a cast.
//!
//! A memo table keeps a value of such a definition, or of a part of it, that is computed when it is
//! first needed. It maps a key, which is a heap block of evidence, to the value. The table is a heap
//! block that points to a linked list of entries, the newest first:
//!
//! ```text
//! table ─► [key, value, next] ─► [key, value, next] ─► NIL
//! ```
//!
//! It is the only object that changes while it is shared, so the optimiser must not take it for an
//! ordinary heap block.

use crate::context::Context;
use crate::failure::Fault;
use crate::heap::Heap;
use crate::native::{Effect, Native};
use crate::object::{Info, NIL, Object, RECORD_TAG, Word, block_words, dup, is_immediate};

const TABLE_FIRST_ENTRY_SLOT: usize = 0;
const TABLE_SLOT_COUNT: usize = 1;

const ENTRY_KEY_SLOT: usize = 0;
const ENTRY_VALUE_SLOT: usize = 1;
const ENTRY_NEXT_SLOT: usize = 2;
const ENTRY_SLOT_COUNT: usize = 3;

/// `memo_new()` returns an empty memo table.
pub static MEMO_NEW: Native = Native::new("memo_new", memo_new, Effect::MayHitLimit);

/// `memo_find(table, key)` returns the value that is stored under the key, or an immediate if there is none.
pub static MEMO_FIND: Native = Native::new("memo_find", memo_find, Effect::MayFail);

/// `memo_add(table, key, value)` stores a counted value under a key. It owns both, and its result means nothing.
pub static MEMO_ADD: Native = Native::new("memo_add", memo_add, Effect::MayFail).owning(1).owning(2);

/// `cast(value)` returns the counted value that it owns. It hides from the optimiser where the value comes from.
pub static CAST: Native = Native::new("cast", cast, Effect::None).owning(0);

unsafe extern "C" fn cast(_: &mut Context, value: Word, _: Word, _: Word, _: Word, _: Word) -> Word {
    value
}

/// Allocates a narrow heap block whose slots are all counted, and are uninitialised.
#[inline(always)]
fn allocate_all_counted(heap: &mut Heap, slot_count: usize) -> Result<Object, Fault> {
    let pointer_mask = (1 << slot_count) - 1;
    heap.allocate(block_words(slot_count), Info::narrow(RECORD_TAG, slot_count, pointer_mask))
}

unsafe extern "C" fn memo_new(context: &mut Context, _: Word, _: Word, _: Word, _: Word, _: Word) -> Word {
    let result = new_table(&mut context.heap);
    context.native_result(result)
}

fn new_table(heap: &mut Heap) -> Result<Word, Fault> {
    let table = allocate_all_counted(heap, TABLE_SLOT_COUNT)?;
    // SAFETY: the table was allocated with this slot.
    unsafe { table.set(TABLE_FIRST_ENTRY_SLOT, NIL) };
    Ok(table.word())
}

unsafe extern "C" fn memo_find(_: &mut Context, table: Word, key: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes a memo table, and a key of the same size as those in the table.
    unsafe {
        let key = Object::from_word(key);
        let mut next = Object::from_word(table).get(TABLE_FIRST_ENTRY_SLOT);
        while !is_immediate(next) {
            let entry = Object::from_word(next);
            let entry_key = Object::from_word(entry.get(ENTRY_KEY_SLOT));
            if (0..key.info().slot_count()).all(|slot| entry_key.get(slot) == key.get(slot)) {
                let value = entry.get(ENTRY_VALUE_SLOT);
                dup(value);
                return value;
            }
            next = entry.get(ENTRY_NEXT_SLOT);
        }
        NIL
    }
}

unsafe extern "C" fn memo_add(context: &mut Context, table: Word, key: Word, value: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes a memo table, and an owned key and value.
    let result = unsafe { add_entry(&mut context.heap, Object::from_word(table), key, value) };
    context.native_result(result.map(|()| 0))
}

/// # Safety
/// `table` is a live memo table, and the caller owns the key and the value, which are both counted.
unsafe fn add_entry(heap: &mut Heap, table: Object, key: Word, value: Word) -> Result<(), Fault> {
    let entry = allocate_all_counted(heap, ENTRY_SLOT_COUNT)?;
    // SAFETY: both blocks have these slots. The table's reference to the older entries moves to the new entry.
    unsafe {
        entry.set(ENTRY_KEY_SLOT, key);
        entry.set(ENTRY_VALUE_SLOT, value);
        entry.set(ENTRY_NEXT_SLOT, table.get(TABLE_FIRST_ENTRY_SLOT));
        table.set(TABLE_FIRST_ENTRY_SLOT, entry.word());
    }
    Ok(())
}
