//! Building values from their parts. Every part is checked against the descriptor.

use std::mem;

use super::Store;
use crate::build;
use crate::context::Context;
use crate::failure::Fault;
use crate::host::{Tape, Value};
use crate::json;
use crate::layout::Origin;
use crate::object::{Object, RECORD_TAG, Word};
use crate::types::{DataId, Type, TypeId};

impl Store<'_> {
    #[inline]
    pub fn string(&mut self, text: &str) -> Result<Value, Fault> {
        let built = self.context.heap.new_string(text);
        // SAFETY: the string is new.
        unsafe { self.adopt_built(TypeId::STRING, built) }
    }

    /// Builds a `String`, or else a `Json` or a remainder from text such as a view gives for one.
    #[inline]
    pub fn text(&mut self, type_id: TypeId, text: &str) -> Result<Value, Fault> {
        let is_text = matches!(self.types().get(type_id), Type::String | Type::Json | Type::Remainder(_));
        assert!(is_text, "the type is a text");
        let heap = &mut self.context.heap;
        let built =
            if type_id == TypeId::STRING { heap.new_string(text) } else { heap.new_text(text).map(Object::word) };
        // SAFETY: the text is new, and a value of each of those types is a text.
        unsafe { self.adopt_built(type_id, built) }
    }

    /// Builds what [`Self::text`] does, with the given origin. A `String` is either ordinary or untyped text.
    pub fn text_with_origin(&mut self, type_id: TypeId, text: &str, origin: Origin) -> Result<Value, Fault> {
        if origin == Origin::Ordinary {
            return self.text(type_id, text);
        }
        let built = match self.types().get(type_id) {
            Type::String => self.context.heap.new_untyped_string(text),
            Type::Json | Type::Remainder(_) => self.context.heap.new_text_with_origin(text, origin),
            _ => panic!("the type is a text"),
        };
        // SAFETY: the text is new, and a value of each of those types is a text.
        unsafe { self.adopt_built(type_id, built) }
    }

    /// Returns the tape on which the host records what [`Self::text_with_tape`] attaches.
    #[inline(always)]
    pub fn tape(&mut self) -> &mut Tape {
        &mut self.context.host.tape
    }

    /// Builds a `Json` or a remainder as [`Self::text`] does. It takes the innermost open group off the tape, and
    /// attaches the tokens of that group.
    #[inline]
    pub fn text_with_tape(&mut self, type_id: TypeId, text: &str) -> Result<Value, Fault> {
        assert!(matches!(self.types().get(type_id), Type::Json | Type::Remainder(_)), "the type can have a tape");
        let Context { heap, host, .. } = self.context;
        let built = heap.new_text_with_tape(text, host.tape.tokens().as_bytes()).map(Object::word);
        host.tape.discard();
        // SAFETY: the text is new, and a value of either type is a text.
        unsafe { self.adopt_built(type_id, built) }
    }

    /// Builds the constructor `tag` from its arguments. With the tag 0, it also builds a tuple, or a
    /// record from its fields in label order.
    #[inline]
    pub fn block(&mut self, type_id: TypeId, tag: u32, parts: impl IntoIterator<Item = Value>) -> Result<Value, Fault> {
        let is_block = match self.types().get(type_id) {
            Type::Data(data, _) => *data != DataId::SET,
            Type::Record(_) | Type::Tuple(_) => tag == RECORD_TAG,
            _ => false,
        };
        assert!(is_block, "the type is a data type but no set, or a record or a tuple with the tag 0");
        let mut slots = mem::take(&mut self.context.host.slot_buffer);
        slots.clear();
        let Context { types, host, .. } = self.context;
        let mut parts = parts.into_iter();
        for &slot_type in types.slot_types(type_id, tag) {
            let part = parts.next().expect("as many parts as the type has");
            assert!(part.type_id() == slot_type, "the part is of the type of its slot");
            slots.push(host.handles.remove(part));
        }
        assert!(parts.next().is_none(), "no more parts than the type has");
        // SAFETY: the store has given up the parts, whose types and number have been checked.
        unsafe {
            let built = build::compound(self.context, type_id, tag, &mut slots);
            self.context.host.slot_buffer = slots;
            self.adopt_built(type_id, built)
        }
    }

    /// Builds the tag of the case with this index in a type of tags. The payload of an unknown tag is its text.
    #[inline]
    pub fn tag(&mut self, type_id: TypeId, index: u32, payload: Value) -> Result<Value, Fault> {
        let case = self.context.types.tag_layout(type_id).cases[index as usize];
        let payload = self.take(payload, case.payload_type);
        // SAFETY: the store has given up the payload, whose type has been checked.
        unsafe {
            let built = build::tag(self.context, case, payload.word);
            self.adopt_built(type_id, built)
        }
    }

    /// Builds the tag of the case with this index as a reader does from its label alone. The payload must be one that
    /// [may be omitted](json::may_omit_payload).
    #[inline]
    pub fn bare_tag(&mut self, type_id: TypeId, index: u32) -> Result<Value, Fault> {
        let built = json::bare_tag(self.context, type_id, index as usize).transpose();
        // SAFETY: the tag is new, and of this type.
        unsafe { self.adopt_built(type_id, built.expect("the payload may be omitted")) }
    }

    /// Builds a `List`, an `Array` or a `Set`. A set takes its items in any order, and keeps one of those that are
    /// equal.
    pub fn sequence(&mut self, type_id: TypeId, items: impl IntoIterator<Item = Value>) -> Result<Value, Fault> {
        let item_type = self.types().sequence_item(type_id).expect("the type is a sequence");
        let mut items: Vec<_> = items.into_iter().map(|item| self.take(item, item_type)).collect();
        // SAFETY: the store has given up the items, whose types have been checked.
        unsafe {
            let built = build::compound(self.context, type_id, RECORD_TAG, &mut items);
            self.adopt_built(type_id, built)
        }
    }

    /// Builds a `Map` or a `Dict` from keys and values in any order. Of equal keys the last counts.
    pub fn map(&mut self, type_id: TypeId, entries: impl IntoIterator<Item = (Value, Value)>) -> Result<Value, Fault> {
        let Type::Map(_, key_type, value_type) = *self.types().get(type_id) else { panic!("the type is a map") };
        let mut entries: Vec<_> =
            entries.into_iter().map(|(key, value)| [self.take(key, key_type), self.take(value, value_type)]).collect();
        // SAFETY: the store has given up the keys and values, whose types have been checked.
        unsafe {
            let built = build::compound(self.context, type_id, RECORD_TAG, entries.as_flattened_mut());
            self.adopt_built(type_id, built)
        }
    }

    /// Adopts a value that has just been built, or notes that the attempt may have left garbage.
    ///
    /// # Safety
    /// Unless `built` is an error, the caller owns its word, a value of the type.
    #[inline]
    unsafe fn adopt_built(&mut self, type_id: TypeId, built: Result<Word, Fault>) -> Result<Value, Fault> {
        match built {
            // SAFETY: the caller owns the word and hands it over.
            Ok(word) => Ok(unsafe { self.adopt(type_id, word) }),
            Err(fault) => {
                self.context.host.needs_recovery = true;
                Err(fault)
            }
        }
    }
}
