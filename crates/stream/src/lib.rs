//! Runs a compiled program over a stream of events in JSON, CSV or text.
//!
//! An *event* is one value of JSON Lines, one element of a JSON array, one row of CSV, or one line of text. The
//! caller describes a [`Job`] and passes it to [`run`].
//!
//! This crate knows nothing of source text or of how a program was compiled, and opens no file: its caller brings the
//! readers and writers. It is internal to Rekind and has no stable API.
//!
//! # From a file to the output
//!
//! ```text
//!                  one thread at a time          any number of threads          one thread at a time, in order
//!
//! file --> decode --> chunks --> chunk 7 --> worker: parse, evaluate, format --> batch --> commit --> output
//!                                chunk 8 --> worker: parse, evaluate, format --> batch --^        \-> rejects, notices
//! ```
//!
//! 1. `decode` undoes compression and converts the file's encoding to UTF-8.
//! 2. `chunks` cuts that text into numbered *chunks*. It does not parse, so a chunk only probably ends where an event
//!    does.
//! 3. A `worker` finds the events of a chunk, with the code in `json`, `csv` or `lines`, and has the runtime read each
//!    as a value of the type that the program expects.
//! 4. The worker's `evaluator` calls the program, and its `output` formats the results into a buffer. That buffer, with
//!    the counts and the problems that go with it, is a *batch*. So far nothing has had an effect on the outside.
//! 5. The `pipeline` *commits* the batches in the order of the input: it writes them, gives their problems line
//!    numbers, and keeps an event that the chunk left unfinished until later chunks complete it.
//!
//! # Speculation and order
//!
//! How a chunk is read depends on the chunks before it. It may start inside an array, under a CSV header, or in the
//! middle of a quoted cell. All of this but the bytes of an unfinished event is a small value, the `StreamState`.
//!
//! `map` and `filter` run on several threads. A thread does not wait to learn the state in which its chunk starts, but
//! *speculates* that it is the state after the latest commit, and that no event is unfinished. In its turn to commit it
//! compares this with the truth. If the guess was wrong, it discards its batch and processes the chunk again, which is
//! safe because the program is pure. So speculation never changes the output.
//!
//! A `fold` with `merge` speculates too. A thread folds its chunk from `init` into a *part*, and in its turn merges that
//! into the *total*. If its guess was wrong, or a step or the merge fails, it applies the chunk's events to the total
//! instead. The other modes pass a state from each event to the next, so they run on one thread.
//!
//! # Failures and checkpoints
//!
//! An event fails if it is malformed, does not fit the program's type, makes the program fail, or has a result that
//! cannot be written. It then writes nothing, and either ends the run or is skipped, as the [`Options`] say.
//!
//! A step of a `fold` or a `scan` updates the program's state in place, and loses it if it fails. To be able to skip
//! such an event, the evaluator keeps a *checkpoint* in memory: an earlier state and the text of the events since, which
//! it replays.

#![forbid(unsafe_code)]

mod chunks;
mod collect;
mod csv;
mod decode;
mod entries;
mod evaluator;
mod job;
mod json;
mod lines;
mod output;
mod partial;
mod pipeline;
mod problem;
mod schema;
mod table;
mod worker;

pub use encoding_rs::Encoding;
pub use rekind_runtime::json::DecimalSeparator;

pub use self::collect::collect;
pub use self::job::{
    HeaderPosition, Input, InputFormat, Job, MAX_EVENT_BYTES, Mode, Notice, Options, OutputFormat, Reader, Summary,
    Writer,
};
pub use self::pipeline::run;
pub use self::problem::{Cause, Flaw, Location, Misfit, Probe, Problem, Sample, Shape};
pub use self::schema::schema;
