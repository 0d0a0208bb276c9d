//! Why input could not be read at a type, or a value could not be written.

use std::fmt;

use rekind_spelling::{NameKind, excerpt, label, nearest};

use super::expected::describe_expected;
use super::scan::MAX_DEPTH;
use crate::failure::{Fault, Site};
use crate::types::{TagRole, TypeId, Types};

/// How much of the text at a syntax error a message quotes.
const MAX_QUOTED_BYTES: usize = 20;
/// How much of each key the path in a message shows.
const MAX_KEY_BYTES: usize = 100;

/// Why input could not be read.
#[derive(Debug)]
pub enum ReadError {
    /// The input is not JSON.
    Malformed(Malformed),
    /// The input is well formed, but is not of the type.
    Mismatch(Box<TypeMismatch>),
    /// A limit was reached.
    Fault(Fault),
}

impl ReadError {
    /// Returns one line that says what is wrong with `text`, the input that was being read.
    pub fn describe_in(&self, text: &str) -> String {
        match self {
            Self::Malformed(malformed) => format!("malformed JSON: {}", malformed.describe_in(text)),
            Self::Mismatch(mismatch) => mismatch.to_string(),
            Self::Fault(fault) => fault.to_string(),
        }
    }
}

impl From<Fault> for ReadError {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl From<Box<TypeMismatch>> for ReadError {
    fn from(mismatch: Box<TypeMismatch>) -> Self {
        Self::Mismatch(mismatch)
    }
}

/// A syntax error in JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Malformed {
    /// The offset in bytes of the first thing that is wrong.
    pub offset: usize,
    pub problem: Problem,
}

impl Malformed {
    /// Describes the problem, and quotes what `text` has in place of something that was expected.
    pub fn describe_in(&self, text: &str) -> String {
        let rest = text.get(self.offset..).unwrap_or_default();
        let quoted = &rest[..rest.floor_char_boundary(MAX_QUOTED_BYTES)];
        match (self.problem, quoted.lines().next()) {
            (Problem::Expected(_), Some(found)) => format!("{}, found {}", self.problem, excerpt(found)),
            _ => self.problem.to_string(),
        }
    }
}

/// What is wrong with malformed JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Problem {
    /// The text ends inside a value, so more text might complete it.
    Truncated,
    /// Something else stands where the grammar needs what is named here.
    Expected(&'static str),
    /// A string holds a control character, such as a line break.
    ControlCharacter,
    /// A string holds an escape that JSON does not have.
    Escape,
    /// Arrays and objects nest deeper than [`MAX_DEPTH`].
    TooDeep,
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Truncated => f.write_str("the text ends too soon"),
            Self::Expected(what) => write!(f, "expected {what}"),
            Self::ControlCharacter => f.write_str("a string is not closed, or holds a control character"),
            Self::Escape => f.write_str("a string holds an escape that JSON does not have"),
            Self::TooDeep => write!(f, "arrays and objects nest more than {MAX_DEPTH} deep"),
        }
    }
}

/// Well-formed input that is not of the type that it is read at.
///
/// A mismatch is made where it is found, and gains a step of its path from each array and object
/// that it passes on the way out. It is always boxed, to keep the readers' results small.
#[derive(Debug)]
pub struct TypeMismatch {
    /// The offset of the value that is wrong, or of the object that lacks a key. It is zero if the
    /// input is not JSON text.
    pub offset: usize,
    /// The way to the value, as in `.user.tags[2]`. It is empty for the whole input.
    path: String,
    /// If the path leads through an array, a map or a constructor, this is the part of it after the last of those.
    path_in_item: Option<String>,
    /// The label of the innermost field of a record on the path.
    pub field: Option<String>,
    /// The number of arrays, maps and constructors that lie between that field and the value.
    pub item_depth: usize,
    pub kind: MismatchKind,
    /// The type that the value should have had, if it is a wrong value.
    pub expected_type: Option<TypeId>,
    /// The label of the innermost tag on the path whose payload is the object that holds the tag.
    enclosing_tag: Option<String>,
    /// The help that the reader has given, in place of the usual one for this kind.
    pub own_help: Option<String>,
    /// The site that asked for the innermost field on the path that has one.
    pub site: Option<Site>,
}

