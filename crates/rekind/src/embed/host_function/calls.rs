//! Checks the calls of host functions in the code of a bound definition.
//!
//! Only specialisation tells at which types a polymorphic host function is used, since they may follow from the Rust
//! types that the definition is bound to. After it, each call has its descriptors as constants:
//!
//! ```text
//! signature   a -> String where a :: Data
//! program     let main x = Host.label x          bound to `f64`
//! code        _host(Float, String, 0, x)         so the Rust function must be able to read a `Float`
//! ```
//!
//! The code also holds the program's other top-level values, which may have functions in them. A call in one of those
//! does not count unless the definition uses that value.
//!
//! A generic instance takes its descriptors as arguments. Its calls are checked on their values, as they are made.

use rekind_frontend::Span;
use rekind_ir::Atom;
use rekind_ir::counted::{self, Op, Stmt};
use rekind_lowering::Request;
use rekind_runtime::{Site, TypeId};
use rekind_typer::tree::ExprKind;
use rustc_hash::FxHashSet;

use super::HostModule;
use super::fit::{LearnedTypes, Misfit};
use super::signature::UNKNOWN_TYPE;
use crate::Error;
use crate::driver::{self, CompiledProgram, ParsedProgram, Settings, SiteTable, TypedProgram};

/// The primitive through which the module `Host` calls a Rust function.
const HOST_PRIMITIVE: &str = "_host";

/// One call of a host function in compiled code.
#[derive(Clone, Copy)]
struct HostCall {
    /// The index of the function.
    function: usize,
    argument_type: TypeId,
    result_type: TypeId,
    site: Site,
}

impl HostModule {
    /// Does what [`driver::compile`] does, but fails if `main` may call a host function at types that do not fit it.
    ///
    /// `has_final_types` says that every call of `main` will run at these types. If some may not, the uses of
    /// polymorphic functions are left to be checked on their values.
    pub fn compile(
        &self,
        parsed: &ParsedProgram,
        request: &Request,
        settings: Settings,
        has_final_types: bool,
    ) -> Result<CompiledProgram, Error> {
        let mut misfits = Vec::new();
        let check = |code: &mut counted::Program, _: &SiteTable| misfits = self.find_misfits(code, has_final_types);
        let compiled = driver::compile_instrumented(parsed, request, settings, check)?;
        if misfits.is_empty() {
            return Ok(compiled);
        }

        let used_names = names_used_by_main(&parsed.check(settings.strict)?)?;
        for (call, misfit) in misfits {
            if let Some(span) = self.used_mention(call.function, compiled.sites.span(call.site), &used_names) {
                let function = &self.registry.functions[call.function];
                let diagnostic = misfit
                    .to_diagnostic(&function.name)
                    .with_span(&compiled.sites.sources, span, "")
                    .with_note(format!("its signature is `{}`", function.signature));
                return Err(Error::mismatch(diagnostic));
            }
        }
        Ok(compiled)
    }

    /// Lists the calls in the code that have a misfit which is an error.
    fn find_misfits(&self, code: &counted::Program, has_final_types: bool) -> Vec<(HostCall, Misfit)> {
        let mut misfits = Vec::new();
        if self.mentions.is_empty() {
            return misfits;
        }
        let mut types = code.image.types.clone();
        let mut learned_types = LearnedTypes::default();
        for call in host_calls(code) {
            if !has_final_types && self.declarations[call.function].is_polymorphic {
                continue;
            }
            let rust_types = learned_types.of_function(&self.registry.functions[call.function]);
            let argument = rust_types.check_argument(&mut types, call.argument_type);
            let result = rust_types.check_result(&mut types, call.result_type);
            for outcome in [argument, result] {
                if let Err(misfit) = outcome
                    && (misfit.is_certain || rust_types.is_strict())
                {
                    misfits.push((call, misfit));
                }
            }
        }
        misfits
    }

    /// Returns the place that mentions a function for a call at `site`, unless that place is not among `used_names`. If
    /// the site is no mention, as in code that several share, any of them will do.
    fn used_mention(&self, function: usize, site: Span, used_names: &FxHashSet<Span>) -> Option<Span> {
        let mentions = self.mentions.iter().filter(|mention| mention.function == function);
        let mut spans: Vec<Span> = mentions.map(|mention| mention.span).collect();
        if spans.contains(&site) {
            spans = vec![site];
        }
        spans.into_iter().find(|span| used_names.contains(span))
    }
}

/// Returns the place of each use of a name in `main`, and in the definitions that it uses at any remove.
fn names_used_by_main(typed: &TypedProgram) -> Result<FxHashSet<Span>, Error> {
    let tree = &typed.checked.tree;
    let mut used_binders = FxHashSet::default();
    used_binders.insert(typed.definition("main")?);
    let mut spans = FxHashSet::default();
    // A definition can use only itself and those before it, so one pass from the last to the first finds them all.
    for (_, definition) in tree.definitions.iter().rev() {
        if !tree.bound_by(definition).iter().any(|binder| used_binders.contains(binder)) {
            continue;
        }
        let mut worklist = definition.values();
        while let Some(expr) = worklist.pop() {
            if let ExprKind::Variable(binder, _) = tree[expr].kind {
                used_binders.insert(binder);
                spans.insert(tree[expr].span);
            }
            worklist.extend(tree.subterms(expr));
        }
    }
    Ok(spans)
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
