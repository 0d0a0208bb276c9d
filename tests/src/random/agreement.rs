//! Runs one program on every engine and level, against the reference interpreter.

use std::fmt;
use std::sync::Arc;

use rekind_frontend::{Diagnostic, Span};
use rekind_ir::counted;
use rekind_lowering::{Session, indexed};
use rekind_optimizer::Options;
use rekind_reference::Interpreter;
use rekind_runtime::host::{Instance, Value};
use rekind_runtime::{Engine, Fault, Limits, Site};

use crate::stages::{self, Backend, Parsed};

/// A program that needs more on the reference interpreter is left out.
const REFERENCE_LIMITS: Limits = Limits { memory: 16 << 20, stack: 16 << 10, fuel: Some(1_000_000) };
/// Far above what those programs need, so that an engine that reaches one is wrong. The stack is too
/// small for a long loop whose tail calls take any.
const ENGINE_LIMITS: Limits = Limits { memory: 256 << 20, stack: 256 << 10, fuel: Some(2_000_000_000) };

/// The values of `main`'s second parameter. Its first is always zero.
const INPUTS: [i64; 12] =
    [0, 1, -1, 2, 3, 1 << 32, i64::MAX / 2 + 1, i64::MAX - 1, i64::MAX, i64::MIN / 2 - 1, i64::MIN + 1, i64::MIN];

type Lowering = fn(&indexed::Program) -> counted::Program;

const LEVELS: [(&str, Lowering); 3] = [
    ("-O0", |program| crate::stages::lower(program, Options { optimize: false, fuel: false })),
    ("optimised", |program| crate::stages::lower(program, Options { optimize: true, fuel: false })),
    // As in a program too large to specialise, the optimiser meets functions that take indices.
    ("with fuel and no budget", |program| {
        let pure = Session::with_budget(0).specialize(program, true);
        rekind_optimizer::compile(pure, Options { optimize: true, fuel: true })
    }),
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

/// Tries the given backends. `main` may take two integers.
pub fn compare_engines(source: &str, backends: &[Backend]) -> Result<Agreement, Disagreement> {
    let refused = |error: Box<Diagnostic>| Disagreement::refused(source, &error);
    let parsed = stages::parse(source).map_err(refused)?;
    let indexed = parsed.check().and_then(|checked| parsed.elaborate(&checked)).map_err(refused)?;
    let mut calls: Vec<(Vec<i64>, Outcome)> = Vec::new();
    let parameters = indexed.entries[0].parameters.len();
    for &input in &INPUTS[..if parameters == 2 { INPUTS.len() } else { 1 }] {
        let arguments = [0, input][..parameters].to_vec();
        match interpret(&parsed, &arguments) {
            Err((Fault::Fuel | Fault::Memory | Fault::Stack, _)) => return Ok(Agreement::TooCostly),
            outcome => calls.push((arguments, outcome)),
        }
    }
    // Repeating the first call shows one that spoils a global or the heap. Those that return are also made
    // apart from those that fail, since recovery would hide a leak.
    calls.push(calls[0].clone());
    let returning: Vec<_> = calls.iter().filter(|(_, outcome)| outcome.is_ok()).cloned().collect();
    let mixed = if returning.len() == calls.len() { Vec::new() } else { calls };
    for (level, lower) in LEVELS {
        let counted = lower(&indexed);
        for backend in backends {
            let engine = backend.compile(&counted);
            [&returning, &mixed].into_iter().try_for_each(|calls| execute(&engine, &indexed, source, calls)).map_err(
                |found| Disagreement { symptom: format!("{backend:?}, {level}, {}", found.symptom), ..found },
            )?;
        }
    }
    Ok(if returning.is_empty() { Agreement::OnError } else { Agreement::OnValue })
}

fn interpret(parsed: &Parsed, arguments: &[i64]) -> Outcome {
    let mut interpreter = Interpreter::new(&parsed.program, REFERENCE_LIMITS);
    let result = interpreter.run(arguments.iter().copied().map(rekind_reference::Value::Int).collect());
    let value = result.map_err(|failure| (failure.fault, failure.span))?;
    interpreter.show(&value).map_err(|fault| (fault, Span::default()))
}

/// Makes the calls in one instance, and then counts the objects left.
fn execute(
    engine: &Arc<dyn Engine>,
    program: &indexed::Program,
    source: &str,
    calls: &[(Vec<i64>, Outcome)],
) -> Result<(), Disagreement> {
    let placed = |fault, site: Site| (fault, program.sites[site.0 as usize]);
    let mut instance = Instance::new(engine.clone(), ENGINE_LIMITS).expect("the constants fit");
    for (earlier, (arguments, expected)) in calls.iter().enumerate() {
        let result = instance.call(1, arguments.iter().copied().map(Value::int));
        let found = result.map_err(|failure| placed(failure.fault, failure.site)).and_then(|value| {
            let shown = instance.store().view(&value).show().map_err(|fault| placed(fault, Site::CALLER));
            instance.store().release(value);
            shown
        });
        if found != *expected {
            let [expected, found] = [expected, &found].map(|outcome| describe(source, outcome));
            let details = format!("on {arguments:?}, after {earlier} calls\nexpected {expected}\nfound {found}");
            return Err(Disagreement { symptom: "differs".into(), details });
        }
    }
    match instance.finish().leaked_objects {
        0 => Ok(()),
        leaked => Err(Disagreement { symptom: "leaks".into(), details: format!("{leaked} objects") }),
    }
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
