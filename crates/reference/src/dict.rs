//! What the interpreter knows about the library's `Dict`.
//!
//! A dict is a hash table, and an ordinary data type that the prelude declares:
//!
//! ```text
//! type Dict k v = DictEmpty | DictTable Int (Array Int) (Array Int) (Array k) (Array v)
//! ```
//!
//! The arguments of `DictTable` are the number of entries, the index, the gaps, the keys and the values. The gaps are a
//! set of bits, one for each position whose entry has been removed.
//!
//! Only primitives look into the index, so the interpreter has a plainer one than the runtime, and a hash function of
//! its own. Each element of its index is the list of the *locators* that hash to it. A locator is an integer that holds
//! a hash above a position.

use std::hash::{BuildHasher, Hash, Hasher, RandomState};
use std::sync::LazyLock;

use rekind_runtime::Fault;
use rekind_runtime::json::{self, Json, UnknownTag};
use rekind_runtime::types::MapKind;

use crate::array::Array;
use crate::compare;
use crate::fuel::Fuel;
use crate::host::array_of;
use crate::interpreter::Interpreter;
use crate::value::{Constructor, Data, Value};

const EMPTY_NAME: &str = "DictEmpty";
const EMPTY_TAG: u32 = 0;
const TABLE_NAME: &str = "DictTable";
const TABLE_TAG: u32 = 1;

/// The number of low bits of a locator that hold the position.
const POSITION_BITS: u32 = 32;
/// The number of bits of a hash. With them a locator is never negative.
const HASH_BITS: u32 = 31;
/// The number of positions that one element of the gaps describes.
const POSITIONS_PER_WORD: usize = 64;

static SEED: LazyLock<RandomState> = LazyLock::new(RandomState::new);

/// Returns the keys and values of a dict, in the order of their insertion.
pub(crate) fn entries(dict: &Data) -> impl Iterator<Item = (&Value, &Value)> {
    let mut entries = Vec::new();
    if let [_size, _index, gaps, keys, values] = dict.arguments.as_slice() {
        for (position, entry) in keys.as_array().elements().zip(values.as_array().elements()).enumerate() {
            if !is_gap(gaps.as_array(), position) {
                entries.push(entry);
            }
        }
    }
    entries.into_iter()
}

fn is_gap(gaps: &Array, position: usize) -> bool {
    let word = position / POSITIONS_PER_WORD;
    word < gaps.length() && (gaps.get(word).as_int() >> (position % POSITIONS_PER_WORD)) & 1 == 1
}

impl Interpreter<'_> {
    /// Builds a dict from keys and values, where no key is repeated.
    pub(crate) fn dict_from_distinct(&self, entries: Vec<(Value, Value)>) -> Value {
        if entries.is_empty() {
            return self.dict_constructor(EMPTY_NAME, EMPTY_TAG, Vec::new());
        }
        let (keys, values): (Vec<Value>, Vec<Value>) = entries.into_iter().unzip();
        let hash = |key| hash(key, &Fuel::new(None)).expect("only a limit on the fuel can stop hashing");
        let locators: Vec<i64> = (0..).zip(&keys).map(|(position, key)| locator(hash(key), position)).collect();
        let size = Value::Int(keys.len() as i64);
        let arguments = vec![size, index_of(&locators), array_of([]), array_of(keys), array_of(values)];
        self.dict_constructor(TABLE_NAME, TABLE_TAG, arguments)
    }

    fn dict_constructor(&self, constructor_name: &str, tag: u32, arguments: Vec<Value>) -> Value {
        let name = self.interned_name(constructor_name);
        Value::data(Constructor::new(name, tag, arguments.len() as u32, Some(MapKind::Hash.name())), arguments)
    }
}

fn locator(hash: i64, position: i64) -> i64 {
    (hash << POSITION_BITS) | position
}

fn hash_of(locator: i64) -> i64 {
    locator >> POSITION_BITS
}

fn position_of(locator: i64) -> usize {
    (locator % (1 << POSITION_BITS)) as usize
}

/// Returns the element of an index that lists the locators with this hash.
fn bucket(index: &Array, hash: i64) -> usize {
    hash as usize % index.length()
}

/// Builds an index of these locators, with more buckets than twice their number.
pub(crate) fn index_of(locators: &[i64]) -> Value {
    let mut index = Array::filled(2 * locators.len() + 1, Value::Nil);
    for &locator in locators {
        index = with_locator(&index, locator);
    }
    Value::array(index)
}

