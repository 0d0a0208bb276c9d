//! The store: owning, sharing and releasing values on the host's behalf.

mod construct;
mod read;

use super::handles::{Mark, Value, is_inline};
use super::labels::FieldRole;
use super::tape::Token;
use super::view::View;
use crate::build;
use crate::context::Context;
use crate::inspect::TypedValue;
use crate::layout::{self, SlotValue};
use crate::object::{Word, dup};
use crate::types::{Type, TypeId, Types};

/// The host's access to the heap of an instance. A method that takes a [`Value`] by value consumes it.
pub struct Store<'a> {
    pub(super) context: &'a mut Context,
}

impl<'a> Store<'a> {
    #[inline(always)]
    pub(super) fn new(context: &'a mut Context) -> Self {
        Self { context }
    }

    #[inline]
    pub fn types(&self) -> &Types {
        &self.context.types
    }

    /// Returns the type of one slot of a record, a tuple or the constructor `tag`, or `None` if
    /// `index` is past the last slot. A record and a tuple have the tag 0.
    #[inline]
    pub fn slot_type(&mut self, type_id: TypeId, tag: u32, index: usize) -> Option<TypeId> {
        self.context.types.slot_type(type_id, tag, index)
    }

    /// Returns what a record type does with the field `name`, or a type of tags with the tag. That is faster if the
    /// `key` that it comes from is a name.
    #[inline(always)]
    pub fn field_role(&mut self, owner: TypeId, name: &str, key: Token) -> FieldRole {
        let Context { types, host, .. } = self.context;
        match key {
            Token::Name(name) => host.field_roles.find(types, owner, name),
            _ => FieldRole::find(types, owner, name),
        }
    }

    /// Moves the caller's reference into the store, and returns a handle to it.
    ///
    /// # Safety
    /// The caller owns `word`, a value of the type.
    #[inline(always)]
    pub(super) unsafe fn adopt(&mut self, type_id: TypeId, word: Word) -> Value {
        if is_inline(type_id) {
            return Value::inline(type_id, word);
        }
        let value = build::slot_value(&self.context.types, type_id, word);
        self.context.host.handles.insert(type_id, value)
    }

    /// Moves the store's reference to the caller, after checking the value's type.
    #[inline(always)]
    pub(super) fn take(&mut self, value: Value, expected_type: TypeId) -> SlotValue {
        assert!(value.type_id() == expected_type, "the value is of the type that is asked for");
        self.context.host.handles.remove(value)
    }

    /// Drops the host's reference to a value.
    #[inline]
    pub fn release(&mut self, value: Value) {
        let reference = self.context.host.handles.remove(value);
        // SAFETY: the store owned the reference, and no longer records it.
        unsafe { self.context.heap.drop_values(&[reference]) };
    }

    /// Returns the present moment, for [`Self::release_since`].
    #[inline]
    pub fn mark(&self) -> Mark {
        self.context.host.handles.mark()
    }

    /// Releases each value that was made after the mark and that the host still owns. This cleans up
    /// after building a value has failed halfway.
    pub fn release_since(&mut self, mark: Mark) {
        let Context { host, heap, .. } = self.context;
        // SAFETY: the store owned each reference, and no longer records it.
        host.handles.remove_since(mark, |reference| unsafe { heap.drop_values(&[reference]) });
    }

    /// Returns a second handle to a value. Each must be passed on or released.
    pub fn duplicate(&mut self, value: &Value) -> Value {
        let word = self.context.host.handles.get(value).word;
        // SAFETY: the store owns a reference to the value, so it is live.
        unsafe { self.dup_and_adopt(value.type_id(), word) }
    }

    /// Returns a handle to a new reference to a borrowed value.
    ///
    /// # Safety
    /// `word` is a live value of the type.
    unsafe fn dup_and_adopt(&mut self, type_id: TypeId, word: Word) -> Value {
        // SAFETY: the value is live, and the reference that `dup` adds is the one that is adopted.
        unsafe {
            if self.context.types.rep(type_id).is_counted() {
                dup(word);
            }
            self.adopt(type_id, word)
        }
    }

    /// Takes a pair apart. A part that only the pair referred to is unique afterwards.
    pub fn split_pair(&mut self, pair: Value) -> (Value, Value) {
        let Type::Tuple(item_types) = self.context.types.get(pair.type_id()) else { panic!("the value is a pair") };
        let [first_type, second_type] = **item_types else { panic!("the value is a pair") };
        let block = self.context.host.handles.get(&pair).word;
        // SAFETY: the pair is a live heap block whose two slots have these types.
        let items = unsafe {
            let first = self.dup_and_adopt(first_type, layout::slot(block, 0));
            let second = self.dup_and_adopt(second_type, layout::slot(block, 1));
            (first, second)
        };
        self.release(pair);
        items
    }

    /// Borrows a value for reading.
    #[inline]
    pub fn view(&mut self, value: &Value) -> View<'_> {
        let word = self.context.host.handles.get(value).word;
        // SAFETY: the store owns a reference to the value, and is borrowed for as long as the view lives.
        unsafe { View::new(self.context, TypedValue { type_id: value.type_id(), word }) }
    }
}
