//! How input differs from a type, in the terms that decide what would mend the program.

use rekind_runtime::json::{Hint, MismatchKind, TypeMismatch};
use rekind_runtime::{Site, Type, TypeId, Types};

/// The first place at which a [`Sample`](super::Sample) does not fit a type.
#[derive(Clone, Debug)]
pub struct Misfit {
    pub flaw: Flaw,
    /// The way to the value, as in `user.tags[2]`. It is empty for the whole event.
    pub path: String,
    /// The label of the innermost field of a record on the path.
    pub field: Option<String>,
    /// The number of arrays, maps and constructors that lie between that field and the value.
    pub item_depth: usize,
    /// The place in the program that asked for the field.
    pub site: Option<Site>,
    /// The JSON of the value, or of the object that lacks the field. A cell of CSV is a string, and a row an object.
    pub found: String,
    /// Whether the input is CSV.
    pub is_csv: bool,
}

/// What is wrong with a value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// The field is not there.
    Missing,
    /// The value is `null`, or an empty cell.
    Null,
    /// The program adds the field, and it is there already.
    Forbidden,
    /// The value is a tag that a closed type lacks. The string is its pattern, as in `#Late`.
    UnknownTag(String),
    /// The value has a fraction, and the type is `Int`.
    Fraction,
    /// The value is a number that a type of this shape cannot hold.
    TooLarge(Shape),
    /// The value does not have this shape.
    NotOfShape(Shape),
    Other,
}

/// The outermost form of a type in JSON.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    Int,
    Float,
    Bool,
    String,
    Array,
    Object,
    /// A type of tags, which names these labels.
    Tags(Vec<String>),
    Other,
}

impl Misfit {
    pub(super) fn new(mismatch: &TypeMismatch, types: &Types, found: String, is_csv: bool) -> Self {
        Self {
            flaw: Flaw::of(mismatch, types),
            path: mismatch.path().to_owned(),
            field: mismatch.field.clone(),
            item_depth: mismatch.item_depth,
            site: mismatch.site,
            found,
            is_csv,
        }
    }

    /// Describes a flaw of the column `name` in the header of CSV, whose keys are those of the object `found`.
    pub(super) fn of_column(flaw: Flaw, name: &str, site: Option<Site>, found: String) -> Self {
        let field = Some(name.to_owned());
        Self { flaw, path: name.to_owned(), field, item_depth: 0, site, found, is_csv: true }
    }
}

impl Flaw {
    fn of(mismatch: &TypeMismatch, types: &Types) -> Self {
        match (&mismatch.kind, mismatch.expected_type) {
            _ if mismatch.own_help.is_some() => Self::Other,
            (MismatchKind::MissingKey { .. }, _) => Self::Missing,
            (MismatchKind::ForbiddenKey, _) => Self::Forbidden,
            (MismatchKind::UnknownTag { similar: None, pattern, .. }, _) => Self::UnknownTag(pattern.clone()),
            (MismatchKind::WrongValue { hint, .. }, Some(expected)) => match (hint, Shape::of(types, expected)) {
                (Some(Hint::Null), _) => Self::Null,
                (Some(Hint::Fraction), _) => Self::Fraction,
                (Some(Hint::Inexact | Hint::TooManyDigits | Hint::OutOfRange), shape) => Self::TooLarge(shape),
                (None, shape) | (_, shape @ Shape::Tags(_)) => Self::NotOfShape(shape),
                (Some(_), _) => Self::Other,
            },
            _ => Self::Other,
        }
    }
}

impl Shape {
    fn of(types: &Types, type_id: TypeId) -> Self {
        match types.get(type_id) {
            Type::Int => Self::Int,
            Type::Float => Self::Float,
            Type::Bool => Self::Bool,
            Type::String => Self::String,
            Type::Record(_) | Type::Map(..) => Self::Object,
            Type::Tags(cases) => {
                let (named, _) = types.split_remainder(cases);
                Self::Tags(named.iter().map(|(label, _)| label.to_string()).collect())
            }
            _ if types.sequence_item(type_id).is_some() => Self::Array,
            _ => Self::Other,
        }
    }
}
