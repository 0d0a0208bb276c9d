//! The language that the optimiser works on: first-order, in A-normal form, and without reference counts.
//!
//! Values are immutable here. An operation such as [`Op::Modify`] gives a new record, and whether that reuses the old
//! one's cell is decided later, by reference counting. The exceptions are the operations on *holes*. A hole is a slot
//! of a unique object that holds no value for the moment, because the value has been moved out or is still being
//! computed.

use std::rc::Rc;

use rekind_runtime::native::{Effect, Native};
use rekind_runtime::{Image, Site};

use crate::{Atom, Call, Callee, Convention, FunctionId, GlobalId, RepAtom, Scalar, Shape, Statement, Var, Width};

pub type Function = crate::Function<Stmt>;
pub type Block = crate::Block<Stmt>;
pub type End = crate::End<Stmt>;
pub type Join = crate::Join<Stmt>;
pub type Loop = crate::Loop<Stmt>;
pub type Switch = crate::Switch<Stmt>;

/// A whole program, with the parts of the library that it uses.
#[derive(Debug)]
pub struct Program {
    pub functions: Vec<Function>,
    /// The function of each of the image's entries. The first one evaluates the top-level definitions.
    pub entries: Vec<FunctionId>,
    pub image: Image,
}

impl Program {
    pub fn add(&mut self, function: Function) -> FunctionId {
        let id = FunctionId(self.functions.len() as u32);
        self.functions.push(function);
        id
    }
}

/// A statement of the pure language.
#[derive(Clone, Debug)]
pub enum Stmt {
    /// Binds the result of an operation. One that runs only for its effect binds a variable that is never read.
    Let(Var, Op),
    Call(Call),
}

/// An operation with one result. Its [`Site`], if it has one, is where a failure or an exceeded limit is reported.
#[derive(Clone, Debug)]
pub enum Op {
    /// Gives the operand itself. A rewriting pass may leave copies, and the simplifier removes them.
    Copy(Atom),
    Scalar(Scalar),
    /// Builds a heap block with these values in its slots.
    Make(Rc<Shape>, Vec<Atom>, Site),
    /// Reads a slot of a heap block whose shape is known and has at most
    /// [`MAX_STATIC_SLOTS`](crate::counted::MAX_STATIC_SLOTS) slots.
    Field(Atom, Rc<Shape>, u32),
    /// Applies a function to its first arguments. Closure conversion turns this into [`Op::Code`] and [`Op::Make`].
    Closure(FunctionId, Vec<Atom>, Site),
    /// Gives the address of a function's code. Reference counting makes a version of the function for each convention.
    Code(FunctionId, Convention),
    /// Gives the number of arguments that a closure is sure to take before it does any work.
    Arity(Atom),
    Global(GlobalId),
    SetGlobal(GlobalId, Atom),
    /// Calls a function of the runtime.
    Native(&'static Native, Vec<Atom>, Site),

    /// Reads a slot of a record whose shape is unknown, or an element of an array.
    Select(Place),
    /// Reads a slot as [`Op::Select`] does, where that slot is never read again. So if the record is unique, the value
    /// can be moved out of it.
    MoveField(Place),
    /// Gives a record of unknown shape with another value, of the given representation, in one slot.
    Modify(Place, Atom, RepAtom, Site),
    /// Gives a record of unknown shape with one more slot, which holds a value of the given representation.
    Insert(Place, Atom, RepAtom, Site),
    /// Gives a record of unknown shape without one of its slots.
    Delete(Place, Site),

    /// Gives the length of an array.
    Length(Atom),
    /// Gives the array itself if it is unique, and otherwise a copy.
    Unshare(Atom, Site),
    /// Moves a value out of a unique array or a scratch word, and leaves a hole.
    Take(Place),
    /// Fills a hole with a value, and gives the place's base.
    Put(Place, Atom),
    /// Gives a unique array whose elements have all been replaced by values of this representation.
    Retag(Atom, RepAtom),
    /// Gives an address whose slot 0 is a hole in the function's stack frame.
    Scratch,
    /// Gives an address whose slot 0 is this slot of a heap block, so that the slot can be filled later.
    Interior(Atom, u32),
    /// Fails as a stack overflow if the integer exceeds the limit on depth. This bounds a recursion under a
    /// constructor that has become a loop.
    CheckDepth(Atom, Site),
}

/// The slot numbered `index + offset` of the object that `base` points to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub base: Atom,
    pub index: Atom,
    pub offset: i32,
    /// A number that stands for the field's label, if the slot is a record's field. Places with different labels are
    /// different slots, even where their indices are unknown.
    pub label: Option<u32>,
    /// Whether the slot is an element of an array, and so exists only if its index is below the length.
    pub is_element: bool,
    pub width: Width,
}

