//! An event that a chunk left unfinished.
//!
//! Reading it anew after every chunk would take time quadratic in its length. So a long one is
//! read again only when it has doubled, or when its quotes and brackets suggest that it has ended.

use crate::MAX_EVENT_BYTES;

/// Below this length, reading again costs less than keeping track.
const SHORT: usize = 16 << 10;

#[derive(Default)]
pub struct Carry {
    pub bytes: Vec<u8>,
    /// The length at which it was last found unfinished.
    tried: usize,
    /// How far `depth`, `in_string` and `is_escaped` have followed it.
    followed: usize,
    depth: usize,
    in_string: bool,
    is_escaped: bool,
}

impl Carry {
    pub fn new(bytes: Vec<u8>) -> Self {
        Self { tried: bytes.len(), bytes, ..Self::default() }
    }

    /// Appends a chunk, and says whether the event is worth reading again.
    pub fn extend(&mut self, chunk: &[u8], is_csv: bool) -> bool {
        self.bytes.extend_from_slice(chunk);
        let length = self.bytes.len();
        self.tried < SHORT || length >= 2 * self.tried || length > MAX_EVENT_BYTES || self.may_have_ended(is_csv)
    }

    fn may_have_ended(&mut self, is_csv: bool) -> bool {
        let start = std::mem::replace(&mut self.followed, self.bytes.len());
        for (at, &byte) in self.bytes.iter().enumerate().skip(start) {
            match byte {
                _ if std::mem::take(&mut self.is_escaped) => {}
                b'"' => self.in_string = !self.in_string,
                _ if is_csv => {}
                b'\\' => self.is_escaped = true,
                _ if self.in_string => {}
                b'[' | b'{' => self.depth += 1,
                b']' | b'}' => self.depth = self.depth.saturating_sub(1),
                _ => {}
            }
            let endings: &[u8] = if is_csv { b"\n\r" } else { b"\n\r,]}\"" };
            if self.depth == 0 && !self.in_string && at >= self.tried && endings.contains(&byte) {
                return true;
            }
        }
        false
    }
}
