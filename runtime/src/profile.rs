//! What a profiled program records as it runs: the line that it is at, and the copies that each line has made.
//!
//! Only code that has been instrumented for a [`Profile`] touches one. It has the profile's address as a constant, so
//! the context knows nothing of profiling.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::context::Context;
use crate::native::{Effect, Native};
use crate::object::{Class, Object, WORD_BYTES, Word, is_immediate};

/// A line of the user's source. The lines of all files are numbered together, from zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LineId(pub u32);

/// The sort of object that an update has copied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Copied {
    Array,
    String,
    /// A record, a tuple, or a value of a type that has only one constructor.
    Record,
    /// A value of any other data type, such as a node of a `Map`.
    Node,
}

impl Copied {
    /// The variants, in the order of their discriminants.
    pub const ALL: [Self; 4] = [Self::Array, Self::String, Self::Record, Self::Node];
}

/// A number of copies, and the total size of their elements, characters or slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Copies {
    pub count: u64,
    pub bytes: u64,
}

/// The measurements of one run. The thread that runs the program writes them, and any thread may read them.
pub struct Profile {
    /// The [`LineId`] of the code that is running. Generated code stores to this directly.
    current_line: AtomicU64,
    /// The counters of each line, for each sort of object.
    counters: Box<[[CopyCounter; Copied::ALL.len()]]>,
}

#[derive(Default)]
struct CopyCounter {
    count: AtomicU64,
    bytes: AtomicU64,
}

impl Profile {
    /// Makes an empty profile of a program with this many lines, which starts at the line `first`.
    pub fn new(line_count: usize, first: LineId) -> Self {
        let counters = (0..line_count).map(|_| Default::default()).collect();
        Self { current_line: AtomicU64::new(first.0.into()), counters }
    }

    pub fn line_count(&self) -> usize {
        self.counters.len()
    }

    pub fn current_line(&self) -> LineId {
        LineId(self.current_line.load(Ordering::Relaxed) as u32)
    }

    /// Returns the address of the word that holds the current line.
    pub fn current_line_address(&self) -> Word {
        self.current_line.as_ptr() as usize as Word
    }

    /// Returns the word by which the native functions of this module are given the profile.
    pub fn address(&self) -> Word {
        std::ptr::from_ref(self) as usize as Word
    }

    /// Returns the copies of one sort of object that a line has made.
    pub fn copies(&self, line: LineId, copied: Copied) -> Copies {
        let counter = &self.counters[line.0 as usize][copied as usize];
        Copies { count: counter.count.load(Ordering::Relaxed), bytes: counter.bytes.load(Ordering::Relaxed) }
    }

    /// Charges a copy to the current line. A copy of nothing is not counted.
    fn add_copy(&self, copied: Copied, bytes: usize) {
        if bytes == 0 {
            return;
        }
        // There is only one writer, so the additions need not be atomic.
        let line = self.current_line();
        let before = self.copies(line, copied);
        let counter = &self.counters[line.0 as usize][copied as usize];
        counter.count.store(before.count + 1, Ordering::Relaxed);
        counter.bytes.store(before.bytes + bytes as u64, Ordering::Relaxed);
    }
}

/// `count_copy(profile, object, copied)` counts a copy of an object. If that is a heap block, it is counted under the
/// [`Copied`] with the discriminant `copied`.
pub static COUNT_COPY: Native = Native::new("count_copy", count_copy, Effect::None);

/// `count_append(profile, text)` counts a copy of a text that is about to be appended to, if it or its bytes are
/// shared.
pub static COUNT_APPEND: Native = Native::new("count_append", count_append, Effect::None);

unsafe extern "C" fn count_copy(_: &mut Context, profile: Word, object: Word, copied: Word, _: Word, _: Word) -> Word {
    // SAFETY: instrumented code passes the address of its profile, and a live object.
    unsafe {
        let profile = &*(profile as usize as *const Profile);
        let object = Object::from_word(object);
        let info = object.info();
        match info.class() {
            Class::Array => profile.add_copy(Copied::Array, object.array_length() * info.element_bytes()),
            Class::Text => profile.add_copy(Copied::String, object.text().len()),
            Class::Narrow | Class::Wide => {
                profile.add_copy(Copied::ALL[copied as usize], info.slot_count() * WORD_BYTES)
            }
        }
    }
    0
}

unsafe extern "C" fn count_append(_: &mut Context, profile: Word, text: Word, _: Word, _: Word, _: Word) -> Word {
    // SAFETY: instrumented code passes the address of its profile, and a live text.
    unsafe {
        let profile = &*(profile as usize as *const Profile);
        if is_immediate(text) {
            return 0;
        }
        let string = Object::from_word(text);
        if !string.is_unique() || string.writable_bytes() == 0 {
            profile.add_copy(Copied::String, string.text().len());
        }
    }
    0
}
