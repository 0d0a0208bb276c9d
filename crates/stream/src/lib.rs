//! A compiled program, run over a stream of JSON or CSV events.
//!
//! Bytes are decoded and cut into chunks (`source`). A `worker` finds the events of a chunk, has
//! the runtime read each by its type, calls the program (`machine`) and formats the results
//! (`output`). The `pipeline` commits what workers made in the order of the input.
//!
//! This crate knows nothing of source text or of how a program was compiled, and opens no file:
//! its caller brings readers and writers. It is internal to Rekind and has no stable API.

#![forbid(unsafe_code)]

mod carry;
mod csv;
mod decode;
mod header;
mod machine;
mod output;
mod pipeline;
mod problem;
mod schema;
mod source;
mod table;
mod worker;

use std::io::{self, Read, Write};
use std::sync::Arc;

pub use csv::DecimalMark;
pub use encoding_rs::Encoding;
pub use pipeline::run;
pub use problem::{Cause, Place, Problem};
use rekind_runtime::host::Statistics;
use rekind_runtime::{Engine, Limits};
pub use schema::schema;

/// The longest event or row that is read.
pub const MAX_EVENT_BYTES: usize = 128 << 20;

/// `Map` and `Filter` call the entry `main`. `Fold` and `Scan` call `init`, `step`, and `finish` if there is one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Map,
    Filter,
    Fold,
    Scan,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InputFormat {
    JsonLines,
    /// One array.
    Json,
    /// An array if it starts as one, and else JSON Lines. Files named `.json` hold either.
    JsonOrLines,
    Csv,
    Tsv,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutputFormat {
    JsonLines,
    Csv,
    Tsv,
    Table,
}

#[derive(Clone, Debug)]
pub struct Options {
    pub mode: Mode,
    pub flatten: bool,
    /// By default, that of the first input.
    pub to: Option<OutputFormat>,
    /// For CSV that is read, where it is otherwise detected, and for CSV that is written.
    pub delimiter: Option<u8>,
    /// For input without a byte-order mark.
    pub encoding: Option<&'static Encoding>,
    pub decimal: Option<DecimalMark>,
    pub keep_spaces: bool,
    pub raw_cells: bool,
    pub skip_errors: bool,
    pub threads: usize,
    /// The most bytes that are read at once.
    pub chunk_bytes: usize,
    /// For each thread.
    pub limits: Limits,
    /// Whether to count leaks at the end, which takes time.
    pub statistics: bool,
}

impl Options {
    pub fn new(mode: Mode) -> Self {
        Self {
            mode,
            flatten: false,
            to: None,
            delimiter: None,
            encoding: None,
            decimal: None,
            keep_spaces: false,
            raw_cells: false,
            skip_errors: false,
            threads: 1,
            chunk_bytes: 128 << 10,
            limits: Limits::default(),
            statistics: false,
        }
    }
}

pub type Reader = Box<dyn Read + Send>;

pub struct Input {
    pub name: String,
    pub format: InputFormat,
    /// Whether a read may wait for a writer, so that nothing may be held back for the next one.
    pub is_live: bool,
    /// Called when its turn comes.
    pub open: Box<dyn FnOnce() -> io::Result<Reader> + Send>,
}

/// Something to tell the user while the run goes on.
#[derive(Debug)]
pub enum Notice {
    Note(String),
    /// One of the first few events that were skipped.
    Skipped(Problem),
}

pub struct Job {
    pub engine: Arc<dyn Engine>,
    pub options: Options,
    pub inputs: Vec<Input>,
    pub output: Box<dyn Write + Send>,
    /// Takes the text of the events that are skipped.
    pub rejects: Option<Box<dyn Write + Send>>,
    pub notify: Box<dyn FnMut(Notice) + Send>,
}

#[derive(Debug, Default)]
pub struct Summary {
    /// Those skipped included.
    pub events: u64,
    pub skipped: u64,
    /// Summed over the threads, if the options ask for them.
    pub statistics: Statistics,
    /// Why the run ended early. All earlier output has been written.
    pub problem: Option<Problem>,
}
