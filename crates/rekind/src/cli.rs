//! The `rekind` command: the only part of Rekind that touches files, the terminal and the process.

mod files;
mod inputs;
mod inspect;
mod memory;
mod options;
mod oracle;
mod repl;
mod report;
mod run;
mod stream;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use rekind_runtime::Limits;
use rekind_stream::Mode;

use crate::driver::{self, Settings, Syntax};
use files::Files;
use options::{Cli, Command, EngineName, Flags, Program};
use report::{Status, Stop};

pub fn main() -> ExitCode {
    let Cli { command, flags, .. } = match Cli::try_parse_from(options::words()) {
        Ok(cli) => cli,
        Err(error) => return ExitCode::from(usage(&error) as u8),
    };
    let Err(stop) = driver::on_deep_stack(|| execute(command, &flags)) else { return ExitCode::SUCCESS };
    flags.report(&stop.diagnostics);
    ExitCode::from(stop.status as u8)
}

/// Prints the help, the version, or what is wrong with the command line.
fn usage(error: &clap::Error) -> Status {
    match error.print().map_err(Stop::output) {
        _ if error.use_stderr() => Status::Usage,
        Ok(()) => Status::Done,
        Err(stop) => {
            stop.diagnostics.iter().for_each(|diagnostic| report::say(diagnostic.to_string()));
            stop.status
        }
    }
}

fn execute(command: Option<Command>, flags: &Flags) -> Result<(), Stop> {
    match command {
        Some(Command::Run { program, output }) => run::run(program, output, flags),
        Some(Command::Check(program)) => inspect::check(&load(&program)?, flags),
        Some(Command::Type { program, all }) => {
            report::print(inspect::schemes(&inspect::checked(&load(&program)?, flags)?, all)?)
        }
        Some(Command::Dump { stage, program }) => {
            report::print(inspect::dump(&inspect::checked(&load(&program)?, flags)?, stage, flags.settings())?)
        }
        Some(Command::Explain(program)) => inspect::explain(&load(&program)?, flags),
        Some(Command::Map(stream)) => stream.run(Mode::Map, flags),
        Some(Command::Filter(stream)) => stream.run(Mode::Filter, flags),
        Some(Command::Fold(stream)) => stream.run(Mode::Fold, flags),
        Some(Command::Scan(stream)) => stream.run(Mode::Scan, flags),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "rekind", &mut script);
            report::print(script)
        }
        Some(Command::Repl) => repl::run(flags),
        None if io::stdin().is_terminal() => repl::run(flags),
        None => {
            report::say(Cli::command().render_help().to_string());
            Err(Stop { status: Status::Usage, diagnostics: Vec::new() })
        }
    }
}

/// Reads and parses `PROGRAM` and its imports.
fn load(program: &Program) -> Result<Syntax, Stop> {
    let mut files = Files::default();
    let entry = files.open(program)?;
    Ok(Syntax::library(&[]).with(entry, &mut files))
}

impl Flags {
    /// Call it once a command, since it says when the VM stands in for the JIT.
    fn settings(&self) -> Settings {
        let (native, note) = choose_engine(self.engine, rekind_jit::is_supported);
        note.into_iter().for_each(|note| self.note(note));
        Settings {
            strict: self.strict,
            optimize: self.level != Some(0),
            fuel: self.fuel.is_some(),
            native,
            count_allocations: self.stats,
        }
    }

    fn limits(&self) -> Limits {
        Limits {
            memory: self.max_memory.unwrap_or_else(memory::default_limit),
            stack: self.max_stack.unwrap_or(Limits::default().stack),
            fuel: self.fuel,
        }
    }
}

/// Whether to make native code, and what to say if that is not what was asked for.
fn choose_engine(asked: Option<EngineName>, is_supported: fn() -> bool) -> (bool, Option<&'static str>) {
    match asked {
        Some(EngineName::Vm | EngineName::Tree) => (false, None),
        _ if is_supported() => (true, None),
        _ => {
            (false, Some("Cranelift does not support this machine, so the VM runs; `--engine vm` leaves out this note"))
        }
    }
}

#[test]
fn the_vm_stands_in_where_cranelift_lacks_the_machine() {
    assert_eq!(choose_engine(None, || true), (true, None));
    assert!(matches!(choose_engine(None, || false), (false, Some(_))));
    assert_eq!(choose_engine(Some(EngineName::Vm), || false), (false, None));
}
