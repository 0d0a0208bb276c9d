//! Equality and order.
//!
//! Values are compared part by part, from left to right, and the first difference decides. A worklist takes the place
//! of recursion, so a value can be nested to any depth. Each pair of parts costs a step of fuel.
//!
//! ```text
//! task                              order      worklist afterwards, next task first
//!
//! Values((1, "a"), (1, "b"))        equal      Sequences(1 "a", 1 "b")
//! Sequences(1 "a", 1 "b")           equal      Values(1, 1), Sequences("a", "b")
//! Values(1, 1)                      equal      Sequences("a", "b")
//! Sequences("a", "b")               equal      Values("a", "b"), Sequences(empty, empty)
//! Values("a", "b")                  less
//! ```

use std::cmp::Ordering;

use rekind_runtime::Fault;
use rekind_runtime::json::{self, Decimal, Json, UnknownTag};
use rekind_runtime::types::MapKind;

use crate::ensure_stack;
use crate::fuel::Fuel;
use crate::value::Value;

/// Decides `==`, under which a NaN differs from itself at any depth.
pub(crate) fn equal(left: &Value, right: &Value, fuel: &Fuel) -> Result<bool, Fault> {
    Ok(compare(left, right, Relation::Equality, fuel)?.is_eq())
}

/// What a comparison is for. The three differ only on floats and on untyped text.
#[derive(Clone, Copy)]
enum Relation {
    /// `==`. Of two values that differ, either may be called the lesser.
    Equality,
    /// The library's `compare`.
    TotalOrder,
    /// `<` and its kin.
    ValueOrder,
}

impl Relation {
    fn floats(self, left: f64, right: f64) -> Ordering {
        match self {
            Self::Equality => left.partial_cmp(&right).unwrap_or(Ordering::Less),
            Self::TotalOrder | Self::ValueOrder => rekind_runtime::compare::floats(left, right),
        }
    }

    fn json(self, left: Json, right: Json) -> Result<Ordering, Fault> {
        let is_empty_cell = |value| matches!(value, Json::Untyped(text, _) if text.trim().is_empty());
        match self {
            Self::Equality => Ok(if left.equals(right) { Ordering::Equal } else { Ordering::Less }),
            Self::TotalOrder => Ok(left.compare(right)),
            Self::ValueOrder => match (number_in(left), number_in(right)) {
                (Some(left), Some(right)) => Ok(left.cmp(&right)),
                (Some(_), None) if is_empty_cell(right) => Err(Fault::EmptyCell),
                (None, Some(_)) if is_empty_cell(left) => Err(Fault::EmptyCell),
                _ => Ok(left.compare(right)),
            },
        }
    }
}

/// Returns the number that a `Json` is, or that its untyped text spells.
fn number_in(value: Json<'_>) -> Option<Decimal<'_>> {
    match value {
        Json::Text(json) => Decimal::parse(json),
        Json::Untyped(text, reading) => Decimal::parse_grouped(reading.separator, text.trim()),
    }
}

/// Returns the order of the library's `compare`, which puts NaN last and equal to itself.
pub(crate) fn total_order(left: &Value, right: &Value, fuel: &Fuel) -> Result<Ordering, Fault> {
    compare(left, right, Relation::TotalOrder, fuel)
}

/// Sorts pairs stably by the total order of their first values. Unlike the standard library's sort, this merge sort can
/// stop at any comparison.
pub(crate) fn sorted_by_key<'v>(
    pairs: &[(&'v Value, &'v Value)],
    fuel: &Fuel,
) -> Result<Vec<(&'v Value, &'v Value)>, Fault> {
    if pairs.len() < 2 {
        return Ok(pairs.to_vec());
    }
    let (left, right) = pairs.split_at(pairs.len() / 2);
    let mut right = sorted_by_key(right, fuel)?.into_iter().peekable();
    let mut merged = Vec::with_capacity(pairs.len());
    for pair in sorted_by_key(left, fuel)? {
        fuel.consume(1)?;
        while let Some((key, _)) = right.peek()
            && ensure_stack(|| total_order(key, pair.0, fuel))?.is_lt()
        {
            merged.extend(right.next());
        }
        merged.push(pair);
    }
    merged.extend(right);
    Ok(merged)
}

/// Returns the order of `<`. On two numbers it follows IEEE 754, so that a NaN has no order. Untyped text counts
/// by its value. On anything else it is the total order.
pub(crate) fn partial_order(left: &Value, right: &Value, fuel: &Fuel) -> Result<Option<Ordering>, Fault> {
    match as_floats(left, right) {
        Some((left, right)) => Ok(left.partial_cmp(&right)),
        None => Ok(Some(compare(left, right, Relation::ValueOrder, fuel)?)),
    }
}

/// Returns two numbers as floats, if at least one is a `Float`. An `Int` meets a `Float` only as a literal that takes
/// the other side's type, and such a literal converts exactly.
fn as_floats(left: &Value, right: &Value) -> Option<(f64, f64)> {
    match (left, right) {
        (&Value::Float(left), &Value::Float(right)) => Some((left, right)),
        (&Value::Float(left), &Value::Int(right)) => Some((left, right as f64)),
        (&Value::Int(left), &Value::Float(right)) => Some((left as f64, right)),
        _ => None,
    }
}

/// The values directly inside a value, in the order in which they are compared.
pub(crate) type Parts<'v> = Box<dyn Iterator<Item = &'v Value> + 'v>;

