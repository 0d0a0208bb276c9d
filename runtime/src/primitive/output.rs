//! The result types of a primitive that is written as a safe Rust function.
//!
//! Each implements [`Output`], which builds it in the heap or as an off-heap value.
//!
//! | Rekind | Rust |
//! |---|---|
//! | `Int`, `Float`, `Bool` | `i64`, `f64`, `bool` |
//! | `String` | `&str`, `String`, or [`Joined`] or [`Repeated`] if it may be too long to build first |
//! | `Json` | [`JsonText`] |
//! | `List a` | [`ListOf`] |
//! | `Option a` | `Option<T>` |
//! | `Result a String` | `RekindResult<T>` |
//! | a result or a run-time error | `Result<T, Fault>`, with [`Infallible`] if it always fails |

use std::borrow::Cow;
use std::convert::Infallible;
use std::ops::Deref;

use super::{OffHeapValue, Resources};
use crate::context::{Context, fuel_for_text};
use crate::failure::Fault;
use crate::layout::{ERR_TAG, NONE, OK_TAG, SOME_TAG, SlotValue};
use crate::object::text::MAX_TEXT_BYTES;
use crate::object::{CONS_TAIL_SLOT, NIL, Object, Word};

/// A type that a safe primitive can return.
pub(super) trait Output {
    /// Whether the representation of the Rekind type is counted.
    const IS_COUNTED: bool = true;

    /// Builds the value in the context's heap, and pays the fuel for that. The caller owns the result.
    fn into_word(self, context: &mut Context) -> Result<Word, Fault>;

    /// Builds the value outside the heap, within the same limits.
    fn into_off_heap(self, resources: &mut dyn Resources) -> Result<OffHeapValue, Fault>;
}

impl Output for i64 {
    const IS_COUNTED: bool = false;

    #[inline(always)]
    fn into_word(self, _: &mut Context) -> Result<Word, Fault> {
        Ok(self.cast_unsigned())
    }

    fn into_off_heap(self, _: &mut dyn Resources) -> Result<OffHeapValue, Fault> {
        Ok(OffHeapValue::Int(self))
    }
}

impl Output for f64 {
    const IS_COUNTED: bool = false;

    #[inline(always)]
    fn into_word(self, _: &mut Context) -> Result<Word, Fault> {
        Ok(self.to_bits())
    }

    fn into_off_heap(self, _: &mut dyn Resources) -> Result<OffHeapValue, Fault> {
        Ok(OffHeapValue::Float(self))
    }
}

impl Output for bool {
    const IS_COUNTED: bool = false;

    #[inline(always)]
    fn into_word(self, _: &mut Context) -> Result<Word, Fault> {
        Ok(Word::from(self))
    }

    fn into_off_heap(self, _: &mut dyn Resources) -> Result<OffHeapValue, Fault> {
        Ok(OffHeapValue::Bool(self))
    }
}

/// Copies a string into the heap. It pays one step of fuel for the object, and more for its bytes.
#[inline(always)]
fn build_string(content: &str, context: &mut Context) -> Result<Word, Fault> {
    context.consume_fuel(1 + fuel_for_text(content.len()))?;
    context.heap.new_string(content)
}

/// Pays for a text that is about to be built outside the heap, and checks that the memory limit has room for it.
fn pay_for_text(resources: &mut dyn Resources, bytes: usize) -> Result<(), Fault> {
    resources.consume_fuel(1 + fuel_for_text(bytes))?;
    resources.check_room(bytes)
}

impl Output for &str {
    #[inline(always)]
    fn into_word(self, context: &mut Context) -> Result<Word, Fault> {
        build_string(self, context)
    }

    fn into_off_heap(self, resources: &mut dyn Resources) -> Result<OffHeapValue, Fault> {
        pay_for_text(resources, self.len())?;
        Ok(OffHeapValue::String(self.into()))
    }
}

impl Output for String {
    #[inline]
    fn into_word(self, context: &mut Context) -> Result<Word, Fault> {
        build_string(&self, context)
    }

    fn into_off_heap(self, resources: &mut dyn Resources) -> Result<OffHeapValue, Fault> {
        pay_for_text(resources, self.len())?;
        Ok(OffHeapValue::String(self.into()))
    }
}

