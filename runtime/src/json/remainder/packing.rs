//! Stores remainders without their keys, for a host that keeps many events at once.
//!
//! The objects of one input mostly have the same keys. So a remainder is split into a *pattern*, which is the remainder
//! with a hole for each value, and the values. The context has each pattern once. A *packed* remainder is the number of
//! its pattern and then the values, each followed by a byte that says whether it is a string that has lost its quotes.
//!
//! ```text
//! remainder   ,"z":1.50 <n> ,"city":"Köln"
//! pattern 7   ,"z":_ <n> ,"city":_
//! packed      <7> 1.50 <end> Köln <end of string>
//! ```
//!
//! Only [`RecordMembers`](crate::json::RecordMembers) unpacks, so a remainder is packed only if all that the program
//! can do with it is to return it.

use std::collections::HashMap;
use std::sync::Arc;

use super::{DIGIT_BITS, DIGIT_MASK, Segment, take_segment};
use crate::json::string::as_text;
use crate::json::value::raw_members;
use crate::types::RemainderId;

// No JSON contains any of these four characters.

/// The first byte of a packed remainder. The number of its pattern follows in two digits, with the lower first.
const PACKED_START: u8 = 2;
const HOLE: char = '\u{3}';
const VALUE_END: char = '\u{4}';
const STRING_END: char = '\u{5}';

/// The length of what precedes the values of a packed remainder.
const PREFIX_BYTES: usize = 3;
const MAX_PATTERNS: usize = 1 << (2 * DIGIT_BITS);
/// The patterns lie outside the heap, so their total length is limited. A remainder whose pattern finds no room stays
/// as it is.
const MAX_PATTERN_BYTES: usize = 1 << 20;

/// The patterns of a context, and the choice of the remainders that are packed.
#[derive(Default)]
pub(crate) struct Packer {
    /// The remainders that readers pack.
    pub remainders: Vec<RemainderId>,
    /// The patterns by their numbers. None is ever removed.
    patterns: Vec<Arc<str>>,
    numbers: HashMap<Arc<str>, usize>,
    pattern_bytes: usize,
    /// The number of the pattern that was used last, which is likely to be the next too.
    latest: usize,
    // These buffers serve every remainder.
    pattern: Vec<u8>,
    packed: String,
}

impl Packer {
    /// Returns a remainder in packed form, or as it is if there is no room for its pattern.
    pub fn pack<'a>(&'a mut self, remainder: &'a str) -> &'a str {
        self.split(remainder);
        let Some(number) = self.pattern_number() else { return remainder };
        let prefix = [PACKED_START, (number & DIGIT_MASK) as u8, (number >> DIGIT_BITS) as u8];
        self.packed.replace_range(..PREFIX_BYTES, as_text(&prefix));
        &self.packed
    }

    /// Fills the buffers with the pattern and the values of a remainder. The prefix is left blank.
    fn split(&mut self, mut remainder: &str) {
        self.pattern.clear();
        self.packed.clear();
        self.packed.extend([' '; PREFIX_BYTES]);
        while let Some(segment) = take_segment(&mut remainder) {
            match segment {
                Segment::Placeholder(placeholder) => placeholder.append_to(&mut self.pattern),
                Segment::Members(run) => self.split_members(run),
            }
        }
    }

    fn split_members(&mut self, run: &str) {
        for member in raw_members(run) {
            self.pattern.push(b',');
            self.pattern.extend_from_slice(member.key.as_bytes());
            self.pattern.extend_from_slice(&[b':', HOLE as u8]);
            if member.value.starts_with('"') {
                self.packed.push_str(&member.value[1..member.value.len() - 1]);
                self.packed.push(STRING_END);
            } else {
                self.packed.push_str(member.value);
                self.packed.push(VALUE_END);
            }
        }
    }

    /// Returns the number of the pattern in the buffer. A new pattern gets one if there is room.
    fn pattern_number(&mut self) -> Option<usize> {
        if self.patterns.get(self.latest).is_some_and(|latest| latest.as_bytes() == self.pattern) {
            return Some(self.latest);
        }
        let pattern = as_text(&self.pattern);
        if let Some(&number) = self.numbers.get(pattern) {
            self.latest = number;
        } else if self.patterns.len() < MAX_PATTERNS && self.pattern_bytes + pattern.len() <= MAX_PATTERN_BYTES {
            let pattern = Arc::<str>::from(pattern);
            self.latest = self.patterns.len();
            self.pattern_bytes += pattern.len();
            self.numbers.insert(pattern.clone(), self.latest);
            self.patterns.push(pattern);
        } else {
            return None;
        }
        Some(self.latest)
    }

    /// Returns the pattern and the values of a remainder, if it is packed.
    ///
    /// # Safety
    /// The pattern must not outlive the packer.
    #[inline(always)]
    pub unsafe fn open<'a>(&self, remainder: &'a str) -> Option<(&'a str, PackedValues<'a>)> {
        let [PACKED_START, low, high, ..] = *remainder.as_bytes() else { return None };
        let number = usize::from(low) | (usize::from(high) << DIGIT_BITS);
        // SAFETY: a pattern does not move or change, and lives as long as the packer.
        let pattern = unsafe { &*Arc::as_ptr(&self.patterns[number]) };
        Some((pattern, PackedValues(&remainder[PREFIX_BYTES..])))
    }
}

/// The values of a packed remainder that have yet to be put back into its pattern.
pub(crate) struct PackedValues<'a>(&'a str);

impl PackedValues<'_> {
    /// Returns the next run of members of the pattern, with a value in each hole.
    pub fn fill(&mut self, run: &str) -> String {
        let mut members = String::with_capacity(2 * run.len() + self.0.len());
        let mut key_start = 0;
        for (hole, byte) in run.bytes().enumerate() {
            if byte == HOLE as u8 {
                members.push_str(&run[key_start..hole]);
                self.take_value(&mut members);
                key_start = hole + 1;
            }
        }
        members
    }

    /// Appends the JSON of the next value.
    fn take_value(&mut self, json: &mut String) {
        let bytes = self.0.as_bytes();
        let end = memchr::memchr2(VALUE_END as u8, STRING_END as u8, bytes).expect("there is a value for each hole");
        if bytes[end] == STRING_END as u8 {
            json.push('"');
            json.push_str(&self.0[..end]);
            json.push('"');
        } else {
            json.push_str(&self.0[..end]);
        }
        self.0 = &self.0[end + 1..];
    }
}
