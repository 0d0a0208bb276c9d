//! `rekind repl`

mod complete;
mod input;
mod session;

use std::io::{self, IsTerminal};
use std::ops::ControlFlow;

use clap::ValueEnum;
use rekind_frontend::Source;

use super::inspect;
use super::options::{EngineName, Flags, Program, Stage};
use super::report::{self, Stop};
use input::Input;
use session::Session;

const HELP: &str = "\
Enter a definition or an expression. The value of the last expression is named `it`.
An unfinished entry goes on on the next line, and an empty line ends it.

  :type EXPRESSION        print its scheme, without evaluating it
  :explain EXPRESSION     show how its type is inferred
  :dump STAGE EXPRESSION  print it as typed, indexed, optimized, bytecode, clif or asm
  :load FILE              add the definitions of a file
  :help                   print this
  :quit                   leave, as does Ctrl-D

Tab completes names, and fields after a `.`. Ctrl-C stops an evaluation.
";

const COMMANDS: [&str; 6] = [":type", ":explain", ":dump", ":load", ":help", ":quit"];

pub fn run(flags: &Flags) -> Result<(), Stop> {
    if flags.engine == Some(EngineName::Tree) {
        return Err(Stop::usage("the REPL runs on `--engine jit` or `--engine vm`"));
    }
    let mut session = Session::new(flags)?;
    let mut input = if io::stdin().is_terminal() {
        report::say(concat!("Rekind ", env!("CARGO_PKG_VERSION"), ". Enter :help for help."));
        Input::terminal()?
    } else {
        Input::piped()
    };
    for number in 1.. {
        let Some(entry) = input.next(session.syntax())? else { break };
        match respond(&mut session, &format!("<entry {number}>"), &entry, flags) {
            Ok(ControlFlow::Continue(text)) => report::print(text)?,
            Ok(ControlFlow::Break(())) => break,
            Err(stop) => flags.report(&stop.diagnostics),
        }
    }
    Ok(())
}

fn first_word(text: &str) -> (&str, &str) {
    text.trim().split_once(char::is_whitespace).map_or((text.trim(), ""), |(word, rest)| (word, rest.trim_start()))
}

/// The command that an entry starts with, which may be shortened, and what follows it.
fn command(entry: &str) -> Option<(&str, &str)> {
    let (word, rest) = first_word(entry);
    let command = COMMANDS.into_iter().find(|command| word.len() > 1 && command.starts_with(word));
    word.starts_with(':').then_some((command.unwrap_or(word), rest))
}

/// The part of an entry that is Rekind.
fn source_of(entry: &str) -> &str {
    match command(entry) {
        None => entry,
        Some((":type" | ":explain", rest)) => rest,
        Some((":dump", rest)) => first_word(rest).1,
        Some(_) => "",
    }
}

/// What to print for an entry.
fn respond(session: &mut Session, name: &str, entry: &str, flags: &Flags) -> Result<ControlFlow<(), String>, Stop> {
    let source = Source::new(name, source_of(entry));
    Ok(ControlFlow::Continue(match command(entry) {
        None => session.evaluate(source)?,
        Some((":quit", _)) => return Ok(ControlFlow::Break(())),
        Some((":help", _)) => HELP.into(),
        Some((":load", "")) => return Err(Stop::usage("`:load` needs a file")),
        Some((":load", path)) => {
            let path = path.strip_prefix('"').and_then(|path| path.strip_suffix('"')).unwrap_or(path);
            let path = if path == "-" { "./-" } else { path };
            session.load(&Program { path: Some(path.into()), source: None })?
        }
        Some((command @ (":type" | ":explain" | ":dump"), _)) if source.text.is_empty() => {
            let needs = if command == ":dump" { "a stage and an expression" } else { "an expression" };
            return Err(Stop::usage(format!("`{command}` needs {needs}")));
        }
        Some((":type", _)) => session.schemes(source)?,
        Some((":explain", _)) => inspect::explain(&session.with(source), flags).map(|()| String::new())?,
        Some((":dump", rest)) => {
            let stage = Stage::from_str(first_word(rest).0, true)
                .map_err(|_| Stop::usage("the stages are typed, indexed, optimized, bytecode, clif and asm"))?;
            let syntax = session.with(source);
            inspect::dump(&syntax.check(flags.strict)?, stage, session.settings())?
        }
        Some((other, _)) => return Err(Stop::usage(format!("there is no command `{other}`; `:help` lists them"))),
    }))
}
