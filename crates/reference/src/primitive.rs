//! The primitives: the library functions that are not written in Rekind.
//!
//! There are three groups. For most primitives, such as `String.slice`, the runtime has a version that works on
//! [`OffHeapValue`]s, and the interpreter calls that. Intrinsics, for which the other engines emit code, are
//! implemented here. So are the few others, which walk or build values. `Json.decode` and `Json.encode` never come
//! here: see [`crate::type_directed`].

use std::cmp::Ordering;

use rekind_runtime::Fault;
use rekind_runtime::json::Json;
use rekind_runtime::primitive::{Implementation, Intrinsic, OffHeapValue, Primitive};

use crate::array::Array;
use crate::fuel::Fuel;
use crate::interpreter::Interpreter;
use crate::value::{Builtin, Constructor, FunctionKind, Value};
use crate::{compare, dict};

/// The size that an array's element is taken to have when a length is checked against the memory limit. It is one word,
/// as in the other engines.
const ARRAY_ELEMENT_BYTES: usize = 8;

/// The width of an `Int`. The count of a shift is taken modulo this.
const INT_BITS: i64 = 64;

/// A constructor of the prelude that the results of primitives are made of.
#[derive(Clone, Copy)]
pub(crate) enum PreludeConstructor {
    None,
    Some,
    Ok,
    Err,
}

impl PreludeConstructor {
    fn name(self) -> &'static str {
        match self {
            PreludeConstructor::None => "None",
            PreludeConstructor::Some => "Some",
            PreludeConstructor::Ok => "Ok",
            PreludeConstructor::Err => "Err",
        }
    }
}