/// A `Json`, as text that is valid and on one line.
pub(super) struct JsonText<'a>(pub Cow<'a, str>);

impl Output for JsonText<'_> {
    #[inline]
    fn into_word(self, context: &mut Context) -> Result<Word, Fault> {
        context.consume_fuel(1 + fuel_for_text(self.0.len()))?;
        Ok(context.heap.new_text(&self.0)?.word())
    }

    fn into_off_heap(self, resources: &mut dyn Resources) -> Result<OffHeapValue, Fault> {
        pay_for_text(resources, self.0.len())?;
        Ok(OffHeapValue::Json(self.0.into()))
    }
}

/// A `String` that is the concatenation of some parts. They are measured before any memory is taken.
pub(super) struct Joined<'a, I> {
    pub parts: I,
    /// The string that goes between each two parts.
    pub separator: Option<&'a str>,
}

/// The size of a [`Joined`] string.
struct JoinedSize {
    bytes: usize,
    /// The number of parts and separators, each of which costs a step of fuel.
    pieces: usize,
}

impl<I: Iterator<Item: Deref<Target = str>> + Clone> Joined<'_, I> {
    /// Measures the string, and fails as soon as it is longer than any text can be.
    fn measure(&self) -> Result<JoinedSize, Fault> {
        let mut size = JoinedSize { bytes: 0, pieces: 0 };
        for part in self.parts.clone() {
            if size.pieces > 0
                && let Some(separator) = self.separator
            {
                size.bytes += separator.len();
                size.pieces += 1;
            }
            size.bytes += part.len();
            size.pieces += 1;
            if size.bytes > MAX_TEXT_BYTES {
                return Err(Fault::Memory);
            }
        }
        Ok(size)
    }

    /// Passes the parts and the separators between them to `write`, in order.
    #[inline(always)]
    fn write_pieces(self, mut write: impl FnMut(&str)) {
        for (index, part) in self.parts.enumerate() {
            if index > 0
                && let Some(separator) = self.separator
            {
                write(separator);
            }
            write(&part);
        }
    }
}

impl<I: Iterator<Item: Deref<Target = str>> + Clone> Output for Joined<'_, I> {
    fn into_word(self, context: &mut Context) -> Result<Word, Fault> {
        let size = self.measure()?;
        context.consume_fuel(size.pieces + fuel_for_text(size.bytes))?;
        // SAFETY: the pieces are those that were measured.
        unsafe { context.heap.build_string(size.bytes, |writer| self.write_pieces(|piece| writer.write(piece))) }
    }

    fn into_off_heap(self, resources: &mut dyn Resources) -> Result<OffHeapValue, Fault> {
        let size = self.measure()?;
        resources.consume_fuel(size.pieces)?;
        pay_for_text(resources, size.bytes)?;
        let mut text = String::with_capacity(size.bytes);
        self.write_pieces(|piece| text.push_str(piece));
        Ok(OffHeapValue::String(text.into()))
    }
}

/// A `String` that is `count` copies of `text`. It is measured before any memory is taken.
pub(super) struct Repeated<'a> {
    pub text: &'a str,
    pub count: usize,
}

/// A text of less than [`MAX_RUN_TEXT_BYTES`] is written in runs of so many copies.
const COPIES_PER_RUN: usize = 256;
const MAX_RUN_TEXT_BYTES: usize = 64;

impl Repeated<'_> {
    /// Returns the length in bytes, or fails if it is longer than any text can be.
    fn length(&self) -> Result<usize, Fault> {
        match self.text.len().checked_mul(self.count) {
            Some(length) if length <= MAX_TEXT_BYTES => Ok(length),
            _ => Err(Fault::Memory),
        }
    }

    /// Returns the number of copies to write, so that any number of empty strings takes no time.
    fn copies(&self) -> usize {
        if self.text.is_empty() { 0 } else { self.count }
    }
}

