//! The layout of a closure as a heap block, and the code that builds and reads one.
//!
//! A closure has two code addresses and then what it captures. The first code owns the closure and the arguments, and
//! the second borrows them. Reference counting later compiles both from one function. The tag is the arity.
//!
//! ```text
//! a closure of a function     [owning code, borrowing code, the function's first arguments...]
//! a partial application       [owning code, borrowing code, representations..., a closure, its first arguments...]
//! ```

use std::rc::Rc;

use rekind_ir::counted::MAX_STATIC_SLOTS;
use rekind_ir::pure::{Block, End, Function, Op, Place, Stmt, Switch};
use rekind_ir::{Atom, Case, FunctionId, Ownership, RepAtom, Shape, Var};
use rekind_runtime::Site;
use rekind_runtime::object::CLOSURE_FIRST_CAPTURE_SLOT;

/// The most arguments that a closure's code takes at once. The limit bounds the number of `apply` adapters.
pub const MAX_ARITY: usize = 4;
/// The number of slots that hold code addresses, before those that hold captured values.
const CODE_SLOTS: usize = CLOSURE_FIRST_CAPTURE_SLOT;

/// Returns the shape of a closure of `target` that captures the given values as its first arguments.
pub fn closure_shape(target: &Function, captured: &[Atom]) -> Rc<Shape> {
    let mut slots = Vec::with_capacity(CODE_SLOTS + captured.len());
    slots.extend([RepAtom::INT; CODE_SLOTS]);
    for parameter in &target.variables[..captured.len()] {
        // Evidence comes first among a function's parameters, so any that a captured value needs is captured too.
        let rep = match parameter.rep {
            RepAtom::Dynamic(evidence) => RepAtom::from_evidence(captured[evidence.index()]),
            known => known,
        };
        slots.push(rep);
    }
    let missing_arguments = target.parameters.len() - captured.len();
    Rc::new(Shape { tag: missing_arguments.min(MAX_ARITY) as u32, is_product: true, slots })
}

/// Returns the shape of a partial application that waits for `arity` more arguments. `evidence` holds the
/// representations of the arguments that it has.
pub fn partial_application_shape(evidence: &[Var], arity: usize) -> Rc<Shape> {
    let mut slots = vec![RepAtom::INT; CODE_SLOTS + evidence.len()];
    slots.push(RepAtom::POINTER);
    slots.extend(evidence.iter().map(|&var| RepAtom::Dynamic(var)));
    Rc::new(Shape { tag: arity as u32, is_product: true, slots })
}

/// The contents of a closure that is to be built.
pub struct ClosureBlock {
    pub shape: Rc<Shape>,
    /// The function whose two addresses go into the first slots.
    pub code: FunctionId,
    pub captured: Vec<Atom>,
}

impl ClosureBlock {
    /// Adds to `statements` the code that builds the closure and binds it to `result`.
    pub fn build(self, function: &mut Function, statements: &mut Vec<Stmt>, result: Var, site: Site) {
        let mut slots = Vec::with_capacity(CODE_SLOTS + self.captured.len());
        // The order is that of `CLOSURE_OWNING_CODE_SLOT` and `CLOSURE_BORROWING_CODE_SLOT`.
        for ownership in [Ownership::Owned, Ownership::Borrowed] {
            let address = function.new_var(RepAtom::INT, None);
            statements.push(Stmt::Let(address, Op::Code(self.code, ownership)));
            slots.push(address.into());
        }
        slots.extend(self.captured);
        statements.push(Stmt::Let(result, Op::Make(self.shape, slots, site)));
    }
}

/// Returns the statements that read what a closure captures into the variables `captured`.
pub fn read_captured(closure: Var, shape: &Rc<Shape>, captured: &[Var]) -> Vec<Stmt> {
    let is_too_wide_for_fields = shape.slots.len() > MAX_STATIC_SLOTS;
    let mut reads_by_index = Vec::new();
    let mut reads_by_shape = Vec::new();
    for (position, &var) in captured.iter().enumerate() {
        let slot = CODE_SLOTS + position;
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
