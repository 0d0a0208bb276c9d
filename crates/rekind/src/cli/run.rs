//! `rekind run`

use std::ffi::{OsStr, OsString};
use std::io::{self, IsTerminal};
use std::path::Path;
use std::time::Instant;

use rekind_frontend::Source;
use rekind_lowering::Request;
use rekind_reference::Interpreter;
use rekind_runtime::host::{Instance, Shape, Statistics, Store, Value};
use rekind_runtime::image::Signature;
use rekind_runtime::json::{ReadError, WriteError};
use rekind_runtime::{Fault, Site, Type, TypeId, Types};

use super::files;
use super::options::{EngineName, Flags, Output, ProgramWith};
use super::oracle::TypeOracle;
use super::report::{self, Status, Stop};
use crate::driver::{self, Sites, Syntax};
use crate::{Diagnostic, Error, codes, render};

/// The size of the largest `@path` argument.
const MAX_ARGUMENT_BYTES: usize = 2 << 30;

pub fn run(program: ProgramWith, output: Output, flags: &Flags) -> Result<(), Stop> {
    let started = Instant::now();
    let (program, words) = program.split();
    let syntax = super::load(&program)?;
    let request = Request::Run { arguments: words.len() };
    let job = Job { words, output, flags, started };
    if flags.engine == Some(EngineName::Tree) {
        job.interpret(&syntax, &request)
    } else {
        job.execute(&syntax, &request)
    }
}

struct Job<'a> {
    words: Vec<OsString>,
    output: Output,
    flags: &'a Flags,
    started: Instant,
}