impl Output for Repeated<'_> {
    fn into_word(self, context: &mut Context) -> Result<Word, Fault> {
        let length = self.length()?;
        context.consume_fuel(fuel_for_text(length))?;
        // Many copies of a short text are written a run at a time.
        let copies_per_run =
            if self.copies() > COPIES_PER_RUN && self.text.len() < MAX_RUN_TEXT_BYTES { COPIES_PER_RUN } else { 1 };
        let run =
            if copies_per_run > 1 { Cow::Owned(self.text.repeat(copies_per_run)) } else { Cow::Borrowed(self.text) };
        // SAFETY: the length is that of all the copies.
        unsafe {
            context.heap.build_string(length, |writer| {
                for _ in 0..self.copies() / copies_per_run {
                    writer.write(&run);
                }
                writer.write(&run[..length % run.len().max(1)]);
            })
        }
    }

    fn into_off_heap(self, resources: &mut dyn Resources) -> Result<OffHeapValue, Fault> {
        pay_for_text(resources, self.length()?)?;
        Ok(OffHeapValue::String(self.text.repeat(self.copies()).into()))
    }
}

/// About the least memory that an item of a list takes outside the heap.
const OFF_HEAP_ITEM_BYTES: usize = 128;

/// A `List` of an iterator's items. It is built from the front as they come.
pub(super) struct ListOf<I>(pub I);

impl<T: Output, I: Iterator<Item = T>> Output for ListOf<I> {
    fn into_word(self, context: &mut Context) -> Result<Word, Fault> {
        let mut list = NIL;
        let mut last_cons: Option<Object> = None;
        for item in self.0 {
            let head = item.into_word(context)?;
            let cons = context.heap.allocate_cons(head, T::IS_COUNTED, NIL)?;
            match last_cons {
                // SAFETY: the previous cons is new, so nothing else can see it change.
                Some(previous) => unsafe { previous.set(CONS_TAIL_SLOT, cons.word()) },
                None => list = cons.word(),
            }
            last_cons = Some(cons);
        }
        Ok(list)
    }

    fn into_off_heap(self, resources: &mut dyn Resources) -> Result<OffHeapValue, Fault> {
        let mut items = Vec::new();
        for item in self.0 {
            items.push(item.into_off_heap(resources)?);
            resources.check_room(items.len() * OFF_HEAP_ITEM_BYTES)?;
        }
        Ok(OffHeapValue::List(items))
    }
}

/// Builds a constructor that has one argument.
fn build_constructor<T: Output>(tag: u32, argument: T, context: &mut Context) -> Result<Word, Fault> {
    let word = argument.into_word(context)?;
    context.heap.new_block(tag, &[SlotValue { word, is_counted: T::IS_COUNTED }])
}

impl<T: Output> Output for Option<T> {
    fn into_word(self, context: &mut Context) -> Result<Word, Fault> {
        match self {
            Some(value) => build_constructor(SOME_TAG, value, context),
            None => Ok(NONE),
        }
    }

    fn into_off_heap(self, resources: &mut dyn Resources) -> Result<OffHeapValue, Fault> {
        match self {
            Some(value) => Ok(OffHeapValue::Option(Some(Box::new(value.into_off_heap(resources)?)))),
            None => Ok(OffHeapValue::Option(None)),
        }
    }
}

/// A value of Rekind's type `Result a String`. Rust's own `Result` stands for a run-time error instead.
pub(super) struct RekindResult<T>(pub Result<T, String>);

impl<T: Output> Output for RekindResult<T> {
    fn into_word(self, context: &mut Context) -> Result<Word, Fault> {
        match self.0 {
            Ok(value) => build_constructor(OK_TAG, value, context),
            Err(message) => build_constructor(ERR_TAG, message, context),
        }
    }

    fn into_off_heap(self, resources: &mut dyn Resources) -> Result<OffHeapValue, Fault> {
        let result = match self.0 {
            Ok(value) => Ok(Box::new(value.into_off_heap(resources)?)),
            Err(message) => Err(Box::new(message.into_off_heap(resources)?)),
        };
        Ok(OffHeapValue::Result(result))
    }
}

impl<T: Output> Output for Result<T, Fault> {
    const IS_COUNTED: bool = T::IS_COUNTED;

    fn into_word(self, context: &mut Context) -> Result<Word, Fault> {
        self?.into_word(context)
    }

    fn into_off_heap(self, resources: &mut dyn Resources) -> Result<OffHeapValue, Fault> {
        self?.into_off_heap(resources)
    }
}

impl Output for Infallible {
    fn into_word(self, _: &mut Context) -> Result<Word, Fault> {
        match self {}
    }

    fn into_off_heap(self, _: &mut dyn Resources) -> Result<OffHeapValue, Fault> {
        match self {}
    }
}
