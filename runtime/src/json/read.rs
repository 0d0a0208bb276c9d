//! JSON straight into typed values, in one pass. What the type does not name is checked and skipped.
//!
//! Each function gives an owned value and the offset after it, or else has freed what it built.

mod record;

pub(super) use self::record::missing;
use super::misfit::{Hint, Misfit, Mismatch, ReadError};
use super::number::Decimal;
use super::scan::{Next, Scanner, Stop};
use super::string::{unescape, unescape_lossy};
use crate::context::Context;
use crate::failure::Fault;
use crate::layout::{self, NONE, SOME_TAG, Slot};
use crate::object::{Object, Word};
use crate::types::{DataId, Type, TypeId};
use rekind_spelling::excerpt;

/// Reads the value that `text` starts with, and gives its length too.
pub fn read(context: &mut Context, of: TypeId, text: &str) -> Result<(Word, usize), ReadError> {
    let mut reader = Reader { scanner: Scanner::new(text), context, error: None };
    let (first, at) = reader.scanner.token(0);
    let read = match (first, reader.context.types.get(of)) {
        (b'{', Type::Record(_)) => reader.record(of, at, 0),
        _ => reader.value(of, first, at, 0),
    };
    read.map_err(|Stop| reader.into_error(first, at))
}

/// Reads text that is one value and nothing else.
pub fn read_document(context: &mut Context, of: TypeId, text: &str) -> Result<Word, ReadError> {
    let (word, end) =
        read(context, of, text).map_err(|error| super::parse(text).err().map_or(error, ReadError::Malformed))?;
    let scanner = Scanner::new(text);
    scanner.finish(end).map(|()| word).map_err(|Stop| {
        // SAFETY: the value was just built.
        unsafe { context.heap.drop_slots([(word, context.types.rep(of).is_counted())]) };
        ReadError::Malformed(scanner.malformed())
    })
}

/// The `Int` that a decimal number is.
pub(super) fn int(number: Decimal) -> Result<i64, Hint> {
    number.to_int().ok_or(if number.is_whole() { Hint::Range } else { Hint::Fraction })
}

/// The `Float` nearest to a decimal number. An integer must be exact.
#[inline]
pub(super) fn float(number: &str) -> Result<f64, Hint> {
    const EXACT_BELOW: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
    match number.parse::<f64>() {
        Ok(value) if value.abs() < EXACT_BELOW => Ok(value),
        Ok(value) if value.is_finite() => {
            let is_exact = || Decimal::parse(&format!("{value:.0}")) == Decimal::parse(number);
            if number.contains(['.', 'e', 'E']) || is_exact() { Ok(value) } else { Err(Hint::Inexact) }
        }
        _ => Err(Hint::Range),
    }
}

/// The value of a few digits with an optional minus, which a `Float` holds too: so not of `-0`.
#[inline(always)]
pub(super) fn short_integer(number: &[u8]) -> Option<i64> {
    let digits = number.strip_prefix(b"-").unwrap_or(number);
    if !(1..=15).contains(&digits.len()) {
        return None;
    }
    let size =
        digits.iter().try_fold(0, |size, byte| byte.is_ascii_digit().then(|| size * 10 + i64::from(byte - b'0')))?;
    if digits.len() < number.len() { (size != 0).then_some(-size) } else { Some(size) }
}

type Read = Result<(Word, usize), Stop>;

struct Reader<'a> {
    scanner: Scanner<'a>,
    context: &'a mut Context,
    /// Why the reader stopped, unless the scanner knows.
    error: Option<ReadError>,
}

impl<'a> Reader<'a> {
    #[inline(always)]
    fn built(&mut self, word: Result<Word, Fault>, end: usize) -> Read {
        word.map(|word| (word, end)).map_err(|fault| {
            self.error = Some(ReadError::Fault(fault));
            Stop
        })
    }

    #[inline(always)]
    fn text(&mut self, content: &str, end: usize) -> Read {
        let text = self.context.heap.new_text(content).map(Object::word);
        self.built(text, end)
    }

