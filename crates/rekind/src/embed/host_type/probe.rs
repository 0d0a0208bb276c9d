//! A deserialiser without data, which finds out what a type's `Deserialize` asks for at one place.
//!
//! A probe leads `deserialize` along a path of fields, items and variants. Off the path it supplies made-up values,
//! just so that `deserialize` carries on. At the end of the path it records which method was called, and aborts.
//!
//! ```text
//! type   (bool, Vec<f64>)        deserialize_tuple    on the path: supplies two items
//! path   [Part(1), Part(0)]        deserialize_bool   off the path: supplies `false`
//!                                  deserialize_seq    on the path: supplies one item
//!                                    deserialize_f64  the end of the path: records `Float` and aborts
//! ```

use std::cell::Cell;
use std::iter;

use serde::de::value::{Error, MapDeserializer, SeqDeserializer, U64Deserializer};
use serde::de::{
    DeserializeOwned, DeserializeSeed, Deserializer, EnumAccess, IntoDeserializer, VariantAccess, Visitor,
};

/// The parts of a type that are nested this deeply are unknown.
pub const MAX_TYPE_DEPTH: usize = 16;

/// A probe aborts beyond this depth, because a made-up value of a recursive type may never end. Unlike the length of a
/// path, this depth counts newtypes and the values off the path.
const MAX_PROBE_DEPTH: usize = 2 * MAX_TYPE_DEPTH;

/// The index of the content of an `Option`, or of the items of a sequence.
pub const ITEM_PART: usize = 0;
/// The index of the keys of a map.
pub const KEY_PART: usize = 0;
/// The index of the values of a map.
pub const VALUE_PART: usize = 1;

/// One step of a path into a type.
#[derive(Clone, Copy)]
pub enum Step {
    /// Goes to the field, the item or the variant with this index.
    Part(usize),
    /// Goes to a field or a variant, which is identified to `deserialize` by this number and never by its name.
    NumberedPart(usize),
    /// Ends the path at a struct, which is given every field but the one with this index.
    WithoutField(usize),
}

/// What `deserialize` did at the end of a path. Most variants stand for the type that it asked for.
#[derive(Clone, Copy, PartialEq)]
pub enum Observation {
    /// It asked for something that tells nothing about the shape: any value, an identifier, or bytes.
    Any,
    Int {
        /// Whether the type has values that do not fit in an `Int`.
        is_wide: bool,
    },
    Float,
    Bool,
    String,
    Option,
    Sequence,
    /// It asked for a tuple of this length.
    Tuple(usize),
    Map,
    /// It asked for a struct whose fields have these names, aliases included.
    Struct(&'static [&'static str]),
    /// It asked for an enum whose variants have these names, aliases included.
    Enum(&'static [&'static str]),
    /// It asked for the content of a unit variant or a tuple variant with this many fields. A variant with exactly one
    /// field asks for the type of that field instead.
    VariantArguments(usize),
    /// It failed for lack of the field that [`Step::WithoutField`] left out.
    MissingField,
}

/// Probes `T` along `path`. The result is `None` if `deserialize` did not get to the end of the path.
pub fn observe<T: DeserializeOwned>(path: &[Step]) -> Option<Observation> {
    let observation = Cell::new(None);
    // Only the observation matters. The result is nearly always the error with which the probe aborts.
    let _ = T::deserialize(Probe { path: Some(path), observation: &observation, depth: 0 });
    observation.get()
}

/// The deserialiser for one part of the type that is being probed.
#[derive(Clone, Copy)]
struct Probe<'a> {
    /// The rest of the path, or `None` if this part is off the path.
    path: Option<&'a [Step]>,
    /// The place in which the observation is recorded.
    observation: &'a Cell<Option<Observation>>,
    depth: usize,
}

/// Stops the deserialisation.
fn abort<T>() -> Result<T, Error> {
    Err(serde::de::Error::custom("only probing"))
}

impl<'a> Probe<'a> {
    /// Handles a request of `deserialize` for this part. If the path ends here, it records the request and aborts.
    fn record_if_at_end(self, observation: Observation) -> Result<(), Error> {
        if let Some([]) = self.path {
            self.observation.set(Some(observation));
            return abort();
        }
        self.check_depth()
    }

    fn check_depth(self) -> Result<(), Error> {
        if self.depth > MAX_PROBE_DEPTH { abort() } else { Ok(()) }
    }

    fn is_on_path(self) -> bool {
        self.path.is_some()
    }

    fn next_step(self) -> Option<Step> {
        self.path?.first().copied()
    }

    /// Returns the probe for the part with this index, which is on the path only if the next step leads to it.
    fn part(self, index: usize) -> Probe<'a> {
        let path = match self.path {
            Some([Step::Part(next) | Step::NumberedPart(next), rest @ ..]) if *next == index => Some(rest),
            _ => None,
        };
        Probe { path, observation: self.observation, depth: self.depth + 1 }
    }

    /// Gives `visitor` a sequence of `count` items.
    fn supply_items<'de, V: Visitor<'de>>(self, count: usize, visitor: V) -> Result<V::Value, Error> {
        let items = (0..count).map(|index| self.part(index));
        visitor.visit_seq(SeqDeserializer::new(items))
    }
}

