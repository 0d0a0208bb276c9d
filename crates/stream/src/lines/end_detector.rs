//! A cheap test of whether a long line, or a long state of a `fold`, may have ended.

/// Follows the bytes of a line from its start. The line may end with its first line feed, or with the byte after its
/// first carriage return. Later ones suggest nothing, since the first has shown that they may lie inside the event.
#[derive(Default)]
pub struct EndDetector {
    line_feeds: usize,
    carriage_returns: usize,
    previous_byte: u8,
}

impl EndDetector {
    /// Takes the next byte, and returns whether the line may be complete with it.
    #[inline]
    pub fn may_end_with(&mut self, byte: u8) -> bool {
        let follows_first_return = self.previous_byte == b'\r' && self.carriage_returns == 1;
        self.previous_byte = byte;
        match byte {
            b'\n' => self.line_feeds += 1,
            b'\r' => self.carriage_returns += 1,
            _ => {}
        }
        follows_first_return || (byte == b'\n' && self.line_feeds == 1)
    }
}
