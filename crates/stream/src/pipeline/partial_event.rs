//! An event that a chunk left unfinished, and that later chunks are appended to.
//!
//! A worker can parse an event only from its start. To do that after every chunk would take time quadratic in the
//! event's length. So a long event is parsed again only when it has doubled in length, or when its quotes and brackets
//! suggest that it has ended. For lines and states, the first line break does. A wrong suggestion costs only time,
//! since the parser has the last word.
//!
//! ```text
//! bytes so far            brackets open   worth parsing again
//! {"a":[1, ...            2
//! {"a":[1, ... 2]         1               only if it is short or has doubled
//! {"a":[1, ... 2]}        0               yes
//! ```

use crate::{InputFormat, MAX_EVENT_BYTES, csv, json, lines};

/// For an event shorter than this, parsing again costs less than following its quotes and brackets.
const MIN_SCANNED_BYTES: usize = 16 << 10;

/// The bytes from the start of an unfinished event on. There are none if no event is unfinished.
#[derive(Default)]
pub struct PartialEvent {
    bytes: Vec<u8>,
    /// The length that `bytes` had when the parser last found the event unfinished.
    parsed_length: usize,
    /// The number of bytes that `end_detector` has been given.
    scanned_length: usize,
    end_detector: EndDetector,
}

/// Follows the bytes of an event, to tell cheaply where it may end.
enum EndDetector {
    Json(json::EndDetector),
    Csv(csv::EndDetector),
    Line(lines::EndDetector),
}

impl Default for EndDetector {
    fn default() -> Self {
        Self::Json(json::EndDetector::default())
    }
}

impl PartialEvent {
    /// Keeps the bytes that the parser has left over.
    pub fn new(bytes: Vec<u8>, format: InputFormat) -> Self {
        let end_detector = match format {
            InputFormat::Csv | InputFormat::Tsv => EndDetector::Csv(csv::EndDetector::default()),
            InputFormat::Lines => EndDetector::Line(lines::EndDetector::after(&bytes)),
            _ => EndDetector::Json(json::EndDetector::default()),
        };
        Self { parsed_length: bytes.len(), scanned_length: 0, bytes, end_detector }
    }

    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    pub fn append(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// Whether the event should be parsed again, now that bytes have been appended.
    pub fn is_worth_parsing(&mut self) -> bool {
        let is_short = self.parsed_length < MIN_SCANNED_BYTES;
        let has_doubled = self.bytes.len() >= 2 * self.parsed_length;
        // It is the parser that reports an event as too long. It lets a state go on past this limit.
        let has_passed_limit = self.parsed_length <= MAX_EVENT_BYTES && self.bytes.len() > MAX_EVENT_BYTES;
        is_short || has_doubled || has_passed_limit || self.scan_for_end()
    }

    /// Scans the bytes that have not been scanned yet. Returns whether the event may end at one that the parser has not
    /// seen.
    fn scan_for_end(&mut self) -> bool {
        let start = self.scanned_length;
        self.scanned_length = self.bytes.len();
        let (parsed, new) = self.bytes[start..].split_at(self.parsed_length.saturating_sub(start));
        match &mut self.end_detector {
            EndDetector::Json(detector) => follow(parsed, new, |byte| detector.may_end_with(byte)),
            EndDetector::Csv(detector) => follow(parsed, new, |byte| detector.may_end_with(byte)),
            EndDetector::Line(detector) => detector.may_end_within(new),
        }
    }
}

/// Passes a detector the bytes that the parser has seen, and then the new ones until the event may end with one.
fn follow(parsed: &[u8], new: &[u8], mut may_end_with: impl FnMut(u8) -> bool) -> bool {
    for &byte in parsed {
        may_end_with(byte);
    }
    new.iter().any(|&byte| may_end_with(byte))
}
