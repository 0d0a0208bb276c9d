//! Equality and order of values, by their descriptors.
//!
//! Values are ordered lexicographically: constructors as they are declared and then by their arguments, tags by their
//! labels and then their payloads, records by their fields in label order, lists, arrays and sets by their items, and
//! maps and dicts by their entries in key order. A value may be deeper than the stack, so the comparison descends in a
//! loop, and leaves what follows each nested part on a worklist. Each turn of that loop costs one step of fuel.
//!
//! ```text
//! comparing                              worklist
//! (1, [2], "a") with (1, [2], "b")
//! [2] with [2]                           the tuples from slot 2 on
//! [] with []                             the tuples from slot 2 on
//! the tuples from slot 2 on: Less
//! ```
//!
//! Unlike the other walks, this one does not call `inspect`. It takes two values apart in step, for
//! which one look at the descriptor is enough, and it goes through a list cons by cons, so that it
//! can stop at a tail that both lists share.

mod dict;
pub(crate) mod rank;
mod tags;
pub(crate) mod text;

use std::cmp::Ordering;

pub(crate) use self::dict::SortedDicts;
use crate::context::Context;
use crate::failure::Fault;
use crate::inspect::{Entries, TypedValue};
use crate::json::{self, Json};
use crate::layout::{self, MapEntry};
use crate::object::text::string_rank;
use crate::object::{Object, RECORD_TAG, Word, is_immediate};
use crate::types::{MapKind, Type, TypeId, Types};

/// The argument for `IEEE` under which NaN differs from itself, as `==` has it.
const IEEE_EQUALITY: bool = true;
/// The argument for `IEEE` under which NaN equals itself, as sorting and `Map` need.
const TOTAL_ORDER: bool = false;

/// Which of its two orders untyped text is compared in.
#[derive(Clone, Copy, PartialEq, Eq)]
enum UntypedOrder {
    Total,
    ByValue,
}

/// Orders floats totally: as IEEE 754 does, but with NaN last and equal to itself.
#[inline]
pub fn floats(left: f64, right: f64) -> Ordering {
    left.partial_cmp(&right).unwrap_or_else(|| left.is_nan().cmp(&right.is_nan()))
}

/// Orders two strings by their bytes. Most differ in their ranks, which decide without a call.
///
/// # Safety
/// Both words are live strings.
#[inline(always)]
pub(crate) unsafe fn texts(left: Word, right: Word) -> Ordering {
    // SAFETY: both strings are live. If their ranks are equal, then either both are short or both have cells.
    unsafe {
        let by_rank = string_rank(left).cmp(&string_rank(right));
        if by_rank.is_ne() || is_immediate(left) {
            return by_rank;
        }
        Object::from_word(left).text().cmp(Object::from_word(right).text())
    }
}

/// Compares two values in the total order, in which NaN equals itself.
///
/// # Safety
/// Both words are live values of the type.
#[inline(always)]
pub(crate) unsafe fn order(context: &mut Context, type_id: TypeId, left: Word, right: Word) -> Result<Ordering, Fault> {
    // SAFETY: `values` asks for nothing more than this function does.
    unsafe { values::<TOTAL_ORDER>(context, type_id, left, right, UntypedOrder::Total, None) }
}

/// Compares two values as `<` and its kin do. That is the total order, except on untyped text.
///
/// # Safety
/// Both words are live values of the type.
#[inline(always)]
pub(crate) unsafe fn order_by_value(
    context: &mut Context,
    type_id: TypeId,
    left: Word,
    right: Word,
) -> Result<Ordering, Fault> {
    // SAFETY: `values` asks for nothing more than this function does.
    unsafe { values::<TOTAL_ORDER>(context, type_id, left, right, UntypedOrder::ByValue, None) }
}

/// Returns whether two values are equal by `==`, under which NaN differs from itself at any depth.
///
/// # Safety
/// Both words are live values of the type.
#[inline(always)]
pub(crate) unsafe fn equal(context: &mut Context, type_id: TypeId, left: Word, right: Word) -> Result<bool, Fault> {
    // SAFETY: `values` asks for nothing more than this function does.
    let order = unsafe { values::<IEEE_EQUALITY>(context, type_id, left, right, UntypedOrder::Total, None) }?;
    Ok(order.is_eq())
}

