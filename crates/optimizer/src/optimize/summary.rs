//! What callers need to know of an optimised function.

use super::Optimizer;
use rekind_ir::pure::{Block, End, Function, Op, Stmt};
use rekind_ir::{Atom, Callee, FunctionId};

#[derive(Default)]
pub struct Summary {
    pub size: usize,
    /// It calls itself, or was chosen to break a cycle. It is never inlined.
    pub is_recursive: bool,
    /// It only unboxes for a worker. It is always inlined.
    pub is_wrapper: bool,
    pub has_loop: bool,
    pub returns_new_block: bool,
    /// A chain of tail calls from it cannot come back to its caller.
    pub has_bounded_tail: bool,
    /// For each parameter: it is called or captured, and recursion leaves it as it is.
    pub applies: Vec<bool>,
    /// For each parameter: its slots or its tag are read.
    pub inspects: Vec<bool>,
}

impl Summary {
    pub fn of(id: FunctionId, function: &Function, optimizer: &Optimizer) -> Self {
        // The parameters are the first variables.
        let count = function.parameters.len();
        let mut summary = Self { size: size(&function.body), has_bounded_tail: true, ..Self::default() };
        let (mut applies, mut inspects, mut varies) = (vec![false; count], vec![false; count], vec![false; count]);
        let mut is_new = vec![false; function.variables.len()];
        let set = |flags: &mut Vec<bool>, atom: Atom| {
            atom.var().and_then(|var| flags.get_mut(var.index())).map_or((), |flag| *flag = true)
        };
        for block in function.body.blocks() {
            for statement in &block.statements {
                match statement {
                    Stmt::Let(_, Op::Field(base, ..)) => set(&mut inspects, *base),
                    Stmt::Let(var, Op::Make(..)) => is_new[var.index()] = true,
                    Stmt::Let(var, Op::Closure(_, held, _)) => {
                        is_new[var.index()] = true;
                        held.iter().for_each(|&atom| set(&mut applies, atom));
                    }
                    Stmt::Let(..) => {}
                    Stmt::Call(call) => match call.callee {
                        Callee::Closure(closure) => set(&mut applies, closure),
                        Callee::Known(callee) if callee == id => {
                            summary.is_recursive = true;
                            for (position, &argument) in call.arguments.iter().enumerate() {
                                varies[position] |= argument != function.parameters[position].into();
                            }
                        }
                        Callee::Known(callee) => {
                            let is_applied = |position: usize| {
                                optimizer.summary(callee).is_some_and(|other| other.applies[position])
                            };
                            let passed =
                                call.arguments.iter().enumerate().filter(|&(position, _)| is_applied(position));
                            passed.for_each(|(_, &argument)| set(&mut applies, argument));
                        }
                    },
                }
            }
            match &block.end {
                End::Switch(switch) => set(&mut inspects, switch.value),
                End::Loop(repeat) => {
                    summary.has_loop = true;
                    repeat.arguments.iter().for_each(|&argument| set(&mut inspects, argument));
                }
                End::Return(values) => {
                    summary.returns_new_block |=
                        values.iter().filter_map(|value| value.var()).any(|var| is_new[var.index()])
                }
                _ => {}
            }
            if let Some(call) = block.tail_call() {
                summary.has_bounded_tail &= call.callee == Callee::Known(id) || optimizer.has_bounded_tail(call.callee);
            }
        }
        summary.applies = applies.into_iter().zip(varies).map(|(applies, varies)| applies && !varies).collect();
        summary.inspects = inspects;
        summary
    }
}

/// Roughly the number of operations. Reading a slot is free, since most reads only feed a copy
/// that reuse makes needless.
pub fn size(body: &Block) -> usize {
    let statement = |statement: &Stmt| match statement {
        Stmt::Let(_, Op::Copy(_) | Op::Field(..) | Op::Global(_)) => 0,
        Stmt::Let(_, Op::Make(_, slots, _) | Op::Closure(_, slots, _)) => 2 + slots.len() / 4,
        Stmt::Let(_, Op::Native(..)) => 2,
        Stmt::Let(..) => 1,
        Stmt::Call(call) => 3 + call.arguments.len() / 4,
    };
    body.blocks().map(|block| 1 + block.statements.iter().map(statement).sum::<usize>()).sum()
}
