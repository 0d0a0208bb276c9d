//! Finds the host's names among the program's labels and constructors.

use rekind_runtime::types::{Fields, RemainderId};
use rekind_runtime::{Type, TypeId, Types};

/// Finds the field `name` among fields that are in label order.
pub fn field_index(fields: &Fields, name: &str) -> Option<usize> {
    fields.binary_search_by(|(label, _)| (**label).cmp(name)).ok()
}

pub fn field_type(fields: &Fields, name: &str) -> Option<TypeId> {
    let (_, field_type) = fields[field_index(fields, name)?];
    Some(field_type)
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
pub fn must_be_absent(types: &Types, remainder: RemainderId, name: &str) -> bool {
    types.remainder(remainder).absent.iter().any(|(absent_label, _)| **absent_label == *name)
}
