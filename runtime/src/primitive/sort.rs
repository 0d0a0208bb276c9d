//! Sorting lists.
//!
//! The items are copied into a vector, sorted there, and written back into a list. Comparing two keys
//! in the heap is slow, so each key is first reduced to a *rank*: an integer that is ordered as the keys
//! are, but may tie where they differ. Only keys whose ranks tie are then compared in full. The rank of
//! a string is its first eight bytes:
//!
//! ```text
//! keys             "pear"   "watermelons"   "watermelon"    "fig"
//! sorted by rank   "fig"    "pear"          "watermelons"   "watermelon"     the last two tie
//! sorted in full   "fig"    "pear"          "watermelon"    "watermelons"
//! ```

use crate::compare;
use crate::context::Context;
use crate::failure::Fault;
use crate::layout::{self, ListItems};
use crate::object::text::string_rank;
use crate::object::{CONS_HEAD_SLOT, CONS_TAIL_SLOT, NIL, Object, RECORD_TAG, Rep, Word, dup, is_immediate};
use crate::types::{Type, TypeId};

const SIGN_BIT: u64 = 1 << 63;
/// The rank of every key of a type for which no better one is known, so that they all tie.
const TIED_RANK: u64 = 0;
/// Comparing strings of up to this length is covered by the step that each comparison of a sort costs.
const MAX_UNPAID_KEY_BYTES: usize = 4 << 10;
/// No more items than this are sorted without a look at the fuel.
const MAX_RUN_ITEMS: usize = 1 << 24;

/// An item whose key is a number or a `Bool`, so that its rank alone decides its place.
struct RankedItem {
    rank: u64,
    item: Word,
}

/// An item with its key, which decides its place among those of the same rank.
#[derive(Clone, Copy)]
struct KeyedItem {
    rank: u64,
    key: Word,
    item: Word,
}

/// Sorts a list stably by the total order of its items.
///
/// # Safety
/// The caller owns a reference to `list`, whose items are of the type that `descriptor` describes.
pub unsafe fn sort(context: &mut Context, descriptor: Word, list: Word) -> Result<Word, Fault> {
    let item_type = TypeId::from_evidence(descriptor);
    // SAFETY: the caller's reference keeps the list and its items alive until it is rebuilt.
    unsafe {
        if item_type != TypeId::INT {
            let item_rep = context.types.rep(item_type) as Word;
            return sort_by(context, descriptor, item_rep, list, list);
        }
        // Equal integers cannot be told apart, so the faster unstable sort will do.
        let length = pay_for_sorting(context, list)?;
        let mut numbers = Vec::with_capacity(length);
        numbers.extend(ListItems::new(list).map(Word::cast_signed));
        sort_in_runs(context, &mut numbers, &<[i64]>::sort_unstable, &<[i64]>::sort)?;
        rebuild_list(context, list, Rep::Int.is_counted(), numbers.into_iter().map(i64::cast_unsigned))
    }
}

/// Sorts a list stably. The key of each item is at the same position in the list `keys`.
///
/// # Safety
/// The caller owns a reference to `list`, whose items have the representation `item_rep`. `keys` is a
/// live list of the same length, whose items are of the type that `key_descriptor` describes.
pub unsafe fn sort_by(
    context: &mut Context,
    key_descriptor: Word,
    item_rep: Word,
    keys: Word,
    list: Word,
) -> Result<Word, Fault> {
    let key_type = TypeId::from_evidence(key_descriptor);
    let is_counted = Rep::evidence_is_counted(item_rep);
    // SAFETY: the caller's references keep the keys and the items alive until the list is rebuilt.
    unsafe {
        let length = pay_for_sorting(context, list)?;
        let pairs = ListItems::new(keys).zip(ListItems::new(list));
        if matches!(key_type, TypeId::INT | TypeId::BOOL | TypeId::FLOAT) {
            let mut items = Vec::with_capacity(length);
            items.extend(pairs.map(|(key, item)| RankedItem { rank: rank(context, key_type, key), item }));
            let by_rank = |items: &mut [RankedItem]| items.sort_by_key(|ranked| ranked.rank);
            sort_in_runs(context, &mut items, &by_rank, &by_rank)?;
            return rebuild_list(context, list, is_counted, items.into_iter().map(|ranked| ranked.item));
        }

        let mut items = Vec::with_capacity(length);
        items.extend(pairs.map(|(key, item)| KeyedItem { rank: rank(context, key_type, key), key, item }));
        let by_rank = |items: &mut [KeyedItem]| items.sort_by_key(|ranked| ranked.rank);
        sort_in_runs(context, &mut items, &by_rank, &by_rank)?;
        for ties in items.chunk_by_mut(|left, right| left.rank == right.rank) {
            if ties.len() == 1 {
                continue;
            }
            if key_type == TypeId::STRING
                && ties.iter().all(|tie| layout::string(tie.key).len() <= MAX_UNPAID_KEY_BYTES)
            {
                let by_text = |ties: &mut [KeyedItem]| ties.sort_by(|left, right| compare::texts(left.key, right.key));
                sort_in_runs(context, ties, &by_text, &by_text)?;
            } else {
                compare::sort(context, key_type, ties, |ranked| ranked.key)?;
            }
        }
        rebuild_list(context, list, is_counted, items.into_iter().map(|ranked| ranked.item))
    }
}

