//! The subcommands and flags, as `clap` parses them.
//!
//! The doc comments on fields and variants in this module are the text of `--help`. The names of the fields appear in
//! the help and in the completion scripts too.

use std::env;
use std::ffi::{OsStr, OsString};

use clap::{ArgAction, Args, Parser, Subcommand, ValueEnum, ValueHint};

use super::named::NamedFlags;
use super::reading::ReadingFlags;
use super::stream::StreamOptions;

const EXAMPLES: &str = "\
Examples:
  rekind run -e '{...{price = 2.5}, qty = 4}'        Run an expression
  rekind run report.rk @flights.json                 Apply main to the JSON in a file
  rekind type -e 'fun r -> {...r, total = r.price}'  Print an inferred type
  rekind check rules.rk                              Report every error
  rekind map -e 'fun e -> e \\\\ card' orders.jsonl    Remove a field from each event
  rekind slurp -e 'List.count_by (.team)' s.csv      Count rows by a column
  rekind dump indexed report.rk                      See the indices that replace labels
  rekind                                             Start the REPL

Exit status:
  0 done, 1 program refused, 2 wrong usage or file error, 3 run-time error, 4 bad input";

const RUN_EXAMPLES: &str = "\
Each ARG is passed to `main`: a String as it stands, and any other type as JSON, or as `@path` of a JSON file.

Examples:
  rekind run -e 'List.sum (List.range 0 10)'
  rekind run -e 'fun name n -> String.repeat n name' ab 3
  rekind run report.rk @flights.json --output json --pretty
  rekind run -e 'fun {input} -> List.length (String.lines input)' --rawfile input puzzle.txt
  rekind run -e 'fun {rows, top} -> List.take top rows' --slurpfile rows sales.csv --argjson top 3";

/// The whole command line.
#[derive(Parser)]
#[command(name = "rekind", bin_name = "rekind", version, about, after_help = EXAMPLES)]
#[command(disable_help_flag = true, args_override_self = true)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub flags: Flags,
    // This replaces `clap`'s own flag, so that `--help` prints the same short form as `-h`.
    /// Print help
    #[arg(short, long, global = true, action = ArgAction::HelpShort)]
    help: Option<bool>,
}

/// The subcommands.
#[derive(Subcommand)]
pub enum Command {
    /// Compile a program, run it, and print the value of `main`
    #[command(after_help = RUN_EXAMPLES, override_usage = "rekind run [OPTIONS] <PROGRAM | -e SOURCE> [ARG]...")]
    Run(RunCommand),
    /// Report every error, without running
    Check(ProgramSource),
    /// Print the type scheme of `main`
    Type {
        #[command(flatten)]
        program: ProgramSource,
        /// Print the scheme of each top-level name
        #[arg(long)]
        all: bool,
    },
    /// Print the program at a stage of the compiler
    Dump {
        #[arg(value_enum)]
        stage: Stage,
        #[command(flatten)]
        program: ProgramSource,
    },
    /// Show type inference step by step
    Explain(ProgramSource),
    /// Evaluate definitions and expressions one at a time
    Repl,
    /// Apply `main : a -> b` to each event of JSON or CSV
    Map(StreamCommand),
    /// Keep the events for which `main : a -> Bool` holds
    Filter(StreamCommand),
    /// Reduce the events to one result, by `main = {init, step, merge, finish}`
    Fold(StreamCommand),
    /// Carry a state over the events, and write what each step gives
    Scan(StreamCommand),
    /// Apply `main : List a -> b` to all the events at once
    Slurp(StreamCommand),
    /// Print a completion script for a shell
    Completions {
        #[arg(value_enum)]
        shell: clap_complete::Shell,
    },
}

/// The arguments of `run`.
#[derive(Args)]
pub struct RunCommand {
    #[command(flatten)]
    pub program: ProgramAndArguments,
    /// How to print the result [default: value]
    #[arg(long, value_enum, value_name = "FORMAT")]
    pub output: Option<ResultFormat>,
    /// Print strings without quotes; short for `--output text`
    #[arg(short = 'r', conflicts_with = "output")]
    pub raw_output: bool,
    /// Print the result as indented JSON, and colour it on a terminal
    #[arg(long)]
    pub pretty: bool,
    /// After the run, print by source line where the time went and which updates copied
    #[arg(long)]
    pub profile: bool,
    #[command(flatten)]
    pub named: NamedFlags,
    #[command(flatten, next_help_heading = "Reading the files of named arguments")]
    pub reading: ReadingFlags,
}

/// The arguments of a stream subcommand.
#[derive(Args)]
pub struct StreamCommand {
    #[command(flatten)]
    pub options: StreamOptions,
    #[command(flatten)]
    pub named: NamedFlags,
}

/// A program, given either as a file or as text.
#[derive(Args)]
#[group(required = true, multiple = false)]
pub struct ProgramSource {
    /// The program's file
    #[arg(value_name = "PROGRAM", value_hint = ValueHint::FilePath)]
    pub path: Option<OsString>,
    /// The program's text, in place of a file
    #[arg(short = 'e', value_name = "SOURCE", allow_hyphen_values = true)]
    pub source: Option<OsString>,
}

