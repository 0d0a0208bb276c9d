//! Writes the values that have no typed parts: numbers, texts and remainders.
//!
//! ```text
//! value                                        state
//! the Json [1,2.50]                            [1,2.50]
//! the Json [1, 2.50]                           {"$json":"[1, 2.50]"}
//! the remainder of {"z":0,"n":1}, without s    "$rest":[["z",0],"n",{"$missing":"s"}]
//! ```

use std::io::Write;

use rekind_runtime::Type;
use rekind_runtime::host::{Form, Origin, View};
use rekind_runtime::json::remainder::{Segment, take_segment};
use rekind_runtime::json::{compact, escape, raw_members};

use super::{Writer, write_comma};
use crate::partial::marks::{self, SIGIL};

impl Writer<'_> {
    pub(super) fn int(&mut self, number: i64) {
        write!(self.out, "{number}").expect("writing to a vector succeeds");
    }

    /// Writes a float with a fraction or an exponent, so that it is never taken for an `Int`.
    pub(super) fn float(&mut self, number: f64) {
        if number.is_finite() {
            // This format has the fewest digits that read back as the same float.
            write!(self.out, "{number:?}").expect("writing to a vector succeeds");
        } else if number.is_nan() {
            escape(&mut self.out, &format!("{}{:016x}", marks::NAN_PREFIX, number.to_bits()));
        } else {
            escape(&mut self.out, if number > 0.0 { marks::INFINITY } else { marks::NEGATIVE_INFINITY });
        }
    }

    /// Writes a `Json`. It stands as it is if indenting the state cannot change it, and it does not look like a mark.
    pub(super) fn json(&mut self, text: &str, origin: Origin) {
        let looks_like_mark = text.strip_prefix("{\"").is_some_and(|key| key.starts_with(SIGIL));
        if origin == Origin::Ordinary && !looks_like_mark && is_compact(text) {
            self.out.extend_from_slice(text.as_bytes());
        } else {
            self.marked_text(marks::JSON.of_origin(origin), text);
        }
    }

    /// Writes a remainder as the last member of its record. It lists all members of the event in their order.
    pub(super) fn remainder(&mut self, remainder: View) {
        let (Form::Remainder(mut text), &Type::Remainder(id)) = (remainder.form(), self.types.get(remainder.type_id()))
        else {
            unreachable!("the value is a remainder");
        };
        write_comma(&mut self.out);
        self.mark(marks::REMAINDER.of_origin(remainder.origin()));
        self.out.push(b'[');
        while let Some(segment) = take_segment(&mut text) {
            match segment {
                Segment::Members(run) => {
                    for member in raw_members(run) {
                        self.unnamed_member(member.key, member.value);
                    }
                }
                Segment::Placeholder(placeholder) => {
                    let kind = self.types.remainder(id);
                    let (label, _) =
                        kind.labels().nth(placeholder.label_index).expect("the kind has the label").clone();
                    write_comma(&mut self.out);
                    if placeholder.was_missing {
                        self.marked_text(marks::MISSING, &label);
                    } else {
                        escape(&mut self.out, &label);
                    }
                }
            }
        }
        self.out.push(b']');
    }

    /// Writes a member of a remainder as a pair. Its key is a string literal, which keeps its escapes.
    fn unnamed_member(&mut self, key: &str, json: &str) {
        write_comma(&mut self.out);
        self.out.push(b'[');
        self.out.extend_from_slice(key.as_bytes());
        self.out.push(b',');
        self.json(json, Origin::Ordinary);
        self.out.push(b']');
    }

    /// Writes an object whose one key is a mark, and whose value is a string.
    pub(super) fn marked_text(&mut self, mark: &str, text: &str) {
        self.out.push(b'{');
        self.mark(mark);
        escape(&mut self.out, text);
        self.out.push(b'}');
    }

    /// Writes a mark as a key, and the colon after it.
    pub(super) fn mark(&mut self, mark: &str) {
        escape(&mut self.out, mark);
        self.out.push(b':');
    }
}

/// Whether a `String` is a cell of CSV, and that matters. It only spares the cell the guard against formulas when it is
/// written to CSV again, and no formula starts with a letter or a digit.
pub(super) fn needs_cell_mark(string: View) -> bool {
    string.origin() != Origin::Ordinary
        && string.as_text().is_some_and(|text| text.starts_with(|first: char| !first.is_alphanumeric()))
}

/// Whether JSON has no white space between its tokens.
fn is_compact(json: &str) -> bool {
    !json.starts_with(['[', '{']) || !json.contains([' ', '\t']) || compact(json).len() == json.len()
}
