//! The way back from a run-time failure to its place in the source.

use rekind_frontend::{Sources, Span};
use rekind_runtime::{Failure, Fault, Site};

use super::ParsedProgram;
use crate::Error;

/// The source location of each [`Site`] of a compiled program.
#[derive(Clone)]
pub struct SiteTable {
    pub sources: Sources,
    /// The spans, indexed by site. The span of [`Site::CALLER`] is that of `main`.
    spans: Vec<Span>,
}

impl SiteTable {
    pub fn new(parsed: &ParsedProgram, spans: Vec<Span>) -> SiteTable {
        SiteTable { sources: parsed.program.sources.clone(), spans }
    }

    pub fn span(&self, site: Site) -> Span {
        self.spans[site.0 as usize]
    }

    pub fn spans(&self) -> &[Span] {
        &self.spans
    }

    /// Returns the span of `main`, which is where an error points if it has no site of its own.
    pub fn main_span(&self) -> Span {
        self.span(Site::CALLER)
    }

    /// Makes errors without a site of their own point at `span`, in place of a `main` that the user did not write.
    pub fn set_main_span(&mut self, span: Span) {
        self.spans[Site::CALLER.0 as usize] = span;
    }

    /// Reports a failure of the program's code at its site.
    pub fn error_at_site(&self, failure: &Failure) -> Error {
        Error::from_fault(&failure.fault, &self.sources, self.span(failure.site))
    }

    /// Reports a fault that happened while none of the program's code was running, such as running out of memory while
    /// an argument is built.
    pub fn error_at_main(&self, fault: Fault) -> Error {
        Error::from_fault(&fault, &self.sources, self.main_span())
    }
}
