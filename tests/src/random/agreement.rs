//! Checks that every backend, at every level of optimisation, agrees with the reference interpreter on one program.
//!
//! The reference interpreter gives the expected outcome of some calls of `main`. Each compiled version of the program
//! then makes those calls one after another in one instance, and must leave no objects behind.
//!
//! Work that is repeated changes no outcome, so the steps are compared too. A step is a unit of fuel, which each engine
//! counts in its own way, so the counts need only be within a factor of each other.

use std::fmt;
use std::sync::Arc;

use rekind_frontend::{Diagnostic, Span};
use rekind_ir::counted;
use rekind_lowering::{Request, Session, Strategy, indexed};
use rekind_optimizer::Options;
use rekind_oracle::TypeOracle;
use rekind_reference::Interpreter;
use rekind_runtime::host::{Instance, Value};
use rekind_runtime::{Engine, Fault, Limits, Site};
use rekind_typer::Checked;

use super::tree::Node;
use crate::stages::{self, Backend, MAIN_ENTRY, Parsed};

/// The limits of the reference interpreter. A program that exceeds one is not run on the engines.
const REFERENCE_LIMITS: Limits = Limits { memory: 16 << 20, stack: 16 << 10, fuel: Some(1_000_000) };

/// The limits of the engines. They are far above what a program within [`REFERENCE_LIMITS`] needs, so an engine that
/// reaches one is wrong. The stack is still small enough for a long loop to overflow it if tail calls use any.
const ENGINE_LIMITS: Limits = Limits { memory: 256 << 20, stack: 256 << 10, fuel: Some(2_000_000_000) };

/// One engine may take this many times the steps of another, and then [`SPARE_STEPS`] more. Compiled code also counts
/// the adapters of closures, and library functions that the reference interpreter has built in.
const MAX_STEP_RATIO: u64 = 40;
const SPARE_STEPS: u64 = 2_000;

/// The values that are passed as the second argument of `main`, if it takes two. The first argument is always zero.
const INPUTS: [i64; 12] =
    [0, 1, -1, 2, 3, 1 << 32, i64::MAX / 2 + 1, i64::MAX - 1, i64::MAX, i64::MIN / 2 - 1, i64::MIN + 1, i64::MIN];

/// The most characters of source that a message quotes.
const MAX_QUOTED_CHARACTERS: usize = 60;

/// How a program passed the comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Agreement {
    /// The engines agreed, and at least one call of `main` returned a value.
    OnValue,
    /// The engines agreed, and every call of `main` failed.
    OnError,
    /// The program reached a limit of the reference interpreter, so the engines were not run.
    TooCostly,
}

/// How a program failed the comparison.
#[derive(Debug)]
pub struct Disagreement {
    /// One line that classifies the failure. Shrinking keeps it the same.
    pub symptom: String,
    /// The particulars of the failure, which may change as the program shrinks.
    pub details: String,
}

impl Disagreement {
    /// The symptom of a program that does not compile.
    const REFUSED: &str = "the program is refused";

    fn refused(source: &str, error: &Diagnostic) -> Self {
        let details = format!("{}, at {}", error.message, describe_span(source, error.primary.span));
        Self { symptom: Self::REFUSED.into(), details }
    }

    /// Shrinks the program that caused this disagreement while `check` finds the same symptom in its text, and updates
    /// the details to describe the result.
    ///
    /// A refused program is returned unchanged, because shrinking would soon have it refused for some other reason.
    pub fn shrink_program(&mut self, program: Node, mut check: impl FnMut(&str) -> Option<Disagreement>) -> Node {
        if self.symptom == Self::REFUSED {
            return program;
        }
        program.shrink(|source| match check(source) {
            Some(found) if found.symptom == self.symptom => {
                self.details = found.details;
                true
            }
            _ => false,
        })
    }
}

impl fmt::Display for Disagreement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n{}", self.symptom, self.details)
    }
}

/// A way to compile a program, before a backend is chosen.
#[derive(Clone, Copy, PartialEq)]
enum Level {
    /// The program is not optimised, and counts fuel.
    Unoptimized,
    Optimized,
    /// The program is optimised and counts fuel, but the specialiser has no budget. The optimiser therefore meets
    /// functions that take evidence, as it does in a program that is too large to specialise.
    Unspecialized,
}

impl Level {
    const ALL: [Self; 3] = [Self::Unoptimized, Self::Optimized, Self::Unspecialized];

