//! The library's `Dict`: a hash table that keeps the order of insertion.
//!
//! The entries lie in two arrays, in the order of their insertion, and an [`index`] leads from the [`hash`] of a key
//! to the position of its entry. Removing an entry leaves a *gap*, which a set of bits records.
//!
//! ```text
//! Dict.from_list [("z", 1), ("a", 2), ("m", 3)] |> Dict.remove "a"
//!
//! size     2
//! index    [empty, hash "m" at 2, empty, empty, empty, hash "z" at 0, empty, empty]
//! gaps     [0b010]
//! keys     ["z", gap, "m"]
//! values   [1, gap, 3]
//! ```
//!
//! `std/Dict.rk` edits the entries, and calls the runtime for all that depends on a hash. So a program never sees a
//! hash, and neither its result, its memory nor the steps that it takes depend on the seed.

mod hash;
pub mod index;

use self::index::Locator;
use crate::compare;
use crate::context::{Context, fuel_for_text};
use crate::failure::Fault;
use crate::heap::Heap;
use crate::inspect::TypedValue;
use crate::layout::{self, MapEntry, SlotValue};
use crate::object::text::SHORT_UNTYPED_BIT;
use crate::object::{ARRAY_FIRST_ELEMENT_SLOT, Info, Object, Rep, WORD_BITS, Word, immediate, is_immediate};
use crate::types::{Type, TypeId, Types};

// The tags and slots follow the declaration in `std/prelude.rk`.
const EMPTY_DICT: Word = immediate(0);
const TABLE_TAG: u32 = 1;
const SIZE_SLOT: usize = 0;
const INDEX_SLOT: usize = 1;
const GAPS_SLOT: usize = 2;
const KEYS_SLOT: usize = 3;
const VALUES_SLOT: usize = 4;
const TABLE_SLOT_COUNT: usize = 5;

/// Returns the number of entries of a dict.
///
/// # Safety
/// `dict` is a live dict.
pub unsafe fn size(dict: Word) -> usize {
    if dict == EMPTY_DICT {
        return 0;
    }
    // SAFETY: a dict that is not empty is a table.
    unsafe { layout::slot(dict, SIZE_SLOT) as usize }
}

/// Returns the key or the value at a position. Nothing else in the runtime reads those arrays.
///
/// # Safety
/// `array` is a live array with an element at the position.
#[inline(always)]
pub unsafe fn element(array: Word, position: usize) -> Word {
    // SAFETY: the array is live, and has this element.
    unsafe { Object::from_word(array).element(position) }
}

/// Returns the entry at a position.
///
/// # Safety
/// `table` is a live dict with an entry at that position.
unsafe fn entry_at(table: Word, position: usize) -> MapEntry<Word> {
    // SAFETY: both slots of a table hold arrays.
    unsafe {
        let key = element(layout::slot(table, KEYS_SLOT), position);
        let value = element(layout::slot(table, VALUES_SLOT), position);
        MapEntry { key, value }
    }
}

/// Returns the entry of a dict whose key `compare` takes for equal to `key`.
///
/// # Safety
/// `dict` is a live dict, and `key` a live value of the type of its keys.
pub unsafe fn get(context: &mut Context, key: TypedValue, dict: Word) -> Result<Option<MapEntry<Word>>, Fault> {
    if dict == EMPTY_DICT {
        return Ok(None);
    }
    // SAFETY: the dict is a table, whose index holds only the positions of its entries.
    unsafe {
        let buckets = layout::integers(layout::slot(dict, INDEX_SLOT));
        let locator = find(context, key, buckets, |position| entry_at(dict, position).key)?;
        Ok(if locator.is_missing() { None } else { Some(entry_at(dict, locator.position())) })
    }
}

/// Looks a key up in the buckets of an index, and returns its locator. `key_at` gives the key at a position.
///
/// # Safety
/// `key`, and the key at each position that the index holds, are live values of one type.
#[inline(always)]
pub unsafe fn find(
    context: &mut Context,
    key: TypedValue,
    buckets: &[Word],
    key_at: impl Fn(usize) -> Word,
) -> Result<Locator, Fault> {
    // SAFETY: the keys are live, and each arm reads them as the type that their descriptor names.
    unsafe {
        match key.type_id {
            TypeId::INT => Ok(find_word(key.word, buckets, key_at)),
            TypeId::STRING if is_immediate(key.word) => Ok(find_short_string(key.word, buckets, key_at)),
            TypeId::STRING => find_text(context, key.word, buckets, key_at),
            _ => match integer_slot_count(&context.types, key.type_id) {
                Some(slot_count) => find_integers(context, key.word, slot_count, buckets, key_at),
                None => find_value(context, key, buckets, key_at),
            },
        }
    }
}

