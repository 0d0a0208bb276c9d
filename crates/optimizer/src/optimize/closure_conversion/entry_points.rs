//! Chooses which versions of their code the closures of each exact class hold, by how the class is called.
//!
//! Every closure has code that owns the closure and the arguments. A second version saves the caller from counting what
//! it keeps. The choice changes only the number of dups and drops, so it may rest on guesses.
//!
//! ```text
//! class           its calls                                         second code
//! continuations   return k(x)                                       none
//! transformers    loop (state): next = step(state); jump (next)     borrows the closure, and owns the arguments
//! all others      keep = test(x); pair = new [keep, x]              borrows everything
//! ```

use rekind_ir::pure::{Block, Function, Op, Stmt};
use rekind_ir::{Atom, Call, Callee, Convention, FunctionId, Statement, Var};
use rustc_hash::FxHashSet;

use crate::optimize::closure_flow::ClosureFlow;
use crate::uses::variables_among;

/// The most blocks, and the most statements of each, that are searched for a use of an argument after its call.
const MAX_SEARCHED: usize = 16;

/// The versions of its code whose addresses a closure holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EntryPoints {
    /// The closure is only passed along until it gets a tail call.
    Continuation,
    /// The closure's callers give up an argument, so code that borrows everything would not be called.
    Transformer,
    General,
}

impl EntryPoints {
    /// Returns the versions in the order of `CLOSURE_OWNING_CODE_SLOT` and `CLOSURE_BORROWING_CODE_SLOT`.
    pub fn conventions(self) -> &'static [Convention] {
        match self {
            Self::Continuation => &[Convention::OwnsAll],
            Self::Transformer => &[Convention::OwnsAll, Convention::BorrowsClosure],
            Self::General => &[Convention::OwnsAll, Convention::BorrowsAll],
        }
    }

    pub fn second_code(self) -> Option<Convention> {
        self.conventions().get(1).copied()
    }
}

/// What has been seen of the calls of one class.
#[derive(Clone, Copy, Default)]
struct Calls {
    /// Whether some call is no tail call, or is of a closure that is not one of the caller's parameters.
    may_keep_closure: bool,
    /// Whether some call passes a new value that the caller has no more use for.
    gives_an_argument: bool,
    /// Whether some call passes objects, and the caller keeps them all.
    keeps_the_arguments: bool,
}

/// Returns the entry points of each exact class.
pub fn choose_entry_points(functions: &[Function], flow: &ClosureFlow) -> Vec<EntryPoints> {
    let mut classes = vec![Calls::default(); flow.class_count()];
    if !classes.is_empty() {
        for (index, function) in functions.iter().enumerate() {
            survey_calls(FunctionId(index as u32), function, flow, &mut classes);
        }
    }
    let choose = |calls: Calls| match calls {
        Calls { may_keep_closure: false, .. } => EntryPoints::Continuation,
        Calls { gives_an_argument: true, keeps_the_arguments: false, .. } => EntryPoints::Transformer,
        _ => EntryPoints::General,
    };
    classes.into_iter().map(choose).collect()
}

fn survey_calls(id: FunctionId, function: &Function, flow: &ClosureFlow, classes: &mut [Calls]) {
    // The counted variables that statements have defined so far, and those of them that were read from elsewhere.
    let mut defined: FxHashSet<Var> = FxHashSet::default();
    let mut read: FxHashSet<Var> = FxHashSet::default();
    for block in function.body.blocks() {
        for (position, statement) in block.statements.iter().enumerate() {
            if let Stmt::Call(call @ Call { callee: Callee::Closure(Atom::Var(closure)), .. }) = statement
                && let Some(class) = flow.class_of_callee(id, (*closure).into())
            {
                let calls = &mut classes[class.0];
                let is_tail_call = block.tail_call().is_some_and(|tail_call| std::ptr::eq(tail_call, call));
                if !is_tail_call || defined.contains(closure) {
                    calls.may_keep_closure = true;
                }

                let objects: Vec<Var> =
                    variables_among(&call.arguments).filter(|&var| function.rep(var).may_be_counted()).collect();
                let is_kept = |var: &Var| read.contains(var) || is_used_after(block, position, *var);
                if !objects.is_empty() && objects.iter().all(is_kept) {
                    calls.keeps_the_arguments = true;
                }
                // A parameter that is passed on says nothing, since the caller may itself have borrowed it.
                if objects.iter().any(|var| !is_kept(var) && !function.parameters.contains(var)) {
                    calls.gives_an_argument = true;
                }
            }
            let results = statement.definitions().iter().filter(|&&var| function.rep(var).may_be_counted());
            defined.extend(results.clone());
            if matches!(statement, Stmt::Let(_, Op::Field(..) | Op::Select(_) | Op::Global(_))) {
                read.extend(results);
            }
        }
    }
}

/// Returns whether a variable is seen to be used soon after the statement at a position of a block.
fn is_used_after(block: &Block, position: usize, var: Var) -> bool {
    for (depth, later_block) in block.blocks().take(MAX_SEARCHED).enumerate() {
        let skipped = if depth == 0 { position + 1 } else { 0 };
        let mut is_used = later_block.end.atoms().contains(&var.into());
        for statement in later_block.statements.iter().skip(skipped).take(MAX_SEARCHED) {
            statement.for_each_use(&mut |used| {
                if used == var {
                    is_used = true;
                }
            });
        }
        if is_used {
            return true;
        }
    }
    false
}
