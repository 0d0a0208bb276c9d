//! Chooses the types at which CSV is compared with JSON, where the program leaves them open.
//!
//! An open type is read as `Json`, and then the cell `5` equals neither the number `5` nor the string `"5"`. A
//! comparison or a join between the two formats would find nothing, in silence. So if the arguments have such values at
//! that type, they decide it, as a literal in the program would. Input that does not fit is then an error.
//!
//! ```text
//! program                      argument                          the open type becomes
//! r.id == id                   --argjson id 5                    Float
//! List.contains r.zip zips     --argjson zips '["007", "12"]'    String
//! r.team == t.team             --slurpfile, with red and blue    Json, since words are equal in both formats
//! ```

use std::collections::HashSet;
use std::io::Read;

use rekind_lowering::OpenArguments;
use rekind_runtime::host::{Form, Instance, View};
use rekind_runtime::json::{self, Decimal, DecimalSeparator, Json};
use rekind_runtime::{Type, TypeId, Types};
use rekind_typer::types::Class;

use super::Arguments;
use super::flags::{Flag, NamedArgument};
use crate::cli::exit::EarlyExit;
use crate::{Diagnostic, Error, ErrorKind, codes};

/// A `Float` holds every integer up to this magnitude exactly.
const MAX_EXACT_INTEGER: u64 = 1 << f64::MANTISSA_DIGITS;

/// Returns the type that each hole has unless another is chosen.
pub fn default_choices(open: &OpenArguments) -> Vec<TypeId> {
    open.classes.iter().map(|&class| if class == Class::Num { TypeId::FLOAT } else { TypeId::JSON }).collect()
}

/// What is known of the input that has one open type.
#[derive(Clone, Default)]
struct Hole {
    is_in_csv: bool,
    is_in_json: bool,
    /// The title of an argument that has the type.
    argument: Option<String>,
    /// Whether a value would not equal its like in the other format.
    needs_type: bool,
    has_non_number: bool,
    has_non_bool: bool,
    has_non_string: bool,
    has_large_integer: bool,
}

impl Hole {
    fn note_value(&mut self, value: Json) {
        let source = value.source();
        let is_number = Decimal::parse(source).is_some() && json::parse(source).is_ok();
        let is_bool = matches!(source, "true" | "false");
        let is_string = matches!(value, Json::Untyped(..)) || source.starts_with('"');
        self.has_non_number |= !is_number;
        self.has_non_bool |= !is_bool;
        self.has_non_string |= !is_string;
        self.has_large_integer |= source.parse::<i64>().is_ok_and(|number| number.unsigned_abs() > MAX_EXACT_INTEGER);
        self.needs_type |= is_bool || spells_number(&value.to_text());
    }

    /// Returns the type that all the values fit, if there is one.
    fn common_type(&self) -> Option<TypeId> {
        if !self.has_non_number {
            Some(if self.has_large_integer { TypeId::INT } else { TypeId::FLOAT })
        } else if !self.has_non_bool {
            Some(TypeId::BOOL)
        } else if !self.has_non_string {
            Some(TypeId::STRING)
        } else {
            None
        }
    }
}

/// Whether a cell with this text would be ordered as a number, under either decimal mark.
fn spells_number(text: &str) -> bool {
    [DecimalSeparator::Point, DecimalSeparator::Comma]
        .into_iter()
        .any(|mark| Decimal::parse_grouped(mark, text.trim()).is_some())
}

