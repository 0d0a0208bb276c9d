//! Runs a `fold` that has a `merge` on several threads.
//!
//! A *part* is a chunk that a thread folds from `init`, speculatively. In its turn, the part's state is merged
//! into the *total*, which is the state of all that has been committed, and has a worker of its own.
//!
//! ```text
//! thread A   read 1 | s1 = fold init 1 | total = merge total s1 | read 3 | s3 = fold init 3 ...
//! thread B            read 2 | s2 = fold init 2, which fails    | total = fold total 2 | read 4 ...
//! ```
//!
//! That is only a short cut. Whenever anything is unusual about a part or its merge, the chunk's events are applied to
//! the total instead, one by one, as they would be on one thread. So it is always such a step that fails, that is
//! skipped for having failed, or that gives rise to a note.
//!
//! All that a thread assumes comes from a [`Plan`], which the commit of a certain earlier chunk has made. So timing
//! decides neither where the input is cut nor which parts are merged, and a sum of floats is repeatable.

mod backlog;
mod plan;
mod total;

use std::collections::VecDeque;
use std::mem;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use rekind_runtime::Limits;
use rekind_runtime::host::Parcel;
use rekind_runtime::image::Image;

use self::backlog::{Backlog, Folded, Receipt};
use self::plan::{Plan, Planner};
use self::total::Total;
use super::commit::{Committer, Speculation};
use super::threads::Threads;
use super::{Pipeline, Schedule, lock};
use crate::Options;
use crate::chunks::Chunk;
use crate::entries::find_entry;
use crate::worker::{Batch, Shares, StreamState, Worker};

/// If one limit on memory covers the whole run, the heaps of all the parts get this fraction of it, as a divisor.
const PART_HEAPS_DIVISOR: usize = 4;

/// How many chunks may be read and not yet committed, for each thread.
const CHUNKS_PER_THREAD: usize = 2;

/// Whether the program is a fold over events that has a `merge`, and a state that can pass between threads.
pub fn can_fold_in_parts(image: &Image, options: &Options) -> bool {
    let Some(merge) = find_entry(image, "merge") else { return false };
    !options.reads_states && !image.types.contains_function(image.entries[merge].result)
}

/// A chunk that has been folded from `init`.
pub struct Part {
    batch: Batch,
    /// Whether a step has run out of memory or stack.
    has_run_out: bool,
    speculation: Speculation,
    /// The program's state after the chunk, or `None` if the part cannot stand for its events.
    state: Option<Parcel>,
}

/// The plans for the chunks that are read next.
#[derive(Default)]
struct Plans {
    /// Those that no thread has taken yet, in order.
    ready: VecDeque<Plan>,
    /// The number of plans whose chunks have not been committed. Only a commit makes a plan, so 0 is final.
    open_count: usize,
}

/// What the threads of such a fold share, besides the pipeline.
struct PartedFold {
    pipeline: Arc<Pipeline>,
    /// The limits of a worker that folds parts.
    part_limits: Limits,
    plans: Mutex<Plans>,
    backlog: Mutex<Backlog>,
    /// The state after the first chunk of the latest file, for the chunks that were planned before that was known.
    state_after_file_start: Mutex<Option<StreamState>>,
    /// Only the thread whose turn it is locks this. It is taken back when the threads have done their work.
    total: Mutex<Option<Total>>,
}

impl Pipeline {
    /// Folds the rest of the input into the state of `worker`, whose heap started at `initial_heap_bytes`.
    pub(super) fn fold_in_parts(self: &Arc<Self>, mut worker: Worker, initial_heap_bytes: usize) -> Worker {
        let mut thread_count = self.options.threads;
        let mut part_limits = self.options.limits;
        if self.options.shares_limits {
            let for_parts = Limits { memory: part_limits.memory / PART_HEAPS_DIVISOR, ..part_limits };
            let shares = Shares::new(for_parts, thread_count, initial_heap_bytes);
            thread_count = shares.threads;
            part_limits = shares.share;
        }
        if thread_count > 1 {
            let fold = Arc::new(PartedFold {
                pipeline: self.clone(),
                part_limits,
                plans: Mutex::default(),
                backlog: Mutex::new(Backlog::new(lock(&self.committer).next_chunk_number())),
                state_after_file_start: Mutex::new(None),
                total: Mutex::new(None),
            });
            worker = fold.run(worker, thread_count, initial_heap_bytes);
        }
        // The threads stop before the end of the input if the state outgrows them.
        self.process_chunks(&mut worker, Schedule::Sequential);
        worker
    }
}

