//! The opaque `Json` type: its order, and its parts.
//!
//! A `Json` stays text. A comparison parses one level of each value, and goes further only as far as
//! the two are equal. Values compare by meaning and not by spelling.
//!
//! ```text
//! {"a": 0, "b": [1.0]}  =  {"\u0062": [1], "a": 0e5}
//! null  <  false  <  true  <  -2  <  1e99  <  ""  <  "a"  <  []  <  [1]  <  {}
//! ```

mod rank;

use std::borrow::Cow;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::iter;

use super::number::{Decimal, DecimalSeparator, parse_short_integer};
use super::scan::{Container, Next, Scanner};
use super::string::{as_text, escape, unescape_lossy};
use super::untyped::NumberReading;
use crate::layout::{self, Origin};
use crate::object::Word;

/// A borrowed value of the `Json` type.
#[derive(Clone, Copy, Debug)]
pub enum Json<'a> {
    /// Valid JSON on one line, with no space around it.
    Text(&'a str),
    /// Input text with no type of its own. It is a string, but sorts as a number if it spells one
    /// in the given reading.
    Untyped(&'a str, NumberReading),
}

impl<'a> Json<'a> {
    /// Borrows a `Json` from the heap.
    ///
    /// # Safety
    /// `word` is a `Json` that lives for `'a`.
    #[inline]
    pub(crate) unsafe fn from_word(word: Word) -> Self {
        // SAFETY: a `Json` is a text, and the caller keeps it alive.
        unsafe {
            let text = layout::text(word);
            match layout::origin(word) {
                Origin::Ordinary | Origin::UntypedMembers | Origin::OmittedPayload => Self::Text(text),
                Origin::Untyped => Self::Untyped(text, NumberReading::certain(DecimalSeparator::Point)),
                Origin::UntypedWithComma => Self::Untyped(text, NumberReading::certain(DecimalSeparator::Comma)),
                Origin::GuessedPoint => Self::Untyped(text, NumberReading::guessed(DecimalSeparator::Point)),
                Origin::GuessedComma => Self::Untyped(text, NumberReading::guessed(DecimalSeparator::Comma)),
            }
        }
    }

    /// Returns the text that the value was read from.
    pub fn source(self) -> &'a str {
        match self {
            Self::Text(text) | Self::Untyped(text, _) => text,
        }
    }

    /// Returns the value as JSON, which is what `show` gives.
    pub fn to_json(self) -> Cow<'a, str> {
        match self {
            Self::Text(json) => Cow::Borrowed(json),
            Self::Untyped(text, _) => {
                let mut literal = Vec::new();
                escape(&mut literal, text);
                Cow::Owned(as_text(&literal).to_owned())
            }
        }
    }

    /// Returns what interpolation inserts: a string's text, and any other value's JSON.
    pub fn to_text(self) -> Cow<'a, str> {
        match self {
            Self::Text(json) if json.starts_with('"') => unescape_lossy(json),
            _ => Cow::Borrowed(self.source()),
        }
    }

    /// Whether the value is an object without members.
    pub fn is_empty_object(self) -> bool {
        let Self::Text(json) = self else { return false };
        json.strip_prefix('{').is_some_and(|inside| inside.trim_ascii_start().starts_with('}'))
    }

    /// Returns the JSON under a key, if the value is an object. Of a repeated key the last counts.
    pub fn get(self, key: &str) -> Option<&'a str> {
        let Self::Text(json) = self else { return None };
        if !json.starts_with('{') {
            return None;
        }
        let member = raw_members(json).filter(|member| unescape_lossy(member.key) == key).last()?;
        Some(member.value)
    }

    /// Orders two values: first `null`, then booleans, numbers and untyped texts that spell them,
    /// strings and arrays, and last objects, which compare by their members in key order.
    pub fn compare(self, other: Self) -> Ordering {
        if let (Self::Text(left), Self::Text(right)) = (self, other)
            && let Some(order) = compare_plain_strings(left, right)
        {
            return order;
        }
        match (self, other) {
            (Self::Text(left), Self::Text(right)) if left == right => Ordering::Equal,
            (Self::Untyped(left, left_reading), Self::Untyped(right, right_reading))
                if left_reading.separator == right_reading.separator && left == right =>
            {
                Ordering::Equal
            }
            (Self::Untyped(left, _), Self::Untyped(right, _)) if is_word(left) && is_word(right) => left.cmp(right),
            _ => self.compare_integers(other).unwrap_or_else(|| self.sort_key().cmp(&other.sort_key())),
        }
    }

    /// Orders two values if they are short integers that differ, which is the common case and needs no [`Decimal`].
    #[inline]
    fn compare_integers(self, other: Self) -> Option<Ordering> {
        let left = parse_short_integer(self.source().as_bytes())?;
        let right = parse_short_integer(other.source().as_bytes())?;
        if left == right { None } else { Some(left.cmp(&right)) }
    }

    /// Whether two values are equal by `==`. Untyped texts are equal if their text is, however each is read.
    pub fn equals(self, other: Self) -> bool {
        match (self, other) {
            (Self::Untyped(left, _), Self::Untyped(right, _)) => left == right,
            _ => self.compare(other).is_eq(),
        }
    }

    /// Feeds the value to a hasher. Values that are equal, or compare as equal, feed it the same.
    pub fn hash_into(self, hasher: &mut impl Hasher) {
        match self {
            Self::Untyped(text, _) => SortKey::String(Cow::Borrowed(text)).hash(hasher),
            Self::Text(_) => self.sort_key().hash(hasher),
        }
    }

    pub(super) fn sort_key(self) -> SortKey<'a> {
        match self {
            Self::Untyped(text, reading) => match Decimal::parse_grouped(reading.separator, text.trim()) {
                Some(number) => SortKey::Number(number, Some(text)),
                None => SortKey::String(Cow::Borrowed(text)),
            },
            Self::Text(json) => match json.as_bytes().first() {
                Some(b't' | b'f') => SortKey::Bool(json == "true"),
                Some(b'"') => SortKey::String(unescape_lossy(json)),
                Some(b'[') => SortKey::Array(Elements(json)),
                Some(b'{') => SortKey::object(sorted_members(raw_members(json))),
                _ => Decimal::parse(json).map_or(SortKey::Null, |number| SortKey::Number(number, None)),
            },
        }
    }
}

