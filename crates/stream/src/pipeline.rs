//! Runs a job on any number of threads, and keeps its output in the order of the input.
//!
//! Every thread repeats four steps. It reads a chunk, processes it speculatively, waits until all the earlier chunks
//! have been committed, and commits. Only one thread at a time can read, and only one can commit.
//!
//! ```text
//! thread A   read 1 | speculate on 1 | commit 1 | read 3 | speculate on 3      | commit 3
//! thread B            read 2 | speculate on 2   | process 2 again, commit 2    | read 4 ...
//! ```
//!
//! A thread speculates that its chunk starts with an event, in the [`StreamState`] that the latest commit left. In the
//! example, chunk 1 ends inside an event, so the guess for chunk 2 is wrong. The program is pure, so thread B just does
//! the work again in its turn.
//!
//! A run starts on the caller's thread, without speculation. It stays there if the input is short, or if the program
//! has a state that it cannot merge. A `fold` with `merge` takes the same four steps, as [`parts`] describes.

mod commit;
mod finish;
mod partial_event;
mod parts;
mod sink;
mod threads;

use std::io;
use std::ops::ControlFlow;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use rekind_runtime::Engine;
use rekind_runtime::host::Statistics;

use self::commit::{Committer, Speculation};
use self::sink::Sink;
use self::threads::Threads;
use crate::chunks::{Chunk, ChunkReader, NumberedChunk};
use crate::entries::{EventEntry, check_types};
use crate::evaluator::Evaluator;
use crate::output::ResolvedFormat;
use crate::problem::Problem;
use crate::worker::{Shares, StreamState, Worker};
use crate::{Input, Job, Notice, Options, Summary, csv, json};

/// Runs a job to the end of its input, or to the first problem that is not skipped.
pub fn run(job: Job) -> Summary {
    let input_delimiter = job.inputs.first().and_then(|input| csv::default_delimiter(input.format));
    let fallback_format = ResolvedFormat::new(&job.options, input_delimiter);
    let pipeline = Arc::new(Pipeline::new(job));

    let mut worker = match pipeline.first_worker() {
        Ok(worker) => worker,
        Err(problem) => return Summary { problem: Some(problem), ..Summary::default() },
    };
    if let Err(problem) = worker.evaluator.start() {
        lock(&pipeline.committer).fail(problem);
    }
    let mut workers = pipeline.process_input(worker);

    let mut summary = lock(&pipeline.committer).finish(workers.first_mut(), fallback_format);
    for worker in workers {
        pipeline.retire(worker);
    }
    summary.statistics = *lock(&pipeline.statistics);
    summary
}

/// Gives all the events of `inputs` to a worker that has been started, on this thread. Nothing is written.
pub fn read_inputs(
    worker: &mut Worker,
    inputs: Vec<Input>,
    notify: Box<dyn FnMut(Notice) + Send>,
) -> Result<(), Problem> {
    let needs_objects = json::needs_object(worker.evaluator.instance.types(), worker.evaluator.event_type);
    let mut chunks = ChunkReader::new(inputs, &worker.options, needs_objects);
    let mut committer = Committer::new(Sink::new(Box::new(io::sink()), &worker.options), None, notify);
    let mut buffer = Vec::new();
    while let Some(chunk) = chunks.read_next(&mut buffer).chunk? {
        committer.commit_chunk(worker, &chunk, None);
        if let Some(problem) = committer.summary.problem.take() {
            return Err(problem);
        }
    }
    Ok(())
}

/// Locks a mutex even if it is poisoned. A panic is passed on to the caller of [`run`], so the other threads need not
/// notice it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What the threads of a run share.
struct Pipeline {
    engine: Arc<dyn Engine>,
    options: Options,
    /// Whether the job has a destination for the text of skipped events.
    keeps_rejects: bool,
    chunks: Mutex<ChunkReader>,
    /// The state after the latest commit, or `None` if that left an event unfinished. It has a lock of its own, so that
    /// a thread can start to speculate while another is committing.
    predicted_state: Mutex<Option<StreamState>>,
    committer: Mutex<Committer>,
    /// Wakes the threads that are waiting for their turn to commit.
    turn_ended: Condvar,
    /// The text that the first worker has kept. Later workers start with it, so that all give the same help.
    first_text: Mutex<Vec<u8>>,
    /// The sum of the statistics of the workers that have retired.
    statistics: Mutex<Statistics>,
}

