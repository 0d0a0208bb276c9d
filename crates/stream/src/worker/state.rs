//! What the processing of a chunk inherits from the chunks before it.

use std::sync::Arc;

use crate::InputFormat;
use crate::chunks::FileInfo;
use crate::csv::{Header, NotedDoubts};
use crate::json::ArrayPosition;
use crate::output::OutputState;

/// The state of reading and writing between two batches, apart from the bytes of an unfinished event.
///
/// A speculative batch is used if the state that it assumed equals the true one. So anything that earlier chunks
/// decide, and that changes a batch, must be a field here. A field that changes with every chunk, such as a line
/// number, would make every speculation fail, and belongs to the committer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StreamState {
    pub file: Arc<FileInfo>,
    pub phase: Phase,
    /// Whether the rest of the current line belongs to a malformed event, which is being skipped.
    pub is_discarding_line: bool,
    /// Whether an earlier batch of this file had an event.
    pub has_had_events: bool,
    pub noted_doubts: NotedDoubts,
    pub output: OutputState,
}

/// What comes next in a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Phase {
    /// The next event of JSON Lines.
    JsonLines,
    /// The next part of a JSON array, or of a file that may turn out to be one.
    JsonArray(ArrayPosition),
    /// The next line of text.
    Lines,
    /// The header of a CSV file, with any titles above it. No byte of the file has been consumed.
    CsvHeader,
    /// The next row under this header.
    CsvRows(Arc<Header>),
}

impl StreamState {
    /// Returns the state at the start of a file.
    pub fn new(file: Arc<FileInfo>, output: OutputState) -> Self {
        let phase = match file.format {
            InputFormat::Csv | InputFormat::Tsv => Phase::CsvHeader,
            InputFormat::Lines => Phase::Lines,
            _ => Phase::JsonArray(ArrayPosition::BeforeArray),
        };
        Self {
            file,
            phase,
            is_discarding_line: false,
            has_had_events: false,
            noted_doubts: NotedDoubts::default(),
            output,
        }
    }
}
