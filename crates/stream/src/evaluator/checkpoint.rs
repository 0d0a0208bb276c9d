//! Restores the state of a `fold` or a `scan` after a step has failed, so that the event can be skipped.
//!
//! A step owns its state, so that it can update it in place, and a step that fails takes the state with it. A
//! checkpoint is a second reference to an earlier state, with a log of the events since. The language is pure, so
//! replaying those events gives the lost state back.
//!
//! ```text
//! event   state afterwards                      checkpoint afterwards
//! a       s1 = step s0 a                        s0, with the log a
//! b       s2 = step s1 b                        s0, with the log a b
//! c       fails; s2 = step (step s0 a) b        none
//! d       s3 = step s2 d                        s2, with the log d
//! ```
//!
//! The first step after a checkpoint finds the state shared, so it copies what it updates. To bound the cost of that,
//! a checkpoint is renewed only once its log is as large as the heap.

use std::sync::Arc;

use rekind_runtime::host::Value;
use rekind_runtime::json::DecimalSeparator;

use super::{Evaluator, Event, EventSyntax};
use crate::csv::{Cells, Header, SplitRow};
use crate::output::Output;
use crate::problem::Problem;

/// The size that a log may reach however small the heap is.
const MIN_LOG_BYTES: usize = 1 << 20;

/// An earlier state of the program, and the events that have succeeded since.
pub struct Checkpoint {
    state: Value,
    /// The text of the events, one directly after another.
    log: String,
    /// The offset in `log` at which each event ends.
    event_ends: Vec<usize>,
    syntax: LogSyntax,
}

/// The syntax that all the events of a log share. It is an [`EventSyntax`] without the cells of any one row.
enum LogSyntax {
    Json,
    Rows(Arc<Header>),
    Lines(Option<DecimalSeparator>),
    States,
}

impl LogSyntax {
    fn of(syntax: EventSyntax) -> Self {
        match syntax {
            EventSyntax::Json => Self::Json,
            EventSyntax::Row(row) => Self::Rows(row.header.clone()),
            EventSyntax::Line(decimal_mark) => Self::Lines(decimal_mark),
            EventSyntax::State => Self::States,
        }
    }

    #[inline]
    fn includes(&self, syntax: EventSyntax) -> bool {
        match (self, syntax) {
            (Self::Json, EventSyntax::Json) | (Self::States, EventSyntax::State) => true,
            (Self::Rows(header), EventSyntax::Row(row)) => header == row.header,
            (Self::Lines(logged_mark), EventSyntax::Line(decimal_mark)) => *logged_mark == decimal_mark,
            _ => false,
        }
    }

    /// Returns the event that was logged with this text. A row is split into `cells`.
    fn event<'a>(&'a self, text: &'a str, cells: &'a mut Cells) -> Event<'a> {
        let syntax = match self {
            Self::Json => EventSyntax::Json,
            Self::Rows(header) => EventSyntax::Row(SplitRow::split_again(header, cells, text)),
            Self::Lines(decimal_mark) => EventSyntax::Line(*decimal_mark),
            Self::States => EventSyntax::State,
        };
        Event { text, syntax }
    }
}

impl Checkpoint {
    #[inline]
    fn log_bytes(&self) -> usize {
        self.log.len() + self.event_ends.len() * size_of::<usize>()
    }

    #[inline]
    fn append(&mut self, event: Event) {
        self.log.push_str(event.text);
        self.event_ends.push(self.log.len());
    }
}

impl Evaluator {
    /// Advances the state by one event. If that fails, the state is restored to what it was before the event.
    pub(super) fn step_with_checkpoint(
        &mut self,
        value: Value,
        event: Event,
        output: &mut Output,
    ) -> Result<(), Problem> {
        if !self.can_log_event(event.syntax) {
            self.take_checkpoint(LogSyntax::of(event.syntax));
        }
        if let Err(problem) = self.step(value, Some(output)) {
            // The events of the log have been traced once already.
            let trace_sink = self.instance.replace_trace_sink(None);
            let restored = self.restore_state();
            self.instance.replace_trace_sink(trace_sink);
            restored?;
            return Err(problem);
        }
        self.checkpoint.as_mut().expect("there is a checkpoint before each step").append(event);
        Ok(())
    }

    /// Whether there is a checkpoint whose log can take another event with this syntax.
    #[inline]
    fn can_log_event(&self, syntax: EventSyntax) -> bool {
        let Some(checkpoint) = &self.checkpoint else { return false };
        let max_log_bytes = self.instance.heap_bytes().max(MIN_LOG_BYTES);
        checkpoint.log_bytes() < max_log_bytes && checkpoint.syntax.includes(syntax)
    }

    /// Replaces the checkpoint with one of the current state.
    fn take_checkpoint(&mut self, syntax: LogSyntax) {
        let current_state = self.state.as_ref().expect("no event follows the loss of the state");
        let state = self.instance.store().duplicate(current_state);
        self.discard_checkpoint();
        self.checkpoint = Some(Checkpoint { state, log: String::new(), event_ends: Vec::new(), syntax });
    }

    pub(super) fn discard_checkpoint(&mut self) {
        if let Some(checkpoint) = self.checkpoint.take() {
            self.instance.store().release(checkpoint.state);
        }
    }

    /// Replays the log from the checkpoint, which this uses up. Nothing is written, since the results of those events
    /// have been written already. If the replay fails too, as it may at a limit, the state is lost.
    fn restore_state(&mut self) -> Result<(), Problem> {
        let Checkpoint { state, log, event_ends, syntax } =
            self.checkpoint.take().expect("there is a checkpoint before each step");
        self.state = Some(state);

        let mut cells = Cells::default();
        let mut start = 0;
        for end in event_ends {
            let text = &log[start..end];
            start = end;
            match syntax.event(text, &mut cells).read(&mut self.instance, self.event_type) {
                Ok(value) => self.step(value, None)?,
                Err(error) => {
                    self.state = None;
                    return Err(Problem::from_read_error(error, text));
                }
            }
        }
        Ok(())
    }
}
