//! What is owned and what is borrowed at one point of a function.
//!
//! The bindings form a forest. A variable that is read from an object is borrowed from that object, its *parent*, and
//! each root is either owned or borrowed for the whole call. A dead variable keeps its binding for as long as something
//! is borrowed from it.
//!
//! ```text
//! after these statements     the environment holds
//! xs = s[0]                  s           owned and dead, so its release is pending
//! n = s[1]                     xs        borrowed from slot 0 of s, and dead
//! rest = xs[1]                   rest    borrowed from slot 1 of xs, and live
//!                              n         a live number in slot 1 of s, which is yet to be loaded
//! ```
//!
//! This module records the state and emits no code.

use std::collections::BTreeMap;
use std::rc::Rc;

use rekind_ir::{Shape, Var};

use super::reuse::ReuseToken;
use crate::refcount::liveness::CellSizes;

/// What keeps the value of a variable alive.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reference {
    /// The variable has a reference of its own.
    Owned,
    /// The value outlives the whole call, being a borrowed parameter, a global or a part of either.
    BorrowedForWholeCall,
    /// The value is in this slot of `parent`, a heap block of known shape.
    BorrowedFromSlot { parent: Var, slot: u32 },
    /// The value is somewhere inside `parent`. It is under the record label with the number `label`, if that is known.
    BorrowedFromInside { parent: Var, label: Option<u32> },
}

impl Reference {
    fn parent(self) -> Option<Var> {
        match self {
            Self::BorrowedFromSlot { parent, .. } | Self::BorrowedFromInside { parent, .. } => Some(parent),
            Self::Owned | Self::BorrowedForWholeCall => None,
        }
    }
}

/// What the current path has shown about a value, beyond its representation.
#[derive(Clone)]
pub enum ValueInfo {
    Unknown,
    /// The value is a nullary constructor, and so has no count.
    Immediate,
    Pointer,
    /// The value points to a heap block of this shape.
    HeapBlock(Rc<Shape>),
    /// The value is an array with an element taken out, which must not be dropped. Only a path that fails never fills
    /// the hole, and it leaves the array to recovery.
    ArrayWithHole,
}

impl ValueInfo {
    /// Whether the value is known to be a heap block with a cell of one of these sizes.
    pub fn is_heap_block_of(&self, sizes: CellSizes) -> bool {
        matches!(self, Self::HeapBlock(shape) if sizes.contains_size_of(shape))
    }
}

/// The state of one variable.
#[derive(Clone)]
pub struct Binding {
    pub reference: Reference,
    /// Whether the output defines the variable on this path. Only one that is borrowed from a slot can be unloaded.
    pub is_loaded: bool,
    pub is_live: bool,
    pub info: ValueInfo,
    /// The variables that are borrowed from this one.
    pub children: Vec<Var>,
}

impl Binding {
    fn new(reference: Reference) -> Self {
        Self { reference, is_loaded: true, is_live: true, info: ValueInfo::Unknown, children: Vec::new() }
    }
}

/// The variables and reuse tokens that one path through a function has to account for.
#[derive(Clone, Default)]
pub struct Environment {
    /// Every live variable that may be counted, every number that is yet to be loaded, and the dead variables that are
    /// still needed. The order of the map is the order in which drops are emitted on entry to a block.
    bindings: BTreeMap<Var, Binding>,
    /// The variables that are owned and dead.
    pub pending_releases: Vec<Var>,
    pub tokens: Vec<ReuseToken>,
    /// The sizes that were last given to [`Self::retain_dead_heap_blocks_of`].
    retained_sizes: CellSizes,
}

impl Environment {
    /// Binds a live variable that the output has defined.
    pub fn bind(&mut self, var: Var, reference: Reference) {
        self.insert(var, Binding::new(reference));
    }

    /// Binds a live variable to a slot of `parent`, without loading it.
    pub fn bind_unloaded(&mut self, var: Var, parent: Var, slot: u32) {
        self.insert(var, Binding { is_loaded: false, ..Binding::new(Reference::BorrowedFromSlot { parent, slot }) });
    }

    fn insert(&mut self, var: Var, binding: Binding) {
        let parent = binding.reference.parent();
        self.bindings.insert(var, binding);
        if let Some(parent) = parent
            && let Some(parent_binding) = self.bindings.get_mut(&parent)
        {
            parent_binding.children.push(var);
        }
    }

    /// Forgets a variable whose reference has been given up, or whose parent is going away.
    pub fn remove(&mut self, var: Var) {
        self.bindings.remove(&var);
    }

    pub fn get(&self, var: Var) -> Option<&Binding> {
        self.bindings.get(&var)
    }

    pub fn get_mut(&mut self, var: Var) -> Option<&mut Binding> {
        self.bindings.get_mut(&var)
    }

    /// Returns the binding of a variable that must have one, such as a pending release or a child.
    pub fn binding(&self, var: Var) -> &Binding {
        self.get(var).expect("pending releases and children are bound")
    }

    /// Returns the variables that are bound, in increasing order.
    pub fn variables(&self) -> impl Iterator<Item = Var> {
        self.bindings.keys().copied()
    }

    pub fn reference(&self, var: Var) -> Option<Reference> {
        self.get(var).map(|binding| binding.reference)
    }

    pub fn is_owned(&self, var: Var) -> bool {
        self.reference(var) == Some(Reference::Owned)
    }

