//! Finds out from a program's types how much of each remainder of its input must be kept.
//!
//! By parametricity, all that a program can do with a remainder that is not `Data` is to return it.

use crate::image::Image;
use crate::types::{DataId, RemainderId, Type, TypeId, Types};

/// Returns the remainders whose contents cannot affect any result, so that readers need not fill them.
pub fn unobserved_remainders(image: &Image) -> Vec<RemainderId> {
    let mut remainders = opaque_remainders(image);
    if !remainders.is_empty() {
        let result_types: Vec<_> = image.entries.iter().map(|entry| entry.result).collect();
        let returned = remainders_in(&image.types, &result_types);
        remainders.retain(|id| !returned.contains(id));
    }
    remainders
}

/// Returns the remainders that are never compared or shown, though they may be returned.
pub(super) fn opaque_remainders(image: &Image) -> Vec<RemainderId> {
    let types = &image.types;
    if types.remainders.is_empty() {
        return Vec::new();
    }
    let compared_by_readers = remainders_in(types, &key_types_of_input(image));
    let mut opaque = Vec::new();
    for (index, kind) in types.remainders.iter().enumerate() {
        let id = RemainderId(index as u32);
        if !kind.is_data && !compared_by_readers.contains(&id) {
            opaque.push(id);
        }
    }
    opaque
}

/// Returns the types in the entries' parameters that may be the keys of a map or the items of a set. A reader compares
/// those, even if the program does not.
fn key_types_of_input(image: &Image) -> Vec<TypeId> {
    let parameters: Vec<_> = image.entries.iter().flat_map(|entry| entry.parameters.iter().copied()).collect();
    let mut key_types = Vec::new();
    for part in image.types.reachable(&parameters) {
        match image.types.get(part) {
            &Type::Map(_, key_type, _) => key_types.push(key_type),
            Type::Data(DataId::OPTION | DataId::RESULT, _) => {}
            // Like a set, a declared type may use its arguments as keys.
            Type::Data(_, arguments) => key_types.extend(arguments.iter()),
            _ => {}
        }
    }
    key_types
}

/// Returns the remainders that values of these types may hold.
fn remainders_in(types: &Types, roots: &[TypeId]) -> Vec<RemainderId> {
    let mut remainders = Vec::new();
    for part in types.reachable(roots) {
        if let &Type::Remainder(id) = types.get(part) {
            remainders.push(id);
        }
    }
    remainders
}
