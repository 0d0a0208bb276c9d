//! Reads a program, and unifies the nodes of all values that can meet. Numbers and constants are left out.
//!
//! Lowering makes some applications test the closure's arity, and pass the arguments one by one if that is too low.
//! Those calls alone would keep the class from being exact. So the analysis is optimistic: it reads the false arm of
//! such a test only once it has found that the test may fail.
//!
//! ```text
//! arity = tag f
//! takes_all = arity >= 2
//! unless takes_all:
//!   g = (closure f)(a)                this arm is put off
//!   ...
//! else:
//!   y = (closure f)(a, b)
//! ```

use rekind_ir::pure::{Block, End, Function, Op, Place, Stmt, Switch, atoms};
use rekind_ir::{Atom, Binary, Call, Callee, Case, Comparison, FunctionId, GlobalId, JumpLabel, Scalar, Shape, Var};
use rekind_runtime::builtin;
use rekind_runtime::native::Native;
use rustc_hash::FxHashMap;

use super::graph::{Arities, Arity, Graph, Node, Part};
use super::{ClosureFlow, ExactClass};
use crate::optimize::reachability::{ClosureCode, Reachable};

/// The most times that the arms which were put off are looked at again. After that, they are all read.
const MAX_OPTIMISTIC_ROUNDS: usize = 8;

/// Analyses a program that exchanges no closures with others.
pub fn solve(program: &Reachable) -> ClosureFlow {
    let mut solver = Solver { functions: &program.functions, is_optimistic: true, ..Solver::default() };
    for &code in &program.codes {
        solver.add_code(code);
    }
    for (index, function) in program.functions.iter().enumerate() {
        solver.add_blocks(FunctionId(index as u32), &function.body);
    }
    for _ in 0..MAX_OPTIMISTIC_ROUNDS {
        if !solver.add_arms_that_may_run() {
            return solver.finish(&program.codes);
        }
    }
    solver.is_optimistic = false;
    solver.add_arms_that_may_run();
    solver.finish(&program.codes)
}

/// Returns the variable that a switch tests, if the switch is a two-way branch.
pub fn branch_condition(switch: &Switch) -> Option<Var> {
    let is_branch = matches!(switch.cases[..], [(Case::Word(0), _)]) && switch.default.is_some();
    if is_branch { switch.value.var() } else { None }
}

/// Something in the program that holds values.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Var(FunctionId, Var),
    /// The result of a function that has this position.
    Result(FunctionId, usize),
    Global(GlobalId),
    /// The closures that have this code.
    Code(FunctionId),
}

/// Whether some arguments are the parameters of a closure's code, or the operands of its call.
#[derive(Clone, Copy)]
enum Side {
    Code,
    Call,
}

/// A test of whether a closure waits for at least so many arguments.
#[derive(Clone, Copy)]
struct ArityTest {
    closure: Node,
    argument_count: usize,
}

/// The false arm of a branch on an [`ArityTest`].
struct PostponedArm<'p> {
    function: FunctionId,
    condition: Var,
    arm: &'p Block,
}

/// What has been found in the part of the program that has been read.
#[derive(Default)]
struct Solver<'p> {
    functions: &'p [Function],
    graph: Graph,
    nodes: FxHashMap<Holder, Node>,
    /// The variables that are called.
    callees: Vec<(FunctionId, Var)>,
    jump_parameters: FxHashMap<(FunctionId, JumpLabel), &'p [Var]>,
    /// The shape of each variable that is bound to a new heap block.
    shapes: FxHashMap<(FunctionId, Var), &'p Shape>,
    /// For each variable that holds the arity of a closure, the node of that closure.
    arities: FxHashMap<(FunctionId, Var), Node>,
    arity_tests: FxHashMap<(FunctionId, Var), ArityTest>,
    postponed: Vec<PostponedArm<'p>>,
    /// Whether arms may still be put off.
    is_optimistic: bool,
}

impl<'p> Solver<'p> {
    fn node(&mut self, holder: Holder) -> Node {
        *self.nodes.entry(holder).or_insert_with(|| self.graph.new_node())
    }

