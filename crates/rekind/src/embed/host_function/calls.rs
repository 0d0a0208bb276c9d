//! Checks the calls of host functions in the code of a bound definition.
//!
//! Only specialisation tells at which types a polymorphic host function is used, since they may follow from the Rust
//! types that the definition is bound to. After it, each call that the definition can reach has its descriptors as
//! constants:
//!
//! ```text
//! signature   a -> String where a :: Data
//! program     let main x = Host.label x          bound to `f64`
//! code        _host(Float, String, 0, x)         so the Rust function must be able to read a `Float`
//! ```
//!
//! A generic instance takes its descriptors as arguments. Its calls are checked on their values, as they are made.

use rekind_frontend::Span;
use rekind_ir::Atom;
use rekind_ir::counted::{self, Op, Stmt};
use rekind_lowering::Request;
use rekind_runtime::{Site, TypeId};

use super::HostModule;
use super::fit::LearnedTypes;
use super::signature::UNKNOWN_TYPE;
use crate::Error;
use crate::driver::{self, CompiledProgram, ParsedProgram, Settings, SiteTable};

/// The primitive through which the module `Host` calls a Rust function.
const HOST_PRIMITIVE: &str = "_host";

/// One call of a host function in compiled code.
struct HostCall {
    /// The index of the function.
    function: usize,
    argument_type: TypeId,
    result_type: TypeId,
    site: Site,
}

impl HostModule {
    /// Does what [`driver::compile`] does, but fails if the code calls a host function at types that do not fit it.
    pub fn compile(
        &self,
        parsed: &ParsedProgram,
        request: &Request,
        settings: Settings,
    ) -> Result<CompiledProgram, Error> {
        let mut outcome = Ok(());
        let check = |code: &mut counted::Program, sites: &SiteTable| outcome = self.check_calls(code, sites);
        let compiled = driver::compile_instrumented(parsed, request, settings, check)?;
        outcome.map(|()| compiled)
    }

    fn check_calls(&self, code: &counted::Program, sites: &SiteTable) -> Result<(), Error> {
        if self.mentions.is_empty() {
            return Ok(());
        }
        let mut types = code.image.types.clone();
        let mut learned_types = LearnedTypes::default();
        for call in host_calls(code) {
            let function = &self.registry.functions[call.function];
            let rust_types = learned_types.of_function(function);
            let argument = rust_types.check_argument(&mut types, call.argument_type);
            let result = rust_types.check_result(&mut types, call.result_type);
            for outcome in [argument, result] {
                if let Err(misfit) = outcome
                    && (misfit.is_certain || rust_types.is_strict())
                {
                    let diagnostic = misfit
                        .to_diagnostic(&function.name)
                        .with_span(&sites.sources, self.place_of(&call, sites), "")
                        .with_note(format!("its signature is `{}`", function.signature));
                    return Err(Error::mismatch(diagnostic));
                }
            }
        }
        Ok(())
    }

    /// Returns the mention of the function at the site of a call, or its first mention if the site has none.
    fn place_of(&self, call: &HostCall, sites: &SiteTable) -> Span {
        let site_span = sites.span(call.site);
        let mentions = self.mentions.iter().filter(|mention| mention.function == call.function);
        let best = mentions.map(|mention| mention.span).min_by_key(|&span| (!site_span.contains(span), span));
        best.expect("a function that is called is mentioned")
    }
}

fn host_calls(code: &counted::Program) -> Vec<HostCall> {
    let mut calls = Vec::new();
    for block in code.functions.iter().flat_map(|function| function.body.blocks()) {
        for statement in &block.statements {
            if let Stmt::Let(_, Op::Native(native, arguments, site)) = statement
                && native.name == HOST_PRIMITIVE
                && let [argument_evidence, result_evidence, Atom::Int(index), _] = arguments[..]
            {
                calls.push(HostCall {
                    function: index as usize,
                    argument_type: known_descriptor(argument_evidence),
                    result_type: known_descriptor(result_evidence),
                    site: *site,
                });
            }
        }
    }
    calls
}

/// Returns the descriptor that a word of evidence stands for, if that is a constant.
fn known_descriptor(evidence: Atom) -> TypeId {
    match evidence {
        Atom::Int(id) => TypeId(id as u32),
        _ => UNKNOWN_TYPE,
    }
}
