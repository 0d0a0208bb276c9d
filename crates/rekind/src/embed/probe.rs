//! Learns the shape of a host's type from its `Deserialize`, without a value.
//!
//! Each probe leads `deserialize` down one path, notes what it asks for there, and gives up. So a type that checks its
//! contents, such as a date, hides at most its own insides.

use std::cell::Cell;

use serde::de::value::{Error, MapDeserializer, SeqDeserializer};
use serde::de::{
    DeserializeOwned, DeserializeSeed, Deserializer, EnumAccess, IntoDeserializer, VariantAccess, Visitor,
};

/// Deeper parts of a type are unknown, and so are those after this many.
const MAX_DEPTH: usize = 16;
const MAX_PARTS: usize = 10_000;

#[derive(Clone, Debug, PartialEq)]
pub enum HostType {
    /// It depends on the value.
    Unknown,
    /// `is_wide` if some of its values are beyond an `Int`.
    Int {
        is_wide: bool,
    },
    Float,
    Bool,
    String,
    Option(Box<HostType>),
    Sequence(Box<HostType>),
    Tuple(Vec<HostType>),
    Map(Box<HostType>, Box<HostType>),
    /// Also `()`.
    Struct(Vec<HostField>),
    /// Each variant with its arguments. A variant with named fields has one, a struct.
    Enum(Vec<(&'static str, Vec<HostType>)>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct HostField {
    pub name: &'static str,
    pub of: HostType,
    /// Whether it is known that reading the struct fails without it.
    pub is_required: bool,
}

impl HostType {
    pub fn of<T: DeserializeOwned>() -> HostType {
        let ask = |path: &[Step]| {
            let found = Cell::new(None);
            let _ = T::deserialize(Probe { path: Some(path), found: &found, depth: 0 });
            found.get()
        };
        Explorer { ask: &ask, path: Vec::new(), enclosing: Vec::new(), budget: MAX_PARTS }.explore()
    }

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
}

#[derive(Clone, Copy)]
enum Step {
    /// To the field, item, variant, key (0) or value (1) with this index.
    Part(usize),
    /// To the field of a struct that has this number. An alias is among a struct's names, but has no number.
    Numbered(usize),
    /// Nowhere: the struct is given every field but this one.
    Without(usize),
}

/// What `deserialize` asked for at the end of a path.
#[derive(Clone, Copy, PartialEq)]
enum Found {
    Any,
    Int {
        is_wide: bool,
    },
    Float,
    Bool,
    String,
    Option,
    Sequence,
    Tuple(usize),
    Map,
    Struct(&'static [&'static str]),
    Enum(&'static [&'static str]),
    /// A variant with this many unnamed fields, but not one.
    Arguments(usize),
    /// The struct could not do without the field.
    Required,
}

struct Explorer<'a> {
    ask: &'a dyn Fn(&[Step]) -> Option<Found>,
    path: Vec<Step>,
    /// The structs and enums on the path. A type that contains itself is unknown from there on.
    enclosing: Vec<Found>,
    budget: usize,
}

impl Explorer<'_> {
    fn ask(&self, step: Step) -> Option<Found> {
        (self.ask)(&[&self.path[..], &[step]].concat())
    }

    fn part(&mut self, index: usize) -> HostType {
        self.path.push(Step::Part(index));
        let part = self.explore();
        self.path.pop();
        part
    }

    fn explore(&mut self) -> HostType {
        self.budget = self.budget.saturating_sub(1);
        let found = (self.ask)(&self.path).filter(|_| self.budget > 0 && self.path.len() < MAX_DEPTH);
        match found.filter(|found| !self.enclosing.contains(found)) {
            None | Some(Found::Any | Found::Required) => HostType::Unknown,
            Some(Found::Int { is_wide }) => HostType::Int { is_wide },
            Some(Found::Float) => HostType::Float,
            Some(Found::Bool) => HostType::Bool,
            Some(Found::String) => HostType::String,
            Some(Found::Option) => HostType::Option(self.part(0).into()),
            Some(Found::Sequence) => HostType::Sequence(self.part(0).into()),
            Some(Found::Tuple(count) | Found::Arguments(count)) => {
                HostType::Tuple((0..count).map(|index| self.part(index)).collect())
            }
            Some(Found::Map) => match self.part(0) {
                // A struct with a flattened field asks for a map, and then for identifiers.
                HostType::Unknown => HostType::Unknown,
                key => HostType::Map(key.into(), self.part(1).into()),
            },
            Some(found @ Found::Struct(names)) => self.inside(found, |explorer| explorer.fields(names)),
            Some(found @ Found::Enum(names)) => self.inside(found, |explorer| explorer.variants(names)),
        }
    }

    fn inside(&mut self, found: Found, explore: impl FnOnce(&mut Self) -> HostType) -> HostType {
        self.enclosing.push(found);
        let explored = explore(self);
        self.enclosing.pop();
        explored
    }

    fn fields(&mut self, names: &'static [&'static str]) -> HostType {
        // With aliases, there is no telling which names the struct writes.
        if names.len().checked_sub(1).is_some_and(|last| self.ask(Step::Numbered(last)).is_none()) {
            return HostType::Unknown;
        }
        let fields = names.iter().enumerate().map(|(index, &name)| HostField {
            name,
            is_required: self.ask(Step::Without(index)) == Some(Found::Required),
            of: self.part(index),
        });
        HostType::Struct(fields.collect())
    }

    fn variants(&mut self, names: &'static [&'static str]) -> HostType {
        if names.len().checked_sub(1).is_some_and(|last| self.ask(Step::Numbered(last)).is_none()) {
            return HostType::Unknown;
        }
        let variants = names.iter().enumerate().map(|(index, &name)| {
            let has_arguments = matches!(self.ask(Step::Part(index)), Some(Found::Arguments(_)));
            match self.part(index) {
                HostType::Tuple(arguments) if has_arguments => (name, arguments),
                only => (name, vec![only]),
            }
        });
        HostType::Enum(variants.collect())
    }
}

