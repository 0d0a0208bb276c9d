//! The values that the host holds, and how it builds them.

use super::View;
use crate::context::Context;
use crate::failure::Fault;
use crate::json::{self, Columns, ReadError};
use crate::layout::{self, Slot};
use crate::object::{Word, dup};
use crate::types::{Type, TypeId, Types};

/// A value that the host owns. Pass it on or release it, or it lives as long as its instance.
#[derive(Debug)]
#[must_use]
pub struct Value {
    /// Its type and, in the high half, where the store holds it. Two whole words travel in registers.
    key: u64,
    /// Its serial number, or the value itself for an `Int`, a `Float` or a `Bool`, which are not held.
    word: Word,
}

impl Value {
    #[inline(always)]
    fn new(of: TypeId, index: u32, word: Word) -> Self {
        Self { key: u64::from(index) << 32 | u64::from(of.0), word }
    }

    #[inline(always)]
    fn index(&self) -> usize {
        (self.key >> 32) as usize
    }

    pub fn int(value: i64) -> Self {
        Self::new(TypeId::INT, 0, value as Word)
    }

    pub fn float(value: f64) -> Self {
        Self::new(TypeId::FLOAT, 0, value.to_bits())
    }

    pub fn bool(value: bool) -> Self {
        Self::new(TypeId::BOOL, 0, value.into())
    }

    #[inline(always)]
    pub fn type_id(&self) -> TypeId {
        TypeId(self.key as u32)
    }

    pub fn as_bool(&self) -> Option<bool> {
        (self.type_id() == TypeId::BOOL).then_some(self.word != 0)
    }
}

#[inline(always)]
fn is_scalar(of: TypeId) -> bool {
    matches!(of, TypeId::INT | TypeId::FLOAT | TypeId::BOOL)
}

/// A point in a store's history.
#[derive(Clone, Copy, Debug)]
pub struct Mark(u64);

impl Mark {
    pub(super) const FIRST: Self = Self(0);
}

#[derive(Clone, Copy)]
struct Entry {
    of: TypeId,
    slot: Slot,
    /// Zero if the entry is vacant.
    serial: u64,
}

#[derive(Default)]
pub(super) struct Held {
    entries: Vec<Entry>,
    vacant: Vec<u32>,
    last_serial: u64,
    /// Where the slots of a block are gathered.
    slots: Vec<Slot>,
}

impl Held {
    pub fn roots(&self) -> Vec<Word> {
        self.entries.iter().filter(|entry| entry.serial != 0 && entry.slot.1).map(|entry| entry.slot.0).collect()
    }
}

pub struct Store<'a> {
    context: &'a mut Context,
}

impl<'a> Store<'a> {
    #[inline(always)]
    pub(super) fn new(context: &'a mut Context) -> Self {
        Self { context }
    }

    pub fn types(&self) -> &Types {
        &self.context.types
    }

    /// The type of a slot of a record, a tuple or the constructor `tag`, or `None` past the last.
    #[inline]
    pub fn slot_type(&mut self, of: TypeId, tag: u32, index: usize) -> Option<TypeId> {
        self.context.types.slot(of, tag, index)
    }

    /// # Safety
    /// The caller owns `word`, a value of the type.
    #[inline(always)]
    pub(super) unsafe fn hold(&mut self, of: TypeId, word: Word) -> Value {
        if is_scalar(of) {
            return Value::new(of, 0, word);
        }
        let held = &mut self.context.host.held;
        held.last_serial += 1;
        let entry = Entry { of, slot: (word, self.context.types.rep(of).is_counted()), serial: held.last_serial };
        let index = held.vacant.pop().unwrap_or(held.entries.len() as u32);
        match held.entries.get_mut(index as usize) {
            Some(vacant) => *vacant = entry,
            None => held.entries.push(entry),
        }
        Value::new(of, index, entry.serial)
    }

