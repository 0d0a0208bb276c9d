//! Binds a definition of a program to the host's argument and result types.
//!
//! A definition may be polymorphic, and the host's argument type decides which instance is compiled. That decision is
//! written as a type annotation in a [`Wrapper`], which is then compiled as for `rekind run`.
//!
//! ```text
//! the program       let double order = order.qty + order.qty
//! its scheme        a -> b where a :: {{qty: b}}, b :: Num
//! the host's type   struct Order { id: u32, qty: u32 }
//! the wrapper       let main ((double'0) : (t1 + {qty: Int, })) = double double'0
//! ```

use std::sync::Arc;

use rekind_frontend::Span;
use rekind_runtime::host::{HostFunction, unobserved_remainders};
use rekind_runtime::image::Signature;
use rekind_runtime::types::RemainderId;
use rekind_runtime::{Engine, Limits, TypeId, Types};

use super::annotation::Annotation;
use super::compatibility::CompatibilityChecker;
use super::host_type::HostType;
use super::mismatch::{Mismatch, Subject};
use super::program::CheckedProgram;
use super::wrapper::{OPEN_ANNOTATION, WRAPPER_REQUEST, Wrapper};
use crate::driver::{self, ParsedProgram, Settings, SiteTable};
use crate::{Diagnostic, Error, ErrorKind, codes};

/// A definition that has been compiled for the host's types, with everything that is needed to call it.
pub struct Binding {
    pub definition: Definition,
    pub engine: Arc<dyn Engine>,
    /// The index of the wrapper among the engine's entry points.
    pub entry_point: usize,
    /// The type to which the host's argument is converted.
    pub parameter_type: TypeId,
    /// The remainders that the program can neither inspect nor return, whose content need not be converted.
    pub unobserved_remainders: Vec<RemainderId>,
    pub limits: Limits,
    pub host_functions: Vec<HostFunction>,
}

/// What error messages need to know about the definition that the host asked for.
pub struct Definition {
    pub name: String,
    scheme: String,
    /// The sites of the program. The span that is given for `main` is that of this definition.
    pub sites: SiteTable,
}

impl Definition {
    /// Reports that the definition's argument, result or type does not fit the host's.
    pub fn mismatch_error(&self, subject: Subject, mismatch: &Mismatch) -> Error {
        if let Some(fault) = mismatch.exceeded_limit() {
            return self.sites.error_at_main(fault.clone());
        }
        let mut diagnostic = Diagnostic::error(codes::HOST_MISMATCH, mismatch.message(subject, &self.name))
            .with_span(&self.sites.sources, self.sites.main_span(), "")
            .with_note(format!("its type is `{}`", self.scheme));
        if let Some(help) = mismatch.help() {
            diagnostic = diagnostic.with_help(help);
        }
        Error::mismatch(diagnostic)
    }
}

/// Compiles the top-level definition `name` for the host's types. With `check_fuel`, the code counts its steps.
pub fn bind(
    program: &CheckedProgram,
    name: &str,
    argument: &HostType,
    result: &HostType,
    check_fuel: bool,
) -> Result<Binding, Error> {
    driver::on_compiler_stack(|| {
        let CheckedProgram { parsed, settings, .. } = program;

        let typed = parsed.check(settings.strict)?;
        // The program itself is valid, so a name that it lacks is a mismatch with the host and not a compile error.
        let binder = typed.definition(name).map_err(|error| Error::new(ErrorKind::Mismatch, error.diagnostics))?;
        let span = typed.checked.tree[binder].span;
        let scheme = typed.scheme(binder)?;
        let mut definition = Definition { name: name.into(), scheme, sites: SiteTable::new(parsed, vec![span]) };

        let argument_count = count_arguments(argument, typed.checked.arity(binder))
            .map_err(|mismatch| definition.mismatch_error(Subject::Argument, &mismatch))?;
        let wrapper = Wrapper { program: parsed, strict: settings.strict, callee: name, argument_count };
        let annotation = choose_annotation(&wrapper, argument, &definition)?;
        let settings = Settings { check_fuel, ..*settings };
        let compiled = program.host_module.compile(&wrapper.parse(&annotation), &WRAPPER_REQUEST, settings, true)?;
        program.warnings.note_fallback(compiled.fallback);

        let image = compiled.engine.image();
        let entry_point = driver::main_entry_point(image);
        let signature = &image.entries[entry_point];
        check_signature(image.types.clone(), signature, argument, result, &definition)?;

        definition.sites = hide_wrapper_sites(&compiled.sites, parsed, span);
        Ok(Binding {
            definition,
            entry_point,
            parameter_type: signature.parameters[0],
            unobserved_remainders: unobserved_remainders(image),
            engine: compiled.engine,
            limits: program.limits,
            host_functions: program.host_functions.clone(),
        })
    })
}

