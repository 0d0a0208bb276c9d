//! A cheap test of whether a long JSON event may have ended, which follows only its strings and brackets.

/// Follows the bytes of a JSON event from its start.
#[derive(Default)]
pub struct EndDetector {
    /// The number of arrays and objects that are open.
    depth: usize,
    is_in_string: bool,
    /// Whether the previous byte was a backslash that escapes the next.
    is_escaped: bool,
}

impl EndDetector {
    /// Takes the next byte, and returns whether the event may be complete with it.
    #[inline]
    pub fn may_end_with(&mut self, byte: u8) -> bool {
        match byte {
            _ if self.is_escaped => self.is_escaped = false,
            b'"' => self.is_in_string = !self.is_in_string,
            b'\\' => self.is_escaped = true,
            b'[' | b'{' if !self.is_in_string => self.depth += 1,
            b']' | b'}' if !self.is_in_string => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        self.depth == 0 && !self.is_in_string && matches!(byte, b'\n' | b'\r' | b',' | b']' | b'}' | b'"')
    }
}
