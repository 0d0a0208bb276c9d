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
use rekind_runtime::json::{Json, MAX_DEPTH, WriteError, raw_members, unescape_lossy};

use super::{CellKind, Row, without_some};
use crate::output::Item;

/// A result, or the value of a member in it.
#[derive(Clone, Copy)]
enum Node<'a> {
    Value(View<'a>),
    /// A value that the program has not decoded, with the origin of the text that holds it.
    Json(&'a str, Origin),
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

    /// Adds the members of an object, or of a run of a remainder.
    fn add_json(&mut self, json: &'a str, origin: Origin) {
        for member in raw_members(json) {
            self.add(unescape_lossy(member.key), Node::Json(member.value, origin));
        }
    }

    fn of_record(record: &'a [Member<'a>]) -> Self {
        let mut members = Self::default();
        for member in record {
            match member {
                &Member::Field { label, value } => members.add(label.into(), Node::Value(value)),
                Member::Unnamed { json, origin } => members.add_json(json, *origin),
            }
        }
        members
    }

    /// Returns the members of a node that is not a record, or `None` if it is no other object either.
    fn of(node: Node<'a>) -> Option<Self> {
        let mut members = Self::default();
        match node {
            Node::Json(json, origin) if json.starts_with('{') => members.add_json(json, origin),
            Node::Json(..) => return None,
            Node::Absent(view, type_id) => {
                for (label, field_type) in view.fields_of_type(type_id) {
                    members.add(label.into(), Node::Absent(view, field_type));
                }
                if members.in_order.is_empty() {
                    return None;
                }
            }
            Node::Value(value) => match value.form() {
                Form::Map(entries) if entries.key_type() == TypeId::STRING => {
                    for (key, value) in entries {
                        members.add(key.as_text()?.to_string().into(), Node::Value(value));
                    }
                }
                Form::Json(Json::Text(json)) => return Self::of(Node::Json(json, value.origin())),
                _ => return None,
            },
        }
        Some(members)
    }
}

impl Row {
    pub(super) fn push_dotted_result(&mut self, result: Item) -> Result<(), WriteError> {
        match result {
            Item::Value(value) => self.push_node(&mut String::new(), Node::Value(value), 0),
            Item::Entry { key, value } => {
                self.push_node(&mut Item::KEY.into(), Node::Value(key), 1)?;
                self.push_node(&mut Item::VALUE.into(), Node::Value(value), 1)
            }
        }
    }

    /// Adds the cells of a node that lies inside `depth` objects, and whose keys in those make up `path`.
    fn push_node(&mut self, path: &mut String, mut node: Node, depth: usize) -> Result<(), WriteError> {
        if self.buffer.len() > self.max_bytes {
            return Err(WriteError::TooLong);
        }
        if let Node::Value(value) = node {
            let value = without_some(value);
            if let Some((json, origin)) = self.tagged_object(value)? {
                return self.push_node(path, Node::Json(&json, origin), depth);
            }
            node = if self.is_first && depth > 0 && value.is_none() {
                Node::Absent(value, value.type_id())
            } else {
                Node::Value(value)
            };
        }

        let record: Option<Vec<Member>> = match node {
            Node::Value(value) => value.members().map(Iterator::collect),
            _ => None,
        };
        let members = match &record {
            _ if depth >= MAX_DEPTH => None,
            Some(record) => Some(Members::of_record(record)),
            None => Members::of(node),
        };
        match members {
            Some(members) if depth == 0 || !members.in_order.is_empty() => self.push_nested(path, members, depth),
            _ if depth == 0 => self.push_leaf(Self::ONLY_COLUMN, node),
            Some(_) => self.push_leaf(path, Node::Json("{}", Origin::Ordinary)),
            None => self.push_leaf(path, node),
        }
    }

    /// Adds the cells of the members of the object at `path`.
    fn push_nested(&mut self, path: &mut String, members: Members, depth: usize) -> Result<(), WriteError> {
        let path_length = path.len();
        for (key, member) in members.in_order {
            if depth > 0 {
                path.push('.');
            }
            path.push_str(&key);
            self.push_node(path, member, depth + 1)?;
            path.truncate(path_length);
        }
        Ok(())
    }

    fn push_leaf(&mut self, name: &str, node: Node) -> Result<(), WriteError> {
        match node {
            Node::Value(value) => self.push_value(name, value)?,
            Node::Json(json, origin) => self.push_json(name, json, origin),
            Node::Absent(..) => self.push(name, "", CellKind::Other),
        }
        Ok(())
    }
}
