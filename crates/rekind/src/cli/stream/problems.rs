//! Turns the problems of a stream into diagnostics and exit statuses.
//!
//! Input that does not fit gets a help that has been tried on it. The `advisor` chooses that help. Where no other
//! `invocation` serves, it has `search` try the `edits` for what is wrong, each on a `draft` of the source. Most edits
//! `rewrite` the `mentions` of one field, which are found in the program's `outline`.

mod advisor;
mod draft;
mod edits;
mod invocation;
mod mentions;
mod outline;
mod rewrite;
mod search;

use rekind_frontend::Severity;
use rekind_runtime::{Failure, Site};
use rekind_stream::{Cause, Problem};

pub use self::advisor::Advisor;
use crate::cli::exit::{EarlyExit, ExitStatus};
use crate::driver::SiteTable;
use crate::{Diagnostic, codes};

/// The caption of the place in the program that asked for a field of an event.
const ASKED_HERE: &str = "the program asks for it here";

/// Reports a skipped event with the diagnostic that would otherwise have ended the run, but as a warning.
pub fn skipped_event_warning(problem: Problem, sites: &SiteTable) -> Diagnostic {
    let mut diagnostics = exit_for_problem(problem, sites).diagnostics;
    let mut diagnostic = diagnostics.pop().expect("a problem with an event has one diagnostic");
    diagnostic.severity = Severity::Warning;
    diagnostic.message = format!("skipped {}", diagnostic.message);
    diagnostic
}

/// Chooses the exit status and the diagnostic for a problem that ends the run.
pub fn exit_for_problem(problem: Problem, sites: &SiteTable) -> EarlyExit {
    let message = problem.to_string();
    let site = problem.site.unwrap_or(Site::CALLER);

    let (status, code) = match &problem.cause {
        Cause::OutputClosed => return EarlyExit::silent(ExitStatus::Success),
        Cause::Runtime(fault) => {
            // This is an ordinary run-time error, except that its message also says which event caused it.
            let mut error = sites.error_at_site(&Failure { fault: fault.clone(), site });
            error.diagnostics[0].message = message;
            return error.into();
        }
        Cause::UnsupportedType => (ExitStatus::CompileError, codes::NOT_DATA),
        Cause::Io => (ExitStatus::Usage, codes::FILE),
        Cause::Unwritable => (ExitStatus::RuntimeError, codes::UNWRITABLE_RESULT),
        Cause::Mismatch => (ExitStatus::BadInput, codes::INPUT_MISMATCH),
        Cause::Malformed => (ExitStatus::BadInput, codes::INPUT_MALFORMED),
    };

    let mut diagnostic = Diagnostic::error(code, message);
    diagnostic.notes = problem.notes;
    let diagnostic = match problem.cause {
        Cause::Mismatch | Cause::Malformed if problem.site.is_some() => {
            diagnostic.with_span(&sites.sources, sites.span(site), ASKED_HERE)
        }
        Cause::Mismatch | Cause::UnsupportedType => diagnostic.with_span(&sites.sources, sites.span(site), ""),
        _ => diagnostic,
    };
    EarlyExit::new(status, diagnostic)
}