    fn name(self) -> &'static str {
        match self {
            Self::Unoptimized => "-O0",
            Self::Optimized => "optimised",
            Self::Unspecialized => "with fuel and no budget",
        }
    }

    fn lower(self, program: &indexed::Program) -> counted::Program {
        match self {
            Self::Unoptimized => stages::lower(program, Options { optimize: false, fuel: true }),
            Self::Optimized => stages::lower(program, Options { optimize: true, fuel: false }),
            Self::Unspecialized => {
                let options = Options { optimize: true, fuel: true };
                let pure = Session::with_budget(0).specialize(program, Strategy::Clone);
                rekind_optimizer::compile(pure, options)
            }
        }
    }
}

/// What came of one call of `main`.
#[derive(Clone, PartialEq)]
enum Outcome {
    /// The call returned a value, which is shown as this text.
    Returned(String),
    /// The call failed at this place in the source.
    Failed(Fault, Span),
}

impl Outcome {
    fn describe(&self, source: &str) -> String {
        match self {
            Self::Returned(value) => value.clone(),
            Self::Failed(fault, span) => format!("the error {fault:?}, at {}", describe_span(source, *span)),
        }
    }
}

/// A call of `main`, with its outcome on the reference interpreter.
#[derive(Clone)]
struct Call {
    arguments: Vec<i64>,
    expected: Outcome,
    /// The calls that the reference interpreter made, with those for the top-level definitions.
    steps: u64,
    /// The length of the text that it made, for which compiled code pays up to a step a byte.
    text_bytes: u64,
}

impl Call {
    fn returns(&self) -> bool {
        matches!(self.expected, Outcome::Returned(_))
    }
}

/// Compares the given backends, at every level, with the reference interpreter. The program's `main` may take up to two
/// integers.
pub fn compare_engines(source: &str, backends: &[Backend]) -> Result<Agreement, Disagreement> {
    let refused = |error: Box<Diagnostic>| Disagreement::refused(source, &error);
    let parsed = stages::parse(source).map_err(refused)?;
    let checked = parsed.check().map_err(refused)?;
    let indexed = parsed.elaborate(&checked).map_err(refused)?;

    let main_arity = indexed.entries[0].parameters.len();
    let Some(calls) = reference_calls(&parsed, &checked, main_arity) else { return Ok(Agreement::TooCostly) };

    // Recovery from a failed call would hide a leak. So the calls that return are first made in an instance of their
    // own, and then, if some calls fail, all are made together in another.
    let returning_calls: Vec<Call> = calls.iter().filter(|call| call.returns()).cloned().collect();
    let first_call = calls[0].clone();
    let mixed_calls = if calls.iter().all(Call::returns) { Vec::new() } else { calls };

    for level in Level::ALL {
        let counted = level.lower(&indexed);
        for backend in backends {
            let engine = backend.compile(&counted);
            let result = check_calls(&engine, &indexed, source, &returning_calls)
                .and_then(|()| check_calls(&engine, &indexed, source, &mixed_calls))
                .and_then(|()| check_steps(&engine, &indexed, level, &first_call));
            if let Err(Disagreement { symptom, details }) = result {
                let symptom = format!("{backend:?}, {}, {symptom}", level.name());
                return Err(Disagreement { symptom, details });
            }
        }
    }
    Ok(if returning_calls.is_empty() { Agreement::OnError } else { Agreement::OnValue })
}

/// Chooses the calls of `main` and makes them on the reference interpreter. Returns `None` if one reaches a limit.
fn reference_calls(parsed: &Parsed, checked: &Checked, main_arity: usize) -> Option<Vec<Call>> {
    let argument_lists = match main_arity {
        0 => vec![Vec::new()],
        1 => vec![vec![0]],
        2 => INPUTS.iter().map(|&input| vec![0, input]).collect(),
        _ => panic!("`main` takes at most two integers"),
    };
    let mut calls = Vec::new();
    for arguments in argument_lists {
        let oracle = TypeOracle::new(&parsed.program, checked, &Request::Run { arguments: main_arity });
        let mut interpreter = Interpreter::new(&parsed.program, REFERENCE_LIMITS).with_oracle(oracle);
        let expected = call_on_reference(&mut interpreter, &arguments);
        if matches!(expected, Outcome::Failed(Fault::Fuel | Fault::Memory | Fault::Stack, _)) {
            return None;
        }
        calls.push(Call { arguments, expected, steps: interpreter.calls(), text_bytes: interpreter.text_bytes() });
    }
    // Repeating the first call at the end shows whether a call has corrupted a global or the heap.
    calls.push(calls[0].clone());
    Some(calls)
}

