//! The copying of values from and to the runtime's store.
//!
//! Every engine shares the store's reader and writer of JSON. So an input is read into the store and then *imported*,
//! and a result that is to be written as JSON is first *exported*. No value that is copied may hold a function.

use std::rc::Rc;

use rekind_frontend::Name;
use rekind_runtime::host::{self, FieldRole, Form, Origin, Parts, Store, View};
use rekind_runtime::json::{Json, ReadError};
use rekind_runtime::types::{DataId, MapKind};
use rekind_runtime::{Fault, Type, TypeId};

use crate::array::Array;
use crate::fuel::Fuel;
use crate::heap::Shared;
use crate::interpreter::Interpreter;
use crate::map::set_elements;
use crate::value::{Constructor, Field, Record, Tag, Value};
use crate::{compare, ensure_stack};

/// The tag of a heap block that is a tuple or a record, whose types have no constructors to tell apart.
const PRODUCT_TAG: u32 = 0;

/// About the memory that a part of a value takes in the store.
const EXPORTED_PART_BYTES: usize = 16;

thread_local! {
    /// The text of each `Json` whose origin in the store is [`Origin::OmittedPayload`]. Its address tells it from any
    /// other `{}`.
    static OMITTED_PAYLOAD: Rc<str> = "{}".into();
}

impl Interpreter<'_> {
    /// Copies a value out of the store. It must hold no function.
    pub fn import(&self, view: View) -> Value {
        if view.origin() == Origin::OmittedPayload {
            return Value::json(OMITTED_PAYLOAD.with(Rc::clone));
        }
        ensure_stack(|| self.import_form(view.form()))
    }

    fn import_form(&self, form: Form) -> Value {
        match form {
            Form::Int(number) => Value::Int(number),
            Form::Float(number) => Value::Float(number),
            Form::Bool(truth) => Value::Bool(truth),
            Form::String(text) => Value::string(&*text),
            Form::Json(Json::Text(text)) => Value::json(text),
            Form::Json(Json::Untyped(text, reading)) => Value::Untyped(Shared::new(text.into()), reading),
            Form::Tuple(items) => Value::tuple(self.import_each(items)),
            Form::List(items) => Value::list(self.import_each(items).into_iter()),
            Form::Array(elements) => array_of(self.import_each(elements)),
            Form::Map(entries) => {
                let kind = entries.kind();
                let entries: Vec<_> = entries.map(|(key, value)| (self.import(key), self.import(value))).collect();
                match kind {
                    MapKind::Tree => self.map_from_sorted(&entries),
                    MapKind::Hash => self.dict_from_distinct(entries),
                }
            }
            Form::Record(field_types, values) => {
                let mut record = Record::default();
                for ((label, _), value) in field_types.iter().zip(values) {
                    match value.form() {
                        Form::Remainder(text) => record.remainder = Some(text.into()),
                        _ => record.fields.push(Field { label: self.interned_name(label), value: self.import(value) }),
                    }
                }
                Value::record(record)
            }
            Form::Constructor { name, tag, arguments } => {
                let arguments = self.import_each(arguments);
                let name = self.interned_name(name);
                Value::data(Constructor::new(name, tag, arguments.len() as u32, None), arguments)
            }
            Form::Tag { label, payload, .. } => {
                Value::tag(&self.program.names, self.interned_name(label), self.import(payload))
            }
            Form::UnknownTag { tag, .. } => Value::UnknownTag(Shared::new(tag.json().into())),
            Form::Set(elements) => self.set_from_sorted(elements.map(|element| self.import(element))),
            Form::Remainder(_) => unreachable!("a remainder is imported with its record or as an unknown tag"),
            Form::Function => unreachable!("no input holds a function"),
        }
    }

    fn import_each(&self, parts: Parts) -> Vec<Value> {
        parts.map(|part| self.import(part)).collect()
    }

    /// Copies a result, which has the type `type_id`, into the store. It must hold no function.
    pub fn export_result(&self, result: &Value, store: &mut Store, type_id: TypeId) -> Result<host::Value, Fault> {
        self.pay_for_export(result, &Fuel::new(None))?;
        result.export(store, type_id)
    }

    /// Pays for exporting a value, and checks that the memory limit has room for the copy. That has a part of its own
    /// for each use of a shared one, so it can be far larger than the value.
    pub(crate) fn pay_for_export(&self, value: &Value, fuel: &Fuel) -> Result<(), Fault> {
        let mut free_bytes = self.available_bytes();
        let mut worklist = vec![value];
        while let Some(value) = worklist.pop() {
            let mut text_bytes = 0;
            match value {
                Value::Int(_) | Value::Float(_) | Value::Bool(_) => {}
                Value::String(text) | Value::Json(text) | Value::Untyped(text, _) | Value::UnknownTag(text) => {
                    text_bytes = text.len()
                }
                _ => worklist.extend(compare::parts(value, fuel)?),
            }
            fuel.consume(1)?;
            fuel.consume_for_bytes(text_bytes)?;
            free_bytes = free_bytes.checked_sub(EXPORTED_PART_BYTES + text_bytes).ok_or(Fault::Memory)?;
        }
        Ok(())
    }

    /// Returns the name of a label or a constructor of one of the program's types.
    pub(crate) fn interned_name(&self, text: &str) -> Name {
        self.program.names.get(text).expect("the labels and constructors of every type stand in the source")
    }
}

