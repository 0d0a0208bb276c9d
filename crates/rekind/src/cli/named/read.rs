//! Builds the record of named arguments.

use std::io::Cursor;
use std::path::Path;
use std::sync::Arc;

use rekind_lowering::ARGUMENTS_ENTRY;
use rekind_runtime::host::{Instance, Parcel, Store, Value};
use rekind_runtime::json::{self, ReadError};
use rekind_runtime::layout::SOME_TAG;
use rekind_runtime::object::RECORD_TAG;
use rekind_runtime::{Engine, Fault, Type, TypeId, Types};
use rekind_stream::{Input, Notice, Problem};

use super::Arguments;
use super::csv_flags::WithheldFlags;
use super::flags::{Flag, NamedArgument};
use crate::cli::exit::{EarlyExit, ExitStatus};
use crate::cli::json_argument::JsonArgument;
use crate::cli::stream::{Advisor, exit_for_problem, side_input};
use crate::driver::SiteTable;
use crate::{Diagnostic, codes};

/// The tag of the constructor `None`.
const NONE_TAG: u32 = 0;

impl Arguments<'_> {
    /// Reads the arguments for a stream, and returns them in a form that each thread can copy.
    pub fn read_as_parcel(
        &self,
        engine: &Arc<dyn Engine>,
        sites: &SiteTable,
        advisor: &Advisor,
    ) -> Result<Parcel, EarlyExit> {
        let mut instance =
            Instance::new(engine.clone(), self.options.limits).map_err(|fault| sites.error_at_main(fault))?;
        let entry = instance.entry(ARGUMENTS_ENTRY).expect("the program was compiled to take named arguments");
        let record_type = instance.entries()[entry].parameters[0];
        self.set_tag_field(&mut instance, record_type);
        let (mut instance, record) = self.read(instance, record_type, sites, advisor)?;
        Ok(instance.store().export(&record))
    }

    /// Reads the arguments into an instance, as a record of this type. The type must have passed the check.
    pub fn read(
        &self,
        mut instance: Instance,
        record_type: TypeId,
        sites: &SiteTable,
        advisor: &Advisor,
    ) -> Result<(Instance, Value), EarlyExit> {
        let Type::Record(fields) = instance.types().get(record_type).clone() else {
            unreachable!("the named arguments are a record")
        };
        let fault = |fault: Fault| EarlyExit::from(sites.error_at_main(fault));

        let mut values = Vec::new();
        for (name, field_type) in fields.iter() {
            let value = match self.find(name) {
                Some(argument) if argument.flag == Flag::ArgJson => {
                    self.read_json(argument, &mut instance.store(), *field_type, sites, advisor)?
                }
                Some(argument) => {
                    let value_type = instance.types().option_item(*field_type).unwrap_or(*field_type);
                    let mut value;
                    (instance, value) = self.read_text_or_events(argument, instance, value_type, sites, advisor)?;
                    if value_type != *field_type {
                        value = instance.store().block(*field_type, SOME_TAG, [value]).map_err(fault)?;
                    }
                    value
                }
                None => instance.store().block(*field_type, NONE_TAG, []).map_err(fault)?,
            };
            values.push(value);
        }
        let record = instance.store().block(record_type, RECORD_TAG, values).map_err(fault)?;
        Ok((instance, record))
    }

    fn read_json(
        &self,
        argument: &NamedArgument,
        store: &mut Store,
        type_id: TypeId,
        sites: &SiteTable,
        advisor: &Advisor,
    ) -> Result<Value, EarlyExit> {
        let json = text_of(argument)?;
        store.read_json(type_id, json).map_err(|error| {
            let mut help = other_way_to_give(&argument.name, json, store.types(), type_id);
            if help.is_none() && matches!(error, ReadError::Mismatch(_)) {
                help = advisor.help_for_named(&argument.name, json, &self.options);
            }
            let title = argument.title();
            JsonArgument { subject: format!("`{title}`"), source_name: format!("<{title}>"), json }
                .explain_error(error, help, sites)
        })
    }

    fn read_text_or_events(
        &self,
        argument: &NamedArgument,
        mut instance: Instance,
        type_id: TypeId,
        sites: &SiteTable,
        advisor: &Advisor,
    ) -> Result<(Instance, Value), EarlyExit> {
        let explain = |problem| {
            let problem = advisor.advise_side_file(&argument.name, problem, &self.options);
            let mut exit = exit_for_problem(self.mismatch_help.add_to(problem), sites);
            for diagnostic in &mut exit.diagnostics {
                diagnostic.notes.insert(0, format!("the file is read for `{}`", argument.title()));
            }
            exit
        };
        let text = match argument.path() {
            None => text_of(argument)?.to_owned(),
            Some(path) if argument.flag == Flag::RawFile => {
                self.input(argument, path)?.read_text(&self.options).map_err(explain)?
            }
            Some(path) => {
                let flags = self.flags.clone();
                let report = move |note: &str| flags.note(note);
                return self.collect(instance, type_id, self.input(argument, path)?, path, report).map_err(explain);
            }
        };
        let value = text_value(&mut instance.store(), type_id, &text).map_err(|fault| sites.error_at_main(fault))?;
        Ok((instance, value))
    }

    /// Reads the events of the `--slurpfile` at `path` as a list of this type. Each note on the file goes to `report`.
    pub(super) fn collect(
        &self,
        instance: Instance,
        list_type: TypeId,
        input: Input,
        path: &Path,
        report: impl Fn(&str) + Send + 'static,
    ) -> Result<(Instance, Value), Problem> {
        let withheld = WithheldFlags::new(self.csv_role, path);
        let notify = move |notice| match notice {
            Notice::Note(mut note) => {
                withheld.amend(&mut note);
                report(&note);
            }
            Notice::Skipped(_) => unreachable!("no event of an argument is skipped"),
        };
        let options = withheld.remove_from(self.options.clone());
        rekind_stream::collect(instance, list_type, vec![input], &options, Box::new(notify)).map_err(|mut problem| {
            for note in &mut problem.notes {
                withheld.amend(note);
            }
            problem
        })
    }

    /// Returns the input for an argument's file. If the survey has read the file, the input has the same bytes again.
    pub(super) fn input(&self, argument: &NamedArgument, path: &Path) -> Result<Input, EarlyExit> {
        let mut input = side_input(path, self.format_of(path))?;
        if let Some(bytes) = self.surveyed_files.get(&argument.name).cloned() {
            input.open = Box::new(move || Ok(Box::new(Cursor::new(bytes))));
        }
        // Nothing is written while the file is read, so there is no reason to make do with what a pipe has so far.
        input.is_live = false;
        Ok(input)
    }
}