    /// Text that is malformed anywhere is reported as that.
    #[cold]
    fn into_error(self, first: u8, at: usize) -> ReadError {
        match (self.error, self.scanner.value(first, at, 0)) {
            (Some(error), Ok(_)) => error,
            _ => ReadError::Malformed(self.scanner.malformed()),
        }
    }

    #[cold]
    fn misfit(&mut self, misfit: Box<Misfit>) -> Stop {
        self.error = Some(ReadError::Misfit(misfit));
        Stop
    }

    /// The value at `at` is not of the type.
    #[cold]
    fn wrong(&mut self, of: TypeId, at: usize, hint: Option<Hint>) -> Stop {
        let first = self.scanner.byte(at);
        let Ok(end) = self.scanner.value(first, at, 0) else { return Stop };
        let source = &self.scanner.text[at..end];
        let found = match first {
            b'{' => "an object".into(),
            b'[' => "an array".into(),
            b'"' => format!("the string {}", excerpt(&unescape_lossy(source))),
            _ if source.len() > 40 => format!("{}...", &source[..40]),
            _ => source.into(),
        };
        let hint = hint.or((first == b'n').then_some(Hint::Null));
        self.misfit(Misfit::new(at, Mismatch::Wrong { expected: expectation(self.context, of), found, hint }))
    }

    /// Adds a step to the path of the misfit that stopped the reader, if one did.
    #[cold]
    fn locate(&mut self, step: impl FnOnce(Box<Misfit>) -> Box<Misfit>) -> Stop {
        self.error = match self.error.take() {
            Some(ReadError::Misfit(misfit)) => Some(ReadError::Misfit(step(misfit))),
            other => other,
        };
        Stop
    }

    /// The value that starts with `first` at `at`, inside `depth` arrays and objects.
    #[inline(always)]
    fn value(&mut self, of: TypeId, first: u8, at: usize, depth: usize) -> Read {
        let text = self.scanner.text;
        match (of, first) {
            (TypeId::INT | TypeId::FLOAT, b'0'..=b'9' | b'-') => {
                let end = self.scanner.number(at)?;
                let word = match (of, short_integer(&text.as_bytes()[at..end])) {
                    (TypeId::INT, Some(value)) => Ok(value as Word),
                    (TypeId::INT, None) => {
                        Decimal::parse(&text[at..end]).map_or(Err(Hint::Range), int).map(i64::cast_unsigned)
                    }
                    (_, Some(value)) => Ok((value as f64).to_bits()),
                    _ => float(&text[at..end]).map(f64::to_bits),
                };
                word.map(|word| (word, end)).map_err(|hint| self.wrong(of, at, Some(hint)))
            }
            (TypeId::STRING, b'"') => {
                let end = self.scanner.string(at)?;
                if self.scanner.escaped_since(at) {
                    self.escaped(at, end)
                } else {
                    self.text(&text[at + 1..end - 1], end)
                }
            }
            _ => self.other_value(of, first, at, depth),
        }
    }

    fn escaped(&mut self, at: usize, end: usize) -> Read {
        match unescape(&self.scanner.text[at..end]) {
            Ok(text) => self.text(&text, end),
            Err(_) => Err(self.wrong(TypeId::STRING, at, Some(Hint::Surrogate))),
        }
    }

    #[inline(never)]
    fn other_value(&mut self, of: TypeId, first: u8, at: usize, depth: usize) -> Read {
        match (self.context.types.get(of), first) {
            (Type::Record(_), b'{') => self.record(of, at, depth),
            (Type::Json, _) => {
                let end = self.scanner.value(first, at, depth)?;
                self.text(&self.scanner.one_line(at, end), end)
            }
            (Type::Bool, b't' | b'f') => Ok(((first == b't').into(), self.scanner.value(first, at, depth)?)),
            (Type::Data(DataId::OPTION, _), b'n') => Ok((NONE, self.scanner.word(at, b"null")?)),
            (Type::Data(DataId::OPTION, arguments), _) => {
                let (item, end) = self.slot(arguments[0], first, at, depth)?;
                let some = self.context.heap.new_block(SOME_TAG, &[item]);
                self.built(some, end)
            }
            (Type::Data(data, _), b'"' | b'{') => self.constructor(of, *data, at, depth),
            (&Type::Map(TypeId::STRING, value), b'{') => self.map(value, at, depth),
            (Type::Map(TypeId::STRING, _), _) => Err(self.wrong(of, at, None)),
            (Type::List(_) | Type::Array(_) | Type::Tuple(_) | Type::Map(..), b'[') => self.sequence(of, at, depth),
            _ => Err(self.wrong(of, at, None)),
        }
    }

