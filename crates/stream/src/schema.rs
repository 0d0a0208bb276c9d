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

use rekind_runtime::image::Image;
use rekind_runtime::json::{may_be_object_key, may_omit_payload};
use rekind_runtime::types::{DataId, Fields};
use rekind_runtime::{Type, TypeId, Types};
use serde_json::{Map, Value, json};

use crate::Options;
use crate::entries::EventEntry;

/// Below this depth, a schema allows anything. The schema of a data type that is not regular would have no end.
const MAX_DEPTH: usize = 64;

/// After this many types have been visited, the schema of each further one allows anything.
const MAX_VISITED_TYPES: usize = 100_000;

/// Returns the schema of the events of a program that was compiled for `mode`, as indented JSON.
pub fn schema(image: &Image, options: &Options) -> String {
    let mut builder = SchemaBuilder {
        types: image.types.clone(),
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

    /// Returns the schema of a type of tags. A tag is an object with one key, or its label if it needs no payload.
    fn tags_schema(&mut self, cases: &Fields, depth: usize) -> Value {
        let (named_cases, remainder) = self.types.split_remainder(cases);
        let mut bare_labels: Vec<&str> = Vec::new();
        let mut payloads = Map::new();
        for (label, payload_type) in named_cases {
            if may_omit_payload(&self.types, *payload_type) {
                bare_labels.push(label);
            }
            payloads.insert(label.to_string(), self.type_schema(*payload_type, depth));
        }

        let string_schema = match remainder {
            None => json!({"enum": bare_labels}),
            Some(remainder) => {
                for (label, _) in self.types.remainder(remainder).labels() {
                    payloads.entry(&**label).or_insert(Value::Bool(false));
                }
                let refused: Vec<_> = payloads.keys().filter(|label| !bare_labels.contains(&label.as_str())).collect();
                if refused.is_empty() {
                    json!({"type": "string"})
                } else {
                    json!({"type": "string", "not": {"enum": refused}})
                }
            }
        };
        let object_schema = json!({
            "type": "object",
            "properties": payloads,
            "additionalProperties": remainder.is_some(),
            "minProperties": 1,
            "maxProperties": 1,
        });
        if remainder.is_none() && bare_labels.is_empty() {
            return object_schema;
        }
        json!({"anyOf": [string_schema, object_schema]})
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
