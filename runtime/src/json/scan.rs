//! Checking JSON text and finding the ends of its values, without building anything.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;

/// The deepest nesting of arrays and objects that is read.
pub const MAX_DEPTH: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Problem {
    /// The text ends inside a value.
    Truncated,
    Expected(&'static str),
    ControlCharacter,
    Escape,
    TooDeep,
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Truncated => f.write_str("the text ends too soon"),
            Self::Expected(what) => write!(f, "expected {what}"),
            Self::ControlCharacter => f.write_str("a string is not closed, or holds a control character"),
            Self::Escape => f.write_str("a string holds an escape that JSON does not have"),
            Self::TooDeep => write!(f, "arrays and objects nest more than {MAX_DEPTH} deep"),
        }
    }
}

/// Text that is not JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Malformed {
    /// The offset in bytes of the first thing that is wrong.
    pub at: usize,
    pub problem: Problem,
}

impl Malformed {
    /// The problem, with what stands at its place in `text`.
    pub fn describe_in(&self, text: &str) -> String {
        let rest = text.get(self.at..).unwrap_or_default();
        let found = &rest[..rest.floor_char_boundary(20)];
        match (self.problem, found.lines().next()) {
            (Problem::Expected(_), Some(found)) => {
                format!("{}, found {}", self.problem, rekind_spelling::excerpt(found))
            }
            _ => self.problem.to_string(),
        }
    }
}

/// The scanner has stopped, and knows why.
pub(super) struct Stop;

/// The offset after what was scanned. It fits in two registers.
pub(super) type Scanned = Result<usize, Stop>;

pub(super) struct Scanner<'a> {
    pub text: &'a str,
    malformed: Cell<Malformed>,
    /// The offset after the last line break that was passed.
    line_start: Cell<usize>,
    /// The offset after the last escape that was passed.
    escape_end: Cell<usize>,
}

impl<'a> Scanner<'a> {
    #[inline]
    pub fn new(text: &'a str) -> Self {
        let malformed = Cell::new(Malformed { at: 0, problem: Problem::Truncated });
        Self { text, malformed, line_start: Cell::new(0), escape_end: Cell::new(0) }
    }

    pub fn malformed(&self) -> Malformed {
        self.malformed.get()
    }

    #[cold]
    pub fn stop(&self, at: usize, problem: Problem) -> Stop {
        let (at, problem) = if at < self.text.len() { (at, problem) } else { (self.text.len(), Problem::Truncated) };
        self.malformed.set(Malformed { at, problem });
        Stop
    }

    /// The byte at an offset, or zero past the end.
    #[inline(always)]
    pub fn byte(&self, at: usize) -> u8 {
        self.text.as_bytes().get(at).copied().unwrap_or(0)
    }

    /// The first byte from `at` on that is not white space, and its offset.
    #[inline(always)]
    pub fn token(&self, at: usize) -> (u8, usize) {
        match self.byte(at) {
            byte if byte > b' ' => (byte, at),
            _ => self.token_after_space(at),
        }
    }

    fn token_after_space(&self, mut at: usize) -> (u8, usize) {
        loop {
            match self.byte(at) {
                b' ' | b'\t' => {}
                b'\n' | b'\r' => self.line_start.set(at + 1),
                byte => return (byte, at),
            }
            at += 1;
        }
    }

    /// Whether a line break has been passed since `start`.
    #[inline(always)]
    pub fn broke_line_since(&self, start: usize) -> bool {
        self.line_start.get() > start
    }

    /// Whether an escape has been passed since `start`.
    #[inline(always)]
    pub fn escaped_since(&self, start: usize) -> bool {
        self.escape_end.get() > start
    }

    /// The value that starts with `first` at `at`, inside `depth` arrays and objects.
    #[inline(always)]
    pub fn value(&self, first: u8, at: usize, depth: usize) -> Scanned {
        match first {
            b'"' => self.string(at),
            b'0'..=b'9' | b'-' => self.number(at),
            b'{' => self.object(at, depth),
            b'[' => self.array(at, depth),
            b'n' => self.word(at, b"null"),
            b't' => self.word(at, b"true"),
            b'f' => self.word(at, b"false"),
            _ => Err(self.stop(at, Problem::Expected("a value"))),
        }
    }