/// Compares two values. If `IEEE` is set, NaN differs from itself at any depth, and the result says
/// only whether the values are equal. `sorted_dicts` is given while the keys of a dict are being sorted.
///
/// # Safety
/// Both words are live values of the type, and the dicts that `sorted_dicts` knows are live too.
unsafe fn values<const IEEE: bool>(
    context: &mut Context,
    type_id: TypeId,
    left: Word,
    right: Word,
    untyped_order: UntypedOrder,
    mut sorted_dicts: Option<&mut SortedDicts>,
) -> Result<Ordering, Fault> {
    let mut worklist = Vec::new();
    let mut pair = Pair::new(type_id, left, right);
    loop {
        context.consume_fuel(1)?;
        // SAFETY: each pair holds parts of the two live values, with the type of those parts.
        let order = match unsafe { step::<IEEE>(&mut context.types, &mut context.fuel, pair, &mut worklist) } {
            Step::Pushed(count) => {
                context.pay_for_worklist(&worklist, count)?;
                Ordering::Equal
            }
            Step::Descend(parts) => {
                pair = parts;
                continue;
            }
            Step::Done(order) => order,
            // SAFETY: the step has found that the pair holds two `Json` values.
            Step::Untyped => unsafe { untyped_texts(context, pair, untyped_order)? },
            // SAFETY: the step has found that the pair holds two dicts.
            Step::Dicts => unsafe {
                dict::push_dicts::<IEEE>(context, pair, sorted_dicts.as_deref_mut(), &mut worklist)?
            },
        };
        if order.is_ne() {
            return Ok(order);
        }
        match worklist.pop() {
            Some(next) => pair = next,
            None => return Ok(Ordering::Equal),
        }
    }
}

/// Orders a pair of which one value or both are untyped text.
///
/// # Safety
/// The pair holds two live `Json` values.
#[inline(never)]
unsafe fn untyped_texts(context: &mut Context, pair: Pair, untyped_order: UntypedOrder) -> Result<Ordering, Fault> {
    // SAFETY: both words are live `Json` values.
    let (left, right) = unsafe { (Json::from_word(pair.left), Json::from_word(pair.right)) };
    match untyped_order {
        UntypedOrder::Total => Ok(json::order_untyped(context, left, right)),
        UntypedOrder::ByValue => json::order_by_value(context, left, right),
    }
}

/// Two values of one type that are to be compared.
#[derive(Clone, Copy)]
struct Pair {
    type_id: TypeId,
    left: Word,
    right: Word,
    /// How many of the leading slots or elements need not be compared again.
    compared: usize,
}

impl Pair {
    #[inline(always)]
    fn new(type_id: TypeId, left: Word, right: Word) -> Self {
        Self { type_id, left, right, compared: 0 }
    }
}

/// The outcome of one step of a comparison.
enum Step {
    /// Nothing is left of the pair except what has been put on the worklist.
    Done(Ordering),
    /// The entries of two maps have been put on the worklist, as so many pairs.
    Pushed(usize),
    /// These parts of the pair must be compared next.
    Descend(Pair),
    /// The pair holds two dicts, whose entries must be matched up first.
    Dicts,
    /// The pair holds untyped text, whose order may fail or rest on a guess, and so needs the context.
    Untyped,
}

