//! What a compiled program tells the runtime about itself, and how the runtime calls it.

use crate::context::Context;
use crate::failure::Failure;
use crate::object::{Rep, Word};
use crate::types::{TypeId, Types};

/// The part of a compiled program that is the same on every engine.
#[derive(Clone, Debug)]
pub struct Image {
    /// The descriptors that the code and the signatures refer to.
    pub types: Types,
    pub globals: Vec<Global>,
    /// Whether other programs use these globals too, as those of a REPL do.
    pub shares_globals: bool,
    /// The functions that a host can call. The first is the initialiser: it takes nothing, evaluates the
    /// top-level definitions, and returns an `Int`. It must succeed once in a context before another
    /// entry is called there.
    pub entries: Vec<Signature>,
}

/// The name and the type of an entry.
#[derive(Clone, Debug)]
pub struct Signature {
    pub name: String,
    pub parameters: Vec<TypeId>,
    pub result: TypeId,
}

/// A top-level value, of which each context has its own copy. Constants are globals too, so that
/// threads share no reference counts.
#[derive(Clone, Debug)]
pub struct Global {
    pub name: String,
    pub rep: Rep,
    /// The value that a context builds when it loads the image, or `None` if the initialiser computes it.
    pub constant: Option<Constant>,
}

/// A value that is known when the program is compiled.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    /// A word whose representation is not counted.
    Scalar(Word),
    /// A nullary constructor of a type whose representation is counted.
    Immediate(Word),
    /// A string.
    Text(Box<str>),
    /// A heap block.
    Block { tag: u32, slots: Vec<Constant> },
    /// A list, given by its items so that a long one does not nest deeply.
    List(Vec<Constant>),
}

impl Constant {
    /// Returns whether a slot that holds the constant is counted.
    pub(crate) fn is_counted(&self) -> bool {
        !matches!(self, Self::Scalar(_))
    }
}

/// A compiled program. Any number of threads may run it, each in its own context.
///
/// # Safety
/// Given arguments of an entry's parameter types, `call` returns a value of its result type.
pub unsafe trait Engine: Send + Sync {
    fn image(&self) -> &Image;

    /// Calls the entry with this index in [`Image::entries`]. The call owns the arguments, also when it
    /// fails, and the caller owns the result. After a failure the heap holds garbage until [`Context::recover`].
    ///
    /// # Safety
    /// The context was loaded with this program's image and is not running. The arguments are
    /// owned values of that context, of the entry's parameter types.
    unsafe fn call(&self, context: &mut Context, entry: usize, arguments: &[Word]) -> Result<Word, Failure>;

    /// Passes a state through an entry with each item that `next_item` gives, as [`Self::call`] would. An engine may do
    /// that with less work for each call.
    ///
    /// # Safety
    /// The conditions of [`Self::call`] hold for the state and each item, and the entry returns a state. `next_item`
    /// neither runs the program nor recovers the heap.
    unsafe fn fold(
        &self,
        context: &mut Context,
        entry: usize,
        mut state: Word,
        next_item: NextItem,
    ) -> Result<Word, Failure> {
        while let Some(item) = next_item(context) {
            // SAFETY: the caller vouches for the context and the arguments.
            state = unsafe { self.call(context, entry, &[state, item])? };
        }
        Ok(state)
    }
}

/// Makes the next item of a fold, which the caller then owns, unless there are no more.
pub type NextItem<'a> = &'a mut dyn FnMut(&mut Context) -> Option<Word>;
