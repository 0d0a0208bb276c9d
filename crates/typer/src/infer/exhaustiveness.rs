//! Running the coverage check on a `match` or an irrefutable pattern, and reporting what it finds.

use rekind_frontend::{Diagnostic, Span};

use super::Checker;
use crate::codes;
use crate::coverage::{self, ArmPattern, Coverage};
use crate::tree::{Arm, PatternId, PatternKind};

/// A form whose pattern must match every value.
#[derive(Clone, Copy)]
pub enum BindingForm {
    Parameter,
    Let,
}

impl Checker<'_> {
    /// Reports a missed case at `span`, and warns of each arm that cannot be reached.
    pub(super) fn check_match_coverage(&mut self, arms: &[Arm], span: Span) {
        let patterns: Vec<ArmPattern> =
            arms.iter().map(|arm| ArmPattern { pattern: arm.pattern, has_guard: arm.guard.is_some() }).collect();
        let Some(Coverage { missed, unreachable }) = self.compute_coverage(&patterns, span) else { return };
        if let Some(witness) = missed {
            let message = format!("this `match` misses `{witness}`");
            let mut diagnostic = Diagnostic::error(codes::MISSED_CASE, span, message);
            if patterns.iter().any(|arm| arm.has_guard) {
                diagnostic = diagnostic.note("an arm with a guard covers nothing, since the guard may be false");
            }
            self.emit(diagnostic.help(format!("add an arm: `| {witness} -> …`")));
        }
        for index in unreachable {
            let pattern_span = self.tree[arms[index].pattern].span;
            let warning = Diagnostic::warning(codes::UNREACHABLE_ARM, pattern_span, "this arm is never reached");
            self.emit(warning.primary_text("the arms above match all that it does"));
        }
    }

    /// Reports a pattern that does not match every value of its type.
    pub(super) fn check_pattern_cannot_fail(&mut self, pattern: PatternId, form: BindingForm) {
        if matches!(self.tree[pattern].kind, PatternKind::Any | PatternKind::Bind(_, None)) {
            return;
        }
        let span = self.tree[pattern].span;
        let coverage = self.compute_coverage(&[ArmPattern { pattern, has_guard: false }], span);
        let Some(Coverage { missed: Some(witness), .. }) = coverage else { return };
        let owner = match form {
            BindingForm::Parameter => "this parameter",
            BindingForm::Let => "this `let`",
        };
        let message = format!("the pattern of {owner} can fail: it does not match `{witness}`");
        let help = "bind a name here, and use `match` with an arm for each case";
        self.emit(Diagnostic::error(codes::REFUTABLE_PATTERN, span, message).help(help));
    }

    /// Returns `None` if an earlier error makes the check pointless, or if it takes too long, which is then reported.
    fn compute_coverage(&mut self, arms: &[ArmPattern], span: Span) -> Option<Coverage> {
        if self.module().may_lack_declarations || self.has_stopped || self.store.is_exhausted() || arms.is_empty() {
            return None;
        }
        let coverage = coverage::check(&self.program.names, &self.store, &self.tree, arms);
        if coverage.is_none() {
            let million_steps = coverage::MAX_STEPS / 1_000_000;
            let diagnostic =
                Diagnostic::error(codes::MATCH_TOO_COMPLEX, span, "these patterns are too complex to check")
                    .note(format!("checking that no case is missed may take {million_steps} million steps"))
                    .help("match on one part of the value at a time");
            self.emit(diagnostic);
            self.has_stopped = true;
        }
        coverage
    }
}
