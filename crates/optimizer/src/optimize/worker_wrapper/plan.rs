//! The analysis that decides which parameters and which result a worker takes and returns as slots.
//!
//! A parameter is unboxed if it is a record or a tuple that the function never needs whole, and only the slots that are
//! read are passed. The result is unboxed if it is a small record or tuple that the function builds.
//!
//! ```text
//! fun f(p, q):
//!   a = p[2]              p is only read, so the worker takes its slot 2 and no other
//!   b = q[0]
//!   c = g(q)              q is needed whole, so it stays boxed
//!   r = new [a, b, c]
//!   return r              the result is built here, so the worker returns three values
//! ```

use std::rc::Rc;

use rekind_ir::pure::{End, Function, Op, Stmt};
use rekind_ir::{Atom, Callee, FunctionId, Shape, Var};
use rustc_hash::FxHashMap;

/// The most slots that are passed for one parameter, or returned.
pub const MAX_UNBOXED_SLOTS: usize = 6;
/// The most slots that are passed for a parameter that the recursion would otherwise build anew for each call.
const MAX_SLOTS_IF_REBUILT: usize = 10;
/// The most parameters that unboxing may leave a worker with.
const MAX_WORKER_PARAMETERS: usize = 12;

/// How the signature of a worker differs from that of the original function.
pub struct WorkerPlan {
    /// For each original parameter, how it is unboxed, or `None` if it is passed as it is.
    pub(super) parameters: Vec<Option<UnboxedParameter>>,
    /// The shape of the result, if the worker returns its slots.
    pub(super) result: Option<Rc<Shape>>,
}

/// A parameter in whose place the worker takes some of its slots.
#[derive(Clone)]
pub struct UnboxedParameter {
    pub shape: Rc<Shape>,
    /// For each slot of the shape, whether the worker takes it.
    is_passed: Vec<bool>,
}

impl UnboxedParameter {
    fn with_no_slots(shape: &Rc<Shape>) -> Self {
        Self { shape: shape.clone(), is_passed: vec![false; shape.slots.len()] }
    }

    fn with_all_slots(shape: &Rc<Shape>) -> Self {
        Self { shape: shape.clone(), is_passed: vec![true; shape.slots.len()] }
    }

    /// Returns the positions of the slots that the worker takes, in order.
    pub fn passed_slots(&self) -> impl Iterator<Item = usize> {
        (0..self.is_passed.len()).filter(|&slot| self.is_passed[slot])
    }
}

impl WorkerPlan {
    /// Plans a worker for the function `id`, whose parameters must be its first variables. Returns `None` if there is
    /// nothing to unbox.
    pub fn new(id: FunctionId, function: &Function) -> Option<Self> {
        if function.is_uniform || function.results.len() != 1 || function.is_generic() {
            return None;
        }
        let result = unboxed_result_shape(id, function);
        let uses = Uses::collect(id, function, result.as_ref());

        let mut parameters = Vec::with_capacity(function.parameters.len());
        let mut worker_parameter_count = function.parameters.len();
        for position in 0..function.parameters.len() {
            let mut unboxed = uses.unbox_parameter(position);
            if let Some(candidate) = &unboxed {
                let count_if_unboxed = worker_parameter_count - 1 + candidate.passed_slots().count();
                if count_if_unboxed <= MAX_WORKER_PARAMETERS {
                    worker_parameter_count = count_if_unboxed;
                } else {
                    unboxed = None;
                }
            }
            parameters.push(unboxed);
        }

        if result.is_none() && parameters.iter().all(Option::is_none) {
            return None;
        }
        Some(Self { parameters, result })
    }
}

/// How a function uses its parameters and the heap blocks that it builds.
struct Uses<'f> {
    /// The shape of the result, if that is unboxed.
    result_shape: Option<&'f Rc<Shape>>,
    /// For each parameter that is a record or a tuple, the slots that are read, if any are.
    read_slots: Vec<Option<UnboxedParameter>>,
    /// For each variable, whether it has a use that needs the heap block itself and not just its slots.
    is_needed_whole: Vec<bool>,
    /// For each variable, whether it is returned as the unboxed result.
    is_returned_unboxed: Vec<bool>,
    /// For each variable, whether it is an argument of a recursive call.
    is_passed_to_self: Vec<bool>,
    constructions: Vec<Construction<'f>>,
}

/// A heap block that the function builds, and the variable that is bound to it.
struct Construction<'f> {
    var: Var,
    shape: &'f Shape,
}

impl<'f> Uses<'f> {
    fn collect(id: FunctionId, function: &'f Function, result_shape: Option<&'f Rc<Shape>>) -> Self {
        let variable_count = function.variables.len();
        let mut uses = Self {
            result_shape,
            read_slots: vec![None; function.parameters.len()],
            is_needed_whole: vec![false; variable_count],
            is_returned_unboxed: vec![false; variable_count],
            is_passed_to_self: vec![false; variable_count],
            constructions: Vec::new(),
        };
        for block in function.body.blocks() {
            for statement in &block.statements {
                match statement {
                    Stmt::Call(call) if call.callee == Callee::Known(id) => {
                        uses.visit_self_call(&function.parameters, &call.arguments);
                    }
                    _ => uses.visit_statement(statement),
                }
            }
            uses.visit_end(&block.end);
        }
        uses
    }

