//! `rekind map`, `filter`, `fold` and `scan`

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Instant;

use clap::{Args, ValueEnum, ValueHint};
use rekind_lowering::Request;
use rekind_runtime::{Failure, Site};
use rekind_stream::{Cause, DecimalMark, Encoding, InputFormat, Job, Mode, Notice, Options, OutputFormat, Problem};

use super::inputs::Inputs;
use super::options::{EngineName, Flags, Program};
use super::report::{self, Status, Stop};
use crate::driver::{self, Sites};
use crate::{Diagnostic, codes};

const EXAMPLES: &str = "\
Examples:
  rekind map -e 'fun e -> {...e, total = e.price * 2.0} \\\\ card' orders.jsonl
  rekind filter -e 'fun r -> r.delay > 60' flights.csv --to table
  rekind fold -e '{init = 0, step = fun n e -> n + e.bytes}' access.jsonl.gz
  tail -f logins.jsonl | rekind scan alerts.rk";

/// More threads than this only take memory.
const MAX_THREADS: usize = 256;
/// The input that all threads together hold at a time.
const BYTES_IN_FLIGHT: usize = 4 << 20;

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Stream {
    /// The program's file, unless `-e` is given; then the files to read [default: standard input]
    #[arg(value_name = "PROGRAM FILE", required_unless_present = "source", value_hint = ValueHint::FilePath)]
    words: Vec<PathBuf>,
    /// The program's text, in place of a file
    #[arg(short = 'e', value_name = "SOURCE", allow_hyphen_values = true)]
    source: Option<std::ffi::OsString>,
    /// The format of the input [default: by the file's name, else jsonl]
    #[arg(long, value_enum, value_name = "FORMAT")]
    from: Option<From>,
    /// The format of the output [default: csv or tsv if that came in, else jsonl]
    #[arg(long, value_enum, value_name = "FORMAT")]
    to: Option<To>,
    /// Write each item of a result that is an Option or a List (map and fold)
    #[arg(long)]
    flatten: bool,
    /// The delimiter of CSV, such as ';' or tab [default: detected]
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    delimiter: Option<u8>,
    /// The decimal mark of numbers in CSV [default: detected]
    #[arg(long, value_enum, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// The encoding of input without a byte-order mark, such as windows-1252 [default: utf-8]
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,
    /// Keep the spaces around CSV cells
    #[arg(long)]
    keep_spaces: bool,
    /// Put no ' before a cell that a spreadsheet would run as a formula
    #[arg(long)]
    raw_cells: bool,
    /// How many threads map and filter use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// What to do about an event that is malformed, does not fit, or makes the program fail [default: stop]
    #[arg(long, value_enum, value_name = "ACTION")]
    on_error: Option<OnError>,
    /// Skip such events, and keep their text in this file
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    rejects: Option<PathBuf>,
    /// Print the JSON Schema that the program asks of an event, and exit
    #[arg(long)]
    schema: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum From {
    /// One JSON value after another
    #[value(alias = "ndjson")]
    Jsonl,
    /// The elements of one JSON array
    Json,
    Csv,
    Tsv,
}

#[derive(Clone, Copy, ValueEnum)]
enum To {
    #[value(alias = "ndjson")]
    Jsonl,
    Csv,
    Tsv,
    /// Aligned columns
    Table,
}

#[derive(Clone, Copy, ValueEnum)]
enum Decimal {
    /// 1,234.5
    #[value(alias = ".")]
    Point,
    /// 1.234,5
    #[value(alias = ",")]
    Comma,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum OnError {
    Stop,
    Skip,
}

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        &[byte] if !matches!(byte, b'"' | b'\n' | b'\r') => Ok(byte),
        _ => Err("expected `tab`, or one ASCII character that is no quote and no line break"),
    }
}

fn encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    let name = name.to_ascii_lowercase();
    let label = match name.as_str() {
        "latin-1" => "latin1",
        "mac-roman" | "mac_roman" | "macroman" => "macintosh",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        other => other,
    };
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("expected a name such as utf-8, utf-16le, windows-1252, iso-8859-2, macintosh or shift_jis")
}

