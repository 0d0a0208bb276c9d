//! The flags of the stream subcommands, and their translation to the options of `rekind_stream`.
//!
//! The doc comments on fields and variants in this module are the text of `--help`.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::thread;

use clap::{Args, ValueEnum, ValueHint};
use rekind_stream::{DecimalSeparator, Encoding, HeaderPosition, InputFormat, Mode, Options, OutputFormat};

use crate::cli::exit::EarlyExit;
use crate::cli::options::{EngineName, Flags};

const EXAMPLES: &str = "\
Examples:
  rekind map -e 'fun e -> {...e, total = e.price * 2.0} \\\\ card' orders.jsonl
  rekind filter -e 'fun r -> r.delay > 60' flights.csv --to table
  rekind fold -e '{init = 0, step = fun n e -> n + e.bytes}' access.jsonl.gz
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
    /// The format of the input [default: by the file's name, else jsonl]
    #[arg(long, value_enum, value_name = "FORMAT")]
    from: Option<InputFormatName>,
    /// The format of the output [default: csv or tsv if that came in, else jsonl]
    #[arg(long, value_enum, value_name = "FORMAT")]
    to: Option<OutputFormatName>,
    /// Write strings without quotes; short for `--to text`
    #[arg(short = 'r', conflicts_with = "to")]
    raw_output: bool,
    /// Indent JSON, and colour it on a terminal
    #[arg(long)]
    pretty: bool,
    /// Stop after this many results
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// Write each item of an Option, a List or a Set, and each entry of a Map, as a result (map, fold and slurp)
    #[arg(long)]
    pub flatten: bool,
    /// Give each field of a nested record a column of its own, such as addr.city
    #[arg(long)]
    dotted: bool,
    /// Write a CSV cell that is exactly a number, true or false to JSON as that
    #[arg(long)]
    infer: bool,
    /// An object's tag is the string under this key, and its payload is the whole object
    #[arg(long, value_name = "FIELD")]
    tag: Option<String>,
    /// Write the state of a fold in place of its result
    #[arg(long)]
    partial: bool,
    /// The events of a fold are states that --partial wrote
    #[arg(long)]
    merge: bool,
    /// The delimiter of CSV, such as ';' or tab [default: detected]
    #[arg(long, value_name = "CHAR", value_parser = parse_delimiter)]
    delimiter: Option<u8>,
    /// The decimal mark of numbers in CSV [default: detected]
    #[arg(long, value_enum, value_name = "MARK")]
    decimal: Option<DecimalMarkName>,
    /// The line of CSV that is the header; those above it are passed over [default: detected]
    #[arg(long, value_name = "N", conflicts_with = "no_header")]
    header_row: Option<NonZeroUsize>,
    /// The CSV has no header; its columns are c1, c2, and so on
    #[arg(long)]
    no_header: bool,
    /// The names of the columns of CSV that has no header, or in place of those in --header-row
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// Pass over the lines that start with this character
    #[arg(long, value_name = "CHAR", value_parser = parse_comment)]
    comment: Option<u8>,
    /// A quote in CSV is an ordinary character
    #[arg(long)]
    no_quotes: bool,
    /// The encoding of input without a byte-order mark, such as windows-1252 [default: utf-8]
    #[arg(long, value_name = "NAME", value_parser = parse_encoding)]
    encoding: Option<&'static Encoding>,
    /// Keep the spaces around CSV cells
    #[arg(long)]
    keep_spaces: bool,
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

/// The values of `--from`.
#[derive(Clone, Copy, ValueEnum)]
enum InputFormatName {
    /// One JSON value after another
    #[value(alias = "ndjson")]
    Jsonl,
    /// The elements of a JSON array, or of several in a row
    Json,
    Csv,
    Tsv,
    /// Lines of text
    Lines,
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

/// The values of `--decimal`.
#[derive(Clone, Copy, ValueEnum)]
enum DecimalMarkName {
    /// 1,234.5
    #[value(alias = ".")]
    Point,
    /// 1.234,5
    #[value(alias = ",")]
    Comma,
}

/// The values of `--on-error`.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum OnError {
    Stop,
    Skip,
}

