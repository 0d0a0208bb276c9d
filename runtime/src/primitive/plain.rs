//! Adapters from an ordinary Rust function to the native calling convention, and to [`Plain`] values.

use std::borrow::Cow;
use std::convert::Infallible;
use std::marker::PhantomData;
use std::rc::Rc;

use super::Patterns;
use crate::context::Context;
use crate::failure::Fault;
use crate::heap::MAX_TEXT_BYTES;
use crate::json::Json;
use crate::layout::{self, ERR_TAG, Items, NONE, OK_TAG, SOME_TAG};
use crate::native::MAX_NATIVE_ARGUMENTS;
use crate::object::{CONS_TAG, NIL, Object, Word};

/// A value outside the heap.
#[derive(Clone, Debug, PartialEq)]
pub enum Plain {
    Int(i64),
    Float(f64),
    Bool(bool),
    String(Rc<str>),
    /// Valid JSON text on one line.
    Json(Rc<str>),
    Option(Option<Box<Plain>>),
    Result(Result<Box<Plain>, Box<Plain>>),
    List(Vec<Plain>),
}

/// It panics unless the arguments are those of the primitive's scheme.
pub type PlainFn = fn(&Patterns, &[Plain]) -> Result<Plain, Fault>;

/// The arguments of a native call that are yet to be taken.
pub(super) struct Words<'a> {
    words: std::array::IntoIter<Word, MAX_NATIVE_ARGUMENTS>,
    patterns: &'a Patterns,
    room: usize,
    /// The fuel that reading the arguments costs.
    pub work: usize,
}

impl<'a> Words<'a> {
    #[inline(always)]
    pub fn new(words: [Word; MAX_NATIVE_ARGUMENTS], patterns: &'a Patterns, room: usize) -> Self {
        Self { words: words.into_iter(), patterns, room, work: 0 }
    }

    #[inline(always)]
    fn next(&mut self) -> Word {
        self.words.next().expect("a native function takes few arguments")
    }
}

pub(super) struct Plains<'a> {
    pub values: std::slice::Iter<'a, Plain>,
    pub patterns: &'a Patterns,
}

pub(super) trait Argument<'a>: Sized {
    /// How many of the scheme's parameters it stands for.
    const ARITY: usize = 1;

    /// # Safety
    /// The next word is a value of the matching type, and lives for `'a`.
    unsafe fn from_words(words: &mut Words<'a>) -> Self;

    fn from_plains(plains: &mut Plains<'a>) -> Self;
}

/// The evidence of a function that has no use for it.
pub(super) struct Evidence;

/// How many bytes the memory limit still allows.
pub(super) struct Room(pub usize);

/// A string for a function that need not read it all.
#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    pub text: &'a str,
    pub is_ascii: bool,
}

/// A `List String`.
#[derive(Clone)]
pub(super) enum Texts<'a> {
    Heap(Items, PhantomData<&'a str>),
    Plain(std::slice::Iter<'a, Plain>),
}

impl<'a> Iterator for Texts<'a> {
    type Item = &'a str;

    #[inline]
    fn next(&mut self) -> Option<&'a str> {
        match self {
            // SAFETY: the list holds texts, and lives for `'a`.
            Self::Heap(items, _) => items.next().map(|item| unsafe { layout::text(item) }),
            Self::Plain(items) => items.next().map(|item| match item {
                Plain::String(text) => &**text,
                _ => unreachable!("the list was checked to hold strings"),
            }),
        }
    }
}

macro_rules! argument {
    ($type:ty, |$words:ident, $word:ident| $from_word:expr, $plain:pat => $from_plain:expr) => {
        impl<'a> Argument<'a> for $type {
            #[inline(always)]
            unsafe fn from_words($words: &mut Words<'a>) -> Self {
                let $word = $words.next();
                $from_word
            }

            fn from_plains(plains: &mut Plains<'a>) -> Self {
                let Some($plain) = plains.values.next() else { unreachable!("the arguments fit the scheme") };
                $from_plain
            }
        }
    };
}