    /// Returns the node of an operand, unless that is a constant or a number.
    fn object_node(&mut self, id: FunctionId, operand: Atom) -> Option<Node> {
        let var = operand.var()?;
        if self.functions[id.index()].rep(var).may_be_counted() { Some(self.node(Holder::Var(id, var))) } else { None }
    }

    /// Records that an operand's values meet those of `holder`.
    fn flow(&mut self, id: FunctionId, operand: impl Into<Atom>, holder: Holder) {
        if let Some(node) = self.object_node(id, operand.into()) {
            let other = self.node(holder);
            self.graph.unify(node, other);
        }
    }

    /// Records that an operand's values meet those of a part of `whole`.
    fn flow_to_part(&mut self, id: FunctionId, operand: impl Into<Atom>, whole: Node, part: Part) {
        if let Some(node) = self.object_node(id, operand.into()) {
            let other = self.graph.part(whole, part);
            self.graph.unify(node, other);
        }
    }

    fn add_code(&mut self, code: ClosureCode) {
        let closure = self.node(Holder::Code(code.function));
        let passed = atoms(&self.functions[code.function.index()].parameters[code.captured_count..]);
        let result = self.add_application(code.function, closure, &passed, Side::Code);
        let returned = self.node(Holder::Result(code.function, 0));
        self.graph.unify(result, returned);
    }

    /// Records that a closure takes these arguments all at once, and returns the node of what it then gives.
    fn add_application(&mut self, id: FunctionId, closure: Node, arguments: &[Atom], side: Side) -> Node {
        let mut applied = closure;
        for (position, &argument) in arguments.iter().enumerate() {
            let remaining = Arity::Exactly(arguments.len() - position);
            // What lies between two arguments exists only where an `apply` adapter makes it or calls it.
            let arities = match (side, position) {
                (Side::Code, 0) => Arities { closures: remaining, calls: Arity::Unknown },
                (Side::Code, _) => Arities { closures: remaining, calls: Arity::Various },
                (Side::Call, 0) => Arities { closures: Arity::Unknown, calls: remaining },
                (Side::Call, _) => Arities { closures: Arity::Unknown, calls: Arity::Various },
            };
            self.graph.add_arities(applied, arities);
            self.flow_to_part(id, argument, applied, Part::Argument);
            applied = self.graph.part(applied, Part::Result);
        }
        applied
    }

    /// Reads a block and those inside it, but for the arms that are put off.
    fn add_blocks(&mut self, id: FunctionId, outermost: &'p Block) {
        let mut worklist = vec![outermost];
        while let Some(block) = worklist.pop() {
            for statement in &block.statements {
                match statement {
                    Stmt::Let(var, op) => self.add_operation(id, *var, op),
                    Stmt::Call(call) => self.add_call(id, call),
                }
            }
            self.add_end(id, &block.end);

            if let End::Switch(switch) = &block.end
                && let Some(condition) = branch_condition(switch)
                && self.is_optimistic
                && self.arity_tests.contains_key(&(id, condition))
            {
                self.postponed.push(PostponedArm { function: id, condition, arm: &switch.cases[0].1 });
                worklist.extend(&switch.default);
            } else {
                worklist.extend(block.end.children());
            }
        }
    }

    /// Reads the arms that were put off and can no longer be ruled out. Returns whether there were any.
    fn add_arms_that_may_run(&mut self) -> bool {
        let mut has_added = false;
        for postponed in std::mem::take(&mut self.postponed) {
            let test = self.arity_tests[&(postponed.function, postponed.condition)];
            let succeeds = self.known_arity(test.closure).is_some_and(|arity| arity >= test.argument_count);
            if succeeds && self.is_optimistic {
                self.postponed.push(postponed);
            } else {
                self.add_blocks(postponed.function, postponed.arm);
                has_added = true;
            }
        }
        has_added
    }

