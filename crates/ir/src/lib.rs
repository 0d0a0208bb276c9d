//! The two first-order languages of the compiler, their printer and their verifier.
//!
//! [`pure`] is what specialisation produces and the optimiser rewrites. [`counted`] is the same program with its memory
//! management spelled out, and is what the engines run. They differ only in their statements. Operands, arithmetic,
//! calls and control flow are common to both, and are exported from the root of this crate.
//!
//! A function's body is a tree of [`Block`]s in A-normal form. Control merges only at a [`Join`] or a [`Loop`], whose
//! parameters take the place of phi nodes. So a definition dominates exactly the code that is in its lexical scope.
//!
//! ```text
//! let f x = (if x < 0.0 then 1.0 else x) * 2.0
//!
//! fun f(x):
//!   %1 = x <. 0.0
//!   until L1:                  a join; the indented lines are its scope
//!     unless %1:               a switch with one case and a default
//!       jump L1(x)
//!     else:
//!       jump L1(1.0)
//!   L1(%2):                    the join's parameter and its body
//!   %3 = %2 *. 2.0
//!   return %3
//! ```
//!
//! [`instrument`] makes a counted program record a profile.
//!
//! Evidence is ordinary integers here. This crate must not know syntax, inference or any engine. It is internal to
//! Rekind and has no stable API.

#![forbid(unsafe_code)]

mod atom;
mod block;
pub mod builder;
mod call;
pub mod counted;
mod function;
mod id;
pub mod instrument;
mod print;
pub mod pure;
mod scalar;
mod shape;
pub mod verify;

pub use self::atom::{Atom, RepAtom};
pub use self::block::{Block, Case, End, Join, Loop, Statement, Switch};
pub use self::call::{Call, Callee, Convention, Ownership};
pub use self::function::{Function, Variable};
pub use self::id::{FunctionId, GlobalId, JumpLabel, Var};
pub use self::scalar::{Binary, CheckedOp, Comparison, Scalar, Unary};
pub use self::shape::{Family, Shape, Width};

/// Runs one step of a recursion over blocks or terms, on a new stack if the current one is running out.
pub fn ensure_stack<T>(step: impl FnOnce() -> T) -> T {
    const MIN_FREE_BYTES: usize = 256 << 10;
    const NEW_STACK_BYTES: usize = 32 << 20;
    stacker::maybe_grow(MIN_FREE_BYTES, NEW_STACK_BYTES, step)
}
