//! The program, driven as its mode says.
//!
//! A step owns its state, so that it can update it in place, and a step that fails takes the state
//! with it. To skip failures, a second reference to an earlier state is kept, with the events
//! since: the language is pure, so replaying them gives the state back. The first step after such
//! a checkpoint copies what it updates, so one is taken only after as many bytes as the heap has.

use std::sync::Arc;

use rekind_runtime::host::{Instance, Value};
use rekind_runtime::image::Image;
use rekind_runtime::json::{self, ReadError};
use rekind_runtime::{Engine, Type, TypeId};

use crate::csv::Cells;
use crate::header::Header;
use crate::output::{Output, Style};
use crate::problem::{Cause, Problem};
use crate::{Mode, Options};

const MIN_LOG_BYTES: usize = 1 << 20;

/// An event as it stands in the input.
#[derive(Clone, Copy)]
pub struct Event<'a> {
    pub text: &'a str,
    /// The header and the cells, if it is a row.
    pub row: Option<(&'a Arc<Header>, &'a Cells)>,
}

impl Event<'_> {
    pub fn read(self, instance: &mut Instance, of: TypeId) -> Result<Value, ReadError> {
        match self.row {
            Some((header, cells)) => header.columns.read_row(&mut instance.store(), of, cells.of(self.text)),
            None => instance.store().read_json(of, self.text),
        }
    }
}

struct Checkpoint {
    state: Value,
    /// The events since, one after another, and where each ends. All have the same header.
    log: String,
    ends: Vec<usize>,
    header: Option<Arc<Header>>,
}

pub struct Machine {
    pub instance: Instance,
    pub event_type: TypeId,
    mode: Mode,
    flatten: bool,
    skip_errors: bool,
    entry: usize,
    state: Option<Value>,
    checkpoint: Option<Checkpoint>,
}

fn entry(image: &Image, name: &str) -> Option<usize> {
    image.entries.iter().rposition(|entry| entry.name == name)
}

/// The entry that takes an event, and the type of that.
pub fn event_entry(image: &Image, mode: Mode) -> (usize, TypeId) {
    let index = entry(image, if matches!(mode, Mode::Map | Mode::Filter) { "main" } else { "step" });
    let index = index.expect("the program was compiled for this mode");
    (index, *image.entries[index].parameters.last().expect("the entry takes an event"))
}

/// Fails if the program reads or writes what has no form in JSON.
pub fn check_types(image: &Image, options: &Options) -> Result<(), Problem> {
    let (types, (step, event)) = (&image.types, event_entry(image, options.mode));
    let finish = entry(image, "finish").map(|index| image.entries[index].result);
    let result = match (options.mode, types.get(image.entries[step].result)) {
        (Mode::Scan, Type::Tuple(parts)) => parts[1],
        (Mode::Fold, _) => finish.unwrap_or(image.entries[step].result),
        _ => image.entries[step].result,
    };
    let refuse = |message: String| Err(Problem::new(Cause::Program, message));
    let is_sequence =
        matches!(types.get(result), Type::List(_) | Type::Array(_)) || types.option_item(result).is_some();
    if types.contains_function(event) {
        refuse(format!("a function cannot be read, and the program's events are {}", types.describe(event)))
    } else if types.contains_function(result) {
        refuse(format!("a function cannot be written, and the program's results are {}", types.describe(result)))
    } else if options.flatten && !is_sequence {
        refuse(format!("`--flatten` needs an Option or a List, but the program gives {}", types.describe(result)))
    } else {
        Ok(())
    }
}

impl Machine {
    pub fn new(engine: &Arc<dyn Engine>, options: &Options) -> Result<Self, Problem> {
        let (entry, event_type) = event_entry(engine.image(), options.mode);
        let &Options { mode, flatten, skip_errors, .. } = options;
        let instance = Instance::new(engine.clone(), options.limits)?;
        Ok(Self { instance, event_type, mode, flatten, skip_errors, entry, state: None, checkpoint: None })
    }

    /// Evaluates the program's definitions, and the first state if it has one.
    pub fn start(&mut self) -> Result<(), Problem> {
        self.instance.initialize()?;
        if matches!(self.mode, Mode::Fold | Mode::Scan) {
            let init = self.instance.entry("init").expect("the program was compiled for this mode");
            self.state = Some(self.instance.call(init, [])?);
        }
        Ok(())
    }

    /// Whether a failure has taken the state for good.
    pub fn is_stuck(&self) -> bool {
        matches!(self.mode, Mode::Fold | Mode::Scan) && self.state.is_none()
    }

