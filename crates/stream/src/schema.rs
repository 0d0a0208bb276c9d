//! The JSON Schema of the events that a program accepts.

use rekind_runtime::image::Image;
use rekind_runtime::types::{DataId, Fields};
use rekind_runtime::{Type, TypeId, Types};
use serde_json::{Map, Value, json};

use crate::Mode;
use crate::machine::event_entry;

/// Past these, a schema allows anything. A data type that is not regular would have no end.
const MAX_DEPTH: usize = 64;
const MAX_NODES: usize = 100_000;

/// The schema, as indented JSON.
pub fn schema(image: &Image, mode: Mode) -> String {
    let mut writer = Writer { types: image.types.clone(), names: Vec::new(), definitions: Map::new(), nodes: 0 };
    let mut schema = writer.value(event_entry(image, mode).1, 0);
    schema["$schema"] = "https://json-schema.org/draft/2020-12/schema".into();
    if !writer.definitions.is_empty() {
        schema["$defs"] = writer.definitions.into();
    }
    format!("{schema:#}")
}

struct Writer {
    types: Types,
    names: Vec<(TypeId, String)>,
    definitions: Map<String, Value>,
    nodes: usize,
}

impl Writer {
    fn value(&mut self, of: TypeId, depth: usize) -> Value {
        self.nodes += 1;
        let depth = depth + 1;
        match self.types.get(of).clone() {
            _ if depth > MAX_DEPTH || self.nodes > MAX_NODES => json!({}),
            Type::Int => json!({"type": "integer"}),
            Type::Float => json!({"type": "number"}),
            Type::Bool => json!({"type": "boolean"}),
            Type::String => json!({"type": "string"}),
            Type::Record(fields) => self.record(&fields, depth),
            Type::Tuple(items) => self.tuple(&items, depth),
            Type::List(item) | Type::Array(item) => json!({"type": "array", "items": self.value(item, depth)}),
            Type::Map(TypeId::STRING, value) => {
                json!({"type": "object", "additionalProperties": self.value(value, depth)})
            }
            Type::Map(key, value) => json!({"type": "array", "items": self.tuple(&[key, value], depth)}),
            Type::Data(DataId::OPTION, item) => json!({"anyOf": [self.value(item[0], depth), {"type": "null"}]}),
            Type::Data(data, _) => json!({"$ref": format!("#/$defs/{}", self.define(of, data, depth))}),
            Type::Function(..) => json!({"not": {}}),
            Type::Json | Type::Remainder(_) | Type::Parameter(_) | Type::Edited { .. } => json!({}),
        }
    }

    fn record(&mut self, fields: &Fields, depth: usize) -> Value {
        let (named, remainder) = self.types.split_remainder(fields);
        let absent = remainder.iter().flat_map(|&id| &self.types.remainder(id).absent);
        let mut properties: Map<_, _> = absent.map(|(label, _)| (label.to_string(), false.into())).collect();
        properties.extend(named.iter().map(|(label, of)| (label.to_string(), self.value(*of, depth))));
        let required = named.iter().filter(|field| self.types.option_item(field.1).is_none()).map(|field| &*field.0);
        json!({"type": "object", "properties": properties, "required": required.collect::<Vec<_>>()})
    }

    fn tuple(&mut self, items: &[TypeId], depth: usize) -> Value {
        let schemas: Vec<_> = items.iter().map(|&item| self.value(item, depth)).collect();
        json!({"type": "array", "prefixItems": schemas, "minItems": items.len(), "maxItems": items.len()})
    }

    /// The name under which a data type is defined.
    fn define(&mut self, of: TypeId, data: DataId, depth: usize) -> String {
        if let Some((_, name)) = self.names.iter().find(|known| known.0 == of) {
            return name.clone();
        }
        let declaration = self.types.data_type(data).clone();
        let mut name: String = declaration.name.chars().filter(char::is_ascii_alphanumeric).collect();
        if name.is_empty() || self.names.iter().any(|known| known.1 == name) {
            name = format!("{name}_{}", self.names.len() + 1);
        }
        self.names.push((of, name.clone()));
        let cases = declaration.constructors.iter().zip(0..).map(|(case, tag)| {
            let arguments = match *self.types.slot_types(of, tag).to_vec() {
                [] => return json!({"const": case.name}),
                [only] => self.value(only, depth),
                ref several => self.tuple(several, depth),
            };
            json!({"type": "object", "properties": {&case.name: arguments}, "required": [case.name], "additionalProperties": false})
        });
        let cases: Vec<_> = cases.collect();
        self.definitions.insert(name.clone(), json!({"anyOf": cases}));
        name
    }
}
