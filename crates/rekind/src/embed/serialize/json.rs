//! Writes the host's values as JSON text that the runtime can take: on one line, and within its limit on nesting.

use rekind_runtime::json;
use serde::Serialize;

use crate::embed::mismatch::Mismatch;

pub fn to_string<T: Serialize + ?Sized>(value: &T) -> Result<String, Mismatch> {
    let mut text = Vec::new();
    append(&mut text, value)?;
    Ok(String::from_utf8(text).expect("JSON is written as UTF-8"))
}

/// Appends the member `,"name":value` to the text of a remainder.
#[inline]
pub fn append_member<T: Serialize + ?Sized>(text: &mut Vec<u8>, name: &str, value: &T) -> Result<(), Mismatch> {
    text.push(b',');
    json::escape(text, name);
    text.push(b':');
    append(text, value)
}

#[inline]
fn append<T: Serialize + ?Sized>(text: &mut Vec<u8>, value: &T) -> Result<(), Mismatch> {
    let start = text.len();
    serde_json::to_writer(&mut *text, value)?;

    // Each level of nesting takes at least a byte, so short text cannot be too deep. Line breaks come only from raw
    // JSON that the host passes on. In both cases the runtime's parser checks the text and makes it compact.
    let may_be_too_deep = text.len() - start >= json::MAX_DEPTH;
    if may_be_too_deep || text[start..].contains(&b'\n') {
        let unchecked = text.split_off(start);
        let checked =
            json::parse(as_str(&unchecked)).map_err(|malformed| Mismatch::new(malformed.problem.to_string()))?;
        text.extend(checked.as_bytes());
    }
    Ok(())
}

/// Views bytes that this module has written as text.
pub fn as_str(text: &[u8]) -> &str {
    std::str::from_utf8(text).expect("JSON is written as UTF-8")
}