/// Decides how many arguments the host's value stands for, given how many the definition can take. A tuple stands for
/// several arguments, unless the definition has too few parameters for that.
fn count_arguments(argument: &HostType, arity: usize) -> Result<usize, Mismatch> {
    match argument {
        HostType::Struct(fields) if arity == 0 && fields.is_empty() => Ok(0),
        _ if arity == 0 => Err(Mismatch::new("it is no function, so it takes `()`")),
        HostType::Tuple(items) if (2..=arity).contains(&items.len()) => Ok(items.len()),
        _ => Ok(1),
    }
}

/// Returns the annotation that gives the wrapper's parameter the host's type, wherever the program leaves it open.
fn choose_annotation(wrapper: &Wrapper, argument: &HostType, definition: &Definition) -> Result<String, Error> {
    let (mut types, parameter_type) = wrapper.unannotated_parameter_type()?;
    CompatibilityChecker::new(&mut types)
        .check_to_program(argument, parameter_type)
        .map_err(|mismatch| definition.mismatch_error(Subject::Argument, &mismatch))?;

    let annotation = Annotation::complete(&types, argument, parameter_type);
    if annotation.decisions.is_empty() {
        return Ok(OPEN_ANNOTATION.into());
    }
    if wrapper.accepts(&annotation.text) {
        return Ok(annotation.text);
    }

    // Some decision contradicts the program. To find the first that does, they are added one at a time. If all the
    // others are accepted, it is the last.
    let mut accepted_count = 0;
    for count in 1..annotation.decisions.len() {
        let partial = Annotation::partial(&types, argument, parameter_type, count);
        if !wrapper.accepts(&partial.text) {
            break;
        }
        accepted_count = count;
    }
    Err(definition.mismatch_error(Subject::Argument, &annotation.decisions[accepted_count]))
}

/// Checks the host's types against the signature of the compiled wrapper, whose descriptors are in `types`.
fn check_signature(
    mut types: Types,
    signature: &Signature,
    argument: &HostType,
    result: &HostType,
    definition: &Definition,
) -> Result<(), Error> {
    let parameter_type = signature.parameters[0];
    if types.contains_function(parameter_type) || types.contains_function(signature.result) {
        let mismatch = Mismatch::new("no function can pass between the host and the program")
            .with_help("give every argument, several as a tuple");
        return Err(definition.mismatch_error(Subject::Type, &mismatch));
    }

    // The argument is checked first, since that tells the checker which fields come back in the result's remainders.
    let mut checker = CompatibilityChecker::new(&mut types);
    checker
        .check_to_program(argument, parameter_type)
        .map_err(|mismatch| definition.mismatch_error(Subject::Argument, &mismatch))?;
    checker
        .check_to_host(result, signature.result)
        .map_err(|mismatch| definition.mismatch_error(Subject::Result, &mismatch))
}

/// Moves every site in the wrapper to the definition that it calls, because the user never sees the wrapper's text.
/// `unwrapped` is the program without the wrapper.
fn hide_wrapper_sites(sites: &SiteTable, unwrapped: &ParsedProgram, definition_span: Span) -> SiteTable {
    let file_count = unwrapped.program.sources.count();
    let mut spans = sites.spans().to_vec();
    for span in &mut spans {
        let is_in_wrapper = span.file.0 as usize >= file_count;
        if is_in_wrapper {
            *span = definition_span;
        }
    }
    SiteTable::new(unwrapped, spans)
}
