//! The reasons why no machine code is made.

use std::fmt;

/// The reason why a program cannot be compiled to machine code.
#[derive(Debug)]
pub enum Error {
    /// No program can be, so the caller may want to use the VM.
    Unavailable(Unavailable),
    /// Compiling this program has failed, for the reason that the text gives.
    Failed(String),
}

/// The reason why a process cannot run any generated code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unavailable {
    /// This crate generates no code for the processor and its operating system.
    Machine,
    /// The system refuses to make memory executable, as `PR_SET_MDWE`, seccomp and SELinux can.
    ExecutableMemory,
}

impl Error {
    #[cfg(has_jit)]
    pub(crate) fn new(cause: impl fmt::Display) -> Self {
        Self::Failed(cause.to_string())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unavailable(reason) => reason.fmt(f),
            Self::Failed(cause) => f.write_str(cause),
        }
    }
}

impl std::error::Error for Error {}

impl fmt::Display for Unavailable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Machine => "the JIT does not support this machine",
            Self::ExecutableMemory => "the system does not let memory be made executable",
        })
    }
}