/// Returns the number of slots of a record or a tuple that holds only `Int`s, such as a point of a grid.
#[inline(always)]
fn integer_slot_count(types: &Types, type_id: TypeId) -> Option<usize> {
    match types.get(type_id) {
        Type::Tuple(items) if items.iter().all(|&item| item == TypeId::INT) => Some(items.len()),
        Type::Record(fields) if fields.iter().all(|&(_, field)| field == TypeId::INT) => Some(fields.len()),
        _ => None,
    }
}

/// Looks up a key that equals only the keys with the same word.
#[inline(always)]
fn find_word(key: Word, buckets: &[Word], key_at: impl Fn(usize) -> Word) -> Locator {
    let missing = Locator::missing(hash::word(key));
    index::candidates(buckets, missing).find(|locator| key_at(locator.position()) == key).unwrap_or(missing)
}

/// Looks up a key that is a short string, and so equals only the keys with the same word but for their origin.
#[inline(always)]
fn find_short_string(key: Word, buckets: &[Word], key_at: impl Fn(usize) -> Word) -> Locator {
    find_word(key & !SHORT_UNTYPED_BIT, buckets, |position| key_at(position) & !SHORT_UNTYPED_BIT)
}

/// Looks up a key that is a record or a tuple of integers.
///
/// # Safety
/// All the keys are live heap blocks with `slot_count` slots.
#[inline(never)]
unsafe fn find_integers(
    context: &mut Context,
    key: Word,
    slot_count: usize,
    buckets: &[Word],
    key_at: impl Fn(usize) -> Word,
) -> Result<Locator, Fault> {
    context.consume_fuel(slot_count)?;
    // SAFETY: this is given only keys, which have these slots.
    let slots = |block: Word| (0..slot_count).map(move |slot| unsafe { layout::slot(block, slot) });
    let missing = Locator::missing(hash::integers(slots(key)));
    let mut candidates = index::candidates(buckets, missing);
    Ok(candidates.find(|locator| slots(key_at(locator.position())).eq(slots(key))).unwrap_or(missing))
}

/// Looks up a key that is a string with a cell.
///
/// # Safety
/// All the keys are live strings.
#[inline(never)]
unsafe fn find_text(
    context: &mut Context,
    key: Word,
    buckets: &[Word],
    key_at: impl Fn(usize) -> Word,
) -> Result<Locator, Fault> {
    // SAFETY: the key is a live string that is not short.
    let text = unsafe { Object::from_word(key).text() };
    context.consume_fuel(fuel_for_text(text.len()))?;
    let missing = Locator::missing(hash::text(text));
    for locator in index::candidates(buckets, missing) {
        let candidate = key_at(locator.position());
        // SAFETY: both keys are live strings.
        if candidate == key || unsafe { compare::texts(candidate, key) }.is_eq() {
            return Ok(locator);
        }
    }
    Ok(missing)
}

/// Looks up a key of any type, by its descriptor.
///
/// # Safety
/// All the keys are live values of one type.
#[inline(never)]
unsafe fn find_value(
    context: &mut Context,
    key: TypedValue,
    buckets: &[Word],
    key_at: impl Fn(usize) -> Word,
) -> Result<Locator, Fault> {
    // SAFETY: the key is a live value of its type.
    let missing = Locator::missing(unsafe { hash::value(context, key)? });
    for locator in index::candidates(buckets, missing) {
        // Which keys are compared depends on the seed, so the comparison is free. Hashing has paid for the key's size.
        let fuel = std::mem::replace(&mut context.fuel, i64::MAX);
        // SAFETY: both keys are live values of the type.
        let order = unsafe { compare::order(context, key.type_id, key_at(locator.position()), key.word) };
        context.fuel = fuel;
        if order?.is_eq() {
            return Ok(locator);
        }
    }
    Ok(missing)
}

/// Allocates an index without locators, which has room for `size` of them.
pub fn new_index(heap: &mut Heap, size: usize) -> Result<Object, Fault> {
    let bucket_count = index::bucket_count(size).ok_or(Fault::Memory)?;
    let array = heap.allocate_array(bucket_count, bucket_count, Info::FLAT_ARRAY)?;
    for bucket in 0..bucket_count {
        // SAFETY: the array was allocated with an element for each bucket.
        unsafe { array.set(ARRAY_FIRST_ELEMENT_SLOT + bucket, index::EMPTY_BUCKET) };
    }
    Ok(array)
}

