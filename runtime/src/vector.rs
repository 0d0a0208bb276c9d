//! Native functions on records whose width is known only at run time, on growing arrays, and on
//! memo cells. They take indices and never see a label.

use crate::context::Context;
use crate::failure::Fault;
use crate::heap::Heap;
use crate::native::{Effect, Native};
use crate::object::{
    ARRAY_CAPACITY, ARRAY_ELEMENTS, ARRAY_LENGTH, Class, Info, MAX_NARROW_SLOTS, MAX_SLOTS, NIL, Object, Rep, Word,
};
use crate::object::{dup, is_immediate};

/// `insert(record, index, value, rep of the value)`
pub static INSERT: Native = Native { name: "insert", call: insert, consumes: 0b101, effect: Effect::Limits };
/// `delete(record, index)`
pub static DELETE: Native = Native { name: "delete", call: delete, consumes: 0b1, effect: Effect::Limits };
/// `steal(record, index)`: the slot's value. If the record is unique, the slot gives up its
/// reference, and must not be read again until it is overwritten.
pub static STEAL: Native = Native { name: "steal", call: steal, consumes: 0, effect: Effect::None };
/// `grow(array)`: a unique array with one more element, which is yet to be set.
pub static GROW: Native = Native { name: "grow", call: grow, consumes: 0b1, effect: Effect::Limits };
/// `memo_new()`: a cell. It alone changes while it is shared, so the optimiser must not take it for a block.
pub static MEMO_NEW: Native = Native { name: "memo_new", call: memo_new, consumes: 0, effect: Effect::Limits };
/// `memo_find(cell, key)`: the value stored under a block of evidence, or an immediate if there is none.
pub static MEMO_FIND: Native = Native { name: "memo_find", call: memo_find, consumes: 0, effect: Effect::Fails };
/// `memo_add(cell, key, value)`
pub static MEMO_ADD: Native = Native { name: "memo_add", call: memo_add, consumes: 0b110, effect: Effect::Fails };

unsafe extern "C" fn insert(context: &mut Context, record: Word, index: Word, value: Word, rep: Word, _: Word) -> Word {
    let added = Some((value, Rep::evidence_is_counted(rep)));
    // SAFETY: compiled code passes an owned record and an insertion point in it.
    let result = unsafe { splice(&mut context.heap, Object::from_word(record), index as usize, added) };
    context.outcome(result)
}

unsafe extern "C" fn delete(context: &mut Context, record: Word, index: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes an owned record and a slot of it.
    let result = unsafe { splice(&mut context.heap, Object::from_word(record), index as usize, None) };
    context.outcome(result)
}

/// Consumes `old`, and gives it with `added` inserted at `index`, or else with that slot deleted.
///
/// # Safety
/// The caller owns a reference to the block `old`, and `index` is in range.
#[inline(always)]
unsafe fn splice(heap: &mut Heap, old: Object, index: usize, added: Option<(Word, bool)>) -> Result<Word, Fault> {
    // SAFETY: the two copies together fill the new block but for the added slot.
    unsafe {
        let slots = old.info().slots();
        // Where the slots after the edit start, in the old block and in the new.
        let (from, to) = if added.is_some() { (index, index + 1) } else { (index + 1, index) };
        let new_slots = slots + to - from;
        if new_slots > MAX_SLOTS {
            return Err(Fault::Memory);
        }
        let new = heap.allocate_block(0, new_slots)?;
        new.slot(0).copy_from_nonoverlapping(old.slot(0), index);
        new.slot(to).copy_from_nonoverlapping(old.slot(from), slots - from);
        copy_marks(old, new, index, from, to);
        let unique = old.is_unique();
        if !unique {
            new.for_each_child(|child| dup(child.word()));
            (*old.header()).count -= 1;
        }
        match added {
            Some((value, counted)) => {
                new.set(index, value);
                if counted {
                    new.mark(index);
                }
            }
            None if unique && old.is_counted(index) => heap.drop(old.get(index)),
            None => {}
        }
        if unique {
            heap.free_cell(old.word(), old.words());
        }
        Ok(new.word())
    }
}

