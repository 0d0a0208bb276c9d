//! Stores remainders without their keys, for a host that keeps many events at once.
//!
//! The objects of one input mostly have the same keys, and many have the same values. So a remainder is split into a
//! *pattern*, which is the remainder with a hole for each value, and the values. The context numbers the patterns, and
//! also the first short values that it meets. A *packed* remainder is the number of its pattern and then the values.
//! Each is a number, or else its text and a byte that says whether it is a string that has lost its quotes.
//!
//! ```text
//! remainder   ,"z":1.50 <n> ,"city":"Köln","name":"Ada"
//! pattern 7   ,"z":_ <n> ,"city":_,"name":_
//! value 3     "Köln"
//! packed      <pattern 7> 1.50 <end> <value 3> Ada <end of string>
//! ```
//!
//! Only [`RecordMembers`](crate::json::RecordMembers) unpacks, so a remainder is packed only if all that the program
//! can do with it is to return it.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{DIGIT_BITS, DIGIT_MASK, Segment, take_segment};
use crate::json::string::as_text;
use crate::json::value::raw_members;
use crate::types::RemainderId;

// No JSON contains any of these bytes.

const HOLE: u8 = 2;
const VALUE_END: u8 = 3;
const STRING_END: u8 = 4;
/// A number takes two bytes. The first is in this range, and the second is any digit. No plain remainder starts so.
const NUMBER_STARTS: Range<u8> = 0x10..0x20;

const NUMBER_BYTES: usize = 2;
/// The number of texts that a [`Numbering`] can hold.
const MAX_NUMBERS: usize = ((NUMBER_STARTS.end - NUMBER_STARTS.start) as usize) << DIGIT_BITS;
/// The numbered texts lie outside the heap, so their total length is limited.
const MAX_NUMBERED_BYTES: usize = 1 << 20;
/// A longer value is unlikely to recur, and gets no number.
const MAX_NUMBERED_VALUE_BYTES: usize = 64;

/// The patterns and the common values of a context, and the choice of the remainders that are packed.
#[derive(Default)]
pub(crate) struct Packer {
    /// The remainders that readers pack.
    pub remainders: Vec<RemainderId>,
    patterns: Numbering,
    values: Numbering,
    /// A buffer for the pattern of one remainder.
    pattern: Vec<u8>,
    /// A buffer for one packed remainder.
    packed: Vec<u8>,
}

impl Packer {
    /// Returns a remainder in packed form, or as it is if there is no room for its pattern.
    pub fn pack<'a>(&'a mut self, remainder: &'a str) -> &'a str {
        self.pattern.clear();
        self.packed.clear();
        self.packed.resize(NUMBER_BYTES, 0);
        let mut rest = remainder;
        while let Some(segment) = take_segment(&mut rest) {
            match segment {
                Segment::Placeholder(placeholder) => placeholder.append_to(&mut self.pattern),
                Segment::Members(run) => self.add_members(run),
            }
        }
        let Some(number) = self.patterns.number_of(as_text(&self.pattern)) else { return remainder };
        self.packed[..NUMBER_BYTES].copy_from_slice(&number);
        as_text(&self.packed)
    }

    fn add_members(&mut self, run: &str) {
        for member in raw_members(run) {
            self.pattern.push(b',');
            self.pattern.extend_from_slice(member.key.as_bytes());
            self.pattern.extend_from_slice(&[b':', HOLE]);
            self.add_value(member.value);
        }
    }

    fn add_value(&mut self, json: &str) {
        // A value of one byte takes no more room as it is.
        if (NUMBER_BYTES..=MAX_NUMBERED_VALUE_BYTES).contains(&json.len())
            && let Some(number) = self.values.number_of(json)
        {
            self.packed.extend_from_slice(&number);
        } else if let [b'"', content @ .., b'"'] = json.as_bytes() {
            self.packed.extend_from_slice(content);
            self.packed.push(STRING_END);
        } else {
            self.packed.extend_from_slice(json.as_bytes());
            self.packed.push(VALUE_END);
        }
    }

    /// Returns the pattern and the values of a remainder, if it is packed.
    #[inline(always)]
    pub fn open<'a>(&'a self, mut remainder: &'a str) -> Option<(&'a str, PackedValues<'a>)> {
        let pattern = self.patterns.take_text(&mut remainder)?;
        Some((pattern, PackedValues { rest: remainder, numbering: &self.values }))
    }
}

/// The values of a packed remainder that have yet to be put back into its pattern.
pub(crate) struct PackedValues<'a> {
    rest: &'a str,
    numbering: &'a Numbering,
}

impl PackedValues<'_> {
    /// Returns the next run of members of the pattern, with a value in each hole.
    pub fn fill(&mut self, run: &str) -> String {
        let mut members = String::with_capacity(2 * run.len() + self.rest.len());
        let mut key_start = 0;
        for (offset, byte) in run.bytes().enumerate() {
            if byte == HOLE {
                members.push_str(&run[key_start..offset]);
                self.take_value(&mut members);
                key_start = offset + 1;
            }
        }
        members
    }

    /// Appends the JSON of the next value.
    fn take_value(&mut self, json: &mut String) {
        if let Some(value) = self.numbering.take_text(&mut self.rest) {
            json.push_str(value);
            return;
        }
        let bytes = self.rest.as_bytes();
        let end = memchr::memchr2(VALUE_END, STRING_END, bytes).expect("there is a value for each hole");
        if bytes[end] == STRING_END {
            json.push('"');
            json.push_str(&self.rest[..end]);
            json.push('"');
        } else {
            json.push_str(&self.rest[..end]);
        }
        self.rest = &self.rest[end + 1..];
    }
}

/// Gives numbers to the first texts that it is asked about.
#[derive(Default)]
struct Numbering {
    texts: Vec<Arc<str>>,
    numbers: FxHashMap<Arc<str>, usize>,
    total_bytes: usize,
}

impl Numbering {
    /// Returns the bytes of a text's number. A new text gets one if there is room.
    #[inline]
    fn number_of(&mut self, text: &str) -> Option<[u8; NUMBER_BYTES]> {
        let number = match self.numbers.get(text) {
            Some(&number) => number,
            None if self.texts.len() == MAX_NUMBERS || self.total_bytes + text.len() > MAX_NUMBERED_BYTES => {
                return None;
            }
            None => self.add(text.into()),
        };
        Some([NUMBER_STARTS.start + (number >> DIGIT_BITS) as u8, (number & DIGIT_MASK) as u8])
    }

    #[cold]
    fn add(&mut self, text: Arc<str>) -> usize {
        let number = self.texts.len();
        self.total_bytes += text.len();
        self.numbers.insert(text.clone(), number);
        self.texts.push(text);
        number
    }

    /// If `packed` starts with a number, takes that off and returns its text.
    #[inline(always)]
    fn take_text(&self, packed: &mut &str) -> Option<&str> {
        let [high, low, ..] = *packed.as_bytes() else { return None };
        if !NUMBER_STARTS.contains(&high) {
            return None;
        }
        *packed = &packed[NUMBER_BYTES..];
        Some(&self.texts[(usize::from(high - NUMBER_STARTS.start) << DIGIT_BITS) | usize::from(low)])
    }
}