    fn slot(&mut self, of: TypeId, first: u8, at: usize, depth: usize) -> Result<(Slot, usize), Stop> {
        let (word, end) = self.value(of, first, at, depth)?;
        Ok(((word, self.context.types.rep(of).is_counted()), end))
    }

    /// Runs `fill` on a new list of values, which are freed if it stops.
    fn collect(
        &mut self,
        fill: impl FnOnce(&mut Self, &mut Vec<Slot>) -> Result<usize, Stop>,
    ) -> Result<(Vec<Slot>, usize), Stop> {
        let mut slots = Vec::new();
        match fill(self, &mut slots) {
            Ok(end) => Ok((slots, end)),
            Err(Stop) => {
                // SAFETY: the reader built these values.
                unsafe { self.context.heap.drop_slots(slots) };
                Err(Stop)
            }
        }
    }

    /// Calls `element` with the index, the first byte and the offset of each element of the array at `at`.
    fn elements(
        &mut self,
        at: usize,
        depth: usize,
        mut element: impl FnMut(&mut Self, usize, u8, usize) -> Result<usize, Stop>,
    ) -> Result<usize, Stop> {
        let (mut next, mut index) = (self.scanner.open(at, depth, b']')?, 0);
        loop {
            let end = match next {
                Next::Item(first, at) => element(self, index, first, at),
                Next::End(end) => return Ok(end),
            };
            let end = end.map_err(|Stop| self.locate(|misfit| misfit.under_index(index)))?;
            (next, index) = (self.scanner.next(end, b']')?, index + 1);
        }
    }

    /// An array with one element of each of these types.
    fn fixed(&mut self, types: &[TypeId], at: usize, depth: usize, slots: &mut Vec<Slot>) -> Result<usize, Stop> {
        let (first, mut count) = (self.scanner.byte(at), 0);
        let end = match first {
            b'[' => self.elements(at, depth, |reader, index, first, at| {
                count += 1;
                let Some(&of) = types.get(index) else { return reader.scanner.value(first, at, depth + 1) };
                let (slot, end) = reader.slot(of, first, at, depth + 1)?;
                slots.push(slot);
                Ok(end)
            })?,
            _ => at,
        };
        if count == types.len() {
            return Ok(end);
        }
        let found = if first == b'[' { format!("one of {count}") } else { "no array".into() };
        let expected = format!("an array of {} elements", types.len());
        Err(self.misfit(Misfit::new(at, Mismatch::Wrong { expected, found, hint: None })))
    }

    fn sequence(&mut self, of: TypeId, at: usize, depth: usize) -> Read {
        let descriptor = self.context.types.get(of).clone();
        let (slots, end) = self.collect(|reader, slots| match descriptor {
            Type::Tuple(ref types) => reader.fixed(types, at, depth, slots),
            Type::Map(key, value) => {
                reader.elements(at, depth, |reader, _, _, at| reader.fixed(&[key, value], at, depth + 1, slots))
            }
            Type::List(item) | Type::Array(item) => reader.elements(at, depth, |reader, _, first, at| {
                let (slot, end) = reader.slot(item, first, at, depth + 1)?;
                slots.push(slot);
                Ok(end)
            }),
            _ => Err(reader.wrong(of, at, None)),
        })?;
        let word = match descriptor {
            Type::List(_) => self.context.heap.new_list(&slots),
            Type::Array(item) => self.context.heap.new_array(&slots, self.context.types.rep(item).is_counted()),
            // SAFETY: the reader built keys of this type, each before its value.
            Type::Map(key, _) => unsafe { layout::collect_map(self.context, key, slots.as_chunks().0.to_vec()) },
            _ => self.context.heap.new_block(0, &slots),
        };
        self.built(word, end)
    }

