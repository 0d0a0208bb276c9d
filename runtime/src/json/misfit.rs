//! Why input could not be read at a type.

use std::fmt;

use super::scan::Malformed;
use crate::failure::{Fault, Site};

#[derive(Debug)]
pub enum ReadError {
    Malformed(Malformed),
    Misfit(Box<Misfit>),
    /// A limit was reached.
    Fault(Fault),
}

impl ReadError {
    /// One line that says what is wrong with `text`.
    pub fn describe_in(&self, text: &str) -> String {
        match self {
            Self::Malformed(malformed) => format!("malformed JSON: {}", malformed.describe_in(text)),
            Self::Misfit(misfit) => misfit.to_string(),
            Self::Fault(fault) => fault.to_string(),
        }
    }
}

impl From<Fault> for ReadError {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

/// Well-formed input that does not fit the type.
#[derive(Debug)]
pub struct Misfit {
    /// The offset of the value that is wrong, or of the object that lacks a key.
    pub at: usize,
    /// As in `.user.tags[2]`, or empty for the whole value.
    path: String,
    pub mismatch: Mismatch,
    /// The innermost place in the program that asked for a field on the path.
    pub site: Option<Site>,
}

#[derive(Debug)]
pub enum Mismatch {
    Missing {
        key: String,
        expected: String,
    },
    /// A field that the program adds is there already.
    Unwanted,
    Wrong {
        expected: String,
        found: String,
        hint: Option<Hint>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hint {
    /// An integer that no `Float` equals.
    Inexact,
    Fraction,
    Range,
    Null,
    /// A cell that is a number, or another number, under a stated decimal mark.
    DecimalMark,
    Surrogate,
}

impl Misfit {
    pub(super) fn new(at: usize, mismatch: Mismatch) -> Box<Self> {
        Box::new(Self { at, path: String::new(), mismatch, site: None })
    }

    pub(super) fn under_key(mut self: Box<Self>, key: &str, site: Option<Site>) -> Box<Self> {
        self.path = format!(".{}{}", rekind_spelling::label(&key[..key.floor_char_boundary(100)]), self.path);
        self.site = self.site.or(site);
        self
    }

    pub(super) fn under_index(mut self: Box<Self>, index: usize) -> Box<Self> {
        self.path = format!("[{index}]{}", self.path);
        self
    }

    /// As in `user.tags[2]`.
    pub fn path(&self) -> &str {
        self.path.strip_prefix('.').unwrap_or(&self.path)
    }

    /// What the user can do about it.
    pub fn help(&self) -> Option<String> {
        // An element has no name in the program, so an example starts from it.
        let path = self.path.rsplit(']').next().unwrap_or_default();
        Some(match self.mismatch {
            Mismatch::Missing { .. } => {
                format!("to allow for that, read it as an `Option`, as in `e{path} ?? default`")
            }
            Mismatch::Unwanted => "to replace a field, use `with` and `:=`".into(),
            Mismatch::Wrong { hint, .. } => match hint? {
                Hint::Inexact => {
                    format!("a Float cannot hold it exactly; to read it as an Int, write `(e{path} : Int)`")
                }
                Hint::Fraction => {
                    format!("to read it as a Float, write `(e{path} : Float)`, and `2.0` for `2` beside it")
                }
                Hint::Range => "it is out of that type's range".into(),
                Hint::Null => format!("to allow for that, read it as an `Option`, as in `e{path} ?? default`"),
                Hint::DecimalMark => {
                    "say how the file writes numbers, with `--decimal comma` or `--decimal point`".into()
                }
                Hint::Surrogate => "it holds half of a surrogate pair, which is no character".into(),
            },
        })
    }
}

impl fmt::Display for Misfit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = self.path();
        match &self.mismatch {
            Mismatch::Missing { expected, .. } => write!(f, "field `{path}` is missing: expected {expected}"),
            Mismatch::Unwanted => write!(f, "field `{path}` must be absent, since the program adds it"),
            Mismatch::Wrong { expected, found, .. } if path.is_empty() => {
                write!(f, "expected {expected}, found {found}")
            }
            Mismatch::Wrong { expected, found, .. } => write!(f, "field `{path}`: expected {expected}, found {found}"),
        }
    }
}