/// How a thread takes part in a run.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Schedule {
    /// The thread is alone, and processes the whole input.
    Sequential,
    /// The thread is alone, and stops once the input has proved long enough to be worth more threads.
    Opening,
    /// The thread is one of several, so it processes each chunk before its turn to commit.
    Speculative,
}

impl Pipeline {
    fn new(job: Job) -> Self {
        let Job { engine, options, inputs, output, rejects, notify } = job;
        let image = engine.image();
        let needs_objects = json::needs_object(&image.types, EventEntry::find(image, &options).event_type);
        Self {
            keeps_rejects: rejects.is_some(),
            chunks: Mutex::new(ChunkReader::new(inputs, &options, needs_objects)),
            predicted_state: Mutex::new(None),
            committer: Mutex::new(Committer::new(Sink::new(output, &options), rejects, notify)),
            turn_ended: Condvar::new(),
            first_text: Mutex::default(),
            statistics: Mutex::default(),
            engine,
            options,
        }
    }

    /// Checks that the program can be run over a stream at all, and makes a worker that has yet to be started.
    fn first_worker(&self) -> Result<Worker, Problem> {
        check_types(self.engine.image(), &self.options)?;
        self.new_worker()
    }

    /// Makes and starts a worker for a further thread. If that fails, the run goes on without the thread.
    fn extra_worker(&self, shares: Option<&Arc<Shares>>) -> Option<Worker> {
        let mut worker = self.new_worker().ok()?;
        if let Some(shares) = shares {
            worker.take_share(shares);
        }
        worker.evaluator.start().ok()?;
        Some(worker)
    }

    fn new_worker(&self) -> Result<Worker, Problem> {
        let evaluator = Evaluator::new(&self.engine, &self.options)?;
        let mut worker = Worker::new(evaluator, &self.options, self.keeps_rejects);
        worker.first_text = lock(&self.first_text).clone();
        Ok(worker)
    }

    /// Frees a worker, and adds up its statistics if the options ask for them.
    fn retire(&self, worker: Worker) {
        if self.options.collect_statistics {
            let Statistics { allocations, peak_heap_bytes, leaked_objects } = worker.evaluator.instance.finish();
            let mut sum = lock(&self.statistics);
            sum.allocations += allocations;
            sum.peak_heap_bytes += peak_heap_bytes;
            sum.leaked_objects += leaked_objects;
        }
    }

    fn has_ended(&self) -> bool {
        lock(&self.committer).has_ended()
    }

    /// Whether the run has ended before its input, so that a thread may be waiting for bytes that never come.
    fn has_ended_early(&self) -> bool {
        let committer = lock(&self.committer);
        committer.has_failed() || committer.has_reached_limit()
    }

    /// Processes chunks until the run ends, and returns the workers that took part. The first has the program's state.
    fn process_input(self: &Arc<Self>, mut worker: Worker) -> Vec<Worker> {
        let folds_parts = parts::can_fold_in_parts(self.engine.image(), &self.options);
        let can_use_threads = self.options.threads > 1
            && self.options.trace_sink.is_none()
            && (folds_parts || !self.options.mode.is_stateful());
        let schedule = if can_use_threads { Schedule::Opening } else { Schedule::Sequential };
        let initial_heap_bytes = worker.evaluator.instance.heap_bytes();
        self.process_chunks(&mut worker, schedule);
        *lock(&self.first_text) = worker.first_text.clone();

        if self.has_ended() {
            vec![worker]
        } else if folds_parts {
            vec![self.fold_in_parts(worker, initial_heap_bytes)]
        } else {
            self.process_on_threads(worker, initial_heap_bytes)
        }
    }

