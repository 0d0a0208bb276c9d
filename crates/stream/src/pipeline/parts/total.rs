//! The state of all the chunks that have been committed, and the choice between a merge and steps for the next.

use rekind_runtime::host::Parcel;
use rekind_runtime::{Fault, Limits};

use super::Part;
use super::plan::{Plan, Planner};
use crate::Options;
use crate::chunks::Chunk;
use crate::pipeline::commit::Committer;
use crate::problem::{Cause, Location, Problem};
use crate::worker::{StreamState, Worker};

/// If one limit on memory covers the whole run, a merge may fill this fraction of it, as a divisor.
const MERGE_HEAP_DIVISOR: usize = 2;

/// The worker whose state is the total, and the planner that follows its growth.
pub struct Total {
    worker: Worker,
    planner: Planner,
    /// The size of the worker's heap before the first event.
    initial_heap_bytes: usize,
    /// Whether a part or a merge has run out of memory, stack or fuel, as a single thread may well not.
    has_run_out: bool,
}

/// How an attempt to merge a part into the total went. Unless it is `Done`, the total is as it was.
enum Merge {
    Done,
    /// The part's events must be applied to the total.
    Declined,
    /// The program's `merge` failed. That is reported unless one of the part's events turns out to be at fault.
    Failed(Problem),
}

impl Total {
    pub fn new(worker: Worker, planner: Planner, initial_heap_bytes: usize) -> Self {
        Self { worker, planner, initial_heap_bytes, has_run_out: false }
    }

    pub fn into_worker(self) -> Worker {
        self.worker
    }

    /// Plans a chunk by what has been committed so far.
    pub fn plan(&self, committer: &Committer) -> Plan {
        self.planner.plan(committer.state.clone().expect("a chunk has been committed"))
    }

    /// Whether the chunk that has just been committed should not be followed by a plan for another.
    pub fn gives_up_plan(&mut self) -> bool {
        self.has_run_out || self.planner.gives_up_plan()
    }

    /// Commits a chunk, by merging its part if that is possible, and otherwise by applying its events to the total.
    pub fn commit(&mut self, committer: &mut Committer, chunk: &Chunk, part: Option<Part>) {
        match part {
            Some(part) if committer.confirms(chunk, &part.speculation.assumed_state) => {
                self.commit_part(committer, chunk, part);
            }
            _ => self.commit_events(committer, chunk),
        }
        let heap_bytes = self.worker.evaluator.instance.heap_bytes();
        self.planner.note_heap_growth(heap_bytes.saturating_sub(self.initial_heap_bytes));
    }

    fn commit_events(&mut self, committer: &mut Committer, chunk: &Chunk) {
        committer.commit_chunk(&mut self.worker, chunk, None);
        self.planner.note_steps(chunk.bytes.len());
    }

    /// Commits a chunk whose part was folded on a guess that has proved right.
    fn commit_part(&mut self, committer: &mut Committer, chunk: &Chunk, part: Part) {
        self.has_run_out |= part.has_run_out;
        let Some(state) = part.state.filter(|_| !self.has_run_out) else {
            return self.commit_events(committer, chunk);
        };
        match self.merge(&state, part.batch.events, &part.speculation.assumed_state) {
            Merge::Done => {
                // The steps of a fold write nothing, so the batch is all that is left to commit.
                self.worker.batch = part.batch;
                committer.commit_chunk(&mut self.worker, chunk, Some(part.speculation));
                self.planner.note_merge(chunk.bytes.len(), state.size_in_bytes());
            }
            Merge::Declined => self.commit_events(committer, chunk),
            Merge::Failed(problem) => {
                let line = committer.line();
                self.commit_events(committer, chunk);
                let has_step_failed = self.worker.batch.skipped > part.batch.skipped;
                if !committer.has_failed() && !has_step_failed {
                    committer.fail(locate_merge_failure(problem, chunk, line));
                }
            }
        }
    }

    /// Tries to merge into the total the state of a part that has so many events, and starts in `stream_state`.
    fn merge(&mut self, part_state: &Parcel, events: u64, stream_state: &StreamState) -> Merge {
        let worker = &mut self.worker;
        worker.restart(stream_state.output.clone());
        worker.evaluator.instance.set_limits(limits_of_merge(&worker.options, events));
        let outcome = worker.evaluator.merged_with(part_state);
        worker.evaluator.instance.set_limits(worker.options.limits);

        let merged_state = match outcome {
            Ok(merged_state) => merged_state,
            Err(Problem { cause: Cause::Runtime(Fault::Memory | Fault::Stack | Fault::Fuel), .. }) => {
                self.has_run_out = true;
                return Merge::Declined;
            }
            Err(problem) => return Merge::Failed(problem),
        };

        // If the merge has guessed a decimal mark, it takes the steps to find the row that the note is about.
        let mut noted_doubts = stream_state.noted_doubts;
        worker.note_guessed_marks(&mut noted_doubts);
        if noted_doubts != stream_state.noted_doubts {
            worker.evaluator.instance.store().release(merged_state);
            return Merge::Declined;
        }
        worker.evaluator.replace_state(merged_state);
        Merge::Done
    }
}

/// Returns the limits of a merge. It has the fuel of the steps that it stands for.
fn limits_of_merge(options: &Options, events: u64) -> Limits {
    let Limits { memory, stack, fuel } = options.limits;
    Limits {
        memory: if options.shares_limits { memory / MERGE_HEAP_DIVISOR } else { memory },
        stack,
        fuel: fuel.map(|steps| steps.saturating_mul(events.max(1))),
    }
}

/// Places the failure of a merge at the line on which its second part starts.
fn locate_merge_failure(mut problem: Problem, chunk: &Chunk, line: u64) -> Problem {
    problem.message = format!("`merge` failed for the part that starts here: {}", problem.message);
    problem.location = Some(Box::new(Location { input: chunk.file.name.clone(), line, element: None }));
    problem
}
