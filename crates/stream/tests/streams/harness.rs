//! Compiles a program, runs it over inputs in memory, and makes assertions about the outcome.

use std::io::{self, Cursor, Read, Write};
use std::sync::{Arc, Mutex};

use proptest::test_runner::{Config, RngSeed, TestRunner};
use rekind_frontend::{NoImports, Program, Source};
use rekind_lowering::{Request, Strategy};
use rekind_runtime::{Engine, library, primitive};
use rekind_stream::{Input, InputFormat, Job, Mode, Notice, Options, OutputFormat, Problem, Reader, Summary};
use rekind_typer::Primitive;

/// The ways in which [`Case::run_files`] repeats a run.
const CHUNKINGS: [Chunking; 4] = [
    Chunking { chunk_bytes: 1, threads: 1, input_kind: InputKind::Pipe },
    Chunking { chunk_bytes: 7, threads: 3, input_kind: InputKind::File },
    Chunking { chunk_bytes: 23, threads: 2, input_kind: InputKind::Pipe },
    Chunking { chunk_bytes: 64, threads: 4, input_kind: InputKind::File },
];

/// The seed of the property tests, which is fixed so that a failure can be repeated.
const PROPERTY_SEED: u64 = 5;

/// A way to cut the inputs into chunks, and to share those among threads.
#[derive(Debug)]
struct Chunking {
    chunk_bytes: usize,
    threads: usize,
    input_kind: InputKind,
}

/// What a job is told that its inputs are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum InputKind {
    File,
    /// A live input, on which a read may wait.
    Pipe,
}

/// A compiled program, with the options to run it under. Its inputs are called `in0`, `in1` and so on, and are JSON
/// Lines by default.
#[derive(Clone)]
pub struct Case {
    pub engine: Arc<dyn Engine>,
    input_format: InputFormat,
    options: Options,
}

pub fn map(source: &str) -> Case {
    Case::new(source, &Request::Map { flatten: false }, Options::new(Mode::Map))
}

/// Makes a case that maps a program over the rows of CSV, and writes JSON Lines.
pub fn map_rows(source: &str) -> Case {
    map(source).reading(InputFormat::Csv).writing(OutputFormat::JsonLines)
}

/// Makes a case for `map` with `--flatten`.
pub fn flat_map(source: &str) -> Case {
    Case::new(source, &Request::Map { flatten: true }, Options { flatten: true, ..Options::new(Mode::Map) })
}

pub fn filter(source: &str) -> Case {
    Case::new(source, &Request::Filter, Options::new(Mode::Filter))
}

pub fn fold(source: &str) -> Case {
    Case::new(source, &Request::Fold { flatten: false }, Options::new(Mode::Fold))
}

pub fn scan(source: &str) -> Case {
    Case::new(source, &Request::Scan, Options::new(Mode::Scan))
}

/// Makes a case for `slurp` with `--flatten`.
pub fn slurp(source: &str) -> Case {
    Case::new(source, &Request::Slurp { flatten: true }, Options { flatten: true, ..Options::new(Mode::Slurp) })
}

/// Returns a runner that tries a property on the same `cases` values every time.
pub fn property_runner(cases: u32) -> TestRunner {
    let rng_seed = RngSeed::Fixed(PROPERTY_SEED);
    TestRunner::new(Config { rng_seed, failure_persistence: None, ..Config::with_cases(cases) })
}

/// Compiles a program, which must have no errors, to optimised bytecode.
fn compile(source: &str, request: &Request) -> Arc<dyn Engine> {
    let (mut program, mut errors) = Program::with_library(library::MODULES);
    let mut primitives = Vec::new();
    for primitive in primitive::PRIMITIVES {
        primitives.push(Primitive::declare(&mut program, primitive.name, primitive.scheme).unwrap());
    }
    errors.extend(program.add_entry(Source::new("case.rk", source), &mut NoImports));
    let checked = rekind_typer::check(&program, &primitives, rekind_typer::Options { strict: false, trace: false });
    assert!(errors.is_empty() && !checked.has_errors(), "{errors:?} {:?}", checked.diagnostics);

    let indexed = rekind_lowering::elaborate(&program, &checked, request).unwrap();
    let pure = rekind_lowering::specialize(&indexed, Strategy::Clone);
    let counted = rekind_optimizer::compile(pure, rekind_optimizer::Options { optimize: true, fuel: false });
    Arc::new(rekind_vm::Vm::compile(&counted))
}

impl Case {
    fn new(source: &str, request: &Request, options: Options) -> Self {
        Self {
            engine: compile(source, request),
            input_format: InputFormat::JsonLines,
            options: Options { collect_statistics: true, ..options },
        }
    }

    /// Returns a copy of the case whose options have been changed.
    pub fn with_options(&self, change: impl FnOnce(&mut Options)) -> Self {
        let mut case = self.clone();
        change(&mut case.options);
        case
    }

    pub fn reading(&self, input_format: InputFormat) -> Self {
        Self { input_format, ..self.clone() }
    }

    pub fn writing(&self, output_format: OutputFormat) -> Self {
        self.with_options(|options| options.output_format = Some(output_format))
    }

    pub fn skipping_errors(&self) -> Self {
        self.with_options(|options| options.skip_errors = true)
    }

    /// Runs the program over one input, and asserts that the outcome is the same however that is cut into chunks.
    #[track_caller]
    pub fn run(&self, input: impl AsRef<[u8]>) -> Outcome {
        self.run_files(&[input.as_ref()])
    }

