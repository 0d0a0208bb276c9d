//! Records that disagree. A message names only the labels in dispute, and shows the place on each side.

use rekind_frontend::Diagnostic;
use rekind_frontend::syntax::BinaryOp;

use super::{Context, Report};
use crate::codes;
use crate::types::{Conflict, Denial, Failure, Label, Origin, Role, Side, Type};
use rekind_spelling::{NameKind, nearest};

/// The most labels that one message lists.
const MAX_LISTED: usize = 5;

impl Report<'_> {
    pub(super) fn conflicts(
        &mut self,
        failure: &Failure,
        expected: Type,
        actual: Type,
        conflicts: &[Conflict],
    ) -> Diagnostic {
        let first = *conflicts.iter().find(|it| it.holder == Side::Expected).unwrap_or(&conflicts[0]);
        let record = self.path(failure).map_or("this record".into(), |path| format!("the record in `{path}`"));
        let record = match self.site.context {
            Context::Pattern(_) | Context::Operation(..) | Context::Host(_) => record.replace("this", "the"),
            _ => record,
        };
        let (field, denied_at) = match (first.field, first.denial) {
            (Err(variable), _) | (_, Denial::NotPromised(variable)) => return self.unpromised(first, variable),
            (Ok(field), Denial::Closed(origin) | Denial::Absent(origin)) => (field, origin),
        };
        let label = self.store.written(first.label);

        // A record against its own extension is a difference, and no contradiction.
        let is_contradiction = !self.is_symmetric() && !self.have_one_base(expected, actual);
        let error = |code, message| Diagnostic::error(code, self.site.span, message);
        let diagnostic = match (first.holder, first.denial, self.role(denied_at)) {
            (Side::Expected, Denial::Absent(_), Some(Role::Removed)) if is_contradiction => {
                error(codes::REMOVED_FIELD, format!("the field `{label}` is needed after it was removed"))
                    .help(format!("use `{label}` before removing it, or keep the record from before"))
            }
            (Side::Expected, Denial::Absent(_), Some(Role::Added)) if is_contradiction => {
                error(codes::PRESENT_AND_ABSENT, format!("one record must both have and lack the field `{label}`"))
                    .note("extending a record makes a new one, and leaves the original without the field")
                    .help(format!("use the extended record, or change the field with `{{r with {label} = …}}`"))
            }
            (Side::Actual, Denial::Absent(_), Some(Role::Added)) if is_contradiction => {
                error(codes::DUPLICATE_FIELD, format!("{record} already has the field `{label}`, which is added to it"))
                    .help(format!(
                        "change an existing field with `with`: `{{r with {label} = …}}`, or `:=` for another type"
                    ))
            }
            _ => return self.difference(&record, expected, actual, conflicts),
        };
        let diagnostic = self.origin(diagnostic, field.origin, first.label);
        let diagnostic = match self.store.reason(denied_at) {
            Some((span, Role::Added)) if first.holder == Side::Actual => {
                diagnostic.also(span, format!("`{label}` is added again here"))
            }
            _ => self.origin(diagnostic, denied_at, first.label),
        };
        let diagnostic = match denied_at == field.origin {
            true => diagnostic.note("the record goes through that one operation twice"),
            false => diagnostic,
        };
        let others = conflicts.iter().filter(|it| it.label != first.label).map(|it| it.label).collect::<Vec<_>>();
        let diagnostic = match others.is_empty() {
            true => diagnostic,
            false => diagnostic.note(format!("the records also disagree on {}", self.listed(&others))),
        };
        match self.site.context {
            Context::Argument { .. } => diagnostic.label("the record is passed on here"),
            _ => diagnostic,
        }
    }

    /// Missing and extra fields, seen from the actual record.
    fn difference(&mut self, record: &str, expected: Type, actual: Type, conflicts: &[Conflict]) -> Diagnostic {
        let labels = |side| conflicts.iter().filter(|it| it.holder == side).map(|it| it.label).collect::<Vec<_>>();
        let (missing, extra) = (labels(Side::Expected), labels(Side::Actual));
        let noun = |labels: &[Label]| if labels.len() == 1 { "field" } else { "fields" };
        let lacks = format!("is missing the {} {}", noun(&missing), self.listed(&missing));
        let has = format!("has the extra {} {}", noun(&extra), self.listed(&extra));
        let (code, message) = match (missing.is_empty(), extra.is_empty()) {
            (false, true) => (codes::MISSING_FIELD, format!("{record} {lacks}")),
            (false, false) => (codes::MISSING_FIELD, format!("{record} {lacks}, and {has}")),
            (true, _) => (codes::EXTRA_FIELD, format!("{record} {has}")),
        };
        let mut diagnostic = Diagnostic::error(code, self.site.span, message);
        for conflict in conflicts.iter().take(MAX_LISTED) {
            if let Ok(field) = conflict.field {
                diagnostic = self.origin(diagnostic, field.origin, conflict.label);
            }
            diagnostic = match conflict.denial {
                Denial::Absent(origin) => self.origin(diagnostic, origin, conflict.label),
                Denial::Closed(origin) => self.closed_origin(diagnostic, origin, conflict),
                Denial::NotPromised(_) => diagnostic,
            };
        }
        if self.is_symmetric() {
            diagnostic = diagnostic.note(match self.site.context {
                Context::Sibling(noun, _) => format!("each {noun} must have the same fields as the first"),
                _ => "both sides must have the same fields".into(),
            });
        } else if self.have_one_base(expected, actual) {
            diagnostic =
                diagnostic.note("the record must keep its type here, as the state of a fold or a recursion does");
        }
        if let Some(&label) = missing.first() {
            let wanted = self.store.known_fields(expected);
            let is_wanted = |label| wanted.binary_search_by(|it| self.store.compare_labels(it.0, label)).is_ok();
            let held: Vec<Label> = self.store.known_fields(actual).into_iter().map(|field| field.0).collect();
            let spare = held.iter().filter(|&&label| !is_wanted(label)).map(|&label| self.store.written(label));
            let label = self.store.written(label);
            match nearest(NameKind::Source, label, spare) {
                Some(near) => diagnostic = diagnostic.help(format!("did you mean `{near}`? The record has that field")),
                None if (1..=MAX_LISTED).contains(&held.len()) && extra.is_empty() && !self.is_symmetric() => {
                    diagnostic = diagnostic.note(format!("it has only {}", self.listed(&held)))
                }
                None => {}
            }
            if let Context::Operation(_, Role::Updated | Role::Removed) = self.site.context
                && self.is_in_update()
            {
                diagnostic = diagnostic
                    .help(format!("`with` changes a field that is there; add one with `{{...r, {label} = …}}`"));
            }
        } else if conflicts
            .iter()
            .any(|it| matches!(it.denial, Denial::Closed(origin) if self.role(origin) == Some(Role::Matched)))
        {
            diagnostic = diagnostic.help("end the pattern with `...` to allow other fields: `{a, ...}`");
        }
        diagnostic
    }

    /// Whether the label at this site is followed by `=` or `:=`.
    fn is_in_update(&self) -> bool {
        let after = self.program.sources[self.site.span.file].text[self.site.span.end as usize..].trim_start();
        after.starts_with(":=") || after.starts_with('=') && !after.starts_with("==")
    }

    fn unpromised(&mut self, conflict: Conflict, variable: Type) -> Diagnostic {
        let (name, label) = (self.rigid_name(variable).unwrap_or("_"), self.store.written(conflict.label));
        let (verb, kind, origin) = match (conflict.field, conflict.denial) {
            (Ok(field), _) => {
                ("has", format!("{label}: {}", self.notation.type_text(self.store, field.ty)), field.origin)
            }
            (_, Denial::Absent(origin) | Denial::Closed(origin)) => ("lacks", format!("|| {label}"), origin),
            _ => ("lacks", format!("|| {label}"), Origin::default()),
        };
        let message = format!("the signature does not say that `{name}` {verb} the field `{label}`");
        let diagnostic =
            self.origin(Diagnostic::error(codes::UNPROMISED_FIELD, self.site.span, message), origin, conflict.label);
        diagnostic.help(format!("add it to the kind: `where {name} :: {{{{{kind}}}}}`"))
    }

    /// Two records agree on their labels, and not on the type of the field at `path`.
    pub(super) fn field_mismatch(&mut self, failure: &Failure, path: &str, inner: (Type, Type)) -> Diagnostic {
        let (wanted, found) = (self.show(inner.0), self.show(inner.1));
        let (label, asked, given) = failure.path[0];
        if let Context::Operation(_, Role::Added) = self.site.context {
            let message = format!("the absent field `{path}` is {found} elsewhere, and {wanted} here");
            let diagnostic = Diagnostic::error(codes::MISMATCH, self.site.span, message);
            return self
                .origin(diagnostic, given, label)
                .note("under `--strict`, a label keeps one type even while it is absent");
        }
        let message = match self.site.context {
            Context::Argument { function, .. } if let Some(name) = self.name_of(function) => {
                format!("the field `{path}` has {found} where {name} expects {wanted}")
            }
            Context::Sibling(noun, _) => {
                format!("the field `{path}` has {found} in this {noun}, but {wanted} in the first")
            }
            _ => format!("the field `{path}` has {found} where {wanted} is expected"),
        };
        let mut diagnostic = Diagnostic::error(codes::MISMATCH, self.site.span, message);
        for (origin, shown) in [(given, found), (asked, wanted)] {
            if let Some((span, _)) = self.store.reason(origin) {
                diagnostic = diagnostic.also(span, format!("with {shown} here"));
            }
        }
        diagnostic
    }

    pub(super) fn not_a_record(&mut self, (expected, actual): (Type, Type)) -> Diagnostic {
        let found = self.show(actual);
        let message = match (self.site.context, self.store.known_fields(expected).first()) {
            (Context::Pattern(_), _) => format!("this pattern matches a record, but the value is {found}"),
            (Context::Argument { function, .. }, _) if let Some(name) = self.name_of(function) => {
                format!("{name} expects a record, but is given {found}")
            }
            (Context::Alias(name), _) => format!("`{name}` needs a record type, but is given {found}"),
            (Context::Operation(..), Some(&(label, _))) => {
                format!("this is {found}, not a record, so it has no field `{}`", self.store.written(label))
            }
            _ => format!("a record is needed, but this is {found}"),
        };
        Diagnostic::error(codes::NOT_A_RECORD, self.site.span, message)
    }

    /// Shows where a label was asked for, given or taken.
    pub(super) fn origin(&self, diagnostic: Diagnostic, origin: Origin, label: Label) -> Diagnostic {
        let Some((span, role)) = self.store.reason(origin) else { return diagnostic };
        let verb = match role {
            Role::Built => "is given",
            Role::Read => "is read",
            Role::Updated => "is updated",
            Role::Added => "is added",
            Role::Removed => "is removed",
            Role::Matched => "is matched",
            Role::Written | Role::Operator | Role::Inserted => "is declared",
        };
        diagnostic.also(span, format!("`{}` {verb} here", self.store.written(label)))
    }

    fn closed_origin(&self, diagnostic: Diagnostic, origin: Origin, conflict: &Conflict) -> Diagnostic {
        let Some((span, role)) = self.store.reason(origin) else { return diagnostic };
        let label = self.store.written(conflict.label);
        let text = match (role, conflict.holder) {
            (Role::Matched, _) => "this pattern allows only the fields that it names".into(),
            (Role::Written, _) => format!("this type has no `{label}`"),
            (_, Side::Expected) => format!("the record is built here, without `{label}`"),
            (_, Side::Actual) => format!("this record has no `{label}`"),
        };
        diagnostic.also(span, text)
    }

    fn role(&self, origin: Origin) -> Option<Role> {
        self.store.reason(origin).map(|reason| reason.1)
    }

    fn have_one_base(&self, expected: Type, actual: Type) -> bool {
        self.store.flatten(expected).0.is_some_and(|base| self.store.flatten(actual).0 == Some(base))
    }

    /// Whether neither side makes a demand of the other.
    fn is_symmetric(&self) -> bool {
        matches!(self.site.context, Context::Sibling(..))
            || matches!(self.site.context, Context::Beside(operator, ..) if operator != BinaryOp::Pipe)
    }

    /// "`a`, `b` and `c`"
    fn listed(&self, labels: &[Label]) -> String {
        let mut words: Vec<String> =
            labels.iter().take(MAX_LISTED).map(|&it| format!("`{}`", self.store.written(it))).collect();
        if labels.len() > MAX_LISTED {
            words.push(format!("{} more", labels.len() - MAX_LISTED));
        }
        match words.split_last() {
            Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
            _ => words.concat(),
        }
    }
}
