//! Compares the host's types with the program's, so that a mismatch is found before any call.
//!
//! The two types are walked side by side. The rules depend on the direction in which values travel. For example, the
//! host may give an integer where the program needs a `Float`, but cannot read a `Float` as an integer. Wherever either
//! type is not known, the comparison succeeds and the check is left to the conversion of each value.
//!
//! The fields of a struct that the program does not name travel in the record's remainder. The checker remembers them,
//! so that it knows which fields the result has if the program returns the record:
//!
//! ```text
//! program    fun order -> {...order, total = order.price * 2.0}
//! argument   struct Order { id: u32, price: f64 }     `id` goes into the remainder
//! result     struct Quote { id: u32, total: f64 }     fits, because `id` comes back in the remainder
//! result     struct Quote { sku: u32, total: f64 }    field `sku`: the host's struct needs it, but …
//! ```

use std::mem;

use rekind_runtime::types::{DataId, Fields, RemainderId};
use rekind_runtime::{Type, TypeId, Types};
use rekind_spelling::{NameKind, label, nearest};

use super::host_type::{HostField, HostType, HostVariant};
use super::mismatch::Mismatch;

/// Compares host types with the descriptors of one program.
pub struct CompatibilityChecker<'a> {
    types: &'a mut Types,
    /// The remainders that have been met in an argument, each with the host's fields that travel in it.
    known_remainders: Vec<(RemainderId, Vec<HostField>)>,
}

/// The direction in which values cross between the host and the program.
#[derive(Clone, Copy)]
enum Direction {
    ToProgram,
    ToHost,
}