/// A comparison that is still to be made.
enum Task<'v> {
    Values(&'v Value, &'v Value),
    /// Two sequences are compared item by item. If one ends first, it is the lesser.
    Sequences(Parts<'v>, Parts<'v>),
    /// The remainders of two records are compared as JSON.
    Remainders(&'v str, &'v str),
}

/// Compares two values of one type.
fn compare(left: &Value, right: &Value, relation: Relation, fuel: &Fuel) -> Result<Ordering, Fault> {
    let mut worklist = Vec::new();
    let mut task = Task::Values(left, right);
    loop {
        let order = match task {
            Task::Values(left, right) => match as_floats(left, right) {
                Some((left, right)) => relation.floats(left, right),
                None => compare_shallowly(left, right, relation, &mut worklist, fuel)?,
            },
            Task::Sequences(left, right) => {
                fuel.consume(1)?;
                compare_next_items(left, right, &mut worklist)
            }
            Task::Remainders(left, right) => {
                fuel.consume_for_bytes(left.len() + right.len())?;
                json::compare_remainders(left, right)
            }
        };
        if order.is_ne() {
            return Ok(order);
        }
        match worklist.pop() {
            Some(next) => task = next,
            None => return Ok(Ordering::Equal),
        }
    }
}

/// Compares two values as far as that is possible without their parts. If they are equal so far, the comparison of
/// their parts is put on the worklist.
fn compare_shallowly<'v>(
    left: &'v Value,
    right: &'v Value,
    relation: Relation,
    worklist: &mut Vec<Task<'v>>,
    fuel: &Fuel,
) -> Result<Ordering, Fault> {
    if let (Some(left), Some(right)) = (left.as_json(), right.as_json()) {
        fuel.consume_for_parsing(left.source())?;
        fuel.consume_for_parsing(right.source())?;
        return relation.json(left, right);
    }
    match (left, right) {
        (Value::Int(left), Value::Int(right)) => return Ok(left.cmp(right)),
        (Value::Bool(left), Value::Bool(right)) => return Ok(left.cmp(right)),
        (Value::String(left), Value::String(right)) => {
            fuel.consume_for_bytes(left.len().min(right.len()))?;
            return Ok(left.cmp(right));
        }
        (Value::Tag(left), Value::Tag(right)) if left.label != right.label => return Ok(left.text.cmp(&right.text)),
        (Value::UnknownTag(left), Value::UnknownTag(right)) => {
            fuel.consume_for_parsing(left)?;
            fuel.consume_for_parsing(right)?;
            return Ok(UnknownTag::new(left).compare(UnknownTag::new(right)));
        }
        (Value::UnknownTag(unknown), Value::Tag(named)) => {
            fuel.consume_for_parsing(unknown)?;
            return Ok(UnknownTag::new(unknown).compare_with_named(&named.text));
        }
        (Value::Tag(_), Value::UnknownTag(_)) => {
            return Ok(compare_shallowly(right, left, relation, worklist, fuel)?.reverse());
        }
        // The constructors of a map or a dict give only its structure, which does not count.
        (Value::Data(left), Value::Data(right)) if left.constructor.map_kind.is_none() => {
            let order = left.constructor.tag.cmp(&right.constructor.tag);
            if order.is_ne() {
                return Ok(order);
            }
        }
        (Value::Record(left), Value::Record(right)) => {
            // The remainders are pushed first, so that they are compared after the fields.
            if let (Some(left), Some(right)) = (&left.remainder, &right.remainder) {
                worklist.push(Task::Remainders(left, right));
            }
        }
        _ => {}
    }
    worklist.push(Task::Sequences(parts(left, fuel)?, parts(right, fuel)?));
    Ok(Ordering::Equal)
}

/// Returns the order of two sequences if one of them has ended. Otherwise they are equal so far, and the comparisons of
/// their next items and of what follows those are put on the worklist.
fn compare_next_items<'v>(mut left: Parts<'v>, mut right: Parts<'v>, worklist: &mut Vec<Task<'v>>) -> Ordering {
    match (left.next(), right.next()) {
        (Some(left_item), Some(right_item)) => {
            worklist.push(Task::Sequences(left, right));
            worklist.push(Task::Values(left_item, right_item));
            Ordering::Equal
        }
        (None, None) => Ordering::Equal,
        (None, Some(_)) => Ordering::Less,
        (Some(_), None) => Ordering::Greater,
    }
}

/// Returns the values directly inside a value that is not a number, a truth value or a text.
pub(crate) fn parts<'v>(value: &'v Value, fuel: &Fuel) -> Result<Parts<'v>, Fault> {
    let parts: Parts = match value {
        Value::Nil | Value::Cons(_) => Box::new(value.list_items()),
        Value::Tuple(items) => Box::new(items.iter()),
        Value::Record(record) => Box::new(record.values()),
        Value::Array(array) => Box::new(array.elements()),
        Value::Tag(tag) => Box::new(std::iter::once(&tag.payload)),
        Value::Data(data) if data.constructor.map_kind == Some(MapKind::Hash) => {
            // The order of insertion does not count.
            let entries: Vec<_> = value.map_entries().collect();
            Box::new(sorted_by_key(&entries, fuel)?.into_iter().flat_map(|(key, value)| [key, value]))
        }
        Value::Data(data) if data.constructor.map_kind == Some(MapKind::Tree) => {
            Box::new(value.map_entries().flat_map(|(key, value)| [key, value]))
        }
        Value::Data(data) => Box::new(data.arguments.iter()),
        _ => unreachable!("the two values were checked to have one type, which holds no function"),
    };
    Ok(parts)
}
