//! The driver, which runs the compiler's passes in order.
//!
//! [`compile`] takes a parsed program through all the passes. `rekind dump` stops part of the way, and the REPL carries
//! state from one compilation to the next, so those two call the steps of [`compile`] one by one.
//!
//! ```text
//! parsed    let total o = o.price * 2.0
//!           let main = total {id = 1, price = 2.5}
//!
//! typed     total : a -> Float where a :: {{price: Float}}
//!
//! indexed   total = λI_price. λo. o[I_price] * 2.0
//!           main = total 1 [1, 2.5]
//!
//! counted   fun entry.main():
//!             return 5.0
//! ```

mod parsed;
mod repair;
mod sites;
mod typed;

use std::sync::Arc;

use rekind_ir::counted;
use rekind_jit::{Jit, Unavailable};
use rekind_lowering::{Request, Strategy, indexed};
use rekind_runtime::{Engine, Image};
use rekind_vm::Vm;

pub use self::parsed::ParsedProgram;
pub use self::sites::SiteTable;
pub use self::typed::{TypedProgram, in_mode};
use crate::{Diagnostic, Error, ErrorKind, codes};

/// The size of the stack that the passes run on. It is only reserved, and costs memory where it is used.
pub const COMPILER_STACK_BYTES: usize = 256 << 20;

/// The choices that affect how a program is compiled.
#[derive(Clone, Copy)]
pub struct Settings {
    /// Whether the type checker follows the paper's discipline, in which an absent label has a type too.
    pub strict: bool,
    /// Whether to specialise, inline and unbox.
    pub optimize: bool,
    /// Whether calls and loops in the generated code count against the fuel limit.
    pub check_fuel: bool,
    pub backend: Backend,
    /// Whether native code counts its allocations, for `--stats`.
    pub count_allocations: bool,
    /// Whether the process compiles no other program. Freeing the last form of this one would then only delay its
    /// start.
    pub is_only_program: bool,
}

/// The form of code that the last pass generates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    Native,
    Bytecode,
}

/// A program that is ready to run.
pub struct CompiledProgram {
    pub engine: Arc<dyn Engine>,
    pub sites: SiteTable,
    pub warnings: Vec<Diagnostic>,
    /// Why the engine is the VM, if the settings asked for native code. The user should be told.
    pub fallback: Option<Unavailable>,
}

/// Compiles the program's `main` for the use that `request` names.
pub fn compile(parsed: &ParsedProgram, request: &Request, settings: Settings) -> Result<CompiledProgram, Error> {
    compile_instrumented(parsed, request, settings, |_, _| {})
}

/// Does what [`compile`] does, and lets `instrument` change the optimised program before its code is generated.
pub fn compile_instrumented(
    parsed: &ParsedProgram,
    request: &Request,
    settings: Settings,
    instrument: impl FnOnce(&mut counted::Program, &SiteTable),
) -> Result<CompiledProgram, Error> {
    // Type inference comes first, because the kinds that it finds say which indices each definition takes.
    let typed = parsed.check(settings.strict)?;

    // Elaboration replaces labels with indices, so that no later pass depends on the text of a label.
    let mut indexed = typed.elaborate(request)?;

    // Each form of the program is freed as soon as it can be, because reusing memory is faster than getting more.
    drop(typed.checked);

    // Optimisation comes before the choice of an engine, so that every optimisation serves both engines.
    let mut counted = specialize_and_optimize(&indexed, &mut rekind_lowering::Session::default(), settings);
    let sites = SiteTable::new(parsed, std::mem::take(&mut indexed.sites));
    drop(indexed);

    instrument(&mut counted, &sites);
    let (engine, fallback) = match generate_code(&counted, settings) {
        Ok(engine) => (engine, None),
        Err(rekind_jit::Error::Unavailable(reason)) => (generate_bytecode(&counted), Some(reason)),
        Err(error) => return Err(native_code_error(error)),
    };
    if settings.is_only_program {
        std::mem::forget(counted);
    }
    Ok(CompiledProgram { engine, sites, warnings: typed.diagnostics, fallback })
}

/// Translates the implementation calculus to optimised first-order code with explicit reference counting.
///
/// `lowering` records the globals of the programs that have run in the same heap before. Outside the REPL there are no
/// such programs, and it is a new session.
pub fn specialize_and_optimize(
    indexed: &indexed::Program,
    lowering: &mut rekind_lowering::Session,
    settings: Settings,
) -> counted::Program {
    // Specialisation comes first, because it makes indices constant and every later pass does better with known shapes.
    let strategy = if settings.optimize { Strategy::Clone } else { Strategy::PassEvidence };
    let pure = lowering.specialize(indexed, strategy);

    // The optimiser inserts reference counts as its last step, so that only the objects that remain pay for them.
    let options = rekind_optimizer::Options { optimize: settings.optimize, fuel: settings.check_fuel };
    rekind_optimizer::compile(pure, options)
}

/// Generates the form of code that the settings ask for and no other, and returns the engine that runs it.
pub fn generate_code(counted: &counted::Program, settings: Settings) -> Result<Arc<dyn Engine>, rekind_jit::Error> {
    match settings.backend {
        Backend::Native => Ok(Arc::new(Jit::compile(counted, settings.count_allocations)?)),
        Backend::Bytecode => Ok(generate_bytecode(counted)),
    }
}

fn generate_bytecode(counted: &counted::Program) -> Arc<dyn Engine> {
    Arc::new(Vm::compile(counted))
}

/// Describes a failure of the native back end to the user.
pub fn native_code_error(error: rekind_jit::Error) -> Error {
    let diagnostic = Diagnostic::error(codes::NO_NATIVE_CODE, format!("cannot make native code: {error}"));
    Error::compile(diagnostic.with_help("the VM runs the same programs"))
}

/// Returns the index of `main` among the entry points of a program that was compiled for [`Request::Run`].
pub fn main_entry_point(image: &Image) -> usize {
    image.entries.len() - 1
}

/// Runs `passes` on a stack that is deep enough for any program within the documented limits, unless the
/// address space is too small for one.
pub fn on_compiler_stack<T, E: From<Error>>(passes: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
    // The stack is always a new one. The caller may be a host function that is running on a program's stack, and there
    // is no telling how much of that is left.
    rekind_runtime::stack::on_compiler_stack(COMPILER_STACK_BYTES, passes).map_err(|_| {
        let diagnostic = Diagnostic::error(codes::OUT_OF_MEMORY, "out of memory: there is no room for a stack");
        Error::new(ErrorKind::Limit, vec![diagnostic])
    })?
}