fn with_locator(index: &Array, locator: i64) -> Array {
    let bucket = bucket(index, hash_of(locator));
    let mut locators: Vec<Value> = index.get(bucket).list_items().cloned().collect();
    locators.push(Value::Int(locator));
    index.set(bucket, Value::list(locators.into_iter()))
}

fn all_locators(index: &Array) -> Vec<i64> {
    index.elements().flat_map(Value::list_items).map(Value::as_int).collect()
}

/// Returns the locator of a key. That of a missing key is the complement of its hash, and so is negative.
pub(crate) fn find(key: &Value, index: &Array, keys: &Array, fuel: &Fuel) -> Result<i64, Fault> {
    let hash = hash(key, fuel)?;
    // Which keys are compared depends on the seed, so the comparison is free. Hashing has paid for the size of the key.
    let free = Fuel::new(None);
    for candidate in index.get(bucket(index, hash)).list_items().map(Value::as_int) {
        if hash_of(candidate) == hash && compare::total_order(keys.get(position_of(candidate)), key, &free)?.is_eq() {
            return Ok(candidate);
        }
    }
    Ok(!hash)
}

/// Adds a key that was missing to an index of `size` locators, with its entry at `position`.
pub(crate) fn link(missing: i64, position: i64, size: i64, index: &Array) -> Value {
    let index = with_locator(index, locator(!missing, position));
    if size as usize >= index.length() { index_of(&all_locators(&index)) } else { Value::array(index) }
}

/// Takes a locator out of an index.
pub(crate) fn unlink(locator: i64, index: &Array) -> Value {
    let bucket = bucket(index, hash_of(locator));
    let others: Vec<Value> =
        index.get(bucket).list_items().filter(|other| other.as_int() != locator).cloned().collect();
    Value::array(index.set(bucket, Value::list(others.into_iter())))
}

/// Returns the index that a table has once its gaps are closed.
pub(crate) fn renumber(gaps: &Array, index: &Array) -> Value {
    let mut kept = all_locators(index);
    kept.retain(|&old| !is_gap(gaps, position_of(old)));
    kept.sort_by_key(|&old| position_of(old));
    let renumbered: Vec<i64> = (0..).zip(kept).map(|(position, old)| locator(hash_of(old), position)).collect();
    index_of(&renumbered)
}

/// Returns the hash of a key. Keys that `compare` takes for equal have the same.
fn hash(key: &Value, fuel: &Fuel) -> Result<i64, Fault> {
    let mut hasher = SEED.build_hasher();
    let mut worklist = vec![key];
    while let Some(value) = worklist.pop() {
        fuel.consume(1)?;
        if let Value::String(text) | Value::Json(text) | Value::Untyped(text, _) | Value::UnknownTag(text) = value {
            fuel.consume_for_bytes(text.len())?;
        }
        match value {
            Value::Int(number) => number.hash(&mut hasher),
            // A whole float, such as either zero, hashes as the integer literal that may stand for it.
            Value::Float(number) if *number == (*number as i64) as f64 => (*number as i64).hash(&mut hasher),
            Value::Float(number) if number.is_nan() => f64::NAN.to_bits().hash(&mut hasher),
            Value::Float(number) => number.to_bits().hash(&mut hasher),
            Value::Bool(truth) => truth.hash(&mut hasher),
            Value::String(text) => text[..].hash(&mut hasher),
            Value::Json(text) => Json::Text(text).hash_into(&mut hasher),
            Value::Untyped(text, reading) => Json::Untyped(text, *reading).hash_into(&mut hasher),
            Value::UnknownTag(json) => UnknownTag::new(json).hash_into(&mut hasher),
            Value::Tag(tag) => {
                tag.text.hash(&mut hasher);
                worklist.push(&tag.payload);
            }
            _ => {
                if let Value::Data(data) = value {
                    data.constructor.tag.hash(&mut hasher);
                }
                if let Value::Record(record) = value
                    && let Some(remainder) = &record.remainder
                {
                    json::hash_remainder(remainder, &mut hasher);
                }
                worklist.extend(compare::parts(value, fuel)?);
                worklist.len().hash(&mut hasher);
            }
        }
    }
    Ok((hasher.finish() >> (u64::BITS - HASH_BITS)) as i64)
}
