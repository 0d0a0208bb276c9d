//! The encoding of a remainder: the members of an input object that the program does not name.
//!
//! A remainder is a text that lists all members of the object in their order, so that output can
//! keep that order. A member that the program does not name is a comma and its JSON. One that it
//! names lives in a slot of the record, and is represented here by a *placeholder*, which holds the
//! index of its label among those of the remainder's kind: first the present labels, then the absent.
//!
//! ```text
//! type        {n: Int, s: Option String, ...}
//! input       {"z":1.50,"n":1,"x":[],"y":0}
//! remainder   ,"z":1.50 <n> ,"x":[],"y":0 <s, missing>
//! ```
//!
//! The placeholders of optional keys that the object lacked come last, and are flagged as missing.

mod packing;

use std::borrow::Cow;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::iter;

pub(crate) use self::packing::{PackedValues, Packer};
use super::value::{SortKey, raw_members, sorted_members};

/// The first byte of a placeholder. No JSON contains this byte.
const PLACEHOLDER_START: u8 = 1;
/// After its first byte, a placeholder has a number of three digits, with the lowest first.
const PLACEHOLDER_BYTES: usize = 4;
/// Each digit is an ASCII byte, so that the remainder stays valid UTF-8.
const DIGIT_BITS: usize = 7;
const DIGIT_MASK: usize = (1 << DIGIT_BITS) - 1;
/// The bit of a placeholder's number that says that the key was missing. The index is above it.
const MISSING_BIT: usize = 1;

/// The position in a remainder of a member that the program names.
#[derive(Clone, Copy)]
pub struct Placeholder {
    /// The index of the member's label among the labels of the remainder's kind.
    pub label_index: usize,
    /// Whether the object lacked the key.
    pub was_missing: bool,
}

impl Placeholder {
    #[inline(always)]
    pub fn append_to(self, remainder: &mut Vec<u8>) {
        let flag = if self.was_missing { MISSING_BIT } else { 0 };
        let number = (self.label_index << 1) | flag;
        let low = number & DIGIT_MASK;
        let middle = (number >> DIGIT_BITS) & DIGIT_MASK;
        let high = (number >> (2 * DIGIT_BITS)) & DIGIT_MASK;
        remainder.extend_from_slice(&[PLACEHOLDER_START, low as u8, middle as u8, high as u8]);
    }

    #[inline(always)]
    fn from_digits(low: u8, middle: u8, high: u8) -> Self {
        let number = usize::from(low) | (usize::from(middle) << DIGIT_BITS) | (usize::from(high) << (2 * DIGIT_BITS));
        Self { label_index: number >> 1, was_missing: (number & MISSING_BIT) != 0 }
    }
}

/// A piece of a remainder.
pub enum Segment<'a> {
    /// A run of members that the program does not name, each after a comma.
    Members(&'a str),
    Placeholder(Placeholder),
}

/// Takes the first segment off a remainder.
#[inline]
pub fn take_segment<'a>(remainder: &mut &'a str) -> Option<Segment<'a>> {
    match *remainder.as_bytes() {
        [] => None,
        [PLACEHOLDER_START, low, middle, high, ..] => {
            *remainder = &remainder[PLACEHOLDER_BYTES..];
            Some(Segment::Placeholder(Placeholder::from_digits(low, middle, high)))
        }
        [_, ref after_comma @ ..] => {
            let end = match memchr::memchr(PLACEHOLDER_START, after_comma) {
                Some(offset) => offset + 1,
                None => remainder.len(),
            };
            let (members, rest) = remainder.split_at(end);
            *remainder = rest;
            Some(Segment::Members(members))
        }
    }
}

/// Returns each key that a remainder holds with the JSON of its value, in key order. Of a repeated
/// key the last counts.
pub fn remainder_members(mut remainder: &str) -> Vec<(Cow<'_, str>, &str)> {
    let runs = iter::from_fn(|| take_segment(&mut remainder)).filter_map(|segment| match segment {
        Segment::Members(run) => Some(run),
        Segment::Placeholder(_) => None,
    });
    sorted_members(runs.flat_map(raw_members))
}

/// Orders two remainders as the objects of their members are ordered.
pub fn compare_remainders(left: &str, right: &str) -> Ordering {
    SortKey::object(remainder_members(left)).cmp(&SortKey::object(remainder_members(right)))
}

/// Feeds a remainder to a hasher. Remainders that compare as equal feed it the same.
pub fn hash_remainder(remainder: &str, hasher: &mut impl Hasher) {
    SortKey::object(remainder_members(remainder)).hash(hasher);
}
