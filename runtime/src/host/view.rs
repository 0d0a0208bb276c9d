//! Reading a value that the host holds.

use std::marker::PhantomData;
use std::ptr::NonNull;

use crate::context::Context;
use crate::failure::Fault;
use crate::json::{self, Json, Row, WriteError};
use crate::layout::{self, Entries, Items};
use crate::object::{Object, Word};
use crate::types::{Fields, Type, TypeId};

/// A value or a part of one. Its store is borrowed, so nothing in the heap changes.
#[derive(Clone, Copy)]
pub struct View<'a> {
    /// Views share it. Each uses it only within a method, and only to add descriptors and plans.
    context: NonNull<Context>,
    of: TypeId,
    word: Word,
    store: PhantomData<&'a mut Context>,
}

pub enum Shape<'a> {
    Int(i64),
    Float(f64),
    Bool(bool),
    String(&'a str),
    Json(Json<'a>),
    Remainder(&'a str),
    Function,
    Tuple(Parts<'a>),
    Record(&'a Fields, Parts<'a>),
    /// Also `None`, `Some`, `Ok` and `Err`.
    Constructor {
        name: &'a str,
        tag: u32,
        arguments: Parts<'a>,
    },
    List(Parts<'a>),
    Array(Parts<'a>),
    Map(Pairs<'a>),
}

impl<'a> View<'a> {
    /// # Safety
    /// `word` is a value of the type that lives for `'a`.
    #[inline(always)]
    pub(super) unsafe fn new(context: &'a mut Context, of: TypeId, word: Word) -> Self {
        Self { context: context.into(), of, word, store: PhantomData }
    }

    #[inline(always)]
    fn with_context<T>(mut self, use_it: impl FnOnce(&mut Context) -> T) -> T {
        // SAFETY: views stay on one thread, and no caller passes code that reaches another view.
        use_it(unsafe { self.context.as_mut() })
    }

    pub fn type_id(self) -> TypeId {
        self.of
    }

    #[inline(always)]
    pub fn shape(self) -> Shape<'a> {
        match self.of {
            TypeId::INT => Shape::Int(self.word as i64),
            TypeId::FLOAT => Shape::Float(f64::from_bits(self.word)),
            TypeId::BOOL => Shape::Bool(self.word != 0),
            // SAFETY: a `String` is a text, and this one lives as long as the view.
            TypeId::STRING => Shape::String(unsafe { layout::text(self.word) }),
            _ => self.described_shape(),
        }
    }

    fn described_shape(self) -> Shape<'a> {
        let Self { of, word, .. } = self;
        let slots = |tag| Parts { whole: self, source: Source::Slots(tag, 0) };
        // SAFETY: the value is read as its type says. Labels and names lie in allocations that the
        // table of descriptors neither moves nor frees.
        self.with_context(|context| unsafe {
            match *context.types.get(of) {
                Type::Int | Type::Float | Type::Bool | Type::String => unreachable!("each has one id"),
                Type::Json => Shape::Json(Json::at(word)),
                Type::Remainder(_) => Shape::Remainder(layout::text(word)),
                Type::Tuple(_) => Shape::Tuple(slots(0)),
                Type::Record(ref fields) => Shape::Record(&*std::sync::Arc::as_ptr(fields), slots(0)),
                Type::Data(data, _) => {
                    let tag = layout::tag(word, context.types.expand(of).rep);
                    let name: *const str = context.types.data_type(data).constructors[tag as usize].name.as_str();
                    Shape::Constructor { name: &*name, tag, arguments: slots(tag) }
                }
                Type::List(item) => Shape::List(Parts { whole: self, source: Source::Items(item, Items::new(word)) }),
                Type::Array(item) => {
                    let elements = Object::from_word(word).elements().iter();
                    Shape::Array(Parts { whole: self, source: Source::Elements(item, elements) })
                }
                Type::Map(key, value) => {
                    Shape::Map(Pairs { whole: self, of: [key, value], entries: Entries::new(word) })
                }
                Type::Function(..) | Type::Parameter(_) | Type::Edited { .. } => Shape::Function,
            }
        })
    }

    /// The value as source text. It fails if that is longer than the memory limit.
    pub fn show(self) -> Result<String, Fault> {
        self.with_context(|context| {
            let limit = context.limits().memory;
            // SAFETY: the value is alive and of this type.
            unsafe { crate::show::value(&mut context.types, self.of, self.word, limit) }
        })
    }

    /// Appends the value as compact JSON, or else nothing.
    #[inline]
    pub fn write_json(self, out: &mut Vec<u8>) -> Result<(), WriteError> {
        // SAFETY: the value is alive and of this type.
        self.with_context(|context| unsafe { json::write(context, self.of, self.word, out, context.limits().memory) })
    }

    pub fn write_row(self, row: &mut Row) -> Result<(), WriteError> {
        // SAFETY: the value is alive and of this type.
        self.with_context(|context| unsafe { json::write_row(context, self.of, self.word, row) })
    }
}

enum Source<'a> {
    /// The constructor's tag, and the next slot.
    Slots(u32, usize),
    Items(TypeId, Items),
    Elements(TypeId, std::slice::Iter<'a, Word>),
}

/// The fields, arguments or items of a value, in order.
pub struct Parts<'a> {
    whole: View<'a>,
    source: Source<'a>,
}

impl<'a> Iterator for Parts<'a> {
    type Item = View<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<View<'a>> {
        let whole = self.whole;
        let (of, word) = match &mut self.source {
            Source::Slots(tag, index) => {
                let of = whole.with_context(|context| context.types.slot(whole.of, *tag, *index))?;
                *index += 1;
                // SAFETY: the value is a block with this slot.
                (of, unsafe { Object::from_word(whole.word).get(*index - 1) })
            }
            Source::Items(of, items) => (*of, items.next()?),
            Source::Elements(of, elements) => (*of, *elements.next()?),
        };
        Some(View { of, word, ..whole })
    }
}

/// The keys and values of a map, in key order.
pub struct Pairs<'a> {
    whole: View<'a>,
    of: [TypeId; 2],
    entries: Entries,
}

impl<'a> Iterator for Pairs<'a> {
    type Item = (View<'a>, View<'a>);

    fn next(&mut self) -> Option<Self::Item> {
        let [key, value] = self.entries.next()?;
        Some((View { of: self.of[0], word: key, ..self.whole }, View { of: self.of[1], word: value, ..self.whole }))
    }
}
