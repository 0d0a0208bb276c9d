//! Reads the events of inputs as one list, for a caller that wants them as a value and runs no program on them.

use rekind_runtime::TypeId;
use rekind_runtime::host::{Instance, Value};

use crate::evaluator::Evaluator;
use crate::pipeline::read_inputs;
use crate::problem::Problem;
use crate::worker::Worker;
use crate::{Input, Mode, Notice, Options, OutputFormat};

/// Reads the events of `inputs` as a value of `list_type`, and returns that with the instance that holds it. The
/// instance needs no program, and the type must hold no function.
///
/// The events are read as those of a stream with these options are, except that none is skipped.
pub fn collect(
    instance: Instance,
    list_type: TypeId,
    inputs: Vec<Input>,
    options: &Options,
    notify: Box<dyn FnMut(Notice) + Send>,
) -> Result<(Instance, Value), Problem> {
    let options = Options {
        mode: Mode::Slurp,
        skip_errors: false,
        reads_states: false,
        output_format: Some(OutputFormat::JsonLines),
        result_limit: None,
        ..options.clone()
    };
    let keeps_rejects = false;
    let mut worker = Worker::new(Evaluator::collecting(instance, list_type, &options), &options, keeps_rejects);
    read_inputs(&mut worker, inputs, notify)?;

    let mut instance = worker.evaluator.instance;
    let events = instance.finish_list();
    Ok((instance, events))
}
