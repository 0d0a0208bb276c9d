//! Any bytes, as JSON Lines, an array or CSV, through typed programs.
//!
//! The outcome must not depend on how the input is cut, nothing may leak, the output must be JSON,
//! and the reader must accept just what serde_json accepts.

#![no_main]

use std::io::{self, Cursor, Write};
use std::sync::{Arc, LazyLock, Mutex};

use libfuzzer_sys::fuzz_target;
use rekind_frontend::{NoImports, Source};
use rekind_lowering::Request;
use rekind_runtime::json::{self, Json};
use rekind_runtime::{Engine, library, primitive};
use rekind_stream::{Input, InputFormat, Job, Mode, Options, OutputFormat};
use rekind_typer::Primitive;
use serde::de::IgnoredAny;

const PROGRAMS: [&str; 4] = [
    "identity",
    "fun e -> {...e \\\\ b, z = (e.a ?? 0) + 1, y = show e, x = e.b < e.c}",
    "type T = A | B Float | C T (Map Int String)\n\
     let main (e : {a: Option T, b: Option (Map String (Array Bool)), c: Option (Float, String)}) = e",
    "fun es -> List.sort (List.map (fun e -> {e with a = (e.a : Option String)}) es)",
];

static ENGINES: LazyLock<[Arc<dyn Engine>; 4]> = LazyLock::new(|| {
    PROGRAMS.map(|source| {
        let (mut program, _) = rekind_frontend::load(Source::new("main.rk", source), library::MODULES, &mut NoImports);
        let declare = |it: &primitive::Primitive| Primitive::declare(&mut program, it.name, it.scheme).unwrap();
        let primitives: Vec<_> = primitive::PRIMITIVES.iter().map(declare).collect();
        let checked = rekind_typer::check(&program, &primitives, rekind_typer::Options::default());
        assert!(!checked.has_errors());
        let indexed = rekind_lowering::elaborate(&program, &checked, &Request::Map { flatten: false }).unwrap();
        let pure = rekind_lowering::specialize(&indexed, true);
        let counted = rekind_optimizer::compile(pure, rekind_optimizer::Options { optimize: true, fuel: false });
        Arc::new(rekind_vm::Vm::compile(&counted)) as Arc<dyn Engine>
    })
});

#[derive(Clone, Default)]
struct Sink(Arc<Mutex<Vec<u8>>>);

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The output, the rejects, and whether the run reached the end.
fn run(engine: &Arc<dyn Engine>, format: InputFormat, options: Options, bytes: &[u8]) -> (String, Vec<u8>, bool) {
    let (output, rejects, reader) = (Sink::default(), Sink::default(), Cursor::new(bytes.to_vec()));
    let summary = rekind_stream::run(Job {
        engine: engine.clone(),
        options,
        inputs: vec![Input { name: "input".into(), format, is_live: false, open: Box::new(|| Ok(Box::new(reader))) }],
        output: Box::new(output.clone()),
        rejects: Some(Box::new(rejects.clone())),
        notify: Box::new(drop),
    });
    assert_eq!(summary.statistics.leaked_objects, 0);
    let [output, rejects] = [output, rejects].map(|sink| sink.0.lock().unwrap().clone());
    (String::from_utf8(output).unwrap(), rejects, summary.problem.is_none())
}

fuzz_target!(|data: &[u8]| {
    let &[choice, cut, ref bytes @ ..] = data else { return };
    if let Ok(text) = std::str::from_utf8(bytes) {
        match json::parse(text) {
            Err(error) if error.problem == json::Problem::TooDeep => {}
            parsed => assert_eq!(parsed.is_ok(), serde_json::from_str::<IgnoredAny>(text).is_ok()),
        }
        if let Ok(value) = json::parse(text) {
            assert!(Json::Text(&value).compare(Json::Text(&json::compact(text))).is_eq());
        }
    }
    let choice = usize::from(choice);
    let format = [InputFormat::JsonLines, InputFormat::Json, InputFormat::Csv, InputFormat::Tsv][choice & 3];
    let to =
        [OutputFormat::JsonLines, OutputFormat::JsonLines, OutputFormat::Csv, OutputFormat::Table][choice >> 2 & 3];
    let engine = &ENGINES[choice >> 4 & 3];
    let mut options =
        Options { to: Some(to), skip_errors: choice & 64 == 0, statistics: true, ..Options::new(Mode::Map) };
    (options.chunk_bytes, options.limits.stack) = (bytes.len() + 1, 1 << 16);
    let whole = run(engine, format, options.clone(), bytes);
    if to == OutputFormat::JsonLines {
        whole.0.lines().for_each(|line| assert!(serde_json::from_str::<IgnoredAny>(line).is_ok()));
    }
    // The dialect of CSV, and whether lines end in carriage returns alone, are told from the first chunk.
    if choice & 2 == 0 && !bytes.contains(&b'\r') && !bytes.starts_with(b"\x1f\x8b") {
        assert_eq!(run(engine, format, Options { chunk_bytes: usize::from(cut % 32) + 1, ..options }, bytes), whole);
    }
});
