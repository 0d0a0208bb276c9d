//! The library functions that are not written in Rekind.

mod collection;
mod generic;
mod json;
mod number;
mod pattern;
mod plain;
mod table;
mod text;
mod time;

pub use pattern::Patterns;
pub use plain::{Plain, PlainFn};
pub use table::PRIMITIVES;

use crate::native::Native;

pub fn find(name: &str) -> Option<&'static Primitive> {
    PRIMITIVES.iter().find(|primitive| primitive.name == name)
}

/// A primitive is applied first to one word of evidence for each variable of its scheme, in order
/// of appearance: a `TypeId` if the variable is `Data`, else a `Rep`.
#[derive(Debug)]
pub struct Primitive {
    /// `show`, `String.slice`, `Array._get`
    pub name: &'static str,
    pub scheme: &'static str,
    /// The number of arguments, evidence aside. It is at least one.
    pub arity: usize,
    pub implementation: Implementation,
    /// The same function without the heap and without evidence, if it takes only plain values.
    pub plain: Option<PlainFn>,
}

#[derive(Debug)]
pub enum Implementation {
    Native(&'static Native),
    Intrinsic(Intrinsic),
}

/// A primitive that lowering turns into operations of the engines. None of them fails, limits aside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intrinsic {
    /// `Int -> Int -> Int`, as are the next seven.
    WrappingAdd,
    WrappingSub,
    WrappingMul,
    BitAnd,
    BitOr,
    BitXor,
    ShiftLeft,
    ShiftRight,
    /// `Int -> Int -> Bool`: less than, unsigned. It is the whole of a bounds check.
    Below,
    /// `Int -> Float`
    ToFloat,
    /// `Float -> Int`, toward zero and saturating.
    Truncate,
    /// `Float -> Float`, as are the next two.
    Sqrt,
    Floor,
    Ceil,
    /// `a -> a where a :: Num`. This one does fail, on overflow.
    Abs,
    /// `a -> a -> Int where a :: Data`
    Compare,
    /// `Array a -> Int`
    ArrayLength,
    /// `Int -> Array a -> a`, unchecked.
    ArrayGet,
    /// `Array a -> Array a`: the array if it is unique, else a copy. The next three need such an array.
    ArrayUnshare,
    /// `Int -> Array a -> a`: moves an element out, and leaves a hole. The array must not be dropped with a hole.
    ArrayTake,
    /// `Int -> b -> Array a -> Array a`: fills a hole. `b` differs from `a` only on the way to a retag.
    ArrayPut,
    /// `Array a -> Array b`: declares that every element has been replaced by a `b`.
    ArrayRetag,
    /// `Array a -> Array a`: a unique array with a hole added at its end, in amortised constant time.
    ArrayGrow,
}