impl Job<'_> {
    fn execute(&self, syntax: &Syntax, request: &Request) -> Result<(), Stop> {
        let compiled = driver::compile(syntax, request, self.flags.settings());
        let compiled = compiled.map_err(|error| self.surplus_arguments(syntax).unwrap_or(error.into()))?;
        self.flags.report(&compiled.warnings);
        let (sites, image) = (&compiled.sites, compiled.engine.image());
        let main = image.entries.len() - 1;
        self.check_types(syntax, &image.types, &image.entries[main], sites)?;
        let mut instance = Instance::new(compiled.engine.clone(), self.flags.limits()).map_err(|it| sites.fault(it))?;
        let compiling = self.started.elapsed();
        let outcome = self.arguments(&mut instance.store(), &image.entries[main], sites).and_then(|arguments| {
            let result = instance.call(main, arguments).map_err(|failure| sites.failure(&failure))?;
            self.print(&mut instance.store(), &result, sites)
        });
        self.flags.conclude(outcome, [compiling, self.started.elapsed() - compiling], || instance.finish())
    }

    /// Runs the reference interpreter. Elaboration only tells the types that JSON is read and written by.
    fn interpret(&self, syntax: &Syntax, request: &Request) -> Result<(), Stop> {
        let typed = syntax.check(self.flags.strict)?;
        let indexed =
            typed.elaborate(request).map_err(|error| self.surplus_arguments(syntax).unwrap_or(error.into()))?;
        self.flags.report(&typed.diagnostics);
        let main = &indexed.entries.last().expect("`main` is an entry").signature;
        let sites = Sites::new(syntax, indexed.sites);
        self.check_types(syntax, &indexed.types, main, &sites)?;
        let has_function = indexed.types.holds_function(main.result);
        let mut instance = Instance::detached(indexed.types);
        instance.set_limits(self.flags.limits());
        let mut interpreter =
            Interpreter::new(&syntax.program, self.flags.limits()).with_oracle(TypeOracle::new(&typed, *request));
        let compiling = self.started.elapsed();
        let store = &mut instance.store();
        let outcome = self.arguments(store, main, &sites).and_then(|arguments| {
            let arguments = arguments.iter().map(|argument| interpreter.import(store.view(argument))).collect();
            let result = interpreter.run(arguments).map_err(|it| Error::failed(&it.fault, &sites.sources, it.span))?;
            if self.output == Output::Value || has_function {
                return report::print(interpreter.show(&result).map_err(|fault| sites.fault(fault))? + "\n");
            }
            let result = result.export(store, main.result).map_err(|fault| sites.fault(fault))?;
            self.print(store, &result, &sites)
        });
        self.flags.conclude(outcome, [compiling, self.started.elapsed() - compiling], || {
            drop(interpreter);
            let usage = rekind_reference::usage();
            let leaked_objects = usage.live_objects as usize;
            Statistics { allocations: usage.allocations, peak_heap_bytes: usage.peak_bytes, leaked_objects }
        })
    }

    /// The error to give if a sound program failed to compile only because it was given too many arguments.
    fn surplus_arguments(&self, syntax: &Syntax) -> Option<Stop> {
        self.words.first()?;
        let typed = syntax.check(self.flags.strict).ok()?;
        let main = typed.definition("main").ok()?;
        let (takes, given) = (typed.checked.arity(main), self.words.len());
        let count = |count| if count == 1 { "1 argument".to_owned() } else { format!("{count} arguments") };
        let error = Diagnostic::error(codes::USAGE, format!("`main` takes {}, and was given {given}", count(takes)))
            .at(&syntax.program.sources, typed.checked.tree[main].span, "")
            .note(format!("its type is `{}`", typed.scheme(main).ok()?));
        (given > takes).then(|| Stop::new(Status::Usage, error))
    }

    /// No function can be read, or written as JSON.
    fn check_types(&self, syntax: &Syntax, types: &Types, main: &Signature, sites: &Sites) -> Result<(), Stop> {
        if let Some((number, &of)) = (1..).zip(&main.parameters).find(|parameter| types.holds_function(*parameter.1)) {
            let message = format!("argument {number} would be {}, and no function can be read", types.describe(of));
            let error = Diagnostic::error(codes::NOT_DATA, message).at(&sites.sources, sites.span(Site::CALLER), "");
            return Err(self.surplus_arguments(syntax).unwrap_or(Stop::new(Status::Refused, error)));
        }
        let is_function = matches!(types.get(main.result), Type::Function(..));
        if self.output == Output::Json && types.holds_function(main.result) {
            let message = format!("JSON cannot hold a function, and the result is {}", types.describe(main.result));
            let error = Diagnostic::error(codes::NOT_DATA, message).at(&sites.sources, sites.span(Site::CALLER), "");
            let error = if is_function { error.help("give `main` all its arguments") } else { error };
            return Err(Stop::new(Status::Refused, error));
        }
        if is_function && io::stderr().is_terminal() {
            self.flags.note("`main` is a function; its arguments follow the program, and `rekind type` lists them");
        }
        Ok(())
    }

    fn arguments(&self, store: &mut Store, main: &Signature, sites: &Sites) -> Result<Vec<Value>, Stop> {
        let words = (1..).zip(&self.words).zip(&main.parameters);
        words.map(|((number, word), &of)| argument(store, number, word, of, sites)).collect()
    }

    fn print(&self, store: &mut Store, result: &Value, sites: &Sites) -> Result<(), Stop> {
        let is_lines = *store.types().get(result.type_id()) == Type::List(TypeId::STRING);
        let (result, mut bytes) = (store.view(result), Vec::new());
        match (self.output, result.shape()) {
            (Output::Text, Shape::String(text)) => bare_line(&mut bytes, text),
            (Output::Text, Shape::List(lines)) if is_lines => {
                for line in lines {
                    let Shape::String(text) = line.shape() else { unreachable!("the list holds strings") };
                    bare_line(&mut bytes, text);
                }
            }
            (Output::Json, _) => {
                result.write_json(&mut bytes).map_err(|error| unwritable(&error, sites))?;
                bytes.push(b'\n');
            }
            _ => bytes = (result.show().map_err(|fault| sites.fault(fault))? + "\n").into(),
        }
        if self.output == Output::Text && io::stdout().is_terminal() {
            bytes = render::harmless(&String::from_utf8_lossy(&bytes)).into();
        }
        report::print(bytes)
    }
}

