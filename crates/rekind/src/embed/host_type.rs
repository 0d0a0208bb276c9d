//! The shape of a Rust type, as `serde` sees it.
//!
//! Rust has no reflection, so the shape is learned by watching what the type's `Deserialize` asks for. The module
//! [`probe`] makes one such observation, and [`discover`] puts many of them together.

mod discover;
mod probe;

use serde::de::DeserializeOwned;

/// The shape of one of the host's types.
#[derive(Clone, Debug, PartialEq)]
pub enum HostType {
    /// The shape depends on the value, or could not be learned.
    Unknown,
    Int {
        /// Whether the type has values that do not fit in an `Int`, as `u64` does.
        is_wide: bool,
    },
    Float,
    Bool,
    /// A string or a `char`.
    String,
    Option(Box<HostType>),
    /// Any number of items of one type, as in a `Vec` or a set.
    Sequence(Box<HostType>),
    /// A tuple, a tuple struct, or an array of a fixed length.
    Tuple(Vec<HostType>),
    /// A map, with the type of its keys and the type of its values.
    Map(Box<HostType>, Box<HostType>),
    /// A struct with named fields. A unit struct and `()` are structs without fields.
    Struct(Vec<HostField>),
    Enum(Vec<HostVariant>),
}

/// A field of a struct.
#[derive(Clone, Debug, PartialEq)]
pub struct HostField {
    pub name: &'static str,
    pub host_type: HostType,
    /// Whether deserialising the struct is known to fail without this field.
    pub is_required: bool,
}

/// A variant of an enum.
#[derive(Clone, Debug, PartialEq)]
pub struct HostVariant {
    pub name: &'static str,
    /// The values that the variant holds. A variant with named fields holds one value, which is a struct.
    pub arguments: Vec<HostType>,
}

impl HostType {
    /// Learns the shape of `T`.
    pub fn of<T: DeserializeOwned>() -> HostType {
        discover::discover(probe::observe::<T>)
    }

    /// Names the type for a message, as in "the host gives an integer".
    pub fn describe(&self) -> &'static str {
        match self {
            HostType::Unknown => "a value",
            HostType::Int { .. } => "an integer",
            HostType::Float => "a float",
            HostType::Bool => "a bool",
            HostType::String => "a string",
            HostType::Option(_) => "an Option",
            HostType::Sequence(_) => "a sequence",
            HostType::Tuple(_) => "a tuple",
            HostType::Map(..) => "a map",
            HostType::Struct(_) => "a struct",
            HostType::Enum(_) => "an enum",
        }
    }

    pub fn is_scalar(&self) -> bool {
        matches!(self, HostType::Int { .. } | HostType::Float | HostType::Bool | HostType::String)
    }

    /// Returns the `T` of an `Option<T>`, and any other type as it is.
    pub fn without_option(&self) -> &HostType {
        match self {
            HostType::Option(item) => item,
            _ => self,
        }
    }
}

impl HostField {
    pub fn find<'a>(fields: &'a [HostField], name: &str) -> Option<&'a HostField> {
        fields.iter().find(|field| field.name == name)
    }
}

impl HostVariant {
    pub fn is_nullary(&self) -> bool {
        self.arguments.is_empty()
    }
}
