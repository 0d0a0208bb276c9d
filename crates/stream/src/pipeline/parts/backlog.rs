//! The chunks that have been folded before their turn.
//!
//! A thread leaves its chunk here and goes on to the next, so a fast core does not wait for a slow one. The thread that
//! brings the chunk whose turn it is commits that, and those that wait behind it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Part;
use crate::chunks::{Chunk, FileInfo, NumberedChunk};
use crate::problem::Problem;

/// The outcome of a read, apart from the bytes.
pub struct Receipt {
    number: u64,
    chunk: Result<Option<Extent>, Problem>,
}

/// A [`Chunk`] whose bytes are the first `length` of a buffer.
struct Extent {
    file: Arc<FileInfo>,
    length: usize,
    is_first: bool,
    is_last: bool,
}

impl Receipt {
    pub fn new(NumberedChunk { number, chunk }: NumberedChunk) -> Self {
        let extent = |Chunk { file, bytes, is_first, is_last }| Extent { file, length: bytes.len(), is_first, is_last };
        Self { number, chunk: chunk.map(|chunk| chunk.map(extent)) }
    }

    /// Returns the outcome of the read again, given the buffer that it filled.
    pub fn with_bytes(self, buffer: &[u8]) -> NumberedChunk<'_> {
        let chunk =
            |Extent { file, length, is_first, is_last }| Chunk { file, bytes: &buffer[..length], is_first, is_last };
        NumberedChunk { number: self.number, chunk: self.chunk.map(|extent| extent.map(chunk)) }
    }
}

/// A chunk that is ready to be committed.
pub struct Folded {
    pub receipt: Receipt,
    pub buffer: Vec<u8>,
    pub part: Option<Part>,
}

pub struct Backlog {
    /// The number of the chunk whose turn it is. While that is being committed, it is not in `waiting`.
    next_number: u64,
    waiting: BTreeMap<u64, Folded>,
    spare_buffers: Vec<Vec<u8>>,
}

impl Backlog {
    pub fn new(next_number: u64) -> Self {
        Self { next_number, waiting: BTreeMap::new(), spare_buffers: Vec::new() }
    }

    pub fn take_buffer(&mut self) -> Vec<u8> {
        self.spare_buffers.pop().unwrap_or_default()
    }

    /// Adds a chunk, and returns it again if it is its turn.
    pub fn add(&mut self, folded: Folded) -> Option<Folded> {
        self.waiting.insert(folded.receipt.number, folded);
        self.waiting.remove(&self.next_number)
    }

    /// Takes back the buffer of the chunk that has just been committed, and returns the next chunk if it is waiting.
    pub fn end_turn(&mut self, buffer: Vec<u8>) -> Option<Folded> {
        self.spare_buffers.push(buffer);
        self.next_number += 1;
        self.waiting.remove(&self.next_number)
    }
}
