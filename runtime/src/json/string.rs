//! JSON's string literals.

use std::borrow::Cow;

use super::scan::special_byte;

/// Appends `text` in quotes.
#[inline]
pub fn escape(out: &mut Vec<u8>, text: &str) {
    let mut rest = text.as_bytes();
    out.reserve(rest.len() + 2);
    out.push(b'"');
    loop {
        let (plain, special) = rest.split_at(special_byte(rest, 0));
        out.extend_from_slice(plain);
        let [byte, after @ ..] = special else { return out.push(b'"') };
        match byte {
            b'"' | b'\\' => out.extend_from_slice(&[b'\\', *byte]),
            b'\n' => out.extend_from_slice(b"\\n"),
            b'\r' => out.extend_from_slice(b"\\r"),
            b'\t' => out.extend_from_slice(b"\\t"),
            _ => out.extend_from_slice(format!("\\u{byte:04x}").as_bytes()),
        }
        rest = after;
    }
}

/// JSON that was just written.
pub(crate) fn as_text(json: &[u8]) -> &str {
    std::str::from_utf8(json).expect("it was put together from strings")
}

/// The text of a valid literal, given with its quotes. Half a surrogate pair is no character: then
/// the text is an error, with U+FFFD in its place.
#[inline]
pub fn unescape(literal: &str) -> Result<Cow<'_, str>, String> {
    let inside = &literal[1..literal.len() - 1];
    let has_escape = inside.bytes().fold(false, |found, byte| found | (byte == b'\\'));
    if has_escape { unescape_all(inside).map(Cow::from) } else { Ok(inside.into()) }
}

fn unescape_all(mut rest: &str) -> Result<String, String> {
    let (mut out, mut is_text) = (String::with_capacity(rest.len()), true);
    while let Some(at) = rest.find('\\') {
        out.push_str(&rest[..at]);
        rest = &rest[at..];
        let (character, length) = match rest.as_bytes().get(1) {
            Some(b'u') => unicode_escape(rest),
            Some(b'n') => (Some('\n'), 2),
            Some(b'r') => (Some('\r'), 2),
            Some(b't') => (Some('\t'), 2),
            Some(b'b') => (Some('\x08'), 2),
            Some(b'f') => (Some('\x0c'), 2),
            other => (other.copied().map(char::from), 2),
        };
        is_text &= character.is_some();
        out.push(character.unwrap_or(char::REPLACEMENT_CHARACTER));
        rest = rest.get(length..).unwrap_or_default();
    }
    out.push_str(rest);
    if is_text { Ok(out) } else { Err(out) }
}

/// The text of a valid literal, with U+FFFD for what is no character.
#[inline]
pub(super) fn unescape_lossy(literal: &str) -> Cow<'_, str> {
    unescape(literal).unwrap_or_else(Cow::from)
}

/// The character that `text` starts with, as one `\u` escape or two, and their length.
fn unicode_escape(text: &str) -> (Option<char>, usize) {
    let unit = |at: usize| u16::from_str_radix(text.get(at..at + 6)?.strip_prefix("\\u")?, 16).ok();
    let character = char::decode_utf16([0, 6].into_iter().map_while(unit)).next().and_then(Result::ok);
    (character, 6 * character.map_or(1, char::len_utf16))
}