    #[inline(always)]
    pub fn word<const N: usize>(&self, at: usize, word: &[u8; N]) -> Scanned {
        let rest = &self.text.as_bytes()[at..];
        if rest.first_chunk() == Some(word) {
            return Ok(at + N);
        }
        Err(self.stop(if word.starts_with(rest) { self.text.len() } else { at }, Problem::Expected("a value")))
    }

    /// The string whose opening quote is at `at`.
    #[inline(always)]
    pub fn string(&self, at: usize) -> Scanned {
        let at = special_byte(self.text.as_bytes(), at + 1);
        if self.byte(at) == b'"' { Ok(at + 1) } else { self.string_with_escapes(at) }
    }

    #[inline(never)]
    fn string_with_escapes(&self, mut at: usize) -> Scanned {
        loop {
            at += match (self.byte(at), self.byte(at + 1)) {
                (b'"', _) => return Ok(at + 1),
                (b'\\', b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't') => 2,
                (b'\\', b'u') => match (at + 2..at + 6).find(|&digit| !self.byte(digit).is_ascii_hexdigit()) {
                    Some(digit) => return Err(self.stop(digit, Problem::Escape)),
                    None => 6,
                },
                (b'\\', _) => return Err(self.stop(at + 1, Problem::Escape)),
                _ => return Err(self.stop(at, Problem::ControlCharacter)),
            };
            self.escape_end.set(at);
            at = special_byte(self.text.as_bytes(), at);
        }
    }

    #[inline(always)]
    pub fn number(&self, at: usize) -> Scanned {
        let at = at + usize::from(self.byte(at) == b'-');
        let mut at = if self.byte(at) == b'0' { at + 1 } else { self.digits(at)? };
        if self.byte(at) == b'.' {
            at = self.digits(at + 1)?;
        }
        if self.byte(at) | 0x20 == b'e' {
            at = self.digits(at + 1 + usize::from(matches!(self.byte(at + 1), b'+' | b'-')))?;
        }
        Ok(at)
    }

    #[inline(always)]
    fn digits(&self, start: usize) -> Scanned {
        let mut at = start;
        while self.byte(at).is_ascii_digit() {
            at += 1;
        }
        if at > start { Ok(at) } else { Err(self.stop(at, Problem::Expected("a digit"))) }
    }

    /// Enters the array or object at `at`: its first token, unless that is `close`.
    #[inline(always)]
    pub fn open(&self, at: usize, depth: usize, close: u8) -> Result<Next, Stop> {
        if depth >= MAX_DEPTH {
            return Err(self.stop(at, Problem::TooDeep));
        }
        let (first, at) = self.token(at + 1);
        Ok(if first == close { Next::End(at + 1) } else { Next::Item(first, at) })
    }

    /// What follows an element or a member that ends at `at`.
    #[inline(always)]
    pub fn next(&self, at: usize, close: u8) -> Result<Next, Stop> {
        match self.token(at) {
            (b',', at) => {
                let (first, at) = self.token(at + 1);
                Ok(Next::Item(first, at))
            }
            (byte, at) if byte == close => Ok(Next::End(at + 1)),
            (_, at) => Err(self.stop(at, Problem::Expected(if close == b']' { "`,` or `]`" } else { "`,` or `}`" }))),
        }
    }

    /// The key that starts with `first` at `at`.
    #[inline(always)]
    pub fn key(&self, first: u8, at: usize) -> Scanned {
        if first == b'"' { self.string(at) } else { Err(self.stop(at, Problem::Expected("a key in double quotes"))) }
    }

    /// The first token of the value after a key that ends at `at`.
    #[inline(always)]
    pub fn colon(&self, at: usize) -> Result<(u8, usize), Stop> {
        match self.token(at) {
            (b':', at) => Ok(self.token(at + 1)),
            (_, at) => Err(self.stop(at, Problem::Expected("`:`"))),
        }
    }

