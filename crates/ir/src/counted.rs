//! The language that the engines run: first-order, with explicit reference counts and reuse.
//!
//! An operation does just what it says; every dup and drop is a statement. A failure abandons the
//! whole call, without cleaning up. A load may define its variable again where an earlier
//! definition is out of scope; every other variable has one definition.

use std::rc::Rc;

use rekind_runtime::native::Native;
use rekind_runtime::{Image, Site};

use crate::{Atom, Call, Callee, FunctionId, GlobalId, RepAtom, Scalar, Shape, Statement, Var};

pub type Function = crate::Function<Stmt>;
pub type Block = crate::Block<Stmt>;
pub type End = crate::End<Stmt>;

#[derive(Debug)]
pub struct Program {
    /// Only what the entries reach.
    pub functions: Vec<Function>,
    /// The function of each of the image's entries.
    pub entries: Vec<FunctionId>,
    pub image: Image,
}

impl Drop for Program {
    fn drop(&mut self) {
        self.functions.drain(..).for_each(|function| function.body.dismantle());
    }
}

#[derive(Clone, Debug)]
pub enum Stmt {
    Let(Var, Op),
    Call(Call),
    Store(Address, Atom),
    SetGlobal(GlobalId, Atom),
    /// Counts as the representation says, which may be sharper than the variable's own.
    Dup(Var, RepAtom),
    Drop(Var, RepAtom),
    Release(Release),
    /// Frees a token's cell of so many words, and nothing that it points to.
    Free(Var, usize),
    /// Rewrites the header of a unique array for elements of this representation.
    Retag(Var, RepAtom),
    /// Sets the context's `caller`.
    Enter(Site),
    /// Takes one from the context's fuel, and fails if that goes below zero.
    Burn(Site),
    /// Fails as a stack overflow if the integer exceeds the context's `max_depth`. It bounds a
    /// recursion under a constructor that has become a loop.
    CheckDepth(Var, Site),
}

#[derive(Clone, Debug)]
pub enum Op {
    Scalar(Scalar),
    Load(Address),
    Global(GlobalId),
    /// The tag of a block.
    Tag(Var),
    /// The code of a uniform function, as a closure's first slot holds it. It stays valid while
    /// the engine lives, also for other programs that run in the same context.
    Code(FunctionId),
    /// An address whose slot 0 is a word of this call's frame.
    Scratch,
    Make(Make),
    /// Consumes a block or an array, and gives it if it is unique, else `Heap::copy_shared` of it.
    Unshare(Var, Site),
    /// Unless its effect is none, the engine then tests the context's `failed`.
    Native(&'static Native, Vec<Atom>, Site),
}

/// Slot `index + offset` of the object that `base` points to. With no variable, `index` is 0.
#[derive(Clone, Copy, Debug)]
pub struct Address {
    pub base: Var,
    pub index: Option<Var>,
    pub offset: i32,
}

/// Builds a block with a count of one. Dynamic slots are marked as their evidence says.
#[derive(Clone, Debug)]
pub struct Make {
    pub shape: Rc<Shape>,
    /// `None` where the token's slot holds the value already.
    pub slots: Vec<Option<Atom>>,
    /// A cell of the right size to build in, in place of a new one.
    pub token: Option<Var>,
    /// Whether the token's header and marks are those of `shape` already.
    pub same_shape: bool,
    pub site: Site,
}

/// Gives up a reference to a block in exchange for references to its `kept` slots.
///
/// If the block is unique, its other counted slots are dropped, and its cell becomes the token or
/// is freed. Otherwise the kept slots are dupped and its count goes down by one, and the token is
/// a new cell with a count of one and the same header, marks and `copied` slots.
#[derive(Clone, Debug)]
pub struct Release {
    pub block: Var,
    pub shape: Rc<Shape>,
    /// Only slots that may be counted.
    pub kept: SlotSet,
    pub token: Option<Var>,
    pub copied: SlotSet,
    pub site: Site,
}

/// Bit `i` stands for slot `i`. A wider block is never released or reused, only dropped.
pub type SlotSet = u128;
pub const MAX_STATIC_SLOTS: usize = SlotSet::BITS as usize;

impl Statement for Stmt {
    fn as_call(&self) -> Option<&Call> {
        match self {
            Self::Call(call) => Some(call),
            _ => None,
        }
    }

    fn for_each_use(&self, visit: &mut dyn FnMut(Var)) {
        let mut atom = |atom: Atom| atom.var().into_iter().for_each(&mut *visit);
        let address = |address: &Address| [Some(address.base), address.index].into_iter().flatten().map(Atom::Var);
        match self {
            Self::Let(_, Op::Scalar(scalar)) => scalar.for_each_atom(atom),
            Self::Let(_, Op::Load(from)) => address(from).for_each(atom),
            Self::Let(_, Op::Tag(var) | Op::Unshare(var, _)) | Self::Free(var, _) | Self::CheckDepth(var, _) => {
                atom((*var).into());
            }
            Self::Let(_, Op::Make(make)) => {
                let evidence = make.shape.slots.iter().map(|slot| slot.evidence());
                make.slots.iter().flatten().copied().chain(make.token.map(Atom::Var)).chain(evidence).for_each(atom);
            }
            Self::Let(_, Op::Native(_, arguments, _)) => arguments.iter().copied().for_each(atom),
            Self::Call(call) => {
                if let Callee::Closure(closure) = call.callee {
                    atom(closure);
                }
                call.arguments.iter().copied().for_each(atom);
            }
            Self::Store(to, value) => address(to).chain([*value]).for_each(atom),
            Self::SetGlobal(_, value) => atom(*value),
            Self::Dup(var, rep) | Self::Drop(var, rep) | Self::Retag(var, rep) => {
                [(*var).into(), rep.evidence()].into_iter().for_each(atom);
            }
            Self::Release(release) => {
                release.shape.slots.iter().map(|slot| slot.evidence()).chain([release.block.into()]).for_each(atom);
            }
            Self::Let(_, Op::Global(_) | Op::Code(_) | Op::Scratch) | Self::Enter(_) | Self::Burn(_) => {}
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
