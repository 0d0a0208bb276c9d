//! Rust functions that a program can call.
//!
//! They become a library module named `Host`, which is generated as source text. Each definition in it passes its
//! parameters as one tuple to the primitive `_host`, with the index of the Rust function to call. If `clamp` is the
//! second function that the host has registered, its definition is:
//!
//! ```text
//! let clamp : Int -> Int -> Int -> Int
//!   = fun x0 x1 x2 -> _host 1 (x0, x1, x2)
//! ```

use std::sync::Arc;

use rekind_frontend::KEYWORDS;
use rekind_frontend::syntax::TypeKind;
use rekind_runtime::Fault;
use rekind_runtime::host::{HostFunction, Store};
use rekind_spelling::is_identifier;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::compatibility::CompatibilityChecker;
use super::deserialize;
use super::host_type::HostType;
use super::mismatch::{Mismatch, Subject};
use super::serialize::ValueBuilder;
use super::wrapper::Wrapper;
use crate::driver::{ParsedProgram, Settings};
use crate::{Diagnostic, Error, ErrorKind, codes};

/// A function as the host has registered it. Nothing about it has been checked yet.
#[derive(Clone)]
pub struct RegisteredFunction {
    /// The name within the module `Host`.
    pub name: String,
    /// The Rekind type, as source text.
    signature: String,
    /// The shape of the Rust function's argument.
    argument_type: HostType,
    /// The Rust function, wrapped in the conversions of its argument and its result.
    pub callback: HostFunction,
}

/// Parses the standard library together with the module `Host`, and checks each function in that module.
pub fn library_with(functions: &[RegisteredFunction], settings: Settings) -> Result<ParsedProgram, Error> {
    if functions.is_empty() {
        return Ok(ParsedProgram::library());
    }

    let mut module_text = String::new();
    let mut arities = Vec::new();
    for (index, function) in functions.iter().enumerate() {
        function.check_name()?;
        let arity = function.arity()?;
        module_text.push_str(&function.definition(index, arity));
        arities.push(arity);
    }

    let library = ParsedProgram::library_with(&[("Host", &module_text)]);
    for (function, arity) in functions.iter().zip(arities) {
        function.check_argument_type(&library, arity, settings)?;
    }
    Ok(library)
}

impl RegisteredFunction {
    pub fn new<A: DeserializeOwned, R: Serialize>(
        name: &str,
        signature: &str,
        function: impl Fn(A) -> R + Send + Sync + 'static,
    ) -> RegisteredFunction {
        let qualified_name = qualify(name);
        let callback: HostFunction = Arc::new(move |store: &mut Store, argument, result_type| {
            let argument = deserialize::read(store.view(&argument))
                .map_err(|mismatch| conversion_fault(&mismatch, Subject::Argument, &qualified_name))?;
            let result = function(argument);
            ValueBuilder::new(store, &[], &mut Vec::new())
                .build(&result, result_type)
                .map_err(|mismatch| conversion_fault(&mismatch, Subject::Result, &qualified_name))
        });
        let argument_type = HostType::of::<A>();
        RegisteredFunction { name: name.into(), signature: signature.into(), argument_type, callback }
    }

    /// Checks that the name starts with a lower-case letter and is an identifier, without primes and not a keyword.
    fn check_name(&self) -> Result<(), Error> {
        let name = self.name.as_str();
        let is_variable = is_identifier(name) && name.starts_with(char::is_lowercase) && !KEYWORDS.contains(&name);
        if !is_variable || name.contains('\'') {
            return Err(invalid_function(format!("a host function is named like a variable, and {name:?} is not")));
        }
        Ok(())
    }

    /// Counts the parameters in the signature. It fails if the signature does not parse or has no parameter.
    fn arity(&self) -> Result<usize, Error> {
        let mut scratch = rekind_frontend::Program::default();
        let scheme = scratch.parse_scheme(&self.signature).map_err(|errors| {
            let diagnostics = errors.into_iter().map(|error| Diagnostic::from_frontend(error, &scratch.sources));
            Error::new(ErrorKind::Compile, diagnostics.collect())
        })?;

        let mut arity = 0;
        let mut remaining_type = scheme.body;
        while let TypeKind::Function { result, .. } = scratch.tree[remaining_type].kind {
            arity += 1;
            remaining_type = result;
        }
        if arity == 0 {
            let name = qualify(&self.name);
            let message = format!("the signature of `{name}` is no function; one without input takes `{{}}`");
            return Err(invalid_function(message));
        }
        Ok(arity)
    }

    /// Writes the function's definition for the module `Host`. `index` is its position among the host's functions.
    fn definition(&self, index: usize, arity: usize) -> String {
        let RegisteredFunction { name, signature, .. } = self;
        let parameters: Vec<String> = (0..arity).map(|position| format!("x{position}")).collect();
        let curried = parameters.join(" ");
        let tuple = parameters.join(", ");
        format!("let {name} : {signature}\n  = fun {curried} -> _host {index} ({tuple})\n")
    }

    /// Checks that the parameters in the signature can be read as the Rust function's argument type.
    fn check_argument_type(&self, library: &ParsedProgram, arity: usize, settings: Settings) -> Result<(), Error> {
        let name = qualify(&self.name);
        let wrapper = Wrapper { program: library, strict: settings.strict, callee: &name, argument_count: arity };
        let (mut types, parameter_type) = wrapper.unannotated_parameter_type()?;
        CompatibilityChecker::new(&mut types)
            .check_to_host(&self.argument_type, parameter_type)
            .map_err(|mismatch| invalid_function(mismatch.message(Subject::Argument, &name)))
    }
}

/// Returns the name by which a program calls a host function.
fn qualify(name: &str) -> String {
    format!("Host.{name}")
}

fn invalid_function(message: String) -> Error {
    Error::mismatch(Diagnostic::error(codes::HOST_MISMATCH, message))
}

/// Turns a failure to convert the argument or the result of a host function into a fault of the running program.
fn conversion_fault(mismatch: &Mismatch, subject: Subject, function_name: &str) -> Fault {
    match mismatch.exceeded_limit() {
        Some(fault) => fault.clone(),
        None => Fault::Library(mismatch.message(subject, function_name).into()),
    }
}
