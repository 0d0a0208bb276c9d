//! Interned names and labels.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::hash::BuildHasherDefault;
use std::ops::Index;

use lasso::{Capacity, Key, Rodeo, Spur};
use rustc_hash::FxHasher;

/// How many names the interner has room for before it first grows.
const INITIAL_CAPACITY: usize = 512;

/// The interned text of a variable, constructor, type, module, label or string literal.
///
/// It has no `Ord`, so that the order of interning cannot be mistaken for label order: see [`Names::compare`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Name(Spur);

impl Name {
    /// Returns the name's number. Names are numbered densely from 0, so a vector can serve as a table of them.
    pub fn index(self) -> usize {
        self.0.into_usize()
    }
}

/// The interner, which holds the text of every [`Name`]. `&names[name]` is that text.
#[derive(Clone, Debug)]
pub struct Names(Rodeo<Spur, BuildHasherDefault<FxHasher>>);

impl Default for Names {
    fn default() -> Names {
        Names(Rodeo::with_capacity_and_hasher(Capacity::for_strings(INITIAL_CAPACITY), BuildHasherDefault::new()))
    }
}

impl Names {
    pub fn intern(&mut self, text: &str) -> Name {
        Name(self.0.get_or_intern(text))
    }

    /// Returns the name for `text` if that has been interned.
    pub fn get(&self, text: &str) -> Option<Name> {
        self.0.get(text).map(Name)
    }

    /// Returns the number of names, which is one more than the greatest [`Name::index`].
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Compares two names in label order, which is the byte order of their UTF-8 text.
    pub fn compare(&self, left: Name, right: Name) -> Ordering {
        self[left].cmp(&self[right])
    }

    /// Writes a label as source text. It is quoted only if it is not an identifier.
    pub fn label(&self, name: Name) -> Cow<'_, str> {
        rekind_spelling::label(&self[name])
    }

    /// Writes a name as a string literal.
    pub fn quoted(&self, name: Name) -> String {
        rekind_spelling::quoted(&self[name])
    }
}

impl Index<Name> for Names {
    type Output = str;

    fn index(&self, name: Name) -> &str {
        self.0.resolve(&name.0)
    }
}
