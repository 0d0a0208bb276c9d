//! The language that the optimiser works on: first-order, in A-normal form, with no reference counts.

use std::rc::Rc;

use rekind_runtime::native::{Effect, Native};
use rekind_runtime::{Image, Site};

use crate::{Atom, Call, Callee, FunctionId, GlobalId, RepAtom, Scalar, Shape, Statement, Var};

pub type Function = crate::Function<Stmt>;
pub type Block = crate::Block<Stmt>;
pub type End = crate::End<Stmt>;
pub type Join = crate::Join<Stmt>;
pub type Loop = crate::Loop<Stmt>;
pub type Switch = crate::Switch<Stmt>;

#[derive(Debug)]
pub struct Program {
    pub functions: Vec<Function>,
    pub entries: Vec<FunctionId>,
    pub image: Image,
}

impl Program {
    pub fn add(&mut self, function: Function) -> FunctionId {
        self.functions.push(function);
        FunctionId(self.functions.len() as u32 - 1)
    }
}

#[derive(Clone, Debug)]
pub enum Stmt {
    Let(Var, Op),
    Call(Call),
}

#[derive(Clone, Debug)]
pub enum Op {
    /// Only between a rewriting pass and the simplifier.
    Copy(Atom),
    Scalar(Scalar),
    Make(Rc<Shape>, Vec<Atom>, Site),
    /// A slot of a block of known shape, at most `MAX_STATIC_SLOTS` wide.
    Field(Atom, Rc<Shape>, u32),
    /// A function with its first arguments. Closure conversion makes it a `Make` with `Code`.
    Closure(FunctionId, Vec<Atom>, Site),
    /// The code that owns its parameters, or the code that borrows them.
    Code(FunctionId, bool),
    /// How many arguments a closure is sure to take before it does anything.
    Arity(Atom),
    Global(GlobalId),
    SetGlobal(GlobalId, Atom),
    Native(&'static Native, Vec<Atom>, Site),

    // Records of unknown shape. `Select` also reads arrays.
    Select(Place),
    /// A `Select` after which the slot is never read again.
    Steal(Place),
    Modify(Place, Atom, RepAtom, Site),
    Insert(Place, Atom, RepAtom, Site),
    Delete(Place, Site),

    // Arrays, as `Intrinsic` describes them. `Take` and `Put` also fill the holes of `Scratch` and of cells.
    Length(Atom),
    Unshare(Atom, Site),
    Take(Place),
    Put(Place, Atom),
    Retag(Atom, RepAtom),
    Scratch,
    /// The address whose slot 0 is this slot of a block.
    Interior(Atom, u32),
    CheckDepth(Atom, Site),
}

/// Slot `index + offset` of `base`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub base: Atom,
    pub index: Atom,
    pub offset: i32,
    /// A number for the record label, where one is known.
    pub label: Option<u32>,
}

impl Place {
    pub fn fixed(base: Atom, slot: usize) -> Self {
        Self { base, index: Atom::Int(0), offset: slot as i32, label: None }
    }
}

/// Applies `$visit` to each operand of an operation, by reference or by mutable reference alike.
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
            | Op::Steal(Place { base, index, .. })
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
        let mut by_reference = |atom: &Atom| visit(*atom);
        operands!(self, by_reference, scalar => scalar.for_each_atom(|atom| by_reference(&atom)));
    }

    pub fn for_each_atom_mut(&mut self, mut visit: impl FnMut(&mut Atom)) {
        operands!(self, visit, scalar => scalar.atoms_mut().for_each(visit));
    }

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

    /// Whether it must run even if its result is unused.
    pub fn has_effect(&self) -> bool {
        match self {
            Self::Native(native, ..) => native.effect >= Effect::Fails,
            Self::Scalar(scalar) => matches!(scalar, Scalar::Checked(..)),
            Self::SetGlobal(..) | Self::Take(_) | Self::Put(..) | Self::Retag(..) | Self::CheckDepth(..) => true,
            _ => false,
        }
    }

    pub fn map_reps(&mut self, map: impl Fn(RepAtom) -> RepAtom) {
        match self {
            Self::Make(shape, ..) | Self::Field(_, shape, _) if !shape.is_static() => {
                Rc::make_mut(shape).slots.iter_mut().for_each(|slot| *slot = map(*slot));
            }
            Self::Modify(_, _, rep, _) | Self::Insert(_, _, rep, _) | Self::Retag(_, rep) => *rep = map(*rep),
            _ => {}
        }
    }

    /// The representations that it mentions, which may name evidence.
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
                call.arguments.iter().copied().for_each(visit);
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
                call.arguments.iter_mut().for_each(visit);
            }
        }
    }

    /// The function that it calls or takes the address of.
    pub fn function_mut(&mut self) -> Option<&mut FunctionId> {
        match self {
            Self::Call(Call { callee: Callee::Known(function), .. })
            | Self::Let(_, Op::Closure(function, ..) | Op::Code(function, _)) => Some(function),
            _ => None,
        }
    }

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
        let mut atom = |atom: Atom| atom.var().into_iter().for_each(&mut *visit);
        self.for_each_atom(&mut atom);
        if let Self::Let(_, op) = self {
            op.reps().iter().for_each(|rep| atom(rep.evidence()));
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
    /// Whether some representation is known only at run time.
    pub fn is_generic(&self) -> bool {
        let dynamic = |rep: &RepAtom| rep.known().is_none();
        self.variables.iter().any(|variable| dynamic(&variable.rep)) || self.results.iter().any(dynamic)
    }

    /// Which variables hold the representation of another.
    pub fn evidence_variables(&self) -> Vec<bool> {
        let mut is_evidence = vec![false; self.variables.len()];
        let mentioned = self.body.all_statements().flat_map(|statement| match statement {
            Stmt::Let(_, op) => op.reps(),
            Stmt::Call(_) => &[],
        });
        for rep in self.variables.iter().map(|variable| &variable.rep).chain(&self.results).chain(mentioned) {
            if let RepAtom::Dynamic(evidence) = rep {
                is_evidence[evidence.index()] = true;
            }
        }
        is_evidence
    }

    /// A function with the same parameters and results, which must be its first variables, and no body.
    pub fn with_same_signature(&self, name: Rc<str>, site: Site) -> Self {
        Self {
            parameters: self.parameters.clone(),
            results: self.results.clone(),
            variables: self.variables[..self.parameters.len()].to_vec(),
            ..Self::new(name, site)
        }
    }

    /// A block that calls a function with these results and returns them.
    pub fn tail_call(&mut self, callee: Callee, arguments: Vec<Atom>, site: Site) -> Block {
        let results: Vec<Var> = self.results.clone().into_iter().map(|rep| self.new_var(rep, None)).collect();
        let end = End::Return(atoms(&results));
        Block { statements: vec![Stmt::Call(Call::new(results, callee, arguments, site))], end }
    }
}

pub fn atoms(vars: &[Var]) -> Vec<Atom> {
    vars.iter().map(|&var| var.into()).collect()
}