impl PartedFold {
    /// Makes `worker` hold the total, runs the threads, and gives it back.
    fn run(self: Arc<Self>, worker: Worker, thread_count: usize, initial_heap_bytes: usize) -> Worker {
        // No thread reads before the plans are there, and it takes their number to make those.
        let mut plans = lock(&self.plans);
        let fold = self.clone();
        let threads = Threads::spawn(thread_count, move || fold.run_thread());

        plans.open_count = threads.count * CHUNKS_PER_THREAD;
        let planner = Planner::new(&self.pipeline.options, plans.open_count);
        let total = Total::new(worker, planner, initial_heap_bytes);
        let plan = total.plan(&lock(&self.pipeline.committer));
        plans.ready = vec![plan; plans.open_count].into();
        *lock(&self.total) = Some(total);
        drop(plans);

        threads.join(|| self.pipeline.has_ended_early());
        lock(&self.total).take().expect("the total is taken back only here").into_worker()
    }

    /// Reads, folds and commits chunks, until the input or the run ends, or nothing more is planned.
    fn run_thread(&self) {
        // A thread without a worker still reads chunks, whose events are then applied to the total.
        let mut worker = self.pipeline.new_worker().ok();
        loop {
            let mut chunks = lock(&self.pipeline.chunks);
            let Some(plan) = self.wait_for_plan() else { break };
            let mut buffer = lock(&self.backlog).take_buffer();
            let next = chunks.read_large(&mut buffer, plan.chunk_bytes);
            drop(chunks);

            let has_input_ended = !matches!(next.chunk, Ok(Some(_)));
            let part = match (&mut worker, &next.chunk) {
                (Some(worker), Ok(Some(chunk))) => self.fold_part(worker, chunk, plan),
                _ => None,
            };
            let receipt = Receipt::new(next);
            if self.hand_in(Folded { receipt, buffer, part }).is_break() || has_input_ended {
                break;
            }
        }
        if let Some(worker) = worker {
            self.pipeline.retire(worker);
        }
    }

    /// Takes the plan for the next chunk, or returns `None` if there will be none.
    fn wait_for_plan(&self) -> Option<Plan> {
        if lock(&self.plans).ready.is_empty() {
            let committer = self.pipeline.wait_until(|_| {
                let plans = lock(&self.plans);
                !plans.ready.is_empty() || plans.open_count == 0
            });
            if committer.has_ended() {
                return None;
            }
        }
        lock(&self.plans).ready.pop_front()
    }

    /// Adds a chunk to the backlog, and commits all whose turn has come with that. It breaks if the run has ended.
    fn hand_in(&self, folded: Folded) -> ControlFlow<()> {
        let mut due = lock(&self.backlog).add(folded);
        while let Some(Folded { receipt, buffer, part }) = due {
            let next = receipt.with_bytes(&buffer);
            self.pipeline.take_turn(next, |committer, chunk| self.commit(committer, chunk, part))?;
            due = lock(&self.backlog).end_turn(buffer);
        }
        ControlFlow::Continue(())
    }

    /// Folds a chunk from `init`, unless it is too short to pay for a merge.
    fn fold_part(&self, worker: &mut Worker, chunk: &Chunk, plan: Plan) -> Option<Part> {
        if chunk.bytes.len() < plan.min_part_bytes {
            return None;
        }
        let assumed_state = self.assume_state(chunk, plan.state)?;
        let mut resulting_state = assumed_state.clone();
        worker.evaluator.instance.set_limits(self.part_limits);
        worker.evaluator.begin_part().ok()?;
        worker.make_batch(chunk.bytes, chunk.is_last, &mut resulting_state);

        let mut state = worker.evaluator.end_part();
        // Whether a decimal mark is guessed may depend on the cells that the state holds, and so may the note's line.
        let has_new_doubts = resulting_state.noted_doubts != assumed_state.noted_doubts;
        let has_run_out = worker.evaluator.instance.has_run_out();
        if worker.batch.fatal_problem.is_some() || has_run_out || has_new_doubts {
            state = None;
        }
        let batch = mem::take(&mut worker.batch);
        Some(Part { batch, has_run_out, speculation: Speculation { assumed_state, resulting_state }, state })
    }

    /// Guesses the state in which a chunk starts, given the one in its plan. It may wait for the first chunk of the
    /// file to be committed, and returns `None` if the run ends before that.
    fn assume_state(&self, chunk: &Chunk, planned_state: StreamState) -> Option<StreamState> {
        if chunk.is_first {
            return Some(StreamState::new(chunk.file.clone(), planned_state.output));
        }
        if planned_state.file == chunk.file {
            return Some(planned_state);
        }
        let state_after_start = || lock(&self.state_after_file_start).clone().filter(|state| state.file == chunk.file);
        drop(self.pipeline.wait_until(|_| state_after_start().is_some()));
        state_after_start()
    }

    /// Commits a chunk in its turn, and plans another unless too many are held.
    fn commit(&self, committer: &mut Committer, chunk: &Chunk, part: Option<Part>) {
        let mut total = lock(&self.total);
        let total = total.as_mut().expect("no chunk is committed after the total has been taken back");
        total.commit(committer, chunk, part);
        if chunk.is_first {
            *lock(&self.state_after_file_start) = committer.state.clone();
        }
        let mut plans = lock(&self.plans);
        if total.gives_up_plan() {
            plans.open_count -= 1;
        } else {
            plans.ready.push_back(total.plan(committer));
        }
    }
}