/// Returns the value of an `--arg` or an `--argjson`.
fn text_of(argument: &NamedArgument) -> Result<&str, EarlyExit> {
    argument.value.to_str().ok_or_else(|| {
        let message = format!("`{}` is not valid UTF-8", argument.title());
        EarlyExit::new(ExitStatus::BadInput, Diagnostic::error(codes::INPUT_MALFORMED, message))
    })
}

/// Makes a `String`, or a `Json` that is a string.
fn text_value(store: &mut Store, type_id: TypeId, text: &str) -> Result<Value, Fault> {
    if type_id == TypeId::STRING {
        return store.string(text);
    }
    let mut literal = Vec::new();
    json::escape(&mut literal, text);
    store.text(type_id, &String::from_utf8_lossy(&literal))
}

/// Guesses what the user meant by an `--argjson` that cannot be read at this type.
fn other_way_to_give(name: &str, json: &str, types: &Types, type_id: TypeId) -> Option<String> {
    let wanted = types.get(types.option_item(type_id).unwrap_or(type_id));
    let is_bare_text = json::parse(json).is_err() && !json.trim_start().starts_with(['{', '[', '"']);
    if is_bare_text && Path::new(json).is_file() {
        Some(format!("to read a file, use `{}` or `{}`", Flag::SlurpFile.usage(name), Flag::RawFile.usage(name)))
    } else if is_bare_text && matches!(wanted, Type::Tags(_)) {
        Some(r#"a tag is written as JSON: '"Name"' or '{"Name": payload}'"#.into())
    } else if is_bare_text || *wanted == Type::String {
        Some(format!("for text, use `{}`", Flag::Arg.usage(name)))
    } else {
        None
    }
}