impl<'de> IntoDeserializer<'de> for Probe<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// Defines the methods for types without parts. Each line gives the method, what it records at the end of the path, and
/// the call by which it supplies a made-up value elsewhere.
macro_rules! leaf_methods {
    ($($method:ident => $observation:expr, $visit:ident($($value:expr)?);)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            self.record_if_at_end($observation)?;
            visitor.$visit($($value)?)
        }
    )*};
}

impl<'de> Deserializer<'de> for Probe<'_> {
    type Error = Error;

    // The made-up number is 1 and the made-up string is "1", which types such as `NonZeroU32` and `char` accept.
    leaf_methods! {
        deserialize_i8 => Observation::Int { is_wide: false }, visit_i64(1);
        deserialize_i16 => Observation::Int { is_wide: false }, visit_i64(1);
        deserialize_i32 => Observation::Int { is_wide: false }, visit_i64(1);
        deserialize_i64 => Observation::Int { is_wide: false }, visit_i64(1);
        deserialize_i128 => Observation::Int { is_wide: true }, visit_u64(1);
        deserialize_u8 => Observation::Int { is_wide: false }, visit_u64(1);
        deserialize_u16 => Observation::Int { is_wide: false }, visit_u64(1);
        deserialize_u32 => Observation::Int { is_wide: false }, visit_u64(1);
        deserialize_u64 => Observation::Int { is_wide: true }, visit_u64(1);
        deserialize_u128 => Observation::Int { is_wide: true }, visit_u64(1);
        deserialize_f32 => Observation::Float, visit_f64(1.0);
        deserialize_f64 => Observation::Float, visit_f64(1.0);
        deserialize_bool => Observation::Bool, visit_bool(false);
        deserialize_char => Observation::String, visit_str("1");
        deserialize_str => Observation::String, visit_str("1");
        deserialize_string => Observation::String, visit_str("1");
        deserialize_bytes => Observation::Any, visit_bytes(&[]);
        deserialize_byte_buf => Observation::Any, visit_bytes(&[]);
        deserialize_any => Observation::Any, visit_unit();
        deserialize_identifier => Observation::Any, visit_unit();
        deserialize_unit => Observation::Struct(&[]), visit_unit();
    }

    /// A struct ignores the value of a field that it does not have, so there is nothing to observe.
    fn deserialize_ignored_any<V: Visitor<'de>>(self, _visitor: V) -> Result<V::Value, Error> {
        abort()
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.record_if_at_end(Observation::Option)?;
        if self.is_on_path() { visitor.visit_some(self.part(ITEM_PART)) } else { visitor.visit_none() }
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _name: &str, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_unit(visitor)
    }

    /// A newtype has the shape of its content, so it takes no step of the path.
    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _name: &str, visitor: V) -> Result<V::Value, Error> {
        self.check_depth()?;
        visitor.visit_newtype_struct(Probe { depth: self.depth + 1, ..self })
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.record_if_at_end(Observation::Sequence)?;
        let count = if self.is_on_path() { 1 } else { 0 };
        self.supply_items(count, visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, count: usize, visitor: V) -> Result<V::Value, Error> {
        self.record_if_at_end(Observation::Tuple(count))?;
        self.supply_items(count, visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _name: &str,
        count: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_tuple(count, visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.record_if_at_end(Observation::Map)?;
        let only_entry = if self.is_on_path() { Some((self.part(KEY_PART), self.part(VALUE_PART))) } else { None };
        visitor.visit_map(MapDeserializer::new(only_entry.into_iter()))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _name: &str,
        field_names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.record_if_at_end(Observation::Struct(field_names))?;
        let fields = field_names.iter().enumerate().map(|(index, &name)| (name, self.part(index)));
        match self.next_step() {
            None => visitor.visit_map(MapDeserializer::new(fields)),
            // The earlier fields are skipped, since one of them might reject its made-up value.
            Some(Step::Part(index)) => visitor.visit_map(MapDeserializer::new(fields.skip(index))),
            Some(Step::NumberedPart(index)) => {
                let field = (index as u64, self.part(index));
                visitor.visit_map(MapDeserializer::new(iter::once(field)))
            }
            Some(Step::WithoutField(index)) => {
                let omitted = field_names[index];
                let other_fields = fields.filter(|(name, _)| *name != omitted);
                let error = visitor.visit_map(MapDeserializer::new(other_fields)).err();
                if error == Some(serde::de::Error::missing_field(omitted)) {
                    self.observation.set(Some(Observation::MissingField));
                }
                abort()
            }
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _name: &str,
        variant_names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.record_if_at_end(Observation::Enum(variant_names))?;
        visitor.visit_enum(self)
    }
}

impl<'de> EnumAccess<'de> for Probe<'_> {
    type Error = Error;
    type Variant = Self;

    /// Selects the variant that the path leads to. Off the path, it selects the first variant.
    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Error> {
        let index = match self.next_step() {
            Some(Step::Part(index) | Step::NumberedPart(index)) => index,
            Some(Step::WithoutField(_)) | None => 0,
        };
        let variant = seed.deserialize(U64Deserializer::<Error>::new(index as u64))?;
        Ok((variant, self.part(index)))
    }
}

impl<'de> VariantAccess<'de> for Probe<'_> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        self.record_if_at_end(Observation::VariantArguments(0))
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(self)
    }

    fn tuple_variant<V: Visitor<'de>>(self, count: usize, visitor: V) -> Result<V::Value, Error> {
        self.record_if_at_end(Observation::VariantArguments(count))?;
        self.supply_items(count, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        field_names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_struct("", field_names, visitor)
    }
}