impl Place {
    /// Makes the place of a slot whose number is known.
    pub fn fixed(base: Atom, slot: usize) -> Self {
        Self { base, index: Atom::Int(0), offset: slot as i32, label: None, is_element: false, width: Width::Word }
    }
}

/// Applies `$visit` to each operand of an operation, by shared or by mutable reference as `$op` is. A [`Scalar`] has
/// its own visitors, so the caller says what to do with one.
macro_rules! operands {
    ($op:expr, $visit:expr, $scalar:ident => $on_scalar:expr) => {
        match $op {
            Op::Scalar($scalar) => $on_scalar,
            Op::Copy(atom)
            | Op::Field(atom, ..)
            | Op::Arity(atom)
            | Op::Length(atom)
            | Op::Interior(atom, _)
            | Op::SetGlobal(_, atom)
            | Op::Unshare(atom, _)
            | Op::Retag(atom, _)
            | Op::CheckDepth(atom, _) => $visit(atom),
            Op::Make(_, atoms, _) | Op::Closure(_, atoms, _) | Op::Native(_, atoms, _) => {
                for atom in atoms {
                    $visit(atom);
                }
            }
            Op::Select(Place { base, index, .. })
            | Op::MoveField(Place { base, index, .. })
            | Op::Delete(Place { base, index, .. }, _)
            | Op::Take(Place { base, index, .. }) => {
                $visit(base);
                $visit(index);
            }
            Op::Modify(Place { base, index, .. }, value, ..)
            | Op::Insert(Place { base, index, .. }, value, ..)
            | Op::Put(Place { base, index, .. }, value) => {
                $visit(base);
                $visit(index);
                $visit(value);
            }
            Op::Code(..) | Op::Global(_) | Op::Scratch => {}
        }
    };
}

impl Op {
    pub fn for_each_atom(&self, mut visit: impl FnMut(Atom)) {
        let mut visit_reference = |atom: &Atom| visit(*atom);
        operands!(self, visit_reference, scalar => scalar.for_each_atom(|atom| visit_reference(&atom)));
    }

    pub fn for_each_atom_mut(&mut self, mut visit: impl FnMut(&mut Atom)) {
        operands!(self, visit, scalar => {
            for atom in scalar.atoms_mut() {
                visit(atom);
            }
        });
    }

    /// Returns the operation's site if it has one, so that it can be replaced.
    pub fn site_mut(&mut self) -> Option<&mut Site> {
        match self {
            Self::Scalar(Scalar::Checked(.., site))
            | Self::Make(.., site)
            | Self::Closure(.., site)
            | Self::Native(.., site)
            | Self::Modify(.., site)
            | Self::Insert(.., site)
            | Self::Delete(_, site)
            | Self::Unshare(_, site)
            | Self::CheckDepth(_, site) => Some(site),
            _ => None,
        }
    }

    /// Whether the operation must run even if its result is unused.
    pub fn has_effect(&self) -> bool {
        match self {
            Self::Native(native, ..) => native.effect >= Effect::MayFail,
            Self::Scalar(scalar) => matches!(scalar, Scalar::Checked(..)),
            Self::SetGlobal(..) | Self::Take(_) | Self::Put(..) | Self::Retag(..) | Self::CheckDepth(..) => true,
            _ => false,
        }
    }

    /// Replaces the representations that the operation mentions. A shape with no dynamic slot is left as it is.
    pub fn map_reps(&mut self, map: impl Fn(RepAtom) -> RepAtom) {
        match self {
            Self::Make(shape, ..) | Self::Field(_, shape, _) if !shape.is_static() => {
                for slot in &mut Rc::make_mut(shape).slots {
                    *slot = map(*slot);
                }
            }
            Self::Modify(_, _, rep, _) | Self::Insert(_, _, rep, _) | Self::Retag(_, rep) => *rep = map(*rep),
            _ => {}
        }
    }

