//! Makes the instance of the program that one thread runs.

use std::sync::Arc;

use rekind_runtime::Engine;
use rekind_runtime::host::Instance;

use crate::Options;
use crate::problem::Problem;

/// Loads the program under the settings of a job, and runs none of it yet.
pub fn new_instance(engine: &Arc<dyn Engine>, options: &Options) -> Result<Instance, Problem> {
    let mut instance = Instance::new(engine.clone(), options.limits)?;
    instance.replace_trace_sink(options.trace_sink.clone());
    Ok(instance)
}
