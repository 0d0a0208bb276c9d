//! Sorting lists.
//!
//! The keys stay where they are. What is sorted is a vector with an [`Entry`] of twelve bytes for each, and the items are
//! then written back into the cells of the list.

mod ranks;

use self::ranks::{Entry, sort_entries};
use crate::context::Context;
use crate::failure::Fault;
use crate::layout::{self, ArrayElements, ListItems};
use crate::object::{CONS_HEAD_SLOT, CONS_TAIL_SLOT, NIL, Object, Rep, Word, dup, is_immediate};
use crate::types::TypeId;

/// No more items than this are sorted without a look at the fuel.
const MAX_RUN_ITEMS: usize = 1 << 24;

/// Sorts a list stably by the total order of its items.
///
/// # Safety
/// The caller owns a reference to `list`, whose items are of the type that `descriptor` describes.
pub unsafe fn sort(context: &mut Context, descriptor: Word, list: Word) -> Result<Word, Fault> {
    let item_type = TypeId::from_evidence(descriptor);
    // SAFETY: the caller's reference keeps the list and its items alive until it is rebuilt.
    unsafe {
        let length = ListItems::new(list).count();
        pay_for_sorting(context, length)?;
        let mut items = to_vector(length, ListItems::new(list))?;
        if item_type == TypeId::INT {
            // Equal integers cannot be told apart, so their positions do not matter.
            sort_interruptibly(context, &mut items, |item| item.cast_signed())?;
            return rebuild_list(context, list, Rep::Int.is_counted(), items.into_iter());
        }
        let entries = sorted_entries(context, item_type, &items)?;
        let is_counted = context.types.rep(item_type).is_counted();
        rebuild_list(context, list, is_counted, entries.iter().map(|entry| items[entry.position()]))
    }
}

/// Sorts a list stably. The key of each item is at the same position in the array `keys`.
///
/// # Safety
/// The caller owns a reference to `list`, whose items have the representation `item_rep`. `keys` is a
/// live array of the same length, whose elements are of the type that `key_descriptor` describes.
pub unsafe fn sort_by(
    context: &mut Context,
    key_descriptor: Word,
    item_rep: Word,
    keys: Word,
    list: Word,
) -> Result<Word, Fault> {
    let key_type = TypeId::from_evidence(key_descriptor);
    // SAFETY: the caller's references keep the keys and the items alive until the list is rebuilt.
    unsafe {
        let array = Object::from_word(keys);
        pay_for_sorting(context, array.array_length())?;
        let mut entries = if array.info().is_packed() {
            sorted_entries(context, key_type, &to_vector(array.array_length(), ArrayElements::new(keys))?)?
        } else {
            sorted_entries(context, key_type, layout::integers(keys))?
        };

        // The ranks have served, so their place can hold the items in their old order.
        for (entry, item) in entries.iter_mut().zip(ListItems::new(list)) {
            entry.rank = item;
        }
        let sorted = entries.iter().map(|entry| entries[entry.position()].rank);
        rebuild_list(context, list, Rep::evidence_is_counted(item_rep), sorted)
    }
}

/// Returns an entry for each key, in the order of the keys.
///
/// # Safety
/// The keys are live values of the type.
unsafe fn sorted_entries(context: &mut Context, key_type: TypeId, keys: &[Word]) -> Result<Vec<Entry>, Fault> {
    let mut entries = to_vector(keys.len(), (0..keys.len()).map(Entry::new))?;
    // SAFETY: the keys are live, and the entries are in the order of their positions.
    unsafe { sort_entries(context, key_type, keys, &mut entries)? };
    Ok(entries)
}

/// Collects so many items, and fails if the system has no room for them.
fn to_vector<T>(length: usize, items: impl Iterator<Item = T>) -> Result<Vec<T>, Fault> {
    let mut vector = Vec::new();
    vector.try_reserve_exact(length).map_err(|_| Fault::Memory)?;
    vector.extend(items);
    Ok(vector)
}

/// Sorts items in place and not stably, in runs that are short enough for an interruption to be noticed soon.
fn sort_interruptibly<T, Key: Ord>(
    context: &mut Context,
    items: &mut [T],
    key: impl Fn(&T) -> Key + Copy,
) -> Result<(), Fault> {
    if items.len() <= MAX_RUN_ITEMS {
        items.sort_unstable_by_key(key);
        return Ok(());
    }
    let (lesser, _, greater) = items.select_nth_unstable_by_key(items.len() / 2, key);
    for half in [lesser, greater] {
        context.consume_fuel(1)?;
        sort_interruptibly(context, half, key)?;
    }
    Ok(())
}

/// Pays the fuel for sorting so many items, and checks that the memory limit has room for a word and an entry for each.
fn pay_for_sorting(context: &mut Context, length: usize) -> Result<(), Fault> {
    let comparisons = length * (length + 1).ilog2() as usize;
    context.consume_fuel(comparisons)?;
    if length * (size_of::<Word>() + size_of::<Entry>()) > context.heap.available_bytes() {
        return Err(Fault::Memory);
    }
    Ok(())
}

/// Consumes `list`, and returns a list of its items in the order of `sorted`.
/// If no cons of the list is shared, its cells are reused.
///
/// # Safety
/// The caller owns a reference to `list`, and `sorted` is a permutation of its items.
unsafe fn rebuild_list(
    context: &mut Context,
    list: Word,
    are_items_counted: bool,
    sorted: impl DoubleEndedIterator<Item = Word>,
) -> Result<Word, Fault> {
    // SAFETY: the list has a cons for each item, and they are overwritten only if nothing else can see them.
    unsafe {
        if is_spine_unique(list) {
            let mut rest = list;
            for item in sorted {
                let cons = Object::from_word(rest);
                cons.set(CONS_HEAD_SLOT, item);
                rest = cons.get(CONS_TAIL_SLOT);
            }
            return Ok(list);
        }

        let mut copy = NIL;
        for item in sorted.rev() {
            if are_items_counted {
                dup(item);
            }
            copy = context.heap.allocate_cons(item, are_items_counted, copy)?.word();
        }
        context.heap.drop(list);
        Ok(copy)
    }
}

/// Returns whether every cons of a list is unique.
///
/// # Safety
/// `list` is a live list.
#[inline]
unsafe fn is_spine_unique(list: Word) -> bool {
    let mut rest = list;
    while !is_immediate(rest) {
        // SAFETY: a list that is not an immediate is a cons.
        unsafe {
            let cons = Object::from_word(rest);
            if !cons.is_unique() {
                return false;
            }
            rest = cons.get(CONS_TAIL_SLOT);
        }
    }
    true
}
