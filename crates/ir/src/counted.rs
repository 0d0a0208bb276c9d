//! The language that the engines run: first-order, with explicit reference counts and reuse.
//!
//! No statement changes a count as a side effect: every dup and drop is written out. A failure abandons the whole call
//! without cleaning up, so there are no paths for errors.
//!
//! Every variable has one definition, with one exception. A load may define its variable again, in a place where the
//! earlier definition is out of scope.

use std::rc::Rc;

use rekind_runtime::native::Native;
use rekind_runtime::{Image, Site};

use crate::{Atom, Call, Callee, FunctionId, GlobalId, RepAtom, Scalar, Shape, Statement, Var, Width};

pub type Function = crate::Function<Stmt>;
pub type Block = crate::Block<Stmt>;
pub type End = crate::End<Stmt>;

/// A whole program, ready for an engine.
#[derive(Debug)]
pub struct Program {
    /// The functions that the entries reach, and no others.
    pub functions: Vec<Function>,
    /// The function of each of the image's entries.
    pub entries: Vec<FunctionId>,
    pub image: Image,
}

impl Drop for Program {
    fn drop(&mut self) {
        for function in self.functions.drain(..) {
            function.body.dismantle();
        }
    }
}

/// A statement of the counted language.
#[derive(Clone, Debug)]
pub enum Stmt {
    Let(Var, Op),
    Call(Call),
    /// Writes a word to a slot. The slot's old value is not dropped.
    Store(Address, Atom),
    SetGlobal(GlobalId, Atom),
    /// Adds a reference to a value of the given representation. That may be more precise than the variable's own: a
    /// list is known to be a pointer where it is not empty.
    Dup(Var, RepAtom),
    /// Gives up a reference to a value of the given representation, and frees the object if it was the last.
    Drop(Var, RepAtom),
    Release(Release),
    /// Frees the cell of an unused reuse token, which has this many words. Nothing that its slots point to is dropped.
    Free(Var, usize),
    /// Rewrites the header of a unique array for elements of this representation.
    Retag(Var, RepAtom),
    /// Stores in the context the site at which the user's code calls the library. A failure in the library is then
    /// reported at that site.
    SetCaller(Site),
    /// Takes one from the context's fuel, and fails if that goes below zero.
    ConsumeFuel(Site),
    /// Fails as a stack overflow if the integer exceeds the context's `max_depth`. This bounds a recursion under a
    /// constructor that has become a loop.
    CheckDepth(Var, Site),
}

/// An operation with one result.
#[derive(Clone, Debug)]
pub enum Op {
    Scalar(Scalar),
    /// Reads a slot. The result is borrowed from the object.
    Load(Address),
    /// Reads a global. The result is borrowed from the context.
    Global(GlobalId),
    /// Reads the tag of a heap block.
    Tag(Var),
    /// Gives the code of a uniform function, as a closure holds it. The code stays valid while its engine lives, also
    /// for other programs that run in the same context.
    Code(FunctionId),
    /// Gives an address whose slot 0 is a word of the function's stack frame.
    Scratch,
    Make(Make),
    /// Consumes a heap block or an array. It gives the object itself if that is unique, and otherwise a copy.
    Unshare(Var, Site),
    /// Calls a function of the runtime. Unless its effect is `None`, the engine then tests whether it failed.
    Native(&'static Native, Vec<Atom>, Site),
}

/// The slot numbered `index + offset` of the object that `base` points to. A missing index counts as 0.
#[derive(Clone, Copy, Debug)]
pub struct Address {
    pub base: Var,
    pub index: Option<Var>,
    pub offset: i32,
    /// The size of what is addressed. Any but a word needs an index.
    pub width: Width,
}

/// Builds a heap block with a count of one. The evidence of each dynamic slot says whether that slot is counted.
#[derive(Clone, Debug)]
pub struct Make {
    pub shape: Rc<Shape>,
    /// The value of each slot. It is `None` where the reused cell holds the right value already.
    pub slots: Vec<Option<Atom>>,
    /// A reuse token: a cell of the right size to build in, so that none is allocated.
    pub token: Option<Var>,
    /// Whether the reused cell has the header and the pointer bitmap of `shape` already.
    pub same_shape: bool,
    /// The heap block that this one is an update of: it has the same shape, and some but not all of its slots keep
    /// their values. It may be dead, and is no operand. Only the profiler uses it.
    pub original: Option<Var>,
    pub site: Site,
}

/// Gives up a reference to a heap block in exchange for references to some of its slots. This is Perceus's specialised
/// drop, fused with the dups of the fields that are still needed.
///
/// - If the heap block is unique, the `kept` slots change owner for free, and its other counted slots are dropped. Its
///   cell becomes the reuse token, or is freed if none is wanted.
/// - If it is shared, the `kept` slots are dupped and its count goes down by one. The reuse token is then a new cell
///   with a count of one, and with the same header, pointer bitmap and `copied` slots.
#[derive(Clone, Debug)]
pub struct Release {
    pub object: Var,
    pub shape: Rc<Shape>,
    /// The slots whose values are owned afterwards. Only slots that may be counted are listed.
    pub kept: SlotSet,
    /// The variable that is bound to the reuse token, if one is wanted.
    pub token: Option<Var>,
    /// The slots that the reuse token must still hold, because the [`Make`] that uses it does not store them.
    pub copied: SlotSet,
    pub site: Site,
}

/// A set of slots, in which bit `i` stands for slot `i`.
pub type SlotSet = u128;

/// A heap block with more slots than this is never released or reused, only dropped.
pub const MAX_STATIC_SLOTS: usize = SlotSet::BITS as usize;

impl Statement for Stmt {
    fn as_call(&self) -> Option<&Call> {
        match self {
            Self::Call(call) => Some(call),
            _ => None,
        }
    }

