//! The syntax of types, kinds and schemes.

use super::{Field, Ident, Path};
use crate::{Name, Span};

/// The index of a type in the [`Tree`](super::Tree).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TypeId(pub u32);

/// A type, with the place where it was written.
#[derive(Clone, Debug)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

/// The forms of type.
#[derive(Clone, Debug)]
pub enum TypeKind {
    /// Text in which a syntax error has been reported.
    Error,
    /// A type variable: `a`.
    Variable(Name),
    /// A built-in type, data type or alias, with its arguments: `Int`, `Map k v`, `Point.Point`.
    Named { path: Path, arguments: Vec<TypeId> },
    /// A tuple of two or more items: `(a, b)`.
    Tuple(Vec<TypeId>),
    /// A function: `parameter -> result`.
    Function { parameter: TypeId, result: TypeId },
    /// A record of exactly these fields: `{x: Int, y: Float}`.
    Record(Vec<Field<TypeId>>),
    /// A record type with fields added: `base + {l: T}`.
    Extension { base: TypeId, fields: Vec<Field<TypeId>> },
    /// A record type with fields removed: `base - {l: T}`.
    Contraction { base: TypeId, fields: Vec<Field<TypeId>> },
}

/// A type with the kinds of its variables: `body where a :: {{x: Int}}, a :: Data`.
#[derive(Clone, Debug)]
pub struct Scheme {
    pub body: TypeId,
    pub kinds: Vec<KindEntry>,
    pub span: Span,
}

/// One entry after the `where` of a scheme: `variable :: kind`.
#[derive(Clone, Debug)]
pub struct KindEntry {
    pub variable: Ident,
    pub kind: Kind,
    pub span: Span,
}

/// A set of types to which a type variable is restricted.
#[derive(Clone, Debug)]
pub enum Kind {
    /// The types `Int` and `Float`.
    Num,
    /// The types that have no function inside.
    Data,
    /// The records that have the `present` fields and lack the `absent` ones: `{{x: Int || y, z: b}}`. An absent label
    /// has a type only in the strict discipline. No label stands twice.
    Record { present: Vec<Field<TypeId>>, absent: Vec<Field<Option<TypeId>>> },
}
