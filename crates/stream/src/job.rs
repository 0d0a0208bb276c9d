//! What the caller of [`run`](crate::run) supplies, and what it gets back.

use std::io::{self, Read, Write};
use std::num::NonZeroUsize;
use std::sync::Arc;

use encoding_rs::Encoding;
use rekind_runtime::host::{Parcel, Statistics};
use rekind_runtime::json::DecimalSeparator;
use rekind_runtime::trace::TraceSink;
use rekind_runtime::{Engine, Limits};

use crate::problem::Problem;

/// The limit on the length of an event. One that is still unfinished after this many bytes is malformed.
pub const MAX_EVENT_BYTES: usize = MAX_EVENT_MIB << 20;

/// The limit on the length of an event in mebibytes, as messages give it.
pub(crate) const MAX_EVENT_MIB: usize = 128;

const DEFAULT_CHUNK_BYTES: usize = 128 << 10;

/// The bytes of an input.
pub type Reader = Box<dyn Read + Send>;

/// A destination for results, or for the text of skipped events.
pub type Writer = Box<dyn Write + Send>;

/// A program, the inputs to run it over, and the destinations of all that it gives.
pub struct Job {
    /// The program, which must have been compiled for the mode in `options`.
    pub engine: Arc<dyn Engine>,
    pub options: Options,
    /// The inputs, in the order in which they are read.
    pub inputs: Vec<Input>,
    pub output: Writer,
    /// The destination of the text of the events that are skipped.
    pub rejects: Option<Writer>,
    /// The callback that receives each notice, in the order of the input.
    pub notify: Box<dyn FnMut(Notice) + Send>,
}

/// A file or a pipe that has not been opened yet.
pub struct Input {
    /// The name by which messages call the input.
    pub name: String,
    pub format: InputFormat,
    /// Whether a read may wait for a writer, as on a pipe. If so, no result is held back until the next read.
    pub is_live: bool,
    /// Opens the input. It is called once the earlier inputs have been read.
    pub open: Box<dyn FnOnce() -> io::Result<Reader> + Send>,
}

/// How the program is applied to the events.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Writes the result of the entry `main` for each event.
    Map,
    /// Writes each event for which the entry `main` is true.
    Filter,
    /// Passes the state that the entry `init` gives through `step` with each event. It then writes the last state, or
    /// the result of `finish` on it if the program has that entry.
    Fold,
    /// Keeps a state as `Fold` does, but each `step`, and `finish` if there is one, gives results to write.
    Scan,
    /// Writes the result of the entry `main` for the list of all the events.
    Slurp,
}

impl Mode {
    /// Whether anything is passed from each event to the next: the program's state, or the list of the events.
    pub(crate) fn is_stateful(self) -> bool {
        matches!(self, Self::Fold | Self::Scan | Self::Slurp)
    }
}

/// How an input is divided into events.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InputFormat {
    /// Nothing says what the format is. The input is read as JSON Lines, with a note if it could be an array of events.
    Unknown,
    /// One JSON value after another. If the input starts with an array and the program needs objects, then the
    /// elements of its arrays are the events.
    JsonLines,
    /// One JSON array or several in a row, whose elements are the events.
    Json,
    /// Arrays if the input starts with one, and otherwise JSON Lines. Files named `.json` hold either.
    JsonOrLines,
    /// Rows under a header. The delimiter is detected, unless the options or the file state it.
    Csv,
    /// CSV whose delimiter is a tab, unless the options or the file state another.
    Tsv,
    /// Lines of text, each of which is an event without its line break.
    Lines,
}

impl InputFormat {
    /// Whether the input is CSV, with any delimiter.
    pub fn is_csv(self) -> bool {
        matches!(self, Self::Csv | Self::Tsv)
    }

    pub(crate) fn is_json(self) -> bool {
        !self.is_csv() && self != Self::Lines
    }
}

/// Where the header of a CSV file is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeaderPosition {
    /// It is found by the program's columns, or by its shape.
    Detected,
    /// It is the line with this number, and the lines above it are passed over.
    Line(NonZeroUsize),
    /// The file has none.
    Absent,
}

/// How the results are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutputFormat {
    JsonLines,
    /// One JSON value, which is an array of the results if there may be several.
    Json,
    /// A line for each result, on which a string has no quotes.
    Text,
    Csv,
    Tsv,
    /// Aligned columns for people to read.
    Table,
}