argument!(i64, |words, word| word as i64, Plain::Int(value) => *value);
argument!(f64, |words, word| f64::from_bits(word), Plain::Float(value) => *value);
argument!(&'a str, |words, word| {
    // SAFETY: the word is a text.
    let text = unsafe { layout::text(word) };
    words.work += text.len() / 8;
    text
}, Plain::String(text) => text);
argument!(Text<'a>, |words, word| {
    // SAFETY: the word is a text.
    let (text, is_ascii) = unsafe { (layout::text(word), Object::from_word(word).info().flag()) };
    words.work += if is_ascii { 0 } else { text.len() / 8 };
    Text { text, is_ascii }
}, Plain::String(text) => Text { text, is_ascii: text.is_ascii() });
argument!(Json<'a>, |words, word| {
    // SAFETY: the word is a `Json`.
    let json = unsafe { Json::at(word) };
    words.work += json.source().len() / 8;
    json
}, Plain::Json(text) => Json::Text(text));
argument!(Texts<'a>, |words, word| {
    // SAFETY: the word is a list.
    Texts::Heap(unsafe { Items::new(word) }, PhantomData)
}, Plain::List(items) => Texts::Plain(items.iter()));

impl<'a> Argument<'a> for Evidence {
    const ARITY: usize = 0;

    unsafe fn from_words(words: &mut Words<'a>) -> Self {
        words.next();
        Self
    }

    fn from_plains(_: &mut Plains<'a>) -> Self {
        Self
    }
}

impl<'a> Argument<'a> for Room {
    const ARITY: usize = 0;

    unsafe fn from_words(words: &mut Words<'a>) -> Self {
        Self(words.room)
    }

    fn from_plains(_: &mut Plains<'a>) -> Self {
        Self(usize::MAX)
    }
}

impl<'a> Argument<'a> for &'a Patterns {
    const ARITY: usize = 0;

    unsafe fn from_words(words: &mut Words<'a>) -> Self {
        words.patterns
    }

    fn from_plains(plains: &mut Plains<'a>) -> Self {
        plains.patterns
    }
}

pub(super) trait Output {
    const COUNTED: bool = true;

    fn into_word(self, context: &mut Context) -> Result<Word, Fault>;

    fn into_plain(self) -> Result<Plain, Fault>;
}

/// A string in parts, which are measured before any memory is taken.
pub(super) struct Joined<I>(pub I);

/// A string, this many times.
pub(super) struct Repeated<'a>(pub &'a str, pub usize);

/// A list, built as its items come.
pub(super) struct Each<I>(pub I);

/// JSON text that is valid and on one line.
pub(super) struct JsonText<'a>(pub Cow<'a, str>);

/// Rekind's `Result`. Rust's is for run-time errors.
pub(super) struct Outcome<T>(pub Result<T, String>);

macro_rules! scalar_output {
    ($type:ty, $variant:ident, $to_word:expr) => {
        impl Output for $type {
            const COUNTED: bool = false;

            #[inline(always)]
            fn into_word(self, _: &mut Context) -> Result<Word, Fault> {
                Ok($to_word(self))
            }

            fn into_plain(self) -> Result<Plain, Fault> {
                Ok(Plain::$variant(self))
            }
        }
    };
}

scalar_output!(i64, Int, i64::cast_unsigned);
scalar_output!(f64, Float, f64::to_bits);
scalar_output!(bool, Bool, Word::from);

macro_rules! text_output {
    ($type:ty, $variant:ident, |$this:ident| $text:expr) => {
        impl Output for $type {
            #[inline]
            fn into_word(self, context: &mut Context) -> Result<Word, Fault> {
                let $this = &self;
                context.burn(1 + $text.len() / 8)?;
                Ok(context.heap.new_text($text)?.word())
            }

            fn into_plain(self) -> Result<Plain, Fault> {
                let $this = &self;
                Ok(Plain::$variant(Rc::<str>::from(&**$text)))
            }
        }
    };
}

