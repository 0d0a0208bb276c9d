//! The opaque `Json` type: its order, and its parts.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::number::Decimal;
use super::scan::{Next, Scanner};
use super::string::{as_text, escape, unescape_lossy};
use super::{Run, next_run};
use crate::layout::{self, Origin};
use crate::object::Word;

#[derive(Clone, Copy, Debug)]
pub enum Json<'a> {
    /// Valid JSON on one line, with no space around it.
    Text(&'a str),
    /// A CSV cell, which is a string that sorts as a number if it spells one.
    Cell(&'a str),
    /// The same, where numbers have a decimal comma.
    CommaCell(&'a str),
}

/// One level of a value. The variants are in order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Level<'a> {
    Null,
    Bool(bool),
    Number(Decimal<'a>),
    NumericCell(Decimal<'a>, &'a str),
    String(Cow<'a, str>),
    Array(Vec<ByValue<'a>>),
    Object(Vec<(Cow<'a, str>, ByValue<'a>)>),
}

struct ByValue<'a>(&'a str);

impl Ord for ByValue<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        Json::Text(self.0).compare(Json::Text(other.0))
    }
}

impl PartialOrd for ByValue<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for ByValue<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for ByValue<'_> {}

impl<'a> Json<'a> {
    /// # Safety
    /// `word` is a `Json` that lives for `'a`.
    #[inline]
    pub(crate) unsafe fn at(word: Word) -> Self {
        // SAFETY: a `Json` is a text.
        match unsafe { (layout::origin(word), layout::text(word)) } {
            (Origin::Cell, text) => Self::Cell(text),
            (Origin::CommaCell, text) => Self::CommaCell(text),
            (Origin::Other | Origin::Row, text) => Self::Text(text),
        }
    }

    /// The text that it was read from.
    pub fn source(self) -> &'a str {
        let (Self::Text(text) | Self::Cell(text) | Self::CommaCell(text)) = self;
        text
    }

    /// What `show` gives.
    pub fn to_json(self) -> Cow<'a, str> {
        match self {
            Self::Text(text) => text.into(),
            Self::Cell(text) | Self::CommaCell(text) => {
                let mut literal = Vec::new();
                escape(&mut literal, text);
                as_text(&literal).to_owned().into()
            }
        }
    }

    /// What interpolation inserts: a string's text, and any other value's JSON.
    pub fn to_text(self) -> Cow<'a, str> {
        match self {
            Self::Text(text) if text.starts_with('"') => unescape_lossy(text),
            _ => self.source().into(),
        }
    }

    /// The last member of an object with this key.
    pub fn get(self, key: &str) -> Option<&'a str> {
        let Self::Text(object) = self else { return None };
        let found = members(object).filter(|member| object.starts_with('{') && unescape_lossy(member.0) == key);
        found.last().map(|member| member.1)
    }

    /// The order by value: null, booleans, numbers, strings, arrays, then objects by their sorted members.
    pub fn compare(self, other: Self) -> Ordering {
        match (self, other) {
            (Self::Text(a), Self::Text(b)) | (Self::Cell(a), Self::Cell(b)) if a == b => Ordering::Equal,
            (Self::Text(a), Self::Text(b)) if is_plain_string(a) && is_plain_string(b) => {
                a.as_bytes()[..a.len() - 1].cmp(&b.as_bytes()[..b.len() - 1])
            }
            _ => self.level().cmp(&other.level()),
        }
    }

    fn level(self) -> Level<'a> {
        let text = self.source();
        match (self, text.as_bytes().first()) {
            (Self::Cell(_) | Self::CommaCell(_), _) => {
                let point = if matches!(self, Self::Cell(_)) { '.' } else { ',' };
                Decimal::parse_with(point, text.trim())
                    .map_or(Level::String(text.into()), |it| Level::NumericCell(it, text))
            }
            (_, Some(b't' | b'f')) => Level::Bool(text == "true"),
            (_, Some(b'"')) => Level::String(unescape_lossy(text)),
            (_, Some(b'[')) => Level::Array(elements(text).map(ByValue).collect()),
            (_, Some(b'{')) => Level::Object(by_value(sorted(members(text)))),
            _ => Decimal::parse(text).map_or(Level::Null, Level::Number),
        }
    }
}

#[inline]
fn is_plain_string(json: &str) -> bool {
    json.starts_with('"') && json.bytes().all(|byte| byte != b'\\')
}

fn elements(array: &str) -> impl Iterator<Item = &str> {
    let scanner = Scanner::new(array);
    let mut next = scanner.open(0, 0, b']').ok();
    std::iter::from_fn(move || {
        let Next::Item(first, start) = next? else { return None };
        let end = scanner.value(first, start, 0).ok()?;
        next = scanner.next(end, b']').ok();
        Some(&array[start..end])
    })
}

/// The key, in its quotes, and the value of each member of an object or of a remainder's run.
pub(super) fn members(object: &str) -> impl Iterator<Item = (&str, &str)> {
    let scanner = Scanner::new(object);
    let mut next = scanner.open(0, 0, b'}').ok();
    std::iter::from_fn(move || {
        let Next::Item(first, key) = next? else { return None };
        let key_end = scanner.key(first, key).ok()?;
        let (first, start) = scanner.colon(key_end).ok()?;
        let end = scanner.value(first, start, 0).ok()?;
        next = scanner.next(end, b'}').ok();
        Some((&object[key..key_end], &object[start..end]))
    })
}

/// The keys of the object that `text` starts with.
pub fn keys(text: &str) -> impl Iterator<Item = Cow<'_, str>> {
    members(text).map(|member| unescape_lossy(member.0))
}

/// Members in the order of their keys. Of a repeated key the last counts.
fn sorted<'a>(members: impl Iterator<Item = (&'a str, &'a str)>) -> Vec<(Cow<'a, str>, &'a str)> {
    let mut members: Vec<_> = members.map(|(key, value)| (unescape_lossy(key), value)).collect();
    members.reverse();
    members.sort_by(|a, b| a.0.cmp(&b.0));
    members.dedup_by(|a, b| a.0 == b.0);
    members
}

fn by_value<'a>(members: Vec<(Cow<'a, str>, &'a str)>) -> Vec<(Cow<'a, str>, ByValue<'a>)> {
    members.into_iter().map(|(key, value)| (key, ByValue(value))).collect()
}

/// The members that a remainder holds, in the order of their keys.
pub fn remainder_members(mut remainder: &str) -> Vec<(Cow<'_, str>, &str)> {
    sorted(std::iter::from_fn(|| next_run(&mut remainder)).flat_map(|run| match run {
        Run::Members(run) => members(run),
        Run::Mark { .. } => members(""),
    }))
}

pub fn compare_remainders(a: &str, b: &str) -> Ordering {
    by_value(remainder_members(a)).cmp(&by_value(remainder_members(b)))
}
