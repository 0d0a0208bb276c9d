//! Interned names and labels.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::hash::BuildHasherDefault;
use std::ops::Index;

use lasso::{Key, Rodeo, Spur};
use rustc_hash::FxHasher;

/// A variable, constructor, type, module, label or string literal.
///
/// It has no `Ord`, so that the order of interning cannot pass for label order: see [`Names::compare`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Name(Spur);

impl Name {
    /// Names are numbered densely from 0, so a vector can serve as a table of them.
    pub fn index(self) -> usize {
        self.0.into_usize()
    }
}

/// The text of every [`Name`]: `&names[name]`.
#[derive(Clone, Debug)]
pub struct Names(Rodeo<Spur, BuildHasherDefault<FxHasher>>);

impl Default for Names {
    fn default() -> Names {
        Names(Rodeo::with_capacity_and_hasher(lasso::Capacity::for_strings(512), BuildHasherDefault::new()))
    }
}

impl Names {
    pub fn intern(&mut self, text: &str) -> Name {
        Name(self.0.get_or_intern(text))
    }

    pub fn get(&self, text: &str) -> Option<Name> {
        self.0.get(text).map(Name)
    }

    /// One more than the greatest [`Name::index`].
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Label order: the byte order of the UTF-8 text.
    pub fn compare(&self, left: Name, right: Name) -> Ordering {
        self[left].cmp(&self[right])
    }

    /// A label as source text: quoted only where it is no identifier.
    pub fn label(&self, name: Name) -> Cow<'_, str> {
        rekind_spelling::label(&self[name])
    }

    /// A name as a string literal.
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