    /// Runs the program over several inputs, and asserts that the outcome is the same however they are cut into chunks.
    #[track_caller]
    pub fn run_files(&self, files: &[&[u8]]) -> Outcome {
        let (expected, _) = self.run_job(readers_of(files), InputKind::File);
        for chunking in CHUNKINGS {
            let case = self.with_options(|options| {
                options.chunk_bytes = chunking.chunk_bytes;
                options.threads = chunking.threads;
            });
            let (outcome, _) = case.run_job(readers_of(files), chunking.input_kind);
            assert_eq!(outcome, expected, "under {chunking:?}");
        }
        expected
    }

    /// Runs the program over one input, only with the case's own size of chunk and number of threads.
    pub fn run_once(&self, input: impl AsRef<[u8]>) -> Outcome {
        let (outcome, _) = self.run_once_with_summary(input);
        outcome
    }

    /// Runs the program as [`Case::run_once`] does, and also returns the summary, which has the heap's statistics.
    pub fn run_once_with_summary(&self, input: impl AsRef<[u8]>) -> (Outcome, Summary) {
        self.run_job(readers_of(&[input.as_ref()]), InputKind::File)
    }

    /// Runs the program once over a live input.
    pub fn run_on_pipe(&self, reader: impl Read + Send + 'static) -> Outcome {
        let (outcome, _) = self.run_job(vec![Box::new(reader)], InputKind::Pipe);
        outcome
    }

    /// Runs one job, and asserts that it leaks nothing.
    fn run_job(&self, readers: Vec<Reader>, input_kind: InputKind) -> (Outcome, Summary) {
        let mut inputs = Vec::new();
        for (index, reader) in readers.into_iter().enumerate() {
            inputs.push(Input {
                name: format!("in{index}"),
                format: self.input_format,
                is_live: input_kind == InputKind::Pipe,
                open: Box::new(|| Ok(reader)),
            });
        }
        let output = SharedBuffer::default();
        let rejects = SharedBuffer::default();
        let notices = SharedBuffer::default();
        let summary = rekind_stream::run(Job {
            engine: self.engine.clone(),
            options: self.options.clone(),
            inputs,
            output: Box::new(output.clone()),
            rejects: Some(Box::new(rejects.clone())),
            notify: notice_logger(notices.clone()),
        });
        assert_eq!(summary.statistics.leaked_objects, 0);

        let mut messages = notices.text();
        if let Some(problem) = &summary.problem {
            messages.push_str(&describe_fatal_problem(problem));
        }
        let outcome = Outcome { output: output.text(), rejects: rejects.text(), skipped: summary.skipped, messages };
        (outcome, summary)
    }
}

fn readers_of(files: &[&[u8]]) -> Vec<Reader> {
    files.iter().map(|bytes| Box::new(Cursor::new(bytes.to_vec())) as Reader).collect()
}

/// Returns a callback that writes a line to `log` for each notice.
fn notice_logger(mut log: SharedBuffer) -> Box<dyn FnMut(Notice) + Send> {
    Box::new(move |notice| match notice {
        Notice::Note(note) => writeln!(log, "{note}").unwrap(),
        Notice::Skipped(problem) => writeln!(log, "skipped {}", problem.location.unwrap()).unwrap(),
    })
}

/// Returns the message and the notes of a problem. Any malformed text that the message quotes is left out, since how
/// much is quoted depends on how much had arrived.
fn describe_fatal_problem(problem: &Problem) -> String {
    let message = problem.to_string();
    let without_quotation = message.split(", found \"").next().unwrap();
    format!("error: {without_quotation}\n{}\n", problem.notes.join("\n"))
}

/// The part of a run's effects that must not depend on chunks or threads.
#[derive(Debug, PartialEq)]
pub struct Outcome {
    pub output: String,
    pub rejects: String,
    pub skipped: u64,
    /// A line for each notice, then for the problem that ended the run, and then for each of that problem's notes.
    messages: String,
}

impl Outcome {
    /// Asserts that the output is this, whether or not a problem then ended the run.
    #[track_caller]
    pub fn wrote(&self, output: &str) -> &Self {
        assert_eq!(self.output, output, "{}", self.messages);
        self
    }

    /// Asserts that the output is this, and that no problem ended the run.
    #[track_caller]
    pub fn succeeded_with(&self, output: &str) -> &Self {
        assert!(!self.messages.contains("error: "), "{}", self.messages);
        self.wrote(output)
    }

    /// Asserts that the output is this, and that there was no message at all.
    #[track_caller]
    pub fn silently_wrote(&self, output: &str) {
        assert_eq!((self.output.as_str(), self.messages.as_str()), (output, ""));
    }

    /// Asserts that the messages contain these words exactly once.
    #[track_caller]
    pub fn reported_once(&self, words: &str) -> &Self {
        assert_eq!(self.messages.matches(words).count(), 1, "{words:?} in {:?}", self.messages);
        self
    }

    /// Asserts that the messages contain these words.
    #[track_caller]
    pub fn reported(&self, words: &str) -> &Self {
        assert!(self.messages.contains(words), "{words:?} is not in {:?}", self.messages);
        self
    }
}

/// A writer whose bytes can still be read after a job has taken a clone of it.
#[derive(Clone, Default)]
struct SharedBuffer(Arc<Mutex<Vec<u8>>>);

impl SharedBuffer {
    fn text(&self) -> String {
        String::from_utf8_lossy(&self.0.lock().unwrap()).into()
    }
}

impl Write for SharedBuffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
