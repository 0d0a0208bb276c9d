//! The JSON Schema of the events that a program accepts.
//!
//! The schema follows the type of the events. An optional field is not required, and a field that the program needs to
//! be absent has the schema `false`. Each data type is defined once under `$defs`, so that it may be recursive.
//!
//! ```text
//! program   fun e -> {...e, total = e.price * 2.0}
//!
//! schema    {"type": "object", "properties": {"price": {"type": "number"}, "total": false}, "required": ["price"]}
//! ```

use std::collections::BTreeSet;
use std::sync::Arc;

use rekind_runtime::image::Image;
use rekind_runtime::json::{may_be_object_key, may_be_whole_object, may_omit_payload};
use rekind_runtime::types::{DataId, Fields};
use rekind_runtime::{Type, TypeId, Types};
use serde_json::{Map, Value, json};

use crate::Options;
use crate::entries::EventEntry;

/// Below this depth, a schema allows anything. The schema of a data type that is not regular would have no end.
const MAX_DEPTH: usize = 64;

/// After this many types have been visited, the schema of each further one allows anything.
const MAX_VISITED_TYPES: usize = 100_000;

/// Returns the schema of the events of a program that was compiled for the mode of `options`, as indented JSON.
pub fn schema(image: &Image, options: &Options) -> String {
    let mut builder = SchemaBuilder {
        types: image.types.clone(),
        tag_field: options.tag_field.clone(),
        named_types: Vec::new(),
        definitions: Map::new(),
        visited_types: 0,
    };
    let mut schema = builder.type_schema(EventEntry::find(image, options).event_type, 0);
    schema["$schema"] = "https://json-schema.org/draft/2020-12/schema".into();
    if !builder.definitions.is_empty() {
        schema["$defs"] = builder.definitions.into();
    }
    format!("{schema:#}")
}

/// Translates types to schemas, and gathers the definitions that those refer to.
struct SchemaBuilder {
    /// A copy of the program's types, to which the types of constructors' arguments are added as they are needed.
    types: Types,
    /// The key under which objects hold their tags, if there is one.
    tag_field: Option<Arc<str>>,
    /// The data types that have a definition, or whose definition is being built.
    named_types: Vec<NamedType>,
    /// The contents of `$defs`.
    definitions: Map<String, Value>,
    visited_types: usize,
}

/// A data type applied to its arguments, and its name under `$defs`.
struct NamedType {
    type_id: TypeId,
    name: String,
}

impl SchemaBuilder {
    /// Returns the schema of a type that lies inside `outer_depth` others.
    fn type_schema(&mut self, type_id: TypeId, outer_depth: usize) -> Value {
        self.visited_types += 1;
        let depth = outer_depth + 1;
        if depth > MAX_DEPTH || self.visited_types > MAX_VISITED_TYPES {
            return json!({});
        }
        match self.types.get(type_id).clone() {
            Type::Int => json!({"type": "integer"}),
            Type::Float => json!({"type": "number"}),
            Type::Bool => json!({"type": "boolean"}),
            Type::String => json!({"type": "string"}),
            Type::Record(fields) => self.record_schema(&fields, depth),
            Type::Tuple(items) => self.tuple_schema(&items, depth),
            Type::List(item) | Type::Array(item) => json!({"type": "array", "items": self.type_schema(item, depth)}),
            Type::Map(_, TypeId::STRING, value) => self.object_as_map_schema(TypeId::STRING, value, depth),
            Type::Map(_, key, value) if may_be_object_key(&self.types, key) => json!({"anyOf": [
                self.object_as_map_schema(key, value, depth),
                {"type": "array", "items": self.tuple_schema(&[key, value], depth)},
            ]}),
            Type::Map(_, key, value) => json!({"type": "array", "items": self.tuple_schema(&[key, value], depth)}),
            Type::Data(DataId::OPTION, arguments) => {
                json!({"anyOf": [self.type_schema(arguments[0], depth), {"type": "null"}]})
            }
            Type::Data(DataId::SET, arguments) => {
                json!({"type": "array", "items": self.type_schema(arguments[0], depth)})
            }
            Type::Tags(cases) => self.tags_schema(&cases, depth),
            Type::Data(data, _) => {
                let name = self.define_data_type(type_id, data, depth);
                json!({"$ref": format!("#/$defs/{name}")})
            }
            Type::Function(..) => json!({"not": {}}),
            Type::Json | Type::Remainder(_) | Type::Parameter(_) | Type::Edited { .. } => json!({}),
        }
    }

