//! Gives each member of a nested object a cell of its own, whose name is the path to it.
//!
//! An object is a record, a `Map String v` or a `Json` object. One without members is a cell, as an array is. In the
//! first row, a `None` has an empty cell for each field of its type, so that later rows find their columns.
//!
//! ```text
//! value   {id = 7, addr = {city = "Porto", at = [41, -8]}, more = {}, boss = (None : Option {id: Int})}
//!
//! name    id   addr.city   addr.at   more   boss.id
//! text    7    Porto       [41,-8]   {}
//! ```

use std::borrow::Cow;
use std::collections::HashMap;
use std::collections::hash_map::Entry;

use rekind_runtime::TypeId;
use rekind_runtime::host::{Form, Member, Origin, View};
use rekind_runtime::json::{Json, WriteError, raw_members, unescape_lossy};

use super::{CellKind, Row, without_some};
use crate::output::Item;

/// A result, or the value of a member in it.
enum Node<'a> {
    Value(View<'a>),
    /// A value that the program has not decoded, with the origin of the text that holds it.
    Json(Cow<'a, str>, Origin),
    /// What a `None` of this type stands for. The view only gives access to the types.
    Absent(View<'a>, TypeId),
}

/// The members of an object, in order. Of a repeated key the last value counts.
#[derive(Default)]
struct Members<'a> {
    in_order: Vec<(Cow<'a, str>, Node<'a>)>,
    indices: HashMap<Cow<'a, str>, usize>,
}

impl<'a> Members<'a> {
    fn add(&mut self, key: Cow<'a, str>, node: Node<'a>) {
        match self.indices.entry(key.clone()) {
            Entry::Occupied(entry) => self.in_order[*entry.get()].1 = node,
            Entry::Vacant(entry) => {
                entry.insert(self.in_order.len());
                self.in_order.push((key, node));
            }
        }
    }

    /// Adds the members of an object, or of a run of a remainder. They are copied only if they cannot be borrowed.
    fn add_json(&mut self, json: Cow<'a, str>, origin: Origin) {
        match json {
            Cow::Borrowed(json) => {
                for member in raw_members(json) {
                    self.add(unescape_lossy(member.key), Node::Json(member.value.into(), origin));
                }
            }
            Cow::Owned(json) => {
                for member in raw_members(&json) {
                    let key = unescape_lossy(member.key).into_owned();
                    self.add(key.into(), Node::Json(member.value.to_owned().into(), origin));
                }
            }
        }
    }
}

/// A member whose cells have yet to be added. Its name is that of its object, which has this length, and then its key.
struct PendingMember<'a> {
    prefix_length: usize,
    key: Cow<'a, str>,
    node: Node<'a>,
}

/// Puts members on a stack, with the first on top.
fn push_pending<'a>(stack: &mut Vec<PendingMember<'a>>, prefix_length: usize, members: Members<'a>) {
    for (key, node) in members.in_order.into_iter().rev() {
        stack.push(PendingMember { prefix_length, key, node });
    }
}

impl Row {
    /// Adds the cells of a result. It may be nested more deeply than the stack allows, so this does not recurse.
    pub(super) fn push_dotted_result(&mut self, result: Item) -> Result<(), WriteError> {
        let mut outermost = Members::default();
        match result {
            Item::Value(value) => match self.members_of_value(without_some(value))? {
                Some(members) => outermost = members,
                None => return self.push_value(Self::ONLY_COLUMN, value),
            },
            Item::Entry { key, value } => {
                outermost.add(Item::KEY.into(), Node::Value(key));
                outermost.add(Item::VALUE.into(), Node::Value(value));
            }
        }

        let mut name = String::new();
        let mut stack = Vec::new();
        push_pending(&mut stack, 0, outermost);
        while let Some(PendingMember { prefix_length, key, node }) = stack.pop() {
            name.truncate(prefix_length);
            name.push_str(&key);
            match (self.members_of(&node)?, node) {
                (Some(members), _) if members.in_order.is_empty() => self.push(&name, "{}", CellKind::Other),
                (Some(members), _) => {
                    name.push('.');
                    push_pending(&mut stack, name.len(), members);
                }
                (None, Node::Value(value)) => self.push_value(&name, value)?,
                (None, Node::Json(json, origin)) => self.push_json(&name, &json, origin),
                (None, Node::Absent(..)) => self.push(&name, "", CellKind::Other),
            }
            if self.buffer.len() > self.max_bytes {
                return Err(WriteError::TooLong);
            }
        }
        Ok(())
    }

    /// Returns the members of a node, or `None` if it is not an object.
    fn members_of<'a>(&self, node: &Node<'a>) -> Result<Option<Members<'a>>, WriteError> {
        match *node {
            Node::Json(ref json, origin) => Ok(members_of_json(json.clone(), origin)),
            Node::Absent(view, type_id) => Ok(absent_fields(view, type_id)),
            Node::Value(value) => match without_some(value) {
                none if self.is_first && none.is_none() => Ok(absent_fields(none, none.type_id())),
                value => self.members_of_value(value),
            },
        }
    }

    fn members_of_value<'a>(&self, value: View<'a>) -> Result<Option<Members<'a>>, WriteError> {
        let mut members = Members::default();
        if let Some(record) = value.members() {
            for member in record {
                match member {
                    Member::Field { label, value } => members.add(label.into(), Node::Value(value)),
                    Member::Unnamed { json, origin } => members.add_json(json, origin),
                }
            }
            return Ok(Some(members));
        }
        match value.form() {
            Form::Map(entries) if entries.key_type() == TypeId::STRING => {
                for (key, value) in entries {
                    let key = key.as_text().expect("the map's keys are strings");
                    members.add(key.to_string().into(), Node::Value(value));
                }
                Ok(Some(members))
            }
            Form::Json(Json::Text(json)) => Ok(members_of_json(json.into(), value.origin())),
            _ => Ok(self.tagged_object(value)?.and_then(|(json, origin)| members_of_json(json.into(), origin))),
        }
    }
}

fn members_of_json(json: Cow<'_, str>, origin: Origin) -> Option<Members<'_>> {
    if !json.starts_with('{') {
        return None;
    }
    let mut members = Members::default();
    members.add_json(json, origin);
    Some(members)
}

/// Returns the fields that a value of this type would have had, or `None` if the type names none.
fn absent_fields(view: View<'_>, type_id: TypeId) -> Option<Members<'_>> {
    let mut members = Members::default();
    for (label, field_type) in view.fields_of_type(type_id) {
        members.add(label.into(), Node::Absent(view, field_type));
    }
    if members.in_order.is_empty() { None } else { Some(members) }
}
