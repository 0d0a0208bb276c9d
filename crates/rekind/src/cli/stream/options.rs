//! The flags of the stream subcommands, and their translation to the options of `rekind_stream`.
//!
//! The doc comments on fields and variants in this module are the text of `--help`.

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::thread;

use clap::{Args, ValueEnum, ValueHint};
use rekind_stream::{InputFormat, Mode, Options, OutputFormat};

use crate::cli::exit::EarlyExit;
use crate::cli::options::{EngineName, Flags};
use crate::cli::output;
use crate::cli::reading::ReadingFlags;

const EXAMPLES: &str = "\
Examples:
  rekind map -e 'fun e -> {...e, total = e.price * 2.0} \\\\ card' orders.jsonl
  rekind filter -e 'fun r -> r.delay > 60' flights.csv --to table
  rekind fold -e '{init = 0, step = fun n e -> n + e.bytes}' access.jsonl.gz
  rekind filter -e 'fun {who} e -> e.name == who' --arg who \"$USER\" logins.jsonl
  rekind slurp -e 'List.count_by (.team)' scores.csv --flatten
  tail -f logins.jsonl | rekind scan alerts.rk";

/// More threads than this would only take memory.
const MAX_THREADS: usize = 256;

/// Chunks of input are made small enough that one for each thread adds up to no more than this.
const MAX_BYTES_IN_FLIGHT: usize = 4 << 20;

/// The arguments of `map`, `filter`, `fold`, `scan` and `slurp`.
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct StreamOptions {
    /// The program's file, unless `-e` is given; then the files to read [default: standard input]
    #[arg(value_name = "PROGRAM FILE", required_unless_present = "source", value_hint = ValueHint::FilePath)]
    pub words: Vec<PathBuf>,
    /// The program's text, in place of a file
    #[arg(short = 'e', value_name = "SOURCE", allow_hyphen_values = true)]
    pub source: Option<OsString>,
    /// The format of the output [default: csv or tsv if that came in, else jsonl]
    #[arg(long, value_enum, value_name = "FORMAT")]
    to: Option<OutputFormatName>,
    /// Write strings without quotes; short for `--to text`
    #[arg(short = 'r', conflicts_with = "to")]
    raw_output: bool,
    /// Write indented JSON, coloured on a terminal
    #[arg(long)]
    pretty: bool,
    /// Stop after this many results
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// Write each item of an Option, a List or a Set, and each entry of a Map, as a result (map, fold and slurp)
    #[arg(long)]
    pub flatten: bool,
    /// Write CSV with a column for each field of a nested record, such as addr.city
    #[arg(long)]
    dotted: bool,
    /// Write a CSV cell that is exactly a number, true or false to JSON as that
    #[arg(long)]
    infer: bool,
    /// Write the state of a fold in place of its result
    #[arg(long)]
    partial: bool,
    /// The events of a fold are states that --partial wrote
    #[arg(long)]
    merge: bool,
    #[command(flatten)]
    pub reading: ReadingFlags,
    /// Put no ' before a cell that a spreadsheet would run as a formula
    #[arg(long)]
    raw_cells: bool,
    /// How many threads map, filter and a fold with merge use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// What to do about an event that is malformed, does not fit, or makes the program fail [default: stop]
    #[arg(long, value_enum, value_name = "ACTION")]
    on_error: Option<OnError>,
    /// Skip such events, and keep their text in this file
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub rejects: Option<PathBuf>,
    /// Print the JSON Schema that the program asks of an event, and exit
    #[arg(long)]
    pub schema: bool,
}

/// The values of `--to`.
#[derive(Clone, Copy, ValueEnum)]
enum OutputFormatName {
    #[value(alias = "ndjson")]
    Jsonl,
    /// One array of all the results
    Json,
    /// Strings without quotes, and anything else as JSON
    Text,
    Csv,
    Tsv,
    /// Aligned columns
    Table,
}

/// The values of `--on-error`.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum OnError {
    Stop,
    Skip,
}

