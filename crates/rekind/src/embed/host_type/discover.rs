//! Learns the shape of a type by probing its parts, depth first.
//!
//! Each part has a probe of its own, which starts again from the outermost type. So a type that validates its content
//! and rejects a made-up value, such as a date, hides at most its own insides and not the parts that come after it.
//!
//! ```text
//! struct Order { id: u32, tags: Vec<String> }
//!
//! path                  observation
//! []                    Struct(["id", "tags"])
//! [NumberedPart(1)]     Sequence                  so the names include no alias
//! [WithoutField(0)]     MissingField              so `id` is required
//! [Part(0)]             Int
//! [WithoutField(1)]     MissingField              so `tags` is required
//! [Part(1)]             Sequence
//! [Part(1), Part(0)]    String
//! ```

use super::probe::{ITEM_PART, KEY_PART, MAX_TYPE_DEPTH, Observation, Step, VALUE_PART};
use super::{HostField, HostType, HostVariant};

/// Once this many parts of a type have been visited, the rest are unknown.
const MAX_PARTS: usize = 10_000;

/// A function that probes one particular type along a path.
type Observe = fn(&[Step]) -> Option<Observation>;

/// Learns the shape of the type that `observe` probes.
pub fn discover(observe: Observe) -> HostType {
    TypeWalker { observe, path: Vec::new(), enclosing: Vec::new(), visited_count: 0 }.visit()
}

/// The state of the depth-first walk over a type.
struct TypeWalker {
    observe: Observe,
    /// The path to the part that is being visited.
    path: Vec<Step>,
    /// The structs and enums along the path. One that occurs again is taken to be recursive, and is unknown from there
    /// on.
    enclosing: Vec<Observation>,
    visited_count: usize,
}

impl TypeWalker {
    /// Learns the shape of the part at the current path.
    fn visit(&mut self) -> HostType {
        self.visited_count += 1;
        let Some(observation) = (self.observe)(&self.path) else {
            return HostType::Unknown;
        };
        let is_past_limit = self.visited_count >= MAX_PARTS || self.path.len() >= MAX_TYPE_DEPTH;
        if is_past_limit || self.enclosing.contains(&observation) {
            return HostType::Unknown;
        }

        match observation {
            Observation::Any | Observation::MissingField => HostType::Unknown,
            Observation::Int { is_wide } => HostType::Int { is_wide },
            Observation::Float => HostType::Float,
            Observation::Bool => HostType::Bool,
            Observation::String => HostType::String,
            Observation::Option => HostType::Option(Box::new(self.visit_part(ITEM_PART))),
            Observation::Sequence => HostType::Sequence(Box::new(self.visit_part(ITEM_PART))),
            Observation::Tuple(count) | Observation::VariantArguments(count) => {
                HostType::Tuple((0..count).map(|index| self.visit_part(index)).collect())
            }
            Observation::Map => self.visit_map(),
            // With aliases among the names, there is no telling which of them the type writes when it is serialised.
            Observation::Struct(names) | Observation::Enum(names) if self.has_aliases(names) => HostType::Unknown,
            Observation::Struct(names) => self.visit_struct(names),
            Observation::Enum(names) => self.visit_enum(names),
        }
    }

    fn visit_part(&mut self, index: usize) -> HostType {
        self.path.push(Step::Part(index));
        let part = self.visit();
        self.path.pop();
        part
    }

    fn visit_map(&mut self) -> HostType {
        let key = self.visit_part(KEY_PART);
        // A struct with a flattened field also asks for a map, but then for identifiers as its keys.
        if key == HostType::Unknown {
            return HostType::Unknown;
        }
        let value = self.visit_part(VALUE_PART);
        HostType::Map(Box::new(key), Box::new(value))
    }

    fn visit_struct(&mut self, names: &'static [&'static str]) -> HostType {
        self.enclosing.push(Observation::Struct(names));
        let mut fields = Vec::new();
        for (index, &name) in names.iter().enumerate() {
            let is_required = self.observe_after(Step::WithoutField(index)) == Some(Observation::MissingField);
            let host_type = self.visit_part(index);
            fields.push(HostField { name, host_type, is_required });
        }
        self.enclosing.pop();
        HostType::Struct(fields)
    }

    fn visit_enum(&mut self, names: &'static [&'static str]) -> HostType {
        self.enclosing.push(Observation::Enum(names));
        let mut variants = Vec::new();
        for (index, &name) in names.iter().enumerate() {
            // Both `V(A, B)` and `V((A, B))` are visited as a tuple, but only the first has two arguments.
            let is_argument_list =
                matches!(self.observe_after(Step::Part(index)), Some(Observation::VariantArguments(_)));
            let arguments = match self.visit_part(index) {
                HostType::Tuple(arguments) if is_argument_list => arguments,
                only_argument => vec![only_argument],
            };
            variants.push(HostVariant { name, arguments });
        }
        self.enclosing.pop();
        HostType::Enum(variants)
    }

    /// Whether the `names` of the struct or enum at the current path include aliases. An alias has no number of its
    /// own, so with aliases there are more names than numbers, and the last name's position leads nowhere.
    fn has_aliases(&self, names: &[&str]) -> bool {
        !names.is_empty() && self.observe_after(Step::NumberedPart(names.len() - 1)).is_none()
    }

    /// Probes along the current path and then one more step.
    fn observe_after(&self, step: Step) -> Option<Observation> {
        let mut path = self.path.clone();
        path.push(step);
        (self.observe)(&path)
    }
}
