//! The bytes from which a batch is being made, and their validation as UTF-8.

use encoding_rs::UTF_8;

use super::StreamState;
use crate::chunks::FileInfo;
use crate::problem::Problem;

/// The length of the longest character in UTF-8.
const MAX_CHARACTER_BYTES: usize = 4;

/// The input of one batch. The worker's offset in it is [`Batch::consumed`](super::Batch::consumed).
pub struct BatchInput<'a> {
    pub bytes: &'a [u8],
    /// Whether the file ends with `bytes`.
    pub is_last: bool,
    pub state: &'a mut StreamState,
    /// The run of `bytes` that was last validated. It is kept so that each event need not be validated by itself.
    valid_text: &'a str,
    /// The offset of `valid_text` in `bytes`.
    valid_start: usize,
}

impl<'a> BatchInput<'a> {
    pub fn new(bytes: &'a [u8], is_last: bool, state: &'a mut StreamState) -> Self {
        Self { bytes, is_last, state, valid_text: "", valid_start: 0 }
    }

    /// Returns the text from `offset` to the end of the bytes, or to the first byte that is not UTF-8.
    #[inline]
    pub fn text_from(&mut self, offset: usize) -> &'a str {
        // An offset before the validated run wraps around, so it is out of range just as one after the run is.
        if let Some(text) = self.valid_text.get(offset.wrapping_sub(self.valid_start)..)
            && !text.is_empty()
        {
            return text;
        }
        self.valid_start = offset;
        self.valid_text = longest_valid_prefix(&self.bytes[offset..]);
        self.valid_text
    }

    /// Whether the bytes at `offset` are not UTF-8, whatever follows. A character that the end of a chunk has cut in
    /// two is not invalid, unless the file ends there.
    pub fn is_invalid_at(&self, offset: usize) -> bool {
        let end = self.bytes.len().min(offset + MAX_CHARACTER_BYTES);
        let Err(error) = str::from_utf8(&self.bytes[offset..end]) else { return false };
        let may_be_completed = error.error_len().is_none() && !self.is_last;
        error.valid_up_to() == 0 && !may_be_completed
    }

    /// Describes bytes that are not valid in the file's encoding.
    pub fn encoding_problem(&self) -> Problem {
        let FileInfo { encoding, has_byte_order_mark, .. } = *self.state.file;
        let problem = Problem::malformed(format!("the text is not valid {}", encoding.name()));
        if has_byte_order_mark {
            problem.with_note("the file starts with the byte-order mark of that encoding")
        } else if encoding == UTF_8 {
            problem.with_help("name the file's encoding, as in `--encoding windows-1252`")
        } else {
            problem
        }
    }
}

fn longest_valid_prefix(bytes: &[u8]) -> &str {
    match simdutf8::compat::from_utf8(bytes) {
        Ok(text) => text,
        Err(error) => str::from_utf8(&bytes[..error.valid_up_to()]).expect("the bytes before the error are UTF-8"),
    }
}