    /// Returns the representations that the operation mentions. A dynamic one is a use of its evidence.
    fn reps(&self) -> &[RepAtom] {
        match self {
            Self::Make(shape, ..) | Self::Field(_, shape, _) => &shape.slots,
            Self::Modify(_, _, rep, _) | Self::Insert(_, _, rep, _) | Self::Retag(_, rep) => std::slice::from_ref(rep),
            _ => &[],
        }
    }
}

impl Stmt {
    pub fn for_each_atom(&self, mut visit: impl FnMut(Atom)) {
        match self {
            Self::Let(_, op) => op.for_each_atom(visit),
            Self::Call(call) => {
                if let Callee::Closure(closure) = call.callee {
                    visit(closure);
                }
                for &argument in &call.arguments {
                    visit(argument);
                }
            }
        }
    }

    pub fn for_each_atom_mut(&mut self, mut visit: impl FnMut(&mut Atom)) {
        match self {
            Self::Let(_, op) => op.for_each_atom_mut(visit),
            Self::Call(call) => {
                if let Callee::Closure(closure) = &mut call.callee {
                    visit(closure);
                }
                for argument in &mut call.arguments {
                    visit(argument);
                }
            }
        }
    }

    /// Returns the function that the statement calls or takes the address of, so that it can be replaced.
    pub fn function_mut(&mut self) -> Option<&mut FunctionId> {
        match self {
            Self::Call(Call { callee: Callee::Known(function), .. })
            | Self::Let(_, Op::Closure(function, ..) | Op::Code(function, _)) => Some(function),
            _ => None,
        }
    }

    /// Returns the function that the statement calls or takes the address of.
    pub fn function(&self) -> Option<FunctionId> {
        match self {
            Self::Call(Call { callee: Callee::Known(function), .. })
            | Self::Let(_, Op::Closure(function, ..) | Op::Code(function, _)) => Some(*function),
            _ => None,
        }
    }
}

impl Statement for Stmt {
    fn as_call(&self) -> Option<&Call> {
        match self {
            Self::Call(call) => Some(call),
            Self::Let(..) => None,
        }
    }

    fn for_each_use(&self, visit: &mut dyn FnMut(Var)) {
        self.for_each_atom(|atom| atom.visit_var(visit));
        if let Self::Let(_, op) = self {
            for rep in op.reps() {
                rep.evidence().visit_var(visit);
            }
        }
    }

    fn definitions(&self) -> &[Var] {
        match self {
            Self::Let(var, _) => std::slice::from_ref(var),
            Self::Call(call) => &call.results,
        }
    }
}

impl Function {
    /// Whether the representation of some variable or result is known only at run time.
    pub fn is_generic(&self) -> bool {
        self.variables.iter().any(|variable| variable.rep.known().is_none())
            || self.results.iter().any(|rep| rep.known().is_none())
    }

    /// Says for each variable whether it holds the representation of some value.
    pub fn evidence_variables(&self) -> Vec<bool> {
        let mut is_evidence = vec![false; self.variables.len()];
        let mut note = |rep: RepAtom| {
            if let RepAtom::Dynamic(evidence) = rep {
                is_evidence[evidence.index()] = true;
            }
        };
        for variable in &self.variables {
            note(variable.rep);
        }
        for &rep in &self.results {
            note(rep);
        }
        for statement in self.body.all_statements() {
            if let Stmt::Let(_, op) = statement {
                for &rep in op.reps() {
                    note(rep);
                }
            }
        }
        is_evidence
    }

    /// Makes a function with the same parameters and results as this one, and no body. The parameters must be this
    /// function's first variables.
    pub fn with_same_signature(&self, name: Rc<str>, site: Site) -> Self {
        Self {
            parameters: self.parameters.clone(),
            results: self.results.clone(),
            variables: self.variables[..self.parameters.len()].to_vec(),
            ..Self::new(name, site)
        }
    }

    /// Makes a block that calls `callee` and returns its results, which must be represented as this function's are.
    pub fn tail_call(&mut self, callee: Callee, arguments: Vec<Atom>, site: Site) -> Block {
        let results: Vec<Var> = self.results.clone().into_iter().map(|rep| self.new_var(rep, None)).collect();
        let end = End::Return(atoms(&results));
        Block { statements: vec![Stmt::Call(Call::new(results, callee, arguments, site))], end }
    }
}

/// Turns variables into operands.
pub fn atoms(vars: &[Var]) -> Vec<Atom> {
    vars.iter().map(|&var| var.into()).collect()
}
