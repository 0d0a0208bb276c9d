//! Writes the type annotation through which the host's argument type decides what the program leaves open.
//!
//! Without an annotation, an open number is compiled as a `Float` and any other open type as `Json`. The annotation
//! names the host's scalar type in each such place, which is called a *decision*. Everything else in it is a fresh type
//! variable, or the structure that leads to a decision.
//!
//! ```text
//! the program             fun order -> (order.name, order.qty + order.qty)
//! its parameter's type    {name: Json, qty: Float, ...}
//! the host's type         struct Order { id: u32, name: String, qty: u32 }
//! the annotation          (t1 + {name: String, qty: Int, })
//! ```
//!
//! A descriptor does not say whether its `Float` or `Json` was left open, or whether two of them must be the same type.
//! So a decision may contradict the program, and only checking the annotated program can tell.

use rekind_runtime::types::Fields;
use rekind_runtime::{Type, TypeId, Types};
use rekind_spelling::label;

use super::host_type::{HostField, HostType};
use super::mismatch::Mismatch;

/// A type annotation for the parameter of a wrapper.
pub struct Annotation {
    pub text: String,
    /// For each decision in the text, in order, the mismatch to report if it contradicts the program.
    pub decisions: Vec<Mismatch>,
}

impl Annotation {
    /// Writes the annotation with all its decisions. `host` must have been found compatible with `type_id`.
    pub fn complete(types: &Types, host: &HostType, type_id: TypeId) -> Annotation {
        Annotator::new(types, None).finish(host, type_id)
    }

    /// Writes an annotation with only the first `decision_count` decisions, and type variables in place of the others.
    pub fn partial(types: &Types, host: &HostType, type_id: TypeId, decision_count: usize) -> Annotation {
        Annotator::new(types, Some(decision_count)).finish(host, type_id)
    }
}

/// The state of the walk that writes an annotation.
struct Annotator<'a> {
    types: &'a Types,
    /// The number of type variables that have been written so far.
    variable_count: usize,
    decisions: Vec<Mismatch>,
    /// The number of decisions after which no more are made, if there is such a limit.
    max_decisions: Option<usize>,
}

impl<'a> Annotator<'a> {
    fn new(types: &'a Types, max_decisions: Option<usize>) -> Annotator<'a> {
        Annotator { types, variable_count: 0, decisions: Vec::new(), max_decisions }
    }

    fn finish(mut self, host: &HostType, type_id: TypeId) -> Annotation {
        let text = self.annotate(host, type_id);
        Annotation { text, decisions: self.decisions }
    }

    fn annotate(&mut self, host: &HostType, type_id: TypeId) -> String {
        if let Some(item_type) = self.types.option_item(type_id) {
            return format!("(Option {})", self.annotate(host.without_option(), item_type));
        }
        match (host, self.types.get(type_id)) {
            (HostType::Int { .. }, Type::Float) => self.decide("Int", host, "Float"),
            (HostType::Float, Type::Float) => self.decide("Float", host, "Int"),

            // An integer that may not fit in an `Int` stays `Json`, which can carry any number.
            (HostType::Int { is_wide: false }, Type::Json) => self.decide_open_type("Int", host),
            (HostType::Float, Type::Json) => self.decide_open_type("Float", host),
            (HostType::Bool, Type::Json) => self.decide_open_type("Bool", host),
            (HostType::String, Type::Json) => self.decide_open_type("String", host),

            (HostType::Sequence(host_item), Type::List(item_type)) => {
                format!("(List {})", self.annotate_part(host_item, *item_type, Mismatch::in_any_item))
            }
            (HostType::Sequence(host_item), Type::Array(item_type)) => {
                format!("(Array {})", self.annotate_part(host_item, *item_type, Mismatch::in_any_item))
            }
            // To `serde`, an array of a fixed length is a tuple. Its first item stands for all of them.
            (HostType::Tuple(host_items), Type::List(_) | Type::Array(_)) if !host_items.is_empty() => {
                let sequence = HostType::Sequence(Box::new(host_items[0].clone()));
                self.annotate(&sequence, type_id)
            }
            (HostType::Map(host_key, host_value), Type::Map(kind, key_type, value_type)) => {
                let key = self.annotate_part(host_key, *key_type, Mismatch::in_any_item);
                let value = self.annotate_part(host_value, *value_type, Mismatch::in_any_item);
                format!("({} {key} {value})", kind.name())
            }
            (HostType::Tuple(host_items), Type::Tuple(item_types)) => self.annotate_tuple(host_items, item_types),
            (HostType::Struct(_) | HostType::Map(..), Type::Record(fields)) => self.annotate_record(host, fields),
            _ => self.fresh_variable(),
        }
    }

    fn annotate_tuple(&mut self, host_items: &[HostType], item_types: &[TypeId]) -> String {
        let mut items = Vec::new();
        for (index, (host_item, &item_type)) in host_items.iter().zip(item_types).enumerate() {
            items.push(self.annotate_part(host_item, item_type, |mismatch| mismatch.in_item(index)));
        }
        format!("({})", items.join(", "))
    }

    /// Writes a record type as a variable that is extended with the fields that the program names, so that the record
    /// may have other fields too. `host` is a struct or a map.
    fn annotate_record(&mut self, host: &HostType, fields: &Fields) -> String {
        let base = self.fresh_variable();
        let (named_fields, _) = self.types.split_remainder(fields);
        if named_fields.is_empty() {
            return self.fresh_variable();
        }

        let mut field_list = String::new();
        for (name, field_type) in named_fields {
            let field =
                self.annotate_part(host_field_type(host, name), *field_type, |mismatch| mismatch.in_field(name));
            field_list.push_str(&format!("{}: {field}, ", label(name)));
        }
        format!("({base} + {{{field_list}}})")
    }

    /// Annotates an item or a field. `extend_path` adds that step to the path of each decision that is made within it.
    fn annotate_part(
        &mut self,
        host: &HostType,
        type_id: TypeId,
        extend_path: impl Fn(Mismatch) -> Mismatch,
    ) -> String {
        let earlier_count = self.decisions.len();
        let text = self.annotate(host, type_id);
        for decision in self.decisions.split_off(earlier_count) {
            self.decisions.push(extend_path(decision));
        }
        text
    }

    /// Decides that a type that was compiled as `Json` is `type_name`. A contradiction is reported as a clash with some
    /// other value, to whose type the program ties this one.
    fn decide_open_type(&mut self, type_name: &str, host: &HostType) -> String {
        self.decide(type_name, host, "the type of another value")
    }

    /// Decides that a type is `type_name`, unless the limit on decisions has been reached. `otherwise_needed` says what
    /// the program needs if the decision contradicts it.
    fn decide(&mut self, type_name: &str, host: &HostType, otherwise_needed: &str) -> String {
        if self.max_decisions == Some(self.decisions.len()) {
            return self.fresh_variable();
        }
        self.decisions.push(Mismatch::program_needs(otherwise_needed, host.describe()));
        type_name.into()
    }

    fn fresh_variable(&mut self) -> String {
        self.variable_count += 1;
        format!("t{}", self.variable_count)
    }
}

/// Returns the type of the value that a struct or a map gives for the field `name`.
fn host_field_type<'a>(host: &'a HostType, name: &str) -> &'a HostType {
    match host {
        HostType::Struct(fields) => HostField::find(fields, name).map_or(&HostType::Unknown, |field| &field.host_type),
        HostType::Map(_, value) => value,
        _ => &HostType::Unknown,
    }
}
