//! Streams from bytes to bytes, on the VM. Every case runs under several ways of cutting its input
//! into chunks and of sharing them among threads, and must give the same under each.

mod csv;
mod json;
mod modes;

use std::io::{self, Cursor, Write};
use std::sync::{Arc, Mutex};

use rekind_frontend::{NoImports, Program, Source};
use rekind_lowering::{Request, Strategy};
use rekind_runtime::{Engine, library, primitive};
use rekind_stream::{Input, InputFormat, Job, Mode, Notice, Options, OutputFormat, Reader, Summary};
use rekind_typer::Primitive;

#[derive(Clone, Default)]
struct Sink(Arc<Mutex<Vec<u8>>>);

impl Sink {
    fn text(&self) -> String {
        String::from_utf8_lossy(&self.0.lock().unwrap()).into()
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[derive(Debug, PartialEq)]
struct Outcome {
    output: String,
    rejects: String,
    skipped: u64,
    /// Notes, then the problem that ended the run and its notes, a line each.
    said: String,
}

impl Outcome {
    #[track_caller]
    fn gives(&self, output: &str) -> &Self {
        assert_eq!(self.output, output, "{}", self.said);
        self
    }

    #[track_caller]
    fn says(&self, words: &str) -> &Self {
        assert!(self.said.contains(words), "{words:?} is not in {:?}", self.said);
        self
    }

    /// Gives this, with no error.
    #[track_caller]
    fn is(&self, output: &str) -> &Self {
        assert!(!self.said.contains("error: "), "{}", self.said);
        self.gives(output)
    }
}

#[derive(Clone)]
struct Case {
    engine: Arc<dyn Engine>,
    format: InputFormat,
    options: Options,
}

fn map(source: &str) -> Case {
    Case::new(Mode::Map, false, source)
}

fn filter(source: &str) -> Case {
    Case::new(Mode::Filter, false, source)
}

fn fold(source: &str) -> Case {
    Case::new(Mode::Fold, false, source)
}

impl Case {
    fn new(mode: Mode, flatten: bool, source: &str) -> Self {
        let (mut program, mut errors) = Program::with_library(library::MODULES);
        let declare = |it: &primitive::Primitive| Primitive::declare(&mut program, it.name, it.scheme).unwrap();
        let primitives: Vec<_> = primitive::PRIMITIVES.iter().map(declare).collect();
        errors.extend(program.add_entry(Source::new("case.rk", source), &mut NoImports));
        let checked = rekind_typer::check(&program, &primitives, rekind_typer::Options { strict: false, trace: false });
        assert!(errors.is_empty() && !checked.has_errors(), "{errors:?} {:?}", checked.diagnostics);
        let request = match mode {
            Mode::Map => Request::Map { flatten },
            Mode::Filter => Request::Filter,
            Mode::Fold => Request::Fold { flatten },
            Mode::Scan => Request::Scan,
        };
        let indexed = rekind_lowering::elaborate(&program, &checked, &request).unwrap();
        let pure = rekind_lowering::specialize(&indexed, Strategy::Clone);
        let counted = rekind_optimizer::compile(pure, rekind_optimizer::Options { optimize: true, fuel: false });
        let options = Options { flatten, collect_statistics: true, ..Options::new(mode) };
        Self { engine: Arc::new(rekind_vm::Vm::compile(&counted)), format: InputFormat::JsonLines, options }
    }

    fn with(&self, change: impl FnOnce(&mut Options)) -> Self {
        let mut case = self.clone();
        change(&mut case.options);
        case
    }

    fn from(&self, format: InputFormat) -> Self {
        Self { format, ..self.clone() }
    }

    fn to(&self, format: OutputFormat) -> Self {
        self.with(|options| options.output_format = Some(format))
    }

    fn skipping(&self) -> Self {
        self.with(|options| options.skip_errors = true)
    }

    #[track_caller]
    fn on(&self, input: impl AsRef<[u8]>) -> Outcome {
        self.on_files(&[input.as_ref()])
    }

    #[track_caller]
    fn on_files(&self, files: &[&[u8]]) -> Outcome {
        let readers = || files.iter().map(|bytes| Box::new(Cursor::new(bytes.to_vec())) as Reader).collect();
        let whole = self.once(readers(), false).0;
        for (chunk_bytes, threads, is_live) in [(1, 1, true), (7, 3, false), (23, 2, true), (64, 4, false)] {
            let case = self.with(|options| (options.chunk_bytes, options.threads) = (chunk_bytes, threads));
            assert_eq!(case.once(readers(), is_live).0, whole, "in chunks of {chunk_bytes} on {threads} threads");
        }
        whole
    }

    fn once(&self, readers: Vec<Reader>, is_live: bool) -> (Outcome, Summary) {
        let (output, rejects, mut said) = (Sink::default(), Sink::default(), Sink::default());
        let input = |(index, reader): (usize, Reader)| Input {
            name: format!("in{index}"),
            format: self.format,
            is_live,
            open: Box::new(|| Ok(reader)),
        };
        let mut notes = said.clone();
        let summary = rekind_stream::run(Job {
            engine: self.engine.clone(),
            options: self.options.clone(),
            inputs: readers.into_iter().enumerate().map(input).collect(),
            output: Box::new(output.clone()),
            rejects: Some(Box::new(rejects.clone())),
            notify: Box::new(move |notice| match notice {
                Notice::Note(note) => writeln!(notes, "{note}").unwrap(),
                Notice::Skipped(problem) => writeln!(notes, "skipped {}", problem.location.unwrap()).unwrap(),
            }),
        });
        assert_eq!(summary.statistics.leaked_objects, 0);
        if let Some(problem) = &summary.problem {
            // How much of malformed text is quoted depends on how much had arrived.
            let message = problem.to_string();
            writeln!(said, "error: {}\n{}", message.split(", found \"").next().unwrap(), problem.notes.join("\n"))
                .unwrap();
        }
        (
            Outcome { output: output.text(), rejects: rejects.text(), skipped: summary.skipped, said: said.text() },
            summary,
        )
    }
}