impl Stream {
    pub fn run(mut self, mode: Mode, flags: &Flags) -> Result<(), Stop> {
        let started = Instant::now();
        let options = self.options(mode, flags)?;
        let path = self.source.is_none().then(|| self.words.remove(0).into_os_string());
        let syntax = super::load(&Program { path, source: self.source.take() })?;
        let request = match mode {
            Mode::Map => Request::Map { flatten: self.flatten },
            Mode::Filter => Request::Filter,
            Mode::Fold => Request::Fold { flatten: self.flatten },
            Mode::Scan => Request::Scan,
        };
        let driver::Compiled { engine, sites, warnings } = driver::compile(&syntax, &request, flags.settings())?;
        flags.report(&warnings);
        if self.schema {
            return report::print(rekind_stream::schema(engine.image(), mode) + "\n");
        }
        let inputs = Inputs::find(&self.words, self.from.map(From::format))?;
        let rejects = self.rejects.as_deref().map(|path| inputs.create_rejects(path, &syntax)).transpose()?;
        let (compiling, progress) = (started.elapsed(), inputs.progress());
        let notify = {
            let (flags, sites, progress) = (flags.clone(), sites.clone(), progress.clone());
            move |notice| {
                progress.suspend(|| match notice {
                    Notice::Note(note) => flags.note(&note),
                    Notice::Skipped(problem) => flags.report(&[as_skipped(stop(problem, &sites))]),
                })
            }
        };
        let summary = rekind_stream::run(Job {
            engine,
            options,
            inputs: inputs.into_stream(&progress),
            output: Box::new(progress.around(io::stdout())),
            rejects: rejects.map(|file| Box::new(file) as Box<dyn Write + Send>),
            notify: Box::new(notify),
        });
        progress.clear();
        if summary.skipped > 0 {
            let kept = self.rejects.map(|path| format!("; their text is in {}", path.display())).unwrap_or_default();
            flags.note(&format!("skipped {} of {} events{kept}", summary.skipped, summary.events));
        }
        let outcome = summary.problem.map_or(Ok(()), |problem| Err(stop(problem, &sites)));
        flags.conclude(outcome, [compiling, started.elapsed() - compiling], || summary.statistics)
    }

    fn options(&self, mode: Mode, flags: &Flags) -> Result<Options, Stop> {
        if flags.engine == Some(EngineName::Tree) {
            return Err(Stop::usage("streams run on `--engine jit` or `--engine vm`"));
        } else if self.flatten && matches!(mode, Mode::Filter | Mode::Scan) {
            return Err(Stop::usage("`--flatten` is for `map` and `fold`"));
        } else if self.rejects.is_some() && self.on_error == Some(OnError::Stop) {
            return Err(Stop::usage("`--rejects` skips events, which `--on-error stop` forbids"));
        }
        let threads = self.threads.or_else(|| std::thread::available_parallelism().ok());
        let threads = threads.map_or(1, NonZeroUsize::get).min(MAX_THREADS);
        let defaults = Options::new(mode);
        Ok(Options {
            flatten: self.flatten,
            to: self.to.map(|to| match to {
                To::Jsonl => OutputFormat::JsonLines,
                To::Csv => OutputFormat::Csv,
                To::Tsv => OutputFormat::Tsv,
                To::Table => OutputFormat::Table,
            }),
            delimiter: self.delimiter,
            encoding: self.encoding,
            decimal: self.decimal.map(|mark| match mark {
                Decimal::Point => DecimalMark::StatedPoint,
                Decimal::Comma => DecimalMark::StatedComma,
            }),
            keep_spaces: self.keep_spaces,
            raw_cells: self.raw_cells,
            skip_errors: self.rejects.is_some() || self.on_error == Some(OnError::Skip),
            threads,
            chunk_bytes: defaults.chunk_bytes.min(BYTES_IN_FLIGHT / threads),
            limits: flags.limits(),
            statistics: flags.stats,
            ..defaults
        })
    }
}

impl From {
    fn format(self) -> InputFormat {
        match self {
            From::Jsonl => InputFormat::JsonLines,
            From::Json => InputFormat::Json,
            From::Csv => InputFormat::Csv,
            From::Tsv => InputFormat::Tsv,
        }
    }
}

fn stop(problem: Problem, sites: &Sites) -> Stop {
    let (status, code, label) = match &problem.cause {
        Cause::OutputClosed => return Stop { status: Status::Done, diagnostics: Vec::new() },
        Cause::Run(fault) => {
            let failure = Failure { fault: fault.clone(), site: problem.site.unwrap_or(Site::CALLER) };
            let mut stop = Stop::from(sites.failure(&failure));
            stop.diagnostics.iter_mut().for_each(|diagnostic| diagnostic.message = problem.to_string());
            return stop;
        }
        Cause::Program => (Status::Refused, codes::NOT_DATA, Some("")),
        Cause::Io => (Status::Usage, codes::FILE, None),
        Cause::Unwritable => (Status::Failed, codes::UNWRITABLE, None),
        Cause::Misfit => (Status::BadInput, codes::INPUT_MISFIT, Some("the program asks for it here")),
        Cause::Malformed => {
            (Status::BadInput, codes::INPUT_MALFORMED, problem.site.map(|_| "the program asks for it here"))
        }
    };
    let mut diagnostic = Diagnostic::error(code, problem.to_string());
    diagnostic.notes = problem.notes;
    if let Some(label) = label {
        let label = problem.site.map_or("", |_| label);
        diagnostic = diagnostic.at(&sites.sources, sites.span(problem.site.unwrap_or(Site::CALLER)), label);
    }
    Stop::new(status, diagnostic)
}

fn as_skipped(mut stop: Stop) -> Diagnostic {
    let diagnostic = stop.diagnostics.swap_remove(0);
    let message = format!("skipped {}", diagnostic.message);
    Diagnostic { severity: rekind_frontend::Severity::Warning, message, ..diagnostic }
}
