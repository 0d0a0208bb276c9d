//! Checking JSON text and finding the ends of its values, without building anything.
//!
//! The [`Scanner`] has no position of its own. Each method takes the offset at which something
//! starts and returns the offset after it, so the position stays in a register, and a caller is free
//! to scan a value twice. An error is stored in the scanner, which keeps results small. A method whose
//! name ends in `_with` is for loops that have chosen their [`Vectors`].
//!
//! ```text
//! text                  {"a": [1, 2]}
//! open(0)               Next::Item: `"` at 1
//! key(`"` at 1)         4
//! colon(4)              `[` at 6
//! value(`[` at 6)       12
//! next(12)              Next::End(13)
//! ```

mod numbers;

use std::borrow::Cow;
use std::cell::Cell;

pub(super) use self::numbers::PlainNumber;
use super::error::{Malformed, Problem};
use super::string::{SHORT_ESCAPE_BYTES, UNICODE_ESCAPE_BYTES, find_special_byte};
use crate::vectors::{Baseline, InstructionSet, Vectors};
use crate::with_vectors;

/// The deepest nesting of arrays and objects that is read.
pub const MAX_DEPTH: usize = 512;

/// What [`Scanner::byte`] returns past the end of the text. No valid JSON has this byte.
const END_OF_TEXT: u8 = 0;

/// Says that scanning or reading has stopped. The scanner, or the reader, has stored the reason.
pub(super) struct Stop;

/// The offset after what was scanned. The result fits in two registers.
pub(super) type Scanned = Result<usize, Stop>;

/// The start of a token.
#[derive(Clone, Copy)]
pub(super) struct Token {
    /// The token's first byte, which tells what it is.
    pub byte: u8,
    pub offset: usize,
}

/// A JSON value that holds other values.
#[derive(Clone, Copy)]
pub(super) enum Container {
    Array,
    Object,
}

impl Container {
    #[inline(always)]
    fn closing_bracket(self) -> u8 {
        match self {
            Self::Array => b']',
            Self::Object => b'}',
        }
    }

    /// Returns what may follow an item, as a message names it.
    #[inline(always)]
    fn expected_after_item(self) -> &'static str {
        match self {
            Self::Array => "`,` or `]`",
            Self::Object => "`,` or `}`",
        }
    }
}

/// What comes next in an array or an object.
#[derive(Clone, Copy)]
pub(super) enum Next {
    /// An element or a member, which starts with this token.
    Item(Token),
    /// The closing bracket. The number is the offset after it.
    End(usize),
}

/// A text that is being scanned. A `depth` counts the arrays and objects around a value.
pub(super) struct Scanner<'a> {
    pub text: &'a str,
    pub instructions: InstructionSet,
    /// The reason for the last [`Stop`] that the scanner returned.
    malformed: Cell<Malformed>,
    /// The offset after the last line break that was scanned.
    line_start: Cell<usize>,
    /// The offset after the last escape that was scanned.
    escape_end: Cell<usize>,
}

impl<'a> Scanner<'a> {
    #[inline]
    pub fn new(text: &'a str) -> Self {
        Self::with_instructions(text, InstructionSet::default())
    }

    #[inline]
    pub fn with_instructions(text: &'a str, instructions: InstructionSet) -> Self {
        let malformed = Cell::new(Malformed { offset: 0, problem: Problem::Truncated });
        Self { text, instructions, malformed, line_start: Cell::new(0), escape_end: Cell::new(0) }
    }

    /// Returns the reason why the scanner last stopped.
    pub fn malformed(&self) -> Malformed {
        self.malformed.get()
    }

    /// Stores a problem. Any problem at the end of the text counts as truncation.
    #[cold]
    fn stop(&self, offset: usize, problem: Problem) -> Stop {
        if offset < self.text.len() {
            self.malformed.set(Malformed { offset, problem });
        } else {
            self.malformed.set(Malformed { offset: self.text.len(), problem: Problem::Truncated });
        }
        Stop
    }

    /// Returns the byte at an offset, or [`END_OF_TEXT`].
    #[inline(always)]
    pub fn byte(&self, offset: usize) -> u8 {
        self.text.as_bytes().get(offset).copied().unwrap_or(END_OF_TEXT)
    }

    /// Returns the first token from `offset` on, and so skips white space.
    #[inline(always)]
    pub fn token(&self, offset: usize) -> Token {
        let byte = self.byte(offset);
        if byte > b' ' {
            return Token { byte, offset };
        }
        // Many writers put one space after each comma and colon.
        let next = self.byte(offset + 1);
        if byte == b' ' && next > b' ' {
            Token { byte: next, offset: offset + 1 }
        } else {
            self.token_after_space(offset)
        }
    }