    fn add_end(&mut self, id: FunctionId, end: &'p End) {
        if let Some((label, parameters)) = end.declaration() {
            self.jump_parameters.insert((id, label), parameters);
        }
        if let Some(label) = end.target() {
            // Numbers are not left out here, since the address of a hole is one.
            for (&parameter, argument) in self.jump_parameters[&(id, label)].iter().zip(end.atoms()) {
                let Some(argument) = argument.var() else { continue };
                let argument = self.node(Holder::Var(id, argument));
                let parameter = self.node(Holder::Var(id, parameter));
                self.graph.unify(argument, parameter);
            }
        }
        if let End::Return(values) = end {
            for (position, &value) in values.iter().enumerate() {
                self.flow(id, value, Holder::Result(id, position));
            }
        }
    }

    fn add_call(&mut self, id: FunctionId, call: &Call) {
        match call.callee {
            Callee::Known(callee) => {
                self.add_arguments(id, &call.arguments, callee);
                for (position, &result) in call.results.iter().enumerate() {
                    self.flow(id, result, Holder::Result(callee, position));
                }
            }
            Callee::Closure(Atom::Var(closure)) => {
                self.callees.push((id, closure));
                let closure = self.node(Holder::Var(id, closure));
                let given = self.add_application(id, closure, &call.arguments, Side::Call);
                if let Some(result) = self.object_node(id, call.results[0].into()) {
                    self.graph.unify(given, result);
                }
            }
            // Only code that never runs calls a constant.
            Callee::Closure(_) => {}
        }
    }

    /// Records that the operands are passed to the leading parameters of `callee`.
    fn add_arguments(&mut self, id: FunctionId, arguments: &[Atom], callee: FunctionId) {
        for (&argument, &parameter) in arguments.iter().zip(&self.functions[callee.index()].parameters) {
            self.flow(id, argument, Holder::Var(callee, parameter));
        }
    }

    fn add_operation(&mut self, id: FunctionId, var: Var, op: &'p Op) {
        let result = Holder::Var(id, var);
        match *op {
            Op::Copy(value) | Op::Unshare(value, _) | Op::Retag(value, _) => self.flow(id, value, result),
            Op::Scalar(scalar) => self.add_scalar(id, var, scalar),
            Op::Global(global) => self.flow(id, var, Holder::Global(global)),
            Op::SetGlobal(global, value) => self.flow(id, value, Holder::Global(global)),
            Op::Native(native, ref arguments, _) => self.add_native(id, var, native, arguments),
            Op::Code(..) | Op::Length(_) | Op::Scratch | Op::CheckDepth(..) => {}

            Op::Closure(code, ref captured, _) => {
                self.add_arguments(id, captured, code);
                self.flow(id, var, Holder::Code(code));
            }
            Op::Arity(closure) => {
                if let Some(closure) = self.object_node(id, closure) {
                    self.arities.insert((id, var), closure);
                }
            }

            Op::Make(ref shape, ref values, _) => {
                self.shapes.insert((id, var), shape);
                let heap_block = self.node(result);
                for (slot, &value) in values.iter().enumerate() {
                    self.flow_to_part(id, value, heap_block, slot_part(shape, slot as u32));
                }
            }
            Op::Field(heap_block, ref shape, slot) => {
                if let Some(heap_block) = self.object_node(id, heap_block) {
                    self.flow_to_part(id, var, heap_block, slot_part(shape, slot));
                }
            }
            Op::Interior(heap_block, slot) => self.add_interior(id, var, heap_block, slot),

            Op::Select(place) | Op::MoveField(place) | Op::Take(place) => self.add_access(id, place, Some(var.into())),
            Op::Modify(place, value, ..) | Op::Insert(place, value, ..) | Op::Put(place, value) => {
                self.add_access(id, place, Some(value));
                self.flow(id, place.base, result);
            }
            Op::Delete(place, _) => {
                self.add_access(id, place, None);
                self.flow(id, place.base, result);
            }
        }
    }

    fn add_scalar(&mut self, id: FunctionId, var: Var, scalar: Scalar) {
        match scalar {
            Scalar::Choose(_, if_true, if_false) => {
                self.flow(id, if_true, Holder::Var(id, var));
                self.flow(id, if_false, Holder::Var(id, var));
            }
            Scalar::Binary(Binary::IntCompare(Comparison::GreaterOrEqual), Atom::Var(arity), Atom::Int(count)) => {
                if let Some(&closure) = self.arities.get(&(id, arity)) {
                    self.arity_tests.insert((id, var), ArityTest { closure, argument_count: count as usize });
                }
            }
            _ => {}
        }
    }

