//! The worker/wrapper transformation: passes and returns small records and tuples in registers.
//!
//! A function that only takes a parameter apart, or that builds the heap block that it returns, is split in two. The
//! *worker* does the work, but takes and returns slots. The function itself becomes a *wrapper*, which keeps the old
//! signature and converts between the two. Callers inline the wrapper, and then its constructions and reads usually
//! cancel against their own. [`WorkerPlan`] decides what to unbox.
//!
//! ```text
//! before                              after, once the worker is simplified
//!
//! fun step(p):                        fun step(p):                  the wrapper
//!   a = p[0]                            a = p[0]
//!   b = p[1]                            b = p[1]
//!   ...                                 x, y = worker(a, b)
//!   q = new [x, y]                      q = new [x, y]
//!   return q                            return q
//!
//!                                     fun worker(a, b):
//!                                       ...
//!                                       return x, y
//! ```

mod plan;

use std::rc::Rc;

use rekind_ir::pure::{Block, End, Function, Op, Stmt, atoms};
use rekind_ir::{Atom, Call, Callee, FunctionId, Shape, Var};

use self::plan::UnboxedParameter;
pub use self::plan::{MAX_UNBOXED_SLOTS, WorkerPlan};

/// What the worker puts into a slot that it is not passed. No code reads such a slot.
const UNUSED_SLOT: Atom = Atom::Int(0);

/// Builds the worker: the body of `function`, preceded by code that builds the unboxed parameters again, and with
/// each return taking its result apart. It needs simplifying, and its recursive calls still go to the wrapper.
pub fn build_worker(function: &Function, plan: &WorkerPlan) -> Function {
    let mut worker = function.clone();
    let mut body = std::mem::take(&mut worker.body);

    worker.parameters.clear();
    let mut constructions = Vec::new();
    for (&parameter, unboxed) in function.parameters.iter().zip(&plan.parameters) {
        match unboxed {
            Some(unboxed) => {
                let slots = add_slot_parameters(&mut worker, unboxed);
                constructions.push(Stmt::Let(parameter, Op::Make(unboxed.shape.clone(), slots, function.site)));
            }
            None => worker.parameters.push(parameter),
        }
    }
    body.statements.splice(..0, constructions);

    if let Some(shape) = &plan.result {
        worker.results = shape.slots.clone();
        body.for_each_block_mut(|block| return_slots(&mut worker, block, shape));
    }
    worker.body = body;
    worker
}

/// Gives the worker a parameter for each slot that is passed, and returns the values of all the slots.
fn add_slot_parameters(worker: &mut Function, unboxed: &UnboxedParameter) -> Vec<Atom> {
    let mut slots = vec![UNUSED_SLOT; unboxed.shape.slots.len()];
    for slot in unboxed.passed_slots() {
        let parameter = worker.new_var(unboxed.shape.slots[slot], None);
        worker.parameters.push(parameter);
        slots[slot] = parameter.into();
    }
    slots
}

/// If a block of the worker returns a heap block, makes it return the slots of that heap block instead.
pub fn return_slots(worker: &mut Function, block: &mut Block, shape: &Rc<Shape>) {
    let End::Return(values) = &mut block.end else { return };
    let heap_block = values[0];
    values.clear();
    for slot in 0..shape.slots.len() {
        values.push(read_slot(worker, &mut block.statements, heap_block, shape, slot));
    }
}

/// Builds the wrapper, which has the signature of `function` and calls `worker`.
pub fn build_wrapper(function: &Function, plan: &WorkerPlan, worker: FunctionId) -> Function {
    let mut wrapper = function.with_same_signature(function.name.clone(), function.site);
    let mut statements = Vec::new();

    let mut arguments = Vec::new();
    for (&parameter, unboxed) in function.parameters.iter().zip(&plan.parameters) {
        match unboxed {
            Some(unboxed) => {
                for slot in unboxed.passed_slots() {
                    arguments.push(read_slot(&mut wrapper, &mut statements, parameter.into(), &unboxed.shape, slot));
                }
            }
            None => arguments.push(parameter.into()),
        }
    }

    let result_reps = match &plan.result {
        Some(shape) => &shape.slots,
        None => &function.results,
    };
    let results: Vec<Var> = result_reps.iter().map(|&rep| wrapper.new_var(rep, None)).collect();
    let mut returned = atoms(&results);
    statements.push(Stmt::Call(Call::new(results, Callee::Known(worker), arguments, function.site)));

    if let Some(shape) = &plan.result {
        let heap_block = wrapper.new_var(function.results[0], None);
        statements.push(Stmt::Let(heap_block, Op::Make(shape.clone(), returned, function.site)));
        returned = vec![heap_block.into()];
    }
    wrapper.body = Block { statements, end: End::Return(returned) };
    wrapper
}

/// Adds a read of one slot of a heap block to `statements`, and returns its result.
fn read_slot(
    function: &mut Function,
    statements: &mut Vec<Stmt>,
    heap_block: Atom,
    shape: &Rc<Shape>,
    slot: usize,
) -> Atom {
    let var = function.new_var(shape.slots[slot], None);
    statements.push(Stmt::Let(var, Op::Field(heap_block, shape.clone(), slot as u32)));
    var.into()
}
