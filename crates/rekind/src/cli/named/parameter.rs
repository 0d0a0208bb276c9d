//! Messages for a program and a command line that disagree on whether `main` takes a record of named arguments.

use rekind_lowering::Request;
use rekind_spelling::is_identifier;

use super::Arguments;
use super::flags::Flag;
use crate::cli::exit::{EarlyExit, ExitStatus};
use crate::cli::options::Flags;
use crate::driver::{ParsedProgram, TypedProgram};
use crate::{Diagnostic, Error, codes};

impl Arguments<'_> {
    /// Fails if `main` has too few parameters to take the record first.
    pub(super) fn check_parameter(&self, typed: &TypedProgram, request: &Request) -> Result<(), EarlyExit> {
        let main = typed.definition("main")?;
        let arity = typed.checked.arity(main);
        if arity > parameter_count(request) {
            return Ok(());
        }
        // With positional arguments, it may as well be the command line that has one too many.
        let (status, code) = match request {
            Request::Run { arguments: 1.. } => (ExitStatus::Usage, codes::USAGE),
            _ => (ExitStatus::CompileError, rekind_typer::codes::MISMATCH),
        };
        let message = format!("`main` has no parameter for `{}`", self.given[0].title());
        let diagnostic = Diagnostic::error(code, message)
            .with_span(&typed.parsed.program.sources, typed.checked.tree[main].span, "")
            .with_note(format!("its type is `{}`", typed.scheme(main)?))
            .with_help(self.parameter_help(request));
        Err(EarlyExit::new(status, diagnostic))
    }

    /// Adds help to each error that points at the name of an argument, used as a variable or as jq's `$name`.
    pub(super) fn explain_unknown_names(&self, mut error: Error, request: &Request) -> Error {
        for diagnostic in &mut error.diagnostics {
            let Some(place) = diagnostic.places.first() else { continue };
            let text = &place.source.text[place.range.clone()];
            let is_unknown = diagnostic.code == rekind_typer::codes::UNKNOWN_NAME && self.find(text).is_some();
            if is_unknown || (diagnostic.is_error() && text == "$") {
                *diagnostic = diagnostic.clone().with_help(self.parameter_help(request));
            }
        }
        error
    }

    fn parameter_help(&self, request: &Request) -> String {
        let names: Vec<&str> = self.names().collect();
        let are_variables = names.iter().all(|name| is_identifier(name) && !name.starts_with(char::is_uppercase));
        let record = if are_variables { format!("{{{}}}", names.join(", ")) } else { "args".into() };
        let rest = match request {
            Request::Run { arguments } => format!("{}-> …", "arg ".repeat((*arguments).min(1))),
            Request::Slurp { .. } => "events -> …".into(),
            Request::Fold { .. } | Request::Scan => "-> {init = …, step = …}".into(),
            _ => "e -> …".into(),
        };
        format!("`main` first takes one record of the named arguments: write `fun {record} {rest}`")
    }
}

/// Returns the number of parameters that a request needs `main` to have, apart from the record.
fn parameter_count(request: &Request) -> usize {
    match request {
        Request::Run { arguments } => *arguments,
        Request::Fold { .. } | Request::Scan => 0,
        _ => 1,
    }
}

/// Says which flag to give, if `main` would suit the request once it had a record of named arguments.
pub fn help_for_omitted_flags(parsed: &ParsedProgram, request: &Request, flags: &Flags) -> Option<String> {
    if let Request::WithArguments(..) = request {
        return None;
    }
    let typed = parsed.check(flags.strict).ok()?;
    let store = &typed.checked.store;
    let main = typed.definition("main").ok()?;
    let (parameters, result) = store.uncurry(typed.checked.tree[main].scheme.body);
    if parameters.len() != parameter_count(request) + 1 || !store.is_record(parameters[0]) {
        return None;
    }
    let has_step = store.known_fields(result).iter().any(|&(label, _)| &**store.label_text(label) == "step");
    if matches!(request, Request::Fold { .. } | Request::Scan) && !has_step {
        return None;
    }
    let &(label, _) = store.known_fields(parameters[0]).first()?;
    Some(format!(
        "if the first parameter of `main` is for named arguments, give `{}`, or `--argjson`, `--slurpfile` or \
         `--rawfile`",
        Flag::Arg.usage(store.label_text(label))
    ))
}