impl Interpreter<'_> {
    /// Calls a primitive with all its arguments.
    pub(crate) fn call_primitive(&self, primitive: &Primitive, arguments: &[Value]) -> Result<Value, Fault> {
        if let Some(off_heap_function) = primitive.off_heap {
            let off_heap_arguments: Vec<OffHeapValue> = arguments.iter().map(to_off_heap).collect();
            let result = off_heap_function(&mut &*self, &off_heap_arguments)?;
            return Ok(self.off_heap_to_value(result));
        }
        if let Implementation::Intrinsic(intrinsic) = primitive.implementation {
            return call_intrinsic(intrinsic, arguments, &self.fuel);
        }
        // The primitives that take a string scan it or copy it.
        if let Some(Value::String(text)) = arguments.last() {
            self.fuel.consume_for_bytes(text.len())?;
        }
        // The runtime's table identifies the remaining primitives only by their names.
        let result = match (primitive.name, arguments) {
            ("show", [value]) => Value::string(self.show_with(value, &self.fuel)?),
            ("trace", [label, value]) => {
                self.fuel.consume_for_bytes(label.as_str().len())?;
                self.tracer.write(label.as_str(), &self.show_with(value, &self.fuel)?)?;
                value.clone()
            }
            ("_text", [value]) => Value::string(self.inserted_text(value)?),
            ("String.length", [string]) => Value::Int(string.as_str().chars().count() as i64),
            ("String.slice", [from, to, string]) => Value::string(slice(from.as_int(), to.as_int(), string.as_str())),
            ("String.trim", [string]) => Value::string(string.as_str().trim()),
            ("List.sort", [items]) => sort_by_keys(items.list_items(), items, &self.fuel)?,
            ("List._sort_by", [keys, items]) => sort_by_keys(keys.as_array().elements(), items, &self.fuel)?,
            ("Array.make", [length, element]) => {
                let length = self.checked_array_length(length.as_int())?;
                self.fuel.consume(length)?;
                Value::array(Array::filled(length, element.clone()))
            }
            ("Array._reserve", [capacity]) => {
                // A trie needs no room in advance, but a capacity beyond the memory limit must still fail.
                self.checked_array_length(capacity.as_int())?;
                Value::array(Array::empty())
            }
            ("Array._shrink", [array]) => Value::array(array.as_array().shrink()),
            ("Dict._new_index", [_]) => dict::index_of(&[]),
            ("Dict._find", [key, index, keys]) => {
                Value::Int(dict::find(key, index.as_array(), keys.as_array(), &self.fuel)?)
            }
            ("Dict._link", [locator, position, size, index]) => {
                dict::link(locator.as_int(), position.as_int(), size.as_int(), index.as_array())
            }
            ("Dict._unlink", [locator, index]) => dict::unlink(locator.as_int(), index.as_array()),
            ("Dict._renumber", [_, gaps, index]) => dict::renumber(gaps.as_array(), index.as_array()),
            ("Dict._vacate", [position, array]) => {
                Value::array(array.as_array().set(position.as_int() as usize, Value::Nil))
            }
            (name, _) => {
                unreachable!("the reference interpreter implements every primitive that a source can name: `{name}`")
            }
        };
        Ok(result)
    }

    /// Returns the length for a new array, or fails if the memory limit does not allow it. A negative length means 0.
    fn checked_array_length(&self, requested: i64) -> Result<usize, Fault> {
        match usize::try_from(requested.max(0)) {
            Ok(length) if length <= self.available_bytes() / ARRAY_ELEMENT_BYTES => Ok(length),
            _ => Err(Fault::Memory),
        }
    }

    /// Builds a value of the type `Option` or `Result`.
    pub(crate) fn prelude_data(&self, constructor: PreludeConstructor, arguments: Vec<Value>) -> Value {
        let constructor = self.find_in_prelude(constructor).expect("the prelude declares `Option` and `Result`");
        Value::data(constructor, arguments)
    }

    fn find_in_prelude(&self, wanted: PreludeConstructor) -> Option<Constructor> {
        let name = self.program.names.get(wanted.name())?;
        match self.globals.in_prelude(name)? {
            // A nullary constructor is a value, and any other is a function.
            Value::Data(data) => Some(data.constructor),
            Value::Function(function) => match function.kind {
                FunctionKind::Builtin { builtin: Builtin::Constructor(constructor), .. } => Some(constructor),
                _ => None,
            },
            _ => None,
        }
    }

    fn off_heap_to_value(&self, off_heap: OffHeapValue) -> Value {
        match off_heap {
            OffHeapValue::Int(number) => Value::Int(number),
            OffHeapValue::Float(number) => Value::Float(number),
            OffHeapValue::Bool(truth) => Value::Bool(truth),
            OffHeapValue::String(text) => Value::string(text),
            OffHeapValue::Json(text) => Value::json(text),
            OffHeapValue::Option(None) => self.prelude_data(PreludeConstructor::None, Vec::new()),
            OffHeapValue::Option(Some(inner)) => {
                self.prelude_data(PreludeConstructor::Some, vec![self.off_heap_to_value(*inner)])
            }
            OffHeapValue::Result(Ok(inner)) => {
                self.prelude_data(PreludeConstructor::Ok, vec![self.off_heap_to_value(*inner)])
            }
            OffHeapValue::Result(Err(inner)) => {
                self.prelude_data(PreludeConstructor::Err, vec![self.off_heap_to_value(*inner)])
            }
            OffHeapValue::List(items) => Value::list(items.into_iter().map(|item| self.off_heap_to_value(item))),
        }
    }
}

fn to_off_heap(value: &Value) -> OffHeapValue {
    match value {
        Value::Int(number) => OffHeapValue::Int(*number),
        Value::Float(number) => OffHeapValue::Float(*number),
        Value::Bool(truth) => OffHeapValue::Bool(*truth),
        Value::String(text) => OffHeapValue::String((**text).clone()),
        Value::Json(text) => OffHeapValue::Json((**text).clone()),
        // To these primitives, untyped text is a string.
        Value::Untyped(text, reading) => OffHeapValue::Json(Json::Untyped(text, *reading).to_json().into()),
        Value::Nil | Value::Cons(_) => OffHeapValue::List(value.list_items().map(to_off_heap).collect()),
        _ => unreachable!("no off-heap primitive takes another type"),
    }
}

