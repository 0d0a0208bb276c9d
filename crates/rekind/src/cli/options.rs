//! The commands and flags.

use std::ffi::OsString;

use clap::{ArgAction, Args, Parser, Subcommand, ValueEnum, ValueHint};

use super::stream::Stream;

const EXAMPLES: &str = "\
Examples:
  rekind run -e '{...{price = 2.5}, qty = 4}'        Run an expression
  rekind run report.rk @flights.json                 Apply main to the JSON in a file
  rekind type -e 'fun r -> {...r, total = r.price}'  Print an inferred type
  rekind check rules.rk                              Report every error
  rekind map -e 'fun e -> e \\\\ card' orders.jsonl    Remove a field from each event
  rekind dump indexed report.rk                      See the indices that replace labels
  rekind                                             Start the REPL

Exit status:
  0 done, 1 program refused, 2 wrong usage or file error, 3 run-time error, 4 bad input";

const RUN_EXAMPLES: &str = "\
Each ARG is passed to `main`: a String as it stands, and any other type as JSON, or as `@path` of a JSON file.

Examples:
  rekind run -e 'List.sum (List.range 0 10)'
  rekind run -e 'fun name n -> String.repeat n name' ab 3
  rekind run report.rk @flights.json --output json";

#[derive(Parser)]
#[command(name = "rekind", bin_name = "rekind", version, disable_help_flag = true, about, after_help = EXAMPLES, args_override_self = true)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub flags: Flags,
    /// Print help
    #[arg(short, long, global = true, action = ArgAction::HelpShort)]
    help: Option<bool>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Compile a program, run it, and print the value of `main`
    #[command(after_help = RUN_EXAMPLES, override_usage = "rekind run [OPTIONS] <PROGRAM | -e SOURCE> [ARG]...")]
    Run {
        #[command(flatten)]
        program: ProgramWith,
        /// How to print the result
        #[arg(long, value_enum, default_value_t, value_name = "FORMAT")]
        output: Output,
    },
    /// Report every error, without running
    Check(Program),
    /// Print the type scheme of `main`
    Type {
        #[command(flatten)]
        program: Program,
        /// Print the scheme of each top-level name
        #[arg(long)]
        all: bool,
    },
    /// Print the program at a stage of the compiler
    Dump {
        #[arg(value_enum)]
        stage: Stage,
        #[command(flatten)]
        program: Program,
    },
    /// Show type inference step by step
    Explain(Program),
    /// Evaluate definitions and expressions one at a time
    Repl,
    /// Apply `main : a -> b` to each event of JSON or CSV
    Map(Stream),
    /// Keep the events for which `main : a -> Bool` holds
    Filter(Stream),
    /// Reduce the events to one result, by `main = {init, step, finish}`
    Fold(Stream),
    /// Carry a state over the events, and write what each step gives
    Scan(Stream),
    /// Print a completion script for a shell
    Completions {
        #[arg(value_enum)]
        shell: clap_complete::Shell,
    },
}

/// `PROGRAM`
#[derive(Args)]
#[group(required = true, multiple = false)]
pub struct Program {
    /// The program's file
    #[arg(value_name = "PROGRAM", value_hint = ValueHint::FilePath)]
    pub path: Option<OsString>,
    /// The program's text, in place of a file
    #[arg(short = 'e', value_name = "SOURCE", allow_hyphen_values = true)]
    pub source: Option<OsString>,
}

/// `PROGRAM [ARG…]`
#[derive(Args)]
pub struct ProgramWith {
    /// The program's file, unless `-e` is given, and then its input
    #[arg(value_name = "PROGRAM ARG", allow_negative_numbers = true, required_unless_present = "source")]
    #[arg(value_hint = ValueHint::FilePath)]
    words: Vec<OsString>,
    /// The program's text, in place of a file
    #[arg(short = 'e', value_name = "SOURCE", allow_hyphen_values = true)]
    source: Option<OsString>,
}