/// A program, followed by the arguments for its `main`.
#[derive(Args)]
pub struct ProgramAndArguments {
    /// The program's file, unless `-e` is given, and then its input
    #[arg(value_name = "PROGRAM ARG", allow_negative_numbers = true, required_unless_present = "source")]
    #[arg(value_hint = ValueHint::FilePath)]
    words: Vec<OsString>,
    /// The program's text, in place of a file
    #[arg(short = 'e', value_name = "SOURCE", allow_hyphen_values = true)]
    source: Option<OsString>,
}

impl ProgramSource {
    /// Finds the program of a subcommand whose positional `words` go on after it. Unless the program's text was given
    /// as `source`, the first word is its path, and is removed from `words`.
    pub fn take_from(source: Option<OsString>, words: &mut Vec<impl Into<OsString>>) -> ProgramSource {
        let path = if source.is_none() && !words.is_empty() { Some(words.remove(0).into()) } else { None };
        ProgramSource { path, source }
    }
}

impl ProgramAndArguments {
    /// Separates the program from the arguments for its `main`.
    pub fn split(mut self) -> (ProgramSource, Vec<OsString>) {
        let program = ProgramSource::take_from(self.source, &mut self.words);
        let arguments = self.words.into_iter().map(unescape_number).collect();
        (program, arguments)
    }
}

/// The character that is put in front of a number to hide it from `clap`. No word of a real command line can contain
/// it.
const NUMBER_ESCAPE: char = '\0';

/// Returns the words of the command line, prepared for `clap`.
///
/// `clap` accepts `-1` as a positional argument, but takes `-1e-3` for a cluster of flags. So such a number is escaped,
/// unless it is the text of the program. [`unescape_number`] removes the escape again.
pub fn command_line() -> Vec<OsString> {
    let mut words: Vec<OsString> = Vec::new();
    for word in env::args_os() {
        let is_program_text = words.last().is_some_and(|previous| previous == "-e");
        if !is_program_text && is_negative_number_with_signed_exponent(&word) {
            words.push(format!("{NUMBER_ESCAPE}{}", word.display()).into());
        } else {
            words.push(word);
        }
    }
    words
}

fn is_negative_number_with_signed_exponent(word: &OsStr) -> bool {
    let Some(text) = word.to_str() else {
        return false;
    };
    let Some(magnitude) = text.strip_prefix('-') else {
        return false;
    };
    magnitude.contains(['-', '+']) && text.parse::<f64>().is_ok()
}

/// Undoes what [`command_line`] does to a number.
pub fn unescape_number(word: OsString) -> OsString {
    if let Some(text) = word.to_str()
        && let Some(number) = text.strip_prefix(NUMBER_ESCAPE)
    {
        return number.into();
    }
    word
}

/// The flags that every subcommand accepts.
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
    /// Limit the heap, as in 64M [default: up to three quarters of the free memory]
    #[arg(long, global = true, value_name = "SIZE", value_parser = parse_size)]
    pub max_memory: Option<usize>,
    /// Limit the stack [default: 512M]
    #[arg(long, global = true, value_name = "SIZE", value_parser = parse_size)]
    pub max_stack: Option<usize>,
    /// Stop after about this many steps
    #[arg(long, global = true, value_name = "N", value_parser = parse_count)]
    pub fuel: Option<u64>,
}

/// The values of `--engine`.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum EngineName {
    /// Native code, by Cranelift
    Jit,
    /// The bytecode VM
    Vm,
    /// The reference interpreter
    Tree,
}

/// The values of `--output`.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum ResultFormat {
    /// As Rekind source
    Value,
    /// As compact JSON
    Json,
    /// A String, or the lines of a List String, without quotes
    Text,
}

/// The values of `--message-format`.
#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum MessageFormat {
    /// With the source lines
    #[default]
    Human,
    /// One JSON object a line
    Json,
}

/// The stages of the compiler that `dump` can print.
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

/// Parses a whole number, whose digits may be grouped with underscores.
fn parse_count(text: &str) -> Result<u64, &'static str> {
    text.replace('_', "").parse().map_err(|_| "expected a whole number, such as 1000000")
}

/// Parses a number of bytes, such as `4096`, `64M` or `1.5GiB`. All the units are powers of 1024.
fn parse_size(text: &str) -> Result<usize, &'static str> {
    const EXPECTED: &str = "expected a size such as 4096, 512K, 64M or 2G";

    let unit_start = text.find(|character: char| character.is_ascii_alphabetic()).unwrap_or(text.len());
    let (number, unit) = text.split_at(unit_start);
    let unit_bytes: u64 = match unit.to_ascii_uppercase().as_str() {
        "" | "B" => 1,
        "K" | "KB" | "KIB" => 1 << 10,
        "M" | "MB" | "MIB" => 1 << 20,
        "G" | "GB" | "GIB" => 1 << 30,
        "T" | "TB" | "TIB" => 1 << 40,
        _ => return Err(EXPECTED),
    };
    match number.trim().replace('_', "").parse::<f64>() {
        Ok(number) if number >= 0.0 => Ok((number * unit_bytes as f64) as usize),
        _ => Err(EXPECTED),
    }
}