/// How input differs from its type. Types and values are given as a message names them.
#[derive(Debug)]
pub enum MismatchKind {
    /// An object lacks a key that the record needs.
    MissingKey { key: String, expected: String },
    /// An object already has a key that the program adds.
    ForbiddenKey,
    /// A closed type lacks the tag that was found. `similar` is the label of one that it has, which may have been
    /// meant, and `pattern` is the tag that was found as a program would spell it.
    UnknownTag { expected: String, found: String, pattern: String, similar: Option<String> },
    /// An open type must lack the tag that was found.
    ExcludedTag { found: String },
    /// A value is not of its type.
    WrongValue { expected: String, found: String, hint: Option<Hint> },
}

/// Why a value that comes close to its type is still not accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hint {
    /// The value is an integer that no `Float` equals.
    Inexact,
    /// The value is an integer that neither a `Float` nor an `Int` equals.
    TooManyDigits,
    /// The value has a fraction, and the type is `Int`.
    Fraction,
    /// The value is a number that is too large for its type.
    OutOfRange,
    /// The value is `null` or empty, and the type is not an `Option`.
    Null,
    /// The value is a string that holds half of a surrogate pair.
    LoneSurrogate,
    /// The host that supplied the input has its own advice for the user.
    Advice(&'static str),
}

impl TypeMismatch {
    pub(super) fn new(offset: usize, kind: MismatchKind) -> Box<Self> {
        Box::new(Self {
            offset,
            path: String::new(),
            path_in_item: None,
            field: None,
            item_depth: 0,
            kind,
            expected_type: None,
            enclosing_tag: None,
            own_help: None,
            site: None,
        })
    }

    /// Reports that the input at `offset`, which `found` describes, is not of the type.
    pub fn wrong_value(types: &Types, type_id: TypeId, offset: usize, found: String, hint: Option<Hint>) -> Box<Self> {
        let expected = describe_expected(types, type_id);
        let mut mismatch = Self::new(offset, MismatchKind::WrongValue { expected, found, hint });
        mismatch.expected_type = Some(type_id);
        mismatch
    }

    /// Reports that an object has `key`, whose value is at `offset`, though `site` adds that key.
    pub(super) fn forbidden_key(offset: usize, key: &str, site: Site) -> Box<Self> {
        Self::new(offset, MismatchKind::ForbiddenKey).under_key(key, Some(site))
    }

    /// Reports that the tag at `offset` has a label that the type does not accept.
    pub(super) fn refused_tag(types: &Types, type_id: TypeId, offset: usize, label: &str) -> Box<Self> {
        let found = excerpt(label);
        if let TagRole::Excluded(site) = types.tag_role(type_id, label) {
            let mut mismatch = Self::new(offset, MismatchKind::ExcludedTag { found });
            mismatch.site = Some(site).filter(|&site| site != Site::CALLER);
            return mismatch;
        }
        let labels = types.cases(type_id).iter().map(|(known, _)| &**known);
        let similar = nearest(NameKind::Source, label, labels).map(excerpt);
        let expected = describe_expected(types, type_id);
        let pattern = format!("#{}", short_label(label));
        Self::new(offset, MismatchKind::UnknownTag { expected, found, pattern, similar })
    }

    /// Puts a key in front of the path. `site` is where the program asked for that key, if it did.
    pub(super) fn under_key(mut self: Box<Self>, key: &str, site: Option<Site>) -> Box<Self> {
        self.prepend_key(key);
        self.field.get_or_insert_with(|| key.to_owned());
        self.site = self.site.or(site);
        self
    }

    /// Puts the key of a map's entry, the name of a constructor or the label of a tag in front of the path.
    pub(super) fn under_entry(mut self: Box<Self>, key: &str) -> Box<Self> {
        self.leave_item();
        self.prepend_key(key);
        self
    }

    /// Puts the index of an array's element in front of the path.
    pub(super) fn under_index(mut self: Box<Self>, index: usize) -> Box<Self> {
        self.leave_item();
        self.path = format!("[{index}]{}", self.path);
        self
    }

    /// Notes that the value lies in the payload of a tag. That is the object which holds the tag, so the path stays.
    pub(super) fn under_tag(mut self: Box<Self>, tag: &str) -> Box<Self> {
        self.path_in_item.get_or_insert_with(|| self.path.clone());
        self.enclosing_tag.get_or_insert_with(|| short_label(tag));
        self
    }

    pub(super) fn with_help(mut self: Box<Self>, help: String) -> Box<Self> {
        self.own_help = Some(help);
        self
    }

    fn prepend_key(&mut self, key: &str) {
        self.path = format!(".{}{}", short_label(key), self.path);
    }

    /// Notes that the path so far lies inside an item of an array, a map or a constructor.
    fn leave_item(&mut self) {
        self.path_in_item.get_or_insert_with(|| self.path.clone());
        if self.field.is_none() {
            self.item_depth += 1;
        }
    }

