//! Compiles the fixed programs, and runs them over an input in the way that the fuzzer has chosen.

use std::collections::HashMap;
use std::io::{self, Cursor, Write};
use std::num::NonZeroUsize;
use std::sync::{Arc, LazyLock, Mutex};

use rekind_frontend::{NoImports, Source};
use rekind_lowering::{Request, Strategy};
use rekind_runtime::{Engine, library};
use rekind_stream::{DecimalSeparator, HeaderPosition, Input, InputFormat, Job, Mode, Options, OutputFormat};

const INPUT_FORMATS: [InputFormat; 7] = [
    InputFormat::Unknown,
    InputFormat::JsonLines,
    InputFormat::Json,
    InputFormat::JsonOrLines,
    InputFormat::Csv,
    InputFormat::Tsv,
    InputFormat::Lines,
];

const HEADER_POSITIONS: [HeaderPosition; 4] = [
    HeaderPosition::Detected,
    HeaderPosition::Absent,
    HeaderPosition::Line(NonZeroUsize::MIN),
    HeaderPosition::Line(NonZeroUsize::new(3).unwrap()),
];

/// The limit of a program's stack.
const STACK_BYTES: usize = 64 << 10;

/// The largest size of chunk when the input is cut into small ones.
const MAX_SMALL_CHUNK_BYTES: usize = 200;

/// A size of chunk that holds any input of the fuzzer.
const WHOLE_CHUNK_BYTES: usize = 32 << 10;

/// The bytes with which a compressed input starts: gzip, Zstandard, and the end of a skippable frame's first four.
const COMPRESSION_MAGIC: [&[u8]; 3] = [b"\x1f\x8b", b"\x28\xb5\x2f\xfd", b"\x2a\x4d\x18"];

/// The engine of each program that has been compiled, by its source. No program is used in two modes.
static ENGINES: LazyLock<Mutex<HashMap<String, Arc<dyn Engine>>>> = LazyLock::new(Mutex::default);

/// Compiles a program to optimised bytecode.
fn compile(source: &str, request: &Request) -> Arc<dyn Engine> {
    let (mut program, _) = rekind_frontend::load(Source::new("main.rk", source), library::MODULES, &mut NoImports);
    let primitives = rekind_fuzz::declare_primitives(&mut program);
    let checked = rekind_typer::check(&program, &primitives, rekind_typer::Options::default());
    assert!(!checked.has_errors());
    let indexed = rekind_lowering::elaborate(&program, &checked, request).expect("each program fits its mode");
    let options = rekind_optimizer::Options { optimize: true, fuel: false };
    let pure = rekind_lowering::specialize(&indexed, Strategy::Clone);
    let counted = rekind_optimizer::compile(pure, options);
    Arc::new(rekind_vm::Vm::compile(&counted))
}

/// A number from which choices are drawn, each as a digit in the base of its number of alternatives.
pub struct Choices(pub u64);

impl Choices {
    pub fn below(&mut self, count: usize) -> usize {
        let digit = self.0 % count as u64;
        self.0 /= count as u64;
        digit as usize
    }

    pub fn pick<T: Clone>(&mut self, alternatives: &[T]) -> T {
        alternatives[self.below(alternatives.len())].clone()
    }
}

/// An input, and how it is read and its results are written.
#[derive(Clone)]
pub struct Case {
    pub bytes: Vec<u8>,
    pub format: InputFormat,
    pub options: Options,
    small_chunk_bytes: usize,
}

impl Case {
    /// Chooses how to read an input. It is read as one chunk, and the results are written as JSON Lines.
    pub fn new(bytes: Vec<u8>, choices: &mut Choices) -> Self {
        let format = choices.pick(&INPUT_FORMATS);
        let mut options = Options {
            output_format: Some(OutputFormat::JsonLines),
            skip_errors: choices.pick(&[true, false]),
            header: choices.pick(&HEADER_POSITIONS),
            column_names: choices.pick(&[None, Some(vec!["a".into(), "b".into(), "a".into()])]),
            delimiter: choices.pick(&[None, Some(b';')]),
            decimal_mark: choices.pick(&[None, Some(DecimalSeparator::Point), Some(DecimalSeparator::Comma)]),
            comment: choices.pick(&[None, Some(b'#')]),
            no_quotes: choices.pick(&[false, true]),
            keep_spaces: choices.pick(&[false, true]),
            tag_field: choices.pick(&[None, Some("t".into())]).filter(|_| format != InputFormat::Lines),
            chunk_bytes: WHOLE_CHUNK_BYTES,
            collect_statistics: true,
            ..Options::new(Mode::Map)
        };
        options.limits.stack = STACK_BYTES;
        Self { bytes, format, options, small_chunk_bytes: choices.below(MAX_SMALL_CHUNK_BYTES) + 1 }
    }

