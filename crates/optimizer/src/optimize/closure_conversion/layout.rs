//! The layout of a closure as a heap block, and the code that builds and reads one.
//!
//! A closure has two code addresses and then what it captures. The first code owns the closure and the arguments, and
//! the second [borrows](super::entry_points). Reference counting later compiles both from one function. A continuation
//! has only the first. The tag is the arity.
//!
//! ```text
//! a closure of a function     [owning code, borrowing code, the function's first arguments...]
//! a continuation              [owning code, the function's first arguments...]
//! a partial application       [owning code, borrowing code, representations..., a closure, its first arguments...]
//! ```

use std::rc::Rc;

use rekind_ir::counted::MAX_STATIC_SLOTS;
use rekind_ir::pure::{Block, End, Function, Op, Place, Stmt, Switch};
use rekind_ir::{Atom, Case, FunctionId, RepAtom, Shape, Var};
use rekind_runtime::object::CLOSURE_FIRST_CAPTURE_SLOT;

use super::entry_points::EntryPoints;

/// The most arguments that a closure's code takes at once. The limit bounds the number of `apply` adapters.
pub const MAX_ARITY: usize = 4;

/// What the closures of one code have in common.
pub struct ClosureLayout {
    pub entry_points: EntryPoints,
    arity: usize,
    /// The representations of the code's leading parameters, which a closure captures.
    captured: Vec<RepAtom>,
}

impl ClosureLayout {
    /// Lays out the closures of `code`, whose parameters must be its first variables.
    pub fn new(code: &Function, captured_count: usize, entry_points: EntryPoints) -> Self {
        let captured = code.variables[..captured_count].iter().map(|parameter| parameter.rep).collect();
        Self { entry_points, arity: code.parameters.len() - captured_count, captured }
    }

    pub fn captured_count(&self) -> usize {
        self.captured.len()
    }

    /// Returns whether all the closures have the same shape.
    pub fn is_static(&self) -> bool {
        self.captured.iter().all(|rep| rep.known().is_some())
    }

    /// Returns the shape of the closure that captures these values.
    pub fn shape(&self, captured: &[Atom]) -> Rc<Shape> {
        let mut slots = vec![RepAtom::INT; self.entry_points.conventions().len()];
        for &rep in &self.captured {
            // Evidence comes first among a function's parameters, so any that a captured value needs is captured too.
            slots.push(match rep {
                RepAtom::Dynamic(evidence) => RepAtom::from_evidence(captured[evidence.index()]),
                known => known,
            });
        }
        Rc::new(Shape { tag: self.arity as u32, is_product: false, is_closure: true, slots })
    }
}

/// Returns the shape of a partial application that waits for `arity` more arguments. `evidence` holds the
/// representations of the arguments that it has.
pub fn partial_application_shape(evidence: &[Var], arity: usize) -> Rc<Shape> {
    let mut slots = vec![RepAtom::INT; CLOSURE_FIRST_CAPTURE_SLOT + evidence.len()];
    slots.push(RepAtom::POINTER);
    slots.extend(evidence.iter().map(|&var| RepAtom::Dynamic(var)));
    Rc::new(Shape { tag: arity as u32, is_product: false, is_closure: true, slots })
}

/// Adds to `statements` what gives the addresses of `code`, and returns those as the first slots of a closure.
pub fn code_addresses(
    function: &mut Function,
    statements: &mut Vec<Stmt>,
    code: FunctionId,
    entry_points: EntryPoints,
) -> Vec<Atom> {
    let mut addresses = Vec::new();
    for &convention in entry_points.conventions() {
        let address = function.new_var(RepAtom::INT, None);
        statements.push(Stmt::Let(address, Op::Code(code, convention)));
        addresses.push(address.into());
    }
    addresses
}

/// Returns the statements that read what a closure captures into the variables `captured`.
pub fn read_captured(closure: Var, shape: &Rc<Shape>, captured: &[Var]) -> Vec<Stmt> {
    let is_too_wide_for_fields = shape.slots.len() > MAX_STATIC_SLOTS;
    let first_captured_slot = shape.slots.len() - captured.len();
    let mut reads_by_index = Vec::new();
    let mut reads_by_shape = Vec::new();
    for (position, &var) in captured.iter().enumerate() {
        let slot = first_captured_slot + position;
        // A dynamic shape mentions evidence that is itself captured. So its integers are read first, and without it.
        let may_be_evidence = shape.slots[slot] == RepAtom::INT && !shape.is_static();
        if is_too_wide_for_fields || may_be_evidence {
            reads_by_index.push(Stmt::Let(var, Op::Select(Place::fixed(closure.into(), slot))));
        } else {
            reads_by_shape.push(Stmt::Let(var, Op::Field(closure.into(), shape.clone(), slot as u32)));
        }
    }
    let mut reads = reads_by_index;
    reads.append(&mut reads_by_shape);
    reads
}

/// Adds a read of a closure's arity to `statements`, and returns a switch on it. Each case pairs an arity with its arm.
pub fn switch_on_arity(
    function: &mut Function,
    statements: &mut Vec<Stmt>,
    closure: Atom,
    cases: Vec<(usize, Block)>,
    default: Option<Block>,
) -> End {
    let arity = function.new_var(RepAtom::INT, None);
    statements.push(Stmt::Let(arity, Op::Arity(closure)));
    let cases = cases.into_iter().map(|(arity, arm)| (Case::Word(arity as i64), arm)).collect();
    End::Switch(Box::new(Switch { value: arity.into(), family: None, cases, default }))
}
