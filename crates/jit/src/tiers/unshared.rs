//! A copy of a program that may move between threads.
//!
//! The IR shares names and shapes by `Rc`, also with the earlier passes, which may outlive the call of the JIT. A copy
//! that has its own names and shapes holds every reference to them, so it can move to another thread as a whole.

use std::rc::Rc;

use rekind_ir::Shape;
use rekind_ir::counted::{Function, Op, Program, Stmt};
use rustc_hash::FxHashSet;

/// A program that shares no `Rc` with anything outside it.
pub struct UnsharedProgram {
    program: Program,
    /// The shapes that its functions use.
    shapes: FxHashSet<Rc<Shape>>,
}

// SAFETY: `add` replaces every `Rc`, and the callers of `get` let no clone of one outlive their borrow.
unsafe impl Send for UnsharedProgram {}

impl UnsharedProgram {
    /// Starts the copy of a program, with none of its functions.
    pub fn without_functions(original: &Program) -> Self {
        let functions = Vec::with_capacity(original.functions.len());
        let program = Program { functions, entries: original.entries.clone(), image: original.image.clone() };
        Self { program, shapes: FxHashSet::default() }
    }

    /// Adds a copy of the program's next function.
    pub fn add(&mut self, function: &Function) {
        let mut copy = function.clone();
        unshare_function(&mut copy, &mut self.shapes);
        self.program.functions.push(copy);
    }

    /// Returns the program.
    ///
    /// # Safety
    /// Whatever is cloned from the program is dropped before the borrow ends.
    pub unsafe fn get(&self) -> &Program {
        &self.program
    }
}

/// Replaces every `Rc` in a function. The match has no wildcard, so that a new statement cannot be overlooked.
fn unshare_function(function: &mut Function, shapes: &mut FxHashSet<Rc<Shape>>) {
    function.name = Rc::from(&*function.name);
    for variable in &mut function.variables {
        variable.name = None;
    }
    function.body.for_each_block_mut(|block| {
        for statement in &mut block.statements {
            match statement {
                Stmt::Let(_, Op::Make(make)) => unshare_shape(&mut make.shape, shapes),
                Stmt::Release(release) => unshare_shape(&mut release.shape, shapes),
                Stmt::Let(_, Op::Scalar(_) | Op::Load(_) | Op::Global(_) | Op::Tag(_) | Op::Code(_))
                | Stmt::Let(_, Op::Scratch | Op::Unshare(..) | Op::Native(..))
                | Stmt::Call(_)
                | Stmt::Store(..)
                | Stmt::SetGlobal(..)
                | Stmt::Dup(..)
                | Stmt::Drop(..)
                | Stmt::Free(..)
                | Stmt::Retag(..)
                | Stmt::SetCaller(_)
                | Stmt::ConsumeFuel(_)
                | Stmt::CheckDepth(..) => {}
            }
        }
    });
}

/// Replaces a shape by an equal one from `shapes`, which gets a copy of it if it has none.
fn unshare_shape(shape: &mut Rc<Shape>, shapes: &mut FxHashSet<Rc<Shape>>) {
    if let Some(copy) = shapes.get(&**shape) {
        *shape = copy.clone();
    } else {
        *shape = Rc::new(Shape::clone(shape));
        shapes.insert(shape.clone());
    }
}
