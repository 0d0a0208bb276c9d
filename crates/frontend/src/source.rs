//! Source files, and places in them.

use std::ops::{Index, Range};
use std::sync::{Arc, OnceLock};

/// A file may start with this character, which is not part of the program.
pub(crate) const BYTE_ORDER_MARK: &str = "\u{feff}";

/// The index of a file in [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(pub u32);

/// A range of bytes in one file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    /// The offset just after the last byte.
    pub end: u32,
}

impl Span {
    /// Returns the span from the start of `self` to the end of `last`, which must lie in the same file. The result is
    /// empty if `last` ends before `self` starts.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end.max(self.start), ..self }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn contains(self, inner: Span) -> bool {
        self.file == inner.file && self.start <= inner.start && inner.end <= self.end
    }

    /// Whether the spans lie in one file, and each starts before the other ends.
    pub(crate) fn overlaps(self, other: Span) -> bool {
        self.file == other.file && self.start < other.end && other.start < self.end
    }
}

/// A line and a column, both counted from 1. Columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

/// A text, and the name that messages give it. Cloning shares both.
#[derive(Clone, Debug)]
pub struct Source {
    pub name: Arc<str>,
    pub text: Arc<str>,
    /// The offset at which each line starts. It is computed on first use.
    line_starts: Arc<OnceLock<Vec<u32>>>,
}

impl Source {
    pub fn new(name: impl Into<Arc<str>>, text: impl Into<Arc<str>>) -> Source {
        Source { name: name.into(), text: text.into(), line_starts: Arc::default() }
    }

    /// Returns the line and column of the character that holds the byte at `offset`.
    pub fn position(&self, offset: u32) -> Position {
        let offset = offset.max(self.content_start() as u32);
        let line = self.line_starts().partition_point(|&start| start <= offset);
        let line_start = self.line_starts()[line - 1] as usize;
        let text_before = &self.text[line_start..self.text.floor_char_boundary(offset as usize)];
        Position { line, column: text_before.chars().count() + 1 }
    }

    /// Returns the bytes of a line, without its line break. Lines are counted from 1.
    pub fn line_range(&self, line: usize) -> Range<usize> {
        let start = self.line_starts()[line - 1] as usize;
        let end = match self.line_starts().get(line) {
            Some(&next_line_start) => next_line_start as usize,
            None => self.text.len(),
        };
        let content = self.text[start..end].trim_end_matches(['\n', '\r']);
        start..start + content.len()
    }

    /// Returns the offset at which the first line starts. A byte-order mark stands before it, and takes no column.
    pub fn content_start(&self) -> usize {
        if self.text.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 }
    }

    fn line_starts(&self) -> &[u32] {
        self.line_starts.get_or_init(|| find_line_starts(self.text.as_bytes(), self.content_start()))
    }
}

/// Returns the offset at which each line starts. A line ends with `\n`, `\r\n` or `\r`.
fn find_line_starts(bytes: &[u8], first_line_start: usize) -> Vec<u32> {
    let mut starts = vec![first_line_start as u32];
    for (offset, &byte) in bytes.iter().enumerate() {
        let ends_line = match byte {
            b'\n' => true,
            b'\r' => bytes.get(offset + 1) != Some(&b'\n'),
            _ => false,
        };
        if ends_line {
            starts.push(offset as u32 + 1);
        }
    }
    starts
}

/// Every file of a program. Index it with a [`FileId`].
#[derive(Clone, Debug, Default)]
pub struct Sources(Vec<Source>);

impl Sources {
    pub fn add(&mut self, source: Source) -> FileId {
        let file = FileId(self.0.len() as u32);
        self.0.push(source);
        file
    }

    /// Returns the number of files.
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Returns the text that a span covers.
    pub fn text(&self, span: Span) -> &str {
        &self[span.file].text[span.range()]
    }

    /// Returns the line and column at which a span starts.
    pub fn position(&self, span: Span) -> Position {
        self[span.file].position(span.start)
    }
}

impl Index<FileId> for Sources {
    type Output = Source;

    fn index(&self, file: FileId) -> &Source {
        &self.0[file.0 as usize]
    }
}
