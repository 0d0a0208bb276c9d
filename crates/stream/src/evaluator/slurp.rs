//! Gathers the events in a list, which is the argument of a `slurp`.

use rekind_runtime::host::{Instance, Value};
use rekind_runtime::{Type, TypeId};

use super::Evaluator;
use crate::Options;
use crate::problem::Problem;

impl Evaluator {
    /// Makes an evaluator that only gathers the events, as a list of this type. It has been started, and needs no
    /// program.
    pub fn collecting(mut instance: Instance, list_type: TypeId, options: &Options) -> Self {
        let Type::List(event_type) = *instance.types().get(list_type) else { panic!("the type is a list") };
        instance.begin_list(list_type);
        Self::with_instance(instance, event_type, None, options)
    }

    /// Calls the program on the list of all the events.
    pub(super) fn finish_slurp(&mut self) -> Result<Value, Problem> {
        let events = self.instance.finish_list();
        Ok(self.instance.call(self.event_entry(), [events])?)
    }
}
