//! What a compiled program tells the runtime about itself.

use crate::context::Context;
use crate::failure::Failure;
use crate::object::{Rep, Word};
use crate::types::{TypeId, Types};

/// The part of a compiled program that is the same on every engine.
#[derive(Clone, Debug)]
pub struct Image {
    pub types: Types,
    pub globals: Vec<Global>,
    /// The first entry takes nothing, evaluates the top-level definitions, and returns an `Int`.
    /// It must succeed once in a context before another is called there.
    pub entries: Vec<Signature>,
}

#[derive(Clone, Debug)]
pub struct Signature {
    pub name: String,
    pub parameters: Vec<TypeId>,
    pub result: TypeId,
}

/// A slot of the context. Constants live there too, so that threads share no counts.
#[derive(Clone, Debug)]
pub struct Global {
    pub name: String,
    pub rep: Rep,
    /// `None` for a slot that the first entry fills.
    pub constant: Option<Constant>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    Scalar(Word),
    Immediate(Word),
    Text(Box<str>),
    Block { tag: u32, slots: Vec<Constant> },
    List(Vec<Constant>),
}

/// A compiled program. Any number of threads may run it, each in its own context.
///
/// # Safety
/// Given arguments of an entry's parameter types, `call` returns a value of its result type.
pub unsafe trait Engine: Send + Sync {
    fn image(&self) -> &Image;

    /// Consumes the arguments, also when it fails, and gives an owned result.
    /// After a failure the context holds garbage until [`Context::recover`].
    ///
    /// # Safety
    /// The context was loaded with this program's image and is not running. The arguments are
    /// owned values of that context, of the entry's parameter types.
    unsafe fn call(&self, context: &mut Context, entry: usize, arguments: &[Word]) -> Result<Word, Failure>;
}