/// Sorts the list `items` stably. `keys` has the key of each item, at the same position.
fn sort_by_keys<'v>(keys: impl Iterator<Item = &'v Value>, items: &'v Value, fuel: &Fuel) -> Result<Value, Fault> {
    let keyed_items: Vec<_> = keys.zip(items.list_items()).collect();
    let sorted = compare::sorted_by_key(&keyed_items, fuel)?;
    Ok(Value::list(sorted.into_iter().map(|(_, item)| item.clone())))
}

fn call_intrinsic(intrinsic: Intrinsic, arguments: &[Value], fuel: &Fuel) -> Result<Value, Fault> {
    let result = match intrinsic {
        Intrinsic::WrappingAdd => on_two_ints(arguments, i64::wrapping_add),
        Intrinsic::WrappingSub => on_two_ints(arguments, i64::wrapping_sub),
        Intrinsic::WrappingMul => on_two_ints(arguments, i64::wrapping_mul),
        Intrinsic::BitAnd => on_two_ints(arguments, |left, right| left & right),
        Intrinsic::BitOr => on_two_ints(arguments, |left, right| left | right),
        Intrinsic::BitXor => on_two_ints(arguments, |left, right| left ^ right),
        Intrinsic::ShiftLeft => on_two_ints(arguments, |value, count| value << count.rem_euclid(INT_BITS)),
        Intrinsic::ShiftRight => on_two_ints(arguments, |value, count| value >> count.rem_euclid(INT_BITS)),
        Intrinsic::UnsignedLess => {
            Value::Bool(arguments[0].as_int().cast_unsigned() < arguments[1].as_int().cast_unsigned())
        }

        Intrinsic::ToFloat => Value::Float(arguments[0].as_int() as f64),
        Intrinsic::Truncate => Value::Int(arguments[0].as_float() as i64),
        Intrinsic::Sqrt => Value::Float(arguments[0].as_float().sqrt()),
        Intrinsic::Floor => Value::Float(arguments[0].as_float().floor()),
        Intrinsic::Ceil => Value::Float(arguments[0].as_float().ceil()),
        Intrinsic::Abs => match &arguments[0] {
            Value::Float(number) => Value::Float(number.abs()),
            number => Value::Int(number.as_int().checked_abs().ok_or(Fault::Overflow)?),
        },

        Intrinsic::Compare => match compare::total_order(&arguments[0], &arguments[1], fuel)? {
            Ordering::Less => Value::Int(-1),
            Ordering::Equal => Value::Int(0),
            Ordering::Greater => Value::Int(1),
        },

        Intrinsic::ArrayLength => Value::Int(arguments[0].as_array().length() as i64),
        Intrinsic::ArrayGet | Intrinsic::ArrayTake => {
            let index = arguments[0].as_int() as usize;
            arguments[1].as_array().get(index).clone()
        }
        Intrinsic::ArrayPut => {
            let index = arguments[0].as_int() as usize;
            let element = arguments[1].clone();
            Value::array(arguments[2].as_array().set(index, element))
        }
        Intrinsic::ArrayGrow => Value::array(arguments[0].as_array().grow()),
        // Unsharing and retagging matter only to an array that is changed in place, which a persistent one never is.
        Intrinsic::ArrayFits => Value::Bool(true),
        Intrinsic::ArrayUnshare | Intrinsic::ArrayRetag => arguments[0].clone(),
    };
    Ok(result)
}

/// Applies an operation to two arguments that are `Int`s.
fn on_two_ints(arguments: &[Value], operation: fn(i64, i64) -> i64) -> Value {
    Value::Int(operation(arguments[0].as_int(), arguments[1].as_int()))
}

/// Returns the characters from position `from` up to, but not including, `to`. Both are clamped to the text.
fn slice(from: i64, to: i64, text: &str) -> &str {
    let offset = |position: i64| {
        let character = text.char_indices().nth(position.max(0) as usize);
        character.map_or(text.len(), |(offset, _)| offset)
    };
    &text[offset(from)..offset(to.max(from))]
}
