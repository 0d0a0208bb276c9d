//! Values to and from the runtime's store, whose reader and writer of JSON every engine shares.

use rekind_runtime::host::{self, Shape, Store, View};
use rekind_runtime::{Fault, Type, TypeId};

use crate::array::Array;
use crate::eval::Interpreter;
use crate::ledger::Shared;
use crate::value::{Constructor, Record, Value};

fn deep<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, work)
}

impl Interpreter<'_> {
    /// A copy of a value that holds no function.
    pub fn import(&self, view: View) -> Value {
        let all = |parts: host::Parts| parts.map(|part| self.import(part)).collect::<Vec<_>>();
        deep(|| match view.shape() {
            Shape::Int(number) => Value::Int(number),
            Shape::Float(number) => Value::Float(number),
            Shape::Bool(truth) => Value::Bool(truth),
            Shape::String(text) => Value::string(text),
            Shape::Json(json) => Value::Json(Shared::new(json.to_json().into())),
            Shape::Tuple(parts) => Value::Tuple(Shared::new(all(parts))),
            Shape::List(items) => Value::list(all(items).into_iter()),
            Shape::Array(items) => {
                let push = |array: Array, item| array.grow().set(array.length(), self.import(item));
                Value::Array(Shared::new(items.fold(Array::empty(), push)))
            }
            Shape::Map(pairs) => {
                self.map(&pairs.map(|(key, value)| [key, value].map(|it| self.import(it))).collect::<Vec<_>>())
            }
            Shape::Record(labels, parts) => {
                let mut record = Record::default();
                for ((label, _), part) in labels.iter().zip(parts) {
                    match part.shape() {
                        Shape::Remainder(text) => record.remainder = Some(text.into()),
                        _ => record.fields.push((self.name(label), self.import(part))),
                    }
                }
                Value::Record(Shared::new(record))
            }
            Shape::Constructor { name, tag, arguments } => {
                let arguments = all(arguments);
                Value::data(
                    Constructor { name: self.name(name), tag, arity: arguments.len() as u32, is_map: false },
                    arguments,
                )
            }
            Shape::Remainder(_) | Shape::Function => unreachable!("no input is a function or a bare remainder"),
        })
    }

    fn name(&self, text: &str) -> rekind_frontend::Name {
        self.program.names.get(text).expect("a type's labels and constructors stand in the source")
    }

    fn map_constructor(&self, name: &str, tag: u32, arguments: Vec<Value>) -> Value {
        Value::data(Constructor { name: self.name(name), tag, arity: arguments.len() as u32, is_map: true }, arguments)
    }

    /// A balanced tree of entries that are in key order.
    fn map(&self, entries: &[[Value; 2]]) -> Value {
        let (left, [[key, value], right @ ..]) = entries.split_at(entries.len() / 2) else {
            return self.map_constructor("MapTip", 0, Vec::new());
        };
        let size = Value::Int(entries.len() as i64);
        self.map_constructor("MapBin", 1, vec![size, key.clone(), value.clone(), self.map(left), self.map(right)])
    }
}

impl Value {
    /// A copy in the store of a value of the type `of`, which holds no function.
    pub fn export(&self, store: &mut Store, of: TypeId) -> Result<host::Value, Fault> {
        deep(|| match (self, store.types().get(of).clone()) {
            (Value::Int(number), _) => Ok(host::Value::int(*number)),
            (Value::Float(number), _) => Ok(host::Value::float(*number)),
            (Value::Bool(truth), _) => Ok(host::Value::bool(*truth)),
            (Value::String(text) | Value::Json(text), _) => store.text(of, text),
            (_, Type::List(item)) => sequence(store, of, item, self.items()),
            (Value::Array(array), Type::Array(item)) => sequence(store, of, item, array.elements()),
            (_, Type::Map(key, value)) => {
                let entries =
                    self.entries().map(|entry| Ok((entry.0.export(store, key)?, entry.1.export(store, value)?)));
                let entries = entries.collect::<Result<Vec<_>, Fault>>()?;
                store.map(of, entries)
            }
            (Value::Tuple(items), _) => block(store, of, 0, items.iter()),
            (Value::Data(data), _) => block(store, of, data.constructor.tag, data.arguments.iter()),
            (Value::Record(record), _) => {
                let remainder = record.remainder.clone().map(Value::string);
                block(store, of, 0, record.fields.iter().map(|field| &field.1).chain(&remainder))
            }
            _ => unreachable!("the value is of its type, and holds no function"),
        })
    }
}

fn sequence<'a>(
    store: &mut Store,
    of: TypeId,
    item: TypeId,
    items: impl Iterator<Item = &'a Value>,
) -> Result<host::Value, Fault> {
    let items = items.map(|value| value.export(store, item)).collect::<Result<Vec<_>, _>>()?;
    store.sequence(of, items)
}

fn block<'a>(
    store: &mut Store,
    of: TypeId,
    tag: u32,
    parts: impl Iterator<Item = &'a Value>,
) -> Result<host::Value, Fault> {
    let parts = parts.enumerate().map(|(index, part)| {
        let slot = store.slot_type(of, tag, index).expect("the value is of its type");
        part.export(store, slot)
    });
    let parts = parts.collect::<Result<Vec<_>, _>>()?;
    store.block(of, tag, parts)
}