    /// Returns a copy of the list of variables that are borrowed from `var`.
    pub fn children(&self, var: Var) -> Vec<Var> {
        self.get(var).map_or(Vec::new(), |binding| binding.children.clone())
    }

    pub fn set_children(&mut self, var: Var, children: Vec<Var>) {
        if let Some(binding) = self.get_mut(var) {
            binding.children = children;
        }
    }

    /// Returns `var`, then the variable that it is borrowed from, and so on up to a root.
    pub fn self_and_ancestors(&self, var: Var) -> impl Iterator<Item = Var> {
        std::iter::successors(Some(var), |&var| self.reference(var)?.parent())
    }

    /// Records what the path has shown about a variable, unless its shape is known already.
    pub fn learn(&mut self, var: Var, info: ValueInfo) {
        if let Some(binding) = self.get_mut(var)
            && !matches!(binding.info, ValueInfo::HeapBlock(_))
        {
            binding.info = info;
        }
    }

    /// Records that a borrowed variable has been given a reference of its own, because its parent is going away.
    pub fn make_owned(&mut self, var: Var) {
        let Some(binding) = self.bindings.get_mut(&var) else { return };
        binding.reference = Reference::Owned;
        if !binding.is_live {
            self.pending_releases.push(var);
        }
    }

    /// Records that a variable has had its last use. If it is owned, its release is then pending.
    pub fn mark_dead(&mut self, var: Var) {
        let Some(binding) = self.bindings.get_mut(&var) else { return };
        if !binding.is_live {
            return;
        }
        binding.is_live = false;
        if binding.reference == Reference::Owned {
            self.pending_releases.push(var);
        } else {
            self.prune(var);
        }
    }

    /// From now on, keeps the binding of a borrowed heap block that dies if its cell has one of these sizes, so that it
    /// can yield a reuse token when its parent is released.
    ///
    /// The inserter passes its `future_allocations` at the start of each block and of each statement, and nowhere else.
    /// So after a statement these sizes still include that statement's allocation, and at a jump they are not emptied.
    /// That can only keep a binding that yields no token, since a release consults `future_allocations` itself.
    pub fn retain_dead_heap_blocks_of(&mut self, sizes: CellSizes) {
        self.retained_sizes = sizes;
    }

    /// Forgets a variable if nothing needs its binding, and then each ancestor that was needed only for it.
    fn prune(&mut self, mut var: Var) {
        while let Some(binding) = self.get(var)
            && !binding.is_live
            && binding.children.is_empty()
            && binding.reference != Reference::Owned
            && !self.may_yield_token(var, binding)
        {
            let parent = binding.reference.parent();
            self.remove(var);
            let Some(parent) = parent else { return };
            let Some(parent_binding) = self.get_mut(parent) else { return };
            parent_binding.children.retain(|&child| child != var);
            var = parent;
        }
    }

    /// Whether a borrowed variable is a heap block whose cell could be reused once the heap blocks around it are
    /// released.
    fn may_yield_token(&self, var: Var, binding: &Binding) -> bool {
        if !binding.info.is_heap_block_of(self.retained_sizes) {
            return false;
        }
        let mut outermost = var;
        while let Some(Reference::BorrowedFromSlot { parent, .. }) = self.reference(outermost) {
            outermost = parent;
        }
        self.is_owned(outermost)
    }

    /// Whether a variable can stay borrowed at a jump label where the sorted variables `live` are live. That needs an
    /// ancestor that is live there, or a root that is borrowed for the whole call.
    pub fn can_stay_borrowed(&self, var: Var, live: &[Var]) -> bool {
        self.self_and_ancestors(var).any(|ancestor| {
            let is_live_ancestor = ancestor != var && live.binary_search(&ancestor).is_ok();
            is_live_ancestor || self.reference(ancestor) == Some(Reference::BorrowedForWholeCall)
        })
    }

    /// Returns the environment at a jump label where the sorted variables `live` are live, whatever path leads there
    /// from here. A variable is owned at the jump label unless it can stay borrowed. Each that cannot must have been
    /// loaded.
    pub fn at_jump_label(&self, live: &[Var]) -> Self {
        let mut at_jump_label = Self { tokens: self.tokens.clone(), ..Self::default() };
        for &var in live {
            if self.bindings.contains_key(&var) {
                self.copy_with_ancestors(var, live, &mut at_jump_label);
            }
        }
        at_jump_label
    }

    /// Copies the binding of `var` to the environment at a jump label, along with the ancestors that it is borrowed
    /// from there.
    fn copy_with_ancestors(&self, var: Var, live: &[Var], at_jump_label: &mut Self) {
        let mut previous = None;
        for current in self.self_and_ancestors(var) {
            let was_copied = at_jump_label.bindings.contains_key(&current);
            let copy =
                at_jump_label.bindings.entry(current).or_insert_with(|| self.binding_at_jump_label(current, live));
            if let Some(child) = previous {
                copy.children.push(child);
            }
            if was_copied || copy.reference == Reference::Owned {
                return;
            }
            previous = Some(current);
        }
    }

    fn binding_at_jump_label(&self, var: Var, live: &[Var]) -> Binding {
        let binding = self.get(var).expect("the parent of a variable that stays borrowed is bound");
        Binding {
            reference: if self.can_stay_borrowed(var, live) { binding.reference } else { Reference::Owned },
            is_loaded: binding.is_loaded,
            is_live: live.binary_search(&var).is_ok(),
            info: binding.info.clone(),
            children: Vec::new(),
        }
    }
}