    #[inline(never)]
    fn token_after_space(&self, mut offset: usize) -> Token {
        loop {
            match self.byte(offset) {
                b' ' | b'\t' => {}
                b'\n' | b'\r' => self.line_start.set(offset + 1),
                byte => return Token { byte, offset },
            }
            offset += 1;
        }
    }

    /// Whether a line break has been scanned at or after `start`.
    #[inline(always)]
    pub fn has_line_break_since(&self, start: usize) -> bool {
        self.line_start.get() > start
    }

    /// Whether an escape has been scanned at or after `start`.
    #[inline(always)]
    pub fn has_escape_since(&self, start: usize) -> bool {
        self.escape_end.get() > start
    }

    /// Scans the value that starts with the token `first`.
    #[inline(always)]
    pub fn value(&self, first: Token, depth: usize) -> Scanned {
        self.value_with(Baseline {}, first, depth)
    }

    #[inline(always)]
    pub fn value_with(&self, vectors: impl Vectors, first: Token, depth: usize) -> Scanned {
        let start = first.offset;
        if first.byte == b'"' {
            return self.string_with(vectors, start);
        }
        match first.byte {
            b'0'..=b'9' | b'-' => self.number_with(vectors, start),
            b'{' => self.object(start, depth),
            b'[' => self.array(start, depth),
            b'n' => self.keyword(start, b"null"),
            b't' => self.keyword(start, b"true"),
            b'f' => self.keyword(start, b"false"),
            _ => Err(self.stop(start, Problem::Expected("a value"))),
        }
    }

    #[inline(always)]
    pub fn keyword<const LENGTH: usize>(&self, start: usize, keyword: &[u8; LENGTH]) -> Scanned {
        let rest = &self.text.as_bytes()[start..];
        if rest.first_chunk() == Some(keyword) {
            return Ok(start + LENGTH);
        }
        let is_truncated = keyword.starts_with(rest);
        Err(self.stop(if is_truncated { self.text.len() } else { start }, Problem::Expected("a value")))
    }

    /// Scans the string whose opening quote is at `start`.
    #[inline(always)]
    pub fn string(&self, start: usize) -> Scanned {
        self.string_with(Baseline {}, start)
    }

    #[inline(always)]
    pub fn string_with(&self, vectors: impl Vectors, start: usize) -> Scanned {
        let special = find_special_byte(vectors, self.text.as_bytes(), start + 1);
        if self.byte(special) == b'"' { Ok(special + 1) } else { self.rest_of_string(special) }
    }

    /// Scans a string from its first special byte on, which is at `offset`.
    #[inline(never)]
    fn rest_of_string(&self, mut offset: usize) -> Scanned {
        loop {
            match self.byte(offset) {
                b'"' => return Ok(offset + 1),
                b'\\' => offset = self.escape(offset)?,
                _ => return Err(self.stop(offset, Problem::ControlCharacter)),
            }
            self.escape_end.set(offset);
            offset = find_special_byte(Baseline {}, self.text.as_bytes(), offset);
        }
    }

    /// Scans the escape whose backslash is at `start`.
    #[inline(always)]
    fn escape(&self, start: usize) -> Scanned {
        match self.byte(start + 1) {
            b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't' => Ok(start + SHORT_ESCAPE_BYTES),
            b'u' => {
                let end = start + UNICODE_ESCAPE_BYTES;
                for offset in start + "\\u".len()..end {
                    if !self.byte(offset).is_ascii_hexdigit() {
                        return Err(self.stop(offset, Problem::Escape));
                    }
                }
                Ok(end)
            }
            _ => Err(self.stop(start + 1, Problem::Escape)),
        }
    }

    /// Enters the array or object whose opening bracket is at `start`. The bracket itself is not checked.
    #[inline(always)]
    pub fn open(&self, container: Container, start: usize, depth: usize) -> Result<Next, Stop> {
        if depth >= MAX_DEPTH {
            return Err(self.stop(start, Problem::TooDeep));
        }
        let first = self.token(start + 1);
        if first.byte == container.closing_bracket() { Ok(Next::End(first.offset + 1)) } else { Ok(Next::Item(first)) }
    }

