//! Function summaries: what callers and the heuristics need to know of a function, gathered in one walk over it.
//!
//! ```text
//! fun apply_first(f, pair):         f is applied
//!   x = pair[0]                     pair is inspected
//!   y = (closure f)(x)              the tail call is not bounded, since f might call anything
//!   return y
//! ```

use rekind_ir::pure::{End, Function, Op, Stmt};
use rekind_ir::{Atom, Call, Callee, FunctionId};

use super::function_table::FunctionTable;
use super::heuristics::code_size;
use crate::table_writes;
use crate::uses::variables_among;

/// The properties of a function that decide how it and the calls to it are optimised.
pub struct Summary {
    /// The size of the body, as [`code_size`] measures it.
    pub size: usize,
    /// The number of places in which the function calls itself.
    pub self_calls: usize,
    /// Whether the function calls itself or is the loop breaker of a mutual recursion. No other function inlines it.
    pub is_recursive: bool,
    /// Whether a chain of direct calls from the function reaches one that was still being optimised when it was called.
    /// A loop breaker that has inlined the rest of its recursion has no such chain, and is an ordinary loop.
    pub may_call_back: bool,
    /// Whether the function only unboxes for a worker, or has another's leaf cases. A wrapper is inlined whatever its
    /// size.
    pub is_wrapper: bool,
    /// Whether a later pass looks for the calls to the function, so that it is neither inlined nor split.
    pub must_stay_a_call: bool,
    pub has_loop: bool,
    /// Whether some path returns a heap block or a closure that the function has built.
    pub returns_new_heap_block: bool,
    /// Whether no chain of tail calls from the function can come back to its caller.
    pub has_bounded_tail_calls: bool,
    /// What the function does with each of its parameters.
    pub parameters: Vec<ParameterUse>,
}

/// The uses of a parameter that would gain from knowing its argument.
#[derive(Clone, Copy, Default)]
pub struct ParameterUse {
    /// Whether the parameter is called, captured or passed to a function that applies it, and every recursive call
    /// passes it on unchanged.
    pub is_applied: bool,
    /// Whether the parameter's slots are read, a switch tests it, or a loop starts from it.
    pub is_inspected: bool,
}

impl Summary {
    /// Summarises a function that the simplifier has built, in which the parameters are the first variables.
    pub fn new(id: FunctionId, function: &Function, functions: &FunctionTable) -> Self {
        let parameter_count = function.parameters.len();
        let mut summarizer = Summarizer {
            id,
            function,
            functions,
            summary: Self {
                size: code_size(&function.body),
                self_calls: 0,
                is_recursive: false,
                may_call_back: false,
                is_wrapper: false,
                must_stay_a_call: table_writes::must_stay_a_call(function),
                has_loop: false,
                returns_new_heap_block: false,
                has_bounded_tail_calls: true,
                parameters: vec![ParameterUse::default(); parameter_count],
            },
            varies_in_recursion: vec![false; parameter_count],
            is_new_heap_block: vec![false; function.variables.len()],
        };
        for block in function.body.blocks() {
            for statement in &block.statements {
                summarizer.visit_statement(statement);
            }
            summarizer.visit_end(&block.end);
            if let Some(call) = block.tail_call() {
                summarizer.visit_tail_call(call);
            }
        }
        summarizer.finish()
    }
}

/// The state of the walk that makes a [`Summary`].
struct Summarizer<'a> {
    id: FunctionId,
    function: &'a Function,
    functions: &'a FunctionTable,
    summary: Summary,
    /// For each parameter, whether some recursive call passes another value in its place.
    varies_in_recursion: Vec<bool>,
    /// For each variable, whether it is bound to a heap block or a closure that is built here.
    is_new_heap_block: Vec<bool>,
}

impl Summarizer<'_> {
    fn visit_statement(&mut self, statement: &Stmt) {
        match statement {
            Stmt::Let(_, Op::Field(heap_block, ..)) => self.note_inspected(*heap_block),
            Stmt::Let(var, Op::Make(..)) => self.is_new_heap_block[var.index()] = true,
            Stmt::Let(var, Op::Closure(_, captured, _)) => {
                self.is_new_heap_block[var.index()] = true;
                for &value in captured {
                    self.note_applied(value);
                }
            }
            Stmt::Let(..) => {}
            Stmt::Call(call) => match call.callee {
                Callee::Closure(closure) => self.note_applied(closure),
                Callee::Known(callee) if callee == self.id => self.visit_self_call(&call.arguments),
                Callee::Known(callee) => self.visit_call_to_other(callee, &call.arguments),
            },
        }
    }

    fn visit_self_call(&mut self, arguments: &[Atom]) {
        self.summary.self_calls += 1;
        self.summary.is_recursive = true;
        for (position, &argument) in arguments.iter().enumerate() {
            if argument != self.function.parameters[position].into() {
                self.varies_in_recursion[position] = true;
            }
        }
    }

    fn visit_call_to_other(&mut self, callee: FunctionId, arguments: &[Atom]) {
        let Some(callee_summary) = self.functions.summary(callee) else {
            self.summary.may_call_back = true;
            return;
        };
        self.summary.may_call_back |= callee_summary.may_call_back;
        for (&argument, parameter) in arguments.iter().zip(&callee_summary.parameters) {
            if parameter.is_applied {
                self.note_applied(argument);
            }
        }
    }

    fn visit_end(&mut self, end: &End) {
        match end {
            End::Switch(switch) => self.note_inspected(switch.value),
            End::Loop(the_loop) => {
                self.summary.has_loop = true;
                for &argument in &the_loop.arguments {
                    self.note_inspected(argument);
                }
            }
            End::Return(values) => {
                if variables_among(values).any(|var| self.is_new_heap_block[var.index()]) {
                    self.summary.returns_new_heap_block = true;
                }
            }
            End::Jump(..) | End::Join(_) | End::Unreachable => {}
        }
    }

    fn visit_tail_call(&mut self, call: &Call) {
        let is_self_call = call.callee == Callee::Known(self.id);
        if !is_self_call && !self.functions.has_bounded_tail_calls(call.callee) {
            self.summary.has_bounded_tail_calls = false;
        }
    }

    fn note_applied(&mut self, value: Atom) {
        if let Some(parameter) = self.parameter_use(value) {
            parameter.is_applied = true;
        }
    }

    fn note_inspected(&mut self, value: Atom) {
        if let Some(parameter) = self.parameter_use(value) {
            parameter.is_inspected = true;
        }
    }

    /// Returns the record of uses for `value`, if it is a parameter.
    fn parameter_use(&mut self, value: Atom) -> Option<&mut ParameterUse> {
        let var = value.var()?;
        self.summary.parameters.get_mut(var.index())
    }

    fn finish(mut self) -> Summary {
        for (parameter, varies) in self.summary.parameters.iter_mut().zip(self.varies_in_recursion) {
            if varies {
                parameter.is_applied = false;
            }
        }
        self.summary
    }
}
