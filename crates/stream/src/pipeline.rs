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
//! has a state.

mod commit;
mod finish;
mod partial_event;
mod sink;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::{io, thread};

use rekind_runtime::Engine;
use rekind_runtime::host::Statistics;

use self::commit::{Committer, Speculation};
use self::sink::Sink;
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
    if pipeline.options.collect_statistics {
        summary.statistics = total_statistics(workers);
    }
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

fn total_statistics(workers: Vec<Worker>) -> Statistics {
    let mut total = Statistics::default();
    for worker in workers {
        let Statistics { allocations, peak_heap_bytes, leaked_objects } = worker.evaluator.instance.finish();
        total.allocations += allocations;
        total.peak_heap_bytes += peak_heap_bytes;
        total.leaked_objects += leaked_objects;
    }
    total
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
}

/// How a thread takes part in a run.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Schedule {
    /// The thread is alone, and processes the whole input.
    Sequential,
    /// The thread is alone, and stops once it has processed this many bytes.
    SequentialUntil { bytes: usize },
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
        Ok(Worker::new(evaluator, &self.options, self.keeps_rejects))
    }

    fn has_ended(&self) -> bool {
        lock(&self.committer).has_ended()
    }

    /// Processes chunks until the run ends, and returns the workers that took part.
    fn process_input(self: &Arc<Self>, mut worker: Worker) -> Vec<Worker> {
        let can_use_threads =
            self.options.threads > 1 && !self.options.mode.is_stateful() && self.options.trace_sink.is_none();
        // Threads start only once the input has proved long enough to be worth them.
        let schedule = if can_use_threads {
            Schedule::SequentialUntil { bytes: self.options.chunk_bytes }
        } else {
            Schedule::Sequential
        };
        let initial_heap_bytes = worker.evaluator.instance.heap_bytes();
        self.process_chunks(&mut worker, schedule);
        if self.has_ended() {
            return vec![worker];
        }

        let mut shares = None;
        if self.options.shares_limits {
            let division = Arc::new(Shares::new(self.options.limits, self.options.threads, initial_heap_bytes));
            worker.take_share(&division);
            shares = Some(division);
        }
        self.process_on_threads(worker, shares)
    }

    /// Processes the rest of the input on new threads, and returns their workers. After a problem it does not wait for
    /// all the threads, since one may be waiting for input that never comes.
    fn process_on_threads(self: &Arc<Self>, first_worker: Worker, shares: Option<Arc<Shares>>) -> Vec<Worker> {
        let thread_count = shares.as_ref().map_or(self.options.threads, |shares| shares.threads);
        let spare_worker = Arc::new(Mutex::new(Some(first_worker)));
        let (sender, receiver) = mpsc::channel();
        for _ in 0..thread_count {
            let pipeline = self.clone();
            let spare_worker = spare_worker.clone();
            let shares = shares.clone();
            let sender = sender.clone();
            let spawned = thread::Builder::new().spawn(move || {
                let outcome =
                    catch_unwind(AssertUnwindSafe(move || pipeline.run_thread(&spare_worker, shares.as_ref())));
                // Sending fails only if the run has ended without waiting for this thread.
                let _ = sender.send(outcome);
            });
            if spawned.is_err() {
                break;
            }
        }
        drop(sender);

        let mut workers = Vec::new();
        for outcome in receiver {
            match outcome {
                Ok(Some(worker)) => workers.push(worker),
                Ok(None) => {}
                Err(panic) => resume_unwind(panic),
            }
            let committer = lock(&self.committer);
            if committer.has_failed() || committer.has_reached_limit() {
                break;
            }
        }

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
        let mut bytes_read = 0_usize;
        loop {
            if let Schedule::SequentialUntil { bytes } = schedule
                && bytes_read >= bytes
            {
                return;
            }

            let NumberedChunk { number, chunk } = lock(&self.chunks).read_next(&mut buffer);
            let mut speculation = None;
            if let Ok(Some(chunk)) = &chunk {
                bytes_read = bytes_read.saturating_add(chunk.bytes.len());
                if schedule == Schedule::Speculative {
                    speculation = self.speculate(worker, chunk);
                }
            }

            let mut committer = self.wait_for_turn(number);
            if !committer.has_ended() {
                match chunk {
                    Ok(Some(chunk)) => {
                        committer.commit_chunk(worker, &chunk, speculation);
                        *lock(&self.predicted_state) = committer.predict_state();
                    }
                    Ok(None) => committer.end_input(),
                    Err(problem) => committer.fail(problem),
                }
            }
            committer.end_turn();
            let has_ended = committer.has_ended();
            drop(committer);
            self.turn_ended.notify_all();
            if has_ended {
                return;
            }
        }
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

    /// Waits until the chunk with this number is the next to be committed, or the run has ended.
    fn wait_for_turn(&self, chunk_number: u64) -> MutexGuard<'_, Committer> {
        let mut committer = lock(&self.committer);
        while !committer.is_turn_of(chunk_number) && !committer.has_ended() {
            committer = self.turn_ended.wait(committer).unwrap_or_else(PoisonError::into_inner);
        }
        committer
    }
}
