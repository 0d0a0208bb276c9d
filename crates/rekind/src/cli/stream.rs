//! The subcommands that apply a program to a stream of events: `map`, `filter`, `fold`, `scan` and `slurp`.
//!
//! The crate `rekind_stream` reads, runs and writes the events. This module compiles the program, supplies the files,
//! and reports what goes wrong.

mod inputs;
mod options;
mod problems;
mod progress;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use rekind_ir::counted::{self, Op, Stmt};
use rekind_lowering::Request;
use rekind_runtime::Fault;
use rekind_runtime::trace::{TRACE_NAME, TraceSink};
use rekind_stream::{Cause, Input, InputFormat, Job, Mode, Notice, Problem, Summary, Writer};

use self::inputs::Inputs;
pub use self::inputs::guess_format;
pub use self::options::StreamOptions;
use self::problems::skipped_event_warning;
pub use self::problems::{Advisor, exit_for_problem};
use self::progress::Progress;
use super::exit::EarlyExit;
use super::files::{STDIN_PATH, load_program};
use super::named::{Arguments, help_for_omitted_flags};
use super::options::{Flags, ProgramSource, StreamCommand};
use super::output;
use super::report::Timings;
use crate::driver::{self, CompiledProgram, ParsedProgram, SiteTable};

/// The help for a `slurp` that runs out of memory.
pub const SLURP_MEMORY_HELP: &str = "`slurp` holds all the events in memory; use `fold`, which holds only its state";

pub fn run(mode: Mode, command: StreamCommand, flags: &Flags) -> Result<(), EarlyExit> {
    let started = Instant::now();
    let StreamCommand { mut options, named } = command;
    options.validate(mode, flags)?;
    let mut job_options = options.job_options(mode, flags);

    let program = ProgramSource::take_from(options.source.take(), &mut options.words);
    if options.words.is_empty() {
        options.words.push(STDIN_PATH.into());
    }
    let mut arguments = Arguments::new(named, &options.reading, flags).beside_events(&options.words, &job_options);
    if !options.schema {
        arguments.check_standard_input(&program, &options.words, "the events")?;
    }

    let parsed = load_program(&program)?;
    let request = arguments.add_to(request_for(mode, options.flatten), &parsed, !options.schema)?;
    let suggest_flags = |exit: EarlyExit| match help_for_omitted_flags(&parsed, &request, flags) {
        Some(help) => exit.with_help(&help),
        None => exit,
    };
    let mut has_trace = false;
    let CompiledProgram { engine, sites, warnings, fallback } =
        driver::compile_instrumented(&parsed, &request, flags.compiler_settings(), |program, _| {
            has_trace = calls_trace(program);
        })
        .map_err(|error| suggest_flags(error.into()))?;
    flags.report(&warnings);
    if options.schema {
        return output::print(rekind_stream::schema(engine.image(), &job_options) + "\n");
    }
    flags.note_fallback(fallback);

    let inputs = Inputs::check(&options.words, options.input_format())?;
    arguments.check_files()?;
    let rejects = create_rejects_file(&options, &arguments, &parsed)?;
    let compile_time = started.elapsed();

    let advisor = Advisor::new(&parsed, &request, flags.strict);
    if !arguments.is_empty() {
        let parcel = arguments
            .read_as_parcel(&engine, &sites, &advisor)
            .map_err(|exit| flags.abandon_run(exit, Timings::until_now(started, compile_time)))?;
        job_options.arguments = Some(Arc::new(parcel));
    }
    let mismatch_help = arguments.into_mismatch_help();
    let advisor = advisor.for_job(&job_options);
    let add_help = move |problem| mismatch_help.add_to(advisor.advise(problem));

    let progress = Progress::new(inputs.total_bytes());
    if has_trace {
        job_options.trace_sink = Some(trace_sink(progress.clone()));
    }
    let summary = rekind_stream::run(Job {
        engine,
        options: job_options,
        inputs: inputs.into_job_inputs(&progress),
        output: Box::new(progress.share_terminal_with(io::stdout())),
        rejects,
        notify: notice_reporter(flags.clone(), sites.clone(), progress.clone(), add_help.clone()),
    });
    progress.clear();

    report_skipped_count(&summary, options.rejects.as_deref(), flags);
    let outcome = match summary.problem {
        Some(problem) if mode == Mode::Slurp && problem.cause == Cause::Runtime(Fault::Memory) => {
            Err(exit_for_problem(problem, &sites).with_help(SLURP_MEMORY_HELP))
        }
        Some(problem) if problem.cause == Cause::UnsupportedType => {
            Err(suggest_flags(exit_for_problem(problem, &sites)))
        }
        Some(problem) => Err(exit_for_problem(add_help(problem), &sites)),
        None => Ok(()),
    };
    flags.finish_run(outcome, Timings::until_now(started, compile_time), || summary.statistics)
}

/// Creates the file for `--rejects`, if there is one. It may be neither a file of events nor that of an argument.
fn create_rejects_file(
    options: &StreamOptions,
    arguments: &Arguments,
    parsed: &ParsedProgram,
) -> Result<Option<Writer>, EarlyExit> {
    let Some(path) = &options.rejects else { return Ok(None) };
    let mut read_paths = options.words.clone();
    read_paths.extend(arguments.paths().map(PathBuf::from));
    Ok(Some(Box::new(Inputs::check(&read_paths, None)?.create_rejects_file(path, parsed)?)))
}

fn request_for(mode: Mode, flatten: bool) -> Request {
    match mode {
        Mode::Map => Request::Map { flatten },
        Mode::Filter => Request::Filter,
        Mode::Fold => Request::Fold { flatten },
        Mode::Scan => Request::Scan,
        Mode::Slurp => Request::Slurp { flatten },
    }
}

/// Checks the file of a named argument as the files of events are checked, and returns it unopened.
pub fn side_input(path: &Path, format: InputFormat) -> Result<Input, EarlyExit> {
    let inputs = Inputs::check(&[path.to_owned()], Some(format))?;
    Ok(inputs.into_job_inputs(&Progress::new(None)).remove(0))
}

/// Whether any function of a program calls `trace`.
fn calls_trace(program: &counted::Program) -> bool {
    let mut statements = program.functions.iter().flat_map(|function| function.body.all_statements());
    statements.any(|statement| matches!(statement, Stmt::Let(_, Op::Native(native, ..)) if native.name == TRACE_NAME))
}

/// Returns the sink that writes the lines of `trace` to standard error, without garbling the progress bar.
fn trace_sink(progress: Progress) -> TraceSink {
    TraceSink::new(move |line| progress.suspend(|| output::eprint_line(line)))
}

/// Returns the callback through which a running job reports notes and skipped events.
fn notice_reporter(
    flags: Flags,
    sites: SiteTable,
    progress: Progress,
    add_help: impl Fn(Problem) -> Problem + Send + 'static,
) -> Box<dyn FnMut(Notice) + Send> {
    Box::new(move |notice| {
        progress.suspend(|| match notice {
            Notice::Note(note) => flags.note(&note),
            Notice::Skipped(problem) => flags.report(&[skipped_event_warning(add_help(problem), &sites)]),
        });
    })
}

fn report_skipped_count(summary: &Summary, rejects_path: Option<&Path>, flags: &Flags) {
    if summary.skipped == 0 {
        return;
    }
    let mut note = format!("skipped {} of {} events", summary.skipped, summary.events);
    if let Some(path) = rejects_path {
        note.push_str(&format!("; their text is in {}", path.display()));
    }
    flags.note(&note);
}
