//! JSON straight into typed values, in one pass. What the type does not name is checked and skipped.
//!
//! Each function gives an owned value and the offset after it, or else has freed what it built.

use std::cell::Cell;
use std::ops::Range;

use super::mark;
use super::misfit::{Hint, Misfit, Mismatch, ReadError};
use super::number::Decimal;
use super::plan::{GUESSES, Guess, Plan, Role, Slots};
use super::scan::{Next, Scanner, Stop};
use super::string::{unescape, unescape_lossy};
use crate::context::Context;
use crate::failure::Fault;
use crate::layout::{self, NONE, SOME_TAG, Slot};
use crate::object::{NIL, Object, Word};
use crate::show::excerpt;
use crate::types::{DataId, Type, TypeId};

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

    #[inline(always)]
    fn record(&mut self, of: TypeId, at: usize, depth: usize) -> Read {
        // SAFETY: the plan is not used after this call.
        let plan = unsafe { self.context.plan(of) };
        let blank = plan.new_blank(&mut self.context.heap);
        let (word, _) = self.built(blank, at)?;
        let base = self.context.plans.scratch.len();
        // SAFETY: the record is new, has the plan's slots, and can be dropped at any time.
        unsafe {
            let record = Object::from_word(word);
            let end = match plan.keeps_remainder {
                true => self.members::<true>(plan, record, at, depth),
                false => self.members::<false>(plan, record, at, depth),
            };
            let end = match end {
                Ok(end) if plan.has_remainder => self.set_remainder(plan, record, base, end),
                other => other,
            };
            self.context.plans.scratch.truncate(base);
            end.map(|end| (word, end)).inspect_err(|Stop| self.context.heap.drop(word))
        }
    }

    /// # Safety
    /// The record is of the plan's type, has a remainder and is the reader's. The scratch holds its remainder from `base` on.
    #[inline(always)]
    unsafe fn set_remainder(&mut self, plan: &Plan, record: Object, base: usize, end: usize) -> Result<usize, Stop> {
        // SAFETY: a remainder is put together from whole parts of a string and from ASCII.
        let content = unsafe { std::str::from_utf8_unchecked(&self.context.plans.scratch[base..]) };
        let text = self.context.heap.new_text(content).map(Object::word);
        let (text, _) = self.built(text, end)?;
        // SAFETY: the remainder's slot follows those of the fields.
        unsafe { record.set(plan.fields.len(), text) };
        Ok(end)
    }

    /// Fills the record from the object at `start`. If `KEEP`, the rest goes to the scratch.
    ///
    /// # Safety
    /// The record is a blank of the plan, and is the reader's.
    #[inline(never)]
    unsafe fn members<const KEEP: bool>(
        &mut self,
        plan: &Plan,
        record: Object,
        start: usize,
        depth: usize,
    ) -> Result<usize, Stop> {
        let bytes = self.scanner.text.as_bytes();
        let (mut seen, mut required, mut position) = (Slots::default(), 0, 0);
        // Of a repeated key the last counts, so a misfit waits until the object ends.
        let mut misfits: Vec<(usize, Box<Misfit>)> = Vec::new();
        // Members that are yet to be copied, and that stand with nothing but a comma between them.
        let mut run = start..start;
        let (mut key, is_empty) = match self.scanner.open(start, depth, b'}')? {
            Next::Item(_, at) => (at, false),
            Next::End(end) => (end, true),
        };
        let end = loop {
            if is_empty {
                break key;
            }
            let slot = &plan.guesses[position % GUESSES];
            let (key_end, role, (first, at)) = match slot.get() {
                guess if guess.opens(&bytes[key..]) => {
                    (key + guess.length - 1, guess.role, self.scanner.token(key + guess.length))
                }
                _ => {
                    let (key_end, role) = self.key(plan, key, slot)?;
                    (key_end, role, self.scanner.colon(key_end)?)
                }
            };
            let end = match role {
                None | Some(Role::Removed) => {
                    let end = self.scanner.value(first, at, depth + 1)?;
                    if KEEP && role.is_none() {
                        self.keep(&mut run, key..key_end, at..end);
                    }
                    end
                }
                Some(Role::Field(slot)) => {
                    let field = &plan.fields[slot];
                    if seen.insert(slot) {
                        required += usize::from(!field.is_optional);
                        if let Some(index) = field.mark.filter(|_| KEEP) {
                            self.flush(&mut run);
                            self.context.plans.scratch.extend_from_slice(&mark(index, false));
                        }
                    } else {
                        misfits.retain(|misfit| misfit.0 != slot);
                        // SAFETY: the record owns what its slot holds.
                        unsafe { self.context.heap.drop_slots([(record.slot(slot).replace(NIL), plan.blank[slot].1)]) };
                    }
                    match self.value(field.of, first, at, depth + 1) {
                        Ok((word, end)) => {
                            // SAFETY: the record has this slot, which holds nothing.
                            unsafe { record.set(slot, word) };
                            end
                        }
                        Err(Stop) => {
                            misfits.push((slot, self.take_misfit()?.under_key(&field.label, field.site)));
                            self.scanner.value(first, at, depth + 1)?
                        }
                    }
                }
                Some(Role::Unwanted(site)) => {
                    let key = unescape_lossy(&self.scanner.text[key..key_end]);
                    return Err(self.misfit(Misfit::new(at, Mismatch::Unwanted).under_key(&key, Some(site))));
                }
            };
            key = match bytes.get(end..end + 2) {
                Some(b",\"") => end + 1,
                _ => match self.scanner.next(end, b'}')? {
                    Next::Item(_, at) => at,
                    Next::End(end) => break end,
                },
            };
            position += 1;
        };
        if !misfits.is_empty() {
            return Err(self.misfit(misfits.swap_remove(0).1));
        }
        if required < plan.required {
            return Err(self.misfit(missing(self.context, plan, seen, start)));
        }
        if KEEP {
            self.flush(&mut run);
            plan.mark_missing(&mut seen, &mut self.context.plans.scratch);
        }
        Ok(end)
    }

    /// The end and the role of a key that was not guessed. It becomes the next guess.
    #[inline(never)]
    fn key(&self, plan: &Plan, at: usize, guess: &Cell<Guess>) -> Result<(usize, Option<Role>), Stop> {
        let (text, end) = (self.scanner.text, self.scanner.key(self.scanner.byte(at), at)?);
        let role = match self.scanner.escaped_since(at) {
            false => plan.role(&text.as_bytes()[at + 1..end - 1]),
            true => unescape(&text[at..end]).ok().and_then(|key| plan.role(key.as_bytes())),
        };
        if let Some(new) =
            Guess::new(&text.as_bytes()[at..], end + 1 - at, role).filter(|_| self.scanner.byte(end) == b':')
        {
            guess.set(new);
        }
        Ok((end, role))
    }

    #[cold]
    fn take_misfit(&mut self) -> Result<Box<Misfit>, Stop> {
        match self.error.take_if(|error| matches!(error, ReadError::Misfit(_))) {
            Some(ReadError::Misfit(misfit)) => Ok(misfit),
            _ => Err(Stop),
        }
    }

    /// Adds a member to the remainder.
    #[inline(always)]
    fn keep(&mut self, run: &mut Range<usize>, key: Range<usize>, value: Range<usize>) {
        let is_compact = value.start == key.end + 1 && !self.scanner.broke_line_since(value.start);
        if is_compact && key.start == run.end + 1 && run.start < run.end {
            run.end = value.end;
            return;
        }
        self.flush(run);
        if is_compact {
            *run = key.start..value.end;
            return;
        }
        for part in [",", &self.scanner.text[key], ":", &self.scanner.one_line(value.start, value.end)] {
            self.context.plans.scratch.extend_from_slice(part.as_bytes());
        }
    }

    #[inline(always)]
    fn flush(&mut self, run: &mut Range<usize>) {
        if run.start < run.end {
            self.context.plans.scratch.push(b',');
            self.context.plans.scratch.extend_from_slice(&self.scanner.text.as_bytes()[std::mem::take(run)]);
        }
    }
}

/// The first required field that was not seen in the object at `at`.
#[cold]
pub(super) fn missing(context: &Context, plan: &Plan, mut seen: Slots, at: usize) -> Box<Misfit> {
    let mut fields = plan.fields.iter().enumerate();
    let (_, field) = fields.find(|(slot, it)| !it.is_optional && seen.insert(*slot)).expect("one is missing");
    let mismatch = Mismatch::Missing { key: field.label.to_string(), expected: expectation(context, field.of) };
    Misfit::new(at, mismatch).under_key(&field.label, field.site)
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
