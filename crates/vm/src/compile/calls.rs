//! Compiles calls and returns.
//!
//! A call copies its arguments to the first registers of a new frame, which starts above every register that the caller
//! has in use. The `receive` after it tells the callee's return where to put the results. A tail call instead moves its
//! arguments to the first registers of the current frame, and jumps.
//!
//! ```text
//! counted                   bytecode
//! fun f(a, b):              f(r0 = a, r1 = b), frame of 2
//!   c = square(a)                0  call1          square, r0, 3
//!                                5  receive        r0, 3
//!   d = checked c + b            8  add            r0, r0, r1
//!   return d                    13  ret            r0
//! ```

use rekind_ir::counted::Stmt;
use rekind_ir::{Atom, Call, Callee};
use rekind_runtime::object::{CLOSURE_BORROWING_CODE_SLOT, CLOSURE_OWNING_CODE_SLOT};

use super::Compiler;
use crate::encoding::{Reg, SlotIndex};
use crate::stack::RETURN_ADDRESS_WORDS;

impl Compiler<'_> {
    /// Compiles a call that is not a tail call. `statement` is the call as a statement.
    pub(super) fn call(&mut self, call: &Call, statement: &Stmt) {
        let arguments = self.operands(passed_values(call));
        let mut end_of_used = self.registers.end_of_occupied();
        self.free_operands(statement);
        let results: Vec<Reg> = call.results.iter().map(|&result| self.define(result)).collect();
        // A single result is written once the callee's frame is done with, and so may lie in it. Several results are
        // copied out of that frame one by one, and must lie below it.
        if results.len() != 1 {
            end_of_used = end_of_used.max(self.registers.end_of_occupied());
        }
        let frame = end_of_used + RETURN_ADDRESS_WORDS as u32;

        let site = call.site;
        match (call.callee, &arguments[..]) {
            (Callee::Known(callee), &[a]) => self.code.call1(callee.into(), a, frame, site),
            (Callee::Known(callee), &[a, b]) => self.code.call2(callee.into(), a, b, frame, site),
            (Callee::Known(callee), &[a, b, c]) => self.code.call3(callee.into(), a, b, c, frame, site),
            (Callee::Known(callee), _) => self.code.call(callee.into(), &arguments, frame, site),
            (Callee::Closure(_), &[closure, a]) => self.code.apply1(code_slot(call), closure, a, frame, site),
            (Callee::Closure(_), &[closure, a, b]) => self.code.apply2(code_slot(call), closure, a, b, frame, site),
            (Callee::Closure(_), _) => self.code.apply(code_slot(call), &arguments, frame, site),
        }
        match results[..] {
            [result] => self.code.receive(result, frame),
            _ => self.code.receive_all(&results, frame),
        }
    }

    pub(super) fn tail_call(&mut self, call: &Call) {
        let arguments: Vec<Atom> = passed_values(call).collect();
        self.registers.grow_to(arguments.len());
        let first_registers: Vec<Reg> = (0..arguments.len() as u32).map(Reg).collect();
        self.assign_in_parallel(&first_registers, &arguments);
        match call.callee {
            Callee::Known(callee) => self.code.jump(callee.into()),
            Callee::Closure(_) => self.code.tail_apply(code_slot(call)),
        }
    }

    pub(super) fn ret(&mut self, results: &[Atom]) {
        match *results {
            [Atom::Int(value)] => self.code.ret_const(value),
            [result] => {
                let result = self.operand(result);
                self.code.ret(result);
            }
            _ => {
                let results = self.operands(results.iter().copied());
                self.code.ret_all(&results);
            }
        }
    }
}

/// Returns the slot of the closure that holds the code for a call.
fn code_slot(call: &Call) -> SlotIndex {
    let slot = if call.borrows { CLOSURE_BORROWING_CODE_SLOT } else { CLOSURE_OWNING_CODE_SLOT };
    SlotIndex(slot as i32)
}

/// Returns the values for the callee's first registers. A closure is passed to its own code, before the arguments.
pub fn passed_values(call: &Call) -> impl Iterator<Item = Atom> {
    let closure = match call.callee {
        Callee::Closure(closure) => Some(closure),
        Callee::Known(_) => None,
    };
    closure.into_iter().chain(call.arguments.iter().copied())
}