text_output!(&str, String, |text| text);
text_output!(String, String, |text| text);
text_output!(JsonText<'_>, Json, |json| &json.0);

impl<'a, I: Iterator<Item = &'a str> + Clone> Joined<I> {
    /// The length in bytes and the number of parts. It stops counting at the longest text.
    fn measure(&self) -> Result<(usize, usize), Fault> {
        self.0.clone().try_fold((0, 0), |(length, parts), part| match length + part.len() {
            length @ ..=MAX_TEXT_BYTES => Ok((length, parts + 1)),
            _ => Err(Fault::Memory),
        })
    }
}

impl<'a, I: Iterator<Item = &'a str> + Clone> Output for Joined<I> {
    fn into_word(self, context: &mut Context) -> Result<Word, Fault> {
        let (length, parts) = self.measure()?;
        context.burn(parts + length / 8)?;
        let text = context.heap.allocate_text(length, false)?;
        // SAFETY: the text is new, and the parts are those that were measured.
        unsafe {
            self.0.for_each(|part| layout::append(text, part));
            (*text.header()).info = crate::object::Info::text(text.text().is_ascii());
        }
        Ok(text.word())
    }

    fn into_plain(self) -> Result<Plain, Fault> {
        self.measure()?;
        self.0.collect::<String>().into_plain()
    }
}

impl Repeated<'_> {
    fn length(&self) -> Result<usize, Fault> {
        self.0.len().checked_mul(self.1).filter(|&length| length <= MAX_TEXT_BYTES).ok_or(Fault::Memory)
    }
}

impl Output for Repeated<'_> {
    fn into_word(self, context: &mut Context) -> Result<Word, Fault> {
        let length = self.length()?;
        context.burn(length / 8)?;
        let text = context.heap.allocate_text(length, self.0.is_ascii())?;
        // SAFETY: the text is new, and has room for every copy.
        (0..length.min(self.1)).for_each(|_| unsafe { layout::append(text, self.0) });
        Ok(text.word())
    }

    fn into_plain(self) -> Result<Plain, Fault> {
        self.0.repeat(self.length()?.min(self.1)).into_plain()
    }
}

impl<T: Output, I: Iterator<Item = T>> Output for Each<I> {
    fn into_word(self, context: &mut Context) -> Result<Word, Fault> {
        let (mut first, mut last) = (NIL, None::<Object>);
        for item in self.0 {
            let head = item.into_word(context)?;
            let cell = context.heap.new_block(CONS_TAG, &[(head, T::COUNTED), (NIL, true)])?;
            // SAFETY: both are cells that nothing else refers to yet.
            unsafe {
                match last.replace(Object::from_word(cell)) {
                    Some(previous) => previous.set(1, cell),
                    None => first = cell,
                }
            }
        }
        Ok(first)
    }

    fn into_plain(self) -> Result<Plain, Fault> {
        self.0.map(Output::into_plain).collect::<Result<_, _>>().map(Plain::List)
    }
}

fn boxed<T: Output>(tag: u32, value: T, context: &mut Context) -> Result<Word, Fault> {
    let word = value.into_word(context)?;
    context.heap.new_block(tag, &[(word, T::COUNTED)])
}

impl<T: Output> Output for Option<T> {
    fn into_word(self, context: &mut Context) -> Result<Word, Fault> {
        self.map_or(Ok(NONE), |value| boxed(SOME_TAG, value, context))
    }

    fn into_plain(self) -> Result<Plain, Fault> {
        Ok(Plain::Option(self.map(Output::into_plain).transpose()?.map(Box::new)))
    }
}

impl<T: Output> Output for Outcome<T> {
    fn into_word(self, context: &mut Context) -> Result<Word, Fault> {
        match self.0 {
            Ok(value) => boxed(OK_TAG, value, context),
            Err(message) => boxed(ERR_TAG, message, context),
        }
    }

    fn into_plain(self) -> Result<Plain, Fault> {
        Ok(Plain::Result(match self.0 {
            Ok(value) => Ok(value.into_plain()?.into()),
            Err(message) => Err(message.into_plain()?.into()),
        }))
    }
}

impl<T: Output> Output for Result<T, Fault> {
    const COUNTED: bool = T::COUNTED;

    fn into_word(self, context: &mut Context) -> Result<Word, Fault> {
        self?.into_word(context)
    }

    fn into_plain(self) -> Result<Plain, Fault> {
        self?.into_plain()
    }
}

impl Output for Infallible {
    fn into_word(self, _: &mut Context) -> Result<Word, Fault> {
        match self {}
    }

    fn into_plain(self) -> Result<Plain, Fault> {
        match self {}
    }
}
