//! Typed values as compact JSON, without recursion.

use std::fmt;

use super::plan::{Field, Plan, Slots};
use super::string::escape;
use super::{Json, Run, next_run};
use crate::context::Context;
use crate::layout::{self, Entries, Items, NONE};
use crate::object::{Object, Word};
use crate::types::{DataId, Type, TypeId};

#[derive(Clone, Debug, PartialEq)]
pub enum WriteError {
    /// NaN or an infinity, and the label of the nearest field around it.
    NotFinite(f64, Option<String>),
    Function,
    TooLong,
}

impl fmt::Display for WriteError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotFinite(value, None) => write!(f, "{value:?} cannot be written: only finite numbers can"),
            Self::NotFinite(value, Some(label)) => {
                write!(
                    f,
                    "{value:?}, in field `{}`, cannot be written: only finite numbers can",
                    rekind_spelling::label(label)
                )
            }
            Self::Function => f.write_str("a function cannot be written"),
            Self::TooLong => f.write_str("out of memory"),
        }
    }
}

pub(super) enum Member<'a> {
    /// Members of the remainder, each after a comma.
    Raw(&'a str),
    Field(&'a Field, Word),
}

/// The members of a record in the order of output: the event's as they came, then the others.
pub(super) struct Members<'a> {
    plan: &'a Plan,
    record: Object,
    remainder: &'a str,
    order: std::slice::Iter<'a, usize>,
    written: Slots,
    current: Option<&'a Field>,
}

impl Members<'_> {
    /// # Safety
    /// `record` is a record of the type. It and the context outlive the result.
    #[inline]
    pub unsafe fn new(context: &mut Context, of: TypeId, record: Word) -> Self {
        // SAFETY: as the caller promises. A remainder is a text in the slot after the fields.
        unsafe {
            let (plan, record) = (context.plan(of), Object::from_word(record));
            let remainder = if plan.has_remainder { layout::text(record.get(plan.fields.len())) } else { "" };
            Self { plan, record, remainder, order: plan.order.iter(), written: Slots::default(), current: None }
        }
    }
}

impl<'a> Iterator for Members<'a> {
    type Item = Member<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Member<'a>> {
        loop {
            let (slot, was_missing) = match next_run(&mut self.remainder) {
                Some(Run::Members(raw)) => return Some(Member::Raw(raw)),
                Some(Run::Mark { index, was_missing }) => match self.plan.marked.get(index) {
                    Some(&Some(slot)) => (slot, was_missing),
                    _ => continue,
                },
                None => (*self.order.next()?, false),
            };
            // SAFETY: the plan's slots are the record's.
            let (field, word) = (&self.plan.fields[slot], unsafe { self.record.get(slot) });
            if self.written.insert(slot) && !(was_missing && field.is_optional && word == NONE) {
                self.current = Some(field);
                return Some(Member::Field(field, word));
            }
        }
    }
}

/// An array or an object that is open.
enum Frame<'a> {
    Members(Members<'a>),
    Items(TypeId, Items),
    Elements(TypeId, std::slice::Iter<'a, Word>),
    /// The slots of a tuple or a constructor, from this one on.
    Slots(TypeId, u32, Object, usize),
    Entries([TypeId; 2], Entries),
    /// The value of a pair whose key has been written.
    Second(Option<(TypeId, Word)>),
    /// The object around a constructor's arguments.
    Wrapper,
}

/// Appends a value, or nothing if that fails or takes more than `limit` bytes.
///
/// # Safety
/// `word` is a live value of the type.
pub unsafe fn write(
    context: &mut Context,
    of: TypeId,
    word: Word,
    out: &mut Vec<u8>,
    limit: usize,
) -> Result<(), WriteError> {
    let start = out.len();
    let mut writer = Writer { context, out, current: None, outer: Vec::new() };
    // SAFETY: as the caller promises.
    let mut result = unsafe { writer.all(of, word, start.saturating_add(limit)) };
    if let Err(WriteError::NotFinite(_, label)) = &mut result {
        *label = writer.outer.iter().chain(&writer.current).rev().find_map(|frame| match frame {
            Frame::Members(members) => members.current.map(|field| field.label.to_string()),
            _ => None,
        });
    }
    result.inspect_err(|_| out.truncate(start))
}

/// A whole number has no fraction, and every number reads back as the same `Float`.
#[inline]
pub(super) fn float(out: &mut Vec<u8>, value: f64) -> Result<(), WriteError> {
    let whole = value as i64;
    if whole as f64 == value && whole != i64::MAX {
        let is_negative_zero = whole == 0 && value.is_sign_negative();
        out.extend_from_slice(if is_negative_zero { "-" } else { "" }.as_bytes());
        out.extend_from_slice(itoa::Buffer::new().format(whole).as_bytes());
    } else if value.is_finite() {
        out.extend_from_slice(zmij::Buffer::new().format_finite(value).as_bytes());
    } else {
        return Err(WriteError::NotFinite(value, None));
    }
    Ok(())
}

/// The innermost frame is kept apart, so that a flat value takes no memory.
struct Writer<'a> {
    context: &'a mut Context,
    out: &'a mut Vec<u8>,
    current: Option<Frame<'a>>,
    outer: Vec<Frame<'a>>,
}