    #[inline]
    fn slot(&self, value: &Value) -> Slot {
        if is_scalar(value.type_id()) {
            return (value.word, false);
        }
        let entry = self.context.host.held.entries[value.index()];
        assert!(entry.serial == value.word && entry.of == value.type_id(), "the value is held by this store");
        entry.slot
    }

    /// Hands the store's reference over to the caller.
    #[inline(always)]
    pub(super) fn take(&mut self, value: Value, expected: TypeId) -> Slot {
        assert!(value.type_id() == expected, "the value is of the type that is asked for");
        let slot = self.slot(&value);
        if !is_scalar(value.type_id()) {
            self.context.host.held.entries[value.index()].serial = 0;
            self.context.host.held.vacant.push(value.index() as u32);
        }
        slot
    }

    #[inline]
    pub fn release(&mut self, value: Value) {
        let of = value.type_id();
        let slot = self.take(value, of);
        // SAFETY: the store owned the reference.
        unsafe { self.context.heap.drop_slots([slot]) };
    }

    pub fn mark(&self) -> Mark {
        Mark(self.context.host.held.last_serial)
    }

    /// Releases each value that was made after the mark and is still held, as when building one gave up halfway.
    pub fn release_since(&mut self, mark: Mark) {
        let held = &self.context.host.held;
        for index in 0..if held.entries.len() > held.vacant.len() { held.entries.len() } else { 0 } {
            let entry = self.context.host.held.entries[index];
            if entry.serial > mark.0 {
                self.release(Value::new(entry.of, index as u32, entry.serial));
            }
        }
    }

    pub fn duplicate(&mut self, value: &Value) -> Value {
        // SAFETY: the store holds the value.
        unsafe { self.share(value.type_id(), self.slot(value).0) }
    }

    /// # Safety
    /// `word` is a live value of the type.
    unsafe fn share(&mut self, of: TypeId, word: Word) -> Value {
        // SAFETY: as the caller promises.
        unsafe {
            if self.context.types.rep(of).is_counted() {
                dup(word);
            }
            self.hold(of, word)
        }
    }

    /// Takes a pair apart. A part that only the pair held stays unshared.
    pub fn split_pair(&mut self, pair: Value) -> (Value, Value) {
        let &[first, second] = (match self.context.types.get(pair.type_id()) {
            Type::Tuple(parts) => &**parts,
            _ => &[],
        }) else {
            panic!("the value is a pair")
        };
        // SAFETY: a pair is a block of two slots.
        let parts = unsafe {
            let block = crate::Object::from_word(self.slot(&pair).0);
            (self.share(first, block.get(0)), self.share(second, block.get(1)))
        };
        self.release(pair);
        parts
    }

