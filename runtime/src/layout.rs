//! Building and walking the library's own types in the heap: lists, options, results, maps and texts.

use crate::compare;
use crate::context::Context;
use crate::failure::Fault;
use crate::heap::Heap;
use crate::object::{CONS_TAG, Info, MAX_NARROW_SLOTS, NIL, Object, Rep, Word, immediate, is_immediate};
use crate::types::TypeId;

pub const NONE: Word = immediate(0);
pub const SOME_TAG: u32 = 1;
pub const OK_TAG: u32 = 0;
pub const ERR_TAG: u32 = 1;

const MAP_TIP: Word = immediate(0);
const MAP_BIN_TAG: u32 = 1;

/// Where a text came from, kept as its tag. Any text that the program makes is [`Origin::Other`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Other = 0,
    /// A CSV cell. As a `Json`, it holds the cell's text and not JSON.
    Cell = 1,
    /// The same, from a file whose numbers have a decimal comma.
    CommaCell = 2,
    /// JSON whose strings are the cells of a CSV row.
    Row = 3,
}

/// A word, and whether it is counted.
pub type Slot = (Word, bool);

impl Heap {
    /// A block that takes over the references in `slots`.
    #[inline(always)]
    pub(crate) fn new_block(&mut self, tag: u32, slots: &[Slot]) -> Result<Word, Fault> {
        let block = self.allocate_block(tag, slots.len())?;
        let mut mask = 0;
        // SAFETY: the block has as many slots as are written.
        unsafe {
            for (index, &(word, counted)) in slots.iter().enumerate() {
                block.set(index, word);
                if slots.len() <= MAX_NARROW_SLOTS {
                    mask |= u32::from(counted) << index;
                } else if counted {
                    block.mark(index);
                }
            }
            (*block.header()).info.0 |= mask << Info::MASK_SHIFT;
        }
        Ok(block.word())
    }

    /// A list that takes over the references in `items`.
    pub(crate) fn new_list(&mut self, items: &[Slot]) -> Result<Word, Fault> {
        items.iter().rev().try_fold(NIL, |tail, &item| self.new_block(CONS_TAG, &[item, (tail, true)]))
    }

    /// An array that takes over the references in `items`.
    pub(crate) fn new_array(&mut self, items: &[Slot], counted: bool) -> Result<Word, Fault> {
        let array = self.allocate_array(items.len(), items.len(), counted)?;
        for (index, item) in items.iter().enumerate() {
            // SAFETY: the array has this element.
            unsafe { array.set(crate::object::ARRAY_ELEMENTS + index, item.0) };
        }
        Ok(array.word())
    }

    /// A balanced map that takes over entries whose keys ascend strictly.
    pub(crate) fn new_map(&mut self, entries: &[[Slot; 2]]) -> Result<Word, Fault> {
        let (lesser, [[key, value], greater @ ..]) = entries.split_at(entries.len() / 2) else { return Ok(MAP_TIP) };
        let (left, right) = (self.new_map(lesser)?, self.new_map(greater)?);
        self.new_block(MAP_BIN_TAG, &[(entries.len() as Word, false), *key, *value, (left, true), (right, true)])
    }

    pub(crate) fn new_text_from(&mut self, origin: Origin, content: &str) -> Result<Word, Fault> {
        let text = self.new_text(content)?;
        // SAFETY: the text is new, and its tag means nothing to the heap.
        unsafe { (*text.header()).info.0 |= origin as u32 };
        Ok(text.word())
    }

    /// Gives up the references in `slots`.
    ///
    /// # Safety
    /// The caller owns each counted one.
    pub(crate) unsafe fn drop_slots(&mut self, slots: impl IntoIterator<Item = Slot>) {
        // SAFETY: as the caller promises.
        slots.into_iter().filter(|slot| slot.1).for_each(|slot| unsafe { self.drop(slot.0) });
    }
}

