//! The library functions that are not written in Rekind. Those on plain values are the runtime's own.

use rekind_runtime::Fault;
use rekind_runtime::primitive::{Implementation, Intrinsic, Plain, Primitive};

use crate::array::Array;
use crate::compare;
use crate::eval::Interpreter;
use crate::ledger::Shared;
use crate::value::{Builtin, Code, Constructor, Value};

impl Interpreter<'_> {
    pub(crate) fn primitive(&mut self, primitive: &Primitive, arguments: &[Value]) -> Result<Value, Fault> {
        if let Some(function) = primitive.plain {
            let arguments: Vec<Plain> = arguments.iter().map(to_plain).collect();
            return Ok(self.value_of(function(&self.regexes, &arguments)?));
        }
        if let Implementation::Intrinsic(operation) = primitive.implementation {
            return intrinsic(operation, arguments);
        }
        Ok(match (primitive.name, arguments) {
            ("show", [value]) => Value::string(self.show(value)?),
            ("_text", [value]) => Value::string(self.text(value)?),
            ("List.sort", [items]) => sort_by(items, items),
            ("List._sort_by", [keys, items]) => sort_by(keys, items),
            ("Array.make", [length, element]) => array(Array::filled(self.array_length(length)?, element.clone())),
            ("Array._reserve", [length]) => self.array_length(length).map(|_| array(Array::empty()))?,
            (name, _) => unreachable!("the reference interpreter has every primitive, so also `{name}`"),
        })
    }

    fn array_length(&self, length: &Value) -> Result<usize, Fault> {
        usize::try_from(length.int().max(0)).ok().filter(|&length| length <= self.room() / 8).ok_or(Fault::Memory)
    }

    /// A constructor of the prelude.
    pub(crate) fn constructor(&self, name: &str) -> Constructor {
        match self.program.names.get(name).and_then(|name| self.globals.prelude(name)) {
            Some(Value::Data(data)) => data.constructor,
            Some(Value::Function(function)) => match function.code {
                Code::Builtin { builtin: Builtin::Constructor(constructor), .. } => constructor,
                _ => unreachable!("a capitalised name is a constructor"),
            },
            _ => unreachable!("the prelude declares `{name}`"),
        }
    }

    fn value_of(&self, plain: Plain) -> Value {
        let wrapped = |name, inner: Box<Plain>| Value::data(self.constructor(name), vec![self.value_of(*inner)]);
        match plain {
            Plain::Int(number) => Value::Int(number),
            Plain::Float(number) => Value::Float(number),
            Plain::Bool(truth) => Value::Bool(truth),
            Plain::String(text) => Value::string(text),
            Plain::Json(text) => Value::Json(Shared::new(text)),
            Plain::Option(None) => Value::data(self.constructor("None"), Vec::new()),
            Plain::Option(Some(inner)) => wrapped("Some", inner),
            Plain::Result(Ok(inner)) => wrapped("Ok", inner),
            Plain::Result(Err(inner)) => wrapped("Err", inner),
            Plain::List(items) => Value::list(items.into_iter().map(|item| self.value_of(item))),
        }
    }
}

fn to_plain(value: &Value) -> Plain {
    match value {
        Value::Int(number) => Plain::Int(*number),
        Value::Float(number) => Plain::Float(*number),
        Value::Bool(truth) => Plain::Bool(*truth),
        Value::String(text) => Plain::String((**text).clone()),
        Value::Json(text) => Plain::Json((**text).clone()),
        Value::Nil | Value::Cons(_) => Plain::List(value.items().map(to_plain).collect()),
        _ => unreachable!("no plain primitive takes another type"),
    }
}

fn array(array: Array) -> Value {
    Value::Array(Shared::new(array))
}

fn sort_by(keys: &Value, items: &Value) -> Value {
    let mut rows: Vec<_> = keys.items().zip(items.items()).collect();
    rows.sort_by(|a, b| compare::total(a.0, b.0));
    Value::list(rows.into_iter().map(|row| row.1.clone()))
}

fn intrinsic(operation: Intrinsic, arguments: &[Value]) -> Result<Value, Fault> {
    let ints = |operation: fn(i64, i64) -> i64| Value::Int(operation(arguments[0].int(), arguments[1].int()));
    let first = &arguments[0];
    Ok(match operation {
        Intrinsic::WrappingAdd => ints(i64::wrapping_add),
        Intrinsic::WrappingSub => ints(i64::wrapping_sub),
        Intrinsic::WrappingMul => ints(i64::wrapping_mul),
        Intrinsic::BitAnd => ints(|a, b| a & b),
        Intrinsic::BitOr => ints(|a, b| a | b),
        Intrinsic::BitXor => ints(|a, b| a ^ b),
        Intrinsic::ShiftLeft => ints(|value, count| value << count.rem_euclid(64)),
        Intrinsic::ShiftRight => ints(|value, count| value >> count.rem_euclid(64)),
        Intrinsic::Below => Value::Bool(first.int().cast_unsigned() < arguments[1].int().cast_unsigned()),
        Intrinsic::ToFloat => Value::Float(first.int() as f64),
        Intrinsic::Truncate => Value::Int(first.float() as i64),
        Intrinsic::Sqrt => Value::Float(first.float().sqrt()),
        Intrinsic::Floor => Value::Float(first.float().floor()),
        Intrinsic::Ceil => Value::Float(first.float().ceil()),
        Intrinsic::Abs => match first {
            Value::Float(number) => Value::Float(number.abs()),
            _ => Value::Int(first.int().checked_abs().ok_or(Fault::Overflow)?),
        },
        Intrinsic::Compare => Value::Int(compare::total(first, &arguments[1]) as i64),
        Intrinsic::ArrayLength => Value::Int(first.array().length() as i64),
        Intrinsic::ArrayGet | Intrinsic::ArrayTake => arguments[1].array().get(first.int() as usize).clone(),
        Intrinsic::ArrayUnshare | Intrinsic::ArrayRetag => first.clone(),
        Intrinsic::ArrayPut => array(arguments[2].array().set(first.int() as usize, arguments[1].clone())),
        Intrinsic::ArrayGrow => array(first.array().grow()),
    })
}
