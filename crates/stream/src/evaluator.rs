//! Calls the program on each event as its mode says, and passes the results to the output.
//!
//! ```text
//! mode     at the start    for each event                        at the end
//! map                      write (main event)
//! filter                   write the event if (main event)
//! fold     state = init    state = step state event              write (finish state), or else the state
//! scan     state = init    (state, results) = step state event   write the items of (finish state), if any
//!                          write the items of results
//! slurp    events = []     append the event to events            write (main events)
//! ```

mod checkpoint;
mod copy;
mod event;
mod instance;
mod merge;
mod slurp;
mod steps;

use std::sync::Arc;

use rekind_runtime::host::{Instance, Value};
use rekind_runtime::{Engine, TypeId};

use self::checkpoint::Checkpoint;
pub use self::event::{Event, EventSyntax};
use self::instance::new_instance;
pub use self::steps::Steps;
use crate::entries::EventEntry;
use crate::output::{Output, WriteAs};
use crate::problem::Problem;
use crate::{Mode, Options};

/// One running instance of the program, with its state if it has one.
pub struct Evaluator {
    pub instance: Instance,
    /// The type as which each event is read.
    pub event_type: TypeId,
    /// The index of the entry that takes the events. There is none if they are only collected.
    event_entry: Option<usize>,
    mode: Mode,
    /// How the result of a `map` or a `fold` is written.
    write_as: WriteAs,
    skip_errors: bool,
    /// The state of a `fold` or a `scan`. A step takes it, and puts a new one here only if it succeeds.
    state: Option<Value>,
    /// The means to restore `state` after a step has failed. There is none unless errors are skipped.
    checkpoint: Option<Checkpoint>,
}

impl Evaluator {
    pub fn new(engine: &Arc<dyn Engine>, options: &Options) -> Result<Self, Problem> {
        let entry = EventEntry::find(engine.image(), options);
        let instance = new_instance(engine, options)?;
        Ok(Self::with_instance(instance, entry.event_type, Some(entry.index), options))
    }

    fn with_instance(instance: Instance, event_type: TypeId, event_entry: Option<usize>, options: &Options) -> Self {
        Self {
            instance,
            event_type,
            event_entry,
            mode: options.mode,
            write_as: if options.flatten { WriteAs::Items } else { WriteAs::Whole },
            skip_errors: options.skip_errors,
            state: None,
            checkpoint: None,
        }
    }

    #[inline(always)]
    fn event_entry(&self) -> usize {
        self.event_entry.expect("the evaluator has a program")
    }

    /// Evaluates the program's definitions, and its first state if it has one.
    pub fn start(&mut self) -> Result<(), Problem> {
        self.instance.initialize()?;
        match self.mode {
            Mode::Map | Mode::Filter => {}
            Mode::Fold | Mode::Scan => {
                let init = self.instance.entry("init").expect("the program was compiled for this mode");
                self.state = Some(self.instance.call(init, [])?);
            }
            Mode::Slurp => self.instance.begin_events(self.event_entry()),
        }
        Ok(())
    }

    /// Whether a failure has destroyed the program's state for good, so that no further event can be evaluated.
    pub fn has_lost_state(&self) -> bool {
        match self.mode {
            Mode::Map | Mode::Filter => false,
            Mode::Fold | Mode::Scan => self.state.is_none(),
            // The event for which there was no room is not at fault, so it must not be skipped.
            Mode::Slurp => self.instance.has_run_out(),
        }
    }

    /// Runs the program on `value`, which was read from `event`. If that fails, nothing is written.
    #[inline(always)]
    pub fn evaluate(&mut self, value: Value, event: Event, output: &mut Output) -> Result<(), Problem> {
        match self.mode {
            Mode::Map => {
                let result = self.instance.call(self.event_entry(), [value])?;
                self.write_and_release(result, self.write_as, output)
            }
            Mode::Filter => {
                let is_selected = self.instance.call(self.event_entry(), [value])?.as_bool() == Some(true);
                if is_selected { self.copy_event(event, output) } else { Ok(()) }
            }
            Mode::Slurp => Ok(self.instance.append_to_list(value)?),
            Mode::Fold | Mode::Scan if self.skip_errors => self.step_with_checkpoint(value, event, output),
            Mode::Fold | Mode::Scan => self.step(value, Some(output)),
        }
    }

    /// Returns what the program gives once the input has ended, if anything, and how that is written.
    pub fn final_result(&mut self) -> Result<Option<(Value, WriteAs)>, Problem> {
        if self.mode == Mode::Slurp {
            return Ok(Some((self.finish_slurp()?, self.write_as)));
        }
        let Some(state) = self.take_state() else { return Ok(None) };
        let result = match self.instance.entry("finish") {
            Some(finish) => self.instance.call(finish, [state])?,
            None if self.mode == Mode::Fold => state,
            None => return Ok(None),
        };
        let write_as = if self.mode == Mode::Scan { WriteAs::Items } else { self.write_as };
        Ok(Some((result, write_as)))
    }

    /// Takes the state of a `fold`, as it is after the latest event.
    pub fn take_state(&mut self) -> Option<Value> {
        self.discard_checkpoint();
        self.state.take()
    }

    #[inline]
    fn write_and_release(&mut self, result: Value, write_as: WriteAs, output: &mut Output) -> Result<(), Problem> {
        let mut store = self.instance.store();
        let outcome = output.write(store.view(&result), write_as);
        store.release(result);
        outcome
    }

    /// Advances the state by one event. The results of a scan go to `output`, or are dropped if there is none. If the
    /// step or the writing fails, no state is left.
    #[inline(always)]
    fn step(&mut self, value: Value, output: Option<&mut Output>) -> Result<(), Problem> {
        let state = self.state.take().expect("no event follows the loss of the state");
        let result = self.instance.call(self.event_entry(), [state, value])?;
        if self.mode == Mode::Fold {
            self.state = Some(result);
            return Ok(());
        }

        let mut store = self.instance.store();
        let (state, results) = store.split_pair(result);
        let outcome = match output {
            Some(output) => output.write(store.view(&results), WriteAs::Items),
            None => Ok(()),
        };
        store.release(results);
        match outcome {
            Ok(()) => self.state = Some(state),
            Err(_) => store.release(state),
        }
        outcome
    }
}
