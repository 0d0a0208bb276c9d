//! Equality and order, without recursion.

use std::cmp::Ordering;

use rekind_runtime::compare::floats;
use rekind_runtime::json::{self, Json};

use crate::value::Value;

/// `==`, under which a NaN differs from itself at any depth.
pub fn equal(left: &Value, right: &Value) -> bool {
    compare(left, right, |left, right| left.partial_cmp(&right).unwrap_or(Ordering::Less)).is_eq()
}

/// `compare`, which puts NaN last and equal to itself.
pub fn total(left: &Value, right: &Value) -> Ordering {
    compare(left, right, floats)
}

/// The order of `<`: as IEEE has it on two numbers, and total on anything else.
pub fn partial(left: &Value, right: &Value) -> Option<Ordering> {
    match as_floats(left, right) {
        Some((left, right)) => left.partial_cmp(&right),
        None => Some(total(left, right)),
    }
}

/// An `Int` meets a `Float` only as a literal that takes the other side's type, and then it converts exactly.
fn as_floats(left: &Value, right: &Value) -> Option<(f64, f64)> {
    match (left, right) {
        (&Value::Float(left), &Value::Float(right)) => Some((left, right)),
        (&Value::Float(left), &Value::Int(right)) => Some((left, right as f64)),
        (&Value::Int(left), &Value::Float(right)) => Some((left as f64, right)),
        _ => None,
    }
}

type Parts<'a> = Box<dyn Iterator<Item = &'a Value> + 'a>;

enum Task<'a> {
    Values(&'a Value, &'a Value),
    /// By position, and then by length.
    Sequences(Parts<'a>, Parts<'a>),
    Remainders(&'a str, &'a str),
}

fn compare(left: &Value, right: &Value, on_floats: fn(f64, f64) -> Ordering) -> Ordering {
    let (mut later, mut task) = (Vec::new(), Task::Values(left, right));
    loop {
        let order = match task {
            Task::Values(left, right) => match as_floats(left, right) {
                Some((left, right)) => on_floats(left, right),
                None => outermost(left, right, &mut later),
            },
            Task::Sequences(mut left, mut right) => match (left.next(), right.next()) {
                (Some(first), Some(second)) => {
                    later.extend([Task::Sequences(left, right), Task::Values(first, second)]);
                    Ordering::Equal
                }
                (left, right) => left.is_some().cmp(&right.is_some()),
            },
            Task::Remainders(left, right) => json::compare_remainders(left, right),
        };
        match later.pop() {
            Some(next) if order.is_eq() => task = next,
            _ => return order,
        }
    }
}

/// Compares what two values have outside their parts, and leaves the parts for `later`.
fn outermost<'a>(left: &'a Value, right: &'a Value, later: &mut Vec<Task<'a>>) -> Ordering {
    match (left, right) {
        (Value::Int(left), Value::Int(right)) => return left.cmp(right),
        (Value::Bool(left), Value::Bool(right)) => return left.cmp(right),
        (Value::String(left), Value::String(right)) => return left.cmp(right),
        (Value::Json(left), Value::Json(right)) => return Json::Text(left).compare(Json::Text(right)),
        (Value::Data(left), Value::Data(right))
            if !left.constructor.is_map && left.constructor.tag != right.constructor.tag =>
        {
            return left.constructor.tag.cmp(&right.constructor.tag);
        }
        (Value::Record(left), Value::Record(right)) => {
            later
                .extend(left.remainder.as_deref().zip(right.remainder.as_deref()).map(|(a, b)| Task::Remainders(a, b)));
        }
        _ => {}
    }
    later.push(Task::Sequences(parts(left), parts(right)));
    Ordering::Equal
}

fn parts(value: &Value) -> Parts<'_> {
    match value {
        Value::Nil | Value::Cons(_) => Box::new(value.items()),
        Value::Tuple(items) => Box::new(items.iter()),
        Value::Record(record) => Box::new(record.fields.iter().map(|field| &field.1)),
        Value::Array(array) => Box::new(array.elements()),
        Value::Data(data) if data.constructor.is_map => Box::new(value.entries().flat_map(|(key, value)| [key, value])),
        Value::Data(data) => Box::new(data.arguments.iter()),
        _ => unreachable!("checked to be Data, and of the other value's type"),
    }
}
