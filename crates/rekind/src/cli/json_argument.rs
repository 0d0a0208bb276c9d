//! Reports JSON from the command line that cannot be read.

use rekind_frontend::Source;
use rekind_runtime::json::ReadError;

use super::exit::{EarlyExit, ExitStatus};
use crate::driver::SiteTable;
use crate::{Diagnostic, codes};

/// The JSON of a positional argument or of an `--argjson`.
pub struct JsonArgument<'a> {
    /// The words by which the message calls the argument, such as `argument 1`.
    pub subject: String,
    /// The name under which the JSON is shown.
    pub source_name: String,
    pub json: &'a str,
}

impl JsonArgument<'_> {
    /// Reports why the JSON could not be read, and points at the place in it. `help` replaces the reader's own.
    pub fn explain_error(&self, error: ReadError, mut help: Option<String>, sites: &SiteTable) -> EarlyExit {
        let subject = &self.subject;
        let mut diagnostic = match error {
            ReadError::Fault(fault) => return sites.error_at_main(fault).into(),
            ReadError::Mismatch(mismatch) => {
                let diagnostic = Diagnostic::error(codes::INPUT_MISMATCH, format!("{subject}: {mismatch}"));
                let mut diagnostic = self.point_at(mismatch.offset, diagnostic);
                if let Some(site) = mismatch.site {
                    diagnostic = diagnostic.with_span(&sites.sources, sites.span(site), "asked for here");
                }
                help = help.or_else(|| mismatch.help());
                diagnostic
            }
            ReadError::Malformed(malformed) => {
                let message = format!("{subject} is malformed JSON: {}", malformed.problem);
                self.point_at(malformed.offset, Diagnostic::error(codes::INPUT_MALFORMED, message))
            }
        };
        if let Some(help) = help {
            diagnostic = diagnostic.with_help(help);
        }
        EarlyExit::new(ExitStatus::BadInput, diagnostic)
    }

    /// Adds the character at `offset` in the JSON to the places of a diagnostic.
    fn point_at(&self, offset: usize, diagnostic: Diagnostic) -> Diagnostic {
        diagnostic.with_range(Source::new(self.source_name.as_str(), self.json), offset..offset + 1, "")
    }
}
