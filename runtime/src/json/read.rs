//! JSON straight into typed values, in one pass.
//!
//! The reader descends through the text and the descriptor together. What the type does not name is
//! checked and skipped. The recursion is bounded by the scanner's limit on nesting.
//!
//! ```text
//! type    {id: Int, tags: List String, note: Option String}
//! text    {"tags": ["a"], "other": [1, 2], "id": 7.0}
//! value   {id = 7, note = None, tags = ["a"]}
//! ```
//!
//! Each method of the reader either returns an owned value, or has dropped whatever it had built.
//! After a [`Fault`] there may be garbage, which is left to recovery.

mod compound;
mod record;
pub(super) mod tag;
pub(super) mod tag_field;

use rekind_spelling::excerpt;

use self::tag_field::LabelIndex;
use super::error::{Hint, ReadError, TypeMismatch};
use super::number::{parse_float, parse_int, parse_short_integer};
use super::scan::{self, Scanner, Stop, Token};
use super::string::{unescape, unescape_lossy};
use crate::build;
use crate::context::Context;
use crate::failure::Fault;
use crate::layout::NONE;
use crate::object::{Object, Word};
use crate::types::{DataId, Type, TypeId, Types};

/// How much of a number a message quotes.
const MAX_QUOTED_NUMBER_BYTES: usize = 40;

/// A value that has been read.
#[derive(Clone, Copy)]
pub(crate) struct Parsed {
    /// The value, which is owned.
    pub word: Word,
    /// The offset after the value's text.
    pub end: usize,
}

/// Reads the value that `text` starts with. Anything may follow it.
pub(crate) fn read_prefix(context: &mut Context, type_id: TypeId, text: &str) -> Result<Parsed, ReadError> {
    let mut reader = Reader::new(context, text);
    let first = reader.scanner.token(0);
    match reader.outermost_value(type_id, first) {
        Ok(parsed) => Ok(parsed),
        Err(Stop) => Err(reader.into_error(first)),
    }
}

/// Does what [`read_prefix`] does for a text that starts with `{`, but gives no reason for an error unless it is a fault.
/// The result is small, and so much quicker to pass on.
#[inline(always)]
pub(crate) fn try_read_object(context: &mut Context, type_id: TypeId, text: &str) -> Result<Parsed, Option<Fault>> {
    let mut reader = Reader::new(context, text);
    let outcome = reader.outermost_value(type_id, Token { byte: b'{', offset: 0 });
    match (outcome, reader.error) {
        (Ok(parsed), _) => Ok(parsed),
        (Err(Stop), Some(ReadError::Fault(fault))) => Err(Some(fault)),
        (Err(Stop), _) => Err(None),
    }
}

/// Reads text that is one value and nothing else.
pub(crate) fn read_document(context: &mut Context, type_id: TypeId, text: &str) -> Result<Word, ReadError> {
    let parsed = match read_prefix(context, type_id, text) {
        Ok(parsed) => parsed,
        Err(error) => {
            // A syntax error takes precedence even if it comes after the value.
            scan::parse(text).map_err(ReadError::Malformed)?;
            return Err(error);
        }
    };
    let scanner = Scanner::new(text);
    if let Err(Stop) = scanner.expect_end(parsed.end) {
        // SAFETY: the value has just been built, and nothing else refers to it.
        unsafe { context.heap.drop_values(&[build::slot_value(&context.types, type_id, parsed.word)]) };
        return Err(ReadError::Malformed(scanner.malformed()));
    }
    Ok(parsed.word)
}

/// Returns a result of [`parse_short_integer`] as a value of the type, which is `Int` or `Float`.
#[inline(always)]
pub(super) fn short_integer_word(type_id: TypeId, integer: i64) -> Word {
    if type_id == TypeId::INT { integer.cast_unsigned() } else { (integer as f64).to_bits() }
}

/// Parses a well-formed number as a value of the type, which is `Int` or `Float`.
#[inline(always)]
pub(super) fn number_word(type_id: TypeId, number: &str) -> Result<Word, Hint> {
    if type_id == TypeId::INT {
        parse_int(number).map(i64::cast_unsigned)
    } else {
        parse_float(number).map(f64::to_bits)
    }
}

/// Whether a map with keys of this type may be given as an object, whose keys are then read as any string is.
pub fn may_be_object_key(types: &Types, key_type: TypeId) -> bool {
    matches!(types.get(key_type), Type::String | Type::Json | Type::Tags(_))
}

