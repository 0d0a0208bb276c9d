//! Handles: how the host refers to values without holding pointers.
//!
//! The references that the host owns are all in one table, so recovery can find them. A [`Value`] is
//! an index into that table and a serial number. Entries are used again and serial numbers are not,
//! so a handle to a value that has been released is caught.

use crate::layout::SlotValue;
use crate::object::Word;
use crate::types::TypeId;

/// The serial number of an entry that is vacant. Those of values start at 1.
const VACANT: u64 = 0;

/// A value that the host owns. Pass it on or release it, or it lives as long as its instance.
#[derive(Debug)]
#[must_use]
pub struct Value {
    /// The descriptor in the low half, and the index of the table's entry in the high half. They
    /// share a word because a struct of two whole words is passed in registers.
    type_and_index: u64,
    /// The value itself if it is inline, and otherwise its serial number.
    payload: Word,
}

impl Value {
    #[inline(always)]
    fn new(type_id: TypeId, index: u32, payload: Word) -> Self {
        Self { type_and_index: (u64::from(index) << u32::BITS) | u64::from(type_id.0), payload }
    }

    /// Makes the handle of a value whose type [`is_inline`].
    #[inline(always)]
    pub(super) fn inline(type_id: TypeId, word: Word) -> Self {
        Self::new(type_id, 0, word)
    }

    #[inline]
    pub fn int(value: i64) -> Self {
        Self::inline(TypeId::INT, value as Word)
    }

    #[inline]
    pub fn float(value: f64) -> Self {
        Self::inline(TypeId::FLOAT, value.to_bits())
    }

    #[inline]
    pub fn bool(value: bool) -> Self {
        Self::inline(TypeId::BOOL, value.into())
    }

    #[inline(always)]
    pub fn type_id(&self) -> TypeId {
        TypeId(self.type_and_index as u32)
    }

    #[inline(always)]
    fn index(&self) -> usize {
        (self.type_and_index >> u32::BITS) as usize
    }

    /// Returns the value if it is a `Bool`.
    #[inline]
    pub fn as_bool(&self) -> Option<bool> {
        if self.type_id() == TypeId::BOOL { Some(self.payload != 0) } else { None }
    }
}

/// Whether the values of a type are stored in their handles, and so have no entry in the table.
#[inline(always)]
pub(super) fn is_inline(type_id: TypeId) -> bool {
    matches!(type_id, TypeId::INT | TypeId::FLOAT | TypeId::BOOL)
}

/// A moment in the life of a store, which divides its values into older and newer ones.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    last_serial: u64,
}

impl Mark {
    /// The moment before the first value was made.
    pub(super) const BEGINNING: Self = Self { last_serial: VACANT };
}

/// One reference that the host owns, unless the serial number is [`VACANT`].
#[derive(Clone, Copy)]
struct Entry {
    type_id: TypeId,
    value: SlotValue,
    serial: u64,
}

/// The references that the host owns. The table only records them, and changes no count.
#[derive(Default)]
pub(super) struct HandleTable {
    entries: Vec<Entry>,
    /// The indices of the vacant entries.
    vacancies: Vec<u32>,
    /// The serial number that was most recently given out.
    last_serial: u64,
}

impl HandleTable {
    /// Records a value whose type is not inline, and returns its handle.
    #[inline(always)]
    pub fn insert(&mut self, type_id: TypeId, value: SlotValue) -> Value {
        self.last_serial += 1;
        let entry = Entry { type_id, value, serial: self.last_serial };
        let index = match self.vacancies.pop() {
            Some(index) => {
                self.entries[index as usize] = entry;
                index
            }
            None => {
                self.entries.push(entry);
                self.entries.len() as u32 - 1
            }
        };
        Value::new(type_id, index, entry.serial)
    }

    /// Returns the value that a handle refers to.
    #[inline]
    pub fn get(&self, handle: &Value) -> SlotValue {
        if is_inline(handle.type_id()) {
            return SlotValue::uncounted(handle.payload);
        }
        let entry = self.entries[handle.index()];
        assert!(entry.serial == handle.payload && entry.type_id == handle.type_id(), "the value is held by this store");
        entry.value
    }

    /// Returns the value that a handle refers to, and vacates its entry.
    #[inline(always)]
    pub fn remove(&mut self, handle: Value) -> SlotValue {
        let value = self.get(&handle);
        if !is_inline(handle.type_id()) {
            self.entries[handle.index()].serial = VACANT;
            self.vacancies.push(handle.index() as u32);
        }
        value
    }

    #[inline]
    pub fn mark(&self) -> Mark {
        Mark { last_serial: self.last_serial }
    }

    /// Vacates the entry of each value that is newer than the mark, and passes the value to `release`.
    pub fn remove_since(&mut self, mark: Mark, mut release: impl FnMut(SlotValue)) {
        if self.vacancies.len() == self.entries.len() {
            return;
        }
        for (index, entry) in self.entries.iter_mut().enumerate() {
            if entry.serial > mark.last_serial {
                entry.serial = VACANT;
                self.vacancies.push(index as u32);
                release(entry.value);
            }
        }
    }

    /// Returns a word for each counted reference that the host owns.
    pub fn roots(&self) -> Vec<Word> {
        let counted = self.entries.iter().filter(|entry| entry.serial != VACANT && entry.value.is_counted);
        counted.map(|entry| entry.value.word).collect()
    }
}
