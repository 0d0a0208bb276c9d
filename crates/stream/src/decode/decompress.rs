//! Readers that undo gzip and Zstandard.
//!
//! A file of either kind is a sequence of *members* or *frames*, each with its own checksum. Zeros between and after
//! them are padding, as tapes and some archivers add it. Anything else there is damage.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};

use flate2::bufread::GzDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::DecodeError;
use crate::Reader;

const INPUT_BUFFER_BYTES: usize = 32 << 10;

#[derive(Clone, Copy)]
pub enum Compression {
    Gzip,
    Zstandard,
}

impl Compression {
    /// Recognises a compressed file by its first bytes.
    pub fn detect(prefix: &[u8]) -> Option<Self> {
        match prefix {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            // The second pattern starts a skippable frame, which holds metadata.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstandard),
            _ => None,
        }
    }

    /// Returns a reader of the file's content. It fails with a [`DecodeError`] where the file is damaged.
    pub fn undo(self, compressed: Reader) -> Reader {
        let input = BufReader::with_capacity(INPUT_BUFFER_BYTES, compressed);
        match self {
            Self::Gzip => Box::new(GzipReader { member: Some(GzDecoder::new(input)) }),
            Self::Zstandard => Box::new(ZstandardReader { input, frame: FrameDecoder::new(), is_in_frame: false }),
        }
    }
}

struct GzipReader {
    /// The decoder of the current member, which owns the input. There is none after the last.
    member: Option<GzDecoder<BufReader<Reader>>>,
}

impl Read for GzipReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let count = member.read(buffer).map_err(|error| blame_file("gzip", error))?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let has_more = skip_padding(member.get_mut())?;
            self.member = self.member.take().filter(|_| has_more).map(|ended| GzDecoder::new(ended.into_inner()));
        }
        Ok(0)
    }
}

struct ZstandardReader {
    input: BufReader<Reader>,
    frame: FrameDecoder,
    is_in_frame: bool,
}

impl ZstandardReader {
    /// Decodes until there is something to hand out. Returns whether there is, which is so unless the file has ended.
    fn advance(&mut self) -> io::Result<bool> {
        while !self.is_in_frame || self.frame.can_collect() == 0 {
            if !self.is_in_frame {
                if !skip_padding(&mut self.input)? {
                    return Ok(false);
                }
                self.start_frame()?;
            } else if self.frame.is_finished() {
                self.end_frame()?;
            } else {
                self.frame
                    .decode_blocks(&mut self.input, BlockDecodingStrategy::UptoBlocks(1))
                    .map_err(io::Error::other)?;
            }
        }
        Ok(true)
    }

    /// Reads the header of a frame, or the whole of a skippable one.
    fn start_frame(&mut self) -> io::Result<()> {
        match self.frame.reset(&mut self.input) {
            Ok(()) => self.is_in_frame = true,
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame { length, .. })) => {
                let length = u64::from(length);
                if io::copy(&mut (&mut self.input).take(length), &mut io::sink())? < length {
                    return Err(ErrorKind::UnexpectedEof.into());
                }
            }
            Err(error) => return Err(io::Error::other(error)),
        }
        Ok(())
    }

    fn end_frame(&mut self) -> io::Result<()> {
        self.is_in_frame = false;
        match self.frame.get_checksum_from_data() {
            Some(checksum) if Some(checksum) != self.frame.get_calculated_checksum() => {
                Err(io::Error::other("its checksum does not match"))
            }
            _ => Ok(()),
        }
    }
}

impl Read for ZstandardReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let has_more = self.advance().map_err(|error| blame_file("Zstandard", error))?;
        if has_more { self.frame.read(buffer) } else { Ok(0) }
    }
}

/// Consumes zeros, and returns whether anything follows them.
fn skip_padding(input: &mut BufReader<Reader>) -> io::Result<bool> {
    loop {
        let bytes = input.fill_buf()?;
        let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(!bytes.is_empty());
        }
        input.consume(zeros);
    }
}

/// Says that a file of this format is damaged, unless the error comes from the system.
fn blame_file(format: &str, error: io::Error) -> io::Error {
    if error.raw_os_error().is_some() {
        return error;
    }
    io::Error::other(DecodeError(format!("a damaged {format} file, or is cut short: {error}")))
}