/// Returns a well-formed value as a message names it.
fn describe_found(json: &str) -> String {
    match json.as_bytes().first() {
        Some(b'{') => "an object".into(),
        Some(b'[') => "an array".into(),
        Some(b'"') => format!("the string {}", excerpt(&unescape_lossy(json))),
        _ if json.len() > MAX_QUOTED_NUMBER_BYTES => format!("{}...", &json[..MAX_QUOTED_NUMBER_BYTES]),
        _ => json.into(),
    }
}

type ReadResult = Result<Parsed, Stop>;

/// The state of one call of [`read_prefix`]. A `depth` counts the arrays and objects around a value.
struct Reader<'a> {
    scanner: Scanner<'a>,
    context: &'a mut Context,
    /// Why the reader has stopped, unless the reason is a syntax error, which the scanner stores.
    error: Option<ReadError>,
    /// The labels that looking ahead for a tag field has found.
    label_index: Option<Box<LabelIndex>>,
}

impl<'a> Reader<'a> {
    #[inline(always)]
    fn new(context: &'a mut Context, text: &'a str) -> Self {
        let scanner = Scanner::with_instructions(text, context.plans.instructions);
        Self { scanner, context, error: None, label_index: None }
    }

    /// Reads a value that lies in no other. In a stream that is nearly always a record, which is read without a call.
    #[inline(always)]
    fn outermost_value(&mut self, type_id: TypeId, first: Token) -> ReadResult {
        match (first.byte, self.context.types.get(type_id)) {
            (b'{', Type::Record(_)) => self.record(type_id, first.offset, 0),
            _ => self.value(type_id, first, 0),
        }
    }

    /// Reads the value that starts with the token `first`. Numbers and strings are read inline.
    #[inline(always)]
    fn value(&mut self, type_id: TypeId, first: Token, depth: usize) -> ReadResult {
        match (type_id, first.byte) {
            (TypeId::INT | TypeId::FLOAT, b'0'..=b'9' | b'-') => self.number(type_id, first.offset),
            (TypeId::STRING, b'"') => self.string(first.offset),
            _ => self.other_value(type_id, first, depth),
        }
    }

    /// Reads the number at `start` as an `Int` or a `Float`.
    #[inline(always)]
    fn number(&mut self, type_id: TypeId, start: usize) -> ReadResult {
        let text = self.scanner.text;
        let end = self.scanner.number(start)?;
        let converted = match parse_short_integer(&text.as_bytes()[start..end]) {
            Some(integer) => Ok(short_integer_word(type_id, integer)),
            None => number_word(type_id, &text[start..end]),
        };
        match converted {
            Ok(word) => Ok(Parsed { word, end }),
            Err(hint) => Err(self.stop_at_wrong_value(type_id, start, Some(hint))),
        }
    }

    /// Reads the string whose opening quote is at `start`.
    #[inline(always)]
    fn string(&mut self, start: usize) -> ReadResult {
        let text = self.scanner.text;
        let end = self.scanner.string(start)?;
        if self.scanner.has_escape_since(start) {
            self.string_with_escapes(start, end)
        } else {
            self.new_string(&text[start + 1..end - 1], end)
        }
    }

    fn string_with_escapes(&mut self, start: usize, end: usize) -> ReadResult {
        match unescape(&self.scanner.text[start..end]) {
            Ok(content) => self.new_string(&content, end),
            Err(_) => Err(self.stop_at_wrong_value(TypeId::STRING, start, Some(Hint::LoneSurrogate))),
        }
    }

