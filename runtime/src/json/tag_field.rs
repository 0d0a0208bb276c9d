//! The *tag field*: a key under which objects hold their tag, as `--tag type` says of `type`.
//!
//! With a tag field, the payload of a tag is the whole object. Only the text differs, and no value does: an unknown tag
//! is still stored as an object whose one key is its label.
//!
//! ```text
//! text                         value                     stored as
//! {"type":"buy","cents":250}   #buy {cents = 250, ...}
//! {"at":7,"type":"view"}       an unknown tag            {"view":{"at":7,"type":"view"}}
//! ```
//!
//! This module finds the field in an object. `read::tag_field` and `untyped::tag_field` read such tags, and [`write`]
//! writes them.

pub(super) mod bare;
pub(super) mod write;

use std::ops::Range;
use std::sync::Arc;

use memchr::memchr;
use memchr::memmem::Finder;

use super::read::may_be_object_key;
use super::scan::{Container, Next, Scanner};
use super::string::{Key, unescape};
use crate::context::Context;
use crate::types::{Type, TypeId, Types};

/// The key that holds the tags of a host's input and output.
#[derive(Debug)]
pub struct TagField {
    key: Key,
    /// The key under which a payload that is no object is written.
    payload_key: Key,
    /// A searcher for the key as a string literal.
    finder: Finder<'static>,
    event_type: TypeId,
}

/// A member of an object whose key is the tag field.
#[derive(Clone)]
pub(super) struct TagMember {
    /// The offset after the member before it, or else that of the object.
    pub previous_end: usize,
    /// Where its value stands, which should be the label as a string.
    pub value: Range<usize>,
}

impl TagField {
    pub(crate) fn new(name: Arc<str>, event_type: TypeId) -> Self {
        let payload_key = Key::new(if &*name == "value" { "value_2" } else { "value" }.into());
        let key = Key::new(name);
        let finder = Finder::new(key.literal()).into_owned();
        Self { key, payload_key, finder, event_type }
    }

    pub fn name(&self) -> &str {
        self.key.name()
    }

    /// Whether a key, which is given as a string literal, is the field.
    #[inline]
    pub(super) fn is_key(&self, literal: &str) -> bool {
        let plain = self.finder.needle();
        // Escapes only make a key longer, unless the field's own name needs some.
        let may_be_respelled = literal.len() > self.name().len() + 2;
        literal.as_bytes() == plain || (may_be_respelled && unescape(literal).is_ok_and(|key| key == self.name()))
    }

    /// Returns false only if the field is no key in this JSON, at any depth. That is much faster than scanning it.
    #[inline]
    fn may_occur_in(&self, json: &str) -> bool {
        self.finder.find(json.as_bytes()).is_some() || memchr(b'\\', json.as_bytes()).is_some()
    }

    /// Returns the first member with the field in the object at `start`, unless something malformed comes before it.
    /// The opening bracket is not checked, so this also takes a run of a remainder's members.
    #[inline]
    pub(super) fn first_member(&self, text: &str, start: usize) -> Option<TagMember> {
        let scanner = Scanner::new(text);
        self.find(&scanner, start, scanner.open(Container::Object, start, 0).ok()?)
    }

    /// Returns the next member with the field in the same object.
    fn member_after(&self, text: &str, member: &TagMember) -> Option<TagMember> {
        let scanner = Scanner::new(text);
        self.find(&scanner, member.value.end, scanner.next(Container::Object, member.value.end).ok()?)
    }

    /// Returns the last member with the field in an object that ends `text`, if it comes after `first`.
    #[inline]
    pub(super) fn last_repetition(&self, text: &str, first: &TagMember) -> Option<TagMember> {
        if !self.may_occur_in(&text[first.value.end..]) {
            return None;
        }
        let mut last = self.member_after(text, first)?;
        while let Some(member) = self.member_after(text, &last) {
            last = member;
        }
        Some(last)
    }

    /// Scans members from `next` on, up to one with the field.
    #[inline]
    fn find(&self, scanner: &Scanner, mut previous_end: usize, mut next: Next) -> Option<TagMember> {
        while let Next::Item(key) = next {
            let key_end = scanner.key(key).ok()?;
            let first = scanner.colon(key_end).ok()?;
            let end = scanner.value(first, 0).ok()?;
            if self.is_key(&scanner.text[key.offset..key_end]) {
                return Some(TagMember { previous_end, value: first.offset..end });
            }
            previous_end = end;
            next = scanner.next(Container::Object, end).ok()?;
        }
        None
    }
}

/// Whether an object that has the tag field can be read as a payload of this type.
pub fn may_be_whole_object(types: &Types, payload_type: TypeId) -> bool {
    match *types.get(payload_type) {
        Type::Record(_) | Type::Json => true,
        Type::Map(_, key_type, _) => may_be_object_key(types, key_type),
        _ => types.option_item(payload_type).is_some_and(|item_type| may_be_whole_object(types, item_type)),
    }
}

impl Context {
    /// Returns the tag field, which there must be.
    #[inline]
    pub(super) fn tag_field(&self) -> &TagField {
        self.types.tag_field.as_deref().expect("the host has set a tag field")
    }

    /// Runs `action` as if there were no tag field. That belongs to the host's input and output, and must not change
    /// what the program computes.
    #[inline]
    pub(crate) fn without_tag_field<T>(&mut self, action: impl FnOnce(&mut Self) -> T) -> T {
        let tag_field = self.types.tag_field.take();
        let result = action(self);
        self.types.tag_field = tag_field;
        result
    }
}
