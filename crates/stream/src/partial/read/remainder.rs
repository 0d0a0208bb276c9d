//! Reads the remainder of a record, which a state spells as the list of all members of its event.
//!
//! ```text
//! item                 stands for
//! ["z",1.50]           a member that the program does not name
//! "n"                  the place of a field that it names
//! {"$missing":"s"}     a field that it names, and that the event lacked
//! ```

use rekind_runtime::TypeId;
use rekind_runtime::host::{Origin, Value};
use rekind_runtime::json::remainder::Placeholder;
use rekind_runtime::json::unescape;
use rekind_runtime::types::RemainderId;
use rekind_spelling::excerpt;

use super::Reader;
use crate::partial::error::StateError;
use crate::partial::marks;

impl Reader<'_, '_> {
    /// Reads a remainder of the type `type_id`, whose kind is `id`.
    pub(super) fn remainder(&mut self, type_id: TypeId, id: RemainderId, origin: Origin) -> Result<Value, StateError> {
        if !self.cursor.eat("[") {
            return Err(self.cursor.unexpected("the array of an event's members"));
        }
        let mut text = Vec::new();
        while self.cursor.next_item("]", text.is_empty())? {
            if self.cursor.eat("[") {
                self.append_unnamed_member(id, origin, &mut text)?;
            } else {
                self.placeholder(id)?.append_to(&mut text);
            }
        }
        let text = str::from_utf8(&text).expect("a remainder is put together from strings and ASCII");
        Ok(self.store.text_with_origin(type_id, text, origin)?)
    }

    /// Reads a pair of a key and a value from after its opening bracket, and appends it to the text of a remainder.
    fn append_unnamed_member(&mut self, id: RemainderId, origin: Origin, text: &mut Vec<u8>) -> Result<(), StateError> {
        let offset = self.cursor.offset();
        let not_a_member = || StateError::mismatch(offset, "expected the key and the value of an event's member");
        let key = self.cursor.literal()?;
        // No label holds half of a surrogate pair, so a key that does is never named.
        if let Ok(label) = unescape(key)
            && self.label_index(id, &label).is_some()
        {
            return Err(StateError::mismatch(
                offset,
                format!("the program names {}, but the state does not", excerpt(&label)),
            ));
        }
        if !self.cursor.next_item("]", false)? {
            return Err(not_a_member());
        }
        let (value, value_origin) = self.json_text()?;
        let suits_origin = value_origin == Origin::Ordinary && (origin == Origin::Ordinary || value.starts_with('"'));
        if self.cursor.next_item("]", false)? || !suits_origin {
            return Err(not_a_member());
        }
        for piece in [",", key, ":", &value] {
            text.extend_from_slice(piece.as_bytes());
        }
        Ok(())
    }

    fn placeholder(&mut self, id: RemainderId) -> Result<Placeholder, StateError> {
        let start = self.cursor;
        let (label, was_missing) = match self.cursor.open_mark()? {
            None if start.peek() == Some(b'"') => (self.cursor.string()?, false),
            Some(mark) if mark == marks::MISSING => (self.cursor.marked_text()?, true),
            _ => return Err(start.unexpected("a member of an event")),
        };
        let Some(label_index) = self.label_index(id, &label) else {
            let message = format!("the state names {}, but the program does not", excerpt(&label));
            return Err(StateError::mismatch(start.offset(), message));
        };
        Ok(Placeholder { label_index, was_missing })
    }

    fn label_index(&self, id: RemainderId, label: &str) -> Option<usize> {
        self.store.types().remainder(id).labels().position(|(known, _)| **known == *label)
    }
}