impl ProgramWith {
    /// The program, and the words after it.
    pub fn split(mut self) -> (Program, Vec<OsString>) {
        let path = (self.source.is_none() && !self.words.is_empty()).then(|| self.words.remove(0));
        let unmarked = |word: OsString| {
            word.to_str().and_then(|text| text.strip_prefix(NUMBER_MARK)).map_or(word.clone(), Into::into)
        };
        (Program { path, source: self.source }, self.words.into_iter().map(unmarked).collect())
    }
}

/// No word of a command line can hold it.
const NUMBER_MARK: char = '\0';

/// The command line. The parser takes `-1e-3` for flags, so a number whose exponent has a sign is marked.
pub fn words() -> impl Iterator<Item = OsString> {
    let mut is_source = false;
    std::env::args_os().map(move |word| {
        let is_marked =
            |text: &&str| text.starts_with('-') && text[1..].contains(['-', '+']) && text.parse::<f64>().is_ok();
        let marked = word.to_str().filter(is_marked).filter(|_| !is_source).map(|text| format!("{NUMBER_MARK}{text}"));
        is_source = word == "-e";
        marked.map_or(word, Into::into)
    })
}

/// The flags of every command.
#[derive(Args, Clone)]
#[command(next_help_heading = "Common options")]
pub struct Flags {
    /// Native code, the bytecode VM or the reference interpreter [default: jit]
    #[arg(long, global = true, value_enum)]
    pub engine: Option<EngineName>,
    /// -O0 turns off specialisation and inlining, so that indices are passed at run time
    #[arg(short = 'O', global = true, value_name = "LEVEL", value_parser = clap::value_parser!(u8).range(0..=3))]
    pub level: Option<u8>,
    /// Give absent labels types, as the paper does
    #[arg(long, global = true)]
    pub strict: bool,
    /// How to print errors and warnings
    #[arg(long, global = true, value_enum, default_value_t, value_name = "FORMAT")]
    pub message_format: MessageFormat,
    /// After the run, print times and memory use as JSON on standard error
    #[arg(long, global = true)]
    pub stats: bool,
    /// Limit the heap, as in 64M [default: three quarters of the free memory]
    #[arg(long, global = true, value_name = "SIZE", value_parser = size)]
    pub max_memory: Option<usize>,
    /// Limit the stack [default: 512M]
    #[arg(long, global = true, value_name = "SIZE", value_parser = size)]
    pub max_stack: Option<usize>,
    /// Stop after about this many steps
    #[arg(long, global = true, value_name = "N", value_parser = count)]
    pub fuel: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum EngineName {
    /// Native code, by Cranelift
    Jit,
    /// The bytecode VM
    Vm,
    /// The reference interpreter
    Tree,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Output {
    /// As Rekind source
    #[default]
    Value,
    /// As compact JSON
    Json,
    /// A String, or the lines of a List String, without quotes
    Text,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum MessageFormat {
    /// With the source lines
    #[default]
    Human,
    /// One JSON object a line
    Json,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Stage {
    /// With the inferred types
    Typed,
    /// The implementation calculus, before any optimisation
    Indexed,
    /// After specialisation, inlining and reference counting
    #[value(alias = "optimised")]
    Optimized,
    /// The VM's instructions
    Bytecode,
    /// Cranelift's intermediate form
    Clif,
    /// Machine code
    Asm,
}

fn count(text: &str) -> Result<u64, String> {
    text.replace('_', "").parse().map_err(|_| "expected a whole number, such as 1000000".into())
}

/// `4096`, `64M`, `1.5GiB`. The units are powers of 1024.
fn size(text: &str) -> Result<usize, String> {
    let (number, unit) = text.split_at(text.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(text.len()));
    let shift = match unit.to_ascii_uppercase().as_str() {
        "" | "B" => Some(0),
        "K" | "KB" | "KIB" => Some(10),
        "M" | "MB" | "MIB" => Some(20),
        "G" | "GB" | "GIB" => Some(30),
        "T" | "TB" | "TIB" => Some(40),
        _ => None,
    };
    match (number.trim().replace('_', "").parse::<f64>(), shift) {
        (Ok(number), Some(shift)) if number >= 0.0 => Ok((number * (1u64 << shift) as f64) as usize),
        _ => Err("expected a size such as 4096, 512K, 64M or 2G".into()),
    }
}
