//! Reads the inputs one after another, and cuts them into numbered chunks.
//!
//! A chunk is cut where an event probably ends, and the bytes after the cut start the next chunk. The cut is only a
//! guess, made without parsing so that threads can work on several chunks at once. Where it is wrong, the pipeline
//! joins the unfinished event to the next chunk.
//!
//! ```text
//! format       bytes read                        chunk                    left for the next chunk
//! CSV          a,b\n1,2\n3,                      a,b\n1,2\n               3,
//! JSON Lines   {"n":1}\n{\n"n":                  {"n":1}\n                {\n"n":
//! JSON array   [{"n":1},{"n":2},{"n":            [{"n":1},{"n":2},        {"n":
//! ```

mod read_ahead;

use std::iter::Enumerate;
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{io, mem, vec};

use encoding_rs::Encoding;
use memchr::{memchr, memmem, memrchr};

use self::read_ahead::ReadAhead;
use crate::decode::{CommentFilter, Decoded, decode, read_uninterrupted};
use crate::problem::Problem;
use crate::{Input, InputFormat, Options, Reader};

/// The start of an array's first element serves to find other elements only if it is shorter than this.
const MAX_ELEMENT_PREFIX_BYTES: usize = 100;

/// The longest that the bytes of a live input wait for enough others to fill a large chunk.
const MAX_GATHERING_TIME: Duration = Duration::from_millis(500);

/// What is known about an input that has been opened. All its chunks share this.
#[derive(Debug, PartialEq, Eq)]
pub struct FileInfo {
    /// The position of the file among the inputs, which tells apart two inputs with the same name.
    pub index: usize,
    pub name: String,
    pub format: InputFormat,
    /// Whether a read may wait for a writer.
    pub is_live: bool,
    /// The encoding that the file had before it was decoded.
    pub encoding: &'static Encoding,
    pub has_byte_order_mark: bool,
    /// The byte that ends a line. It is a line feed, unless the start of the file has only carriage returns.
    pub newline: u8,
}

/// A piece of one file. Its bytes are in the buffer that was passed to [`ChunkReader::read_next`].
pub struct Chunk<'a> {
    pub file: Arc<FileInfo>,
    pub bytes: &'a [u8],
    /// Whether the file starts with this chunk.
    pub is_first: bool,
    /// Whether the file ends with this chunk.
    pub is_last: bool,
}

/// The outcome of one request for a chunk.
pub struct NumberedChunk<'a> {
    /// The number of earlier requests. Outcomes are committed in this order, whether or not they hold a chunk.
    pub number: u64,
    /// The chunk, or `None` if all the inputs have been read.
    pub chunk: Result<Option<Chunk<'a>>, Problem>,
}

/// Hands out the chunks of all the inputs, in order.
pub struct ChunkReader {
    unopened_inputs: Enumerate<vec::IntoIter<Input>>,
    current_file: Option<OpenFile>,
    /// The bytes that were read after the latest cut.
    leftover: Vec<u8>,
    stated_encoding: Option<&'static Encoding>,
    comment: Option<u8>,
    /// Whether the program needs objects, so that the elements of an array are events even in JSON Lines.
    needs_objects: bool,
    chunk_bytes: usize,
    next_number: u64,
    /// The number of bytes that have been read from all the inputs, after decoding.
    bytes_read: usize,
}

impl ChunkReader {
    pub fn new(inputs: Vec<Input>, options: &Options, needs_objects: bool) -> Self {
        Self {
            unopened_inputs: inputs.into_iter().enumerate(),
            current_file: None,
            leftover: Vec::new(),
            // The stated encoding is that of the events from which states were made. A state is always in UTF-8.
            stated_encoding: if options.reads_states { None } else { options.encoding },
            comment: options.comment,
            needs_objects,
            chunk_bytes: options.chunk_bytes.max(1),
            next_number: 0,
            bytes_read: 0,
        }
    }

