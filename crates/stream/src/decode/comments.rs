//! A reader that empties the lines of JSON which start with a comment marker.
//!
//! No JSON string spans lines, so this needs no parser, and works inside events as well as between them. A comment may
//! be indented. Its line break stays, so that later lines keep their numbers.

use std::io::{self, Read};

use crate::Reader;

pub struct CommentFilter {
    reader: Reader,
    marker: u8,
    position: LinePosition,
}

/// The part of a line that the next byte belongs to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum LinePosition {
    Indentation,
    Content,
    Comment,
}

impl CommentFilter {
    pub fn new(reader: Reader, marker: u8) -> Self {
        Self { reader, marker, position: LinePosition::Indentation }
    }

    /// Moves the bytes that are not in comments to the front, and returns their number.
    fn filter(&mut self, bytes: &mut [u8]) -> usize {
        let mut kept = 0;
        for index in 0..bytes.len() {
            let byte = bytes[index];
            self.position = match (self.position, byte) {
                (_, b'\n' | b'\r') | (LinePosition::Indentation, b' ' | b'\t') => LinePosition::Indentation,
                (LinePosition::Indentation, _) if byte == self.marker => LinePosition::Comment,
                (LinePosition::Indentation, _) => LinePosition::Content,
                (position, _) => position,
            };
            if self.position != LinePosition::Comment {
                bytes[kept] = byte;
                kept += 1;
            }
        }
        kept
    }
}

impl Read for CommentFilter {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.reader.read(buffer)?;
            let kept = self.filter(&mut buffer[..count]);
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}