    /// Makes a case with the default options.
    pub fn plain(bytes: &[u8], format: InputFormat) -> Self {
        let mut case = Self::new(bytes.to_vec(), &mut Choices(0));
        case.format = format;
        case.options.skip_errors = false;
        case
    }

    /// Returns a copy of the case whose options have been changed.
    pub fn with(&self, change: impl FnOnce(&mut Options)) -> Self {
        let mut case = self.clone();
        change(&mut case.options);
        case
    }

    pub fn in_small_chunks(&self) -> Self {
        self.with(|options| options.chunk_bytes = self.small_chunk_bytes)
    }

    pub fn input(&self) -> Input {
        let reader = Cursor::new(self.bytes.clone());
        Input { name: "input".into(), format: self.format, is_live: false, open: Box::new(|| Ok(Box::new(reader))) }
    }

    pub fn map(&self, source: &str) -> Outcome {
        self.run(source, Mode::Map, &Request::Map { flatten: false })
    }

    pub fn fold(&self, source: &str) -> Outcome {
        self.run(source, Mode::Fold, &Request::Fold { flatten: false })
    }

    /// Runs `slurp` with `--flatten`.
    pub fn slurp(&self, source: &str) -> Outcome {
        self.with(|options| options.flatten = true).run(source, Mode::Slurp, &Request::Slurp { flatten: true })
    }

    /// Runs a program over the input, and asserts that nothing leaks.
    fn run(&self, source: &str, mode: Mode, request: &Request) -> Outcome {
        let mut engines = ENGINES.lock().expect("a panic ends the fuzzer");
        let engine = engines.entry(source.into()).or_insert_with(|| compile(source, request)).clone();
        let output = SharedBuffer::default();
        let rejects = SharedBuffer::default();
        let summary = rekind_stream::run(Job {
            engine,
            options: Options { mode, ..self.options.clone() },
            inputs: vec![self.input()],
            output: Box::new(output.clone()),
            rejects: Some(Box::new(rejects.clone())),
            notify: Box::new(drop),
        });
        assert_eq!(summary.statistics.leaked_objects, 0);
        Outcome {
            output: String::from_utf8(output.contents()).expect("the output is UTF-8"),
            rejects: rejects.contents(),
            reached_end: summary.problem.is_none(),
        }
    }

    /// Whether the outcome must be the same for every size of chunk. The first chunks decide whatever the
    /// options leave open about CSV, and whether lines end in carriage returns alone. Compressed input is left out too,
    /// since it may hold carriage returns.
    pub fn is_independent_of_chunks(&self) -> bool {
        let Self { options, bytes: input, .. } = self;
        let is_csv = self.format.is_csv();
        let is_all_stated =
            options.header != HeaderPosition::Detected && options.delimiter.is_some() && options.decimal_mark.is_some();
        let is_compressed =
            COMPRESSION_MAGIC.iter().any(|magic| input.windows(magic.len()).any(|bytes| bytes == *magic));
        (!is_csv || is_all_stated) && !input.contains(&b'\r') && !is_compressed
    }
}

/// What a run produced.
#[derive(Debug, PartialEq)]
pub struct Outcome {
    pub output: String,
    /// What the run wrote about the events that it skipped.
    pub rejects: Vec<u8>,
    pub reached_end: bool,
}

/// A writer whose bytes can still be read after a job has taken a clone of it.
#[derive(Clone, Default)]
struct SharedBuffer(Arc<Mutex<Vec<u8>>>);

impl SharedBuffer {
    fn contents(&self) -> Vec<u8> {
        self.0.lock().expect("no writer panics").clone()
    }
}

impl Write for SharedBuffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().expect("no writer panics").write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
