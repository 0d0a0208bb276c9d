//! Making arrays, and sorting lists.

use std::convert::Infallible;

use super::plain::Evidence;
use crate::compare;
use crate::context::Context;
use crate::failure::Fault;
use crate::layout::Items;
use crate::object::{ARRAY_ELEMENTS, CONS_TAG, NIL, Object, Rep, Word, dup, is_immediate};
use crate::types::TypeId;

pub fn out_of_bounds(_: Evidence, index: i64, length: i64) -> Result<Infallible, Fault> {
    Err(Fault::Library(format!("index {index} is out of bounds for an array of length {length}").into()))
}

/// A negative count is zero.
fn count(word: Word) -> usize {
    usize::try_from((word as i64).max(0)).unwrap_or(usize::MAX)
}

/// # Safety
/// `element` is a live value of the representation.
pub unsafe fn make(context: &mut Context, rep: Word, length: Word, element: Word) -> Result<Word, Fault> {
    let (length, counted) = (count(length), Rep::evidence_is_counted(rep));
    let array = context.heap.allocate_array(length, length, counted)?;
    context.burn(length)?;
    // SAFETY: the array has these elements. The heap is too small for a count to overflow.
    unsafe {
        (0..length).for_each(|index| array.set(ARRAY_ELEMENTS + index, element));
        if counted && !is_immediate(element) {
            (*Object::from_word(element).header()).count += length as u32;
        }
    }
    Ok(array.word())
}

/// An empty array with room for `capacity` elements.
pub fn reserve(context: &mut Context, rep: Word, capacity: Word) -> Result<Word, Fault> {
    Ok(context.heap.allocate_array(0, count(capacity), Rep::evidence_is_counted(rep))?.word())
}

/// # Safety
/// The caller owns a reference to `list`, whose items are of the type.
pub unsafe fn sort(context: &mut Context, of: Word, list: Word) -> Result<Word, Fault> {
    let of = TypeId(of as u32);
    // SAFETY: as the caller promises. The items stay alive until the list is rebuilt.
    unsafe {
        if of != TypeId::INT {
            let rep = context.types.rep(of) as Word;
            return sort_by(context, of.0.into(), rep, list, list);
        }
        let mut numbers = Vec::with_capacity(charge(context, list)?);
        numbers.extend(Items::new(list).map(Word::cast_signed));
        numbers.sort_unstable();
        rebuild(context, list, false, numbers.into_iter().map(i64::cast_unsigned))
    }
}

/// Sorts `list` stably by the `keys` that stand beside its items.
///
/// # Safety
/// The caller owns a reference to `list`. `keys` is as long, and its items are of the type.
pub unsafe fn sort_by(context: &mut Context, of: Word, rep: Word, keys: Word, list: Word) -> Result<Word, Fault> {
    let (of, counted) = (TypeId(of as u32), Rep::evidence_is_counted(rep));
    // SAFETY: as the caller promises. The items stay alive until the list is rebuilt.
    unsafe {
        let length = charge(context, list)?;
        let pairs = Items::new(keys).zip(Items::new(list));
        if matches!(of, TypeId::INT | TypeId::BOOL | TypeId::FLOAT) {
            let mut rows = Vec::with_capacity(length);
            rows.extend(pairs.map(|(key, item)| (rank(context, of, key), item)));
            rows.sort_by_key(|row| row.0);
            return rebuild(context, list, counted, rows.into_iter().map(|row| row.1));
        }
        let mut rows = Vec::with_capacity(length);
        rows.extend(pairs.map(|(key, item)| (rank(context, of, key), key, item)));
        rows.sort_by_key(|row| row.0);
        for ties in rows.chunk_by_mut(|a, b| a.0 == b.0) {
            match of {
                TypeId::STRING => ties.sort_by(|a, b| compare::texts(a.1, b.1)),
                _ => compare::sort(context, of, ties, |row| row.1)?,
            }
        }
        rebuild(context, list, counted, rows.into_iter().map(|row| row.2))
    }
}

/// A number that orders keys as they are ordered, except that it may tie where they do not.
/// Sorting by it first reads no object twice.
///
/// # Safety
/// `key` is a live value of the type.
#[inline(always)]
unsafe fn rank(context: &mut Context, mut of: TypeId, mut key: Word) -> u64 {
    const SIGN: u64 = 1 << 63;
    loop {
        return match of {
            TypeId::INT | TypeId::BOOL => key ^ SIGN,
            TypeId::FLOAT if f64::from_bits(key).is_nan() => u64::MAX,
            // Adding zero makes the two zeros one.
            TypeId::FLOAT => match (f64::from_bits(key) + 0.0).to_bits() {
                bits @ ..SIGN => bits | SIGN,
                bits => !bits,
            },
            // SAFETY: as the caller promises.
            TypeId::STRING => unsafe { compare::prefix(key) },
            _ if matches!(context.types.get(of), crate::Type::Tuple(_) | crate::Type::Record(_)) => {
                let Some(first) = context.types.slot(of, 0, 0) else { return 0 };
                // SAFETY: the key is a block with a first slot.
                (of, key) = (first, unsafe { Object::from_word(key).get(0) });
                continue;
            }
            _ => 0,
        };
    }
}

/// The length of a list, once the fuel and the memory to sort it are assured.
///
/// # Safety
/// `list` is a live list.
unsafe fn charge(context: &mut Context, list: Word) -> Result<usize, Fault> {
    // SAFETY: as the caller promises.
    let length = unsafe { Items::new(list) }.count();
    context.burn(length * (length + 1).ilog2() as usize)?;
    if length * 24 > context.heap.room() { Err(Fault::Memory) } else { Ok(length) }
}

/// Consumes `list` and gives its items in the order of `sorted`, in its own cells if none is shared.
///
/// # Safety
/// The caller owns a reference to `list`, and `sorted` is a permutation of its items.
unsafe fn rebuild(
    context: &mut Context,
    list: Word,
    counted: bool,
    sorted: impl DoubleEndedIterator<Item = Word>,
) -> Result<Word, Fault> {
    // SAFETY: a list is a chain of cells of two slots, and only unique ones are written.
    unsafe {
        let cell = |word: Word| (!is_immediate(word)).then(|| Object::from_word(word));
        let cells = std::iter::successors(cell(list), |previous| cell(previous.get(1)));
        if cells.clone().all(|cell| cell.is_unique()) {
            cells.zip(sorted).for_each(|(cell, item)| cell.set(0, item));
            return Ok(list);
        }
        let copy = sorted.rev().try_fold(NIL, |tail, item| {
            if counted {
                dup(item);
            }
            context.heap.new_block(CONS_TAG, &[(item, counted), (tail, true)])
        })?;
        context.heap.drop(list);
        Ok(copy)
    }
}