/// Compares a pair up to its first nested part, and puts what follows that part on the worklist.
///
/// # Safety
/// The pair holds live values of its type.
#[inline(always)]
unsafe fn step<const IEEE: bool>(types: &mut Types, fuel: &mut i64, pair: Pair, worklist: &mut Vec<Pair>) -> Step {
    // SAFETY: each arm reads the two words as the class of object that their descriptor calls for.
    unsafe {
        if let Some(order) = leaves::<IEEE>(fuel, pair) {
            return Step::Done(order);
        }
        // A value that contains NaN differs from itself under IEEE's rules.
        if pair.left == pair.right && !IEEE {
            return Step::Done(Ordering::Equal);
        }
        let slot_types = match *types.get(pair.type_id) {
            Type::Record(_) | Type::Tuple(_) => types.slot_types(pair.type_id, RECORD_TAG),
            Type::List(_) | Type::Data(..) => {
                let block_layout = types.block_layout(pair.type_id);
                if block_layout.is_erased {
                    return Step::Descend(Pair::new(block_layout.slot_types[0][0], pair.left, pair.right));
                }
                let left_tag = layout::tag(pair.left, block_layout.rep);
                let right_tag = layout::tag(pair.right, block_layout.rep);
                if left_tag != right_tag {
                    return Step::Done(left_tag.cmp(&right_tag));
                }
                &block_layout.slot_types[left_tag as usize]
            }
            Type::Tags(_) => return tags::step_in_tags::<IEEE>(types, fuel, pair, worklist),
            Type::Array(item_type) => return step_in_arrays(item_type, pair, worklist),
            Type::Map(MapKind::Hash, ..) => return Step::Dicts,
            Type::Map(MapKind::Tree, key_type, value_type) => {
                let left = Entries::new(MapKind::Tree, key_type, value_type, pair.left);
                let right = Entries::new(MapKind::Tree, key_type, value_type, pair.right);
                return Step::Pushed(push_entries(left, right, worklist));
            }
            Type::Remainder(_) => {
                text::take_fuel_for_json(fuel, pair.left, pair.right);
                return Step::Done(json::compare_remainders(layout::text(pair.left), layout::text(pair.right)));
            }
            Type::Json => return Step::Untyped,
            // The leaves were compared above, and no `Data` value has one of the other types.
            Type::Int | Type::Float | Type::Bool | Type::String => &[],
            Type::Function(..) | Type::Parameter(_) | Type::Edited { .. } => &[],
        };
        step_in_blocks::<IEEE>(fuel, slot_types, pair, worklist)
    }
}

/// Compares two values of a type without parts. For any other type, and for the order of untyped text, it returns
/// `None`.
///
/// # Safety
/// The pair holds live values of its type.
#[inline(always)]
unsafe fn leaves<const IEEE: bool>(fuel: &mut i64, pair: Pair) -> Option<Ordering> {
    let Pair { type_id, left, right, .. } = pair;
    if type_id == TypeId::JSON {
        // SAFETY: a live `Json` is a text.
        unsafe { text::take_fuel_for_json(fuel, left, right) };
    }
    let order = match type_id {
        TypeId::INT | TypeId::BOOL => (left as i64).cmp(&(right as i64)),
        TypeId::FLOAT if IEEE => f64::from_bits(left).partial_cmp(&f64::from_bits(right)).unwrap_or(Ordering::Less),
        TypeId::FLOAT => floats(f64::from_bits(left), f64::from_bits(right)),
        // SAFETY: a live `String` is a text.
        TypeId::STRING => unsafe { text::strings(fuel, left, right) },
        TypeId::JSON if left == right => Ordering::Equal,
        // SAFETY: both words are live `Json` values.
        TypeId::JSON => match unsafe { (Json::from_word(left), Json::from_word(right)) } {
            (left, right) if IEEE && left.equals(right) => Ordering::Equal,
            _ if IEEE => Ordering::Less,
            (left @ Json::Text(_), right @ Json::Text(_)) => left.compare(right),
            _ => return None,
        },
        _ => return None,
    };
    Some(order)
}

