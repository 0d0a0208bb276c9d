//! The subcommands that look at a program without running it: `check`, `type`, `explain` and `dump`.
//!
//! The functions that return text are shared with the REPL's commands of the same names.

use rekind_ir::counted;
use rekind_lowering::Request;

use super::exit::EarlyExit;
use super::options::{Flags, Stage};
use super::output;
use crate::Error;
use crate::driver::{self, ParsedProgram, Settings, TypedProgram};

/// Runs `rekind check`.
pub fn check(parsed: &ParsedProgram, flags: &Flags) -> Result<(), EarlyExit> {
    let typed = check_and_warn(parsed, flags)?;
    // A file that is only imported needs no `main`, but an empty file is not a program at all.
    if parsed.last_entry().declarations.is_empty() {
        typed.definition("main")?;
    }
    Ok(())
}

/// Runs `rekind type`.
pub fn print_main_scheme(parsed: &ParsedProgram, flags: &Flags) -> Result<(), EarlyExit> {
    let typed = check_and_warn(parsed, flags)?;
    output::print(main_scheme(&typed)?)
}

/// Runs `rekind type --all`.
pub fn print_all_schemes(parsed: &ParsedProgram, flags: &Flags) -> Result<(), EarlyExit> {
    let typed = check_and_warn(parsed, flags)?;
    output::print(all_schemes(&typed)?)
}

/// Runs `rekind explain`. The steps are printed even if they end in an error, since that is when they help most.
pub fn explain(parsed: &ParsedProgram, flags: &Flags) -> Result<(), EarlyExit> {
    let typed = parsed.infer(rekind_typer::Options { strict: flags.strict, trace: true });
    output::print(typed.checked.explanation())?;
    let warnings = typed.reject_errors()?.diagnostics;
    flags.report(&warnings);
    Ok(())
}

/// Runs `rekind dump`.
pub fn dump(parsed: &ParsedProgram, stage: Stage, flags: &Flags) -> Result<(), EarlyExit> {
    let typed = check_and_warn(parsed, flags)?;
    output::print(stage_listing(&typed, stage, flags.compiler_settings())?)
}

/// Type-checks a program, and reports its warnings if it has no errors.
fn check_and_warn<'a>(parsed: &'a ParsedProgram, flags: &Flags) -> Result<TypedProgram<'a>, Error> {
    let typed = parsed.check(flags.strict)?;
    flags.report(&typed.diagnostics);
    Ok(typed)
}

/// Returns the scheme of `main` as a line of text.
pub fn main_scheme(typed: &TypedProgram) -> Result<String, Error> {
    let main = typed.definition("main")?;
    Ok(typed.scheme(main)? + "\n")
}

/// Returns a line `name : scheme` for each definition of the last entry.
pub fn all_schemes(typed: &TypedProgram) -> Result<String, Error> {
    let mut text = String::new();
    for binder in typed.unshadowed_definitions() {
        let name = &typed.checked.tree[binder].name;
        text.push_str(&format!("{name} : {}\n", typed.scheme(binder)?));
    }
    Ok(text)
}

/// Compiles a program as far as `stage`, and returns the listing of that stage.
pub fn stage_listing(typed: &TypedProgram, stage: Stage, settings: Settings) -> Result<String, Error> {
    let program = &typed.parsed.program;
    let listing = match stage {
        Stage::Typed => typed.checked.dump(program),
        Stage::Indexed => rekind_lowering::dump_indexed(program, &typed.checked)
            .map_err(|diagnostic| typed.compile_error(*diagnostic))?,
        Stage::Optimized => optimize_main(typed, settings)?.to_string(),
        Stage::Bytecode => rekind_vm::dump(&optimize_main(typed, settings)?),
        Stage::Clif => native_listing(typed, rekind_jit::Stage::Clif, settings)?,
        Stage::Asm => native_listing(typed, rekind_jit::Stage::Asm, settings)?,
    };
    Ok(format!("{}\n", listing.trim_end()))
}

fn native_listing(typed: &TypedProgram, stage: rekind_jit::Stage, settings: Settings) -> Result<String, Error> {
    let counted = optimize_main(typed, settings)?;
    rekind_jit::dump(&counted, stage).map_err(driver::native_code_error)
}

/// Compiles `main` up to code generation, as `rekind run` would if it were given all the arguments. If `main` cannot
/// take its arguments from the command line, it is compiled without them.
fn optimize_main(typed: &TypedProgram, settings: Settings) -> Result<counted::Program, Error> {
    let arity = typed.checked.arity(typed.definition("main")?);
    let indexed = match typed.elaborate(&Request::Run { arguments: arity }) {
        Ok(indexed) => indexed,
        Err(_) => typed.elaborate(&Request::Run { arguments: 0 })?,
    };
    Ok(driver::specialize_and_optimize(&indexed, &mut rekind_lowering::Session::default(), settings))
}