    fn for_each_use(&self, visit: &mut dyn FnMut(Var)) {
        match self {
            Self::Let(_, op) => op.for_each_use(visit),
            Self::Call(call) => {
                if let Callee::Closure(closure) = call.callee {
                    closure.visit_var(visit);
                }
                for argument in &call.arguments {
                    argument.visit_var(visit);
                }
            }
            Self::Store(address, value) => {
                address.for_each_use(visit);
                value.visit_var(visit);
            }
            Self::SetGlobal(_, value) => value.visit_var(visit),
            Self::Dup(var, rep) | Self::Drop(var, rep) | Self::Retag(var, rep) => {
                visit(*var);
                rep.evidence().visit_var(visit);
            }
            Self::Release(release) => {
                for_each_evidence(&release.shape, visit);
                visit(release.object);
            }
            Self::Free(var, _) | Self::CheckDepth(var, _) => visit(*var),
            Self::SetCaller(_) | Self::ConsumeFuel(_) => {}
        }
    }

    fn definitions(&self) -> &[Var] {
        match self {
            Self::Let(var, _) => std::slice::from_ref(var),
            Self::Call(call) => &call.results,
            Self::Release(release) => release.token.as_slice(),
            _ => &[],
        }
    }
}

impl Op {
    fn for_each_use(&self, visit: &mut dyn FnMut(Var)) {
        match self {
            Self::Scalar(scalar) => scalar.for_each_atom(|atom| atom.visit_var(visit)),
            Self::Load(address) => address.for_each_use(visit),
            Self::Tag(var) | Self::Unshare(var, _) => visit(*var),
            Self::Make(make) => {
                for value in make.slots.iter().flatten() {
                    value.visit_var(visit);
                }
                if let Some(token) = make.token {
                    visit(token);
                }
                for_each_evidence(&make.shape, visit);
            }
            Self::Native(_, arguments, _) => {
                for argument in arguments {
                    argument.visit_var(visit);
                }
            }
            Self::Global(_) | Self::Code(_) | Self::Scratch => {}
        }
    }
}

impl Address {
    fn for_each_use(&self, visit: &mut dyn FnMut(Var)) {
        visit(self.base);
        if let Some(index) = self.index {
            visit(index);
        }
    }
}

/// Visits the variables that hold the representations of a shape's dynamic slots.
fn for_each_evidence(shape: &Shape, visit: &mut dyn FnMut(Var)) {
    for slot in &shape.slots {
        slot.evidence().visit_var(visit);
    }
}
