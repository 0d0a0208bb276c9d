//! The forms that evaluate all their operands first: records, operators and the like.

use std::cmp::Ordering;

use rekind_frontend::Name;
use rekind_frontend::syntax::{BinaryOp, ExprId, ExprKind, Field, Ident, Segment, UnaryOp};
use rekind_runtime::Fault;

use crate::compare;
use crate::eval::{Failure, Interpreter};
use crate::ledger::Shared;
use crate::value::{Record, Value};

impl Interpreter<'_> {
    pub(crate) fn operate(&self, expr: ExprId, operands: Vec<Value>) -> Result<Value, Failure> {
        let node = &self.program.tree[expr];
        let fails = |span| move |fault| self.failure(fault, span);
        let labelled = |fields: &[Field<ExprId>], values: &[Value]| -> Vec<_> {
            fields.iter().map(|field| field.label.name).zip(values.iter().cloned()).collect()
        };
        Ok(match (&node.kind, &operands[..]) {
            (ExprKind::Tuple(_), _) => Value::Tuple(Shared::new(operands)),
            (ExprKind::List(_), _) => Value::list(operands.into_iter()),
            (ExprKind::Record(fields), values) => self.record(labelled(fields, values)),
            (ExprKind::Select { label, .. }, [record]) => record.record().get(label.name).clone(),
            (ExprKind::Selector(path), [record]) => {
                path.iter().fold(record, |record, label| record.record().get(label.name)).clone()
            }
            (ExprKind::Modify { label, .. }, [record, value]) => update(record, &[*label], value),
            (ExprKind::With { updates, .. }, [record, values @ ..]) => {
                updates.iter().zip(values).fold(record.clone(), |record, (it, value)| update(&record, &it.path, value))
            }
            (ExprKind::Extend { label, .. }, [record, value]) => {
                self.extend(record.record().clone(), vec![(label.name, value.clone())])
            }
            (ExprKind::Spread { fields, .. }, [record, values @ ..]) => {
                self.extend(record.record().clone(), labelled(fields, values))
            }
            (ExprKind::Remove { label, .. }, [record]) => {
                let mut record = record.record().clone();
                record.fields.remove(record.position(label.name));
                Value::Record(Shared::new(record))
            }
            (ExprKind::Interpolation(segments), values) => {
                self.interpolate(segments, values).map_err(fails(node.span))?
            }
            (ExprKind::Unary { operator: UnaryOp::Not, .. }, [value]) => Value::Bool(!value.bool()),
            (ExprKind::Unary { .. }, [Value::Float(value)]) => Value::Float(-value),
            (ExprKind::Unary { .. }, [value]) => {
                Value::Int(value.int().checked_neg().ok_or(Fault::Overflow).map_err(fails(node.span))?)
            }
            (ExprKind::Binary { operator, operator_span, .. }, [left, right]) => {
                self.binary(*operator, left, right).map_err(fails(*operator_span))?
            }
            (ExprKind::Section(operator), [left, right]) => {
                self.binary(*operator, left, right).map_err(fails(node.span))?
            }
            _ => unreachable!("the operands are those of the form"),
        })
    }

    pub(crate) fn record(&self, fields: Vec<(Name, Value)>) -> Value {
        self.extend(Record::default(), fields)
    }

    fn extend(&self, mut record: Record, fields: Vec<(Name, Value)>) -> Value {
        record.fields.extend(fields);
        record.fields.sort_by(|a, b| self.program.names.compare(a.0, b.0));
        Value::Record(Shared::new(record))
    }

    fn interpolate(&self, segments: &[Segment], values: &[Value]) -> Result<Value, Fault> {
        let (mut text, mut values) = (String::new(), values.iter());
        for segment in segments {
            match segment {
                Segment::Text(part) => text.push_str(&self.program.names[*part]),
                Segment::Insert(_) => text.push_str(&self.text(values.next().expect("each insert has a value"))?),
            }
        }
        Ok(Value::string(text))
    }

    fn binary(&self, operator: BinaryOp, left: &Value, right: &Value) -> Result<Value, Fault> {
        let holds = |test: fn(Ordering) -> bool| Value::Bool(compare::partial(left, right).is_some_and(test));
        Ok(match operator {
            BinaryOp::Equal => Value::Bool(compare::equal(left, right)),
            BinaryOp::NotEqual => Value::Bool(!compare::equal(left, right)),
            BinaryOp::Less => holds(Ordering::is_lt),
            BinaryOp::LessEqual => holds(Ordering::is_le),
            BinaryOp::Greater => holds(Ordering::is_gt),
            BinaryOp::GreaterEqual => holds(Ordering::is_ge),
            BinaryOp::Or => Value::Bool(left.bool() || right.bool()),
            BinaryOp::And => Value::Bool(left.bool() && right.bool()),
            BinaryOp::Default => match left {
                Value::Data(option) => option.arguments.first().unwrap_or(right).clone(),
                _ => unreachable!("checked to be an Option"),
            },
            BinaryOp::Cons => Value::cons(left.clone(), right.clone()),
            BinaryOp::Concat if left.str().len() + right.str().len() > self.room() / 2 => return Err(Fault::Memory),
            BinaryOp::Concat => Value::string([left.str(), right.str()].concat()),
            _ => match (left, right) {
                (Value::Float(left), Value::Float(right)) => Value::Float(on_floats(operator, *left, *right)),
                _ => Value::Int(on_ints(operator, left.int(), right.int())?),
            },
        })
    }
}

/// The record with `value` at the end of `path`. Whether the field keeps its type makes no difference here.
fn update(record: &Value, path: &[Ident], value: &Value) -> Value {
    let mut records = vec![record.record()];
    for label in &path[..path.len() - 1] {
        records.push(records[records.len() - 1].get(label.name).record());
    }
    records.into_iter().zip(path).rfold(value.clone(), |value, (record, label)| {
        let mut changed = record.clone();
        changed.fields[record.position(label.name)].1 = value;
        Value::Record(Shared::new(changed))
    })
}

fn on_floats(operator: BinaryOp, left: f64, right: f64) -> f64 {
    match operator {
        BinaryOp::Add => left + right,
        BinaryOp::Subtract => left - right,
        BinaryOp::Multiply => left * right,
        BinaryOp::Divide => left / right,
        _ => unreachable!("no other operator takes floats"),
    }
}

fn on_ints(operator: BinaryOp, left: i64, right: i64) -> Result<i64, Fault> {
    let result = match operator {
        BinaryOp::Divide | BinaryOp::Remainder if right == 0 => return Err(Fault::DivisionByZero),
        BinaryOp::Add => left.checked_add(right),
        BinaryOp::Subtract => left.checked_sub(right),
        BinaryOp::Multiply => left.checked_mul(right),
        BinaryOp::Divide => left.checked_div(right),
        BinaryOp::Remainder => Some(left.wrapping_rem(right)),
        _ => unreachable!("no other operator takes integers"),
    };
    result.ok_or(Fault::Overflow)
}