fn parse_delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        &[byte] if !matches!(byte, b'"' | b'\n' | b'\r') => Ok(byte),
        _ => Err("expected `tab`, or one ASCII character that is no quote and no line break"),
    }
}

fn parse_comment(text: &str) -> Result<u8, &'static str> {
    match *text.as_bytes() {
        [byte] if byte.is_ascii_graphic() => Ok(byte),
        _ => Err("expected one visible ASCII character, such as '#', or '/' for lines that start with //"),
    }
}

/// Finds an encoding by its name in the WHATWG Encoding Standard, or by one of a few other common names.
fn parse_encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    let name = name.to_ascii_lowercase();
    let standard_name = match name.as_str() {
        "latin-1" => "latin1",
        "mac-roman" | "mac_roman" | "macroman" => "macintosh",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        other => other,
    };
    Encoding::for_label_no_replacement(standard_name.as_bytes())
        .ok_or("expected a name such as utf-8, utf-16le, windows-1252, iso-8859-2, macintosh or shift_jis")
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
        if self.rejects.is_some() && self.on_error == Some(OnError::Stop) {
            return Err(EarlyExit::usage_error("`--rejects` skips events, which `--on-error stop` forbids"));
        }
        Ok(())
    }

    /// Translates the flags to the options of a `rekind_stream` job.
    pub fn job_options(&self, mode: Mode, flags: &Flags) -> Options {
        let threads = self.thread_count();
        let defaults = Options::new(mode);
        Options {
            flatten: self.flatten,
            output_format: if self.raw_output { Some(OutputFormat::Text) } else { self.to.map(OutputFormat::from) },
            delimiter: self.delimiter,
            encoding: self.encoding,
            decimal_mark: self.decimal.map(DecimalSeparator::from),
            header: self.header_position(),
            column_names: self.columns.as_ref().map(|names| names.iter().map(|name| name.trim().to_owned()).collect()),
            comment: self.comment,
            no_quotes: self.no_quotes,
            keep_spaces: self.keep_spaces,
            raw_cells: self.raw_cells,
            pretty: self.pretty,
            dotted: self.dotted,
            infer: self.infer,
            result_limit: self.limit,
            tag_field: self.tag.as_deref().map(Arc::from),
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

    /// Returns the format that `--from` states for all the inputs, if it was given.
    pub fn input_format(&self) -> Option<InputFormat> {
        // Each state of a fold is one line.
        if self.merge { Some(InputFormat::Lines) } else { self.from.map(InputFormat::from) }
    }

    fn header_position(&self) -> HeaderPosition {
        match self.header_row {
            Some(line) => HeaderPosition::Line(line),
            None if self.no_header || self.columns.is_some() => HeaderPosition::Absent,
            None => HeaderPosition::Detected,
        }
    }

    fn thread_count(&self) -> usize {
        let wanted = match self.threads {
            Some(count) => count.get(),
            None => thread::available_parallelism().map_or(1, NonZeroUsize::get),
        };
        wanted.min(MAX_THREADS)
    }
}

impl From<InputFormatName> for InputFormat {
    fn from(name: InputFormatName) -> InputFormat {
        match name {
            InputFormatName::Jsonl => InputFormat::JsonLines,
            InputFormatName::Json => InputFormat::Json,
            InputFormatName::Csv => InputFormat::Csv,
            InputFormatName::Tsv => InputFormat::Tsv,
            InputFormatName::Lines => InputFormat::Lines,
        }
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

impl From<DecimalMarkName> for DecimalSeparator {
    fn from(name: DecimalMarkName) -> DecimalSeparator {
        match name {
            DecimalMarkName::Point => DecimalSeparator::Point,
            DecimalMarkName::Comma => DecimalSeparator::Comma,
        }
    }
}
