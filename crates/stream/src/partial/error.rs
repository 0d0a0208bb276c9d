//! Why a state could not be read.

use rekind_runtime::Fault;
use rekind_runtime::json::{self, Malformed, ReadError};

use crate::problem::{Cause, Problem};

#[derive(Debug)]
pub enum StateError {
    /// The state is not JSON.
    Malformed(Malformed),
    /// What starts at `offset` is not a part of any state of the program's type.
    Mismatch { offset: usize, message: String },
    /// A limit was reached.
    Fault(Fault),
}

impl StateError {
    pub fn mismatch(offset: usize, message: impl Into<String>) -> Self {
        Self::Mismatch { offset, message: message.into() }
    }

    /// Says in a mismatch that it lies at the end of this path, as in `totals.red[2]`.
    pub fn at_path(mut self, path: &str) -> Self {
        if let Self::Mismatch { message, .. } = &mut self
            && !path.is_empty()
        {
            *message = format!("at `{path}`: {message}");
        }
        self
    }

    /// Returns the offset in the state at which the error was found.
    pub fn offset(&self) -> usize {
        match *self {
            Self::Malformed(Malformed { offset, .. }) | Self::Mismatch { offset, .. } => offset,
            Self::Fault(_) => 0,
        }
    }

    /// Describes the error, which is in the state `text`.
    pub fn to_problem(&self, text: &str) -> Problem {
        match self {
            Self::Malformed(malformed) => {
                Problem::malformed(format!("malformed state: {}", malformed.describe_in(text)))
            }
            Self::Mismatch { message, .. } => {
                Problem::new(Cause::Mismatch, format!("the state does not fit the program: {message}"))
            }
            Self::Fault(fault) => fault.clone().into(),
        }
    }
}

impl From<Fault> for StateError {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

/// This drops the details of a mismatch. It serves to read a state again, when only a limit can stop that.
impl From<StateError> for ReadError {
    fn from(error: StateError) -> Self {
        match error {
            StateError::Malformed(malformed) => Self::Malformed(malformed),
            StateError::Mismatch { offset, .. } => {
                Self::Malformed(Malformed { offset, problem: json::Problem::Expected("a state of the program") })
            }
            StateError::Fault(fault) => Self::Fault(fault),
        }
    }
}
