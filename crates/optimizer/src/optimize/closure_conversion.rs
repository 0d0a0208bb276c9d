//! Closure conversion: turns the closures that optimisation has left into heap blocks, and their calls into calls of
//! code addresses.
//!
//! A closure's tag is its *arity*: the number of arguments that it waits for. [`layout`] describes its slots. Calls
//! follow the eval/apply model. One that brings just as many arguments as the arity goes straight to the closure's
//! code. Any other goes through a generated `apply` function, which either calls the closure with the first few
//! arguments, or wraps it with the arguments in a partial application. [`adapters`] builds those functions. A call
//! tests the arity at run time, unless [flow analysis](super::closure_flow) has shown that it matches.
//!
//! ```text
//! before                              after
//!
//! fun add.code(n, x):                 fun add.code(self, x):
//!   ...                                 n = self[2]
//!                                       ...
//!
//! f = closure add.code [n]            owning = code add.code
//! ...                                 borrowing = code add.code#2
//! y = (closure g)(x)                  f = new tag 1 [owning, borrowing, n]
//! return y                            ...
//!                                     arity = tag g
//!                                     when arity is 1:
//!                                       y = (closure g)(x)
//!                                       return y
//!                                     else:
//!                                       z = apply1(0, g, x)         0 is the representation of x
//!                                       return z
//! ```

mod adapters;
mod entry_points;
mod layout;

use std::rc::Rc;

use rekind_ir::counted::MAX_STATIC_SLOTS;
use rekind_ir::pure::{Block, End, Function, Join, Op, Stmt, atoms};
use rekind_ir::{Atom, Call, Callee, FunctionId, JumpLabel, RepAtom, Shape, Var};
use rustc_hash::FxHashMap;

use self::adapters::{Adapter, Adapters};
use self::entry_points::{EntryPoints, choose_entry_points};
pub use self::layout::MAX_ARITY;
use self::layout::{ClosureLayout, code_addresses, read_captured, switch_on_arity};
use super::closure_flow::ClosureFlow;
use super::reachability::Reachable;

/// Converts the closures of a program, and returns its functions with the adapters that they need after them.
pub fn convert_closures(program: Reachable, flow: &ClosureFlow) -> Vec<Function> {
    let Reachable { mut functions, codes } = program;
    let entry_points = choose_entry_points(&functions, flow);
    let mut layouts = FxHashMap::default();
    for code in codes {
        let entry_points =
            flow.class_of_code(code.function).map_or(EntryPoints::General, |class| entry_points[class.0]);
        let layout = ClosureLayout::new(&functions[code.function.index()], code.captured_count, entry_points);
        layouts.insert(code.function, layout);
    }

    let mut adapters = Adapters::new(functions.len());
    for (index, function) in functions.iter_mut().enumerate() {
        let converter = Converter {
            flow,
            entry_points: &entry_points,
            layouts: &layouts,
            adapters: &mut adapters,
            id: FunctionId(index as u32),
            first_new_var: Var(function.variables.len() as u32),
            function,
            own_code_addresses: Vec::new(),
        };
        converter.convert_function();
    }
    functions.extend(adapters.into_functions());
    functions
}

/// The state of the pass over one function.
struct Converter<'a> {
    flow: &'a ClosureFlow,
    /// The entry points of each exact class.
    entry_points: &'a [EntryPoints],
    /// The layout of the closures of each code.
    layouts: &'a FxHashMap<FunctionId, ClosureLayout>,
    adapters: &'a mut Adapters,
    id: FunctionId,
    function: &'a mut Function,
    /// The first variable that conversion has added.
    first_new_var: Var,
    /// If the function is the code of a closure and builds others like it, the variables that hold its own addresses.
    own_code_addresses: Vec<Var>,
}

