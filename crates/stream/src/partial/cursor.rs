//! The tokens of a state. Unlike the runtime's scanner, a cursor knows nothing of nesting, and so has no limit on it.

use std::borrow::Cow;

use rekind_runtime::json::{self, Malformed, Problem};
use rekind_spelling::excerpt;

use super::error::StateError;
use super::marks::SIGIL;

/// How much of a number a message quotes.
const MAX_QUOTED_BYTES: usize = 40;

/// A position in a text. White space is never at a cursor: it is passed over with the token before it.
#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    text: &'a str,
    offset: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut cursor = Self { text, offset: 0 };
        cursor.advance(0);
        cursor
    }

    pub fn offset(self) -> usize {
        self.offset
    }

    /// Returns the first byte of the next token, which tells what that is.
    pub fn peek(self) -> Option<u8> {
        self.text.as_bytes().get(self.offset).copied()
    }

    fn rest(self) -> &'a str {
        &self.text[self.offset..]
    }

    /// Moves past a token of this length, and the white space after it.
    fn advance(&mut self, length: usize) {
        self.offset += length;
        while matches!(self.peek(), Some(b' ' | b'\t' | b'\n' | b'\r')) {
            self.offset += 1;
        }
    }

    /// Moves past the next token if it is this one, and returns whether it was.
    #[inline(always)]
    pub fn eat(&mut self, token: &str) -> bool {
        let is_next = self.rest().starts_with(token);
        if is_next {
            self.advance(token.len());
        }
        is_next
    }

    /// Moves past the comma before an item, or else past the closing bracket. Returns whether there is an item.
    #[inline(always)]
    pub fn next_item(&mut self, closing_bracket: &str, is_first: bool) -> Result<bool, StateError> {
        if self.eat(closing_bracket) {
            Ok(false)
        } else if is_first || self.eat(",") {
            Ok(true)
        } else {
            Err(self.malformed(if closing_bracket == "]" { "`,` or `]`" } else { "`,` or `}`" }))
        }
    }

    /// Moves past the end of an object that may have only one member.
    pub fn close_wrapper(&mut self) -> Result<(), StateError> {
        let offset = self.offset;
        if self.next_item("}", false)? {
            return Err(StateError::mismatch(offset, "expected an object with one key, found one with more"));
        }
        Ok(())
    }

    /// Takes the text of a whole value, which may nest no deeper than an event may.
    pub fn value(&mut self) -> Result<&'a str, StateError> {
        let rest = self.rest();
        match json::value_end(rest) {
            Ok(length) => {
                self.advance(length);
                Ok(&rest[..length])
            }
            Err(Malformed { offset, problem }) => {
                Err(StateError::Malformed(Malformed { offset: self.offset + offset, problem }))
            }
        }
    }

    /// Takes a string literal as it is written, with its quotes.
    pub fn literal(&mut self) -> Result<&'a str, StateError> {
        if self.peek() != Some(b'"') {
            return Err(self.unexpected("a string"));
        }
        self.value()
    }

    /// Takes a string, and returns its text.
    pub fn string(&mut self) -> Result<Cow<'a, str>, StateError> {
        let offset = self.offset;
        json::unescape(self.literal()?).map_err(|_| StateError::mismatch(offset, "a string has half a surrogate pair"))
    }

    /// Takes the key of a member, and the colon after it.
    pub fn key(&mut self) -> Result<Cow<'a, str>, StateError> {
        if self.peek() != Some(b'"') {
            return Err(self.malformed("a key in double quotes"));
        }
        let key = self.string()?;
        if self.eat(":") { Ok(key) } else { Err(self.malformed("`:`")) }
    }

    /// If the next value is an object whose first key starts as a mark does, takes that much and returns the key.
    pub fn open_mark(&mut self) -> Result<Option<Cow<'a, str>>, StateError> {
        let mut ahead = *self;
        if !ahead.eat("{") || !ahead.rest().strip_prefix('"').is_some_and(|key| key.starts_with(SIGIL)) {
            return Ok(None);
        }
        *self = ahead;
        self.key().map(Some)
    }

    /// Takes the string after a mark, and the end of the mark's object.
    pub fn marked_text(&mut self) -> Result<Cow<'a, str>, StateError> {
        let text = self.string()?;
        self.close_wrapper()?;
        Ok(text)
    }

    /// Checks that the text has ended.
    pub fn expect_end(self) -> Result<(), StateError> {
        if self.peek().is_none() { Ok(()) } else { Err(self.malformed("the end of the line")) }
    }

    /// Reports that the grammar of JSON needs something else here.
    fn malformed(self, expected: &'static str) -> StateError {
        let problem = if self.peek().is_some() { Problem::Expected(expected) } else { Problem::Truncated };
        StateError::Malformed(Malformed { offset: self.offset, problem })
    }

    /// Reports that the next value is not what `expected` describes, or else that it is malformed.
    #[cold]
    pub fn unexpected(mut self, expected: &str) -> StateError {
        let offset = self.offset;
        match self.describe_value() {
            Ok(found) => StateError::mismatch(offset, format!("expected {expected}, found {found}")),
            Err(error) => error,
        }
    }

    fn describe_value(&mut self) -> Result<String, StateError> {
        if self.eat("[") {
            return Ok("an array".into());
        }
        if self.eat("{") {
            return Ok(match self.key() {
                Ok(key) => format!("an object with the key {}", excerpt(&key)),
                Err(_) => "an object".into(),
            });
        }
        Ok(match self.value()? {
            literal if literal.starts_with('"') => format!("the string {}", excerpt(&json::unescape_lossy(literal))),
            number if number.len() > MAX_QUOTED_BYTES => format!("{}...", &number[..MAX_QUOTED_BYTES]),
            scalar => scalar.into(),
        })
    }
}