    /// Reads any value that [`Self::value`] does not read inline.
    #[inline(never)]
    fn other_value(&mut self, type_id: TypeId, first: Token, depth: usize) -> ReadResult {
        let start = first.offset;
        match (self.context.types.get(type_id), first.byte) {
            (Type::Record(_), b'{') => self.record(type_id, start, depth),
            (Type::Json, _) => {
                let end = self.scanner.value(first, depth)?;
                let json = self.context.heap.new_text(&self.scanner.on_one_line(start, end));
                self.allocated(json.map(Object::word), end)
            }
            (Type::Bool, b't') => Ok(Parsed { word: true.into(), end: self.scanner.keyword(start, b"true")? }),
            (Type::Bool, b'f') => Ok(Parsed { word: false.into(), end: self.scanner.keyword(start, b"false")? }),
            (Type::Data(DataId::OPTION, _), b'n') => {
                Ok(Parsed { word: NONE, end: self.scanner.keyword(start, b"null")? })
            }
            (Type::Data(DataId::OPTION, arguments), _) => {
                let item_type = arguments[0];
                let item = self.value(item_type, first, depth)?;
                let some = build::some(self.context, item_type, item.word);
                self.allocated(some, item.end)
            }
            (Type::Data(DataId::SET, arguments), b'[') => self.sequence(type_id, arguments[0], start, depth),
            (Type::Data(DataId::SET, _), _) => Err(self.stop_at_wrong_value(type_id, start, None)),
            (Type::Tags(_), b'"') => self.tag_from_string(type_id, start),
            (Type::Tags(_), b'{') if self.context.types.tag_field.is_some() => {
                self.tag_from_field(type_id, start, depth)
            }
            (Type::Tags(_), b'{') => self.tag_from_object(type_id, start, depth),
            (&Type::Data(data, _), b'"') => self.nullary_constructor(type_id, data, start),
            (&Type::Data(data, _), b'{') => self.applied_constructor(type_id, data, start, depth),
            (&(Type::List(item_type) | Type::Array(item_type)), b'[') => {
                self.sequence(type_id, item_type, start, depth)
            }
            (Type::Tuple(item_types), b'[') => self.tuple(type_id, &item_types.clone(), first, depth),
            (&Type::Map(_, key_type, value_type), b'{') if may_be_object_key(&self.context.types, key_type) => {
                self.map_from_object(type_id, &[key_type, value_type], start, depth)
            }
            (&Type::Map(_, key_type, value_type), b'[') if key_type != TypeId::STRING => {
                self.map_from_pairs(type_id, &[key_type, value_type], start, depth)
            }
            _ => Err(self.stop_at_wrong_value(type_id, start, None)),
        }
    }

    /// Makes a `String` as the value that ends at `end`.
    #[inline(always)]
    fn new_string(&mut self, content: &str, end: usize) -> ReadResult {
        let string = self.context.heap.new_string(content);
        self.allocated(string, end)
    }

    /// Turns the outcome of an allocation into the value that ends at `end`, or stops at its fault.
    #[inline(always)]
    fn allocated(&mut self, outcome: Result<Word, Fault>, end: usize) -> ReadResult {
        match outcome {
            Ok(word) => Ok(Parsed { word, end }),
            Err(fault) => Err(self.stop_at_fault(fault)),
        }
    }

    #[cold]
    fn stop_at_fault(&mut self, fault: Fault) -> Stop {
        self.error = Some(ReadError::Fault(fault));
        Stop
    }

    #[cold]
    fn stop_at_mismatch(&mut self, mismatch: Box<TypeMismatch>) -> Stop {
        self.error = Some(mismatch.into());
        Stop
    }

    /// Stops because the value at `start` is not of the type, or else because it is malformed.
    #[cold]
    fn stop_at_wrong_value(&mut self, type_id: TypeId, start: usize, hint: Option<Hint>) -> Stop {
        let first = Token { byte: self.scanner.byte(start), offset: start };
        let Ok(end) = self.scanner.value(first, 0) else { return Stop };
        let json = &self.scanner.text[start..end];
        let found = describe_found(json);
        let hint = if json == "null" { Some(Hint::Null) } else { hint };
        self.stop_at_mismatch(TypeMismatch::wrong_value(&self.context.types, type_id, start, found, hint))
    }

    /// Takes the reason why the reader has stopped, if that is a mismatch. Any other reason stays.
    #[cold]
    fn take_mismatch(&mut self) -> Option<Box<TypeMismatch>> {
        match self.error.take() {
            Some(ReadError::Mismatch(mismatch)) => Some(mismatch),
            other => {
                self.error = other;
                None
            }
        }
    }

    /// Passes a stop on from the value of a map's entry or of a constructor. A mismatch gains the key in its path.
    #[cold]
    fn stop_under_entry(&mut self, key: &str) -> Stop {
        match self.take_mismatch() {
            Some(mismatch) => self.stop_at_mismatch(mismatch.under_entry(key)),
            None => Stop,
        }
    }

    /// Passes a stop on from an array's element. A mismatch gains the index in its path.
    #[cold]
    fn stop_under_index(&mut self, index: usize) -> Stop {
        match self.take_mismatch() {
            Some(mismatch) => self.stop_at_mismatch(mismatch.under_index(index)),
            None => Stop,
        }
    }

    /// Returns why reading the value that starts with `first` has stopped. If the value is malformed
    /// anywhere, even after a mismatch, then that is the reason.
    #[cold]
    fn into_error(self, first: Token) -> ReadError {
        let is_well_formed = self.scanner.value(first, 0).is_ok();
        match self.error {
            Some(error) if is_well_formed => error,
            _ => ReadError::Malformed(self.scanner.malformed()),
        }
    }
}
