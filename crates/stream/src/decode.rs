//! From the bytes of a file to UTF-8: gzip, byte-order marks and code pages.

use std::io::{self, Cursor, ErrorKind, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use flate2::read::MultiGzDecoder;

use crate::Reader;

const GZIP: &[u8] = b"\x1f\x8b";

/// The openings of files that people mistake for input.
const FOREIGN: &[(&[u8], &str)] = &[
    (b"\xff\xfe\0\0", "UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32; save it as UTF-8"),
    (b"PK\x03\x04", "a zip archive or a workbook; unpack it, or save it as CSV"),
    (b"\xd0\xcf\x11\xe0", "a workbook; save it as CSV"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; pipe it through `zstd -dc`"),
    (b"\xfd7zX", "compressed with xz; pipe it through `xz -dc`"),
];

/// The input as UTF-8, and the encoding that it had. What is not valid in that encoding is not
/// valid UTF-8 either, so that it is reported with the event that holds it.
pub fn decode(reader: Reader, stated: Option<&'static Encoding>) -> io::Result<(Reader, &'static Encoding)> {
    let (mut start, mut reader) = opening(reader)?;
    if start.starts_with(GZIP) {
        (start, reader) = opening(Box::new(MultiGzDecoder::new(Cursor::new(start).chain(reader))))?;
    }
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(io::Error::new(ErrorKind::InvalidData, format!("it is {what}")));
    }
    // Neither JSON nor CSV opens with a NUL in any other encoding.
    let unmarked = match start[..] {
        [1..=127, 0, ..] => UTF_16LE,
        [0, 1..=127, ..] => UTF_16BE,
        _ => UTF_8,
    };
    let (encoding, mark) = Encoding::for_bom(&start).unwrap_or((stated.unwrap_or(unmarked), 0));
    let reader = Box::new(Cursor::new(start.split_off(mark)).chain(reader));
    if encoding == UTF_8 {
        return Ok((reader, encoding));
    }
    let decoder = encoding.new_decoder_without_bom_handling();
    Ok((Box::new(Transcoder { reader, decoder, decoded: Cursor::default(), is_finished: false }), encoding))
}

/// Reads enough to recognise a file by, and no more than has arrived unless that is needed.
fn opening(mut reader: Reader) -> io::Result<(Vec<u8>, Reader)> {
    let (mut start, mut block) = (Vec::new(), [0; 4096]);
    while start.len() < 4 && !(start.ends_with(b"\n") && start.is_ascii() && start.len() > 1) {
        match read(&mut reader, &mut block)? {
            0 => return Ok((start, Box::new(io::empty()))),
            count => start.extend_from_slice(&block[..count]),
        }
    }
    Ok((start, reader))
}

/// One read, which a signal does not interrupt.
pub fn read(reader: &mut Reader, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match reader.read(buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

struct Transcoder {
    reader: Reader,
    decoder: Decoder,
    decoded: Cursor<Vec<u8>>,
    is_finished: bool,
}

impl Transcoder {
    fn refill(&mut self) -> io::Result<()> {
        let (mut block, mut text) = ([0; 32 << 10], [0; 8 << 10]);
        let count = read(&mut self.reader, &mut block)?;
        self.is_finished = count == 0;
        self.decoded.set_position(0);
        self.decoded.get_mut().clear();
        let mut rest = &block[..count];
        loop {
            let (result, taken, made) = self.decoder.decode_to_utf8_without_replacement(rest, &mut text, count == 0);
            self.decoded.get_mut().extend_from_slice(&text[..made]);
            rest = &rest[taken..];
            match result {
                DecoderResult::InputEmpty => return Ok(()),
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(..) => self.decoded.get_mut().push(0xff),
            }
        }
    }
}

impl Read for Transcoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.decoded.read(buffer)? {
                0 if !self.is_finished && !buffer.is_empty() => self.refill()?,
                count => return Ok(count),
            }
        }
    }
}