#[derive(Clone, Copy)]
struct Probe<'a> {
    /// `None` off the path, where any value will do.
    path: Option<&'a [Step]>,
    found: &'a Cell<Option<Found>>,
    depth: usize,
}

fn give_up<T>() -> Result<T, Error> {
    Err(serde::de::Error::custom("only probing"))
}

impl<'a> Probe<'a> {
    /// Ends the probe if its path ends here.
    fn reach(self, found: Found) -> Result<(), Error> {
        if let Some([]) = self.path {
            self.found.set(Some(found));
            return give_up();
        }
        if self.depth > 2 * MAX_DEPTH { give_up() } else { Ok(()) }
    }

    fn step(self) -> Option<Step> {
        self.path?.first().copied()
    }

    /// The probe for a part, which is on the path or off it.
    fn part(self, index: usize) -> Probe<'a> {
        let is_next = matches!(self.step(), Some(Step::Part(next) | Step::Numbered(next)) if next == index);
        Probe { path: self.path.filter(|_| is_next).map(|path| &path[1..]), depth: self.depth + 1, ..self }
    }

    fn items<'de, V: Visitor<'de>>(self, count: usize, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_seq(SeqDeserializer::new((0..count).map(|index| self.part(index))))
    }
}

impl<'de> IntoDeserializer<'de> for Probe<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

macro_rules! scalars {
    ($($($method:ident)* => $found:expr, $visit:ident($($value:expr)?);)*) => {$(
        scalars!(@each $($method)* => $found, $visit, ($($value)?));
    )*};
    (@each $($method:ident)* => $found:expr, $visit:ident, $value:tt) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            self.reach($found)?;
            visitor.$visit $value
        }
    )*};
}

impl<'de> Deserializer<'de> for Probe<'_> {
    type Error = Error;

    scalars! {
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 => Found::Int { is_wide: false }, visit_i64(1);
        deserialize_u8 deserialize_u16 deserialize_u32 => Found::Int { is_wide: false }, visit_u64(1);
        deserialize_u64 deserialize_i128 deserialize_u128 => Found::Int { is_wide: true }, visit_u64(1);
        deserialize_f32 deserialize_f64 => Found::Float, visit_f64(1.0);
        deserialize_bool => Found::Bool, visit_bool(false);
        deserialize_char deserialize_str deserialize_string => Found::String, visit_str("1");
        deserialize_bytes deserialize_byte_buf => Found::Any, visit_bytes(&[]);
        deserialize_any deserialize_identifier => Found::Any, visit_unit();
        deserialize_unit => Found::Struct(&[]), visit_unit();
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        give_up()
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.reach(Found::Option)?;
        if self.path.is_some() { visitor.visit_some(self.part(0)) } else { visitor.visit_none() }
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_unit(visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Error> {
        if self.depth > 2 * MAX_DEPTH {
            return give_up();
        }
        visitor.visit_newtype_struct(Probe { depth: self.depth + 1, ..self })
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.reach(Found::Sequence)?;
        self.items(self.path.iter().len(), visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, count: usize, visitor: V) -> Result<V::Value, Error> {
        self.reach(Found::Tuple(count))?;
        self.items(count, visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(self, _: &str, count: usize, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_tuple(count, visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.reach(Found::Map)?;
        visitor.visit_map(MapDeserializer::new(self.path.iter().map(|_| (self.part(0), self.part(1)))))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.reach(Found::Struct(names))?;
        let fields = names.iter().enumerate().map(|(index, &name)| (name, self.part(index)));
        match self.step() {
            Some(Step::Part(index)) => visitor.visit_map(MapDeserializer::new(fields.skip(index))),
            Some(Step::Numbered(index)) => {
                visitor.visit_map(MapDeserializer::new([(index as u64, self.part(index))].into_iter()))
            }
            Some(Step::Without(index)) => {
                let others = fields.filter(|field| field.0 != names[index]);
                let error = visitor.visit_map(MapDeserializer::new(others)).err();
                if error == Some(serde::de::Error::missing_field(names[index])) {
                    self.found.set(Some(Found::Required));
                }
                give_up()
            }
            None => visitor.visit_map(MapDeserializer::new(fields)),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.reach(Found::Enum(names))?;
        visitor.visit_enum(self)
    }
}

impl<'de> EnumAccess<'de> for Probe<'_> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Error> {
        let index = match self.step() {
            Some(Step::Part(index) | Step::Numbered(index)) => index,
            _ => 0,
        };
        Ok((seed.deserialize(IntoDeserializer::<Error>::into_deserializer(index as u64))?, self.part(index)))
    }
}

impl<'de> VariantAccess<'de> for Probe<'_> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        self.reach(Found::Arguments(0))
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(self)
    }

    fn tuple_variant<V: Visitor<'de>>(self, count: usize, visitor: V) -> Result<V::Value, Error> {
        self.reach(Found::Arguments(count))?;
        self.items(count, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, names: &'static [&'static str], visitor: V) -> Result<V::Value, Error> {
        self.deserialize_struct("", names, visitor)
    }
}