/// Copies the pointer marks below `index` as they are, and those from `from` on to `to` on.
///
/// # Safety
/// Both are blocks, and `new` has no marks yet.
#[inline(always)]
unsafe fn copy_marks(old: Object, new: Object, index: usize, from: usize, to: usize) {
    // SAFETY: only marks of existing slots are read and written.
    unsafe {
        let (info, new_slots) = (old.info(), new.info().slots());
        if info.class() == Class::Narrow && new_slots <= MAX_NARROW_SLOTS {
            let mask = info.mask() & ((1 << index) - 1) | info.mask() >> from << to;
            (*new.header()).info = Info::narrow(0, new_slots, mask);
            return;
        }
        for part in 0..info.slots().div_ceil(64) {
            let mut mask =
                if info.class() == Class::Narrow { info.mask().into() } else { old.get(info.slots() + part) };
            while mask != 0 {
                let slot = part * 64 + mask.trailing_zeros() as usize;
                mask &= mask - 1;
                if slot < index {
                    new.mark(slot);
                } else if slot >= from {
                    new.mark(slot + to - from);
                }
            }
        }
    }
}

unsafe extern "C" fn steal(_: &mut Context, record: Word, index: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes a record that it owns and a slot of it.
    unsafe {
        let (record, index) = (Object::from_word(record), index as usize);
        let value = record.get(index);
        if record.is_counted(index) {
            if record.is_unique() { record.set(index, NIL) } else { dup(value) }
        }
        value
    }
}

unsafe extern "C" fn grow(context: &mut Context, array: Word, _: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: compiled code passes an owned array.
    let result = unsafe { grow_array(&mut context.heap, Object::from_word(array)) };
    context.outcome(result.map(Object::word))
}

/// # Safety
/// The caller owns a reference to the array.
#[inline]
pub unsafe fn grow_array(heap: &mut Heap, old: Object) -> Result<Object, Fault> {
    // SAFETY: the new array has room for the elements of the old.
    unsafe {
        let length = old.elements().len();
        let mut array = old;
        if !old.is_unique() || old.get(ARRAY_CAPACITY) == length as Word {
            // A shared array is likely to stay so, and then room would be wasted at every push.
            let capacity = if old.is_unique() { (length * 2).max(4) } else { length + 1 };
            array = heap.allocate_array(length, capacity, old.info().flag())?;
            array.slot(ARRAY_ELEMENTS).copy_from_nonoverlapping(old.slot(ARRAY_ELEMENTS), length);
            if old.is_unique() {
                heap.free_cell(old.word(), old.words());
            } else {
                array.for_each_child(|child| dup(child.word()));
                (*old.header()).count -= 1;
            }
        }
        array.set(ARRAY_LENGTH, length as Word + 1);
        Ok(array)
    }
}

unsafe extern "C" fn memo_new(context: &mut Context, _: Word, _: Word, _: Word, _: Word, _: Word) -> Word {
    let cell = context.heap.new_block(0, &[(NIL, true)]);
    context.outcome(cell)
}

unsafe extern "C" fn memo_find(_: &mut Context, cell: Word, key: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: the cell holds a chain of (key, value, next) blocks, whose keys are all of one size.
    unsafe {
        let key = Object::from_word(key);
        let mut link = Object::from_word(cell).get(0);
        while !is_immediate(link) {
            let entry = Object::from_word(link);
            let known = Object::from_word(entry.get(0));
            if (0..key.info().slots()).all(|slot| known.get(slot) == key.get(slot)) {
                dup(entry.get(1));
                return entry.get(1);
            }
            link = entry.get(2);
        }
        NIL
    }
}

unsafe extern "C" fn memo_add(context: &mut Context, cell: Word, key: Word, value: Word, _: Word, _: Word) -> Word {
    let entry = context.heap.allocate(4, Info::narrow(0, 3, 0b111));
    // SAFETY: the entry has three slots and the cell has one.
    let result = entry.map(|entry| unsafe {
        let cell = Object::from_word(cell);
        entry.set(0, key);
        entry.set(1, value);
        entry.set(2, cell.get(0));
        cell.set(0, entry.word());
        0
    });
    context.outcome(result)
}