/// Every method requires that its words are live values of the types that go with them.
impl<'a> Writer<'a> {
    #[inline(always)]
    unsafe fn all(&mut self, of: TypeId, word: Word, end: usize) -> Result<(), WriteError> {
        let mut next = Some((of, word));
        while let Some((of, word)) = next {
            // SAFETY: the frames give parts of the value, with their types.
            next = match unsafe { self.begin(of, word)? } {
                // SAFETY: as above.
                None => unsafe { self.advance() },
                inner => inner,
            };
            if self.out.len() > end {
                return Err(WriteError::TooLong);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn open(&mut self, bracket: u8, frame: Frame<'a>) {
        self.out.push(bracket);
        self.outer.extend(self.current.replace(frame));
    }

    /// Writes a value or its opening, and gives what must be written at once after that.
    #[inline(always)]
    unsafe fn begin(&mut self, of: TypeId, word: Word) -> Result<Option<(TypeId, Word)>, WriteError> {
        // SAFETY: the value is read as its type says.
        unsafe {
            match *self.context.types.get(of) {
                Type::Int => self.out.extend_from_slice(itoa::Buffer::new().format(word as i64).as_bytes()),
                Type::Float => float(self.out, f64::from_bits(word))?,
                Type::Bool => self.out.extend_from_slice(if word != 0 { b"true" } else { b"false" }),
                Type::String => escape(self.out, layout::text(word)),
                Type::Json => match Json::at(word) {
                    Json::Text(json) => self.out.extend_from_slice(json.as_bytes()),
                    cell => escape(self.out, cell.source()),
                },
                Type::Record(_) => {
                    let members = Members::new(self.context, of, word);
                    self.open(b'{', Frame::Members(members));
                }
                Type::Tuple(_) => self.open(b'[', Frame::Slots(of, 0, Object::from_word(word), 0)),
                Type::List(item) => self.open(b'[', Frame::Items(item, Items::new(word))),
                Type::Array(item) => self.open(b'[', Frame::Elements(item, Object::from_word(word).elements().iter())),
                Type::Map(key, value) => {
                    let bracket = if key == TypeId::STRING { b'{' } else { b'[' };
                    self.open(bracket, Frame::Entries([key, value], Entries::new(word)));
                }
                Type::Data(DataId::OPTION, _) if word == NONE => self.out.extend_from_slice(b"null"),
                Type::Data(DataId::OPTION, ref item) => return Ok(Some((item[0], Object::from_word(word).get(0)))),
                Type::Data(data, _) => return Ok(self.constructor(of, data, word)),
                _ => return Err(WriteError::Function),
            }
        }
        Ok(None)
    }

    unsafe fn constructor(&mut self, of: TypeId, data: DataId, word: Word) -> Option<(TypeId, Word)> {
        // SAFETY: the value is of this data type, and is a block if its constructor has arguments.
        unsafe {
            let tag = layout::tag(word, self.context.types.expand(of).rep);
            let arguments = self.context.types.arguments(of, tag);
            let (first, count) = (arguments.first().copied(), arguments.len());
            if count > 0 {
                self.open(b'{', Frame::Wrapper);
            }
            escape(self.out, &self.context.types.data_type(data).constructors[tag as usize].name);
            let first = (first?, Object::from_word(word).get(0));
            self.out.push(b':');
            if count > 1 {
                self.open(b'[', Frame::Slots(of, tag, Object::from_word(word), 1));
            }
            Some(first)
        }
    }

    /// Writes up to the next value, closing what is finished, and gives that value.
    #[inline(always)]
    unsafe fn advance(&mut self) -> Option<(TypeId, Word)> {
        loop {
            // No value ends in an opening bracket.
            let is_first = matches!(self.out.last(), Some(b'[' | b'{'));
            let (mut key, mut close) = (&[][..], b']');
            let next = match self.current.as_mut()? {
                Frame::Members(members) => match members.next() {
                    Some(Member::Raw(raw)) => {
                        self.out.extend_from_slice(&raw.as_bytes()[usize::from(is_first)..]);
                        continue;
                    }
                    Some(Member::Field(field, word)) => {
                        key = &field.key;
                        Some((field.of, word))
                    }
                    None => {
                        close = b'}';
                        None
                    }
                },
                Frame::Items(of, items) => items.next().map(|word| (*of, word)),
                Frame::Elements(of, elements) => elements.next().map(|&word| (*of, word)),
                Frame::Slots(of, tag, block, index) => self.context.types.slot(*of, *tag, *index).map(|part| {
                    *index += 1;
                    // SAFETY: the block has this slot.
                    (part, unsafe { block.get(*index - 1) })
                }),
                Frame::Second(value) => value.take(),
                Frame::Entries(of, entries) => match (*of, entries.next()) {
                    // SAFETY: these are a key and a value of the map.
                    (of, Some(entry)) => return Some(unsafe { self.entry(of, entry, is_first) }),
                    ([key, _], None) => {
                        close = if key == TypeId::STRING { b'}' } else { b']' };
                        None
                    }
                },
                Frame::Wrapper => {
                    close = b'}';
                    None
                }
            };
            if next.is_some() {
                if !is_first {
                    self.out.push(b',');
                }
                self.out.extend_from_slice(key);
                return next;
            }
            self.out.push(close);
            self.current = self.outer.pop();
        }
    }

    unsafe fn entry(&mut self, of: [TypeId; 2], [key, value]: [Word; 2], is_first: bool) -> (TypeId, Word) {
        if !is_first {
            self.out.push(b',');
        }
        if of[0] != TypeId::STRING {
            self.open(b'[', Frame::Second(Some((of[1], value))));
            return (of[0], key);
        }
        // SAFETY: the key is a string.
        escape(self.out, unsafe { layout::text(key) });
        self.out.push(b':');
        (of[1], value)
    }
}
