//! Builtins that edit a record whose width is known only at run time. They take indices and never see a label.
//!
//! An insertion or a deletion makes a new heap block. The slots after the edit move by one, and so do
//! their bits in the pointer mask:
//!
//! ```text
//!           before        after inserting 2.5 at index 1
//! slots     1   "a"       1   2.5   "a"
//! counted   no  yes       no  no    yes
//! ```

use crate::context::Context;
use crate::failure::Fault;
use crate::heap::Heap;
use crate::native::{Effect, Native};
use crate::object::{
    Class, Info, MAX_NARROW_SLOTS, MAX_SLOTS, NIL, Object, RECORD_TAG, Rep, SLOTS_PER_BITMAP_WORD, Word, bitmap_words,
    dup,
};

/// `insert(record, index, value, rep)` returns the record with a new slot at `index`. `rep` is the
/// representation of the value. It owns the record and the value.
pub static RECORD_INSERT: Native = Native::new("insert", insert, Effect::MayHitLimit).owning(0).owning(2);

/// `delete(record, index)` returns the record without the slot at `index`. It owns the record.
pub static RECORD_DELETE: Native = Native::new("delete", delete, Effect::MayHitLimit).owning(0);

/// `steal(record, index)` returns an owned reference to the value in a slot. If the record is unique,
/// the reference moves out of the slot, which must not be read again until it has been overwritten.
pub static RECORD_MOVE_FIELD: Native = Native::new("steal", move_field, Effect::None);

/// A change to the slot at some index of a record.
#[derive(Clone, Copy)]
enum Edit {
    Insert { value: Word, is_counted: bool },
    Delete,
}

/// Where the slots that an edit keeps lie in the old record and in the new one.
#[derive(Clone, Copy)]
struct KeptSlots {
    /// The number of slots before the edit, which keep their positions.
    prefix_length: usize,
    /// The position in the old record of the first slot after the edit.
    old_suffix_start: usize,
    /// The position in the new record of the first slot after the edit.
    new_suffix_start: usize,
}

unsafe extern "C" fn insert(context: &mut Context, record: Word, index: Word, value: Word, rep: Word, _: Word) -> Word {
    let edit = Edit::Insert { value, is_counted: Rep::evidence_is_counted(rep) };
    // SAFETY: compiled code passes an owned record, and an index that is at most its number of slots.
    let result = unsafe { edit_record(&mut context.heap, Object::from_word(record), index as usize, edit) };
    context.native_result(result)
}

unsafe extern "C" fn delete(context: &mut Context, record: Word, index: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes an owned record, and the index of one of its slots.
    let result = unsafe { edit_record(&mut context.heap, Object::from_word(record), index as usize, Edit::Delete) };
    context.native_result(result)
}

/// Returns a new record that is `old` with the edit made at `index`, and drops `old`.
///
/// # Safety
/// The caller owns a reference to the heap block `old`, and `index` is in range for the edit.
#[inline(always)]
unsafe fn edit_record(heap: &mut Heap, old: Object, index: usize, edit: Edit) -> Result<Word, Fault> {
    let kept = match edit {
        Edit::Insert { .. } => KeptSlots { prefix_length: index, old_suffix_start: index, new_suffix_start: index + 1 },
        Edit::Delete => KeptSlots { prefix_length: index, old_suffix_start: index + 1, new_suffix_start: index },
    };
    // SAFETY: the prefix, the suffix and any inserted slot together fill the new block. An inserted slot
    // is not counted until it has been set.
    unsafe {
        let suffix_length = old.info().slot_count() - kept.old_suffix_start;
        let new_slot_count = kept.new_suffix_start + suffix_length;
        if new_slot_count > MAX_SLOTS {
            return Err(Fault::Memory);
        }
        let new = heap.allocate_block(RECORD_TAG, new_slot_count)?;
        new.slot(0).copy_from_nonoverlapping(old.slot(0), kept.prefix_length);
        new.slot(kept.new_suffix_start).copy_from_nonoverlapping(old.slot(kept.old_suffix_start), suffix_length);
        copy_pointer_bits(old, new, kept);

        // The references in a unique record move to the new one. Those in a shared record are dupped.
        let was_unique = old.is_unique();
        if !was_unique {
            new.dup_children();
            old.drop_shared();
        }
        match edit {
            Edit::Insert { value, is_counted } => {
                new.set(index, value);
                if is_counted {
                    new.set_counted(index);
                }
            }
            Edit::Delete => {
                if was_unique && old.is_counted(index) {
                    heap.drop(old.get(index));
                }
            }
        }
        if was_unique {
            heap.free_cell(old.word(), old.cell_words());
        }
        Ok(new.word())
    }
}

/// Makes each kept slot counted in `new` if it is counted in `old`.
///
/// # Safety
/// Both objects are heap blocks that have the kept slots, and no slot of `new` is counted yet.
#[inline(always)]
unsafe fn copy_pointer_bits(old: Object, new: Object, kept: KeptSlots) {
    // SAFETY: only the bits of slots that exist are read and written.
    unsafe {
        let old_info = old.info();
        let new_slot_count = new.info().slot_count();
        let is_old_narrow = old_info.class() == Class::Narrow;
        if is_old_narrow && new_slot_count <= MAX_NARROW_SLOTS {
            let prefix_bits = old_info.pointer_mask() & ((1 << kept.prefix_length) - 1);
            let suffix_bits = (old_info.pointer_mask() >> kept.old_suffix_start) << kept.new_suffix_start;
            new.set_info(Info::narrow(RECORD_TAG, new_slot_count, prefix_bits | suffix_bits));
            return;
        }
        for word_index in 0..bitmap_words(old_info.slot_count()) {
            let mut bits =
                if is_old_narrow { Word::from(old_info.pointer_mask()) } else { *old.bitmap_word(word_index) };
            while bits != 0 {
                let old_slot = word_index * SLOTS_PER_BITMAP_WORD + bits.trailing_zeros() as usize;
                // This clears the lowest bit that is set.
                bits &= bits - 1;
                if old_slot < kept.prefix_length {
                    new.set_counted(old_slot);
                } else if old_slot >= kept.old_suffix_start {
                    new.set_counted(old_slot - kept.old_suffix_start + kept.new_suffix_start);
                }
            }
        }
    }
}

unsafe extern "C" fn move_field(_: &mut Context, record: Word, index: Word, _: Word, _: Word, _: Word) -> Word {
    let slot = index as usize;
    // SAFETY: compiled code passes a record that it owns, and the index of one of its slots.
    unsafe {
        let record = Object::from_word(record);
        let value = record.get(slot);
        if record.is_counted(slot) {
            if record.is_unique() {
                // An immediate in the slot keeps the record safe to drop.
                record.set(slot, NIL);
            } else {
                dup(value);
            }
        }
        value
    }
}