fn call_on_reference(interpreter: &mut Interpreter, arguments: &[i64]) -> Outcome {
    let arguments = arguments.iter().copied().map(rekind_reference::Value::Int).collect();
    let value = match interpreter.run(arguments) {
        Ok(value) => value,
        Err(failure) => return Outcome::Failed(failure.fault, failure.span),
    };
    match interpreter.show(&value) {
        Ok(text) => Outcome::Returned(text),
        Err(fault) => Outcome::Failed(fault, Span::default()),
    }
}

/// Makes the calls in one new instance of an engine. Checks the outcome of each, and then that no objects are left.
fn check_calls(
    engine: &Arc<dyn Engine>,
    program: &indexed::Program,
    source: &str,
    calls: &[Call],
) -> Result<(), Disagreement> {
    let mut instance = Instance::new(engine.clone(), ENGINE_LIMITS).expect("the program's constants fit the limits");
    for (earlier_calls, Call { arguments, expected, .. }) in calls.iter().enumerate() {
        let found = call_on_engine(&mut instance, program, arguments);
        if found != *expected {
            let expected = expected.describe(source);
            let found = found.describe(source);
            let details = format!("on {arguments:?}, after {earlier_calls} calls\nexpected {expected}\nfound {found}");
            return Err(Disagreement { symptom: "differs".into(), details });
        }
    }
    let leaked = instance.finish().leaked_objects;
    if leaked != 0 {
        return Err(Disagreement { symptom: "leaks".into(), details: format!("{leaked} objects") });
    }
    Ok(())
}

/// Checks that a call does not take far more steps on an engine than on the reference interpreter. Without the
/// optimiser, which may save any number of steps, it must not take far fewer either.
fn check_steps(
    engine: &Arc<dyn Engine>,
    program: &indexed::Program,
    level: Level,
    call: &Call,
) -> Result<(), Disagreement> {
    let runs_out_of = |fuel: u64| {
        let limits = Limits { fuel: Some(fuel), ..ENGINE_LIMITS };
        let mut instance = Instance::new(engine.clone(), limits).expect("the program's constants fit the limits");
        matches!(call_on_engine(&mut instance, program, &call.arguments), Outcome::Failed(Fault::Fuel, _))
    };
    let reference = call.steps;
    let most = reference * MAX_STEP_RATIO + SPARE_STEPS + call.text_bytes;
    if level != Level::Optimized && runs_out_of(most) {
        let details = format!("over {most} steps, where the reference interpreter takes {reference}");
        return Err(Disagreement { symptom: "repeats work".into(), details });
    }
    let fewest = reference.saturating_sub(SPARE_STEPS) / MAX_STEP_RATIO;
    if level == Level::Unoptimized && fewest > 0 && !runs_out_of(fewest) {
        let details = format!("at most {fewest} steps, where the reference interpreter takes {reference}");
        return Err(Disagreement { symptom: "does less work than the reference interpreter".into(), details });
    }
    Ok(())
}

fn call_on_engine(instance: &mut Instance, program: &indexed::Program, arguments: &[i64]) -> Outcome {
    let span_of = |site: Site| program.sites[site.0 as usize];
    let value = match instance.call(MAIN_ENTRY, arguments.iter().copied().map(Value::int)) {
        Ok(value) => value,
        Err(failure) => return Outcome::Failed(failure.fault, span_of(failure.site)),
    };
    let shown = instance.store().view(&value).show();
    instance.store().release(value);
    match shown {
        Ok(text) => Outcome::Returned(text),
        Err(fault) => Outcome::Failed(fault, span_of(Site::CALLER)),
    }
}

/// Gives the line and the column of a span, and quotes the start of its text.
fn describe_span(source: &str, span: Span) -> String {
    let Some(text) = source.get(span.range()) else { return format!("{span:?}") };
    let before = &source[..span.start as usize];
    let line = before.matches('\n').count() + 1;
    let column = before.chars().rev().take_while(|&character| character != '\n').count() + 1;
    let quoted: String = text.chars().take(MAX_QUOTED_CHARACTERS).collect();
    format!("{line}:{column} `{quoted}`")
}