/// Compares the slots of two heap blocks up to the first one that is not a leaf.
///
/// # Safety
/// The pair holds two live heap blocks with slots of these types, unless there are none.
#[inline(always)]
unsafe fn step_in_blocks<const IEEE: bool>(
    fuel: &mut i64,
    slot_types: &[TypeId],
    mut pair: Pair,
    worklist: &mut Vec<Pair>,
) -> Step {
    while let Some(&slot_type) = slot_types.get(pair.compared) {
        // SAFETY: both blocks have this slot.
        let slots = unsafe {
            Pair::new(slot_type, layout::slot(pair.left, pair.compared), layout::slot(pair.right, pair.compared))
        };
        pair.compared += 1;
        // SAFETY: the slots of a live block hold live values of their types.
        match unsafe { leaves::<IEEE>(fuel, slots) } {
            Some(Ordering::Equal) => {}
            Some(order) => return Step::Done(order),
            None => {
                // Nothing is pushed after the last slot, so the tail of a list takes no memory.
                if pair.compared < slot_types.len() {
                    worklist.push(pair);
                }
                return Step::Descend(slots);
            }
        }
    }
    Step::Done(Ordering::Equal)
}

/// Descends into the next elements of two arrays. If either has no more, their lengths decide.
///
/// # Safety
/// The pair holds two live arrays.
#[inline(always)]
unsafe fn step_in_arrays(item_type: TypeId, pair: Pair, worklist: &mut Vec<Pair>) -> Step {
    // SAFETY: both arrays are live, and an element is read only below their lengths.
    unsafe {
        let left = Object::from_word(pair.left);
        let right = Object::from_word(pair.right);
        let index = pair.compared;
        if index >= left.array_length() || index >= right.array_length() {
            return Step::Done(left.array_length().cmp(&right.array_length()));
        }
        worklist.push(Pair { compared: index + 1, ..pair });
        Step::Descend(Pair::new(item_type, left.element(index), right.element(index)))
    }
}

/// Puts the keys and values of two maps, which come in key order, on the worklist. So the maps compare
/// as the lists of their entries do, however those are stored. It returns the number of pairs that it has added.
#[inline(never)]
fn push_entries<I: Iterator<Item = MapEntry<TypedValue>>>(
    mut left: I,
    mut right: I,
    worklist: &mut Vec<Pair>,
) -> usize {
    let start = worklist.len();
    loop {
        match (left.next(), right.next()) {
            (Some(left), Some(right)) => {
                worklist.push(Pair::new(left.key.type_id, left.key.word, right.key.word));
                worklist.push(Pair::new(left.value.type_id, left.value.word, right.value.word));
            }
            (left, right) => {
                // If all entries so far are equal, the map that has another is the greater.
                worklist.push(Pair::new(TypeId::BOOL, left.is_some().into(), right.is_some().into()));
                break;
            }
        }
    }
    worklist[start..].reverse();
    worklist.len() - start
}

/// Sorts items stably by keys of any type.
///
/// # Safety
/// The key of each item is a live value of the type `key_type`.
pub(crate) unsafe fn sort<Item: Copy>(
    context: &mut Context,
    key_type: TypeId,
    items: &mut [Item],
    key: impl Fn(&Item) -> Word + Copy,
) -> Result<(), Fault> {
    // SAFETY: every key that is compared is that of one of the items.
    merge_sort(items, &mut |left, right| unsafe { order(context, key_type, key(left), key(right)) })
}

/// Sorts items stably, and can stop at any comparison. The standard library's sort may panic if a
/// comparison gives up for lack of fuel.
fn merge_sort<Item: Copy>(
    items: &mut [Item],
    compare: &mut impl FnMut(&Item, &Item) -> Result<Ordering, Fault>,
) -> Result<(), Fault> {
    if items.len() < 2 {
        return Ok(());
    }
    let middle = items.len() / 2;
    merge_sort(&mut items[..middle], compare)?;
    merge_sort(&mut items[middle..], compare)?;
    if compare(&items[middle], &items[middle - 1])?.is_ge() {
        return Ok(());
    }

    if items.len() == 2 {
        items.swap(0, 1);
        return Ok(());
    }

    // The left half is merged from a copy. What is left of the right half is already in place.
    let mut merged = 0;
    let mut right = middle;
    for left_item in Vec::from(&items[..middle]) {
        while right < items.len() && compare(&items[right], &left_item)?.is_lt() {
            items[merged] = items[right];
            merged += 1;
            right += 1;
        }
        items[merged] = left_item;
        merged += 1;
    }
    Ok(())
}