    /// Reads the next chunk into `buffer`. After a problem there are no more chunks.
    pub fn read_next<'a>(&mut self, buffer: &'a mut Vec<u8>) -> NumberedChunk<'a> {
        self.read_numbered(buffer, None)
    }

    /// Reads the next chunk as [`ChunkReader::read_next`] does, but with so many new bytes, for which it waits a while
    /// if the input is live.
    pub fn read_large<'a>(&mut self, buffer: &'a mut Vec<u8>, bytes: usize) -> NumberedChunk<'a> {
        self.read_numbered(buffer, Some(bytes))
    }

    /// Whether the inputs have given at least the bytes of one ordinary chunk.
    pub fn has_read_full_chunk(&self) -> bool {
        self.bytes_read >= self.chunk_bytes
    }

    fn read_numbered<'a>(&mut self, buffer: &'a mut Vec<u8>, large_bytes: Option<usize>) -> NumberedChunk<'a> {
        let number = self.next_number;
        self.next_number += 1;
        let chunk = self.read_chunk(buffer, large_bytes);
        if chunk.is_err() {
            self.unopened_inputs = Vec::new().into_iter().enumerate();
        }
        NumberedChunk { number, chunk }
    }

    fn read_chunk<'a>(
        &mut self,
        buffer: &'a mut Vec<u8>,
        large_bytes: Option<usize>,
    ) -> Result<Option<Chunk<'a>>, Problem> {
        let Some(mut file) = self.take_or_open_file()? else { return Ok(None) };
        if let Some(error) = file.pending_error.take() {
            return Err(Problem::cannot_read(&file.info.name, &error));
        }

        let is_first = mem::take(&mut file.is_at_start);
        if large_bytes.is_some() && file.info.is_live && file.read_ahead.is_none() && !is_first {
            file.read_ahead = ReadAhead::start(&mut file.reader);
        }
        let leftover_length = self.leftover.len();
        let capacity = leftover_length + self.bytes_to_read(&file.info, is_first, large_bytes);
        if buffer.len() < capacity {
            buffer.resize(capacity, 0);
        }
        buffer[..leftover_length].copy_from_slice(&self.leftover);
        let length = file.fill(&mut buffer[..capacity], leftover_length);
        let bytes = &buffer[..length];
        self.bytes_read += length - leftover_length;

        if is_first {
            file.examine_start(&bytes[..length.min(self.chunk_bytes)], self.needs_objects);
        }
        let is_last = file.has_reached_end;
        let can_read_more = !is_last && file.pending_error.is_none();
        // What is left over from a gathered chunk is handed out by the next deadline, whether or not more has come.
        let may_pause = file.info.is_live && (file.read_ahead.is_none() || length < capacity);
        let cut = if can_read_more { file.find_cut(bytes, may_pause).unwrap_or(length) } else { length };
        self.leftover.clear();
        self.leftover.extend_from_slice(&bytes[cut..]);

        let chunk = Chunk { file: file.info.clone(), bytes: &bytes[..cut], is_first, is_last };
        if !is_last {
            self.current_file = Some(file);
        }
        Ok(Some(chunk))
    }

    /// Returns the most bytes that are read for the next chunk of a file.
    fn bytes_to_read(&self, file: &FileInfo, is_first: bool, large_bytes: Option<usize>) -> usize {
        // The decimal marks of CSV are judged by the first chunk, so that has one size on any number of threads.
        if is_first && file.format.is_csv() {
            return self.chunk_bytes;
        }
        match large_bytes {
            Some(bytes) => bytes,
            // Large chunks thus start at the same offset of a pipe, however its first bytes have arrived.
            None if file.is_live && !is_first && !self.has_read_full_chunk() => self.chunk_bytes - self.bytes_read,
            None => self.chunk_bytes,
        }
    }

    /// Takes the file that is being read, or else opens the next input. Returns `None` if there is neither.
    fn take_or_open_file(&mut self) -> Result<Option<OpenFile>, Problem> {
        if let Some(file) = self.current_file.take() {
            return Ok(Some(file));
        }
        let Some((index, input)) = self.unopened_inputs.next() else { return Ok(None) };
        Ok(Some(OpenFile::open(index, input, self.stated_encoding, self.comment)?))
    }
}

/// The input that is being read.
struct OpenFile {
    info: Arc<FileInfo>,
    reader: Reader,
    /// The thread that has taken `reader` over, if the input is live and its chunks are gathered from many reads.
    read_ahead: Option<ReadAhead>,
    /// Whether the events are probably the elements of arrays.
    may_hold_arrays: bool,
    /// If the file is an array of objects, this is the text between its `[` and the colon after the first key. Other
    /// elements probably start in the same way.
    element_prefix: Option<Vec<u8>>,
    /// Whether no chunk of the file has been handed out yet.
    is_at_start: bool,
    has_reached_end: bool,
    /// The error of a failed read. It is reported after the bytes that were read before it have been handed out.
    pending_error: Option<io::Error>,
}