/// The settings of a job.
#[derive(Clone, Debug)]
pub struct Options {
    pub mode: Mode,
    /// The record of named arguments, if the program was compiled to take one. Each thread gets a copy.
    pub arguments: Option<Arc<Parcel>>,
    /// Whether each item of a result, which must be an option, a list or an array, is written as a result itself.
    pub flatten: bool,
    /// The format of the output. By default it follows that of the first input.
    pub output_format: Option<OutputFormat>,
    /// The delimiter of CSV that is read, which is otherwise detected, and of CSV that is written.
    pub delimiter: Option<u8>,
    /// The encoding of any input that has no byte-order mark.
    pub encoding: Option<&'static Encoding>,
    /// How numbers are written in CSV. By default it is detected in the input, and the output follows that.
    pub decimal_mark: Option<DecimalSeparator>,
    pub header: HeaderPosition,
    /// The names of the columns of CSV. By default they are those in the header, or else `c1`, `c2` and so on.
    pub column_names: Option<Vec<String>>,
    /// The ASCII character that starts the lines which are passed over.
    pub comment: Option<u8>,
    /// Whether a quote is an ordinary character in CSV that is read, and in TSV that is written.
    pub no_quotes: bool,
    /// Whether the spaces around an unquoted CSV cell belong to it.
    pub keep_spaces: bool,
    /// Whether a cell that a spreadsheet would run as a formula is written as it is, without a `'` before it.
    pub raw_cells: bool,
    /// Whether JSON is written with indentation.
    pub pretty: bool,
    /// Whether JSON that is indented is also coloured.
    pub colour: bool,
    /// Whether the output is a terminal, on which control characters must be escaped.
    pub is_terminal: bool,
    /// Whether each field of a nested record gets a column of its own, with a name such as `addr.city`.
    pub dotted: bool,
    /// Whether a cell of open type that is exactly a JSON number, `true` or `false` is written to JSON as that.
    pub infer: bool,
    /// The number of results after which the run ends.
    pub result_limit: Option<u64>,
    /// The key under which an object has its tag. The payload is then the whole object.
    pub tag_field: Option<Arc<str>>,
    /// Whether a `Fold` writes its last state, exactly, in place of its result.
    pub writes_state: bool,
    /// Whether the events of a `Fold` are states, which the entry `merge` combines.
    pub reads_states: bool,
    /// Whether an event that fails is skipped. Otherwise it ends the run.
    pub skip_errors: bool,
    /// The number of threads that `Map`, `Filter` and a `Fold` with `merge` may use. The others use one.
    pub threads: usize,
    /// The greatest number of bytes that are read for one chunk.
    pub chunk_bytes: usize,
    /// The limits on the program.
    pub limits: Limits,
    /// Whether the limits on the heap and the stack cover all threads together. Otherwise each thread has its own.
    pub shares_limits: bool,
    /// Whether to fill in [`Summary::statistics`]. That means counting leaks at the end, which takes time.
    pub collect_statistics: bool,
    /// Where the lines of `trace` go. A job that has a sink uses one thread, so that they come once and in order.
    pub trace_sink: Option<TraceSink>,
}

impl Options {
    /// Returns the default options for a mode.
    pub fn new(mode: Mode) -> Self {
        Self {
            mode,
            arguments: None,
            flatten: false,
            output_format: None,
            delimiter: None,
            encoding: None,
            decimal_mark: None,
            header: HeaderPosition::Detected,
            column_names: None,
            comment: None,
            no_quotes: false,
            keep_spaces: false,
            raw_cells: false,
            pretty: false,
            colour: false,
            is_terminal: false,
            dotted: false,
            infer: false,
            result_limit: None,
            tag_field: None,
            writes_state: false,
            reads_states: false,
            skip_errors: false,
            threads: 1,
            chunk_bytes: DEFAULT_CHUNK_BYTES,
            limits: Limits::default(),
            shares_limits: false,
            collect_statistics: false,
            trace_sink: None,
        }
    }
}

/// Something to tell the user while the run goes on.
#[derive(Debug)]
pub enum Notice {
    /// A remark on an input, such as that its title lines were passed over.
    Note(String),
    /// The problem with a skipped event. Only the first few of a run are reported.
    Skipped(Problem),
}

/// How a run went.
#[derive(Debug, Default)]
pub struct Summary {
    /// The number of events that were read, including those that were skipped.
    pub events: u64,
    /// The number of events that were skipped.
    pub skipped: u64,
    /// The statistics of the heap, summed over the threads. They are zero unless the options ask for them.
    pub statistics: Statistics,
    /// The problem that ended the run early, if one did. The results of all earlier events have been written.
    pub problem: Option<Problem>,
}