fn bare_line(bytes: &mut Vec<u8>, text: &str) {
    bytes.extend_from_slice(text.as_bytes());
    bytes.push(b'\n');
}

fn unwritable(error: &WriteError, sites: &Sites) -> Stop {
    if *error == WriteError::TooLong {
        return sites.fault(Fault::Memory).into();
    }
    let error = Diagnostic::error(codes::UNWRITABLE, error.to_string());
    Stop::new(Status::Failed, error.at(&sites.sources, sites.span(Site::CALLER), ""))
}

/// Reads one `ARG` by the type of its parameter.
fn argument(store: &mut Store, number: usize, word: &OsStr, of: TypeId, sites: &Sites) -> Result<Value, Stop> {
    let Some(word) = word.to_str() else {
        let error = Diagnostic::error(codes::INPUT_MALFORMED, format!("argument {number} is not valid UTF-8"));
        return Err(Stop::new(Status::BadInput, error));
    };
    if of == TypeId::STRING {
        return Ok(store.string(word).map_err(|fault| sites.fault(fault))?);
    }
    let (name, text) = match word.strip_prefix('@') {
        Some(path) => (path.to_owned(), argument_file(path)?),
        None => (format!("<argument {number}>"), word.to_owned()),
    };
    let (error, at, asked_at) = match store.read_json(of, &text) {
        Ok(value) => return Ok(value),
        Err(ReadError::Fault(fault)) => return Err(sites.fault(fault).into()),
        Err(ReadError::Misfit(misfit)) => {
            let error = Diagnostic::error(codes::INPUT_MISFIT, format!("argument {number}: {misfit}"));
            (misfit.help().into_iter().fold(error, Diagnostic::help), misfit.at, misfit.site)
        }
        Err(ReadError::Malformed(malformed)) => {
            let message = format!("argument {number} is malformed JSON: {}", malformed.problem);
            let error = Diagnostic::error(codes::INPUT_MALFORMED, message);
            (fix_for_malformed(word, store.types(), of).into_iter().fold(error, Diagnostic::help), malformed.at, None)
        }
    };
    let error = error.within(Source::new(name, text), at..at + 1, "");
    let error = asked_at.into_iter().fold(error, |it, site| it.at(&sites.sources, sites.span(site), "asked for here"));
    Err(Stop::new(Status::BadInput, error))
}

fn argument_file(path: &str) -> Result<String, Stop> {
    let bytes =
        files::read(Path::new(path), MAX_ARGUMENT_BYTES).map_err(|it| Stop::file(format!("read {path}"), &it))?;
    if bytes.len() > MAX_ARGUMENT_BYTES {
        let error = Diagnostic::error(codes::INPUT_MALFORMED, format!("{path} is larger than 2 GiB"));
        return Err(Stop::new(Status::BadInput, error.help("`rekind fold` reads a file of any size, event by event")));
    }
    files::input(path, bytes)
}

fn fix_for_malformed(word: &str, types: &Types, of: TypeId) -> Option<String> {
    if let Some(path) = word.strip_prefix('@') {
        let is_stream = [".jsonl", ".ndjson", ".csv", ".tsv"].iter().any(|ending| path.ends_with(ending));
        is_stream.then(|| "`@` reads one JSON value; `rekind map` and `rekind fold` read JSON Lines and CSV".into())
    } else if Path::new(word).is_file() {
        Some(format!("to read the file, write `@{word}`"))
    } else if of == TypeId::JSON {
        Some("the parameter's type is open, so it is read as JSON; to take text, annotate it: `(name : String)`".into())
    } else {
        Some(format!("the parameter is {}, which is written as JSON", types.describe(of)))
    }
}