impl Converter<'_> {
    fn convert_function(mut self) {
        let mut body = std::mem::take(&mut self.function.body);
        body.for_each_block_mut(|block| self.convert_block(block));
        if let Some(layout) = self.layouts.get(&self.id) {
            let reads = self.take_closure_as_parameter(layout);
            body.statements.splice(..0, reads);
        }
        self.function.body = body;
    }

    /// Makes the code of a closure take that closure in place of the values that it captures. Returns the statements
    /// that read those.
    fn take_closure_as_parameter(&mut self, layout: &ClosureLayout) -> Vec<Stmt> {
        let closure = self.function.new_var(RepAtom::POINTER, Some("self".into()));
        let captured: Vec<Var> = self.function.parameters.splice(..layout.captured_count(), [closure]).collect();
        let shape = layout.shape(&atoms(&captured));
        let mut reads = read_captured(closure, &shape, &captured);
        for (slot, &address) in self.own_code_addresses.iter().enumerate() {
            reads.push(Stmt::Let(address, Op::Field(closure.into(), shape.clone(), slot as u32)));
        }
        reads
    }

    /// Converts the statements of a block, up to its first call that has to test an arity. What follows that call moves
    /// into a block inside this one, which the walk visits later.
    ///
    /// The walk also visits the calls that conversion has added, which must stay as they are. They are told apart by
    /// their results, which are new variables.
    fn convert_block(&mut self, block: &mut Block) {
        let mut statements = std::mem::take(&mut block.statements).into_iter();
        while let Some(statement) = statements.next() {
            match statement {
                Stmt::Let(var, Op::Closure(code, captured, site)) => {
                    let shape = self.layouts[&code].shape(&captured);
                    let mut slots = self.addresses_of(code, &shape, &captured, &mut block.statements);
                    slots.extend(captured);
                    block.statements.push(Stmt::Let(var, Op::Make(shape, slots, site)));
                }
                Stmt::Call(mut call @ Call { callee: Callee::Closure(closure), .. })
                    if call.results[0] < self.first_new_var =>
                {
                    if self.flow.arity_of_callee(self.id, closure) != Some(call.arguments.len()) {
                        let rest = Block { statements: statements.collect(), end: std::mem::take(&mut block.end) };
                        block.end = self.convert_tested_call(&mut block.statements, closure, call, rest);
                        return;
                    }
                    let class = self.flow.class_of_callee(self.id, closure);
                    call.second_code =
                        class.map_or(EntryPoints::General, |class| self.entry_points[class.0]).second_code();
                    block.statements.push(Stmt::Call(call));
                }
                other => block.statements.push(other),
            }
        }
    }

    /// Returns the addresses of `code` for a new closure, and adds to `statements` what computes them.
    ///
    /// Code that builds a closure like its own reads the addresses from that one. If the new closure then reuses the
    /// cell, they are not stored again.
    fn addresses_of(
        &mut self,
        code: FunctionId,
        shape: &Rc<Shape>,
        captured: &[Atom],
        statements: &mut Vec<Stmt>,
    ) -> Vec<Atom> {
        let layout = &self.layouts[&code];
        let is_constant = captured.iter().all(|value| value.var().is_none());
        let can_be_reused = layout.is_static() && shape.slots.len() <= MAX_STATIC_SLOTS;
        if code != self.id || is_constant || !can_be_reused {
            return code_addresses(self.function, statements, code, layout.entry_points);
        }
        while self.own_code_addresses.len() < layout.entry_points.conventions().len() {
            self.own_code_addresses.push(self.function.new_var(RepAtom::INT, None));
        }
        atoms(&self.own_code_addresses)
    }

    /// Converts a call of `closure` that comes between `statements` and `rest`. Returns the end that follows
    /// `statements`: a switch on the closure's arity, whose arms make the call and go on to `rest`.
    fn convert_tested_call(
        &mut self,
        statements: &mut Vec<Stmt>,
        closure: Atom,
        mut call: Call,
        mut rest: Block,
    ) -> End {
        let function = &mut *self.function;
        if call.arguments.len() > MAX_ARITY {
            let later_call = split_off_extra_arguments(function, &mut call);
            rest.statements.insert(0, Stmt::Call(later_call));
        }
        let result = call.results[0];
        let returns_result = matches!(&rest.end, End::Return(values) if values[..] == [result.into()]);
        let is_tail_call = rest.statements.is_empty() && returns_result;
        let join_label = if is_tail_call { None } else { Some(function.new_label()) };

        let argument_count = call.arguments.len();
        let call_of_apply = Call::new(
            vec![result],
            Callee::Known(self.adapters.find_or_add(Adapter::Apply { argument_count })),
            arguments_for_apply(function, closure, &call.arguments),
            call.site,
        );
        let exact_arm =
            build_call_arm(function, Call { second_code: EntryPoints::General.second_code(), ..call }, join_label);
        let inexact_arm = build_call_arm(function, call_of_apply, join_label);
        let cases = vec![(argument_count, exact_arm)];
        let switch = switch_on_arity(function, statements, closure, cases, Some(inexact_arm));

        match join_label {
            Some(label) => {
                End::Join(Box::new(Join { label, parameters: vec![result], scope: switch.into(), body: rest }))
            }
            None => switch,
        }
    }
}

/// Cuts a call of a closure down to [`MAX_ARITY`] arguments. Returns a second call, not yet converted, which passes the
/// other arguments to the result of the first and has the original result.
fn split_off_extra_arguments(function: &mut Function, call: &mut Call) -> Call {
    let intermediate = function.new_var(RepAtom::POINTER, None);
    let extra_arguments = call.arguments.split_off(MAX_ARITY);
    let results = std::mem::replace(&mut call.results, vec![intermediate]);
    Call::new(results, Callee::Closure(intermediate.into()), extra_arguments, call.site)
}

/// Returns what an `apply` adapter takes: the representation of each argument, the closure, and the arguments.
fn arguments_for_apply(function: &Function, closure: Atom, arguments: &[Atom]) -> Vec<Atom> {
    let mut all_arguments = Vec::with_capacity(2 * arguments.len() + 1);
    for &argument in arguments {
        // A constant is never counted, so it can pass for an integer.
        let rep = match argument {
            Atom::Var(var) => function.rep(var),
            Atom::Int(_) | Atom::Float(_) => RepAtom::INT,
        };
        all_arguments.push(rep.evidence());
    }
    all_arguments.push(closure);
    all_arguments.extend_from_slice(arguments);
    all_arguments
}

/// Builds a block that makes a call, with a fresh variable in place of its result. The block passes that value to
/// `join_label`, or returns it if that is `None`.
fn build_call_arm(function: &mut Function, mut call: Call, join_label: Option<JumpLabel>) -> Block {
    let value = function.new_var(function.rep(call.results[0]), None);
    call.results[0] = value;
    let end = match join_label {
        Some(label) => End::Jump(label, vec![value.into()]),
        None => End::Return(vec![value.into()]),
    };
    Block { statements: vec![Stmt::Call(call)], end }
}
