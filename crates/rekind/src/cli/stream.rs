//! The subcommands that apply a program to a stream of events: `map`, `filter`, `fold`, `scan` and `slurp`.
//!
//! The crate `rekind_stream` reads, runs and writes the events. This module compiles the program, supplies the files,
//! and reports what goes wrong.

mod inputs;
mod options;
mod problems;
mod progress;

use std::io;
use std::path::Path;
use std::time::Instant;

use rekind_ir::counted::{self, Op, Stmt};
use rekind_lowering::Request;
use rekind_runtime::trace::{TRACE_NAME, TraceSink};
use rekind_stream::{Job, Mode, Notice, Summary, Writer};

use self::inputs::Inputs;
pub use self::options::StreamOptions;
use self::problems::{exit_for_problem, skipped_event_warning};
use self::progress::Progress;
use super::exit::EarlyExit;
use super::files::load_program;
use super::options::{Flags, ProgramSource};
use super::output;
use super::report::Timings;
use crate::driver::{self, CompiledProgram, SiteTable};

pub fn run(mode: Mode, mut options: StreamOptions, flags: &Flags) -> Result<(), EarlyExit> {
    let started = Instant::now();
    options.validate(mode, flags)?;
    let mut job_options = options.job_options(mode, flags);

    let program = ProgramSource::take_from(options.source.take(), &mut options.words);
    let parsed = load_program(&program)?;
    let request = match mode {
        Mode::Map => Request::Map { flatten: options.flatten },
        Mode::Filter => Request::Filter,
        Mode::Fold => Request::Fold { flatten: options.flatten },
        Mode::Scan => Request::Scan,
        Mode::Slurp => Request::Slurp { flatten: options.flatten },
    };
    let mut has_trace = false;
    let CompiledProgram { engine, sites, warnings, fallback } =
        driver::compile_instrumented(&parsed, &request, flags.compiler_settings(), |program, _| {
            has_trace = calls_trace(program);
        })?;
    flags.report(&warnings);
    if options.schema {
        return output::print(rekind_stream::schema(engine.image(), &job_options) + "\n");
    }
    flags.note_fallback(fallback);

    let inputs = Inputs::check(&options.words, options.input_format())?;
    let rejects: Option<Writer> = match &options.rejects {
        Some(path) => Some(Box::new(inputs.create_rejects_file(path, &parsed)?)),
        None => None,
    };
    let compile_time = started.elapsed();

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
        notify: notice_reporter(flags.clone(), sites.clone(), progress.clone()),
    });
    progress.clear();

    report_skipped_count(&summary, options.rejects.as_deref(), flags);
    let outcome = match summary.problem {
        Some(problem) => Err(exit_for_problem(problem, &sites)),
        None => Ok(()),
    };
    flags.finish_run(outcome, Timings::until_now(started, compile_time), || summary.statistics)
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
fn notice_reporter(flags: Flags, sites: SiteTable, progress: Progress) -> Box<dyn FnMut(Notice) + Send> {
    Box::new(move |notice| {
        progress.suspend(|| match notice {
            Notice::Note(note) => flags.note(&note),
            Notice::Skipped(problem) => flags.report(&[skipped_event_warning(problem, &sites)]),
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
