//! Tail-recursion elimination: turns a function's tail calls to itself into the jumps of a loop.
//!
//! The loop binds the function's own parameters again, so the body needs no renaming. The simplifier then gives the
//! loop variables of its own, and removes those that never change.
//!
//! ```text
//! before                              after
//!
//! fun gcd(a, b):                      fun gcd(a, b):
//!   unless b:                           loop L1(a, b) from (a, b):
//!     return a                            unless b:
//!   else:                                   return a
//!     r = checked a % b                   else:
//!     result = gcd(b, r)                    r = checked a % b
//!     return result                         jump L1(b, r)
//! ```

use rekind_ir::pure::{Block, End, Function, Loop, Stmt, atoms};
use rekind_ir::{Call, Callee, FunctionId, Var};

/// Turns the function `id` into a loop if it has a tail call to itself, and returns whether it did. That leaves its
/// parameters bound twice.
pub fn convert_to_loop(id: FunctionId, function: &mut Function) -> bool {
    let recursion = SelfRecursion::new(id, function);
    if !function.body.blocks().any(|block| recursion.ends_in_tail_call(block)) {
        return false;
    }
    let label = function.new_label();
    let mut body = std::mem::take(&mut function.body);
    body.for_each_block_mut(|block| {
        if recursion.ends_in_tail_call(block)
            && let Some(Stmt::Call(call)) = block.statements.pop()
        {
            block.end = End::Jump(label, call.arguments);
        }
    });
    let parameters = function.parameters.clone();
    let arguments = atoms(&parameters);
    function.body = End::Loop(Box::new(Loop { label, parameters, arguments, body })).into();
    true
}

/// Recognises the calls of a function to itself that a loop can stand for.
pub struct SelfRecursion {
    id: FunctionId,
    /// The parameters that hold the representations of other variables. A loop cannot change these.
    evidence_parameters: Vec<EvidenceParameter>,
}

/// A parameter that holds a representation, and its position among the parameters.
struct EvidenceParameter {
    position: usize,
    var: Var,
}

impl SelfRecursion {
    pub fn new(id: FunctionId, function: &Function) -> Self {
        let mut evidence_parameters = Vec::new();
        if function.is_generic() {
            let is_evidence = function.evidence_variables();
            for (position, &var) in function.parameters.iter().enumerate() {
                if is_evidence[var.index()] {
                    evidence_parameters.push(EvidenceParameter { position, var });
                }
            }
        }
        Self { id, evidence_parameters }
    }

    /// Returns whether a call is to the function itself and passes its evidence on unchanged.
    pub fn can_become_jump(&self, call: &Call) -> bool {
        call.callee == Callee::Known(self.id)
            && self.evidence_parameters.iter().all(|evidence| call.arguments[evidence.position] == evidence.var.into())
    }

    /// Returns whether a block ends in a tail call that can become a jump.
    fn ends_in_tail_call(&self, block: &Block) -> bool {
        block.tail_call().is_some_and(|call| self.can_become_jump(call))
    }
}
