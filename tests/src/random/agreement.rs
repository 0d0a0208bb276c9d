//! Runs one program on every engine and level, against the reference interpreter.

use std::fmt;
use std::sync::Arc;

use rekind_frontend::{Diagnostic, Span};
use rekind_lowering::{Options, indexed};
use rekind_reference::Interpreter;
use rekind_runtime::host::{Instance, Value};
use rekind_runtime::{Engine, Fault, Limits, Site};

use crate::stages::{self, Backend, Parsed};

/// A program that needs more on the reference interpreter is left out.
const REFERENCE_LIMITS: Limits = Limits { memory: 16 << 20, stack: 16 << 10, fuel: Some(1_000_000) };
/// Far above what those programs need, so that an engine that reaches one is wrong. The stack is too
/// small for a long loop whose tail calls take any.
const ENGINE_LIMITS: Limits = Limits { memory: 256 << 20, stack: 256 << 10, fuel: Some(100_000_000) };

const LEVELS: [(&str, Options, &[Backend]); 3] = [
    ("-O0", Options { optimize: false, fuel: false }, &Backend::ALL),
    ("optimised", Options { optimize: true, fuel: false }, &Backend::ALL),
    ("optimised with fuel", Options { optimize: true, fuel: true }, &[Backend::Vm]),
];

/// The value as it is shown, or the error and its place.
type Outcome = Result<String, (Fault, Span)>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Agreement {
    OnValue,
    OnError,
    /// It reached a limit on the reference interpreter, and the engines were not run.
    TooCostly,
}

#[derive(Debug)]
pub struct Disagreement {
    /// One line that stays the same while a program is shrunk.
    pub symptom: String,
    pub details: String,
}

impl Disagreement {
    pub const REFUSED: &str = "the program is refused";

    fn refused(source: &str, error: &Diagnostic) -> Self {
        let details = format!("{}, at {}", error.message, place(source, error.primary.span));
        Self { symptom: Self::REFUSED.into(), details }
    }
}

impl fmt::Display for Disagreement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n{}", self.symptom, self.details)
    }
}

/// Tries the given backends. `main` is given a zero for each parameter.
pub fn compare_engines(source: &str, wanted: &[Backend]) -> Result<Agreement, Disagreement> {
    let refused = |error: Box<Diagnostic>| Disagreement::refused(source, &error);
    let parsed = stages::parse(source).map_err(refused)?;
    let indexed = parsed.check().and_then(|checked| parsed.elaborate(&checked)).map_err(refused)?;
    let expected = interpret(&parsed, indexed.entries[0].parameters.len());
    if matches!(expected, Err((Fault::Fuel | Fault::Memory | Fault::Stack, _))) {
        return Ok(Agreement::TooCostly);
    }
    for (level, options, backends) in LEVELS {
        let counted = rekind_lowering::compile(&indexed, options);
        for backend in backends.iter().filter(|backend| wanted.contains(backend)) {
            let (found, leaked) = execute(backend.compile(&counted), &indexed);
            let (wrong, details) = match found.iter().position(|found| *found != expected) {
                Some(call) => {
                    let [expected, found] = [&expected, &found[call]].map(|outcome| describe(source, outcome));
                    ("differs", format!("expected {expected}\ncall {} gave {found}", call + 1))
                }
                None if leaked > 0 => {
                    ("leaks", format!("{leaked} objects; the result is {}", describe(source, &expected)))
                }
                None => continue,
            };
            return Err(Disagreement { symptom: format!("{backend:?}, {level}, {wrong}"), details });
        }
    }
    Ok(if expected.is_ok() { Agreement::OnValue } else { Agreement::OnError })
}

fn interpret(parsed: &Parsed, parameters: usize) -> Outcome {
    let mut interpreter = Interpreter::new(&parsed.program, REFERENCE_LIMITS);
    let result = interpreter.run(vec![rekind_reference::Value::Int(0); parameters]);
    let value = result.map_err(|failure| (failure.fault, failure.span))?;
    interpreter.show(&value).map_err(|fault| (fault, Span::default()))
}

/// Calls `main` twice, which shows a first call that spoils a global or the heap, and counts the objects left.
fn execute(engine: Arc<dyn Engine>, program: &indexed::Program) -> ([Outcome; 2], usize) {
    let placed = |fault, site: Site| (fault, program.sites[site.0 as usize]);
    let mut instance = Instance::new(engine, ENGINE_LIMITS).expect("the constants fit");
    let outcomes = [(); 2].map(|()| {
        let result = instance.call(1, program.entries[0].parameters.iter().map(|_| Value::int(0)));
        let value = result.map_err(|failure| placed(failure.fault, failure.site))?;
        let shown = instance.store().view(&value).show().map_err(|fault| placed(fault, Site::CALLER));
        instance.store().release(value);
        shown
    });
    (outcomes, instance.finish().leaked_objects)
}

fn describe(source: &str, outcome: &Outcome) -> String {
    match outcome {
        Ok(value) => value.clone(),
        Err((fault, span)) => format!("the error {fault:?}, at {}", place(source, *span)),
    }
}

fn place(source: &str, span: Span) -> String {
    let (start, end) = (span.start as usize, span.end as usize);
    let (Some(before), Some(text)) = (source.get(..start), source.get(start..end)) else { return format!("{span:?}") };
    let column = before.chars().rev().take_while(|&character| character != '\n').count() + 1;
    format!("{}:{column} `{}`", before.matches('\n').count() + 1, text.chars().take(60).collect::<String>())
}
