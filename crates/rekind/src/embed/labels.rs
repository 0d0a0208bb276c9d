//! Finds the host's names among the program's labels and constructors.

use rekind_runtime::types::{Fields, RemainderId};
use rekind_runtime::{Type, TypeId, Types};

/// In a record with more named fields than this, a field is found by binary search.
const MAX_LINEAR_SEARCH_FIELDS: usize = 16;

/// Finds the field `name` among fields that are in label order.
#[inline(always)]
pub fn field_index(fields: &Fields, name: &str) -> Option<usize> {
    if fields.len() <= MAX_LINEAR_SEARCH_FIELDS {
        fields.iter().position(|(label, _)| is_same_label(label, name))
    } else {
        search_field(fields, name)
    }
}

/// Compares two labels. Most are so short that a call of `memcmp` would cost more than the comparison.
#[inline(always)]
fn is_same_label(left: &str, right: &str) -> bool {
    let (left, right) = (left.as_bytes(), right.as_bytes());
    if left.len() != right.len() {
        return false;
    }
    match left.len() {
        2..4 => have_same_ends::<2>(left, right),
        4..8 => have_same_ends::<4>(left, right),
        8..=16 => have_same_ends::<8>(left, right),
        _ => left == right,
    }
}

/// Compares the first `N` bytes and the last `N`, which may overlap.
#[inline(always)]
fn have_same_ends<const N: usize>(left: &[u8], right: &[u8]) -> bool {
    left.first_chunk::<N>() == right.first_chunk() && left.last_chunk::<N>() == right.last_chunk()
}

fn search_field(fields: &Fields, name: &str) -> Option<usize> {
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
#[inline]
pub fn must_be_absent(types: &Types, remainder: RemainderId, name: &str) -> bool {
    types.remainder(remainder).absent.iter().any(|(absent_label, _)| is_same_label(absent_label, name))
}