    /// Processes the rest of the input of a program without a state on new threads, and returns their workers.
    fn process_on_threads(self: &Arc<Self>, mut first_worker: Worker, initial_heap_bytes: usize) -> Vec<Worker> {
        let mut shares = None;
        let mut thread_count = self.options.threads;
        if self.options.shares_limits {
            let division = Arc::new(Shares::new(self.options.limits, thread_count, initial_heap_bytes));
            first_worker.take_share(&division);
            thread_count = division.threads;
            shares = Some(division);
        }

        let spare_worker = Arc::new(Mutex::new(Some(first_worker)));
        let threads = Threads::spawn(thread_count, {
            let pipeline = self.clone();
            let spare_worker = spare_worker.clone();
            move || pipeline.run_thread(&spare_worker, shares.as_ref())
        });
        let mut workers: Vec<Worker> = threads.join(|| self.has_ended_early()).into_iter().flatten().collect();

        // The spare worker is still there only if the system gave no thread at all.
        if let Some(mut worker) = lock(&spare_worker).take() {
            self.process_chunks(&mut worker, Schedule::Sequential);
            workers.push(worker);
        }
        workers
    }

    /// Does the work of one new thread, and returns its worker. The first thread to get here takes the spare worker.
    fn run_thread(&self, spare_worker: &Mutex<Option<Worker>>, shares: Option<&Arc<Shares>>) -> Option<Worker> {
        let spare_worker = lock(spare_worker).take();
        let mut worker = spare_worker.or_else(|| self.extra_worker(shares))?;
        self.process_chunks(&mut worker, Schedule::Speculative);
        Some(worker)
    }

    /// Reads, processes and commits chunks on this thread, until the run ends or the schedule says to stop.
    fn process_chunks(&self, worker: &mut Worker, schedule: Schedule) {
        // A speculative thread does not ask, since it would have to wait for a commit that is under way.
        if schedule != Schedule::Speculative && self.has_ended() {
            return;
        }
        let mut buffer = Vec::new();
        loop {
            if schedule == Schedule::Opening && lock(&self.chunks).has_read_full_chunk() {
                return;
            }

            let next = lock(&self.chunks).read_next(&mut buffer);
            let speculation = match &next.chunk {
                Ok(Some(chunk)) if schedule == Schedule::Speculative => self.speculate(worker, chunk),
                _ => None,
            };
            let flow = self.take_turn(next, |committer, chunk| {
                committer.commit_chunk(worker, chunk, speculation);
                *lock(&self.predicted_state) = committer.predict_state();
            });
            if flow.is_break() {
                return;
            }
        }
    }

    /// Waits until all the earlier chunks have been committed. It then calls `commit` on a chunk, or else ends the run
    /// with the outcome of the read. It breaks if the run has ended.
    fn take_turn(&self, next: NumberedChunk, commit: impl FnOnce(&mut Committer, &Chunk)) -> ControlFlow<()> {
        let mut committer = self.wait_until(|committer| committer.is_turn_of(next.number));
        if !committer.has_ended() {
            match next.chunk {
                Ok(Some(chunk)) => commit(&mut committer, &chunk),
                Ok(None) => committer.end_input(),
                Err(problem) => committer.fail(problem),
            }
        }
        committer.end_turn();
        let has_ended = committer.has_ended();
        drop(committer);
        self.turn_ended.notify_all();
        if has_ended { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// Processes a chunk from the predicted state, and leaves the batch in the worker. It does nothing if there is no
    /// prediction for the chunk's file.
    fn speculate(&self, worker: &mut Worker, chunk: &Chunk) -> Option<Speculation> {
        let assumed_state = lock(&self.predicted_state).clone()?;
        if assumed_state.file != chunk.file {
            return None;
        }
        let mut resulting_state = assumed_state.clone();
        worker.make_batch(chunk.bytes, chunk.is_last, &mut resulting_state);
        Some(Speculation { assumed_state, resulting_state })
    }

    /// Waits until a turn has made the condition true, or the run has ended.
    fn wait_until(&self, condition: impl Fn(&Committer) -> bool) -> MutexGuard<'_, Committer> {
        let mut committer = lock(&self.committer);
        while !committer.has_ended() && !condition(&committer) {
            committer = self.turn_ended.wait(committer).unwrap_or_else(PoisonError::into_inner);
        }
        committer
    }
}
