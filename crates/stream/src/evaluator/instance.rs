//! Makes the instance of the program that one thread runs.

use std::sync::Arc;

use rekind_runtime::Engine;
use rekind_runtime::host::{HostFunction, Instance, Parcel};

use crate::Options;
use crate::entries::EventEntry;
use crate::problem::Problem;

/// Loads the program under the settings of a job, and runs none of it yet.
pub fn new_instance(engine: &Arc<dyn Engine>, options: &Options) -> Result<Instance, Problem> {
    let mut instance = Instance::new(engine.clone(), options.limits)?;
    instance.replace_trace_sink(options.trace_sink.clone());
    // Tags are written as the events of `step` have them, also where the input holds states.
    let event_type = EventEntry::find(engine.image(), &Options { reads_states: false, ..options.clone() }).event_type;
    instance.store().set_tag_field(options.tag_field.clone(), event_type);
    if let Some(arguments) = &options.arguments {
        instance.set_functions(vec![supplier_of(arguments.clone())]);
    }
    Ok(instance)
}

/// Returns the host function from which the program's initialiser gets its copy of the named arguments.
fn supplier_of(arguments: Arc<Parcel>) -> HostFunction {
    Arc::new(move |store, _, _| store.import(&arguments))
}