/// Returns the buckets of an index, so that they can be changed.
///
/// # Safety
/// `index` is a unique array of integers that outlives the result, and is not read otherwise meanwhile.
#[inline(always)]
pub unsafe fn buckets_mut<'a>(index: Object) -> &'a mut [Word] {
    // SAFETY: the elements lie in the array's cell, which nothing else refers to.
    unsafe { std::slice::from_raw_parts_mut(index.slot(ARRAY_FIRST_ELEMENT_SLOT), index.array_length()) }
}

/// Makes a dict from entries, and consumes them. A repeated key has the place of its first entry, and the value of its
/// last.
///
/// # Safety
/// The caller owns the entries, each of which is a key and a value of these types.
pub unsafe fn build(
    context: &mut Context,
    key_type: TypeId,
    value_type: TypeId,
    entries: &[[SlotValue; 2]],
) -> Result<Word, Fault> {
    if entries.is_empty() {
        return Ok(EMPTY_DICT);
    }
    let mut index = new_index(&mut context.heap, entries.len())?;
    let mut keys: Vec<SlotValue> = Vec::with_capacity(entries.len());
    let mut values = Vec::with_capacity(entries.len());
    // SAFETY: the index is new and so unique, and holds only positions in `keys`. What is dropped was owned, and has
    // not been kept.
    unsafe {
        let buckets = buckets_mut(index);
        for &[key, value] in entries {
            let typed_key = TypedValue { type_id: key_type, word: key.word };
            let locator = find(context, typed_key, buckets, |position| keys[position].word)?;
            if locator.is_missing() {
                index::insert(buckets, locator.at(keys.len()));
                keys.push(key);
                values.push(value);
            } else {
                let replaced = std::mem::replace(&mut values[locator.position()], value);
                context.heap.drop_values(&[key, replaced]);
            }
        }
        if index::bucket_count(keys.len()) != Some(buckets.len()) {
            index = resize_index(&mut context.heap, index, keys.len())?;
        }
    }

    let mut table = [SlotValue::uncounted(0); TABLE_SLOT_COUNT];
    table[SIZE_SLOT] = SlotValue::uncounted(keys.len() as Word);
    table[INDEX_SLOT] = SlotValue::counted(index.word());
    table[GAPS_SLOT] = SlotValue::counted(context.heap.new_array(&[], Rep::Int)?);
    table[KEYS_SLOT] = SlotValue::counted(context.heap.new_array(&keys, context.types.element_rep(key_type))?);
    table[VALUES_SLOT] = SlotValue::counted(context.heap.new_array(&values, context.types.element_rep(value_type))?);
    context.heap.new_block(TABLE_TAG, &table)
}

/// Consumes an index, and returns a unique one that has the same locators and room for `size` of them.
///
/// # Safety
/// The caller owns a reference to the index, which has no more than `size` locators.
#[cold]
pub unsafe fn resize_index(heap: &mut Heap, old: Object, size: usize) -> Result<Object, Fault> {
    let new = new_index(heap, size)?;
    // SAFETY: the new index is unique, and the old one is live until it is dropped.
    unsafe {
        let buckets = buckets_mut(new);
        for locator in index::locators(layout::integers(old.word())) {
            index::insert(buckets, locator);
        }
        heap.drop(old.word());
    }
    Ok(new)
}

/// Whether the bit of a position is set in a table's `gaps`. The bits after the end are clear.
pub fn is_gap(gaps: &[Word], position: usize) -> bool {
    gaps.get(position / WORD_BITS).is_some_and(|bits| (bits >> (position % WORD_BITS)) & 1 != 0)
}

/// An iterator over the entries of a dict in the order of their insertion. It borrows the dict.
pub struct DictEntries {
    dict: Word,
    /// The position at which the search for the next entry starts.
    position: usize,
    /// The number of entries that are still to come.
    remaining: usize,
}

impl DictEntries {
    /// # Safety
    /// `dict` is a dict that outlives the iterator unchanged.
    #[inline]
    pub unsafe fn new(dict: Word) -> Self {
        // SAFETY: the dict is live.
        Self { dict, position: 0, remaining: unsafe { size(dict) } }
    }
}

impl Iterator for DictEntries {
    type Item = MapEntry<Word>;

    fn next(&mut self) -> Option<MapEntry<Word>> {
        self.remaining = self.remaining.checked_sub(1)?;
        // SAFETY: a dict that has another entry is a table, and it outlives the iterator.
        unsafe {
            let gaps = layout::integers(layout::slot(self.dict, GAPS_SLOT));
            while is_gap(gaps, self.position) {
                self.position += 1;
            }
            let entry = entry_at(self.dict, self.position);
            self.position += 1;
            Some(entry)
        }
    }
}