/// A map that takes over entries in any order. Of equal keys the last counts.
///
/// # Safety
/// The caller owns the entries, whose keys are of the type `key`.
pub unsafe fn collect_map(context: &mut Context, key: TypeId, mut entries: Vec<[Slot; 2]>) -> Result<Word, Fault> {
    let mut distinct: Vec<[Slot; 2]> = Vec::with_capacity(entries.len());
    // SAFETY: as the caller promises. An entry is dropped only once another has taken its place.
    unsafe {
        compare::sort(context, key, &mut entries, |entry| entry[0].0)?;
        for entry in entries {
            match distinct.last_mut() {
                Some(last) if compare::values::<false>(context, key, last[0].0, entry[0].0)?.is_eq() => {
                    context.heap.drop_slots(std::mem::replace(last, entry));
                }
                _ => distinct.push(entry),
            }
        }
    }
    context.heap.new_map(&distinct)
}

/// The text at `word`.
///
/// # Safety
/// `word` is a text that outlives the result unchanged.
#[inline(always)]
pub unsafe fn text<'a>(word: Word) -> &'a str {
    // SAFETY: as the caller promises.
    unsafe { Object::from_word(word).text() }
}

/// # Safety
/// `word` is a live text.
#[inline(always)]
pub unsafe fn origin(word: Word) -> Origin {
    // SAFETY: as the caller promises.
    let tag = unsafe { Object::from_word(word).info().tag() };
    [Origin::Other, Origin::Cell, Origin::CommaCell, Origin::Row][tag as usize & 3]
}

/// Appends to a text.
///
/// # Safety
/// The caller owns the only reference to the text, which has room and does not hold `part`.
#[inline(always)]
pub unsafe fn append(text: Object, part: &str) {
    // SAFETY: as the caller promises.
    unsafe {
        let length = &mut (*text.text_size())[0];
        text.text_bytes().add(*length as usize).copy_from_nonoverlapping(part.as_ptr(), part.len());
        *length += part.len() as u32;
    }
}

/// Which constructor a value of a data type is.
///
/// # Safety
/// `word` is a live value of a data type with this representation.
#[inline(always)]
pub unsafe fn tag(word: Word, rep: Rep) -> u32 {
    match rep {
        Rep::Int => word as u32,
        _ if is_immediate(word) => (word >> 1) as u32,
        // SAFETY: as the caller promises.
        _ => unsafe { Object::from_word(word).info().tag() },
    }
}

/// The word for a constructor without arguments.
pub fn bare(tag: u32, rep: Rep) -> Word {
    if rep == Rep::Int { tag.into() } else { immediate(tag) }
}

/// The items of a list.
#[derive(Clone)]
pub struct Items(Word);

impl Items {
    /// # Safety
    /// `list` is a list that outlives the iterator unchanged.
    pub unsafe fn new(list: Word) -> Self {
        Self(list)
    }
}

impl Iterator for Items {
    type Item = Word;

    #[inline]
    fn next(&mut self) -> Option<Word> {
        // SAFETY: a list that is not empty is a cell of two slots.
        (!is_immediate(self.0)).then(|| unsafe {
            let cell = Object::from_word(self.0);
            self.0 = cell.get(1);
            cell.get(0)
        })
    }
}

/// The keys and values of a map, in key order.
pub struct Entries {
    next: Word,
    above: Vec<Object>,
}

impl Entries {
    /// # Safety
    /// `map` is a map that outlives the iterator unchanged.
    pub unsafe fn new(map: Word) -> Self {
        Self { next: map, above: Vec::new() }
    }
}

impl Iterator for Entries {
    type Item = [Word; 2];

    fn next(&mut self) -> Option<[Word; 2]> {
        // SAFETY: a map that is not empty is a node of five slots.
        unsafe {
            while !is_immediate(self.next) {
                let node = Object::from_word(self.next);
                self.above.push(node);
                self.next = node.get(3);
            }
            let node = self.above.pop()?;
            self.next = node.get(4);
            Some([node.get(1), node.get(2)])
        }
    }
}