    fn map(&mut self, of: TypeId, at: usize, depth: usize) -> Read {
        let (slots, end) = self.collect(|reader, slots| {
            let mut next = reader.scanner.open(at, depth, b'}')?;
            loop {
                let (key, key_end) = match next {
                    Next::Item(first, at) => (at, reader.scanner.key(first, at)?),
                    Next::End(end) => return Ok(end),
                };
                slots.push(reader.slot(TypeId::STRING, b'"', key, depth)?.0);
                let (first, at) = reader.scanner.colon(key_end)?;
                let key = &reader.scanner.text[key..key_end];
                let value = reader.slot(of, first, at, depth + 1);
                let (value, end) =
                    value.map_err(|Stop| reader.locate(|it| it.under_key(&unescape_lossy(key), None)))?;
                slots.push(value);
                next = reader.scanner.next(end, b'}')?;
            }
        })?;
        // SAFETY: the reader built strings, each before its value.
        let map = unsafe { layout::collect_map(self.context, TypeId::STRING, slots.as_chunks().0.to_vec()) };
        self.built(map, end)
    }

    /// `"Leaf"`, `{"Circle": x}` or `{"Node": [x, y]}`
    fn constructor(&mut self, of: TypeId, data: DataId, at: usize, depth: usize) -> Read {
        let is_bare = self.scanner.byte(at) == b'"';
        let (first, name) = match if is_bare { Next::Item(b'"', at) } else { self.scanner.open(at, depth, b'}')? } {
            Next::Item(first, name) => (first, name),
            Next::End(_) => return Err(self.wrong(of, at, None)),
        };
        let name_end = self.scanner.key(first, name)?;
        let name = unescape_lossy(&self.scanner.text[name..name_end]);
        let mut cases = self.context.types.data_type(data).constructors.iter();
        let Some(tag) = cases.position(|case| case.name == name && case.arguments.is_empty() == is_bare) else {
            return Err(self.wrong(of, at, None));
        };
        if is_bare {
            return Ok((layout::bare(tag as u32, self.context.types.expand(of).rep), name_end));
        }
        let (slots, end) = self.collect(|reader, slots| {
            let (first, start) = reader.scanner.colon(name_end)?;
            let end = match *reader.context.types.arguments(of, tag as u32).to_vec() {
                [only] => reader.slot(only, first, start, depth + 1).map(|(slot, end)| {
                    slots.push(slot);
                    end
                }),
                ref several => reader.fixed(several, start, depth + 1, slots),
            };
            let end = end.map_err(|Stop| reader.locate(|misfit| misfit.under_key(&name, None)))?;
            match reader.scanner.next(end, b'}')? {
                Next::End(end) => Ok(end),
                Next::Item(..) => Err(reader.wrong(of, at, None)),
            }
        })?;
        let block = self.context.heap.new_block(tag as u32, &slots);
        self.built(block, end)
    }
}

/// A type as a message about input names it.
pub(super) fn expectation(context: &Context, of: TypeId) -> String {
    let name = context.types.describe(of);
    match context.types.get(of) {
        Type::Json => "any value".into(),
        Type::Record(_) | Type::Map(TypeId::STRING, _) => format!("an object, {name}"),
        Type::List(_) | Type::Array(_) | Type::Tuple(_) => format!("an array, {name}"),
        Type::Map(..) => format!("an array of pairs, {name}"),
        Type::Data(data, _) if *data != DataId::OPTION => {
            let cases = &context.types.data_type(*data).constructors;
            let forms = cases.iter().take(8).map(|case| match case.arguments.len() {
                0 => format!("\"{}\"", case.name),
                1 => format!("{{\"{}\": ...}}", case.name),
                _ => format!("{{\"{}\": [...]}}", case.name),
            });
            format!(
                "{name} ({}{})",
                forms.collect::<Vec<_>>().join(" or "),
                if cases.len() > 8 { " or ..." } else { "" }
            )
        }
        _ => name,
    }
}
