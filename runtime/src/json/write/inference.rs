//! Writes untyped text as the number or the boolean that it spells.
//!
//! ```text
//! text   1.50   -2e3   true   007     1e     TRUE     null
//! JSON   1.50   -2e3   true   "007"   "1e"   "TRUE"   "null"
//! ```

use super::write_comma;
use crate::json::string::escape;
use crate::json::{Decimal, DecimalSeparator, raw_members, value_end};
use crate::layout::Origin;

/// Which untyped texts are written without quotes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Inference {
    /// All are written as strings.
    #[default]
    Off,
    /// A text that is exactly a JSON number, `true` or `false` is written as that.
    On,
    /// The same, except that a text such as `1.234` stays a string, since it has another value with a decimal comma.
    WithDecimalComma,
}

impl Inference {
    /// Appends an untyped text.
    #[inline]
    pub(super) fn write_text(self, out: &mut Vec<u8>, text: &str) {
        if self != Self::Off && self.is_literal(text) {
            out.extend_from_slice(text.as_bytes());
        } else {
            escape(out, text);
        }
    }

    /// Appends JSON that has this origin. If it is a row that was read whole, its members are untyped texts.
    #[inline]
    pub(in crate::json) fn write_json(self, out: &mut Vec<u8>, json: &str, origin: Origin) {
        if self != Self::Off && origin == Origin::UntypedMembers && json.starts_with('{') {
            out.push(b'{');
            self.write_members(out, json);
            out.push(b'}');
        } else {
            out.extend_from_slice(json.as_bytes());
        }
    }

    /// Appends the members of an object or of a run of a remainder, whose values are untyped texts in strings.
    #[inline(never)]
    pub(in crate::json) fn write_members(self, out: &mut Vec<u8>, members: &str) {
        for member in raw_members(members) {
            write_comma(out);
            out.extend_from_slice(member.key.as_bytes());
            out.push(b':');
            // No character of a literal is ever escaped, so the string need not be decoded.
            let json = match member.value.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
                Some(text) if self.is_literal(text) => text,
                _ => member.value,
            };
            out.extend_from_slice(json.as_bytes());
        }
    }

    /// Whether a text is written as it is.
    fn is_literal(self, text: &str) -> bool {
        if !matches!(text.as_bytes().first(), Some(b'0'..=b'9' | b'-')) {
            return matches!(text, "true" | "false");
        }
        let has_thousands = self == Self::WithDecimalComma
            && text.contains('.')
            && Decimal::parse_grouped(DecimalSeparator::Comma, text).is_some();
        !has_thousands && value_end(text).is_ok_and(|end| end == text.len())
    }
}