    #[inline]
    pub fn view(&mut self, value: &Value) -> View<'_> {
        let word = self.slot(value).0;
        // SAFETY: the store holds the value, and is borrowed for as long as the view lives.
        unsafe { View::new(self.context, value.type_id(), word) }
    }

    /// # Safety
    /// The caller owns the word, a value of the type.
    #[inline]
    unsafe fn built(&mut self, of: TypeId, word: Result<Word, Fault>) -> Result<Value, Fault> {
        self.context.host.is_exhausted |= word.is_err();
        // SAFETY: as the caller promises.
        word.map(|word| unsafe { self.hold(of, word) })
    }

    #[inline]
    pub fn string(&mut self, text: &str) -> Result<Value, Fault> {
        self.text(TypeId::STRING, text)
    }

    /// A `String`, or a `Json` or a remainder from the text that a [`View`] gave.
    #[inline]
    pub fn text(&mut self, of: TypeId, text: &str) -> Result<Value, Fault> {
        assert!(matches!(self.types().get(of), Type::String | Type::Json | Type::Remainder(_)), "the type is a text");
        let word = self.context.heap.new_text(text).map(crate::Object::word);
        // SAFETY: each of those types is a text.
        unsafe { self.built(of, word) }
    }

    /// A record from its fields in label order, a tuple, or the constructor `tag` from its arguments.
    #[inline]
    pub fn block(&mut self, of: TypeId, tag: u32, parts: impl IntoIterator<Item = Value>) -> Result<Value, Fault> {
        let is_data = matches!(self.types().get(of), Type::Data(..));
        assert!(is_data || tag == 0 && matches!(self.types().get(of), Type::Record(_) | Type::Tuple(_)));
        let mut slots = std::mem::take(&mut self.context.host.held.slots);
        slots.clear();
        for part in parts {
            let expected = self.slot_type(of, tag, slots.len()).expect("no more parts than the type has");
            slots.push(self.take(part, expected));
        }
        assert!(self.slot_type(of, tag, slots.len()).is_none(), "as many parts as the type has");
        let word = match is_data && slots.is_empty() {
            true => Ok(layout::bare(tag, self.context.types.expand(of).rep)),
            false => self.context.heap.new_block(tag, &slots),
        };
        self.context.host.held.slots = slots;
        // SAFETY: each part was checked.
        unsafe { self.built(of, word) }
    }

    /// A `List` or an `Array`.
    pub fn sequence(&mut self, of: TypeId, items: impl IntoIterator<Item = Value>) -> Result<Value, Fault> {
        let (Type::List(item) | Type::Array(item)) = *self.types().get(of) else { panic!("the type is a sequence") };
        let slots: Vec<Slot> = items.into_iter().map(|value| self.take(value, item)).collect();
        let word = match self.types().get(of) {
            Type::List(_) => self.context.heap.new_list(&slots),
            _ => self.context.heap.new_array(&slots, self.context.types.rep(item).is_counted()),
        };
        // SAFETY: each item was checked.
        unsafe { self.built(of, word) }
    }

    /// Of equal keys the last counts.
    pub fn map(&mut self, of: TypeId, entries: impl IntoIterator<Item = (Value, Value)>) -> Result<Value, Fault> {
        let Type::Map(key, value) = *self.types().get(of) else { panic!("the type is a map") };
        let entries = entries.into_iter().map(|entry| [self.take(entry.0, key), self.take(entry.1, value)]).collect();
        // SAFETY: each key and value was checked.
        unsafe {
            let word = layout::collect_map(self.context, key, entries);
            self.built(of, word)
        }
    }

    /// # Safety
    /// The caller owns the word, a value of the type.
    #[inline(always)]
    unsafe fn read(&mut self, of: TypeId, word: Result<Word, ReadError>) -> Result<Value, ReadError> {
        // SAFETY: as the caller promises.
        word.map_err(|error| self.unread(error)).map(|word| unsafe { self.hold(of, word) })
    }

    #[cold]
    fn unread(&mut self, error: ReadError) -> ReadError {
        self.context.host.is_exhausted |= matches!(error, ReadError::Fault(_));
        error
    }

    /// Reads text that is one JSON value.
    pub fn read_json(&mut self, of: TypeId, text: &str) -> Result<Value, ReadError> {
        let word = json::read_document(self.context, of, text);
        // SAFETY: the reader builds a value of the type.
        unsafe { self.read(of, word) }
    }

    /// Reads the JSON value that `text` starts with, and gives its length too.
    #[inline(always)]
    pub fn read_json_prefix(&mut self, of: TypeId, text: &str) -> Result<(Value, usize), ReadError> {
        match json::read(self.context, of, text) {
            // SAFETY: the reader builds a value of the type.
            Ok((word, length)) => Ok((unsafe { self.hold(of, word) }, length)),
            Err(error) => Err(self.unread(error)),
        }
    }

    /// Reads the cells of a row, one for each column.
    pub fn read_row<'c>(
        &mut self,
        of: TypeId,
        columns: &Columns,
        cells: impl Iterator<Item = &'c str>,
    ) -> Result<Value, ReadError> {
        let word = json::read_row(self.context, of, columns, cells);
        // SAFETY: the reader builds a value of the type.
        unsafe { self.read(of, word) }
    }
}