/// Makes an array of these elements.
pub(crate) fn array_of(elements: impl IntoIterator<Item = Value>) -> Value {
    let mut array = Array::empty();
    for element in elements {
        array = array.grow().set(array.length(), element);
    }
    Value::array(array)
}

impl Value {
    /// Copies this value, which has the type `type_id`, into the store. It must hold no function.
    pub fn export(&self, store: &mut Store, type_id: TypeId) -> Result<host::Value, Fault> {
        ensure_stack(|| export_value(store, type_id, self))
    }
}

fn export_value(store: &mut Store, type_id: TypeId, value: &Value) -> Result<host::Value, Fault> {
    let descriptor = store.types().get(type_id).clone();
    match (value, descriptor) {
        (Value::Int(number), _) => Ok(host::Value::int(*number)),
        (Value::Float(number), _) => Ok(host::Value::float(*number)),
        (Value::Bool(truth), _) => Ok(host::Value::bool(*truth)),
        (Value::String(text) | Value::Json(text), _) => store.text(type_id, text),
        (Value::Untyped(text, reading), _) => store.read_untyped(type_id, text, reading).map_err(|error| match error {
            ReadError::Fault(fault) => fault,
            _ => unreachable!("a `Json` takes any untyped text"),
        }),
        (_, Type::List(item_type)) => export_sequence(store, type_id, item_type, value.list_items()),
        (Value::Array(array), Type::Array(item_type)) => export_sequence(store, type_id, item_type, array.elements()),
        (Value::Data(set), Type::Data(DataId::SET, arguments)) => {
            export_sequence(store, type_id, arguments[0], set_elements(set))
        }
        (Value::Tag(tag), _) => export_tag(store, type_id, tag),
        (Value::UnknownTag(json), Type::Tags(cases)) => {
            let last = cases.len() - 1;
            let (_, remainder_type) = cases[last];
            let text = store.text(remainder_type, json)?;
            store.tag(type_id, last as u32, text)
        }
        (_, Type::Map(_, key_type, value_type)) => {
            let mut entries = Vec::new();
            for (entry_key, entry_value) in value.map_entries() {
                entries.push((entry_key.export(store, key_type)?, entry_value.export(store, value_type)?));
            }
            store.map(type_id, entries)
        }
        (Value::Tuple(items), _) => export_heap_block(store, type_id, PRODUCT_TAG, items.iter()),
        (Value::Data(data), _) => export_heap_block(store, type_id, data.constructor.tag, data.arguments.iter()),
        (Value::Record(record), _) => {
            // The store keeps the text of a remainder in a slot after the fields.
            let remainder = record.remainder.clone().map(Value::string);
            export_heap_block(store, type_id, PRODUCT_TAG, record.values().chain(&remainder))
        }
        _ => unreachable!("the value has the given type, and holds no function"),
    }
}

/// Makes a tag of the type `type_id` in the store.
fn export_tag(store: &mut Store, type_id: TypeId, tag: &Tag) -> Result<host::Value, Fault> {
    let FieldRole::Named { index, type_id: payload_type } = FieldRole::find(store.types(), type_id, &tag.text) else {
        unreachable!("the type has a case for the tag")
    };
    if let Value::Json(text) = &tag.payload
        && OMITTED_PAYLOAD.with(|omitted| Rc::ptr_eq(omitted, text))
    {
        return store.bare_tag(type_id, index);
    }
    let payload = tag.payload.export(store, payload_type)?;
    store.tag(type_id, index, payload)
}

/// Makes a list, an array or a set of the type `type_id` in the store.
fn export_sequence<'v>(
    store: &mut Store,
    type_id: TypeId,
    item_type: TypeId,
    items: impl Iterator<Item = &'v Value>,
) -> Result<host::Value, Fault> {
    let mut exported = Vec::new();
    for item in items {
        exported.push(item.export(store, item_type)?);
    }
    store.sequence(type_id, exported)
}

/// Makes a tuple, a record or a constructor of the type `type_id` in the store, with one slot for each value.
fn export_heap_block<'v>(
    store: &mut Store,
    type_id: TypeId,
    tag: u32,
    values: impl Iterator<Item = &'v Value>,
) -> Result<host::Value, Fault> {
    let mut exported = Vec::new();
    for (slot, value) in values.enumerate() {
        let slot_type = store.slot_type(type_id, tag, slot).expect("the type has a slot for each part of its value");
        exported.push(value.export(store, slot_type)?);
    }
    store.block(type_id, tag, exported)
}