/// Whether untyped text starts with an ASCII letter, as no number does.
#[inline]
fn is_word(text: &str) -> bool {
    text.as_bytes().first().is_some_and(u8::is_ascii_alphabetic)
}

/// Orders two JSON strings without parsing them, unless an escape comes before the first difference.
#[inline]
fn compare_plain_strings(left: &str, right: &str) -> Option<Ordering> {
    let [b'"', left @ ..] = left.as_bytes() else { return None };
    let [b'"', right @ ..] = right.as_bytes() else { return None };
    for pair in iter::zip(left, right) {
        match pair {
            (b'\\', _) | (_, b'\\') => return None,
            (b'"', b'"') => return Some(Ordering::Equal),
            (b'"', _) => return Some(Ordering::Less),
            (_, b'"') => return Some(Ordering::Greater),
            (left, right) if left != right => return Some(left.cmp(right)),
            _ => {}
        }
    }
    None
}

/// The outermost level of a value, parsed. The derived order is the order of `Json` values, so the
/// order of the variants matters.
#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum SortKey<'a> {
    Null,
    Bool(bool),
    /// A number, with the untyped text that spells it, if any. The text breaks ties, so that `7` and `007` differ.
    Number(Decimal<'a>, Option<&'a str>),
    String(Cow<'a, str>),
    Array(Elements<'a>),
    Object(Vec<(Cow<'a, str>, Unparsed<'a>)>),
}

impl<'a> SortKey<'a> {
    /// Returns the sort key of an object, given what [`sorted_members`] returns for it.
    pub fn object(members: Vec<(Cow<'a, str>, &'a str)>) -> Self {
        Self::Object(members.into_iter().map(|(key, json)| (key, Unparsed(json))).collect())
    }
}

/// The JSON of a nested value, which is parsed only when a comparison reaches it.
pub(super) struct Unparsed<'a>(&'a str);

impl Ord for Unparsed<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        Json::Text(self.0).compare(Json::Text(other.0))
    }
}

impl PartialOrd for Unparsed<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Unparsed<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Unparsed<'_> {}

impl Hash for Unparsed<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        Json::Text(self.0).hash_into(hasher);
    }
}

/// The JSON of an array. Its elements are read one at a time, so that comparing or hashing it takes no memory.
pub(super) struct Elements<'a>(&'a str);

impl Ord for Elements<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        raw_elements(self.0).map(Unparsed).cmp(raw_elements(other.0).map(Unparsed))
    }
}

impl PartialOrd for Elements<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Elements<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Elements<'_> {}

impl Hash for Elements<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        // Each element is announced and the end is marked, so that `[[1], 2]` differs from `[[1, 2]]`.
        for element in raw_elements(self.0) {
            true.hash(hasher);
            Unparsed(element).hash(hasher);
        }
        false.hash(hasher);
    }
}

/// Returns the JSON of each element of a valid array.
fn raw_elements(array: &str) -> impl Iterator<Item = &str> {
    let scanner = Scanner::new(array);
    let mut next = scanner.open(Container::Array, 0, 0).ok();
    iter::from_fn(move || {
        let Next::Item(first) = next? else { return None };
        let end = scanner.value(first, 0).ok()?;
        next = scanner.next(Container::Array, end).ok();
        Some(&array[first.offset..end])
    })
}

/// A member of an object as it is written.
#[derive(Clone, Copy)]
pub struct RawMember<'a> {
    /// The key as a string literal, with its quotes and escapes.
    pub key: &'a str,
    /// The JSON of the value.
    pub value: &'a str,
}

/// Returns the members of the object that `text` starts with, up to the first thing that is malformed.
///
/// The first byte is skipped unseen, so this also takes a run of a remainder's members, which
/// starts with a comma and has no closing bracket.
#[inline]
pub fn raw_members(text: &str) -> impl Iterator<Item = RawMember<'_>> {
    let scanner = Scanner::new(text);
    let mut next = scanner.open(Container::Object, 0, 0).ok();
    iter::from_fn(move || {
        let Next::Item(key) = next? else { return None };
        let key_end = scanner.key(key).ok()?;
        let value = scanner.colon(key_end).ok()?;
        let value_end = scanner.value(value, 0).ok()?;
        next = scanner.next(Container::Object, value_end).ok();
        Some(RawMember { key: &text[key.offset..key_end], value: &text[value.offset..value_end] })
    })
}

/// Returns the keys of the object that `text` starts with.
pub fn keys(text: &str) -> impl Iterator<Item = Cow<'_, str>> {
    raw_members(text).map(|member| unescape_lossy(member.key))
}

/// Returns each key with the JSON of its value, in key order. Of a repeated key the last counts.
pub(super) fn sorted_members<'a>(members: impl Iterator<Item = RawMember<'a>>) -> Vec<(Cow<'a, str>, &'a str)> {
    let mut members: Vec<_> = members.map(|member| (unescape_lossy(member.key), member.value)).collect();
    // The sort is stable and `dedup_by` keeps the first of equal keys, so the last must come first.
    members.reverse();
    members.sort_by(|(left, _), (right, _)| left.cmp(right));
    members.dedup_by(|(left, _), (right, _)| left == right);
    members
}
