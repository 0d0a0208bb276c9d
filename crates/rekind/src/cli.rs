//! The `rekind` command, which is the only part of Rekind that touches files, the terminal and the process.
//!
//! [`main`] parses the command line ([`options`]) and hands over to the module for the subcommand: [`run`],
//! [`inspect`], [`stream`] or [`repl`]. A subcommand that cannot go on returns an [`EarlyExit`], which `main` reports.

mod encoding;
mod exit;
mod files;
mod inspect;
mod json_argument;
mod named;
mod options;
mod output;
mod reading;
mod repl;
mod report;
mod run;
mod settings;
mod stream;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use rekind_stream::Mode;

use self::exit::{EarlyExit, ExitStatus};
use self::files::load_program;
use self::options::{Cli, Command, Flags};
use crate::driver;

pub fn main() -> ExitCode {
    let Cli { command, flags, .. } = match Cli::try_parse_from(options::command_line()) {
        Ok(cli) => cli,
        Err(error) => return print_clap_message(&error).into(),
    };
    #[cfg(unix)]
    prepare_for_limited_address_space(command.as_ref(), &flags);
    match driver::on_compiler_stack(|| execute(command, &flags)) {
        Ok(()) => ExitStatus::Success.into(),
        Err(exit) => {
            flags.report(&exit.diagnostics);
            exit.status.into()
        }
    }
}

/// Under `ulimit -v`, makes the command end with an error when the address space is full.
#[cfg(unix)]
fn prepare_for_limited_address_space(command: Option<&Command>, flags: &Flags) {
    use rekind_runtime::address_space;

    if let Some(bytes) = address_space::limit() {
        let message = format!("out of memory: the process may have only {} MiB of address space", bytes >> 20);
        let mut diagnostic =
            crate::Diagnostic::error(crate::codes::OUT_OF_MEMORY, message).with_help("`ulimit -v` sets it");
        if let Some(Command::Slurp(_)) = command {
            diagnostic = diagnostic.with_help(stream::SLURP_MEMORY_HELP);
        }
        address_space::exhaustion::prepare_process(flags.render(&[diagnostic]) + "\n", ExitStatus::RuntimeError as u8);
    }
}

/// Prints what `clap` has to say in place of running a command: the help, the version, or a mistake in the command
/// line.
fn print_clap_message(message: &clap::Error) -> ExitStatus {
    let printed = message.print();
    let is_mistake = message.use_stderr();
    if is_mistake {
        return ExitStatus::Usage;
    }
    let Err(write_error) = printed else {
        return ExitStatus::Success;
    };
    let exit = EarlyExit::output_error(write_error);
    for diagnostic in &exit.diagnostics {
        output::eprint_line(diagnostic.to_string());
    }
    exit.status
}

fn execute(command: Option<Command>, flags: &Flags) -> Result<(), EarlyExit> {
    match command {
        Some(Command::Run(command)) => run::run(command, flags),
        Some(Command::Check(program)) => inspect::check(&load_program(&program)?, flags),
        Some(Command::Type { program, all: false }) => inspect::print_main_scheme(&load_program(&program)?, flags),
        Some(Command::Type { program, all: true }) => inspect::print_all_schemes(&load_program(&program)?, flags),
        Some(Command::Dump { stage, program }) => inspect::dump(&load_program(&program)?, stage, flags),
        Some(Command::Explain(program)) => inspect::explain(&load_program(&program)?, flags),
        Some(Command::Map(command)) => stream::run(Mode::Map, command, flags),
        Some(Command::Filter(command)) => stream::run(Mode::Filter, command, flags),
        Some(Command::Fold(command)) => stream::run(Mode::Fold, command, flags),
        Some(Command::Scan(command)) => stream::run(Mode::Scan, command, flags),
        Some(Command::Slurp(command)) => stream::run(Mode::Slurp, command, flags),
        Some(Command::Completions { shell }) => print_completions(shell),
        Some(Command::Repl) => repl::run(flags),
        None if io::stdin().is_terminal() => repl::run(flags),
        None => {
            output::eprint_line(Cli::command().render_help().to_string());
            Err(EarlyExit::silent(ExitStatus::Usage))
        }
    }
}

fn print_completions(shell: clap_complete::Shell) -> Result<(), EarlyExit> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "rekind", &mut script);
    output::print(script)
}
