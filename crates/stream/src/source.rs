//! The inputs, one after another, in numbered chunks.
//!
//! A chunk ends where an event probably does. That is only a guess, made so that threads can work
//! on several chunks at once: the pipeline carries an unfinished event over to the next chunk.

use std::io::{self, ErrorKind};
use std::sync::Arc;

use encoding_rs::Encoding;
use memchr::{memchr, memmem, memrchr};

use crate::decode::{decode, read};
use crate::problem::{Cause, Problem, reason};
use crate::{Input, InputFormat, Options, Reader};

#[derive(Debug, PartialEq, Eq)]
pub struct File {
    /// Its position among the inputs.
    pub index: usize,
    pub name: String,
    pub format: InputFormat,
    pub is_live: bool,
    pub encoding: &'static Encoding,
    /// The byte that ends its lines: a line feed, unless the file has only carriage returns.
    pub newline: u8,
}

pub struct Chunk {
    pub file: Arc<File>,
    /// How much of the buffer it fills.
    pub length: usize,
    /// Whether the file ends with it.
    pub is_last: bool,
}

struct Open {
    file: Arc<File>,
    reader: Reader,
    /// How the first element of an array starts, up to its first key.
    signature: Vec<u8>,
    is_fresh: bool,
    /// What a read failed with after the bytes that are yet to be handed out.
    error: Option<io::Error>,
}

pub struct Source {
    inputs: std::iter::Enumerate<std::vec::IntoIter<Input>>,
    open: Option<Open>,
    /// What was read after the last cut.
    tail: Vec<u8>,
    encoding: Option<&'static Encoding>,
    chunk_bytes: usize,
    tickets: u64,
}

impl Source {
    pub fn new(inputs: Vec<Input>, options: &Options) -> Self {
        let (encoding, chunk_bytes) = (options.encoding, options.chunk_bytes.max(1));
        Self { inputs: inputs.into_iter().enumerate(), open: None, tail: Vec::new(), encoding, chunk_bytes, tickets: 0 }
    }

    /// The number of the next chunk, and that chunk, or `None` after the last.
    pub fn next(&mut self, buffer: &mut Vec<u8>) -> (u64, Option<Result<Chunk, Problem>>) {
        self.tickets += 1;
        let chunk = self.fill(buffer).transpose();
        if matches!(chunk, Some(Err(_))) {
            self.inputs = Vec::new().into_iter().enumerate();
        }
        (self.tickets - 1, chunk)
    }

    fn fill(&mut self, buffer: &mut Vec<u8>) -> Result<Option<Chunk>, Problem> {
        let mut open = match self.open.take() {
            Some(open) => open,
            None => match self.inputs.next() {
                Some((index, input)) => Open::new(index, input, self.encoding)?,
                None => return Ok(None),
            },
        };
        if let Some(error) = open.error.take() {
            return Err(unreadable(&open.file.name, &error));
        }
        let (mut length, room) = (self.tail.len(), self.tail.len() + self.chunk_bytes);
        buffer.resize(buffer.len().max(room), 0);
        buffer[..length].copy_from_slice(&self.tail);
        let is_last = loop {
            match read(&mut open.reader, &mut buffer[length..room]) {
                Ok(0) => break true,
                Ok(count) => length += count,
                Err(error) => open.error = Some(error),
            }
            if open.file.is_live || length == room || open.error.is_some() {
                break false;
            }
        };
        let bytes = &buffer[..length];
        if std::mem::take(&mut open.is_fresh) {
            open.study(bytes);
        }
        let cut = if is_last || open.error.is_some() { length } else { open.cut(bytes).unwrap_or(length) };
        self.tail.clear();
        self.tail.extend_from_slice(&bytes[cut..]);
        let chunk = Chunk { file: open.file.clone(), length: cut, is_last };
        self.open = (!is_last).then_some(open);
        Ok(Some(chunk))
    }
}

impl Open {
    fn new(index: usize, input: Input, stated: Option<&'static Encoding>) -> Result<Self, Problem> {
        let Input { name, format, is_live, open } = input;
        let (reader, encoding) = open().and_then(|it| decode(it, stated)).map_err(|error| unreadable(&name, &error))?;
        let file = Arc::new(File { index, name, format, is_live, encoding, newline: b'\n' });
        Ok(Self { file, reader, signature: Vec::new(), is_fresh: true, error: None })
    }

    /// Learns from the first bytes how lines end and how elements start.
    fn study(&mut self, bytes: &[u8]) {
        let file = Arc::get_mut(&mut self.file).expect("no chunk has been handed out");
        if memchr(b'\n', bytes).is_none() && memchr(b'\r', bytes).is_some_and(|at| at + 1 < bytes.len()) {
            file.newline = b'\r';
        }
        if let (InputFormat::Json | InputFormat::JsonOrLines, [b'[', rest @ ..]) =
            (file.format, bytes.trim_ascii_start())
        {
            self.signature = rest[..memchr(b':', rest).filter(|&at| at < 100).unwrap_or(0)].to_vec();
        }
    }

    fn cut(&self, bytes: &[u8]) -> Option<usize> {
        let line = || memrchr(self.file.newline, bytes).map(|at| at + 1);
        match self.file.format {
            InputFormat::Csv | InputFormat::Tsv => line(),
            // An element needs no line break to be whole, so it must not wait for one.
            InputFormat::Json | InputFormat::JsonOrLines if self.file.is_live => None,
            _ if self.file.is_live => line(),
            _ if self.signature.is_empty() => memmem::rfind(bytes, b"\n{").map(|at| at + 1).or_else(line),
            _ => {
                let mut starts = memmem::rfind_iter(bytes, &self.signature);
                starts.find(|&at| bytes[..at].trim_ascii_end().ends_with(b","))
            }
        }
    }
}

fn unreadable(name: &str, error: &io::Error) -> Problem {
    match error.raw_os_error().is_none().then(|| error.kind()) {
        Some(ErrorKind::InvalidData) => Problem::malformed(format!("{name} is neither JSON nor CSV: {error}")),
        Some(ErrorKind::InvalidInput | ErrorKind::UnexpectedEof) => {
            Problem::malformed(format!("{name} is a damaged gzip file, or is cut short: {error}"))
        }
        _ => Problem::new(Cause::Io, format!("cannot read {name}: {}", reason(error))),
    }
}