impl OpenFile {
    fn open(
        index: usize,
        input: Input,
        stated_encoding: Option<&'static Encoding>,
        comment: Option<u8>,
    ) -> Result<Self, Problem> {
        let Input { name, format, is_live, open } = input;
        let Decoded { mut reader, encoding, has_byte_order_mark } = open()
            .and_then(|reader| decode(reader, stated_encoding))
            .map_err(|error| Problem::cannot_read(&name, &error))?;
        // The readers of CSV and of lines pass over comments themselves, since an emptied line means something to them.
        if let Some(marker) = comment
            && format.is_json()
        {
            reader = Box::new(CommentFilter::new(reader, marker));
        }
        Ok(Self {
            info: Arc::new(FileInfo { index, name, format, is_live, encoding, has_byte_order_mark, newline: b'\n' }),
            reader,
            read_ahead: None,
            may_hold_arrays: matches!(format, InputFormat::Json | InputFormat::JsonOrLines),
            element_prefix: None,
            is_at_start: true,
            has_reached_end: false,
            pending_error: None,
        })
    }

    /// Reads into `buffer` after its first `length` bytes, until it is full, the file ends or a read fails. Returns the
    /// new length. A further read of a live input might wait, so that is read only once, or until a deadline.
    fn fill(&mut self, buffer: &mut [u8], mut length: usize) -> usize {
        let mut deadline = None;
        loop {
            let outcome = match &mut self.read_ahead {
                Some(read_ahead) => {
                    if length > 0 && deadline.is_none() {
                        deadline = Some(Instant::now() + MAX_GATHERING_TIME);
                    }
                    let Some(outcome) = read_ahead.read(&mut buffer[length..], deadline) else { return length };
                    outcome
                }
                None => read_uninterrupted(&mut self.reader, &mut buffer[length..]),
            };
            match outcome {
                Ok(0) => self.has_reached_end = true,
                Ok(count) => length += count,
                Err(error) => self.pending_error = Some(error),
            }
            let may_wait_forever = self.info.is_live && self.read_ahead.is_none();
            if may_wait_forever || length == buffer.len() || self.has_reached_end || self.pending_error.is_some() {
                return length;
            }
        }
    }

    /// Learns from the first bytes of the file how its lines end, and how its elements start if it is an array.
    fn examine_start(&mut self, bytes: &[u8], needs_objects: bool) {
        let info = Arc::get_mut(&mut self.info).expect("no chunk of the file has been handed out");
        if has_only_carriage_returns(bytes) {
            info.newline = b'\r';
        }
        if needs_objects && info.format.is_json() && bytes.trim_ascii_start().starts_with(b"[") {
            self.may_hold_arrays = true;
        }
        if self.may_hold_arrays {
            self.element_prefix = find_element_prefix(bytes).map(<[u8]>::to_vec);
        }
    }

    /// Finds the last offset in `bytes` at which an event probably ends. Without one, the chunk takes all the bytes.
    /// If the input `may_pause` after them, no complete event is left over.
    fn find_cut(&self, bytes: &[u8], may_pause: bool) -> Option<usize> {
        if may_pause && self.may_hold_arrays {
            // An element needs no line break to be complete, so it must not wait for one.
            return None;
        }
        if may_pause || self.info.format.is_csv() || self.info.format == InputFormat::Lines {
            return self.last_line_start(bytes);
        }
        match &self.element_prefix {
            Some(prefix) => last_element_start(bytes, prefix),
            None => last_unindented_object_start(bytes).or_else(|| self.last_line_start(bytes)),
        }
    }

    fn last_line_start(&self, bytes: &[u8]) -> Option<usize> {
        memrchr(self.info.newline, bytes).map(|newline| newline + 1)
    }
}

/// Whether the lines of `bytes` end in carriage returns alone. A carriage return at the very end proves nothing, since
/// a line feed may follow it.
fn has_only_carriage_returns(bytes: &[u8]) -> bool {
    memchr(b'\n', bytes).is_none() && memchr(b'\r', bytes).is_some_and(|offset| offset + 1 < bytes.len())
}

/// If `bytes` start with an array, returns the text between its `[` and the first colon, provided that it is short.
fn find_element_prefix(bytes: &[u8]) -> Option<&[u8]> {
    let elements = bytes.trim_ascii_start().strip_prefix(b"[")?;
    let colon = memchr(b':', elements)?;
    if (1..MAX_ELEMENT_PREFIX_BYTES).contains(&colon) { Some(&elements[..colon]) } else { None }
}

/// Finds the last occurrence of `element_prefix` that follows a comma.
fn last_element_start(bytes: &[u8], element_prefix: &[u8]) -> Option<usize> {
    memmem::rfind_iter(bytes, element_prefix).find(|&start| bytes[..start].trim_ascii_end().ends_with(b","))
}

/// Finds the last `{` at the start of a line. It opens an event even where events are spread over several lines, as
/// long as their contents are indented.
fn last_unindented_object_start(bytes: &[u8]) -> Option<usize> {
    memmem::rfind(bytes, b"\n{").map(|newline| newline + 1)
}
