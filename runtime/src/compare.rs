//! Equality and order of values, directed by descriptors and without recursion.

use std::cmp::Ordering;

use crate::context::Context;
use crate::failure::Fault;
use crate::json::{self, Json};
use crate::layout::{self, Entries};
use crate::object::{Object, Word, is_immediate};
use crate::types::{Type, TypeId};

/// The total order of floats: as IEEE has it, but with NaN last and equal to itself.
#[inline]
pub fn floats(a: f64, b: f64) -> Ordering {
    a.partial_cmp(&b).unwrap_or_else(|| a.is_nan().cmp(&b.is_nan()))
}

/// The first eight bytes of a text, padded with zeros, as a number that sorts as they do.
///
/// # Safety
/// `text` is a live text.
#[inline(always)]
pub(crate) unsafe fn prefix(text: Word) -> u64 {
    // SAFETY: a text's capacity is a whole number of words, so one that is not empty has a first word.
    unsafe {
        let text = Object::from_word(text);
        match text.text().len() {
            0 => 0,
            length => u64::from_be(first_word(text)) & u64::MAX << (64 - 8 * length.min(8)),
        }
    }
}

/// # Safety
/// `text` is a live text that is not empty.
#[inline(always)]
unsafe fn first_word(text: Object) -> u64 {
    // SAFETY: the word lies within the cell. The read is volatile because its last bytes may never have been written.
    unsafe { text.text_bytes().cast::<u64>().read_volatile() }
}

/// # Safety
/// Both are live texts.
#[inline(always)]
pub(crate) unsafe fn texts(a: Word, b: Word) -> Ordering {
    // SAFETY: as the caller promises. Only texts that are not empty have their first words read.
    unsafe {
        let (left, right) = (layout::text(a), layout::text(b));
        let shared = left.len().min(right.len());
        let start = |text: Word| u64::from_be(first_word(Object::from_word(text))) >> (64 - 8 * shared.min(8));
        let order = if shared == 0 { Ordering::Equal } else { start(a).cmp(&start(b)) };
        order.then_with(|| if shared <= 8 { left.len().cmp(&right.len()) } else { left.cmp(right) })
    }
}

/// Two values of one type, whose slots or elements before `next` are equal.
struct Pair {
    of: TypeId,
    a: Word,
    b: Word,
    next: usize,
}

/// Orders two values. If `IEEE`, a NaN differs from itself, and only equality means anything.
///
/// # Safety
/// Both are live values of the type `of`.
pub(crate) unsafe fn values<const IEEE: bool>(
    context: &mut Context,
    of: TypeId,
    a: Word,
    b: Word,
) -> Result<Ordering, Fault> {
    let mut later = Vec::new();
    let mut pair = Pair { of, a, b, next: 0 };
    loop {
        context.burn(1)?;
        // SAFETY: each pair holds parts of the two values, with their type.
        match unsafe { step::<IEEE>(context, pair, &mut later) } {
            Step::Descend(inner) => pair = inner,
            Step::Done(Ordering::Equal) => match later.pop() {
                Some(next) => pair = next,
                None => return Ok(Ordering::Equal),
            },
            Step::Done(order) => return Ok(order),
        }
    }
}

/// Sorts rows stably by keys of any type. The standard sort may panic if a comparison gives up
/// for lack of fuel, so this is a merge sort that can stop.
///
/// # Safety
/// Each key is a live value of the type.
pub(crate) unsafe fn sort<T: Copy>(
    context: &mut Context,
    of: TypeId,
    rows: &mut [T],
    key: impl Fn(&T) -> Word + Copy,
) -> Result<(), Fault> {
    if rows.len() < 2 {
        return Ok(());
    }
    let middle = rows.len() / 2;
    // SAFETY: as the caller promises.
    unsafe {
        sort(context, of, &mut rows[..middle], key)?;
        sort(context, of, &mut rows[middle..], key)?;
        let mut precedes = |a: &T, b: &T| values::<false>(context, of, key(a), key(b)).map(Ordering::is_lt);
        if !precedes(&rows[middle], &rows[middle - 1])? {
            return Ok(());
        }
        let (mut filled, mut right) = (0, middle);
        for left in Vec::from(&rows[..middle]) {
            while right < rows.len() && precedes(&rows[right], &left)? {
                rows[filled] = rows[right];
                (filled, right) = (filled + 1, right + 1);
            }
            rows[filled] = left;
            filled += 1;
        }
    }
    Ok(())
}

