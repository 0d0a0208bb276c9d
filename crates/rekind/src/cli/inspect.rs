//! The commands that look at a program without running it.

use std::collections::HashSet;

use rekind_lowering::Request;
use rekind_typer::BinderId;

use super::options::{Flags, Stage};
use super::report::{self, Stop};
use crate::Error;
use crate::driver::{self, Settings, Syntax, Typed};

/// Checks a program, and reports its warnings.
pub fn checked<'a>(syntax: &'a Syntax, flags: &Flags) -> Result<Typed<'a>, Stop> {
    let typed = syntax.check(flags.strict)?;
    flags.report(&typed.diagnostics);
    Ok(typed)
}

/// A file that is only imported needs no `main`, but an empty one is no program at all.
pub fn check(syntax: &Syntax, flags: &Flags) -> Result<(), Stop> {
    let typed = checked(syntax, flags)?;
    if syntax.entry().declarations.is_empty() {
        typed.definition("main")?;
    }
    Ok(())
}

/// What the last entry defines, in order, without the names that it shadows itself.
pub fn visible(typed: &Typed) -> Vec<BinderId> {
    let mut seen = HashSet::new();
    let mut binders = typed.checked.definitions();
    binders.reverse();
    binders.retain(|&binder| seen.insert(&typed.checked.tree[binder].name));
    binders.reverse();
    binders
}

pub fn schemes(typed: &Typed, all: bool) -> Result<String, Error> {
    if !all {
        return Ok(typed.scheme(typed.definition("main")?)? + "\n");
    }
    let line = |binder: BinderId| Ok(format!("{} : {}\n", typed.checked.tree[binder].name, typed.scheme(binder)?));
    visible(typed).into_iter().map(line).collect()
}

/// The steps are printed even if they end in an error, since that is when they help most.
pub fn explain(syntax: &Syntax, flags: &Flags) -> Result<(), Stop> {
    let typed = syntax.infer(rekind_typer::Options { strict: flags.strict, trace: true });
    report::print(typed.checked.explanation())?;
    flags.report(&typed.accepted()?.diagnostics);
    Ok(())
}

pub fn dump(typed: &Typed, stage: Stage, settings: Settings) -> Result<String, Stop> {
    let syntax = typed.syntax;
    let lowered = || -> Result<_, Stop> {
        // `main` is compiled as `run` would with all its arguments, unless no argument could be read for it.
        let arguments = typed.checked.arity(typed.definition("main")?);
        let indexed = typed.elaborate(&Request::Run { arguments });
        let indexed = indexed.or_else(|_| typed.elaborate(&Request::Run { arguments: 0 }))?;
        let pure = rekind_lowering::specialize(&indexed, settings.optimize);
        Ok(rekind_optimizer::compile(pure, settings.optimizer()))
    };
    let native = |stage| Ok::<_, Stop>(rekind_jit::dump(&lowered()?, stage).map_err(driver::no_native_code)?);
    let text = match stage {
        Stage::Typed => typed.checked.dump(&syntax.program),
        Stage::Indexed => {
            rekind_lowering::dump_indexed(&syntax.program, &typed.checked).map_err(|it| typed.refusal(*it))?
        }
        Stage::Optimized => lowered()?.to_string(),
        Stage::Bytecode => rekind_vm::dump(&lowered()?),
        Stage::Clif => native(rekind_jit::Stage::Clif)?,
        Stage::Asm => native(rekind_jit::Stage::Asm)?,
    };
    Ok(format!("{}\n", text.trim_end()))
}
