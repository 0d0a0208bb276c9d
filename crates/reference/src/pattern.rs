//! Pattern matching.

use rekind_frontend::Program;
use rekind_frontend::syntax::{Literal, PatternId, PatternKind, Rest};

use crate::ledger::Shared;
use crate::value::{Env, Value};

/// `env` with the variables of the pattern, if the value matches it.
pub fn bind(program: &Program, pattern: PatternId, value: &Value, env: Env) -> Option<Env> {
    if let PatternKind::Variable(name) = program.tree[pattern].kind {
        return Some(env.with(name, value.clone()));
    }
    stacker::maybe_grow(64 << 10, 1 << 20, || bind_parts(program, pattern, value, env))
}

fn bind_parts(program: &Program, pattern: PatternId, value: &Value, env: Env) -> Option<Env> {
    let all = |patterns: &[PatternId], values: &mut dyn Iterator<Item = &Value>, env| {
        patterns.iter().try_fold(env, |env, &pattern| bind(program, pattern, values.next()?, env))
    };
    match (&program.tree[pattern].kind, value) {
        (PatternKind::Wildcard, _) => Some(env),
        (PatternKind::Literal(Literal::Int(wanted)), Value::Int(found)) => (wanted == found).then_some(env),
        (PatternKind::Literal(Literal::Bool(wanted)), Value::Bool(found)) => (wanted == found).then_some(env),
        (PatternKind::Literal(Literal::String(wanted)), _) => (program.names[*wanted] == *value.str()).then_some(env),
        (PatternKind::Tuple(patterns), Value::Tuple(items)) => all(patterns, &mut items.iter(), env),
        (PatternKind::List(patterns), _) => {
            let mut items = value.items();
            all(patterns, &mut items, env).filter(|_| items.next().is_none())
        }
        (PatternKind::Cons { .. }, Value::Nil) => None,
        (PatternKind::Cons { head, tail }, Value::Cons(cell)) => {
            all(&[*head, *tail], &mut [&cell.head, &cell.tail].into_iter(), env)
        }
        (PatternKind::Constructor { path, arguments }, Value::Data(data)) => {
            (path.name.name == data.constructor.name).then(|| all(arguments, &mut data.arguments.iter(), env))?
        }
        (PatternKind::Record { fields, rest }, Value::Record(record)) => {
            let env = fields
                .iter()
                .try_fold(env, |env, field| bind(program, field.value, record.get(field.label.name), env))?;
            let Rest::Bound(rest) = rest else { return Some(env) };
            let mut others = (**record).clone();
            others.fields.retain(|(label, _)| fields.iter().all(|field| field.label.name != *label));
            Some(env.with(rest.name, Value::Record(Shared::new(others))))
        }
        (PatternKind::As { pattern, name }, _) => {
            Some(bind(program, *pattern, value, env)?.with(name.name, value.clone()))
        }
        (PatternKind::Or(choices), _) => choices.iter().find_map(|&choice| bind(program, choice, value, env.clone())),
        (PatternKind::Annotated { pattern, .. }, _) => bind(program, *pattern, value, env),
        _ => unreachable!("the pattern was checked to have the value's type"),
    }
}
