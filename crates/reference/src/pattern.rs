//! Pattern matching, by a direct recursion over the pattern and the value.
//!
//! ```text
//! pattern               value               variables added
//!
//! (x, Some y)           (1, Some 2)         x = 1, y = 2
//! (x, Some y)           (1, None)           no match
//! {a = 1, ...rest}      {a = 1, b = 2}      rest = {b = 2}
//! ```

use rekind_frontend::Program;
use rekind_frontend::syntax::{Field, Literal, PatternId, PatternKind, Rest};

use crate::env::Env;
use crate::value::{Record, Value};

/// A step of matching moves to a new stack if less than this is left. Patterns are matched all the time, so this is far
/// less than [`ensure_stack`](crate::ensure_stack) asks for: on a small stack, that would map a new one for each match.
const MIN_FREE_STACK_BYTES: usize = 64 << 10;
const NEW_STACK_BYTES: usize = 1 << 20;

/// Returns `env` with the variables of a pattern that cannot fail, such as a parameter or the pattern of a `let`.
pub(crate) fn bind_irrefutable(program: &Program, pattern: PatternId, value: &Value, env: Env) -> Env {
    match_pattern(program, pattern, value, env).expect("the pattern was checked to match every value of its type")
}

/// Returns `env` with the variables of the pattern, if the value matches it.
pub(crate) fn match_pattern(program: &Program, pattern: PatternId, value: &Value, env: Env) -> Option<Env> {
    match &program.tree[pattern].kind {
        // A variable is the commonest pattern, and needs no check of the stack.
        PatternKind::Variable(name) => Some(env.with_variable(*name, value.clone())),
        kind => {
            stacker::maybe_grow(MIN_FREE_STACK_BYTES, NEW_STACK_BYTES, || match_non_variable(program, kind, value, env))
        }
    }
}

/// Matches a pattern that is not a variable.
fn match_non_variable(program: &Program, pattern: &PatternKind, value: &Value, env: Env) -> Option<Env> {
    match (pattern, value) {
        (PatternKind::Wildcard, _) => Some(env),
        (PatternKind::Literal(literal), _) if equals_literal(program, value, *literal) => Some(env),
        (PatternKind::Literal(_), _) => None,
        (PatternKind::Tuple(patterns), Value::Tuple(items)) => match_each(program, patterns, items.iter(), env),
        (PatternKind::List(patterns), _) => match_each(program, patterns, value.list_items(), env),
        (PatternKind::Cons { .. }, Value::Nil) => None,
        (PatternKind::Cons { head, tail }, Value::Cons(cons)) => {
            let env = match_pattern(program, *head, &cons.head, env)?;
            match_pattern(program, *tail, &cons.tail, env)
        }
        (PatternKind::Constructor { path, arguments }, Value::Data(data)) => {
            if path.name.name != data.constructor.name {
                return None;
            }
            match_each(program, arguments, data.arguments.iter(), env)
        }
        (PatternKind::Record { fields, rest }, Value::Record(record)) => {
            match_record(program, fields, *rest, record, env)
        }
        (PatternKind::As { pattern, name }, _) => {
            let env = match_pattern(program, *pattern, value, env)?;
            Some(env.with_variable(name.name, value.clone()))
        }
        (PatternKind::Or(alternatives), _) => {
            alternatives.iter().find_map(|&alternative| match_pattern(program, alternative, value, env.clone()))
        }
        (PatternKind::Annotated { pattern, .. }, _) => match_pattern(program, *pattern, value, env),
        _ => unreachable!("the pattern was checked to have the value's type"),
    }
}

fn equals_literal(program: &Program, value: &Value, literal: Literal) -> bool {
    match literal {
        Literal::Int(number) => value.as_int() == number,
        Literal::Bool(truth) => value.as_bool() == truth,
        Literal::String(text) => value.as_str() == &program.names[text],
        Literal::Float(_) => unreachable!("the parser refuses a `Float` as a pattern"),
    }
}

/// Matches values against patterns, one by one. There is no match unless there are as many values as patterns.
fn match_each<'v>(
    program: &Program,
    patterns: &[PatternId],
    mut values: impl Iterator<Item = &'v Value>,
    mut env: Env,
) -> Option<Env> {
    for &pattern in patterns {
        let value = values.next()?;
        env = match_pattern(program, pattern, value, env)?;
    }
    if values.next().is_some() {
        return None;
    }
    Some(env)
}

/// Matches the fields that a record pattern names, and binds its `...rest` if it has one.
fn match_record(
    program: &Program,
    fields: &[Field<PatternId>],
    rest: Rest,
    record: &Record,
    mut env: Env,
) -> Option<Env> {
    for field in fields {
        env = match_pattern(program, field.value, record.get(field.label.name), env)?;
    }
    if let Rest::Bound(variable) = rest {
        let mut other_fields = record.clone();
        other_fields.fields.retain(|field| fields.iter().all(|named| named.label.name != field.label));
        env = env.with_variable(variable.name, Value::record(other_fields));
    }
    Some(env)
}
