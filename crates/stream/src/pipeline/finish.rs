//! The end of a run, at which a `fold`, a `scan` or a `slurp` writes its last results.

use std::mem;

use rekind_runtime::TypeId;
use rekind_runtime::host::{Form, View};

use super::commit::Committer;
use super::sink::{Ending, Sink};
use crate::csv::NotedDoubts;
use crate::output::{OutputState, ResolvedFormat, WriteAs};
use crate::problem::Problem;
use crate::table::Buffering;
use crate::worker::{BatchNotice, Worker};
use crate::{Mode, Notice, Summary};

const FLATTEN_NOTE: &str = "the whole result is one cell of JSON; `--flatten` writes a row for each item";

impl Committer {
    /// Writes what is left to write, and returns the summary of the run. The output has `fallback_format` if no input
    /// has decided its format. Threads that are still running commit nothing after this.
    pub fn finish(&mut self, worker: Option<&mut Worker>, fallback_format: ResolvedFormat) -> Summary {
        let (mut output_state, noted_doubts) =
            self.state.take().map(|state| (state.output, state.noted_doubts)).unwrap_or_default();
        let format = *output_state.format.get_or_insert(fallback_format);

        if let Some(worker) = worker
            && !self.has_failed()
            && !self.has_reached_limit()
            && let Err(problem) = self.write_final_results(worker, output_state, noted_doubts)
        {
            self.fail(problem);
        }
        // Even after a problem, the rows that a table has held back must be written.
        let ending = if self.has_failed() { Ending::Failed } else { Ending::Complete };
        if let Err(problem) = self.sink.close(format, ending)
            && !self.has_failed()
        {
            self.fail(problem);
        }

        self.is_closed = true;
        mem::take(&mut self.summary)
    }

    /// Writes the results that the program gives at the end of its input.
    fn write_final_results(
        &mut self,
        worker: &mut Worker,
        output_state: OutputState,
        mut noted_doubts: NotedDoubts,
    ) -> Result<(), Problem> {
        worker.restart(output_state);
        worker.output.max_results = self.sink.results_left();
        let outcome = if worker.options.writes_state {
            worker.format_state()
        } else {
            format_final_result(worker, &mut self.sink)
        };
        worker.note_guessed_marks(&mut noted_doubts);
        for notice in worker.batch.notices.drain(..) {
            if let BatchNotice::Note { text, .. } = notice {
                (self.notify)(Notice::Note(text));
            }
        }
        outcome?;
        self.sink.write(&worker.output, Buffering::Flush)
    }
}

/// Puts the program's last results in the worker's output. The result of a `slurp` may be as long as the whole input,
/// so all but its end goes to the sink at once. That of another mode is written whole or not at all.
fn format_final_result(worker: &mut Worker, sink: &mut Sink) -> Result<(), Problem> {
    let Some((result, write_as)) = worker.evaluator.final_result()? else { return Ok(()) };
    let mut store = worker.evaluator.instance.store();
    let value = store.view(&result);
    let outcome = if worker.options.mode == Mode::Slurp {
        if write_as == WriteAs::Whole && worker.output.writes_rows() && is_collection_in_one_cell(value) {
            worker.batch.notices.push(BatchNotice::Note { offset: 0, text: FLATTEN_NOTE.into() });
        }
        worker.output.write_in_batches(value, write_as, |batch| sink.write(batch, Buffering::MayHoldBack))
    } else {
        worker.output.write(value, write_as)
    };
    // The heap is about to be freed whole, which is faster than releasing a large result, so only a count needs this.
    if worker.options.collect_statistics {
        store.release(result);
    }
    outcome
}

/// Whether a value has items, all of which a row would hold in one cell. A map with string keys has a cell for each.
fn is_collection_in_one_cell(value: View) -> bool {
    match value.form() {
        Form::List(_) | Form::Array(_) | Form::Set(_) => true,
        Form::Map(entries) => entries.key_type() != TypeId::STRING,
        _ => false,
    }
}