enum Step {
    Done(Ordering),
    Descend(Pair),
}

/// # Safety
/// Both are live values of the type `of`.
#[inline(always)]
unsafe fn scalars<const IEEE: bool>(of: TypeId, a: Word, b: Word) -> Option<Ordering> {
    Some(match of {
        TypeId::INT | TypeId::BOOL => (a as i64).cmp(&(b as i64)),
        TypeId::FLOAT if IEEE => f64::from_bits(a).partial_cmp(&f64::from_bits(b)).unwrap_or(Ordering::Less),
        TypeId::FLOAT => floats(f64::from_bits(a), f64::from_bits(b)),
        // SAFETY: as the caller promises.
        TypeId::STRING => unsafe { texts(a, b) },
        // SAFETY: as the caller promises.
        TypeId::JSON => unsafe { Json::at(a).compare(Json::at(b)) },
        _ => return None,
    })
}

/// Compares up to the first part that has parts of its own, and leaves what follows it for `later`.
///
/// # Safety
/// The pair holds live values of its type.
#[inline(always)]
unsafe fn step<const IEEE: bool>(context: &mut Context, pair: Pair, later: &mut Vec<Pair>) -> Step {
    let Pair { of, a, b, mut next } = pair;
    let types = &mut context.types;
    // SAFETY: each value is read as its type says.
    unsafe {
        if let Some(order) = scalars::<IEEE>(of, a, b) {
            return Step::Done(order);
        }
        if a == b && !IEEE {
            return Step::Done(Ordering::Equal);
        }
        let tag = match *types.get(of) {
            Type::Record(_) | Type::Tuple(_) => 0,
            Type::List(_) if is_immediate(a) || is_immediate(b) => {
                return Step::Done(is_immediate(b).cmp(&is_immediate(a)));
            }
            Type::List(_) => 1,
            Type::Data(..) => {
                let rep = types.expand(of).rep;
                let (tag, other) = (layout::tag(a, rep), layout::tag(b, rep));
                if tag != other {
                    return Step::Done(tag.cmp(&other));
                }
                tag
            }
            Type::Array(item) => {
                let (left, right) = (Object::from_word(a).elements(), Object::from_word(b).elements());
                let (Some(&x), Some(&y)) = (left.get(next), right.get(next)) else {
                    return Step::Done(left.len().cmp(&right.len()));
                };
                later.push(Pair { of, a, b, next: next + 1 });
                return Step::Descend(Pair { of: item, a: x, b: y, next: 0 });
            }
            Type::Map(key, value) => {
                queue_entries([key, value], a, b, later);
                return Step::Done(Ordering::Equal);
            }
            Type::Remainder(_) => return Step::Done(json::compare_remainders(layout::text(a), layout::text(b))),
            _ => return Step::Done(Ordering::Equal),
        };
        while let Some(part) = types.slot(of, tag, next) {
            let (x, y) = (Object::from_word(a).get(next), Object::from_word(b).get(next));
            next += 1;
            match scalars::<IEEE>(part, x, y) {
                Some(Ordering::Equal) => {}
                Some(order) => return Step::Done(order),
                None => {
                    if next < Object::from_word(a).info().slots() {
                        later.push(Pair { of, a, b, next });
                    }
                    return Step::Descend(Pair { of: part, a: x, b: y, next: 0 });
                }
            }
        }
    }
    Step::Done(Ordering::Equal)
}

/// Maps compare as the lists of their entries do, whatever the shapes of their trees.
///
/// # Safety
/// Both are live maps with these types of key and value.
#[inline(never)]
unsafe fn queue_entries(types: [TypeId; 2], a: Word, b: Word, later: &mut Vec<Pair>) {
    let start = later.len();
    // SAFETY: as the caller promises.
    let (mut left, mut right) = unsafe { (Entries::new(a), Entries::new(b)) };
    loop {
        match (left.next(), right.next()) {
            (Some(x), Some(y)) => later.extend((0..2).map(|i| Pair { of: types[i], a: x[i], b: y[i], next: 0 })),
            (x, y) => {
                break later.push(Pair { of: TypeId::BOOL, a: x.is_some().into(), b: y.is_some().into(), next: 0 });
            }
        }
    }
    later[start..].reverse();
}