    /// Records that the address `var` leads to a slot of a heap block.
    fn add_interior(&mut self, id: FunctionId, var: Var, heap_block: Atom, slot: u32) {
        let Some(heap_block) = heap_block.var() else { return };
        let part = match self.shapes.get(&(id, heap_block)) {
            Some(shape) => slot_part(shape, slot),
            None => Part::AnySlot,
        };
        let heap_block = self.node(Holder::Var(id, heap_block));
        let in_heap_block = self.graph.part(heap_block, part);
        let address = self.node(Holder::Var(id, var));
        let at_address = self.graph.part(address, Part::AnySlot);
        self.graph.unify(in_heap_block, at_address);
    }

    /// Records an operation that goes by index, and that reads or writes `value` if there is one. It may also move the
    /// other slots, so they can no longer be told apart.
    fn add_access(&mut self, id: FunctionId, place: Place, value: Option<Atom>) {
        let Some(base) = place.base.var() else { return };
        let base = self.node(Holder::Var(id, base));
        self.graph.part(base, Part::AnySlot);
        if let Some(value) = value {
            self.flow_to_part(id, value, base, Part::AnySlot);
        }
    }

    /// Records the call of a native function. None makes or calls a closure. But one that keeps or returns an object
    /// may put anything that it finds in its arguments anywhere in those or in its result.
    fn add_native(&mut self, id: FunctionId, var: Var, native: &Native, arguments: &[Atom]) {
        let result = Holder::Var(id, var);
        if *native == builtin::ARRAY_GROW {
            self.flow(id, arguments[0], result);
            return;
        }
        if native.owned_arguments == 0 && self.object_node(id, var.into()).is_none() {
            return;
        }
        for &argument in arguments {
            self.flow(id, argument, result);
            let result = self.node(result);
            self.flow_to_part(id, argument, result, Part::AnySlot);
        }
    }

    /// Numbers the exact classes, and returns what the later passes need to know.
    fn finish(mut self, codes: &[ClosureCode]) -> ClosureFlow {
        let mut flow = ClosureFlow::default();
        let mut classes = FxHashMap::default();
        for code in codes {
            if let Some(class) = self.exact_class(Holder::Code(code.function), &mut classes) {
                flow.code_classes.insert(code.function, class);
            }
        }
        for (function, var) in std::mem::take(&mut self.callees) {
            if let Some(class) = self.exact_class(Holder::Var(function, var), &mut classes) {
                flow.callee_classes.insert((function, var), class);
            }
            let node = self.node(Holder::Var(function, var));
            if let Some(arity) = self.known_arity(node) {
                flow.callee_arities.insert((function, var), arity);
            }
        }
        for postponed in &self.postponed {
            flow.true_arity_tests.entry(postponed.function).or_default().insert(postponed.condition);
        }
        flow.class_count = classes.len();
        flow
    }

    /// Returns the number of arguments that all the closures of a node wait for, if they agree.
    fn known_arity(&mut self, node: Node) -> Option<usize> {
        match self.graph.arities(node).closures {
            Arity::Exactly(arity) => Some(arity),
            Arity::Unknown | Arity::Various => None,
        }
    }

    /// Returns the class of the closures in `holder` if it is exact. `classes` has those that have been numbered.
    fn exact_class(&mut self, holder: Holder, classes: &mut FxHashMap<Node, ExactClass>) -> Option<ExactClass> {
        let node = self.node(holder);
        let arity = self.known_arity(node)?;
        let calls = self.graph.arities(node).calls;
        if calls != Arity::Unknown && calls != Arity::Exactly(arity) {
            return None;
        }
        let next_class = ExactClass(classes.len());
        Some(*classes.entry(self.graph.root(node)).or_insert(next_class))
    }
}

fn slot_part(shape: &Shape, slot: u32) -> Part {
    Part::Slot { tag: shape.tag, slot_count: shape.slots.len() as u32, slot }
}