    fn record_schema(&mut self, fields: &Fields, depth: usize) -> Value {
        let (named_fields, remainder) = self.types.split_remainder(fields);
        let mut properties = Map::new();
        if let Some(remainder) = remainder {
            for (label, _) in &self.types.remainder(remainder).absent {
                properties.insert(label.to_string(), Value::Bool(false));
            }
        }
        let mut required: Vec<&str> = Vec::new();
        for (label, field_type) in named_fields {
            properties.insert(label.to_string(), self.type_schema(*field_type, depth));
            if self.types.option_item(*field_type).is_none() {
                required.push(label);
            }
        }
        json!({"type": "object", "properties": properties, "required": required})
    }

    fn object_as_map_schema(&mut self, key: TypeId, value: TypeId, depth: usize) -> Value {
        let mut schema = json!({"type": "object", "additionalProperties": self.type_schema(value, depth)});
        if let Type::Tags(_) = self.types.get(key) {
            schema["propertyNames"] = self.type_schema(key, depth);
        }
        schema
    }

    /// Returns the schema of a type of tags. A tag is an object, or its label if it needs no payload.
    fn tags_schema(&mut self, cases: &Fields, depth: usize) -> Value {
        let (named_cases, remainder) = self.types.split_remainder(cases);
        // An open type takes any label for that of an unknown tag, except for these.
        let known_labels = remainder.map(|remainder| {
            let of_kind = self.types.remainder(remainder).labels().map(|(label, _)| label.to_string());
            of_kind.chain(named_cases.iter().map(|(label, _)| label.to_string())).collect::<BTreeSet<String>>()
        });

        let mut alternatives = Vec::new();
        alternatives.extend(self.bare_tags_schema(named_cases, known_labels.as_ref()));
        match self.tag_field.clone() {
            None => alternatives.push(self.keyed_tags_schema(named_cases, known_labels.as_ref(), depth)),
            Some(field) => {
                for (label, payload_type) in named_cases {
                    if may_be_whole_object(&self.types, *payload_type) {
                        alternatives.push(self.kind_schema(&field, label, *payload_type, depth));
                    }
                }
                if let Some(labels) = &known_labels {
                    alternatives.push(object_with_field(&field, string_except(labels.iter().collect())));
                }
            }
        }
        match alternatives.len() {
            0 => json!({"not": {}}),
            1 => alternatives.remove(0),
            _ => json!({"anyOf": alternatives}),
        }
    }

    /// Returns the schema of the strings that are tags, if any are. Only an open type has `known_labels`.
    fn bare_tags_schema(&self, named_cases: &Fields, known_labels: Option<&BTreeSet<String>>) -> Option<Value> {
        let bare_cases = named_cases.iter().filter(|&&(_, payload_type)| may_omit_payload(&self.types, payload_type));
        let bare_labels: Vec<&str> = bare_cases.map(|(label, _)| &**label).collect();
        match known_labels {
            Some(labels) => {
                Some(string_except(labels.iter().filter(|label| !bare_labels.contains(&label.as_str())).collect()))
            }
            None if bare_labels.is_empty() => None,
            None => Some(json!({"enum": bare_labels})),
        }
    }