    /// Runs the program on `value`, which was read from `event`. A failure writes nothing.
    #[inline(always)]
    pub fn handle(&mut self, value: Value, event: Event, output: &mut Output) -> Result<(), Problem> {
        match self.mode {
            Mode::Map => {
                let result = self.instance.call(self.entry, [value])?;
                self.emit(result, self.flatten, output)
            }
            Mode::Filter => match self.instance.call(self.entry, [value])?.as_bool() {
                Some(true) => self.pass(event, output),
                _ => Ok(()),
            },
            Mode::Fold | Mode::Scan if self.skip_errors => self.guarded_step(value, event, output),
            Mode::Fold | Mode::Scan => self.step(value, Some(output)),
        }
    }

    #[inline]
    fn emit(&mut self, result: Value, flatten: bool, output: &mut Output) -> Result<(), Problem> {
        let mut store = self.instance.store();
        let written = output.results(store.view(&result), flatten);
        store.release(result);
        written
    }

    /// Writes an event as it came, or as close to that as the output's format allows.
    fn pass(&mut self, event: Event, output: &mut Output) -> Result<(), Problem> {
        match (event.row, output.layout.style, &output.layout.heading) {
            (None, Some(Style::JsonLines), _) if memchr::memchr2(b'\n', b'\r', event.text.as_bytes()).is_some() => {
                output.line(&json::compact(event.text));
            }
            (None, Some(Style::JsonLines), _) => output.line(event.text),
            (Some((header, _)), Some(Style::Delimited(delimiter)), Some(heading))
                if delimiter == header.dialect.delimiter && heading.names == header.columns.names() =>
            {
                output.line(event.text);
            }
            _ => {
                let whole =
                    event.read(&mut self.instance, TypeId::JSON).map_err(|it| Problem::unread(it, event.text))?;
                return self.emit(whole, false, output);
            }
        }
        Ok(())
    }

    /// A failure leaves no state.
    #[inline(always)]
    fn step(&mut self, value: Value, output: Option<&mut Output>) -> Result<(), Problem> {
        let state = self.state.take().expect("no event follows the loss of the state");
        let result = self.instance.call(self.entry, [state, value])?;
        if self.mode == Mode::Fold {
            self.state = Some(result);
            return Ok(());
        }
        let mut store = self.instance.store();
        let (state, results) = store.split_pair(result);
        let written = output.map_or(Ok(()), |output| output.results(store.view(&results), true));
        store.release(results);
        match written {
            Ok(()) => self.state = Some(state),
            Err(_) => store.release(state),
        }
        written
    }

    fn guarded_step(&mut self, value: Value, event: Event, output: &mut Output) -> Result<(), Problem> {
        let header = event.row.map(|row| row.0);
        let longest = self.instance.heap_bytes().max(MIN_LOG_BYTES);
        let is_current = |it: &Checkpoint| it.log.len() + it.ends.len() * 8 < longest && it.header.as_ref() == header;
        if !self.checkpoint.as_ref().is_some_and(is_current) {
            let mut store = self.instance.store();
            let state = store.duplicate(self.state.as_ref().expect("no event follows the loss of the state"));
            let new = Checkpoint { state, log: String::new(), ends: Vec::new(), header: header.cloned() };
            if let Some(old) = self.checkpoint.replace(new) {
                store.release(old.state);
            }
        }
        if let Err(problem) = self.step(value, Some(output)) {
            return self.replay().and(Err(problem));
        }
        let checkpoint = self.checkpoint.as_mut().expect("one was just taken");
        checkpoint.log.push_str(event.text);
        checkpoint.ends.push(checkpoint.log.len());
        Ok(())
    }

    /// Gets the state back, and uses the checkpoint up.
    fn replay(&mut self) -> Result<(), Problem> {
        let Checkpoint { state, log, ends, header } = self.checkpoint.take().expect("a guarded step has one");
        let (mut cells, mut start) = (Cells::default(), 0);
        self.state = Some(state);
        for end in ends {
            let text = &log[std::mem::replace(&mut start, end)..end];
            if let Some(header) = &header {
                cells.split(header.dialect, text.as_bytes(), true);
            }
            let event = Event { text, row: header.as_ref().map(|header| (header, &cells)) };
            let value = event.read(&mut self.instance, self.event_type).inspect_err(|_| self.state = None);
            self.step(value.map_err(|error| Problem::unread(error, text))?, None)?;
        }
        Ok(())
    }

    /// Writes what the program gives once the input has ended.
    pub fn finish(&mut self, output: &mut Output) -> Result<(), Problem> {
        let Some(state) = self.state.take() else { return Ok(()) };
        if let Some(checkpoint) = self.checkpoint.take() {
            self.instance.store().release(checkpoint.state);
        }
        let result = match self.instance.entry("finish") {
            Some(finish) => self.instance.call(finish, [state])?,
            None if self.mode == Mode::Fold => state,
            None => return Ok(()),
        };
        self.emit(result, self.flatten || self.mode == Mode::Scan, output)
    }
}
