//! A cheap test of whether a long line, or a long state of a `fold`, may have ended.

use memchr::memchr;

/// Looks for the first line feed and the first carriage return of an unfinished event. If the event has gone on past
/// one of those, then more of that kind suggest nothing.
pub struct EndDetector {
    awaits_line_feed: bool,
    awaits_carriage_return: bool,
    /// Whether the event so far ends in its first carriage return, whose meaning the next byte decides.
    awaits_next_byte: bool,
}

impl EndDetector {
    /// Starts from the bytes in which the parser has found no end.
    pub fn after(parsed: &[u8]) -> Self {
        let carriage_return = memchr(b'\r', parsed);
        Self {
            awaits_line_feed: memchr(b'\n', parsed).is_none(),
            awaits_carriage_return: carriage_return.is_none(),
            awaits_next_byte: carriage_return.is_some_and(|offset| offset + 1 == parsed.len()),
        }
    }

    /// Whether the event may be complete with these further bytes.
    pub fn may_end_within(&self, bytes: &[u8]) -> bool {
        self.awaits_next_byte
            || (self.awaits_line_feed && memchr(b'\n', bytes).is_some())
            || (self.awaits_carriage_return && memchr(b'\r', bytes).is_some())
    }
}