    /// Returns the way to the value, as in `user.tags[2]`.
    pub fn path(&self) -> &str {
        self.path.strip_prefix('.').unwrap_or(&self.path)
    }

    /// Returns what the user can do about the mismatch, if anything is known.
    pub fn help(&self) -> Option<String> {
        if self.own_help.is_some() {
            return self.own_help.clone();
        }
        // A program cannot select an item as it does a field, so an example starts from the innermost item.
        let value = match &self.path_in_item {
            Some(path) => format!("item{path}"),
            None => format!("e{}", self.path),
        };
        let hint = match &self.kind {
            MismatchKind::UnknownTag { similar: Some(similar), pattern, .. } if pattern.ends_with('"') => {
                return Some(format!("the program has {similar}; the pattern for this tag is `{pattern}`"));
            }
            MismatchKind::UnknownTag { similar: Some(similar), .. } => return Some(format!("did you mean {similar}?")),
            MismatchKind::UnknownTag { similar: None, pattern, .. } => {
                return Some(format!("add an arm such as `| {pattern} _ -> ...`, or `| _ -> ...` for all other tags"));
            }
            MismatchKind::ExcludedTag { .. } => return None,
            MismatchKind::ForbiddenKey => {
                let field = label(self.field.as_deref()?);
                return Some(format!("to replace it, remove it first, as in `{{...e \\\\ {field}?, {field} = …}}`"));
            }
            // An `Option` allows for a missing key just as it does for `null`.
            MismatchKind::MissingKey { .. } => Hint::Null,
            MismatchKind::WrongValue { hint, .. } => (*hint)?,
        };
        let help = match hint {
            Hint::Inexact => format!("a Float cannot hold it exactly; to read it as an Int, write `({value} : Int)`"),
            Hint::TooManyDigits => {
                format!("neither a Float nor an Int can hold it exactly; to keep it, write `({value} : Json)`")
            }
            Hint::Fraction => format!("to read it as a Float, write `({value} : Float)`, and `2.0` for `2` beside it"),
            Hint::OutOfRange => "it is out of that type's range".into(),
            Hint::Null if self.field.is_some() && self.item_depth == 0 => {
                format!("to allow for that, read it as an `Option`: write `{value}?`, and any default after a `??`")
            }
            Hint::Null => format!("to allow for that, read it as an `Option`, as in `{value} ?? default`"),
            Hint::LoneSurrogate => "it holds half of a surrogate pair, which is no character".into(),
            Hint::Advice(advice) => advice.into(),
        };
        Some(help)
    }
}

/// Spells the start of a key or of a tag's label as a program would.
fn short_label(text: &str) -> String {
    label(&text[..text.floor_char_boundary(MAX_KEY_BYTES)]).into_owned()
}

impl fmt::Display for TypeMismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = self.path();
        let place = self.enclosing_tag.as_ref().map(|tag| format!(" in a `#{tag}`")).unwrap_or_default();
        let field = if path.is_empty() { String::new() } else { format!("field `{path}`{place}: ") };
        match &self.kind {
            MismatchKind::MissingKey { expected, .. } => {
                write!(f, "field `{path}` is missing{place}: expected {expected}")
            }
            MismatchKind::ForbiddenKey => write!(f, "field `{path}` must be absent{place}, since the program adds it"),
            MismatchKind::UnknownTag { expected, found, .. } => {
                write!(f, "{field}expected {expected}, found the unknown tag {found}")
            }
            MismatchKind::ExcludedTag { found } => write!(f, "{field}the program's type excludes the tag {found}"),
            MismatchKind::WrongValue { expected, found, .. } => write!(f, "{field}expected {expected}, found {found}"),
        }
    }
}

/// Why a value could not be written as JSON.
#[derive(Clone, Debug, PartialEq)]
pub enum WriteError {
    /// The value contains this NaN or infinity. The string is the label of the nearest field around it.
    NotFinite(f64, Option<String>),
    /// The value contains a function.
    Function,
    /// The text would be longer than the limit.
    TooLong,
}

impl fmt::Display for WriteError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotFinite(number, None) => write!(f, "{number:?} cannot be written: only finite numbers can"),
            Self::NotFinite(number, Some(field)) => {
                write!(f, "{number:?}, in field `{}`, cannot be written: only finite numbers can", label(field))
            }
            Self::Function => f.write_str("a function cannot be written"),
            Self::TooLong => f.write_str("out of memory"),
        }
    }
}
