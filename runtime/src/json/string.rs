//! JSON's string literals: finding their special bytes, writing them and reading them.

use std::borrow::Cow;
use std::sync::Arc;

use crate::vectors::{BLOCK_BYTES, Baseline, Block, Mask, Vectors, block_at, padded_block};

/// The length of an escape such as `\n`.
pub(super) const SHORT_ESCAPE_BYTES: usize = 2;
/// The length of an escape such as `\u00e9`.
pub(super) const UNICODE_ESCAPE_BYTES: usize = 6;

/// The key of an object's member, spelled in JSON once so that it can be written many times.
#[derive(Debug, PartialEq, Eq)]
pub struct Key {
    name: Arc<str>,
    json: Box<[u8]>,
    /// The start of the literal and the colon after it, padded with zeros.
    pub(super) first_block: Block,
}

impl Key {
    pub fn new(name: Arc<str>) -> Self {
        let mut json = vec![b','];
        escape(&mut json, &name);
        json.push(b':');
        let first_block = padded_block(&json[1..]);
        Self { name, json: json.into(), first_block }
    }

    #[inline]
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Returns the key as a string literal, with its quotes.
    pub(super) fn literal(&self) -> &str {
        as_text(&self.json[1..self.json.len() - 1])
    }

    /// Returns what precedes the value of a member that is not the first, as in `,"name":`.
    #[inline]
    pub(super) fn json(&self) -> &[u8] {
        &self.json
    }
}

/// Returns the offset of the first special byte from `offset` on, or the end if there is none.
#[inline(always)]
pub(super) fn find_special_byte(vectors: impl Vectors, bytes: &[u8], mut offset: usize) -> usize {
    while let Some(block) = block_at(bytes, offset) {
        let found = special_bytes(vectors, block);
        if found != 0 {
            return offset + found.trailing_zeros() as usize;
        }
        offset += BLOCK_BYTES;
    }
    find_special_byte_near_end(bytes, offset)
}

/// Does the work of [`find_special_byte`] where less than a block is left.
#[inline(never)]
fn find_special_byte_near_end(bytes: &[u8], offset: usize) -> usize {
    // The zeros that pad the block are special, so the search stops at the end of the bytes.
    offset + special_bytes(Baseline {}, &padded_block(&bytes[offset..])).trailing_zeros() as usize
}

/// Finds the bytes that cannot stand for themselves in a literal: quotes, backslashes and control characters.
#[inline(always)]
pub(super) fn special_bytes(vectors: impl Vectors, block: &Block) -> Mask {
    vectors.equal(block, b'"') | vectors.equal(block, b'\\') | vectors.in_range(block, 0, b' ' - 1)
}

/// Appends `text` as a literal, with its quotes.
#[inline]
pub fn escape(out: &mut Vec<u8>, text: &str) {
    let mut rest = text.as_bytes();
    out.reserve(rest.len() + 2);
    out.push(b'"');
    loop {
        let (plain, from_special) = rest.split_at(find_special_byte(Baseline {}, rest, 0));
        out.extend_from_slice(plain);
        let [special, after_special @ ..] = from_special else { break };
        match special {
            b'"' | b'\\' => out.extend_from_slice(&[b'\\', *special]),
            b'\n' => out.extend_from_slice(b"\\n"),
            b'\r' => out.extend_from_slice(b"\\r"),
            b'\t' => out.extend_from_slice(b"\\t"),
            _ => out.extend_from_slice(format!("\\u{special:04x}").as_bytes()),
        }
        rest = after_special;
    }
    out.push(b'"');
}

/// Returns JSON that this crate has just written as a string.
pub(crate) fn as_text(json: &[u8]) -> &str {
    std::str::from_utf8(json).expect("written JSON is put together from strings")
}

/// Returns the text of a valid literal, which is given with its quotes.
///
/// Half of a surrogate pair is no character. If the literal has one, the result is an error that
/// holds the text with U+FFFD in its place.
#[inline]
pub fn unescape(literal: &str) -> Result<Cow<'_, str>, String> {
    let content = &literal[1..literal.len() - 1];
    // This loop has no early exit, so that it is compiled to vector instructions.
    let mut has_escape = false;
    for byte in content.bytes() {
        has_escape |= byte == b'\\';
    }
    if has_escape { replace_escapes(content).map(Cow::Owned) } else { Ok(Cow::Borrowed(content)) }
}

/// Returns the text of a valid literal, which is given with its quotes. Half of a surrogate pair
/// becomes U+FFFD.
#[inline]
pub fn unescape_lossy(literal: &str) -> Cow<'_, str> {
    unescape(literal).unwrap_or_else(Cow::Owned)
}

/// Does the work of [`unescape`] on the content of a literal that has escapes.
fn replace_escapes(content: &str) -> Result<String, String> {
    let mut text = String::with_capacity(content.len());
    let mut has_lone_surrogate = false;
    let mut rest = content;
    while let Some(backslash) = rest.find('\\') {
        text.push_str(&rest[..backslash]);
        rest = &rest[backslash..];
        let (character, length) = decode_escape(rest);
        match character {
            Some(character) => text.push(character),
            None => {
                text.push(char::REPLACEMENT_CHARACTER);
                has_lone_surrogate = true;
            }
        }
        rest = rest.get(length..).unwrap_or_default();
    }
    text.push_str(rest);
    if has_lone_surrogate { Err(text) } else { Ok(text) }
}

/// Returns the character that the escape at the start of `text` stands for, if any, and the length
/// of the escape.
fn decode_escape(text: &str) -> (Option<char>, usize) {
    let character = match text.as_bytes().get(1) {
        Some(b'u') => return decode_unicode_escape(text),
        Some(b'n') => Some('\n'),
        Some(b'r') => Some('\r'),
        Some(b't') => Some('\t'),
        Some(b'b') => Some('\x08'),
        Some(b'f') => Some('\x0c'),
        Some(&other) => Some(char::from(other)),
        None => None,
    };
    (character, SHORT_ESCAPE_BYTES)
}

/// Decodes the `\u` escape at the start of `text`, or two of them if they are a surrogate pair.
/// It returns the character, if there is one, and the length of what was decoded.
fn decode_unicode_escape(text: &str) -> (Option<char>, usize) {
    let code_units = [0, UNICODE_ESCAPE_BYTES].into_iter().map_while(|offset| code_unit_at(text, offset));
    match char::decode_utf16(code_units).next() {
        Some(Ok(character)) => (Some(character), character.len_utf16() * UNICODE_ESCAPE_BYTES),
        Some(Err(_)) | None => (None, UNICODE_ESCAPE_BYTES),
    }
}

/// Returns the UTF-16 code unit of the `\u` escape at `offset`, if there is one.
fn code_unit_at(text: &str, offset: usize) -> Option<u16> {
    let digits = text.get(offset..offset + UNICODE_ESCAPE_BYTES)?.strip_prefix("\\u")?;
    u16::from_str_radix(digits, 16).ok()
}