    /// Records a recursive call. A parameter that is passed on in its own position is not thereby needed whole.
    fn visit_self_call(&mut self, parameters: &[Var], arguments: &[Atom]) {
        for (&parameter, &argument) in parameters.iter().zip(arguments) {
            let Atom::Var(var) = argument else { continue };
            self.is_passed_to_self[var.index()] = true;
            if var != parameter {
                self.is_needed_whole[var.index()] = true;
            }
        }
    }

    /// Records any statement but a recursive call.
    fn visit_statement(&mut self, statement: &'f Stmt) {
        if let Stmt::Let(_, Op::Field(Atom::Var(heap_block), shape, slot)) = statement
            && shape.is_product
            && let Some(read_slots) = self.read_slots.get_mut(heap_block.index())
        {
            let read_slots = read_slots.get_or_insert_with(|| UnboxedParameter::with_no_slots(shape));
            read_slots.is_passed[*slot as usize] = true;
            return;
        }
        statement.for_each_atom(|operand| self.note_needed_whole(operand));
        if let Stmt::Let(var, Op::Make(shape, ..)) = statement {
            self.constructions.push(Construction { var: *var, shape });
        }
    }

    fn visit_end(&mut self, end: &End) {
        if let End::Return(values) = end
            && self.result_shape.is_some()
        {
            if let Atom::Var(var) = values[0] {
                self.is_returned_unboxed[var.index()] = true;
            }
            return;
        }
        for &operand in end.atoms() {
            self.note_needed_whole(operand);
        }
    }

    fn note_needed_whole(&mut self, value: Atom) {
        if let Atom::Var(var) = value {
            self.is_needed_whole[var.index()] = true;
        }
    }

    /// Returns how to unbox the parameter at `position`, if that is possible and pays.
    fn unbox_parameter(&self, position: usize) -> Option<UnboxedParameter> {
        if self.is_needed_whole[position] {
            return None;
        }
        let unboxed = if self.is_returned_unboxed[position] {
            UnboxedParameter::with_all_slots(self.result_shape?)
        } else {
            self.read_slots[position].clone()?
        };
        // A cell that the function could reuse is better passed to it.
        if self.could_reuse_cell(&unboxed.shape) {
            return None;
        }
        let max_slots =
            if self.rebuilds_for_self_call(&unboxed.shape) { MAX_SLOTS_IF_REBUILT } else { MAX_UNBOXED_SLOTS };
        if unboxed.passed_slots().count() > max_slots {
            return None;
        }
        Some(unboxed)
    }

    /// Returns whether the function builds a heap block of this shape that the worker would still have to allocate.
    fn could_reuse_cell(&self, shape: &Shape) -> bool {
        self.vars_built_with(shape)
            .any(|var| !self.is_returned_unboxed[var.index()] && !self.is_passed_to_self[var.index()])
    }

    /// Returns whether the function builds a heap block of this shape to pass to itself.
    fn rebuilds_for_self_call(&self, shape: &Shape) -> bool {
        self.vars_built_with(shape).any(|var| self.is_passed_to_self[var.index()])
    }

    /// Returns the variables that are bound to new heap blocks of a shape.
    fn vars_built_with(&self, shape: &Shape) -> impl Iterator<Item = Var> {
        self.constructions.iter().filter(move |built| built.shape == shape).map(|built| built.var)
    }
}

/// Where a value comes from that a worker could return as slots.
enum ResultSource<'f> {
    /// The function builds it, with this shape.
    Built(&'f Rc<Shape>),
    /// It is a parameter, or the result of a recursive call in a block that does not end in a tail call.
    PassedOn,
}

/// Returns the shape of the result, if it is a small record or tuple that some returns build, and the others pass on
/// from a parameter or a recursive call. Such a function makes no tail call that unboxing its result would spoil.
fn unboxed_result_shape(id: FunctionId, function: &Function) -> Option<Rc<Shape>> {
    let mut sources: FxHashMap<Var, ResultSource> =
        function.parameters.iter().map(|&parameter| (parameter, ResultSource::PassedOn)).collect();
    let mut built_shape = None;
    for block in function.body.blocks() {
        for statement in &block.statements {
            match statement {
                Stmt::Let(var, Op::Make(shape, ..)) => {
                    sources.insert(*var, ResultSource::Built(shape));
                }
                Stmt::Call(call) if call.callee == Callee::Known(id) && block.tail_call().is_none() => {
                    sources.insert(call.results[0], ResultSource::PassedOn);
                }
                _ => {}
            }
        }
        if let End::Return(values) = &block.end {
            let returned = values[0].var()?;
            match sources.get(&returned) {
                Some(ResultSource::Built(shape)) => built_shape = Some(*shape),
                Some(ResultSource::PassedOn) => {}
                None => return None,
            }
        }
    }
    let shape = built_shape?;
    let is_small = (1..=MAX_UNBOXED_SLOTS).contains(&shape.slots.len());
    if shape.is_product && is_small { Some(shape.clone()) } else { None }
}
