//! Turns the bytes of a file into UTF-8, by undoing compression and converting from the file's encoding.
//!
//! The first few bytes decide what is done. The encoding is the one that a byte-order mark names, or else the one that
//! the user has stated, or else UTF-16 if the first character looks like it, or else UTF-8.
//!
//! ```text
//! ff fe 7b 00 7d 00      UTF-16LE with a byte-order mark       7b 7d
//! 4b f6 6c 6e            stated to be windows-1252             4b c3 b6 6c 6e
//! ```
//!
//! Bytes that are not valid in the encoding are not an error here. They become bytes that are not valid UTF-8, so that
//! they are reported with the event that holds them.

mod comments;
mod decompress;
mod text;

use std::io::{self, Cursor, ErrorKind, Read};
use std::{error, fmt};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

pub use self::comments::CommentFilter;
use self::decompress::Compression;
use crate::Reader;

/// The formats that people mistake for input: the bytes with which each starts, and the words that describe it.
const UNSUPPORTED_FORMATS: &[(&[u8], &str)] = &[
    (b"\xff\xfe\0\0", "UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32; save it as UTF-8"),
    (b"PK\x03\x04", "a zip archive or a workbook; unpack it, or save it as CSV"),
    (b"\xd0\xcf\x11\xe0", "a workbook; save it as CSV"),
    (b"BZh9", "compressed with bzip2; pipe it through `bzip2 -dc`"),
    (b"\xfd7zX", "compressed with xz; pipe it through `xz -dc`"),
];

/// The length of the longest sequence of bytes by which a format or an encoding is recognised.
const MAX_MAGIC_BYTES: usize = 4;

/// The size of each read at the start of a file. On a pipe, the header of CSV may be judged by the first alone.
const PREFIX_READ_BYTES: usize = 64 << 10;

const TRANSCODER_INPUT_BYTES: usize = 32 << 10;
const TRANSCODER_OUTPUT_BYTES: usize = 8 << 10;

/// A byte that never occurs in UTF-8.
const INVALID_UTF8_BYTE: u8 = 0xff;

/// An input that now reads as UTF-8.
pub struct Decoded {
    pub reader: Reader,
    /// The encoding that the input had.
    pub encoding: &'static Encoding,
    pub has_byte_order_mark: bool,
}

/// The payload of an error that lies in a file's content, and not with the system. It says what the file "is".
#[derive(Debug)]
pub struct DecodeError(pub String);

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the input is {}", self.0)
    }
}

impl error::Error for DecodeError {}

/// Wraps a reader so that it gives UTF-8. It fails with a [`DecodeError`] if the input has a format that is
/// known not to be supported.
pub fn decode(reader: Reader, stated_encoding: Option<&'static Encoding>) -> io::Result<Decoded> {
    let mut input = PeekedInput::new(reader)?;
    if let Some(compression) = Compression::detect(&input.prefix) {
        input = PeekedInput::new(compression.undo(Box::new(input.into_reader())))?;
    }
    for (magic, description) in UNSUPPORTED_FORMATS {
        if input.prefix.starts_with(magic) {
            return Err(io::Error::other(DecodeError(format!("neither JSON nor CSV: it is {description}"))));
        }
    }

    let byte_order_mark = Encoding::for_bom(&input.prefix);
    let encoding = match byte_order_mark {
        Some((encoding, mark_length)) => {
            input.prefix.drain(..mark_length);
            encoding
        }
        None => stated_encoding.unwrap_or_else(|| guess_encoding(&input.prefix)),
    };
    let mut reader: Reader = Box::new(input.into_reader());
    if encoding != UTF_8 {
        reader = Box::new(Transcoder::new(reader, encoding));
    }
    Ok(Decoded { reader, encoding, has_byte_order_mark: byte_order_mark.is_some() })
}

/// Guesses the encoding of a file that has no byte-order mark. Only in UTF-16 does JSON or CSV have a zero among its
/// first two bytes.
fn guess_encoding(prefix: &[u8]) -> &'static Encoding {
    match prefix {
        [1..=127, 0, ..] => UTF_16LE,
        [0, 1..=127, ..] => UTF_16BE,
        _ => UTF_8,
    }
}

/// Reads once, but tries again if a signal interrupts the read.
pub fn read_uninterrupted(reader: &mut Reader, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match reader.read(buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// An input whose first bytes have been read, so that they can be examined.
struct PeekedInput {
    prefix: Vec<u8>,
    rest: Reader,
}

impl PeekedInput {
    /// Reads enough to recognise the input by, and waits for no more than that.
    fn new(mut reader: Reader) -> io::Result<Self> {
        let mut prefix = Vec::new();
        let mut buffer = vec![0; PREFIX_READ_BYTES];
        while !is_enough_to_recognize(&prefix) {
            let count = read_uninterrupted(&mut reader, &mut buffer)?;
            if count == 0 {
                // A terminal would wait for more if it were read again after its end.
                return Ok(Self { prefix, rest: Box::new(io::empty()) });
            }
            prefix.extend_from_slice(&buffer[..count]);
        }
        Ok(Self { prefix, rest: reader })
    }

    /// Returns a reader of the prefix followed by the rest.
    fn into_reader(self) -> impl Read + Send {
        Cursor::new(self.prefix).chain(self.rest)
    }
}

/// Whether these first bytes of an input show its format and its encoding. A very short line of ASCII does, since on a
/// pipe it may be a whole event that must not wait for the next.
fn is_enough_to_recognize(prefix: &[u8]) -> bool {
    prefix.len() >= MAX_MAGIC_BYTES || (prefix.len() > 1 && prefix.ends_with(b"\n") && prefix.is_ascii())
}

/// A reader that converts from another encoding to UTF-8.
struct Transcoder {
    reader: Reader,
    decoder: Decoder,
    /// The UTF-8 of the latest read. Its position is after the part that has been handed out.
    decoded: Cursor<Vec<u8>>,
    has_reached_end: bool,
}

impl Transcoder {
    fn new(reader: Reader, encoding: &'static Encoding) -> Self {
        let decoder = encoding.new_decoder_without_bom_handling();
        Self { reader, decoder, decoded: Cursor::default(), has_reached_end: false }
    }

    /// Reads once, and replaces `decoded` with the UTF-8 of what was read.
    fn refill(&mut self) -> io::Result<()> {
        let mut input = [0; TRANSCODER_INPUT_BYTES];
        let count = read_uninterrupted(&mut self.reader, &mut input)?;
        self.has_reached_end = count == 0;

        self.decoded.set_position(0);
        let decoded = self.decoded.get_mut();
        decoded.clear();

        let mut output = [0; TRANSCODER_OUTPUT_BYTES];
        let mut rest = &input[..count];
        loop {
            let (result, bytes_read, bytes_written) =
                self.decoder.decode_to_utf8_without_replacement(rest, &mut output, self.has_reached_end);
            decoded.extend_from_slice(&output[..bytes_written]);
            rest = &rest[bytes_read..];
            match result {
                DecoderResult::InputEmpty => return Ok(()),
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(..) => decoded.push(INVALID_UTF8_BYTE),
            }
        }
    }
}

impl Read for Transcoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.decoded.read(buffer)?;
            if count > 0 || self.has_reached_end || buffer.is_empty() {
                return Ok(count);
            }
            self.refill()?;
        }
    }
}