    #[inline(never)]
    fn object(&self, at: usize, depth: usize) -> Scanned {
        let mut next = self.open(at, depth, b'}')?;
        loop {
            let (first, at) = match next {
                Next::Item(first, at) => self.colon(self.key(first, at)?)?,
                Next::End(end) => return Ok(end),
            };
            next = self.next(self.value(first, at, depth + 1)?, b'}')?;
        }
    }

    #[inline(never)]
    fn array(&self, at: usize, depth: usize) -> Scanned {
        let mut next = self.open(at, depth, b']')?;
        loop {
            match next {
                Next::Item(first, at) => next = self.next(self.value(first, at, depth + 1)?, b']')?,
                Next::End(end) => return Ok(end),
            }
        }
    }

    /// The value just scanned, on one line.
    #[inline(always)]
    pub fn one_line(&self, start: usize, end: usize) -> Cow<'a, str> {
        let text = &self.text[start..end];
        if self.broke_line_since(start) { compact(text).into() } else { text.into() }
    }

    /// Checks that only white space follows.
    pub fn finish(&self, at: usize) -> Result<(), Stop> {
        match self.token(at) {
            (_, at) if at == self.text.len() => Ok(()),
            (_, at) => Err(self.stop(at, Problem::Expected("the end of the text"))),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Next {
    /// The first byte of an element or a member, and its offset.
    Item(u8, usize),
    /// The offset after the closing bracket.
    End(usize),
}

/// The offset of the first quote, backslash or control character from `at` on, or of the end.
#[inline(always)]
pub(super) fn special_byte(bytes: &[u8], mut at: usize) -> usize {
    while let Some(block) = bytes.get(at..at + 16) {
        match special_bytes(block.try_into().expect("the block has 16 bytes")) {
            0 => at += 16,
            found => return at + found.trailing_zeros() as usize,
        }
    }
    while bytes.get(at).is_some_and(|&byte| !is_special(byte)) {
        at += 1;
    }
    at
}

fn is_special(byte: u8) -> bool {
    matches!(byte, b'"' | b'\\' | ..b' ')
}

/// A bit for each byte that is special.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn special_bytes(block: &[u8; 16]) -> u32 {
    use std::arch::x86_64::{
        _mm_cmpeq_epi8, _mm_loadu_si128, _mm_min_epu8, _mm_movemask_epi8, _mm_or_si128, _mm_set1_epi8,
    };
    // SAFETY: every x86-64 processor has SSE2, and the block is as large as the load.
    unsafe {
        let block = _mm_loadu_si128(block.as_ptr().cast());
        let is = |byte: u8| _mm_cmpeq_epi8(block, _mm_set1_epi8(byte as i8));
        let control = _mm_cmpeq_epi8(_mm_min_epu8(block, _mm_set1_epi8(0x1f)), block);
        _mm_movemask_epi8(_mm_or_si128(_mm_or_si128(is(b'"'), is(b'\\')), control)) as u32
    }
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
fn special_bytes(block: &[u8; 16]) -> u32 {
    block.iter().enumerate().fold(0, |found, (index, &byte)| found | u32::from(is_special(byte)) << index)
}

/// Valid JSON without its white space.
#[cold]
pub fn compact(json: &str) -> String {
    let (scanner, mut out, mut at) = (Scanner::new(json), String::with_capacity(json.len()), 0);
    loop {
        let (first, start) = scanner.token(at);
        at = if first == b'"' { scanner.string(start).unwrap_or(json.len()) } else { start + 1 };
        match json.get(start..at) {
            Some(token) => out.push_str(token),
            None => return out,
        }
    }
}

/// The length of the value that `text` starts with.
pub fn value_end(text: &str) -> Result<usize, Malformed> {
    let scanner = Scanner::new(text);
    let (first, at) = scanner.token(0);
    scanner.value(first, at, 0).map_err(|Stop| scanner.malformed())
}

/// Checks that `text` is one value, and gives that on one line.
pub fn parse(text: &str) -> Result<Cow<'_, str>, Malformed> {
    let scanner = Scanner::new(text);
    let (first, start) = scanner.token(0);
    let value = scanner.value(first, start, 0).and_then(|end| {
        let value = scanner.one_line(start, end);
        scanner.finish(end).map(|()| value)
    });
    value.map_err(|Stop| scanner.malformed())
}
