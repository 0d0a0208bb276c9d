//! Checks the named arguments against the fields that the program asks for.

use rekind_frontend::{Severity, Sources};
use rekind_lowering::{ArgumentField, OpenArguments};
use rekind_runtime::json::{self, Decimal};
use rekind_runtime::{Type, TypeId, Types};
use rekind_spelling::{NameKind, label, nearest};

use super::Arguments;
use super::flags::{Flag, NamedArgument};
use super::survey::default_choices;
use crate::cli::exit::{EarlyExit, ExitStatus};
use crate::{Diagnostic, codes};

const ASKED_HERE: &str = "the program asks for it here";

impl Arguments<'_> {
    /// Fails if an argument is missing, or its flag cannot give the type of its field.
    pub(super) fn check_fields(&mut self, open: &mut OpenArguments, sources: &Sources) -> Result<(), EarlyExit> {
        let defaults = default_choices(open);
        let mut missing = Vec::new();
        for field in &open.fields {
            let type_id = open.types.instantiate(field.template, &defaults);
            let types = &open.types;
            let point_at_field = |diagnostic: Diagnostic| diagnostic.with_span(sources, field.span, ASKED_HERE);

            if types.contains_function(type_id) {
                let described = types.describe(type_id);
                let message = format!("`{}` would be {described}, and no function can be read", label(&field.name));
                let diagnostic = point_at_field(Diagnostic::error(codes::NOT_DATA, message));
                return Err(EarlyExit::new(ExitStatus::CompileError, diagnostic));
            }
            let Some(argument) = self.find(&field.name) else {
                if types.option_item(type_id).is_none() {
                    missing.push(point_at_field(self.missing_argument(&field.name, types, type_id)));
                }
                continue;
            };
            let value_type = types.option_item(type_id).unwrap_or(type_id);
            if let Some(diagnostic) = wrong_flag(argument, types, value_type) {
                return Err(EarlyExit::new(ExitStatus::CompileError, point_at_field(diagnostic)));
            }
            if argument.flag == Flag::Arg {
                self.explain_text(field, sources);
            }
        }
        if missing.is_empty() { Ok(()) } else { Err(EarlyExit { status: ExitStatus::Usage, diagnostics: missing }) }
    }

    fn missing_argument(&self, name: &str, types: &Types, type_id: TypeId) -> Diagnostic {
        let usages = match types.get(type_id) {
            Type::String => [Flag::Arg, Flag::RawFile].as_slice(),
            Type::Json => &[Flag::Arg, Flag::ArgJson],
            Type::List(_) => &[Flag::SlurpFile, Flag::ArgJson],
            _ => &[Flag::ArgJson],
        };
        let usages: Vec<String> = usages.iter().map(|flag| format!("`{}`", flag.usage(name))).collect();
        let mut diagnostic = Diagnostic::error(codes::USAGE, format!("the argument `{}` is missing", label(name)));
        if let Some(similar) = nearest(NameKind::Source, name, self.names()) {
            diagnostic = diagnostic.with_note(format!("the command line has `{}`", label(similar)));
        }
        diagnostic.with_help(format!("give {}", usages.join(" or ")))
    }

    /// Deals with an `--arg` that has made a `String` of what the program leaves open, although its text could be meant
    /// as JSON. Input of another type then fails, and gets help. Text does not fail, so its order gets a warning.
    fn explain_text(&mut self, field: &ArgumentField, sources: &Sources) {
        let Some(text) = self.find(&field.name).and_then(|argument| argument.value.to_str()) else { return };
        let name = label(&field.name);
        let json_flag = format!("`--argjson {name} {text}`");

        if Decimal::parse(text).is_some()
            && let Some(operator) = field.ordering
        {
            let message = format!("`--arg {name}` is a String, so this compares text, in which \"10\" < \"9\"");
            let mut warning = Diagnostic::error(codes::USAGE, message)
                .with_span(sources, operator, "")
                .with_help(format!("to compare numbers, give {json_flag}; `({name} : String)` confirms text"));
            warning.severity = Severity::Warning;
            self.flags.report(&[warning]);
        }
        if field.is_compared_with_input && is_scalar(text) {
            let help =
                format!("`--arg {name}` is a String, as is what it is compared with; for JSON, give {json_flag}");
            self.mismatch_help.add("String", help);
        }
    }
}

/// Whether text is JSON that needs no quotes in a shell: a number, `true`, `false` or `null`.
fn is_scalar(text: &str) -> bool {
    json::parse(text).is_ok() && !text.trim_start().starts_with(['"', '[', '{'])
}

/// Reports an argument whose flag cannot give a value of this type.
fn wrong_flag(argument: &NamedArgument, types: &Types, type_id: TypeId) -> Option<Diagnostic> {
    let name = &argument.name;
    let json_flag = Flag::ArgJson.usage(name);
    let (given, help) = match (argument.flag, types.get(type_id)) {
        (Flag::ArgJson, _)
        | (Flag::Arg | Flag::RawFile, Type::String | Type::Json)
        | (Flag::SlurpFile, Type::List(_)) => {
            return None;
        }
        (Flag::Arg, Type::Tags(_) | Type::Data(..)) => {
            ("a String", format!("use `{json_flag}`, where a name stands in quotes: '\"Name\"'"))
        }
        (Flag::Arg, _) if argument.value.to_str().is_some_and(is_scalar) => {
            ("a String", format!("give `--argjson {} {}`", label(name), argument.value.display()))
        }
        (Flag::Arg, _) => ("a String", format!("use `{json_flag}`, which is read by its type")),
        (Flag::SlurpFile, Type::String) => ("a List", format!("for the text, use `{}`", Flag::RawFile.usage(name))),
        (Flag::RawFile, Type::List(_)) => {
            ("a String", format!("split it with `String.lines`, or use `{}`", Flag::SlurpFile.usage(name)))
        }
        (Flag::RawFile | Flag::SlurpFile, _) => (
            if argument.flag == Flag::RawFile { "a String" } else { "a List" },
            format!("for a file of one JSON value, use `--argjson {} \"$(cat FILE)\"`", label(name)),
        ),
    };
    let message = format!("`{}` gives {given}, but the program needs {}", argument.title(), types.describe(type_id));
    Some(Diagnostic::error(rekind_typer::codes::MISMATCH, message).with_help(help))
}
