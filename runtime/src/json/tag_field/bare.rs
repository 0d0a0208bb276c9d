//! *Bare* tags under a tag field: those with the payload `{}`.
//!
//! A bare tag cannot remember whether it was read from a string or from an object, so its type decides how it is
//! written. Nor can it keep the other members of an object. If a tag that lost something is written, the host is told.
//!
//! ```text
//! type                     the events' type   the first tag is written as
//! [#ping, #buy {n: Int}]   any                {"type":"ping"}
//! [#ping]                  [#ping, #pong]     {"type":"ping"}
//! [#ok, #failed]           a record           "ok"
//! ```

use super::may_be_whole_object;
use crate::context::Context;
use crate::types::{Type, TypeId, Types};

/// What has become of the bare tags that were read from objects.
#[derive(Default)]
pub(crate) struct BareTags {
    /// For the number of each tag that cannot be written as it was read, the type at which it was read.
    read_types: Vec<Option<TypeId>>,
    /// The number of such a tag that has been written, if the host has not been told of it.
    pub altered: Option<u32>,
}

impl Context {
    /// Whether the bare tags of a type are written as objects. They are if some other tag of the type carries an
    /// object, or if they are kinds of events.
    pub(super) fn writes_bare_tags_as_objects(&self, type_id: TypeId) -> bool {
        let types = &self.types;
        let event_type = self.tag_field().event_type;
        let carries_object = |payload_type| payload_type != TypeId::UNIT && may_be_whole_object(types, payload_type);
        is_part_of(types, type_id, types.option_item(event_type).unwrap_or(event_type))
            || types.cases(type_id).iter().any(|&(_, payload_type)| carries_object(payload_type))
    }

    /// Notes that the bare tag with this number has been read from an object.
    pub(in crate::json) fn note_bare_tag_read(&mut self, type_id: TypeId, number: u32, has_other_members: bool) {
        if has_other_members || !self.writes_bare_tags_as_objects(type_id) {
            let read_types = &mut self.bare_tags.read_types;
            read_types.resize(self.types.tags.len(), None);
            read_types[number as usize] = Some(type_id);
        }
    }

    /// Notes that the bare tag with this number has been written. A string of an unrelated type only names the kind of
    /// an object, and does not stand for it.
    pub(super) fn note_bare_tag_written(&mut self, type_id: TypeId, number: u32, is_object: bool) {
        if let Some(&Some(read_type)) = self.bare_tags.read_types.get(number as usize)
            && (is_object || is_part_of(&self.types, type_id, read_type))
        {
            self.bare_tags.altered.get_or_insert(number);
        }
    }
}

/// Whether `whole` is a type of tags that has all the cases of `part`, or the same unknown tags.
fn is_part_of(types: &Types, part: TypeId, whole: TypeId) -> bool {
    let Type::Tags(all_cases) = types.get(whole) else { return false };
    let cases = types.cases(part);
    let is_shared = |(label, payload_type): &(_, TypeId)| {
        all_cases.binary_search_by(|(known, _)| known.cmp(label)).is_ok_and(|index| all_cases[index].1 == *payload_type)
    };
    match types.split_remainder(cases) {
        (_, Some(remainder)) => types.split_remainder(all_cases).1 == Some(remainder),
        (_, None) => part == whole || cases.iter().all(is_shared),
    }
}