impl StreamOptions {
    /// Fails if the flags contradict each other or the subcommand.
    pub fn validate(&self, mode: Mode, flags: &Flags) -> Result<(), EarlyExit> {
        if flags.engine == Some(EngineName::Tree) {
            return Err(EarlyExit::usage_error("streams run on `--engine jit` or `--engine vm`"));
        }
        if self.flatten && matches!(mode, Mode::Filter | Mode::Scan) {
            return Err(EarlyExit::usage_error("`--flatten` is for `map`, `fold` and `slurp`"));
        }
        if (self.partial || self.merge) && mode != Mode::Fold {
            return Err(EarlyExit::usage_error("`--partial` and `--merge` are for `fold`"));
        }
        if self.merge && self.schema {
            return Err(EarlyExit::usage_error("`--schema` describes events, and `--merge` reads states"));
        }
        if self.rejects.is_some() && self.on_error == Some(OnError::Stop) {
            return Err(EarlyExit::usage_error("`--rejects` skips events, which `--on-error stop` forbids"));
        }
        self.validate_output_format()
    }

    /// Fails if a flag asks for what the format of the output does not have.
    fn validate_output_format(&self) -> Result<(), EarlyExit> {
        let (writes_rows, writes_json) = match self.output_format() {
            Some(OutputFormat::Csv | OutputFormat::Tsv | OutputFormat::Table) => (true, false),
            Some(OutputFormat::JsonLines | OutputFormat::Json | OutputFormat::Text) => (false, true),
            None => (self.dotted, self.pretty),
        };
        if self.pretty && writes_rows {
            let error = EarlyExit::usage_error("`--pretty` indents JSON, and the output is rows");
            return Err(error.with_help("use `--pretty` with `--to json`, or `--to table` for aligned columns"));
        }
        if self.dotted && writes_json {
            return Err(EarlyExit::usage_error("`--dotted` is for `--to csv`, `--to tsv` and `--to table`"));
        }
        Ok(())
    }

    /// Translates the flags to the options of a `rekind_stream` job.
    pub fn job_options(&self, mode: Mode, flags: &Flags) -> Options {
        let threads = self.thread_count();
        let mut defaults = self.reading.apply_to(Options::new(mode));
        // A state has one format. The flags for the result are ignored, so that the same ones serve with `--merge`.
        if self.partial {
            defaults.output_format = Some(OutputFormat::JsonLines);
        } else {
            self.apply_result_flags(&mut defaults);
        }
        Options {
            flatten: self.flatten,
            writes_state: self.partial,
            reads_states: self.merge,
            skip_errors: self.rejects.is_some() || self.on_error == Some(OnError::Skip),
            threads,
            chunk_bytes: defaults.chunk_bytes.min(MAX_BYTES_IN_FLIGHT / threads),
            limits: flags.limits(),
            shares_limits: flags.max_memory.is_none(),
            collect_statistics: flags.stats,
            ..defaults
        }
    }

    /// Sets the options that say how results are written.
    fn apply_result_flags(&self, options: &mut Options) {
        options.output_format = self.output_format();
        options.raw_cells = self.raw_cells;
        options.pretty = self.pretty;
        options.colour = output::is_stdout_coloured();
        options.is_terminal = io::stdout().is_terminal();
        options.dotted = self.dotted;
        options.infer = self.infer;
        options.result_limit = self.limit;
    }

    /// Returns the format that `--from` states for all the inputs, if it was given.
    pub fn input_format(&self) -> Option<InputFormat> {
        // Each state of a fold is one line.
        if self.merge { Some(InputFormat::Lines) } else { self.reading.format() }
    }

    fn output_format(&self) -> Option<OutputFormat> {
        if self.raw_output { Some(OutputFormat::Text) } else { self.to.map(OutputFormat::from) }
    }

    fn thread_count(&self) -> usize {
        let wanted = match self.threads {
            Some(count) => count.get(),
            None => thread::available_parallelism().map_or(1, NonZeroUsize::get),
        };
        wanted.min(MAX_THREADS)
    }
}

impl From<OutputFormatName> for OutputFormat {
    fn from(name: OutputFormatName) -> OutputFormat {
        match name {
            OutputFormatName::Jsonl => OutputFormat::JsonLines,
            OutputFormatName::Json => OutputFormat::Json,
            OutputFormatName::Text => OutputFormat::Text,
            OutputFormatName::Csv => OutputFormat::Csv,
            OutputFormatName::Tsv => OutputFormat::Tsv,
            OutputFormatName::Table => OutputFormat::Table,
        }
    }
}
