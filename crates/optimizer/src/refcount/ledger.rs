//! Who owns what, at one point of a function.
//!
//! A slot that is read is *borrowed* from its block and not even loaded until it is used. A dead
//! block *lingers* while its slots are only looked at. It is released when something is consumed,
//! and its live slots then become owned at no cost if it was unique. So a dup and a drop that
//! would cancel are never written.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::liveness::Sizes;
use rekind_ir::{Shape, Var};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Owned,
    /// A borrowed parameter or a global.
    Forever,
    /// This slot of that block.
    Field(Var, u32),
    /// Somewhere in that object; under this label, if one is known.
    Inside(Var, Option<u32>),
}

impl Source {
    pub fn parent(self) -> Option<Var> {
        match self {
            Self::Field(parent, _) | Self::Inside(parent, _) => Some(parent),
            Self::Owned | Self::Forever => None,
        }
    }
}

#[derive(Clone, Default)]
pub enum Known {
    #[default]
    Nothing,
    Immediate,
    Pointer,
    Shape(Rc<Shape>),
    /// An array with an element taken out. Only a path that fails never fills the hole, and it leaves the array to recovery.
    Hollow,
}

#[derive(Clone)]
pub struct Entry {
    pub source: Source,
    pub is_loaded: bool,
    /// A dead entry stays while it has children, or lingers.
    pub is_live: bool,
    pub known: Known,
    /// What is borrowed from it.
    pub children: Vec<Var>,
}

/// The cell of a released block, kept for a construction.
#[derive(Clone)]
pub struct Token {
    pub var: Var,
    pub block: Var,
    pub shape: Rc<Shape>,
    pub loop_depth: u32,
}

/// Holds every live variable that may be counted, and every number that is yet to be loaded.
#[derive(Clone, Default)]
pub struct Ledger {
    pub entries: BTreeMap<Var, Entry>,
    /// The entries that are owned and dead.
    pub lingering: Vec<Var>,
    pub tokens: Vec<Token>,
    /// The sizes of cell that may yet be built.
    pub built: Sizes,
}

impl Ledger {
    pub fn add(&mut self, var: Var, source: Source, is_loaded: bool) {
        self.entries
            .insert(var, Entry { source, is_loaded, is_live: true, known: Known::Nothing, children: Vec::new() });
        if let Some(parent) = source.parent().and_then(|parent| self.entries.get_mut(&parent)) {
            parent.children.push(var);
        }
    }

    pub fn is_owned(&self, var: Var) -> bool {
        self.entries.get(&var).is_some_and(|entry| entry.source == Source::Owned)
    }

    pub fn learn(&mut self, var: Var, known: Known) {
        if let Some(entry) = self.entries.get_mut(&var)
            && !matches!(entry.known, Known::Shape(_))
        {
            entry.known = known;
        }
    }

    /// The variable has had its last use.
    pub fn kill(&mut self, var: Var) {
        let Some(entry) = self.entries.get_mut(&var).filter(|entry| entry.is_live) else { return };
        entry.is_live = false;
        if entry.source == Source::Owned { self.lingering.push(var) } else { self.prune(var) }
    }

    /// Forgets a borrowed entry that is dead and lends nothing, and so on upwards.
    fn prune(&mut self, mut var: Var) {
        while let Some(entry) = self.entries.get(&var)
            && !entry.is_live
            && entry.children.is_empty()
            && entry.source != Source::Owned
            && !self.may_give_cell(var)
        {
            let parent = entry.source.parent();
            self.entries.remove(&var);
            let Some((parent, entry)) = parent.and_then(|parent| Some((parent, self.entries.get_mut(&parent)?))) else {
                return;
            };
            entry.children.retain(|&child| child != var);
            var = parent;
        }
    }

    /// Whether a dead slot is a block whose cell can be reused once the blocks around it are released.
    fn may_give_cell(&self, var: Var) -> bool {
        let source = |holder: Var| self.entries.get(&holder).map(|entry| entry.source);
        matches!(&self.entries[&var].known, Known::Shape(shape) if self.built.contains(shape.words()))
            && self.lineage(var).map(source).find(|source| !matches!(source, Some(Source::Field(..))))
                == Some(Some(Source::Owned))
    }

    /// Makes a child of a block that is going away an owner.
    pub fn make_owner(&mut self, var: Var) {
        if let Some(entry) = self.entries.get_mut(&var) {
            entry.source = Source::Owned;
            self.lingering.extend((!entry.is_live).then_some(var));
        }
    }

    /// `var` and all that it is borrowed from, nearest first.
    pub fn lineage(&self, var: Var) -> impl Iterator<Item = Var> {
        std::iter::successors(Some(var), |var| self.entries.get(var)?.source.parent())
    }

    /// Whether a borrowed variable can stay so at a place where only those that `is_live` names are.
    pub fn stays_borrowed(&self, var: Var, is_live: impl Fn(Var) -> bool) -> bool {
        let is_forever = |var: Var| self.entries.get(&var).is_some_and(|entry| entry.source == Source::Forever);
        self.lineage(var).any(|holder| holder != var && is_live(holder) || is_forever(holder))
    }

    /// The ledger at a label, whatever the path from here: a variable is owned unless it can stay borrowed.
    /// What cannot has been loaded.
    pub fn at_label(&self, live: &[Var]) -> Self {
        let is_live = |var: Var| live.binary_search(&var).is_ok();
        let mut later = Self { tokens: self.tokens.clone(), ..Self::default() };
        for &var in live.iter().filter(|var| self.entries.contains_key(var)) {
            let mut child = None;
            for holder in self.lineage(var) {
                let is_known = later.entries.contains_key(&holder);
                let entry = later.entries.entry(holder).or_insert_with(|| {
                    let entry = &self.entries[&holder];
                    let source = if self.stays_borrowed(holder, is_live) { entry.source } else { Source::Owned };
                    Entry {
                        source,
                        is_live: is_live(holder),
                        children: Vec::new(),
                        known: entry.known.clone(),
                        ..*entry
                    }
                });
                entry.children.extend(child.replace(holder));
                if is_known || entry.source == Source::Owned {
                    break;
                }
            }
        }
        later
    }
}