impl<'a> CompatibilityChecker<'a> {
    pub fn new(types: &'a mut Types) -> CompatibilityChecker<'a> {
        CompatibilityChecker { types, known_remainders: Vec::new() }
    }

    /// Checks that values of the type `host` can be given to the program as values of `type_id`.
    pub fn check_to_program(&mut self, host: &HostType, type_id: TypeId) -> Result<(), Mismatch> {
        // Where the program takes an `Option`, the host may give the content alone.
        if let Some(item_type) = self.types.option_item(type_id) {
            return self.check_to_program(host.without_option(), item_type);
        }
        match (host, self.types.get(type_id).clone()) {
            (HostType::Unknown, _) | (_, Type::Json) => Ok(()),
            (HostType::Int { .. }, Type::Int) => Ok(()),
            // A number that the program leaves open is a `Float` until the annotation says otherwise.
            (HostType::Int { .. } | HostType::Float, Type::Float) => Ok(()),
            (HostType::Bool, Type::Bool) => Ok(()),
            (HostType::String, Type::String) => Ok(()),
            // A string may name a nullary constructor, and the keys of a map may name fields. Only the value can tell.
            (HostType::String, Type::Data(..)) => Ok(()),
            (HostType::Map(key, _), Type::Record(_)) if **key == HostType::String => Ok(()),
            (HostType::Struct(host_fields), Type::Record(fields)) => self.check_struct_to_record(host_fields, &fields),
            (HostType::Enum(variants), Type::String) if variants.iter().all(HostVariant::is_nullary) => Ok(()),
            (HostType::Enum(variants), Type::Data(..)) => self.check_enum_to_data(variants, type_id),
            _ => self.check_collection(Direction::ToProgram, host, type_id),
        }
    }

    /// Checks that the program's values of `type_id` can be read as values of the type `host`, as far as types can
    /// tell.
    pub fn check_to_host(&mut self, host: &HostType, type_id: TypeId) -> Result<(), Mismatch> {
        match (host, self.types.get(type_id).clone()) {
            (HostType::Unknown, _) | (_, Type::Json) => Ok(()),
            // Where the host takes an `Option`, the program may give the content alone.
            (HostType::Option(host_item), _) => {
                let item_type = self.types.option_item(type_id).unwrap_or(type_id);
                self.check_to_host(host_item, item_type)
            }
            (HostType::Int { .. } | HostType::Float, Type::Int) => Ok(()),
            (HostType::Float, Type::Float) => Ok(()),
            (HostType::Bool, Type::Bool) => Ok(()),
            (HostType::String | HostType::Enum(_), Type::String) => Ok(()),
            (HostType::Map(_, host_value), Type::Record(fields)) => self.check_record_to_map(host_value, &fields),
            (HostType::Struct(host_fields), Type::Record(fields)) => self.check_record_to_struct(host_fields, &fields),
            (HostType::Enum(variants), Type::Data(data, _)) => self.check_data_to_enum(variants, data, type_id),
            _ => self.check_collection(Direction::ToHost, host, type_id),
        }
    }

    fn check(&mut self, direction: Direction, host: &HostType, type_id: TypeId) -> Result<(), Mismatch> {
        match direction {
            Direction::ToProgram => self.check_to_program(host, type_id),
            Direction::ToHost => self.check_to_host(host, type_id),
        }
    }

    /// Compares sequences, tuples and maps, whose rules are the same in both directions. Any other pair is a mismatch.
    fn check_collection(&mut self, direction: Direction, host: &HostType, type_id: TypeId) -> Result<(), Mismatch> {
        match (host, self.types.get(type_id).clone()) {
            (HostType::Sequence(host_item), Type::List(item_type) | Type::Array(item_type)) => {
                self.check(direction, host_item, item_type).map_err(Mismatch::in_any_item)
            }
            // To `serde`, an array of a fixed length is a tuple.
            (HostType::Tuple(host_items), Type::List(item_type) | Type::Array(item_type)) => {
                self.check_items(direction, host_items, &vec![item_type; host_items.len()])
            }
            (HostType::Tuple(host_items), Type::Tuple(item_types)) if host_items.len() == item_types.len() => {
                self.check_items(direction, host_items, &item_types)
            }
            (HostType::Map(host_key, host_value), Type::Map(_, key_type, value_type)) => {
                self.check(direction, host_key, key_type).map_err(Mismatch::in_any_item)?;
                self.check(direction, host_value, value_type).map_err(Mismatch::in_any_item)
            }
            _ => Err(match direction {
                Direction::ToProgram => Mismatch::program_needs(self.types.describe(type_id), host.describe()),
                Direction::ToHost => Mismatch::host_needs(host.describe(), self.types.describe(type_id)),
            }),
        }
    }

    fn check_items(
        &mut self,
        direction: Direction,
        host_items: &[HostType],
        item_types: &[TypeId],
    ) -> Result<(), Mismatch> {
        for (index, (host_item, &item_type)) in host_items.iter().zip(item_types).enumerate() {
            self.check(direction, host_item, item_type).map_err(|mismatch| mismatch.in_item(index))?;
        }
        Ok(())
    }

    /// Checks that a struct has every field that the program names, and none that the program adds itself.
    fn check_struct_to_record(&mut self, host_fields: &[HostField], fields: &Fields) -> Result<(), Mismatch> {
        let (named_fields, remainder) = self.types.split_remainder(fields);
        let mut extra_fields = host_fields.to_vec();
        extra_fields.retain(|host_field| record_field_type(named_fields, host_field.name).is_none());

        for (name, field_type) in named_fields {
            let Some(host_field) = HostField::find(host_fields, name) else {
                let mismatch = Mismatch::new("the program needs it, but the host's struct lacks it").in_field(name);
                let candidates = extra_fields.iter().map(|field| field.name);
                return Err(suggest_similar_field(mismatch, name, "the struct", candidates));
            };
            self.check_to_program(&host_field.host_type, *field_type).map_err(|mismatch| mismatch.in_field(name))?;
        }

        if let Some(remainder) = remainder {
            if let Some(field) = extra_fields.iter().find(|field| must_be_absent(self.types, remainder, field.name)) {
                return Err(Mismatch::field_must_be_absent(field.name));
            }
            self.known_remainders.push((remainder, extra_fields));
        }
        Ok(())
    }

    /// Checks that each field of a struct can be read from a record, either from a named field or from the remainder.
    fn check_record_to_struct(&mut self, host_fields: &[HostField], fields: &Fields) -> Result<(), Mismatch> {
        let (named_fields, remainder) = self.types.split_remainder(fields);
        for host_field in host_fields {
            let outcome = match record_field_type(named_fields, host_field.name) {
                Some(field_type) => self.check_to_host(&host_field.host_type, field_type),
                None => self.check_unnamed_field(host_field, named_fields, remainder),
            };
            outcome.map_err(|mismatch| mismatch.in_field(host_field.name))?;
        }
        Ok(())
    }

    /// Checks a field that the host reads from a record, but that is not among the record's `named_fields`.
    fn check_unnamed_field(
        &self,
        wanted: &HostField,
        named_fields: &Fields,
        remainder: Option<RemainderId>,
    ) -> Result<(), Mismatch> {
        if let Some(remainder) = remainder {
            let Some((_, carried_fields)) = self.known_remainders.iter().find(|(id, _)| *id == remainder) else {
                // Nothing is known about this remainder, so it may well hold the field.
                return Ok(());
            };
            if let Some(carried) = HostField::find(carried_fields, wanted.name) {
                if are_incompatible_scalars(&carried.host_type, &wanted.host_type) {
                    return Err(Mismatch::host_needs(wanted.host_type.describe(), carried.host_type.describe()));
                }
                return Ok(());
            }
        }
        if wanted.is_required {
            let mismatch = Mismatch::new("the host's struct needs it, but the program's record lacks it");
            let candidates = named_fields.iter().map(|(name, _)| &**name);
            return Err(suggest_similar_field(mismatch, wanted.name, "the record", candidates));
        }
        Ok(())
    }

    /// Checks that each named field of a record can be read as a value of the host's map.
    fn check_record_to_map(&mut self, host_value: &HostType, fields: &Fields) -> Result<(), Mismatch> {
        let (named_fields, _) = self.types.split_remainder(fields);
        for (name, field_type) in named_fields {
            self.check_to_host(host_value, *field_type).map_err(|mismatch| mismatch.in_field(name))?;
        }
        Ok(())
    }

    /// Checks that the data type `type_id` has a constructor for every variant of the host's enum.
    fn check_enum_to_data(&mut self, variants: &[HostVariant], type_id: TypeId) -> Result<(), Mismatch> {
        for variant in variants {
            let Some(tag) = constructor_tag(self.types, type_id, variant.name) else {
                let given = format!("an enum with the variant `{}`", variant.name);
                return Err(Mismatch::program_needs(self.types.describe(type_id), given));
            };
            self.check_variant(Direction::ToProgram, variant, type_id, tag)?;
        }
        Ok(())
    }

    /// Checks that the host's enum has a variant for every constructor of `data`, of which `type_id` is an instance.
    fn check_data_to_enum(&mut self, variants: &[HostVariant], data: DataId, type_id: TypeId) -> Result<(), Mismatch> {
        let constructors = self.types.data_type(data).constructors.clone();
        for (tag, constructor) in constructors.iter().enumerate() {
            let name = &constructor.name;
            let Some(variant) = variants.iter().find(|variant| variant.name == name) else {
                return Err(Mismatch::new(format!("the program can give `{name}`, but the host's enum lacks it")));
            };
            self.check_variant(Direction::ToHost, variant, type_id, tag as u32)?;
        }
        Ok(())
    }

    /// Compares the arguments of a variant with those of the constructor `tag` of the data type `type_id`.
    fn check_variant(
        &mut self,
        direction: Direction,
        variant: &HostVariant,
        type_id: TypeId,
        tag: u32,
    ) -> Result<(), Mismatch> {
        let name = variant.name;
        let argument_types = self.types.slot_types(type_id, tag).to_vec();
        let program_count = argument_types.len();
        let host_count = variant.arguments.len();
        if program_count != host_count {
            return Err(Mismatch::new(format!(
                "`{name}` holds {program_count} values in the program, but {host_count} in the host's enum"
            )));
        }
        for (host_argument, argument_type) in variant.arguments.iter().zip(argument_types) {
            self.check(direction, host_argument, argument_type).map_err(|mismatch| mismatch.in_field(name))?;
        }
        Ok(())
    }
}

/// Returns the tag of the constructor `name`, or `None` if `type_id` is not a data type with such a constructor.
pub fn constructor_tag(types: &Types, type_id: TypeId, name: &str) -> Option<u32> {
    let Type::Data(data, _) = types.get(type_id) else {
        return None;
    };
    let index = types.data_type(*data).constructors.iter().position(|constructor| constructor.name == name)?;
    Some(index as u32)
}

/// Whether the kind of a remainder forbids the label `name`.
#[inline]
pub fn must_be_absent(types: &Types, remainder: RemainderId, name: &str) -> bool {
    types.remainder(remainder).absent.iter().any(|(absent_label, _)| **absent_label == *name)
}

fn record_field_type(fields: &Fields, name: &str) -> Option<TypeId> {
    let (_, field_type) = fields.iter().find(|(field_name, _)| **field_name == *name)?;
    Some(*field_type)
}

/// Adds a hint to `mismatch` if one of the `candidates`, which are fields of `owner`, is spelled nearly like `name`.
fn suggest_similar_field<'a>(
    mismatch: Mismatch,
    name: &str,
    owner: &str,
    candidates: impl Iterator<Item = &'a str>,
) -> Mismatch {
    match nearest(NameKind::HostField, name, candidates) {
        Some(similar) => mismatch.with_help(format!("{owner} has `{}`", label(similar))),
        None => mismatch,
    }
}

/// Whether a scalar that the host gives in a remainder cannot be read back as the scalar that the host wants. Types
/// that are not scalars are left to be checked at each call.
fn are_incompatible_scalars(given: &HostType, wanted: &HostType) -> bool {
    if !given.is_scalar() || !wanted.is_scalar() {
        return false;
    }
    let is_widened = matches!((given, wanted), (HostType::Int { .. }, HostType::Float));
    !is_widened && mem::discriminant(given) != mem::discriminant(wanted)
}
