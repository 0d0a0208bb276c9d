//! Unknown tags: those of an input that the program does not name.
//!
//! An unknown tag stays the JSON that it was read from, so that it is written back byte for byte. It is compared,
//! hashed and shown as a tag whose payload is a `Json`.
//!
//! ```text
//! text                 shown as
//! "ping"               #ping
//! {"p\u0069ng": {}}    #ping
//! {"pull-request": 7}  #"pull-request" 7
//! ```

use std::borrow::Cow;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use super::scan::Scanner;
use super::string::unescape_lossy;
use super::value::Json;

/// The JSON of the payload of a tag that stands alone.
pub(super) const EMPTY_PAYLOAD: &str = "{}";

/// The JSON of an unknown tag, which is a string, or an object with one member.
#[derive(Clone, Copy, Debug)]
pub struct UnknownTag<'a>(&'a str);

impl<'a> UnknownTag<'a> {
    pub fn new(json: &'a str) -> Self {
        Self(json)
    }

    pub fn json(self) -> &'a str {
        self.0
    }

    pub fn label(self) -> Cow<'a, str> {
        // The label is the first string of either form. A tag that the program cannot observe has no text at all.
        let Some(start) = self.0.find('"') else { return Cow::Borrowed("") };
        match Scanner::new(self.0).string(start) {
            Ok(end) => unescape_lossy(&self.0[start..end]),
            Err(_) => Cow::Borrowed(""),
        }
    }

    /// Returns the JSON of the payload, or `None` if the tag is a string.
    pub fn payload(self) -> Option<&'a str> {
        if !self.0.starts_with('{') {
            return None;
        }
        // The payload is all that stands between the colon and the closing bracket, so it need not be scanned.
        let scanner = Scanner::new(self.0);
        let first = scanner.colon(scanner.key(scanner.token(1)).ok()?).ok()?;
        Some(self.0.get(first.offset..self.0.len() - 1)?.trim_ascii_end())
    }

    /// Returns what the tag carries, which for a string is the empty object.
    pub fn payload_value(self) -> Json<'a> {
        Json::Text(self.payload().unwrap_or(EMPTY_PAYLOAD))
    }

    /// Orders two unknown tags by label and then by payload, however they are spelled.
    pub fn compare(self, other: Self) -> Ordering {
        if self.0 == other.0 {
            return Ordering::Equal;
        }
        self.label().cmp(&other.label()).then_with(|| self.payload_value().compare(other.payload_value()))
    }

    /// Orders the tag against one that the program names. The two are never equal.
    pub fn compare_with_named(self, label: &str) -> Ordering {
        (*self.label()).cmp(label).then(Ordering::Greater)
    }

    /// Feeds the tag to a hasher. Tags that compare as equal feed it the same.
    pub fn hash_into(self, hasher: &mut impl Hasher) {
        self.label().hash(hasher);
        self.payload_value().hash_into(hasher);
    }
}