impl Arguments<'_> {
    /// Returns a type for each hole, or none at all if the defaults will do.
    pub(super) fn choose_types(&mut self, open: &mut OpenArguments) -> Result<Vec<TypeId>, EarlyExit> {
        let mut choices = default_choices(open);
        let mut holes = self.find_holes(open);
        let is_mixed: Vec<bool> = holes
            .iter()
            .zip(&open.classes)
            .map(|(hole, &class)| class == Class::Data && hole.is_in_csv && hole.is_in_json)
            .collect();

        for field in &open.fields {
            if holes_in(&open.types, field.template).iter().any(|&position| is_mixed[position]) {
                self.keep_file(&field.name)?;
                let Some(argument) = self.find(&field.name) else { continue };
                let template = open.types.option_item(field.template).unwrap_or(field.template);
                let type_id = open.types.instantiate(template, &choices);
                self.survey_argument(argument, &open.types, template, type_id, &mut holes)?;
            }
        }

        for (position, hole) in holes.iter().enumerate() {
            let Some(argument) = &hole.argument else { continue };
            if !is_mixed[position] || !hole.needs_type {
                continue;
            }
            let annotate = "an annotation such as `(e.id : String)` or `(e.id : Int)` chooses the type";
            match hole.common_type() {
                Some(type_id) => {
                    choices[position] = type_id;
                    let name = open.types.describe(type_id);
                    let fix =
                        if self.assumes_json_events { "if the events were CSV, give `--from csv`" } else { annotate };
                    let help = format!("CSV is compared with JSON here, so `{argument}` made it {name}; {fix}");
                    self.mismatch_help.add(&name, help);
                }
                None => self.flags.note(&format!(
                    "`{argument}` has values of several types, and no cell of CSV equals a number, true, false or a \
                     string of digits in JSON; {annotate}"
                )),
            }
        }
        if choices == default_choices(open) {
            choices.clear();
        }
        Ok(choices)
    }

    /// Finds the formats in which each open type is read.
    fn find_holes(&self, open: &OpenArguments) -> Vec<Hole> {
        let mut inputs = Vec::new();
        for &template in &open.other_inputs {
            inputs.extend(self.other_formats.iter().map(|format| (template, format.is_csv(), None)));
        }
        for field in &open.fields {
            if let Some(argument) = self.find(&field.name) {
                let is_csv = argument.path().is_some_and(|path| self.format_of(path).is_csv());
                inputs.push((field.template, is_csv, Some(argument)));
            }
        }

        let mut holes = vec![Hole::default(); open.classes.len()];
        for (template, is_csv, argument) in inputs {
            for position in holes_in(&open.types, template) {
                let hole = &mut holes[position];
                hole.is_in_csv |= is_csv;
                hole.is_in_json |= !is_csv;
                hole.argument = argument.map(NamedArgument::title);
            }
        }
        holes
    }

    /// Reads the file of the argument with this name into memory, if it has one, since a pipe cannot be read again.
    fn keep_file(&mut self, name: &str) -> Result<(), EarlyExit> {
        let Some(argument) = self.find(name) else { return Ok(()) };
        let Some(path) = argument.path() else { return Ok(()) };
        let input = self.input(argument, path)?;
        let max_bytes = self.options.limits.memory;
        let mut bytes = Vec::new();
        (input.open)()
            .and_then(|reader| reader.take((max_bytes as u64).saturating_add(1)).read_to_end(&mut bytes))
            .map_err(|error| EarlyExit::io_error(format!("read {}", input.name), &error))?;
        if bytes.len() > max_bytes {
            let message = format!("out of memory: {} is larger than the limit", input.name);
            return Err(Error::new(ErrorKind::Limit, vec![Diagnostic::error(codes::OUT_OF_MEMORY, message)]).into());
        }
        self.surveyed_files.insert(name.to_owned(), bytes.into());
        Ok(())
    }

    /// Reads an argument at `type_id`, and notes its values in the holes of the `template` for that type. An argument
    /// that cannot be read is passed over, since it is read again and reported then.
    fn survey_argument(
        &self,
        argument: &NamedArgument,
        types: &Types,
        template: TypeId,
        type_id: TypeId,
        holes: &mut [Hole],
    ) -> Result<(), EarlyExit> {
        let mut instance = Instance::detached(types.clone());
        instance.set_limits(self.options.limits);
        self.set_tag_field(&mut instance, type_id);
        let outcome = match (argument.flag, argument.path()) {
            (Flag::SlurpFile, Some(path)) => {
                self.collect(instance, type_id, self.input(argument, path)?, path, |_| {}).ok()
            }
            _ => {
                let value = instance.store().read_json(type_id, &argument.value.to_string_lossy());
                value.ok().map(|value| (instance, value))
            }
        };
        if let Some((mut instance, value)) = outcome {
            note_values(types, template, instance.store().view(&value), holes);
        }
        Ok(())
    }
}

/// Lists the positions of the holes in a template.
fn holes_in(types: &Types, template: TypeId) -> Vec<usize> {
    let mut positions = Vec::new();
    let mut seen = HashSet::new();
    let mut worklist = vec![template];
    while let Some(type_id) = worklist.pop() {
        match types.get(type_id) {
            &Type::Parameter(position) => positions.push(position as usize),
            descriptor if seen.insert(type_id) => worklist.extend(descriptor.children()),
            _ => {}
        }
    }
    positions
}

/// Notes each part of a value that stands in a hole of its `template`.
fn note_values(types: &Types, template: TypeId, value: View, holes: &mut [Hole]) {
    if !types.has_parameters(template) {
        return;
    }
    let mut note = |template, part| note_values(types, template, part, holes);
    match (types.get(template), value.form()) {
        (&Type::Parameter(position), Form::Json(json)) => holes[position as usize].note_value(json),
        (Type::Record(fields), Form::Record(_, parts)) => {
            for (&(_, field), part) in fields.iter().zip(parts) {
                note(field, part);
            }
        }
        (Type::Tuple(items), Form::Tuple(parts)) => {
            for (&item, part) in items.iter().zip(parts) {
                note(item, part);
            }
        }
        (&Type::List(item) | &Type::Array(item), Form::List(parts) | Form::Array(parts)) => {
            for part in parts {
                note(item, part);
            }
        }
        (Type::Data(_, arguments), Form::Set(elements)) => {
            for element in elements {
                note(arguments[0], element);
            }
        }
        (&Type::Map(_, key_template, value_template), Form::Map(entries)) => {
            for (key, value) in entries {
                note(key_template, key);
                note(value_template, value);
            }
        }
        (Type::Tags(cases), Form::Tag { index, payload, .. }) => note(cases[index as usize].1, payload),
        _ => {
            if let (Some(item), Some(part)) = (types.option_item(template), value.some_item()) {
                note(item, part);
            }
        }
    }
}