/// Sorts items in runs that are short enough for an interruption to be noticed soon. `sort` sorts a run, and `merge`
/// sorts two sorted runs, as the standard library's stable sort does in linear time.
fn sort_in_runs<T>(
    context: &mut Context,
    items: &mut [T],
    sort: &impl Fn(&mut [T]),
    merge: &impl Fn(&mut [T]),
) -> Result<(), Fault> {
    if items.len() <= MAX_RUN_ITEMS {
        sort(items);
        return Ok(());
    }
    let (left, right) = items.split_at_mut(items.len() / 2);
    for half in [left, right] {
        sort_in_runs(context, half, sort, merge)?;
        context.consume_fuel(1)?;
    }
    merge(items);
    Ok(())
}

/// Returns the rank of a key. Sorting by rank first reads no object twice.
///
/// # Safety
/// `key` is a live value of the type `key_type`.
#[inline(always)]
unsafe fn rank(context: &mut Context, mut key_type: TypeId, mut key: Word) -> u64 {
    loop {
        match key_type {
            // Flipping the sign bit turns the signed order into the unsigned one.
            TypeId::INT | TypeId::BOOL => return key ^ SIGN_BIT,
            TypeId::FLOAT => return float_rank(f64::from_bits(key)),
            // SAFETY: a key of this type is a live text.
            TypeId::STRING => return unsafe { string_rank(key) },
            _ => {}
        }
        // A tuple or a record has the rank of its first slot.
        if !matches!(context.types.get(key_type), Type::Tuple(_) | Type::Record(_)) {
            return TIED_RANK;
        }
        let Some(first_slot_type) = context.types.slot_type(key_type, RECORD_TAG, 0) else { return TIED_RANK };
        key_type = first_slot_type;
        // SAFETY: the key is a heap block, and its type says that it has a first slot.
        key = unsafe { layout::slot(key, 0) };
    }
}

/// Returns a rank that ties only for floats that are equal in the total order, in which NaN comes last.
#[inline(always)]
fn float_rank(number: f64) -> u64 {
    if number.is_nan() {
        return u64::MAX;
    }
    // Adding zero turns -0.0 into 0.0.
    let bits = (number + 0.0).to_bits();
    // The bits of a float grow with its magnitude, so those of a negative one are inverted.
    if bits & SIGN_BIT == 0 { bits | SIGN_BIT } else { !bits }
}

/// Pays the fuel for sorting a list, checks that the memory limit has room for the vector of its
/// items, and returns its length.
///
/// # Safety
/// `list` is a live list.
unsafe fn pay_for_sorting(context: &mut Context, list: Word) -> Result<usize, Fault> {
    // SAFETY: the list is live, and does not change while it is counted.
    let length = unsafe { ListItems::new(list) }.count();
    let comparisons = length * (length + 1).ilog2() as usize;
    context.consume_fuel(comparisons)?;
    if length * size_of::<KeyedItem>() > context.heap.available_bytes() {
        return Err(Fault::Memory);
    }
    Ok(length)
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