    /// Scans the comma or the closing bracket after an element or a member that ends at `item_end`.
    #[inline(always)]
    pub fn next(&self, container: Container, item_end: usize) -> Result<Next, Stop> {
        let token = self.token(item_end);
        if token.byte == b',' {
            Ok(Next::Item(self.token(token.offset + 1)))
        } else if token.byte == container.closing_bracket() {
            Ok(Next::End(token.offset + 1))
        } else {
            Err(self.stop(token.offset, Problem::Expected(container.expected_after_item())))
        }
    }

    /// Scans the key of the member that starts with the token `first`.
    #[inline(always)]
    pub fn key(&self, first: Token) -> Scanned {
        self.key_with(Baseline {}, first)
    }

    #[inline(always)]
    fn key_with(&self, vectors: impl Vectors, first: Token) -> Scanned {
        if first.byte != b'"' {
            return Err(self.stop(first.offset, Problem::Expected("a key in double quotes")));
        }
        self.string_with(vectors, first.offset)
    }

    /// Scans the colon after a key that ends at `key_end`, and returns the first token of the value.
    #[inline(always)]
    pub fn colon(&self, key_end: usize) -> Result<Token, Stop> {
        let token = self.token(key_end);
        if token.byte != b':' {
            return Err(self.stop(token.offset, Problem::Expected("`:`")));
        }
        Ok(self.token(token.offset + 1))
    }

    #[inline(never)]
    fn object(&self, start: usize, depth: usize) -> Scanned {
        with_vectors!(self.instructions, |vectors| self.object_with(vectors, start, depth))
    }

    #[inline(always)]
    fn object_with(&self, vectors: impl Vectors, start: usize, depth: usize) -> Scanned {
        let mut next = self.open(Container::Object, start, depth)?;
        loop {
            let key_end = match next {
                Next::Item(first) => self.key_with(vectors, first)?,
                Next::End(end) => return Ok(end),
            };
            let value_end = self.value_with(vectors, self.colon(key_end)?, depth + 1)?;
            next = self.next(Container::Object, value_end)?;
        }
    }

    #[inline(never)]
    fn array(&self, start: usize, depth: usize) -> Scanned {
        with_vectors!(self.instructions, |vectors| self.array_with(vectors, start, depth))
    }

    #[inline(always)]
    fn array_with(&self, vectors: impl Vectors, start: usize, depth: usize) -> Scanned {
        let mut next = self.open(Container::Array, start, depth)?;
        loop {
            let element_end = match next {
                Next::Item(first) => self.value_with(vectors, first, depth + 1)?,
                Next::End(end) => return Ok(end),
            };
            next = self.next(Container::Array, element_end)?;
        }
    }

    /// Returns the value that has just been scanned, on one line. One that is on one line already
    /// keeps its spaces.
    #[inline(always)]
    pub fn on_one_line(&self, start: usize, end: usize) -> Cow<'a, str> {
        let json = &self.text[start..end];
        if self.has_line_break_since(start) { Cow::Owned(compact(json)) } else { Cow::Borrowed(json) }
    }

    /// Checks that the text has only white space from `offset` on.
    pub fn expect_end(&self, offset: usize) -> Result<(), Stop> {
        let token = self.token(offset);
        if token.offset != self.text.len() {
            return Err(self.stop(token.offset, Problem::Expected("the end of the text")));
        }
        Ok(())
    }
}

/// Returns valid JSON without the white space between its tokens.
#[cold]
pub fn compact(json: &str) -> String {
    let scanner = Scanner::new(json);
    let mut compacted = String::with_capacity(json.len());
    let mut end = 0;
    loop {
        // A string is copied whole, and anything else a byte at a time.
        let Token { byte, offset: start } = scanner.token(end);
        end = if byte == b'"' { scanner.string(start).unwrap_or(json.len()) } else { start + 1 };
        let Some(piece) = json.get(start..end) else { return compacted };
        compacted.push_str(piece);
    }
}

/// Returns the offset after the value that `text` starts with.
pub fn value_end(text: &str) -> Result<usize, Malformed> {
    let scanner = Scanner::new(text);
    scanner.value(scanner.token(0), 0).map_err(|Stop| scanner.malformed())
}

/// Checks that `text` is one value and nothing else, and returns that value on one line.
pub fn parse(text: &str) -> Result<Cow<'_, str>, Malformed> {
    let scanner = Scanner::new(text);
    let first = scanner.token(0);
    let end = scanner.value(first, 0).map_err(|Stop| scanner.malformed())?;
    let value = scanner.on_one_line(first.offset, end);
    scanner.expect_end(end).map_err(|Stop| scanner.malformed())?;
    Ok(value)
}