    /// Returns the schema of the objects whose one key is the label of a tag. Only an open type has `known_labels`.
    fn keyed_tags_schema(
        &mut self,
        named_cases: &Fields,
        known_labels: Option<&BTreeSet<String>>,
        depth: usize,
    ) -> Value {
        let mut payloads = Map::new();
        for (label, payload_type) in named_cases {
            payloads.insert(label.to_string(), self.type_schema(*payload_type, depth));
        }
        for label in known_labels.into_iter().flatten() {
            payloads.entry(label).or_insert(Value::Bool(false));
        }
        json!({
            "type": "object",
            "properties": payloads,
            "additionalProperties": known_labels.is_some(),
            "minProperties": 1,
            "maxProperties": 1,
        })
    }

    /// Returns the schema of the objects that have `label` under the tag field, and are themselves its payload.
    fn kind_schema(&mut self, field: &str, label: &str, payload_type: TypeId, depth: usize) -> Value {
        let mut schema = object_with_field(field, json!({"const": label}));
        match self.types.get(payload_type).clone() {
            Type::Json => {}
            // A record that says nothing of the tag field can share one list of properties with it.
            Type::Record(fields) => {
                let mut record = self.record_schema(&fields, depth);
                if record["properties"].get(field).is_some() {
                    schema["allOf"] = json!([record]);
                } else {
                    record["properties"][field] = json!({"const": label});
                    record["required"].as_array_mut().expect("a record lists its keys").insert(0, field.into());
                    schema = record;
                }
            }
            _ => schema["allOf"] = json!([self.type_schema(payload_type, depth)]),
        }
        schema
    }

    fn tuple_schema(&mut self, items: &[TypeId], depth: usize) -> Value {
        let schemas: Vec<Value> = items.iter().map(|&item| self.type_schema(item, depth)).collect();
        json!({"type": "array", "prefixItems": schemas, "minItems": items.len(), "maxItems": items.len()})
    }

    /// Defines a data type under `$defs`, unless that has been done or begun already. Returns its name there.
    fn define_data_type(&mut self, type_id: TypeId, data: DataId, depth: usize) -> String {
        if let Some(named_type) = self.named_types.iter().find(|named_type| named_type.type_id == type_id) {
            return named_type.name.clone();
        }
        let declaration = self.types.data_type(data).clone();
        let name = self.unused_name(&declaration.name);
        // The type is named first, since the arguments of its constructors may refer to it.
        self.named_types.push(NamedType { type_id, name: name.clone() });

        let mut alternatives = Vec::new();
        for (tag, constructor) in (0..).zip(&declaration.constructors) {
            let arguments = self.types.slot_types(type_id, tag).to_vec();
            alternatives.push(self.constructor_schema(&constructor.name, &arguments, depth));
        }
        self.definitions.insert(name.clone(), json!({"anyOf": alternatives}));
        name
    }

    /// Derives from a type's name one that is safe in a `$ref`, and numbers it if another definition has it.
    fn unused_name(&self, type_name: &str) -> String {
        let name: String = type_name.chars().filter(char::is_ascii_alphanumeric).collect();
        if name.is_empty() || self.named_types.iter().any(|named_type| named_type.name == name) {
            format!("{name}_{}", self.named_types.len() + 1)
        } else {
            name
        }
    }

    /// Returns the schema of a constructor. A nullary one is its name, and any other is an object with that one key.
    fn constructor_schema(&mut self, name: &str, arguments: &[TypeId], depth: usize) -> Value {
        let arguments_schema = match arguments {
            [] => return json!({"const": name}),
            &[argument] => self.type_schema(argument, depth),
            _ => self.tuple_schema(arguments, depth),
        };
        json!({
            "type": "object",
            "properties": {name: arguments_schema},
            "required": [name],
            "additionalProperties": false,
        })
    }
}

/// Returns the schema of the objects that have this key, whose value has the given schema.
fn object_with_field(key: &str, value_schema: Value) -> Value {
    json!({"type": "object", "properties": {key: value_schema}, "required": [key]})
}

/// Returns the schema of all strings but these.
fn string_except(refused: Vec<&String>) -> Value {
    if refused.is_empty() { json!({"type": "string"}) } else { json!({"type": "string", "not": {"enum": refused}}) }
}
